#include "solve/lookahead.hpp"

namespace tsswept {

const char *Lookahead::distrust() const {
  return _trust == Trust::Active ? "a monitor or a passive hook changes the solution or the right-hand side" : nullptr;
}

PetscErrorCode Lookahead::beforeRun(Sweeper &sweeper, const Run &run, PetscInt first_visit) {
  constexpr PetscInt steps_per_sample = 8; // each costs two evaluations
  _samples.clear();
  _unverified = false;
  const PetscInt unseen = _trust == Trust::Untried ? run.steps() - 1 : first_visit;
  for (PetscInt step = run.steps(); step > unseen; step -= steps_per_sample) {
    _samples.push_front({step, {run.first_step + step - 1, 0, run.times[step - 1], run.dt, run.times[step]}, 0});
    PetscCall(sweeper.fingerprint(_samples.front().instant, _samples.front().fingerprint));
  }
  return PETSC_SUCCESS;
}

/// Takes the next sample again, and any further ones up to a step. The last one stays for later visits.
PetscErrorCode Lookahead::equationChanged(Sweeper &sweeper, PetscInt up_to_step, bool &changed) {
  for (bool more = !_samples.empty(); more && !changed;) {
    std::uint64_t fingerprint = 0;
    PetscCall(sweeper.fingerprint(_samples.front().instant, fingerprint));
    changed = fingerprint != _samples.front().fingerprint;
    more = _samples.size() > 1;
    if (more) _samples.pop_front();
    more = more && _samples.front().step <= up_to_step;
  }
  _unverified = false;
  return PETSC_SUCCESS;
}

/// Programs often open the solution for writing only to read it, so a new state is no proof.
PetscErrorCode Lookahead::solutionChanged(TS ts, Sweeper &sweeper, PetscInt step, bool &changed) const {
  PetscObjectState state = 0;
  PetscCall(PetscObjectStateGet(asObject(ts->vec_sol), &state));
  changed = false;
  if (state == _solution_state) return PETSC_SUCCESS;
  const Grid &grid = sweeper.grid();
  const PetscScalar *array = nullptr;
  PetscCall(VecGetArrayRead(ts->vec_sol, &array));
  changed = !agree(View::packed(array, grid.home(), grid.info.dof), sweeper.integrator().result(step), grid.home(),
                   grid.home(), 0);
  return VecRestoreArrayRead(ts->vec_sol, &array);
}

PetscErrorCode Lookahead::afterVisit(TS ts, Sweeper &sweeper, const Visit &visit) {
  const bool goes_on = visit.last_stop > 0 && !visit.interrupted;
  if (visit.interrupted) { // expect the next one after as many steps again
    _allowance = std::max<PetscInt>(ts->steps - std::exchange(_last_interruption, ts->steps), 1);
    _interrupted = true;
  } else if (!goes_on && _allowance < PETSC_INT_MAX / 2) {
    _allowance *= 2;
  }

  // A change at this visit does no harm if the run ends here. One at an earlier visit has done it already.
  const bool on_trial = _trust == Trust::Untried && !_samples.empty();
  const bool sample_due =
      goes_on && !_samples.empty() && visit.next_visit >= std::min(_samples.front().step, visit.last_stop);
  bool changed = false;
  if (on_trial || goes_on) PetscCall(solutionChanged(ts, sweeper, visit.step, changed));
  if (on_trial || sample_due || (!goes_on && _unverified))
    PetscCall(equationChanged(sweeper, visit.next_visit, changed));
  else _unverified = goes_on;
  if (on_trial) {
    std::vector<std::uint64_t> anywhere{changed};
    PetscCall(sweeper.engine().reduce(anywhere, MPI_MAX));
    _trust = anywhere[0] ? Trust::Active : Trust::Passive;
    return PETSC_SUCCESS;
  }
  PetscCheck(
      !changed, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
      "By step %" PetscInt_FMT " a monitor or a passive hook has changed the solution or the right-hand side, when "
      "TSSWEPT had already computed later steps. Use -ts_swept_lookahead 1, or make the change in TSSetPostStep() "
      "without -ts_swept_passive_hooks",
      ts->steps);
  return PETSC_SUCCESS;
}

} // namespace tsswept
