"""Stores y and what was given at each output time, and works out anything else on demand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from ..modeling.expression import Value
from ..structure.dae import Dae
from ..structure.form import Form
from ..structure.kernel import Kernel
from ..structure.linear import solve_each

Record = tuple[Form, np.ndarray]
_MOST_COMPILED = 200


def _record(form: Form, values: np.ndarray, y: np.ndarray) -> Record:
    return form, np.concatenate((values[: form.given], y))


class _Piece:
    """Consecutive records that share a form. Its columns: what is given, y, deferred unknowns."""

    def __init__(self, form: Form, rows: list[np.ndarray], polished: bool) -> None:
        self._form = form
        late = [form.slots[tear] for block in form.deferred for tear in block.tears]
        self._table = np.zeros((len(rows), len(rows[0]) + len(late)))
        self._table[:, : len(rows[0])] = rows
        stored = np.concatenate((np.arange(form.given), form.y_slots, late)).astype(np.intp)
        self._column = np.full(len(form.slots), -1)
        self._column[stored] = np.arange(len(stored))
        self._first_algebraic = form.given + len(form.states)
        self._polished = not (form.algebraic and polished)
        self._completed = not late

    def evaluate(self, expressions: Sequence[Value]) -> np.ndarray:
        form = self._form
        columns = [self._column[form.slots[e]] if e in form.slots else -1 for e in expressions]
        if min(columns) >= 0:
            self._prepare(max(columns))
            return self._table[:, columns]
        # Results are read again and again, and are worth keeping compiled.
        key, compiled = tuple(map(id, expressions)), form.cache.setdefault("results", {})
        if key not in compiled:
            if len(compiled) >= _MOST_COMPILED:
                del compiled[next(iter(compiled))]
            compiled[key] = form.kernel(list(expressions)), list(expressions)  # keeps the ids
        kernel = compiled[key][0]
        self._prepare(self._column[kernel.inputs].max(initial=0))
        return kernel.over(self._table[:, self._column[kernel.inputs]])

    def _prepare(self, last_column: int) -> None:
        if last_column >= self._first_algebraic and not self._polished:
            self._polished = True
            # Between steps the solver interpolates, so the constraints hold only to its tolerance.
            self._newton_step(self._form.constraint_kernel, only_if_better=True)
        if last_column >= self._form.given + len(self._form.y) and not self._completed:
            self._completed = True
            self._newton_step(self._form.deferred_kernel, only_if_better=False)

    def _newton_step(self, kernel: Kernel, only_if_better: bool) -> None:
        inputs, count = self._table[:, self._column[kernel.inputs]], len(kernel.unknowns)
        slopes = kernel.over(inputs, slopes=True)
        with np.errstate(all="ignore"):
            step = solve_each(slopes, kernel.rows, kernel.columns, kernel.over(inputs))
            moved = inputs.copy()
            moved[:, :count] -= step
            if only_if_better:
                rest = solve_each(slopes, kernel.rows, kernel.columns, kernel.over(moved))
                size = np.abs(inputs[:, :count]).max(axis=0) + 1e-300
                worse = ~(np.abs(rest / size).max(axis=1) <= 0.5 * np.abs(step / size).max(axis=1))
                moved[worse] = inputs[worse]
        self._table[:, self._column[kernel.unknowns]] = moved[:, :count]


@dataclass
class Memory:
    """What a run knew at `time` beyond its values: the delays' pasts, and the samplers' states."""

    time: float
    delays: dict[str, tuple[Any, float]]
    due_at: dict[str, float]
    states: dict[str, Any]


class Trajectory:
    """The records at the output times, and apart from them those at the run's two ends."""

    def __init__(
        self, dae: Dae, records: list[Record] | None = None, polished: bool = True
    ) -> None:
        """If `polished`, the algebraic variables are made to meet their constraints when read."""
        self.dae, self._polished = dae, polished
        self.records: list[Record] = records or []
        # The start; before and after each event that set a state by hand; the end.
        self.marks: list[Record] = []
        self.memory: Memory | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_pieces"}

    def part(self, records: list[Record]) -> Trajectory:
        part = Trajectory(self.dae, records, self._polished)
        part.memory = self.memory
        return part

    def open(self, form: Form, values: np.ndarray, y: np.ndarray) -> None:
        self.marks.append(_record(form, values, y))

    interrupt = open

    def add(self, t: float, form: Form, values: np.ndarray, y: np.ndarray) -> None:
        self.records.append(_record(form, values, y))
        self.records[-1][1][0] = t

    def extend(self, form: Form, given: np.ndarray, y: np.ndarray) -> None:
        """Add a record for each row of these tables."""
        self.records += [(form, row) for row in np.hstack([given, y])]

    def revise(
        self, t: float, margin: float, form: Form, values: np.ndarray, y: np.ndarray
    ) -> None:
        """An event at the last record's own time replaces it with the values after."""
        if self.records and abs((last := self.records[-1][1][0]) - t) <= margin:
            self.records.pop()
            self.add(last, form, values, y)

    def close(self, form: Form, values: np.ndarray, y: np.ndarray, early: bool) -> None:
        self.marks.append(_record(form, values, y))
        last = self.records[-1][1][0] if self.records else -np.inf
        if early and values[0] - last > 1e-14 * abs(values[0]):
            self.records.append(self.marks[-1])

    @cached_property
    def t(self) -> np.ndarray:
        return np.array([row[0] for _, row in self.records])

    @cached_property
    def _pieces(self) -> list[_Piece]:
        groups = groupby(self.records, key=lambda record: record[0])
        return [_Piece(form, [row for _, row in group], self._polished) for form, group in groups]

    def evaluate(self, expressions: Sequence[Value]) -> np.ndarray:
        """A row for each record and a column for each expression."""
        if not expressions or not self.records:
            return np.zeros((len(self.records), len(expressions)))
        return np.concatenate([piece.evaluate(expressions) for piece in self._pieces])

    def changed_parameters(self) -> list[Value]:
        """Those that differ, somewhere in the run, from the model's own values."""
        parameters = self.dae.parameters
        rows = np.array([row[1 : len(parameters) + 1] for _, row in [*self.records, *self.marks]])
        moved = (rows != self.dae.guesses[1 : len(parameters) + 1]).any(axis=0)
        return [parameter for parameter, changed in zip(parameters, moved) if changed]
