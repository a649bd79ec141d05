"""PETSc's ex5adj with its adjoint solve, which TSSWEPT hands to PETSc's stepper. usage: test_adjoint.py <program>"""
import re
import sys
import unittest

from workspace import LIBRARY, Workspace, quote


class Adjoint(Workspace):
    def test_gives_petscs_gradient(self):
        command = (f"mpiexec -n 2 {quote(sys.argv[1])} -implicitform 0 -ts_rk_type 4 -ts_dt 0.5 -ts_max_steps 5 "
                   "-da_grid_x 16 -da_grid_y 16 -ts_trajectory_type memory -ts_adjoint_view_solution")
        swept = f"{command} :swept.m:ascii_matlab -dll_append {quote(LIBRARY)} -ts_type swept"
        self.shell(f"{command} :rk.m:ascii_matlab -ts_type rk")
        output = self.shell(swept)
        wanted, found = (re.findall(r"^-?\d\S*$", (self.folder / file).read_text(), re.M)
                         for file in ("rk.m", "swept.m"))
        self.assertGreater(len(set(wanted)), 10)
        self.assertEqual(found, wanted)
        self.assertEqual(output.count("Warning: TSSWEPT"), 1, output)
        self.assertIn("-ts_swept_strict forbids", self.shell(f"{swept} -ts_swept_strict", fails=True))

        self.assertIn("In the runs that compute no adjoint, leave it out", output)
        self.assertIn("schedule: swept", self.shell(f"{swept} -forwardonly -ts_swept_strict -ts_view"))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
