"""Puts the findings into words."""
from __future__ import annotations

import os
import shlex
import textwrap
from pathlib import Path

from .comparison import Comparison, Differences
from .gain import Timings, chose_plain_steps, depth, seconds, seconds_with_latency, waits
from .launch import Run
from .record import Record
from .solutions import Ranks, distance, end_together

MARGIN = 11
SHOWN = 3


def row(label: str, lines: list[str]) -> None:
    for line in lines:
        print(f"{label:<{MARGIN}}{line}")
        label = ""


def wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 100 - MARGIN, break_on_hyphens=False, break_long_words=False)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def describe_schedule(own: Record, swept: Record, departure: str) -> str:
    if swept.type != "swept":
        return f"not swept: the type is {swept.type}, and only rk, ssp and euler can be"
    schedules = [name + (f", depth {levels}" if name != "classic" else "") + (f", because {reason}" if reason else "")
                 for name, levels, reason in swept.schedules]
    plain = f"plain steps with {departure}" if departure else "its own classic schedule"
    against = plain if own.type == "swept" else own.type
    return f"{'; '.join(schedules) or 'none'} ({count(swept.steps, 'step')}, compared with {against})"


def show_schedules(own: Run, swept: Run, departure: str) -> None:
    numbers: dict[str, list[int]] = {}
    for number, pair in enumerate(zip(own.first_ranks(), swept.first_ranks()), 1):
        numbers.setdefault(describe_schedule(*pair, departure), []).append(number)
    lines = []
    for text, those in numbers.items():
        names = ", ".join(map(str, those[:5])) + (" and more" if len(those) > 5 else "")
        lines += wrapped(f"TS {names}: {text}" if len(own.records) > 1 else text)
    to_paste = textwrap.dedent(swept.find(r"  To take the bounds from each call.*(\n    .*)*"))
    row("schedule", lines + to_paste.splitlines())


def describe_differences(differences: Differences) -> list[str]:
    distinct = list(dict.fromkeys(f"{name}: {difference.description}" for name, difference in differences))
    more = ["and more"] if len(distinct) > SHOWN else []
    return ["DIFFER", *(line for text in distinct[:SHOWN] for line in text.splitlines()), *more]


def show_comparison(found: Comparison, replayed: bool) -> None:
    solutions = found.solutions
    row("solutions", ["DIFFER", *solutions.differences[:SHOWN]] if solutions.differences else
        [f"agree to {solutions.gap:.1g} of their size" if solutions.gap else "agree exactly"])
    row("printed", describe_differences(found.printed) if found.printed else ["agree"])
    names = ", ".join(found.files[:5]) + (f" and {len(found.files) - 5} more" if len(found.files) > 5 else "")
    row("files", describe_differences(found.written) if found.written else
        wrapped(f"agree: {names}" if names else "none to compare"))

    notes = []
    if not found.agrees():
        notes.append(f"These differences are those of the run '{found.run.name}'.")
    if replayed:
        notes.append("Error control chooses other steps when swept, so the own stepper was made to take the same ones.")
    if found.unsteady:
        notes.append(f"Left out: {count(found.unsteady, 'value')}, such as timings, that vary from run to run.")
    if found.noisy or (solutions.excess and not solutions.differences):
        notes.append("Some values differ by more than the tolerance, but move as far without sweeping if only the "
                     "last bits of the solution are changed.")
    if found.pictures:
        notes.append(f"Not compared, being pictures: {', '.join(found.pictures[:5])}")
    if found.run.written_elsewhere:
        notes.append(f"Not compared, being outside this folder: {', '.join(found.run.written_elsewhere)}")
    row("note", [line for note in notes for line in wrapped(note)])


def describe_distance(own: Ranks, plain: Ranks) -> str:
    ours, theirs = own[min(own)], plain[min(plain)]
    text = (f"The last solution differs from that of {ours.type} by {distance(own, plain):.2g} of its size, after "
            f"{count(theirs.steps, 'step')} in {theirs.seconds:.3g} s against {ours.steps} in {ours.seconds:.3g} s.")
    return text if end_together(own, plain) else f"{text} But it is at time {theirs.time:g}, and not {ours.time:g}."


