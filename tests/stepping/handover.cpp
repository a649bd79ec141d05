// Whatever PETSc's explicit steppers run also runs under TSSWEPT, with the method that they would use.
#include "support/trial.hpp"

#include <cmath>

namespace harness {
namespace {

PetscErrorCode decay(TS, PetscReal, Vec U, Vec F, void *) {
  PetscCall(VecCopy(U, F));
  return VecScale(F, -1);
}

CASE(handover, noDm) {
  Trial trial;
  trial.setsDm = false;
  trial.form = Form::none;
  trial.prepare = [](Solver &solver) {
    ok(VecSetDM(solver.u, nullptr));
    PetscInt length = 0;
    Owned<Vec> plain;
    ok(VecGetLocalSize(solver.u, &length));
    ok(VecCreateMPI(PETSC_COMM_WORLD, length, PETSC_DETERMINE, plain.out()));
    ok(VecCopy(solver.u, plain));
    solver.u = std::move(plain);
    ok(TSSetRHSFunction(solver.ts, nullptr, decay, nullptr));
  };
  expectMention(holdFallbackToPetsc(trial).why, "TSSetDM");
}

PetscErrorCode (*wrapped)(TS, PetscReal, Vec, Vec, void *) = nullptr;

PetscErrorCode withSource(TS ts, PetscReal t, Vec U, Vec F, void *context) {
  PetscCall(wrapped(ts, t, U, F, context));
  return VecShift(F, 0.1);
}

PetscErrorCode wrapOnce(TS ts, PetscReal) {
  void *context = nullptr;
  if (wrapped) return PETSC_SUCCESS;
  PetscCall(TSGetRHSFunction(ts, nullptr, &wrapped, &context));
  return TSSetRHSFunction(ts, nullptr, withSource, context);
}

CASE(handover, aStageHookWrapsTheRightHandSide) {
  for (const bool afterBoxes : {false, true}) {
    Trial trial;
    trial.form = Form::vecs;
    trial.drive = [&](Solver &solver) {
      wrapped = nullptr;
      if (afterBoxes) solver.solve();
      ok(TSSetPreStage(solver.ts, wrapOnce));
      ok(TSSetMaxSteps(solver.ts, solver.step() + 5));
      solver.solve();
    };
    const Outcome wanted = runPetsc(trial), actual = runSwept(trial);
    expectAgreement(actual, wanted);
    expectFallback(actual);
  }
}

CASE(handover, withoutARightHandSide) {
  Trial trial;
  trial.form = Form::none;
  expectMention(refusalOf(trial, "-ts_swept_schedule classic"), "TSSetRHSFunction");
}

CASE(handover, forwardSensitivities) {
  Owned<Mat> sensitivities;
  Trial trial;
  trial.form = Form::none;
  trial.options += " -ts_exact_final_time stepover";
  trial.prepare = [&](Solver &solver) {
    PetscInt rows = 0;
    Owned<Mat> jacobian;
    ok(VecGetLocalSize(solver.u, &rows));
    ok(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, nullptr, 0, nullptr,
                    jacobian.out()));
    ok(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY));
    ok(MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY));
    ok(MatShift(jacobian, -1));
    ok(TSSetRHSFunction(solver.ts, nullptr, decay, nullptr));
    ok(TSSetRHSJacobian(solver.ts, jacobian, jacobian, TSComputeRHSJacobianConstant, nullptr));
    ok(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 1, nullptr, sensitivities.out()));
    PetscScalar *column = nullptr;
    ok(MatDenseGetArray(sensitivities, &column));
    std::fill_n(column, rows, 1);
    ok(MatDenseRestoreArray(sensitivities, &column));
    ok(MatAssemblyBegin(sensitivities, MAT_FINAL_ASSEMBLY));
    ok(MatAssemblyEnd(sensitivities, MAT_FINAL_ASSEMBLY));
    ok(TSForwardSetSensitivities(solver.ts, 1, sensitivities));
  };
  trial.drive = [&](Solver &solver) {
    PetscReal largest = 0;
    solver.solve();
    ok(MatNorm(sensitivities, NORM_INFINITY, &largest));
    expectAtMost(std::abs(largest - std::exp(-2.0)), 1e-5, "the error of the sensitivity");
  };
  expectMention(holdFallbackToPetsc(trial).why, "sensitivities");
}

// A clone has its model's family, with that family's default method.
CASE(handover, clones) {
  for (const std::string family : {"rk", "ssp", "euler"}) {
    Trial trial;
    trial.options = "-ts_adapt_type none -ts_exact_final_time stepover -ts_swept_method " + family;
    trial.reference = "-ts_type " + family;
    trial.drive = [](Solver &solver) {
      Owned<TS> clone;
      ok(TSClone(solver.ts, clone.out()));
      solver.ts = std::move(clone);
      solver.solve();
    };
    holdToPetsc(trial);
  }
}

CASE(handover, aTypeThatIsSetAfterTheOptions) {
  for (const char *options : {"", "-ts_swept_strict"}) {
    Solver solver({}, std::string("-ts_type swept ") + options);
    takeWarnings();
    ok(TSSetFromOptions(solver.ts));
    ok(TSSetType(solver.ts, TSSSP));
    if (worldRank() == 0) expectMention(takeWarnings(), "TSSetType() after TSSetFromOptions()");
  }
}

/// A forcing that jumps at the times of the stages, and from step to step.
PetscErrorCode jumpy(TS ts, PetscReal t, Vec U, Vec F, void *model) {
  PetscInt step = 0;
  PetscReal previous = 0;
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSGetPrevTime(ts, &previous));
  PetscCall(Model::onVecs(ts, t, U, F, model));
  return VecShift(F, 0.1 * (std::sin(std::floor(120 * t)) + std::sin(static_cast<PetscReal>(step)) + previous));
}

CASE(handover, theLastSlopeAfterAChangeOfStep) {
  for (const std::string method : {"3bs", "5dp", "5bs -ts_swept_pure"}) {
    Trial trial;
    trial.steps = 50;
    trial.options = "-ts_adapt_type none -ts_rk_type " + method;
    trial.prepare = [](Solver &solver) { ok(TSSetRHSFunction(solver.ts, nullptr, jumpy, &solver.trial.model)); };
    trial.monitor = [](Solver &solver) {
      if (solver.seen.step == 30) ok(TSSetTimeStep(solver.ts, 0.05));
    };
    holdToPetsc(trial);
  }
}

} // namespace
} // namespace harness
