"""Holds the gain that tsswept-try predicts for the everyday shapes to that of real runs with the added latency."""
from __future__ import annotations

import argparse
import os
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from benchmark import measure
from launch import ENVIRONMENT, Network, find
from suites import SHAPES, Case


def predict(case: Case, build: Path) -> float:
    command = [str(build / "bin/tsswept-try"), "--latency", str(case.network.latency), "--",
               *case.arguments(build, "PETSc")]
    with tempfile.TemporaryDirectory() as folder:
        text = subprocess.run(command, env={**os.environ, **ENVIRONMENT}, cwd=folder, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, text=True, check=True).stdout
    return find("# predicted", text)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--latency", type=int, default=150, metavar="US")
    options = parser.parse_args()
    build, network = options.build.resolve(), Network(f"{options.latency} us", options.latency)
    print("| shape | predicted | measured | ratio |\n|---|---|---|---|")
    for shape in SHAPES:
        case = Case("shapes", shape, 32, network, ("PETSc", "default"), (2, 1), 1000)
        predicted = median(predict(case, build) for _ in range(options.repeats))
        measured = median(measure(case, build, options.repeats).gains("PETSc", "default"))
        print(f"| {shape} | {predicted:.2f} | {measured:.2f} | {predicted / measured:.2f} |", flush=True)


if __name__ == "__main__":
    main()
