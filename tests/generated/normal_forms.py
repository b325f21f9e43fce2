"""Smooth systems without species. Most are normal forms, solved in polar coordinates."""

import math

from tests.generated.systems import Answer, Cell, Dice, System, cycle, rest

TURN = 2 * math.pi
LORENZ_EXPONENT = 0.9056  # at the classical parameters, the commonly quoted value


def rotor(growth: str, speed: str, x: str = "x", y: str = "y") -> dict[str, str]:
    """The radius grows at the relative rate `growth`, and the angle turns at `speed`."""
    return {x: f"{x}*({growth}) - {y}*({speed})", y: f"{y}*({growth}) + {x}*({speed})"}


def on_circle(dice: Dice, radius: float) -> dict[str, float]:
    angle = dice.uniform(0, TURN)
    return {"x0": radius * math.cos(angle), "y0": radius * math.sin(angle)}


def hopf(dice: Dice) -> System:
    def cell() -> Cell:
        mu, w, b = dice.offset(), dice.spread(0.5, 3), dice.uniform(-0.4, 1)
        answer = cycle(TURN / (w + b * mu), -2 * mu) if mu > 0 else rest(mu)
        return {"mu": mu, "w": w, "b": b, **on_circle(dice, dice.spread(1e-3, 2))}, answer

    return System(rotor("mu - r2", "w + b*r2"), dice.cells(cell), definitions={"r2": "x^2 + y^2"})


def circle(dice: Dice) -> System:
    """A cycle far from any border, for other families to build on."""

    def cell() -> Cell:
        k, w = dice.spread(0.2, 2), dice.spread(0.5, 2)
        return {"k": k, "w": w, **on_circle(dice, dice.uniform(0.3, 1))}, cycle(TURN / w, -2 * k)

    return System(rotor("k*(1 - x^2 - y^2)", "w"), dice.cells(cell))


def focus(dice: Dice) -> System:
    def cell() -> Cell:
        k = dice.spread(0.02, 2)
        return {"k": k, "w": dice.spread(0.5, 2), **on_circle(dice, 1)}, rest(-k)

    return System(rotor("-k", "w"), dice.cells(cell))


def subcritical_hopf(dice: Dice) -> System:
    """Beyond the repelling cycle, the radius is infinite in a finite time."""

    def cell() -> Cell:
        mu, beyond = dice.offset(near=1e-3), dice.offset(0.9)
        values = {"mu": mu, "w": dice.spread(0.5, 3), **on_circle(dice, math.sqrt(abs(mu)) * (1 + beyond))}
        return values, rest(mu) if mu < 0 and beyond < 0 else Answer("unbounded")

    return System(rotor("mu + x^2 + y^2", "w"), dice.cells(cell), bounded=False)


def bautin(dice: Dice) -> System:
    """Two cycles meet and vanish at mu = -b^2/4, and leave a ghost."""

    def cell() -> Cell:
        b, w = dice.uniform(0.5, 2), dice.spread(0.5, 3)
        mu = dice.choice((0, -b * b / 4)) + dice.offset(0.5)
        gap = math.sqrt(max(b * b + 4 * mu, 0))
        inner, outer = (b - gap) / 2, (b + gap) / 2
        square = inner * (1 + dice.offset(0.9, 1e-3)) if inner > 0 else dice.spread(1e-4, 3)
        answer = cycle(TURN / w, -2 * outer * gap) if gap > 0 and square > inner else rest(mu)
        return {"mu": mu, "b": b, "w": w, **on_circle(dice, math.sqrt(square))}, answer

    return System(rotor("mu + b*r2 - r2^2", "w"), dice.cells(cell), definitions={"r2": "x^2 + y^2"})


