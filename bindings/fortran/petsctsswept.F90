! The Fortran interface of petsctsswept.h. docs/languages.md says where it differs from the C interface.
! The subroutines that are only declared here are defined in stubs.c and callbacks.cpp.
#include <petsc/finclude/petscts.h>

module petsctsswept
  use, intrinsic :: iso_c_binding
  use petscts
  implicit none
  private

  character(len=*), parameter, public :: TSSWEPT = 'swept'

  PetscEnum, parameter, public :: TS_SWEPT_SCHEDULE_SWEPT = 0
  PetscEnum, parameter, public :: TS_SWEPT_SCHEDULE_HALO = 1
  PetscEnum, parameter, public :: TS_SWEPT_SCHEDULE_CLASSIC = 2
  PetscEnum, parameter, public :: TS_SWEPT_SCHEDULE_AUTO = 3

  PetscEnum, parameter, public :: TS_SWEPT_RULE_AUTO = 0
  PetscEnum, parameter, public :: TS_SWEPT_RULE_PAPER = 1
  PetscEnum, parameter, public :: TS_SWEPT_RULE_CONE = 2

  PetscEnum, parameter, public :: TS_SWEPT_METHOD_RK = 0
  PetscEnum, parameter, public :: TS_SWEPT_METHOD_SSP = 1
  PetscEnum, parameter, public :: TS_SWEPT_METHOD_EULER = 2
  PetscEnum, parameter, public :: TS_SWEPT_METHOD_RKC = 3
  PetscEnum, parameter, public :: TS_SWEPT_METHOD_RKL = 4

  PetscEnum, parameter, public :: TS_SWEPT_CHECK_NONE = 0
  PetscEnum, parameter, public :: TS_SWEPT_CHECK_SAMPLED = 1
  PetscEnum, parameter, public :: TS_SWEPT_CHECK_START = TS_SWEPT_CHECK_SAMPLED
  PetscEnum, parameter, public :: TS_SWEPT_CHECK_ALWAYS = 2

  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_LEVELS = 0
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_POINTS = 1
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_CALLS = 2
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_EXCHANGES = 3
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_MESSAGES = 4
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_BYTES = 5
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_DELIVERIES = 6
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_REDUCTIONS = 7
  PetscEnum, parameter, public :: TS_SWEPT_COUNTER_PROBES = 8

  ! One substep's work on one box. The members are those of the C struct and of its grid.
  type, bind(C), public :: TSSweptBox
    PetscInt :: dim, dof, sw, mx, my, mz, xs, ys, zs, xm, ym, zm
    PetscInt :: step, substep, num_coefficients
    PetscReal :: time, dt
    type(c_ptr), private :: arrays
  end type

  ! This is the struct of box_arrays.h, which also numbers the arrays of a box.
  type, bind(C) :: BoxArray
    type(c_ptr) :: data
    integer(c_int64_t) :: dim, dof, first(3), count(3), row, plane
  end type
  PetscInt, parameter :: BOX_OUTPUT = 0, BOX_INPUT = 1, BOX_COEFFICIENTS = 2

  abstract interface
    subroutine SetEnumFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscEnum, intent(in) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine GetEnumFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscEnum, intent(out) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine SetIntegerFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscInt, intent(in) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine GetIntegerFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscInt, intent(out) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine SetRealFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscReal, intent(in) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine GetRealFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscReal, intent(out) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine SetFlagFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscBool, intent(in) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine GetFlagFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      PetscBool, intent(out) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine SetStringFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      character(len=*), intent(in) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine GetStringFn(ts, value, ierr)
      import
      TS, intent(in) :: ts
      character(len=*), intent(out) :: value
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine SetFileFn(ts, path, interval, ierr)
      import
      TS, intent(in) :: ts
      character(len=*), intent(in) :: path
      PetscInt, intent(in) :: interval
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine GetFileFn(ts, path, interval, ierr)
      import
      TS, intent(in) :: ts
      character(len=*), intent(out) :: path
      PetscInt, intent(out) :: interval
      PetscErrorCode, intent(out) :: ierr
    end subroutine
  end interface

  procedure(SetEnumFn), public :: TSSweptSetSchedule
  procedure(GetEnumFn), public :: TSSweptGetSchedule
  procedure(SetEnumFn), public :: TSSweptSetMethod
  procedure(GetEnumFn), public :: TSSweptGetMethod
  procedure(SetEnumFn), public :: TSSweptSetCheck
  procedure(GetEnumFn), public :: TSSweptGetCheck
  procedure(SetEnumFn), public :: TSSweptSetRule
  procedure(GetEnumFn), public :: TSSweptGetRule
  procedure(SetIntegerFn), public :: TSSweptSetDepth
  procedure(GetIntegerFn), public :: TSSweptGetDepth
  procedure(SetIntegerFn), public :: TSSweptSetMonitorInterval
  procedure(GetIntegerFn), public :: TSSweptGetMonitorInterval
  procedure(SetIntegerFn), public :: TSSweptSetLookahead
  procedure(GetIntegerFn), public :: TSSweptGetLookahead
  procedure(SetIntegerFn), public :: TSSweptSetSubstepValues
  procedure(GetIntegerFn), public :: TSSweptGetSubstepValues
  procedure(SetIntegerFn), public :: TSSweptSetCheckpointKeep
  procedure(GetIntegerFn), public :: TSSweptGetCheckpointKeep
  procedure(SetIntegerFn), public :: TSSweptSetMaxStages
  procedure(GetIntegerFn), public :: TSSweptGetMaxStages
  procedure(SetRealFn), public :: TSSweptSetSpectralRadius
  procedure(GetRealFn), public :: TSSweptGetSpectralRadius
  procedure(SetRealFn), public :: TSSweptSetCFL
  procedure(GetRealFn), public :: TSSweptGetCFL
  procedure(SetRealFn), public :: TSSweptSetTimeout
  procedure(GetRealFn), public :: TSSweptGetTimeout
  procedure(SetRealFn), public :: TSSweptSetProgress
  procedure(GetRealFn), public :: TSSweptGetProgress
  procedure(SetRealFn), public :: TSSweptSetRestartDt
  procedure(GetRealFn), public :: TSSweptGetRestartDt
  procedure(SetRealFn), public :: TSSweptSetSeriesPeriod
  procedure(GetRealFn), public :: TSSweptGetSeriesPeriod
  procedure(SetRealFn), public :: TSSweptSetCheckpointPeriod
  procedure(GetRealFn), public :: TSSweptGetCheckpointPeriod
  procedure(SetRealFn), public :: TSSweptSetWallTime
  procedure(GetRealFn), public :: TSSweptGetWallTime
  procedure(SetFlagFn), public :: TSSweptSetStrict
  procedure(GetFlagFn), public :: TSSweptGetStrict
  procedure(SetFlagFn), public :: TSSweptSetPlainSteps
  procedure(GetFlagFn), public :: TSSweptGetPlainSteps
  procedure(SetFlagFn), public :: TSSweptSetPure
  procedure(GetFlagFn), public :: TSSweptGetPure
  procedure(SetFlagFn), public :: TSSweptSetPassiveHooks
  procedure(GetFlagFn), public :: TSSweptGetPassiveHooks
  procedure(SetFlagFn), public :: TSSweptSetResume
  procedure(GetFlagFn), public :: TSSweptGetResume
  procedure(SetStringFn), public :: TSSweptSetRestart
  procedure(GetStringFn), public :: TSSweptGetRestart
  procedure(SetStringFn), public :: TSSweptSetStopSignal
  procedure(GetStringFn), public :: TSSweptGetStopSignal
  procedure(SetFileFn), public :: TSSweptSetSeries
  procedure(GetFileFn), public :: TSSweptGetSeries
  procedure(SetFileFn), public :: TSSweptSetCheckpoint
  procedure(GetFileFn), public :: TSSweptGetCheckpoint

  public :: TSSweptRegister, TSSweptGetScheduleUsed, TSSweptGetCounter, TSSweptAddCoefficient, TSSweptClearCoefficients
  public :: TSSweptAddSubstep, TSSweptComputeInitialValues, TSSweptGetStagesUsed, TSSweptSetSpectralRadiusFunction
  interface
    subroutine TSSweptRegister(ierr)
      import
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSSweptGetScheduleUsed(ts, schedule, depth, reason, ierr)
      import
      TS, intent(in) :: ts
      PetscEnum, intent(out) :: schedule
      PetscInt, intent(out) :: depth
      character(len=*), intent(out) :: reason
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSSweptGetCounter(ts, counter, count, ierr)
      import
      TS, intent(in) :: ts
      PetscEnum, intent(in) :: counter
      PetscInt64, intent(out) :: count
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSSweptGetStagesUsed(ts, stages, radius, ierr)
      import
      TS, intent(in) :: ts
      PetscInt, intent(out) :: stages
      PetscReal, intent(out) :: radius
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSSweptAddCoefficient(ts, coefficient, ierr)
      import
      TS, intent(in) :: ts
      Vec, intent(in) :: coefficient
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    subroutine TSSweptClearCoefficients(ts, ierr)
      import
      TS, intent(in) :: ts
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! The callbacks are substep(box, ctx, ierr) and destroy(ctx, ierr). The context must outlive the TS.
    ! Without `target`, the compiler may assume that its address is not kept, and leave out later changes to it.
    subroutine TSSweptAddSubstep(ts, substep, ctx, destroy, ierr)
      import
      TS, intent(in) :: ts
      external :: substep, destroy
