"""The command line of tsswept-try."""
from __future__ import annotations

import argparse
import math
import re
import shlex
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from . import CannotCompare
from .launch import Launcher
from .scratch import Inputs
from .trial import try_program

AGREE, DISAGREE, NO_VERDICT = 0, 1, 2


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not a regular expression: {error}")


def parse_arguments(mpiexec: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tsswept-try", usage="%(prog)s [-n RANKS] [OPTION...] -- PROGRAM [ARGUMENT...]", allow_abbrev=False,
        description="Runs an unchanged PETSc program under its own time stepper and under swept, each time in a copy "
                    "of this folder. Compares the solutions, the printed numbers and the written files, and gives the "
                    "schedule that ran and the gain.",
        epilog="The exit status is 0 if the runs agree, 1 if they do not, and 2 if they could not be compared.")
    add = parser.add_argument
    add("-n", dest="ranks", type=int, default=2, help="the number of MPI ranks (default: 2)")
    add("--latency", type=positive, default=50, metavar="US",
        help="predict the gain for a network with this many microseconds more latency (default: 50)")
    add("--tolerance", type=positive, metavar="X",
        help="the relative difference that counts as rounding (default: 4e-10 in double precision)")
    add("--ignore", type=pattern, action="append", default=[], metavar="REGEX",
        help="leave out the lines, and the files, whose text or name matches; may be repeated")
    add("--input", type=Path, action="append", default=[], metavar="PATH",
        help="copy only this file or subfolder, and not the whole folder; may be repeated")
    add("--scratch", type=Path, metavar="FOLDER", help="where to run; all ranks must see it (default: $TMPDIR)")
    add("--keep", action="store_true", help="keep the output of the runs even if they agree")
    add("--mpiexec", default=mpiexec, metavar="COMMAND", help="the launcher with its options (default: %(default)s)")
    add("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.command[:1] == ["--"]:
        del options.command[0]
    if not options.command:
        parser.error("name the program to run")
    if options.ranks < 1:
        parser.error("-n must be at least 1")
    return options


def main(library: Path, mpiexec: str) -> int:
    options = parse_arguments(mpiexec)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    scratch, status = None, NO_VERDICT
    try:
        scratch = Path(tempfile.mkdtemp(prefix="tsswept-try-", dir=options.scratch)).resolve()
        launcher = Launcher(shlex.split(options.mpiexec), options.ranks, options.command,
                            Inputs(options.input, scratch), scratch)
        status = AGREE if try_program(launcher, options, library) else DISAGREE
    except (CannotCompare, OSError) as error:
        print(f"tsswept-try: {error}", file=sys.stderr)
    except KeyboardInterrupt:
        print("tsswept-try: interrupted", file=sys.stderr)
    if scratch and (scratch / "own").exists() and (options.keep or status != AGREE):
        shutil.rmtree(scratch / "root", ignore_errors=True)
        print(f"The output of the runs is in {scratch}")
    elif scratch:
        shutil.rmtree(scratch)
    return status
