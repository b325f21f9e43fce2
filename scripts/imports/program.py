"""Runs regimap on imported models, and counts how the cases came out."""

import argparse
import collections
import csv
import json
import os
import subprocess
import tempfile
import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

REGIMAP = os.environ.get("REGIMAP", str(Path(__file__).parents[2] / "build/regimap"))
SECONDS_ALLOWED = 120
BAD_INPUT = 2

Columns = dict[str, list[float]]
Result = tuple[str, str]  # a word for how the case came out, and the details


class NoAnswerError(Exception):
    """The program gave no orbit, and said so. The arguments are a Result."""


def regimap(*arguments: object) -> str:
    try:
        done = subprocess.run(
            [REGIMAP, *map(str, arguments)], capture_output=True, text=True, timeout=SECONDS_ALLOWED, check=False
        )
    except subprocess.TimeoutExpired:
        raise NoAnswerError("too slow", "") from None
    if done.returncode != 0:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise NoAnswerError("refused" if done.returncode == BAD_INPUT else "FAILED", last_line)
    return done.stdout


def imported(source: Path) -> dict[str, Any]:
    return tomllib.loads(regimap("import", source))


def time_course(source: Path, end: float, step: float, definitions: list[str], *options: str) -> Columns:
    """The parameters, the states and `definitions`, at each multiple of `step`."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "orbit.csv"
        extra = ["--columns", ",".join(definitions)] if definitions else []
        span = ["--t-end", end, "--dt", step, "--no-classify"]
        report = json.loads(regimap("simulate", source, *span, "--json", "--csv", table, *extra, *options))
        header, *rows = csv.reader(table.read_text().splitlines())
    if not rows or float(rows[-1][0]) < end - step / 2:
        raise NoAnswerError("stopped", f"{report['reason']} at t = {report['t_end']}")
    columns = {name: [value] * len(rows) for name, value in report["parameters"].items()}
    for at, name in enumerate(header):
        if name in report["initial"] or name in definitions:
            columns[name] = [float(row[at] or "nan") for row in rows]
    return columns


def options_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[], metavar="NAME", help="run just these cases")
    return parser


def tally(cases: Iterable[Path], only: list[str], check: Callable[[Path], Result]) -> int:
    """Prints each result, then the counts. Fails if any is in capitals, or if there is none."""
    counts: collections.Counter[str] = collections.Counter()
    for case in cases:
        if only and case.stem not in only:
            continue
        try:
            word, details = check(case)
        except NoAnswerError as error:
            word, details = error.args
        counts[word] += 1
        print(f"{case.stem:16} {word:24} {details}".rstrip(), flush=True)
    for word, count in counts.most_common():
        print(f"{count:6} {word}")
    return int(not counts or any(word.isupper() for word in counts))
