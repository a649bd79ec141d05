#include "equation/lambda_on_vecs.hpp"

#include "equation/coefficients.hpp"
#include "equation/lambda_rhs.hpp"
#include "equation/point_limit.hpp"
#include "petsc/attached.hpp"
#include "petsc/guarded.hpp"

#include <optional>

namespace tsswept {
namespace {

/// The ghost points come from an engine and not from a scatter, so that walls and corners are as under TSSWEPT.
struct OnOneGrid {
  Grid grid;
  std::vector<Vec> vecs;
  std::vector<Replica> coefficients;
  std::optional<Engine> engine;
  std::optional<LambdaRhs> rhs;
  Compiled lambda;

  PetscErrorCode setUp(DM dm, Vec state) {
    PetscBool is_dmda = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare(asObject(dm), DMDA, &is_dmda));
    PetscCheck(is_dmda && inspect(dm, state, vecs) == Fault::None, commOf(dm), PETSC_ERR_SUP,
               "A right-hand side that is a lambda needs a plain DMDA, with a stencil and standard Vecs. Give one to "
               "TSSetDM()");
    PetscCall(grid.describe(dm));
    PetscCall(describeCoefficients(grid, vecs, false, coefficients));
    PetscCall(checkLambdaRhs(*lambda, grid, coefficients));
    engine.emplace(grid.partition, grid.partition.axes[0].reach, grid.info.dof, Storage::ArrayPerField);
    PetscCall(engine->connect(commOf(dm)));
    rhs.emplace(grid, lambda, coefficients);
    return PETSC_SUCCESS;
  }
};

/// PETSc keeps a right-hand side with the DM, so another TS on that DM has it too.
struct Registered {
  static constexpr const char *key = "TSSweptLambda";
  Compiled lambda;
};

struct Cache {
  static constexpr const char *key = "TSSweptLambdaCache";
  std::unique_ptr<OnOneGrid> on_grid;
};

Compiled registeredWith(TS ts) {
  DM dm = nullptr;
  const Registered *registered = attachedTo<Registered>(ts);
  if (!registered && TSGetDM(ts, &dm) == PETSC_SUCCESS) registered = attachedTo<Registered>(dm);
  return registered ? registered->lambda : nullptr;
}

PetscErrorCode evaluate(TS ts, PetscReal time, Vec state, Vec slope, void *) {
  return guarded([&] {
    const Compiled lambda = registeredWith(ts);
    PetscCheck(
        lambda, commOf(ts), PETSC_ERR_ARG_WRONGSTATE,
        "The right-hand side is a lambda that was given to another TS. Call tsswept::setRHSFunction() for this one");
    if (!attachedTo<Cache>(ts)) PetscCall(give(ts, Cache{}));
    std::unique_ptr<OnOneGrid> &on_grid = attachedTo<Cache>(ts)->on_grid;
    DM dm = nullptr;
    std::vector<Vec> vecs;
    PetscCall(TSGetDM(ts, &dm));
    PetscCall(getCoefficients(ts, vecs));
    if (!on_grid || !on_grid->rhs || on_grid->lambda != lambda || on_grid->grid.dm.get() != dm ||
        on_grid->vecs != vecs) {
      on_grid = std::make_unique<OnOneGrid>();
      on_grid->lambda = lambda;
      on_grid->vecs = vecs;
      PetscCall(on_grid->setUp(dm, state));
    }
    Engine &engine = *on_grid->engine;
    Instant now;
    now.time = time;
    PetscCall(TSGetStepNumber(ts, &now.step));
    PetscCall(TSGetTimeStep(ts, &now.dt));
    PetscCall(on_grid->grid.load(engine.values(), state));
    PetscCall(
        engine.spread({engine.values()}, engine.extension(), [&] { return refresh(engine, on_grid->coefficients); }));
    View result = engine.scratch();
    PetscCall(on_grid->rhs->evaluate(on_grid->grid.home(), now, engine.values(), result));
    if (PointLimit limit(ts, on_grid->grid, on_grid->coefficients); limit) {
      PetscCall(limit.check(engine.width()));
      PetscCall(limit.give(on_grid->grid.home(), now, {engine.values()}));
    }
    return on_grid->grid.store(slope, result);
  });
}

} // namespace

PetscErrorCode registerLambda(TS ts, const Compiled &lambda) {
  DM dm = nullptr;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(give(ts, Registered{lambda}));
  PetscCall(give(dm, Registered{lambda}));
  // The context only tells one lambda from the next.
  return TSSetRHSFunction(ts, nullptr, evaluate, lambda->kernel);
}

Compiled lambdaOf(TS ts, const Registration &registration) {
  return registration.function == evaluate ? registeredWith(ts) : nullptr;
}

PetscErrorCode checkLambdaRhs(const detail::Compiled &lambda, const Grid &grid,
                              const std::vector<Replica> &coefficients) {
  PetscCheck(fitsArrays(lambda, grid.info), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A lambda on several values per point takes stencils up to width %d, or %d in three dimensions. Use "
             "DMDATSSetRHSFunctionLocal()",
             detail::widest_stencil, detail::widest_stencil_in_3d);
  return checkSizes(lambda, "The right-hand side", false, grid.info.dof, coefficients);
}

} // namespace tsswept
