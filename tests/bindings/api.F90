! Calls every function of the Fortran module, and holds substeps on arrays of every rank to a plain serial loop.
#include <petsc/finclude/petscts.h>
#include <petsc/finclude/petscdmda.h>
#include "../../examples/fortran/compat.h"
#define EXPECT(condition) if (.not. (condition)) call fail(__LINE__)

module checks
  use petscdmda
  use petscts
  use petsctsswept
  implicit none
  PetscInt, parameter :: one = 1, two = 2, steps = 9, first = 0
  PetscReal, parameter :: dt = 0.125d0

  type Problem
    PetscInt :: dim, dof
    integer :: destroyed = 0
  end type

contains

  subroutine fail(line)
    integer :: line
    print *, 'The expectation failed in line', line
    error stop
  end subroutine

  ! The values have an imaginary part where PETSc's scalars do.
  function sample(c, i, j, k)
    PetscInt :: c, i, j, k
    PetscScalar :: sample
    sample = cmplx(sin(1d0 + c + 2*i + 3*j + 5*k), cos(1d0*i), kind(dt))
  end function

  subroutine initial(i, j, k, values, count, ierr)
    PetscInt :: i, j, k, count, c
    PetscScalar :: values(0:*)
    PetscErrorCode :: ierr
    values(:count - 1) = [(sample(c, i, j, k), c=0, count - 1)]
    ierr = 0
  end subroutine

  ! Each value is mixed with those of the two diagonal neighbours, and with the second value of the coefficient.
  subroutine mix(box, p, ierr)
    type(TSSweptBox) :: box
    type(Problem) :: p
    PetscErrorCode :: ierr
    PetscScalar, pointer :: u1(:), f1(:), u2(:, :), f2(:, :), m2(:, :), u3(:, :, :), f3(:, :, :), m3(:, :, :)
    PetscScalar, pointer :: u4(:, :, :, :), f4(:, :, :, :), m4(:, :, :, :)
    PetscInt :: i, j, k
    PetscReal :: push

    EXPECT(box%dim == p%dim .and. box%dof == p%dof .and. box%sw == 1 .and. box%num_coefficients == 1)
    EXPECT(box%mx == 17 .and. box%my == merge(14, 1, p%dim > 1) .and. box%mz == merge(9, 1, p%dim > 2))
    push = box%time + box%dt*box%step + box%substep
    select case (p%dim + merge(1, 0, p%dof > 1))
    case (1)
      PetscCall(TSSweptBoxGetInput(box, u1, ierr))
      PetscCall(TSSweptBoxGetOutput(box, f1, ierr))
      EXPECT(lbound(u1, 1) == box%xs - 1 .and. ubound(f1, 1) == box%xs + box%xm - 1)
    case (2)
      PetscCall(TSSweptBoxGetInput(box, u2, ierr))
      PetscCall(TSSweptBoxGetOutput(box, f2, ierr))
    case (3)
      PetscCall(TSSweptBoxGetInput(box, u3, ierr))
      PetscCall(TSSweptBoxGetOutput(box, f3, ierr))
    case (4)
      PetscCall(TSSweptBoxGetInput(box, u4, ierr))
      PetscCall(TSSweptBoxGetOutput(box, f4, ierr))
    end select
    if (p%dim == 1) call TSSweptBoxGetCoefficient(box, first, m2, ierr)
    if (p%dim == 2) call TSSweptBoxGetCoefficient(box, first, m3, ierr)
    if (p%dim == 3) call TSSweptBoxGetCoefficient(box, first, m4, ierr)
    CHKERRQ(ierr)
    do k = box%zs, box%zs + box%zm - 1
      do j = box%ys, box%ys + box%ym - 1
        do i = box%xs, box%xs + box%xm - 1
          select case (10*p%dim + p%dof)
          case (11); f1(i) = (u1(i - 1) - u1(i + 1))/2 + push*m2(1, i + 1)
          case (13); f2(:, i) = (u2(:, i - 1) - u2(:, i + 1))/2 + push*m2(1, i + 1)
          case (21); f2(i, j) = (u2(i - 1, j - 1) - u2(i + 1, j + 1))/2 + push*m3(1, i + 1, j)
          case (23); f3(:, i, j) = (u3(:, i - 1, j - 1) - u3(:, i + 1, j + 1))/2 + push*m3(1, i + 1, j)
          case (31); f3(i, j, k) = (u3(i - 1, j - 1, k - 1) - u3(i + 1, j + 1, k + 1))/2 + push*m4(1, i + 1, j, k)
          case (33)
            f4(:, i, j, k) = (u4(:, i - 1, j - 1, k - 1) - u4(:, i + 1, j + 1, k + 1))/2 + push*m4(1, i + 1, j, k)
          end select
        end do
      end do
    end do
  end subroutine

  subroutine count_destruction(p, ierr)
    type(Problem) :: p
    PetscErrorCode :: ierr
    p%destroyed = p%destroyed + 1
    ierr = 0
  end subroutine

  ! Makes one of three mistakes, each of which must come back from TSSolve() as an error.
  subroutine err(box, mistake, ierr)
    type(TSSweptBox) :: box
    integer :: mistake
    PetscErrorCode :: ierr
    PetscScalar, pointer :: line(:), plane(:, :)
    if (mistake == 1) call TSSweptBoxGetInput(box, line, ierr)
    if (mistake == 2) call TSSweptBoxGetCoefficient(box, first, plane, ierr)
    if (mistake == 3) ierr = PETSC_ERR_USER
  end subroutine

  subroutine create(comm, dim, dof, n, da, ts, u)
    integer :: comm
    PetscInt :: dim, dof, n(3)
    DM :: da
    TS :: ts
    Vec :: u
    DMBoundaryType, parameter :: periodic = DM_BOUNDARY_PERIODIC
    PetscErrorCode :: ierr
    n = [17, merge(14, 1, dim > 1), merge(9, 1, dim > 2)]
    PetscCallA(DMDACreate(comm, da, ierr))
    PetscCallA(DMSetDimension(da, dim, ierr))
    PetscCallA(DMDASetSizes(da, n(1), n(2), n(3), ierr))
    PetscCallA(DMDASetBoundaryType(da, periodic, periodic, periodic, ierr))
    PetscCallA(DMDASetDof(da, dof, ierr))
    PetscCallA(DMDASetStencilWidth(da, one, ierr))
    PetscCallA(DMSetUp(da, ierr))
    PetscCallA(DMCreateGlobalVector(da, u, ierr))
    PetscCallA(TSCreate(comm, ts, ierr))
    PetscCallA(TSSetDM(ts, da, ierr))
    PetscCallA(TSSetTimeStep(ts, dt, ierr))
    PetscCallA(TSSetMaxSteps(ts, steps, ierr))
  end subroutine

  subroutine expected_values(i, j, k, values, p, ierr)
    PetscInt :: i, j, k
    PetscScalar :: values(*)
    type(Problem) :: p
    PetscErrorCode :: ierr
    PetscScalar, allocatable, save :: u(:, :, :, :)
    type(Problem), save :: solved = Problem(0, 0)
    if (solved%dim /= p%dim .or. solved%dof /= p%dof) call serial_loop(p, u)
    solved = p
    values(:p%dof) = u(:, i, j, k)
    ierr = 0
  end subroutine

  subroutine serial_loop(p, u)
    type(Problem) :: p
    PetscScalar, allocatable :: u(:, :, :, :), m(:, :, :, :), behind(:, :, :, :), ahead(:, :, :, :)
    PetscInt :: c, i, j, k, step, substep
    integer :: d
    if (allocated(u)) deallocate (u)
    allocate (u(0:p%dof - 1, 0:16, 0:merge(13, 0, p%dim > 1), 0:merge(8, 0, p%dim > 2)))
    allocate (m, mold=u)
    do k = 0, ubound(u, 4); do j = 0, ubound(u, 3); do i = 0, 16; do c = 0, p%dof - 1
      u(c, i, j, k) = sample(c, i, j, k)
      m(c, i, j, k) = sample(one, i, j, k)
    end do; end do; end do; end do
    do step = 0, steps - 1
      do substep = 0, 1
        behind = u
        ahead = u
        do d = 2, 4
          behind = cshift(behind, -1, d)
          ahead = cshift(ahead, 1, d)
        end do
        u(:, :, :, :) = (behind - ahead)/2 + (2*dt*step + substep)*cshift(m, 1, 2)
      end do
    end do
  end subroutine

  subroutine check_substeps(dim, dof)
    PetscInt :: dim, dof, n(3), depth
    type(Problem), target :: p
    DM :: da, coefficient_da
    TS :: ts
    Vec :: u, coefficient, expected
    PetscEnum :: schedule
    PetscInt64 :: levels
    PetscReal :: size, gap
    PetscScalar, parameter :: minus_one = -1
    character(len=80) :: reason
    PetscErrorCode :: ierr

    p = Problem(dim, dof)
    call create(PETSC_COMM_WORLD, dim, dof, n, da, ts, u)
    PetscCallA(DMDACreateCompatibleDMDA(da, two, coefficient_da, ierr))
    PetscCallA(DMCreateGlobalVector(coefficient_da, coefficient, ierr))
    PetscCallA(TSSweptComputeInitialValues(ts, u, initial, dof, ierr))
    PetscCallA(TSSweptComputeInitialValues(ts, coefficient, initial, two, ierr))
    PetscCallA(TSSweptAddCoefficient(ts, u, ierr))
    PetscCallA(TSSweptClearCoefficients(ts, ierr))
    PetscCallA(TSSweptAddCoefficient(ts, coefficient, ierr))
    PetscCallA(TSSweptAddSubstep(ts, mix, p, count_destruction, ierr))
    PetscCallA(TSSweptAddSubstep(ts, mix, p, PETSC_NULL_FUNCTION, ierr))
    PetscCallA(TSSolve(ts, u, ierr))

    PetscCallA(TSSweptGetScheduleUsed(ts, schedule, depth, reason, ierr))
    PetscCallA(TSSweptGetCounter(ts, TS_SWEPT_COUNTER_LEVELS, levels, ierr))
    EXPECT(schedule == TS_SWEPT_SCHEDULE_SWEPT .and. depth >= 1 .and. reason == '' .and. levels == 2*steps)
    PetscCallA(VecDuplicate(u, expected, ierr))
    PetscCallA(TSSweptComputeInitialValues(ts, expected, expected_values, p, ierr))
    PetscCallA(VecNorm(expected, NORM_INFINITY, size, ierr))
    PetscCallA(VecAXPY(expected, minus_one, u, ierr))
    PetscCallA(VecNorm(expected, NORM_INFINITY, gap, ierr))
    EXPECT(size > 1 .and. gap < 1d-13*size)

    PetscCallA(TSDestroy(ts, ierr))
    EXPECT(p%destroyed == 1)
    PetscCallA(VecDestroy(expected, ierr))
    PetscCallA(VecDestroy(coefficient, ierr))
    PetscCallA(VecDestroy(u, ierr))
    PetscCallA(DMDestroy(coefficient_da, ierr))
    PetscCallA(DMDestroy(da, ierr))
  end subroutine

  subroutine decay(ts, t, u, f, p, ierr)
    TS :: ts
    PetscReal :: t
    Vec :: u, f
    type(Problem) :: p
    PetscErrorCode :: ierr
    PetscScalar, parameter :: rate = -1
    PetscCall(VecCopy(u, f, ierr))
    PetscCall(VecScale(f, rate, ierr))
  end subroutine

  subroutine bound(ts, t, u, radius, p, ierr)
    TS :: ts
    PetscReal :: t, radius
    Vec :: u
    type(Problem) :: p
    PetscInt :: length
    PetscErrorCode :: ierr
    PetscCall(VecGetSize(u, length, ierr))
    radius = length*p%dof
  end subroutine

  subroutine release(p, ierr)
    type(Problem) :: p
    PetscErrorCode :: ierr
    p%destroyed = p%destroyed + 1
    ierr = 0
  end subroutine

  subroutine check_bound()
    DM :: da
    TS :: ts
    Vec :: u, f
    type(Problem), target :: p
    PetscInt :: n(3), stages
    PetscReal :: radius
    PetscErrorCode :: ierr
    p = Problem(1, 100)
    call create(PETSC_COMM_WORLD, one, one, n, da, ts, u)
    PetscCallA(VecDuplicate(u, f, ierr))
    PetscCallA(TSSetRHSFunction(ts, f, decay, p, ierr))
    PetscCallA(TSSetType(ts, TSSWEPT, ierr))
    PetscCallA(TSSweptSetMethod(ts, TS_SWEPT_METHOD_RKC, ierr))
    PetscCallA(TSSweptSetSpectralRadiusFunction(ts, bound, p, release, ierr))
    PetscCallA(TSSetMaxSteps(ts, one, ierr))
    PetscCallA(TSSolve(ts, u, ierr))
    PetscCallA(TSSweptGetStagesUsed(ts, stages, radius, ierr))
    EXPECT(radius == 1700 .and. stages == ceiling(sqrt(1 + dt*radius/0.653)))
    PetscCallA(TSDestroy(ts, ierr))
    EXPECT(p%destroyed == 1)
    PetscCallA(VecDestroy(u, ierr))
    PetscCallA(VecDestroy(f, ierr))
    PetscCallA(DMDestroy(da, ierr))
  end subroutine

  subroutine check_settings()
    TS :: ts
    PetscEnum :: choice
    PetscInt :: number
    PetscInt, parameter :: large = huge(one) - 1
    PetscReal :: seconds
    PetscBool :: flag
    character(len=20) :: text
    PetscErrorCode :: ierr

    PetscCallA(TSSweptRegister(ierr))
    PetscCallA(TSCreate(PETSC_COMM_WORLD, ts, ierr))
    PetscCallA(TSSetType(ts, TSSWEPT, ierr))
