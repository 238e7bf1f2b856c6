"""Keeps each algebraic variable on the root that it started from.

A long step can land on another root of a small loop. Between two roots, the loop's determinant or
one of its denominators changes sign, so those signs are watched.
"""

from __future__ import annotations

import functools

import numpy as np

from ..modeling.calculus import partial, substitute
from ..modeling.errors import listing, warn
from ..modeling.expression import Scalar, Symbol
from ..structure.blocks import Block
from .point import Point

_TOUCHING = 1e-8  # of the time into the stretch; roots that are not told apart by then do cross
_PAST = 1e-5  # of that time: how far beyond a meeting the run must get


class Branches:
    def __init__(self, point: Point) -> None:
        self._point = point
        self._crossed: set[Block] = set()
        self._longest = 0.0  # of the stretches that have been cut
        self._meetings: list[tuple[float, str]] = []

    def _signs(self) -> list[tuple[Block, Scalar]]:
        form = self._point.form
        if "branches" not in form.cache:
            # Where states are chosen by pivoting, that watches the same determinants.
            chosen = self._point.dae.chooser.candidates
            loops = {
                b: poles for b, poles in form.smooth_loops.items() if chosen.isdisjoint(b.tears)
            }
            form.cache["branches"] = [
                (block, value)
                for block, poles in loops.items()
                for value in (_jacobian(block), *poles)
            ]
        return form.cache["branches"]

    @property
    def watched(self) -> list[Scalar]:
        return [value for _, value in self._signs()]

    @property
    def unknowns(self) -> list[Symbol]:
        return list(dict.fromkeys(tear for block, _ in self._signs() for tear in block.tears))

    def sign_values(self) -> np.ndarray:
        """For the compiled loop: rows for before and after a step, and whether each is watched."""
        table = np.zeros((3, len(signs := self._signs())))
        if signs:
            table[2] = [block not in self._crossed for block, _ in signs]
        return table

    def safe_share(self, table: np.ndarray, step: float, tau: float) -> float:
        """How much of a step to keep: all of it, or half the way to where a sign turns."""
        share, (before, after, is_watched) = 1.0, table
        self._longest = max(self._longest, tau)
        for index in np.flatnonzero(np.sign(before) * np.sign(after) < 0):
            turning = before[index] / (before[index] - after[index])
            if turning * step > _TOUCHING * self._longest:
                share = min(share, turning / 2)
                continue
            block = self._signs()[index][0]
            is_watched[[other is block for other, _ in self._signs()]] = 0.0
            if block not in self._crossed:
                self._crossed.add(block)
                message = (
                    f"Two solutions for {listing(s.name for s in block.tears)} meet at "
                    f"{self._point.dae.system.independent} = {self._point.t:.6g}, and the run goes "
                    "on along the smoother. If you mean the other, write the equation so that it "
                    "has one root, as q == ps.sqrt(h) does and q**2 == h does not."
                )
                self._meetings.append((tau + _PAST * self._longest, message))
        return share

    def warn_of_meetings(self, tau: float) -> None:
        """Only once the run is past one: at a fold, the two solutions end where they meet."""
        while self._meetings and self._meetings[0][0] <= tau:
            warn(self._meetings.pop(0)[1])


def _jacobian(block: Block) -> Scalar:
    """The determinant of a loop's residuals by its tears."""
    spelt_out: dict[Symbol, Scalar] = {}
    for symbol, value in block.definitions.items():
        spelt_out[symbol] = substitute(value, spelt_out)
    residuals = [substitute(row.equation.residual, spelt_out) for row in block.residuals]
    matrix = [[partial(residual, tear) for tear in block.tears] for residual in residuals]

    @functools.cache
    def minor(columns: tuple[int, ...]) -> Scalar:
        row = matrix[len(matrix) - len(columns)] if columns else []
        terms = (
            (-1.0) ** k * row[column] * minor(columns[:k] + columns[k + 1 :])
            for k, column in enumerate(columns)
        )
        return sum(terms, 0.0) if columns else 1.0

    return minor(tuple(range(len(matrix))))
