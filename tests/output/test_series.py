"""The time series as h5py reads it, and as a reader of its XDMF index does, against the steps of TSRK."""
import fcntl
import shutil
import unittest
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

from harness import GRID, IS_COMPLEX, RK, SMALL, SWEPT, DriverTest

# name: (options, the names of the fields in the file)
GRIDS = {
    "line": ("-dim 1 -dof 1 -da_grid_x 60", ["field0"]),
    "bent_line": ("-dim 1 -dof 2 -da_grid_x 60 -coordinates", ["field0", "field1"]),
    "plane": ("-dof 3 -names u,height", ["u", "height", "field2"]),
    "bent_plane": ("-dof 4 -coordinates -names \"m/s,a<b&c d,x:y,m/s\"", ["m_s", "a<b&c d", "x_y", "m_s_3"]),
    "cube": ("-dim 3 -dof 2", ["field0", "field1"]),
    "bent_cube": ("-dim 3 -dof 1 -coordinates -vec_without_dm", ["field0"]),
}
LATIN_1 = b"\xe9t\xe9"
OLD_SERIES = Path(__file__).with_name("version1.h5")
LARGE = "-dof 1 -da_grid_x 1100 -da_grid_y 1001"  # This grid is written in two slabs.
INTERPOLATE = "-ts_exact_final_time interpolate"
# name: (options, words of the refusal)
REFUSED = {
    "no_folder": ("-trace -ts_swept_series absent/run.h5", "'absent/run.h5'", "No such file"),
    "no_index": ("-trace -ts_swept_series blocked.h5", "'blocked.xmf'", "not a regular file"),
    "onto_restart": ("-ts_swept_series ./7.ckpt -ts_swept_restart 7.ckpt", "'./7.ckpt'", "also the checkpoint"),
    "other_dof": ("-ts_swept_series three.h5 -ts_swept_restart 7.ckpt", "'three.h5'", "dof 3", "dof 2"),
    "other_names": ("-ts_swept_series swapped.h5 -ts_swept_restart 7.ckpt", "'swapped.h5'", "no field 'field0'"),
    "other_values": ("-ts_swept_series doubled.h5 -ts_swept_restart 7.ckpt", "'doubled.h5'", "other values at step 7"),
    "other_run": ("-ts_swept_series faster.h5 -ts_swept_restart 7.ckpt", "'faster.h5'", "another run"),
    "locked": ("-ts_swept_series locked.h5 -ts_swept_restart 7.ckpt", "'locked.h5'", "locked it for writing"),
    "locked_anew": ("-ts_swept_series locked.h5", "'locked.h5'", "locked it for writing"),
    "old_run": (f"{SMALL} -ts_swept_series misfit.h5 -ts_swept_restart fast.ckpt", "'misfit.h5'",
                "no field" if IS_COMPLEX else "other times"),
    "other_grid": ("-ts_swept_series cube.h5 -ts_swept_restart 7.ckpt", "'cube.h5'", "25 x 18"),
    "foreign": ("-ts_swept_series foreign.h5 -ts_swept_restart 7.ckpt", "'foreign.h5'", "format version 1"),
    "not_hdf5": ("-ts_swept_series text.h5 -ts_swept_restart 7.ckpt", "'text.h5'", "not an HDF5 file"),
    "negative": ("-ts_swept_series x.h5 -ts_swept_series_interval -1", "-ts_swept_series_interval is -1"),
}


def series(name, interval, steps=20):
    return f"{SWEPT} -ts_max_steps {steps} -ts_swept_series {name}.h5 -ts_swept_series_interval {interval}"


def numbers(text):
    return [int(word) for word in text.split()]


def read_block(source, start, stride, count, extents, folder):
    assert source.isascii() and source.count(":") == 1, source
    path, dataset = source.split(":")
    with h5py.File(folder / path, "r") as file:
        values = file[dataset][:extents[0]].reshape(extents)
    return values[tuple(slice(first, first + gap * size, gap) for first, gap, size in zip(start, stride, count))]


def read_item(item, folder):
    """Returns the values of a slab, which must be the same as XDMF 2 and XDMF 3 readers take it."""
    assert item.get("Type") == "HyperSlab" and item.get("ItemType") is None
    selection = np.reshape(numbers(item[0].text), numbers(item[0].get("Dimensions")))
    values = read_block(item[1].text, *selection, numbers(item[1].get("Dimensions")), folder)
    source, block = item.text.split("|")
    np.testing.assert_array_equal(read_block(source, *map(numbers, block.split(":")), folder), values)
    return values.reshape(numbers(item.get("Dimensions")))


