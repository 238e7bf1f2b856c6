"""Warns of a phase that the equations leave out, by the tangent-plane test (Michelsen, 1982)."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..modeling.expression import Symbol, Value
from ..modeling.functions import log
from ..modeling.smooth import at_least, pick
from ..modeling.system import Review
from ..structure.kernel import Kernel
from ..structure.rows import numbered
from .unit import Unit

_MOST_SAMPLES = 25
_TURNS = 12
_TOLERANCE = 1e-4  # of RT


def split_review(unit: Unit, liquid: Any, fill: Value) -> Iterator[Review]:
    """`fill` is the share of the unit that the liquid takes."""
    fluid = unit.fluid
    if fluid.model in ("ideal", "wilson") or len(fluid.names) < 2:  # these cannot split
        return

    def judge(table: np.ndarray) -> str | None:
        table = _sampled(table)
        x = np.maximum(table[:, 2:], 1e-30)
        plane = np.log(x) + _evaluate(fluid, "liquid", table[:, :2], x)[:, :-1]
        distance, is_dense = _lowest(fluid, "liquid", table[:, :2], plane)
        unstable = ((distance < -_TOLERANCE) & is_dense).any(axis=1)
        if not unstable.any():
            return None
        T, _, *x = table[unstable.argmax()]
        held = ", ".join(f"{name} {part:.3g}" for name, part in zip(fluid.names, x) if part > 1e-4)
        return (
            f"{unit.name}: its liquid ({held}) would split into two liquids at {T:.5g} K. Only one "
            "is modelled, so the results there are not physical. Keep to a miscible range."
        )

    yield Review([fill, liquid.T, liquid.P, *liquid.z], judge, unit.name)


def missed_review(unit: Unit, fluid: Any, split: Any) -> Iterator[Review]:
    """Under a cubic equation, an `Equilibrium` can overlook a phase or misplace one."""
    if len(fluid.names) < 2:
        return

    def judge(table: np.ndarray) -> str | None:
        table = _sampled(table)
        states, wet, plane = table[:, :2], table[:, 2:3] > 0, table[:, 3:]
        as_liquid, is_dense = _lowest(fluid, "liquid", states, plane)
        # A second liquid is split_review's to report.
        as_liquid[wet & is_dense] = 0.0
        lowest = np.fmin(as_liquid, _lowest(fluid, "vapor", states, plane)[0])
        if not (unstable := (lowest < -_TOLERANCE).any(axis=1)).any():
            return None
        T, P = states[unstable.argmax()]
        return (
            f"{unit.name}: at {T:.5g} K and {P:.4g} Pa its equation of state calls for another "
            "split into phases than the one found, so the results there are not exact. Keep "
            "further from the mixture's critical point, or start in the two-phase region."
        )

    liquid, vapor, wet = split.liquid, split.vapor, 1 - split.vapor_fraction
    in_liquid, in_vapor = (log(at_least(p.z, 1e-30)) + p.log_phi for p in (liquid, vapor))
    plane = pick(wet - 0.5, in_liquid, in_vapor)
    yield Review([1.0, split.T, split.P, wet * liquid.density_margin, *plane], judge, unit.name)


def _sampled(table: np.ndarray) -> np.ndarray:
    """Some distinct rows among those whose first column is above zero, without that column."""
    table = table[np.isfinite(table).all(axis=1) & (table[:, 0] > 1e-5), 1:]
    table = table[:: 1 + len(table) // _MOST_SAMPLES]
    return table[np.append(True, np.diff(table, axis=0).any(axis=1))[: len(table)]]


@functools.lru_cache(maxsize=16)
def _kernel(fluid: Any, kind: str) -> Kernel:
    symbols = [Symbol(name) for name in ("T", "P", *fluid.names)]
    phase = getattr(fluid, kind)(*symbols[:2], symbols[2:])
    return Kernel(
        [*phase.log_phi, phase.density_margin if fluid._cubic else 1.0], numbered(symbols)
    )


def _evaluate(fluid: Any, kind: str, states: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """ln φ of each component, and last whether a cubic's root is a liquid's."""
    kernel = _kernel(fluid, kind)
    return kernel.over(np.hstack([states, fractions]), kernel.inputs)


def _lowest(
    fluid: Any, kind: str, states: np.ndarray, plane: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far above the tangent plane a new phase lies, and whether it is as dense as a liquid.

    There is a row for each T and P, and a column for the search from each pure component.
    """
    count = len(fluid.names)
    trial = np.tile(np.eye(count), (len(states), 1))
    states, plane = (np.repeat(part, count, axis=0) for part in (states, plane))
    with np.errstate(all="ignore"):
        for _ in range(_TURNS):
            trial = np.exp(plane - _evaluate(fluid, kind, states, trial)[:, :-1])
            trial /= trial.sum(axis=1, keepdims=True)
        found = _evaluate(fluid, kind, states, trial)
        distance = (trial * (np.log(trial + 1e-300) + found[:, :-1] - plane)).sum(axis=1)
    return distance.reshape(-1, count), found[:, -1].reshape(-1, count) > 0
