// dt follows the limit that the equation declares.
#include "support/trial.hpp"

#include <petsctsswept.hpp>

#include <optional>

namespace harness {
namespace {

constexpr PetscReal number = 0.5;

/// It follows the solution, and for a while is cut to a third at one point.
PetscReal limitAt(const Index &p, PetscReal t, PetscScalar value) {
  const bool surge = p[0] == 9 && p[1] == 7 && t > 6 && t < 8;
  return (surge ? 0.1 : 0.3) / (0.5 + PetscAbsScalar(value)) * (1 + 0.2 * std::sin(t));
}

/// What the right-hand side declares in place of `limit`, if anything.
std::function<std::optional<PetscReal>(PetscReal t, PetscReal limit)> tampered;

PetscReal leastLimit(DM da, PetscReal t, Vec U) {
  DMDALocalInfo info;
  void *u = nullptr;
  ok(DMDAGetLocalInfo(da, &info));
  ok(DMDAVecGetArrayRead(da, U, &u));
  const Block block(info);
  PetscReal least = PETSC_MAX_REAL;
  forEachPoint(block.low, block.high, [&](const Index &p) { least = std::min(least, limitAt(p, t, *block.at(u, p))); });
  ok(DMDAVecRestoreArrayRead(da, U, &u));
  return least;
}

PetscErrorCode declaring(TS ts, PetscReal t, Vec U, Vec F, void *model) {
  const PetscReal least = leastLimit(Solver::of(ts).dm(), t, U);
  if (const auto limit = tampered ? tampered(t, least) : least) PetscCall(TSSetCFLTimeLocal(ts, *limit));
  return Model::onVecs(ts, t, U, F, model);
}

/// Notes the time and the least limit of the grid.
void audit(Solver &solver) {
  PetscReal least = leastLimit(solver.dm(), solver.seen.time, solver.seen.u);
  if (tampered) least = tampered(solver.seen.time, least).value_or(least);
  MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPIU_REAL, MPI_MIN, solver.trial.grid.comm);
  solver.note(solver.seen.time);
  solver.note(least);
}

Trial limited(const std::string &method = "-ts_rk_type 4") {
  tampered = nullptr;
  Trial trial;
  trial.form = Form::none;
  trial.dt = 1;
  trial.steps = 10000;
  trial.options = "-ts_swept_cfl 0.5 -ts_max_time 14 -ts_exact_final_time matchstep " + method;
  trial.prepare = [](Solver &solver) { ok(TSSetRHSFunction(solver.ts, nullptr, declaring, &solver.trial.model)); };
  trial.monitor = audit;
  return trial;
}

/// Returns the mean of the CFL numbers.
PetscReal expectWithinLimit(const Outcome &outcome, Place place = Place()) {
  PetscReal worst = 0, sum = 0;
  expect(static_cast<PetscInt>(outcome.notes.size()) >= 2 * (outcome.steps + 1), "notes of every step", place);
  for (std::size_t n = 0; n + 2 < outcome.notes.size(); n += 2) {
    const PetscReal cfl = PetscRealPart((outcome.notes[n + 2] - outcome.notes[n]) / outcome.notes[n + 1]);
    worst = std::max(worst, cfl);
    sum += cfl;
  }
  expectAtMost(worst, number * (1 + 1e-12), "the largest CFL number", place);
  return sum / static_cast<PetscReal>(outcome.steps);
}

void expectSameSteps(const Outcome &actual, const Outcome &wanted, Place place = Place()) {
  expectEqual(actual.steps, wanted.steps, "the steps", place);
  expectEqual(actual.rejections, wanted.rejections, "the rejections", place);
  expect(actual.solution == wanted.solution && actual.time == wanted.time, "the same bits", place);
}

CASE(cfl, isKeptWithTheSameStepsOnAnySchedule) {
  for (const char *method :
       {"-ts_rk_type 4", "-ts_swept_method euler", "-ts_ssp_type rks2", "-ts_rk_type 3bs -ts_adapt_type none",
        "-ts_rk_type 3bs", "-ts_rk_type 5f -ts_adapt_wnormtype infinity -ts_rtol 1e-8 -ts_atol 1e-8"}) {
    Trial trial = limited(method);
    const Outcome wanted = runSwept(trial, "-ts_swept_depth 4");
    expectSchedule(wanted, TS_SWEPT_SCHEDULE_SWEPT);
    expect(expectWithinLimit(wanted) > 0.6 * number, "steps that come near the limit");
    expect(wanted.rejections > 1 && wanted.time == 14, "steps that were taken again, and the final time");

    trial.monitor = nullptr;
    const Outcome unwatched = runSwept(trial, "-ts_swept_depth 3");
    expectSchedule(unwatched, TS_SWEPT_SCHEDULE_SWEPT);
    expectSameSteps(unwatched, wanted);
    expectSameSteps(runSwept(trial, "-ts_swept_schedule halo"), wanted);
    expectSameSteps(runSwept(trial, "-ts_swept_plain_steps"), wanted);
    trial.grid.comm = PETSC_COMM_SELF;
    trial.grid.ranks = {1, 1, 1};
    expectSameSteps(runSwept(trial, "-ts_swept_schedule classic"), wanted);
  }
}

CASE(cfl, givesWhatPetscGivesWithThoseSteps) {
  Trial trial = limited();
  const Outcome actual = runSwept(trial);
  expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT);
  trial.monitor = [&](Solver &solver) {
    const auto next = static_cast<std::size_t>(2 * solver.seen.step + 2);
    if (next < actual.notes.size()) ok(TSSetTimeStep(solver.ts, PetscRealPart(actual.notes[next]) - solver.seen.time));
  };
  trial.steps = actual.steps;
  expectAtMost(relativeDifference(actual.solution, runPetsc(trial).solution), rounding, "the difference");
}

