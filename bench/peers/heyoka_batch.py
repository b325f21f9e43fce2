"""The heyoka peer for the trap model, in batch mode. Usage: heyoka_batch.py TOLERANCE T_END IN OUT."""

import json
import sys
import time

import heyoka
import numpy as np
from numpy.typing import NDArray

#: Faster than 4, 8 or 32 with AVX-512: two vectors are in flight.
BATCH = 16


def make_integrator(tolerance: float) -> "heyoka.taylor_adaptive_batch_dbl":
    x, y, z = heyoka.make_vars("x", "y", "z")
    k3, epsilon, per_epsilon = (heyoka.par[i] for i in range(3))
    scaled = epsilon * y
    equations = [
        (x, x * (1.0 - 2.0 * x * (x - 1.0) - scaled - z)),
        (y, y * (1.8 - x - 3.0 * scaled * (scaled - 0.2) - z * per_epsilon)),
        (z, z * (x + y - k3)),
    ]
    start = np.full((3, BATCH), 0.5)
    return heyoka.taylor_adaptive_batch(equations, start, tol=tolerance, fast_math=True, force_avx512=True)


def sweep(
    integrator: "heyoka.taylor_adaptive_batch_dbl", batches: NDArray[np.float64], t_end: float
) -> tuple[NDArray[np.float64], int, float]:
    """Returns the final states, the number of steps and the CPU time of the loop."""
    finals = np.empty_like(batches)
    state, parameters = integrator.state, integrator.pars
    steps = 0
    start = time.process_time()
    for index, batch in enumerate(batches):
        state[:] = 0.5
        parameters[:] = batch
        integrator.set_time(0.0)
        integrator.propagate_until(t_end)
        finals[index] = state
        steps += sum(lane[3] for lane in integrator.propagate_res)
    return finals, steps, time.process_time() - start


def main() -> None:
    tolerance, t_end = map(float, sys.argv[1:3])
    cells = np.fromfile(sys.argv[3]).reshape(-1, 2)
    padded = np.pad(np.column_stack([cells, 1 / cells[:, 1]]), ((0, -len(cells) % BATCH), (0, 0)), mode="edge")
    batches = padded.reshape(-1, BATCH, 3).transpose(0, 2, 1).copy()
    integrator = make_integrator(tolerance)
    finals, steps, seconds = sweep(integrator, batches, t_end)
    finals.transpose(0, 2, 1).reshape(-1, 3)[: len(cells)].tofile(sys.argv[4])
    # The same loop with nowhere to go costs what Python adds to each batch.
    few = batches[:200]
    overhead = sweep(integrator, few, 0.0)[2] * len(batches) / len(few)
    print(json.dumps({"steps": steps, "loop_seconds": seconds, "python_seconds": overhead}))


if __name__ == "__main__":
    main()