!GCC$ ATTRIBUTES NO_ARG_CHECK :: ctx
!DEC$ ATTRIBUTES NO_ARG_CHECK :: ctx
      type(*), target :: ctx
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! The callbacks are bound(ts, t, u, radius, ctx, ierr) and destroy(ctx, ierr). The context is kept likewise.
    subroutine TSSweptSetSpectralRadiusFunction(ts, bound, ctx, destroy, ierr)
      import
      TS, intent(in) :: ts
      external :: bound, destroy
!GCC$ ATTRIBUTES NO_ARG_CHECK :: ctx
!DEC$ ATTRIBUTES NO_ARG_CHECK :: ctx
      type(*), target :: ctx
      PetscErrorCode, intent(out) :: ierr
    end subroutine

    ! The callback is initial(i, j, k, values, ctx, ierr).
    subroutine TSSweptComputeInitialValues(ts, u, initial, ctx, ierr)
      import
      TS, intent(in) :: ts
      Vec, intent(in) :: u
      external :: initial
!GCC$ ATTRIBUTES NO_ARG_CHECK :: ctx
!DEC$ ATTRIBUTES NO_ARG_CHECK :: ctx
      type(*) :: ctx
      PetscErrorCode, intent(out) :: ierr
    end subroutine
  end interface

  ! These point an array at the values of a box, with the bounds that DMDAVecGetArray() would give it.
  public :: TSSweptBoxGetInput, TSSweptBoxGetOutput, TSSweptBoxGetCoefficient
  interface TSSweptBoxGetInput
    module procedure getInput1, getInput2, getInput3, getInput4
  end interface
  interface TSSweptBoxGetOutput
    module procedure getOutput1, getOutput2, getOutput3, getOutput4
  end interface
  interface TSSweptBoxGetCoefficient
    module procedure getCoefficient1, getCoefficient2, getCoefficient3, getCoefficient4
  end interface

