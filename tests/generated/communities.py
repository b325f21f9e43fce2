"""Smooth systems of species, whose fate follows from their rates of invasion."""

import math

from tests.generated.systems import Answer, Cell, Dice, System, cycle, leading, rest


def transcritical(dice: Dice) -> System:
    def cell() -> Cell:
        m, e = dice.uniform(0.1, 2), dice.uniform(0.2, 2)
        size = m * (1 + dice.offset(0.9))
        growth = e * (size - m)
        coexisting = leading([-m / size, -m], [e * (1 - m / size), 0])
        answer = rest(coexisting) if growth > 0 else rest(max(-1, growth), y=growth)
        return {"K": size, "m": m, "e": e, "x0": dice.spread(0.01, 3), "y0": dice.spread(1e-12, 3)}, answer

    return System({"x": "x*(1 - x/K - y)", "y": "e*y*(x - m)"}, dice.cells(cell), species=["x", "y"])


def competition(dice: Dice) -> System:
    """With equal growth rates, the line through the origin and the saddle parts the two basins."""

    def cell() -> Cell:
        a, b, x = 1 + dice.offset(0.9, 1e-3), 1 + dice.offset(0.9, 1e-3), dice.spread(1e-3, 1)
        lead = dice.offset(0.9, 1e-3)
        y = x * abs((1 - b) / (1 - a)) * (1 + lead) if min(a, b) > 1 else dice.spread(1e-6, 1)
        if max(a, b) < 1:
            answer = rest(-(1 - a) * (1 - b) / (1 - a * b))
        elif a > 1 and (b < 1 or lead > 0):
            answer = rest(1 - a, x=1 - a)
        else:
            answer = rest(1 - b, y=1 - b)
        return {"a": a, "b": b, "x0": x, "y0": y}, answer

    return System({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, dice.cells(cell), species=["x", "y"])


def allee(dice: Dice) -> System:
    def cell() -> Cell:
        least, above = dice.spread(1e-3, 0.5), dice.offset(0.9, 1e-6)
        return {"least": least, "x0": least * (1 + above)}, rest(least - 1) if above > 0 else rest(-least, x=-least)

    return System({"x": "x*(x - least)*(1 - x)"}, dice.cells(cell), species=["x"])


def enrichment(dice: Dice) -> System:
    """Rosenzweig and MacArthur's model, which has one cycle once the prey's level is left of the hump."""

    def cell() -> Cell:
        m = dice.uniform(0.2, 0.7)
        x = m / (1 - m)
        size = dice.choice((x * (1 + dice.offset(0.9)), (1 + 2 * x) * math.exp(dice.offset(2, 1e-3))))
        y, growth = (1 - x / size) * (1 + x), size / (1 + size) - m
        if growth < 0:
            answer = rest(growth, y=growth)
        elif size < 1 + 2 * x:
            answer = rest(leading([x * (y / (1 + x) ** 2 - 1 / size), -m], [y / (1 + x) ** 2, 0]))
        else:
            answer = cycle(math.nan)
        return {"K": size, "m": m, "x0": dice.spread(0.1, 3), "y0": dice.spread(0.01, 3)}, answer

    rates = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - m)"}
    return System(rates, dice.cells(cell), species=["x", "y"])


def lotka_volterra(dice: Dice) -> System:
    def cell() -> Cell:
        values = {"m": dice.spread(0.2, 3), "x0": dice.spread(1e-6, 0.9), "y0": dice.spread(0.1, 5)}
        return values, Answer("neutral_cycle")

    return System({"x": "x*(1 - y)", "y": "m*y*(x - 1)"}, dice.cells(cell), species=["x", "y"])


def epidemic(dice: Dice) -> System:
    """Immunity wanes, and the total stays 1. The recovered vanish with the infected, or as their immunity does."""

    def cell() -> Cell:
        beta, wane, infected = math.exp(dice.offset(2)), dice.spread(0.003, 1), dice.spread(1e-8, 0.3)
        level = (1 - 1 / beta) * wane / (1 + wane)
        slowest = max(beta - 1, -wane)
        endemic = leading([-beta * level, -beta * level], [1, -wane])
        answer = rest(endemic) if beta > 1 else rest(slowest, I=beta - 1, R=slowest)
        return {"beta": beta, "wane": wane, "I0": infected}, answer

    rates = {"S": "wane*R - beta*S*I", "I": "beta*S*I - I", "R": "I - wane*R"}
    return System(rates, dice.cells(cell), {"S": "0.9 - I0", "R": "0.1"}, species=["S", "I", "R"], conserving=True)


