"""Runs the program on a generated model, and compares each cell of the result with its answer."""

import math
import resource
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py

from tests.generated.families import generate
from tests.generated.systems import CYCLES, Answer
from tests.pictures.workspace import PROGRAM

# Relative errors. A period comes from a closed orbit, and an exponent is wanted to two digits.
PERIOD_ERROR = 1e-4
EXPONENT_ERROR = 1e-2
# On a torus or in chaos the numbers are averages over a finite time, which need only settle the verdict.
AVERAGE_ERROR = 0.25

# Below this a multiplier may be drowned in errors, and the program may then leave `stability` out.
TINY_MULTIPLIER = 1e-9

OUTCOMES = {"equilibrium": "preserved", **dict.fromkeys(CYCLES, "cycle")}
Row = dict[str, Any]


@dataclass
class Fault:
    grade: str  # "wrong" for a label, "inexact" for a number, or "undecided"
    kind: str
    detail: str = ""
    command: str = ""


@dataclass
class Score:
    cells: int = 0
    seconds: float = 0
    faults: list[Fault] = field(default_factory=list)

    def count(self, grade: str) -> int:
        return sum(fault.grade == grade for fault in self.faults)

    def add(self, other: "Score") -> None:
        self.cells += other.cells
        self.seconds += other.seconds
        self.faults += other.faults


def read_rows(result: Path) -> list[Row]:
    """Each cell's fields, with labels as words."""
    columns = {}
    with h5py.File(result) as file:
        for name in text(file.attrs["fields"]).split():
            values = file[name][...].ravel().tolist()
            if name in ("outcome", "attractor", "reason"):
                words = text(file[name].attrs["flag_meanings"]).split()
                values = [words[code] for code in values]
            columns[name] = values
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def text(attribute: str | bytes) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else attribute


def compare(row: Row, answer: Answer) -> Fault | None:
    """The gravest fault of a cell. A false extinction is wrong even where the attractor is left unknown."""
    lost = {name.removeprefix("extinct_") for name, value in row.items() if name.startswith("extinct_") and value}
    if lost - answer.extinct.keys():
        return Fault("wrong", f"false extinction on {answer.attractor}", f"{sorted(lost)} called extinct")
    if row["attractor"] == "unknown" or row["outcome"] in ("undecided", "failed"):
        return Fault("undecided", f"{answer.attractor}: {row['reason']}")
    # The limit of a Zeno sequence is a rest on a surface, and has either name.
    attractor = "pseudo_equilibrium" if row["attractor"] == "zeno" else row["attractor"]
    if attractor != answer.attractor:
        return Fault("wrong", f"{answer.attractor} called {row['attractor']}")
    if answer.extinct.keys() - lost:
        return Fault("wrong", f"missed extinction on {attractor}", f"growth is {answer.extinct}")
    outcome = "extinction" if lost else OUTCOMES.get(attractor, attractor)
    if row["outcome"] != outcome:
        return Fault("wrong", f"outcome {outcome} called {row['outcome']}")
    for name, value, error in numbers(row, answer):
        given = row.get(name, math.nan)
        if name == "stability" and math.isnan(given) and value * answer.period < math.log(TINY_MULTIPLIER):
            return Fault("undecided", "stability of a cycle that attracts very strongly")
        if math.isfinite(value) and not abs(given - value) <= error * abs(value):
            return Fault("inexact", f"{name.split('_')[0]} of {attractor}", f"{name} is {value:.7g}, not {given:.7g}")
    return None


def numbers(row: Row, answer: Answer) -> Iterator[tuple[str, float, float]]:
    """Fields, with their true values and the relative errors allowed."""
    error = AVERAGE_ERROR if answer.attractor in ("aperiodic", "quasiperiodic") else EXPONENT_ERROR
    yield "period", answer.period, PERIOD_ERROR
    yield "survivors", sum(name.startswith("extinct_") for name in row) - len(answer.extinct), 0
    yield "stability", answer.stability, error
    for name, growth in answer.extinct.items():
        yield f"growth_{name}", growth, error
    for name, rate in answer.rates.items():
        yield f"rate_{name}", rate, EXPONENT_ERROR


def examine(family: str, seed: int, cells: int, folder: Path, threads: int = 1) -> Score:
    system = generate(family, seed, cells)
    sweep = system.save(folder, f"{family}-{seed}")
    result = sweep.with_suffix(".h5")
    command = [str(PROGRAM), "run", str(sweep), "-o", str(result), "--overwrite", "--threads", str(threads)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    score = Score(len(system.cells), resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before)
    if done.returncode:
        refusal = Fault("wrong", f"exit status {done.returncode}", done.stderr.strip()[-200:], " ".join(command))
        score.faults = [refusal] * score.cells
        return score
    for cell, (row, answer) in enumerate(zip(read_rows(result), system.answers(), strict=True)):
        if fault := compare(row, answer):
            fault.command = f"regimap simulate {sweep} --set cell={cell}"
            score.faults.append(fault)
    result.unlink()
    return score
