#include "solve/lookahead.hpp"

#include "petsc/ts_fields.hpp"

#include <cstring>

namespace tsswept {

Lookahead::Lookahead(TS ts, const Settings &settings, RunExecutor &executor)
    : _ts(ts), _settings(settings), _executor(executor), _last_interruption(Clock::of(ts).step) {}

const char *Lookahead::distrust() const {
  if (_trust != Trust::Active) return nullptr;
  return "a monitor or a passive hook changes the solution or the right-hand side at nearly every step. "
         "-ts_swept_monitor_interval n would sweep n steps at a time, and apply its changes only that often";
}

std::vector<PetscObjectState> Lookahead::states() const {
  std::vector<PetscObjectState> list{stateOf(solutionOf(_ts))};
  for (const Replica &replica : _executor.workspace.replicas()) list.push_back(stateOf(replica.vec));
  return list;
}

std::uint64_t Lookahead::hashOfCoefficients() const {
  std::uint64_t hash = 0;
  for (const Replica &replica : _executor.workspace.replicas()) {
    if (replica.work_space) continue;
    const auto *reals = reinterpret_cast<const PetscReal *>(memoryOf(replica.vec));
    hash *= 31;
    for (Index i = 0, count = Index{lengthOf(replica.vec)} * reals_per_scalar; i < count; i++) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &reals[i], std::min(sizeof bits, sizeof(PetscReal)));
      hash += (bits ^ bits >> 31) * (2 * i + 1);
    }
  }
  return hash;
}

void Lookahead::beforeVisit(const Instant &next) {
  _states = states();
  _coefficients = hashOfCoefficients();
  if (!watchesLambda()) return;
  Engine &engine = _executor.workspace.engine();
  if (!_sample) _sample = engine.newField(engine.width());
  _sampled_at = next;
  // Any ghost values will do that are harmless, and the same before and after the visit.
  const Box home = engine.partition().home();
  _executor.workspace.grid().ghosts.extend(engine.values(), home,
                                           engine.partition().extended(engine.partition().axes[0].reach));
  sampleKernel(_sample.view());
}

bool Lookahead::watchesLambda() const {
  return !_executor.workspace.guard() && _settings.substeps.empty() && _settings.check != TS_SWEPT_CHECK_NONE &&
         !_settings.pure;
}

void Lookahead::sampleKernel(const View &to) {
  Workspace &workspace = _executor.workspace;
  View result = to;
  (void)workspace.equation().evaluate(workspace.grid().home(), _sampled_at, workspace.engine().values(), result);
}

/// A program may write through a pointer that it has kept, so the states of the Vecs prove nothing.
bool Lookahead::dataChanged(PetscInt step) const {
  const Grid &grid = _executor.workspace.grid();
  return !sameBits(grid.viewOf(solutionOf(_ts)), _executor.workspace.kernel().result(step), grid.home()) ||
         hashOfCoefficients() != _coefficients;
}

bool Lookahead::equationChanged(PetscInt step) {
  Workspace &workspace = _executor.workspace;
  if (!watchesLambda())
    return workspace.guard() && _settings.check != TS_SWEPT_CHECK_NONE && !workspace.guard()->repeatLastCall(step);
  sampleKernel(workspace.engine().scratch());
  return !sameBits(workspace.engine().scratch(), _sample.view(), workspace.grid().home());
}

/// Expects the next one after as many steps again.
void Lookahead::noteInterruption() {
  _allowance = std::max<PetscInt>(Clock::of(_ts).step - std::exchange(_last_interruption, Clock::of(_ts).step), 1);
}

PetscErrorCode Lookahead::concludeTrial(const Visit &visit) {
  _trust = Trust::Passive;
  if (!visit.by_program) return PETSC_SUCCESS;
  const bool may_write = _states[0] != stateOf(solutionOf(_ts)) || hasProgramsMemory(solutionOf(_ts));
  const bool changed = dataChanged(visit.step);
  std::vector<std::uint64_t> anywhere{equationChanged(visit.step) || changed, may_write};
  PetscCall(_executor.workspace.engine().reduce(anywhere, MPI_MAX));
  if (anywhere[0] && visit.next_visit == visit.step + 1) _trust = Trust::Active;
  else if (anywhere[0]) noteInterruption();
  _ask_at_each_visit = anywhere[0] || (anywhere[1] && !_settings.passive_hooks && !_settings.pure);
  return PETSC_SUCCESS;
}

PetscErrorCode Lookahead::refuseChange() const {
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
          "By step %" PetscInt_FMT " a monitor or a passive hook has changed the solution or the right-hand side, and "
          "some ranks have gone on with steps that TSSWEPT had computed before. Use -ts_swept_lookahead 1, or make the "
          "change in TSSetPostStep() without -ts_swept_passive_hooks",
          Clock::of(_ts).step);
}

/// Its calls are not repeated for each step, so a change shows late.
PetscErrorCode Lookahead::watchPureCallback(const Visit &visit) {
  constexpr PetscInt visits_per_call = 8;
  if (_unverified_visits == 0 && !visit.steps_in_hand) return PETSC_SUCCESS;
  if (visit.steps_in_hand && ++_unverified_visits < visits_per_call && !visit.is_last_but_one) return PETSC_SUCCESS;
  _unverified_visits = 0;
  return equationChanged(0) ? refuseChange() : PETSC_SUCCESS;
}

/// Across a network, to ask at every step would cost the latency that the sweep is meant to save.
PetscErrorCode Lookahead::agreeOnChange(bool touched, bool &changed) {
  bool asked = false;
  PetscCall(_executor.pollNode(changed, asked));
  if (asked) return PETSC_SUCCESS;
  // To open a Vec for writing is collective, so that tells the ranks which have changed nothing to come as well.
  _ask_at_each_visit = _ask_at_each_visit || _executor.meetingFailed();
  if (_ask_at_each_visit) {
    std::vector<std::uint64_t> anywhere{changed};
    PetscCall(_executor.workspace.engine().reduce(anywhere, MPI_MAX));
    changed = anywhere[0];
  } else if (changed || (touched && !_settings.passive_hooks && !_settings.pure)) {
    bool met = false;
    PetscCall(_executor.meet(Clock::of(_ts).step, true, changed, met));
    if (changed && !met) PetscCall(refuseChange());
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Lookahead::afterVisit(const Visit &visit, bool &changed) {
  const bool goes_on = visit.steps_in_hand && !visit.interrupted;
  changed = false;
  if (visit.interrupted) {
    noteInterruption();
    _interrupted = true;
  } else if (!goes_on && _allowance < PETSC_INT_MAX / 2) {
    _allowance *= 2;
  }
  if (onTrial()) return visit.steps_in_hand ? PETSC_SUCCESS : concludeTrial(visit);
  if (!visit.by_program) return PETSC_SUCCESS;
  const bool touched = states() != _states;
  changed = goes_on && dataChanged(visit.step);
  if (_settings.pure && !changed) PetscCall(watchPureCallback(visit));
  if (!goes_on) return PETSC_SUCCESS;
  if (!_settings.pure) changed = equationChanged(visit.next_visit) || changed;

  PetscCall(agreeOnChange(touched, changed));
  if (!changed) return PETSC_SUCCESS;
  const PetscInt before = _allowance;
  noteInterruption();
  _ask_at_each_visit = true;
  _unverified_visits = 0;
  if (_allowance <= 2 && before <= 4 && visit.next_visit == visit.step + 1) _trust = Trust::Active;
  return PETSC_SUCCESS;
}

} // namespace tsswept