contains

  ! Points `points(value, i, j, k)` at one array of the box, if an array of `rank` indices can stand for it.
  ! `by_value` says whether the first of those indices counts the values of a point.
  subroutine locate(box, number, rank, points, by_value, ierr)
    type(TSSweptBox), intent(in) :: box
    PetscInt, intent(in) :: number
    integer, intent(in) :: rank
    PetscScalar, pointer, intent(out) :: points(:, :, :, :)
    logical, intent(out) :: by_value
    PetscErrorCode, intent(out) :: ierr
    type(BoxArray), pointer :: arrays(:)
    PetscScalar, pointer :: padded(:, :, :, :)
    character(len=160) :: message

    ierr = 0
    call c_f_pointer(box%arrays, arrays, [BOX_COEFFICIENTS + box%num_coefficients])
    associate (a => arrays(number + 1))
      call c_f_pointer(a%data, padded, [a%dof, a%row/a%dof, a%plane/a%row, a%count(3)])
      points(0:, a%first(1):, a%first(2):, a%first(3):) => padded(:, :a%count(1), :a%count(2), :)
      by_value = rank == a%dim + 1
      if (.not. by_value .and. (rank /= a%dim .or. a%dof /= 1)) then
        write (message, '(4(a, i0))') 'An array of rank ', rank, ' cannot hold ', a%dof, ' values per point in ', &
          a%dim, ' dimensions. Declare it with rank ', a%dim + 1
        ierr = PETSC_ERR_ARG_SIZ
        SETERRQ(PETSC_COMM_SELF, ierr, trim(message))
      end if
    end associate
  end subroutine

  subroutine checkCoefficient(box, n, ierr)
    type(TSSweptBox), intent(in) :: box
    PetscInt, intent(in) :: n
    PetscErrorCode, intent(out) :: ierr
    character(len=160) :: message

    ierr = 0
    if (n >= 0 .and. n < box%num_coefficients) return
    write (message, '(2(a, i0), a)') 'There is no coefficient ', n, ': the TS has ', box%num_coefficients, &
      ', counted from 0. Call TSSweptAddCoefficient()'
    ierr = PETSC_ERR_ARG_OUTOFRANGE
    SETERRQ(PETSC_COMM_SELF, ierr, trim(message))
  end subroutine

  subroutine point1(box, number, array, ierr)
    type(TSSweptBox), intent(in) :: box
    PetscInt, intent(in) :: number
    PetscScalar, pointer, intent(out) :: array(:)
    PetscErrorCode, intent(out) :: ierr
    PetscScalar, pointer :: points(:, :, :, :)
    logical :: by_value

    call locate(box, number, 1, points, by_value, ierr)
    if (ierr /= 0) return
    array(lbound(points, 2):) => points(0, :, 0, 0)
  end subroutine

  subroutine point2(box, number, array, ierr)
    type(TSSweptBox), intent(in) :: box
    PetscInt, intent(in) :: number
    PetscScalar, pointer, intent(out) :: array(:, :)
    PetscErrorCode, intent(out) :: ierr
    PetscScalar, pointer :: points(:, :, :, :)
    logical :: by_value

    call locate(box, number, 2, points, by_value, ierr)
    if (ierr /= 0) return
    if (by_value) array(0:, lbound(points, 2):) => points(:, :, 0, 0)
    if (.not. by_value) array(lbound(points, 2):, lbound(points, 3):) => points(0, :, :, 0)
  end subroutine

  subroutine point3(box, number, array, ierr)
    type(TSSweptBox), intent(in) :: box
    PetscInt, intent(in) :: number
    PetscScalar, pointer, intent(out) :: array(:, :, :)
    PetscErrorCode, intent(out) :: ierr
    PetscScalar, pointer :: points(:, :, :, :)
    logical :: by_value

    call locate(box, number, 3, points, by_value, ierr)
    if (ierr /= 0) return
    if (by_value) array(0:, lbound(points, 2):, lbound(points, 3):) => points(:, :, :, 0)
    if (.not. by_value) array(lbound(points, 2):, lbound(points, 3):, lbound(points, 4):) => points(0, :, :, :)
  end subroutine

  subroutine point4(box, number, array, ierr)
    type(TSSweptBox), intent(in) :: box
    PetscInt, intent(in) :: number
    PetscScalar, pointer, intent(out) :: array(:, :, :, :)
    PetscErrorCode, intent(out) :: ierr
    PetscScalar, pointer :: points(:, :, :, :)
    logical :: by_value

    call locate(box, number, 4, points, by_value, ierr)
    if (ierr /= 0) return
    array => points
  end subroutine

  ! A generic name needs one subroutine for each rank of array, and these differ in nothing else.
