"""Single orbits, as datasets over t with the verdict in their attributes."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from . import _core
from ._files import sweep_behind
from ._jobs import watch
from ._model import Model, sweep_of
from ._text import Path, Values

PREFIXES = {"state": "final", "parameters": "parameter"}


def verdict_attributes(verdict: Mapping[str, Any]) -> dict[str, Any]:
    """The members of `simulate --json`, flat and named as the fields of a map, so that netCDF can hold them."""
    flat: dict[str, Any] = {}
    for key, value in verdict.items():
        if key == "events":
            flat |= {f"event_{part}": [event[part] for event in value] for part in ("t", "kind", "name")}
        elif key in ("eigenvalues", "multipliers"):
            flat[f"{key}_real"], flat[f"{key}_imag"] = np.array(value, dtype=float).reshape(-1, 2).T
        elif isinstance(value, dict):
            flat |= {f"{PREFIXES.get(key, key)}_{name}": item for name, item in value.items()}
        else:
            flat[key] = value
    return {key: math.nan if value is None else value for key, value in flat.items()}


def follow(
    read: _core.Sweep,
    place: Mapping[str, float],
    t_end: float | None,
    dt: float | None = None,
    columns: Sequence[str] = (),
    classify: bool = True,
) -> xr.Dataset:
    if t_end is None and not classify:
        raise _core.InputError("classify=False needs t_end, since nothing else would end the orbit")
    if t_end is not None and not 0 <= t_end < math.inf:
        raise _core.InputError("t_end must be finite and not negative: orbits run forward from t = 0")
    if dt is not None and not dt > 0:
        raise _core.InputError("dt must be above 0")
    extra = [columns] if isinstance(columns, str) else list(columns)
    table = watch(lambda _: _core.simulate(read, place, t_end, dt or 0, extra, classify), stoppable=False)
    names = [*read.states, *extra]
    t, *values, mode, sliding = table.take_rows().reshape(-1, len(names) + 3).T
    orbit = xr.Dataset(
        {name: ("t", column) for name, column in zip(names, values, strict=True)},
        {"t": t},
        {"kind": "orbit", "title": read.title, **verdict_attributes(json.loads(table.verdict))},
    )
    for name, label in read.labels.items():
        if name in orbit.variables:
            orbit[name].attrs["long_name"] = label
    for name, column in (("mode", mode), ("sliding", sliding)):
        unused = name
        while unused in orbit.variables:
            unused += "_"
        orbit.coords[unused] = ("t", column.astype(np.int64))
    return orbit


def simulate(
    model: Model | Path,
    parameters: Values | None = None,
    *,
    initial: Values | None = None,
    t_end: float | None = None,
    dt: float | None = None,
    columns: Sequence[str] = (),
    classify: bool = True,
    **options: object,
) -> xr.Dataset:
    """One orbit, to `t_end` or else until it is classified. `parameters` act as --set, so they may name states too.

    Rows are close enough to join with lines, or at the multiples of `dt`. `columns` adds definitions and observables.
    `options` are the keys of [run].
    """
    read = sweep_of(model, {"initial": initial, "run": options or None}, parameters)
    return follow(read, {}, t_end, dt, columns, classify)


def orbit_at(chart: xr.Dataset, place: Mapping[str, float] | None = None, *, t_end: float | None = None) -> xr.Dataset:
    """The orbit of the cell of a map that is nearest to `place`, which names each axis that is still free.

    On a carried axis the orbit starts where that cell ended, so that it shows the same attractor.
    """
    read = sweep_behind(chart)
    cell = chart
    for name, value in (place or {}).items():
        if name not in chart.dims:
            raise _core.InputError(f"the map has no axis '{name}'")
        cell = cell.isel({name: int(np.abs(chart[name].values - value).argmin())})
    if free := [name for name in read.axis_names if name not in cell.coords or cell[name].ndim > 0]:
        raise _core.InputError(f"choose a value of {', '.join(free)}")
    values = {name: float(cell[name]) for name in read.axis_names}
    if read.carried:
        if any(f"final_{state}" not in cell for state in read.states):
            raise _core.InputError("the orbit of a carried cell needs the map's fields final_<state>")
        values |= {state: float(cell[f"final_{state}"]) for state in read.states}
    return follow(read, values, t_end)
