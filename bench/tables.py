"""The benchmark's results as Markdown."""
from __future__ import annotations

from pathlib import Path
from statistics import geometric_mean, median
from typing import Iterable

from results import Result, project, projection_base, scalings, select
from suites import SCALED_GRID

TITLES = {"grids": "3 x 3 simulated ranks", "two-ranks": "2 x 1 ranks", "weno": "WENO", "guard": "The guard",
          "matrix": "Block size and latency", "others": "Other cases", "paper": "The paper's cases"}


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def spread(values: list[float]) -> str:
    return f"{number(median(values))} ({number(min(values))}-{number(max(values))})"


def table(title: str, header: list[str], rows: Iterable[list[object]]) -> str:
    lines = ["| " + " | ".join(str(cell) for cell in row) + " |" for row in rows]
    if not lines:
        return ""
    return f"## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}\n" + "\n".join(lines) + "\n\n"


def where(result: Result) -> list[object]:
    case = result.case
    short = case.steps > 0 and case.suite == "others"
    return [case.problem + f", {case.steps}-step solves" * short, case.n, case.network.name]


def choice(result: Result, stepper: str) -> str:
    sample = result.samples[stepper][-1]
    return f"{sample.rule or sample.schedule} {sample.depth}"


def gains(title: str, results: list[Result]) -> str:
    results = [r for r in results if len(r.case.steppers) > 1]
    if not results:
        return ""
    peer, first, *others = results[0].case.steppers
    header = ["case", "n", "network", peer, first, "ran as", "gain", *(f"gain of {name}" for name in others)]
    return table(f"{title}: us per level", header, (
        [*where(r), number(r.level(peer)), number(r.level(first)), choice(r, first), spread(r.gains(peer, first)),
         *(number(median(r.gains(peer, name))) for name in others)] for r in results))


def bounds(results: list[Result]) -> str:
    """What a level must cost: its share of the waits at the depth that has run, and its work in a single call."""
    def row(r: Result) -> list[object]:
        peer, ours, *_ = r.case.steppers
        latency, per_message, _, per_point, per_row, per_call = (1e6 * cost for cost in r.costs(ours))
        last = r.samples[ours][-1]
        wait = max(latency + per_message, r.case.network.latency or 0)
        waits = wait * (2 if last.rule == "paper" else 1) / last.depth
        block = per_call + per_row * r.case.n + per_point * r.case.points()
        return [*where(r), *map(number, (waits, block, r.level(ours) - waits - block, r.level(peer) / (waits + block)))]
    header = ["case", "n", "network", "waits", "block", "rest", "gain without the rest"]
    return table("Where the time goes: us per level", header, map(row, results))


def shapes(results: list[Result]) -> str:
    """A row for each shape, with a column for each machine."""
    def gain(result: Result) -> float:
        return median(result.gains("PETSc", "default"))

    rows: dict[str, list[Result]] = {}
    for result in results:
        rows.setdefault(result.case.problem, []).append(result)
    columns = list(zip(*rows.values()))
    if not columns:
        return ""
    header = ["shape", *(f"{first.case.ranks[0]} in {first.case.network.name}" for first, *_ in columns)]
    lines: list[list[object]] = [[shape, *(f"{gain(r):.2f} {r.samples['default'][-1].schedule}" for r in row)]
                                 for shape, row in rows.items()]
    lines.append(["geometric mean", *(f"{geometric_mean(map(gain, column)):.2f}" for column in columns)])
    return table("Everyday shapes: gain, by ranks and network", header, lines)


def cfl(results: list[Result]) -> str:
    """The steppers take different numbers of steps, so the gain is that of the whole solve."""
    def row(r: Result) -> list[object]:
        peer, ours, *fixed = r.case.steppers
        more = r.samples[ours][0].steps / r.samples[peer][0].steps
        return [r.case.problem, ours, r.case.network.name, number(r.level(peer)), number(r.level(ours)), f"{more:.2f}",
                spread([gain / more for gain in r.gains(peer, ours)]),
                f"{median(r.gains(ours, fixed[0])):.2f}" if fixed else ""]
    header = ["case", "dt from", "network", "TSRK", "swept", "steps over TSRK's", "gain", "step over one of fixed dt"]
    return table("A CFL limit: us per step", header, map(row, results))


