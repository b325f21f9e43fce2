"""The classified example maps, beside Odeint programs that integrate every cell for long enough to tell."""

import copy
import math
import tomllib
from collections.abc import Sequence

import numpy as np

from .accuracy import REFERENCE_TOLERANCE, error_of, matching_tolerance
from .report import at_least, figure, shares, small, table
from .rig import ROOT, Array, Rig, Run, Sweep, odeint

PEER_T_END = 2000
#: Times of loss are compared up to here; the reference is too slow to go further.
LOSS_T_END = 50
FIVE_MODE_INPUTS = ("a", "b", "k", "m", "m1", "h", "lambda", "epsilon", "Lambda", "u1", "u2", "x1", "x2", "n")


def example(name: str, factor: float = 1) -> Sweep:
    """An example's sweep, with about `factor` times its cells."""
    sweep = tomllib.loads((ROOT / "examples" / f"{name}.toml").read_text())
    spaced = [axis for axis in sweep["axis"] if "count" in axis]
    for axis in spaced:
        axis["count"] = max(2, math.ceil(axis["count"] * factor ** (1 / len(spaced))))
    return sweep


def warm(rig: Rig, name: str) -> None:
    rig.execute(rig.run_command(example(name, 0)))


def _cells(rig: Rig, sweep: Sweep, names: Sequence[str]) -> Array:
    """The values of `names` in each of the sweep's cells, as regimap works them out."""
    listing = copy.deepcopy(sweep)
    listing["derived"] = {f"cell_{index}": name for index, name in enumerate(names)}
    listing["run"] = {**sweep.get("run", {}), "t_max": 1e-9, "stop_early": False}
    listing["output"] = {"fields": list(listing["derived"])}
    rig.execute(rig.run_command(listing))
    return rig.read(list(listing["derived"]))


def _timed_peer(rig: Rig, model: str, tolerance: float, cells: Array) -> Run:
    command = odeint(model, "dopri5")
    count = math.ceil(rig.peer(command, tolerance, PEER_T_END, cells[:100]).rate * 2 * rig.duration)
    return rig.fastest(lambda: rig.peer(command, tolerance, PEER_T_END, cells[:count]))


def _comparison(rig: Rig, ours: tuple[Run, float], peer: tuple[Run, float], bound: float) -> str:
    def row(name: str, run: Run, error: float) -> list[str]:
        steps = figure(run.steps / len(run.answers))
        return [name, small(error), f"{len(run.answers):,}", figure(run.seconds), figure(run.rate), steps]

    speed_up = ours[0].rate / peer[0].rate
    rows = [
        [*row("regimap, classified", *ours), "", ""],
        [*row(f"Odeint dopri5 to t = {PEER_T_END}", *peer), figure(speed_up), at_least(speed_up, bound)],
    ]
    header = ["Program", "Error", "Cells", "Seconds", "Cells a second", "Steps a cell", "Speed-up", "Target"]
    return f"{table(header, rows)}\n\nOutcomes: {shares(rig.labels('outcome'))}."


def _shuffled(count: int) -> "np.typing.NDArray[np.int64]":
    return np.random.default_rng(1).permutation(count)


def _refuge_limits(cells: Array) -> Array:
    """The closed form, at a = b = 1, c = 0.2 and k = 0.5."""
    m, lam = cells.T
    c, k = 0.2, 0.5
    sliding_y = (k * lam - m) / (k * c * lam**2)
    extinct, ordinary = k <= c * m, lam * (k - c * m) < m
    x = np.select([extinct, ordinary], [1 / c, m / k], lam * sliding_y)
    y = np.select([extinct, ordinary], [0, (k - c * m) / k], sliding_y)
    return np.column_stack([x, y])


def refuge_map(rig: Rig) -> str:
    sweep = example("refuge", 0.25 if rig.quick else 1)
    cells = _cells(rig, sweep, ["m", "lambda"])
    shuffled = cells[_shuffled(len(cells))]
    sample = shuffled[:1000]
    # The peer is charged with its error of integration only, and not with orbits that have yet to settle.
    reference = rig.peer(odeint("refuge", "reference"), 1e-13, PEER_T_END, sample).answers

    def peer_error(tolerance: float) -> float:
        return error_of(rig.peer(odeint("refuge", "dopri5"), tolerance, PEER_T_END, sample).answers, reference)

    tolerance = matching_tolerance(peer_error)
    peer = _timed_peer(rig, "refuge", tolerance, shuffled)
    warm(rig, "refuge")
    ours = rig.fastest(lambda: rig.ours(sweep, ["mean_x", "mean_y"]))
    return _comparison(rig, (ours, error_of(ours.answers, _refuge_limits(cells))), (peer, peer_error(tolerance)), 15)


def five_mode_map(rig: Rig) -> str:
    sweep = example("five_mode", 0.05 if rig.quick else 1)
    cells = _cells(rig, sweep, FIVE_MODE_INPUTS)
    order = _shuffled(len(cells))
    sample = order[:1000]

    def early(t_lost: Array) -> Array:
        return np.where(t_lost < LOSS_T_END, t_lost, np.inf)

    def losses(method: str, tolerance: float) -> Array:
        return rig.peer(odeint("five_mode", method), tolerance, LOSS_T_END, cells[sample]).answers

    reference = losses("reference", 100 * REFERENCE_TOLERANCE)
    tolerance = matching_tolerance(lambda tol: error_of(losses("dopri5", tol), reference))
    peer = _timed_peer(rig, "five_mode", tolerance, cells[order])
    warm(rig, "five_mode")
    ours = rig.fastest(lambda: rig.ours(sweep, ["t_lost"]))
    our_error = error_of(early(ours.answers[sample]), reference)
    return _comparison(rig, (ours, our_error), (peer, error_of(losses("dopri5", tolerance), reference)), 10)
