// Calls the program's substeps on a box of structs.
#pragma once

#include "equation/lambda.hpp"
#include "equation/row_table.hpp"

#include <petsctsswept.h>

namespace tsswept {

struct Substep {
  TSSweptSubstepFn *function;
  std::shared_ptr<void> context;
  Compiled lambda; ///< It is null for a substep in C.
};

/// Substeps promise to use nothing but their arguments, so they work on the engine's storage and need no check.
class Substeps : public Equation {
public:
  Substeps(const Grid &grid, std::vector<Substep> substeps, const std::vector<Replica> &coefficients);

  PetscErrorCode evaluate(const Box &box, const Instant &instant, const View &values, View &result) override;

private:
  const Grid &_grid;
  std::vector<Substep> _substeps;
  const std::vector<Replica> &_coefficients;
  std::vector<RowTable> _tables; ///< The coefficients come first, then the input and the output.
  std::vector<const void *> _arrays;
  std::vector<PetscInt> _dofs;
};

} // namespace tsswept
