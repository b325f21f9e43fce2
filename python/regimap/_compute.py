"""Maps and bifurcation diagrams. Each is written as a result file, for the same bytes as the command gives."""

import contextlib
import os
import pathlib
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _core
from ._files import open_result
from ._jobs import Progress, watch
from ._model import Model, sweep_of
from ._text import Path, Values, settings_of

Axes: TypeAlias = Mapping[Any, ArrayLike | Mapping[str, Any]]
"""By a name, or a tuple of names that move together: their values, or the other keys of an [[axis]]."""

SWEEP_TABLES = ("title", "derived", "threshold", "refine", "basins", "observables", "labels")
OUTPUT_KEYS = ("fields", "peaks")


@contextlib.contextmanager
def place_for(output: Path | None) -> Iterator[str]:
    """Without an output, a temporary file. It stays readable while it is open."""
    if output is not None:
        yield os.fspath(output)
        return
    with tempfile.TemporaryDirectory(prefix="regimap-", ignore_cleanup_errors=True) as folder:
        yield str(pathlib.Path(folder, "result.h5"))


def spacing_of(values: ArrayLike) -> dict[str, object] | None:
    """The keys that give the same values, if they come from linspace or geomspace."""
    numbers = np.asarray(values, dtype=float)
    if numbers.ndim != 1 or numbers.size < 2:
        return None
    ends = {"from": numbers[0], "to": numbers[-1], "count": numbers.size}
    if np.array_equal(numbers, np.linspace(numbers[0], numbers[-1], numbers.size)):
        return ends
    if numbers.min() > 0 and np.allclose(numbers, np.geomspace(numbers[0], numbers[-1], numbers.size), 1e-14, 0):
        return {**ends, "scale": "log"}
    return None


def axis_table(name: str | tuple[str, ...], values: ArrayLike | Mapping[str, Any], refined: bool) -> dict[str, object]:
    """Values are kept to the last bit, unless [refine] needs a rule for those between them."""
    keys = values if isinstance(values, Mapping) else (refined and spacing_of(values)) or {"values": values}
    return {"name" if isinstance(name, str) else "names": name, **keys}


def compute(
    read: _core.Sweep, output: Path | None, threads: int | None, overwrite: bool, progress: Progress
) -> xr.Dataset:
    with place_for(output) as path:
        watch(lambda job: _core.run(job, read, path, threads, overwrite), progress)
        return open_result(path)


def sweep(
    model: Model | Path,
    axes: Axes,
    parameters: Values | None = None,
    *,
    initial: Values | None = None,
    output: Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress = None,
    **options: object,
) -> xr.Dataset:
    """Classifies the orbit of every cell of a grid.

    `options` are a sweep file's: the keys of [run] (`t_max`, `tolerance`, `where`...), `fields` and `peaks`, and the
    tables `derived`, `threshold`, `refine`, `basins`, `observables` and `labels`. With `output` the result is kept in
    that file, and the same call resumes it after an interruption.
    """
    if not isinstance(axes, Mapping):
        raise TypeError("axes: expected a dictionary of names and their values, such as {'K': [1, 2, 3]}")
    keys = {key: options.pop(key, None) for key in SWEEP_TABLES}
    keys["output"] = {key: options.pop(key) for key in OUTPUT_KEYS if key in options} or None
    keys["axis"] = [axis_table(name, values, keys["refine"] is not None) for name, values in axes.items()] or None
    keys.update(parameters=parameters, initial=initial, run=options or None)
    return compute(sweep_of(model, keys), output, threads, overwrite, progress)


def run(
    sweep_file: Path,
    output: Path | None = None,
    *,
    parameters: Values | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress = None,
) -> xr.Dataset:
    """Computes a sweep file as `regimap run` does, resuming any saved work. `parameters` act as --set."""
    read = _core.load_sweep(os.fspath(sweep_file), settings_of(parameters))
    return compute(read, output, threads, overwrite, progress)


def continuation_limits(options: dict[str, object]) -> _core.ContinuationOptions:
    """Takes them out of `options`."""
    limits = _core.ContinuationOptions()
    ranges = {
        "step": (1e-4, 1),
        "max_steps": (1, 10**6),
        "max_branches": (1, 10**6),
        "doublings": (0, 100),
        "restarts": (0, 1000),
    }
    for key, (least, most) in ranges.items():
        setattr(limits, key, options.pop(key, getattr(limits, key)))
        if not least <= getattr(limits, key) <= most:
            raise _core.InputError(f"{key} must be from {least} to {most}")
    return limits


def diagram_place(output: Path | None, overwrite: bool) -> contextlib.AbstractContextManager[str]:
    if output is not None and not overwrite and pathlib.Path(output).exists():
        raise _core.InputError(f"{output}: exists; choose another name, or pass overwrite=True")
    return place_for(output)


def continuation(
    model: Model | Path,
    name: str,
    start: float,
    stop: float,
    parameters: Values | None = None,
    *,
    second: tuple[str, float, float] | None = None,
    initial: Values | None = None,
    output: Path | None = None,
    overwrite: bool = False,
    **options: object,
) -> xr.Dataset:
    """Follows equilibria and cycles as `name` goes from `start` to `stop`, and finds their bifurcations.

    With `second`, a name and its range, each bifurcation's curve is followed in both. `options` are `step`,
    `max_steps`, `max_branches`, `doublings` and `restarts`, as for `regimap continue`, and the keys of [run].
    """
    limits = continuation_limits(options)
    table: dict[str, object] = {"name": name, "from": start, "to": stop}
    if second is not None:
        table["second"] = dict(zip(("name", "from", "to"), second, strict=True))
    keys = {"parameters": parameters, "initial": initial, "run": options or None, "continuation": table}
    read = sweep_of(model, keys)
    with diagram_place(output, overwrite) as path:
        watch(lambda job: _core.follow_branches(job, read, limits, path))
        return open_result(path)


def borders(
    map_file: Path, at: Values | None = None, *, output: Path | None = None, overwrite: bool = False, **options: object
) -> xr.Dataset:
    """Finds the bifurcation behind each border of a finished map, and follows its curve.

    `at` fixes any axis beyond two. `options` are `step` and `max_steps`.
    """
    if unknown := options.keys() - {"step", "max_steps"}:
        raise TypeError(f"borders() got an unexpected keyword argument '{min(unknown)}'")
    limits = continuation_limits(options)
    with diagram_place(output, overwrite) as path:
        if pathlib.Path(path).resolve() == pathlib.Path(map_file).resolve():
            raise _core.InputError(f"{path}: this is the map; choose another name for the output")
        watch(lambda job: _core.follow_borders(job, os.fspath(map_file), settings_of(at), limits, path))
        return open_result(path)
