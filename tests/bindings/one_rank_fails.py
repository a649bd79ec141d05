"""A substep raises on one rank, while the other waits for its messages."""
import tsswept
from api import create
from petsc4py import PETSc


def substep(box):
    box.output = box.input()
    if box.step == 1 and PETSc.COMM_WORLD.getRank() == 1:
        raise KeyError("only here")


da, ts, u = create()
ts.setMaxSteps(100)
tsswept.addSubstep(ts, substep)
ts.solve(u)
