"""examples/flood.c, in each of its ways to follow a CFL limit."""
import re
import unittest

from workspace import BUILD, LIBRARY, Workspace, quote

SWEPT = f"-dll_append {quote(LIBRARY)} -ts_type swept -ts_swept_strict -ts_view"
DECLARED = f"-dt_from declared -ts_swept_cfl 0.45 {SWEPT}"


class Flood(Workspace):
    def flood(self, ranks, options, schedule=None):
        """Gives the norm, the number of steps and the worst CFL number."""
        self.output = self.shell(f"mpiexec -n {ranks} {quote(BUILD)}/bin/flood {options}")
        if schedule:
            self.assertIn(f"schedule: {schedule}\n", self.output)
        return tuple(map(float, re.search(r"norm (\S+) steps (\d+) worst_cfl (\S+)", self.output).groups()))

    def test_unchanged_programs_take_petscs_steps(self):
        for way, schedule in (("start", "swept"), ("callback", "halo"), ("monitor", "halo")):
            with self.subTest(way=way):
                wanted = self.flood(2, f"-dt_from {way} -end 20")
                found = self.flood(2, f"-dt_from {way} -end 20 {SWEPT} -log_view", schedule)
                self.assertAlmostEqual(found[0] / wanted[0], 1, delta=1e-13)
                self.assertEqual(found[1], wanted[1])
                self.assertEqual("-ts_swept_cfl" in self.output, way != "start")

    def test_a_declared_limit_is_kept_with_few_more_steps(self):
        for surge in ("", "-surge"):
            with self.subTest(surge=surge):
                _, steps, worst = self.flood(2, f"{DECLARED} -audit {surge}", "swept")
                self.assertLessEqual(worst, 0.45)
                self.assertLessEqual(steps, 1.12 * self.flood(2, f"-dt_from monitor {surge}")[1])

    def test_a_restart_takes_the_same_steps(self):
        for method in ("", "-ts_rk_type 3bs -ts_adapt_type basic -ts_rtol 1e-4 -ts_atol 1e-4"):
            command = f"{DECLARED} -surge -end 60 {method}"
            unbroken = self.flood(2, command, "swept")
            for step in (32, 107):
                with self.subTest(method=method, step=step):
                    self.flood(2, f"{command} -ts_max_steps {step} -ts_swept_checkpoint at{step}.ckpt")
                    restarted = self.flood(3, f"{command} -ts_swept_restart at{step}.ckpt -ts_swept_depth 3", "swept")
                    self.assertAlmostEqual(restarted[0] / unbroken[0], 1, delta=1e-14)
                    self.assertEqual(restarted[1], unbroken[1])


if __name__ == "__main__":
    unittest.main()
