"""Warns of a liquid that would split in two, by the tangent-plane test (Michelsen, 1982)."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..modeling.expression import Symbol, Value
from ..modeling.system import Review
from ..structure.kernel import Kernel
from ..structure.rows import numbered
from .unit import Unit

_MOST_SAMPLES = 25
_TURNS = 12


def split_review(unit: Unit, liquid: Any, fill: Value) -> Iterator[Review]:
    """`fill` is the share of the unit that the liquid takes."""
    fluid = unit.fluid
    if fluid.model in ("ideal", "wilson") or len(fluid.names) < 2:  # these cannot split
        return

    def judge(table: np.ndarray) -> str | None:
        table = table[np.isfinite(table).all(axis=1) & (table[:, 0] > 1e-5), 1:]
        table = table[:: 1 + len(table) // _MOST_SAMPLES]
        unstable = _unstable(fluid, table)
        if not unstable.any():
            return None
        T, _, *x = table[unstable.argmax()]
        held = ", ".join(f"{name} {part:.3g}" for name, part in zip(fluid.names, x) if part > 1e-4)
        return (
            f"{unit.name}: its liquid ({held}) would split into two liquids at {T:.5g} K. Only one "
            "is modelled, so the results there are not physical. Keep to a miscible range."
        )

    yield Review([fill, liquid.T, liquid.P, *liquid.z], judge, unit.name)


@functools.lru_cache(maxsize=8)
def _liquid_kernel(fluid: Any) -> Kernel:
    """ln φ of each component, and last whether a cubic's root is a liquid's."""
    symbols = [Symbol(name) for name in ("T", "P", *fluid.names)]
    liquid = fluid.liquid(*symbols[:2], symbols[2:])
    is_dense = liquid.density_margin if fluid._cubic else 1.0
    return Kernel([*liquid.log_phi, is_dense], numbered(symbols))


def _unstable(fluid: Any, states: np.ndarray) -> np.ndarray:
    """For each row of T, P and x: whether another liquid lies below its tangent plane."""
    kernel, count = _liquid_kernel(fluid), len(fluid.names)
    states = np.repeat(states, count, axis=0)
    x = np.maximum(states[:, 2:], 1e-30)

    def evaluate(fractions: np.ndarray) -> np.ndarray:
        return kernel.over(np.hstack([states[:, :2], fractions]), kernel.inputs)

    if not len(states):
        return np.zeros(0, dtype=bool)
    plane = np.log(x) + evaluate(x)[:, :-1]
    trial = np.tile(np.eye(count), (len(states) // count, 1))  # each pure component in turn
    with np.errstate(all="ignore"):
        for _ in range(_TURNS):
            trial = np.exp(plane - evaluate(trial)[:, :-1])
            trial /= trial.sum(axis=1, keepdims=True)
        found = evaluate(trial)
        distance = (trial * (np.log(trial + 1e-300) + found[:, :-1] - plane)).sum(axis=1)
    return ((distance < -1e-4) & (found[:, -1] > 0)).reshape(-1, count).any(axis=1)
