"""Holds the swept runs to a reference, and repeats the reference to learn which differences are its own."""
from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Callable

from . import CannotCompare, gain
from .closeness import Tolerance
from .comparison import Comparison, compare_output, unsteady_lines
from .launch import Run
from .solutions import NOISE_MARGIN, Solutions, compare_solutions

# If rounding moves the solution by more than this part of its size, a fault could hide behind it.
MOST_NOISE = 1e-3


@dataclass
class Judge:
    reference: Run
    rerun: Callable[..., Run]  # makes the reference run once more, given a name, a purpose and a disturbance
    tolerance: float | None  # the user's
    ignore: list[re.Pattern[str]]
    again: Run | None = None
    nudged: Run | None = None

    def examine(self, runs: list[Run], may_nudge: bool) -> Comparison:
        found = self._first_that_differs(runs)
        self._repeat(slowly=not found.agrees())
        if not found.agrees():
            found = self._first_that_differs(runs)
        if found.agrees() or not may_nudge or found.solutions.excess > (self.tolerance or math.inf):
            return found

        nudged = self.rerun("own-nudged", "with the last bits of its solution changed", nudge=True)
        if nudged.trouble():
            return found
        self.nudged = nudged
        found = self._first_that_differs(runs)
        if not found.solutions.differences and found.solutions.excess > (self.tolerance or MOST_NOISE):
            raise CannotCompare("the solution differs under swept, but the program amplifies rounding errors: without "
                                "sweeping, it moves as far if only its last bits are changed. Try fewer steps, or a "
                                "shorter one")
        return found

    def solutions(self, run: Run) -> Solutions:
        rounding = self.tolerance or self.reference.first_ranks()[0].epsilon ** 0.6
        return compare_solutions(self.reference.records, run.records, rounding,
                                 self.nudged.records if self.nudged else [])

    def _repeat(self, slowly: bool) -> None:
        doubling = max(math.ceil(1e6 * gain.seconds(self.reference) / self.reference.steps()), 1)
        self.again = self.rerun("own-again", "again, to see what it repeats", delay_us=doubling if slowly else 0)
        if trouble := self.again.trouble():
            raise CannotCompare(f"the program does not repeat itself. In a second run without sweeping it {trouble}")
        if self.solutions(self.again).differences:
            raise CannotCompare("two runs without sweeping give different solutions. If the program draws random "
                                "numbers, give them a fixed seed. If a clock steers it, turn that off")
        if slowly:
            self.ignore = self.ignore + unsteady_lines(self.reference, self.again)

    def _first_that_differs(self, runs: list[Run]) -> Comparison:
        """If none does, the first stands for all."""
        all_found = [self._compare(run) for run in runs]
        return next((found for found in all_found if not found.agrees()), all_found[0])

    def _compare(self, run: Run) -> Comparison:
        solutions = self.solutions(run)
        tolerance = solutions.tolerance_for_output()
        found = compare_output(self.reference, run, solutions, tolerance, self.ignore)
        if self.again and (found.printed or found.written):
            unsteady = compare_output(self.reference, self.again, solutions, tolerance, self.ignore)
            found.excuse_places(unsteady)
            if self.nudged:
                finer = Tolerance(tolerance.relative / NOISE_MARGIN, tolerance.absolute / NOISE_MARGIN)
                noise = compare_output(self.reference, self.nudged, solutions, finer, self.ignore)
                noise.excuse_places(unsteady)
                found.excuse_noise(noise)
        return found
