"""Stores y and what was given at each output time, and works out anything else on demand."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..modeling.expression import Param, Scalar
from ..structure.blocks import Block
from ..structure.dae import Dae
from ..structure.form import Form
from .history import History
from .piece import Piece

Record = tuple[Form, np.ndarray]


def record(form: Form, values: np.ndarray) -> Record:
    """What is given, and then y."""
    return form, values[form.stored_slots]


class Entered(NamedTuple):
    """A sequence began this stage at a `time`, and leaves it by the `deadline` at the latest."""

    stage: str
    time: float
    deadline: float


@dataclass
class Memory:
    """What a run knew at `time` beyond its values: of its delays, samplers and sequences."""

    time: float
    delays: dict[str, tuple[History, float]]
    due_at: dict[str, float]
    states: dict[str, Any]
    stages: dict[str, tuple[Entered, ...]] = field(default_factory=dict)


class Trajectory:
    """The records at the output times, and apart from them those at the run's two ends."""

    _is_routine = False  # whether its like is worked out again and again
    # A run that goes on in short pieces shares the last answers of its deferred blocks among them.
    latest: dict[Block, np.ndarray] | None = None

    def __init__(self, dae: Dae, records: Iterable[Record] = (), polished: bool = True) -> None:
        """If `polished`, the algebraic variables are made to meet their constraints when read."""
        self.dae, self._polished = dae, polished
        # Each table has one record to a row, and none is empty.
        self._tables = [(form, row[None, :]) for form, row in records]
        # The start; before and after each event that set a state by hand; the end.
        self.marks: list[Record] = []
        self.memory: Memory | None = None

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_pieces"}

    @property
    def forms(self) -> set[Form]:
        return {form for form, _ in self._tables}

    @property
    def last(self) -> Record:
        form, table = self._tables[-1]
        return form, table[-1].copy()  # a view would keep the whole table alive

    def record(self, index: int) -> Record:
        for form, table in self._tables:
            if index < len(table):
                return form, table[index].copy()
            index -= len(table)
        raise IndexError(index)

    def part(self, records: list[Record]) -> Trajectory:
        part = Trajectory(self.dae, records, self._polished)
        part.memory = self.memory
        return part

    def glimpses(self, count: int) -> Trajectory:
        """Some evenly spaced records, for a check that is made after every run."""
        last = len(self.t) - 1
        part = self.part([self.record(i * last // (count - 1)) for i in range(count)])
        part._is_routine = True
        return part

    def copy(self) -> Trajectory:
        """One with the same records, to which more can be added apart."""
        twin = self.part([])
        twin._tables, twin.marks = self._tables.copy(), self.marks.copy()
        return twin

    def add(self, t: float, values: Record) -> None:
        row = values[1].copy()
        row[0] = t
        self._tables.append((values[0], row[None, :]))

    def extend(self, form: Form, table: np.ndarray) -> None:
        """Add a record for each row, which holds what is given and then y."""
        if len(table):
            self._tables.append((form, table))

    @property
    def _last_time(self) -> float:
        return self._tables[-1][1][-1, 0] if self._tables else -np.inf

    def revise(self, after: Record, margin: float) -> None:
        """An event at the last record's own time replaces it with the values after."""
        if abs((last := self._last_time) - after[1][0]) <= margin:
            earlier, table = self._tables.pop()
            self.extend(earlier, table[:-1])
            self.add(last, after)

    def close(self, end: Record, early: bool) -> None:
        self.marks.append(end)
        if early and (t := end[1][0]) - self._last_time > 1e-14 * abs(t):
            self.add(t, end)

    @cached_property
    def t(self) -> np.ndarray:
        return np.concatenate([np.zeros(0), *(table[:, 0] for _, table in self._tables)])

    @cached_property
    def _pieces(self) -> list[Piece]:
        groups = groupby(self._tables, key=lambda pair: pair[0])
        return [
            Piece(
                form, [table for _, table in group], self._polished, self._is_routine, self.latest
            )
            for form, group in groups
        ]

    def evaluate(self, expressions: Sequence[Scalar]) -> np.ndarray:
        """A row for each record and a column for each expression."""
        if not expressions or not self._tables:
            return np.zeros((len(self.t), len(expressions)))
        parts = [piece.evaluate(expressions) for piece in self._pieces]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def changed_parameters(self) -> list[Param]:
        """Those that differ, somewhere in the run, from the model's own values."""
        parameters = self.dae.parameters
        own = slice(1, len(parameters) + 1)
        rows = np.vstack([part[..., own] for _, part in [*self._tables, *self.marks]])
        moved = (rows != self.dae.guesses[own]).any(axis=0)
        return [parameter for parameter, changed in zip(parameters, moved) if changed]