def fold(dice: Dice) -> System:
    """What misses the pair of rest points near 0 ends at -3."""

    def cell() -> Cell:
        mu, k = dice.offset(near=1e-6), dice.spread(0.1, 30)
        root = math.sqrt(abs(mu))
        x = dice.choice((dice.uniform(-1, 2), -root * (1 + dice.offset(0.5))))
        slope = -2 * root * (root + 3) if mu > 0 and x > -root else mu - 9
        return {"mu": mu, "k": k, "x0": x}, rest(max(slope, -k))

    return System({"x": "(mu - x^2)*(x + 3)", "y": "k*(x^2 - y)"}, dice.cells(cell), {"y": "1"})


def pitchfork(dice: Dice) -> System:
    """The input dies away, and cannot hold the orbit at the repelling origin since it pushes it outwards."""

    def cell() -> Cell:
        mu = dice.offset()
        values = {"mu": mu, "push": dice.spread(0.01, 3), "fade": dice.spread(0.01, 3), "x0": dice.spread(1e-6, 2)}
        return values, rest(-2 * mu if mu > 0 else mu)

    pulse = dice.choice(("exp(-fade*t)", "if(fade*t < 1, 1, 0)", "exp(-(fade*t - 3)^2)"))
    return System({"x": f"mu*x - x^3 + push*{pulse}"}, dice.cells(cell), timed=True)


def period_doubling(dice: Dice) -> System:
    """In a frame that makes half a turn for each lap of (x, y), the pair (u, v) undergoes a pitchfork."""
    system = circle(dice)
    system.add_state("u", "u*(mu - q)/2 - v*w/2 + (mu + q)/2*(x*u + y*v) - u*(u^2 + v^2)", "0.3")
    system.add_state("v", "v*(mu - q)/2 + u*w/2 + (mu + q)/2*(y*u - x*v) - v*(u^2 + v^2)", "0.1")
    for values, answer in system.cells:
        mu, q = dice.offset(0.4), dice.uniform(0.5, 2)
        values.update(mu=mu, q=q)
        answer.add_exponent(max(-2 * mu, -q - mu) if mu > 0 else mu)
        answer.period *= 2 if mu > 0 else 1
    return system


def with_oscillator(system: System, dice: Dice, lowest: float = -1) -> System:
    """The product with a Hopf normal form, whose parameter is at least `lowest`."""
    for name, rate in rotor("nu - p^2 - s^2", "speed", "p", "s").items():
        system.add_state(name, rate, "0.4")
    for values, answer in system.cells:
        nu = dice.offset(near=1e-3) if lowest < 0 else dice.spread(lowest, 1)
        values.update(nu=nu, speed=dice.spread(0.5, 3))
        answer.add_exponent(-2 * nu if nu > 0 else nu)
        if nu > 0:
            answer.add_rotation(TURN / values["speed"])
    return system


def neimark_sacker(dice: Dice) -> System:
    return with_oscillator(circle(dice), dice)


def torus(dice: Dice) -> System:
    return with_oscillator(circle(dice), dice, lowest=0.2)


def fold_hopf(dice: Dice) -> System:
    return with_oscillator(fold(dice), dice)


def phase_locking(dice: Dice) -> System:
    """The difference of the two angles obeys Adler's equation."""

    def cell() -> Cell:
        w, pull = dice.spread(1, 3), dice.uniform(0.1, 0.4)
        detuning = pull * (1 + dice.offset(0.9, 1e-3))
        beat = math.sqrt(abs(detuning**2 - pull**2))
        answer = cycle(TURN / w, -beat) if detuning < pull else Answer("quasiperiodic")
        answer.rates = {"a": w, "b": w if detuning < pull else w + beat}
        return {"w": w, "pull": pull, "detuning": detuning, "b0": dice.uniform(0, TURN)}, answer

    rates = {"a": "w", "b": "w + detuning + pull*sin(a - b)"}
    return System(rates, dice.cells(cell), {"a": "0"}, phases=["a", "b"], timed=True)


