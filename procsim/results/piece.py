"""Works out any result from what a run stored, over a stretch with one choice of states."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..modeling.expression import Scalar
from ..structure.blocks import Block
from ..structure.form import Form
from ..structure.kernel import Kernel
from .deferred import Deferred

_MOST_COMPILED = 200
_LONGEST_POLISH = 0.1  # of a variable's size: a longer correction may lead to another root


class Piece:
    """Its table has a row for each time. The columns: what is given, y, the deferred unknowns."""

    def __init__(
        self,
        form: Form,
        tables: list[np.ndarray],
        polished: bool,
        is_routine: bool = False,
        latest: dict[Block, np.ndarray] | None = None,
    ) -> None:
        self._form, self._is_routine = form, is_routine
        self._latest = {} if latest is None else latest
        if "columns" not in form.cache:
            late = [form.slots[tear] for block in form.deferred for tear in block.tears]
            stored = np.concatenate((np.arange(form.given), form.y_slots, late)).astype(np.intp)
            column = np.full(len(form.slots), -1)
            column[stored] = np.arange(len(stored))
            blocks = [block for block in form.deferred for _ in block.tears]
            form.cache["columns"] = column, len(stored), blocks
        self._column, width, self._late = form.cache["columns"]
        self._table = np.zeros((sum(map(len, tables)), width))
        np.concatenate(tables, out=self._table[:, : form.given + len(form.y)])
        self._polished = not (form.algebraic and polished)
        self._finishing = threading.Lock()  # reading may complete the table, in any thread
        self._completed: set[Block] = set()

    def evaluate(self, expressions: Sequence[Scalar]) -> np.ndarray:
        with self._finishing:
            return self._evaluate(expressions)

    def _evaluate(self, expressions: Sequence[Any]) -> np.ndarray:
        form = self._form
        columns = [self._column[form.slots[e]] if e in form.slots else -1 for e in expressions]
        if min(columns) >= 0:
            self._prepare(np.array(columns))
            return self._table.take(columns, axis=1)
        # Results are read again and again, and are worth keeping compiled.
        key, compiled = tuple(map(id, expressions)), form.cache.setdefault("results", {})
        if (found := compiled.get(key)) is None:
            if len(compiled) >= _MOST_COMPILED:
                compiled.clear()
            # The expressions are kept too, so that no others can take their ids.
            found = compiled[key] = form.kernel(list(expressions)), list(expressions)
        return self._over(found[0])

    def _over(self, kernel: Kernel) -> np.ndarray:
        read = self._read(kernel)
        self._prepare(read)
        return kernel.over(self._table, read)

    def _prepare(self, columns: np.ndarray) -> None:
        """Work out those of the columns that the run left unfinished."""
        form = self._form
        if not self._polished and columns.max(initial=0) >= form.given + len(form.states):
            self._polished = True
            self._polish()
        first = form.given + len(form.y)
        for column in columns[columns >= first].tolist():
            if (block := self._late[column - first]) not in self._completed:
                self._completed.add(block)
                if block not in form.cache:
                    form.cache[block] = Deferred(form, block)
                deferred = form.cache[block]
                own = self._column[[form.slots[tear] for tear in block.tears]]
                inputs = self._over(deferred.inputs)
                if self._is_routine:
                    self._table[:, own] = deferred.solve_again(inputs)
                else:
                    self._table[:, own] = deferred.solve(inputs, before=self._latest.get(block))
                self._latest[block] = self._table[-1, own]

    def _polish(self) -> None:
        """Between steps the solver interpolates, so the constraints hold only to its tolerance."""
        self._form.corrector(self._table, self._read(self._form.constraint_kernel), _LONGEST_POLISH)

    def _read(self, kernel: Kernel) -> np.ndarray:
        return self._column[kernel.inputs].astype(np.uint32)
