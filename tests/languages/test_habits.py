"""The habits of Fortran and Python programs give PETSc's result, and sweep wherever the manual says that they do."""
import re
import unittest

from workspace import CACHE, LIBRARY, SOURCE, Workspace, petsc_flags, quote

HERE = quote(SOURCE / "tests/languages")
# The depth is given, because the tuning may choose one at which hardly a point is lent to a neighbour.
SWEPT = f"-dll_append {quote(LIBRARY)} -ts_type swept -ts_swept_depth 3"
SWEEPING = ["Global", "Local", "ChangedGlobal", "ChangedLocal", "Work", "TwoPass", "Add", "LateSource"]
# These fall back, with a warning that has the given words.
FALLING_BACK = {"LateArray": "block", "KeptView": "block"}
# The remedy of these takes something once per step, which gives another result.
OTHER_SCHEME = ["KeptView", "LateNorm", "LateReduction"]


def lines_to_paste(program, dimension):
    if "python" in program:
        return f"[{', '.join(['(xs, xe)', '(ys, ye)', '(zs, ze)'][:dimension])}] = ts.getDM().getRanges()\n"
    corners = [axis + kind if place < dimension else "PETSC_NULL_INTEGER" for kind in "sm"
               for place, axis in enumerate("xyz")]
    return f"PetscCall(DMDAGetCorners(da, {', '.join(corners)}, ierr))\n"


