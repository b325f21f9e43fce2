"""Judges the program on the flows of the dysts collection, and lists those that it gets wrong or leaves undecided."""

import argparse
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

from tests.dysts.convert import flows
from tests.pictures.workspace import PROGRAM

MOST_UNDECIDED = 5

# Flows that are not chaotic for ever from their published start. Each was followed by a separate Runge-Kutta
# integrator, with a neighbouring orbit for the exponent. Chaos that outlasts hundreds of laps may be called so.
NOT_CHAOTIC = {
    "BickleyJet": ["quasiperiodic"],
    "CaTwoPlusQuasiperiodic": ["quasiperiodic"],
    "CircadianRhythm": ["quasiperiodic"],
    "DequanLi": ["limit_cycle"],  # period 9.992768
    "DoublePendulum": ["limit_cycle", "aperiodic"],  # period 1.952429, after thousands of time units
    "FluidTrampoline": ["limit_cycle", "aperiodic"],  # period 10.38543, after thousands of time units
    "ForcedFitzHughNagumo": ["limit_cycle"],  # period 863.6524
    "ForcedVanDerPol": ["limit_cycle"],  # period 79.78648
    "HenonHeiles": ["quasiperiodic"],
    "HyperLu": ["unbounded", "aperiodic"],  # half of the nearby starts escape by t = 2000
    "KawczynskiStrizhak": ["limit_cycle"],  # period 371.2171
    "LiuChen": ["limit_cycle"],  # period 35.94271; it passes so near an axis that long steps make it look chaotic
    "PanXuZhou": ["equilibrium"],
    "Sakarya": ["unbounded", "aperiodic"],  # one of three nearby starts escapes by t = 20000
    "SprottA": ["quasiperiodic"],
    "StickSlipOscillator": ["limit_cycle"],  # period 3 pi
    "Torus": ["neutral_cycle", "limit_cycle"],  # period 20 pi; each state is a given function of time
    "Tsucs2": ["quasiperiodic"],
}


def grade(name: str, model: Path) -> tuple[str, str]:
    done = subprocess.run([PROGRAM, "simulate", model, "--json"], capture_output=True, encoding="utf-8")
    if done.returncode:
        return "wrong", done.stderr.strip()
    verdict, truth = json.loads(done.stdout), NOT_CHAOTIC.get(name, ["aperiodic"])
    if verdict["attractor"] == "unknown":
        return "undecided", f"{verdict['reason']}, but is {truth[0]}"
    return "right" if verdict["attractor"] in truth else "wrong", f"{verdict['attractor']}, but is {truth[0]}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/validate dysts", description=__doc__)
    parser.add_argument("flows", nargs="*", help="only these")
    parser.add_argument("--package", type=Path, default=Path("build/dysts/dysts"), help="the folder of flows.py")
    parser.add_argument("--folder", type=Path, default=Path("build/dysts/models"), help="where the models are kept")
    options = parser.parse_args()
    models = dict(flows(options.package))
    if unknown := set(options.flows) - models.keys():
        parser.error(f"no such flow: {', '.join(sorted(unknown))}")
    options.folder.mkdir(parents=True, exist_ok=True)

    counts: Counter[str] = Counter()
    for name in options.flows or models:
        model = options.folder / f"{name}.toml"
        model.write_text(models[name])
        mark, detail = grade(name, model)
        counts[mark] += 1
        if mark != "right":
            print(f"{mark}: {detail}\n    regimap simulate {model}", flush=True)
    print(f"{counts['right']} right, {counts['wrong']} wrong, {counts['undecided']} undecided")
    return int(counts["wrong"] > 0 or counts["undecided"] > MOST_UNDECIDED)


if __name__ == "__main__":
    sys.exit(main())