class Series(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        for folder in "blocked.xmf", "results":
            (cls.folder / folder).mkdir()
        for name in "text.h5", "replaced.h5":
            (cls.folder / name).write_text("notes\n")
        for name in "old", "misfit":
            shutil.copy(OLD_SERIES, cls.folder / f"{name}.h5")
        shutil.copy(OLD_SERIES.with_suffix(".ckpt"), cls.folder)
        (cls.folder / "linked.h5").symlink_to("results/far.h5")
        with h5py.File(cls.folder / "foreign.h5", "w") as file:
            file["time"] = [0.0]

        cls.launch({"killed": f"{series('killed', 4)} -ranks 2 -die_after 9 -ts_swept_checkpoint killed.ckpt "
                              "-ts_swept_checkpoint_interval 5"}, dies=True)
        shutil.copy(cls.folder / "killed.h5", cls.folder / "revived.h5")

        runs = {}
        for name, (options, _) in GRIDS.items():
            runs[f"{name}_rk"] = f"{RK} {options} -ts_max_steps 10 -trace"
            runs[name] = f"{series(name, 4, 10)} {options} -ranks 4 -ts_swept_depth 4"
        cls.launch(runs | {
            "rk": f"{RK} -ts_max_steps 20 -trace",
            "every": f"{SWEPT} -ts_max_steps 3 -ts_swept_series results/every.h5 -ranks 2 -ts_view",
            "replaced": f"{series('replaced', 0)} -viewer_hdf5_base_dimension2 -viewer_hdf5_sp_output",
            "thinned": f"{series('thinned', 6)} -ranks 2 -trace -ts_swept_monitor_interval 5",
            "cancelled": f"{series('cancelled', 6)} -ranks 2 -early_setup -cancel_monitors",
            "twice": f"{series('twice', 6, 8)} -ranks 3 -solve_again_to 20",
            "interpolated_rk": f"{RK} {INTERPOLATE} -ts_max_time 0.75 -trace",
            "interpolated": f"{series('interpolated', 4)} {INTERPOLATE} -ts_max_time 0.75 -ranks 2",
            "adaptive": f"{series('adaptive', 3, 1000)} -ts_rk_type 3bs -ts_max_time 2 -ranks 2 -trace",
            "rkc_plain": "-ts_type swept -ts_swept_method rkc -ts_swept_schedule classic -ts_max_steps 70 -trace",
            "rkc_part": f"{series('rkc', 6, 24)} -ts_swept_method rkc -ranks 2 -ts_swept_checkpoint rkc.ckpt",
            "rkc": f"{series('rkc', 6, 70)} -ts_swept_method rkc -ranks 3 -ts_swept_restart rkc.ckpt",
            "part": f"{series('continued', 5, 7)} -ranks 4 -ts_swept_checkpoint 7.ckpt",
            "continued": f"{series('continued', 5)} -ranks 3 -ts_swept_restart 7.ckpt -early_setup",
            "new": f"{series('new', 5)} -ranks 2 -ts_swept_restart 7.ckpt",
            "revived": f"{series('revived', 4)} -ranks 3 -ts_swept_restart killed.ckpt",
            "long": f"{series('shortened', 4)} -ts_swept_checkpoint long.ckpt -ts_swept_checkpoint_interval 7 "
                    "-ts_swept_checkpoint_keep 3",
            "shortened": f"{series('shortened', 4, 9)} -ts_swept_restart long.ckpt.2",
            "unsaved": series("equal", 7),
            "equal": f"{series('equal', 5)} -ts_swept_restart 7.ckpt",
            "old_equal_part": series("old_equal", 7),
            "linked": series("linked", 10),
            "greek": f"{series('ρ:1|2', 20)} -dof 3 -coordinates "
                     f"-names ρ,{LATIN_1.decode(errors='surrogateescape')},a|b",
            "ensemble": f"{series('ensemble', 5)} -solves 2 -ensemble -by_steps -ts_dt 0.125",
            "large_rk": f"{RK} {LARGE} -ts_max_steps 1",
            "large_part": f"{series('large', 1, 1)} {LARGE} -ranks 3 -no_steps -ts_swept_checkpoint large.ckpt",
            "large_unsaved": f"{series('large', 1, 1)} {LARGE} -ranks 2 -no_steps",
            "large": f"{series('large', 1, 1)} {LARGE} -ranks 2 -no_steps -ts_swept_restart large.ckpt",
            "small_rk": f"{RK} {SMALL} -ts_max_steps 10 -trace",
            "small_fast": f"{SWEPT} {SMALL} -ts_max_steps 3 -ts_dt 0.17 -ts_swept_checkpoint fast.ckpt",
            "old": f"{series('old', 2, 10)} {SMALL} -ranks 2 -ts_swept_restart version1.ckpt",
            "three": f"{series('three', 7)} -dof 3",
            "swapped": f"{series('swapped', 7)} -names field1,field0",
            "doubled": f"{series('doubled', 7)} -double",
            "faster": f"{series('faster', 4)} -ts_dt 0.11 -ts_swept_checkpoint faster.ckpt",
        })

        with h5py.File(cls.folder / "old_equal.h5", "r+") as file:
            del file["checkpoints"]
        cls.launch({"old_equal": f"{series('old_equal', 5)} -ranks 2 -ts_swept_restart 7.ckpt"})

        shutil.copy(cls.folder / "continued.h5", cls.folder / "locked.h5")
        cls.before_refusals = {path: path.read_bytes() for path in cls.folder.glob("*.[hx]*") if path.is_file()}
        with open(cls.folder / "locked.h5") as locked:
            fcntl.flock(locked, fcntl.LOCK_EX)
            cls.launch({name: f"{SWEPT} -ranks 3 -ts_max_steps 20 {case[0]}" for name, case in REFUSED.items()})

    def assert_series(self, stem, expected, fields=("field0", "field1")):
        with h5py.File(self.folder / f"{stem}.h5", "r") as file:
            self.assertEqual(file.attrs["format_version"], 1)
            self.assertEqual(file["step"][:].tolist(), [state.step for state in expected])
            self.assertEqual(file["time"][:].tolist(), [state.time for state in expected])
            self.assertCountEqual(file["fields"], fields)
            for component, name in enumerate(fields):
                dataset = file["fields"][name]
                self.assertEqual(dataset.attrs["component"], component)
                self.assert_close(dataset[:] @ [1, 1j] if IS_COMPLEX else dataset[:],
                                  np.array([state.values[..., component] for state in expected]))

        index = self.folder / f"{stem}.xmf"
        frames = ElementTree.parse(index).findall("Domain/Grid[@CollectionType='Temporal']/Grid")
        for frame, state in zip(frames, expected, strict=True):
            self.assertEqual(float(frame.find("Time").get("Value")), state.time)
            values = state.values.reshape(*numbers(frame.find("Topology").get("Dimensions")), len(fields))
            self.assertEqual(values.shape[-state.values.ndim:], state.values.shape)
            found = {item.get("Name"): read_item(item[0], index.parent) for item in frame.findall("Attribute")}
            for component, name in enumerate(fields):
                imaginary = 1j * found[f"{name}_imaginary"] if IS_COMPLEX else 0
                self.assert_close(found[name] + imaginary, values[..., component])

    def assert_steps(self, name, steps, stem=None):
        self.assert_ran(name)
        self.assert_series(stem or name, [self.states("rk")[step] for step in steps])

    def test_every_dimension_and_dof(self):
        for name, (_, fields) in GRIDS.items():
            with self.subTest(name):
                self.assert_ran(name)
                self.assert_series(name, [self.states(f"{name}_rk")[step] for step in (0, 4, 8, 10)], fields)

    def test_the_index_has_the_coordinates_of_the_dm(self):
        for name, points in ("bent_line", [60]), ("bent_plane", GRID[:0:-1]), ("bent_cube", GRID[::-1]):
            axes = [np.linspace(low, high, count, endpoint=False)**2
                    for (low, high), count in zip([(0, 1), (1, 3), (2, 5)], points)] + [[0]] * (3 - len(points))
            expected = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1)
            geometry = ElementTree.parse(self.folder / f"{name}.xmf").find(".//Geometry[@GeometryType='XYZ']")
            self.assert_close(read_item(geometry[0], self.folder), expected)

    def test_intervals(self):
        self.assert_steps("every", [0, 1, 2, 3], "results/every")
        self.assertIn("series: results/every.h5", self.printed["every"])
        self.assert_steps("replaced", [0, 20])

    def test_the_sweep_goes_on_between_frames(self):
        self.assertLess(int(self.logs("plane")[0]["exchanges"]), 10 * 4)

    def test_the_programs_monitors_do_not_matter(self):
        for name in "thinned", "cancelled":
            self.assert_steps(name, [0, 6, 12, 18, 20])

    def test_a_second_solve_continues_the_series(self):
        self.assert_steps("twice", [0, 6, 8, 12, 18, 20])

    def test_the_last_frame_is_the_interpolated_solution(self):
        states = self.states("interpolated_rk")
        self.assertEqual(states[-1][:2], (8, 0.75))
        self.assert_ran("interpolated")
        self.assert_series("interpolated", [states[0], states[4], states[-1]])

    def test_error_control(self):
        *seen, last, _ = self.states("adaptive")
        self.assert_series("adaptive", [*seen[::3], last])

    def test_a_stabilised_method_across_a_restart(self):
        *seen, last, _ = self.states("rkc_plain")
        self.assert_series("rkc", [*seen[::6], last])

    def test_a_restart_keeps_the_frames_up_to_its_checkpoint(self):
        self.assert_steps("continued", [0, 5, 7, 10, 15, 20])
        self.assert_steps("shortened", [0, 4, 8, 9])
        self.assert_steps("equal", [0, 7, 10, 15, 20])
        self.assert_steps("new", [7, 10, 15, 20])

    def test_a_killed_run_can_be_read_and_completed(self):
        self.assert_series("killed", self.states("rk")[:9:4])
        self.assert_steps("revived", range(0, 21, 4))

    def test_version_1_is_continued(self):
        """The first release wrote version1.h5: steps 0 to 6 of the run of version1.ckpt. Never write it anew."""
        if IS_COMPLEX:
            self.assert_refused("old", "64-bit real")
            return
        self.assert_ran("old")
        self.assert_series("old", self.states("small_rk")[:11:2])
        self.assertIn("cannot tell whether 'old.h5' belongs to the run", self.printed["old"])
        self.assertTrue((self.folder / "old.h5.old").read_bytes() == OLD_SERIES.read_bytes())

    def test_a_frame_at_the_checkpoint_proves_an_old_series(self):
        self.assert_steps("old_equal", [0, 7, 10, 15, 20])
        self.assertNotIn("Warning", self.printed["old_equal"])
        self.assertFalse((self.folder / "old_equal.h5.old").exists())

    def test_a_symbolic_link_is_written_through(self):
        self.assert_steps("linked", [0, 10, 20])
        self.assertTrue((self.folder / "linked.h5").is_symlink())

    def test_a_large_grid(self):
        self.assertNotIn("error", self.logs("large")[0])
        expected = self.states("large_rk")[-1].values[..., 0]
        with h5py.File(self.folder / "large.h5", "r") as file:
            field = file["fields/field0"]
            self.assertEqual((len(field), field.chunks[1]), (2, 501))
            self.assert_close(field[1] @ [1, 1j] if IS_COMPLEX else field[1], expected)

    def test_the_index_spells_any_name_in_ascii(self):
        self.assert_ran("greek")
        frame = ElementTree.parse(self.folder / "ρ:1|2.xmf").findall(".//Grid[@GridType='Uniform']")[-1]
        found = {item.get("Name"): read_item(item[0], self.folder)[0] for item in frame.findall("Attribute")}
        with h5py.File(self.folder / "ρ:1|2.h5", "r") as file:
            for shown, stored in ("ρ", "ρ"), ("été", LATIN_1), ("a|b", "a|b"):
                values = file["fields"][stored][-1]
                np.testing.assert_array_equal(found[shown], values[..., 0] if IS_COMPLEX else values)

    def test_the_times_of_the_index_never_go_back(self):
        with h5py.File(self.folder / "ensemble.h5", "r") as file:
            self.assertEqual(file["time"][:].tolist(), [0, 0.625, 1.25] * 2)
        shown = [float(time.get("Value")) for time in ElementTree.parse(self.folder / "ensemble.xmf").iter("Time")]
        self.assertEqual(shown, [0.625 * frame for frame in range(6)])

    def test_refusals(self):
        for name, (_, *words) in REFUSED.items():
            with self.subTest(name):
                self.assert_refused(name, *words)
        for path, before in self.before_refusals.items():
            self.assertTrue(path.read_bytes() == before, path)
        self.assertEqual(list(self.folder.glob("*.tmp")), [])
        self.assertFalse((self.folder / "blocked.h5").exists())


if __name__ == "__main__":
    unittest.main()
