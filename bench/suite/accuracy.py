"""Measured error, and the tolerance that gives a chosen one."""

import sys
from collections.abc import Callable, Sequence

import numpy as np

from .rig import Array

TARGET_ERROR = 2e-8
REFERENCE_TOLERANCE = 1e-16


def error_of(answers: Array, reference: Array) -> float:
    """The 99th percentile over cells of the largest absolute difference. A missing answer is infinitely wrong."""
    with np.errstate(invalid="ignore"):
        differences = np.where(answers == reference, 0, np.abs(answers - reference))
    worst = np.where(np.isnan(differences), np.inf, differences).max(axis=1)
    return float(np.percentile(worst, 99, method="higher"))


def matching_tolerance(error_at: Callable[[float], float]) -> float:
    """The loosest tolerance found whose error is at most the target, looking for one within a tenth of it."""
    meets, misses, tolerance = 0.0, 1e-3, 1e-9
    for attempt in range(12):
        error = error_at(tolerance)
        if error <= TARGET_ERROR:
            meets = tolerance
        else:
            misses = tolerance
        if meets and (0.9 * TARGET_ERROR <= error <= TARGET_ERROR or misses < 1.1 * meets or attempt >= 6):
            return meets
        tolerance *= min(max(0.95 * TARGET_ERROR / max(error, 1e-300), 0.03), 30)
        if not meets < tolerance < misses:
            tolerance = (meets * misses) ** 0.5
        tolerance = max(float(f"{tolerance:.3g}"), 1e-15)
    sys.exit(f"No tolerance reaches an error of {TARGET_ERROR:g}: {misses:g} gives {error:g}.")


def rate_at(error: float, ladder: Sequence[tuple[float, float]]) -> float | None:
    """Interpolates (error, rate) pairs on log scales; None for an error that no run reached."""
    errors, rates = np.log(sorted(ladder)).T
    if np.log(error) < errors[0]:
        return None
    return float(np.exp(np.interp(np.log(error), errors, rates)))