CASE(cfl, holdsUnderHooksAndForPetscsOwnStepper) {
  const Trial plain = limited();
  const Outcome wanted = runSwept(plain);
  const auto with = [](Trial trial, const Action &more) {
    trial.prepare = [more, first = trial.prepare](Solver &solver) { first(solver), more(solver); };
    return trial;
  };
  const Outcome hooked = runSwept(with(
      plain, [](Solver &solver) { ok(TSSetPostStep(solver.ts, [](TS) -> PetscErrorCode { return PETSC_SUCCESS; })); }));
  expectSchedule(hooked, TS_SWEPT_SCHEDULE_HALO);
  expectSameSteps(hooked, wanted);

  const auto stageHook = [](Solver &solver) {
    ok(TSSetPostStage(solver.ts, [](TS, PetscReal, PetscInt, Vec *) -> PetscErrorCode { return PETSC_SUCCESS; }));
  };
  const Outcome byPetsc = runSwept(with(plain, stageHook));
  expectFallback(byPetsc);
  expectAgreement(byPetsc, wanted);
  expectWithinLimit(runSwept(with(limited("-ts_rk_type 3bs"), stageHook)));
}

CASE(cfl, meetsTheLimitsOfDtAndTheTimesOfASpan) {
  const Outcome capped = runSwept(limited("-ts_rk_type 4 -ts_adapt_dt_max 0.0625"));
  expectSchedule(capped, TS_SWEPT_SCHEDULE_SWEPT);
  expectWithinLimit(capped);
  for (std::size_t n = 0; n + 2 < capped.notes.size(); n += 2)
    expectAtMost(PetscRealPart(capped.notes[n + 2] - capped.notes[n]), 0.0625 + 1e-14, "dt");
  expectMention(refusalOf(limited("-ts_rk_type 4 -ts_adapt_dt_min 0.07")), "Lower -ts_adapt_dt_min");

  const Outcome spanned = runSwept(limited("-ts_rk_type 4 -ts_time_span 0,3,6.5,14"));
  expectSchedule(spanned, TS_SWEPT_SCHEDULE_SWEPT);
  expectWithinLimit(spanned);
  for (const PetscReal time : {3.0, 6.5, 14.0}) {
    const auto isThen = [&](PetscScalar note) { return PetscAbsScalar(note - time) < 1e-12; };
    expect(std::any_of(spanned.notes.begin(), spanned.notes.end(), isThen), "a step at each time of the span");
  }
}

