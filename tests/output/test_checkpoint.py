"""Checkpoints and restarts, against runs that were never interrupted and the format in docs/output.md."""
import shutil
import struct
import unittest
from collections import namedtuple
from pathlib import Path

import numpy as np

from harness import IS_COMPLEX, RK, SMALL, SWEPT, DriverTest
from workspace import HAVE_HDF5

HEADER = struct.Struct(">8s9q3dq2Q")
Header = namedtuple("Header", "magic version dim mx my mz dof real_bytes reals step time dt final_time shortened "
                              "solution_checksum header_checksum")
MATCH = "-ts_exact_final_time matchstep"
INTERPOLATE = "-ts_exact_final_time interpolate"
STEP_OVER = "-ts_exact_final_time stepover"
ADAPTIVE = "-ts_rk_type 3bs -ts_rtol 1e-7 -ts_atol 1e-7"
# Here stability limits dt, and so steps are rejected.
STIFF = "-ts_rk_type 3bs -ts_rtol 1e-2 -ts_atol 1e-2 -ts_adapt_dt_max 100"
# The radius is renewed more than once on either side of the checkpoint.
RKC = "-ts_swept_method rkc -ts_rtol 1e-3 -ts_atol 1e-3"
FIXED_RKL = "-ts_swept_method rkl -ts_adapt_type none -ts_dt 1.3"

# name: (options of all three runs, the end of the first part, the end of the whole)
INTERRUPTED = {
    "rk4": ("", "-ts_max_steps 7", "-ts_max_steps 20"),
    "line": ("-dim 1 -dof 1 -da_grid_x 60", "-ts_max_steps 7", "-ts_max_steps 20"),
    "cube": ("-dim 3 -dof 3", "-ts_max_steps 3", "-ts_max_steps 6"),
    "fsal3": ("-ts_rk_type 3bs -ts_adapt_type none", "-ts_max_steps 7", "-ts_max_steps 20"),
    "fsal5": ("-ts_rk_type 5dp -ts_adapt_type none", "-ts_max_steps 1", "-ts_max_steps 9"),
    "ssp": ("-ts_swept_method ssp", "-ts_max_steps 7", "-ts_max_steps 20"),
    "interpolated": (INTERPOLATE, "-ts_max_time 0.73", "-ts_max_time 1.55"),
    "matched": (f"{MATCH} -ts_dt 0.125", "-ts_max_time 1", "-ts_max_time 2.3"),
    # To reach 1.03, steps 10 and 11 are 0.065 long.
    "before_halves": (f"{MATCH} -ts_max_time 1.03", "-ts_max_steps 9", ""),
    "between_halves": (f"{MATCH} -ts_max_time 1.03", "-ts_max_steps 10", ""),
    "changing_dt": ("-shrink_step", "-ts_max_steps 8", "-ts_max_steps 20"),
    "event": ("-event", "-ts_max_steps 7", "-ts_max_steps 20"),
    "controlled3": (ADAPTIVE, "-ts_max_steps 41", "-ts_max_steps 90"),
    "controlled5": (f"{ADAPTIVE} -ts_rk_type 5dp", "-ts_max_steps 17", "-ts_max_steps 50"),
    "controlled_time": (f"{ADAPTIVE} {STEP_OVER}", "-ts_max_time 0.9", "-ts_max_time 2"),
    "controlled_stiff": (STIFF, "-ts_max_steps 70", "-ts_max_steps 150"),
    "controlled_changing_dt": (f"{ADAPTIVE} -shrink_step", "-ts_max_steps 8", "-ts_max_steps 40"),
    "rkc": (RKC, "-ts_max_steps 37", "-ts_max_steps 120"),
    "rkc_cube": (f"{RKC} -dim 3 -ts_swept_spectral_radius 300", "-ts_max_steps 5", "-ts_max_steps 12"),
    "rkc_time": (f"{RKC} {STEP_OVER} -shrink_step", "-ts_max_time 3", "-ts_max_time 9"),
    "rkc_event": (f"{RKC} -event", "-ts_max_steps 2", "-ts_max_steps 40"),
    "rkl_fixed": (FIXED_RKL, "-ts_max_steps 13", "-ts_max_steps 60"),
    "rkl_first": (FIXED_RKL, "-ts_max_steps 1", "-ts_max_steps 9"),
    "plain_vec": ("-vec_without_dm", "-ts_max_steps 7", "-ts_max_steps 20"),
}
FROM_7 = f"{SWEPT} -ranks 2 -ts_swept_restart rk4.ckpt"


