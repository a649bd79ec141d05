"""Compares two binary files of unknown format, such as PETSc's, VTK's or Fortran's, as arrays of floats."""
from __future__ import annotations

import math
import re
import struct
from bisect import bisect_right
from statistics import fmean
from typing import Iterator

from .closeness import Tolerance
from .text import Difference

FORMATS = [struct.Struct(code) for code in ("<d", ">d", "<f", ">f")]
SINGLE_EPSILON = 2.0 ** -23
SAMPLE = 8  # how many neighbouring floats are used to tell their format
LARGEST_JUMP = 64  # in the exponent, between floats that are taken to belong to one array
MOST_DIFFERENCES = 1000
VEC_CLASS = 1211214  # It begins each Vec in PETSc's binary files.


def exponent(value: float) -> float:
    return math.log2(abs(value)) if math.isfinite(value) else 2000.0


def roughness(data: bytes, form: struct.Struct, starts: range) -> float:
    """Returns how much the exponents of neighbouring floats differ. Misread bytes give nearly random ones."""
    exponents = [exponent(value) for at in starts if (value := form.unpack_from(data, at)[0])]
    steps = [abs(a - b) for a, b in zip(exponents, exponents[1:])]
    # Of two equally smooth readings, that with the more ordinary magnitudes is the likelier.
    return fmean(steps or [0]) + fmean(map(abs, exponents or [0])) / 8


def likeliest_float(ours: bytes, theirs: bytes, byte: int) -> tuple[struct.Struct, int] | None:
    """Returns the format and the start of the float that this byte belongs to."""
    def doubt(candidate: tuple[struct.Struct, int]) -> float:
        form, start = candidate
        # A header may lie on one side, so the better side counts.
        sides = (range(start, -1, -form.size), range(start, len(ours) - form.size + 1, form.size))
        enough = min(SAMPLE, max(map(len, sides)))
        score = min(roughness(ours, form, side[:SAMPLE]) + roughness(theirs, form, side[:SAMPLE])
                    for side in sides if len(side) >= enough)
        return score if form.size == 8 else 2 * score

    candidates = [(form, start) for form in FORMATS
                  for start in range(max(byte - form.size + 1, 0), min(byte, len(ours) - form.size) + 1)]
    return min(candidates, key=doubt) if candidates else None


def petsc_vecs(data: bytes) -> list[range]:
    """Returns where the values lie if the file consists of PETSc's real or complex Vecs in double precision."""
    for header in map(struct.Struct, (">ii", ">iq", ">qq")):
        for size in (8, 16):
            vecs, end = [], 0
            while end + header.size <= len(data):
                kind, count = header.unpack_from(data, end)
                if kind != VEC_CLASS or count < 0:
                    break
                vecs.append(range(end + header.size, end := end + header.size + count * size))
            if end == len(data):
                return vecs
    return []


def compare_bytes(ours: bytes, theirs: bytes, tolerance: Tolerance) -> Iterator[Difference]:
    if len(ours) != len(theirs):
        yield Difference((-1, -1), f"{len(ours)} bytes, and {len(theirs)} when swept")
        return
    unequal = (int.from_bytes(ours, "little") ^ int.from_bytes(theirs, "little")).to_bytes(len(ours), "little")
    next_unequal = re.compile(b"[^\0]").search

    def values(form: struct.Struct, start: int) -> tuple[float, float]:
        return form.unpack_from(ours, start)[0], form.unpack_from(theirs, start)[0]

    def agree(form: struct.Struct, start: int) -> bool:
        a, b = values(form, start)
        return math.isfinite(a) and tolerance.accepts(a, b, SINGLE_EPSILON * abs(a) if form.size == 4 else 0)

    def size(form: struct.Struct, start: int) -> float:
        return exponent(max(abs(value) for value in values(form, start)) or 1)

    def continued(form: struct.Struct, last: int, byte: int) -> tuple[struct.Struct, int] | None:
        """A format that has explained one difference is kept while it explains the next, with a like magnitude."""
        start = byte - (byte - last) % form.size
        fits = start + form.size <= len(ours) and abs(size(form, start) - size(form, last)) < LARGEST_JUMP
        return (form, start) if fits and agree(form, start) else None

    vecs = petsc_vecs(ours)
    starts = [vec.start for vec in vecs]

    def in_petsc_vec(byte: int) -> tuple[struct.Struct, int] | None:
        """Rounding noise around zero would give no clue to the format."""
        vec = vecs[max(bisect_right(starts, byte) - 1, 0)] if vecs else range(0)
        return (FORMATS[1], byte - (byte - vec.start) % 8) if byte in vec else None

    known: tuple[struct.Struct, int] | None = None
    position = count = 0
    while (found := next_unequal(unequal, position)) and count < MOST_DIFFERENCES:
        byte = found.start()
        known = (in_petsc_vec(byte) or (continued(*known, byte) if known else None)
                 or likeliest_float(ours, theirs, byte))
        if known and agree(*known):
            position = known[1] + known[0].size
            continue
        if known:
            a, b = values(*known)
            yield Difference((byte // 8, -1), f"byte {byte}, perhaps {a:.9g} and {b:.9g}",
                             abs(a - b) if math.isfinite(a - b) else 0, f"{known[0].format} {known[1] % known[0].size}")
        else:
            yield Difference((byte // 8, -1), f"byte {byte}")
        known, position, count = None, byte // 8 * 8 + 8, count + 1
