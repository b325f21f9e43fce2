"""A map beside the orbit of the cell that is clicked."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import xarray as xr

from . import _core
from ._orbits import orbit_at
from ._plot import colour, draw_orbit, field_of, free_axes, plot, title_of

if TYPE_CHECKING:
    from matplotlib.backend_bases import MouseEvent


class Explorer:
    """The figure of `explore`. `orbit` is the one last shown."""

    def __init__(self, chart: xr.Dataset, field: str | None, t_end: float | None) -> None:
        from matplotlib import pyplot as plt

        self.chart, self.t_end = chart, t_end
        self.orbit: xr.Dataset | None = None
        self.figure, panels = plt.subplot_mosaic("MT;MP", figsize=(11, 5), layout="constrained")
        self.map_axes, self.time_axes, self.phase_axes = (panels[key] for key in "MTP")
        plot(chart, field, ax=self.map_axes)
        self._names = [name for name in free_axes(field_of(chart, field)) if name in chart.coords]
        self._marker = self.map_axes.plot([], [], "o", markerfacecolor="white", markeredgecolor="black")[0]
        self.time_axes.set_title("Click a cell")
        # The canvas would hold a bound method only weakly, and forget it along with an explorer that nobody keeps.
        self.figure.canvas.mpl_connect("button_press_event", lambda event: self._on_click(event))

    def show(self, *place: float) -> xr.Dataset:
        """Shows and returns the orbit of the cell nearest to a place on the map's axes."""
        wanted = dict(zip(self._names, place, strict=False))
        single = {str(name): float(axis[0]) for name, axis in self.chart.indexes.items() if axis.size == 1}
        self.time_axes.clear()
        self.phase_axes.clear()
        self._marker.set_data([place[0]], [place[1] if len(place) > 1 else sum(self.map_axes.get_ylim()) / 2])
        self.orbit = orbit = orbit_at(self.chart, single | wanted, t_end=self.t_end)
        draw_orbit(self.time_axes, orbit, None)
        nearest = {name: min(self.chart[name].values, key=lambda at: abs(at - wanted[name])) for name in wanted}
        cell = ", ".join(f"{name} = {value:.4g}" for name, value in nearest.items())
        self.time_axes.set_title(f"{cell}: {orbit.attrs['outcome']}")
        states = [orbit[name] for name in orbit.data_vars][:2]
        self.phase_axes.set_visible(len(states) == 2)
        if len(states) == 2:
            self.phase_axes.plot(states[0].values, states[1].values, color=colour(_core.series_colour(0)))
            self.phase_axes.set(xlabel=title_of(states[0]), ylabel=title_of(states[1]))
        self.figure.canvas.draw_idle()
        return orbit

    def _on_click(self, event: MouseEvent) -> None:
        toolbar = self.figure.canvas.toolbar
        if event.inaxes is not self.map_axes or (toolbar is not None and toolbar.mode):
            return
        try:
            self.show(event.xdata, event.ydata)
        except _core.InputError as error:
            self.time_axes.set_title(textwrap.fill(str(error), 40), parse_math=False)
            self.figure.canvas.draw_idle()


def explore(chart: xr.Dataset, field: str | None = None, *, t_end: float | None = None) -> Explorer:
    """Draws a map, and beside it the orbit of whichever cell is clicked.

    Clicks need an interactive figure: `plt.show()` in a script, or `%matplotlib widget` in a notebook.
    """
    return Explorer(chart, field, t_end)
