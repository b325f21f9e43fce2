"""`regimap export` against h5py and Python's CSV reader."""

import csv
import io
import itertools

import h5py
import numpy as np

from tests.pictures.workspace import Workspace, axis

SWEEP = f"""
model = "refuge"
{axis("lambda", 0.3, 3, 7, "log")}
[[axis]]
name = "rates"
names = ["m", "c"]
values = [[0.5, 0.2], [3, 0.2], [0.1, 0.3]]
[[axis]]
name = "x"
values = [3, 0.5]
[derived]
awkward = "-1e-300/(x - 3)"
"""


class Export(Workspace):
    def table(self, arguments: str) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.shell(f"regimap export {arguments}").stdout, newline="")))

    def test_every_value_reads_back_exactly(self) -> None:
        self.compute(SWEEP)
        rows = self.table("map.h5")
        self.assertEqual(len(rows), 7 * 3 * 2)
        with h5py.File(self.folder / "map.h5") as file:
            places = list(itertools.product(range(7), range(3), range(2)))
            for name, side in {"lambda": 0, "rates": 1, "m": 1, "c": 1, "x": 2}.items():
                self.assertEqual([float(row[name]) for row in rows], [file[name][place[side]] for place in places])
            fields = [name for name in file if file[name].ndim == 3]
            self.assertLess({"outcome", "period", "steps", "awkward"}, set(fields))
            for name in fields:
                values, column = file[name][...].ravel(), [row[name] for row in rows]
                if "flag_meanings" in file[name].attrs:
                    labels = np.bytes_(file[name].attrs["flag_meanings"]).decode().split()
                    self.assertEqual(column, [labels[code] for code in values], name)
                else:
                    np.testing.assert_array_equal([float(cell) for cell in column], values, name)

    def test_chosen_fields_go_to_a_file_or_to_standard_output(self) -> None:
        self.compute(SWEEP)
        printed = self.shell("regimap export map.h5 --field mean_x,outcome").stdout
        self.shell("regimap export map.h5 --field mean_x --field outcome -o map.csv")
        self.assertEqual(printed.splitlines()[0], "lambda,rates,m,c,x,mean_x,outcome")
        self.assertEqual((self.folder / "map.csv").read_text(), printed)

    def test_a_sweep_with_no_axis_is_one_row(self) -> None:
        self.compute('model = "refuge"\n[parameters]\nlambda = 2\n')
        (row,) = self.table("map.h5")
        self.assertEqual(row["outcome"], "pseudo_equilibrium")
        self.assertAlmostEqual(float(row["mean_x"]), 2.5, places=6)

    def test_text_from_an_edited_file_is_no_formula(self) -> None:
        self.compute(SWEEP)
        with h5py.File(self.folder / "map.h5", "r+") as file:
            count = len(file["outcome"].attrs["flag_values"])
            file["outcome"].attrs["flag_meanings"] = np.bytes_(" ".join(["=1+1"] * count))
        self.assertEqual({row["outcome"] for row in self.table("map.h5 --field outcome")}, {"'=1+1"})

    def test_a_continuation_lists_its_bifurcations(self) -> None:
        self.write("path.toml", 'model = "refuge"\n[continuation]\nname = "lambda"\nfrom = 0.5\nto = 2\n')
        self.shell("regimap continue path.toml -o path.h5")
        rows = self.table("path.h5")
        (point,) = [row for row in rows if row["type"] == "boundary_equilibrium"]
        self.assertAlmostEqual(float(point["lambda"]), 1.25, places=7)
        sliding = [row for row in rows if row["kind"] == "pseudo_equilibrium" and row["stable"] == "1"]
        self.assertGreater(len(sliding), 3)
        for row in sliding:
            self.assertAlmostEqual(float(row["x"]), 5 - 5 / float(row["lambda"]), places=6)

    def test_mistakes_are_refused_and_overwrite_nothing(self) -> None:
        self.compute(SWEEP)
        self.write("old.csv", "kept")
        self.refused("regimap export map.h5 --field perod -o old.csv", "did you mean 'period'")
        self.refused("regimap export map.toml -o old.csv", "map.toml")
        self.refused("regimap export map.h5 -o map.h5", "must end in .csv")
        self.refused("regimap export map.h5 -o nowhere/map.csv", "nowhere")
        self.assertEqual((self.folder / "old.csv").read_text(), "kept")

    def test_a_full_disk_is_an_error(self) -> None:
        self.compute(SWEEP)
        self.assertIn("No space", self.shell("regimap export map.h5 >/dev/full", status=1).stderr)
