"""What a sudden change does to states that a constraint ties to it.

A step in a parameter that may move a holdup (a full vessel's volume, an isothermal unit's
temperature) is integrated as a ramp too short to see. Whatever flows meanwhile reaches the next
unit and the balance as it would in any ramp. Any other forced jump of a state is refused.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ..modeling.errors import ModelError, SolverError, listing
from ..modeling.expression import Symbol
from ..modeling.quantities import with_unit
from .stretch import Integrator

_INSTANT = 1e-10  # of the run's length
_MOST_FAILURES = 30


class Jumps:
    def __init__(self, integrator: Integrator, span: float) -> None:
        self._integrator, self._point = integrator, integrator.point
        self._instant = _INSTANT * span
        dae = self._point.dae
        self._impulsive = np.array([dae.slots[p] for p in dae.impulsive], dtype=np.intp)
        self.possible = any(dae.counts) or bool(dae.impulsive)

    def settle(
        self, before: np.ndarray, drive: Callable[[], None], assigned: Mapping[Symbol, float]
    ) -> None:
        """Make the point consistent after a change from `before`; an event set the `assigned`."""
        point, values = self._point, self._point.values
        if not self.possible:
            point.settle(drive)
            return
        old, new = before[self._impulsive], values[self._impulsive]
        stepped = np.abs(new - old) > 1e-12 * np.abs(old)
        slots, old, new = self._impulsive[stepped], old[stepped], new[stepped]

        def hold_back() -> None:
            drive()
            values[slots] = old

        point.settle(hold_back)
        if assigned:
            self._require(
                assigned, "An event sets {name} to {wanted}, but a constraint demands {found}"
            )
        else:
            tied = self._tied()
            self._require(
                {symbol: before[point.slots[symbol]] for symbol in tied},
                "{name} would have to step from {wanted} to {found}, which takes an infinite rate",
            )
        if len(slots):
            rates = [p.derivative() for p, moved in zip(point.dae.impulsive, stepped) if moved]
            self._ramp(slots, [point.slots[rate] for rate in rates], old, new)
            point.settle(drive)

    def _tied(self) -> list[Symbol]:
        """The states as written that a constraint determines."""
        form = self._point.form
        if "tied" not in form.cache:
            free = {*form.states, *form.waiting}
            form.cache["tied"] = [s for s in self._point.dae.integrated if s not in free]
        return form.cache["tied"]

    def _require(self, wanted: Mapping[Symbol, float], complaint: str) -> None:
        point = self._point
        for symbol, value in wanted.items():
            found = point.values[point.slots[symbol]]
            size = max(abs(value), abs(found), 1e-3 * (getattr(symbol, "scale", None) or 1.0))
            if abs(found - value) > 10 * point.tolerances.rtol * size:
                ties = [
                    row.equation.label
                    for row, count in zip(point.dae.written, point.dae.counts)
                    if count and any(held.base is symbol.base for held in row.symbols)
                ]
                numbers = {"wanted": value, "found": found}
                texts = {key: with_unit(number, symbol.unit) for key, number in numbers.items()}
                raise ModelError(
                    complaint.format(name=symbol.name, **texts)
                    + f". It is a state, tied by {listing(ties, 4)}. Make the change gradual, "
                    "with a ps.Ramp for example."
                )

    def _ramp(self, slots: np.ndarray, rates: list[int], old: np.ndarray, new: np.ndarray) -> None:
        point, values = self._point, self._point.values
        if point.form.depends_on(rates):
            resting, done, failures = values[rates], 0.0, 0
            values[rates] = (new - old) / self._instant

            def drive(tau: float) -> None:
                values[slots] = old + (new - old) * (done + tau) / self._instant

            for _ in range(1000):
                point.settle(lambda: drive(0.0))
                outcome = self._integrator.advance(self._instant - done, drive)
                done += outcome.tau
                if outcome.failure:
                    # A property's slope jumps between the pieces of its curve, and a flow with it.
                    if (failures := failures + 1) > _MOST_FAILURES:
                        raise SolverError(
                            f"The step could not be followed: {outcome.failure}. Use a Ramp."
                        )
                    point.solve()
                    done += point.hop(1.0, min(self._instant - done, 1e-6 * self._instant))
                if done >= self._instant * (1 - 1e-12):
                    break
                point.watch.hold(values)
                point.watch.flip(outcome.crossed, values)
                point.solve()
                point.choose_states()
            else:
                raise SolverError("A switch chatters during the step. Use a Ramp.")
            values[rates] = resting
        values[slots] = new
