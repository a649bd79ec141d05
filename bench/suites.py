"""What the benchmark measures. A case is a problem on a network; its steppers are run in turn, several times over."""
from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from launch import GIGABIT, SHARED, SIM5, SIM20, SIM150, US150, Network

RK4 = "-ts_rk_type 4"
SWEPT = "-ts_type swept -ts_view"
# name: levels per step, options
STEPPERS = {
    "TSRK": (4, f"-ts_type rk {RK4}"),
    "swept": (4, f"{SWEPT} {RK4}"),
    "paper": (4, f"{SWEPT} {RK4} -ts_swept_rule paper"),
    "halo": (4, f"{SWEPT} {RK4} -ts_swept_schedule halo"),
    "auto": (4, f"{SWEPT} {RK4} -ts_swept_schedule auto"),
    "unguarded": (4, f"{SWEPT} {RK4} -ts_swept_check none"),
    "always": (4, f"{SWEPT} {RK4} -ts_swept_check always"),
    "TSSSP": (5, "-ts_type ssp"),
    "swept ssp": (5, f"{SWEPT} -ts_swept_method ssp"),
}
# A shape is a method and options of shapes.c. A method has PETSc's options, ours, and a factor on the steps.
METHODS = {"RK4": (f"-ts_type rk {RK4}", RK4, 1), "SSP": ("-ts_type ssp", "-ts_swept_method ssp", 1),
           "3bs": ("-ts_type rk -ts_adapt_dt_max 0.25", "-ts_rk_type 3bs -ts_adapt_dt_max 0.25", 1),
           "Euler": ("-ts_type euler", "-ts_swept_method euler", 4)}
SHAPES = [*(f"RK4 -form {form}" for form in ("local", "vec", "coefficient", "passes", "vec -walls",
                                             "vec -dim 1 -n 256", "vec -dim 3 -n 16", "passes -look sometimes")),
          *(f"RK4 -form vec -look {look}" for look in ("sometimes", "norm", "hook", "loop", "solves")),
          "3bs -form vec", "3bs -form vec -look sometimes", "SSP -form vec",
          *(f"Euler -form vec -look {look}" for look in ("none", "sometimes", "hook", "loop"))]
# The examples whose step is a list of substeps: their number, and the options of each stepper.
SUBSTEPS = {"wave": 1, "euler": 8}
SUBSTEP_STEPPERS = {"classic": "-ts_swept_schedule classic", "paper": "-ts_swept_rule paper", "swept": ""}
# The ways of flood.c. "fixed" has the callback and about the steps of "declared".
FLOOD = {"monitor": "-dt_from monitor", "callback": "-dt_from callback", "start": "-dt_from start -end 200",
         "declared": "-dt_from declared -ts_swept_cfl 0.45",
         "fixed": "-dt_from declared -ts_dt 0.125 -ts_max_steps 1200"}
NETWORKS = (SHARED, GIGABIT, US150)
SCALED_GRID = 192


