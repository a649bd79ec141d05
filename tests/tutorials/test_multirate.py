"""PETSc's multirate TSRK, which TSSWEPT hands to PETSc's stepper. usage: test_multirate.py <multirate/ex5>"""
import sys
import unittest

from workspace import LIBRARY, Workspace, quote


class Multirate(Workspace):
    def test_gives_petscs_solution(self):
        plain = (f"mpiexec -n 2 {quote(sys.argv[1])} -da_grid_x 60 -initial 1 -limit mc -physics_advect_a1 1 "
                 "-physics_advect_a2 2 -ts_dt 0.005 -ts_max_steps 24 -ts_rk_type 2a -ts_adapt_type none")
        _, single_rate = self.solve(f"{plain} -ts_type rk")
        for split in (0, 1):
            with self.subTest(split=split):
                command = f"{plain} -ts_rk_multirate -ts_rk_dtratio 2 -ts_use_splitrhsfunction {split}"
                _, wanted = self.solve(f"{command} -ts_type rk")
                self.assertNotEqual(wanted, single_rate)
                output, found = self.solve(f"{command} -dll_append {quote(LIBRARY)} -ts_type swept")
                self.assertEqual(found, wanted)
                self.assertIn("schedule: classic\n", output)
                self.assertEqual(output.count("Warning: TSSWEPT"), 1, output)
                self.assertRegex(output, "Warning: TSSWEPT.*multirate.*Leave -ts_rk_multirate out")
        output, found = self.solve(f"{plain} -dll_append {quote(LIBRARY)} -ts_type swept")
        self.assertLess(max(abs(a - b) for a, b in zip(found, single_rate)), 1e-13)
        self.assertNotIn("Warning: TSSWEPT", output)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
