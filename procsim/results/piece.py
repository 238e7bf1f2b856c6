"""Works out any result from what a run stored, over a stretch with one choice of states."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..modeling.expression import Value
from ..structure.form import Form
from ..structure.kernel import Kernel
from ..structure.linear import solve_each

_MOST_COMPILED = 200
_HARMLESS = 1e-7  # a correction, relative to the variable, too small to be worth checking


class Piece:
    """Its table has a row for each time. The columns: what is given, y, the deferred unknowns."""

    def __init__(self, form: Form, tables: list[np.ndarray], polished: bool) -> None:
        self._form = form
        if "columns" not in form.cache:
            late = [form.slots[tear] for block in form.deferred for tear in block.tears]
            stored = np.concatenate((np.arange(form.given), form.y_slots, late)).astype(np.intp)
            column = np.full(len(form.slots), -1)
            column[stored] = np.arange(len(stored))
            form.cache["columns"] = column, len(stored)
        self._column, width = form.cache["columns"]
        self._table = np.zeros((sum(map(len, tables)), width))
        np.concatenate(tables, out=self._table[:, : form.given + len(form.y)])
        self._polished = not (form.algebraic and polished)
        self._completed = not form.deferred

    def evaluate(self, expressions: Sequence[Value]) -> np.ndarray:
        form = self._form
        columns = [self._column[form.slots[e]] if e in form.slots else -1 for e in expressions]
        if min(columns) >= 0:
            self._prepare(max(columns))
            return self._table.take(columns, axis=1)
        # Results are read again and again, and are worth keeping compiled.
        key, compiled = tuple(map(id, expressions)), form.cache.setdefault("results", {})
        if key not in compiled:
            if len(compiled) >= _MOST_COMPILED:
                del compiled[next(iter(compiled))]
            kernel = form.kernel(list(expressions))
            read = self._column[kernel.inputs]
            compiled[key] = kernel, read, read.max(initial=0), list(expressions)  # keeps the ids
        kernel, read, last, _ = compiled[key]
        self._prepare(last)
        return kernel.over(self._table, read)

    def _prepare(self, last_column: int) -> None:
        form = self._form
        if last_column >= form.given + len(form.states) and not self._polished:
            self._polished = True
            self._polish(form.constraint_kernel)
        if last_column >= form.given + len(form.y) and not self._completed:
            self._completed = True
            kernel = form.deferred_kernel
            self._table[:, self._column[kernel.unknowns]] -= self._newton_step(kernel)[0]

    def _newton_step(self, kernel: Kernel) -> tuple[np.ndarray, np.ndarray]:
        """The step to subtract from the kernel's unknowns, and the slopes behind it."""
        read = self._column[kernel.inputs]
        slopes, residuals = (kernel.over(self._table, read, which) for which in (True, False))
        with np.errstate(all="ignore"):
            return solve_each(slopes, kernel.rows, kernel.columns, residuals), slopes

    def _polish(self, kernel: Kernel) -> None:
        """Between steps the solver interpolates, so the constraints hold only to its tolerance."""
        step, slopes = self._newton_step(kernel)
        own = self._column[kernel.unknowns]
        z = self._table.take(own, axis=1)
        with np.errstate(all="ignore"):
            # At a corner, or where the slopes are singular, a step can make things worse.
            doubted = np.flatnonzero(~(np.abs(step) <= _HARMLESS * np.abs(z)).all(axis=1))
            if len(doubted):
                trial = self._table[doubted]
                trial[:, own] -= step[doubted]
                residuals = kernel.over(trial, self._column[kernel.inputs])
                rest = solve_each(slopes[doubted], kernel.rows, kernel.columns, residuals)
                size = np.abs(z).max(axis=0) + 1e-300
                left, taken = (np.abs(part / size).max(axis=1) for part in (rest, step[doubted]))
                step[doubted[~(left <= 0.5 * taken)]] = 0.0
        self._table[:, own] = z - step