#define ROUND_TRIP(setter, getter, value, variable, equals) \
    call setter(ts, value, ierr); CHKERRA(ierr); call getter(ts, variable, ierr); CHKERRA(ierr); \
    EXPECT(variable equals value)
    ROUND_TRIP(TSSweptSetSchedule, TSSweptGetSchedule, TS_SWEPT_SCHEDULE_HALO, choice, ==)
    ROUND_TRIP(TSSweptSetMethod, TSSweptGetMethod, TS_SWEPT_METHOD_EULER, choice, ==)
    ROUND_TRIP(TSSweptSetCheck, TSSweptGetCheck, TS_SWEPT_CHECK_NONE, choice, ==)
    ROUND_TRIP(TSSweptSetDepth, TSSweptGetDepth, two, number, ==)
    ROUND_TRIP(TSSweptSetMonitorInterval, TSSweptGetMonitorInterval, large, number, ==)
    ROUND_TRIP(TSSweptSetLookahead, TSSweptGetLookahead, steps, number, ==)
    ROUND_TRIP(TSSweptSetSubstepValues, TSSweptGetSubstepValues, two, number, ==)
    ROUND_TRIP(TSSweptSetCFL, TSSweptGetCFL, 2*dt, seconds, ==)
    ROUND_TRIP(TSSweptSetSpectralRadius, TSSweptGetSpectralRadius, 64*dt, seconds, ==)
    ROUND_TRIP(TSSweptSetMaxStages, TSSweptGetMaxStages, steps, number, ==)
    ROUND_TRIP(TSSweptSetTimeout, TSSweptGetTimeout, dt, seconds, ==)
    ROUND_TRIP(TSSweptSetProgress, TSSweptGetProgress, 3*dt, seconds, ==)
    ROUND_TRIP(TSSweptSetStrict, TSSweptGetStrict, PETSC_TRUE, flag, .eqv.)
    ROUND_TRIP(TSSweptSetStrict, TSSweptGetStrict, PETSC_FALSE, flag, .eqv.)
    ROUND_TRIP(TSSweptSetPlainSteps, TSSweptGetPlainSteps, PETSC_FALSE, flag, .eqv.)
    ROUND_TRIP(TSSweptSetPure, TSSweptGetPure, PETSC_TRUE, flag, .eqv.)
    ROUND_TRIP(TSSweptSetPassiveHooks, TSSweptGetPassiveHooks, PETSC_TRUE, flag, .eqv.)
    ROUND_TRIP(TSSweptSetRule, TSSweptGetRule, TS_SWEPT_RULE_CONE, choice, ==)
    ROUND_TRIP(TSSweptSetCheckpointKeep, TSSweptGetCheckpointKeep, two, number, ==)
    ROUND_TRIP(TSSweptSetResume, TSSweptGetResume, PETSC_TRUE, flag, .eqv.)
    ROUND_TRIP(TSSweptSetRestartDt, TSSweptGetRestartDt, 2*dt, seconds, ==)
    ROUND_TRIP(TSSweptSetStopSignal, TSSweptGetStopSignal, 'USR1', text, ==)
    ROUND_TRIP(TSSweptSetSeriesPeriod, TSSweptGetSeriesPeriod, 12*dt, seconds, ==)
    ROUND_TRIP(TSSweptSetCheckpointPeriod, TSSweptGetCheckpointPeriod, 16*dt, seconds, ==)
    ROUND_TRIP(TSSweptSetWallTime, TSSweptGetWallTime, 8000*dt, seconds, ==)
    ROUND_TRIP(TSSweptSetRestart, TSSweptGetRestart, 'old run.ckpt   ', text, ==)
    PetscCallA(TSSweptSetRestart(ts, PETSC_NULL_CHARACTER, ierr))
    PetscCallA(TSSweptGetRestart(ts, text, ierr))
    EXPECT(text == '')
    PetscCallA(TSSweptSetCheckpoint(ts, 'run.ckpt', steps, ierr))
    PetscCallA(TSSweptGetCheckpoint(ts, text, number, ierr))
    EXPECT(text == 'run.ckpt' .and. number == steps)
