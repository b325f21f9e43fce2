"""Measures regimap beside its peers at equal measured error, and prints Markdown tables."""

import argparse
import functools
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from . import first_result, fixed_time, maps, scaling, stiff
from .machine import machine
from .report import replace_block
from .rig import BUILD, ROOT, Rig

SECTIONS: dict[str, tuple[str, Callable[[Rig], str]]] = {
    "machine": ("The processor, its peak rate, and versions", machine),
    "trap": ("trap to t = 100", functools.partial(fixed_time.throughput, fixed_time.TRAP)),
    "refuge": ("refuge to t = 100", functools.partial(fixed_time.throughput, fixed_time.REFUGE)),
    "precision": ("Cells a second (and regimap's speed-up) at each error", fixed_time.precision),
    "refuge-map": ("The classified refuge map", maps.refuge_map),
    "five-mode-map": ("The classified five_mode map", maps.five_mode_map),
    "rossler-map": ("A classified chaotic map", maps.rossler_map),
    "scaling": ("More cells and more threads", scaling.scaling),
    "memory": ("Memory", scaling.memory),
    "stiffness": ("trap as epsilon shrinks", scaling.stiffness),
    "kinetics": ("Stiff kinetics beside CVODE", stiff.kinetics),
    "first-result": ("One orbit, from an empty cache", first_result.built_in),
    "many-states": ("Fully coupled species, from an empty cache", first_result.many_states),
}


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:15}{title}" for name, (title, _) in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description=__doc__,
        epilog=f"sections:\n{listing}\n\nexample:\n  bench/run --quick trap refuge",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="what to measure (default: everything)")
    parser.add_argument("--quick", action="store_true", help="smaller grids, each run once")
    parser.add_argument("--cpu-time", action="store_true", help="count CPU time, which suffers less on a busy machine")
    parser.add_argument("--regimap", type=Path, default=BUILD / "regimap", help="the program to measure")
    parser.add_argument(
        "--release", type=Path, default=BUILD / "bench/release/build/regimap", help="a build of the first release"
    )
    parser.add_argument("--update-docs", action="store_true", help="also put the tables in the docs")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]}; choose from {', '.join(SECTIONS)}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory(dir=BUILD / "bench") as folder:
        rig = Rig(arguments.regimap, arguments.release, Path(folder), arguments.quick, arguments.cpu_time)
        for name in arguments.sections or SECTIONS:
            title, measure = SECTIONS[name]
            start = time.perf_counter()
            text = measure(rig)
            print(f"## {title}\n\n{text}\n", flush=True)
            print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
            if arguments.update_docs:
                page = "stiffness.md" if name == "kinetics" else "performance.md"
                replace_block(ROOT / "docs" / page, name, text)


if __name__ == "__main__":
    main()
