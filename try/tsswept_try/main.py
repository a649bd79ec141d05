"""The command line of tsswept-try, and the order of its runs."""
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

from . import CannotCompare, gain, report
from .comparison import compare
from .launch import Launcher, Run
from .scratch import Inputs
from .solutions import compare_solutions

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


def has_stepped(run: Run) -> bool:
    return not run.status and any(record.steps for ranks in run.records for record in ranks.values())


def run_own(launcher: Launcher, name: str, purpose: str, replay: Run | None = None, delay_us: int = 0) -> Run:
    print(f"Running under the program's own stepper{purpose} ...", flush=True)
    run = launcher.run(name, replay=replay, delay_us=delay_us)
    if run.status and (refusal := re.search("tsswept-try: (.*)", run.last_words())):
        raise CannotCompare(refusal[1])  # Our own libraries have stopped the program.
    if run.status:
        raise CannotCompare(f"the program fails under its own stepper{purpose}, with status {run.status}:\n"
                            f"{run.last_words()}")
    if not has_stepped(run):
        raise CannotCompare("no step of a TS was seen to succeed. The program must call TSSolve() or TSStep() of a "
                            "shared PETSc library. docs/loops.md shows how to turn a hand-written loop into a TS")
    return run


def habits_in_mid_run(run: Run) -> list[str]:
    """Gives the reasons of the fallbacks that values have caused, which samples find only if they meet them."""
    return [reason for record in report.first_ranks(run) for name, _, reason in record.schedules
            if name == "classic" and re.search(r"seen in step [1-9]\d* on rank \d+, at point", reason)]


def look_for_short_habits(launcher: Launcher, swept: Run) -> list[str]:
    if habits_in_mid_run(swept) or not gain.depth(swept):
        return habits_in_mid_run(swept)
    print("Running under swept, with every stage verified ...", flush=True)
    exact = launcher.run("swept-exact", sweep=True, exact=True)
    if not has_stepped(exact):
        return [f"the program fails, with status {exact.status}:\n{exact.last_words()}"]
    return [reason for record, sampled in zip(report.first_ranks(exact), report.first_ranks(swept))
            for name, _, reason in record.schedules
            if name == "classic" and all(name != "classic" for name, _, _ in sampled.schedules)]


def try_program(options: argparse.Namespace, library: Path, scratch: Path) -> int:
    launcher = Launcher(shlex.split(options.mpiexec), options.ranks, options.command, Inputs(options.input, scratch),
                        scratch)
    own = run_own(launcher, "own", "")
    types = {record.type for record in report.first_ranks(own)}
    if not types & {"rk", "ssp", "euler", "swept"}:
        raise CannotCompare(f"the program steps with {', '.join(sorted(types))}, and only rk, ssp and euler can be "
                            "swept. If its equation is explicit, add -ts_type rk to its arguments")
    print("Running under swept ...", flush=True)
    swept = launcher.run("swept", sweep=True)
    swept_runs = [swept]
    if has_stepped(swept) and gain.deeper_might_pay(swept, 1e-6 * options.latency):
        print("Running under swept, as deep as on a slow network ...", flush=True)
        swept_runs.append(launcher.run("swept-deep", sweep=True, depth=gain.DEEP))
    if not has_stepped(last := swept_runs[-1]):
        print(f"\nThe runs DISAGREE. Under swept the program fails, with status {last.status}:\n{last.last_words()}")
        return DISAGREE

    habits = look_for_short_habits(launcher, swept)

    adaptive = any(theirs.adaptive and theirs.type != ours.type
                   for ours, theirs in zip(report.first_ranks(own), report.first_ranks(swept)))
    replay = swept if adaptive else None
    reference = run_own(launcher, "own-same-steps", ", with the same steps", replay) if adaptive else own
    rounding = options.tolerance or report.first_ranks(own)[0].epsilon ** 0.6
    found = compare(reference, swept, rounding, options.ignore)
    if not found.solutions.differences and len(swept_runs) > 1:
        found.solutions.differences += compare_solutions(reference.records, last.records, rounding).differences
    if not found.agrees():
        steps = sum(record.steps for record in report.first_ranks(reference))
        again = run_own(launcher, "own-again", " again, to see what it repeats", replay,
                        delay_us=math.ceil(1e6 * gain.seconds(reference) / steps))  # That doubles the time.
        noise = compare(reference, again, rounding, options.ignore, found.solutions.tolerance_for_output())
        if noise.solutions.differences:
            raise CannotCompare("two runs under the program's own stepper give different solutions. Give its random "
                                "numbers a fixed seed, and let no clock end it")
        found.excuse(noise)

    print()
    report.show_schedules(own, swept)
    report.show_comparison(found, swept, adaptive)
    report.show_gain(own, swept_runs, options.ranks, options.latency)
    if habits:
        report.show_habits(habits)
    else:
        report.show_verdict(found, swept, library)
    return AGREE if found.agrees() and not habits else DISAGREE


def main(library: Path, mpiexec: str) -> int:
    options = parse_arguments(mpiexec)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    scratch, status = None, NO_VERDICT
    try:
        scratch = Path(tempfile.mkdtemp(prefix="tsswept-try-", dir=options.scratch)).resolve()
        status = try_program(options, library, scratch)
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
