"""Restarts of programs that loop over TSSolve() or TSStep(), against the same programs left unbroken."""
import shutil
import unittest
from pathlib import Path

import numpy as np

from harness import ANY, IS_COMPLEX, SMALL, DriverTest, contents
from workspace import HAVE_HDF5

MATCH = "-ts_exact_final_time matchstep"
STEPS = "-by_steps -ts_exact_final_time stepover"
FSAL = "-ts_rk_type 3bs -ts_adapt_type none"
LOOPS = {
    "plain": MATCH,
    "set_time": f"{MATCH} -set_time",
    "kick": f"{MATCH} -set_time -kick",
    "hook": f"{MATCH} -set_time -damp",
    "cut_steps": f"{MATCH} -ts_dt 0.15",
    "steps": f"{STEPS} -kick",
    "reset_steps": f"{STEPS} -reset_steps -kick",
    "relative_steps": f"{STEPS} -relative -kick",
    "relative_time": f"{MATCH} -relative -kick -ts_dt 0.125",
    "ensemble": f"{MATCH} -ensemble",
    "new_ts": f"{MATCH} -new_ts -set_time -kick",
    "new_ts_ensemble": f"{MATCH} -new_ts -ensemble",
    "fsal": f"{MATCH} {FSAL}",
    "fsal_kick": f"{MATCH} {FSAL} -kick -restart_step",
    "fsal_stale": f"{MATCH} {FSAL} -kick",  # As in TSRK, the next solve begins with a slope from before the kick.
    "interpolated": "-ts_exact_final_time interpolate -ts_dt 0.07 -kick",
}
# With a checkpoint at each step, the one of this age lies in the middle of solve 3, of solve 2, and of solve 1.
AGES = {"third": 3, "second": 13, "first": 23}
MEMBERS = f"{ANY} {SMALL} {MATCH} -ensemble -file_per_solve -ts_swept_resume"


def loop(name, options, solves):
    series = f"-ts_swept_series {name}.h5 -ts_swept_series_interval 4" if HAVE_HDF5 else ""
    return (f"{ANY} {SMALL} {options} -solves {solves} {series} -ts_swept_checkpoint {name}.ckpt "
            "-ts_swept_checkpoint_interval 1 -ts_swept_checkpoint_keep 24")


