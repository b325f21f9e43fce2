"""Changes to a system whose effect on every answer is known exactly."""

import math
from collections.abc import Callable

from tests.generated.formulas import rearrange, substitute
from tests.generated.systems import CYCLES, Dice, System

DECADES = 6  # a unit of time or of a state is changed by up to this many, either way


def change_state(system: System, state: str, new: str, old: str, rate: str) -> None:
    """Puts `new`, a formula of the old state, in its place. `old` is the inverse; in `rate`, OLD is the old rate."""
    before = system.fresh(state)
    system.replace(state, before)
    system.definitions[before] = old
    system.rates[state] = substitute(rate, {"OLD": system.rates[state]})
    system.start[state] = substitute(new, {**system.start, "t": "0"})
    for _, reset in system.transitions:
        after = substitute(new, {state: before, **reset})
        if after != substitute(new, {state: before}):
            reset[state] = after


def shear(system: System, dice: Dice) -> None:
    """Adds a function of one state to another, or multiplies a species by a positive one."""
    if system.conserving or not (plain := system.plain_states()):
        return
    y = dice.choice(plain)
    if not (others := [name for name in system.rates if name not in [y, *system.phases]]):
        return
    x, a = dice.choice(others), round(dice.offset(1.5, 0.2), 2)
    if x in system.species:
        if system.bounded:
            gain, slope = f"exp({a}*sin({y}))", f"{a}*cos({y})*{system.rate_of(y)}"
            change_state(system, x, f"{x}*{gain}", f"{x}/{gain}", f"{gain}*OLD + {x}*{slope}")
        return
    if x in system.exact:
        system.exact.append(y)
    shapes = [(f"{a}*{y}", f"{a}"), (f"{a}*{y}^2", f"{2 * a}*{y}"), (f"{a}*sin({y})", f"{a}*cos({y})")]
    shape, slope = dice.choice(shapes) if system.bounded else shapes[0]
    change_state(system, x, f"{x} + {shape}", f"{x} - {shape}", f"OLD + {slope}*{system.rate_of(y)}")


def shift(system: System, dice: Dice) -> None:
    """Moves the origin, as from degrees Celsius to kelvins."""
    if plain := system.plain_states():
        x, by = dice.choice(plain), round(dice.offset(300, 0.1), 2)
        change_state(system, x, f"{x} + {by}", f"{x} - {by}", "OLD")


def total(system: System, dice: Dice) -> None:
    """Adds a pool that loses what a state gains. A term that is zero while their sum holds makes the pool matter.

    Rounding leaves that term a little off zero for ever, so it goes only where the answer can bear that.
    """
    states = [name for name in system.rates if name not in system.phases + system.exact]
    if not states or not system.bounded or system.conserving:
        return
    x = dice.choice(states)
    system.rates[x] += f" + {x if x in system.species else 1}*0.3*({x} + pool - 20)"
    system.add_state("pool", f"-{system.rate_of(x)}", f"20 - ({system.start[x]})")
    for _, reset in system.transitions:
        if x in reset:
            reset["pool"] = f"pool + {x} - ({reset[x]})"


def switch(system: System, dice: Dice) -> None:
    """Adds a lamp that warms up while a state is above some level, and acts on nothing."""
    if states := [name for name in system.rates if name not in system.phases]:
        decay, level = round(dice.spread(0.2, 3), 3), round(dice.uniform(0.05, 0.9), 5)
        system.add_state("lamp", f"if({dice.choice(states)} > {level}, 2, 1) - {decay}*lamp", "0.5")
        for answer in system.answers():
            answer.add_exponent(-decay)


def season(system: System, dice: Dice) -> None:
    """Makes time run fast and slow in turn. Paths and mean rates stay, and a cycle is out of step with the year."""
    if system.timed:
        return
    year, _ = system.vary("year", lambda: dice.spread(2, 30))
    pace = system.define("pace", f"1 + {round(dice.uniform(0.1, 0.9), 2)}*sin(2*pi*t/{year})")
    system.rates = {name: f"{pace}*({rate})" for name, rate in system.rates.items()}
    system.forcing_period, system.timed = year, True
    for answer in system.answers():
        if answer.attractor in CYCLES:
            answer.add_rotation(math.nan)


