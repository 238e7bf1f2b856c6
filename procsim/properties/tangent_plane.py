"""The tangent-plane test of a phase's stability (Michelsen, 1982), on many states at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

_TURNS = 12
_TOLERANCE = 1e-4  # of RT
_SETTLED = 1e-4  # of each mole fraction; the distance to the plane errs by about its square
# A mole fraction whose logarithm is still finite. A cubic can put 1e-40 of an oil in water.
ABSENT = 1e-200

# From rows of T, P and mole fractions: each ln φ, and last a number that is positive for a liquid.
Fugacities: TypeAlias = Callable[[np.ndarray], np.ndarray]


def tangent_plane(of_phase: Fugacities, states: np.ndarray) -> np.ndarray:
    """Each ln(f/P), for rows of T, P and mole fractions."""
    z = np.maximum(states[:, 2:], ABSENT)
    return np.log(z) + of_phase(np.hstack([states[:, :2], z]))[:, :-1]


def would_form(
    of_trial: Fugacities, states: np.ndarray, plane: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each state, whether a liquid lies below its plane, and whether a lighter phase does.

    The search starts from each pure component.
    """
    count = plane.shape[1]
    trial = np.tile(np.eye(count), (len(states), 1))
    states, plane = (np.repeat(part, count, axis=0) for part in (states[:, :2], plane))
    moving = np.arange(len(trial))
    for _ in range(_TURNS):
        last = trial[moving]
        amounts = np.exp(plane[moving] - of_trial(np.hstack([states[moving], last]))[:, :-1])
        trial[moving] = new = amounts / amounts.sum(axis=1, keepdims=True)
        if not len(moving := moving[(np.abs(new - last) > _SETTLED * new).any(axis=1)]):
            break
    found = of_trial(np.hstack([states, trial]))
    distance = (trial * (np.log(trial + 1e-300) + found[:, :-1] - plane)).sum(axis=1)
    is_below, is_dense = (distance < -_TOLERANCE).reshape(-1, count), found[:, -1] > 0
    is_dense = is_dense.reshape(-1, count)
    return (is_below & is_dense).any(axis=1), (is_below & ~is_dense).any(axis=1)
