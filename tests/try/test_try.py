"""tsswept-try, on programs whose results are known to agree or not."""
import re
import unittest
from pathlib import Path

from workspace import BUILD, CACHE, HAVE_HDF5, PETSC, SOURCE, Workspace, petsc_flags, quote

TRY, SAMPLE = quote(BUILD / "bin/tsswept-try"), quote(BUILD / "bin/try_sample")
FIELDS = quote(BUILD / "bin/try_fields")


class Try(Workspace):
    def setUp(self):
        super().setUp()
        self.folder = self.home / "my work"
        self.folder.mkdir()
        (self.home / "tmp").mkdir()
        self.environment["TMPDIR"] = str(self.home / "tmp")

    def attempt(self, arguments, status, *expected, options="", tool=TRY):
        output = self.shell(f"{tool} {options} -- {arguments} && echo status 0 || echo status $?")
        for text in (f"status {status} $", *expected):
            self.assertRegex(" ".join(output.split()) + " ", text, output)
        return output

    def kept(self, output):
        return Path(re.search("runs is in (.*)", output)[1])


class Agreement(Try):
    def test_installed_with_files_and_timings(self):
        self.shell(f"cmake --install {quote(BUILD)} --prefix ../first; mv ../first '../my tools'")
        (self.home / "amplitude").write_text("3\n")
        (self.folder / "u.bin").write_text("precious")
        (self.folder / "options").write_text("-read ../amplitude\n-ts_view_solution binary:u.bin\n")
        series = "-ts_monitor_solution hdf5:u.h5 -ts_swept_series extra.h5" if HAVE_HDF5 else ""
        self.attempt(f"{SAMPLE} -options_file options -timing -ts_monitor -ts_view -log_view -options_left {series}", 0,
                     r"schedule swept, depth \d+ \(60 steps, compared with euler\)", "files agree: u.bin",
                     "such as timings", r"\d measured here", r"predicted with 150 us more latency: \d+ waits become",
                     "my tools/lib/libtsswept.so' -ts_type swept -ts_swept_method euler",
                     options="--latency 150", tool="'../my tools/bin/tsswept-try'")
        self.assertEqual((self.folder / "u.bin").read_text(), "precious")
        self.assertCountEqual([path.name for path in self.folder.iterdir()], ["options", "u.bin"])
        self.assertEqual(list((self.home / "tmp").glob("tsswept-try-*")), [])

    def test_a_script_that_reads_its_input_and_dates_its_output(self):
        (self.folder / "run").write_text('#!/bin/sh\ncd "$(dirname "$0")"\n'
                                         f'[ "${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}" = 0 ] || exec {SAMPLE}\n'
                                         f'cat >amplitude\nexec {SAMPLE} >"log.$$"\n')
        self.shell("chmod +x run; echo 3 >input")
        output = self.attempt("./run <input", 0, r"files agree: amplitude, log\.\d+", options="--keep")
        self.assertEqual((self.kept(output) / "swept/written/amplitude").read_text(), "3\n")
        self.assertCountEqual([path.name for path in self.folder.iterdir()], ["input", "run"])

    def test_the_own_stepper_is_unchanged(self):
        (self.folder / ".petscrc").write_text("-second_ts_type rk\n-second_ts_rk_type 4\n")
        command = f"{SAMPLE} -second -twice -leaks -ts_type ssp -ts_ssp_type rk104 -ts_view"
        output = self.attempt(command, 0, r"TS 1: swept, depth \d+ \(120 steps, compared with ssp\)",
                              r"TS 2: swept, depth \d+ \(120 steps, compared with rk\)", "-second_ts_type swept",
                              options="--keep")
        alone = self.shell(f"mpiexec -n 1 {command} : -n 1 sh -c 'exec \"$@\" >/dev/null' sh {command}")
        self.assertEqual((self.kept(output) / "own/printed/0.stdout").read_text(), alone)
        self.assertIn("method: ssp rk104", (self.kept(output) / "swept/printed/0.stdout").read_text())

    def test_error_control(self):
        command = f"{SAMPLE} -ts_type rk -ts_max_time 30 -ts_max_steps 1000 -ts_dt 1"
        for more in ("-ts_monitor -ts_adapt_monitor", "-ts_rk_type 5dp -ts_rtol 1e-9 -ts_atol 1e-9"):
            self.attempt(f"{command} {more}", 0, "schedule swept", "made to take the same")

    def test_error_control_at_the_limit_of_stability(self):
        """A smooth solution invites unstable steps, in which rounding errors grow until they reach the tolerance."""
        self.attempt(f"{SAMPLE} -smooth -ts_type rk -ts_max_steps 300 -ts_monitor_solution", 0, "schedule swept")

    @unittest.skipUnless((BUILD / "tests/tutorials/tutorial_ex2").exists(), "PETSc's tutorials are not built")
    def test_a_gap_that_closes_before_the_end(self):
        """The errors that this tutorial prints differ in their fifth digit early on, and its last solutions do not."""
        self.attempt(f"{quote(BUILD)}/tests/tutorials/tutorial_ex2 -ts_type rk -ts_max_steps 300 -mymonitor -nox "
                     "-ts_swept_plain_steps 0", 0, "schedule swept", options="-n 3")

    def test_programs_that_ignore_the_options(self):
        self.attempt(f"{SAMPLE} -sets_type", 0, "schedule swept.* compared with ssp", "ignores -ts_type")
        self.attempt(f"{SAMPLE} -no_options -loop", 0, r"schedule halo.*because.*\(60 steps", "ignores -ts_type")

    def test_programs_that_sweep_already(self):
        self.attempt(f"{quote(BUILD)}/bin/heat -ts_max_steps 30 -ts_type swept", 0, "schedule swept.* compared with rk")
        self.attempt(f"{quote(BUILD)}/bin/acoustic -ts_max_steps 100", 0, "schedule swept.* its own classic",
                     "agree exactly", "files agree: traces.txt", options="-n 3")

    def test_the_recorder_calls_nothing_that_is_preloaded(self):
        def symbols(kind, library):
            path = BUILD / f"lib/tsswept/tsswept_try/libtsswept_{library}.so"
            return set(re.findall(r" [TU] (\w+)", self.shell(f"nm -D --{kind}-only {quote(path)}")))
        replaced, called = symbols("defined", "preload"), symbols("undefined", "recorder")
        self.assertIn("TSSetType", replaced)
        self.assertIn("TSGetType", called)
        self.assertEqual(replaced & called, set())

    def test_a_fallback_is_explained(self):
        self.attempt(f"{SAMPLE} -reduces", 0, "schedule classic, because .*MPI_Barrier", "nothing was swept")
        self.attempt(f"{SAMPLE} -caches", 0, "loop bounds cached", "paste this .* xs = info->xs", "printed agree")

    @unittest.skipUnless(CACHE["TSSWEPT_PETSC4PY"], "this PETSc has no petsc4py")
    def test_python(self):
        self.environment["PYTHONPATH"] = CACHE["TSSWEPT_PETSC4PY"]
        self.attempt(f"python3 {quote(SOURCE)}/examples/python/heat.py -ts_max_steps 40", 0, "schedule swept.* with rk")