def stiff(results: list[Result]) -> str:
    def alone(r: Result) -> list[object]:
        return [*where(r)[:2], *(f"{runs[0].evaluations}, {runs[0].error:.1e}, {number(r.level(name) / 1e3)}"
                                 for name, runs in r.samples.items()),
                spread(r.gains("SUNDIALS", "rkc")) if "SUNDIALS" in r.samples else ""]

    def work(r: Result) -> list[object]:
        return [*where(r)[:2], *(f"{runs[0].evaluations} + {runs[0].probes}" for runs in r.samples.values())]

    def ranks(r: Result) -> list[object]:
        return [" x ".join(map(str, r.case.ranks)), r.case.network.name, *(number(r.level(s) / 1e3) for s in r.samples),
                choice(r, "rkc"), *(spread(r.gains(peer, "rkc")) for peer in r.case.steppers[2:])]

    if not (one_core := select(results, "stiff alone")):
        return ""
    first, memory = select(results, "stiff")[0].case, select(results, "stiff memory")[0]
    return "".join([
        table("Diffusion on one core: evaluations, error, ms",
              ["case", "n", *one_core[0].samples, "gain of rkc over SUNDIALS"], map(alone, one_core)),
        table("Diffusion on 2 ranks at 150 us: evaluations of the method + of the guard", ["case", "n", "rkc", "rkl"],
              map(work, select(results, "stiff work"))),
        table(f"{first.problem} on {first.n} x {first.n} points: ms",
              ["ranks", "network", *first.steppers, "rkc ran as", *(f"gain over {s}" for s in first.steppers[2:])],
              map(ranks, select(results, "stiff"))),
        table(f"Peak memory of a rank under rkc, on {memory.case.n} x {memory.case.n} points: MiB", [*memory.samples],
              [[number(median(s.peak_mib for s in runs)) for runs in memory.samples.values()]])])


def kernels(results: list[Result]) -> str:
    return table("Lambdas on one core: ns per point and level", ["case", "n", "by hand", "lambda", "lambda / by hand"],
                 ([*where(r)[:2], *(number(1e3 * r.level(s) / r.case.points()) for s in r.case.steppers),
                   spread(r.gains("swept", "by hand"))] for r in results))


def memory(results: list[Result]) -> str:
    return table("Peak memory of a rank: MiB", ["case", "n", "TSRK", "swept"],
                 ([*where(r)[:2], *(number(median(s.peak_mib for s in r.samples[name])) for name in r.case.steppers)]
                  for r in results if r.case.n >= 512))


def scaling(results: list[Result], build: Path) -> str:
    def row(r: Result) -> list[object]:
        projected = project(projection_base(results), build, SCALED_GRID, r.case.ranks[0])
        return [r.case.ranks[0] ** 2, *(number(r.level(s)) for s in r.case.steppers), choice(r, "auto"),
                *(number(projected[name]) if r.case.ranks[0] > 1 else "" for name in ("classic", "swept"))]
    case = results[0].case
    return table(f"{case.problem} on {SCALED_GRID} x {SCALED_GRID} points, {case.network.name}: us per level",
                 ["ranks", *case.steppers, "auto ran as", "projected classic", "projected swept"], map(row, results))


def report(results: list[Result], build: Path) -> str:
    return "".join([shapes(select(results, "shapes")),
                    *(gains(title, select(results, suite)) for suite, title in TITLES.items()),
                    cfl(select(results, "cfl")), stiff(results),
                    bounds([r for suite in ("two-ranks", "weno", "grids") for r in select(results, suite)]),
                    kernels(select(results, "kernels")), memory(select(results, "two-ranks")),
                    *(scaling(group, build) for group in scalings(results))])
