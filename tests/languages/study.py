"""A parameter study that drops its solvers, and never destroys them.

It prints the most that were alive at once in its first half, and in its second.
"""
import sys
import weakref

import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402 (the options must be read first)


class Decay:
    def __call__(self, ts, time, state, slope):
        slope.array[:] = -state.array_r


def solve(equation):
    da = PETSc.DMDA().create(sizes=(64,), stencil_width=1)
    state = da.createGlobalVec()
    state.set(1)
    ts = PETSc.TS().create()
    ts.setDM(da)
    ts.setRHSFunction(equation)
    ts.setType(PETSc.TS.Type.EULER)
    ts.setTimeStep(0.01)
    ts.setMaxSteps(2)
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
    ts.setFromOptions()
    ts.solve(state)


def main():
    equations, alive = weakref.WeakSet(), []
    for _ in range(120):
        equations.add(equation := Decay())
        solve(equation)
        alive.append(len(equations))
    PETSc.Sys.Print("alive", max(alive[:60]), max(alive[60:]))


main()