class Habits(Workspace):
    def solves(self, command, ranks=4):
        """Maps each case and dimension to what its solve has printed."""
        output = self.shell(f"mpiexec -n {ranks} bash -c {quote(command + ' 2>&1')}")
        parts = re.split(r"^case (\w+) (\d)\n", output, flags=re.M)
        return {(name, int(dimension)): text for name, dimension, text in zip(parts[1::3], parts[2::3], parts[3::3])}

    def assert_same_result(self, output, reference):
        found, wanted = (re.search(r"^result +(\S+) +(\S+)$", text, re.M).groups() for text in (output, reference))
        for a, b in zip(found, wanted):
            self.assertAlmostEqual(float(a) / float(b), 1, delta=1e-13, msg=output)

    def hold_to_petsc(self, program, falling_back, sweeping=SWEEPING, ranks=4):
        cases = [*sweeping, *falling_back]
        command = f"{program} -case {','.join(cases)} -ts_view"
        references = self.solves(command, ranks)
        outputs = self.solves(f"{command} {SWEPT}", ranks)
        self.assertEqual(list(outputs), [(name, dimension) for name in cases for dimension in (1, 2, 3)])
        for (name, dimension), output in outputs.items():
            with self.subTest(case=name, dimension=dimension):
                self.assertIn("type: rk\n", references[name, dimension])
                self.assert_same_result(output, references[name, dimension])
                warnings = re.findall(r"Warning: TSSWEPT.*", output)
                self.assertEqual(len(warnings), int(name in falling_back), output)
                if warnings:
                    self.assertIn(falling_back[name], warnings[0])
                    if "fails on a box" in warnings[0]:
                        self.assertIn(lines_to_paste(program, dimension), output)
                        self.assertEqual("Error(" in warnings[0], "python" in program, warnings[0])
                    if name in OTHER_SCHEME:
                        self.assertRegex(warnings[0], "per step|over the step")
                else:
                    self.assertIn("schedule: swept\n", output)
                    self.assertRegex(output, r"levels: [1-9]\d* swept, \d+ halo, 0 classic")

    def hold_remedies_to_petsc(self, program, names):
        """The mended programs run on boxes, and have the results of the first unless the message has said otherwise."""
        mended = ",".join(f"{name}Mended" for name in names)
        for ranks in (1, 2, 4):
            references = self.solves(f"{program} -case {','.join(names)},{mended}", ranks)
            outputs = self.solves(f"{program} -case {mended} {SWEPT} -ts_swept_strict -ts_view", ranks)
            self.assertEqual(len(outputs), 3 * len(names))
            for (name, dimension), output in outputs.items():
                with self.subTest(case=name, dimension=dimension, ranks=ranks):
                    self.assertRegex(output, r"levels: \d+ swept, \d+ halo, 0 classic")
                    self.assert_same_result(output, references[name, dimension])
                    if name.removesuffix("Mended") not in OTHER_SCHEME:
                        self.assert_same_result(output, references[name.removesuffix("Mended"), dimension])
            reports = (re.findall(r"^report.*", "".join(text for (name, _), text in solves.items() if "Mended" in name),
                                  re.M) for solves in (outputs, references))
            self.assertCountEqual(*reports)

    def hold_latches_to_errors(self, program, *more):
        """They end in an error that names the cause, before any false report, and its remedy works."""
        for name, cause, ranks in (("Report", "a counter or a latch", 1), ("Report", "a counter or a latch", 2),
                                   ("FirstUse", "at their first use", 2), ("FirstUse", "at their first use", 4), *more):
            with self.subTest(case=name, ranks=ranks):
                command = f"{program} -case {name}"
                output = self.shell(f"mpiexec -n {ranks} {command} {SWEPT}", fails=True)
                self.assertIn(cause, output)
                self.assertIn("-ts_swept_schedule classic", output)
                self.assertNotRegex(output, r"(?m)^(report|result)")
                remedied = self.solves(f"{command} {SWEPT} -ts_swept_schedule classic", ranks)
                for key, reference in self.solves(command, ranks).items():
                    self.assert_same_result(remedied[key], reference)

    def hold_to_petsc_by_halo(self, command, reason="keeps a running maximum or raises a flag"):
        references = self.solves(command, 2)
        for key, output in self.solves(f"{command} {SWEPT} -ts_swept_strict -ts_view", 2).items():
            self.assert_same_result(output, references[key])
            self.assertIn(reason, output)

    def test_python_solvers_that_are_dropped(self):
        self.environment["PYTHONPATH"] = CACHE["TSSWEPT_PETSC4PY"]
        for ranks in (1, 2):
            output = self.shell(f"mpiexec -n {ranks} python3 -B {HERE}/study.py {SWEPT} -ts_swept_strict")
            early, late = map(int, re.search(r"^alive (\d+) (\d+)$", output, re.M).groups())
            self.assertLessEqual(late, early)
            self.assertLess(late, 30)

    def test_python(self):
        self.environment["PYTHONPATH"] = CACHE["TSSWEPT_PETSC4PY"]
        program, falling_back = f"python3 -B {HERE}/habits.py", {**FALLING_BACK, "LateNorm": "VecNorm()"}
        self.hold_to_petsc(program, falling_back, [*SWEEPING, "HarmlessLatch", "Speed", "Pulse"])
        histories = dict.fromkeys(["Sum", "SumInArray", "Trace", "Visited", "Probe"], "over its calls")
        self.hold_to_petsc(program, {**histories, "Shot": "block"}, [], ranks=2)
        self.hold_to_petsc(program, dict.fromkeys(["SpeedRecord", "SpeedPrinted"], "uses the result"), [], ranks=2)
        stuck = [self.solves(f"{program} -case Stuck {options}", 1)
                 for options in ("", f"{SWEPT} -ts_swept_timeout 0.2")]
        self.assert_same_result(stuck[1]["Stuck", 1], stuck[0]["Stuck", 1])
        self.hold_latches_to_errors(program)
        self.hold_to_petsc_by_halo(f"{program} -case Owner", "remembers its earlier calls")
        self.hold_remedies_to_petsc(program, [*falling_back, "Report", "FirstUse"])
        self.hold_to_petsc_by_halo(f"{program} -case Record,RecordOfClass,RecordOfModule,Flag")

    def test_mpi4py(self):
        self.environment["PYTHONPATH"] = CACHE["TSSWEPT_PETSC4PY"]
        falling_back = dict.fromkeys(["LateSpeedAsObject", "SpeedAsObject"], "only those on arrays")
        self.hold_to_petsc(f"python3 -B {HERE}/habits.py", falling_back, ["SpeedInArray"], ranks=2)

    def test_fortran(self):
        self.shell(f"mpif90 -ffree-line-length-none {HERE}/habits.F90 {petsc_flags()} -o habits")
        falling_back = {**FALLING_BACK, "LateReduction": "MPI_Allreduce()", "LatePrint": "MPI_Comm_dup()",
                        "LateBounds": "block", "Range": "VecGetOwnershipRange()"}
        more = {"SpeedPrinted": "uses the result", "Sum": "over its calls", "Flux": "beyond an array", "Shot": "block"}
        self.hold_to_petsc("./habits", {**falling_back, **more}, [*SWEEPING, "Speed", "Pulse"])
        self.hold_to_petsc_by_halo("./habits -case Flag")
        self.hold_remedies_to_petsc("./habits", list(falling_back))

        command = f"./habits -case Declared {SWEPT} -ts_swept_cfl 2 -ts_view -ts_monitor"
        declared = self.solves(command, 2)["Declared", 2]
        self.assertIn("schedule: swept\n", declared)
        times = [float(time) for time in re.findall(r"TS dt \S+ time (\S+)", declared)]
        self.assertTrue(all(0.03 < end - start <= 0.04 for start, end in zip(times, times[1:])) and times, times)

    def test_fortran_with_checks(self):
        self.shell(f"mpif90 -fcheck=all -ffree-line-length-none {HERE}/habits.F90 {petsc_flags()} -o habits")
        checked = dict.fromkeys(["LateBounds", "LateLog"], "a check of Fortran's")
        self.hold_to_petsc("./habits", checked, sweeping=["Global", "Resized"])
        self.hold_latches_to_errors("./habits", ("FirstUseBehind", "at their first use", 2))
        self.hold_remedies_to_petsc("./habits", [*checked, "Report", "FirstUse"])


if __name__ == "__main__":
    unittest.main()
