"""Drives AUTO-07p through the branches that `regimap continue` follows, from the same model file."""

import os
import shutil
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path

from bench.clock import child_seconds

Point = tuple[str, float]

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
    call rates({arguments}, change)
    if (i > ndim) dfdp(:, 1) = aimag(change)*1e30
    if (i > 0 .and. i <= ndim) dfdu(:, i) = aimag(change)*1e30
  end do
  f = real(change)
end
subroutine rates({names}, f_)
  complex(8) {names}, f_(*)
{body}
end
subroutine stpnt(ndim, u_, par, t)
  integer ndim
  double precision u_(ndim), par(*), t
  par(1) = {first}
  u_ = [{start}]
end
""" + "".join(f"subroutine {unused}\nend\n" for unused in ("bcnd", "icnd", "fopt", "pvls"))


@dataclass(frozen=True)
class Case:
    name: str
    parameter: str
    first: float
    last: float
    step: float  # AUTO's longest
    intervals: int  # of AUTO's mesh, before any doubling
    longest_period: float  # AUTO is stopped there on its way to a homoclinic orbit, about where regimap stops
    doublings: int = 0

    @property
    def model(self) -> Path:
        return Path(__file__).resolve().parent / "models" / f"{self.name}.toml"


class Auto:
    def __init__(self, case: Case, folder: Path) -> None:
        self.case, self.folder = case, folder
        self.seconds = 0.0
        model = tomllib.loads(case.model.read_text())
        states = list(model["states"])
        self.dimension = len(states)
        body = [f"f_({i + 1}) = {model['equations'][name].replace('^', '**')}" for i, name in enumerate(states)]
        (folder / "model.f90").write_text(
            SOURCE.format(
                names=", ".join([*states, case.parameter]),
                arguments=", ".join(f"moved({i + 1})" for i in range(len(states) + 1)),
                body="\n".join(body),
                first=float(case.first),
                start=", ".join(str(float(value)) for value in model["states"].values()),
            )
        )
        library = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib").glob("*.o"))
        flags = ["-O2", "-fopenmp", "-fdefault-real-8", "-fdefault-double-8"]
        subprocess.run(["gfortran", *flags, "model.f90", *library, "-o", "model"], cwd=folder, check=True)

    def points(self) -> list[Point]:
        """Equilibria, the cycles of each Hopf point, then the doubled cycles. `seconds` is AUTO's own time."""
        self.seconds = 0.0
        found = self._run("rest", "IPS=1, IRS=0, ICP=[1], MXBF=5")
        points = [point for _, point in found]
        for label in [label for label, (kind, _) in found if kind == "hopf"]:
            points += self._cycles("rest", label, 0)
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
        case = self.case
        (self.folder / "fort.2").write_text(
            f"NDIM={self.dimension}, NCOL=4, IAD=3, ILP=1, ISP=2, JAC=1, NMX=2000, NPR=2000, IID=0\n"
            f"EPSL=1e-8, EPSU=1e-8, EPSS=1e-6, ITMX=12, DS={case.step / 20}, DSMIN=1e-7, DSMAX={case.step}\n"
            f"UZSTOP={{1: [{case.first - 1e-3}, {case.last}]{stops}}}\n{constants}\n"
        )
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        start = child_seconds()
        subprocess.run(["./model"], cwd=self.folder, env=environment, check=True, capture_output=True)
        self.seconds += child_seconds() - start
        shutil.copy(self.folder / "fort.8", self.folder / name)
        rows = [line.split() for line in (self.folder / "fort.7").read_text().splitlines()]
        return [
            (int(row[3]), (TYPES[abs(int(row[2])) % 10], float(row[4])))
            for row in rows
            if row and row[0] != "0" and abs(int(row[2])) % 10 in TYPES
        ]
