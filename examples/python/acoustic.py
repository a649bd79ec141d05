"""An acoustic wave on a staggered grid, with two layers, a point source, absorbing edges and receivers.

The pressures at the receivers go to traces.txt. It is ../acoustic.c in Python; ../acoustic.h describes the model.
"""
from __future__ import annotations

import math
import sys

import numpy
import petsc4py

petsc4py.init(sys.argv)
import tsswept  # noqa: E402 (the options must be read first)
from petsc4py import PETSc  # noqa: E402

NX, NY, STEPS, SPONGE, DT = 96, 80, 600, 16, 0.25
SOURCE, RECEIVERS = (44, 24), [(24, 24), (68, 24), (50, 56)]
P, VX, VY = range(3)
BUOYANCY, MODULUS, DAMPING = range(3)


def medium_at(i: int, j: int) -> tuple[float, float, float]:
    x, y = (max(0, SPONGE - min(n, size - 1 - n)) / SPONGE for n, size in ((i, NX), (j, NY)))
    buoyancy, modulus = (1.0, 1.0) if j < NY // 2 else (0.5, 8.0)
    return buoyancy, modulus, math.exp(-0.6 * DT * (x * x + y * y))


def wavelet(time: float) -> float:
    phase = math.pi * (time - 20) / 16
    return (1 - 2 * phase * phase) * math.exp(-phase * phase)


def update_velocity(box: tsswept.Box) -> None:
    u, m = box.input, box.coefficients[0]
    box.output[..., P] = u()[..., P]
    for v, ahead in ((VX, (1, 0)), (VY, (0, 1))):
        buoyancy = (m()[..., BUOYANCY] + m(*ahead)[..., BUOYANCY]) / 2
        gradient = u(*ahead)[..., P] - u()[..., P]
        box.output[..., v] = m()[..., DAMPING] * (u()[..., v] - box.dt * buoyancy * gradient)


def update_pressure(box: tsswept.Box) -> None:
    u, m = box.input, box.coefficients[0]
    i, j = box.indices
    divergence = u()[..., VX] - u(-1, 0)[..., VX] + u()[..., VY] - u(0, -1)[..., VY]
    source = box.dt * wavelet(box.time + box.dt / 2) * ((i == SOURCE[0]) & (j == SOURCE[1]))
    box.output[...] = u()
    box.output[..., P] = m()[..., DAMPING] * (u()[..., P] - box.dt * m()[..., MODULUS] * divergence) + source


def main() -> None:
    da = PETSc.DMDA().create(sizes=(NX, NY), dof=3, boundary_type=("ghosted", "ghosted"), stencil_width=1)
    state, medium = da.createGlobalVec(), da.createGlobalVec()
    ts = PETSc.TS().create()
    ts.setDM(da)
    tsswept.computeInitialValues(ts, medium, medium_at)
    tsswept.addCoefficient(ts, medium)
    tsswept.addSubstep(ts, update_velocity)
    tsswept.addSubstep(ts, update_pressure)
    ts.setTimeStep(DT)
    ts.setMaxSteps(STEPS)
    ts.setFromOptions()

    # A monitor sees every step once, and each point on the rank that owns it.
    (xs, xe), (ys, ye) = da.getRanges()
    traces = numpy.zeros((ts.getMaxSteps() + 1, len(RECEIVERS)), PETSc.ScalarType)

    def record(ts: PETSc.TS, step: int, time: float, solution: PETSc.Vec) -> None:
        u = solution.array_r.reshape(ye - ys, xe - xs, 3)
        for r, (i, j) in enumerate(RECEIVERS):
            if step >= 0 and xs <= i < xe and ys <= j < ye:
                traces[step, r] = u[j - ys, i - xs, P]

    ts.setMonitor(record)
    ts.solve(state)

    # A Vec that lies on the first rank adds up the ranks' parts, which spares the example mpi4py.
    first = PETSc.COMM_WORLD.getRank() == 0
    total = PETSc.Vec().createMPI((traces.size if first else 0, traces.size))
    total.setValues(range(traces.size), traces, addv=True)
    total.assemble()
    if first:
        numpy.savetxt("traces.txt", total.array_r.real.reshape(traces.shape)[:ts.getStepNumber() + 1])


if __name__ == "__main__":
    main()
