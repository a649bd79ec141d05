! An acoustic wave on a staggered grid, with two layers, a point source, absorbing edges and receivers, whose pressures
! go to traces.txt. It is ../acoustic.c in Fortran; ../acoustic.h describes the model.
#include <petsc/finclude/petscts.h>
#include <petsc/finclude/petscdmda.h>
#include "compat.h"

module acoustic_wave
  use petscdmda
  use petscts
  use petsctsswept
  implicit none
  PetscInt, parameter :: nx = 96, ny = 80, sponge = 16
  PetscInt, parameter :: source(2) = [44, 24], receivers(2, 3) = reshape([24, 24, 68, 24, 50, 56], [2, 3])
  PetscInt, parameter :: p = 0, vx = 1, vy = 2, buoyancy = 0, modulus = 1, damping = 2, the_medium = 0
  PetscReal, parameter :: dt = 0.25d0
  double precision, allocatable :: traces(:, :)

contains

  logical function holds(xs, ys, xm, ym, point)
    PetscInt, intent(in) :: xs, ys, xm, ym, point(2)
    holds = all(point >= [xs, ys] .and. point < [xs + xm, ys + ym])
  end function

  double precision function wavelet(time)
    PetscReal, intent(in) :: time
    double precision :: phase
    phase = acos(-1d0)*(time - 20)/16
    wavelet = (1 - 2*phase**2)*exp(-phase**2)
  end function

  subroutine medium_at(i, j, k, values, ctx, ierr)
    PetscInt :: i, j, k, ctx
    PetscScalar :: values(0:2)
    PetscErrorCode :: ierr
    double precision :: x, y

    x = max(0d0, dble(sponge - min(i, nx - 1 - i)))/sponge
    y = max(0d0, dble(sponge - min(j, ny - 1 - j)))/sponge
    values(buoyancy) = merge(1d0, 0.5d0, j < ny/2)
    values(modulus) = merge(1d0, 8d0, j < ny/2)
    values(damping) = exp(-0.6d0*dt*(x**2 + y**2))
    ierr = 0
  end subroutine

  subroutine update_velocity(box, ctx, ierr)
    type(TSSweptBox) :: box
    PetscInt :: ctx, i, j
    PetscErrorCode :: ierr
    PetscScalar, pointer :: u(:, :, :), m(:, :, :), out(:, :, :)
    PetscScalar :: bx, by

    PetscCall(TSSweptBoxGetInput(box, u, ierr))
    PetscCall(TSSweptBoxGetCoefficient(box, the_medium, m, ierr))
    PetscCall(TSSweptBoxGetOutput(box, out, ierr))
    do j = box%ys, box%ys + box%ym - 1
      do i = box%xs, box%xs + box%xm - 1
        bx = (m(buoyancy, i, j) + m(buoyancy, i + 1, j))/2
        by = (m(buoyancy, i, j) + m(buoyancy, i, j + 1))/2
        out(vx, i, j) = m(damping, i, j)*(u(vx, i, j) - box%dt*bx*(u(p, i + 1, j) - u(p, i, j)))
        out(vy, i, j) = m(damping, i, j)*(u(vy, i, j) - box%dt*by*(u(p, i, j + 1) - u(p, i, j)))
        out(p, i, j) = u(p, i, j)
      end do
    end do
  end subroutine

  subroutine update_pressure(box, ctx, ierr)
    type(TSSweptBox) :: box
    PetscInt :: ctx, i, j
    PetscErrorCode :: ierr
    PetscScalar, pointer :: u(:, :, :), m(:, :, :), out(:, :, :)
    PetscScalar :: divergence

    PetscCall(TSSweptBoxGetInput(box, u, ierr))
    PetscCall(TSSweptBoxGetCoefficient(box, the_medium, m, ierr))
    PetscCall(TSSweptBoxGetOutput(box, out, ierr))
    do j = box%ys, box%ys + box%ym - 1
      do i = box%xs, box%xs + box%xm - 1
        divergence = u(vx, i, j) - u(vx, i - 1, j) + u(vy, i, j) - u(vy, i, j - 1)
        out(p, i, j) = m(damping, i, j)*(u(p, i, j) - box%dt*m(modulus, i, j)*divergence)
        out(vx, i, j) = u(vx, i, j)
        out(vy, i, j) = u(vy, i, j)
      end do
    end do
    if (holds(box%xs, box%ys, box%xm, box%ym, source)) &
      out(p, source(1), source(2)) = out(p, source(1), source(2)) + box%dt*wavelet(box%time + box%dt/2)
  end subroutine

  ! A monitor sees every step once, and each point on the rank that owns it.
  subroutine record(ts, step, time, state, ctx, ierr)
    TS :: ts
    PetscInt :: step, ctx, xs, ys, zs, xm, ym, zm, r
    PetscReal :: time
    Vec :: state
    PetscErrorCode :: ierr
    DM :: da
    PetscScalar, pointer :: u(:, :, :)

    ierr = 0
    if (step < 0) return ! PETSc marks an interpolated solution so.
    PetscCall(TSGetDM(ts, da, ierr))
    PetscCall(DMDAGetCorners(da, xs, ys, zs, xm, ym, zm, ierr))
    PetscCall(DMDAVecGetArrayRead(da, state, u, ierr))
    do r = 1, size(receivers, 2)
      if (holds(xs, ys, xm, ym, receivers(:, r))) traces(r, step) = dble(u(p, receivers(1, r), receivers(2, r)))
    end do
    PetscCall(DMDAVecRestoreArrayRead(da, state, u, ierr))
  end subroutine

