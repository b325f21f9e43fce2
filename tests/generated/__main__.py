"""Judges the program on generated models, and prints a table by family and a command for each kind of fault."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

from tests.generated.families import FAMILIES
from tests.generated.judge import Fault, Score, examine

GRADES = ("wrong", "inexact", "undecided")


def print_row(name: str, score: Score) -> None:
    counts = "".join(f"{score.count(grade):11}" for grade in GRADES)
    print(f"{name:24}{score.cells:8}{counts}{score.seconds:9.1f}", flush=True)


def print_faults(scores: dict[str, Score]) -> None:
    for grade in GRADES:
        kinds: dict[str, list[Fault]] = defaultdict(list)
        for family, score in scores.items():
            for fault in score.faults:
                if fault.grade == grade:
                    kinds[f"{family}, {fault.kind}"].append(fault)
        for kind, faults in sorted(kinds.items(), key=lambda item: -len(item[1])):
            print(f"{grade} in {len(faults)}: {kind}. {faults[0].detail}\n    {faults[0].command}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/validate generated", description=__doc__)
    parser.add_argument("families", nargs="*", help="only these families, or those with such a word in their names")
    parser.add_argument("--models", type=int, default=28, help="disguises of each family")
    parser.add_argument("--cells", type=int, default=100, help="cells of each model; a fifth for costly families")
    parser.add_argument("--seed", type=int, default=0, help="the first seed; 0 is a family without disguise")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--folder", type=Path, default=Path("build/generated"), help="where the models are kept")
    options = parser.parse_args()
    parts = [word for word in options.families or [""] if word not in FAMILIES]
    scores = {name: Score() for name in FAMILIES if name in options.families or any(part in name for part in parts)}
    if not scores:
        parser.error(f"no such family; they are {', '.join(FAMILIES)}")
    options.folder.mkdir(parents=True, exist_ok=True)

    print(f"{'family':24}{'cells':>8}{''.join(f'{grade:>11}' for grade in GRADES)}{'CPU s':>9}")
    whole = Score()
    for name, score in scores.items():
        for seed in range(options.seed, options.seed + options.models):
            score.add(examine(name, seed, options.cells, options.folder, options.threads))
        print_row(name, score)
        whole.add(score)
    print_row("all", whole)
    print_faults(scores)
    return int(whole.count("wrong") + whole.count("inexact") > 0 or whole.count("undecided") >= whole.cells / 100)


if __name__ == "__main__":
    sys.exit(main())