def tide(system: System, dice: Dice) -> None:
    """Measures a state from an origin that swings, with the phase taken from the time or from a new angle."""
    if system.timed or not system.bounded or not (plain := system.plain_states()):
        return
    if any(answer.attractor == "heteroclinic" for answer in system.answers()):
        return
    x, height = dice.choice(plain), round(dice.spread(0.05, 2), 2)
    year, years = system.vary("year", lambda: dice.spread(2, 30))
    if as_angle := dice.random() < 0.5:
        system.add_state("phase", f"2*pi/{year}", "0")
        system.phases.append("phase")
    else:
        system.forcing_period = year
    phase = "phase" if as_angle else f"2*pi*t/{year}"
    swing = f"{height}*sin({phase})"
    change_state(system, x, f"{x} + {swing}", f"{x} - {swing}", f"OLD + {height}*2*pi/{year}*cos({phase})")
    system.timed = True
    for answer, period in zip(system.answers(), years, strict=True):
        answer.add_rotation(period)
        if as_angle:
            answer.rates["phase"] = 2 * math.pi / period


def counter(system: System, dice: Dice) -> None:
    """Adds a state that only accumulates. The rate of a bounded state that never jumps adds nothing in the mean."""
    reset = {name for _, resets in system.transitions for name in resets}
    states = [name for name in system.rates if name not in reset and name not in system.phases]
    if not states or not system.bounded:
        return
    gain = round(dice.offset(3, 0.3), 2)
    system.add_state("sum", f"{gain} + 0.1*{system.rate_of(dice.choice(states))}", "0")
    system.phases.append("sum")
    for answer in system.answers():
        if answer.attractor != "heteroclinic":
            answer.rates["sum"] = gain


def draw_unit(system: System, dice: Dice) -> tuple[str, list[float]]:
    """A number in the formulas, or a parameter that differs from cell to cell."""

    def draw() -> float:
        return float(f"{dice.spread(10**-DECADES, 10**DECADES):.3g}")

    if dice.random() < 0.5:
        return system.vary("unit", draw)
    unit = draw()
    return repr(unit), [unit] * len(system.cells)


def state_units(system: System, dice: Dice) -> None:
    for x in list(system.rates):
        if dice.random() < 0.7:
            unit, sizes = draw_unit(system, dice)
            change_state(system, x, f"{unit}*{x}", f"{x}/{unit}", f"{unit}*OLD")
            for answer, size in zip(system.answers(), sizes, strict=True):
                if x in answer.rates:
                    answer.rates[x] *= size


def time_unit(system: System, dice: Dice) -> None:
    unit, sizes = draw_unit(system, dice)
    system.replace("t", f"{unit}*t")
    system.rates = {name: f"{unit}*({rate})" for name, rate in system.rates.items()}
    if system.forcing_period:
        system.forcing_period = f"({system.forcing_period})/{unit}"
    for answer, size in zip(system.answers(), sizes, strict=True):
        answer.period /= size
        answer.stability *= size
        answer.extinct = {name: growth * size for name, growth in answer.extinct.items()}
        answer.rates = {name: rate * size for name, rate in answer.rates.items()}


def order(system: System, dice: Dice) -> None:
    system.rates = dict(dice.sample(list(system.rates.items()), len(system.rates)))


def algebra(system: System, dice: Dice) -> None:
    system.rewrite(lambda formula: rearrange(formula, dice))


# In the order in which they are applied, each with its chance.
DISGUISES: list[tuple[Callable[[System, Dice], None], float]] = [
    (switch, 0.15),
    (shear, 0.5),
    (shear, 0.3),
    (season, 0.07),
    (tide, 0.12),
    (total, 0.2),  # after the shears, which would leave something conserved that is not a sum
    (shift, 0.3),
    (counter, 0.1),
    (state_units, 0.6),
    (time_unit, 0.6),
    (order, 0.7),
    (algebra, 0.5),
]


def disguise(system: System, dice: Dice) -> None:
    for change, chance in DISGUISES:
        if dice.random() < chance:
            before = system.model_text()
            change(system, dice)
            if system.model_text() != before:
                system.disguises.append(change.__name__)
