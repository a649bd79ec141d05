"""The measurements of one case, and what follows from them."""
from __future__ import annotations

import subprocess
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from launch import Sample
from suites import Case


@dataclass
class Result:
    case: Case
    samples: dict[str, list[Sample]]

    def levels(self, stepper: str) -> list[float]:
        """Microseconds per level."""
        return [sample.us_per_step / self.case.levels(stepper) / self.case.share(stepper)
                for sample in self.samples[stepper]]

    def level(self, stepper: str) -> float:
        return median(self.levels(stepper))

    def gains(self, peer: str, ours: str) -> list[float]:
        return [a / b for a, b in zip(self.levels(peer), self.levels(ours))]

    def costs(self, stepper: str) -> list[float]:
        return [median(values) for values in zip(*(sample.costs for sample in self.samples[stepper]))]


def select(results: list[Result], suite: str, problem: str | None = None) -> list[Result]:
    return [r for r in results if r.case.suite == suite and problem in (None, r.case.problem)]


def project(base: Result, build: Path, grid: int, side: int) -> dict[str, float]:
    """Microseconds per level by schedule on side x side ranks, from real plans and the costs measured in `base`."""
    shape = [grid // side, side, side, 4 if base.case.problem == "gas" else 1]
    command = [build / "bin" / "plan_tool", "time", *shape, *base.costs("swept")]
    lines = subprocess.check_output([str(word) for word in command], text=True).splitlines()
    return {line.split()[0]: 1e6 * float(line.split()[2]) for line in lines}


def scalings(results: list[Result]) -> list[list[Result]]:
    """The suite `scaling`, as one list for each problem and network."""
    groups: dict[tuple[str, str], list[Result]] = {}
    for result in select(results, "scaling"):
        groups.setdefault((result.case.problem, result.case.network.name), []).append(result)
    return list(groups.values())


def projection_base(scaling: list[Result]) -> Result:
    """A projection starts from the costs that 3 x 3 ranks have measured."""
    return next(result for result in scaling if result.case.ranks == (3, 3))
