// A grid with its TS and solution, and the same grid as a plain array that every rank holds whole.
#pragma once

#include "compat.h"

#include <petsctsswept.hpp>

#include <array>
#include <string>
#include <vector>

#define EXPECT(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

struct Grid {
  PetscInt dim;
  std::array<PetscInt, 3> size;
  std::array<DMBoundaryType, 3> boundary{DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC};
  PetscInt width = 1;
};

inline PetscScalar rough(PetscInt i, PetscInt j, PetscInt k) {
  return PetscSinReal(PetscReal(1 + i * i + 3 * j * (i + 2) + 7 * k));
}

template <class Values> struct Whole {
  Grid grid;
  std::vector<Values> points;

  explicit Whole(const Grid &shape) : grid(shape) {}
  template <class Function> Whole(const Grid &shape, Function function) : grid(shape) {
    for (PetscInt k = 0; k < grid.size[2]; k++)
      for (PetscInt j = 0; j < grid.size[1]; j++)
        for (PetscInt i = 0; i < grid.size[0]; i++) points.push_back(function(i, j, k));
  }

  /// Beyond a wall: the mirror image, or zeros.
  Values operator()(PetscInt i, PetscInt j, PetscInt k = 0) const {
    std::array<PetscInt, 3> at{i, j, k};
    for (int d = 0; d < 3; d++) {
      const PetscInt n = grid.size[d];
      if (at[d] >= 0 && at[d] < n) continue;
      if (grid.boundary[d] == DM_BOUNDARY_PERIODIC) at[d] = (at[d] + n) % n;
      else if (grid.boundary[d] == DM_BOUNDARY_MIRROR) at[d] = at[d] < 0 ? -at[d] : 2 * (n - 1) - at[d];
      else return {};
    }
    return points[at[0] + grid.size[0] * (at[1] + grid.size[1] * at[2])];
  }
};

class Problem {
public:
  static constexpr PetscReal defaultStep = 0.125; ///< its multiples are exact
  DM da = nullptr;
  TS ts = nullptr;
  Vec u = nullptr;

  explicit Problem(const Grid &grid, MPI_Comm comm = PETSC_COMM_WORLD) : _grid(grid), _comm(comm) {}
  Problem(const Problem &) = delete;
  ~Problem() {
    PetscCallVoid(TSDestroy(&ts));
    PetscCallVoid(VecDestroy(&u));
    PetscCallVoid(DMDestroy(&da));
  }

  /// `initial(i, j, k)` gives the solution its values and their number.
  template <class Initial> PetscErrorCode create(Initial initial, PetscReal dt = defaultStep) {
    PetscCall(DMDACreate(_comm, &da));
    PetscCall(DMSetDimension(da, _grid.dim));
    PetscCall(DMDASetSizes(da, _grid.size[0], _grid.size[1], _grid.size[2]));
    PetscCall(DMDASetBoundaryType(da, _grid.boundary[0], _grid.boundary[1], _grid.boundary[2]));
    PetscCall(DMDASetDof(da, sizeof initial(0, 0, 0) / sizeof(PetscScalar)));
    PetscCall(DMDASetStencilType(da, DMDA_STENCIL_STAR));
    PetscCall(DMDASetStencilWidth(da, _grid.width));
    PetscCall(DMSetUp(da));
    PetscCall(DMCreateGlobalVector(da, &u));
    PetscCall(TSCreate(_comm, &ts));
    PetscCall(TSSetDM(ts, da));
    PetscCall(TSSetTimeStep(ts, dt));
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
    return tsswept::computeInitialValues(ts, u, initial);
  }

  /// Calls `use(Vec)` with a field of the values `function(i, j, k)`, then lets go of it.
  template <class Function, class Use> PetscErrorCode withField(Function function, Use use) const {
    DM fieldDa;
    Vec field;
    PetscCall(DMDACreateCompatibleDMDA(da, sizeof function(0, 0, 0) / sizeof(PetscScalar), &fieldDa));
    PetscCall(DMCreateGlobalVector(fieldDa, &field));
    PetscCall(tsswept::computeInitialValues(ts, field, function));
    PetscCall(use(field));
    PetscCall(VecDestroy(&field));
    return DMDestroy(&fieldDa);
  }

  template <class Function> PetscErrorCode addCoefficient(Function function) const {
    return withField(function, [&](Vec field) { return TSSweptAddCoefficient(ts, field); });
  }

  /// Fails if another schedule ran.
  PetscErrorCode solve(PetscInt lastStep, TSSweptSchedule schedule = TS_SWEPT_SCHEDULE_SWEPT) const {
    TSSweptSchedule used;
    PetscInt depth;
    const char *reason;
    PetscCall(TSSweptSetSchedule(ts, schedule));
    PetscCall(TSSetMaxSteps(ts, lastStep));
    PetscCall(TSSolve(ts, u));
    PetscCall(TSSweptGetScheduleUsed(ts, &used, &depth, &reason));
    EXPECT(used == schedule || schedule == TS_SWEPT_SCHEDULE_AUTO, "%s ran in place of %s: %s", TSSweptSchedules[used],
           TSSweptSchedules[schedule], reason ? reason : "");
    return PETSC_SUCCESS;
  }

  template <class Values> PetscErrorCode gather(Whole<Values> &whole, Vec from = nullptr) const {
    Vec natural, all;
    VecScatter scatter;
    const PetscScalar *values;
    PetscCall(DMDACreateNaturalVector(da, &natural));
    PetscCall(DMDAGlobalToNaturalBegin(da, from ? from : u, INSERT_VALUES, natural));
    PetscCall(DMDAGlobalToNaturalEnd(da, from ? from : u, INSERT_VALUES, natural));
    PetscCall(VecScatterCreateToAll(natural, &scatter, &all));
    PetscCall(VecScatterBegin(scatter, natural, all, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(scatter, natural, all, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGetArrayRead(all, &values));
    const auto *first = reinterpret_cast<const Values *>(values);
    whole.points.assign(first, first + _grid.size[0] * _grid.size[1] * _grid.size[2]);
    PetscCall(VecRestoreArrayRead(all, &values));
    PetscCall(VecScatterDestroy(&scatter));
    PetscCall(VecDestroy(&all));
    return VecDestroy(&natural);
  }

  /// The largest difference of the solution from `expected(i, j, k)`.
  template <class Function> PetscErrorCode distance(Function expected, PetscReal &largest) const {
    return withField(expected, [&](Vec difference) {
      PetscCall(VecAXPY(difference, -1, u));
      return VecNorm(difference, NORM_INFINITY, &largest);
    });
  }

private:
  Grid _grid;
  MPI_Comm _comm;
};

/// `misuse(Problem &)` or the solve after it must fail with a message that has `words`.
template <class Misuse> PetscErrorCode expectRefusal(const char *words, Misuse misuse) {
  const auto keepMessage = [](MPI_Comm, int, const char *, const char *, PetscErrorCode code, PetscErrorType type,
                              const char *message, void *kept) {
    if (type == PETSC_ERROR_INITIAL) *static_cast<std::string *>(kept) = message;
    return code;
  };
  Problem problem({2, {37, 41, 1}});
  std::string message;
  PetscCall(problem.create(rough));
  PetscCall(PetscPushErrorHandler(keepMessage, &message));
  const bool failed = misuse(problem) != PETSC_SUCCESS || problem.solve(1) != PETSC_SUCCESS;
  PetscCall(PetscPopErrorHandler());
  EXPECT(failed && message.find(words) != std::string::npos, "Expected an error with \"%s\", not \"%s\"", words,
         message.c_str());
  return PETSC_SUCCESS;
}
