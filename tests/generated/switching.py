"""Systems that slide, jump or stick."""

import math

from tests.generated.normal_forms import TURN, circle, on_circle, rotor
from tests.generated.systems import Answer, Cell, Dice, System, cycle, rest


def harvested_patch(dice: Dice) -> tuple[float, float, float]:
    """A threshold, an effort, and the exponent of logistic growth under them, which is -inf on the threshold."""
    effort = dice.uniform(0.2, 0.7)
    limit = dice.choice((1, 1 - effort)) + dice.offset(0.25)
    return limit, effort, -1 if limit > 1 else effort - 1 if limit < 1 - effort else -math.inf


def thresholds(dice: Dice, names: list[str]) -> System:
    """Independent stocks, each fished only above its own threshold, and an index that follows their sum."""

    def cell() -> Cell:
        values = {"k": dice.spread(0.1, 3)}
        exponents = [-values["k"]]
        for x in names:
            values[f"limit_{x}"], values[f"effort_{x}"], exponent = harvested_patch(dice)
            values[f"{x}0"] = dice.spread(0.01, 2)
            exponents.append(exponent)
        return values, Answer("pseudo_equilibrium" if -math.inf in exponents else "equilibrium", max(exponents))

    rates = {x: f"{x}*(1 - {x}) - if({x} > limit_{x}, effort_{x}*{x}, 0)" for x in names}
    return System({**rates, "index": f"k*({' + '.join(names)} - index)"}, dice.cells(cell), {"index": "0"}, list(names))


def sliding_rest(dice: Dice) -> System:
    return thresholds(dice, ["x"])


def several_thresholds(dice: Dice) -> System:
    return thresholds(dice, ["x", "y", "z", "u", "v"][: dice.randint(2, 5)])


def sliding_circle(dice: Dice) -> System:
    """A brake acts outside the unit circle and speeds up the turning, so the period shows Filippov's weight."""

    def cell() -> Cell:
        brake, w = dice.uniform(0.5, 2), dice.spread(0.5, 3)
        mu = 1 + dice.choice((0, brake)) + dice.offset(0.4)
        weight = min(max((mu - 1) / brake, 0), 1)
        stability = -math.inf if 0 < weight < 1 else -2 * (mu - brake * weight)
        values = {"mu": mu, "brake": brake, "w": w, **on_circle(dice, dice.spread(0.1, 2))}
        return values, cycle(TURN / (w + weight), stability)

    outside = {"outside": "if(x^2 + y^2 > 1, 1, 0)"}
    return System(rotor("mu - x^2 - y^2 - brake*outside", "w + outside"), dice.cells(cell), definitions=outside)


def stick_slip(dice: Dice) -> System:
    """A growing spiral meets the wall x = 1, slides along it, and leaves it at y = mu."""

    def period(mu: float) -> float:
        def point(t: float) -> complex:
            return complex(1, mu) * complex(math.cos(t), math.sin(t)) * math.exp(mu * t)

        early, late = math.pi, TURN
        for _ in range(60):
            middle = (early + late) / 2
            early, late = (middle, late) if point(middle).real < 1 else (early, middle)
        return late + math.log((1 + mu * mu) / (1 + mu * point(late).imag)) / mu

    def cell() -> Cell:
        mu = dice.offset(0.15, 1e-3)
        answer = cycle(period(mu), -math.inf) if mu > 0 else rest(mu)
        return {"mu": mu, **on_circle(dice, dice.uniform(0.1, 0.9))}, answer

    return System({"x": "mu*x - y - if(x > 1, 5, 0)", "y": "x + mu*y"}, dice.cells(cell))


def two_relays(dice: Dice) -> System:
    """A cycle shakes two relays, which hold their states at zero for all of each lap or for parts of it."""
    system = circle(dice)
    system.add_state("u", "shake_u*x - sign(u)", "0.7")
    system.add_state("v", "shake_v*(x + y)/sqrt(2) - sign(v)", "-0.4")
    for values, _ in system.cells:
        values.update(shake_u=1 + dice.offset(0.5, 1e-3), shake_v=1 + dice.offset(0.5, 1e-3))
    return system


def dry_friction(dice: Dice) -> System:
    """Each swing is shorter by twice the friction, until the spring cannot move the block."""

    def cell() -> Cell:
        return {"friction": dice.spread(0.01, 1), "x0": dice.uniform(-3, 3)}, Answer("pseudo_equilibrium")

    return System({"x": "v", "v": "-x - friction*sign(v)"}, dice.cells(cell), {"v": "0.5"}, timed=True, exact=["x"])


