"""Legends, labels, pages and tables of orbits, read back from the files."""

import csv
import json
import math
import re
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from tests.pictures.workspace import SOURCE, Workspace, axis

SVG = "{http://www.w3.org/2000/svg}"
REFUGE = 'model = "refuge"\n' + axis("lambda", 0.5, 3, 6) + axis("m", 0.2, 3, 5)
HARVEST = """species = ["x"]
parameters = {effort = 0.9, limit = 0.3}
states = {x = 0.9}
definitions = {catch = "if(x > limit, effort*x, 0)", square = "x^2"}
equations = {x = "x*(1 - x) - catch"}
observables = {yield = "catch"}
"""


class Figure(Workspace):
    def texts(self, command: str) -> list[str]:
        """Each text in the SVG that the command writes."""
        self.shell(f"regimap {command} map.svg")
        root = ElementTree.parse(self.folder / "map.svg").getroot()
        return ["".join(text.itertext()) for text in root.iter(SVG + "text")]

    def table(self, command: str) -> list[dict[str, str]]:
        self.shell(f"regimap {command} table.csv")
        with (self.folder / "table.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def test_labels_come_from_the_sweep_and_the_command_and_stay_text(self) -> None:
        self.compute(REFUGE + '[labels]\nm = "Deaths <b> & $m$ (1/yr)"\nx = "Prey (t)"\nextinction = "lost"\n')
        texts = self.texts("plot map.h5 --label lambda=Refuge -o")
        self.assertLessEqual({"Deaths <b> & m (1/yr)", "Refuge", "lost", "pseudo-equilibrium"}, set(texts))
        self.assertIn("preserved: at rest at an ordinary equilibrium", " ".join(texts))
        self.assertIn("Mean prey (t)", self.texts("plot map.h5 --field mean_x -o"))
        bare = self.texts("plot map.h5 --legend none --caption '' --title Mine -o")
        self.assertIn("Mine", bare)
        self.assertNotRegex(" ".join(bare), "lost|preserved")

        self.write("map.toml", REFUGE + '[labels]\nm = "Mortality"\n')
        self.assertIn("already complete", self.shell("regimap run map.toml -o map.h5").stdout)
        self.assertIn("Mortality", self.texts("plot map.h5 --labels map.toml -o"))

    def test_the_caption_says_what_preserved_means_for_the_model(self) -> None:
        self.compute('model = "five_mode"\n' + axis("lambda", 0.3, 0.5, 2) + axis("m", 0.5, 0.6, 2))
        caption = " ".join(self.texts("plot map.h5 -o"))
        self.assertIn("preserved: the predator keeps its patch (n ≥ Λ) at all times", caption)

    def test_a_page_has_exactly_its_size_and_is_filled(self) -> None:
        self.compute(REFUGE)
        for command in ("plot map.h5 --legend below -o", "simulate refuge --t-end 9 --view phase --plot"):
            for ending in ("png", "svg", "pdf"):
                done = self.shell(f"regimap {command} page.{ending} --page 12.7x10.16 --dpi 100")
                self.assertNotIn("shrunk", done.stderr)
            with Image.open(self.folder / "page.png") as image:
                self.assertEqual(image.size, (500, 400))
                self.assertAlmostEqual(image.info["dpi"][0], 100, delta=0.1)
                rows, columns = np.nonzero(np.asarray(image.convert("L")) < 200)
            self.assertGreater(np.ptp(columns), 480)
            self.assertGreater(np.ptp(rows), 380)
            root = ElementTree.parse(self.folder / "page.svg").getroot()
            self.assertEqual((root.get("width"), root.get("height")), ("360pt", "288pt"))

    def test_no_character_breaks_a_picture(self) -> None:
        self.compute('title = "a\\uFFFFb\\uFDD0\\U0010FFFE\\u0001"\n' + REFUGE)
        self.shell("regimap plot map.h5 -o map.pdf; regimap plot map.h5 -o map.png --label m=$'\\xff\\xef\\xbf\\xbe'")
        self.assertIn("a\ufffdb\ufffd\ufffd", [text.strip() for text in self.texts("plot map.h5 -o")])

    def test_communities_are_those_that_can_invade(self) -> None:
        model = SOURCE / "examples/models/intraguild.toml"
        self.compute(
            f'model = "{model}"\naxis = [{{name = "K", values = [0.5, 1.5, 7]}}, {{name = "a", values = [0.4, 1.4]}}]'
        )
        communities = [row["community"] for row in self.table("export map.h5 --field community -o")]
        self.assertEqual(communities, ["R", "R", "R, N", "R, P", "R, P", "R, P"])
        self.assertLessEqual({"resource", "resource, consumer"}, set(self.texts("plot map.h5 --field community -o")))

    def test_basins_are_named_after_their_attractors(self) -> None:
        self.write(
            "well.toml", 'parameters = {a = 1}\nstates = {x = 1, y = 1}\nequations = {x = "a*x - x^3", y = "-y"}'
        )
        for other, ends in ((axis("y", -1, 1, 3), ("−1", "1")), (axis("a", 1, 1.21, 3), ("−1.1 to −1", "1 to 1.1"))):
            self.shell("rm -f map.h5")
            self.compute('model = "well.toml"\n' + axis("x", -1.5, 1.5, 4) + other)
            names = [f"equilibrium: x = {end}, y = 0" for end in ends]
            basins = [row["basin"] for row in self.table("export map.h5 --field basin -o")]
            self.assertEqual(basins, [names[0]] * 6 + [names[1]] * 6)
            self.assertLessEqual(set(names), set(self.texts("plot map.h5 --field basin -o")))

    def test_the_best_cell_with_an_outcome_is_marked(self) -> None:
        self.write("harvest.toml", HARVEST)
        self.compute('model = "harvest.toml"\n' + axis("effort", 0.1, 0.9, 5) + axis("limit", 0.6, 0.8, 2))
        caption = " ".join(self.texts("plot map.h5 --field mean_yield --only preserved --mark max -o"))
        self.assertIn("greatest at effort = 0.3, limit = 0.6: 0.21.", caption)

    def test_the_computed_cells_of_a_refined_map_show_its_boundary_alone(self) -> None:
        self.write(
            "line.toml",
            'species = ["x"]\nparameters = {a = 1, b = 1}\nstates = {x = 1}\nequations = {x = "x*(a - b - x)"}',
        )
        grid = axis("a", 1, 2, 5) + axis("b", 1.0007, 2.0007, 5)
        self.compute(f'model = "line.toml"\n{grid}[refine]\nlevels = 7\n[output]\nfields = ["outcome", "computed"]')
        self.shell("regimap plot map.h5 -o map.png --field computed --legend none --dpi 50")
        with Image.open(self.folder / "map.png") as image:
            pixels = np.asarray(image.convert("RGB"), dtype=int)
        blue = pixels[..., 2] > pixels[..., 0] + 10
        self.assertGreater(blue.any(axis=0).sum(), 180)
        self.assertLess(max(blue.sum(axis=0).max(), blue.sum(axis=1).max()), 12)

    def test_regular_rows_have_definitions_that_are_right_while_sliding(self) -> None:
        self.write("harvest.toml", HARVEST)
        rows = self.table("simulate harvest.toml --t-end 6 --no-classify --dt 0.1 --columns catch,square --csv")
        self.assertEqual([row["t"] for row in rows], [f"{step / 10:g}" for step in range(61)])
        for row in rows:
            free = 0.1 / (1 - (1 - 0.1 / 0.9) * math.exp(-0.1 * float(row["t"])))
            stock, catch = (free, 0.9 * free) if free > 0.3 else (0.3, 0.21)
            np.testing.assert_allclose([float(row[key]) for key in ("x", "catch", "square")], [stock, catch, stock**2])
        self.refused("regimap simulate harvest.toml --csv a.csv --columns cach", "did you mean 'catch'")
        self.refused("regimap simulate harvest.toml --csv a.csv --dt 0", "above 0")
        self.refused("regimap simulate harvest.toml --no-classify", "--t-end")

    def test_several_starts_share_a_portrait(self) -> None:
        command = "simulate refuge --start x=1,y=0.2 --start 'x=max(2,3)' --start y=2"
        self.assertIn("3 of 3 starts: preserved", self.texts(f"{command} --plot"))
        reports = json.loads(self.shell(f"regimap {command} --json").stdout)
        self.assertEqual([reports[0]["initial"], reports[1]["initial"]["x"]], [{"x": 1, "y": 0.2}, 3])
        self.assertEqual([row["start"] for row in self.table(f"{command} --t-end 1 --dt 1 --csv")], list("112233"))

    def test_a_report_has_the_evidence(self) -> None:
        self.write(
            "pair.toml",
            'species = ["x", "y"]\nstates = {x = 0.5, y = 1, z = 0}\n'
            'equations = {x = "x*(1 - x)", y = "y*(x - 3)", z = "4*x"}',
        )
        report = json.loads(self.shell("regimap simulate pair.toml --json").stdout)
        found = [report["stability"], report["survivors"], report["growth"]["y"], report["rate"]["z"]]
        np.testing.assert_allclose([*found, *report["eigenvalues"][0]], [-1, 1, -2, 4, -1, 0], atol=1e-7)
        self.assertIsNone(report["growth"]["x"])

    def test_advice_fits_the_reason(self) -> None:
        self.write("map.toml", 'model = "trap"\n[run]\nt_max = 0.01\n')
        advice = self.shell("regimap run map.toml -o map.h5").stderr
        self.assertTrue(re.search("time_limit in 1 cell: t_max ended the search", advice), advice)
