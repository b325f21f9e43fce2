"""Compares time courses with those that the SBML Test Suite expects. The folder is its cases/semantic."""

import csv
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

from scripts.imports.program import Columns, NoAnswerError, Result, imported, options_for, tally, time_course

OUT_OF_SCOPE = re.compile(r"Delay\b(?<!NoDelay)|AlgebraicRule|FastReaction|RandomEventExecution|comp:|fbc:")
RENAMED = {"t": "t_", "pi": "pi_"}


def fields_of(path: Path) -> dict[str, str]:
    pairs = (line.partition(":") for line in path.read_text(errors="replace").splitlines())
    return {key.strip(): value.strip() for key, _, value in pairs}


def listed(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def species_in(source: Path) -> dict[str, tuple[str, bool]]:
    """For each species in a compartment that has a size: the compartment, and whether formulas read its amount."""
    root = ElementTree.parse(source).getroot()
    points = {e.get("id") for e in root.findall(".//{*}compartment") if float(e.get("spatialDimensions", 3)) == 0}
    return {
        e.attrib["id"]: (e.attrib["compartment"], e.get("hasOnlySubstanceUnits") == "true")
        for e in root.findall(".//{*}species")
        if e.get("compartment") not in points
    }


def our_columns(source: Path, settings: dict[str, str]) -> Columns:
    names, species = listed(settings["variables"]), species_in(source)
    needed = {RENAMED.get(name, name) for name in [*names, *(species[name][0] for name in names if name in species)]}
    definitions = sorted(needed & imported(source).get("definitions", {}).keys())
    start, step = float(settings["start"]), float(settings["duration"]) / int(settings["steps"])
    course = time_course(source, start + float(settings["duration"]), step, definitions)
    columns = {}
    for name in names:
        values = course[RENAMED.get(name, name)]
        if name in species:
            compartment, is_amount = species[name]
            power = (name in listed(settings["amount"])) - is_amount
            values = [value * size**power for value, size in zip(values, course[compartment], strict=True)]
        columns[name] = values[round(start / step) :]
    return columns


def compare(case: Path) -> Result:
    settings = fields_of(case / f"{case.name}-settings.txt")
    ours = our_columns(max(case.glob("*-sbml-l?v?.xml")), settings)
    rows = [row for row in csv.reader((case / f"{case.name}-results.csv").read_text().splitlines()) if row][1:]
    absolute, relative = float(settings["absolute"]), float(settings["relative"])
    for at, row in enumerate(rows):
        for (name, values), wanted in zip(ours.items(), map(float, row[1:]), strict=False):
            if not abs(values[at] - wanted) <= absolute + relative * abs(wanted):
                return "WRONG", f"{name} = {values[at]} at t = {row[0]}, not {wanted}"
    return "matches", ""


def check(case: Path) -> Result:
    tags = fields_of(case / f"{case.name}-model.m")
    try:
        word, details = compare(case) if tags["testType"] == "TimeCourse" else ("no time course", "")
    except NoAnswerError as error:
        word, details = error.args
    beyond = OUT_OF_SCOPE.search(tags["componentTags"] + " " + tags["testTags"])
    return f"{word}, out of scope" if beyond and not word.isupper() else word, details


if __name__ == "__main__":
    options = options_for(__doc__).parse_args()
    sys.exit(tally(sorted(options.folder.glob("[0-9]" * 5)), options.only, check))
