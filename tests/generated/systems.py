"""A model, its cells, and the answer that each cell must get."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

import numpy as np

from tests.generated.formulas import substitute, tidy

RESTS = ("equilibrium", "pseudo_equilibrium", "zeno")
CYCLES = ("limit_cycle", "neutral_cycle")


@dataclass
class Answer:
    """A number that is not known is NaN. `stability` is -inf where no direction is free."""

    attractor: str
    stability: float = math.nan
    period: float = math.nan
    extinct: dict[str, float] = field(default_factory=dict)  # the growth rate of each species that dies out
    rates: dict[str, float] = field(default_factory=dict)

    def add_exponent(self, exponent: float) -> None:
        self.stability = float(np.maximum(self.stability, exponent))

    def add_rotation(self, period: float) -> None:
        """An independent periodic motion joins this one."""
        if self.attractor in RESTS:
            self.attractor, self.period = "limit_cycle", period
        elif self.attractor in CYCLES:
            self.attractor, self.period, self.stability = "quasiperiodic", math.nan, math.nan


def rest(stability: float, **extinct: float) -> Answer:
    return Answer("equilibrium", stability, extinct=extinct)


def cycle(period: float, stability: float = math.nan) -> Answer:
    return Answer("limit_cycle", stability, period)


def leading(*rows: list[float]) -> float:
    """The largest real part among the eigenvalues of a matrix."""
    return float(np.linalg.eigvals(rows).real.max())


Cell = tuple[dict[str, float], Answer]


class Dice(Random):
    def __init__(self, seed: str) -> None:
        super().__init__(seed)
        self.count = 1

    def cells(self, draw: Callable[[], Cell]) -> list[Cell]:
        return [draw() for _ in range(self.count)]

    def spread(self, low: float, high: float) -> float:
        """Evenly over the decades between two positive numbers."""
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def offset(self, far: float = 1, near: float = 1e-4) -> float:
        """A signed distance from a border."""
        return self.choice((-1, 1)) * self.spread(near, far)


@dataclass
class System:
    rates: dict[str, str]
    cells: list[Cell]
    start: dict[str, str] = field(default_factory=dict)  # by default x starts at the parameter x0
    species: list[str] = field(default_factory=list)
    phases: list[str] = field(default_factory=list)  # angles, clocks and counters, which are mixed with no other state
    definitions: dict[str, str] = field(default_factory=dict)
    transitions: list[tuple[str, dict[str, str]]] = field(default_factory=list)
    forcing_period: str = ""
    timed: bool = False  # it has a clock or an input of its own
    bounded: bool = True
    conserving: bool = False  # it has a conserved sum of its own
    # States at whose rates the least change would alter the answer, as a creep does that of a stuck part.
    exact: list[str] = field(default_factory=list)
    disguises: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.start = {name: self.start.get(name, f"{name}0") for name in self.rates}
        self.serial = itertools.count(1)

    def plain_states(self) -> list[str]:
        return [name for name in self.rates if name not in self.species + self.phases]

    def answers(self) -> list[Answer]:
        return [answer for _, answer in self.cells]

    def fresh(self, stem: str) -> str:
        return f"{stem}_{next(self.serial)}"

    def define(self, stem: str, formula: str) -> str:
        name = self.fresh(stem)
        self.definitions[name] = formula
        return name

    def rate_of(self, state: str) -> str:
        """Names a state's rate, so that other formulas can share it."""
        self.rates[state] = self.define(f"d{state}", self.rates[state])
        return self.rates[state]

    def vary(self, stem: str, draw: Callable[[], float]) -> tuple[str, list[float]]:
        """A new parameter, and its value in each cell."""
        name = self.fresh(stem)
        for values, _ in self.cells:
            values[name] = draw()
        return name, [values[name] for values, _ in self.cells]

    def add_state(self, name: str, rate: str, start: str) -> None:
        self.rates[name], self.start[name] = rate, start

    def rewrite(self, change: Callable[[str], str]) -> None:
        """Applies `change` to every formula of the state."""

        def each(formulas: dict[str, str]) -> dict[str, str]:
            return {name: change(formula) for name, formula in formulas.items()}

        self.rates, self.definitions = each(self.rates), each(self.definitions)
        self.transitions = [(change(when), each(reset)) for when, reset in self.transitions]

    def replace(self, name: str, formula: str) -> None:
        self.rewrite(lambda text: substitute(text, {name: formula}))

    def model_text(self) -> str:
        def table(formulas: dict[str, str]) -> list[str]:
            return [f'{name} = "{tidy(formula)}"' for name, formula in formulas.items()]

        lines = [f"# Disguises: {', '.join(self.disguises) or 'none'}", f"species = {self.species}"]
        if self.forcing_period:
            lines.append(f'forcing_period = "{self.forcing_period}"')
        lines += ["[parameters]", *(f"{name} = {value!r}" for name, value in self.cells[0][0].items())]
        lines += ["[states]", *table({name: self.start[name] for name in self.rates})]
        lines += ["[definitions]", *table(self.definitions), "[equations]", *table(self.rates)]
        for when, reset in self.transitions:
            lines += ["[[transitions]]", f'when = "{tidy(when)}"', f"reset = {{ {', '.join(table(reset))} }}"]
        return "\n".join(lines) + "\n"

    def save(self, folder: Path, name: str) -> Path:
        """Writes the model, the table of cells and the sweep that joins them. No horizon or tolerance is given."""
        columns = list(self.cells[0][0])
        rows = [columns, *([repr(values[column]) for column in columns] for values, _ in self.cells)]
        (folder / f"{name}.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        (folder / f"{name}.model.toml").write_text(self.model_text())
        sweep = folder / f"{name}.toml"
        sweep.write_text(f'model = "{name}.model.toml"\n[[axis]]\nname = "cell"\nfile = "{name}.csv"\n')
        return sweep
