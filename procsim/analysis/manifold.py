"""The steady states of a model as a system of equations in its variables and some parameters."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from ..engine.tolerances import scales
from ..modeling.expression import Param, Slack, Switch
from ..results.snapshot import Snapshot
from ..structure.dae import Dae, is_tally
from ..structure.translator import Translator, stack
from .linear import form_at

_LARGEST_DENSE = 1500


class Manifold:
    """`residual(u, p) = 0`, with u scaled to about 1 and `start` a solution.

    An inventory that steady states leave open is held at its value in `state`.
    """

    def __init__(self, dae: Dae, state: Snapshot, varied: list[Param], wanted: list[Any]) -> None:
        self.form, self.values = form, values = form_at(dae, state, wanted)
        kept = [index for index, symbol in enumerate(form.y) if not is_tally(symbol)]
        self.symbols, self.slots = [form.y[i] for i in kept], form.y_slots[kept]
        self.count = len(kept) - len(form.algebraic)
        self.sizes = np.maximum(1e-2 * scales(form, values)[kept], np.abs(values[self.slots]))
        # With no slot, a switch is evaluated where it stands.
        slots = {
            leaf: slot for leaf, slot in dae.slots.items() if not isinstance(leaf, Switch | Slack)
        }
        translator = Translator(slots, form.definitions)
        own = stack([translator.symbol(symbol) for symbol in [*self.symbols, *varied]])
        rates = [symbol.derivative() for symbol in self.symbols[: self.count]]
        columns = [translator.column([*rates, *form.constraints]), translator.column(wanted)]
        rest = list(translator.inputs)[own.numel() :]
        function = ca.Function("f", [own, stack([translator.symbol(s) for s in rest])], columns)
        u, self.p = ca.SX.sym("u", len(kept)), ca.SX.sym("p", len(varied))
        fixed = values[[dae.slots[leaf] for leaf in rest]]
        sides, self.wanted = function(ca.vertcat(u * self.sizes, self.p), fixed)
        first, here = values[self.slots] / self.sizes, values[[dae.slots[p] for p in varied]]
        jacobian = ca.Function("j", [u, self.p], [ca.jacobian(sides, u)])(first, here).sparse()
        norms = np.asarray(abs(jacobian).sum(axis=1)).ravel()
        self.residual = sides / np.where(norms > 0, norms, 1.0)
        self.u, self.start = u, first
        if 0 < len(kept) <= _LARGEST_DENSE:
            self._hold_inventories(jacobian.toarray(), np.where(norms > 0, norms, 1.0))

    def _hold_inventories(self, jacobian: np.ndarray, norms: np.ndarray) -> None:
        left, singular, _ = np.linalg.svd(jacobian / norms[:, None])
        null = left[:, singular <= 1e-12 * singular[0]]
        if not null.size:
            return
        # Each such combination of the balances is empty, so it can carry its inventory's equation.
        weights = (null / norms[:, None])[: self.count] * self.sizes[: self.count, None]
        weights /= np.abs(weights).max(axis=0)
        drift = ca.mtimes(_sparse(weights.T), (self.u - self.start)[: self.count])
        self.residual += ca.mtimes(_sparse(null), drift)

    def states(self, u: np.ndarray) -> dict[Any, float]:
        return dict(zip(self.symbols[: self.count], (u * self.sizes).tolist()))


def _sparse(matrix: np.ndarray) -> Any:
    return ca.sparsify(ca.DM(matrix), 1e-13)
