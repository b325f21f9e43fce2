"""Starts programs and times them from start to exit."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import tomli_w
from numpy.typing import NDArray

from bench.clock import child_seconds

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
#: The commit of the first release, which bench/release builds.
RELEASE = "06595a5"

Array = NDArray[np.float64]
Sweep = dict[str, Any]


@dataclass(frozen=True)
class Finished:
    seconds: float
    out: str
    err: str


@dataclass(frozen=True)
class Run:
    """One timed process. `answers` has a row for each cell."""

    seconds: float
    answers: Array
    steps: int
    #: What else the program said about itself: flop_per_step, loop_seconds, python_seconds.
    notes: Mapping[str, float] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        return len(self.answers) / self.seconds


@dataclass(frozen=True)
class Rig:
    regimap: Path
    release: Path
    folder: Path
    quick: bool
    cpu_time: bool

    @property
    def released(self) -> "Rig":
        """The same, with the release in place of regimap."""
        return replace(self, regimap=self.release)

    @property
    def result(self) -> Path:
        return self.folder / "map.h5"

    @property
    def duration(self) -> float:
        """How long a timed run should last, in seconds."""
        return 0.5 if self.quick else 1.2

    def fastest(self, attempt: Callable[[], Run]) -> Run:
        """The best of three, or of fewer once they have taken eight seconds."""
        runs = [attempt()]
        while not self.quick and len(runs) < 3 and sum(run.seconds for run in runs) < 8:
            runs.append(attempt())
        return min(runs, key=lambda run: run.seconds)

    def execute(self, command: Sequence[object], environment: Mapping[str, str] | None = None) -> Finished:
        words = [str(word) for word in command]
        defaults = {"REGIMAP_CACHE": str(BUILD / "bench" / "kernels"), "OPENBLAS_NUM_THREADS": "1"}
        variables = {**defaults, **os.environ, "SPDLOG_LEVEL": "info", **(environment or {})}
        clock = child_seconds if self.cpu_time else time.perf_counter
        start = clock()
        process = subprocess.run(words, env=variables, capture_output=True, text=True, check=False)
        seconds = clock() - start
        if process.returncode != 0:
            sys.exit(f"{' '.join(words)} ended with status {process.returncode}:\n{process.stderr}")
        return Finished(seconds, process.stdout, process.stderr)

    def with_peak_memory(
        self, command: Sequence[object], environment: Mapping[str, str] | None = None
    ) -> tuple[Finished, float]:
        """In megabytes. A child of this process would be charged with its parent's memory."""
        finished = self.execute(["/usr/bin/time", "--format", "%M", *command], environment)
        return finished, int(finished.err.split()[-1]) * 1024 / 1e6

    def run_command(self, sweep: Sweep, threads: int = 1) -> list[object]:
        """Saves the sweep, clears the last result away, and returns the command that computes the map."""
        path = self.folder / "sweep.toml"
        path.write_text(tomli_w.dumps(sweep))
        self.result.unlink(missing_ok=True)
        return [self.regimap, "run", path, "-o", self.result, "--threads", threads]

    def warm(self, sweep: Sweep, environment: Mapping[str, str] | None = None) -> None:
        """Leaves in the cache what a long run of this sweep would compile. It needs a thousand cells or so."""
        self.execute(self.run_command(sweep), {"REGIMAP_COMPILE": "always", **(environment or {})})

    def fields(self) -> list[str]:
        """Those of the last map."""
        with h5py.File(self.result) as result:
            return [name for name, data in result.items() if getattr(data, "shape", None) == result["outcome"].shape]

    def read(self, fields: Sequence[str]) -> Array:
        with h5py.File(self.result) as result:
            return np.column_stack([result[name][()].ravel() for name in fields]).astype(float)

    def labels(self, name: str) -> dict[str, float]:
        """The share of the last map's cells that has each label."""
        with h5py.File(self.result) as result:
            meanings = np.asarray(result[name].attrs["flag_meanings"]).astype(str).item().split()
            shares = np.bincount(result[name][()].ravel()) / result[name].size
        return {meanings[code]: float(shares[code]) for code in np.argsort(-shares) if shares[code] > 0}

    def ours(
        self, sweep: Sweep, fields: Sequence[str], threads: int = 1, environment: Mapping[str, str] | None = None
    ) -> Run:
        finished = self.execute(self.run_command(sweep, threads), environment)
        if "flop/step" not in finished.err or "going on with the interpreter" in finished.err:
            sys.exit(f"regimap could not use its compiler:\n{finished.err}")
        notes = {"flop_per_step": float(re.findall(r"([\d.]+) flop/step", finished.err)[0])}
        return Run(finished.seconds, self.read(fields), int(self.read(["steps"]).sum()), notes)

    def peer(self, command: Sequence[object], tolerance: float, t_end: float, cells: Array) -> Run:
        source, target = self.folder / "cells.bin", self.folder / "answers.bin"
        cells.tofile(source)
        finished = self.execute([*command, tolerance, t_end, source, target])
        notes = json.loads(finished.out)
        return Run(finished.seconds, np.fromfile(target).reshape(len(cells), -1), notes.pop("steps"), notes)


def odeint(model: str, method: str) -> list[object]:
    return [BUILD / "bench" / "peer_odeint", model, method]


def script(name: str) -> list[object]:
    return [sys.executable, ROOT / "bench" / "peers" / name]
