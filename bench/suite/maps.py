"""The classified example maps, beside Odeint programs that integrate every cell for long enough to tell."""

import copy
import math
import subprocess
import tomllib
from collections.abc import Callable, Sequence

import numpy as np

from .accuracy import REFERENCE_TOLERANCE, TARGET_ERROR, error_of, matching_tolerance
from .report import figure, shares, small, table
from .rig import RELEASE, ROOT, Array, Rig, Run, Sweep, odeint

PEER_T_END = 2000
#: Times of loss are compared up to here; the reference is too slow to go further.
LOSS_T_END = 50
ROSSLER_T_END = 2500
#: Chaotic orbits can be compared only for a while.
ROSSLER_T_COMPARED = 50
FIVE_MODE_INPUTS = ("a", "b", "k", "m", "m1", "h", "lambda", "epsilon", "Lambda", "u1", "u2", "x1", "x2", "n")

#: Its name, its run and its error.
Peer = tuple[str, Run, float]


def _scaled(sweep: Sweep, factor: float) -> Sweep:
    """With about `factor` times the cells."""
    scaled = copy.deepcopy(sweep)
    spaced = [axis for axis in scaled["axis"] if "count" in axis]
    for axis in spaced:
        axis["count"] = max(2, math.ceil(axis["count"] * factor ** (1 / len(spaced))))
    return scaled


def example(name: str, factor: float = 1) -> Sweep:
    """An example's sweep as it was released, which every later version reads too."""
    text = subprocess.check_output(["git", "-C", ROOT, "show", f"{RELEASE}:examples/{name}.toml"], text=True)
    return _scaled(tomllib.loads(text), factor)


def _cells(rig: Rig, sweep: Sweep, names: Sequence[str]) -> Array:
    """The values of `names` in each of the sweep's cells, as regimap works them out."""
    listing = copy.deepcopy(sweep)
    listing["derived"] = {f"cell_{index}": name for index, name in enumerate(names)}
    listing["run"] = {**sweep.get("run", {}), "t_max": 1e-9, "stop_early": False}
    listing["output"] = {"fields": list(listing["derived"])}
    rig.execute(rig.run_command(listing))
    return rig.read(list(listing["derived"]))


def _timed_peer(
    rig: Rig,
    model: str,
    error_at: Callable[[float], float],
    cells: Array,
    t_end: float = PEER_T_END,
    error: float = TARGET_ERROR,
) -> Peer:
    command, tolerance = odeint(model, "dopri5"), matching_tolerance(lambda tol: error_at(tol) * TARGET_ERROR / error)
    count = math.ceil(rig.peer(command, tolerance, t_end, cells[:40]).rate * 2 * rig.duration)
    run = rig.fastest(lambda: rig.peer(command, tolerance, t_end, cells[:count]))
    return f"Odeint dopri5 to t = {t_end}", run, error_at(tolerance)


def _comparison(rig: Rig, sweep: Sweep, fields: Sequence[str], error: Callable[[Rig, Run], float], peer: Peer) -> str:
    """Times the release with its default fields, and regimap with the same."""

    def timed(program: Rig, wanted: Sweep) -> Run:
        program.warm(_scaled(wanted, 0.1))
        return program.fastest(lambda: program.ours(wanted, fields))

    released = timed(rig.released, sweep)
    released_outcomes = shares(rig.labels("outcome"))
    written = [name for name in rig.fields() if name not in sweep.get("derived", {})]
    ours = timed(rig, {"output": {"fields": written}} | sweep)

    def row(name: str, run: Run, its_error: float) -> list[str]:
        speed = map(figure, (run.seconds, run.rate, run.steps / len(run.answers)))
        return [
            name,
            small(its_error),
            f"{len(run.answers):,}",
            *speed,
            "" if run is ours else figure(ours.rate / run.rate),
        ]

    outcomes = f"Outcomes: {shares(rig.labels('outcome'))}. In the release: {released_outcomes}."
    rows = [
        row("regimap", ours, error(rig, ours)),
        row(f"release {RELEASE}", released, error(rig.released, released)),
        row(*peer),
    ]
    header = ["Program", "Error", "Cells", "Seconds", "Cells a second", "Steps a cell", "Speed-up"]
    return f"{table(header, rows)}\n\n{outcomes}"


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

    peer = _timed_peer(rig, "refuge", peer_error, shuffled)
    return _comparison(
        rig, sweep, ["mean_x", "mean_y"], lambda _, run: error_of(run.answers, _refuge_limits(cells)), peer
    )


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
    peer = _timed_peer(rig, "five_mode", lambda tol: error_of(losses("dopri5", tol), reference), cells[order])
    return _comparison(rig, sweep, ["t_lost"], lambda _, run: error_of(early(run.answers[sample]), reference), peer)


def rossler_map(rig: Rig) -> str:
    side = 32 if rig.quick else 64
    sweep: Sweep = {
        "model": str(ROOT / "bench" / "models" / "rossler.toml"),
        "axis": [
            {"name": "a", "from": 0.1, "to": 0.3, "count": side},
            {"name": "c", "from": 3, "to": 12, "count": side},
        ],
        "run": {"t_max": ROSSLER_T_END},
    }
    cells, finals = _cells(rig, sweep, ["a", "c"]), ["final_x", "final_y", "final_z"]
    sample = _shuffled(len(cells))[:200]

    def peer_finals(method: str, tolerance: float) -> Array:
        return rig.peer(odeint("rossler", method), tolerance, ROSSLER_T_COMPARED, cells[sample]).answers[:, :3]

    reference = peer_finals("reference", REFERENCE_TOLERANCE)
    short = sweep | {
        "run": {"t_max": ROSSLER_T_COMPARED, "stop_early": False},
        "output": {"fields": [*finals, "steps"]},
    }

    def our_error(program: Rig) -> float:
        return error_of(program.ours(short, finals).answers[sample], reference)

    def peer_error(tolerance: float) -> float:
        return error_of(peer_finals("dopri5", tolerance), reference)

    peer = _timed_peer(rig, "rossler", peer_error, cells[_shuffled(len(cells))], ROSSLER_T_END, our_error(rig))
    return _comparison(rig, sweep, ["outcome"], lambda program, _: our_error(program), peer)
