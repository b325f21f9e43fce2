"""The pixels of `regimap plot` against closed forms."""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

import h5py
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from tests.pictures.workspace import Workspace, axis

GREEN, SKY, VERMILION, ORANGE, BLUE, BLACK = 0x009E73, 0x56B4E9, 0xD55E00, 0xE69F00, 0x0072B2, 0x000000
REFUGE = 'model = "refuge"\n[parameters]\nm = "ratio*a*k"\n'
Pixels = NDArray[np.int64]


def refuge_colour(lam: float, ratio: float, c: float = 0.2) -> int:
    return VERMILION if c * ratio >= 1 else GREEN if lam < ratio / (1 - c * ratio) else SKY


def longest_run(flags: NDArray[np.bool_]) -> slice:
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)
    return slice(*max(edges, key=lambda run: run[1] - run[0]))


@dataclass
class Picture:
    pixels: Pixels

    def map(self) -> "Picture":
        """The largest block that has next to no white in it, less its dark frame."""
        filled = self.pixels != 0xFFFFFF
        columns = longest_run(filled.mean(axis=0) > 0.6)
        block = self.pixels[longest_run(filled[:, columns].mean(axis=1) > 0.9), columns]
        return Picture(block[3:-3, 3:-3])

    def at(self, across: float, up: float) -> int:
        height, width = self.pixels.shape
        return int(self.pixels[int((1 - up) * height), int(across * width)])

    def count(self, colour: int) -> int:
        return int((self.pixels == colour).sum())