def checksum(data):
    odd, mask, total = 0x9E3779B97F4A7C15, 2**64 - 1, 0
    for position, (word,) in enumerate(struct.iter_unpack(">Q", data)):
        mixed = (word + (position + 1) * odd) & mask
        for _ in range(2):
            mixed = (mixed ^ mixed >> 32) * odd & mask
        total += mixed ^ mixed >> 32
    return total & mask


def header_of(data):
    return Header(*HEADER.unpack_from(data))


def with_header(data, **changes):
    words = HEADER.pack(*header_of(data)._replace(**changes))[:-8]
    return words + struct.pack(">Q", checksum(words)) + data[HEADER.size:]


def end_of_solution(data):
    header = header_of(data)
    return HEADER.size + header.mx * header.my * header.mz * header.dof * header.real_bytes * header.reals


def parts_of(data):
    """Returns the sections by their numbers, and the arrays."""
    start = end_of_solution(data)
    length, further = struct.unpack_from(">2Q", data, start)
    end, size = start + 8 * length, start - HEADER.size
    assert struct.unpack_from(">Q", data, end)[0] == checksum(data[start:end])
    sections, at = {}, start + 16
    while at < end:
        number, words = struct.unpack_from(">2Q", data, at)
        sections[number], at = data[at + 16:at + 16 + 8 * words], at + 16 + 8 * words
    arrays = [data[HEADER.size:start]]
    for at in range(end + 8, len(data), size + 8):
        arrays.append(data[at:at + size])
        assert struct.unpack_from(">Q", data, at + size)[0] == checksum(arrays[-1])
    assert len(arrays) == 1 + further
    return sections, arrays


def flipped(data, offset):
    return data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1:]


