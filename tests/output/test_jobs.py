"""What a batch job needs: stops, resumes, older checkpoints, and warnings of output that will not come."""
import signal
import unittest

import numpy as np

from harness import ANY, SMALL, SWEPT, DriverTest, contents
from workspace import HAVE_HDF5

USR1 = f"-ts_swept_stop_signal USR1 -raise {signal.SIGUSR1.value}"
MATCH = "-ts_exact_final_time matchstep"
ADAPTIVE = "-ts_rk_type 3bs -ts_rtol 1e-10 -ts_atol 1e-10 -ts_max_time 4"
TS_CONVERGED_USER = 3
# The ranks meet at steps 0 and 1, and then at most 32 steps later. A signal in the second step is therefore
# met within 35 steps, on a machine of any speed. Each entry is (the program, the request to stop).
STOPS = {
    "boxes": ("-ts_max_steps 90", USR1),
    "term": ("-ts_max_steps 90", f"-ts_swept_stop_signal USR2,TERM -raise {signal.SIGTERM.value}"),
    "handler": ("-ts_max_steps 90", f"-ts_swept_stop_signal HUP -raise {signal.SIGHUP.value} -own_handler"),
    "clock": ("-ts_max_steps 90", "-ts_swept_wall_time 1e-6"),
    "fsal": ("-ts_max_steps 90 -ts_rk_type 5dp -ts_adapt_type none", USR1),
    "petsc": ("-ts_max_steps 90 -stage_hook", USR1),
    "substeps": ("-ts_max_steps 90 -substeps", USR1),
    "monitor": ("-ts_max_steps 90 -shrink_step", USR1),
    "event": ("-ts_max_steps 90 -event", USR1),
    "loop": (f"{MATCH} -solves 9 -set_time -kick", USR1),
    "new_ts": (f"{MATCH} -solves 9 -set_time -kick -new_ts", USR1),
    "ensemble": (f"{MATCH} -solves 9 -ensemble", USR1),
    "by_hand": ("-ts_max_steps 90 -step_loop 90 -from_present -call_monitor", USR1),
}
SAVES = "-ts_swept_checkpoint warned.ckpt"
# Each entry is (options, words of the warning).
WARNINGS = {
    "series_interval": ("-ts_swept_series_interval 1", "ignores -ts_swept_series_interval"),
    "checkpoint_interval": ("-ts_swept_checkpoint_interval 5", "ignores -ts_swept_checkpoint_interval"),
    "keep": ("-ts_swept_checkpoint_keep 2", "ignores -ts_swept_checkpoint_keep"),
    "restart_dt": ("-ts_swept_restart_dt 0.5", "ignores -ts_swept_restart_dt"),
    "unsaved_stop": ("-ts_swept_wall_time 1e6", "will save nothing"),
    "no_monitor": (f"{SAVES} -step_loop 10 -ts_swept_checkpoint_interval 4", "has not written step 4"),
    "no_last_monitor": (f"{SAVES} -step_loop 10", "has not written step 10"),
    "no_end": (f"{SAVES} -step_loop 8 -call_monitor", "has not written step 8"),
    "other_type": (f"{SAVES} -type_after", "no effect: -ts_swept_checkpoint"),
    "ignored_dt": ("-ts_swept_restart kept.ckpt.2 -ts_dt 0.05", "ignores -ts_", " 0.05, and", "_restart_dt"),
}
REFUSED = {
    "no_file": ("-ts_swept_resume", "-ts_swept_resume", "-ts_swept_checkpoint"),
    "damaged": ("-ts_swept_resume -ts_swept_checkpoint damaged.ckpt", "'damaged.ckpt'", "truncated"),
    "older": ("-ts_swept_resume -ts_swept_checkpoint kept.ckpt -ts_swept_restart kept.ckpt.1", "the newer"),
    "kill": ("-ts_swept_stop_signal KILL", "'KILL' is not a signal", "USR1"),
    "no_signal": ("-ts_swept_stop_signal", "-ts_swept_stop_signal needs a value"),
    "past": ("-ts_swept_wall_time -5", "-ts_swept_wall_time is -5"),
    "endless": (f"{MATCH} -solves 20000 -ts_swept_wall_time 1e-6", "keeps asking", "TSGetConvergedReason()"),
}


def job(name, options):
    series = f"-ts_swept_series {name}.h5 -ts_swept_series_interval 25" if HAVE_HDF5 else ""
    return f"{ANY} {options} {series} -ts_swept_checkpoint {name}.ckpt -ts_swept_resume"


