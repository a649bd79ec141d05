"""The swept runs on which the verdict rests. Their schedules and depths are set, and not chosen by timings."""
from __future__ import annotations

import re

from .launch import Launcher, Run
from .record import Record

# The recorder lowers these to the most that the library would choose, and the library to what the blocks allow.
DEEP, DEEP_HALO, SHALLOW = 512, 32, 4
IN_MID_RUN = r"seen in step [1-9]\d* on rank \d+"


def reasons(record: Record, schedule: str) -> list[str]:
    return [reason for name, _, reason in record.schedules if name == schedule]


def has_swept(record: Record) -> bool:
    """Whether the samples meet a short habit, and so end the sweep, is a matter of timing."""
    return bool(reasons(record, "swept")) or any(re.search(IN_MID_RUN, why) for why in reasons(record, "classic"))


def may_get_halo(record: Record) -> bool:
    """Only a halo that the program has not named has a reason."""
    return any(reasons(record, "halo")) or record.any_schedule


def run_deep(launcher: Launcher) -> Run:
    return launcher.run("swept", "swept, as deep as on a slow network", sweep=True, depth=DEEP)


def run_others(launcher: Launcher, deep: Run) -> list[Run]:
    """Returns all runs that count, the deepest first."""
    if deep.trouble():
        return [deep]
    runs = [deep]
    if halos := {record: "halo" for record in deep.all_records() if may_get_halo(record)}:
        runs.append(halo := launcher.run("swept-halo", "swept, with a deep halo", sweep=True, depth=DEEP_HALO,
                                         schedules=halos))
        # Where the library turns to the halo by itself, it may still choose the depth by timings.
        if not any(map(has_swept, deep.all_records())):
            for named, chosen in zip(halo.all_records(), deep.all_records()):
                named.schedules = [(name, levels, reason or "".join(reasons(chosen, name)[:1]))
                                   for name, levels, reason in named.schedules]
            runs.remove(deep)
    if exact := {record: "exact" for record in deep.all_records() if has_swept(record)}:
        runs.append(launcher.run("swept-shallow", "swept, as shallow as on a fast network", sweep=True, depth=SHALLOW,
                                 schedules=halos))
        # The library verifies the points that this depth would lend, though it makes a callback's pyramids shallow.
        runs.append(launcher.run("swept-exact", "swept, with every stage verified", sweep=True, depth=DEEP,
                                 schedules={**halos, **exact}))
    return runs


def habits(runs: list[Run]) -> list[str]:
    """Gives the reasons of the fallbacks that a sweep's samples might miss."""
    for run in reversed(runs):  # The exact run, which is the last, sees a habit first.
        found = [reason for record, first in zip(run.first_ranks(), runs[0].first_ranks())
                 for reason in reasons(record, "classic") if re.search(IN_MID_RUN + ", at point", reason)
                 or (run.name == "swept-exact" and not reasons(first, "classic"))]
        if found:
            return found
    return []
