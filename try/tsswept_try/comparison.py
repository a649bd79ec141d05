"""Compares all that two runs have left."""
from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from .closeness import Tolerance
from .files import compare_files, is_picture
from .launch import Run
from .solutions import Solutions, compare_solutions
from .text import Difference, compare_texts

Differences = list[tuple[str, Difference]]  # each with the name of its stream or file


@dataclass
class Comparison:
    solutions: Solutions
    printed: Differences
    written: Differences
    files: list[str]  # those that were compared
    pictures: list[str]  # those that were not, and are not identical
    excused: int = 0

    def agrees(self) -> bool:
        return not (self.solutions.differences or self.printed or self.written)

    def excuse(self, noise: Comparison) -> None:
        """Drops the differences at places where two runs of one stepper differ too."""
        places = {(name, difference.place) for name, difference in noise.printed + noise.written}
        for differences in (self.printed, self.written):
            kept = [(name, one) for name, one in differences
                    if (name, one.place) not in places and (name, (one.place[0], -1)) not in places]
            self.excused += len(differences) - len(kept)
            differences[:] = kept


def content(path: Path | None) -> bytes | None:
    return path.read_bytes() if path else None


def pair_files(ours: Run, theirs: Run, ignore: list[re.Pattern[str]]) -> Iterator[tuple[str, str]]:
    """Gives the names under which the two runs have written each file. They may differ in digits, such as a date's."""
    # Only a swept TS writes time series and checkpoints, which come with other files of the same stem.
    extras = tuple(os.path.splitext(os.path.normpath(path))[0] + ("." if Path(path).suffix else "")
                   for ranks in theirs.records for record in ranks.values() for path in record.outputs)
    names, others = ([name for name in run.written if not any(pattern.search(name) for pattern in ignore)]
                     for run in (ours, theirs))
    unpaired = [name for name in others if name not in ours.written and not name.startswith(extras)]
    for name in names:
        alike = [] if name in theirs.written else [
            other for other in unpaired if re.split(r"\d+", other) == re.split(r"\d+", name)]
        if alike:
            unpaired.remove(alike[0])
        yield name, alike[0] if alike else name
    yield from ((name, name) for name in unpaired)


def compare(ours: Run, theirs: Run, rounding: float, ignore: list[re.Pattern[str]],
            tolerance: Tolerance | None = None) -> Comparison:
    """The tolerance for the output follows from the solutions, unless it is given."""
    result = Comparison(compare_solutions(ours.records, theirs.records, rounding), [], [], [], [])
    tolerance = tolerance or result.solutions.tolerance_for_output()
    for name in {**ours.printed, **theirs.printed}:
        one, other = ((content(run.printed.get(name)) or b"").decode(errors="replace") for run in (ours, theirs))
        result.printed += [(name, difference) for difference in compare_texts(one, other, tolerance, ignore)]
    for name, other_name in pair_files(ours, theirs, ignore):
        a, b = content(ours.written.get(name)), content(theirs.written.get(other_name))
        (result.pictures if a and b and a != b and is_picture(a) else result.files).append(name)
        result.written += compare_files(name, a, b, tolerance, ignore)
        if name != other_name:
            result.written.append((name, Difference((-2, -1), f"named {other_name} when swept")))
    return result
