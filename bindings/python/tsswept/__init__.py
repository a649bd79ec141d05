"""The swept time stepper for petsc4py. Importing this module makes the TS type "swept" known.

Each function TSSweptFooBar() of petsctsswept.h is fooBar() here, and returns its results. Call petsc4py.init() before
the import, as for petsc4py.PETSc itself.
"""
from __future__ import annotations

import enum
import os
from ctypes import byref, c_char_p, c_int, c_int64, py_object
from typing import Any, Callable, NamedTuple

from petsc4py import PETSc

from ._box import Box, Neighbourhood  # noqa: F401
from ._library import Int, Real, call, check_same_petsc, get, handle, integer, put, string, wrap
from ._substeps import addSubstep, computeInitialValues  # noqa: F401

TYPE = "swept"


class _Choice(enum.IntEnum):
    """A function that takes one of these also takes its name, as the options do."""

    @classmethod
    def _missing_(cls, value: object) -> _Choice:
        if isinstance(value, str) and value.upper() in cls.__members__:
            return cls[value.upper()]
        raise ValueError(f"{value!r} is no {cls.__name__}. Use one of: {', '.join(cls.__members__).lower()}")

    @classmethod
    def _to_c(cls, value: Any) -> c_int:
        return c_int(cls(value))


class Schedule(_Choice):
    """When the ranks exchange data."""
    SWEPT = 0
    HALO = 1
    CLASSIC = 2
    AUTO = 3


class Rule(_Choice):
    """The variant of the swept schedule."""
    AUTO = 0
    PAPER = 1
    CONE = 2


class Method(_Choice):
    """The family of the method: a PETSc stepper whose answer is given, or a stabilised one."""
    RK = 0
    SSP = 1
    EULER = 2
    RKC = 3
    RKL = 4


class Check(_Choice):
    """How closely the right-hand side is verified."""
    NONE = 0
    SAMPLED = 1
    START = SAMPLED
    ALWAYS = 2


class Counter(_Choice):
    """What getCounter() counts."""
    LEVELS = 0
    POINTS = 1
    CALLS = 2
    EXCHANGES = 3
    MESSAGES = 4
    BYTES = 5
    DELIVERIES = 6
    REDUCTIONS = 7
    PROBES = 8


class ScheduleUsed(NamedTuple):
    schedule: Schedule
    depth: int
    reason: str | None


def register() -> None:
    """Makes the type known to PETSc. The import has done so already."""
    call("Register")


def setSchedule(ts: PETSc.TS, schedule: Schedule | str) -> None:
    """Sets when the ranks exchange data."""
    put("Schedule", ts, Schedule._to_c(schedule))


def getSchedule(ts: PETSc.TS) -> Schedule:
    return Schedule(get("Schedule", ts, c_int))


def setRule(ts: PETSc.TS, rule: Rule | str) -> None:
    """Sets the variant of the swept schedule, for a grid that is split in several directions."""
    put("Rule", ts, Rule._to_c(rule))


def getRule(ts: PETSc.TS) -> Rule:
    return Rule(get("Rule", ts, c_int))


def setDepth(ts: PETSc.TS, depth: int) -> None:
    """Sets the levels per half cycle or halo. PETSc.DECIDE chooses them for speed."""
    put("Depth", ts, integer(depth))


def getDepth(ts: PETSc.TS) -> int:
    return get("Depth", ts, Int)


def setMethod(ts: PETSc.TS, method: Method | str) -> None:
    """Sets the family of the method."""
    put("Method", ts, Method._to_c(method))


def getMethod(ts: PETSc.TS) -> Method:
    return Method(get("Method", ts, c_int))


def setStrict(ts: PETSc.TS, strict: bool) -> None:
    """Makes it an error, not a warning, to fall back to the classic schedule."""
    put("Strict", ts, c_int(bool(strict)))


def getStrict(ts: PETSc.TS) -> bool:
    return bool(get("Strict", ts, c_int))


def setPlainSteps(ts: PETSc.TS, allowed: bool) -> None:
    """Take plain steps where they are measured to be faster, as is the default."""
    put("PlainSteps", ts, c_int(bool(allowed)))


def getPlainSteps(ts: PETSc.TS) -> bool:
    return bool(get("PlainSteps", ts, c_int))