CASE(cfl, isKeptAcrossAnEventThatRaisesTheSpeed) {
  using Indicator = std::conditional_t<PETSC_VERSION_LT(3, 21, 0), PetscScalar, PetscReal>;
  Trial trial = limited();
  trial.prepare = [first = trial.prepare](Solver &solver) {
    const auto indicate = [](TS, PetscReal t, Vec, Indicator values[], void *) -> PetscErrorCode {
      values[0] = t - 4.3;
      return PETSC_SUCCESS;
    };
    const auto kick = [](TS, PetscInt, PetscInt[], PetscReal, Vec u, PetscBool, void *) { return VecScale(u, 3); };
    PetscInt direction = 0;
    PetscBool terminates = PETSC_FALSE;
    first(solver);
    ok(TSSetEventHandler(solver.ts, 1, &direction, &terminates, indicate, kick, nullptr));
  };
  const Outcome outcome = runSwept(trial);
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_HALO);
  expectWithinLimit(outcome);
  expectSameSteps(runSwept(trial, "-ts_swept_schedule classic"), outcome);
  const auto isThen = [](PetscScalar note) { return PetscAbsScalar(note - 4.3) < 1e-6; };
  expect(std::any_of(outcome.notes.begin(), outcome.notes.end(), isThen), "a step at the event");
}

CASE(cfl, followsAMonitorThatTightensIt) {
  static PetscReal factor;
  for (const char *method : {"-ts_rk_type 4", "-ts_rk_type 3bs -ts_adapt_type none"}) {
    Trial trial = limited(method);
    tampered = [](PetscReal, PetscReal limit) { return factor * limit; };
    trial.monitor = [](Solver &solver) {
      factor = solver.seen.step < 20 ? 1 : 0.6;
      audit(solver);
    };
    const Outcome outcome = runSwept(trial);
    expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
    expectWithinLimit(outcome);
    expectSameSteps(runSwept(trial, "-ts_swept_schedule classic"), outcome);
  }
}

// From some time on, points get a large slope unless their owner computes them. That spoils a limit until it is
// repaired.
CASE(cfl, thatWrongValuesHaveBrokenAcceptsNoUnfinishedStep) {
  static DMDALocalInfo home;
  const auto callback = [](TS ts, PetscReal t, Vec U, Vec F, void *model) -> PetscErrorCode {
    DMDALocalInfo box;
    PetscCall(DMDAGetLocalInfo(Solver::of(ts).dm(), &box));
    PetscCall(declaring(ts, t, U, F, model));
    return t > 1.3 && (box.xs != home.xs || box.ys != home.ys) ? VecShift(F, 1e5) : PETSC_SUCCESS;
  };
  Trial trial = limited("-ts_rk_type 4 -ts_max_time 3");
  trial.monitor = nullptr;
  trial.prepare = [&](Solver &solver) {
    ok(DMDAGetLocalInfo(solver.dm(), &home));
    ok(TSSetRHSFunction(solver.ts, nullptr, callback, &solver.trial.model));
  };
  const Outcome repaired = runSwept(trial, "-ts_swept_schedule halo -ts_swept_depth 8");
  if (worldSize() > 1) expectFallback(repaired);
  else expectSchedule(repaired, TS_SWEPT_SCHEDULE_HALO);
  expect(repaired.count(TS_SWEPT_COUNTER_EXCHANGES) < repaired.count(TS_SWEPT_COUNTER_LEVELS), "a deep halo before it");
  expectSameSteps(repaired, runSwept(trial, "-ts_swept_schedule classic"));
}

CASE(cfl, staysAsItIsWhereNothingMoves) {
  Trial trial = limited();
  trial.dt = 0.0625;
  tampered = [](PetscReal, PetscReal) { return INFINITY; };
  const Outcome outcome = runSwept(trial);
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
  expectEqual(outcome.steps, 14 * 16, "the steps");
}

