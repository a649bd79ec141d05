"""The example programs, run as a user would and read back from PETSc's HDF5 viewer."""
import unittest

import h5py
import numpy as np
from workspace import BUILD, LIBRARY, SOURCE, Workspace, petsc_defines, quote

LOAD = f"-dll_append {quote(LIBRARY)} -ts_type swept"
THREE_BY_THREE = "-da_processors_x 3 -da_processors_y 3"


class Programs(Workspace):
    def solution(self, ranks, command, schedule="swept"):
        """Also keeps what was printed, as self.output. A schedule of None stands for TSRK."""
        self.output = self.shell(f"mpiexec -n {ranks} {quote(BUILD)}/bin/{command} -ts_view "
                                 "-ts_view_solution hdf5:u.h5")
        self.assertIn(f"schedule: {schedule}" if schedule else "type: rk", self.output)
        self.assertNotIn("Warning: TSSWEPT", self.output)
        with h5py.File(self.folder / "u.h5") as file:
            (data,) = (item for item in file.values() if isinstance(item, h5py.Dataset))
            values = data[..., 0] if petsc_defines("USE_COMPLEX") else data[...]
        self.assertTrue(np.isfinite(values).all())
        return values

    def swept_as_classic(self, command):
        swept = self.solution(9, f"{command} {THREE_BY_THREE}")
        classic = self.solution(9, f"{command} {THREE_BY_THREE} -ts_swept_schedule classic", "classic")
        self.assertEqual(swept.tobytes(), classic.tobytes())
        return swept

    def assert_near(self, values, expected):
        self.assertGreater(np.ptp(expected), 0.1)
        np.testing.assert_allclose(values, expected, rtol=0, atol=1e-12)

    def assert_timed(self):
        self.assertRegex(self.output, r"(?m)^us_per_step \d+\.\d+$")
        self.assertEqual(self.output.count("us_per_step"), 1)

    def test_wave(self):
        wave = self.swept_as_classic("wave -ts_max_steps 120")
        self.assertEqual(wave.shape, (192, 192, 2))
        self.assertAlmostEqual(wave[96, 96:, 0].argmax(), 120 * 0.3**0.5, delta=4, msg="the crest moves at speed 1")
        self.assert_near(self.solution(2, "wave_minimal -ts_max_steps 120"), wave)
        self.assert_near(self.solution(2, "wave -ts_max_steps 20 -timing"), wave)
        self.assert_timed()

    def test_euler(self):
        gas = self.swept_as_classic("euler -ts_max_steps 60")
        self.assertEqual(gas.shape, (64, 128, 4))
        momentum = gas[..., 0] * gas[..., 1] / (1.084 * 0.2 * (1.4 * 101325 / 1.084)**0.5)
        j, i = np.unravel_index(momentum.argmin(), momentum.shape)
        self.assertAlmostEqual((i + 0.5) * 50 / 128, 12, delta=1, msg="the gas is slowest just behind the obstacle")
        self.assertAlmostEqual((j + 0.5) * 25 / 64, 12.5, delta=1)
        self.assertLess(momentum.min(), 0.7)
        self.assertAlmostEqual(np.median(momentum), 1, delta=0.01)
        self.assertEqual(self.solution(2, "euler -ts_max_steps 10 -timing").tobytes(), gas.tobytes())
        self.assert_timed()

    def test_euler_keeps_its_density_on_a_coarse_grid(self):
        gas = self.solution(1, "euler -da_grid_x 40 -da_grid_y 20 -ts_max_steps 5000")
        np.testing.assert_allclose(gas[..., 0]**2, 1.084, rtol=0.03)

    def test_euler_at_the_size_of_the_paper(self):
        gas = self.solution(2, "euler -paper -ts_max_time 1.5e-6 -ts_monitor -ts_swept_schedule swept")
        self.assertEqual(gas.shape, (512, 1024, 4))
        self.assertIn("maximum steps=32000", self.output)
        self.assertIn("2 TS dt 1e-06 time 2e-06", self.output)

    def test_heat(self):
        size = "-da_grid_x 40 -da_grid_y 30"
        expected = self.solution(1, f"heat {size} -ts_max_steps 60", None)
        self.assertEqual(expected.shape, (30, 40))
        self.assert_near(self.solution(4, f"heat {size} -ts_max_steps 10 -timing {LOAD}"), expected)
        self.assert_timed()

    def test_heat3d(self):
        command = "heat3d -da_grid_x 25 -da_grid_y 22 -da_grid_z 31 -ts_max_steps 50"
        expected = self.solution(1, command, None)
        for ranks in (8, 12):
            self.assert_near(self.solution(ranks, f"{command} {LOAD}"), expected)

    def test_medium(self):
        command = "medium -da_grid_x 61 -da_grid_y 50 -ts_max_steps 80"
        self.assert_near(self.solution(6, command), self.solution(1, f"{command} -ts_type rk -ts_rk_type 4", None))

    def test_series_in_place_of_a_trajectory(self):
        for command, schedule in (f"heat {LOAD} -ts_swept_plain_steps 0", "classic"), ("wave", "halo"):
            command += " -ts_max_steps 12 -da_grid_x 32 -da_grid_y 24"
            self.assertRegex(self.shell(f"mpiexec -n 2 {quote(BUILD)}/bin/{command} -ts_view -ts_save_trajectory "
                                        "-ts_trajectory_type memory -ts_view_solution hdf5:saved.h5"),
                             f"(?s)schedule: {schedule}.*reason: a trajectory saves.*se -ts_swept_series")
            last = self.solution(2, f"{command} -ts_swept_series steps.h5")
            with h5py.File(self.folder / "saved.h5") as saved, h5py.File(self.folder / "steps.h5") as series:
                (data,) = (item for item in saved.values() if isinstance(item, h5py.Dataset))
                self.assert_near(last, data[..., 0] if petsc_defines("USE_COMPLEX") else data[...])
                self.assertEqual(list(series["step"]), list(range(13)))

    def test_series_can_be_drawn(self):
        last = self.solution(4, "wave -ts_max_steps 100 -ts_swept_series wave.h5 -ts_swept_series_interval 20")
        with h5py.File(self.folder / "wave.h5") as file:
            self.assertEqual(list(file["step"]), list(range(0, 101, 20)))
            np.testing.assert_array_equal(file["fields/u"][-1].reshape(192, 192, -1)[..., 0], last[..., 0])
        self.shell(f"python3 {quote(SOURCE)}/scripts/plot_series.py wave.h5 -o picture.png")
        self.assertGreater((self.folder / "picture.png").stat().st_size, 10000)


if __name__ == "__main__":
    unittest.main()
