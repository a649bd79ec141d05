"""Runs the program once, and collects all that it leaves."""
from __future__ import annotations

import os
import re
import shutil
import stat
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from . import CannotCompare
from .record import Record, read_records
from .scratch import Inputs, changed, regular_files, stamps

HERE = Path(__file__).resolve().parent

# Each rank gets files of its own to print to, since the order of the ranks' lines changes from run to run. The ranks
# get the preloaded library, and the launcher does not. As under a launcher, the first rank gets the standard input.
RANK_SCRIPT = """
rank=${OMPI_COMM_WORLD_RANK:-${PMI_RANK:-${PMIX_RANK:-${SLURM_PROCID:-0}}}}
printed=$1 preload=$2 input=$3
shift 3
[ "$rank" = 0 ] || input=/dev/null
export LD_PRELOAD="$preload${LD_PRELOAD:+:$LD_PRELOAD}"
exec "$@" <"$input" >"$printed/$rank.stdout" 2>"$printed/$rank.stderr"
"""


@dataclass
class Run:
    folder: Path
    status: int
    records: list[dict[int, Record]]
    printed: dict[str, Path]  # by a name such as "stdout of rank 0"
    written: dict[str, Path]  # by the path that the program used
    written_elsewhere: list[str]
    departure: str  # what makes a swept TS take other steps than PETSc's stepper by design, such as "rkc"

    @property
    def name(self) -> str:
        return self.folder.name

    def first_ranks(self) -> list[Record]:
        return [ranks[min(ranks)] for ranks in self.records]

    def all_records(self) -> list[Record]:
        return [record for ranks in self.records for record in ranks.values()]

    def steps(self) -> int:
        return sum(max(record.steps for record in ranks.values()) for ranks in self.records)

    def trouble(self, where: str = "") -> str:
        """If the run has not ended well, returns the rest of a sentence about the program."""
        if self.status:
            return f"fails{where}, with status {self.status}:\n{self.last_words()}"
        if steps := [record.not_finite_from for record in self.all_records() if record.not_finite_from >= 0]:
            return f"has NaN or Inf in its solution{where}, from step {min(steps)} on."
        failures = [record.failure for record in self.all_records() if record.failure]
        if failures or not self.steps():
            return f"{failures[0] if failures else 'takes no step'}{where}:\n{self.last_words()}"
        return ""

    def find(self, pattern: str) -> str:
        """Returns the first that matches in what the ranks have printed, if any."""
        found = (re.search(pattern, path.read_text(errors="replace")) for path in self.printed.values())
        return next((match[0] for match in found if match), "")

    def last_words(self) -> str:
        """Returns the start of the first error output, or else the end of what was printed."""
        for name, path in self.printed.items():
            if name.startswith("stderr") and (lines := read_lines(path)):
                lines = [line for line in lines if "Configure options" not in line]
                shown = lines if len(lines) <= 24 else [*lines[:12], "...", *lines[-12:]]
                break
        else:
            first = list(self.printed.values())[:2]
            shown = [line for path in [*first, self.folder / "launcher.log"] for line in read_lines(path)[-12:]]
        return "\n".join("  | " + line for line in shown)


def read_lines(path: Path) -> list[str]:
    return path.read_text(errors="replace").splitlines()


