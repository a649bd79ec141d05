"""Programs that solve again because of the reason with which a solve has ended: a blow-up, an event or a limit."""
import shutil
import unittest

import numpy as np

from harness import ANY, RK, SMALL, DriverTest, contents, frames
from workspace import HAVE_HDF5

END = f"{SMALL} -ts_max_time 2.05 -ts_exact_final_time matchstep -to_the_end -ranks 2 -ask"
BLOWS_UP = "-nan_at 1.25 -ts_error_if_step_fails 0"
SPAN = "-ts_time_span 0,0.3,0.7,1.41,2.05"
PROGRAMS = {
    "event": "-event -event_ends",
    "blow_up": BLOWS_UP,
    "late_blow_up": f"{BLOWS_UP} -damp",  # Single steps are looked at only now and then.
    "span": f"{BLOWS_UP} {SPAN}",
    "late_span": f"{BLOWS_UP} {SPAN} -damp",
    "petscs_span": f"{BLOWS_UP} {SPAN} -stage_hook",
    "chunks": "-chunk 4 -ts_exact_final_time interpolate",
}
AGES = 0, 3


def program(name, files):
    series = f"-ts_swept_series {files}.h5 -ts_swept_series_period 0.25" if HAVE_HDF5 else ""
    return (f"{ANY} {END} {PROGRAMS[name]} {series} -ts_swept_checkpoint {files}.ckpt -ts_swept_resume "
            "-ts_swept_checkpoint_interval 1 -ts_swept_checkpoint_keep 4")


class Retries(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.launch({name: program(name, name) for name in PROGRAMS} | {
            f"{name}_unsaved": program(name, f"{name}_unsaved").split(" -ts_swept_checkpoint")[0] for name in PROGRAMS
        } | {
            "healthy": f"{RK} {END} {SPAN} -ts_dt 0.01",
            "hidden": f"{ANY} {SMALL} -ranks 2 -ts_max_time 2 -nan_at 0.35 -event -event_ends",
            "stabilised": f"{ANY} {SMALL} -ts_swept_method rkc -ts_adapt_type none -ts_max_time 2 -nan_at 0.5 "
                          "-ts_swept_checkpoint rkc.ckpt",
        })
        for name in PROGRAMS:
            for age in AGES:
                shutil.copy(cls.folder / f"{name}.ckpt{f'.{age}' * (age > 0)}", cls.folder / f"{name}{age}.ckpt")
                if HAVE_HDF5:
                    shutil.copy(cls.folder / f"{name}.h5", cls.folder / f"{name}{age}.h5")
        cls.launch({f"{name}{age}": program(name, f"{name}{age}") for name in PROGRAMS for age in AGES})

    def answers(self, name):
        self.assert_ran(name)
        return (self.folder / f"{name}.answers").read_text().splitlines()[-1]

    def test_a_resumed_program_goes_through_the_same_solves(self):
        for name in PROGRAMS:
            for age in AGES:
                with self.subTest(name, age=age):
                    self.assertEqual(self.answers(f"{name}{age}"), self.answers(name))
                    if HAVE_HDF5:
                        resumed = contents(self.folder / f"{name}{age}.h5")
                        self.assertTrue(resumed == contents(self.folder / f"{name}.h5"))

    def test_the_shorter_step_stays_and_nothing_is_blamed(self):
        for name in "blow_up", "span", "blow_up_unsaved", "span_unsaved":
            result = self.states(name)[-1]
            self.assertGreaterEqual(result.step, 12 + 0.85 / 0.03, name)
            np.testing.assert_allclose(result.values, self.states("healthy")[-1].values, rtol=0, atol=1e-4)
            self.assertNotIn("depends on where the box lies", self.printed[name])

    def test_steps_that_are_discarded_leave_no_trace_in_the_span(self):
        self.assertEqual(self.answers("late_span_unsaved"), self.answers("late_span"))
        self.assertEqual(len(set(self.answers("late_span").split("span ")[1:])), 5)

    @unittest.skipUnless(HAVE_HDF5, "there is no HDF5")
    def test_nor_in_the_series(self):
        for name in "late_blow_up", "late_blow_up_unsaved":
            series = frames(self.folder / f"{name}.h5")
            self.assertEqual([frame.time for frame in series], [0.25 * number for number in range(9)])
            self.assertTrue(np.isfinite([frame.values for frame in series]).all())

    def test_a_terminal_event_hides_no_blow_up(self):
        self.assertIn("NaN or Inf in step 4,", self.logs("hidden")[0]["error"])

    def test_a_stabilised_method_saves_its_last_finite_step(self):
        self.assertRegex(self.logs("stabilised")[0]["error"], "left at step ., which 'rkc.ckpt.last-finite' holds")


if __name__ == "__main__":
    unittest.main()
