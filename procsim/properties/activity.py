"""Activity coefficients: Wilson, NRTL, UNIQUAC and UNIFAC.

Each model is a function of T and a list of mole fractions that gives the list of ln γ.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar

from ..modeling.calculus import differentiate
from ..modeling.expression import Expr, Link, Scalar
from ..modeling.functions import exp, log
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import at_least
from ..modeling.vector import Vector

Matrix = Sequence[Sequence[float]]
NumericLogGammas = Callable[[float, list[float]], list[float]]  # takes no expressions
_Real = TypeVar("_Real", float, Scalar)
Entry = dict[str, float]  # one pair's parameters, such as "b12" or "kij"
Size = tuple[float, float]  # UNIQUAC's volume r and area q

ALPHA = 0.3  # NRTL's usual non-randomness (Renon and Prausnitz, 1968)
_STEP = 0.01  # K, to either side, for a slope in plain numbers


class LogGammas(Protocol):
    """Each ln γ at T and the mole fractions x, in numbers or in expressions."""

    def __call__(self, T: _Real, x: list[_Real], /) -> list[_Real]: ...


def _dot(first: Sequence[_Real], second: Sequence[_Real]) -> _Real:
    return sum((a * b for a, b in zip(first, second)), 0.0)


def _at(T: _Real, a: Matrix, b: Matrix) -> list[list[_Real]]:
    """The matrix a + b/T."""
    inverse = 1 / T
    return [[p + q * inverse for p, q in zip(*rows)] for rows in zip(a, b)]


def _exp(matrix: Sequence[Sequence[_Real]]) -> list[list[_Real]]:
    return [[exp(entry) for entry in row] for row in matrix]


def wilson(a: Matrix, b: Matrix) -> LogGammas:
    """ln Λᵢⱼ = aᵢⱼ + bᵢⱼ/T."""

    def log_gammas(T: _Real, x: list[_Real]) -> list[_Real]:
        columns = list(zip(*_exp(_at(T, a, b))))
        return _local_composition(x, columns)

    return log_gammas


def _local_composition(x: list[_Real], weights: Sequence[Sequence[_Real]]) -> list[_Real]:
    """1 − ln Σⱼ xⱼwⱼᵢ − Σⱼ xⱼwᵢⱼ/Σₖ xₖwₖⱼ, which three of the models share."""
    sums = [_dot(x, column) for column in zip(*weights)]
    shares = [fraction / total for fraction, total in zip(x, sums)]
    return [1 - log(total) - _dot(shares, row) for total, row in zip(sums, weights)]


def nrtl(a: Matrix, b: Matrix, alpha: Matrix) -> LogGammas:
    """τᵢⱼ = aᵢⱼ + bᵢⱼ/T, and Gᵢⱼ = exp(−αᵢⱼτᵢⱼ)."""

    def log_gammas(T: _Real, x: list[_Real]) -> list[_Real]:
        tau, each = _at(T, a, b), range(len(x))
        G = [[exp(-alpha[i][j] * tau[i][j]) for j in each] for i in each]
        sums = [_dot(x, column) for column in zip(*G)]
        mean = [_dot(x, [tau[k][j] * G[k][j] for k in each]) / sums[j] for j in each]
        shares = [x[j] / sums[j] for j in each]
        return [
            mean[i] + _dot(shares, [G[i][j] * (tau[i][j] - mean[j]) for j in each]) for i in each
        ]

    return log_gammas


def _combinatorial(x: list[_Real], r: Sequence[float], q: Sequence[float]) -> list[_Real]:
    """Staverman and Guggenheim's term for molecules of unequal volume r and area q."""
    mean_r, mean_q = _dot(x, r), _dot(x, q)
    terms = []
    for r_i, q_i in zip(r, q):
        volume = r_i / mean_r
        shape = volume * mean_q / q_i
        terms.append(1 - volume + log(volume) - 5 * q_i * (1 - shape + log(shape)))
    return terms


