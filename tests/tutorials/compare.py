"""Runs one of PETSc's programs under its own stepper and under TSSWEPT, and compares the solutions.

usage: compare.py <program> <ranks> <schedule that must run> <PETSc's type> <options>... [AFTER <command>...]
The command makes the input files that the program needs.
"""
import math
import re
import shlex
import struct
import sys
import unittest

from workspace import LIBRARY, Workspace, petsc_defines, quote


def read_vec(path):
    """The reals in a binary file of one Vec, which starts with its class and its length."""
    data = path.read_bytes()[16 if petsc_defines("USE_64BIT_INDICES") else 8:]
    return [value for value, in struct.iter_unpack(">d", data)]


class Tutorial(Workspace):
    def run_with(self, command, options):
        output = self.shell(f"rm -f u.bin; {command} {options} -nox -ts_view -ts_view_solution binary:u.bin")
        values = read_vec(self.folder / "u.bin")
        self.assertTrue(values and all(map(math.isfinite, values)), output)
        return output, values

    def test_agrees_with_petsc(self):
        program, ranks, schedule, ts_type, *rest = sys.argv[1:]
        split = rest.index("AFTER") if "AFTER" in rest else len(rest)
        self.shell(shlex.join(rest[split + 1:]))
        command = f"mpiexec -n {ranks} {quote(program)} {shlex.join(rest[:split])}"

        reference, wanted = self.run_with(command, f"-ts_type {ts_type}")
        self.assertIn(f"type: {ts_type}\n", reference)
        self.assertGreater(max(wanted), min(wanted))

        output, values = self.run_with(command, f"-dll_append {quote(LIBRARY)} -ts_type swept -ts_swept_plain_steps 0")
        self.assertEqual(re.findall(r"^ *schedule: (\w+)", output, re.M), [schedule], output)
        self.assertEqual(output.count("Warning: TSSWEPT"), int(schedule == "classic"), output)
        self.assertEqual(len(values), len(wanted))
        difference = max(abs(a - b) for a, b in zip(values, wanted))
        self.assertLessEqual(difference, 1e-12 * max(map(abs, wanted)))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
