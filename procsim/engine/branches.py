"""Keeps an algebraic variable on its own root, where its equations have several.

In a titration the two roots for [H⁺] come within 1e-7 of each other, and a long step can land on
the wrong one with no error to show. Between two roots, the Jacobian's determinant or some
denominator changes sign, so those signs are watched.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np

from ..modeling.errors import listing, warn
from ..modeling.expression import Symbol, Value
from ..structure.blocks import Block
from ..structure.form import Form
from ..structure.kernel import Kernel
from .point import Point

_TOUCHING = 1e-9  # of the run's length; roots that are not told apart by then do cross


class Branches:
    def __init__(self, point: Point) -> None:
        self._point = point
        self._crossed: set[Block] = set()

    def _watched(self) -> tuple[list[Block], Any]:
        form = self._point.form
        if "branches" not in form.cache:
            # Where states are chosen by pivoting, that watches the same determinants.
            chosen = self._point.dae.chooser.candidates
            blocks = [b for b in form.smooth_loops if chosen.isdisjoint(b.tears)]
            poles = {pole: block for block in blocks for pole in form.smooth_loops[block]}
            kernel = _signs(form, blocks, list(poles)) if blocks else None
            form.cache["branches"] = [*blocks, *poles.values()], kernel
        return form.cache["branches"]

    @property
    def kernel(self) -> Kernel | None:
        return self._watched()[1]

    @property
    def unknowns(self) -> list[Symbol]:
        return [tear for block in dict.fromkeys(self._watched()[0]) for tear in block.tears]

    def signs(self) -> np.ndarray:
        """The determinants and denominators at the point's y; zero once a block is let go."""
        blocks, kernel = self._watched()
        if not blocks:
            return np.zeros(0)
        found = kernel(self._point.values)
        return found * [b not in self._crossed for b in blocks] if self._crossed else found

    def safe_share(self, before: np.ndarray, after: np.ndarray, step: float) -> float:
        """How much of a step to keep: all of it, or half the way to where a sign turns."""
        share = 1.0
        for index in np.flatnonzero(np.sign(before) * np.sign(after) < 0):
            turning = before[index] / (before[index] - after[index])
            if turning * step > _TOUCHING * self._point.span:
                share = min(share, turning / 2)
                continue
            block = self._watched()[0][index]
            self._crossed.add(block)
            warn(
                f"Two solutions for {listing(s.name for s in block.tears)} meet at "
                f"{self._point.dae.system.independent} = {self._point.values[0]:.6g}, and the run "
                "goes on along the smoother. If you mean the other, write the equation so that it "
                "has one root, as q == ps.sqrt(h) does and q**2 == h does not."
            )
        return share


def _signs(form: Form, blocks: list[Block], poles: list[Value]) -> Kernel:
    """Each block's determinant, and then the denominators."""
    ends = np.cumsum([0, *(len(block.tears) for block in blocks)]).tolist()

    def derive(outputs: Any, tears: Any) -> Any:
        jacobian = ca.jacobian(outputs, tears)
        squares = (ca.densify(jacobian[a:b, a:b]) for a, b in pairwise(ends))
        return ca.vertcat(*map(ca.det, squares), outputs[ends[-1] :, 0])

    residuals = [row.equation.residual for block in blocks for row in block.residuals]
    tears = [tear for block in blocks for tear in block.tears]
    return Kernel([*residuals, *poles], form.slots, form.definitions, tears, derive)
