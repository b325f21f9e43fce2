"""Regime maps of hybrid dynamical systems: models in, xarray datasets out."""

from ._compute import borders, continuation, run, sweep
from ._core import InputError
from ._core import version as __version__
from ._explore import Explorer, explore
from ._files import labels
from ._files import open_result as open  # noqa: A004
from ._model import Model
from ._orbits import orbit_at, simulate
from ._plot import plot

__all__ = [
    "Explorer",
    "InputError",
    "Model",
    "__version__",
    "borders",
    "continuation",
    "explore",
    "labels",
    "open",
    "orbit_at",
    "plot",
    "run",
    "simulate",
    "sweep",
]