#define BOX_GETTER(name, point, shape, number) \
  subroutine name(box, array, ierr); \
    type(TSSweptBox), intent(in) :: box; \
    PetscScalar, pointer, intent(out) :: array shape; \
    PetscErrorCode, intent(out) :: ierr; \
    call point(box, number, array, ierr); \
  end subroutine
#define COEFFICIENT_GETTER(name, point, shape) \
  subroutine name(box, n, array, ierr); \
    type(TSSweptBox), intent(in) :: box; \
    PetscInt, intent(in) :: n; \
    PetscScalar, pointer, intent(out) :: array shape; \
    PetscErrorCode, intent(out) :: ierr; \
    call checkCoefficient(box, n, ierr); \
    if (ierr == 0) call point(box, BOX_COEFFICIENTS + n, array, ierr); \
  end subroutine

  BOX_GETTER(getInput1, point1, (:), BOX_INPUT)
  BOX_GETTER(getInput2, point2, (:, :), BOX_INPUT)
  BOX_GETTER(getInput3, point3, (:, :, :), BOX_INPUT)
  BOX_GETTER(getInput4, point4, (:, :, :, :), BOX_INPUT)
  BOX_GETTER(getOutput1, point1, (:), BOX_OUTPUT)
  BOX_GETTER(getOutput2, point2, (:, :), BOX_OUTPUT)
  BOX_GETTER(getOutput3, point3, (:, :, :), BOX_OUTPUT)
  BOX_GETTER(getOutput4, point4, (:, :, :, :), BOX_OUTPUT)
  COEFFICIENT_GETTER(getCoefficient1, point1, (:))
  COEFFICIENT_GETTER(getCoefficient2, point2, (:, :))
  COEFFICIENT_GETTER(getCoefficient3, point3, (:, :, :))
  COEFFICIENT_GETTER(getCoefficient4, point4, (:, :, :, :))

end module
