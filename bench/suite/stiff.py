"""Sweeps of stiff kinetics, by regimap and by compiled CVODE with the exact Jacobian."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .accuracy import rate_at
from .report import figure, small, table
from .rig import BUILD, ROOT, Array, Rig, Run

FINALS = ("final_y1", "final_y2", "final_y3")
#: Errors are measured on a grid with this many intervals a side.
COARSE = 8
ERRORS = (1e-4, 1e-6, 1e-8)
#: Closer than this, CVODE's rounding errors outweigh what it gains.
REFERENCE_TOLERANCE = 1e-14


@dataclass(frozen=True)
class Kinetics:
    model: str
    axes: tuple[tuple[str, float, float], ...]
    t_end: float

    def ours(self, rig: Rig, intervals: int, tolerance: float) -> Run:
        sweep = {
            "model": str(ROOT / "bench" / "models" / f"{self.model}.toml"),
            "axis": [{"name": name, "from": lo, "to": hi, "count": intervals + 1} for name, lo, hi in self.axes],
            "run": {"t_max": self.t_end, "tolerance": tolerance, "stop_early": False},
            "output": {"fields": [*FINALS, "steps"]},
        }
        if intervals == COARSE:
            rig.warm(sweep)
        finished = rig.execute(rig.run_command(sweep))
        return Run(finished.seconds, rig.read(FINALS), int(rig.read(["steps"]).sum()))

    def cvode(self, rig: Rig, intervals: int, tolerance: float) -> Run:
        columns = np.meshgrid(*(np.linspace(lo, hi, intervals + 1) for _, lo, hi in self.axes), indexing="ij")
        cells = np.stack(columns, axis=-1).reshape(-1, 2)
        return rig.peer([BUILD / "bench" / "peer_cvode", self.model], tolerance, self.t_end, cells)


SWEEPS = (
    Kinetics("robertson", (("k1", 0.02, 0.08), ("k3", 5e3, 2e4)), 1e5),
    Kinetics("oregonator", (("s", 50, 100), ("w", 0.1, 0.2)), 360),
)
Contender = Callable[[Rig, int, float], Run]


def _error(answers: Array, reference: Array) -> float:
    """The 90th percentile over cells of the largest relative error. The worst cells end within a spike."""
    worst = np.nan_to_num(np.abs(answers / reference - 1), nan=np.inf).max(axis=1)
    return float(np.percentile(worst, 90, method="higher"))


def _ladder(rig: Rig, run: Contender, reference: Array) -> list[tuple[float, float]]:
    """(error, rate) at ever tighter tolerances, until the least of ERRORS is passed."""
    ladder: list[tuple[float, float]] = []
    rate = 0.0
    for tolerance in np.geomspace(1e-3, 1e-13, 4 if rig.quick else 6).tolist():
        coarse = run(rig, COARSE, tolerance)
        intervals = math.ceil(math.sqrt(max(rate, coarse.rate) * rig.duration))
        rate = run(rig, intervals, tolerance).rate
        error = _error(coarse.answers, reference)
        if math.isfinite(error):
            ladder.append((error, rate))
        if error < min(ERRORS):
            break
    return ladder


def kinetics(rig: Rig) -> str:
    rows = []
    for sweep in SWEEPS:
        reference = sweep.cvode(rig, COARSE, REFERENCE_TOLERANCE).answers
        ours, theirs = _ladder(rig, sweep.ours, reference), _ladder(rig, sweep.cvode, reference)
        for error in ERRORS:
            mine, peer = rate_at(error, ours), rate_at(error, theirs)
            rates = [figure(rate) if rate else "not reached" for rate in (mine, peer)]
            verdict = [figure(mine / peer) if mine and peer else ""]
            rows.append([f"`{sweep.model}`", small(error).replace(".0", ""), *rates, *verdict])
    return table(["Model", "Relative error", "regimap, cells a second", "CVODE", "Speed-up"], rows)
