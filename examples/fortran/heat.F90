! The heat equation on a periodic grid, by RK4. A plain PETSc program.
! To sweep it: mpiexec -n 4 ./heat -dll_append libtsswept.so -ts_type swept
#include <petsc/finclude/petscts.h>
#include <petsc/finclude/petscdmda.h>
#include "compat.h"

module heat_equation
  use petscdmda
  use petscts
  implicit none
  PetscInt, parameter :: mx = 48, my = 40

contains

  subroutine right_hand_side(ts, time, state, slope, context, ierr)
    TS :: ts
    PetscReal :: time
    Vec :: state, slope, local
    PetscInt :: context(*), xs, ys, zs, xm, ym, zm, i, j
    PetscErrorCode :: ierr
    DM :: da
    PetscScalar, pointer :: u(:, :), f(:, :)

    PetscCall(TSGetDM(ts, da, ierr))
    PetscCall(DMDAGetCorners(da, xs, ys, zs, xm, ym, zm, ierr))
    PetscCall(DMGetLocalVector(da, local, ierr))
    PetscCall(DMGlobalToLocalBegin(da, state, INSERT_VALUES, local, ierr))
    PetscCall(DMGlobalToLocalEnd(da, state, INSERT_VALUES, local, ierr))
    PetscCall(DMDAVecGetArrayRead(da, local, u, ierr))
    PetscCall(DMDAVecGetArray(da, slope, f, ierr))
    do j = ys, ys + ym - 1
      do i = xs, xs + xm - 1
        f(i, j) = u(i - 1, j) + u(i + 1, j) + u(i, j - 1) + u(i, j + 1) - 4*u(i, j)
      end do
    end do
    PetscCall(DMDAVecRestoreArray(da, slope, f, ierr))
    PetscCall(DMDAVecRestoreArrayRead(da, local, u, ierr))
    PetscCall(DMRestoreLocalVector(da, local, ierr))
  end subroutine

  subroutine initial_values(da, state, ierr)
    DM :: da
    Vec :: state
    PetscErrorCode :: ierr
    PetscInt :: i, j
    PetscScalar, pointer :: u(:, :)

    PetscCall(DMDAVecGetArray(da, state, u, ierr))
    do j = lbound(u, 2), ubound(u, 2)
      do i = lbound(u, 1), ubound(u, 1)
        u(i, j) = exp(-50*((dble(i)/mx - 0.5d0)**2 + (dble(j)/my - 0.5d0)**2))
      end do
    end do
    PetscCall(DMDAVecRestoreArray(da, state, u, ierr))
  end subroutine

end module

program heat
  use heat_equation
  implicit none
  PetscInt, parameter :: one = 1, steps = 100, decide = PETSC_DECIDE
  PetscReal, parameter :: dt = 0.1d0
  DMBoundaryType, parameter :: periodic = DM_BOUNDARY_PERIODIC
  PetscErrorCode :: ierr
  DM :: da
  TS :: ts
  Vec :: state

  PetscCallA(PetscInitialize(ierr))
  call DMDACreate2d(PETSC_COMM_WORLD, periodic, periodic, DMDA_STENCIL_STAR, mx, my, decide, decide, one, one, &
                    PETSC_NULL_INTEGER_ARRAY, PETSC_NULL_INTEGER_ARRAY, da, ierr)
  CHKERRA(ierr)
  PetscCallA(DMSetUp(da, ierr))
  PetscCallA(DMCreateGlobalVector(da, state, ierr))
  PetscCallA(initial_values(da, state, ierr))

  PetscCallA(TSCreate(PETSC_COMM_WORLD, ts, ierr))
  PetscCallA(TSSetDM(ts, da, ierr))
  PetscCallA(TSSetRHSFunction(ts, PETSC_NULL_VEC, right_hand_side, PETSC_NULL_INTEGER, ierr))
  PetscCallA(TSSetType(ts, TSRK, ierr))
  PetscCallA(TSRKSetType(ts, TSRK4, ierr))
  PetscCallA(TSSetTimeStep(ts, dt, ierr))
  PetscCallA(TSSetMaxSteps(ts, steps, ierr))
  PetscCallA(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER, ierr))
  PetscCallA(TSSetFromOptions(ts, ierr))
  PetscCallA(TSSolve(ts, state, ierr))

  PetscCallA(TSDestroy(ts, ierr))
  PetscCallA(VecDestroy(state, ierr))
  PetscCallA(DMDestroy(da, ierr))
  PetscCallA(PetscFinalize(ierr))
end program
