"""Compares two texts line by line: their words exactly, and their numbers to a tolerance."""
from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import Iterator

from .closeness import Tolerance

NUMBER = re.compile(r"([-+]?\d*\.\d{4,}[-+]\d{3}(?![\d.])|[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)")
# PETSc and tsswept describe the stepper in these lines, which are bound to differ.
ABOUT_THE_STEPPER = re.compile(
    r"Warning: TSSWEPT|(\S+ )?TSSWEPT |\s*TSAdapt |WARNING! There are options you set|WARNING! could be spelling"
    r"|Option left: |There (is one|are \w+) unused (database )?option|\[\d+\] ?(<\w+(:\w*)?> )?\w+\(\): ")
ADDRESS = re.compile(r"0x[0-9a-f]{6,}")
SIGN_OF_NAN = re.compile(r"(?i)[-+](?=nan\b)")  # It follows the order of operands.
# These go on in lines that are indented further.
ABOUT_THE_STEPPER_AT_LENGTH = re.compile(r"(\s*)(TS Object:|To take the bounds from each call)")
START_OF_LOG_VIEW = re.compile(r"\*+\s+WIDEN YOUR WINDOW|-+ PETSc Performance Summary")
# A number that follows one of these words tells of a clock, or of the attempts of error control.
NOT_A_RESULT = re.compile(r"(?i)(elapsed|wall.?(clock|time)|cpu.?time|run.?time|\breject)")


@dataclass(frozen=True)
class Difference:
    place: tuple[int, int]  # the line among those compared, and the number in it, or -1 for the line as a whole
    description: str
    gap: float = 0  # between two numbers, or 0 for any other difference
    kind: str = ""  # what the number has in common with others that tell of the same quantity


def lines_to_compare(text: str, ignore: list[re.Pattern[str]]) -> Iterator[tuple[int, str]]:
    view_indent = None
    for number, line in enumerate(text.splitlines(), 1):
        if START_OF_LOG_VIEW.match(line):
            return
        if view_indent is not None and line.startswith(view_indent + "  "):
            continue
        view = ABOUT_THE_STEPPER_AT_LENGTH.match(line)
        view_indent = view[1] if view else None
        if line.strip() and not (view or ABOUT_THE_STEPPER.match(line) or any(one.search(line) for one in ignore)):
            yield number, SIGN_OF_NAN.sub("", ADDRESS.sub("0x", line))


def wording(line: str) -> str:
    """Returns a pattern for the lines that differ from this one only in their numbers."""
    numbers = r"[-+.\d\seEdD]*"
    return "^" + "".join(numbers + re.escape(word) for word in NUMBER.sub(" ", line).split()) + numbers + "$"


def value_and_last_place(number: str) -> tuple[float, float]:
    """The last place counts as uncertain if there are at least three digits and the number is no integer."""
    # Fortran writes D for E, and drops the letter from an exponent of three digits.
    text = re.sub(r"(?<=\d)(?=[-+])", "e", number.lower().replace("d", "e"))
    mantissa, _, exponent = text.partition("e")
    whole, point, decimals = mantissa.partition(".")
    if not point or len((whole + decimals).lstrip("+-0")) < 3:
        return float(text), 0.0
    return float(text), float(f"1.001e{int(exponent or 0) - len(decimals)}")


def differing_numbers(ours: str, theirs: str, tolerance: Tolerance) -> Iterator[tuple[int, float]]:
    """Gives the index of each, or -1 if the words differ, and the gap."""
    a, b = NUMBER.split(ours), NUMBER.split(theirs)
    if ["".join(words.split()) for words in a[::2]] != ["".join(words.split()) for words in b[::2]]:
        yield -1, 0
        return
    for index, (label, one, other) in enumerate(zip(a[::2], a[1::2], b[1::2])):
        if one != other and not NOT_A_RESULT.search(label):
            (x, x_place), (y, y_place) = value_and_last_place(one), value_and_last_place(other)
            if not tolerance.accepts(x, y, min(x_place, y_place)):
                yield index, abs(x - y)


def compare_texts(ours: str, theirs: str, tolerance: Tolerance, ignore: list[re.Pattern[str]]) -> Iterator[Difference]:
    pairs = zip_longest(lines_to_compare(ours, ignore), lines_to_compare(theirs, ignore), fillvalue=(0, "(no line)"))
    for position, ((number, one), (other_number, other)) in enumerate(pairs):
        if one != other and (numbers := list(differing_numbers(one, other, tolerance))):
            words = "".join(NUMBER.sub("#", one).split())
            for index, gap in numbers:
                yield Difference((position, index), f"line {number or other_number}\n  own:   {excerpt(one, index)}\n"
                                 f"  swept: {excerpt(other, index)}", gap, f"{index} {words}")


def excerpt(line: str, index: int) -> str:
    """Cuts a long line down to the surroundings of one of its numbers."""
    if len(line) <= 100:
        return line
    start = max(0, len("".join(NUMBER.split(line)[:2 * index + 1])) - 40) if index >= 0 else 0
    return ("... " if start else "") + line[start:start + 90] + " ..."