class Findings(Try):
    def test_a_callback_that_counts(self):
        output = self.attempt(f"{SAMPLE} -calls -timing -ts_type rk", 1, "solutions agree",
                              r"printed DIFFER stdout of rank 0: line 4 own: calls \S+ swept: calls \S+ files",
                              "files DIFFER calls.bin", "into a monitor")
        self.assertTrue((self.kept(output) / "swept/written/calls.bin").exists())
        self.attempt(f"{SAMPLE} -calls", 0, options="--ignore ^calls")

    def test_a_solution_that_differs(self):
        self.attempt(f"{SAMPLE} -twice -refills", 1, "solutions DIFFER the solution after call 2 .*: field 0 differs")

    def test_a_habit_of_a_single_step(self):
        for point, step in (33, 1), (45, 30), (40, 59):
            self.attempt(f"{SAMPLE} -shot {point} -shot_step {step}", 1, rf"habit .* step {step} .* point \({point}\)",
                         "may DISAGREE", "-ts_swept_check always")

    def test_a_failure_under_swept(self):
        self.attempt(f"{SAMPLE} -insists", 1, "DISAGREE", "An unwelcome type")


class Plans(Try):
    def test_a_fault_of_deep_sweeps(self):
        self.attempt(f"{FIELDS} -far 83", 1, "schedule swept, depth 100", "far: written only when swept",
                     options="--latency 1e-6")
        self.attempt(f"{FIELDS} -far 83 -ts_swept_depth 8 -ts_swept_schedule auto", 0, "with a deep halo",
                     "schedule swept, depth 8 ")

    def test_a_fault_of_deep_halos(self):
        self.attempt(f"{FIELDS} -far -29 -ts_swept_check always", 1, "schedule halo, depth 32, because",
                     "far: written only when swept")

    @unittest.skipUnless((BUILD / "bin/shapes").exists(), "the benchmark needs real numbers")
    def test_the_prediction_counts_every_wait(self):
        """Each of 4 stages has two passes, and the monitor takes a norm."""
        output = self.attempt(f"{quote(BUILD)}/bin/shapes -form passes -look norm -steps 50 -ts_type rk -ts_rk_type 4",
                              0, options="--latency 5000")
        own, swept = map(int, re.search(r"predicted .*: (\d+) waits become (\d+)", output).groups())
        self.assertTrue(8.5 * 50 <= own < 9 * 50 + 60 and 50 < swept < own, output)

    def test_the_timed_run_does_not_decide(self):
        script = 'case $TSSWEPT_TRY_RECORDS in */swept-timed/*) exit 3;; esac; exec "$@"'
        self.attempt(f"sh -c {quote(script)} sh {FIELDS} -hook -ts_type ssp -ts_ssp_type rk104", 0,
                     "schedule halo, depth 10, because .*hook", "gain unknown.* fails, with status 3")

    def test_a_line_that_comes_with_time_excuses_no_other(self):
        self.attempt(f"{SAMPLE} -progress -calls", 1, "printed DIFFER .* own: calls")


