"""Opens a loop with no new assembly: the closed plant is linearised, and then inverted.

A signal d that is added to a controller's output u answers as u = d/(1 + L). So with u taken for
the input and d for an output, d − u = L·u, whatever else the controller is connected to.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine.delayed import Delayed, difference
from ..engine.slopes import linearised
from ..modeling.errors import ModelError, listing, suggestion, warn
from ..modeling.expression import Param, Scalar, Symbol
from ..results.snapshot import Snapshot
from ..structure.dae import Dae, is_tally
from ..structure.form import Form
from .linear import Linear, moment_of
from .loop import Loop

_NO_LIMIT = 1e300


def controller_name(dae: Dae, units: Mapping[str, object], key: Any) -> str:
    """This plant's name for a PID, which is given as itself or by name."""
    named = dae.system.named
    pids = [name for name in units if f"{name}.gain" in named and f"{name}.manual" in named]
    name = key if isinstance(key, str) else getattr(key, "name", None)
    if hasattr(type(key), "manual") and hasattr(type(key), "gain"):
        output = dae.system.find(key.output)
        if output not in dae.slots:
            raise ModelError(f"{name} is not in this plant. Add it, and find the state again.")
        name = output.owner
    if name in pids:
        return str(name)
    if any(sample.name == name for sample in dae.system.samples):
        raise ModelError(
            f"{name} is sampled, and has no continuous loop to open. For its margins, put a "
            "ps.PID in its place, behind a ps.Sensor whose dead time is half the period."
        )
    raise ModelError(
        f"loop takes one of this plant's PID controllers first, and got {name or key!r}. "
        + suggestion(name, pids)
    )


def open_loop(dae: Dae, name: str, measured: Scalar, state: Snapshot) -> Loop:
    named = dae.system.named
    output = named[f"{name}.output"]
    form, values = moment_of(dae, state, [output, measured])
    gain = float(state[named[f"{name}.gain"]])
    if not gain:
        raise ModelError(f"{name} has a gain of zero, so there is no loop. Give it a gain.")
    reset = named[f"{name}.reset" if f"{name}.reset" in named else f"{name}.integral"]
    entry = bias if not dae.is_unknown(bias := named[f"{name}.bias"]) else reset
    states = [s for s in form.states if not is_tally(s)]
    if state[named[f"{name}.manual"]] > 0.5:
        _to_automatic(dae, form, values, name, entry)
    if isinstance(entry, Param):
        closed, delays, _ = linearised(form, values, states, [entry], [output, measured])
    else:
        # Feedforward has taken the bias, and the integral is added at the same place.
        closed, delays, _ = linearised(form, values, states, [], [output, measured])
        column = closed.matrix[:, {s: i for i, s in enumerate(states)}[entry]]
        matrix = np.insert(closed.matrix, len(states), column, axis=1)
        closed = Delayed(matrix, closed.states, closed.lags)
    if abs(closed.blocks[3][0, 0]) < 1e-12:
        raise ModelError(
            f"{name} is at a limit of its output in this state, {state[output]:.6g}, so its loop "
            "is open and has no margins. Choose a set point or a load that it can meet."
        )
    opened = _inverted(closed)
    process, (own_states, own_delays) = opened.path(1, 0), opened.between(1, 0)
    held = [sample.name for sample in dae.system.samples if sample.reads]
    if not process.matrix.any():
        raise ModelError(
            f"In this state the output of {name} does not reach its measurement, so there is no "
            "loop. Look for a controller in manual or at a limit, a selector that has passed it "
            "over, or a shut valve."
            + (f" What is sampled is held still: {listing(held)}." if held else "")
        )
    if held:
        warn(f"The loop at {name} holds still what is sampled: {listing(held)}. Simulate it too.")
    model = Linear(
        process,
        [states[index].name for index in own_states],
        [output.name],
        [str(measured)],
        [delays[index].name for index in own_delays],
        dae.system.time_unit,
    )
    return Loop(name, gain, closed, opened.path(0, 0), model)


def _to_automatic(dae: Dae, form: Form, values: np.ndarray, name: str, entry: Symbol) -> None:
    """Close the loop with no bump."""
    manual, low, high = (dae.system.named[f"{name}.{key}"] for key in ("manual", "low", "high"))
    if dae.is_unknown(manual):
        raise ModelError(f"{name} is held in manual by another block. Choose another state.")
    warn(f"{name} is in manual. This is the loop that it would close in automatic, at this state.")
    output = form.kernel([dae.system.named[f"{name}.output"]])
    before = output(values)[0]
    for given, value in ((manual, 0.0), (low, -_NO_LIMIT), (high, _NO_LIMIT)):
        if not dae.is_unknown(given):
            values[dae.slots[given]] = value
    values[dae.slots[entry]] += before - output(values)[0]


def _inverted(closed: Delayed) -> Delayed:
    """From d to (u, y) becomes from u to (d − u, y)."""
    n, matrix = closed.states, closed.matrix
    row, column, pivot = matrix[n], matrix[:, n], matrix[n, n]
    opened = difference(matrix, np.outer(column, row) / pivot)
    opened[:, n], opened[n] = column / pivot, -row / pivot
    opened[n, n] = difference(1 / pivot, np.array(1.0))
    return Delayed(opened, n, closed.lags)
