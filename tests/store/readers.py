"""Opens the map of result_test.cpp as users do, and checks it against the closed form of the refuge model."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import xarray

AXES = ("lambda", "ratio", "pair")

with h5py.File("map.h5") as file:
    assert file.attrs["format_version"] == 1
    assert file.attrs["sweep"] == Path("map.toml").read_text()
    assert "[equations]" in file.attrs["model"]
    assert file["outcome"].dtype == np.int8
    assert file["final_x"].compression == "gzip"
    assert tuple(dimension.keys()[0] for dimension in file["final_x"].dims) == AXES

with netCDF4.Dataset("map.h5") as file:
    assert file["steps"].dimensions == AXES

with xarray.open_dataset("map.h5") as data:
    assert all(data[name].dims == AXES for name in data.data_vars)
    assert data.outcome.dtype == np.int8 and data.switches.dtype == np.int64
    np.testing.assert_allclose(data["lambda"], np.linspace(0.1, 8, 44), rtol=1e-14)
    np.testing.assert_array_equal(data.c, [0.2, 0.4, 0.25])

    # Exact, so every value is known to be in its own cell.
    mark = data["lambda"] + 16 * data.ratio + 1024 * data.c
    np.testing.assert_array_equal(data.mark, mark)

    code = dict(zip(data.outcome.flag_meanings.split(), data.outcome.flag_values, strict=True))
    prey = data.ratio / data.b  # at the ordinary equilibrium, as a = 1
    predator = (1 - data.c * prey) / data.b
    margin = (prey - data["lambda"] * predator) / prey
    regimes = {
        "extinction": predator < -0.01,
        "preserved": (predator > 0.01) & (margin > 0.01),
        "pseudo_equilibrium": margin < -0.01,
    }
    for name, inside in regimes.items():
        assert inside.broadcast_like(data.outcome).sum() > 100, name
        assert ((data.outcome == code[name]) | ~inside).all(), name
    assert abs(data.mean_x - prey).where(regimes["preserved"]).max() < 1e-6