def setCheck(ts: PETSc.TS, check: Check | str) -> None:
    """Sets how closely the right-hand side is verified."""
    put("Check", ts, Check._to_c(check))


def getCheck(ts: PETSc.TS) -> Check:
    return Check(get("Check", ts, c_int))


def setPure(ts: PETSc.TS, pure: bool) -> None:
    """Declares that the right-hand side has no side effects."""
    put("Pure", ts, c_int(bool(pure)))


def getPure(ts: PETSc.TS) -> bool:
    return bool(get("Pure", ts, c_int))


def setCFL(ts: PETSc.TS, number: float) -> None:
    """Keeps dt within this number times the limit that is given to setCFLTimeLocal(); 0 leaves dt alone."""
    put("CFL", ts, Real(number))


def getCFL(ts: PETSc.TS) -> float:
    return get("CFL", ts, Real)


def setCFLTimeLocal(ts: PETSc.TS, limit: float) -> None:
    """Is PETSc's TSSetCFLTimeLocal(), which petsc4py lacks: gives the least limit of the points of this call."""
    call("PythonSetCFLTimeLocal", handle(ts, PETSc.TS), Real(limit))


def setSpectralRadius(ts: PETSc.TS, radius: float) -> None:
    """Gives RKC or RKL a bound on the eigenvalues of the Jacobian; 0 has it estimated."""
    put("SpectralRadius", ts, Real(radius))


def getSpectralRadius(ts: PETSc.TS) -> float:
    return get("SpectralRadius", ts, Real)


def setSpectralRadiusFunction(ts: PETSc.TS, bound: Callable[[PETSc.TS, float, PETSc.Vec], float] | None) -> None:
    """Gives them bound(ts, t, u), which returns such a bound. The largest over the ranks counts."""
    def give(solver: int, time: float, state: int, radius: int) -> None:
        assert bound
        Real.from_address(radius).value = bound(wrap("TS", solver), time, wrap("Vec", state))

    call("PythonSetSpectralRadiusFunction", handle(ts, PETSc.TS), py_object(give) if bound else None)


def setMaxStages(ts: PETSc.TS, stages: int) -> None:
    """Sets the most stages of a step of RKC or RKL. Beyond them dt is cut."""
    put("MaxStages", ts, integer(stages))


def getMaxStages(ts: PETSc.TS) -> int:
    return get("MaxStages", ts, Int)


def getStagesUsed(ts: PETSc.TS) -> tuple[int, float]:
    """Returns the stage count of the last step of RKC or RKL, and the spectral radius behind it."""
    return get("StagesUsed", ts, Int, Real)


def setTimeout(ts: PETSc.TS, seconds: float) -> None:
    """Sets how long a rank that cannot go on alone waits for the others; 0 is no limit."""
    put("Timeout", ts, Real(seconds))


def getTimeout(ts: PETSc.TS) -> float:
    return get("Timeout", ts, Real)


def setMonitorInterval(ts: PETSc.TS, interval: int) -> None:
    """Calls monitors only at the multiples of this step number, and at the last step."""
    put("MonitorInterval", ts, integer(interval))


def getMonitorInterval(ts: PETSc.TS) -> int:
    return get("MonitorInterval", ts, Int)


def setPassiveHooks(ts: PETSc.TS, passive: bool) -> None:
    """Declares that the step hooks change nothing."""
    put("PassiveHooks", ts, c_int(bool(passive)))


def getPassiveHooks(ts: PETSc.TS) -> bool:
    return bool(get("PassiveHooks", ts, c_int))


def setLookahead(ts: PETSc.TS, steps: int) -> None:
    """Sets the most steps that are computed ahead of monitors and error control."""
    put("Lookahead", ts, integer(steps))


def getLookahead(ts: PETSc.TS) -> int:
    return get("Lookahead", ts, Int)


def setSeries(ts: PETSc.TS, path: str | os.PathLike[str] | None, interval: int) -> None:
    """Writes the solution to an HDF5 time series at this interval of steps; None turns that off."""
    put("Series", ts, string(path), integer(interval))


def getSeries(ts: PETSc.TS) -> tuple[str | None, int]:
    return get("Series", ts, c_char_p, Int)


def setSeriesPeriod(ts: PETSc.TS, period: float) -> None:
    """Writes the frames at the multiples of this simulated time."""
    put("SeriesPeriod", ts, Real(period))


