"""Nothing is overwritten by mistake: not by another member of an ensemble, and not after a mistyped name."""
import shutil
import unittest
from pathlib import Path

from harness import ANY, IS_COMPLEX, SMALL, DriverTest, contents
from workspace import HAVE_HDF5

MEMBERS = "", "_second", "_third"


def job(name, steps, checkpoint=None):
    series = f"-ts_swept_series {name}.h5" if HAVE_HDF5 else ""
    return (f"{ANY} {SMALL} -ts_max_steps {steps} {series} -ts_swept_checkpoint {checkpoint or name}.ckpt "
            "-ts_swept_resume")


class Ensembles(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        shutil.copy(Path(__file__).with_name("version1.ckpt"), cls.folder / "old.ckpt")
        plain = f"{ANY} {SMALL} -ts_max_steps 20"
        cls.launch({
            "whole": f"{job('whole', 20)} -members 3",
            "part": f"{job('part', 8)} -members 3",
            "pairs": f"{job('pairs', 8)} -members 2 -ranks 2",
            "spin_up": f"{ANY} {SMALL} -ts_max_steps 8 -ts_swept_checkpoint spin_up.ckpt",
            "named": f"{ANY} {SMALL} -members 2 -solves 1 -file_per_solve",
            "prefixed": f"{SMALL} -members 2 -prefix -p_ts_type swept -p_ts_max_steps 3 -p_ts_swept_checkpoint p.ckpt",
            "typo": job("typo", 8),
            "seeded": f"{job('seeded', 12)} -ts_swept_restart spin_up.ckpt",
            "blown": f"{job('blown', 20)} -members 2 -nan_at 1.25",
        })
        cls.before = {path.name: path.read_bytes() for path in cls.folder.glob("*.h5")}
        cls.launch({
            "rest": f"{job('part', 20)} -members 3",
            "pairs_rest": f"{plain} -members 2 -ranks 2 -ts_swept_restart pairs.ckpt",
            "regrouped": f"{plain} -members 2 -ts_swept_restart pairs.ckpt",
            "joined": f"{job('part', 20)} -members 2 -ranks 2",
            "calm": f"{plain} -members 2 -ts_swept_restart blown.ckpt.last-finite",
            "seeded_mistyped": f"{job('seeded', 9, checkpoint='sedeed')} -ts_swept_restart spin_up.ckpt",
            "common": f"{plain} -members 2 -ts_swept_restart spin_up.ckpt",
            "old": f"{plain} -members 2 -idle_first -ts_swept_checkpoint old.ckpt -ts_swept_resume",
            "mistyped": job("typo", 3, checkpoint="tpyo"),
        })
        cls.launch({"again": job("typo", 2, checkpoint="tyop"), "fewer": f"{job('pairs', 8)} -members 2"})

    def test_each_member_resumes_from_its_own_checkpoint(self):
        self.assertEqual(len({self.states(f"whole{member}")[-1].values.tobytes() for member in MEMBERS}), 3)
        for member in MEMBERS:
            self.assert_identical(self.states(f"rest{member}")[-1], self.states(f"whole{member}")[-1])
        for member in MEMBERS[:2]:
            self.assert_identical(self.states(f"pairs_rest{member}")[-1], self.states(f"whole{member}")[-1])
            self.assert_identical(self.states(f"calm{member}")[-1], self.states(f"whole{member}")[-1])
        self.assertIn("restarts from 'part-rank2.ckpt' at step 8", "".join(self.printed.values()))
        self.assertEqual(sorted(path.name for path in self.folder.glob("pairs*.ckpt")),
                         ["pairs-ranks2-3.ckpt", "pairs.ckpt"])

    @unittest.skipUnless(HAVE_HDF5, "there is no HDF5")
    def test_each_member_has_its_own_series(self):
        series = [contents(self.folder / f"whole{tag}.h5") for tag in ("", "-rank1", "-rank2")]
        self.assertEqual(len({one["fields/field0"] for one in series}), 3)
        self.assertTrue([contents(self.folder / f"part{tag}.h5") for tag in ("", "-rank1", "-rank2")] == series)

    def test_all_members_may_start_from_one_file(self):
        self.assert_identical(self.states("common_second")[-1], self.states("whole")[-1])

    @unittest.skipIf(IS_COMPLEX, "the file holds real numbers")
    def test_a_ts_without_the_first_rank_resumes_from_its_file_of_an_earlier_release(self):
        self.assert_close(self.states("old_second")[-1].values, self.states("whole")[-1].values)

    def test_no_member_starts_from_the_file_of_another(self):
        for name in "regrouped_second", "fewer_second":
            self.assert_refused(name, "'pairs-rank1.ckpt'", "'pairs-ranks2-3.ckpt'")
        self.assertIn("there is 'part-rank1.ckpt'", self.logs("joined")[0]["error"])

    def test_a_name_that_the_program_gives_to_all_is_refused(self):
        for name in "named", "prefixed":
            errors = [self.logs(name + member)[0].get("error", "") for member in MEMBERS[:2]]
            self.assertRegex("".join(errors), "other ranks have written it|another run is writing it")

    @unittest.skipUnless(HAVE_HDF5, "there is no HDF5")
    def test_a_mistyped_checkpoint_costs_no_series(self):
        for name, series in ("mistyped", "typo.h5"), ("seeded_mistyped", "seeded.h5"):
            self.assertTrue((self.folder / f"{series}.old").read_bytes() == self.before[series])
            self.assertRegex(self.printed[name], f"Warning: TSSWEPT finds no checkpoint .* '{series}.old'")
        self.assertEqual([len(contents(self.folder / name)["step"]) // 8 for name in ("typo.h5.old.1", "typo.h5")],
                         [4, 3])
        self.assertNotIn("Warning", self.printed["typo"])


if __name__ == "__main__":
    unittest.main()
