#include "habits/remedy.hpp"

#include "callback/reasons.hpp"

namespace harness {
namespace {

std::string messages; // These are all whose remedies have been tried.

PetscErrorCode runHook(TS ts) {
  patient.hook(Solver::of(ts));
  return PETSC_SUCCESS;
}

Trial trialOf(const Remedy &remedy, bool mended) {
  Trial trial = programWith(remedy.callback, [&remedy, mended](Solver &solver) {
    if (mended && remedy.hook) ok(TSSetPreStep(solver.ts, runHook));
    if (remedy.setUp) remedy.setUp(solver);
  });
  trial.steps = 40;
  trial.options += " -ts_swept_depth 3 ";
  patient.mended = mended;
  patient.hook = remedy.hook;
  if (remedy.shape) remedy.shape(trial);
  return trial;
}

bool solvesStrictly(const Trial &trial) {
  const Solver solver(trial, "-ts_type swept -ts_swept_strict");
  ok(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  const bool solves = TSSetFromOptions(solver.ts) == PETSC_SUCCESS && TSSolve(solver.ts, solver.u) == PETSC_SUCCESS;
  ok(PetscPopErrorHandler());
  return solves;
}

bool has(const std::string &text, const std::string &words) { return text.find(words) != text.npos; }

// A new fault needs a test of its remedy.
CASE(tried, everyRemedy) {
  using tsswept::Fault;
  for (int number = 1; number < static_cast<int>(Fault::Count); number++) {
    const auto fault = static_cast<Fault>(number);
    const std::string text = tsswept::explain(tsswept::Finding(fault), 0);
    const bool alwaysMet =
        (fault >= Fault::ConesDiffer && fault <= Fault::BeginsToWrite) || fault >= Fault::KeepsRecord;
    if (!alwaysMet && fault != Fault::Unwatchable) // That one has a process of its own.
      expect(has(messages, text.substr(text.find(". ") + 2)), "a test of \"" + text + '"');
  }
}

} // namespace

std::function<void(Trial &)> options(const std::string &ill, const std::string &mended) {
  return [=](Trial &trial) { trial.options += patient.mended ? mended : ill; };
}

void tryRemedy(const Remedy &remedy, Place place) {
  const auto run = [&](bool mended, const auto &runner) {
    auto result = runner(trialOf(remedy, mended));
    patient = {}; // Its Vec may keep a communicator alive on some ranks.
    return result;
  };
  const auto sweptWith = [](const char *option) { return [=](const Trial &trial) { return runSwept(trial, option); }; };
  if (worldSize() == 1 && run(false, solvesStrictly))
    return expectAgreement(run(false, sweptWith("-ts_swept_strict")), run(false, runPetsc), place);
  const std::string message =
      run(false, [&](const Trial &trial) { return refusalOf(trial, "-ts_swept_strict", place); });
  expectMention(message, remedy.words, place);
  messages += message;

  const Outcome unmended = run(false, runPetsc);
  if (has(message, "-ts_swept_schedule classic"))
    expectAgreement(run(false, sweptWith("-ts_swept_schedule classic")), unmended, place);

  const Outcome actual = run(true, sweptWith("-ts_swept_strict"));
  expectAgreement(actual, run(true, runPetsc), place);
  expect(actual.schedule != TS_SWEPT_SCHEDULE_CLASSIC, "boxes", place);
  if (actual.solution.size() == unmended.solution.size() &&
      relativeDifference(actual.solution, unmended.solution) > rounding)
    expect(has(message, "per step") || has(message, "over the step") || has(message, "another scheme") ||
               has(message, "other steps"),
           "a word on the change of scheme in: " + message, place);
}

} // namespace harness
