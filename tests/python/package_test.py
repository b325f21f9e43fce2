"""The installed package, against closed forms and against h5py, netCDF4 and the command."""

import contextlib
import io
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from pathlib import Path
from unittest import mock

import h5py
import matplotlib
import netCDF4
import numpy as np
import regimap
import xarray as xr
from matplotlib import pyplot as plt
from matplotlib.backend_bases import MouseEvent
from numpy.testing import assert_allclose, assert_array_equal

matplotlib.use("agg")
ROOT = Path(__file__).resolve().parents[2]

# With m = 1/2 the predator invades at K = 1, where x = 1, and a Hopf bifurcation follows at K = 3.
PREDATION = regimap.Model(
    species=["x", "y"],
    parameters={"K": 4, "m": 0.5},
    states={"x": 2, "y": 0.5},
    equations={"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - m)"},
)
# The stock rests at the greater of the limit and 10 (1 - effort).
FISHERY = regimap.Model(
    species=["stock"],
    parameters={"limit": 4, "effort": 0.5},
    states={"stock": 10},
    definitions={"caught": "if(stock > limit, effort*stock, 0)"},
    equations={"stock": "stock*(1 - stock/10) - caught"},
)
AXES = {"effort": np.linspace(0.05, 0.95, 10), "limit": np.arange(1, 10)}
SBML_DECAY = """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
<listOfParameters><parameter id="x" value="1" constant="false"/></listOfParameters>
<listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><minus/><ci>x</ci></apply></math></rateRule></listOfRules></model></sbml>"""


