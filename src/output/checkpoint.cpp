#include "output/checkpoint.hpp"

#include "output/checkpoint_file.hpp"
#include "output/checksum.hpp"
#include "petsc/clock.hpp"
#include "petsc/ts_fields.hpp"

namespace tsswept {
namespace {

using Section = CheckpointFile::Section;

/// The arrays count from 1, which is the solution. 0 stands for none.
struct StepSection {
  std::int64_t maker, step;
  double start, dt, previous, late;
  std::array<std::uint64_t, 4> arrays;
};

static_assert(sizeof(SolveRecord) == 8 * 8 && sizeof(Hold) == 7 * 8 && sizeof(Stiffness) == 21 * 8 &&
              sizeof(StepSizes) == 2 * 8 && sizeof(LoopState) == 15 * 8 && sizeof(StepSection) == 10 * 8);

std::uint64_t addArray(CheckpointFile &file, Vec vec) {
  if (vec) file.arrays.push_back(Owned<Vec>::share(vec));
  return vec ? file.arrays.size() : 0;
}

Owned<Vec> arrayOf(const CheckpointFile &file, std::uint64_t number) {
  return number - 1 < file.arrays.size() ? Owned<Vec>::share(file.arrays[number - 1]) : Owned<Vec>{};
}

} // namespace

/// PETSc changes only the last two steps.
bool isNearFinalTime(TS ts) {
  const Clock clock = Clock::of(ts);
  TSExactFinalTimeOption ending = TS_EXACTFINALTIME_UNSPECIFIED;
  (void)TSGetExactFinalTime(ts, &ending);
  return ending == TS_EXACTFINALTIME_MATCHSTEP && clock.max_time - clock.time <= 2 * clock.dt;
}

PetscErrorCode Checkpoint::describe(TS ts, bool &finite) {
  OutputGrid grid;
  NaturalVec natural;

  PetscFunctionBegin;
  moment = Moment::presentOf(ts);
  dt = Clock::of(ts).dt;
  shortened = isNearFinalTime(ts);
  solve.limit = Moment::limitOf(ts);
  PetscCall(loop.read(ts));
  PetscCall(events.read(ts));
  PetscCall(grid.find(ts, solutionOf(ts)));
  PetscCall(natural.copyFrom(grid.dm, solutionOf(ts)));
  PetscCall(natural.examine(checksum, finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

std::uint64_t Checkpoint::fingerprint() const { return checksum + checksumWords(&moment, 2); }

PetscErrorCode Checkpoint::write(TS ts, const KeptStep &last_step, const std::string &path, PetscInt keep) const {
  CheckpointFile file{moment, dt, solve.limit.time, shortened, checksum, {}, {}};
  OutputGrid grid;

  PetscFunctionBegin;
  PetscCall(grid.find(ts, solutionOf(ts)));
  addArray(file, solutionOf(ts));
  file.sections = {{Section::solve, wordsOf(solve)},
                   {Section::hold, wordsOf(memory.hold)},
                   {Section::stiffness, wordsOf(memory.stiffness)},
                   {Section::sizes, wordsOf(sizes)},
                   {Section::loop, wordsOf(loop)},
                   {Section::search, wordsOf(events.search)},
                   {Section::counts, wordsOf(events.counts)},
                   {Section::events, wordsOf(events.values)},
                   {Section::endings, endings.words}};
  if (const auto &[maker, instant, start, result, first_slope, late_slope, late] = last_step; start) {
    PetscBool same = PETSC_FALSE;
    PetscCall(VecEqual(result, solutionOf(ts), &same));
    file.sections[Section::last_step] = wordsOf(StepSection{static_cast<std::int64_t>(maker),
                                                            instant.step,
                                                            instant.start,
                                                            instant.dt,
                                                            instant.previous,
                                                            late,
                                                            {addArray(file, start), same ? 1 : addArray(file, result),
                                                             addArray(file, first_slope), addArray(file, late_slope)}});
  }
  CheckpointFile::Words &span = file.sections[Section::span];
  for (const auto &[asked, time, values] : spanSolutions(ts))
    span.insert(span.end(), {bitsOf(asked), bitsOf(time), addArray(file, values)});
  PetscCall(file.write(path, keep, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Checkpoint::read(TS ts, const std::string &path, Values &values) {
  CheckpointFile file;
  OutputGrid grid;

  PetscFunctionBegin;
  PetscCall(grid.find(ts, solutionOf(ts)));
  PetscCall(file.read(path, grid, solutionOf(ts)));
  // What an older file lacks stays as it is here.
  *this = {file.moment, static_cast<PetscReal>(file.dt), file.shortened, file.checksum, {}, {}, {}, {}, {}, {}};
  solve.number = 1;
  solve.limit.time = loop.target = file.final_time;
  loop.previous = loop.before_previous = moment.time;

  auto &sections = file.sections;
  solve = fromWords(sections[Section::solve], solve);
  memory = {fromWords<Hold>(sections[Section::hold]), fromWords<Stiffness>(sections[Section::stiffness])};
  sizes = fromWords<StepSizes>(sections[Section::sizes]);
  loop = fromWords(sections[Section::loop], loop);
  events = {doublesOf(sections[Section::search]), doublesOf(sections[Section::counts]),
            doublesOf(sections[Section::events])};

  endings = {sections[Section::endings]};
  values = {file.arrays[0], {}, {}, {}};
  const auto step = fromWords<StepSection>(sections[Section::last_step]);
  const auto real = [](double number) { return static_cast<PetscReal>(number); };
  if (arrayOf(file, step.arrays[0]) && arrayOf(file, step.arrays[1]))
    values.last_step = {
        static_cast<KeptStep::Maker>(step.maker),
        {static_cast<PetscInt>(step.step), 0, real(step.start), real(step.dt), real(step.start), real(step.previous)},
        arrayOf(file, step.arrays[0]),
        arrayOf(file, step.arrays[1]),
        arrayOf(file, step.arrays[2]),
        arrayOf(file, step.arrays[3]),
        real(step.late)};
  const std::vector<double> span = doublesOf(sections[Section::span]);
  for (std::size_t at = 0; at + 2 < span.size(); at += 3)
    if (const Vec vec = arrayOf(file, bitsOf(span[at + 2])))
      values.span.push_back({real(span[at]), real(span[at + 1]), vec});
  values.owned = std::move(file.arrays);
  PetscFunctionReturn(PETSC_SUCCESS);
}

} // namespace tsswept