class Loops(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        runs = {}
        for name, options in LOOPS.items():
            runs[f"{name}_whole"] = loop(f"{name}_whole", options, 4)
            runs[name] = f"{loop(name, options, 3)} -ranks 2"
        by_hand = f"{ANY} {SMALL} -ts_max_steps 20 -call_monitor"
        cls.launch(runs | {
            "steps_whole_by_hand": f"{by_hand} -step_loop 20",
            "members": f"{MEMBERS} -solves 3",
            "members_rest": f"{MEMBERS} -solves 4",
            "by_hand": f"{by_hand} -step_loop 20 -ts_swept_checkpoint hand.ckpt -ts_swept_checkpoint_interval 12 "
                       "-ts_swept_checkpoint_keep 2",
        })

        cls.restarts, runs = {}, {}
        for name, options in LOOPS.items():
            for place, age in (AGES | {"end": 0}).items():
                rest = f"{name}_{place}"
                saved = cls.folder / (f"{name}.ckpt.{age}" if age else f"{name}.ckpt")
                if not saved.exists():
                    continue
                shutil.copy(saved, cls.folder / f"{rest}.ckpt")
                if HAVE_HDF5:
                    shutil.copy(cls.folder / f"{name}.h5", cls.folder / f"{rest}.h5")
                start = f"-ts_swept_restart {saved.name}" if age % 10 == 0 else "-ts_swept_resume"
                runs[rest] = f"{loop(rest, options, 4)} {start} -ranks 2"
                cls.restarts[rest] = f"{name}_whole"

        for name in "version1_loop.ckpt", "version2.ckpt":
            shutil.copy(Path(__file__).with_name(name), cls.folder)
        data = (cls.folder / "version2.ckpt").read_bytes()
        (cls.folder / "flipped.ckpt").write_bytes(data[:-20] + bytes([data[-20] ^ 1]) + data[-19:])
        again = f"{ANY} {SMALL} -ranks 2 -solves 4 -ts_swept_restart"
        cls.launch(runs | {
            "old": f"{again} version1_loop.ckpt {LOOPS['kick']}",
            "second": f"{again} version2.ckpt {LOOPS['kick']}",
            "one_solve": f"{ANY} {SMALL} {MATCH} -ts_max_time 4 -ts_swept_restart plain.ckpt",
            "other_ends": f"{again} kick.ckpt {MATCH} -kick -stretch",
            "other_ensemble": f"{again} ensemble.ckpt {MATCH} -stretch",
            "stale_slope": f"{again} version2.ckpt {MATCH} {FSAL} -kick",
            "flipped": f"{again} flipped.ckpt {LOOPS['kick']}",
            "counted": f"{by_hand} -step_loop 20 -from_present -ts_swept_restart hand.ckpt.1",
            "miscounted": f"{by_hand} -step_loop 20 -ts_swept_restart hand.ckpt.1",
        })

    def test_the_result_and_the_series_are_those_of_the_unbroken_run(self):
        self.assertEqual(len(self.restarts), 4 * len(LOOPS) - 1)  # "cut_steps" has too few steps for the oldest.
        for name, whole in self.restarts.items():
            with self.subTest(name):
                self.assert_identical(self.states(name)[-1], self.states(whole)[-1])
                self.assertEqual(self.printed[name].count("TSSWEPT restarts from"), 1)
                self.assertNotIn("Warning", self.printed[name])
                if HAVE_HDF5:
                    self.assertTrue(contents(self.folder / f"{name}.h5") == contents(self.folder / f"{whole}.h5"))

    def test_the_run_says_what_becomes_of_the_earlier_solves(self):
        self.assertRegex(self.printed["kick_end"], "takes no step in the solves before .* step 30, time 3 of solve 3")
        self.assertIn("repeats the solves before", self.printed["ensemble_end"])

    def test_the_files_of_earlier_releases_find_their_solve(self):
        """Each release wrote its file at the end of solve 3 of the loop "kick". Never write them anew."""
        for name in "old", "second":
            if IS_COMPLEX:
                self.assert_refused(name, "64-bit real")
                continue
            found, expected = self.states(name)[-1], self.states("kick_whole")[-1]
            self.assertEqual(found[:2], expected[:2])
            self.assert_close(found.values, expected.values)

    def test_the_record_of_the_solve_is_as_documented(self):
        section = np.fromfile(self.folder / "kick.ckpt", ">i8")[16 + 8 * 6 * 2 * (1 + IS_COMPLEX) + 2:]
        self.assertEqual(tuple(section[:2]), (1, 8))
        trailer, times = section[2:], section[2:].view(">f8")
        self.assertEqual((*trailer[:2], times[3], trailer[4], times[5], times[7]), (3, 0, 1, 20, 2, 3))

    def test_a_single_solve_can_go_on_from_a_loop(self):
        self.assert_close(self.states("one_solve")[-1].values, self.states("plain_whole")[-1].values)

    def test_an_ensemble_with_a_file_for_each_solve_repeats_nothing(self):
        self.assert_identical(self.states("members_rest")[-1], self.states("ensemble_whole")[-1])
        self.assertEqual(self.printed["members_rest"].splitlines(),
                         [f"TSSWEPT restarts from 'member{n}.ckpt' at step 10, time 1, dt 0.1" for n in range(3)])

    def test_a_loop_over_steps_goes_on_from_the_checkpoint(self):
        self.assert_identical(self.states("counted")[-1], self.states("steps_whole_by_hand")[-1])

    def test_what_cannot_give_the_unbroken_result_is_refused(self):
        self.assert_refused("other_ends", "'kick.ckpt'", "changes the solution", "time 3")
        self.assert_refused("other_ensemble", "'ensemble.ckpt'", "time starts again")
        self.assert_refused("stale_slope", "'version2.ckpt'", "64-bit real" if IS_COMPLEX else "TSRestartStep()")
        self.assert_refused("flipped", "'flipped.ckpt'", "64-bit real" if IS_COMPLEX else "trailer fails its checksum")
        self.assert_refused("miscounted", "'hand.ckpt.1'", "TSGetStepNumber()")


if __name__ == "__main__":
    unittest.main()