def may_leonard(dice: Dice) -> System:
    def cell() -> Cell:
        a, excess = dice.uniform(0.2, 0.7), dice.offset(0.25, 3e-3)
        answer = Answer("heteroclinic") if excess > 0 else rest(excess / (2 * (3 + excess)))
        return {"a": a, "b": 2 - a + excess, "x0": dice.uniform(0.4, 1)}, answer

    rates = {x: f"{x}*(1 - {x} - a*{y} - b*{z})" for x, y, z in ("xyz", "yzx", "zxy")}
    return System(rates, dice.cells(cell), {"y": "0.2", "z": "0.1"}, species=["x", "y", "z"])


def rock_paper_scissors(dice: Dice) -> System:
    """The replicator equation, where a win brings 1 and a loss costs `loss`."""

    def cell() -> Cell:
        excess = dice.choice((0, dice.offset(0.9, 3e-3), dice.offset(0.9, 3e-3)))
        answer = rest(excess / 6) if excess < 0 else Answer("heteroclinic" if excess else "neutral_cycle")
        return {"loss": 1 + excess, "x0": dice.uniform(0.4, 0.8)}, answer

    rates = {x: f"{x}*({y} - loss*{z} - mean)" for x, y, z in ("xyz", "yzx", "zxy")}
    mean = {"mean": "(1 - loss)*(x*y + y*z + z*x)/(x + y + z)"}
    start = {"y": "0.9 - x0", "z": "0.1"}
    return System(rates, dice.cells(cell), start, species=["x", "y", "z"], definitions=mean, conserving=True)


def deep_trough(dice: Dice) -> System:
    """The bad season takes the species down by up to e^-2000; only the mean rate decides its fate."""

    def cell() -> Cell:
        growth, year = dice.offset(near=1e-3), dice.spread(5, 400)
        values = {"g": growth, "year": year, "swing": dice.spread(3, 2000) * math.pi / year, "x0": dice.spread(0.01, 1)}
        return values, cycle(year, -growth) if growth > 0 else rest(growth, x=growth)

    rates = {"x": "x*(g + swing*sin(2*pi*t/year) - x)"}
    return System(rates, dice.cells(cell), species=["x"], forcing_period="year", timed=True)


def weather(system: System, dice: Dice) -> str:
    """A multiple of the rate of x. Its mean is zero on any attractor, since x is bounded and never jumps."""
    strength, _ = system.vary("strength", lambda: dice.spread(0.1, 8))
    return f"{strength}*{system.rate_of('x')}"


def draw_growth(dice: Dice, answer: Answer) -> float:
    """Averages over chaos converge slowly, so its cells keep further from the border."""
    return dice.offset(0.5, 1e-2 if answer.attractor == "aperiodic" else 1e-3)


def with_invader(system: System, dice: Dice) -> System:
    """Adds a species with the mean growth rate g. Where it persists its mean is g, and so its exponent is -g."""
    system.add_state("n", f"n*(g + {weather(system, dice)} - n)", "n0")
    system.species.append("n")
    for values, answer in system.cells:
        growth = draw_growth(dice, answer)
        values.update(g=growth, n0=dice.spread(1e-9, 1))
        answer.add_exponent(-abs(growth))
        if growth < 0:
            answer.extinct["n"] = growth
    return system


def with_two_stages(system: System, dice: Dice) -> System:
    """Adds young and adults, neither a factor of its own equation. Their matrix has the eigenvalues g and -g - 3."""
    shared = weather(system, dice)
    system.add_state("young", f"(g + 2)*(g + 1)*adult + young*({shared} - 2)", "0.1")
    system.add_state("adult", f"young + adult*({shared} - 1 - adult)", "adult0")
    system.species += ["young", "adult"]
    for values, answer in system.cells:
        growth = draw_growth(dice, answer)
        values.update(g=growth, adult0=dice.spread(1e-3, 1))
        answer.add_exponent(growth if growth < 0 else math.nan)
        if growth < 0:
            answer.extinct.update(young=growth, adult=growth)
    return system
