"""Diffusion between walls, written with the habits of petsc4py programs. It solves each case in 1 to 3 dimensions.

usage: habits.py -case <name>,<name>,... [PETSc's options]
A case that ends in Mended has followed the remedy of the warning or the error for the case of that name.
"""
import sys
import types

import numpy
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402 (the options must be read first)

SIZES = [(97,), (41, 30), (14, 27, 29)]
LATE = 0.61
SHARED = types.ModuleType("shared")


def box(ranges):
    return tuple(slice(lo, hi) for lo, hi in ranges)


class Plain:
    """Each subclass adds one habit. The ghost values beyond the walls stay zero."""

    def __init__(self, da):
        self.da = da
        self.state = da.createGlobalVec()
        self.fill(self.state, 0.3)

    def fill(self, vec, wave_number):
        index = numpy.mgrid[box(self.da.getRanges())]
        with self.da.getVecArray(vec) as values:
            values[...] = 1 + 0.5 * numpy.sin(wave_number * sum((d + 1) * i for d, i in enumerate(index)))

    def shifted(self, axis, by):
        return box((lo + by * (d == axis), hi + by * (d == axis)) for d, (lo, hi) in enumerate(self.da.getRanges()))

    def neighbours(self):
        return [self.shifted(axis, by) for axis in range(self.da.dim) for by in (-1, 1)]

    def diffuse(self, source, target, conductivity=None):
        local = self.da.getLocalVec()
        local.zeroEntries()
        self.da.globalToLocal(source, local)
        here = box(self.da.getRanges())
        with self.da.getVecArray(local) as u, self.da.getVecArray(target) as f:
            k = conductivity or (lambda there: 1)
            f[here] = sum(k(there) * (u[there] - u[here]) for there in self.neighbours())
        self.da.restoreLocalVec(local)

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)


class Global(Plain):
    def __init__(self, da):
        super().__init__(da)
        self.coefficient = da.createGlobalVec()
        self.fill(self.coefficient, 0.7)

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        slope.array[:] *= self.coefficient.array_r


class Local(Global):
    def __init__(self, da):
        super().__init__(da)
        self.ghosted = da.createLocalVec()
        self.ghosted.set(0.25)
        da.globalToLocal(self.coefficient, self.ghosted)

    def slope(self, ts, time, state, slope):
        with self.da.getVecArray(self.ghosted) as k:
            self.diffuse(state, slope, lambda there: k[there])


class ChangedGlobal(Global):
    def monitor(self, ts, step, time, state):
        if step % 7 == 6:
            self.fill(self.coefficient, time)


class ChangedLocal(Local):
    def monitor(self, ts, step, time, state):
        if step % 7 == 6:
            self.fill(self.coefficient, time)
            self.da.globalToLocal(self.coefficient, self.ghosted)


class Work(Plain):
    def __init__(self, da):
        super().__init__(da)
        self.local, self.work = da.createLocalVec(), self.state.duplicate()

    def slope(self, ts, time, state, slope):
        self.da.globalToLocal(state, self.local)
        self.work.pointwiseMult(state, state)
        with self.da.getVecArray(self.local) as u, self.da.getVecArray(slope) as f:
            f[...] = sum(u[there] for there in self.neighbours())
        slope.axpy(-2 * self.da.dim, self.work)


class TwoPass(Work):
    def slope(self, ts, time, state, slope):
        self.diffuse(state, self.work)
        self.diffuse(self.work, slope)
        slope.scale(-0.1)


class Add(Work):
    def slope(self, ts, time, state, slope):
        self.local.zeroEntries()
        here = box(self.da.getRanges())
        with self.da.getVecArray(self.local) as f:
            u = state.array_r.reshape(f[here].shape, order="F")
            for there in self.neighbours():
                f[there] += 0.5 * u * u
                f[here] -= 0.5 * u * u
        slope.zeroEntries()
        self.da.localToGlobal(self.local, slope, PETSc.InsertMode.ADD_VALUES)


