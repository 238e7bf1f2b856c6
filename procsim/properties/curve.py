"""A pure-component property as polynomial pieces in temperature, which the engine can trace."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import overload

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..modeling.expression import Call, Expr, Scalar
from ..modeling.system import Limit

_DEGREES = (2, 5, 8, 12)
_NARROWEST = 4.0  # K; a piece this narrow is kept whatever its error
# The offset and the factor that scale T, and the coefficients from the highest power down.
Piece = tuple[float, float, list[float]]


class Curve:
    """`pieces[i]` holds up to `joints[i]`, and the last piece beyond the last joint.

    A run that leaves the range `valid` is warned about its `component`.
    """

    def __init__(self, name: str, joints: list[float], pieces: list[Polynomial]) -> None:
        self.name, self._joints, self._pieces = name, joints, pieces
        self.component = self.source = ""
        self.valid = (-np.inf, np.inf)
        self._terms: list[Piece] = [
            (float(p.mapparms()[0]), float(p.mapparms()[1]), p.coef[::-1].tolist()) for p in pieces
        ]

    @overload
    def __call__(self, T: float) -> float: ...
    @overload
    def __call__(self, T: Expr) -> Expr: ...
    def __call__(self, T: Scalar) -> Scalar:
        if isinstance(T, Expr):
            return Call(self, T)
        return horner(self._terms[bisect.bisect_left(self._joints, T)], float(T))

    @property
    def joints(self) -> list[float]:
        return self._joints

    def derivative(self) -> Curve:
        return self._derivative

    @cached_property
    def _derivative(self) -> Curve:
        return Curve(self.name + "'", self._joints, [piece.deriv() for piece in self._pieces])

    def integral(self, name: str, through: tuple[float, float]) -> Curve:
        """The antiderivative that passes through the point (T, value)."""
        pieces = [piece.integ() for piece in self._pieces]
        for i, joint in enumerate(self._joints):
            pieces[i + 1] += pieces[i](joint) - pieces[i + 1](joint)
        shift = through[1] - Curve(name, self._joints, pieces)(through[0])
        curve = Curve(name, self._joints, [piece + shift for piece in pieces])
        curve.component, curve.source, curve.valid = self.component, self.source, self.valid
        return curve

    def limit(self, T: Scalar) -> Limit | None:
        low, high = self.valid
        if low == -np.inf and high == np.inf:
            return None
        span = f"from {low:.5g} K" + (f" to {high:.5g} K" if high < np.inf else "")
        return Limit(
            T,
            low - 0.5,
            high + 0.5,
            self.component,
            f"{self.component}: the run reaches {{value}} K, but the data for its "
            f"{self.source} hold only {span}, and were extrapolated. Check the temperatures, or "
            "give your own data with ps.Component.",
        )


def horner(terms: Piece, T: float) -> float:
    offset, factor, coefficients = terms
    u, total = offset + factor * T, coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * u + coefficient
    return total


def constant(name: str, value: float) -> Curve:
    return Curve(name, [], [Polynomial([value])])


def fit(
    name: str,
    function: Callable[[float], float],
    breaks: Iterable[float],
    tolerance: Callable[[np.ndarray, np.ndarray], np.ndarray | float],
    level_ends: bool,
    narrowest: float = _NARROWEST,
) -> Curve:
    """Interpolate between the `breaks`, splitting until within `tolerance(T, value)`.

    Beyond them the curve goes on in a straight line, which is level with `level_ends`.
    """
    pending = list(pairwise(sorted(set(breaks))))[::-1]
    pieces: list[Polynomial] = []
    while pending:
        low, high = pending.pop()
        # Lobatto points include both ends, so neighbouring pieces meet.
        checks = low + (high - low) * np.array([0.01, 0.1, 0.23, 0.43, 0.56, 0.8, 0.9, 0.99])
        wanted = np.array([function(T) for T in checks.tolist()])
        for degree in _DEGREES:
            nodes = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
            values = [function(T) for T in np.clip(nodes, low, high).tolist()]
            piece = Chebyshev.fit(nodes, values, degree, domain=[low, high])
            if good := (np.abs(piece(checks) - wanted) <= tolerance(checks, wanted)).all():
                break
        if good or high - low <= narrowest:
            pieces.append(piece.convert(kind=Polynomial, domain=[low, high]))
        else:
            # Properties bend most sharply at the hot end, near the critical point.
            middle = low + 0.7 * (high - low)
            pending += [(middle, high), (low, middle)]
    joints = [float(pieces[0].domain[0]), *(float(piece.domain[1]) for piece in pieces)]

    def line(piece: Polynomial, T: float) -> Polynomial:
        slope = 0.0 if level_ends else piece.deriv()(T)
        return Polynomial([piece(T) - slope * T, slope]).trim()

    return Curve(name, joints, [line(pieces[0], joints[0]), *pieces, line(pieces[-1], joints[-1])])