# name: (the damage, words of the refusal)
DAMAGED = {
    "empty": (lambda data: b"", "truncated"),
    "half_header": (lambda data: data[:70], "truncated"),
    "no_solution": (lambda data: data[:HEADER.size], "truncated"),
    "byte_short": (lambda data: data[:-1], "truncated"),
    "byte_long": (lambda data: data + b"\n", "corrupt"),
    "foreign": (lambda data: b"x" * len(data), "not a TSSWEPT checkpoint"),
    "flipped_size": (lambda data: flipped(data, 31), "header fails its checksum"),
    "flipped_time": (lambda data: flipped(data, 87), "header fails its checksum"),
    "flipped_value": (lambda data: flipped(data, end_of_solution(data) - 1), "solution fails its checksum"),
    "swapped_values": (lambda data: data[:128] + data[144:160] + data[128:144] + data[160:], "solution fails its"),
    "flipped_length": (lambda data: flipped(data, end_of_solution(data)), "truncated"),
    "flipped_section": (lambda data: flipped(data, end_of_solution(data) + 40), "sections fails its checksum"),
    "flipped_array": (lambda data: flipped(data, len(data) - 20), "an array fails its checksum"),
    "newer": (lambda data: with_header(data, version=6), "format version 6"),
    "single": (lambda data: with_header(data, real_bytes=4), "32-bit"),
    "other_scalar": (lambda data: with_header(data, reals=1 if IS_COMPLEX else 2), "64-bit complex"),
}
DAMAGED_APPENDIX = {
    "flipped_hold": (lambda data: flipped(data, len(data) - 20), "appendix fails its checksum"),
    "no_appendix": (lambda data: data[:-64], "truncated"),
}
# name: (options, words of the refusal)
REFUSED = {
    "missing": ("-ts_swept_restart absent.ckpt", "'absent.ckpt'", "No such file"),
    "folder": ("-ts_swept_restart folder", "'folder'", "not a regular file"),
    "transposed": ("-ts_swept_restart rk4.ckpt -da_grid_x 18 -da_grid_y 25", "'rk4.ckpt'", "25 x 18", "18 x 25"),
    "other_dof": ("-ts_swept_restart rk4.ckpt -dof 3", "'rk4.ckpt'", "dof 2", "dof 3"),
    "other_dim": ("-ts_swept_restart rk4.ckpt -dim 1 -da_grid_x 450", "'rk4.ckpt'", "450 points"),
    "past_the_end": (f"-ts_swept_restart rk4.ckpt {INTERPOLATE} -ts_max_time 0.55", "'rk4.ckpt'", "-ts_max_time"),
    "keep_none": ("-ts_swept_checkpoint x -ts_swept_checkpoint_keep 0", "-ts_swept_checkpoint_keep is 0"),
    "backwards": ("-ts_swept_restart rk4.ckpt -ts_swept_restart_dt -0.5", "-ts_swept_restart_dt is -0.5"),
    "circle": ("-ts_swept_checkpoint circle", "'circle'", "symbolic links"),
    "span": (f"-ts_swept_restart rk4.ckpt {MATCH} -ts_time_span 0,1,2", "'rk4.ckpt'", "lacks the solution at time 0"),
    "no_folder": ("-ts_swept_checkpoint absent/run.ckpt", "'absent/run.ckpt'", "No such file"),
    "onto_folder": ("-ts_swept_checkpoint folder", "'folder'", "not a regular file"),
    "compressed": ("-ts_swept_checkpoint run.gz", "'run.gz'", "not compressed"),
    "no_name": ("-ts_swept_checkpoint", "-ts_swept_checkpoint needs a file name"),
    "negative": ("-ts_swept_checkpoint x -ts_swept_checkpoint_interval -3", "-ts_swept_checkpoint_interval is -3"),
}
if not HAVE_HDF5:
    REFUSED["no_hdf5"] = ("-ts_swept_series run.h5", "'run.h5'", "no HDF5")