def command(*arguments: str) -> str:
    launch = [sys.executable, "-c", "import _regimap_command; _regimap_command.main()"]
    return subprocess.run([*launch, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        self.addCleanup(plt.close, "all")


class Maps(Case):
    def test_closed_form(self) -> None:
        chart = regimap.sweep(FISHERY, AXES, threads=2, t_max=5000)
        free = 10 * (1 - chart["effort"])
        assert_array_equal(chart["effort"], AXES["effort"])
        assert_allclose(chart["mean_stock"], np.maximum(free, chart["limit"]), rtol=1e-7)
        expected = xr.where(free > chart["limit"], "preserved", "pseudo_equilibrium").transpose("effort", "limit")
        assert_array_equal(regimap.labels(chart["outcome"]), expected)

    def test_file_is_the_commands_and_other_readers_agree(self) -> None:
        chart = regimap.sweep(FISHERY, {("effort", "limit"): [[0.2, 3], [0.9, 4]], "stock": [5, 9]}, output="first.h5")
        Path("model.toml").write_text(chart.attrs["model"])
        Path("sweep.toml").write_text(chart.attrs["sweep"])
        command("run", "sweep.toml", "-o", "command.h5")
        with h5py.File("first.h5") as theirs, netCDF4.Dataset("command.h5") as others:
            again = regimap.run("sweep.toml", output="python.h5")
            assert_array_equal(theirs["mean_stock"], again["mean_stock"])
            assert_allclose(others["mean_stock"][:], [[8, 8], [4, 4]], rtol=1e-7)
        self.assertEqual(Path("python.h5").read_bytes(), Path("command.h5").read_bytes())
        with xr.open_dataset("python.h5", engine="netcdf4") as theirs:
            xr.testing.assert_equal(again, theirs)

    def test_lazy_reading_and_copies(self) -> None:
        whole = regimap.sweep(FISHERY, AXES, output="map.h5").load()
        for part in ({"effort": 3}, {"limit": slice(None, None, -2)}, {"effort": [7, 1]}, {"limit": slice(0)}):
            with regimap.open("map.h5") as chart:
                xr.testing.assert_identical(chart.isel(part), whole.isel(part))
        with self.assertRaisesRegex(regimap.InputError, "closed"):
            chart.load()
        xr.testing.assert_identical(pickle.loads(pickle.dumps(regimap.sweep(FISHERY, AXES))), whole)
        whole.to_netcdf("copy.nc")
        xr.testing.assert_equal(xr.load_dataset("copy.nc"), whole)

    def test_refining_evenly_spaced_values(self) -> None:
        chart = regimap.sweep(FISHERY, AXES, refine={"levels": 1}, fields=["outcome"])
        self.assertEqual(chart["outcome"].shape, (19, 17))

    def test_borders(self) -> None:
        chart = regimap.sweep(FISHERY, AXES, output="map.h5")
        curves = regimap.borders("map.h5")
        self.assertEqual(regimap.labels(curves["curve_type"]).values.tolist(), ["boundary_equilibrium"])
        effort, limit = regimap.plot(curves, ax=regimap.plot(chart)).lines[0].get_data()
        assert_allclose(limit, 10 * (1 - effort), rtol=1e-7)

    def test_interrupt_saves_and_the_same_call_resumes(self) -> None:
        drift = regimap.Model(parameters={"w": 1}, states={"x": 1, "v": 0}, equations={"x": "v", "v": "-w*x"})
        options = {"stop_early": False, "fields": ["final_x"], "t_max": 3000, "output": "map.h5", "threads": 1}
        axes = {"w": np.linspace(1, 2, 200), "x": np.linspace(1, 2, 100)}
        seen = []

        def interrupt(done: int, total: int) -> None:
            seen.append((done, total))
            os.kill(os.getpid(), signal.SIGINT)

        with self.assertRaises(KeyboardInterrupt):
            regimap.sweep(drift, axes, progress=interrupt, **options)
        self.assertEqual(seen[0][1], 20000)
        self.assertFalse(Path("map.h5").exists())
        self.assertTrue(Path("map.h5.parts").exists())
        # The bar normally waits before it appears, and a fast machine is done by then.
        with contextlib.redirect_stderr(io.StringIO()) as terminal, mock.patch("regimap._jobs.QUIET_SECONDS", 0):
            chart = regimap.sweep(drift, axes, progress=True, **options)
        self.assertIn("100%", terminal.getvalue())
        assert_allclose(chart["final_x"], np.cos(3000 * np.sqrt(chart["w"])) * chart["x"], atol=1e-4)

    def test_sweeps_from_several_threads(self) -> None:
        found = {}

        def compute(limit: int) -> None:
            found[limit] = regimap.sweep(FISHERY, {"effort": [0.95]}, {"limit": limit})["mean_stock"].item()

        threads = [threading.Thread(target=compute, args=(limit,)) for limit in (1, 2, 3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert_allclose([found[limit] for limit in (1, 2, 3)], [1, 2, 3])


class Orbits(Case):
    def test_closed_form(self) -> None:
        orbit = regimap.simulate(FISHERY, {"effort": 1}, t_end=5, dt=0.4, columns=["caught"])
        assert_allclose(orbit["stock"], np.maximum(10 / (1 + orbit["t"]), 4), rtol=1e-7)
        assert_allclose(orbit["caught"][-1], 4 * (1 - 4 / 10))
        assert_array_equal(orbit["sliding"], orbit["t"] > 1.5)
        assert_allclose(orbit.attrs["event_t"], [1.5])
        self.assertEqual(orbit.attrs["outcome"], "pseudo_equilibrium")
        orbit.to_netcdf("orbit.nc")

    def test_other_formats(self) -> None:
        Path("decay.ode").write_text("x'=-x\ninit x=1\ndone\n")
        Path("decay.xml").write_text(SBML_DECAY)
        for name in ("decay.ode", "decay.xml"):
            with self.subTest(name):
                assert_allclose(regimap.simulate(regimap.Model.load(name), t_end=1)["x"][-1], np.exp(-1), rtol=1e-7)
        self.assertIn("[equations]", command("import", "decay.xml"))

    def test_data_tables_travel_with_a_model(self) -> None:
        Path("in").mkdir()
        Path("in/rain.csv").write_text("t,rain\n0,0\n2,2\n")
        Path("in/m.toml").write_text('[data.rain]\nfile = "rain.csv"\n[states]\nx = 0\n[equations]\nx = "rain(t)"')
        model = pickle.loads(pickle.dumps(regimap.Model.load("in/m.toml")))
        Path("in/rain.csv").unlink()
        assert_allclose(regimap.simulate(model, t_end=2, classify=False)["x"][-1], 2)

    def test_hopf_point(self) -> None:
        diagram = regimap.continuation(PREDATION, "K", 1.5, 3.2)
        hopf = regimap.labels(diagram["point_type"]) == "hopf"
        assert_allclose(diagram["point_parameter_K"][hopf], [3], rtol=1e-7)
        self.assertIn("H", [text.get_text() for text in regimap.plot(diagram).texts])


class Errors(Case):
    def test_each_names_its_cause(self) -> None:
        Path("notes.txt").write_text("not a map")
        faults = {
            "(?s)'rate'.*x = \"rate\\*x\"": lambda: regimap.Model(states={"x": 1}, equations={"x": "rate*x"}),
            "refuge": lambda: regimap.Model.load("refugee"),
            "efort": lambda: regimap.sweep(FISHERY, {"efort": [1, 2]}),
            "t_maks": lambda: regimap.sweep(FISHERY, AXES, t_maks=1),
            "threads": lambda: regimap.sweep(FISHERY, AXES, threads=-1),
            "notes.txt": lambda: regimap.sweep(FISHERY, AXES, output="notes.txt"),
            "not an HDF5": lambda: regimap.open("notes.txt"),
            "t_end": lambda: regimap.simulate(FISHERY, t_end=-1),
            "step must": lambda: regimap.continuation(FISHERY, "limit", 1, 2, step=0),
        }
        for cause, fault in faults.items():
            with self.subTest(cause), self.assertRaisesRegex(regimap.InputError, cause):
                fault()
        self.assertEqual(Path("notes.txt").read_text(), "not a map")
        with self.assertRaisesRegex(TypeError, "x: .*function"):
            regimap.Model(states={"x": 1}, equations={"x": lambda x: -x})


class Pictures(Case):
    def test_click_shows_the_cell_in_its_colour(self) -> None:
        explorer = regimap.explore(regimap.sweep(FISHERY, AXES), t_end=200)
        canvas = explorer.figure.canvas
        canvas.draw()
        x, y = explorer.map_axes.transData.transform((0.84, 6.2))
        pixels = np.asarray(canvas.buffer_rgba())
        self.assertEqual(bytes(pixels[len(pixels) - int(y), int(x), :3]).hex(), "56b4e9")
        canvas.callbacks.process("button_press_event", MouseEvent("button_press_event", canvas, x, y, 1))
        assert_allclose([explorer.orbit.attrs["parameter_effort"], explorer.orbit["stock"][-1]], [0.85, 6])
        assert_array_equal(explorer.time_axes.lines[0].get_ydata(), explorer.orbit["stock"])

    def test_slices(self) -> None:
        chart = regimap.sweep(FISHERY, {**AXES, "stock": np.geomspace(1, 100, 3)})
        with self.assertRaisesRegex(regimap.InputError, "sel"):
            regimap.plot(chart)
        self.assertEqual(regimap.plot(chart.sel(limit=9), "mean_stock").get_yscale(), "log")
        line = chart.sel(limit=9, stock=100)
        assert_allclose(regimap.plot(line["mean_stock"]).lines[0].get_ydata(), [9.5] + [9] * 9, rtol=1e-7)
        self.assertEqual(regimap.explore(line).show(0.5).attrs["initial_stock"], 100)

    def test_notebook(self) -> None:
        names = {}
        for cell in json.loads((ROOT / "examples/tour.ipynb").read_text())["cells"]:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
        # The predator persists where K exceeds m / (1 - m).
        chart = names["chart"]
        persists = chart["K"] > chart["m"] / (1 - chart["m"])
        assert_array_equal(regimap.labels(chart["outcome"]) != "extinction", persists)


if __name__ == "__main__":
    unittest.main()
