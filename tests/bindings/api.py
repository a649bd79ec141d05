"""Calls every function of the Python module, and holds substeps to a plain serial loop. Runs on any number of ranks."""
import gc
import itertools
import re
import unittest
import weakref
from pathlib import Path

import numpy
import tsswept
from header import ENUMS, FUNCTIONS
from petsc4py import PETSc

SIZES, STEPS, DT = (17, 14, 9), 9, 0.125


def create(dim=2, dof=1, comm=PETSc.COMM_WORLD):
    da = PETSc.DMDA().create(sizes=SIZES[:dim], dof=dof, boundary_type=("periodic",) * dim, stencil_width=1, comm=comm)
    ts = PETSc.TS().create(comm)
    ts.setDM(da)
    ts.setTimeStep(DT)
    ts.setMaxSteps(STEPS)
    return da, ts, da.createGlobalVec()


def sample(dof):
    def values(i, j=0, k=0):
        wave = numpy.exp(1j * (1 + numpy.arange(dof) + 2 * i + 3 * j + 5 * k))
        return wave if numpy.iscomplexobj(PETSc.ScalarType()) else wave.real
    return values


def on_grid(function, dim):
    return numpy.array([function(*point) for point in numpy.ndindex(SIZES[:dim])]).reshape(*SIZES[:dim], -1)


