"""Linear systems with dead time, as arrays: their frequency response and their poles.

Each dead time is taken out as a channel, which sends z and receives w(t) = z(t − lag):

    x' = A·x + B·(u, w)        (y, z) = C·x + D·(u, w)

That form is kept by any connection, so it holds dead times inside loops too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..modeling.errors import ModelError, warn

_ROUNDING = 1e-12  # of the largest pole, or of the terms of a difference
_LEAST_ORDER, _MOST_ORDER = 12, 150  # of the Padé approximants from which poles are found
_SAME_POLE = 1e-6


@dataclass(frozen=True, eq=False)
class Delayed:
    """`matrix` is [[A, B], [C, D]] for so many `states`. The channels of `lags` come last."""

    matrix: np.ndarray
    states: int
    lags: np.ndarray

    @property
    def blocks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        n, matrix = self.states, self.matrix
        return matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and of inputs."""
        inner = self.states + len(self.lags)
        return self.matrix.shape[0] - inner, self.matrix.shape[1] - inner

    def part(
        self, states: np.ndarray, outputs: np.ndarray, inputs: np.ndarray, channels: np.ndarray
    ) -> Delayed:
        n, (height, width) = self.states, self.shape
        rows = np.concatenate([states, n + outputs, n + height + channels]).astype(int)
        columns = np.concatenate([states, n + inputs, n + width + channels]).astype(int)
        return Delayed(self.matrix[np.ix_(rows, columns)], len(states), self.lags[channels])

    def _inner(self) -> np.ndarray:
        """The square matrix among the states and the channels."""
        none = np.arange(0)
        return self.part(np.arange(self.states), none, none, np.arange(len(self.lags))).matrix

    def between(self, output: int, input: int) -> tuple[np.ndarray, np.ndarray]:
        """The states and the channels that lie between an input and an output."""
        n, ends = self.states, (np.array([output]), np.array([input]))
        links = self.part(np.arange(n), *ends, np.arange(len(self.lags))).matrix != 0
        # Row n is the output and column n the input, so the way between them is a loop.
        labels = _loops(links)
        found = np.flatnonzero(labels == labels[n])
        return found[found < n], found[found > n] - n - 1

    def path(self, output: int, input: int) -> Delayed:
        """From one input to one output, without what does not lie between them."""
        states, channels = self.between(output, input)
        return self.part(states, np.array([output]), np.array([input]), channels)

    def without(self, dropped: np.ndarray) -> Delayed:
        """With no dead time in the channels that are flagged."""
        if not dropped.any():
            return self
        height, width = (size - len(self.lags) for size in self.matrix.shape)
        channels = np.flatnonzero(dropped)
        matrix = joined(self.matrix, height + channels, width + channels)
        return Delayed(matrix, self.states, self.lags[~dropped])

    def pade(self, orders: list[int]) -> Delayed:
        """With a Padé approximant for each dead time, whose states follow the others."""
        from scipy.linalg import block_diag

        if not len(self.lags):
            return self
        pieces = [_pade(lag, order) for lag, order in zip(self.lags, orders)]
        a, b, c, d = (block_diag(*same) for same in zip(*pieces))
        n, added, count = self.states, len(a), len(self.lags)
        matrix = np.insert(self.matrix, [n] * added, 0.0, axis=0)
        matrix = np.insert(matrix, [n] * added, 0.0, axis=1)
        new, sent = slice(n, n + added), matrix[-count:].copy()
        matrix[new], matrix[-count:] = b @ sent, d @ sent
        matrix[new, new], matrix[-count:, new] = a, c
        return Delayed(matrix, n + added, self.lags).without(np.ones(count, dtype=bool))

    def scaled(self, gain: float) -> Delayed:
        """With its first output multiplied."""
        matrix = self.matrix.copy()
        matrix[self.states] *= gain
        return Delayed(matrix, self.states, self.lags)

    def closed(self, gain: float) -> Delayed:
        """A system of one input and one output, under the feedback u = −gain·y."""
        end = np.array([self.states])
        return Delayed(joined(self.scaled(-gain).matrix, end, end), self.states, self.lags)

    @cached_property
    def _triangular(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A, B and C in Schur's form, in which each frequency costs one back substitution."""
        from scipy.linalg import matrix_balance, rsf2csf, schur

        A, B, C, _ = self.blocks
        if not self.states:
            return A, B, C
        A, (scale, _) = matrix_balance(A, permute=False, separate=True)
        T, Z = rsf2csf(*schur(A))
        return T, Z.conj().T @ (B / scale[:, None]), (C * scale) @ Z

    def _rational(self, s: np.ndarray) -> np.ndarray:
        """C·(sI − A)⁻¹·B + D at each s."""
        (T, B, C), width = self._triangular, self.matrix.shape[1] - self.states
        x = np.zeros((self.states, len(s) * width), dtype=complex)
        for i in reversed(range(self.states)):
            known = (T[i, i + 1 :] @ x[i + 1 :]).reshape(len(s), width)
            x[i] = ((B[i] + known) / (s - T[i, i])[:, None]).ravel()
        return (C @ x).reshape(len(C), len(s), width).transpose(1, 0, 2) + self.blocks[3]

    def response(self, frequencies: np.ndarray) -> np.ndarray:
        """The complex gain, by frequency, output and input."""
        s, (p, m) = 1j * frequencies, self.shape
        G = self._rational(s)
        if not len(self.lags):
            return G
        G[:, p:] *= np.exp(-np.outer(s, self.lags))[:, :, None]
        received = np.linalg.solve(np.eye(len(self.lags)) - G[:, p:, m:], G[:, p:, :m])
        return G[:, :p, :m] + G[:, :p, m:] @ received

    @cached_property
    def poles(self) -> np.ndarray:
        """By falling real part. A dead time in a loop gives endless poles: these are the first."""
        inner, n, none = self._inner(), self.states, np.arange(0)
        labels = _loops(inner != 0)
        found = [np.zeros(0, dtype=complex)]
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            if members[-1] < n:
                found.append(_eigenvalues(inner[np.ix_(members, members)]))
            elif len(members) > 1 or inner[members[0], members[0]]:
                loop = self.part(members[members < n], none, none, members[members >= n] - n)
                found.append(loop._poles_of_loop())
        return np.sort_complex(np.concatenate(found))[::-1]

    def frequencies(self, per_decade: int, beyond: float, poles: np.ndarray) -> np.ndarray:
        """A grid that passes every pole and dead time by a factor, and misses no resonance."""
        rates = np.abs(np.concatenate([poles, 1 / self.lags]))
        rates = rates[(rates > 0) & np.isfinite(rates)] if rates.any() else np.ones(1)
        low, high = rates.min() / beyond, rates.max() * beyond
        grid = np.geomspace(low, high, math.ceil(per_decade * math.log10(high / low)))
        ringing = poles[np.isfinite(poles) & (poles.imag > 3 * np.abs(poles.real))]
        widths = np.maximum(np.abs(ringing.real), 1e-7 * ringing.imag)
        near = ringing.imag + np.outer([-2, -1, -0.4, -0.1, 0.1, 0.4, 1, 2], widths)
        return np.unique(np.append(grid, near))

    def _poles_of_loop(self) -> np.ndarray:
        """Those on which Padé approximants of two orders agree.

        A pole can cross the imaginary axis only where the gain round the dead times reaches 1.
        An approximant has the true gain everywhere, so one that has the true phase up to that
        frequency has as many unstable poles as the dead time itself.
        """
        grid = self.frequencies(20, 100.0, _eigenvalues(self.blocks[0]))
        gains = _radius(np.abs(self._rational(1j * grid)))
        reach = 1.2 * grid[gains >= 1].max(initial=0.0)
        # An approximant of order N keeps the phase up to a little short of ω·lag = 2N.
        needed = [_LEAST_ORDER + math.ceil(0.7 * reach * lag) for lag in self.lags]
        orders = [min(order, _MOST_ORDER) for order in needed]
        rough, fine = (
            _eigenvalues(self.pade([order + more for order in orders]).matrix) for more in (0, 5)
        )
        gaps = np.abs(fine[:, None] - rough).min(axis=1)
        agreed = gaps <= _SAME_POLE * np.abs(fine) + _ROUNDING * np.abs(fine).max()
        poles, growing = fine[agreed], fine[fine.real > 0]
        if len(growing):
            slowest = growing[np.abs(growing) == np.abs(growing).min()]
            return poles if (poles.real > 0).any() else np.append(poles, slowest)
        if (echo := self._echo()) >= 1:
            return np.append(poles, complex(math.log(echo) / self.lags.max(), math.inf))
        if needed != orders:
            warn(
                f"A loop has a gain above 1 at frequencies too high to follow through its dead "
                f"time of {self.lags.max():g}, so it may be unstable there. Simulate it too."
            )
        return poles

    def _echo(self) -> float:
        """The most by which a jump can grow each time that it passes round the dead times."""
        D, (distinct, which) = self.blocks[3], np.unique(self.lags, return_inverse=True)
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (200, len(distinct)))
        return float(_radius(np.exp(1j * phases[:, which, None]) * D).max())


