"""Loads the C library into petsc4py's PETSc, and calls its functions."""
from __future__ import annotations

import ctypes
import operator
import os
from pathlib import Path
from typing import Any

import numpy
from petsc4py import PETSc

Int: Any = numpy.ctypeslib.as_ctypes_type(numpy.dtype(PETSc.IntType))
Real: Any = numpy.ctypeslib.as_ctypes_type(numpy.dtype(PETSc.RealType))

# Unlike a CDLL, a PyDLL raises the exception that a callback has left.
library = ctypes.PyDLL(str(Path(__file__).resolve().with_name("libtsswept_python.so")))


def check_same_petsc() -> None:
    host = ctypes.CDLL(PETSc.__file__)
    ours, theirs = (ctypes.cast(one.TSRegister, ctypes.c_void_p).value for one in (library, host))
    if ours != theirs:
        raise ImportError(f"tsswept was built for another PETSc than that of {PETSc.__file__}. "
                          "Rebuild it with the PETSC_DIR and PETSC_ARCH of this petsc4py")


def call(name: str, *arguments: Any) -> None:
    """Calls TSSwept<name>()."""
    error = getattr(library, "TSSwept" + name)(*arguments)
    if error:
        raise_error(error)


def c_interface(function: str, result: Any, argument: Any) -> Any:
    """Returns a function of petsc4py's C interface."""
    capsule = getattr(PETSc, "__pyx_capi__")[function]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.PYFUNCTYPE(result, argument)(pointer(capsule, name(capsule)))


def raise_error(code: int) -> None:
    """Only an error that petsc4py's C interface has made is sure to carry PETSc's message."""
    c_interface("PyPetscError_Set", ctypes.c_int, ctypes.c_int)(code)


def wrap(kind: str, address: int) -> Any:
    """Returns a PETSc object of C's as one of petsc4py's."""
    return c_interface(f"PyPetsc{kind}_New", ctypes.py_object, ctypes.c_void_p)(address)


def get(name: str, ts: PETSc.TS, *types: Any) -> Any:
    """Calls TSSweptGet<name>() with a result of each type, and returns the one value or a tuple."""
    results = [kind() for kind in types]
    call("Get" + name, handle(ts, PETSc.TS), *map(ctypes.byref, results))
    values = tuple(os.fsdecode(one.value) if isinstance(one.value, bytes) else one.value for one in results)
    return values if len(values) > 1 else values[0]


def put(name: str, ts: PETSc.TS, *values: Any) -> None:
    """Calls TSSweptSet<name>()."""
    call("Set" + name, handle(ts, PETSc.TS), *values)


def handle(thing: PETSc.Object, kind: type) -> ctypes.c_void_p:
    if not isinstance(thing, kind):
        raise TypeError(f"expected a PETSc.{kind.__name__}, not {type(thing).__name__}")
    address = getattr(thing, "handle")
    if not address:
        raise ValueError(f"the {kind.__name__} has not been created, or has been destroyed")
    return ctypes.c_void_p(address)


def integer(value: int) -> Any:
    converted = Int(operator.index(value))
    if converted.value != value:
        raise OverflowError(f"{value} does not fit a PetscInt")
    return converted


def string(text: str | os.PathLike[str] | None) -> ctypes.c_char_p:
    return ctypes.c_char_p(None if text is None else os.fsencode(text))
