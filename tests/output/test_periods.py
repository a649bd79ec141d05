"""Frames and checkpoints by simulated time, against PETSc's stepper at a far shorter dt."""
import unittest

import numpy as np

from harness import ANY, SWEPT, DriverTest, contents, frames

PERIOD, END = 0.23, 3
TO_END = f"-ts_max_time {END} -ts_exact_final_time matchstep"
FIXED = "-ts_adapt_type none"
# Each entry is (options, the most error of a frame). Linear interpolation errs by 4e-3 at the dt of 0.1.
METHODS = {
    "rk4": ("", 3e-5),
    "fsal3": (f"-ts_rk_type 3bs {FIXED}", 1e-4),
    "fehlberg": (f"-ts_rk_type 5f {FIXED}", 3e-5),
    "controlled": ("-ts_rk_type 5dp -ts_rtol 1e-8 -ts_atol 1e-8", 3e-5),
    "ssp": ("-ts_swept_method ssp -ts_ssp_type rk104", 3e-5),
    "rk3": ("-ts_rk_type 3", 6e-4),
    "rkc": ("-ts_swept_method rkc -ts_rtol 1e-6 -ts_atol 1e-6", 2e-4),
}
OTHER_WAYS = {"halo": "-ts_swept_schedule halo", "plain": "-ts_swept_schedule classic", "petsc": "-stage_hook"}


def periodic(name, period=PERIOD):
    return f"-ts_swept_series {name}.h5 -ts_swept_series_period {period}"


