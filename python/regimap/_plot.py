"""Results on matplotlib axes, in the program's colours. matplotlib is imported only when something is drawn."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _core
from ._files import labels, meanings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0, "frameon": False}


def colour(code: int) -> str:
    return f"#{code:06x}"


def colour_map(shade: Callable[[float], int]) -> Colormap:
    from matplotlib.colors import ListedColormap

    shades = ListedColormap([colour(shade(share)) for share in np.linspace(0, 1, 256).tolist()])
    return shades.with_extremes(bad=colour(_core.no_value_colour))


def is_logarithmic(axis: xr.DataArray) -> bool:
    if axis.attrs.get("spacing") == "log" or "logarithmic" in axis.attrs:
        return True
    values = np.sort(axis.values)
    if values.size < 3 or values[0] <= 0:
        return False
    ratios = values[1:] / values[:-1]
    return bool(np.allclose(ratios, ratios[0], rtol=1e-9) and not np.allclose(np.diff(values, 2), 0, atol=0))


def edges_of(axis: xr.DataArray) -> NDArray[np.float64]:
    """Of the cells round sorted values: halfway between neighbours, on the scale of the picture."""
    log = is_logarithmic(axis)
    centres = np.log(axis.values) if log else axis.values.astype(float)
    if centres.size == 1:
        edges = centres + np.array([-0.5, 0.5])
    else:
        padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
        edges = (padded[1:] + padded[:-1]) / 2
    return np.asarray(np.exp(edges) if log else edges)


def title_of(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("long_name", variable.name))


def free_axes(field: xr.DataArray) -> list[str]:
    """Across, then up. Axes with one value count only if no other is left."""
    return [str(name) for name, size in field.sizes.items() if size > 1] or [str(name) for name in field.dims][:1]


def draw_labels(ax: Axes, x: NDArray[np.float64], y: NDArray[np.float64], field: xr.DataArray, **style: object) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    words, codes = meanings(field), np.atleast_2d(field.values.T)
    colours = [colour(_core.label_colour(word, code)) for code, word in enumerate(words)]
    ax.pcolormesh(x, y, codes, **{"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(words) - 0.5, **style})
    present = np.unique(codes[np.isfinite(codes)]).astype(int)
    ax.legend(handles=[Patch(facecolor=colours[code], label=words[code]) for code in present], **BESIDE)


def draw_numbers(
    ax: Axes, x: NDArray[np.float64], y: NDArray[np.float64], field: xr.DataArray, **style: object
) -> None:
    values = field.values.T
    finite = values[np.isfinite(values)]
    defaults: dict[str, Any] = {"cmap": colour_map(_core.sequential_colour)}
    if finite.size and finite.min() < 0 < finite.max() and not style.keys() & {"norm", "vmin", "vmax"}:
        reach = np.abs(finite).max()
        defaults = {"cmap": colour_map(_core.diverging_colour), "vmin": -reach, "vmax": reach}
    ax.figure.colorbar(ax.pcolormesh(x, y, values, **(defaults | style)), ax=ax, label=str(field.name))


def draw_field(ax: Axes, field: xr.DataArray, **style: object) -> None:
    names = free_axes(field)
    if not 1 <= len(names) <= 2:
        raise _core.InputError(f"a picture needs one or two axes, and '{field.name}' has {names}; choose with .sel()")
    field = field.squeeze([name for name in field.dims if name not in names]).sortby(names[0])
    across = field[names[0]]
    ax.set(xlabel=title_of(across), xscale="log" if is_logarithmic(across) else "linear")
    # The peaks of a cell lie along a dimension without a coordinate.
    if not meanings(field) and (len(names) == 1 or names[1] not in field.coords):
        marks = {"linestyle": "none", "marker": ".", "markersize": 2} if len(names) == 2 else {}
        ax.plot(across.values, field.values, **{"color": colour(_core.series_colour(0)), **marks, **style})
        ax.set_ylabel(str(field.name))
    elif len(names) == 1:
        draw_labels(ax, edges_of(across), np.array([0.0, 1.0]), field, **style)
        ax.set_yticks([])
    else:
        field = field.sortby(names[1])
        up = field[names[1]]
        ax.set(ylabel=title_of(up), yscale="log" if is_logarithmic(up) else "linear")
        draw = draw_labels if meanings(field) else draw_numbers
        draw(ax, edges_of(across), edges_of(up), field, **{"rasterized": True, **style})


def draw_orbit(ax: Axes, orbit: xr.Dataset, field: str | None, **style: object) -> None:
    for index, name in enumerate([field] if field else orbit.data_vars):
        line = {"color": colour(_core.series_colour(index)), "label": title_of(orbit[name]), **style}
        ax.plot(orbit["t"].values, orbit[name].values, **line)
    ax.set_xlabel(title_of(orbit["t"]))
    ax.legend(**BESIDE)


def mark_points(ax: Axes, diagram: xr.Dataset, x: str, y: str) -> None:
    for code, *place in zip(*(diagram[f"point_{name}"].values for name in ("type", x, y)), strict=True):
        ax.plot(*place, "o", color="black", markersize=4)
        ax.annotate(_core.point_label(int(code)), place, xytext=(4, 4), textcoords="offset points")


def draw_branches(ax: Axes, diagram: xr.Dataset, state: str, **style: object) -> None:
    """Solid where stable and dashed where not; a cycle by its least and greatest values."""
    if f"max_{state}" not in diagram:
        raise _core.InputError(f"the diagram has no state '{state}'")
    name = diagram.attrs["parameters"].split()[0]
    for branch, kind in enumerate(labels(diagram["branch_kind"]).values.tolist()):
        rows = diagram["solution_branch"].values == branch
        stable = diagram["stable"].values[rows] != 0
        solid = stable[1:] & stable[:-1]
        for extreme in ("max", "min") if kind == "cycle" else ("max",):
            x, y = diagram[f"parameter_{name}"].values[rows], diagram[f"{extreme}_{state}"].values[rows]
            for steps in np.split(np.arange(solid.size), np.flatnonzero(np.diff(solid)) + 1):
                part = slice(steps[0], steps[-1] + 2) if steps.size else slice(0, 1)
                line = {"color": colour(_core.label_colour(kind, 0)), "linestyle": "-" if stable[part].all() else "--"}
                ax.plot(x[part], y[part], **(line | style))
    mark_points(ax, diagram, f"parameter_{name}", f"max_{state}")
    ax.set(xlabel=name, ylabel=state)


def draw_curves(ax: Axes, diagram: xr.Dataset, **style: object) -> None:
    x, y = diagram.attrs["parameters"].split()
    for curve, kind in enumerate(labels(diagram["curve_type"]).values.tolist()):
        rows = diagram["curve_solution_curve"].values == curve
        place = [diagram[f"curve_parameter_{name}"].values[rows] for name in (x, y)]
        ax.plot(*place, **{"color": "black", "linewidth": 1, "label": kind, **style})
        ax.annotate(_core.point_label(int(diagram["curve_type"][curve])), [line[line.size // 2] for line in place])
    mark_points(ax, diagram, f"parameter_{x}", f"parameter_{y}")
    ax.set(xlabel=ax.get_xlabel() or x, ylabel=ax.get_ylabel() or y)


def field_of(chart: xr.Dataset, field: str | None) -> xr.DataArray:
    name = field or ("outcome" if "outcome" in chart else next(iter(chart.data_vars)))
    if name not in chart:
        raise _core.InputError(f"the map has no field '{name}'; it has {', '.join(map(str, chart.data_vars))}")
    return chart[name]


def plot(
    result: xr.Dataset | xr.DataArray, field: str | None = None, *, ax: Axes | None = None, **style: object
) -> Axes:
    """Draws a map, one of its fields, an orbit or a diagram on `ax`, or on a new figure, and returns the axes.

    `field` is a field of a map (by default `outcome`) or a state. A diagram in two parameters shows its curves, unless
    a state is named. `style` goes to matplotlib's `pcolormesh` or `plot`.
    """
    if ax is None:
        from matplotlib import pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    kind = result.attrs.get("kind")
    if isinstance(result, xr.DataArray):
        draw_field(ax, result, **style)
    elif kind == "orbit":
        draw_orbit(ax, result, field, **style)
    elif kind != "continuation":
        draw_field(ax, field_of(result, field), **style)
    elif field is None and len(result.attrs["parameters"].split()) == 2:
        draw_curves(ax, result, **style)
    else:
        draw_branches(ax, result, field or result.attrs["states"].split()[0], **style)
    ax.set_title(ax.get_title() or result.attrs.get("title", ""), parse_math=False)
    return ax