class Rounding(Try):
    def test_a_field_that_dies_away(self):
        output = self.attempt(f"{FIELDS} -ts_view_solution binary:u.bin", 0, "files agree: u.bin")
        self.assertNotIn("last bits", output)

    def test_a_field_that_is_zero_but_for_rounding(self):
        self.attempt(f"{FIELDS} -rounding 1e6 -ts_view_solution binary:u.bin", 0, "note Some values .* last bits")

    def test_a_tiny_field_that_differs(self):
        self.attempt(f"{FIELDS} -tiny", 1, "field 1 differs", "do not show why")

    def test_unstable_steps(self):
        self.attempt(f"{SAMPLE} -smooth -ts_type rk -ts_rk_type 4 -ts_dt 1", 2, "amplifies rounding")


class Breakdowns(Try):
    def test_nan_under_both_steppers(self):
        output = self.attempt(f"{FIELDS} -nan_under rk,swept", 2, "NaN or Inf .* own stepper too, from step 21 on",
                              "In the run 'swept' it fails")
        self.assertNotIn("DISAGREE", output)

    def test_nan_under_one(self):
        self.attempt(f"{FIELDS} -nan_under rk", 1, "from step 21 on. Under swept it does not")
        self.attempt(f"{FIELDS} -nan_under swept -ts_error_if_step_fails 0", 1, "ends well under its own", "DIVERGED")

    def test_a_solve_that_diverges_in_silence(self):
        self.attempt(f"{SAMPLE} -ts_type rk -ts_dt 50 -ts_max_reject 1 -ts_error_if_step_fails 0", 2,
                     "DIVERGED_STEP_REJECTED under its own stepper", "In the run 'swept' it .*DIVERGED")

    def test_a_launcher_that_fails(self):
        self.attempt(SAMPLE, 2, "the launcher has not started the program", options="--mpiexec false")


