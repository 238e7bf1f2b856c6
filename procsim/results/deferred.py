"""Solves a block that the run left out, at all of its output times at once."""

from __future__ import annotations

import numpy as np

from ..modeling.expression import Symbol
from ..structure.blocks import Block
from ..structure.form import Form, is_on_demand
from ..structure.graph import Slots
from ..structure.sequence import Iteration

_ANCHORS = 6  # rows that are solved from a fresh guess; the others start from the nearest of them
_LONGEST = 0.5  # of a variable's size: a longer correction may lead to another root


class Deferred:
    """`inputs` gives what the block reads, as a function of what a run stores."""

    def __init__(self, form: Form, block: Block) -> None:
        own = set(block.unknowns)
        found = (leaf for row in block.rows for leaf in (*row.symbols, *row.others))
        read = [leaf for leaf in dict.fromkeys(found) if leaf not in own and not leaf.args]
        self.inputs = form.kernel(read)
        self._iteration = Iteration(block, Slots.of([*read, *block.tears], form.slots.graph))
        self._is_linear = not is_on_demand(block)
        self._guesses = [_guess(tear) for tear in block.tears]
        self._last = np.zeros((0, 0))

    def solve_again(self, inputs: np.ndarray) -> np.ndarray:
        """As `solve`, but first from the last answer. So its last digits depend on earlier runs."""
        if len(last := self._last) == len(inputs):
            table = np.hstack([inputs, last])
            if self._iteration.corrector(table, self._iteration.kernel.inputs, _LONGEST).all():
                return table[:, inputs.shape[1] :]
        self._last = last = self.solve(inputs, anchors=1)
        return last

    def solve(
        self, inputs: np.ndarray, anchors: int = _ANCHORS, before: np.ndarray | None = None
    ) -> np.ndarray:
        """The tears for each row of inputs; NaN where there is no solution.

        Those of a moment `before`, if they are known, save every fresh guess.
        """
        count, kernel = len(self._guesses), self._iteration.kernel
        is_new = np.append(True, (inputs[1:] != inputs[:-1]).any(axis=1))
        table = np.hstack([inputs[is_new], np.tile(self._guesses, (is_new.sum(), 1))])
        tears = table[:, -count:]
        if before is not None and np.isfinite(before).all():
            tears[:] = before
            tears[:] = self._alone(table[0], afresh=False)
        elif not self._is_linear:
            share = (min(len(table), anchors) - 1) / max(len(table) - 1, 1)
            nearest = np.rint(np.rint(np.arange(len(table)) * share) / (share or 1.0)).astype(int)
            for row in np.unique(nearest):
                tears[row] = self._alone(table[row], afresh=True)
            tears[:] = tears[nearest]
        longest = np.inf if self._is_linear else _LONGEST
        solved = self._iteration.corrector(table, kernel.inputs, longest)
        for row in np.flatnonzero(~solved):
            is_lost = not np.isfinite(tears[row - 1]).all()
            tears[row] = self._guesses if is_lost else tears[row - 1]
            tears[row] = self._alone(table[row], afresh=is_lost)
        return tears[is_new.cumsum() - 1]

    def _alone(self, row: np.ndarray, afresh: bool) -> np.ndarray | float:
        found = self._iteration.solve(row.copy(), afresh) if np.isfinite(row).all() else None
        return np.nan if found is None else found


def _guess(tear: Symbol) -> float:
    guess = getattr(tear, "guess", None)
    return (getattr(tear, "scale", None) or 1.0) if guess is None else guess
