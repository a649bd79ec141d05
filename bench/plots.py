"""The benchmark's results as pictures."""
from __future__ import annotations

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from launch import SIM5, SIM150
from results import Result, project, projection_base, scalings, select
from stiff import PROBLEMS
from suites import NETWORKS, SCALED_GRID

PROJECTED_SIDES = (2, 3, 4, 6, 8, 12, 16, 24)


def panels(rows: int, columns: int, shared: bool = True) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.1 * columns, 2.8 * rows), constrained_layout=True)
    axes = figure.subplots(rows, columns, sharey="row" if shared else "none", squeeze=False)
    for panel in axes.flat:
        panel.set(xscale="log", yscale="log")
        panel.grid(alpha=0.3)
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter(NullFormatter())
    return figure, axes


def curve(panel: Any, results: list[Result], stepper: str, style: str = ".-", label: str = "", ranks: int = 1) -> None:
    """Medians, with bars from the least to the most."""
    times = [r.level(stepper) for r in results]
    bars = [[t - min(r.levels(stepper)) for t, r in zip(times, results)],
            [max(r.levels(stepper)) - t for t, r in zip(times, results)]]
    panel.errorbar([r.case.points() / ranks for r in results], times, bars, fmt=style, label=label or stepper)


def matrix(results: list[Result]) -> Figure:
    figure, axes = panels(2, len(NETWORKS))
    for row, problem in zip(axes, ("heat", "gas")):
        cases = select(results, "matrix", problem)
        for panel, network in zip(row, NETWORKS):
            for stepper in ("TSRK", "swept", "halo"):
                curve(panel, [r for r in cases if r.case.network == network and r.case.ranks == (2, 1)], stepper)
            curve(panel, [r for r in cases if r.case.ranks == (1, 1)], "TSRK", "k--", "TSRK, all on one rank", ranks=2)
            panel.set(title=f"{problem}, {network.name}", xlabel="points per rank")
        row[0].set_ylabel("us per level")
    axes[0][0].legend(fontsize="x-small")
    return figure


def paper(results: list[Result]) -> Figure:
    figure, axes = panels(2, 2)
    for row, problem in zip(axes, ("wave", "euler")):
        for panel, network in zip(row, (SIM150, SIM5)):
            cases = [r for r in select(results, "paper", problem) if r.case.network == network]
            for stepper, label in (("classic", ""), ("paper", "the paper's rule"), ("swept", "default")):
                curve(panel, cases, stepper, label=label)
            work, latency = min(r.level("paper") / r.case.points() for r in cases), network.latency or 0
            sides = range(cases[0].case.n, cases[-1].case.n + 1)
            panel.plot([n * n for n in sides], [n * n * work + 4 * latency / n for n in sides], "k--",
                       label="$n^2 s + 4 \\tau / n$")
            panel.set(title=f"{problem}, {network.name}", xlabel="points per rank")
        row[0].set_ylabel("us per substep")
    axes[0][1].legend(fontsize="x-small")
    return figure


def scaling(results: list[Result], build: Path) -> Figure:
    groups = scalings(results)
    figure, axes = panels(1, len(groups))
    for panel, group in zip(axes[0], groups):
        projected = [project(projection_base(group), build, SCALED_GRID, side) for side in PROJECTED_SIDES]
        for stepper, schedule, colour in (("TSRK", "classic", "C0"), ("swept", "swept", "C1"), ("auto", "", "C2")):
            panel.plot([r.case.ranks[0] ** 2 for r in group], [r.level(stepper) for r in group], f"{colour}.-",
                       label=stepper)
            panel.plot([side ** 2 for side in PROJECTED_SIDES],
                       [times.get(schedule, min(times.values())) for times in projected], f"{colour}:")
        panel.set(title=f"{group[0].case.problem}, {group[0].case.network.name}", xlabel="ranks")
    axes[0][0].set_ylabel("us per level")
    axes[0][0].legend(fontsize="x-small")
    figure.suptitle(f"{SCALED_GRID} x {SCALED_GRID} points. The dotted lines are projections")
    return figure


def precision(results: list[Result]) -> Figure:
    figure, axes = panels(1, len(PROBLEMS), shared=False)
    for panel, problem in zip(axes[0], PROBLEMS):
        cases = select(results, "precision", problem)
        for stepper in cases[0].samples:
            runs = [r for r in cases if stepper in r.samples]
            panel.plot([r.samples[stepper][0].error for r in runs], [r.level(stepper) / 1e3 for r in runs], ".-",
                       label=stepper)
        panel.set(title=f"{problem}, {cases[0].case.n} x {cases[0].case.n} points, one core", xlabel="largest error")
        panel.title.set_fontsize("medium")
    axes[0][0].set_ylabel("ms")
    axes[0][0].legend(fontsize="x-small")
    return figure


def draw(results: list[Result], build: Path, folder: Path) -> None:
    if select(results, "matrix"):
        matrix(results).savefig(folder / "matrix.png", dpi=80)
    if select(results, "paper"):
        paper(results).savefig(folder / "paper.png", dpi=80)
    if select(results, "scaling"):
        scaling(results, build).savefig(folder / "scaling.png", dpi=80)
    if select(results, "precision"):
        precision(results).savefig(folder / "precision.png", dpi=90)
