"""Compares the orbits of the .ode files in a folder with XPPAUT's own."""

import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.imports.program import SECONDS_ALLOWED, Result, imported, options_for, tally, time_course

ROWS = 200
DEFAULT_TOTAL, LONGEST = 20.0, 1000.0
# As shares of a state's largest size. Rows count for as long as XPPAUT agrees with itself, which chaos cuts short.
SELF_AGREEMENT = 1e-4
AGREEMENT = 1e-3
NUMERICS = re.compile(r"\b(meth\w*|dt|total|nout|njmp|trans\w*|a?tol\w*|bounds?|maxstor|dtm\w+)\s*=\s*[^\s,]+", re.I)


def own_run(text: str, total: float, steps_per_row: int, tolerance: float) -> list[list[float]]:
    """XPPAUT's rows without their times."""
    # These two would change what is written.
    lines = [line for line in text.replace("\\\n", "").splitlines() if not line.startswith(("only ", "set "))]
    lines = [NUMERICS.sub("runnow=0", line) if line.lstrip().startswith("@") else line for line in lines]
    steps = ROWS * steps_per_row
    numerics = f"meth=cvode,tol={tolerance},atol={tolerance},dt={total / steps},maxstor={2 * steps}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.ode").write_text("\n".join([f"@ {numerics},total={total},bound=1e30", *lines, ""]))
        command = ["xppaut", "m.ode", "-silent"]
        subprocess.run(command, cwd=folder, capture_output=True, timeout=SECONDS_ALLOWED, check=False)
        output = Path(folder, "output.dat")
        rows = output.read_text().splitlines() if output.exists() else []
    return [[float(cell) for cell in row.split()[1:]] for row in rows[::steps_per_row]]


def check(source: Path) -> Result:
    model = imported(source)
    text = source.read_text(errors="replace")
    totals = re.findall(r"^\s*@.*\btotal\s*=\s*([^\s,]+)", text, re.I | re.M)
    total = min(float(totals[-1]), LONGEST) if totals else DEFAULT_TOTAL
    # XPPAUT places an event by a straight line across its step.
    steps = 100 if "transitions" in model else 1
    rough, fine = own_run(text, total, steps, 1e-9), own_run(text, total, 2 * steps, 1e-11)
    names = list(model["states"])
    if len(fine) < 2:
        return "no run by XPPAUT", ""
    sizes = [max(abs(row[at]) for row in fine) or 1 for at in range(len(names))]

    def distance(a: list[float], b: list[float]) -> float:
        gaps = [a[at] - b[at] for at in range(len(names))]
        gaps = [
            math.remainder(gap, math.tau) if name in model.get("angles", []) else gap
            for gap, name in zip(gaps, names, strict=True)
        ]
        return max(math.inf if math.isnan(gap) else abs(gap) / size for gap, size in zip(gaps, sizes, strict=True))

    rows = 0
    while rows < min(len(rough), len(fine), ROWS + 1) and distance(rough[rows], fine[rows]) < SELF_AGREEMENT:
        rows += 1
    if rows < 2:
        return "no run by XPPAUT", "it disagrees with itself at once"
    ours = time_course(source, (rows - 1) * total / ROWS, total / ROWS, [])
    error = max(distance([ours[name][row] for name in names], fine[row]) for row in range(rows))
    return "agrees" if error < AGREEMENT else "WRONG", f"{error:.0e} over {rows} rows"


if __name__ == "__main__":
    options = options_for(__doc__).parse_args()
    sys.exit(tally(sorted(options.folder.glob("*.ode")), options.only, check))
