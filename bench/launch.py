"""Runs one program on one network and reads what it prints."""
from __future__ import annotations

import os
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENVIRONMENT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OPENBLAS_NUM_THREADS": "1",
               "OMPI_MCA_oob_tcp_if_include": "lo"}
NUMBER = r"([-+.\de]+)"


@dataclass(frozen=True)
class Network:
    name: str
    latency: int | None = None  # microseconds added to loopback TCP; None for shared memory
    gigabits: int = 0
    simulated: bool = False

    def command(self, ranks: int) -> list[str]:
        if self.latency is None:
            return [os.environ.get("MPIEXEC", "mpiexec"), "--mca", "btl", "self,vader", "-n", str(ranks)]
        tool = "simnet" if self.simulated else "slownet"
        return [str(HERE / tool / tool), str(self.latency), str(ranks)]


SHARED = Network("shared memory")
GIGABIT = Network("10 Gbit/s, 10 us", 10, 10)
US150 = Network("150 us", 150)
SIM5, SIM20, SIM150 = (Network(f"simulated {us} us", us, simulated=True) for us in (5, 20, 150))


@dataclass
class Sample:
    us_per_step: float  # a program that prints its seconds counts as one step
    peak_mib: float
    norm: float | None = None
    steps: int = 0
    error: float = 0
    evaluations: int = 0  # of the method, discarded ones included
    probes: int = 0  # the guard's and the tuner's
    schedule: str = ""
    depth: int = 0
    rule: str = ""
    costs: list[float] = field(default_factory=list)  # in seconds, in the order that plan_tool takes them


def find(pattern: str, text: str) -> list[float]:
    """The numbers in the last match."""
    matches = list(re.finditer(pattern.replace("#", NUMBER), text))
    return [float(group) for group in matches[-1].groups()] if matches else []


def launch(network: Network, ranks: int, arguments: list[str], build: Path) -> Sample:
    environment = {**os.environ, **ENVIRONMENT, "SLOWNET_GBIT": str(network.gigabits),
                   "SIMNET_CLOCK": str(build / "lib" / "libsimnet.so")}
    command = network.command(ranks) + arguments
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          stdin=subprocess.DEVNULL, text=True) as process:
        assert process.stdout
        text = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
    times = find("us_per_step #", text) or [1e6 * seconds for seconds in find(r"largest \S+ seconds #", text)]
    if status or not times:
        raise RuntimeError(f"{' '.join(command)} failed:\n{text}")

    sample = Sample(times[0], usage.ru_maxrss / 1024)
    sample.error = sum(find(r"calls \d+ error #", text))
    sample.evaluations = int(sum(find("RHS function evaluations=#", text) or find("calls # error", text)))
    sample.probes = int(sum(find(", # evaluations to check", text)))
    sample.norm = next(iter(find(r"us_per_step \S+ norm #", text)), None)
    sample.steps = int(next(iter(find(r"norm \S+ steps #", text)), 0))
    if schedules := re.findall(r"schedule: (\w+)", text):
        sample.schedule, sample.depth = schedules[-1], int(find("depth: #", text)[0])
        sample.rule = next(iter(re.findall(r"rule: (\w+)", text)), "")
        if "Warning: TSSWEPT" in text:
            raise RuntimeError(f"{' '.join(command)} has fallen back:\n{text}")
        measured = find("latency # us, # us per message, # ns", text) + find("# ns per point, # ns per row, # ns", text)
        sample.costs = [value * unit for value, unit in zip(measured, (1e-6, 1e-6, 1e-9, 1e-9, 1e-9, 1e-9))]
    return sample