def every(system: System, dice: Dice, reset: dict[str, str]) -> System:
    """Makes the reset happen at intervals T, by a clock or by the time itself."""
    system.timed = True
    if dice.random() < 0.5:
        system.add_state("clock", "1", "0")
        system.phases.append("clock")
        system.transitions.append(("clock > T", {**reset, "clock": "0"}))
    else:
        system.forcing_period = "T"
        system.transitions.append(("mod(t, T) == 0", reset))
    return system


def pulse_harvest(dice: Dice) -> System:
    """A seasonal follower keeps the attractor a cycle whether or not the stock survives."""

    def cell() -> Cell:
        interval, growth = dice.spread(0.3, 10), dice.offset(0.9)
        answer = cycle(interval, max(-abs(growth), -2))
        answer.extinct = {"x": growth} if growth < 0 else {}
        return {"T": interval, "kept": math.exp((growth - 1) * interval), "x0": dice.spread(1e-3, 2)}, answer

    system = System({"x": "x*(1 - x)", "y": "-2*y"}, dice.cells(cell), {"y": "0"}, species=["x"])
    return every(system, dice, {"x": "kept*x", "y": "y + 1"})


def logistic_map(dice: Dice) -> System:
    """Decay between the impulses is part of the map, whose first doubling is at 3."""

    def cell() -> Cell:
        interval, r = dice.spread(0.3, 2), 3 + dice.offset(0.44)
        laps, multiplier = (1, 2 - r) if r < 3 else (2, 4 + 2 * r - r * r)
        answer = cycle(laps * interval, math.log(abs(multiplier)) / (laps * interval))
        return {"T": interval, "r": r, "x0": dice.uniform(0.1, 0.9)}, answer

    return every(System({"x": "-x"}, dice.cells(cell)), dice, {"x": "r*exp(T)*x*(1 - x)"})


def tent_map(dice: Dice) -> System:
    """Chaos, weak or strong, whose exponent is the logarithm of the slope."""

    def cell() -> Cell:
        interval, slope = dice.spread(0.3, 2), 1 + dice.offset(0.9, 0.1)
        exponent = math.log(slope) / interval
        answer = Answer("aperiodic", exponent) if slope > 1 else cycle(interval, exponent)
        return {"T": interval, "slope": slope, "x0": dice.uniform(0.1, 0.9)}, answer

    return every(System({"x": "-x"}, dice.cells(cell)), dice, {"x": "exp(T)*(1 - slope*abs(x))"})


def integrate_and_fire(dice: Dice) -> System:
    def cell() -> Cell:
        drive, k = 1 + dice.offset(0.9, 1e-6), dice.spread(0.1, 3)
        answer = cycle(math.log(drive / (drive - 1)), -k) if drive > 1 else rest(max(-1, -k))
        return {"drive": drive, "k": k, "x0": dice.uniform(-1, 0.9)}, answer

    rates = {"x": "drive - x", "y": "k*(x - y)"}
    return System(rates, dice.cells(cell), {"y": "0"}, transitions=[("x > 1", {"x": "0"})])


def with_ball(system: System, force: str) -> System:
    system.add_state("h", "v", "0.5")
    system.add_state("v", force, "0")
    system.transitions.append(("h < 0", {"v": "-bounce*v"}))
    system.exact.append("h")
    system.timed = True
    return system


def ball_at_rest(dice: Dice) -> System:
    """The ball comes to rest in a finite time. A species, which it does not affect, must still meet its own fate."""

    def cell() -> Cell:
        growth = dice.offset(near=1e-3)
        answer = Answer("pseudo_equilibrium", extinct={"n": growth} if growth < 0 else {})
        return {"g": growth, "bounce": dice.uniform(0.05, 0.95), "n0": dice.spread(1e-3, 1)}, answer

    return with_ball(System({"n": "n*(g - n)"}, dice.cells(cell), species=["n"]), "-1")


def ball_on_cycle(dice: Dice) -> System:
    """Above a lift of 1 the ball takes off once a lap, and has bounced to rest again well before the next."""
    system = circle(dice)
    for values, answer in system.cells:
        values.update(lift=1 + dice.offset(0.3, 1e-3), bounce=dice.uniform(0.05, 0.4))
        answer.stability = math.nan
    return with_ball(system, "lift*x - 1")