class Plot(Workspace):
    def load(self, name: str) -> Picture:
        with Image.open(self.folder / name) as image:
            return Picture(np.asarray(image.convert("RGB"), dtype=np.int64) @ [1 << 16, 1 << 8, 1])

    def plot(self, arguments: str = "") -> Picture:
        self.shell(f"regimap plot map.h5 -o map.png {arguments}")
        return self.load("map.png")

    def check_regimes(self, picture: Picture, lambdas: NDArray[np.float64], c: float = 0.2) -> None:
        for i, lam in enumerate(lambdas):
            for j, ratio in enumerate(np.linspace(0.13, 6.1, 12)):
                colour = picture.at((i + 0.5) / len(lambdas), (j + 0.5) / 12)
                self.assertEqual(colour, refuge_colour(lam, ratio, c), (lam, ratio))

    def test_each_cell_has_its_place_and_colour(self) -> None:
        self.compute(REFUGE + axis("lambda", 0.1, 8, 17) + axis("ratio", 0.13, 6.1, 12))
        self.check_regimes(self.plot().map(), np.linspace(0.1, 8, 17))
        self.check_regimes(self.plot("--at λ=2:6").map(), np.linspace(0.1, 8, 17)[4:12])
        swapped = self.plot("--x ratio").map()
        self.check_regimes(Picture(swapped.pixels[::-1, ::-1].T), np.linspace(0.1, 8, 17))

    def test_a_slice_of_a_map_with_a_falling_logarithmic_axis(self) -> None:
        slices = '[[axis]]\nname = "c"\nvalues = [0.2, 0.4]\n'
        self.compute(REFUGE + axis("lambda", 30, 0.1, 15, "log") + slices + axis("ratio", 0.13, 6.1, 12))
        for c in (0.2, 0.4):
            self.check_regimes(self.plot(f"--at c={c}").map(), np.geomspace(0.1, 30, 15), c)

    def test_a_field_runs_from_dark_to_light(self) -> None:
        self.compute(REFUGE + axis("lambda", 1, 2, 9) + axis("ratio", 1, 2, 9) + '[derived]\nsum = "lambda + ratio"\n')
        cells = self.plot("--field sum").map()
        self.assertEqual((cells.at(0.05, 0.05), cells.at(0.95, 0.95)), (0x482475, 0xFDE725))
        self.assertEqual(cells.at(0.05, 0.95), cells.at(0.5, 0.5))
        self.assertEqual(self.plot("--field sum --range 2:3").map().at(0.5, 0.5), 0xFDE725)

    def test_one_undecided_cell_shows_among_many_to_a_pixel(self) -> None:
        self.compute(REFUGE + axis("lambda", 0.1, 1, 600) + axis("ratio", 2, 4, 400))
        for field in ("outcome", "mean_x"):
            self.assertEqual(self.plot(f"--field {field} --dpi 72").map().count(BLACK), 0)
        with h5py.File(self.folder / "map.h5", "r+") as file:
            labels = np.bytes_(file["outcome"].attrs["flag_meanings"]).decode().split()
            file["outcome"][450, 101] = labels.index("undecided")
        for field in ("outcome", "mean_x"):
            cells = self.plot(f"--field {field} --dpi 72").map().pixels
            rows, columns = np.nonzero(cells == BLACK)
            self.assertGreaterEqual(len(rows), 4)
            self.assertAlmostEqual(columns.mean() / cells.shape[1], 0.75, delta=0.02)
            self.assertAlmostEqual(rows.mean() / cells.shape[0], 0.75, delta=0.02)

    def test_vector_formats_take_markup_in_a_title_as_text(self) -> None:
        self.compute('title = "<b>x & y</i>"\n' + REFUGE + axis("lambda", 1, 2, 3) + axis("ratio", 1, 2, 3))
        self.assertEqual(self.shell("regimap plot map.h5 -o map.svg; regimap plot map.h5 -o map.PDF").stderr, "")
        self.assertTrue(ElementTree.parse(self.folder / "map.svg").getroot().tag.endswith("svg"))
        self.assertTrue((self.folder / "map.PDF").read_bytes().startswith(b"%PDF"))
        self.assertGreater(len(self.plot().pixels), len(self.plot("--title ''").pixels) + 30)

    def test_branches_change_colour_at_the_boundary_equilibrium(self) -> None:
        self.write("path.toml", 'model = "refuge"\n[continuation]\nname = "lambda"\nfrom = 0.5\nto = 2\n')
        self.shell("regimap continue path.toml -o map.h5")
        pixels = self.plot("--field x --size 10x6").pixels[:, :1300]  # without the legend
        green, blue = (np.flatnonzero((pixels == colour).sum(axis=0) > 4) for colour in (GREEN, BLUE))
        self.assertAlmostEqual(len(green) / (len(green) + len(blue)), (1.25 - 0.5) / 1.5, delta=0.04)
        self.assertLess(green.max(), blue.min())

    def test_an_orbit_shows_sliding_only_if_it_slides(self) -> None:
        for model, slides in (("refuge --set lambda=2", True), ("logistic", False)):
            self.shell(f"regimap simulate {model} --t-end 30 --plot orbit.png")
            self.assertGreater(self.load("orbit.png").count(BLUE), 1000)
            self.assertEqual(self.load("orbit.png").count(VERMILION) > 0, slides)

    def test_mistakes_are_refused(self) -> None:
        self.compute(REFUGE + axis("lambda", 1, 2, 3) + axis("ratio", 1, 2, 3))
        for arguments, cause in {
            "-o map.jpg": ".png, .svg or .pdf",
            "-o nowhere/map.png": "nowhere",
            "-o map.png --field perod": "did you mean 'period'",
            "-o map.png --at lamda=1": "did you mean 'lambda'",
            "-o map.png --at lambda=9": "from 1 to 2",
            "-o map.png --at lambda": "AXIS=VALUE",
            "-o map.png --x ratio --y ratio": "same axis",
            "-o map.png --field mean_x --range 2:1": "less than",
            "-o map.png --size 100x100 --dpi 2400": "pixels",
            "-o map.png --curves map.h5": "map.h5",
        }.items():
            self.refused(f"regimap plot map.h5 {arguments}", cause)

    def test_a_colour_terminal_gets_a_preview(self) -> None:
        self.write("map.toml", REFUGE + axis("lambda", 0.1, 8, 48) + axis("ratio", 0.13, 6.1, 16))
        run = "TERM=xterm COLORTERM=truecolor LC_ALL=C NO_COLOR={} script -qec '{}' /dev/null"
        command = "stty cols 100; regimap run map.toml -o map.h5 --overwrite"
        lines = self.shell(run.format("", command)).stdout.splitlines()
        rows = [re.findall(r"48;2;(\d+);(\d+);(\d+)m", line)[:48] for line in lines]
        shown = [[int.from_bytes(bytes(map(int, colour))) for colour in row] for row in rows if row]
        lambdas, ratios = np.linspace(0.1, 8, 48), np.linspace(6.1, 0.13, 16)
        self.assertEqual(shown, [[refuge_colour(lam, ratio) for lam in lambdas] for ratio in ratios])
        self.assertNotIn("48;2", self.shell(run.format("1", command)).stdout)

    def test_the_program_starts_without_the_graphics_libraries(self) -> None:
        self.assertNotRegex(self.shell("LD_DEBUG=files regimap models").stderr, "cairo|pango")
        self.assertIn("cairo", self.shell("LD_DEBUG=files regimap simulate logistic --plot orbit.png").stderr)
