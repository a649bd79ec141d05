"""Compares what two runs have printed and written."""
from __future__ import annotations

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator

from .closeness import Tolerance
from .files import as_text, compare_files, is_picture
from .launch import Run
from .solutions import NOISE_MARGIN, Solutions
from .text import Difference, compare_texts, lines_to_compare, wording

ONLY_NUMBERS = re.compile(wording(""))  # Nothing tells such a line from a table of results.
Differences = list[tuple[str, Difference]]  # each with the name of its stream or file


@dataclass
class Comparison:
    run: Run  # the one that is held to the reference
    solutions: Solutions
    printed: Differences
    written: Differences
    files: list[str]  # those that were compared
    pictures: list[str]  # those that were not, and are not identical
    unsteady: int = 0  # the number of differences that excuse_places() has dropped
    noisy: int = 0  # the same for excuse_noise()

    def agrees(self) -> bool:
        return not (self.solutions.differences or self.printed or self.written)

    def excuse_places(self, unsteady: Comparison) -> None:
        """Drops the differences at places where two runs of one stepper differ too."""
        places = {(name, one.place) for name, one in unsteady.printed + unsteady.written}
        self.unsteady = self._drop(lambda name, one: (name, one.place) in places
                                   or (name, (one.place[0], -1)) in places)

    def excuse_noise(self, noise: Comparison) -> None:
        """Drops the differences that are not much larger than rounding makes them in numbers of the same kind."""
        gaps: dict[tuple[str, str], float] = {}
        for name, one in noise.printed + noise.written:
            gaps[name, one.kind] = max(gaps.get((name, one.kind), 0), one.gap)
        self.noisy = self._drop(lambda name, one: 0 < one.gap <= NOISE_MARGIN * gaps.get((name, one.kind), 0))

    def _drop(self, is_excused: Callable[[str, Difference], bool]) -> int:
        before = len(self.printed) + len(self.written)
        for differences in (self.printed, self.written):
            differences[:] = [pair for pair in differences if not is_excused(*pair)]
        return before - len(self.printed) - len(self.written)


def content(path: Path | None) -> bytes | None:
    return path.read_bytes() if path else None


def pair_files(ours: Run, theirs: Run, ignore: list[re.Pattern[str]]) -> Iterator[tuple[str, str]]:
    """Gives the names under which the two runs have written each file. They may differ in digits, such as a date's."""
    # Only a swept TS writes time series and checkpoints, which come with other files of the same stem.
    extras = tuple(os.path.splitext(os.path.normpath(path))[0] + ("." if Path(path).suffix else "")
                   for record in theirs.all_records() for path in record.outputs)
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


def unsteady_lines(ours: Run, theirs: Run) -> list[re.Pattern[str]]:
    """Gives patterns for the lines that come and go between two runs of one stepper, such as reports of progress.

    They would shift all later lines, which would then seem to vary too."""
    patterns = []
    for one, other in ((ours.printed, theirs.printed), (ours.written, theirs.written)):
        for name in one.keys() & other.keys():
            a, b = ([line for _, line in lines_to_compare(as_text(paths[name].read_bytes()) or "", [ONLY_NUMBERS])]
                    for paths in (one, other))
            if len(a) != len(b):
                counts = Counter(map(wording, a))
                counts.subtract(map(wording, b))
                patterns += [re.compile(words) for words, surplus in counts.items() if surplus]
    return patterns


def compare_output(ours: Run, theirs: Run, solutions: Solutions, tolerance: Tolerance,
                   ignore: list[re.Pattern[str]]) -> Comparison:
    result = Comparison(theirs, solutions, [], [], [], [])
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
