"""Compares the solutions that two runs have recorded."""
from __future__ import annotations

from dataclasses import dataclass, field

from .closeness import Tolerance, largest, largest_gap
from .record import Record

# A field that should be zero holds the rounding errors of the others, so it is measured against this part of them.
SMALLEST_FIELD = 1e-4
# At the limit of stability, error control lets rounding errors grow to its tolerance in the mean, and more at a point.
ERROR_CONTROL_MARGIN = 100
# An absolute tolerance that is large beside the solution must not excuse every printed number.
LOOSEST_CONTROL = 1e-3


@dataclass
class Solutions:
    rounding: float  # the relative difference that is allowed at a fixed step
    differences: list[str] = field(default_factory=list)
    size: float = 0  # the largest magnitude in any solution
    gap: float = 0  # the largest difference among those that agree, relative to its field
    controlled: float = 0  # the largest tolerance of error control, relative to the solution

    def tolerance_for_output(self) -> Tolerance:
        """What a program computes from its solution may differ somewhat more than the solution does."""
        gap = max(self.gap, self.controlled)  # Between the solutions that were kept, the gap may have been larger.
        return Tolerance(max(self.rounding, 10 * gap), max(self.rounding / 100, 10 * gap) * self.size)

    def add(self, label: str, ours: dict[int, Record], theirs: dict[int, Record]) -> None:
        shapes = [{rank: (record.calls, record.steps) for rank, record in run.items()} for run in (ours, theirs)]
        if shapes[0] != shapes[1]:
            one, other = ("{1} steps in {0} call(s)".format(*max(shape.values())) for shape in shapes)
            self.differences.append(f"{label} took {one}, and {other} when swept")
            return
        # Ranks that solve problems of their own may have made different calls.
        kept = {rank: record.kept_calls() for rank, record in ours.items()}
        for call in sorted(set().union(*kept.values())):
            pairs = [(ours[rank], theirs[rank]) for rank in ours if call in kept[rank]]
            if difference := self._compare(pairs, call):
                when = f" after call {call} of TSSolve() or TSStep()" if len(kept[min(kept)]) > 1 else ""
                self.differences.append(f"{label}{when}: {difference}")
                return

    def _compare(self, pairs: list[tuple[Record, Record]], call: int) -> str | None:
        sizes: dict[int, float] = {}
        gaps: dict[int, float] = {}
        for ours, theirs in pairs:
            a, b, stride = ours.solution(call), theirs.solution(call), ours.fields * ours.parts
            for offset in range(stride):
                n = offset // ours.parts
                sizes[n] = max(sizes.get(n, 0), largest(a[offset::stride]), *ours.initial_sizes[n:n + 1])
                gaps[n] = max(gaps.get(n, 0), largest_gap(a[offset::stride], b[offset::stride]))
        self.size = max(self.size, *sizes.values())
        method = pairs[0][1]
        if self.size:
            self.controlled = max(self.controlled, min(method.atol / self.size + method.rtol, LOOSEST_CONTROL))
        for n, gap in gaps.items():
            size = max(sizes[n], SMALLEST_FIELD * max(sizes.values()))
            if gap > self.rounding * size + ERROR_CONTROL_MARGIN * (method.atol + method.rtol * size):
                return f"field {n} differs by {gap:.2g}, where its values reach {sizes[n]:.2g}"
            self.gap = max(self.gap, gap / size if size else 0)
        return None


def compare_solutions(ours: list[dict[int, Record]], theirs: list[dict[int, Record]], rounding: float) -> Solutions:
    result = Solutions(rounding)
    if len(ours) != len(theirs):
        result.differences.append(f"the program stepped {len(ours)} TSs, and {len(theirs)} when swept")
    for number, pair in enumerate(zip(ours, theirs), 1):
        result.add(f"TS {number}" if len(ours) > 1 else "the solution", *pair)
    return result
