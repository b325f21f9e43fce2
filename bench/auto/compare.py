"""Compares the bifurcation points of three smooth models with AUTO-07p's, and the times of both programs."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.auto.peer import Auto, Case, Point
from bench.clock import child_seconds

TOLERANCE = 1e-6
CASES = [
    Case("lorenz", "r", 0.5, 30, step=0.5, intervals=30, longest_period=6),
    Case("morris_lecar", "current", -30, 120, step=2, intervals=40, longest_period=2000),
    Case("food_chain", "b1", 2, 2.4, step=0.1, intervals=40, longest_period=1000, doublings=2),
]


def run_regimap(program: Path, case: Case, folder: Path) -> tuple[list[Point], float]:
    sweep = folder / "sweep.toml"
    sweep.write_text(
        f'model = "{case.model}"\n[continuation]\nname = "{case.parameter}"\nfrom = {case.first}\nto = {case.last}\n'
    )
    command = [str(program), "continue", str(sweep), "--json", "--doublings", str(case.doublings)]
    start = child_seconds()
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    seconds = child_seconds() - start
    return [(point["type"], point["parameters"][case.parameter]) for point in json.loads(output)["points"]], seconds


def nearest(point: Point, others: list[Point]) -> float:
    values = [value for kind, value in others if kind == point[0]]
    return min(values, key=lambda value: abs(value - point[1]), default=math.inf)


def report(case: Case, ours: list[Point], theirs: list[Point]) -> bool:
    """Prints each point. True if both programs found the same ones."""
    rows = [(point[0], point[1], nearest(point, theirs)) for point in ours]
    rows += [(kind, math.inf, value) for kind, value in theirs if abs(nearest((kind, value), ours) - value) > TOLERANCE]
    for kind, own, other in rows:
        print(f"| {case.name} | {kind} | {own:.10f} | {other:.10f} | {abs(own - other):.1e} |")
    return bool(rows) and all(abs(own - other) <= TOLERANCE for _, own, other in rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/regimap"))
    parser.add_argument("--repeats", type=int, default=5, help="the best of this many runs is reported")
    options = parser.parse_args()
    agree, times = True, []
    print("| Model | Point | regimap | AUTO-07p | Difference |\n|---|---|---|---|---|")
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            auto = Auto(case, Path(folder))
            own = other = math.inf
            for _ in range(max(1, options.repeats)):
                ours, seconds = run_regimap(options.program, case, Path(folder))
                theirs = auto.points()
                own, other = min(own, seconds), min(other, auto.seconds)
        agree &= report(case, ours, theirs)
        times.append(f"| {case.name} | {own:.3f} | {other:.3f} | {other / own:.1f} |")
    print("\n| Model | regimap, s | AUTO-07p, s | AUTO / regimap |\n|---|---|---|---|", *times, sep="\n")
    if not agree:
        print(f"Some points differ by more than {TOLERANCE}.", file=sys.stderr)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