class LateSource(Global):
    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE:
            slope.axpy(1, self.coefficient)


class LateArray(Global):
    def __init__(self, da):
        super().__init__(da)
        self.source = self.coefficient.array_r.copy()

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE:
            slope.array[:] += self.source


class LateArrayMended(LateSource):
    pass


class Shot(LateArray):
    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if LATE < time < LATE + 0.05:
            slope.array[:] += numpy.resize(self.source, slope.getLocalSize())


class KeptView(Plain):
    def __init__(self, da):
        super().__init__(da)
        self.view = self.state.array

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        slope.array[:] -= numpy.resize(self.view, slope.getLocalSize())


class KeptViewMended(Global):
    def before_step(self, ts):
        ts.getSolution().copy(self.coefficient)

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        slope.axpy(-1, self.coefficient)


class LateNorm(Plain):
    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE:
            slope.axpy(-1 / state.norm(), state)


class LateNormMended(Plain):
    def monitor(self, ts, step, time, state):
        self.norm = state.norm()

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE:
            slope.axpy(-1 / self.norm, state)


class FirstUse(Global):
    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE:
            if not hasattr(self, "source"):
                self.source = numpy.sin(numpy.mgrid[box(self.da.getRanges())][0]).ravel(order="F")
            slope.array[:] += self.source


class FirstUseMended(LateSource):
    def __init__(self, da):
        super().__init__(da)
        self.coefficient.array[:] = numpy.sin(numpy.mgrid[box(self.da.getRanges())][0]).ravel(order="F")


class Owner(Plain):
    """Only a call that has both of two points finds their owner. Otherwise all later calls are wrong alike."""
    mine = None

    def holds(self, index):
        return all(lo <= index < hi for lo, hi in self.da.getRanges())

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE and self.mine is None:
            self.mine = self.holds(0) and self.holds(self.last)
        if self.mine and self.holds(0):
            slope.array[0] += 1

    @property
    def last(self):
        return min(int(sizes[0]) for sizes in self.da.getOwnershipRanges()) - 1


class HarmlessLatch(Plain):
    def __init__(self, da):
        super().__init__(da)
        self.table, self.onsets = None, []

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE and self.table is None:
            self.table = numpy.sin(numpy.arange(5))
            self.onsets.append(time)
        if time > LATE:
            slope.shift(self.table[2])


class Record(Plain):
    def __init__(self, da):
        super().__init__(da)
        self.keeper.largest = 0

    @property
    def keeper(self):
        return self

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        slope.axpy(1, state)
        self.keeper.largest = max(self.keeper.largest, state.array_r.real.max())

    def monitor(self, ts, step, time, state):
        if step % 10 == 9:
            over_ranks = PETSc.Vec().createMPI((1, None))
            over_ranks.array[:] = self.keeper.largest
            ts.setTimeStep(0.07 / over_ranks.max()[1])
            self.keeper.largest = 0


class RecordOfClass(Record):
    @property
    def keeper(self):
        return RecordOfClass


class RecordOfModule(Record):
    @property
    def keeper(self):
        return SHARED


class Flag(Plain):
    raised = False

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        self.raised = self.raised or time > LATE

    def monitor(self, ts, step, time, state):
        if self.raised:
            ts.setTimeStep(0.9 * ts.getTimeStep())


class Sum(Plain):
    """What it has kept goes into the result."""

    def __init__(self, da):
        super().__init__(da)
        self.kept = [0.0]

    def keep(self, value):
        self.kept[0] += value

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        self.keep(float(state.array_r.real.mean()) * (time > LATE))

    def finish(self):
        self.state.shift(1e-3 * sum(self.kept))


class SumInArray(Sum):
    def __init__(self, da):
        super().__init__(da)
        self.kept = numpy.zeros(3)


class Trace(Sum):
    def keep(self, value):
        self.kept.append(value)


class Visited(Sum):
    def __init__(self, da):
        super().__init__(da)
        self.kept = set()

    def keep(self, value):
        self.kept.add(round(value, 4))