class Checkpoints(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        (cls.folder / "folder").mkdir()
        for link, target in {"link.ckpt": "folder/hop", "folder/hop": "far.ckpt", "circle": "circle"}.items():
            (cls.folder / link).symlink_to(target)
        for version in 1, 3, 4:
            shutil.copy(Path(__file__).with_name(f"version{version}.ckpt"), cls.folder)
        runs = {}
        for name, (options, part, whole) in INTERRUPTED.items():
            runs[f"{name}_whole"] = f"{SWEPT} {options} {whole} -ranks 2"
            runs[f"{name}_part"] = f"{SWEPT} {options} {part} -ranks 4 -ts_swept_checkpoint {name}.ckpt"
            runs[f"{name}_rest"] = f"{SWEPT} {options} {whole} -ranks 3 -ts_swept_restart {name}.ckpt"
        cls.launch(runs | {
            "reference": f"{RK} -ts_max_steps 20 -trace",
            "serial": f"{SWEPT} -ts_max_steps 7 -ts_swept_checkpoint serial.ckpt -ts_swept_checkpoint_interval 3",
            "watched": f"{FROM_7} -ts_max_steps 20 -trace -ts_view",
            "early": f"{FROM_7} -ts_max_steps 20 -early_setup",
            "early_time": f"{FROM_7} -ts_max_steps 20 -early_setup -zero_time {STEP_OVER}",
            "cancelled": f"{FROM_7} -ts_max_steps 20 -early_setup -cancel_monitors -ts_swept_checkpoint cancelled.ckpt",
            "twice": f"{FROM_7} -ts_max_steps 12 -solve_again_to 20 -trace",
            "nothing_left": f"{FROM_7} -ts_max_steps 7 -no_steps",
            "overwritten_at_end": f"{FROM_7} -ts_max_steps 7 -no_steps -early_setup -zero_time {STEP_OVER}",
            "linked": f"{SWEPT} -ts_max_steps 7 -ts_swept_checkpoint link.ckpt -ts_swept_checkpoint_interval 3",
            "halved": f"{SWEPT} {MATCH} -ts_max_time 1.03 -ts_swept_checkpoint halved.ckpt",
            "extended": f"{SWEPT} {MATCH} -ts_max_time 2.03 -ts_swept_restart halved.ckpt -ranks 2 -trace",
            "controlled_trace": f"{SWEPT} {ADAPTIVE} -ts_max_steps 90 -trace",
            "adaptive_part": f"{SWEPT} {ADAPTIVE} -ts_max_time 1 -ts_swept_checkpoint adaptive.ckpt -ranks 4",
            "adaptive_rest": f"{SWEPT} {ADAPTIVE} -ts_max_time 2 -ts_swept_restart adaptive.ckpt -ranks 2",
            "rk_to_rkc": f"{SWEPT} {ADAPTIVE} -ts_swept_method rkc -ts_max_time 2 -ts_swept_restart adaptive.ckpt",
            "rkc_half": f"{SWEPT} {ADAPTIVE} -ts_swept_method rkc -ts_max_time 1 -ts_swept_checkpoint half.ckpt",
            "rkc_to_rk": f"{SWEPT} {ADAPTIVE} -ts_max_time 2 -ts_swept_restart half.ckpt",
            "diverged": f"{SWEPT} -ranks 2 -ts_dt 6.28 -ts_max_steps 50 -ts_error_if_step_fails 0 "
                        "-ts_swept_checkpoint diverged.ckpt -ts_swept_checkpoint_interval 1",
            "new_span": f"{FROM_7} {MATCH} -ts_time_span 0.7,0.75,2 -trace",
            "third_whole": f"{SWEPT} {SMALL} {ADAPTIVE} -ts_max_steps 30",
            "third": f"{SWEPT} {SMALL} {ADAPTIVE} -ts_max_steps 30 -ts_swept_restart version3.ckpt",
            "fourth_whole": f"{SWEPT} {SMALL} {FIXED_RKL} -ts_max_steps 30",
            "fourth": f"{SWEPT} {SMALL} {FIXED_RKL} -ts_max_steps 30 -ts_swept_restart version4.ckpt",
            "shrunk": f"{SWEPT} {MATCH} -shrink_step -ts_max_time 0.55 -ts_swept_checkpoint shrunk.ckpt",
            "shrunk_on": f"{SWEPT} {MATCH} -ts_max_time 2 -ts_swept_restart shrunk.ckpt",
            "fixture_reference": f"{RK} {SMALL} -ts_max_steps 10 -trace",
            "fixture": f"{SWEPT} {SMALL} -ts_max_steps 10 -trace -ts_swept_restart version1.ckpt",
        })

        cls.launch({"killed": f"{SWEPT} -ranks 2 -ts_max_steps 20 -die_after 9 -ts_swept_checkpoint killed.ckpt "
                              "-ts_swept_checkpoint_interval 5"}, dies=True)
        cls.after_kill = {path.name: path.read_bytes() for path in cls.folder.glob("killed.ckpt*")}

        runs = {name: f"{SWEPT} -ranks 3 -ts_max_steps 20 {options}" for name, (options, *_) in REFUSED.items()}
        for name, (damage, _) in (DAMAGED | DAMAGED_APPENDIX).items():
            sound = cls.folder / ("rk4.ckpt" if name in DAMAGED else "version3.ckpt")
            (cls.folder / f"{name}.ckpt").write_bytes(damage(sound.read_bytes()))
            runs[name] = f"{SWEPT} -ranks 3 -ts_max_steps 20 -trace -ts_swept_restart {name}.ckpt"
            runs[name] += "" if name in DAMAGED else f" {SMALL}"
        cls.launch({"revived": f"{SWEPT} -ranks 3 -ts_max_steps 20 -ts_swept_restart killed.ckpt "
                               "-ts_swept_checkpoint killed.ckpt"} | runs)

    def read(self, name):
        return (self.folder / name).read_bytes()

    def assert_reaches_step_20(self, name):
        self.assert_identical(self.states(name)[-1], self.states("rk4_whole")[-1])

    def test_a_restart_on_other_ranks_is_bit_for_bit(self):
        self.assert_close(self.states("rk4_whole")[-1].values, self.states("reference")[-1].values)
        for name in INTERRUPTED:
            with self.subTest(name):
                self.assertLess(self.states(f"{name}_part")[-1].step, self.states(f"{name}_whole")[-1].step)
                self.assert_identical(self.states(f"{name}_rest")[-1], self.states(f"{name}_whole")[-1])

    def test_monitors_begin_at_the_checkpoint(self):
        seen = self.states("watched")
        self.assertEqual([state.step for state in seen[:-1]], list(range(7, 21)))
        self.assert_identical(seen[0], self.states("rk4_part")[-1])
        self.assertIn("TSSWEPT restarts from 'rk4.ckpt' at step 7, time 0.7, dt 0.1\n", self.printed["watched"])
        self.assertIn("restart: rk4.ckpt, from step 7 at time 0.7", self.printed["watched"])

    def test_the_file_is_as_documented_on_any_ranks(self):
        data, state = self.read("rk4.ckpt"), self.states("rk4_part")[-1]
        header = header_of(data)
        self.assertEqual(header[:12], (b"TSSWEPT\0", 5, 2, 25, 18, 1, 2, 8, 1 + IS_COMPLEX, 7, state.time, 0.1))
        sections, arrays = parts_of(data)
        self.assertEqual(header[-2:], (checksum(arrays[0]), checksum(data[:HEADER.size - 8])))
        self.assertTrue(arrays[0] == state.values.tobytes())
        before = self.states("reference")[6]
        self.assertEqual(struct.unpack_from(">d", sections[5])[0], before.time)
        self.assertEqual(struct.unpack(">2q4d4q", sections[6]), (0, 6, before.time, 0.1, 0.5, 1, 2, 1, 0, 0))
        self.assert_close(np.frombuffer(arrays[1], before.values.dtype), before.values.ravel())
        self.assert_ran("serial")
        self.assertTrue(self.read("serial.ckpt") == data)
        self.assertEqual([path.name for path in self.folder.glob("serial.ckpt*")], ["serial.ckpt"])

    def test_the_choice_of_dt_is_as_documented(self):
        times = [state.time for state in self.states("controlled_trace")]
        hold = parts_of(self.read("controlled3.ckpt"))[0][2]
        length, held, _, last_dt, last_error, _, _ = struct.unpack(">3q4d", hold)
        self.assertTrue(0 < held < length and 0 < last_error <= 1)
        np.testing.assert_allclose(np.diff(times)[41 - held:41 - held + length], last_dt)

    def test_the_choice_of_stages_is_as_documented(self):
        section = parts_of(self.read("rkl_fixed.ckpt"))[0][3]
        measured, radius, age, life, *fields, stages = struct.unpack(">2d2q16dq", section)
        self.assertIn(stages, (3, 4, 5))
        self.assertTrue(2.1 < measured <= radius < 4 and 0 < age <= life)
        self.assertTrue(all(0 < fields[8 + c] <= fields[c] for c in (0, 1)) and not any(fields[2:8] + fields[10:]))

    def test_another_method_goes_on_from_a_checkpoint(self):
        for name in "rk_to_rkc", "rkc_to_rk":
            found = self.states(name)[-1]
            self.assertEqual(found.time, 2)
            np.testing.assert_allclose(found.values, self.states("reference")[-1].values, rtol=0, atol=1e-3)

    def test_a_state_written_after_setup_does_not_win(self):
        for name in "early", "early_time", "cancelled":
            with self.subTest(name):
                self.assert_reaches_step_20(name)
        self.assertEqual(header_of(self.read("cancelled.ckpt")).step, 20)

    def test_a_second_solve_does_not_go_back(self):
        self.assertEqual([state.step for state in self.states("twice")[:-1]], [*range(7, 13), *range(12, 21)])
        self.assert_reaches_step_20("twice")

    def test_a_finished_run_gives_its_result_again(self):
        """It takes no step, so it has no schedule to report."""
        for name in "nothing_left", "overwritten_at_end":
            self.assertNotIn("error", self.logs(name)[0])
            self.assertTrue(self.read(f"{name}.states") == self.read("rk4_part.states"))

    def test_a_symbolic_link_is_written_through(self):
        self.assert_ran("linked")
        self.assertTrue((self.folder / "link.ckpt").is_symlink() and (self.folder / "folder/hop").is_symlink())
        self.assertTrue(self.read("folder/far.ckpt") == self.read("rk4.ckpt"))

    def test_a_step_cut_for_the_old_final_time_is_not_kept(self):
        self.assertAlmostEqual(header_of(self.read("halved.ckpt")).dt, 0.065)
        self.assert_close(np.array([state.time for state in self.states("extended")[:-1]]), np.linspace(1.03, 2.03, 11))

    def test_that_step_becomes_what_the_program_had_made_it(self):
        self.assertIn("at step 7, time 0.55, dt 0.081\n", self.printed["shrunk_on"])

    def test_a_new_time_span_may_begin_at_the_checkpoint(self):
        self.assert_close(np.array([state.time for state in self.states("new_span")[:3]]), np.array([0.7, 0.75, 0.85]))

    def test_error_control_goes_on(self):
        found, expected = self.states("adaptive_rest")[-1], self.states("reference")[-1]
        self.assertEqual(found.time, 2)
        np.testing.assert_allclose(found.values, expected.values, rtol=0, atol=1e-4)

    def test_a_diverged_run_keeps_its_last_finite_checkpoint(self):
        self.assert_ran("diverged")
        self.assertLess(int(self.logs("diverged")[0]["reason"]), 0)
        self.assertTrue(np.isfinite(np.frombuffer(parts_of(self.read("diverged.ckpt"))[1][0], ">f8")).all())

    def test_a_kill_in_mid_write_leaves_the_last_checkpoint(self):
        self.assertEqual(len(self.after_kill["killed.ckpt.tmp"]), 1000)
        self.assertEqual(header_of(self.after_kill["killed.ckpt"]).step, 5)
        self.assert_reaches_step_20("revived")
        self.assertEqual(header_of(self.read("killed.ckpt")).step, 20)
        self.assertFalse((self.folder / "killed.ckpt.tmp").exists())

    def test_damaged_files_are_refused_by_name(self):
        for name, (_, words) in (DAMAGED | DAMAGED_APPENDIX).items():
            with self.subTest(name):
                self.assert_refused(name, f"'{name}.ckpt'", "64-bit" if IS_COMPLEX and name not in DAMAGED else words)

    def test_what_cannot_work_is_refused(self):
        for name, (_, *words) in REFUSED.items():
            with self.subTest(name):
                self.assert_refused(name, *words)

    def test_version_1_still_opens(self):
        """version1.ckpt is step 3 of the model on 8 x 6 points. It stands for users' old files: never write it anew."""
        if IS_COMPLEX:
            self.assert_refused("fixture", "'version1.ckpt'", "64-bit real")
            return
        for found, expected in zip(self.states("fixture"), self.states("fixture_reference")[3:], strict=True):
            self.assertEqual(found[:2], expected[:2])
            self.assert_close(found.values, expected.values)

    @unittest.skipIf(IS_COMPLEX, "the files hold real numbers")
    def test_versions_3_and_4_still_open(self):
        """They are step 9 under error control and step 5 of RKL, on the same grid. Never write them anew."""
        for name in "third", "fourth":
            found, expected = self.states(name)[-1], self.states(f"{name}_whole")[-1]
            self.assertAlmostEqual(found.time, expected.time, 8)
            np.testing.assert_allclose(found.values, expected.values, rtol=0, atol=1e-8)


if __name__ == "__main__":
    unittest.main()
