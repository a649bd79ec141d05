"""Compares the solutions that two runs have recorded."""
from __future__ import annotations

import math
from dataclasses import dataclass, field

from .closeness import Tolerance, largest, largest_gap
from .record import Record

# Two runs that round differently may differ this many times more than two others do.
NOISE_MARGIN = 100
# At the limit of stability, error control lets rounding errors grow to its tolerance in the mean, and more at a point.
ERROR_CONTROL_MARGIN = 100
# An absolute tolerance that is large beside the solution must not excuse every printed number.
LOOSEST_CONTROL = 1e-3


Ranks = dict[int, Record]  # one TS


def shape(ranks: Ranks) -> dict[int, tuple[int, int]]:
    return {rank: (record.calls, record.steps) for rank, record in ranks.items()}


def sizes_and_gaps(ours: Ranks, theirs: Ranks, call: int | None) -> list[tuple[float, float]]:
    """Returns the largest magnitude that each of our fields has had, and its difference after a call or the last."""
    found: dict[int, tuple[float, float]] = {}
    for rank, record in ours.items():
        if call and call not in record.kept_calls():
            continue  # Ranks that solve problems of their own may have made different calls.
        a, b = (one.solution(call or one.calls) for one in (record, theirs[rank]))
        peaks = record.peaks(call or record.calls)
        stride = len(peaks) * record.parts
        for offset in range(stride):
            size, gap = found.get(n := offset // record.parts, (0.0, 0.0))
            found[n] = (max(size, peaks[n], largest(a[offset::stride])),
                        max(gap, largest_gap(a[offset::stride], b[offset::stride])))
    return list(found.values())


def end_together(ours: Ranks, theirs: Ranks) -> bool:
    return math.isclose(ours[min(ours)].time, theirs[min(theirs)].time, rel_tol=1e-6)


def distance(ours: Ranks, theirs: Ranks) -> float:
    """Returns the largest difference of the last solutions, over the largest magnitude that ours has had."""
    fields = sizes_and_gaps(ours, theirs, None)
    whole = max(size for size, _ in fields)
    return max(gap for _, gap in fields) / (whole or 1)


@dataclass
class Solutions:
    rounding: float  # the relative difference that is allowed at a fixed step
    differences: list[str] = field(default_factory=list)
    size: float = 0  # the largest magnitude that any solution has had
    gap: float = 0  # the largest difference among those that agree, relative to its field
    excess: float = 0  # the largest difference beyond the allowance, relative to the largest field
    controlled: float = 0  # the largest tolerance of error control, relative to the solution

    def tolerance_for_output(self) -> Tolerance:
        """What a program computes from its solution may differ somewhat more than the solution does."""
        gap = max(self.gap, self.controlled)  # Between the solutions that were kept, the gap may have been larger.
        return Tolerance(max(self.rounding, 10 * gap), max(self.rounding / 100, 10 * gap) * self.size)

    def add(self, label: str, ours: Ranks, theirs: Ranks, nudged: Ranks | None) -> None:
        """A difference is none if the nudged run shows that rounding alone makes one of its size."""
        alike = nudged if nudged and shape(nudged) == shape(ours) else None
        if shape(ours) != shape(theirs):
            self.excess = math.inf
            if alike or not nudged:
                one, other = ("{1} steps in {0} call(s)".format(*max(shape(run).values())) for run in (ours, theirs))
                self.differences.append(f"{label} took {one}, and {other} when swept")
            return
        calls = sorted({call for record in ours.values() for call in record.kept_calls()})
        for call in calls:
            if difference := self._compare(ours, theirs, alike, call):
                when = f" after call {call} of TSSolve() or TSStep()" if len(calls) > 1 else ""
                self.differences.append(f"{label}{when}: {difference}")
                return

    def _compare(self, ours: Ranks, theirs: Ranks, nudged: Ranks | None, call: int) -> str | None:
        fields = sizes_and_gaps(ours, theirs, call)
        noise = [gap for _, gap in sizes_and_gaps(ours, nudged, call)] if nudged else [0.0] * len(fields)
        whole = max(size for size, _ in fields)
        self.size = max(self.size, whole)
        # TSSWEPT does the same arithmetic on every schedule, so error control has no difference to amplify.
        method = theirs[min(theirs)]
        atol, rtol = (0, 0) if ours[min(ours)].type == "swept" else (method.atol, method.rtol)
        if self.size:
            self.controlled = max(self.controlled, min(atol / self.size + rtol, LOOSEST_CONTROL))
        for n, (size, gap) in enumerate(fields):
            if gap > self.rounding * size + ERROR_CONTROL_MARGIN * (atol + rtol * size):
                self.excess = max(self.excess, gap / whole if whole else math.inf)
                if gap > NOISE_MARGIN * noise[n]:
                    return f"field {n} differs by {gap:.2g}, where its values have reached {size:.2g}"
            if gap and whole:  # A field that holds little but noise must not loosen the test of all output.
                self.gap = max(self.gap, gap / (size if gap <= self.rounding * size else whole))
        return None


def compare_solutions(ours: list[Ranks], theirs: list[Ranks], rounding: float, nudged: list[Ranks]) -> Solutions:
    result = Solutions(rounding)
    if len(ours) != len(theirs):
        result.differences.append(f"the program stepped {len(ours)} TSs, and {len(theirs)} when swept")
    for n, pair in enumerate(zip(ours, theirs)):
        result.add(f"TS {n + 1}" if len(ours) > 1 else "the solution", *pair, nudged[n] if n < len(nudged) else None)
    return result
