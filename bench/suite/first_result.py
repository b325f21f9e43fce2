"""How long the first orbit of a model takes, from an empty kernel cache."""

import json
import tempfile

import numpy as np
import tomli_w

from .report import figure, table
from .rig import RELEASE, ROOT, Finished, Rig


def _first_orbit(rig: Rig, model: object) -> tuple[Finished, float]:
    with tempfile.TemporaryDirectory(dir=rig.folder) as cache:
        return rig.with_peak_memory([rig.regimap, "simulate", model, "--json"], {"REGIMAP_CACHE": cache})


def built_in(rig: Rig) -> str:
    rows = [
        [f"`{model}`", *(f"{_first_orbit(program, model)[0].seconds:.2f}" for program in (rig, rig.released))]
        for model in sorted(path.stem for path in (ROOT / "models").glob("*.toml"))
    ]
    return table(["Model", "Seconds", f"Release {RELEASE}"], rows)


def _competition(count: int) -> str:
    """Every species competes weakly with every other. The growth rates put the equilibrium where all are 1."""
    random = np.random.default_rng(count)
    matrix = np.round(random.uniform(0.1, 1, (count, count)) / count, 6) + np.eye(count)
    names = [f"x{i}" for i in range(count)]

    def rate(i: int) -> str:
        losses = " - ".join(f"{weight:.6f}*{name}" for weight, name in zip(matrix[i], names, strict=True))
        return f"{names[i]}*({matrix[i].sum():.6f} - {losses})"

    states = dict(zip(names, random.uniform(0.1, 2, count).tolist(), strict=True))
    return tomli_w.dumps({"species": names, "states": states, "equations": {names[i]: rate(i) for i in range(count)}})


def many_states(rig: Rig) -> str:
    rows = []
    for count in (25, 50, 100, 200):
        path = rig.folder / "competition.toml"
        path.write_text(_competition(count))
        finished, megabytes = _first_orbit(rig, path)
        rows.append([str(count), json.loads(finished.out)["attractor"], figure(finished.seconds), figure(megabytes)])
    return table(["Species", "Attractor", "Seconds", "Peak memory, MB"], rows)
