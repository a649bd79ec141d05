"""The functions that take a Python callback."""
from __future__ import annotations

import ctypes
import sys
from typing import Any, Callable

from petsc4py import PETSc

from ._box import Box, scalars
from ._library import call, handle, library


def abort_if_uncaught() -> None:
    """The other ranks wait for this one's messages, so an ordinary exit would leave the job hanging."""
    report = sys.excepthook

    def report_and_abort(kind: Any, error: Any, traceback: Any) -> None:
        report(kind, error, traceback)
        sys.stdout.flush()
        sys.stderr.flush()
        library.TSSweptPythonAbort()

    if PETSc.COMM_WORLD.getSize() > 1 and getattr(report, "__module__", None) != __name__:
        sys.excepthook = report_and_abort


def addSubstep(ts: PETSc.TS, substep: Callable[..., None], *args: Any, **kwargs: Any) -> None:
    """Appends `substep(box, *args, **kwargs)`, which sets `box.output`, to the time step. The TS becomes swept."""
    if not callable(substep):
        raise TypeError(f"the substep must be callable, not {type(substep).__name__}")

    def apply(*description: Any) -> None:
        try:
            if substep(Box(*description), *args, **kwargs) is not None:
                raise TypeError("a substep must return None. Assign its result to box.output")
        except BaseException:
            abort_if_uncaught()
            raise

    call("PythonAddSubstep", handle(ts, PETSc.TS), ctypes.py_object(apply))


def computeInitialValues(ts: PETSc.TS, u: PETSc.Vec, initial: Callable[..., Any]) -> None:
    """Fills a global Vec from `initial(i)`, `(i, j)` or `(i, j, k)`, which returns the point's values."""
    def fill(point: tuple[int, ...], dim: int, address: int, dof: int) -> None:
        try:
            values = initial(*point[:dim])
            if values is None:
                raise TypeError("the initial function returned None. Return the values of the point")
            scalars(address, dof)[:] = values
        except BaseException:
            abort_if_uncaught()
            raise

    call("PythonComputeInitialValues", handle(ts, PETSc.TS), handle(u, PETSc.Vec), ctypes.py_object(fill))
