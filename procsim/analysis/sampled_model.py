"""A linear model as a digital controller sees it: sampled, scaled, and with few states."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..engine.delayed import Delayed

# A dead time is kept on a grid that is finer than the period, as far as so many values allow.
_FINEST, _MOST_VALUES = 16, 320
_NEGLIGIBLE = 1e-7  # a state whose Hankel singular value is below this is dropped
_MOST_DOUBLINGS, _FADED = 40, 1e-12
_SWEEPS = 20  # of rows and columns in turn. Triangular gains would be scaled apart without end


class SampledModel(NamedTuple):
    """x⁺ = A·x + B·u and y = C·x, with u held over each period, and y read just before it moves."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray

    def step_responses(self, count: int) -> np.ndarray:
        """By sample, from the first after the step, by output and by input."""
        found, x = [], self.B
        for _ in range(count):
            found.append(self.C @ x)
            x = self.A @ x + self.B
        return np.array(found)


def _links(system: Delayed) -> np.ndarray:
    """How strongly the states and channels act on each other. The last node stands for the ends."""
    (p, m), n, sizes = system.shape, system.states, np.abs(system.matrix)
    sizes = np.vstack([np.delete(sizes, np.s_[n : n + p], 0), sizes[n : n + p].sum(0)])
    sizes = np.column_stack([np.delete(sizes, np.s_[n : n + m], 1), sizes[:, n : n + m].sum(1)])
    np.fill_diagonal(sizes, 0.0)
    return sizes


def between_ends(system: Delayed) -> Delayed:
    """Without the states and the dead times that no input moves, or that move no output."""
    from scipy.sparse.csgraph import connected_components

    (p, m), n = system.shape, system.states
    labels = connected_components(_links(system) > 0, connection="strong")[1]
    kept = np.flatnonzero(labels[:-1] == labels[-1])
    return system.part(kept[kept < n], np.arange(p), np.arange(m), kept[kept >= n] - n)


def scaled(system: Delayed, outputs: np.ndarray, inputs: np.ndarray) -> Delayed:
    """For signals in units of these sizes, with states and channels that are alike in size."""
    from scipy.linalg import matrix_balance

    def rescaled(system: Delayed, inner: np.ndarray, y: np.ndarray, u: np.ndarray) -> Delayed:
        rows, columns = (np.insert(inner, system.states, ends) for ends in (y, u))
        return Delayed(system.matrix * columns / rows[:, None], system.states, system.lags)

    system = rescaled(system, np.ones(system.states + len(system.lags)), outputs, inputs)
    sizes = matrix_balance(_links(system), permute=False, separate=True)[1][0]
    return rescaled(system, sizes[:-1] / sizes[-1], np.ones(len(outputs)), np.ones(len(inputs)))


def sampled(system: Delayed, period: float) -> SampledModel:
    """Exact with no dead time. With some, gains are exact, and errors of the grid's second order.

    Each channel remembers the mean of its signal over each recent part of a period. So a dead time
    may be any length, and may lie in a loop. The state is x, those means, and the last input.
    """
    from scipy.linalg import expm

    (A, B, C, D), (p, m), n, q = system.blocks, system.shape, system.states, len(system.lags)
    parts = int(np.clip(_MOST_VALUES * period / system.lags.sum(), 1, _FINEST)) if q else 1
    lags = system.lags * parts / period
    firsts = n + np.concatenate([[0], np.cumsum(np.floor(lags + 0.5) + 1)]).astype(int)
    size = firsts[-1] + m

    def looking_back(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each mean of so many parts ago, from the state and from the mean now being formed."""
        stored, present = np.zeros((q, size)), np.zeros(q)
        for channel, (whole, share) in enumerate(zip(*np.divmod(steps, 1))):
            for back, weight in ((int(whole), 1 - share), (int(whole) + 1, share)):
                if back:
                    stored[channel, firsts[channel] + back - 1] = weight
                else:
                    present[channel] = weight
        return stored, present

    # Over one part, with u and w held: the new x and the mean of z, from (x, u, w).
    rates = np.zeros((n + m + 2 * q,) * 2)
    rates[:n, : n + m + q] = np.hstack([A, B]) * period / parts
    rates[n + m + q :, : n + m + q] = np.hstack([C[p:], D[p:]])
    after = expm(rates)[:, : n + m + q]
    new_x, mean_z = after[:n], after[n + m + q :]

    x_and_u = np.eye(size)[np.r_[:n, size - m : size]]
    stored, present = looking_back(lags)
    at_once = present[:, None] * mean_z
    w = np.linalg.solve(np.eye(q) - at_once[:, n + m :], stored + at_once[:, : n + m] @ x_and_u)
    held = np.vstack([x_and_u, w])
    step = np.eye(size, k=-1)  # each mean grows older
    step[:n], step[firsts[:-1]], step[-m:] = new_x @ held, mean_z @ held, x_and_u[n:]
    whole = np.linalg.matrix_power(step, parts)
    moved, whole[:, -m:] = whole[:, -m:].copy(), 0.0
    # A mean is the value at the middle of its part.
    read = np.vstack([x_and_u, looking_back(np.maximum(lags + 0.5, 1))[0]])
    return SampledModel(whole, moved, np.hstack([C[:p], D[:p]]) @ read)


def reduced(model: SampledModel, horizon: int) -> SampledModel:
    """By balanced truncation. The far future is discounted, so the model need not be stable."""
    A, B, C = model
    growth = max(np.abs(np.linalg.eigvals(A)).max(), 1.0) * (1 + 0.5 / horizon)
    reach, sight = _gramian_root(A / growth, B), _gramian_root(A.T / growth, C.T)
    left, values, right = np.linalg.svd(sight.T @ reach, full_matrices=False)
    kept = values > _NEGLIGIBLE
    into = (sight @ left[:, kept] / np.sqrt(values[kept])).T
    back = reach @ right[kept].T / np.sqrt(values[kept])
    return SampledModel(into @ A @ back, into @ B, C @ back)


def _gramian_root(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Z with Z·Zᵀ = Σ Aᵏ·B·Bᵀ·Aᵏᵀ, by doubling the number of terms (Smith's squared iteration)."""
    root = B
    for _ in range(_MOST_DOUBLINGS):
        later = A @ root
        if np.linalg.norm(later) <= _FADED * np.linalg.norm(root):
            break
        root, A = np.hstack([root, later]), A @ A
        if root.shape[1] > len(root):
            root = np.asarray(np.linalg.qr(root.T, mode="r")).T
    return root


def equilibrated(gains: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sizes of the outputs and the inputs in which each row of the gains has length 1, and all
    columns one length. So they do not depend on units. `inputs` are first guesses.
    """
    first, (p, m) = inputs, gains.shape
    for _ in range(_SWEEPS):
        outputs = np.linalg.norm(gains * inputs, axis=1)
        inputs = math.sqrt(p / m) / np.linalg.norm(gains / outputs[:, None], axis=0)
    inputs = inputs / (inputs / first).max()
    return np.linalg.norm(gains * inputs, axis=1), inputs
