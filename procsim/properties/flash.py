"""Phase equilibrium in plain numbers: for first guesses, defaults and diagrams.

It is the inside-out method (Boston and Britt, 1978). The fluid's model is evaluated at one point,
a simple stand-in for it is solved exactly, and the two take turns.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

from ..modeling.quantities import ATMOSPHERE
from .gap import Gap
from .partition import IN_NUMBERS, Partition
from .stand_in import Liquids, Splitting, StandIn, State, TwoLiquidStandIn, normalised, root_near

_MOST_TURNS = 60
_SETTLED = 1e-8  # the change in mole fractions at which two liquids have been found


def flash(
    fluid: Any,
    z: Sequence[float],
    T: float | None = None,
    P: float | None = None,
    target: Callable[[State], float] | float = 0.0,
    *,
    sized: bool = False,
    tolerance: float = 1e-4,
    ratios: Sequence[float] = (),
    first_T: float | None = None,
) -> State:
    """The state at T and P, or at one of them and a `target`.

    That is a vapour fraction, or a function of the state to be made zero. Liquid volumes are
    worked out only if `sized`. Under a cubic equation, the first K-values are `ratios` or Wilson's.
    The search for a T begins at `first_T`, or at the mean of the normal boiling points.
    """
    z = [max(float(part), 0.0) + 1e-30 for part in z]
    first_T = T or first_T or mean_boiling_point(fluid, z)
    state = State(first_T, P or ATMOSPHERE, 0.0, z, z, [0.0] * len(z), 0, 0, 0, 0)
    if fluid._cubic:
        # Begun alike, the phases would stay near the trivial solution.
        K = ratios or fluid._cubic.wilson_ratios(state.T, state.P)
        bubble = [part * k for part, k in zip(z, K)]
        state.y = normalised(bubble)
        if not (ratios and sum(bubble) < 1):  # else the given ratios say that z is the liquid
            state.x = normalised([part / k for part, k in zip(z, K)])
    if fluid._gap:
        state.liquids = _apart(fluid._gap)
    for turn in range(_MOST_TURNS):
        new = _stand_in(fluid, z, state, T is None, sized).solve(T, P, target)
        moves = [abs(a - b) for a, b in zip(new.compositions, state.compositions)]
        change = max(abs(math.log(new.P / state.P)), 10 * abs(new.T / state.T - 1), *moves)
        if change < tolerance:
            return new
        if turn < _MOST_TURNS - 1:
            reach = 0.15 if turn < 20 else 0.01
            new.T = min(max(new.T, (1 - reach) * state.T), (1 + reach) * state.T)
            new.P = min(max(new.P, state.P / (1 + 30 * reach)), state.P * (1 + 30 * reach))
        state = new
    return state


def mean_boiling_point(fluid: Any, z: Sequence[float]) -> float:
    boiling = sum(part * (c._boiling_point or 300.0) for part, c in zip(z, fluid.components))
    return boiling / sum(z)


def _apart(gap: Gap) -> Liquids:
    """Each liquid as its chief component alone. Begun alike, they would stay so."""
    first, second = ([float(i == key) for i in range(len(gap.sides))] for key in gap.keys)
    return Liquids(0.5, [0.0] * len(first), first, second)


def _stand_in(fluid: Any, z: list[float], near: State, free_T: bool, sized: bool) -> Splitting:
    P, y, liquids = near.P, near.y, near.liquids
    phases = functools.cache(lambda T: fluid._phases(T, P, liquids.first if liquids else near.x, y))
    first = StandIn(phases, z, near, free_T, sized)
    if liquids is None:
        return first
    x = liquids.second
    second = StandIn(lambda T: (fluid.liquid(T, P, x), phases(T)[1]), z, near, free_T, sized)
    return TwoLiquidStandIn(fluid._gap, first, second, near)


def settle(
    fluid: Any, x: Sequence[float], T: float, P: float, near: Liquids | None = None
) -> Liquids:
    """How a liquid x divides at T and P, by successive substitution. It is taken not to boil."""
    x, gap = [max(float(part), 0.0) + 1e-30 for part in x], fluid._gap
    found = near or _apart(gap)
    for _ in range(3 * _MOST_TURNS):
        one, other = (fluid.liquid(T, P, each) for each in (found.first, found.second))
        log_ratios = list(one.log_phi - other.log_phi)

        def layers(split: float, log_ratios: list[float] = log_ratios) -> tuple[Any, ...]:
            return Partition(gap, split, log_ratios, IN_NUMBERS).layers(x)

        split = root_near(lambda split: layers(split)[2], found.split)
        last, found = found, Liquids(split, log_ratios, *layers(split)[:2])
        if math.dist(last.first + last.second, found.first + found.second) < _SETTLED:
            break
    return found._replace(volumes=(one.v, other.v)) if fluid._has_volume else found


def in_contact(
    fluid: Any, T: float, P: float, x: list[float], y: list[float], near: State | None = None
) -> tuple[State, list[float]]:
    """A liquid x with any vapour y, and each y/x that would put them in equilibrium."""
    liquids = settle(fluid, x, T, P, near.liquids if near else None) if fluid._gap else None
    first, vapor = fluid._phases(T, P, liquids.first if liquids else x, y)
    log_K = list(first.log_phi - vapor.log_phi)
    state = State(T, P, 0.0, x, y, log_K, first.h, vapor.h, first.v, vapor.v, liquids)
    if liquids is None:
        return state, list(map(math.exp, log_K))
    dilution = Partition(fluid._gap, liquids.split, liquids.log_ratios, IN_NUMBERS).dilution
    second = fluid.liquid(T, P, liquids.second)
    state.h_liquid += liquids.share * (second.h - first.h)
    state.v_liquid += liquids.share * (second.v - first.v)
    return state, [math.exp(k) / float(each) for k, each in zip(log_K, dilution)]
