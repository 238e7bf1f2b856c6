"""Linearises a form at a point, with its algebraic variables eliminated and its dead times kept."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import AT_REST, RUNNING, STAGE, Delay, Scalar, Symbol
from ..numerics.linear import sparse
from ..structure.form import Form
from .delayed import Delayed, difference
from .delays import lags_of


class Slopes(NamedTuple):
    """A `system`, the delay of each of its channels, and the states that jump with an input."""

    system: Delayed
    delays: list[Delay]
    shifted: set[Symbol]


def delays_of(form: Form) -> list[Delay]:
    return [leaf for leaf in islice(form.slots, form.given) if isinstance(leaf, Delay)]


def linearised(
    form: Form,
    values: np.ndarray,
    states: Sequence[Symbol],
    inputs: Sequence[Symbol] = (),
    outputs: Sequence[Scalar] = (),
) -> Slopes:
    delays, lags = delays_of(form), np.zeros(0)
    signals = [delay.gap for delay in delays]
    if delays:
        lags, values = form.kernel(lags_of(delays, form.time_unit))(values), values.copy()
        if values[form.slots[STAGE]] == AT_REST:
            values[[form.slots[delay] for delay in delays]] = form.kernel(signals)(values)
        values[form.slots[STAGE]] = RUNNING
    if (lags < 0).any():
        raise ModelError(f"{delays[lags.argmin()]} has a dead time below zero. Give one from 0 up.")
    moved = {*inputs, *delays}
    given = (leaf for leaf in islice(form.slots, form.given) if isinstance(leaf, Symbol))
    rates = sorted((s for s in given if s.order and s.base in moved), key=lambda s: -s.order)
    rows = [*(state.derivative() for state in states), *outputs, *signals]
    free = [*states, *inputs, *delays, *rates]
    matrix, n = _eliminated(form, values, rows, free), len(states)
    shifted = _absorb_rates(matrix, rows, free, n, rates)
    matrix = matrix[:, : len(free) - len(rates)]
    # A dead time that nothing moves, or that moves nothing, is no part of the linear model.
    sent, received = matrix[n + len(outputs) :], matrix[:, n + len(inputs) :]
    idle = (lags == 0) | ~sent.any(axis=1) | ~received.any(axis=0)
    kept = [delay for delay, is_idle in zip(delays, idle) if not is_idle]
    return Slopes(Delayed(matrix, n, lags).without(idle), kept, shifted)


def _eliminated(
    form: Form, values: np.ndarray, rows: list[Scalar], free: list[Symbol]
) -> np.ndarray:
    """The slopes of the rows by the free symbols, along the constraints."""
    from scipy.sparse.linalg import splu

    kernel = form.kernel([*rows, *form.constraints], [*free, *form.algebraic])
    jacobian = sparse((kernel.slopes(values), kernel.rows, kernel.columns), kernel.shape)
    height, width = len(rows), len(free)
    matrix = jacobian[:height, :width].toarray()
    if form.algebraic:
        try:
            factors = splu(jacobian[height:, width:])
        except RuntimeError:
            raise ModelError(
                "The algebraic equations are singular at this state. Linearise at another."
            ) from None
        matrix -= jacobian[:height, width:] @ factors.solve(jacobian[height:, :width].toarray())
    if not np.isfinite(matrix).all():
        broken = rows[int(np.isfinite(matrix).all(axis=1).argmin())]
        raise ModelError(f"{broken} has no finite slope at this state. Linearise at another.")
    return matrix


def _absorb_rates(
    matrix: np.ndarray, rows: list[Scalar], free: list[Symbol], n: int, rates: list[Symbol]
) -> set[Symbol]:
    """Where x' holds a term E·u', take x − E·u for the state, highest derivative first."""
    shifted: set[Symbol] = set()
    place = {symbol: index for index, symbol in enumerate(free)}
    for rate in rates:
        column = matrix[:, place[rate]]
        if column[n:].any():
            raise ModelError(
                f"{rows[n + int(np.abs(column[n:]).argmax())]} depends on the rate of the input "
                f"{rate.base}, which no state-space model can express. Choose another input or "
                "output."
            )
        lower = place[rate.base.derivative(rate.order - 1)]
        matrix[:, lower] = difference(matrix[:, lower], -matrix[:, :n] @ column[:n])
        shifted.update(free[index] for index in np.flatnonzero(column[:n]))
    return shifted