class Launcher:
    def __init__(self, mpiexec: list[str], ranks: int, command: list[str], inputs: Inputs, scratch: Path) -> None:
        program = shutil.which(command[0])
        if not program:
            is_stuck = os.path.exists(command[0]) and not os.access(command[0], os.X_OK)
            advice = "Make it executable, or put its interpreter first" if is_stuck else \
                "Write ./NAME for a program in this folder"
            raise CannotCompare(f"cannot run {command[0]}. {advice}")
        if Path(program).name in ("mpiexec", "mpirun", "srun"):
            raise CannotCompare(f"tsswept-try starts the ranks itself. Leave out {command[0]}, and use -n or --mpiexec")
        if not mpiexec or not shutil.which(mpiexec[0]):
            raise CannotCompare(f"cannot run the launcher '{' '.join(mpiexec)}'. Name one with --mpiexec")
        self._start = [*mpiexec, "-n", str(ranks)]
        self._program, self._arguments = program, command[1:]
        self._inputs, self._scratch = inputs, scratch
        self._preload = scratch / "preload.so"  # LD_PRELOAD cannot hold a path with a space, as our own may be.
        self._preload.symlink_to(HERE / "libtsswept_preload.so")
        self._latency = scratch / "latency.so"
        self._latency.symlink_to(HERE / "libtsswept_latency.so")
        # A terminal or a pipe might never come to an end, so only a file is passed on.
        self._stdin = scratch / "stdin"
        self._stdin.write_bytes(sys.stdin.buffer.read() if sys.stdin and stat.S_ISREG(os.fstat(0).st_mode) else b"")

    def run(self, name: str, stepper: str, sweep: bool = False, classic: bool = False, depth: int = 0,
            schedules: dict[Record, str] | None = None, replay: Run | None = None, delay_us: int = 0,
            nudge: bool = False, latency: float | None = None, holds: bool = False) -> Run:
        """hooks.cpp and latency.c explain the settings. `schedules` names each TS by its records of an earlier run.

        All runs have the same working folder, in case they print it. Its files then move to the run's own."""
        print(f"Running the program under {stepper} ...", flush=True)
        folder, root = self._scratch / name, self._scratch / "root"
        records, printed = folder / "records", folder / "printed"
        records.mkdir(parents=True)
        printed.mkdir()
        for record, schedule in (schedules or {}).items():
            (records / f"{record.stem.name}.schedule").write_text(schedule)
        settings = {"RECORDER": HERE / "libtsswept_recorder.so", "RECORDS": records, "SWEEP": "1" if sweep else "",
                    "CLASSIC": "1" if classic else "", "DEPTH": depth, "NUDGE": "1" if nudge else "",
                    "REPLAY": replay.folder / "records" if replay else "", "DELAY": delay_us, "LATENCY": latency or 0,
                    "HOLDS": "1" if holds else ""}
        preload = f"{self._preload}" if latency is None else f"{self._preload}:{self._latency}"
        work = self._inputs.lay_out(root)
        # A script may change to its own folder, which must then be the copy.
        program = os.path.normpath(work / self._program) if (work / self._program).exists() else \
            os.path.abspath(self._program)
        command = [*self._start, "env", *(f"TSSWEPT_TRY_{key}={value}" for key, value in settings.items()),
                   "sh", "-c", RANK_SCRIPT, "sh", str(printed), preload, str(self._stdin),
                   program, *self._arguments]

        before, before_elsewhere = stamps(regular_files(root)), stamps(self._named_elsewhere(work))
        status = self._execute(command, work, folder / "launcher.log")
        elsewhere = changed(before_elsewhere, stamps(self._named_elsewhere(work)))
        written = {}
        for path in changed(before, stamps(regular_files(root))):
            if "__pycache__" not in path.parts:
                relative = os.path.relpath(path, work)
                kept = folder / "written" / relative.replace("../", "up/")
                kept.parent.mkdir(parents=True, exist_ok=True)
                written[relative] = path.rename(kept)
        shutil.rmtree(root)

        streams = sorted(printed.iterdir(), key=lambda path: (int(path.stem), path.suffix == ".stderr"))
        run = Run(folder, status, read_records(records) if status == 0 else [],
                  {f"{path.suffix[1:]} of rank {path.stem}": path for path in streams}, written,
                  [str(path) for path in elsewhere],
                  " and ".join(sorted({path.read_text() for path in records.glob("*.departure")} - {""})))
        if status and not streams:
            raise CannotCompare(f"the launcher has not started the program, and gives status {status}:\n"
                                f"{run.last_words()}")
        if status and (refusal := re.search("tsswept-try: (.*)", run.last_words())):
            raise CannotCompare(refusal[1])  # Our own libraries have stopped the program.
        return run

    def _execute(self, command: list[str], work: Path, log: Path) -> int:
        with log.open("w") as output, subprocess.Popen(
                command, cwd=work, env={**os.environ, "PWD": str(work)}, stdout=output, stderr=output,
                stdin=subprocess.DEVNULL) as job:
            try:
                return job.wait()
            finally:
                job.terminate()  # If we are interrupted, this lets the launcher end its ranks.
                job.wait()

    def _named_elsewhere(self, work: Path) -> Iterator[Path]:
        """Gives the files outside the copy that the arguments name."""
        for argument in self._arguments:
            for word in re.split("[:=,]", argument):
                if os.path.isfile(work / word) and not (path := (work / word).resolve()).is_relative_to(self._scratch):
                    yield path
