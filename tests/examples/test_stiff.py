"""examples/stiff.c under the stabilised methods."""
import re
import unittest

from workspace import BUILD, LIBRARY, Workspace, quote

SWEPT = f"-dll_append {quote(LIBRARY)} -ts_type swept -ts_swept_strict -ts_view -ts_swept_method"
# SUNDIALS 7.9's RKC needs these evaluations and has these errors, by bench/stiff_sundials.c.
PEER = {"forced": (8233, 2.7e-6), "phases": (636, 1.7e-4), "porous": (687, 2.9e-5)}


class Stiff(Workspace):
    def stiff(self, ranks, options):
        """Gives the error. A swept run must sweep."""
        self.output = self.shell(f"mpiexec -n {ranks} {quote(BUILD)}/bin/stiff {options}")
        if "-ts_type swept" in options:
            self.assertIn("schedule: swept\n", self.output)
        return self.number(r"calls \d+ error (\S+)")

    def number(self, pattern):
        return float(re.search(pattern, self.output)[1])

    def test_takes_few_evaluations_for_its_error(self):
        for problem, (evaluations, error) in PEER.items():
            options = f"-pde {problem}"
            if problem != "forced":
                self.stiff(1, f"{options} -ts_type rk -ts_atol 1e-9 -ts_rtol 1e-9 -view_last binary:right.bin")
                options += " -compare right.bin"
            for method in "rkc", "rkl":
                with self.subTest(problem=problem, method=method):
                    self.assertTrue(0 < self.stiff(2, f"{options} {SWEPT} {method}") < 1.3 * error, self.output)
                    self.assertLess(self.number(r"RHS function evaluations=(\d+)"), 1.1 * evaluations)

    def test_a_restart_on_other_ranks_has_the_same_bits(self):
        for problem in "forced", "porous":
            with self.subTest(problem):
                command = f"-pde {problem} -n 96 {SWEPT} rkc"
                self.stiff(1, f"{command} -view_last binary:whole.bin")
                self.stiff(2, f"{command} -ts_max_steps 47 -ts_swept_checkpoint part.ckpt")
                self.assertEqual(self.stiff(3, f"{command} -ts_swept_restart part.ckpt -compare whole.bin"), 0)


if __name__ == "__main__":
    unittest.main()
