"""The order of the runs, and the verdict."""
from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from . import CannotCompare, gain, report, sweeps
from .judge import Judge
from .launch import Launcher, Run
from .solutions import end_together

OWN = "its own stepper"


def require_steps(own: Run) -> None:
    if not own.status and not own.records:
        raise CannotCompare("no step of a TS was seen. The program must call TSSolve() or TSStep() of a "
                            "shared PETSc library. docs/loops.md shows how to turn a hand-written loop into a TS")


def require_explicit(swept: Run) -> None:
    types = {record.type for record in swept.first_ranks()}
    if types and "swept" not in types:
        raise CannotCompare(f"the program steps with {', '.join(sorted(types))}, and only rk, ssp and euler can be "
                            "swept. If its equation is explicit, add -ts_type rk to its arguments")


def require_whole_run(swept: Run, own: Run) -> None:
    pattern = r"TSSWEPT (restarts from|takes no step|repeats the solves|stopped by).*"
    if (line := swept.find(pattern)) and not own.find(pattern):
        raise CannotCompare(f"only the swept run has this: {line}\n"
                            "Leave out -ts_swept_resume, -ts_swept_restart and -ts_swept_wall_time")


def all_end_well(reference: Run, stepper: str, runs: list[Run], own: Run) -> bool:
    """Says so if they do not. A program that breaks down without sweeping too gets no verdict."""
    theirs = next((f"In the run '{run.name}' it {run.trouble()}" for run in runs if run.trouble()), "")
    ours = reference.trouble(f" under {stepper}{' too' if theirs else ''}")
    if theirs and own is not reference and own.trouble():
        theirs += f"\nIt also {own.trouble(f' under {OWN}')}"
    if ours and (theirs or reference.status):
        raise CannotCompare(f"the program {ours}\n{theirs or 'Under swept it does not.'}")
    if ours:
        print(f"\nThe runs DISAGREE. The program {ours}\nUnder swept it does not.")
    elif theirs:
        print(f"\nThe runs DISAGREE. The program ends well under {stepper}, and not under swept.\n{theirs}")
    return not (ours or theirs)


def run_to_the_same_time(launcher: Launcher, own: Run, plain: Run, stepper: str) -> Run:
    """Other steps reach another time, unless the program matches a final one. A single solve can be made to."""
    if own.trouble() or all(map(end_together, own.records, plain.records)) or \
            any(record.calls > 1 for record in own.all_records()):
        return plain
    run = launcher.run("plain-same-time", f"{stepper}, to the time that {OWN} reaches", sweep=True,
                       schedules={record: f"classic {record.time!r}" for record in own.all_records()})
    return plain if run.trouble() else run


def try_program(launcher: Launcher, options: argparse.Namespace, library: Path) -> bool:
    """Tells whether the runs agree."""
    stepper = OWN
    settings: dict[str, Any] = {"classic": True}  # That is for a TS that only TSSWEPT can step.
    own = baseline = launcher.run("own", stepper, **settings)
    require_steps(own)
    deep = sweeps.run_deep(launcher)
    require_explicit(deep)
    require_whole_run(deep, own)
    departure = "" if deep.departure == own.departure else deep.departure  # A program may name TSSWEPT itself.
    if departure:
        stepper, settings = f"plain steps with {departure}", {**settings, "sweep": True}
        baseline = launcher.run("plain", stepper, **settings)
    runs = [deep] if baseline.trouble() else sweeps.run_others(launcher, deep)
    if not all_end_well(baseline, stepper, runs, own):
        return False

    reference, to_time = baseline, (stepper, settings)
    if any(theirs.adaptive and theirs.type != ours.type
           for ours, theirs in zip(baseline.first_ranks(), runs[0].first_ranks())):
        stepper, settings = f"{OWN}, with the steps of the sweep", {**settings, "replay": runs[0]}
        reference = launcher.run("own-same-steps", stepper, **settings)
        if not all_end_well(reference, stepper, runs, own):
            return False

    def rerun(name: str, purpose: str, **disturbance: Any) -> Run:
        return launcher.run(name, f"{stepper}, {purpose}", **settings, **disturbance)

    habits = sweeps.habits(runs)
    judge = Judge(reference, rerun, options.tolerance, options.ignore)
    found = judge.examine(runs, may_nudge=not habits)
    matched = run_to_the_same_time(launcher, own, baseline, stepper) if departure else baseline
    agree = found.agrees() and not habits
    timings = gain.take_timings(launcher, *to_time, options.ranks, options.latency) if agree else None

    print()
    report.show_schedules(baseline, runs[0], departure)
    report.show_comparison(found, replayed=reference is not baseline)
    if departure:
        report.show_departure(own, matched, departure)
    if timings:
        spoilt = [run for run in timings.runs()
                  if run.trouble() or (run is not timings.own and judge.solutions(run).differences)]
        if spoilt:
            report.show_spoilt_timing(spoilt[0])
        else:
            report.show_gain(timings, options.ranks, options.latency)
    if habits:
        report.show_habits(habits)
    else:
        report.show_verdict(found, runs[0], library)
    return agree
