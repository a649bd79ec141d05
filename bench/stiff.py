"""The stabilised methods on examples/stiff.c, beside TSRK, TSBDF and, if it was found, SUNDIALS. Times are of the
whole solve."""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from launch import SHARED, SIM150, US150
from suites import SWEPT, Case

PROBLEMS = ("forced", "phases", "porous")
OURS = {"rkc": "rkc", "rkl": "rkl", "rkc pure": "rkc -ts_swept_pure",
        "rkc classic": "rkc -ts_swept_schedule classic",
        **{f"{stages} stages": f"rkc -ts_swept_spectral_radius 1e12 -ts_swept_max_stages {stages} -ts_dt 1 "
           f"-ts_max_steps {2000 // stages}" for stages in (20, 1000)}}
PEERS = ("TSRK", "TSBDF")
PETSCS = {"TSRK": "-ts_type rk", "TSBDF": "-ts_type bdf",
          "reference": "-ts_type rk -ts_rk_type 5dp -ts_atol 1e-12 -ts_rtol 1e-12"}


@dataclass(frozen=True)
class StiffCase(Case):
    """n counts the points of the whole grid in each direction."""
    tolerance: float = 1e-5

    def levels(self, stepper: str) -> int:
        return 1

    def same_steps(self) -> bool:
        return False

    def share(self, stepper: str) -> float:
        """TSRK's steps on `forced` are all alike, and a minute's worth."""
        return 0.05 if stepper == "TSRK" and self.network != SHARED else 1

    def arguments(self, build: Path, stepper: str) -> list[str]:
        reference = build / "benchmark" / f"{self.problem}{self.n}.bin"
        problem = ["-pde", self.problem, "-n", str(self.n)]
        if stepper == "reference":
            problem += ["-view_last", f"binary:{reference}"]
        elif self.problem != "forced":
            problem += ["-compare", str(reference)]
        if stepper == "SUNDIALS":
            return [str(build / "bin" / "stiff_sundials"), *problem, "-tolerance", str(self.tolerance)]
        options = f"-ts_atol {self.tolerance} -ts_rtol {self.tolerance} "
        if stepper in PETSCS:
            options += PETSCS[stepper] + f" -ts_max_time {self.share(stepper)}" * (self.share(stepper) < 1)
            # PETSc 3.18 crashes in colouring these periodic grids.
            options += " -snes_mf" * (stepper == "TSBDF" and self.problem != "forced")
        else:
            problem += ["-dll_append", str(build / "lib" / "libtsswept.so")]
            options += f"{SWEPT} -ts_swept_method {OURS[stepper]}"
        return [str(build / "bin" / "stiff"), *problem, *options.split()]


def references(sizes: tuple[int, ...]) -> list[Case]:
    return [StiffCase("reference", problem, n, SHARED, ("reference",)) for problem in PROBLEMS[1:] for n in sizes]


def stiff() -> list[Case]:
    table = [(problem, n) for n in (64, 192) for problem in PROBLEMS]
    return [*references((64, 192)),
            *(StiffCase("stiff alone", *row, SHARED, ("SUNDIALS", "rkc", "rkl"), (1, 1)) for row in table),
            *(StiffCase("stiff work", *row, US150, ("rkc", "rkl")) for row in table),
            *(StiffCase("stiff", "forced", 64, network, ("rkc", "rkl", "rkc pure", "rkc classic", *PEERS), ranks)
              for network, ranks in ((SHARED, (1, 2)), (US150, (1, 2)), (SIM150, (3, 3)))),
            StiffCase("stiff memory", "forced", 1024, SHARED, ("20 stages", "1000 stages"))]


def precision() -> list[Case]:
    def steppers(problem: str, digits: int) -> tuple[str, ...]:
        """TSRK takes seconds on `forced`, at any tolerance."""
        return ("rkc", "rkl", "SUNDIALS", "TSBDF", *["TSRK"] * (problem != "forced" or digits in (3, 5, 7)))

    return [*references((64,)),
            *(StiffCase("precision", problem, 64, SHARED, steppers(problem, digits), (1, 1), tolerance=10 ** -digits)
              for problem in PROBLEMS for digits in range(3, 9))]


SUITES = {"stiff": stiff, "precision": precision}