class Periods(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        runs = {"reference": f"-ts_type rk -ts_rk_type 5dp {FIXED} -ts_dt 0.01 -ts_max_steps 300 -trace"}
        for name, (options, _) in METHODS.items():
            runs[name] = f"{SWEPT} {options} {TO_END} -ranks 4 {periodic(name)}"
            runs[f"{name}_alone"] = f"{SWEPT} {options} {TO_END} -ranks 4"
        for way, options in OTHER_WAYS.items():
            for name in "rk4", "fsal3", "ssp":
                run = f"{name}_{way}"
                runs[run] = f"{ANY} {METHODS[name][0]} {options} {TO_END} -ranks 2 {periodic(run)}"
        coarse = f"{ANY} -ts_dt 0.1 -ts_exact_final_time stepover {periodic('NAME', 0.02)}"
        cls.launch(runs | {
            "halved": f"{SWEPT} -ts_dt 0.05 {TO_END} {periodic('halved')}",
            "long": f"{SWEPT} -da_grid_x 8 -da_grid_y 6 -ts_dt 0.001 -ts_max_steps 100000 {periodic('long', 0.1)}",
            "on_steps": f"{ANY} -damp -trace -ts_max_steps 30 {periodic('on_steps', 0.5)}",
            "substeps": f"{ANY} -substeps -trace -ts_max_steps 30 -ranks 2 {periodic('substeps', 0.25)}",
            "saved": f"{SWEPT} -ranks 2 -ts_max_steps 12 -ts_swept_checkpoint saved.ckpt "
                     "-ts_swept_checkpoint_period 0.25 -ts_swept_checkpoint_keep 9",
            "coarse": f"{coarse} -ts_max_time 0.53".replace("NAME", "coarse"),
            "short": f"{coarse} -ts_max_time 0.23 -ts_swept_checkpoint short.ckpt".replace("NAME", "short"),
            "extended": f"{coarse} -ts_max_time 0.53 -ts_swept_restart short.ckpt".replace("NAME", "short"),
            "loop": f"{ANY} -ts_exact_final_time matchstep -solves 3 {periodic('loop')}",
            "ensemble": f"{ANY} -ts_exact_final_time matchstep -solves 2 -ensemble {periodic('ensemble', 0.4)}",
            "rough": f"{ANY} -ts_swept_method rkc {FIXED} -stiffness 3000 -ts_max_steps 3 {periodic('rough', 0.03)}",
            "absurd": f"{ANY} -ts_max_steps 2 {periodic('absurd', 1e-30)}",
            "negative": f"{ANY} -ts_max_steps 2 {periodic('negative', -1)}",
            "both": f"{ANY} -ts_max_steps 5 {periodic('both')} -ts_swept_series_interval 1 -ts_view",
        })

    def times(self, name):
        return [frame.time for frame in frames(self.folder / f"{name}.h5")]

    def error(self, name):
        self.assert_ran(name)
        self.assertEqual(self.times(name), [k * PERIOD for k in range(14)])
        reference = self.states("reference")
        return max(abs(frame.values - reference[round(100 * frame.time)].values).max()
                   for frame in frames(self.folder / f"{name}.h5"))

    def test_the_frames_are_at_the_multiples_and_as_accurate_as_the_steps(self):
        for name, (_, most) in METHODS.items():
            with self.subTest(name):
                self.assertLess(self.error(name), most)
        self.assertLess(self.error("halved"), self.error("rk4") / 10)

    def test_the_steps_and_the_exchanges_stay_as_they_are(self):
        for name in METHODS:
            self.assert_identical(self.states(name)[-1], self.states(f"{name}_alone")[-1])
        self.assertLess(int(self.logs("rk4")[0]["exchanges"]), 4 * 30 * 0.7)

    def test_any_way_of_stepping_gives_the_same_frames(self):
        for way in OTHER_WAYS:
            for name in "rk4", "fsal3", "ssp":
                with self.subTest(f"{name} {way}"):
                    for found, expected in zip(*(frames(self.folder / f"{run}.h5") for run in (f"{name}_{way}", name)),
                                               strict=True):
                        self.assert_close(found.values, expected.values)

    def test_the_slopes_of_a_rough_field_cause_no_overshoot(self):
        self.assert_ran("rough")
        self.assertTrue(all(0.4 < frame.values.real.min() and frame.values.real.max() < 1.7
                            for frame in frames(self.folder / "rough.h5")))

    def test_nothing_drifts(self):
        self.assertEqual([frame[:2] for frame in frames(self.folder / "long.h5")],
                         [(100 * k, k * 0.1) for k in range(1001)])

    def test_a_frame_on_a_step_is_what_the_monitors_see(self):
        for frame, state in zip(frames(self.folder / "on_steps.h5"), self.states("on_steps")[:-1:5], strict=True):
            self.assertTrue(frame.step == state.step and np.array_equal(frame.values, state.values))

    def test_substeps_and_checkpoints_take_the_first_step_at_or_past_a_multiple(self):
        found, states = frames(self.folder / "substeps.h5"), self.states("substeps")
        self.assertEqual([frame.step for frame in found], [0, 3, 5, 8, 10, 13, 15, 18, 20, 23, 25, 28, 30])
        for frame in found:
            self.assertAlmostEqual(frame.time, states[frame.step].time, 13)
            self.assertTrue(np.array_equal(frame.values, states[frame.step].values))
        self.assert_ran("saved")
        self.assertEqual([np.fromfile(path, ">i8", 10)[9] for path in sorted(self.folder.glob("saved.ckpt*"))],
                         [12, 10, 8, 5, 3])

    def test_frames_beyond_the_final_time_wait_for_the_restart(self):
        self.assert_ran("extended")
        self.assertEqual(self.times("coarse"), [k * 0.02 for k in range(27)])
        self.assertTrue(contents(self.folder / "short.h5") == contents(self.folder / "coarse.h5"))

    def test_several_solves(self):
        self.assertLess(self.error("loop"), METHODS["rk4"][1])
        self.assertEqual(self.times("ensemble"), [0, 0.4, 0.8] * 2)

    def test_what_the_user_is_told(self):
        self.assertIn("frames within one step", self.logs("absurd")[0]["error"])
        self.assert_refused("negative", "-ts_swept_series_period is -1")
        self.assertIn("ignores -ts_swept_series_interval", self.printed["both"])
        self.assertIn("series: both.h5, at the multiples of time 0.23", self.printed["both"])


if __name__ == "__main__":
    unittest.main()
