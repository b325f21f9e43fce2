"""Starts the `regimap` program that lies in this folder. It stands apart from the package, which is slow to import."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    here = Path(__file__).resolve().parent
    # A self-contained wheel brings its fonts, for machines that have none.
    if (fonts := here / "fonts" / "fonts.conf").exists():
        os.environ.setdefault("FONTCONFIG_FILE", str(fonts))
    # Python ignores these, and the program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execv(here / "regimap", ["regimap", *sys.argv[1:]])