end module

program acoustic
  use acoustic_wave
  implicit none
  PetscInt, parameter :: dof = 3, width = 1, decide = PETSC_DECIDE
  DMBoundaryType, parameter :: wall = DM_BOUNDARY_GHOSTED
  PetscInt :: steps = 600
  PetscErrorCode :: ierr
  PetscMPIInt :: rank
  integer :: file
  DM :: da
  TS :: ts
  Vec :: state, medium

  PetscCallA(PetscInitialize(ierr))
  call DMDACreate2d(PETSC_COMM_WORLD, wall, wall, DMDA_STENCIL_STAR, nx, ny, decide, decide, dof, width, &
                    PETSC_NULL_INTEGER_ARRAY, PETSC_NULL_INTEGER_ARRAY, da, ierr)
  CHKERRA(ierr)
  PetscCallA(DMSetUp(da, ierr))
  PetscCallA(DMCreateGlobalVector(da, state, ierr))
  PetscCallA(DMCreateGlobalVector(da, medium, ierr))

  PetscCallA(TSCreate(PETSC_COMM_WORLD, ts, ierr))
  PetscCallA(TSSetDM(ts, da, ierr))
  PetscCallA(TSSweptComputeInitialValues(ts, medium, medium_at, 0, ierr))
  PetscCallA(TSSweptAddCoefficient(ts, medium, ierr))
  PetscCallA(TSSweptAddSubstep(ts, update_velocity, 0, PETSC_NULL_FUNCTION, ierr))
  PetscCallA(TSSweptAddSubstep(ts, update_pressure, 0, PETSC_NULL_FUNCTION, ierr))
  PetscCallA(TSSetTimeStep(ts, dt, ierr))
  PetscCallA(TSSetMaxSteps(ts, steps, ierr))
  PetscCallA(TSSetFromOptions(ts, ierr))

  PetscCallA(TSGetMaxSteps(ts, steps, ierr))
  allocate (traces(size(receivers, 2), 0:steps), source=0d0)
  PetscCallA(TSMonitorSet(ts, record, 0, PETSC_NULL_FUNCTION, ierr))
  PetscCallA(TSSolve(ts, state, ierr))

  PetscCallA(TSGetStepNumber(ts, steps, ierr))
  PetscCallMPIA(MPI_Allreduce(MPI_IN_PLACE, traces, size(traces), MPI_DOUBLE_PRECISION, MPI_SUM, PETSC_COMM_WORLD, ierr))
  PetscCallMPIA(MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr))
  if (rank == 0) then
    open (newunit=file, file='traces.txt', status='replace')
    write (file, '(3es24.15e3)') traces(:, :steps)
    close (file)
  end if

  PetscCallA(TSDestroy(ts, ierr))
  PetscCallA(VecDestroy(medium, ierr))
  PetscCallA(VecDestroy(state, ierr))
  PetscCallA(DMDestroy(da, ierr))
  PetscCallA(PetscFinalize(ierr))
end program
