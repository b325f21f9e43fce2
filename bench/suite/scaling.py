"""How regimap's own cost grows with threads, cells and stiffness."""

import functools

from .machine import cores
from .maps import example
from .report import figure, shares, table
from .rig import Rig, Run, Sweep


def scaling(rig: Rig) -> str:
    base = 0.0625 if rig.quick else 0.25
    threads = (1, 2) if cores() > 1 and not rig.cpu_time else (1,)

    def timed(factor: float, rounds: int) -> list[Run]:
        """The best run for each number of threads. They take turns, so that a slow spell strikes them alike."""
        sweep = example("refuge", base * factor)
        turns = [[rig.ours(sweep, ["outcome"], count) for count in threads] for _ in range(1 if rig.quick else rounds)]
        return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]

    def row(name: str, run: Run, *rest: str) -> list[str]:
        return [name, f"{len(run.answers):,}", figure(run.seconds), *rest]

    rig.warm(example("refuge", 0.01))
    small, large = timed(1, 5), timed(10, 2)
    growth = large[0].seconds / small[0].seconds
    rows = [
        row("One thread", small[0], ""),
        row("One thread", large[0], f"{growth:.2f} times the time"),
    ]
    for one, *others in (small, large):
        for two in others:
            gain = one.seconds / two.seconds
            rows.append(row("Two threads", two, f"{gain:.2f} times as fast"))
    return table(["Run", "Cells", "Seconds", "Ratio"], rows)


def memory(rig: Rig) -> str:
    def sweep(side: int) -> Sweep:
        # Memory does not depend on how long an orbit is, so short ones save minutes.
        short: Sweep = example("refuge") | {"run": {"t_max": 0.01, "stop_early": False}}
        for axis in short["axis"]:
            axis["count"] = side
        # The product hardly compresses, so the file could not be held in memory either.
        return short | {"derived": {"product": "lambda*ratio"}, "output": {"fields": ["final_x", "product"]}}

    rig.warm(sweep(40))
    rows = []
    for side in (1000, 3000 if rig.quick else 10_000):
        finished, megabytes = rig.with_peak_memory(rig.run_command(sweep(side), threads=2))
        sizes = map(figure, (finished.seconds, rig.result.stat().st_size / 1e6, megabytes))
        rows.append([f"{side**2:,}", *sizes])
    return table(["Cells", "Seconds on two threads", "File, MB", "Peak memory, MB"], rows)


def stiffness(rig: Rig) -> str:
    def sweep(epsilon: float, count: int) -> Sweep:
        axis = {"name": "k3", "from": 0.25, "to": 0.45, "count": count}
        return {"model": "trap", "parameters": {"epsilon": epsilon}, "axis": [axis]}

    rig.warm(sweep(0.1, 1000))
    count = 5000 if rig.quick else 20_000
    rows, mild = [], 0.0
    for epsilon in (1, 0.1, 0.01, 0.001):
        run = rig.fastest(functools.partial(rig.ours, sweep(epsilon, count), ["outcome"]))
        mild = mild or run.seconds
        cost = run.seconds / mild
        speed = [figure(run.rate), figure(run.steps / count), figure(cost)]
        rows.append([f"{epsilon:g}", shares(rig.labels("outcome")), shares(rig.labels("attractor")), *speed])
    return table(["ε", "Outcomes", "Attractors", "Cells a second", "Steps a cell", "Relative cost"], rows)
