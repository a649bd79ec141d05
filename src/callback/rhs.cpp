#include "callback/rhs.hpp"

#include "callback/ordinary_call.hpp"
#include "petsc/ts_fields.hpp"
#include "system/scoped.hpp"
#include "system/subnormals.hpp"

#include <limits>

namespace tsswept {
namespace {

/// The block that holds the point i, in coordinates that run on across a seam.
Interval blockAround(const Axis &axis, Index i) {
  const Index turn = i < 0 ? -axis.size() : i >= axis.size() ? axis.size() : 0;
  const auto after = std::upper_bound(axis.cuts.begin(), axis.cuts.end(), i - turn);
  return Interval{after[-1], after[0]}.shifted(turn);
}

TSSWEPT_VECTORISED Index countOf(PetscReal wanted, const PetscReal *values, Index count) {
  Index found = 0;
  for (Index i = 0; i < count; i++) found += values[i] == wanted;
  return found;
}

/// A refused call is made again later, by the program's own stepper. That serves only if the callback will then do the
/// same, and not if a counter or a latch has made it do so now.
template <class Attempt> Finding confirmRefusal(Finding found, const Attempt &again) {
  if (isRefusal(found.fault) && !isRefusal(again().fault)) found.fault = Fault::CountsCalls;
  return found;
}

} // namespace

Rhs::Rhs(TS ts, const Grid &grid, const Registration &registration, const Footprint &footprint,
         std::vector<Replica> &replicas, Reference &reference, const Box &frame)
    : mask(grid, footprint, replicas), reductions(commOf(ts)), _ts(ts), _grid(grid), _registration(registration),
      _footprint(footprint), _reference(reference), _home(grid.home()), _frame(frame),
      _input_rows(grid.home().grown(grid.partition.reach()), grid.whole()), _slope_rows(_input_rows) {}

void Rhs::enter() {
  _clock = Clock::of(_ts);
  _trial.emplace().reductions = _footprint.reduces ? &reductions : nullptr;
}

void Rhs::leave() {
  wearMask(false);
  mask.acceptWriting();
  _trial.reset();
  _clock.set(_ts);
}

void Rhs::wearMask(bool wanted) {
  if (wanted && !_masked) mask.putOn(solutionOf(_ts));
  if (!wanted && _masked) mask.takeOff();
  _masked = wanted;
}

PetscErrorCode Rhs::evaluateAtHome(const Box &, const Instant &instant, const View &values, View &result) {
  wearMask(false);
  _ended_ordinarily = true;
  _trial->is_timed = false;
  calls++;
  if (_footprint.exchanges) {
    PetscCall(_reference.callTogether(instant, values, true, finding));
  } else {
    PetscMPIInt no_counter = 0, &tags = mask.tagCounter() ? *mask.tagCounter() : no_counter;
    const Scoped taken_back(tags, tags);
    const auto once = [&] { return _reference.callAlone(*_trial, _registration, instant, values); };
    Finding found = confirmRefusal(once(), once);
    if (isRefusal(found.fault)) found.fault = Fault::Exchanges;
    if (isFailure(found.fault)) found.fault = Fault::FailsAtHome;
    found.step = instant.step;
    finding.merge(found);
  }
  result = _grid.viewOf(_reference.slope());
  return PETSC_SUCCESS;
}

PetscErrorCode Rhs::evaluate(const Box &box, const Instant &instant, const View &values, View &result) {
  const bool careful = care != Care::None && (care == Care::All || instant.level == 0) && box == _home;
  return evaluateWith(careful || instant.sampled, box, instant, values, result) ? PETSC_SUCCESS : PETSC_ERR_USER;
}

PetscErrorCode Rhs::evaluateCarefully(const Box &box, const Instant &instant, const View &values, View &result) {
  return evaluateWith(true, box, instant, values, result) ? PETSC_SUCCESS : PETSC_ERR_USER;
}

bool Rhs::readsTime(Instant instant, const View &values) {
  const Scoped watch(_has_read_time, std::optional{false});
  View slope;
  instant.start = instant.time = std::numeric_limits<PetscReal>::denorm_min();
  const bool failed = evaluate(_home, instant, values, slope) != PETSC_SUCCESS;
  if (!losesAnswer(finding.fault)) finding = {};
  return failed || *_has_read_time;
}

/// The box that the callback must be shown for its values to be right on `box`.
Box Rhs::enlarged(const Box &box) const {
  Box shown = box;
  for (int d = 0; d < _grid.info.dim; d++) {
    const Axis &axis = _grid.partition.axes[d];
    if (box[d] == Interval{0, axis.size()}) continue;
    shown[d] = box[d].grown(_footprint.growth);
    if (_footprint.within_blocks) shown[d] = shown[d] & blockAround(axis, box[d].lo);
    else if (!axis.periodic) shown[d] = shown[d] & Interval{0, axis.size()};
  }
  return shown;
}

/// Cuts a box so that no part is wider than the home block once it is enlarged.
std::vector<Box> Rhs::portions(const Box &box) const {
  std::vector<Box> parts{box};
  for (int d = 0; d < _grid.info.dim; d++) {
    std::vector<Box> finer;
    for (Box rest : parts) {
      while (!rest.empty()) {
        Box part = rest;
        if (_footprint.within_blocks) part[d] = part[d] & blockAround(_grid.partition.axes[d], part[d].lo);
        const Index most = std::max<Index>(_home[d].size() - 2 * _footprint.growth, 1);
        if (enlarged(part)[d].size() > _home[d].size())
          part[d].hi = part[d].lo + part[d].size() / ((part[d].size() + most - 1) / most);
        finer.push_back(part);
        rest[d].lo = part[d].hi;
      }
    }
    parts = std::move(finer);
  }
  return parts;
}

bool Rhs::evaluateWith(bool careful, const Box &box, const Instant &instant, const View &values, View &result) {
  const Extents shift = _grid.partition.wrapShift(box);
  if (_footprint.growth == 0) {
    if (!call(careful, box, shift, instant, values, result)) return false;
  } else if (const std::vector<Box> parts = portions(box); parts.size() == 1 && !addsAcrossSeam(enlarged(box))) {
    if (!call(careful, enlarged(box), shift, instant, values, result)) return false;
  } else {
    if (!_assembled) _assembled = Field(_frame, _grid.info.dof);
    for (const Box &part : parts)
      if (!assemble(careful, part, shift, instant, values)) return false;
    result = _assembled.view();
  }
  return !careful || clearUnwritten(box, instant, result);
}

bool Rhs::addsAcrossSeam(const Box &shown) const {
  const bool adds = _registration.local && _registration.mode == ADD_VALUES && !_footprint.within_blocks;
  return adds && !_grid.whole().holds(shown.shifted(_grid.partition.wrapShift(shown)));
}

/// What a local function adds from both sides of a seam can be summed here, so it is shown no index beyond the grid.
bool Rhs::assemble(bool careful, const Box &part, const Extents &shift, const Instant &instant, const View &values) {
  const Box shown = enlarged(part);
  View slope;
  if (!addsAcrossSeam(shown)) {
    if (!call(careful, shown, shift, instant, values, slope)) return false;
    copy(_assembled.view(), slope, part);
    return true;
  }
  fill(_assembled.view(), 0, part);
  for (const Box &side : _grid.partition.cutAtSeams(shown)) {
    const Extents to_grid = _grid.partition.wrapShift(side);
    if (!call(careful, side, to_grid, instant, values, slope)) return false;
    add(_assembled.view(), mask.sums().unshifted(to_grid), side.grown(_grid.widths(_grid.info.sw)) & part);
  }
  return true;
}

bool Rhs::call(bool careful, const Box &shown, const Extents &shift, const Instant &instant, const View &values,
               View &result) {
  _grid.ghosts.fill(values, shown.grown(_grid.widths(_footprint.stencil)));
  const Mask::ShownBox showing{shown.shifted(shift), shift, values.shifted(shift), shown == _home,
                               instant.step >= first_ahead};
  const bool lent = !_home.holds(shown);
  const bool smooth = !attempt(careful, showing, instant, lent) && !mask.needsRepeat();
  result = View::packed(mask.slopeMemory(), shown, _grid.info.dof);
  return smooth || followUp(careful, showing, instant, lent);
}

/// Makes the calls that tell what the last attempt has run into. Returns whether that does no harm.
bool Rhs::followUp(bool careful, const Mask::ShownBox &showing, const Instant &instant, bool lent) {
  const auto once = [&] { return attempt(careful, showing, instant, lent); };
  Finding found = confirmRefusal(_found, once);
  // A call that returns the second time was at work on something that it does only once.
  if (_trial->timedOut() && (once(), !_trial->timedOut())) found = Finding(Fault::CutShort);
  if (mask.needsRepeat()) found.merge(once());
  if (found.fault == Fault::SetsUpOnBox && fillsAtEachNewTime(showing, instant)) found.fault = Fault::FillsNowAndThen;
  if (!found) return true;
  if (showing.home && found.fault == Fault::Crashes) found = Finding(Fault::FailsOnBox, 0, "it crashes");
  if (showing.home && found.fault == Fault::FailsOnBox) found.fault = Fault::FailsAtHome;
  found.step = instant.step;
  finding.merge(found);
  return false;
}

/// Nothing is lost then, as long as PETSc's next call comes at another time than our last. That is at a step's start.
bool Rhs::fillsAtEachNewTime(const Mask::ShownBox &showing, Instant instant) {
  bool fills = false;
  for (const PetscReal time : {instant.start, instant.start + instant.dt}) {
    if (std::exchange(instant.time, time) == time) continue;
    mask.forgetChanges();
    attempt(false, showing, instant, true);
    fills = fills || mask.changedAVec();
  }
  mask.forgetChanges();
  return fills;
}

const Finding &Rhs::attempt(bool careful, const Mask::ShownBox &showing, const Instant &instant, bool lent) {
  // The home block has been tried with care before, so a crash there is no fault of boxes.
  if (careful || !showing.home) _trial->catchCrashes();
  wearMask(true);
  _ended_ordinarily = false;
  _trial->is_timed = true;
  calls++;
  mask.show(showing);
  if (careful || _footprint.walls_unwritten)
    std::fill_n(mask.slopeMemory(), showing.box.volume() * _grid.info.dof, careful ? unwritten : 0);
  const Clock clock = during(_clock, instant);
  clock.set(_ts);
  const auto callback = [&] {
    if (isLocal()) return callLocal(showing, instant);
    return _registration.function(_ts, instant.time, mask.state(), mask.slope(), _registration.context);
  };
  const auto body = [&] {
    if (!_has_read_time) return callback();
    PetscErrorCode error = PETSC_SUCCESS;
    if (meetsSubnormals(instant.time, [&] { error = callback(); }) || _trial->messages.asks_for_step)
      _has_read_time = true;
    return error;
  };
  // A loop over the block's own rows must meet a null pointer first.
  const int slowest = _grid.info.dim - 1;
  _trial->row_padding = std::abs(showing.box[slowest].lo - _home[slowest].lo) + (expects_crashes ? 64 : 2);
  _found.fault = Fault::None;
  reductions.beginCall();
  _found.merge(_trial->attempt(std::cref(body), lent || expects_crashes));
  // What a box has left for the program would stay, if the next ordinary call did not reduce.
  if (_footprint.reduces && !_found && !reductions.endCall()) _found = Finding(Fault::Collective);
  _found.merge(mask.tidy(_trial->completed()));
  if (!clock.isOf(_ts)) _found.merge(Finding(Fault::ChangesTS));
  if (careful && reads_in_place && !instant.values_spent) {
    const Box &ghosted = mask.localShape();
    if (!sameBits(View::packed(mask.stateMemory(), ghosted, _grid.info.dof), showing.values, ghosted))
      _found.merge(Finding(Fault::ChangesItsCopy));
  }
  return _found;
}

PetscErrorCode Rhs::callLocal(const Mask::ShownBox &showing, const Instant &instant) {
  const Box &ghosted = mask.localShape();
  const bool in_place = reads_in_place && instant.values_spent;
  const View input = in_place ? showing.values : View::packed(mask.stateMemory(), ghosted, _grid.info.dof);
  const View slope = View::packed(mask.slopeMemory(), showing.box, _grid.info.dof);
  if (!in_place) copy(input, showing.values, ghosted);
  DMDALocalInfo info = _grid.infoFor(showing.box, ghosted);
  return _registration.local(&info, instant.time, _input_rows.point(input, ghosted, info.dim),
                             _slope_rows.point(slope, showing.box, info.dim), _registration.local_context);
}

/// Turns unwritten values into the zeros that PETSc's work Vecs hold there.
bool Rhs::clearUnwritten(const Box &box, const Instant &instant, const View &result) {
  Box interior = box;
  for (int d = 0; d < _grid.info.dim; d++)
    if (const Axis &axis = _grid.partition.axes[d]; !axis.periodic)
      interior[d] = interior[d] & Interval{0, axis.size()}.grown(-std::max(_footprint.stencil, _footprint.growth + 1));
  const Index length = box[0].size() * result.width;
  Index on_walls = 0;
  Finding found;
  forEachRow(box, [&](const Extents &first) {
    PetscScalar *const row = result.at(first);
    if (countOf(unwritten, reinterpret_cast<PetscReal *>(row), length * reals_per_scalar) == 0) return;
    for (Index i = 0; i < length; i++) {
      if (row[i] != PetscScalar(unwritten)) continue;
      row[i] = 0;
      const Extents point{first[0] + i / result.width, first[1], first[2]};
      if (!interior.holds(pointBox(point))) on_walls++;
      else if (!found) {
        found = Finding(Fault::Unwritten, instant.step);
        found.component = static_cast<int>(i % result.width);
        found.point = pointBox(point).shifted(_grid.partition.wrapShift(box)).corner();
      }
    }
  });
  if (box == _home && !_unwritten_on_walls) _unwritten_on_walls = on_walls;
  if (box == _home && on_walls != *_unwritten_on_walls) found.merge(Finding(Fault::Unwritten, instant.step));
  finding.merge(found);
  return !found;
}

} // namespace tsswept
