"""Two ways to turn convection and dispersion along a tube into equations at a few points.

Each takes the values q at the inlet, the inner points and the outlet, with position scaled to run
from 0 to 1. The flux of q is carry·q − mixing·dq/dz.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..modeling.expression import Scalar, Value
from ..modeling.notes import as_function
from ..modeling.smooth import at_least, pick, raised
from ..modeling.vector import Vector, broadcast

# What varies along the tube: one quantity, or one for each component.
_Field = TypeVar("_Field", Scalar, Vector)

# Differences below these shares of a quantity's scale and of its value are not limited, which
# keeps the equations smooth where a profile is flat. A front may overshoot by about as much.
_FLAT_OF_SCALE, _FLAT_OF_VALUE = 1e-6, 1e-5
_ENDED = 0.005  # of the first cell's rate; a reaction with less in the second cell has ended
# With this weight on dispersion, the step beyond the outlet gives the parabola that ends level.
_LEVEL_END = 4.0


class Motion(NamedTuple):
    """What moves a quantity, at each face from the inlet to the outlet, in kg/s."""

    carry: list[Scalar]
    mixing: list[Scalar]
    turns: bool = False  # whether `carry` may be negative


class Along(NamedTuple, Generic[_Field]):
    """A quantity along a tube, for a grid's `transport`.

    Arguments:
        values: at each point, from the inlet to the outlet
        sources: what each inner point gains other than by transport
        fed: its value in the feed
        returning: what would come back in at the outlet
        beyond: the step from the last cell to an imagined one after it
        scale: its typical size
    """

    values: list[_Field]
    sources: list[_Field]
    fed: _Field
    returning: _Field | None
    beyond: _Field
    scale: _Field


class Transport(NamedTuple, Generic[_Field]):
    gains: list[_Field]  # what it brings to each inner point's share of the tube
    at_inlet: _Field  # each of these two is to be zero
    at_outlet: _Field
    beyond: _Field | None = None  # the rate of that step, times the last cell's mass


class FiniteVolumes:
    """`count` equal cells. Convection is third-order and limited, so that it makes no new extreme.

    Dispersion is by central differences, which are second-order.
    """

    def __init__(self, count: int) -> None:
        self.weights = [1 / count] * count
        self.positions = [0.0, *((k + 0.5) / count for k in range(count)), 1.0]
        # Dispersion spreads a front over √(2/Pe) of the length, and that is to be two cells.
        self.highest_peclet = max(2.0 * count, count**2 / 2)

    def transport(self, along: Along[_Field], motion: Motion) -> Transport[_Field]:
        (inlet, *q, outlet), carry = along.values, motion.carry
        conductance = [mixing * len(q) for mixing in motion.mixing]
        squared_flows = [w * w + c * c for w, c in zip(carry, conductance)]
        faces: list[_Field] = _downstream_faces(along, squared_flows[1:-1])
        behind: list[_Field] = list(faces)
        behind.insert(0, along.fed)
        ahead: list[_Field | None] = [*q, along.returning]
        fluxes: list[_Field] = [
            flow * (pick(flow, a, b) if motion.turns and b is not None else a)
            for flow, a, b in zip(carry, behind, ahead)
        ]
        for k, (a, b) in enumerate(pairwise(q), 1):
            fluxes[k] = fluxes[k] - conductance[k] * (b - a)
        gains: list[_Field] = [before - after for before, after in pairwise(fluxes)]

        entering, last, leaving = (at_least(carry[k], 0.0) for k in (0, -2, -1))
        danckwerts = q[0] + entering / (entering + 2 * conductance[0]) * (along.fed - q[0])
        # The imagined cell is fed from the outlet, and has the same sources as the last.
        moved = last * (faces[-2] - q[-1]) - leaving * (faces[-1] - q[-1])
        moved = moved + conductance[-2] * (q[-2] - q[-1])
        fading = 2 * pick(carry[-1], carry[-1], -carry[-1]) + _LEVEL_END * conductance[-1]
        beyond = 2 * leaving * (faces[-1] - q[-1]) - moved - fading * along.beyond
        return Transport(gains, inlet - danckwerts, outlet - faces[-1], beyond)


def _downstream_faces(along: Along[_Field], squared_flows: list[Scalar]) -> list[_Field]:
    """With the steps a before a cell and b after it, its face is at q + 3ab/(4a + 2b).

    That is the HCUS limiter, and at an extreme the face is at q. It follows an exponential closely.
    """
    (inlet, *q, _), beyond, flat = along.values, along.beyond, _FLAT_OF_SCALE * along.scale
    if isinstance(beyond, Vector):  # a reactant that runs out must not be extrapolated below zero
        beyond = at_least(beyond, -q[-1] - flat)
    steps: list[_Field] = [2 * (q[0] - inlet), *(b - a for a, b in pairwise(q)), beyond]
    squares: list[_Field] = [
        step * step + _FLAT_OF_VALUE**2 * (value * value) + flat * flat
        for step, value in zip(steps, [*q, q[-1]])
    ]
    weights: list[tuple[_Field, _Field]] = list(pairwise(raised(square, 0.5) for square in squares))
    # In the tail of a fast reaction a limiter amplifies whatever the reaction does not damp, and
    # the tube would ring for ever. So away from the ends the steps of the source, which have the
    # same shape, count too. They prevail where a cell converts most of a reactant.
    changes = zip(squares[1:], squared_flows, pairwise(along.sources))
    sizes = [raised(square + (b - a) ** 2 / flow, 0.5) for square, flow, (a, b) in changes]
    weights[1:-1] = pairwise(sizes)
    # The first step spans half a cell, and a parabola then weighs the two alike. If a reaction ends
    # within that cell, that would put its face at the next cell's value, so it goes halfway.
    first, second = (source * source for source in along.sources[:2])
    ended = first / (first + second / _ENDED**2 + flat * flat * squared_flows[0])
    shares: list[_Field] = [(0.5 - ended / 4) / sum(weights[0])]
    shares += [0.75 / (2 * pair[0] + pair[1]) for pair in weights[1:]]
    return [
        _as_face(value + share * (a * B + b * A), value)
        for value, share, (a, b), (A, B) in zip(q, shares, pairwise(steps), weights)
    ]


def _as_face(face: Any, cell: Value) -> Any:
    if isinstance(face, Vector):
        return broadcast(_as_face, face, cell)
    meaning = "value at a cell's downstream face, from its neighbours' by a limiter"
    return as_function(face, "face", meaning, cell)


class Collocation:
    """One polynomial through `count` Gauss points and both ends (Villadsen and Stewart, 1967).

    Gauss quadrature integrates its slope exactly, so it conserves as finite volumes do. It takes
    one flow for the whole tube.
    """

    def __init__(self, count: int) -> None:
        roots, weights = np.polynomial.legendre.leggauss(count)
        z = np.array([0.0, *(roots + 1) / 2, 1.0])
        self.positions, self.weights = z.tolist(), (weights / 2).tolist()
        self.highest_peclet = 2.0 * count**2
        gaps = z[:, None] - z + np.eye(len(z))
        products = gaps.prod(axis=1)
        first = products[:, None] / products / gaps
        first -= np.diag(first.sum(axis=1))
        self._first, self._second = first.tolist(), (first @ first).tolist()

    def transport(self, along: Along[_Field], motion: Motion) -> Transport[_Field]:
        q, carry, mixing = along.values, motion.carry[0], motion.mixing[0]
        gains: list[_Field] = [
            weight * (mixing * _combination(second, q) - carry * _combination(first, q))
            for weight, first, second in zip(self.weights, self._first[1:], self._second[1:])
        ]
        danckwerts = carry * (q[0] - along.fed) - mixing * _combination(self._first[0], q)
        return Transport(gains, danckwerts / (carry + mixing), _combination(self._first[-1], q))


def _combination(coefficients: list[float], q: list[_Field]) -> _Field:
    terms: list[_Field] = [value * coefficient for coefficient, value in zip(coefficients, q)]
    return sum(terms[1:], terms[0])


# Either of the two grids along a tube.
Grid = FiniteVolumes | Collocation
