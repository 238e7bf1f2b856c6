"""The steady states of a model as a system of equations in its variables and some parameters."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import casadi as ca
import numpy as np

from ..engine.balance import eigenvalues
from ..engine.point import Point
from ..engine.tolerances import Tolerances, scales
from ..modeling.errors import ModelError, listing
from ..modeling.expression import Param, Scalar, Slack, Switch, Symbol
from ..results.snapshot import Snapshot, SteadyState
from ..results.trajectory import Trajectory, record
from ..structure.dae import Dae, is_tally
from .linear import form_at
from .translator import Translator, stack

_LARGEST_DENSE = 1500


class Manifold:
    """`residual(u, p) = 0`, with u scaled to about 1 and `start` a solution.

    An inventory that steady states leave open is held at its value in `state`. So is what only
    happens to be open there, as behind a shut valve, unless the manifold is to serve `everywhere`.
    What a change in the `varied` parameters would fix is not held, and the start `is_singular`.
    """

    def __init__(
        self,
        dae: Dae,
        state: Snapshot,
        varied: list[Param],
        wanted: list[Scalar],
        everywhere: bool = False,
    ) -> None:
        self.form, self.values = form, values = form_at(dae, state, wanted)
        self._dae, self._varied = dae, [dae.slots[parameter] for parameter in varied]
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
        first, here = values[self.slots] / self.sizes, values[self._varied]
        slopes = ca.Function("j", [u, self.p], [ca.jacobian(sides, u)])
        jacobian = slopes(first, here).sparse()
        norms = np.asarray(abs(jacobian).sum(axis=1)).ravel()
        norms = np.where(norms > 0, norms, 1.0)
        self.residual = sides / norms
        self.u, self.start, self.is_singular = u, first, False
        if not 0 < len(kept) <= _LARGEST_DENSE:
            return
        if (null := _empty_sums(jacobian.toarray() / norms[:, None])).size:
            shake = np.random.default_rng(0).uniform(0.01, 0.02, len(first) + len(here))
            moved = here + np.where(here, here, 1.0) * shake[len(first) :]
            lasting = _empty_sums(np.nan_to_num(slopes(first, moved).full()) / norms[:, None])
            if lasting.shape[1] < null.shape[1]:
                null, self.is_singular = lasting, True
            nearby = slopes(first + shake[: len(first)], moved).full()
            null_nearby = _empty_sums(np.nan_to_num(nearby) / norms[:, None])
            self._require_conserved(null, null_nearby)
            if (held := null_nearby if everywhere else null).size:
                self._hold_inventories(null if held.shape == null.shape else held, norms)

    def _require_conserved(self, here: np.ndarray, nearby: np.ndarray) -> None:
        """A true inventory is the same sum of states at every point, and for all parameters."""
        if here.shape != nearby.shape or not here.size:
            return
        here, nearby = here[: self.count], nearby[: self.count]
        if np.abs(here - nearby @ np.linalg.lstsq(nearby, here)[0]).max(initial=0.0) > 1e-6:
            held = (s.name for s, row in zip(self.symbols, here) if np.abs(row).max() > 1e-9)
            raise ModelError(
                f"Where {listing(held)} come to rest depends on the way there, as in a batch, so "
                "the steady equations do not fix them. Compare runs instead, with ps.sweep."
            )

    def _hold_inventories(self, null: np.ndarray, norms: np.ndarray) -> None:
        # Each such combination of the balances is empty, so it can carry its inventory's equation.
        weights = (null / norms[:, None])[: self.count] * self.sizes[: self.count, None]
        weights /= np.abs(weights).max(axis=0)
        drift = ca.mtimes(_sparse(weights.T), (self.u - self.start)[: self.count])
        self.residual += ca.mtimes(_sparse(null), drift)

    def state(self, u: np.ndarray, p: Sequence[float] = ()) -> SteadyState:
        """The point as a result."""
        dae, values = self._dae, self.values.copy()
        values[self.slots], values[self._varied] = u * self.sizes, p
        if dae.switches:
            watch = Point(dae, Tolerances(dae)).watch
            watch.use(self.form)
            for _ in dae.switches:
                if not watch.set_sides(values):
                    break
        trajectory = Trajectory(dae)
        trajectory.add(0.0, record(self.form, values))
        return SteadyState(trajectory, functools.partial(eigenvalues, self.form, values))

    def states(self, u: np.ndarray) -> dict[Symbol, float]:
        return dict(zip(self.symbols[: self.count], (u * self.sizes).tolist()))


def _empty_sums(jacobian: np.ndarray) -> np.ndarray:
    """The combinations of its rows that are zero, a column each."""
    left, singular, _ = np.linalg.svd(jacobian)
    return left[:, singular <= 1e-12 * singular[0]]


def _sparse(matrix: np.ndarray) -> ca.DM:
    return ca.sparsify(ca.DM(matrix), 1e-13)