class Module(unittest.TestCase):
    def test_has_the_whole_header(self):
        for name in FUNCTIONS:
            self.assertTrue(callable(getattr(tsswept, name[7].lower() + name[8:], None)), name)
        for kind, names in ENUMS.items():
            members = {member.name: member.value for member in getattr(tsswept, kind.removeprefix("TSSwept"))}
            self.assertEqual(members, {re.sub("^TS_SWEPT_[A-Z]+_", "", name): n for n, name in enumerate(names)})

    def test_settings(self):
        settings = dict(Schedule=tsswept.Schedule.HALO, Depth=3, Method=tsswept.Method.SSP, Strict=True, Pure=True,
                        PlainSteps=False,
                        Check=tsswept.Check.NONE, Timeout=0.125, MonitorInterval=numpy.iinfo(PETSc.IntType).max - 1,
                        PassiveHooks=True, Lookahead=7, CFL=0.5, SpectralRadius=8.0, MaxStages=30,
                        Progress=2.5, SubstepValues=4, Restart="old run.ckpt",
                        Checkpoint=("run.ckpt", 5), Series=("run.h5", 6), Rule=tsswept.Rule.CONE, CheckpointKeep=3,
                        Resume=True, RestartDt=0.25, StopSignal="USR1", WallTime=1000.0, SeriesPeriod=0.5,
                        CheckpointPeriod=1.5)
        self.assertCountEqual([*settings, "SpectralRadiusFunction"],
                              [name[10:] for name in FUNCTIONS if name.startswith("TSSweptSet")])
        if not PETSc.Sys.hasExternalPackage("hdf5"):
            del settings["Series"]
        ts = PETSc.TS().create()
        ts.setType(tsswept.TYPE)
        for name, value in settings.items():
            self.assertNotEqual(getattr(tsswept, "get" + name)(ts), value)
            getattr(tsswept, "set" + name)(ts, *(value if isinstance(value, tuple) else [value]))
            self.assertEqual(getattr(tsswept, "get" + name)(ts), value)
        tsswept.setSchedule(ts, "auto")
        self.assertIs(tsswept.getSchedule(ts), tsswept.Schedule.AUTO)
        for path, expected in ((Path("a/b"), "a/b"), (None, None)):
            tsswept.setRestart(ts, path)
            self.assertEqual(tsswept.getRestart(ts), expected)
        ts.destroy()

    def test_bad_arguments(self):
        da, ts, u = create(comm=PETSc.COMM_SELF)
        self.assertRaisesRegex(PETSc.Error, "not of type swept", tsswept.getDepth, ts)
        self.assertRaisesRegex(TypeError, "expected a PETSc.TS", tsswept.setDepth, u, 2)
        self.assertRaisesRegex(ValueError, "not been created", tsswept.addCoefficient, ts, PETSc.Vec())
        self.assertRaisesRegex(ValueError, "swept, halo", tsswept.setSchedule, ts, "fast")
        self.assertRaisesRegex(TypeError, "callable", tsswept.addSubstep, ts, None)
        self.assertRaises(OverflowError, tsswept.setDepth, ts, 2 ** 64 + 2)
        self.assertRaises(ZeroDivisionError, tsswept.computeInitialValues, ts, u, lambda i, j: 1 / (i - 3))
        self.assertRaisesRegex(TypeError, "returned None", tsswept.computeInitialValues, ts, u, lambda i, j: None)

    def test_substeps(self):
        for dim, dof in itertools.product((1, 2, 3), (1, 3)):
            da, ts, u = create(dim, dof)
            coefficient = da.duplicate(dof=2).createGlobalVec()
            tsswept.computeInitialValues(ts, u, sample(dof))
            tsswept.computeInitialValues(ts, coefficient, sample(2))
            tsswept.addCoefficient(ts, u)
            tsswept.clearCoefficients(ts)
            tsswept.addCoefficient(ts, coefficient)

            def mix(box, weight, *, shift):
                self.assertEqual(box.sizes, SIZES[:dim])
                force = (box.time + box.dt * box.step + shift * box.substep) * box.coefficients[0](1)[..., 1]
                force = force + numpy.cos(sum((d + 1) * index for d, index in enumerate(box.indices)))
                difference = box.input(*[-1] * dim) - box.input(*[1] * dim)
                box.output = weight * difference + (force[..., None] if dof > 1 else force)

            for _ in range(2):
                tsswept.addSubstep(ts, mix, 0.5, shift=3)
            ts.solve(u)
            schedule, _, reason = tsswept.getScheduleUsed(ts)
            self.assertEqual((schedule, reason), (tsswept.Schedule.SWEPT, None))
            self.assertEqual(tsswept.getCounter(ts, "levels"), 2 * STEPS)

            expected, axes = on_grid(sample(dof), dim), tuple(range(dim))
            medium = numpy.roll(on_grid(sample(2), dim)[..., 1:], -1, 0)
            fixed = on_grid(lambda i, j=0, k=0: numpy.cos(i + 2 * j + 3 * k), dim)
            for step, substep in itertools.product(range(STEPS), range(2)):
                expected = (0.5 * (numpy.roll(expected, 1, axes) - numpy.roll(expected, -1, axes))
                            + (2 * DT * step + 3 * substep) * medium + fixed)
            block = expected[tuple(slice(*limits) for limits in da.getRanges())]
            numpy.testing.assert_allclose(da.getVecArray(u)[:].reshape(block.shape), block, rtol=0, atol=1e-12)
            ts.destroy()

    def test_extra_values(self):
        da, ts, u = create(dim=1)
        tsswept.computeInitialValues(ts, u, sample(1))
        tsswept.setSubstepValues(ts, 2)

        def fetch(box):
            box.output = numpy.stack([box.input()[:, 0], box.input(1)[:, 0]], axis=-1)

        def finish(box):
            box.output = box.input(1)[:, 1:]

        tsswept.addSubstep(ts, fetch)
        tsswept.addSubstep(ts, finish)
        ts.solve(u)
        expected = numpy.roll(on_grid(sample(1), 1).ravel(), -2 * STEPS)
        numpy.testing.assert_array_equal(u.array_r, expected[slice(*da.getRanges()[0])])
        ts.destroy()

    def test_a_stabilised_method_with_a_bound(self):
        da, ts, u = create(dim=1)
        ts.setType(tsswept.TYPE)
        ts.setRHSFunction(lambda ts, t, u, f: f.setArray(-1000 * (u.array_r - 3)))
        ts.setMaxSteps(200)
        u.set(1)
        tsswept.setMethod(ts, "rkl")
        tsswept.setSpectralRadiusFunction(ts, lambda solver, t, state: 1000.0 * (solver == ts and state.min()[1] >= 1))
        ts.solve(u)
        self.assertAlmostEqual(u.min()[1], 3, delta=1e-3)
        self.assertEqual(tsswept.getStagesUsed(ts)[1], 1000)
        tsswept.setSpectralRadiusFunction(ts, lambda *_: 1 / 0)
        ts.setMaxSteps(201)
        with self.assertRaises((ZeroDivisionError, PETSc.Error)):
            ts.solve(u)

    def test_a_cfl_limit(self):
        da, ts, u = create(dim=1)

        def count(box):
            box.output = box.input() + 1
            tsswept.setCFLTimeLocal(ts, DT if box.indices[0].max() < SIZES[0] - 1 else DT / 8)

        tsswept.addSubstep(ts, count)
        tsswept.setCFL(ts, 2)
        ts.solve(u)
        self.assertEqual(tsswept.getScheduleUsed(ts)[0], tsswept.Schedule.SWEPT)
        self.assertEqual(u.max()[1], STEPS)
        self.assertTrue(0.8 * STEPS * DT / 4 < ts.getTime() <= STEPS * DT / 4, ts.getTime())
        ts.destroy()

    def test_mistakes_in_a_substep(self):
        class Trouble(Exception):
            pass

        def late(box):
            box.output = box.input()
            if box.step == 5:
                raise Trouble("at step 5")

        for substep, kind, message in ((late, Trouble, "at step 5"), (lambda box: box.input(2), IndexError, "Widen"),
                                       (lambda box: box.input(0, 0, 0), IndexError, "too many"),
                                       (lambda box: box.input().fill(0), ValueError, "read-only"),
                                       (lambda box: box.input(), TypeError, "Assign its result")):
            da, ts, u = create(comm=PETSc.COMM_SELF)
            tsswept.addSubstep(ts, substep)
            wrapped = PETSc.Sys.getVersion() >= (3, 22, 1)
            with self.assertRaises(PETSc.Error if wrapped else kind) as caught:
                ts.solve(u)
            error = caught.exception.__cause__ if wrapped else caught.exception
            self.assertIsInstance(error, kind)
            self.assertRegex(str(error), message)
            ts.destroy()

    def test_the_ts_holds_its_substep(self):
        def substep(box):
            box.output = 0

        da, ts, u = create(comm=PETSc.COMM_SELF)
        tsswept.addSubstep(ts, substep)
        reference = weakref.ref(substep)
        del substep
        gc.collect()
        self.assertIsNotNone(reference())
        ts.destroy()
        self.assertIsNone(reference())


if __name__ == "__main__":
    unittest.main(failfast=True)
