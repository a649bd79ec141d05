"""Compares two files in the way that suits their content."""
from __future__ import annotations

import gzip
import io
import re
import zipfile
from typing import Any, Iterator

from .binary import compare_bytes
from .closeness import Tolerance
from .text import Difference, compare_texts

PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"%PDF")


def without_addresses(data: bytes) -> bytes:
    """PETSc names an object that has no name after its address, as in Vec_0x55d0c4a1b2c0_0."""
    return re.sub(rb"_0x[0-9a-f]+_", b"_0x_", data)


def is_picture(data: bytes) -> bool:
    """The least change of a value changes a compressed picture throughout."""
    return data.startswith(PICTURES)


def unpack_hdf5(data: bytes) -> dict[str, bytes] | None:
    try:
        import h5py
    except ImportError:
        return None  # Unless it is compressed, the file can still be compared as a whole.
    members = {}

    def add(name: str, value: Any) -> None:
        plain = hasattr(value, "dtype") and not value.dtype.hasobject
        name = without_addresses(name.encode()).decode()
        members[name] = value.tobytes() if plain else repr(value).encode()

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            add(name, item[()])
        for key, value in item.attrs.items():
            add(f"{name}@{key}", value)

    with h5py.File(io.BytesIO(data)) as file:
        visit("", file)
        file.visititems(visit)
    return members


def unpack(data: bytes) -> dict[str, bytes] | None:
    """Returns the members of a container by name, or None for any other file."""
    try:
        if data.startswith(b"\x1f\x8b\x08"):
            return {"content": gzip.decompress(data)}
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return {name: archive.read(name) for name in archive.namelist()}
        return unpack_hdf5(data) if data.startswith(b"\x89HDF") else None
    except (OSError, EOFError, zipfile.BadZipFile):
        return None


def as_text(data: bytes) -> str | None:
    try:
        return None if b"\0" in data else data.decode()
    except UnicodeDecodeError:
        return None


def compare_files(name: str, ours: bytes | None, theirs: bytes | None, tolerance: Tolerance,
                  ignore: list[re.Pattern[str]]) -> Iterator[tuple[str, Difference]]:
    """Gives each difference with the name of the file, or of its member. A missing file is None."""
    if ours is None or theirs is None:
        yield name, Difference((-1, -1), "written only " + ("when swept" if ours is None else "by the own stepper"))
    elif ours == theirs or is_picture(ours):
        return
    elif (members := unpack(ours)) and (others := unpack(theirs)):
        for member in sorted(members.keys() | others.keys()):
            yield from compare_files(f"{name} ({member})", members.get(member), others.get(member), tolerance, ignore)
    elif (text := as_text(ours)) is not None and (other := as_text(theirs)) is not None:
        yield from ((name, difference) for difference in compare_texts(text, other, tolerance, ignore))
    else:
        ours, theirs = without_addresses(ours), without_addresses(theirs)
        yield from ((name, difference) for difference in compare_bytes(ours, theirs, tolerance))