def saddle_node_on_circle(dice: Dice) -> System:
    def cell() -> Cell:
        drive, k = 1 + dice.offset(0.9), dice.spread(0.1, 3)
        speed = math.sqrt(abs(drive**2 - 1))
        answer = Answer("limit_cycle", -k, TURN / speed, rates={"a": speed}) if drive > 1 else rest(max(-speed, -k))
        return {"drive": drive, "k": k, "a0": dice.uniform(0, TURN)}, answer

    return System({"a": "drive - sin(a)", "y": "k*(cos(a) - y)"}, dice.cells(cell), {"y": "0"}, phases=["a"])


def centre(dice: Dice) -> System:
    """Duffing's oscillator without damping, or with very little. The period is a complete elliptic integral."""

    def cell() -> Cell:
        reach, damping = dice.spread(0.01, 3), dice.choice((0, 0, dice.spread(1e-4, 0.1)))
        high, low = math.sqrt(1 + reach**2), math.sqrt(1 + reach**2 / 2)
        for _ in range(6):  # their arithmetic-geometric mean
            high, low = (high + low) / 2, math.sqrt(high * low)
        answer = rest(-damping / 2) if damping else Answer("neutral_cycle", period=TURN / high)
        return {"damping": damping, "x0": reach}, answer

    return System({"x": "y", "y": "-x - x^3 - damping*y"}, dice.cells(cell), {"y": "0"})


def escape(dice: Dice) -> System:
    """Growth as a power of time, exponential or explosive, which a very distant ceiling may end."""
    power = dice.choice((-1, 0.5, 1, 1.5, 2))

    def cell() -> Cell:
        crowding = dice.choice((0, dice.spread(1e-12 if power > 0 else 1e-4, 1)))
        answer = rest(-(crowding ** (1 - power))) if crowding else Answer("unbounded")
        return {"crowding": crowding, "x0": dice.spread(0.1, 10)}, answer

    return System({"x": f"x^{power}*(1 - crowding*x)"}, dice.cells(cell), bounded=False)


def spiral_escape(dice: Dice) -> System:
    def cell() -> Cell:
        mu = dice.offset(near=1e-3)
        return {"mu": mu, "w": dice.spread(0.5, 3), **on_circle(dice, 1)}, rest(mu) if mu < 0 else Answer("unbounded")

    return System(rotor("mu", "w"), dice.cells(cell), bounded=False)


def lorenz(dice: Dice) -> System:
    def cell() -> Cell:
        return {"x0": dice.uniform(0.1, 1), "y0": dice.uniform(0.1, 1)}, Answer("aperiodic", LORENZ_EXPONENT)

    rates = {"x": "10*(y - x)", "y": "x*(28 - 10*z) - y", "z": "10*x*y - 8/3*z"}  # in tens, to be of order one
    return System(rates, dice.cells(cell), {"z": "2"})


def with_fast_copy(system: System, dice: Dice) -> System:
    """Makes a system stiff. The gap between x and its copy acts on x, and decays at exactly the rate `fast`."""
    system.rates["x"] += " + 0.2*x*(copy - x)"
    system.add_state("copy", f"{system.rate_of('x')} - fast*(copy - x)", system.start["x"])
    for values, answer in system.cells:
        values["fast"] = dice.spread(1e3, 1e7)
        answer.add_exponent(-values["fast"])
    return system


def relaxation(dice: Dice) -> System:
    """Van der Pol's oscillator. Dorodnitsyn's series gives the period to better than 1e-5 from mu = 200."""

    def cell() -> Cell:
        mu = dice.spread(200, 1e4)
        period = (3 - 2 * math.log(2)) * mu + 7.01432 / mu ** (1 / 3) - (2 / 3 * math.log(mu) + 1.3232) / mu
        return {"mu": mu, "x0": dice.uniform(0.1, 2)}, cycle(period)

    return System({"x": "mu*(x - x^3/3 - y)", "y": "x/mu"}, dice.cells(cell), {"y": "0"}, timed=True)
