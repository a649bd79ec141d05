#include "callback/private_arrays.hpp"

#include "callback/flags.hpp"
#include "callback/instants.hpp"
#include "petsc/events.hpp"
#include "petsc/python_objects.hpp"
#include "petsc/ts_fields.hpp"
#include "system/variable.hpp"

namespace tsswept {
namespace {

/// Addresses and small integers have the exponent 0.
bool mayBeReal(std::uint64_t word) {
  const std::uint64_t exponent = word >> 52 & 0x7ff;
  return word << 1 == 0 || (exponent > 0 && exponent < 0x600);
}

/// The longest stretch of real numbers, if that is most of the block. An allocator may add words at either end.
Memory realsIn(const Memory &block) {
  const auto [words, count] = wordsOf(block);
  for (std::size_t first = 0, last = 0; 2 * first < count; first = ++last) {
    while (last < count && mayBeReal(words[last])) last++;
    if (2 * (last - first) > count) return {block.first + first * sizeof *words, block.first + last * sizeof *words};
  }
  return {};
}

/// It leaves out the last few words, which may lie beyond what the program has asked for. It is 0 for zeros.
std::uint64_t digestOfReals(const Memory &array) {
  const auto [words, count] = wordsOf(array);
  std::uint64_t digest = 0;
  for (std::size_t w = 0; w < count - count % 8; w++) digest = 1000003 * (digest ^ digest >> 32) + words[w];
  return digest;
}

} // namespace

/// They can hold a number for each point along a side of the block.
std::vector<Memory> PrivateArrays::arrays() {
  if (_workspace.grid.partition.splitDirections() == 0) return {};
  if (!_memory && !isPythons(_registration)) _memory.emplace(_workspace.ts, _registration);
  const std::ptrdiff_t least = shortestSide(_workspace.grid.home()) * std::ptrdiff_t{sizeof(PetscReal)};
  std::vector<Memory> found;
  for (const Memory &block : _memory ? _memory->behindPointers(true).all() : python::arraysFrom(_registration.context))
    if (const Memory reals = realsIn(block); reals.last - reals.first >= least) found.push_back(reals);
  return found;
}

std::map<const char *, std::uint64_t> PrivateArrays::digests() {
  std::map<const char *, std::uint64_t> found;
  for (const Memory &array : arrays()) found[array.first] = digestOfReals(array);
  return found;
}

/// Any array that all ranks have is also the first rank's.
PetscErrorCode PrivateArrays::keepThoseThatDiffer() {
  if (_workspace.grid.partition.splitDirections() == 0) return PETSC_SUCCESS;
  Engine &engine = _workspace.engine();
  std::set<std::uint64_t> own;
  const auto before = std::exchange(_digests, {});
  for (const auto &[first, digest] : before.empty() ? before : digests())
    if (before.count(first) > 0 && before.at(first) == digest) own.insert(_digests[first] = digest);

  std::array<std::uint64_t, 63> of_first{};
  std::copy_n(own.begin(), std::min(own.size(), of_first.size()), of_first.begin());
  PetscCallMPI(MPI_Bcast(of_first.data(), of_first.size(), MPI_UINT64_T, 0, engine.comm()));
  std::vector<std::uint64_t> lacked;
  for (const std::uint64_t digest : of_first) lacked.push_back(digest != 0 && own.erase(digest) == 0);
  own.erase(0);
  lacked.push_back(!own.empty());
  PetscCall(engine.reduce(lacked, MPI_MAX));
  _exist = std::count(lacked.begin(), lacked.end(), 1) > 0;
  for (std::size_t d = 0; d < of_first.size(); d++)
    if (of_first[d] != 0 && lacked[d]) own.insert(of_first[d]);
  for (auto array = _digests.begin(); array != _digests.end();)
    array = own.count(array->second) > 0 ? std::next(array) : _digests.erase(array);
  return PETSC_SUCCESS;
}

/// This is for a copy. Gives the first steps in a row whose last call the arrays change markedly, counted from 0. The
/// block's first and last points take turns, since between them they touch all its walls.
Interval PrivateArrays::firstUse(const Run &run, PetscInt steps, Rhs &rhs, KeepAlive keep_alive) {
  const QuietFloats quiet;
  const Box home = _workspace.grid.home();
  const View solution = _workspace.grid.viewOf(solutionOf(_workspace.ts)), state = _workspace.engine().values();
  const std::array points{pointBox(home.corner()), pointBox({home[0].hi - 1, home[1].hi - 1, home[2].hi - 1})};
  for (const Box &point : points)
    forEachValue(point.grown(_workspace.engine().partition().reach()), state.width,
                 [&](const Extents &p, Index c) { state.at(p)[c] = solution.at(point.corner())[c]; });
  const std::vector<Memory> all = arrays();
  const auto fillArrays = [&](double value) {
    for (const Memory &array : all) {
      const auto [words, count] = wordsOf(array);
      if (_digests.count(array.first) == 0) continue;
      for (std::size_t w = 0; w < count; w++) // They vary, since a callback may take differences.
        reinterpret_cast<volatile double *>(words)[w] = value * static_cast<double>(8 + w * w % 7) / 8;
    }
  };

  stopLogging();
  const Equation::Session session(rhs);
  rhs.expectCrashes(true);
  const Instant last_call = run.instant(_workspace.kernel().scheme(), _workspace.kernel().levelsPerStep());
  const auto sumOfSlope = [&](PetscInt step, PetscInt turn) {
    const Box &point = points[turn % 2];
    Instant instant = stepsLater(last_call, step);
    instant.time += last_call.time - last_call.start;
    PetscReal sum = 0;
    if (step % 16 == 0) keep_alive();
    if (View slope; rhs.evaluate(point, instant, state, slope) == PETSC_SUCCESS)
      for (Index c = 0; c < slope.width; c++)
        sum += static_cast<PetscReal>(c + 1) * PetscRealPart(slope.at(point.corner())[c]);
    return sum;
  };

  // A NaN shows that they are read. They may yet be multiplied by next to nothing, as in the tail of a pulse.
  std::map<PetscInt, std::array<PetscReal, 2>> sums;
  fillArrays(NAN);
  for (PetscInt step = 0; step < steps; step++)
    if (std::isnan(sumOfSlope(step, step)))
      sums.insert({{std::max<PetscInt>(step - 1, 0), {}}, {step, {}}, {std::min(step + 1, steps - 1), {}}});
  fillArrays(1);
  for (auto &[step, sum] : sums) sum = {sumOfSlope(step, 0), sumOfSlope(step, 1)};
  fillArrays(2);
  std::vector<PetscReal> effects(steps);
  for (const auto &[step, sum] : sums)
    effects[step] = std::fmax(0, std::abs(sumOfSlope(step, 0) - sum[0]) + std::abs(sumOfSlope(step, 1) - sum[1]));

  const PetscReal least = PetscReal(1e-4) * *std::max_element(effects.begin(), effects.end());
  const auto isMarked = [=](PetscReal effect) { return effect > least; };
  const auto first = std::find_if(effects.begin(), effects.end(), isMarked);
  return {first - effects.begin(), std::find_if_not(first, effects.end(), isMarked) - effects.begin()};
}

/// Each look goes further than all before it, so a solve makes few copies.
PetscErrorCode PrivateArrays::lookAhead(const Run &run, Rhs &rhs) {
  constexpr PetscInt many = 256, most = 1 << 20;
  const Logged logged(Event::Check);
  const PetscInt left = std::max(stepsLeft(_workspace.ts, run.after(0)), _steps > 0 ? many : 0);
  const PetscInt steps = std::max(run.steps(), std::min(left, many + 3 * _steps)) + 1;
  _steps = std::min(_steps + steps, most);

  Interval use{steps, steps};
  if (!_digests.empty())
    workInACopy(&use, sizeof use, [&](KeepAlive keep_alive) { use = firstUse(run, steps, rhs, keep_alive); });
  std::vector<std::uint64_t> earliest{static_cast<std::uint64_t>(use.lo) << 32 | static_cast<std::uint64_t>(use.hi)};
  PetscCall(_workspace.engine().reduce(earliest, MPI_MIN));
  const auto before = [&](std::uint64_t step) {
    return run.times[0] + (static_cast<PetscReal>(step) - PetscReal(0.5)) * run.dt;
  };
  _tried = {before(0), before(steps)};
  _use = {before(earliest[0] >> 32), before(earliest[0] & UINT32_MAX)};
  if (_use->first == _use->last) _use.reset();
  return PETSC_SUCCESS;
}

PetscErrorCode PrivateArrays::foresee(const Run &run, Rhs &rhs, PetscInt &most_steps) {
  if (!_exist) return PETSC_SUCCESS;
  const auto starts = run.times.begin(), end = run.times.end() - 1;
  const bool missed = _use && *starts > _use->last; // Those steps have not been swept, which proves nothing.
  if (!_tried || missed || !_tried->holds(*starts) || !_tried->holds(end[-1])) PetscCall(lookAhead(run, rhs));
  if (!_use || end[-1] < _use->first) return PETSC_SUCCESS;
  // A step alone is not swept.
  auto last = std::lower_bound(starts, end, _use->first);
  if (last == starts && last + 1 < end && _use->holds(last[1])) ++last;
  if (last + 1 < end) most_steps = static_cast<PetscInt>(last + 1 - starts);
  else _use.reset();
  return PETSC_SUCCESS;
}

} // namespace tsswept