def _residual(
    amounts: Sequence[_Real], q: Sequence[float], tau: Sequence[Sequence[_Real]]
) -> list[_Real]:
    area = _dot(amounts, q)
    fractions = [amount * q_i / area for amount, q_i in zip(amounts, q)]
    return [q_i * term for q_i, term in zip(q, _local_composition(fractions, tau))]


def uniquac(a: Matrix, b: Matrix, r: Sequence[float], q: Sequence[float]) -> LogGammas:
    """ln τᵢⱼ = aᵢⱼ + bᵢⱼ/T."""

    def log_gammas(T: _Real, x: list[_Real]) -> list[_Real]:
        residual = _residual(x, q, _exp(_at(T, a, b)))
        return [size + energy for size, energy in zip(_combinatorial(x, r, q), residual)]

    return log_gammas


def unifac(counts: Matrix, R: Sequence[float], Q: Sequence[float], energies: Matrix) -> LogGammas:
    """The original UNIFAC. `counts[i][k]` groups of kind k make up component i."""
    r, q = [_dot(row, R) for row in counts], [_dot(row, Q) for row in counts]

    def log_gammas(T: _Real, x: list[_Real]) -> list[_Real]:
        psi = [[exp(-energy / T) for energy in row] for row in energies]
        mixed = _residual([_dot(x, column) for column in zip(*counts)], Q, psi)
        return [
            size + _dot(row, mixed) - _dot(row, _residual(row, Q, psi))
            for size, row in zip(_combinatorial(x, r, q), counts)
        ]

    return log_gammas


def of_pairs(
    model: str, count: int, entries: Mapping[tuple[int, int], Entry], sizes: Sequence[Size] = ()
) -> LogGammas:
    """A model of `count` components, from the entry of each pair of their indices."""
    a, b, alpha = ([[0.0] * count for _ in range(count)] for _ in range(3))
    for (i, j), entry in entries.items():
        a[i][j], a[j][i] = entry.get("a12", 0.0), entry.get("a21", 0.0)
        b[i][j], b[j][i] = entry.get("b12", 0.0), entry.get("b21", 0.0)
        alpha[i][j] = alpha[j][i] = entry.get("alpha", ALPHA)
    if model == "uniquac":
        return uniquac(a, b, [r for r, _ in sizes], [q for _, q in sizes])
    return nrtl(a, b, alpha) if model == "nrtl" else wilson(a, b)


class Activity:
    """A model for the components at `members`. The others are light gases, for which γ = 1."""

    def __init__(self, model: LogGammas, members: list[int]) -> None:
        self._model, self._members = model, members

    def _gas_free(self, z: Vector) -> tuple[Scalar, list[Scalar]]:
        if len(self._members) == len(z):
            return 1.0, list(z)
        parts = [at_least(z[index], 0.0) + 1e-15 for index in self._members]
        total = sum(parts)
        return total, [part / total for part in parts]

    def log_gamma(self, T: Scalar, z: Vector) -> Vector:
        found = dict(zip(self._members, self._model(T, self._gas_free(z)[1])))
        return Vector(z.names, [found.get(index, 0.0) for index in range(len(z))])

    def excess_enthalpy(self, T: Scalar, z: Vector) -> Scalar:
        """−RT² ∂(gᴱ/RT)/∂T, by Gibbs and Helmholtz."""
        total, x = self._gas_free(z)
        slope = _slope(lambda T: _dot(x, self._model(T, x)), T, x)
        return -GAS_CONSTANT * T * T * total * slope

    def excess_heat_capacity(self, T: Scalar, z: Vector) -> Scalar:
        return _slope(lambda T: self.excess_enthalpy(T, z), T, list(z))


def _slope(function: Callable[[Scalar], Scalar], T: Scalar, held: list[Scalar]) -> Scalar:
    """The derivative in T with the mole fractions `held` constant, even if they depend on T."""
    if not any(isinstance(value, Expr) for value in (T, *held)):
        return (function(T + _STEP) - function(T - _STEP)) / (2 * _STEP)
    moving = Link()
    moving.args = (T,)
    fixed: dict[Expr, Scalar] = {value: 0.0 for value in held if isinstance(value, Expr)}
    return differentiate(function(moving), lambda leaf: 0.0, {**fixed, moving: 1.0})
