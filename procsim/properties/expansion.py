"""States that a fluid passes through as it expands at constant entropy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..modeling.expression import Guarded, Initializer, Present, Scalar, Value
from ..modeling.functions import exp
from ..modeling.notes import restated
from ..modeling.smooth import at_least, at_most, clip, step
from ..modeling.system import Statement
from .equilibrium import Equilibrium
from .flash import flash
from .fluid import Fluid
from .phases import Liquid
from .state import State, Unknowns

_LOWEST_ONSET = 1e-2  # of the inlet pressure; a liquid that boils below this is flashed from here
# A dense fluid is taken to be straight in P only until it has grown by about this share, for it may
# then reach the speed of sound before it boils.
_STRAIGHT = 0.12
_PROBE = 1e-3  # the relative step in pressure from which a liquid's slopes are taken
_MOST_COOLING = 0.2  # of the temperature; bounds the estimates for a liquid that does not exist
_STEEPEST = 0.7  # bounds the fall in bubble pressure for each pascal of expansion
MOSTLY_GAS = 0.9  # above this void fraction, any liquid's subcooling and softness do not count
_WILDEST_FALL = 8.0  # in ln P; keeps exp() finite for a wild iterate


class IsentropePoint(NamedTuple):
    P: Scalar
    v: Scalar


def _wetness(state: State) -> Scalar:
    return step((MOSTLY_GAS - state.void_fraction) / MOSTLY_GAS)


def boiling_onset(fluid: Fluid, state: State, P: Scalar) -> tuple[IsentropePoint, Scalar]:
    """Where a liquid that expands from P starts to boil, and its mean −dv/dP on the way there.

    For a gas, or for two phases, the point is the state itself.
    """
    bubble = at_most(state.bubble_pressure, P)
    drop = at_most(_wetness(state) * (P - bubble), (1 - _LOWEST_ONSET) * P)
    if not fluid._liquid_is_elastic:
        return IsentropePoint(P - drop, state.v), 0.0

    def liquid(T: Scalar, P: Scalar) -> Liquid:
        return fluid.liquid(Guarded(T, 0.0), P, state.z)

    def isentropic(near: Liquid, T: Scalar) -> Scalar:
        """A Newton step in T towards the inlet's entropy."""
        return T * (1 + clip((start.s - near.s) / near.cp, -_MOST_COOLING, _MOST_COOLING))

    # The liquid cools as it expands, so it boils later than at its first temperature.
    start, nudge = liquid(state.T, P), _PROBE * P
    warmer = isentropic(liquid(state.T, P + nudge), state.T)
    first_softness = at_least(1 - liquid(warmer, P + nudge).v / start.v, 1e-12) / nudge
    longest = at_most(_STRAIGHT / first_softness, (1 - _LOWEST_ONSET) * P)
    probe = at_most(drop, longest) + nudge
    T = state.T - clip((warmer - state.T) / nudge * probe, 0.0, _MOST_COOLING * state.T)
    end = liquid(isentropic(liquid(T, P - probe), T), P - probe)
    slope = clip(bubble * (1 - end.bubble_pressure / start.bubble_pressure) / probe, 0.0, _STEEPEST)
    drop = at_most(drop / (1 - slope), longest)
    softness = state.v * clip((end.v / start.v - 1) / probe, 0.0, 3 * first_softness)
    return IsentropePoint(P - drop, state.v + softness * drop), _wetness(state) * softness


class Expanded(Equilibrium):
    """The equilibrium at the entropy of a state, some way beyond a `start` on its isentrope."""

    def __init__(
        self,
        owner: Unknowns,
        fluid: Fluid,
        state: State,
        start: IsentropePoint,
        part: str,
        in_use: Scalar,
    ) -> None:
        self._from, self._start, self._in_use = state, start, in_use
        self._fall = owner._variable(f"{part}.log_pressure_ratio", scale=1.0)
        T = owner._variable(f"{part}.T", "K")
        T.on_demand = self._fall.on_demand = True
        P = start.P * exp(-clip(self._fall, -1.0, _WILDEST_FALL))
        super().__init__(owner, fluid, state.z, T, P, part)

    def grown_by(self, growth: float, furthest: float) -> Iterator[Statement]:
        """The equations of the point at which the volume has grown by the share `growth`.

        The share shrinks to nothing as ln P falls by `furthest`, for a liquid may not expand.
        """
        state, start = self._from, self._start

        def guess(present: Present) -> dict[Value, object]:
            fall = growth / (1 + growth / 2)  # about that of an ideal gas
            P, Pv = present(start.P * exp(-fall)), present(start.P * start.v)
            h = present(state.h) - Pv * fall
            z, T = list(present(state.z)), present(state.T)
            found = flash(self.fluid, z, None, P, lambda near: near.h - h, first_T=T)
            return self.guessed(found) | {self._fall: fall}

        self.split.initializer = Initializer(guess, first=True)
        yield from self.equations()
        grown = self.v / start.v == 1 + growth * (1 - self._fall / furthest)
        yield self._part + "isentrope", restated(self.s == state.s)
        yield self._part + "expansion", restated(grown)
