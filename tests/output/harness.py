"""Runs driver.c in a scratch folder and reads what it leaves."""
import re
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from workspace import BUILD, CACHE, petsc_defines

RK = "-ts_type rk -ts_rk_type 4"
SWEPT = "-ts_type swept -ts_rk_type 4 -ts_swept_schedule swept -ts_swept_strict"
ANY = "-ts_type swept -ts_rk_type 4 -no_steps"  # This is for runs that may take no step, or only single ones.
SMALL = "-da_grid_x 8 -da_grid_y 6"
IS_COMPLEX = petsc_defines("USE_COMPLEX")
GRID = (12, 18, 25)


class State(NamedTuple):
    step: int
    time: float
    values: np.ndarray  # [(mz,) (my,) mx, dof]


def option(options: str, name: str, default: int) -> int:
    found = re.findall(rf"-{name} (\d+)", options)
    return int(found[-1]) if found else default


def contents(path: Path) -> dict[str, bytes]:
    """Returns the values of each dataset of a series."""
    with h5py.File(path, "r") as file:
        names = ["time", "step", *(f"fields/{name}" for name in file["fields"])]
        return {name: file[name][:].tobytes() for name in names}


def frames(path: Path) -> list[State]:
    with h5py.File(path, "r") as file:
        values = np.stack([file["fields"][name][:] for name in file["fields"]], axis=-1)
        if IS_COMPLEX:
            values = values[..., 0, :] + 1j * values[..., 1, :]
        return [State(*frame) for frame in zip(file["step"][:], file["time"][:], values)]


class DriverTest(unittest.TestCase):
    """The tests of a class share its runs, since launching MPI takes longer than all of them."""

    folder: Path
    runs: dict[str, str]
    printed: dict[str, str]

    @classmethod
    def setUpClass(cls) -> None:
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder, cls.runs, cls.printed = Path(scratch.name), {}, {}

    @classmethod
    def launch(cls, runs: dict[str, str], dies: bool = False, driver: str = "output_driver") -> None:
        """Does the runs in order. Each has one rank unless it says -ranks."""
        cls.runs.update(runs)
        for suffix in "_second", "_third":
            cls.runs.update({name + suffix: options for name, options in runs.items() if "-members" in options})
        lines = "".join(f"-name {name} {options}\n" for name, options in runs.items())
        (cls.folder / "runs").write_text(lines, "utf-8", "surrogateescape")
        ranks = max(option(options, "ranks", 1) * option(options, "members", 1) for options in runs.values())
        command = [CACHE["MPIEXEC_EXECUTABLE"], "-n", str(ranks), str(BUILD / "bin" / driver), "-runs", "runs"]
        done = subprocess.run(command, cwd=cls.folder, capture_output=True, text=True, errors="replace",
                              timeout=240)
        assert (done.returncode != 0) == dies, done.stdout + done.stderr
        parts = re.split(r"^run (\w+)\n", done.stdout, flags=re.MULTILINE)
        cls.printed.update(zip(parts[1::2], parts[2::2]))

    def logs(self, name: str) -> list[dict[str, str]]:
        files = [self.folder / f"{name}.{rank}.log" for rank in range(option(self.runs[name], "ranks", 1))]
        return [dict(line.split(" ", 1) for line in file.read_text().splitlines()) for file in files]

    def assert_ran(self, name: str) -> None:
        """Fails unless the run ended without an error and, if it was told to sweep, really swept."""
        for log in self.logs(name):
            self.assertIsNone(log.get("error"), name)
            if "-ts_swept_strict" in self.runs[name]:
                self.assertEqual(log["schedule"].lower(), "swept", name)

    def assert_refused(self, name: str, *words: str) -> None:
        for log in self.logs(name):
            for word in words:
                self.assertIn(word, log.get("error", "no error"), name)
        self.assertEqual((self.folder / f"{name}.states").stat().st_size, 0, "a monitor ran before the refusal")

    def states(self, name: str) -> list[State]:
        """What the monitor of -trace saw, if any, and then the result of the solve."""
        self.assert_ran(name)
        options = self.runs[name]
        grid = [option(options, f"da_grid_{axis}", points) for axis, points in zip("zyx", GRID)]
        shape = (*grid[-option(options, "dim", 2):], option(options, "dof", 2))
        scalars = np.fromfile(self.folder / f"{name}.states", ">c16" if IS_COMPLEX else ">f8")
        return [State(int(row[0].real), row[1].real, row[2:].reshape(shape))
                for row in scalars.reshape(-1, 2 + int(np.prod(shape)))]

    def assert_close(self, found: np.ndarray, expected: np.ndarray) -> None:
        self.assertEqual(found.shape, expected.shape)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12, equal_nan=False)

    def assert_identical(self, found: State, expected: State) -> None:
        self.assertEqual(found[:2], expected[:2])
        self.assertTrue(found.values.tobytes() == expected.values.tobytes(), abs(found.values - expected.values).max())
