"""The record of a step test, from a run or from a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..modeling.errors import ModelError, warn
from ..modeling.expression import TIME, Scalar
from ..modeling.quantities import Quantity, convert, in_si, si_unit, split, to_unit
from ..modeling.vector import Vector
from ..results.run import Run
from ..tables import read_table
from ..tables.columns import find_column, in_unit, stated_unit

_STILL = 1e-6  # of the output's range; a smaller change may be the solver's own error
_FEWEST_TURNS, _UNEVEN = 20, 1.5


class Signal(NamedTuple):
    """Its `values` are in `unit`. People see them as `values·scale + zero`, in `shown`."""

    name: str
    values: np.ndarray
    unit: str | None
    shown: str | None
    scale: float = 1.0
    zero: float = 0.0

    def seen(self, values: np.ndarray | None = None) -> np.ndarray:
        return (self.values if values is None else values) * self.scale + self.zero


@dataclass(frozen=True, eq=False)
class StepTest:
    """The `output` at each `time`, with its `weights`; the `input` holds from each of `moves`."""

    time: Signal
    output: Signal
    weights: np.ndarray
    moves: np.ndarray
    input: Signal
    is_measured: bool


def from_run(run: Run, input: Any, output: Any, before: Quantity | None) -> StepTest:
    system, tracer = run._system, run._tracer()
    items = [system.find(k.output if hasattr(type(k), "output") else k) for k in (input, output)]
    if several := [item for item in items if isinstance(item, Vector)]:
        raise ModelError(f"fit_fopdt: {several[0].name} has a value for each component. Name one.")
    if (name := getattr(items[0], "name", "")).endswith(".manual_output"):
        # Until the loop is opened, that is not what the plant gets.
        items[0] = system.find(name.replace(".manual_output", ".output"))
    trace = tracer.read(items)
    if len(steps := trace.jumps(0)):
        tracer.locate(trace, steps)
        tracer.follow(max(trace.t[steps[0] - 1], tracer.begin), tracer.end)
        trace = tracer.read(items)
    t, (u, y) = trace.t, trace.values.T
    # An input that moves between two times does so, on average, halfway.
    moves = np.append(t[0], (t[1:] + t[:-1]) / 2) if tracer.can_refine else t
    if before is not None:
        u[0] = to_unit(before, system.unit_of(items[0]), "fit_fopdt, before=")
    units = run._units(None)

    def signal(item: Scalar, values: np.ndarray) -> Signal:
        (zero, one), shown = units.apply(item, np.array([0.0, 1.0]))
        name = "time" if item is TIME else str(item)
        return Signal(name, values, system.unit_of(item), shown, one - zero, zero)

    readings = _noisy_readings(t, y) if system.follows else None
    if readings is None:
        weights = np.sqrt(np.gradient(t))
    else:
        t, y, weights = t[readings], y[readings], np.ones(len(readings))
    return StepTest(
        signal(TIME, t),
        signal(items[1], y),
        weights,
        moves,
        signal(items[0], u),
        readings is not None,
    )


def _noisy_readings(t: np.ndarray, y: np.ndarray) -> np.ndarray | None:
    """If `y` has a sensor's noise, rows far enough apart to count as independent measurements.

    Noise turns often and at uneven times, which tells it from an oscillation.
    """
    changes = np.diff(y)
    moving = np.flatnonzero(np.abs(changes) > _STILL * np.ptp(y))
    gaps = np.diff(t[moving[1:][np.diff(np.sign(changes[moving])) != 0]])
    if len(gaps) < _FEWEST_TURNS:
        return None
    short, usual, long = np.quantile(gaps, [0.1, 0.5, 0.9])
    if long < _UNEVEN * short:
        return None
    return np.unique(np.searchsorted(t, np.arange(t[0], t[-1], usual)))


def from_table(
    data: object, input: object, output: object, before: Quantity | None, time_unit: str | None
) -> StepTest:
    table = read_table(data).sort_index(kind="stable")
    units = table.attrs["units"]

    def signal(key: object, role: str) -> Signal:
        name = find_column(table, str(getattr(key, "name", key)), f"fit_fopdt, {role}=")
        values, unit = in_unit(table, name, None), stated_unit(table, name)
        try:
            zero, one = (in_si(f"{x} {unit or ''}", f"The column {name!r}") for x in (0, 1))
        except ModelError:
            warn(f"The unit {unit!r} of {name!r} is not known, so the gain is in its own numbers.")
            return Signal(name, values, unit, unit)
        scale = one - zero
        return Signal(
            name, values * scale + zero, unit and si_unit(unit), unit, 1 / scale, -zero / scale
        )

    u, y = signal(input, "input"), signal(output, "output")
    own = units.get(table.index.name)
    unit = time_unit or (own and "s")
    scale = float(convert(1.0, own, unit, "The data's time", True)) if own and unit else 1.0
    t = table.index.to_numpy(dtype=float) * scale
    has_u, has_y = ~np.isnan(u.values), ~np.isnan(y.values)
    moves, levels = t[has_u], u.values[has_u]
    if before is not None and len(moves):
        # A bare number is read as the column's own are.
        number, typed = split(before, "fit_fopdt, before=")
        number = number if typed is None else to_unit(before, u.shown, "fit_fopdt, before=")
        moves, levels = np.append(moves[0], moves), np.append((number - u.zero) / u.scale, levels)
    return StepTest(
        Signal("time", t[has_y], unit, own or unit, 1 / scale),
        y._replace(values=y.values[has_y]),
        np.ones(has_y.sum()),
        moves,
        u._replace(values=levels),
        True,
    )
