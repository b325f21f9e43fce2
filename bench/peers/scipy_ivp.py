"""The SciPy peer for the trap model, with DOP853. Usage: scipy_ivp.py TOLERANCE T_END IN OUT."""

import json
import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp


def rates(_t: float, state: NDArray[np.float64], k3: float, epsilon: float) -> list[float]:
    x, y, z = state.tolist()
    scaled = epsilon * y
    return [
        x * (1 - 2 * x * (x - 1) - scaled - z),
        y * (1.8 - x - 3 * scaled * (scaled - 0.2) - z / epsilon),
        z * (x + y - k3),
    ]


def main() -> None:
    tolerance, t_end = map(float, sys.argv[1:3])
    cells = np.fromfile(sys.argv[3]).reshape(-1, 2).tolist()
    start = time.process_time()
    orbits = [
        solve_ivp(rates, (0, t_end), [0.5] * 3, "DOP853", args=cell, rtol=tolerance, atol=tolerance) for cell in cells
    ]
    seconds = time.process_time() - start
    np.array([orbit.y[:, -1] for orbit in orbits]).tofile(sys.argv[4])
    print(json.dumps({"steps": sum(len(orbit.t) - 1 for orbit in orbits), "loop_seconds": seconds}))


if __name__ == "__main__":
    main()
