"""Decides whether two numbers, or two arrays of them, differ by more than rounding can explain."""
from __future__ import annotations

import math
from dataclasses import dataclass
from operator import sub
from typing import Sequence


@dataclass(frozen=True)
class Tolerance:
    relative: float
    absolute: float

    def accepts(self, a: float, b: float, slack: float = 0) -> bool:
        """`slack` is what a format has rounded away."""
        return (math.isclose(a, b, rel_tol=self.relative, abs_tol=self.absolute + slack)
                or (math.isnan(a) and math.isnan(b)))


def largest(values: Sequence[float]) -> float:
    return max((abs(value) for value in values if math.isfinite(value)), default=0.0)


def largest_gap(ours: Sequence[float], theirs: Sequence[float]) -> float:
    if len(ours) != len(theirs):
        return math.inf
    if math.isfinite(sum(ours) + sum(theirs)):
        return max(map(abs, map(sub, ours, theirs)), default=0.0)
    gaps = (abs(a - b) for a, b in zip(ours, theirs) if a != b and not (math.isnan(a) and math.isnan(b)))
    return max((math.inf if math.isnan(gap) else gap for gap in gaps), default=0.0)
