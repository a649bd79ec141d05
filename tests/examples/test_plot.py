"""scripts/plot_series.py on small series that are written here."""
import io
import subprocess
import sys
import unittest
import warnings
from contextlib import redirect_stderr
from unittest.mock import patch

import h5py
import numpy as np
from PIL import Image
from workspace import SOURCE, Workspace

sys.path.insert(0, str(SOURCE / "scripts"))
import plot_series  # noqa: E402


class Plot(Workspace):
    def write(self, values, is_complex=False):
        """`values` is the first field, though not by name. The second is constant."""
        self.series = self.folder / "series.h5"
        with h5py.File(self.series, "w") as file:
            file["step"] = 10 * np.arange(len(values))
            file["time"] = 0.5 * np.arange(len(values))
            for component, (name, data) in enumerate({"u": values, "p": np.full_like(values, 7)}.items()):
                file[f"fields/{name}"] = data
                file[f"fields/{name}"].attrs.update(component=component, complex=int(is_complex))

    def draw(self, output, *options):
        with patch.object(sys, "argv", ["plot_series.py", str(self.series), "-o", str(self.folder / output), *options]):
            plot_series.main()
        picture = Image.open(self.folder / output)
        self.addCleanup(picture.close)
        return picture

    def test_frames_are_the_real_part_of_the_middle_plane(self):
        values = np.random.default_rng(1).random((11, 5, 4, 3, 2))
        self.write(values, is_complex=True)
        frames = plot_series.read(self.series, None, None, 3)
        np.testing.assert_array_equal(frames.values, values[[0, 5, 10], 2, :, :, 0])
        self.assertEqual(frames.titles[1], "step 50, t = 2.5")
        np.testing.assert_array_equal(plot_series.read(self.series, "u", [30], 3).values, values[[3], 2, :, :, 0])

    def test_high_is_red_and_low_is_blue_with_y_upwards(self):
        self.write(np.broadcast_to(np.linspace(-1, 1, 20)[:, None], (1, 20, 20)))
        picture = self.draw("ramp.png").convert("RGB")
        top, bottom = (picture.getpixel((picture.width // 2, int(y * picture.height))) for y in (0.2, 0.85))
        self.assertGreater(top[0], top[2] + 50)
        self.assertGreater(bottom[2], bottom[0] + 50)

    def test_animations_of_curves_and_contours(self):
        for shape in ((4, 9), (4, 6, 9)):
            values = np.random.default_rng(2).random(shape)
            values[-1, 0] = np.nan
            self.write(values)
            self.assertEqual(self.draw("film.gif", "--dpi", "40").n_frames, 4)
            self.assertEqual(self.draw("film.gif", "--dpi", "40", "--field", "p", "--frames", "2").n_frames, 2)

    def test_a_run_that_blew_up_keeps_the_scale_of_its_start(self):
        for shape in (20,), (20, 20):
            start = np.linspace(-1, 1, np.prod(shape)).reshape(shape)
            self.write(np.array([start, 1e160 * start, 1.7e308 * start, np.inf * start, np.nan * start]))
            with redirect_stderr(io.StringIO()) as said, warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                np.testing.assert_array_equal(plot_series.read(self.series, None, None, 5).scale, start)
                self.draw("all.png")
                self.draw("huge.png", "--steps", "20")
                self.draw("infinite.png", "--steps", "30")
                with self.assertRaisesRegex(SystemExit, "blew up.*--steps"):
                    self.draw("nan.png", "--steps", "40")
            self.assertIn("The run blew up by step 10, t = 0.5", said.getvalue())

    def test_a_killed_run_with_a_name_in_latin_1(self):
        self.write(np.ones((3, 4)))
        with h5py.File(self.series, "r+") as file:
            file["fields"].move("u", b"\xe9")
            del file["time"]
            file["time"] = [0, 0.5]
        frames = plot_series.read(self.series, None, None, 6)
        self.assertEqual((frames.field, frames.titles[-1]), ("é", "step 10, t = 0.5"))

    def test_it_says_what_to_install(self):
        done = subprocess.run([sys.executable, "-S", "-E", plot_series.__file__, "a.h5"], capture_output=True,
                              text=True)
        self.assertRegex(done.stderr, "^plot_series.py needs .* has no h5py. .*apt install python3-h5py")
        self.assertEqual(done.returncode, 1)

    def test_refusals_name_the_cause(self):
        self.write(np.zeros((2, 3, 3)))
        with self.assertRaisesRegex(SystemExit, "no field q, only u, p"):
            self.draw("a.png", "--field", "q")
        with self.assertRaisesRegex(SystemExit, "step 5 is not one of its 2, from 0 to 10"):
            self.draw("a.png", "--steps", "5")
        h5py.File(self.series, "w").close()
        with self.assertRaisesRegex(SystemExit, "not written by -ts_swept_series"):
            self.draw("a.png")
        self.series.write_text("no HDF5")
        with self.assertRaisesRegex(SystemExit, "Cannot draw .*series.h5"):
            self.draw("a.png")


if __name__ == "__main__":
    unittest.main()