CASE(cfl, thatIsMissingOrSenselessIsAnError) {
  for (const char *schedule : {"swept", "classic"})
    for (const PetscReal from : {-1.0, 4.0}) {
      Trial trial = limited(std::string("-ts_rk_type 4 -ts_swept_schedule ") + schedule);
      trial.monitor = nullptr;
      tampered = [=](PetscReal t, PetscReal limit) { return t > from ? std::nullopt : std::optional(limit); };
      expectMention(refusalOf(trial), "Call TSSetCFLTimeLocal() in every call");
      for (const PetscReal wrong : {0.0, -1.0, double{NAN}}) {
        tampered = [=](PetscReal t, PetscReal limit) { return t > from && worldRank() == 0 ? wrong : limit; };
        expectMention(refusalOf(trial), "is zero, negative or NaN");
      }
    }
  expectMention(refusalOf(limited(), "-ts_swept_cfl -1"), "must be positive");
}

CASE(cfl, andASolutionThatBlowsUp) {
  Trial trial = limited();
  tampered = [](PetscReal t, PetscReal) { return t > 3 ? 1e3 : 0.2; };
  trial.monitor = nullptr;
  expectMention(refusalOf(trial, "-ts_max_time 1e9"), "NaN or Inf");
}

template <class Around> PetscScalar smoothed(const Around &u) {
  return u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) - 4.0 * u();
}

/// This gives the limit of its box, and takes an Euler step.
PetscErrorCode substepInC(const TSSweptBox *box, void *ts) {
  const auto *const u = static_cast<const PetscScalar *const *>(box->in);
  const Block block(box->grid);
  PetscReal least = PETSC_MAX_REAL;
  forEachPoint(block.low, block.high, [&](const Index &p) {
    const auto around = [&](PetscInt di = 0, PetscInt dj = 0) { return u[p[1] + dj][p[0] + di]; };
    *block.at(box->out, p) = around() + box->dt * smoothed(around);
    least = std::min(least, limitAt(p, box->time, around()));
  });
  return TSSetCFLTimeLocal(static_cast<TS>(ts), least);
}

CASE(cfl, ofLambdasAndSubsteps) {
  // The coefficient is 2 everywhere.
  const auto declare = [](Solver &solver) {
    Owned<Vec> coefficient;
    ok(VecDuplicate(solver.u, coefficient.out()));
    ok(VecSet(coefficient, 2));
    ok(TSSweptAddCoefficient(solver.ts, coefficient));
    ok(tsswept::setCFLLimit<PetscScalar, PetscScalar>(solver.ts, [](tsswept::Site at, PetscScalar u, PetscScalar two) {
      return limitAt({at.i, at.j, at.k}, at.time, u) * PetscRealPart(two) / 2;
    }));
  };
  const auto lambda = [&](Solver &solver) {
    ok(tsswept::setRHSFunction<PetscScalar>(solver.ts, [](auto u) { return smoothed(u); }));
    declare(solver);
  };
  const auto substep = [&](Solver &solver) {
    ok(tsswept::addSubstep<PetscScalar>(solver.ts, [](auto u) { return u() + u.dt * smoothed(u); }));
    declare(solver);
  };
  const auto inC = [](Solver &solver) { ok(TSSweptAddSubstep(solver.ts, substepInC, solver.ts.get(), nullptr)); };

  Trial trial = limited("-ts_swept_method euler -ts_swept_depth 4");
  trial.prepare = inC;
  const Outcome wanted = runSwept(trial);
  expectWithinLimit(wanted);
  for (const Action &equation : {Action(inC), Action(lambda), Action(substep)}) {
    trial.prepare = equation;
    const Outcome actual = runSwept(trial);
    expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT);
    expectAgreement(actual, wanted);
    expectSameSteps(runSwept(trial, "-ts_swept_schedule classic"), actual);
  }

  trial = limited("-ts_rk_type 3bs");
  trial.prepare = lambda;
  const Outcome controlled = runSwept(trial);
  expectSchedule(controlled, TS_SWEPT_SCHEDULE_SWEPT);
  expectWithinLimit(controlled);
}

CASE(cfl, isTheAdviceForAProgramThatSetsDt) {
  Trial trial;
  trial.steps = 40;
  trial.monitor = [](Solver &solver) { ok(TSSetTimeStep(solver.ts, 0.1 / (1 + 0.01 * solver.seen.time))); };
  expectMention(runSwept(trial).why, "TSSetCFLTimeLocal() in the right-hand side instead, and use -ts_swept_cfl");
}

} // namespace
} // namespace harness
