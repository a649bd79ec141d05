"""The box that a substep is given, as NumPy views of the library's memory."""
from __future__ import annotations

import ctypes
from typing import Any

import numpy
from petsc4py import PETSc

SCALAR = numpy.dtype(PETSc.ScalarType)


def scalars(address: int, count: int) -> numpy.ndarray:
    memory: Any = (ctypes.c_char * (count * SCALAR.itemsize)).from_address(address)
    return numpy.frombuffer(memory, SCALAR)


class BoxArray(ctypes.Structure):
    """This is the struct of box_arrays.h."""
    _fields_ = [("data", ctypes.c_void_p), ("dim", ctypes.c_int64), ("dof", ctypes.c_int64),
                ("first", ctypes.c_int64 * 3), ("count", ctypes.c_int64 * 3),
                ("row", ctypes.c_int64), ("plane", ctypes.c_int64)]

    def view(self) -> numpy.ndarray:
        """The axes are those of DMDA.getVecArray(): x, y, z, and then the values of a point if it has several."""
        shape, strides = self.count[:self.dim], [self.dof, self.row, self.plane][:self.dim]
        if self.dof > 1:
            shape.append(self.dof)
            strides.append(1)
        span = 1 + sum((count - 1) * stride for count, stride in zip(shape, strides))
        return numpy.ndarray(shape, SCALAR, scalars(self.data, span), 0, [SCALAR.itemsize * one for one in strides])


class Neighbourhood:
    """Read-only values around a box. `u(di, dj, dk)` is the box moved by that offset; omitted offsets are 0.

    `array` is the box with a rim of the stencil width on every side.
    """

    def __init__(self, layout: BoxArray, width: int) -> None:
        self.array = layout.view()
        self.array.flags.writeable = False
        self._counts, self._width = layout.count[:layout.dim], width

    def __call__(self, *offsets: int) -> numpy.ndarray:
        width, missing = self._width, len(self._counts) - len(offsets)
        if missing < 0:
            raise IndexError(f"{len(offsets)} offsets are too many for a grid of dimension {len(self._counts)}")
        if any(abs(offset) > width for offset in offsets):
            raise IndexError(f"the offset {offsets} is beyond the stencil width {width}. Widen the DMDA's stencil")
        return self.array[tuple(slice(width + offset, count - width + offset)
                                for offset, count in zip(offsets + (0,) * missing, self._counts))]


class Box:
    """One substep's work on one box of the grid. Its arrays are valid only until the substep returns.

    input, coefficients   a Neighbourhood of the values before the substep, and one of each coefficient
    output                the array for the values after it, all of which must be set
    ranges, sizes         as from DMDA.getRanges(), for the box, and DMDA.getSizes()
    step, substep         both count from 0
    time, dt              the start and the length of the step
    """

    def __init__(self, arrays: int, count: int, sizes: tuple[int, ...], step: int, substep: int, time: float,
                 dt: float) -> None:
        output, *inputs = (BoxArray * count).from_address(arrays)
        width = output.first[0] - inputs[0].first[0]
        self._output = output.view()
        self.input, *self.coefficients = (Neighbourhood(one, width) for one in inputs)
        self.ranges = tuple((output.first[d], output.first[d] + output.count[d]) for d in range(output.dim))
        self.sizes = sizes[:output.dim]
        self.step, self.substep, self.time, self.dt = step, substep, time, dt

    @property
    def output(self) -> numpy.ndarray:
        return self._output

    @output.setter
    def output(self, values: Any) -> None:
        """Copies, since an assignment that only bound the name would lose the result."""
        self._output[...] = values

    @property
    def indices(self) -> tuple[numpy.ndarray, ...]:
        """The global indices of the points: one array per direction, which broadcast against each other."""
        return numpy.ix_(*(numpy.arange(*limits) for limits in self.ranges))