class Methods(Try):
    def test_a_stabilised_method(self):
        output = " ".join(self.attempt(f"{SAMPLE} -ts_swept_method rkc -ts_monitor", 0, "solutions agree exactly",
                                       "schedule swept.* compared with plain steps with rkc").split())
        self.assertNotIn("But it is at time", output)
        self.assertTrue(1e-6 < float(re.search(r"differs from that of euler by (\S+)", output)[1]) < 0.1, output)

    def test_a_fault_within_its_tolerance(self):
        self.attempt(f"{SAMPLE} -twice -refills -sets_type -ts_swept_method rkl -ts_rtol 0.1 -ts_adapt_dt_max 0.5", 1,
                     "compared with plain steps with rkl", "solutions DIFFER the solution after call 2")

    def test_a_step_that_only_it_can_take(self):
        command = f"{SAMPLE} -ts_swept_method rkc -ts_adapt_type none -ts_dt 10 -ts_max_steps 250"
        self.attempt(command, 0, "method .* NaN or Inf in its solution under its own stepper")
        self.attempt(f"{command} -ts_swept_spectral_radius 0.5", 2, "fails under plain steps with rkc")

    @unittest.skipUnless((BUILD / "bin/flood").exists(), "the example needs real numbers")
    def test_a_cfl_limit(self):
        self.attempt(f"{quote(BUILD)}/bin/flood -dt_from declared -end 10 -ts_swept_cfl 0.45", 0,
                     "schedule swept.* compared with plain steps with the CFL limit", "solutions agree exactly",
                     options="--ignore us_per_step")


class Refusals(Try):
    def test_command_line(self):
        self.attempt("", 2, "name the program")
        self.attempt(SAMPLE, 2, "at least 1", options="-n 0")
        self.attempt(SAMPLE, 2, "not a regular expression", options="--ignore '('")
        self.attempt(SAMPLE, 2, "not in the working folder", options="--input missing")
        self.attempt("./missing", 2, "cannot run ./missing")
        self.attempt(f"mpiexec -n 2 {SAMPLE}", 2, "Leave out mpiexec")
        self.attempt("true", 2, "no step of a TS was seen")

    def test_a_large_folder_and_a_program_that_fails(self):
        (self.folder / "amplitude").write_text("3\n")
        (self.folder / "wanted").mkdir()
        self.shell("truncate --size 2G sparse")
        self.attempt(SAMPLE, 2, "over 1 GiB")
        self.attempt(f"{SAMPLE} -read amplitude", 2, "fails under its own stepper", "No file amplitude",
                     options="--input wanted")

    def test_a_restart(self):
        self.shell(f"{SAMPLE} -dll_append {quote(BUILD)}/lib/libtsswept.so -ts_type swept -ts_max_steps 9 "
                   "-ts_swept_checkpoint a.ckpt")
        self.attempt(f"{SAMPLE} -ts_swept_checkpoint a.ckpt -ts_swept_resume", 2, "restarts from 'a.ckpt'", "Leave out")

    def test_an_implicit_method(self):
        self.attempt(f"{SAMPLE} -ts_type beuler -snes_mf -ts_max_steps 2", 2, "steps with beuler")

    def test_a_program_that_does_not_repeat_itself(self):
        self.attempt(f"{SAMPLE} -random", 2, "fixed seed")

    def test_another_petsc(self):
        others = [Path(path) for path in CACHE["TSSWEPT_OTHER_PETSCS"].split(";") if path]
        others = [path for path in others if path.exists() and path.resolve() != PETSC.resolve()]
        if not others:
            self.skipTest("there is no other PETSc")
        self.shell(f"mpicc {quote(SOURCE)}/tests/try/sample.c {petsc_flags(others[0])} -o other")
        self.attempt("./other", 2, "built for another PETSc")


if __name__ == "__main__":
    unittest.main()
