#include "equation/lambda_rhs.hpp"

namespace tsswept {

detail::Job &LambdaRhs::prepare(const Box &box, const Instant &instant, const View &values) {
  detail::Job &job = _call.prepare(box, {0, 0, 0, instant.step, 0, instant.time, instant.dt}, values);
  const PetscScalar *const first = values.at(box.corner());
  for (Index c = 0; c < values.width; c++) _call.inputs[c] = first + c * values.apart;
  job.apart = values.apart;
  job.update_count = 0;
  job.weighted = false;
  return job;
}

PetscErrorCode LambdaRhs::writeSlope(const Box &box, const Instant &instant, const View &values, const View &result) {
  _call.outputs[0] = result.at(box.corner());
  return _compiled->run(_compiled->kernel, prepare(box, instant, values));
}

PetscErrorCode LambdaRhs::evaluate(const Box &box, const Instant &instant, const View &values, View &result) {
  _grid.ghosts.fill(values, box.grown(_grid.partition.reach()));
  return writeSlope(box, instant, values, result);
}

PetscErrorCode LambdaRhs::update(const Box &box, const Instant &instant, const std::vector<Update> &updates,
                                 const Operands &operands) {
  const View &values = operands.input;
  _grid.ghosts.fill(values, box.grown(_grid.partition.reach()));
  const bool weighted = std::any_of(updates.begin(), updates.end(), [](const Update &one) { return one.isWeighted(); });
  if (!updates.empty() && !updates[0].recurs() && updates.size() <= (weighted ? 1 : detail::most_updates)) {
    detail::Job &job = prepare(box, instant, values);
    job.weighted = weighted;
    for (const Update &update : updates)
      job.updates[job.update_count++] = {operands[update.target].at(box.corner()),
                                         operands[update.source].at(box.corner()), instant.dt * update.slope_weight,
                                         update.source_weight, update.input_weight};
    return _compiled->run(_compiled->kernel, job);
  }

  // Updates that the loop does not take follow on a few rows at a time, while those are in the first cache.
  const Index rows = std::max<Index>(1024 / (box[0].size() * values.width), 1);
  for (Index k = box[2].lo; k < box[2].hi; k++)
    for (Index j = box[1].lo; j < box[1].hi; j += rows) {
      const Box strip{{box[0], box[1] & Interval{j, j + rows}, Interval{k, k + 1}}};
      PetscCall(writeSlope(strip, instant, values, operands.slope));
      apply(updates, instant.dt, operands, strip);
    }
  return PETSC_SUCCESS;
}

} // namespace tsswept
