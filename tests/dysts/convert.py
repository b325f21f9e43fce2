"""Turns the flows of an installed copy of dysts into model files, by calling each with symbols for numbers."""

import json
from collections.abc import Callable, Iterator
from functools import reduce
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from tests.generated.formulas import tidy


class Symbol:
    """A formula that grows as it is computed with. NumPy applies its functions to objects by calling these methods."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __bool__(self) -> bool:
        raise TypeError("a flow branches on its state, and would be converted wrongly")


def spell(value: Symbol | float) -> str:
    return value.text if isinstance(value, Symbol) else f"({float(value)!r})"


def operation(template: str) -> Callable[..., Any]:
    def apply(*operands: Symbol | float) -> Symbol:
        if any(isinstance(operand, np.ndarray) for operand in operands):
            return NotImplemented
        return Symbol(template.format(*map(spell, operands)))

    return apply


for method, sign in {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "^"}.items():
    setattr(Symbol, f"__{method}__", operation(f"({{0}}{sign}{{1}})"))
    setattr(Symbol, f"__r{method}__", operation(f"({{1}}{sign}{{0}})"))
for function in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt"):
    setattr(Symbol, function, operation(f"{function}({{0}})"))
Symbol.__neg__, Symbol.__pos__, Symbol.__abs__ = operation("(-{0})"), operation("{0}"), operation("abs({0})")

# NumPy would decide these by comparing.
SWITCHES = {
    "sign": operation("sign({0})"),
    "heaviside": operation("if({0} > 0, 1, 0)"),
    "min": lambda rows, axis: np.array([reduce(operation("min({0}, {1})"), row) for row in rows]),
}


class Flow:
    """Stands in for the collection's base class, which needs libraries that the formulas do not."""

    def __init__(self, parameters: dict[str, Any]) -> None:
        values = {name: np.array(value) if isinstance(value, list) else value for name, value in parameters.items()}
        self.__dict__.update(values)
        self.arguments = [values[name] for name in sorted(values)]

    def rhs(self, state: np.ndarray, time: Symbol) -> list[Symbol]:
        return self._rhs(*state, time, *self.arguments)


def flows(package: Path) -> Iterator[tuple[str, str]]:
    """The name and model file of each flow without a delay, at its published parameters and start."""
    lines = (package / "flows.py").read_text().splitlines()
    scope = {"DynSys": Flow, "DynSysDelay": Flow, "staticjit": staticmethod, "max": operation("max({0}, {1})")}
    scope["np"] = SimpleNamespace(**vars(np) | SWITCHES)
    exec("\n".join(line for line in lines if not line.startswith(("import ", "from "))), scope)
    for name, entry in json.loads((package / "data/chaotic_attractors.json").read_text()).items():
        if entry["delay"]:
            continue
        start = {f"x{index}": value for index, value in enumerate(entry["initial_conditions"], 1)}
        rates = scope[name](entry["parameters"]).rhs(np.array([Symbol(x) for x in start]), Symbol("t"))
        states = "".join(f"{x} = {value}\n" for x, value in start.items())
        equations = "".join(f'{x} = "{tidy(spell(rate))}"\n' for x, rate in zip(start, rates, strict=True))
        yield name, f"[states]\n{states}[equations]\n{equations}"
