"""Compares the bifurcation points of smooth models with AUTO-07p's, and the times of both programs."""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from bench.auto.peer import TYPES, Auto, Case, Point
from bench.clock import child_seconds

TOLERANCE = 1e-6  # relative to the larger of 1 and the value
CASES = [
    Case("lorenz", step=0.5, intervals=30, longest_period=4),
    Case("morris-lecar", step=2, intervals=40, longest_period=500),
    Case("food-chain", step=0.1, intervals=40, doublings=2, connected=True),
    Case("brusselator", step=0.2, intervals=30),
    Case("glycolysis", step=0.1, intervals=20),
    Case("spiral-chaos", step=0.2, intervals=20, doublings=2),
    Case("axon", step=1, intervals=80),
    Case("catalyst", step=0.02, intervals=50, connected=True),
    Case("oregonator", step=1, intervals=100),
    Case("neural-mass", step=10, intervals=40, hopfs=(0, 1), longest_period=1),
    Case("smooth-harvest", step=0.05, intervals=30, longest_period=40),
    Case("enzyme", step=1, intervals=20, hopfs=()),
]
# Points that only one program lists. docs/continuation.md says why.
KNOWN_DIFFERENCES: dict[str, list[Point]] = {
    "axon": [("period_doubling", 7.921977676)],
    "oregonator": [("cycle_fold", 2.309279227), ("branch", 0.512644492)],
    "enzyme": [("fold", 34.22288654)],
}


def run_regimap(program: Path, case: Case) -> tuple[dict[str, Any], float]:
    command = [str(program), "continue", str(case.sweep), "--json", "--doublings", str(case.doublings)]
    start = child_seconds()
    output = subprocess.run(command + ["--connected"] * case.connected, check=True, capture_output=True).stdout
    return json.loads(output), child_seconds() - start


def points_of(case: Case, report: dict[str, Any]) -> list[Point]:
    """Those of the types that AUTO looks for along a branch."""
    name = case.interval["name"]
    return [(point["type"], point["parameters"][name]) for point in report["points"] if point["type"] in TYPES.values()]


def miss(point: Point, others: list[Point]) -> float:
    kind, value = point
    return min((abs(other - value) for same, other in others if same == kind), default=math.inf) / max(1, abs(value))


def is_known(case: Case, point: Point) -> bool:
    return miss(point, KNOWN_DIFFERENCES.get(case.name, [])) <= TOLERANCE


def compare(program: Path, case: Case, repeats: int) -> tuple[bool, float]:
    """Prints a row. Returns whether both programs found the same points, and the ratio of their times."""
    with tempfile.TemporaryDirectory() as folder:
        report, own = run_regimap(program, case)
        auto = Auto(case, Path(folder), list(report["branches"][0]["solutions"][0]["state"].values()))
        theirs, other = auto.points(), auto.seconds
        for _ in range(repeats - 1):
            auto.points()
            own, other = min(own, run_regimap(program, case)[1]), min(other, auto.seconds)
    ours = points_of(case, report)
    misses = [(miss(point, theirs), "regimap", point) for point in ours]
    misses += [(miss(point, ours), "AUTO", point) for point in theirs]
    misses = [entry for entry in misses if not is_known(case, entry[2])]
    worst = max((distance for distance, _, _ in misses), default=math.inf)
    print(f"| {case.name} | {len(ours)} | {worst:.0e} | {own:.3f} | {other:.3f} | {own / other:.2f} |", flush=True)
    for distance, finder, (kind, value) in misses:
        if distance > TOLERANCE:
            print(f"{case.name}: only {finder} has {kind} at {value:.10g}", file=sys.stderr)
    return worst <= TOLERANCE, own / other


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the problems to run (default: all)")
    parser.add_argument("--program", type=Path, default=Path("build/regimap"))
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs is reported")
    options = parser.parse_args()
    cases = [case for case in CASES if case.name in options.names or not options.names]
    if len(cases) < len(set(options.names)):
        parser.error("the problems are " + ", ".join(case.name for case in CASES))
    print("| Problem | Points | Largest difference | regimap, s | AUTO-07p, s | Ratio |\n|---|---|---|---|---|---|")
    results = [compare(options.program, case, options.repeats) for case in cases]
    print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratio for _, ratio in results):.2f}")
    return 0 if all(agree for agree, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
