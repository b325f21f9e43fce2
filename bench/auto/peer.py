"""Drives AUTO-07p through the branches that `regimap continue` follows, from the same files."""

import os
import re
import shutil
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.clock import child_seconds

Point = tuple[str, float]

PROBLEMS = Path(__file__).resolve().parents[2] / "tests/continuation/problems"
STEPS = 800  # the most that AUTO takes along a branch

# AUTO's codes, from the column TY of its diagram.
TYPES = {1: "branch", 2: "fold", 3: "hopf", 5: "cycle_fold", 6: "branch", 7: "period_doubling", 8: "torus"}

# Derivatives by complex steps, which are exact: AUTO's own differences move a Hopf point by more than 1e-6.
SOURCE = """subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac, i
  double precision u(ndim), par(*), f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)
  complex(8) moved(ndim + 1), change(ndim)
  do i = min(ijac, 1), merge(0, ndim + ijac - 1, ijac == 0)
    moved = [u, par(1)]
    if (i > 0) moved(i) = moved(i) + (0.0, 1e-30)
    call rates(moved, change)
    if (i > ndim) dfdp(:, 1) = aimag(change)*1e30
    if (i > 0 .and. i <= ndim) dfdu(:, i) = aimag(change)*1e30
  end do
  f = real(change)
end
subroutine rates(u, f)
  complex(8) u(*), f(*)
{body}
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  par(1) = {first}
  u = [{start}]
end
""" + "".join(f"subroutine {unused}\nend\n" for unused in ("bcnd", "icnd", "fopt", "pvls"))


@dataclass(frozen=True)
class Case:
    """A problem in tests/continuation/problems, and how AUTO is to go about it."""

    name: str
    step: float  # AUTO's longest
    intervals: int  # of AUTO's mesh, before any doubling
    hopfs: tuple[int, ...] = (0,)  # one Hopf point of each family of cycles, counted as AUTO finds them
    longest_period: float = 1e4  # AUTO is stopped there on its way to a homoclinic orbit, about where regimap stops
    doublings: int = 0
    connected: bool = False  # regimap is kept from the rest points that AUTO has no way of reaching

    @property
    def sweep(self) -> Path:
        return PROBLEMS / f"{self.name}.toml"

    @property
    def interval(self) -> dict[str, Any]:
        return dict(tomllib.loads(self.sweep.read_text())["continuation"])


def fortran_rates(case: Case) -> list[str]:
    sweep = tomllib.loads(case.sweep.read_text())
    model = tomllib.loads((PROBLEMS / sweep["model"]).read_text())
    values = {**model["parameters"], **sweep.get("parameters", {})}
    names = {name: f"({float(value)})" for name, value in values.items()}
    names |= {name: f"u({i + 1})" for i, name in enumerate([*model["states"], case.interval["name"]])}

    def translate(formula: str) -> str:
        return re.sub(r"\b[A-Za-z]\w*", lambda word: names.get(word[0], word[0]), formula).replace("^", "**")

    for name, formula in model.get("definitions", {}).items():
        names[name] = f"({translate(formula)})"
    return [f"f({i + 1}) = {translate(model['equations'][name])}" for i, name in enumerate(model["states"])]


class Auto:
    def __init__(self, case: Case, folder: Path, start: list[float]) -> None:
        """`start` is the equilibrium at the beginning of the interval."""
        self.case, self.folder, self.dimension = case, folder, len(start)
        self.seconds = 0.0
        (folder / "model.f90").write_text(
            SOURCE.format(
                body="\n".join(fortran_rates(case)),
                first=float(case.interval["from"]),
                start=", ".join(str(float(value)) for value in start),
            )
        )
        library = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib").glob("*.o"))
        flags = ["-O2", "-fopenmp", "-fdefault-real-8", "-fdefault-double-8", "-ffree-line-length-none"]
        subprocess.run(["gfortran", *flags, "model.f90", *library, "-o", "model"], cwd=folder, check=True)

    def points(self) -> list[Point]:
        """Equilibria, each family of cycles once, then the doubled cycles. `seconds` is AUTO's own time."""
        self.seconds = 0.0
        found = self._run("rest", "IPS=1, IRS=0, ICP=[1], MXBF=5")
        points = [point for _, point in found]
        labels = [label for label, (kind, _) in found if kind == "hopf"]
        for hopf in self.case.hopfs:
            points += self._cycles("rest", labels[hopf], 0)
        return points

    def _cycles(self, origin: str, label: int, depth: int) -> list[Point]:
        name = f"{origin}_{label}"
        shutil.copy(self.folder / origin, self.folder / "fort.3")
        switch, intervals = (-1 if depth else 1), self.case.intervals << depth
        constants = f"IPS=2, IRS={label}, ICP=[1,11], ISW={switch}, NTST={intervals}"
        found = self._run(name, constants, f", 11: {self.case.longest_period}")
        points = [point for _, point in found]
        for doubling, (kind, _) in found:
            if kind == "period_doubling" and depth < self.case.doublings:
                points += self._cycles(name, doubling, depth + 1)
        return points

    def _run(self, name: str, constants: str, stops: str = "") -> list[tuple[int, Point]]:
        """AUTO passes through the Hopf point that ends a family and comes back along it, so a first, untimed run finds
        out how many steps to allow."""
        rows = self._steps(constants, stops, STEPS)[0]
        steps = steps_to_hopf(rows, self.dimension) if "IPS=2" in constants else STEPS
        rows, seconds = self._steps(constants, stops, steps)
        self.seconds += seconds
        shutil.copy(self.folder / "fort.8", self.folder / name)
        return [(int(row[3]), (TYPES[abs(int(row[2])) % 10], row[4])) for row in rows if abs(int(row[2])) % 10 in TYPES]

    def _steps(self, constants: str, stops: str, limit: int) -> tuple[list[list[float]], float]:
        step, first, last = self.case.step, self.case.interval["from"], self.case.interval["to"]
        way = 1 if last > first or "IPS=2" in constants else -1
        (self.folder / "fort.2").write_text(
            f"NDIM={self.dimension}, NCOL=4, IAD=3, ILP=1, ISP=2, JAC=1, NMX={limit}, NPR={STEPS}, IID=0\n"
            f"EPSL=1e-8, EPSU=1e-8, EPSS=1e-6, ITMX=12, DS={way * step / 20}, DSMIN=1e-7, DSMAX={step}\n"
            f"UZSTOP={{1: [{first - 1e-4 * (last - first)}, {last}]{stops}}}\n{constants}\n"
        )
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        start = child_seconds()
        subprocess.run(["./model"], cwd=self.folder, env=environment, check=True, capture_output=True)
        seconds = child_seconds() - start
        rows = [line.split() for line in (self.folder / "fort.7").read_text().splitlines()]
        return [[float(word) for word in row] for row in rows if row and row[0] != "0"], seconds


def steps_to_hopf(rows: list[list[float]], dimension: int) -> int:
    """The steps before a family of cycles has shrunk to a point again, or all of them."""
    # The columns from the sixth on are the cycle's norm and each state's maximum, which is that norm at a point.
    sizes = [abs(sum(value**2 for value in row[6 : 6 + dimension]) ** 0.5 - row[5]) for row in rows]
    for step in range(3, len(rows) - 1):
        turns = (rows[step][4] - rows[step - 1][4]) * (rows[step + 1][4] - rows[step][4]) < 0
        if turns and sizes[step] < 0.1 * max(sizes[:step]):
            return step
    return len(rows) + 1
