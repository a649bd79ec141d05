"""Makes a scratch copy of the working folder, and finds the files that a run has written in it."""
from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Iterator

from . import CannotCompare

LARGEST_COPY = 1 << 30
Stamps = dict[Path, tuple[int, int]]


def is_compiled(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith((b"\x7fELF", b"!<arch>\n"))


class Inputs:
    """The files under the working folder, or the chosen ones among them.

    Data is copied, so that a run cannot overwrite the original. Programs and libraries are linked, which saves time and
    lets them find their neighbours. So is the rest of the file system, which keeps paths such as ../mesh valid.
    """

    def __init__(self, chosen: list[Path], scratch: Path) -> None:
        self.home, self._scratch = Path.cwd(), scratch
        self._folders: list[Path] = []
        self._copies: list[Path] = []
        self._links: list[Path] = []
        self._size = 0
        for path in chosen or [self.home]:
            path = Path(os.path.abspath(path))
            if not path.exists() or not path.is_relative_to(self.home):
                raise CannotCompare(f"--input {path} is not in the working folder. Files elsewhere need no --input")
            self._add(path)

    def _add(self, path: Path) -> None:
        if path == self._scratch or not os.access(path, os.R_OK):
            return
        if path.is_dir() and not path.is_symlink() and path.name != ".git":
            self._folders.append(path)
            for child in path.iterdir():
                self._add(child)
        elif path.is_file() and not is_compiled(path):
            self._copies.append(path)
            self._size += path.stat().st_size
            if self._size > LARGEST_COPY:
                raise CannotCompare("the working folder holds over 1 GiB, which each run would copy. Name the files "
                                    "that the program reads with --input, or keep large ones outside the folder")
        else:
            self._links.append(path)

    def lay_out(self, root: Path) -> Path:
        """Builds the copy under `root`, which stands for /, and returns its working folder."""
        def mirror(path: Path) -> Path:
            return root / path.relative_to(path.anchor)

        for folder in {self.home, *self._folders, *(path.parent for path in self._copies + self._links)}:
            mirror(folder).mkdir(parents=True, exist_ok=True)
        siblings = [path for parent in self.home.parents if os.access(parent, os.R_OK) for path in parent.iterdir()]
        for path in siblings + self._links:
            if not os.path.lexists(mirror(path)):
                target = path.resolve() if path.is_symlink() and path.is_relative_to(self.home) else path
                inside = target != path and target in self._folders
                mirror(path).symlink_to(os.path.relpath(target, path.parent) if inside else target)
        for path in self._copies:
            shutil.copy2(path, mirror(path))
        return mirror(self.home)


def regular_files(root: Path) -> Iterator[Path]:
    for folder, _, names in os.walk(root):
        yield from (path for path in (Path(folder, name) for name in names) if path.is_file() and not path.is_symlink())


def stamps(paths: Iterator[Path]) -> Stamps:
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in paths}


def changed(before: Stamps, after: Stamps) -> list[Path]:
    return sorted(path for path, stamp in after.items() if before.get(path) != stamp)
