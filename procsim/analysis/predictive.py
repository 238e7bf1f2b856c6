"""Linear predictive control, on arrays of scaled signals.

The model is taken in changes from one sample to the next, with the outputs among its states:

    Δx⁺ = A·Δx + B·(Δu + known)        y⁺ = y + C·Δx⁺

`known` are the changes that others have just made to the inputs, measured disturbances among them.
A constant disturbance drops out of this form, so at rest there is no offset, whatever the plant.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .quadratic import LeastDistance
from .sampled_model import SampledModel

# The filter takes unknown steps to come at the inputs, and with this share of that variance at
# the outputs.
_AT_OUTPUTS = 0.1
# Passing a limit on an output costs so many times an equal error: in the plan, and at rest.
_PENALTY, _PENALTY_AT_REST = 1e4, 1e6
# For each sample after the horizon. It keeps the cost of an error that no input can remove finite.
_DISCOUNT = 1 - 1e-6
_SLIGHT = 1e-4  # the weight at rest of a change of input, which decides only between equals


class Limited(NamedTuple):
    """The places of the inputs and outputs that have a range, and of inputs with a largest move."""

    inputs: tuple[int, ...]
    moves: tuple[int, ...]
    outputs: tuple[int, ...]


class Room(NamedTuple):
    """How far the inputs may go from where they are, and the outputs from their set points."""

    down: np.ndarray
    up: np.ndarray
    move: np.ndarray
    below: np.ndarray
    above: np.ndarray


def in_changes(model: SampledModel) -> tuple[np.ndarray, np.ndarray]:
    """F and G of z⁺ = F·z + G·Δu, for z = (Δx, y)."""
    A, B, C = model
    F = np.block([[A, np.zeros(C.T.shape)], [C @ A, np.eye(len(C))]])
    return F, np.vstack([B, C @ B])


class Filter:
    """The steady Kalman filter of z. The more `noise` it expects in readings, the slower it is."""

    def __init__(self, model: SampledModel, count: int, noise: float) -> None:
        """The first so many inputs are those that the controller moves."""
        from scipy.linalg import solve_discrete_are

        self.F, self.G = F, G = in_changes(model)
        H, variance = np.eye(len(F))[len(model.A) :], noise**2 * np.eye(len(model.C))
        steps = G[:, :count] @ G[:, :count].T + _AT_OUTPUTS * H.T @ H
        P = solve_discrete_are(F.T * _DISCOUNT, H.T, steps, variance)
        self._gain = np.linalg.solve(H @ P @ H.T + variance, H @ P).T

    def at_rest(self, y: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(len(self.F) - len(y)), y])

    def corrected(self, z: np.ndarray, y: np.ndarray) -> np.ndarray:
        return z + self._gain @ (y - z[-len(y) :])

    def predicted(self, z: np.ndarray, changes: np.ndarray) -> np.ndarray:
        return self.F @ z + self.G @ changes


class Planner:
    """Minimises Σ weights·error² + move_weights·Δu² within the limits.

    With `free` moves, the inputs are held after those, and the sum ends with the horizon. With
    None, all are free, and the sum goes on for ever, with no limits beyond the horizon.

    Riccati's recursion gives the best moves with no limits, Δu = −K·state. The unknowns v are the
    departures from those, scaled so that they cost |v|². That keeps the program well conditioned
    for an unstable plant, and leaves nothing to solve while no limit is reached.
    """

    def __init__(
        self,
        model: SampledModel,
        weights: np.ndarray,
        move_weights: np.ndarray,
        horizon: int,
        free: int | None,
        limited: Limited,
    ) -> None:
        from scipy.linalg import block_diag, solve_discrete_are

        n, (p, m), count = len(model.A), (len(weights), len(move_weights)), free or horizon
        F, G = in_changes(model)
        known = G.shape[1]
        # The state is (Δx, y − set point, known).
        F = np.vstack([np.hstack([F, G]), np.zeros((known, n + p + known))])
        G = np.vstack([G[:, :m], np.zeros((known, m))])
        Q, R = np.diag(np.r_[np.zeros(n), weights, np.zeros(known)]), np.diag(move_weights)
        P = Q if free else solve_discrete_are(F * _DISCOUNT, G, Q, R)
        gains, roots = np.zeros((horizon, m, len(F))), np.zeros((count, m, m))
        for k in reversed(range(horizon)):
            if k < count:
                curvature = R + G.T @ P @ G
                gains[k] = np.linalg.solve(curvature, G.T @ P @ F)
                roots[k] = np.linalg.inv(np.linalg.cholesky(curvature)).T
            closed = F - G @ gains[k]
            P = Q + gains[k].T @ R @ gains[k] + closed.T @ P @ closed
        self.growth = float(np.abs(np.linalg.eigvals(F - G @ gains[0])).max())

        # Each move and each later error, as a matrix on (state, v).
        departures = np.zeros((horizon * m, len(F) + count * m))
        departures[: count * m, len(F) :] = block_diag(*roots)
        state, moved, erred = np.eye(len(F), departures.shape[1]), [], []
        for k, departure in enumerate(departures.reshape(horizon, m, -1)):
            moved.append(departure - gains[k] @ state)
            state = F @ state + G @ moved[-1]
            erred.append(state[n : n + p])
        moves, errors = np.array(moved[:count]), np.array(erred)
        self._limited = inputs, rates, outputs = [np.array(each, dtype=int) for each in limited]
        groups = moves.cumsum(axis=0)[:, inputs], moves[:, rates], errors[:, outputs]
        rows = np.vstack([group.reshape(-1, state.shape[1]) for group in groups])
        soft = np.arange(len(rows)) >= len(rows) - horizon * len(outputs)
        self._program = LeastDistance(rows[:, len(F) :], soft, _PENALTY * (weights.max() or 1.0))
        self._first, self._unlimited = moves[0], rows[:, : len(F)].copy()
        self._errors = errors[:, outputs]
        # For each row, its place among (inputs, moves, outputs), and how many moves lead to it.
        self._places = np.concatenate(
            [np.tile(inputs, count), np.tile(m + rates, count), np.tile(2 * m + outputs, horizon)]
        )
        self._steps = np.repeat(np.arange(1, count + 1), len(inputs))

    def plan(self, state: np.ndarray, room: Room) -> tuple[np.ndarray, np.ndarray | None]:
        """The first move, and the errors to come of the outputs that have limits.

        If an unstable plant is past saving, there are no errors, and the move ignores the limits.
        """
        low = np.concatenate([room.down, -room.move, room.below])[self._places]
        high = np.concatenate([room.up, room.move, room.above])[self._places]
        if room.down.max() > 0 or room.up.min() < 0:  # one outside its range returns as it can
            own = slice(len(self._steps))
            reach = self._steps * room.move[self._places[own]]
            low[own], high[own] = np.minimum(low[own], reach), np.maximum(high[own], -reach)
        unlimited = self._unlimited @ state
        if (v := self._program.solve(low - unlimited, high - unlimited)) is None:
            return self._first[:, : len(state)] @ state, None
        both = np.concatenate([state, v])
        return self._first @ both, self._errors @ both


class Target:
    """The rest that comes nearest to the set points within the limits.

    The changes still to come, X in x and δ in u, must meet (I − A)·X = A·Δx + B·(δ + known).
    """

    def __init__(
        self, model: SampledModel, weights: np.ndarray, move_weights: np.ndarray, limited: Limited
    ) -> None:
        (A, B, C), p, m = model, len(weights), len(move_weights)
        n, width = len(A), len(A) + p + B.shape[1]
        balance = np.hstack([np.eye(n) - A, -B[:, :m]])
        some = np.linalg.pinv(balance) @ np.hstack([A, np.zeros((n, p)), B])
        others = np.linalg.svd(balance)[2][n:].T
        # The errors at rest and δ, as matrices on the state and on the m free directions.
        changes = np.hstack([some, others])
        ends = np.vstack([C @ changes[:n] + np.eye(p, width + m, n), changes[n:]])
        largest = weights.max() or 1.0
        slight = _SLIGHT * np.sqrt(largest * move_weights / move_weights.max())
        # An output with no set point is left where it is, if nothing else decides it.
        stays = _SLIGHT**1.5 * np.sqrt(largest) * C @ changes[:n]
        cost = np.vstack([ends * np.r_[np.sqrt(weights), slight][:, None], stays])
        orthogonal, triangular = np.linalg.qr(cost[:, width:])
        self._by_v = ends[:, width:] @ np.linalg.pinv(triangular)
        self._unlimited = ends[:, :width] - self._by_v @ orthogonal.T @ cost[:, :width]
        self._places = np.array([*limited.outputs, *(p + i for i in limited.inputs)], dtype=int)
        self._program = LeastDistance(
            self._by_v[self._places], self._places < p, _PENALTY_AT_REST * largest
        )

    def rest(self, state: np.ndarray, room: Room) -> np.ndarray | None:
        """The errors that remain, and then δ; None if no inputs in range lead to a rest."""
        ends = self._unlimited @ state
        low, high = np.concatenate([room.below, room.down]), np.concatenate([room.above, room.up])
        v = self._program.solve((low - ends)[self._places], (high - ends)[self._places])
        return None if v is None else ends + self._by_v @ v
