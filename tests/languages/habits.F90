! Diffusion between walls, written with the habits of Fortran programs. It solves each case in 1 to 3 dimensions.
! usage: habits -case <name>,<name>,... [PETSc's options]
! A case that ends in Mended has followed the remedy of the warning or the error for the case of that name.
#include <petsc/finclude/petscts.h>
#include <petsc/finclude/petscdmda.h>
#include "../../examples/fortran/compat.h"

module habits
  use petscdmda
  use petscts
  implicit none
  PetscReal, parameter :: late = 0.61d0
  PetscScalar, parameter :: zero = 0, unit = 1
  character(len=32) :: habit
  integer :: note
  DM :: da
  Vec :: coefficient, ghosted, kept_local, kept_global
  PetscScalar, allocatable :: block_array(:), noted(:), flux(:, :, :)
  type :: work_space
    PetscScalar, allocatable :: values(:)
  end type
  type(work_space), pointer :: behind => null()
  logical :: done
  PetscReal :: largest, total, onset
  PetscScalar, pointer :: kept_view(:)
  ! These are the corners of the latest call, without and with the ghost points.
  PetscInt :: dimensions, lo(3), hi(3), glo(3), ghi(3)

contains

  subroutine get_corners(ierr)
    PetscErrorCode :: ierr

    PetscCall(DMDAGetCorners(da, lo(1), lo(2), lo(3), hi(1), hi(2), hi(3), ierr))
    PetscCall(DMDAGetGhostCorners(da, glo(1), glo(2), glo(3), ghi(1), ghi(2), ghi(3), ierr))
    hi = lo + hi - 1
    ghi = glo + ghi - 1
  end subroutine

  subroutine fill(field, wave_number, ierr)
    Vec :: field
    PetscReal :: wave_number
    PetscErrorCode :: ierr
    PetscInt :: i, j, k
    PetscScalar, pointer :: values(:)

    PetscCall(get_corners(ierr))
    PetscCall(VecGetArray(field, values, ierr))
    values = [(((1 + sin(wave_number*(i + 2*j + 3*k))/2, i=lo(1), hi(1)), j=lo(2), hi(2)), k=lo(3), hi(3))]
    PetscCall(VecRestoreArray(field, values, ierr))
  end subroutine

  ! Adds each flux to its own point, or else gives it to the neighbour, which may be a ghost point.
  subroutine add_fluxes(u, conductivity, f)
    PetscScalar, dimension(glo(1):ghi(1), glo(2):ghi(2), glo(3):ghi(3)) :: u, conductivity, f
    PetscInt :: i, j, k, axis, side, p(3)
    PetscScalar :: flux

    f = 0
    do axis = 1, dimensions
      do side = -1, 1, 2
        p = 0
        p(axis) = side
        do k = lo(3), hi(3)
          do j = lo(2), hi(2)
            do i = lo(1), hi(1)
              flux = conductivity(i + p(1), j + p(2), k + p(3))*(u(i + p(1), j + p(2), k + p(3)) - u(i, j, k))/2
              f(i, j, k) = f(i, j, k) + flux
              if (habit == 'Add') f(i + p(1), j + p(2), k + p(3)) = f(i + p(1), j + p(2), k + p(3)) - flux
            end do
          end do
        end do
      end do
    end do
  end subroutine

  subroutine diffuse(source, slope, ierr)
    Vec :: source, slope, local, sums, medium
    PetscErrorCode :: ierr
    PetscScalar, pointer :: u(:), conductivity(:), f(:)
    logical :: has_medium

    PetscCall(get_corners(ierr))
    PetscCall(DMGetLocalVector(da, sums, ierr))
    local = kept_local
    if (habit /= 'Work') then
      PetscCall(DMGetLocalVector(da, local, ierr))
      PetscCall(VecSet(local, zero, ierr))
    end if
    PetscCall(DMGlobalToLocalBegin(da, source, INSERT_VALUES, local, ierr))
    PetscCall(DMGlobalToLocalEnd(da, source, INSERT_VALUES, local, ierr))
    has_medium = index(habit, 'Local') > 0
    medium = ghosted
    if (.not. has_medium) then
      PetscCall(DMGetLocalVector(da, medium, ierr))
      PetscCall(VecSet(medium, unit, ierr))
    end if

    PetscCall(VecGetArrayRead(local, u, ierr))
    PetscCall(VecGetArrayRead(medium, conductivity, ierr))
    PetscCall(VecGetArray(sums, f, ierr))
    call add_fluxes(u, conductivity, f)
    PetscCall(VecRestoreArray(sums, f, ierr))
    PetscCall(VecRestoreArrayRead(medium, conductivity, ierr))
    PetscCall(VecRestoreArrayRead(local, u, ierr))

    PetscCall(VecSet(slope, zero, ierr))
    PetscCall(DMLocalToGlobalBegin(da, sums, merge(ADD_VALUES, INSERT_VALUES, habit == 'Add'), slope, ierr))
    PetscCall(DMLocalToGlobalEnd(da, sums, merge(ADD_VALUES, INSERT_VALUES, habit == 'Add'), slope, ierr))
    PetscCall(DMRestoreLocalVector(da, sums, ierr))
    if (habit /= 'Work') then
      PetscCall(DMRestoreLocalVector(da, local, ierr))
    end if
    if (.not. has_medium) then
      PetscCall(DMRestoreLocalVector(da, medium, ierr))
    end if
  end subroutine

  function copy_communicator() result(error)
    integer :: error, copy

    call MPI_Comm_dup(PETSC_COMM_WORLD, copy, error)
    if (error == 0) call MPI_Comm_free(copy, error)
  end function

  subroutine pass_through_flux(f)
    PetscScalar :: f(lo(1):hi(1), lo(2):hi(2), lo(3):hi(3))

    flux(lo(1):hi(1), lo(2):hi(2), lo(3):hi(3)) = f/2
    f = flux(lo(1):hi(1), lo(2):hi(2), lo(3):hi(3))
  end subroutine

  subroutine report_once(time, state, ierr)
    PetscReal :: time, norm
    Vec :: state
    PetscErrorCode :: ierr

    ierr = 0
    if (time < late .or. done) return
    done = .true.
    PetscCall(VecNorm(state, NORM_2, norm, ierr))
    write (*, '(a, f0.8)') 'report ', norm
  end subroutine

  subroutine right_hand_side(ts, time, state, slope, context, ierr)
    TS :: ts
    PetscReal :: time, top
    Vec :: state, slope
    PetscInt :: context(*), first, last, i, j, k
    PetscErrorCode :: ierr
    PetscScalar, pointer :: f(:)

    PetscCall(diffuse(state, slope, ierr))
    select case (habit)
    case ('Global', 'ChangedGlobal')
      PetscCall(VecPointwiseMult(slope, slope, coefficient, ierr))
    case ('Work')
      PetscCall(VecPointwiseMult(kept_global, state, state, ierr))
      PetscCall(VecAXPY(slope, -unit, kept_global, ierr))
    case ('TwoPass')
      PetscCall(VecAXPBY(kept_global, -unit/4, zero, slope, ierr))
      PetscCall(diffuse(kept_global, slope, ierr))
    case ('LatePrint')
      if (time >= late) write (note, *) copy_communicator()
    case ('LateSource', 'FirstUseMended')
      if (time < late) return
      PetscCall(VecAXPY(slope, unit, coefficient, ierr))
    case ('LateArrayMended', 'LateBoundsMended')
      if (time < late) return
      PetscCall(VecAXPY(slope, unit, kept_global, ierr))
    case ('KeptViewMended')
      PetscCall(VecAXPY(slope, -unit, kept_global, ierr))
    case ('LateReductionMended')
      if (time < late) return
      PetscCall(VecScale(slope, unit/(1 + largest), ierr))
    case ('Speed', 'SpeedPrinted')
      PetscCall(VecNorm(state, NORM_INFINITY, top, ierr))
      PetscCallMPI(MPI_Allreduce(top, largest, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD, ierr))
      if (habit == 'SpeedPrinted' .and. largest > 10) write (note, *) largest
    case ('Flag')
      if (time >= late) done = .true.
    case ('Sum')
      if (time >= late) total = total + sin(time)
    case ('Pulse')
      if (time > onset .and. time < onset + 0.03d0) call VecShift(slope, unit, ierr)
    case ('Flux')
      PetscCall(VecGetArray(slope, f, ierr))
      call pass_through_flux(f)
      PetscCall(VecRestoreArray(slope, f, ierr))
    case ('Shot')
      PetscCall(VecGetArray(slope, f, ierr))
      if (time > late .and. time < late + 0.05d0) f = f + block_array(:size(f))
      PetscCall(VecRestoreArray(slope, f, ierr))
    case ('Declared')
      PetscCall(TSSetCFLTimeLocal(ts, 0.02d0, ierr))
    case ('Range')
      PetscCall(VecGetOwnershipRange(slope, first, last, ierr))
    case ('Report')
      PetscCall(report_once(time, state, ierr))
    case ('LateArray', 'LateBounds', 'LateLog', 'Resized', 'FirstUse', 'FirstUseBehind', 'KeptView', 'LateReduction')
      if (time < late .and. habit /= 'KeptView') return
      PetscCall(VecGetArray(slope, f, ierr))
      if (habit == 'LateArray') f = f + block_array(:size(f))
      if (habit == 'LateBounds') f(:size(block_array)) = f(:size(block_array)) + block_array
      if (habit == 'LateLog') write (note, *) time, f(size(block_array))
      if (habit == 'Resized') then
        noted = f**2
        f = f - noted
      end if
      if (habit == 'FirstUse') then
        if (.not. allocated(noted)) &
          noted = [(((1 + sin(0.7d0*(i + 2*j + 3*k))/2, i=lo(1), hi(1)), j=lo(2), hi(2)), k=lo(3), hi(3))]
        f = f + noted
      end if
      if (habit == 'FirstUseBehind') then
        if (.not. allocated(behind%values)) allocate (behind%values(size(f)))
        behind%values(:size(f)) = f**2
        f = f - behind%values(:size(f))
      end if
      if (habit == 'KeptView') f = f - kept_view(:size(f))
      if (habit == 'LateReduction') then
        top = maxval(abs(f))
        PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, top, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD, ierr))
        f = f/(1 + top)
      end if
      PetscCall(VecRestoreArray(slope, f, ierr))
    end select
  end subroutine

  subroutine set_coefficients(wave_number, ierr)
    PetscReal :: wave_number
    PetscErrorCode :: ierr

    PetscCall(fill(coefficient, wave_number, ierr))
    PetscCall(DMGlobalToLocalBegin(da, coefficient, INSERT_VALUES, ghosted, ierr))
    PetscCall(DMGlobalToLocalEnd(da, coefficient, INSERT_VALUES, ghosted, ierr))
  end subroutine

  subroutine monitor(ts, step, time, state, context, ierr)
    TS :: ts
    PetscInt :: step, context(*)
    PetscReal :: time
    Vec :: state
    PetscErrorCode :: ierr

    ierr = 0
    select case (habit)
    case ('ChangedGlobal', 'ChangedLocal')
      if (mod(step, 7) == 6) call set_coefficients(time, ierr)
    case ('LatePrintMended', 'LateLogMended')
      if (time >= late) write (note, *) copy_communicator(), block_array(size(block_array))
    case ('Speed')
      if (step == 9) call TSSetTimeStep(ts, 0.05d0/largest, ierr)
    case ('Flag')
      if (done) call TSSetTimeStep(ts, 0.03d0/time, ierr)
    case ('Pulse')
      if (step == 9) onset = time + 0.11d0
    case ('ReportMended')
      call report_once(time, state, ierr)
    case ('LateReductionMended')
      call VecNorm(state, NORM_INFINITY, largest, ierr)
    end select
  end subroutine

  subroutine keep_solution(ts, ierr)
    TS :: ts
    Vec :: state
    PetscErrorCode :: ierr

    PetscCall(TSGetSolution(ts, state, ierr))
    PetscCall(VecCopy(state, kept_global, ierr))
  end subroutine

  subroutine set_up(state, ierr)
    PetscInt, parameter :: one = 1, sizes(3, 3) = reshape([97, 1, 1, 41, 30, 1, 14, 27, 29], [3, 3])
    DMBoundaryType :: walls(3)
    Vec :: state
    PetscErrorCode :: ierr
    PetscScalar, pointer :: values(:)

    walls = DM_BOUNDARY_NONE
    walls(:dimensions) = DM_BOUNDARY_GHOSTED
    PetscCall(DMDACreate(PETSC_COMM_WORLD, da, ierr))
    PetscCall(DMSetDimension(da, dimensions, ierr))
    PetscCall(DMDASetSizes(da, sizes(1, dimensions), sizes(2, dimensions), sizes(3, dimensions), ierr))
    PetscCall(DMDASetBoundaryType(da, walls(1), walls(2), walls(3), ierr))
    PetscCall(DMDASetDof(da, one, ierr))
    PetscCall(DMDASetStencilWidth(da, one, ierr))
    PetscCall(DMSetUp(da, ierr))
    PetscCall(DMCreateGlobalVector(da, state, ierr))
    PetscCall(VecDuplicate(state, coefficient, ierr))
    PetscCall(VecDuplicate(state, kept_global, ierr))
    PetscCall(DMCreateLocalVector(da, ghosted, ierr))
    PetscCall(VecDuplicate(ghosted, kept_local, ierr))
    PetscCall(VecSet(ghosted, unit/4, ierr))
    PetscCall(set_coefficients(0.7d0, ierr))
    PetscCall(fill(state, 0.3d0, ierr))
    PetscCall(VecCopy(state, kept_global, ierr))
    PetscCall(VecGetArray(state, values, ierr))
    block_array = values
    done = .false.
    total = 0
    onset = -1
    if (allocated(flux)) deallocate (flux)
    if (habit == 'Flux') allocate (flux(lo(1):hi(1), lo(2):hi(2), lo(3):hi(3)))
    if (allocated(noted)) deallocate (noted)
    if (associated(behind)) deallocate (behind)
    allocate (behind)
    kept_view => values
    PetscCall(VecRestoreArray(state, values, ierr))
  end subroutine

  subroutine solve(ierr)
    PetscInt, parameter :: steps = 24
    PetscErrorCode :: ierr
    TS :: ts
    Vec :: state
    PetscReal :: norm
    PetscScalar :: weighted
    character(len=80) :: line

    write (line, '(3a, i0, a)') 'case ', trim(habit), ' ', dimensions, new_line(line)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, trim(line), ierr))
    PetscCall(set_up(state, ierr))
    PetscCall(TSCreate(PETSC_COMM_WORLD, ts, ierr))
    PetscCall(TSSetDM(ts, da, ierr))
    PetscCall(TSSetRHSFunction(ts, PETSC_NULL_VEC, right_hand_side, PETSC_NULL_INTEGER, ierr))
    if (habit == 'KeptViewMended') then
      PetscCall(TSSetPreStep(ts, keep_solution, ierr))
    else if (index(habit, 'Changed') + index(habit, 'Mended') + index(habit, 'Speed') > 0 .or. &
             habit == 'Flag' .or. habit == 'Pulse') then
      PetscCall(TSMonitorSet(ts, monitor, PETSC_NULL_INTEGER, PETSC_NULL_FUNCTION, ierr))
    end if
    PetscCall(TSSetType(ts, TSRK, ierr))
    PetscCall(TSRKSetType(ts, TSRK4, ierr))
    PetscCall(TSSetTimeStep(ts, 0.05d0, ierr))
    PetscCall(TSSetMaxSteps(ts, steps, ierr))
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER, ierr))
    PetscCall(TSSetFromOptions(ts, ierr))
    PetscCall(TSSolve(ts, state, ierr))

    PetscCall(VecShift(state, unit*total, ierr))
    PetscCall(fill(kept_global, 1.1d0, ierr))
    PetscCall(VecNorm(state, NORM_2, norm, ierr))
    PetscCall(VecDot(state, kept_global, weighted, ierr))
    write (line, '(a, 2es25.16, a)') 'result', norm, dble(weighted), new_line(line)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, trim(line), ierr))
    PetscCall(TSDestroy(ts, ierr))
    PetscCall(VecDestroy(state, ierr))
    PetscCall(VecDestroy(coefficient, ierr))
    PetscCall(VecDestroy(ghosted, ierr))
    PetscCall(VecDestroy(kept_local, ierr))
    PetscCall(VecDestroy(kept_global, ierr))
    PetscCall(DMDestroy(da, ierr))
  end subroutine

end module

program main
  use habits
  implicit none
  character(len=256) :: cases
  PetscBool :: given
  PetscErrorCode :: ierr

  PetscCallA(PetscInitialize(ierr))
  open (newunit=note, status='scratch')
  cases = ''
  PetscCallA(PetscOptionsGetString(PETSC_NULL_OPTIONS, PETSC_NULL_CHARACTER, '-case', cases, given, ierr))
  do while (cases /= '')
    habit = cases(:scan(cases, ', ') - 1)
    cases = cases(scan(cases, ', ') + 1:)
    do dimensions = 1, 3
      PetscCallA(solve(ierr))
    end do
  end do
  PetscCallA(PetscFinalize(ierr))
end program