def is_stable(poles: np.ndarray) -> bool:
    """Whether every mode decays, other than one at zero, which is an open inventory."""
    moving = poles[poles != 0]
    return bool((moving.real < -1e-10 * np.abs(moving)).all())


def difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """first − second, with a true zero where they cancel."""
    result = first - second
    return np.where(np.abs(result) <= 10 * _ROUNDING * np.abs(second), 0.0, result)


def joined(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """What is left of a linear map when the results of these rows are fed to these columns."""
    others = np.delete(matrix, rows, axis=0)
    try:
        fed = np.linalg.solve(
            np.eye(len(rows)) - matrix[np.ix_(rows, columns)],
            np.delete(matrix[rows], columns, axis=1),
        )
    except np.linalg.LinAlgError:
        raise ModelError(
            "A loop with no lag in it has a gain of exactly 1, so with no dead time it has no "
            "solution. Put a lag in the loop."
        ) from None
    return difference(np.delete(others, columns, axis=1), -others[:, columns] @ fed)


def _loops(links: np.ndarray) -> np.ndarray:
    """A label for each node, which is shared by those that reach each other."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    return connected_components(csr_matrix(links), connection="strong")[1]


def _eigenvalues(matrix: np.ndarray) -> np.ndarray:
    roots = np.linalg.eigvals(matrix).astype(complex)
    return np.where(np.abs(roots) <= _ROUNDING * np.abs(roots).max(initial=0.0), 0.0, roots)


def _radius(matrices: np.ndarray) -> np.ndarray:
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def _pade(lag: float, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A, B, C and D of the approximant of exp(−s·lag), well conditioned at any order.

    With x = s·lag/2 that is (1 − tanh x)/(1 + tanh x), and Lambert's continued fraction for tanh
    is a ladder: a tridiagonal matrix. The polynomials' coefficients would lose all their digits.
    """
    rungs = 1 / np.sqrt(4.0 * np.arange(1, order) ** 2 - 1)
    ladder = np.diag(rungs, 1) - np.diag(rungs, -1)
    ladder[0, 0] = 1.0
    G = np.linalg.inv(ladder)
    return -2 / lag * G, 2 / lag * G[:, :1], 2 * G[:1], np.array([[(-1.0) ** order]])
