"""Every cell of a rectangle integrated to t = 100, by regimap and by each peer."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .accuracy import REFERENCE_TOLERANCE, error_of, matching_tolerance, rate_at
from .machine import WIDTHS, package_version, peak_rates
from .report import figure, small, table
from .rig import RELEASE, Array, Rig, Run, Sweep, odeint, script

T_END = 100
#: Errors are measured on a grid with this many intervals a side, which every timed grid contains.
COARSE = 32


@dataclass(frozen=True)
class Plane:
    model: str
    axes: tuple[tuple[str, float, float], ...]
    finals: tuple[str, ...]
    peers: tuple[str, ...]

    def cells(self, intervals: int) -> Array:
        columns = np.meshgrid(*(np.linspace(lo, hi, intervals + 1) for _, lo, hi in self.axes), indexing="ij")
        return np.stack(columns, axis=-1).reshape(-1, 2)

    def sweep(self, intervals: int, tolerance: float) -> Sweep:
        return {
            "model": self.model,
            "axis": [{"name": name, "from": lo, "to": hi, "count": intervals + 1} for name, lo, hi in self.axes],
            "run": {"t_max": T_END, "tolerance": tolerance, "stop_early": False},
            "output": {"fields": [*self.finals, "steps"]},
        }


TRAP = Plane(
    "trap",
    (("k3", 0.25, 0.6), ("epsilon", 0.2, 1)),
    ("final_x", "final_y", "final_z"),
    ("dopri5", "rkf78", "heyoka"),
)
REFUGE = Plane("refuge", (("m", 0.1, 0.9), ("lambda", 0.2, 2.9)), ("final_x", "final_y"), ("dopri5",))


@dataclass(frozen=True)
class Contender:
    name: str
    run: Callable[[int, float], Run]  # of intervals and tolerance
    warm: Callable[[float], None] = lambda _: None  # each order has its own kernel


def _ours(rig: Rig, plane: Plane, lanes: int, name: str = "regimap", compiling: str = "auto") -> Contender:
    simd, width = WIDTHS[lanes]
    environment = {"REGIMAP_SIMD": simd, "REGIMAP_COMPILE": compiling}
    return Contender(
        f"{name}, {width}",
        lambda n, tol: rig.ours(plane.sweep(n, tol), plane.finals, environment=environment),
        lambda tol: rig.warm(plane.sweep(COARSE, tol), {"REGIMAP_SIMD": simd}),
    )


def _peer(rig: Rig, plane: Plane, method: str) -> Contender:
    scripts = {"heyoka": ("heyoka batch", "heyoka_batch.py"), "scipy": ("SciPy DOP853", "scipy_ivp.py")}
    name = scripts[method][0] if method in scripts else f"Odeint {method}"
    command = script(scripts[method][1]) if method in scripts else odeint(plane.model, method)
    return Contender(name, lambda n, tol: rig.peer(command, tol, T_END, plane.cells(n)))


def _peers(rig: Rig, plane: Plane) -> list[Contender]:
    return [_peer(rig, plane, method) for method in plane.peers if method != "heyoka" or package_version("heyoka")]


@functools.cache
def _reference(rig: Rig, plane: Plane) -> Array:
    return _peer(rig, plane, "reference").run(COARSE, REFERENCE_TOLERANCE).answers


def _error(rig: Rig, plane: Plane, run: Run) -> float:
    """Over the cells that the run's grid shares with the reference's."""
    shared = math.gcd(math.isqrt(len(run.answers)) - 1, COARSE)

    def thin(answers: Array) -> Array:
        side = math.isqrt(len(answers))
        stride = (side - 1) // shared
        return answers.reshape(side, side, -1)[::stride, ::stride].reshape(-1, answers.shape[1])

    return error_of(thin(run.answers), thin(_reference(rig, plane)))


def _net_seconds(run: Run) -> float:
    """A compiled program's whole time; a Python peer's without start-up, compilation and the cost of its loop."""
    return run.notes.get("loop_seconds", run.seconds) - run.notes.get("python_seconds", 0)


def _net_rate(run: Run) -> float:
    return len(run.answers) / _net_seconds(run)


def _intervals(rate: float, seconds: float) -> int:
    return COARSE * math.ceil(math.sqrt(rate * seconds) / COARSE)


def _lasting(contender: Contender, tolerance: float, seconds: float) -> int:
    """The intervals of a grid that takes about this long."""
    contender.warm(tolerance)
    intervals = COARSE
    while _net_seconds(run := contender.run(intervals, tolerance)) < seconds / 5:
        intervals = _intervals(_net_rate(run), seconds / 2)
        if "loop_seconds" in run.notes:
            break
    return _intervals(_net_rate(run), seconds)


def _at_target_error(rig: Rig, plane: Plane, contender: Contender) -> tuple[float, Run]:
    tolerance = matching_tolerance(lambda tol: _error(rig, plane, contender.run(COARSE, tol)))
    intervals = _lasting(contender, tolerance, rig.duration)
    return tolerance, rig.fastest(lambda: contender.run(intervals, tolerance))


def _peak_table(rig: Rig, ours: dict[int, Run]) -> str:
    rows = []
    for lanes, run in ours.items():
        flop = run.notes["flop_per_step"]
        reached = flop * run.steps / run.seconds
        rows.append([WIDTHS[lanes][1], figure(flop), figure(reached / 1e9), f"{reached / peak_rates(rig)[lanes]:.0%}"])
    return table(["Kernel", "Flop a step", "Gflop/s, whole process", "Of the peak at that width"], rows)


def _python_note(name: str, run: Run) -> str:
    loop, python = run.notes["loop_seconds"], run.notes["python_seconds"]
    return (
        f"The row for {name} leaves out {run.seconds - loop:.2f} s of start-up and compilation, and the "
        f"{python / loop:.0%} of its loop that Python takes. With both it does {figure(run.rate)} cells a second."
    )


def throughput(plane: Plane, rig: Rig) -> str:
    def row(name: str, tolerance: float, run: Run) -> list[str]:
        error, steps = _error(rig, plane, run), run.steps / _net_seconds(run)
        return [name, small(tolerance), small(error), f"{len(run.answers):,}", figure(_net_rate(run)), figure(steps)]

    rows, notes, ours = [], [], {}
    lanes_timed = list(peak_rates(rig))[:2]
    for lanes in lanes_timed:
        contender = _ours(rig, plane, lanes)
        tolerance, ours[lanes] = _at_target_error(rig, plane, contender)
        rows.append([*row(contender.name, tolerance, ours[lanes]), ""])

    def speed_ups(run: Run) -> list[float]:
        return [mine.rate / _net_rate(run) for mine in ours.values()]

    def peer_row(name: str, tolerance: float, run: Run) -> list[str]:
        return [*row(name, tolerance, run), " / ".join(map(figure, speed_ups(run)))]

    interpreter = _ours(rig, plane, lanes_timed[0], "regimap without a compiler", "never")
    releases = [_ours(rig.released, plane, lanes, f"release {RELEASE}") for lanes in lanes_timed if lanes > 2]
    for peer in [interpreter, *releases, *_peers(rig, plane)]:
        tolerance, run = _at_target_error(rig, plane, peer)
        rows.append(peer_row(peer.name, tolerance, run))
        if "python_seconds" in run.notes:
            notes.append(_python_note(peer.name, run))
    if plane is TRAP and not rig.quick:
        # It is there for scale, and too slow for a search of tolerances or a fine grid.
        scipy, tolerance = _peer(rig, plane, "scipy"), 1e-9
        rows.append(peer_row(scipy.name, tolerance, scipy.run(8, tolerance)))
    widths = " / ".join(WIDTHS[lanes][1] for lanes in ours)
    header = ["Program", "Tolerance", "Error", "Cells", "Cells a second", "Steps a second", f"Speed-up, {widths}"]
    return "\n\n".join([table(header, rows), *notes, _peak_table(rig, ours)])


def _ladder(rig: Rig, plane: Plane, contender: Contender, errors: Sequence[float]) -> list[tuple[float, float]]:
    """(error, rate) at ever tighter tolerances, until the least of `errors` is passed."""
    ladder: list[tuple[float, float]] = []
    seconds = rig.duration / 3
    intervals = _lasting(contender, 1e-4, seconds)
    for tolerance in np.geomspace(1e-4, 1e-15, 5 if rig.quick else 8).tolist():
        contender.warm(tolerance)
        run = contender.run(intervals, tolerance)
        ladder.append((_error(rig, plane, run), _net_rate(run)))
        if ladder[-1][0] < min(errors):
            break
        intervals = _intervals(_net_rate(run), 0.8 * seconds)
    return ladder


def precision(rig: Rig) -> str:
    errors = [10.0**-exponent for exponent in range(5, 13)]
    tables = []
    for plane in (TRAP, REFUGE):
        contenders = [_ours(rig, plane, max(peak_rates(rig))), *_peers(rig, plane)]
        ladders = [_ladder(rig, plane, contender, errors) for contender in contenders]
        rows = []
        for error in errors:
            mine, *theirs = (rate_at(error, ladder) for ladder in ladders)
            ratios = [f" ({figure(mine / rate)})" if mine and rate else "" for rate in theirs]
            rates = [figure(rate) if rate else "not reached" for rate in (mine, *theirs)]
            rows.append([small(error).replace(".0", ""), rates[0], *map(str.__add__, rates[1:], ratios)])
        tables.append(table([f"Error on `{plane.model}`", *(contender.name for contender in contenders)], rows))
    return "\n\n".join(tables)
