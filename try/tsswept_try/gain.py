"""The gain that was measured, and that which a slower network would give."""
from __future__ import annotations

import math

from .launch import Run
from .record import Record

# The library's counters leave out the exchanges with which the first solve of a TS checks the callback and measures.
WAITS_TO_START = 20


def seconds(run: Run) -> float:
    """Returns the time that the slowest rank has spent in TSSolve() and TSStep()."""
    totals: dict[int, float] = {}
    for ranks in run.records:
        for rank, record in ranks.items():
            totals[rank] = totals.get(rank, 0) + record.seconds
    return max(totals.values())


def waits(swept: Run) -> tuple[int, int]:
    """Returns how often a rank waits for a message, with one exchange per stage and in the swept run."""
    own_total = swept_total = 0
    for ranks in swept.records:
        hops = math.ceil(math.log2(len(ranks)))  # A reduction is a tree of messages.

        def swept_waits(record: Record) -> int:
            return WAITS_TO_START + record.exchanges + record.deliveries + hops * record.reductions

        busiest = max(ranks.values(), key=swept_waits)
        if busiest.exchanges:
            own_total += busiest.levels + (hops * busiest.steps if busiest.adaptive else 0)
            swept_total += swept_waits(busiest)
    return own_total, swept_total


def depth(swept: Run) -> int:
    """Returns the greatest depth at which a TS has swept, or 0."""
    return max((depth for ranks in swept.records for record in ranks.values()
                for name, depth, _ in record.schedules if name == "swept"), default=0)


def chose_plain_steps(swept: Run) -> bool:
    """Tells whether a TS could sweep, and has found plain steps faster on this network."""
    return any(reason.startswith("plain steps") for ranks in swept.records for record in ranks.values()
               for _, _, reason in record.schedules)


def predicted_gain(own: Run, swept: Run, latency: float) -> float:
    own_waits, swept_waits = waits(swept)
    return (seconds(own) + latency * own_waits) / (seconds(swept) + latency * swept_waits)