@dataclass(frozen=True)
class Case:
    suite: str
    problem: str  # options of speed.c after -pde, "weno" and its options, or the name of an example
    n: int  # points per rank and direction
    network: Network
    steppers: tuple[str, ...] = ("TSRK", "swept")  # the first is the peer
    ranks: tuple[int, int] = (2, 1)
    steps: int = 0  # per solve; 0 to suit the size

    def points(self) -> int:
        return int(self.n ** (3 if self.problem == "heat3d" else 2))

    def grid(self) -> str:
        return (f"-da_grid_x {self.n * self.ranks[0]} -da_grid_y {self.n * self.ranks[1]} "
                f"-da_processors_x {self.ranks[0]} -da_processors_y {self.ranks[1]}")

    def levels(self, stepper: str) -> int:
        if self.suite in ("shapes", "cfl"):
            return 1  # their times are per step
        return 4 if stepper == "by hand" else SUBSTEPS.get(self.problem) or STEPPERS[stepper][0]

    def step_count(self, stepper: str) -> int:
        work = self.points() * (1 if self.problem.startswith(("heat", "wa")) else 8)
        levels = min(max(2 ** 24 // work, 64), 2048 if self.network.latency else 8192)
        if self.suite == "kernels":
            levels = max(levels, 256)  # a solve begins and ends with a change of layout
        if stepper.startswith(("TS", "classic")) and self.network.latency is not None and self.suite != "weno":
            return min(self.steps or levels, 128 // self.levels(stepper))  # these have no cost per solve to spread
        return self.steps or levels // self.levels(stepper)

    def share(self, stepper: str) -> float:
        """The part of the solve that is run."""
        return 1

    def same_steps(self) -> bool:
        if self.suite == "shapes":
            return not self.problem.startswith("3bs")
        counts = {self.step_count(stepper) for stepper in self.steppers}
        return self.suite not in ("kernels", "cfl") and len(counts) == 1

    def shape_arguments(self, build: Path, stepper: str) -> list[str]:
        method, *words = self.problem.split()
        petscs, ours, factor = METHODS[method]
        load = ["-dll_append", str(build / "lib" / "libtsswept.so"), "-ts_type", "swept", "-last_view"]
        chosen = [*load, *ours.split()] if stepper == "default" else petscs.split()
        return [str(build / "bin" / "shapes"), *words, "-steps", str(factor * self.steps), *chosen]

    def flood_arguments(self, build: Path, stepper: str) -> list[str]:
        petscs, way = stepper.startswith("TSRK"), stepper.split()[-1]
        load = [] if petscs else ["-dll_append", str(build / "lib" / "libtsswept.so"), *SWEPT.split()]
        return [str(build / "bin" / "flood"), *self.problem.split()[1:], *FLOOD[way].split(), *self.grid().split(),
                *load]

    def arguments(self, build: Path, stepper: str) -> list[str]:
        if self.suite == "cfl":
            return self.flood_arguments(build, stepper)
        if self.suite == "shapes":
            return self.shape_arguments(build, stepper)
        programs, steps = build / "bin", self.step_count(stepper)
        grid = self.grid()
        if self.problem == "heat3d":
            grid += f" -da_grid_z {self.n}"
        if stepper == "by hand":
            return [str(programs / "by_hand"), "gas" if self.problem == "euler" else self.problem, str(self.n)]
        if self.problem in SUBSTEPS:
            options = f"{grid} -timing -ts_max_steps {steps} {SUBSTEP_STEPPERS[stepper]} -ts_swept_strict -ts_view"
            return [str(programs / self.problem), *options.split()]
        if self.suite == "kernels":
            options = f"-pde {self.problem} {grid} -timing -ts_max_steps {steps} {STEPPERS[stepper][1]}"
            return [str(programs / "lambdas"), *options.split()]
        program, *words = self.problem.split() if self.suite == "weno" else ["speed", "-pde", *self.problem.split()]
        options = f"{grid} -steps {steps} {STEPPERS[stepper][1]}"
        return [str(programs / program), "-dll_append", str(build / "lib" / "libtsswept.so"), *words, *options.split()]


def shapes() -> list[Case]:
    return [Case("shapes", shape, 32, network, ("PETSc", "default"), (ranks, 1), steps) for shape in SHAPES
            for network, ranks, steps in ((SHARED, 1, 8000), (SHARED, 2, 8000), (US150, 2, 1000))]


def grids() -> list[Case]:
    table = [("heat", 32, SIM150), ("heat", 64, SIM150), ("gas", 32, SIM150), ("gas", 64, SIM150), ("gas", 32, SIM20)]
    return [Case("grids", problem, n, network, ("TSRK", "swept", "paper", "auto"), (3, 3), 500)
            for problem, n, network in table]


def two_ranks() -> list[Case]:
    table = [("heat", 32, US150), ("heat", 64, US150), ("gas", 32, US150), ("gas", 64, US150),
             ("heat -vec", 32, US150), ("heat -watch", 32, US150), ("heat", 32, SHARED), ("heat", 64, SHARED),
             ("gas", 32, SHARED), ("gas", 64, SHARED), ("heat", 1024, SHARED), ("gas", 1024, SHARED)]
    return [Case("two-ranks", problem, n, network, steps=500 if n < 1024 else 24) for problem, n, network in table]


def weno() -> list[Case]:
    return [Case("weno", f"weno {option}".strip(), 32, network, ("TSSSP", "swept ssp"), steps=100)
            for network in (US150, SHARED) for option in ("", "-cfl", "-report")]


def cfl() -> list[Case]:
    table = [("flood", ("TSRK monitor", "declared", "fixed")), ("flood -surge", ("TSRK monitor", "declared", "fixed")),
             *(("flood", (f"TSRK {way}", way)) for way in ("monitor", "callback", "start"))]
    return [Case("cfl", problem, 32, network, steppers, ranks) for problem, steppers in table
            for network, ranks in ((US150, (1, 2)), (SIM150, (3, 3)), (SHARED, (1, 2)))]


def guard() -> list[Case]:
    return [Case("guard", problem, 32, network, ("TSRK", "swept", "unguarded", "always"), steps=500)
            for network in (US150, SHARED) for problem in ("heat", "gas")]


def kernels() -> list[Case]:
    table = [(problem, n) for problem in ("wave", "heat", "gas") for n in (64, 1024)] + [("euler", 64)]
    return [Case("kernels", problem, n, SHARED, ("by hand", "swept"), (1, 1)) for problem, n in table]


def matrix() -> list[Case]:
    cases = []
    for problem in ("heat", "gas"):
        for n in (8, 16, 32, 64, 256):
            cases += [Case("matrix", problem, n, network, ("TSRK", "swept", "halo")) for network in NETWORKS]
            cases.append(Case("matrix", problem, round(n * 2 ** 0.5), SHARED, ("TSRK",), (1, 1)))
    return cases


def others() -> list[Case]:
    table = [("walls", 32, US150, 0), ("heat3d", 16, US150, 0), ("heat3d", 16, SHARED, 0), ("heat3d", 64, SHARED, 0)]
    table += [(problem, n, SHARED, 0) for problem in ("heat -vec", "heat -watch") for n in (32, 256)]
    table += [("heat", 32, network, steps) for network in (SHARED, US150) for steps in (1, 10)]
    return [Case("others", problem, n, network, steps=steps) for problem, n, network, steps in table]


def paper() -> list[Case]:
    sizes = {"wave": (8, 16, 32, 64, 128), "euler": (10, 20, 40, 80)}
    return [Case("paper", problem, n, network, ("classic", "paper", "swept"), (3, 3), 512 // SUBSTEPS[problem])
            for problem in sizes for n in sizes[problem] for network in (SIM150, SIM5)]


def scaling() -> list[Case]:
    return [Case("scaling", problem, SCALED_GRID // side, SIM150, ("TSRK", "swept", "auto"), (side, side), 96)
            for problem in ("heat", "gas") for side in (1, 2, 3, 4, 6, 8)]


SUITES = {"shapes": shapes, "grids": grids, "two-ranks": two_ranks, "weno": weno, "cfl": cfl, "guard": guard,
          "kernels": kernels, "matrix": matrix, "others": others, "paper": paper, "scaling": scaling}
