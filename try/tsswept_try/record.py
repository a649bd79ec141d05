"""Reads what record.cpp has written about each TS."""
from __future__ import annotations

from array import array
from dataclasses import dataclass
from pathlib import Path


@dataclass(eq=False)
class Record:
    """One TS on one rank."""
    stem: Path
    type: str
    options: str
    changes_code: bool
    calls: int
    steps: int
    seconds: float
    adaptive: bool
    atol: float
    rtol: float
    epsilon: float
    parts: int
    waits: int  # for messages; this and the next are known only in the runs for the gain
    delay: float  # the seconds that more latency would add, where the run has not really had it
    time: float  # after the last call
    any_schedule: bool  # whether it asks for the schedule auto
    failure: str  # of the last call
    not_finite_from: int  # the step since which the solution has held NaN or Inf, or -1
    outputs: list[str]
    schedules: list[tuple[str, int, str]]

    def kept_calls(self) -> list[int]:
        return sorted(int(path.suffix[1:]) for path in self.stem.parent.glob(f"{self.stem.name}.solution.*"))

    def solution(self, call: int) -> array[float]:
        return array("d", Path(f"{self.stem}.solution.{call}").read_bytes())

    def peaks(self, call: int) -> array[float]:
        """Returns the largest magnitude that each field has had until then."""
        return array("d", Path(f"{self.stem}.peaks.{call}").read_bytes())


def read_record(path: Path) -> Record:
    rows = [line.split("\t") for line in path.read_text(errors="replace").splitlines()]
    facts = {key: values for key, *values in rows}
    atol, rtol = map(float, facts["tolerances"])
    return Record(path.with_suffix(""), facts["type"][0], facts["options"][0], facts["changes_code"] == ["1"],
                  int(facts["calls"][0]), int(facts["steps"][0]), float(facts["seconds"][0]),
                  facts["adaptive"] == ["1"], atol, rtol, float(facts["epsilon"][0]), int(facts["parts"][0]),
                  int(facts["waits"][0]), float(facts["delay"][0]), float(facts["time"][0]),
                  facts["any_schedule"] == ["1"], facts["failure"][0], int(facts["not_finite_from"][0]),
                  facts["outputs"], [(row[1], int(row[2]), row[3]) for row in rows if row[0] == "schedule"])


def read_records(folder: Path) -> list[dict[int, Record]]:
    """Returns the records of each TS by rank. The TSs are in the order in which they first stepped."""
    found: dict[int, dict[int, Record]] = {}
    for rank, number in sorted(tuple(map(int, path.stem.split("."))) for path in folder.glob("*.facts")):
        found.setdefault(number, {})[rank] = read_record(folder / f"{rank}.{number}.facts")
    return [found[number] for number in sorted(found)]