#if defined(TSSWEPT_HAVE_HDF5)
    PetscCallA(TSSweptSetSeries(ts, 'run.h5', two, ierr))
    PetscCallA(TSSweptGetSeries(ts, text, number, ierr))
    EXPECT(text == 'run.h5' .and. number == two)
#endif
    PetscCallA(TSDestroy(ts, ierr))
  end subroutine

  subroutine check_errors()
    DM :: da
    TS :: ts
    Vec :: u
    PetscInt :: n(3), number
    integer, target :: mistake
    character(len=3) :: short
    PetscErrorCode :: ierr
    PetscErrorCode, parameter :: codes(3) = [PETSC_ERR_ARG_SIZ, PETSC_ERR_ARG_OUTOFRANGE, PETSC_ERR_USER]

    do mistake = 1, 3
      call create(PETSC_COMM_SELF, two, one, n, da, ts, u)
      PetscCallA(TSSweptAddSubstep(ts, err, mistake, PETSC_NULL_FUNCTION, ierr))
      call TSSolve(ts, u, ierr)
      EXPECT(ierr == codes(mistake))
      PetscCallA(TSDestroy(ts, ierr))
      PetscCallA(VecDestroy(u, ierr))
      PetscCallA(DMDestroy(da, ierr))
    end do
    PetscCallA(TSCreate(PETSC_COMM_SELF, ts, ierr))
    PetscCallA(TSSetType(ts, TSSWEPT, ierr))
    PetscCallA(TSSweptSetCheckpoint(ts, 'run.ckpt', steps, ierr))
    call TSSweptGetCheckpoint(ts, short, number, ierr)
    EXPECT(ierr == PETSC_ERR_ARG_SIZ)
    call TSSweptAddSubstep(ts, PETSC_NULL_FUNCTION, 0, PETSC_NULL_FUNCTION, ierr)
    EXPECT(ierr == PETSC_ERR_ARG_NULL)
    PetscCallA(TSDestroy(ts, ierr))
    call TSSweptSetDepth(ts, two, ierr)
    EXPECT(ierr == PETSC_ERR_ARG_NULL)
  end subroutine

end module

program api
  use, intrinsic :: iso_c_binding
  use checks
  implicit none
  PetscInt :: dim, dof
  PetscErrorCode :: ierr

  ! PETSc's default handler would end the job at the first error.
  interface
    integer(c_int) function push_handler(handler, context) bind(C, name='PetscPushErrorHandler')
      import
      type(c_funptr), value :: handler
      type(c_ptr), value :: context
    end function
    subroutine return_handler() bind(C, name='PetscReturnErrorHandler')
    end subroutine
  end interface

  PetscCallA(PetscInitialize(ierr))
  call check_settings()
  call check_bound()
  do dim = 1, 3
    do dof = 1, 3, 2
      call check_substeps(dim, dof)
    end do
  end do
  EXPECT(push_handler(c_funloc(return_handler), c_null_ptr) == 0)
  call check_errors()
  PetscCallA(PetscFinalize(ierr))
end program