class Jobs(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        (cls.folder / "damaged.ckpt").write_text("notes")
        runs = {}
        for name, (program, stop) in (STOPS | {"adaptive": (f"{SMALL} {ADAPTIVE}", USR1)}).items():
            runs[f"{name}_whole"] = f"{job(f'{name}_whole', program)} -ranks 2"
            runs[name] = f"{job(name, program)} {stop} -ranks 3"
            runs[f"{name}_rest"] = f"{job(name, program)} -ranks 2"
        keep = "-ts_swept_checkpoint_interval 2 -ts_swept_checkpoint_keep"
        blow_up = f"{job('blown', '-ts_dt 2.5')} {keep} 9 -ranks 2"
        cls.launch(runs | {
            "finished": job("boxes", STOPS["boxes"][0]),
            "unwatched": f"{SWEPT} {SMALL} -ranks 2 -ts_dt 0.002 -ts_max_steps 2000",
            "watched": f"{SWEPT} {SMALL} -ranks 2 -ts_dt 0.002 -ts_max_steps 2000 -ts_swept_stop_signal USR1",
            "adaptive_watched": f"{job('watched', f'{SMALL} {ADAPTIVE}')} -ranks 2 -ts_swept_wall_time 1e6",
            "kept": f"{job('kept', '-ts_max_steps 9')} {keep} 3",
            "kept_again": f"{job('kept', '-ts_max_steps 9')} {keep} 3",
            "seeded": f"{job('seeded', '-ts_max_steps 12')} -ts_swept_restart kept.ckpt",
            "seeded_again": f"{job('seeded', '-ts_max_steps 15')} -ts_swept_restart kept.ckpt",
            "blown": f"{blow_up} -ts_max_steps 100",
            "last_finite": f"{job('blown', '-ts_dt 2.5').replace('-ts_swept_resume', '')} -ts_max_steps 100 "
                           "-ts_swept_restart blown.ckpt.last-finite",
            "calm": f"{ANY} -ts_max_steps 20 -trace -ts_dt 2.5 -ts_swept_restart kept.ckpt.2 -ts_swept_restart_dt 0.05",
            "quiet": f"{ANY} -ts_max_steps 10 -step_loop 10 -call_monitor {SAVES} -ts_swept_checkpoint_interval 4",
        } | {name: f"{ANY} -ranks 2 -ts_max_steps 10 {case[0]}" for name, case in (WARNINGS | REFUSED).items()})

    def step_of(self, file):
        return np.fromfile(self.folder / file, ">i8", 10)[9]

    def test_all_ranks_stop_with_a_reason_and_a_checkpoint(self):
        for name in *STOPS, "adaptive":
            with self.subTest(name):
                self.assert_ran(name)
                self.assertEqual({int(log["reason"]) for log in self.logs(name)}, {TS_CONVERGED_USER})
                place = self.printed[name].split("TSSWEPT stopped by ")[1].split(" at ")[1].split(", with a check")[0]
                self.assertIn(f"TSSWEPT restarts from '{name}.ckpt' at {place}, dt", self.printed[f"{name}_rest"])
        self.assertIn("stopped by signal TERM", self.printed["term"])
        self.assertIn("stopped by -ts_swept_wall_time at step 1,", self.printed["clock"])
        self.assertEqual([log["handled"] for log in self.logs("handler")], ["0", "0", "1"])
        self.assertIn("takes no more steps after its stop", self.printed["loop"])

    def test_the_same_command_line_completes_the_run(self):
        for name in STOPS:
            with self.subTest(name):
                self.assertNotIn("restarts", self.printed[name])
                self.assert_identical(self.states(f"{name}_rest")[-1], self.states(f"{name}_whole")[-1])
                if HAVE_HDF5:
                    self.assertTrue(contents(self.folder / f"{name}.h5") == contents(self.folder / f"{name}_whole.h5"))
        self.assert_identical(self.states("finished")[-1], self.states("boxes_whole")[-1])

    def test_error_control(self):
        expected = self.states("adaptive_whole")[-1]
        self.assert_identical(self.states("adaptive_watched")[-1], expected)
        self.assertEqual(self.states("adaptive_rest")[-1].time, 4)
        np.testing.assert_allclose(self.states("adaptive_rest")[-1].values, expected.values, rtol=0, atol=1e-4)

    def test_watching_adds_no_collective_per_step(self):
        self.assert_identical(self.states("watched")[-1], self.states("unwatched")[-1])
        added = int(self.logs("watched")[0]["reductions"]) - int(self.logs("unwatched")[0]["reductions"])
        self.assertIn(added, range(3, 400))

    def test_older_checkpoints_are_kept_and_a_finished_run_pushes_none_out(self):
        self.assert_ran("kept_again")
        self.assertEqual([self.step_of(path) for path in sorted(self.folder.glob("kept.ckpt*"))], [9, 8, 6])

    def test_the_checkpoint_comes_before_the_restart_file(self):
        self.assertIn("restarts from 'kept.ckpt' at step 9", self.printed["seeded"])
        self.assertIn("restarts from 'seeded.ckpt' at step 12", self.printed["seeded_again"])

    def test_a_blow_up_leaves_the_earlier_checkpoints(self):
        self.assertIn("NaN or Inf", self.logs("blown")[0]["error"])
        steps = [self.step_of(path) for path in sorted(self.folder.glob("blown.ckpt*"))[:-1]]
        self.assertEqual(steps, list(range(2 * len(steps), 0, -2)))
        self.assertGreater(len(steps), 1)

    def test_it_saves_the_last_finite_step_beside_them(self):
        step = self.step_of("blown.ckpt.last-finite")
        self.assertIn(f"The TS is left at step {step}, which 'blown.ckpt.last-finite' holds",
                      self.logs("blown")[0]["error"])
        self.assertIn(f"NaN or Inf in step {step + 1},", self.logs("last_finite")[0]["error"])

    def test_a_restart_takes_another_step_size(self):
        self.assert_close(np.array([state.time for state in self.states("calm")[:-1]]), np.linspace(0.6, 1.3, 15))
        self.assertIn("at step 6, time 0.6, dt 0.05\n", self.printed["calm"])

    def test_warnings(self):
        for name, (_, *words) in WARNINGS.items():
            with self.subTest(name):
                self.assert_ran(name)
                lines = [line for line in self.printed[name].splitlines() if line.startswith("Warning: TSSWEPT")]
                self.assertEqual(sum(all(word in line for word in words) for line in lines), 1, lines)
        for name in "quiet", "calm", "boxes", "boxes_rest", "loop_rest", "by_hand_rest":
            self.assertNotIn("Warning", self.printed[name], name)

    def test_refusals(self):
        for name, (_, *words) in REFUSED.items():
            with self.subTest(name):
                self.assert_refused(name, *words)


if __name__ == "__main__":
    unittest.main()
