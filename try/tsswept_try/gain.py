"""The gain on this machine, and that which a slower network would give."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

from .launch import Launcher, Run
from .record import Record


def of_slowest_rank(run: Run, quantity: Callable[[Record], float]) -> float:
    totals: dict[int, float] = {}
    for ranks in run.records:
        for rank, record in ranks.items():
            totals[rank] = totals.get(rank, 0) + quantity(record)
    return max(totals.values())


def seconds(run: Run) -> float:
    """Returns the time in TSSolve() and TSStep()."""
    return of_slowest_rank(run, lambda record: record.seconds)


def seconds_with_latency(run: Run) -> float:
    return of_slowest_rank(run, lambda record: record.seconds + record.delay)


def waits(run: Run) -> int:
    return int(of_slowest_rank(run, lambda record: record.waits))


def depth(swept: Run) -> int:
    """Returns the greatest depth at which a TS has swept, or 0."""
    return max((depth for record in swept.all_records() for name, depth, _ in record.schedules if name == "swept"),
               default=0)


def chose_plain_steps(swept: Run) -> bool:
    """Tells whether a TS could sweep, and has found plain steps faster on this network."""
    return any(reason.startswith("plain steps") for record in swept.all_records() for _, _, reason in record.schedules)


@dataclass
class Timings:
    """In these runs the library chooses its plan by timings, so they are no part of the verdict."""
    own: Run
    swept: Run
    far: Run | None  # swept, with the latency. One rank has no network

    def runs(self) -> list[Run]:
        return [self.own, self.swept, *([self.far] if self.far else [])]


def take_timings(launcher: Launcher, stepper: str, settings: dict[str, Any], ranks: int, latency_us: float) -> Timings:
    latency = 1e-6 * latency_us
    return Timings(launcher.run("own-timed", f"{stepper}, for the gain", latency=latency, **settings),
                   launcher.run("swept-timed", "swept, as the library chooses here", sweep=True, latency=0),
                   launcher.run("swept-latency", f"swept, with {latency_us:g} us more latency", sweep=True,
                                latency=latency, holds=True) if ranks > 1 else None)
