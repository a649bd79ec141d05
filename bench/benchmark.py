"""Measures tsswept beside PETSc's steppers, and writes a table and plots. scripts/benchmark builds and runs it."""
from __future__ import annotations

import argparse
import pickle
import sys
from pathlib import Path

import plots
import stiff
import suites
import tables
from launch import launch
from results import Result
from suites import Case

SUITES = suites.SUITES | stiff.SUITES


def measure(case: Case, build: Path, repeats: int) -> Result:
    """The steppers take turns, so that a slow spell of the machine hits them alike."""
    at_hand = [name for name in case.steppers if name != "SUNDIALS" or (build / "bin/stiff_sundials").exists()]
    result = Result(case, {stepper: [] for stepper in at_hand})
    for _ in range(1 if case.suite == "reference" else repeats):
        for stepper in at_hand:
            sample = launch(case.network, case.ranks[0] * case.ranks[1], case.arguments(build, stepper), build)
            result.samples[stepper].append(sample)
    if case.same_steps() and len(norms := {s.norm for runs in result.samples.values() for s in runs if s.norm}) > 1:
        if max(norms) - min(norms) > 1e-10 * max(norms):
            raise RuntimeError(f"the steppers disagree on {case}: {norms}")
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="suite", help=f"of {', '.join(SUITES)}; default: all")
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--repeats", type=int, default=3, help="0 reports what was last measured")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    build = options.build.resolve()
    folder = build / "benchmark"
    folder.mkdir(exist_ok=True)

    for name in (options.suites or SUITES) if options.repeats > 0 else []:
        measured = []
        for case in SUITES[name]():
            measured.append(measure(case, build, options.repeats))
            times = ", ".join(f"{stepper} {measured[-1].level(stepper):.3g}" for stepper in measured[-1].samples)
            print(f"{case.problem}, {case.n}, {case.ranks}, {case.network.name}: us per level: {times}",
                  file=sys.stderr)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(measured))

    saved = [folder / f"{name}.pickle" for name in SUITES]
    results = [result for path in saved if path.exists() for result in pickle.loads(path.read_bytes())]
    (folder / "results.md").write_text(tables.report(results, build))
    plots.draw(results, build, folder)
    print((folder / "results.md").read_text())
    print(f"The table and the plots are in {folder}")


if __name__ == "__main__":
    main()
