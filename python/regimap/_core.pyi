"""The extension module that python/binding defines."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Attributes: TypeAlias = dict[str, str | tuple[list[float], str]]

version: str
no_value_colour: int

class InputError(ValueError): ...

class Source:
    file: str
    text: str
    model_file: str
    model_text: str
    tables: dict[str, str]
    settings: list[str]

class Sweep:
    source: Source
    title: str
    parameters: list[str]
    states: list[str]
    labels: dict[str, str]
    defaults: list[float]
    carried: bool
    axis_names: list[str]

class Job:
    done: int
    total: int
    def stop(self) -> None: ...

class ContinuationOptions:
    step: float
    max_steps: int
    max_branches: int
    doublings: int
    restarts: int

class OrbitTable:
    verdict: str
    def take_rows(self) -> NDArray[np.float64]: ...

class ResultFile:
    def __init__(self, path: str, /) -> None: ...
    def close(self) -> None: ...
    def datasets(self) -> dict[str, tuple[list[str], list[int], str, _Attributes]]: ...
    def attributes(self, dataset: str, /) -> _Attributes: ...
    def read(
        self, dataset: str, origin: Sequence[int], extent: Sequence[int], stride: Sequence[int], /
    ) -> NDArray[np.float64]: ...

def load_model(name_or_path: str, /) -> Sweep: ...
def parse_model(file: str, text: str, /) -> Sweep: ...
def load_sweep(path: str, settings: Sequence[str], /) -> Sweep: ...
def parse_sweep(source: Source, /) -> Sweep: ...
def run(job: Job, sweep: Sweep, output: str, threads: int | None, overwrite: bool, /) -> None: ...
def follow_branches(job: Job, sweep: Sweep, options: ContinuationOptions, output: str, /) -> None: ...
def follow_borders(job: Job, chart: str, at: Sequence[str], options: ContinuationOptions, output: str, /) -> None: ...
def simulate(
    sweep: Sweep, place: Mapping[str, float], t_end: float | None, dt: float, columns: Sequence[str], classify: bool, /
) -> OrbitTable: ...
def take_log() -> list[str]: ...
def label_colour(label: str, code: int, /) -> int: ...
def series_colour(index: int, /) -> int: ...
def sequential_colour(share: float, /) -> int: ...
def diverging_colour(share: float, /) -> int: ...
def point_label(code: int, /) -> str: ...
