"""Classifies a random sample of the SBML files below a folder, and holds each verdict against libRoadRunner."""

import itertools
import json
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import roadrunner

from scripts.imports.program import NoAnswerError, Result, imported, options_for, regimap, tally

POINTS = 20001
# The other simulator runs this many times as long as the verdict took, and the last fifth of its run is judged.
LONGER = 5
# As shares of a state's largest size over that run.
AGREEMENT = 0.02
ROUNDING = 1e-6
# The other simulator cannot tell a value below this from zero.
ABSOLUTE_TOLERANCE = 1e-16


def within_limits(sources: list[Path]) -> Iterator[Path]:
    for source in sources:
        try:
            imported(source)
        except NoAnswerError as error:
            print(f"{source.stem:16} {'passed over':24} {error.args[1]}")
        else:
            yield source


def long_run(source: Path, names: list[str], end: float) -> dict[str, list[float]]:
    """The states of `names` that the other simulator knows by the same name, as formulas read them."""
    runner = roadrunner.RoadRunner(str(source))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, ABSOLUTE_TOLERANCE
    runner.integrator.maximum_num_steps = 10**6
    species = {*runner.model.getFloatingSpeciesIds(), *runner.model.getBoundarySpeciesIds()}
    known = {*species, *runner.model.getGlobalParameterIds(), *runner.model.getCompartmentIds()}
    names = [name for name in names if name in known]
    asked = [f"[{name}]" if name in species and not runner.getHasOnlySubstanceUnits(name) else name for name in names]
    table = runner.simulate(0, end, POINTS, ["time", *asked])
    return {name: list(table[:, 1 + at]) for at, name in enumerate(names)}


def contradiction(report: dict[str, Any], run: dict[str, list[float]]) -> str:
    """A state must end within the range of the verdict, or still be closing in on it."""
    fifth = POINTS // 5
    if report["attractor"] == "unbounded":
        grows = any(
            max(map(abs, values[-fifth:])) > (1 + ROUNDING) * max(map(abs, values[-3 * fifth : -2 * fifth]))
            for values in run.values()
        )
        return "" if grows else "nothing grows"
    for name, values in run.items():
        low, high = report["min"][name], report["max"][name]
        if low is None or high is None:
            continue
        slack = AGREEMENT * max(map(abs, values)) + ABSOLUTE_TOLERANCE
        earlier, late = values[-3 * fifth : -2 * fifth], values[-fifth:]
        before, now = (max(abs(min(part) - low), abs(max(part) - high)) for part in (earlier, late))
        if now > slack and now >= (1 - ROUNDING) * before:
            return f"{name} is in [{min(late):.6g}, {max(late):.6g}], not [{low:.6g}, {high:.6g}]"
    return ""


def check(source: Path) -> Result:
    report = json.loads(regimap("simulate", source, "--json"))
    if report["outcome"] in ("undecided", "failed"):
        return "no verdict", report["reason"]
    try:
        run = long_run(source, list(report["initial"]), LONGER * (report["t_end"] or 1))
    except RuntimeError as error:
        return "verdict, no other run", f"{report['attractor']}; {str(error)[:80]}"
    fault = contradiction(report, run)
    return "CONTRADICTED" if fault else "verdict", f"{report['attractor']} {fault}"


if __name__ == "__main__":
    parser = options_for(__doc__)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    files = [path for path in sorted(options.folder.rglob("*.xml")) if not options.only or path.stem in options.only]
    random.Random(options.seed).shuffle(files)
    sys.exit(tally(itertools.islice(within_limits(files), options.count), [], check))