def show_departure(own: Run, plain: Run, departure: str) -> None:
    lines = wrapped(f"With {departure} the steps differ by design, so what follows is no part of the verdict.")
    if trouble := own.trouble(" under its own stepper"):
        lines += f"The program {trouble}".splitlines()
    for number, pair in enumerate(zip([] if trouble else own.records[:SHOWN], plain.records), 1):
        if pair[0].keys() == pair[1].keys():
            lines += wrapped((f"TS {number}: " if len(own.records) > 1 else "") + describe_distance(*pair))
    row("method", [*lines, "The gain is that over the plain steps."])


def show_spoilt_timing(timed: Run) -> None:
    row("gain", ["unknown. The plans of the timed runs follow from timings, so they are no part of the verdict.",
                 *f"But BEWARE: in '{timed.name}' the program {timed.trouble() or 'gives another solution.'}"
                 .splitlines()])


def show_gain(timings: Timings, ranks: int, latency_us: float) -> None:
    own, swept, far = timings.own, timings.swept, timings.far
    gains = [seconds(own) / seconds(swept)]
    lines = [f"{gains[0]:.2f} measured here: {seconds(own):.3g} s of stepping became {seconds(swept):.3g} s"
             + (", with plain steps" if chose_plain_steps(swept) else "")]
    if far:
        gains.append(seconds_with_latency(own) / seconds_with_latency(far))
        lines.append(f"{gains[1]:.2f} predicted with {latency_us:g} us more latency: {waits(own)} waits become "
                     f"{waits(far)}" + (f", at depth {depth(far)}" if depth(far) else ""))
    else:
        lines.append("One rank waits for no message, so latency changes nothing. Use -n for more.")
    if ranks > len(os.sched_getaffinity(0)):
        lines.append("If the ranks share this host's cores, these figures mean little.")
    elif seconds(own) < 0.1:
        lines.append("So short a run may be mostly start-up and noise. Take more steps for a fair figure.")
    if max(gains) < 1:
        lines.append("A gain below 1 is a loss: this run is better off with its own stepper.")
    elif gains[-1] < 1:
        lines.append("A gain below 1 is a loss. On a busy machine that may be noise, so try again.")
    row("gain", lines)


def show_habits(habits: list[str]) -> None:
    row("habit", [line for habit in dict.fromkeys(habits) for part in habit.splitlines() for line in wrapped(part)])
    print("\nA sweep may DISAGREE. Its samples miss such a habit if it is short. Mend the right-hand side, or\n"
          "run with -ts_swept_check always, which is exact.")


def show_verdict(found: Comparison, swept: Run, library: Path) -> None:
    print()
    if found.solutions.differences:
        print("The runs DISAGREE in their solutions, and do not show why. docs/promise.md lists what is known to\n"
              "make a sweep differ.")
    elif not found.agrees():
        print("The runs DISAGREE in their output only, and do not show why. If the right-hand side counts or\n"
              "records what differs, move that into a monitor (docs/callbacks.md, Side effects). If it does not\n"
              "matter, --ignore it.")
    else:
        records = [record for record in swept.first_ranks() if record.type == "swept"]
        options = " ".join(dict.fromkeys(record.options for record in records if record.options))
        classic = all(name == "classic" for record in records for name, _, _ in record.schedules)
        if classic:
            print("The runs agree, but nothing was swept. The line 'schedule' says why.")
        elif options:
            print("The runs agree. To sweep, run the program with\n"
                  f"  -dll_append {shlex.quote(str(library))} {options}")
        else:
            print("The runs agree.")
        if any(record.changes_code for record in records):
            print("The program ignores -ts_type as it is. Make it call TSSetFromOptions() after its TSSetType().")
