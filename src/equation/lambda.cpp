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

} // namespace tsswept