def getSeriesPeriod(ts: PETSc.TS) -> float:
    return get("SeriesPeriod", ts, Real)


def setCheckpoint(ts: PETSc.TS, path: str | os.PathLike[str] | None, interval: int) -> None:
    """Writes a checkpoint at this interval of steps, or for 0 at the last step only. None turns that off."""
    put("Checkpoint", ts, string(path), integer(interval))


def getCheckpoint(ts: PETSc.TS) -> tuple[str | None, int]:
    return get("Checkpoint", ts, c_char_p, Int)


def setCheckpointPeriod(ts: PETSc.TS, period: float) -> None:
    """Saves the first step at or past each multiple of this simulated time."""
    put("CheckpointPeriod", ts, Real(period))


def getCheckpointPeriod(ts: PETSc.TS) -> float:
    return get("CheckpointPeriod", ts, Real)


def setRestart(ts: PETSc.TS, path: str | os.PathLike[str] | None) -> None:
    """Starts from a checkpoint; None turns that off."""
    put("Restart", ts, string(path))


def getRestart(ts: PETSc.TS) -> str | None:
    return get("Restart", ts, c_char_p)


def setCheckpointKeep(ts: PETSc.TS, count: int) -> None:
    """Sets how many of the latest checkpoints are kept."""
    put("CheckpointKeep", ts, integer(count))


def getCheckpointKeep(ts: PETSc.TS) -> int:
    return get("CheckpointKeep", ts, Int)


def setResume(ts: PETSc.TS, resume: bool) -> None:
    """Starts from the file of setCheckpoint() if that exists."""
    put("Resume", ts, c_int(bool(resume)))


def getResume(ts: PETSc.TS) -> bool:
    return bool(get("Resume", ts, c_int))


def setRestartDt(ts: PETSc.TS, dt: float) -> None:
    """Sets the step size with which a restart goes on, in place of the checkpoint's."""
    put("RestartDt", ts, Real(dt))


def getRestartDt(ts: PETSc.TS) -> float:
    return get("RestartDt", ts, Real)


def setStopSignal(ts: PETSc.TS, signals: str | None) -> None:
    """Stops with a checkpoint when a rank gets one of these signals, such as "USR1,TERM"."""
    put("StopSignal", ts, string(signals))


def getStopSignal(ts: PETSc.TS) -> str | None:
    return get("StopSignal", ts, c_char_p)


def setWallTime(ts: PETSc.TS, seconds: float) -> None:
    """Stops with a checkpoint this long after the program's start."""
    put("WallTime", ts, Real(seconds))


def getWallTime(ts: PETSc.TS) -> float:
    return get("WallTime", ts, Real)


def setProgress(ts: PETSc.TS, seconds: float) -> None:
    """Prints the progress of a solve at this interval; 0 turns that off."""
    put("Progress", ts, Real(seconds))


def getProgress(ts: PETSc.TS) -> float:
    return get("Progress", ts, Real)


def setSubstepValues(ts: PETSc.TS, values: int) -> None:
    """Sets how many values each point carries from substep to substep. The TS becomes swept."""
    put("SubstepValues", ts, integer(values))


def getSubstepValues(ts: PETSc.TS) -> int:
    return get("SubstepValues", ts, Int)


def getScheduleUsed(ts: PETSc.TS) -> ScheduleUsed:
    """Returns what ran in the last solve, and why if it was not the schedule asked for."""
    schedule, depth, reason = get("ScheduleUsed", ts, c_int, Int, c_char_p)
    return ScheduleUsed(Schedule(schedule), depth, reason)


def getCounter(ts: PETSc.TS, counter: Counter | str) -> int:
    """Returns a count of this rank's work in the last solve."""
    count = c_int64()
    call("GetCounter", handle(ts, PETSc.TS), Counter._to_c(counter), byref(count))
    return count.value


def addCoefficient(ts: PETSc.TS, coefficient: PETSc.Vec) -> None:
    """Registers a Vec that the substeps or the right-hand side read."""
    call("AddCoefficient", handle(ts, PETSc.TS), handle(coefficient, PETSc.Vec))


def clearCoefficients(ts: PETSc.TS) -> None:
    """Forgets all coefficients."""
    call("ClearCoefficients", handle(ts, PETSc.TS))


check_same_petsc()
register()