class Probe(Plain):
    """The point lies at the edge of a block, and each rank's record goes into its part of the result."""

    def __init__(self, da):
        super().__init__(da)
        self.values = {}
        self.point = [int(sizes[0]) - 1 for sizes in da.getOwnershipRanges()]

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if all(lo <= index < hi for index, (lo, hi) in zip(self.point, self.da.getRanges())):
            with self.da.getVecArray(slope) as f:
                self.values[time] = float(f[tuple(self.point)].real)

    def finish(self):
        self.state.array[:] += len(self.values) + sum(self.values.values())


class Pulse(Plain):
    """It lies between two steps' ends."""
    start = -1.0

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        slope.shift(float(self.start < time < self.start + 0.03))

    def monitor(self, ts, step, time, state):
        if step == 9:
            self.start = time + 0.11


class Speed(Plain):
    speed = 0

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        self.speed = state.max()[1]

    def monitor(self, ts, step, time, state):
        if step == 9:
            ts.setTimeStep(0.05 / self.speed)


class SpeedRecord(Speed):
    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        self.speed = max(self.speed, state.max()[1])


class SpeedPrinted(Speed):
    def slope(self, ts, time, state, slope):
        super().slope(ts, time, state, slope)
        if self.speed > 10:
            print("too fast")


class SpeedInArray(Speed):
    def reduce(self, comm, own):
        result = numpy.zeros(1)
        comm.Allreduce(numpy.array([own]), result)
        return result[0]

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        self.speed = self.reduce(ts.getComm().tompi4py(), abs(state.array_r).sum()) / 1e3

    def monitor(self, ts, step, time, state):
        if step == 9:
            ts.setTimeStep(0.05 / (1 + self.speed))


class SpeedAsObject(SpeedInArray):
    def reduce(self, comm, own):
        return comm.allreduce(own)


class LateSpeedAsObject(Plain):
    """mpi4py sets up at its first reduction on a communicator."""

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE:
            slope.scale(state.getComm().tompi4py().allreduce(state.array_r.min()) / 10)


class Stuck(Plain):
    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        while time > LATE and self.da.dim == 1:
            pass

    def monitor(self, ts, step, time, state):
        if step == 9:
            ts.setMaxSteps(10)


class Report(Plain):
    reported = False

    def slope(self, ts, time, state, slope):
        self.diffuse(state, slope)
        if time > LATE and not self.reported:
            self.reported = True
            PETSc.Sys.Print("report", round(state.norm(), 8), flush=True)


class ReportMended(Plain):
    reported = False

    def monitor(self, ts, step, time, state):
        if time > LATE and not self.reported:
            self.reported = True
            PETSc.Sys.Print("report", round(state.norm(), 8), flush=True)


def solve(name, sizes):
    PETSc.Sys.Print(f"case {name} {len(sizes)}", flush=True)
    da = PETSc.DMDA().create(sizes=sizes, boundary_type=("ghosted",) * len(sizes), stencil_width=1)
    problem = globals()[name](da)
    ts = PETSc.TS().create()
    ts.setDM(da)
    ts.setRHSFunction(problem.slope)
    if hasattr(problem, "monitor"):
        ts.setMonitor(problem.monitor)
    if hasattr(problem, "before_step"):
        ts.setPreStep(problem.before_step)
    ts.setType(PETSc.TS.Type.RK)
    ts.setRKType(PETSc.TS.RKType.RK4)
    ts.setTimeStep(0.05)
    ts.setMaxSteps(24)
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
    ts.setFromOptions()
    ts.solve(problem.state)
    if hasattr(problem, "finish"):
        problem.finish()
    weights = da.createGlobalVec()
    problem.fill(weights, 1.1)
    PETSc.Sys.Print("result", problem.state.norm(), problem.state.dot(weights), flush=True)
    ts.destroy()


if __name__ == "__main__":
    for case in PETSc.Options().getString("case").split(","):
        for grid in SIZES:
            solve(case, grid)
