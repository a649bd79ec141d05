#include "equation/lambda.hpp"

namespace tsswept {

bool fitsArrays(const detail::Compiled &compiled, const DMDALocalInfo &grid) {
  const auto several = [](PetscInt fields) { return fields > 1; };
  const bool gathers =
      several(compiled.fields) ||
      std::any_of(compiled.coefficient_fields, compiled.coefficient_fields + compiled.coefficient_count, several);
  return compiled.run &&
         (!gathers || grid.sw <= (grid.dim == 3 ? detail::widest_stencil_in_3d : detail::widest_stencil));
}

PetscErrorCode checkSizes(const detail::Closure &compiled, const std::string &name, bool is_substep, Index width,
                          const std::vector<Replica> &coefficients) {
  PetscCheck(compiled.fields == width, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "%s has a point type of %" PetscInt_FMT " values, but the TS carries %td. %s", name.c_str(),
             compiled.fields, width,
             is_substep ? "Use one type for all substeps" : "Give it one value for each dof of the DMDA");
  PetscCheck(static_cast<std::size_t>(compiled.coefficient_count) <= coefficients.size(), PETSC_COMM_SELF,
             PETSC_ERR_ARG_SIZ,
             "%s reads %" PetscInt_FMT " coefficients, but the TS has %zu. Call TSSweptAddCoefficient() for each",
             name.c_str(), compiled.coefficient_count, coefficients.size());
  for (PetscInt c = 0; c < compiled.coefficient_count; c++)
    PetscCheck(coefficients[c].grid.info.dof == compiled.coefficient_fields[c], PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "Coefficient %" PetscInt_FMT " has %" PetscInt_FMT " values per point, but its type has %" PetscInt_FMT
               ". List the types in the order of TSSweptAddCoefficient()",
               c, coefficients[c].grid.info.dof, compiled.coefficient_fields[c]);
  return PETSC_SUCCESS;
}

LambdaCall::LambdaCall(const Grid &grid, const std::vector<Replica> &coefficients, Index fields)
    : inputs(fields), outputs(fields), _grid(grid), _coefficients(coefficients) {
  for (const Replica &coefficient : coefficients) inputs.resize(inputs.size() + coefficient.grid.info.dof);
  _job.dimension = grid.info.dim;
  _job.stencil_width = grid.info.sw;
  _job.inputs = inputs.data();
  _job.outputs = outputs.data();
}

detail::Job &LambdaCall::prepare(const Box &box, const Site &when, const View &array) {
  const Extents first = box.corner(), shift = _grid.partition.wrapShift(box);
  _job.site = when;
  _job.site.i = static_cast<PetscInt>(first[0] + shift[0]);
  _job.site.j = static_cast<PetscInt>(first[1] + shift[1]);
  _job.site.k = static_cast<PetscInt>(first[2] + shift[2]);
  _job.xm = box[0].size();
  _job.ym = box[1].size();
  _job.zm = box[2].size();
  _job.row = array.row;
  _job.plane = array.plane;
  std::size_t next = outputs.size();
  for (const Replica &coefficient : _coefficients) {
    const View &view = coefficient.field.view();
    for (Index c = 0; c < view.width; c++) inputs[next++] = view.at(first) + c * view.apart;
  }
  return _job;
}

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
