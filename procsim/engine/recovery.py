"""Gets a run going again after a failed step, or says why it cannot go on."""

from __future__ import annotations

import numpy as np

from ..modeling.errors import ProcsimError, SolverError, warn
from . import suspects
from .events import Events
from .request import Request
from .stretch import Integrator

_MOST_RETRIES = 5  # at one place
_MOST_FAILURES = 500  # in one run


class Recovery:
    """`retries` counts the failures at the present place, and is zero once the run has left it."""

    def __init__(self, events: Events, integrator: Integrator, request: Request) -> None:
        self._events, self._integrator, self._request = events, integrator, request
        self.retries, self._failures, self._failed_at = 0, 0, -np.inf

    def attempt(self, reason: str, first: np.ndarray) -> None:
        """Start afresh from the last good step. `first` holds the values at the run's start."""
        events, point, request = self._events, self._events.point, self._request
        if request.method:
            raise SolverError(f"{request.method!r} failed at {events.now}: {reason}.")
        stuck = events.t - self._failed_at <= 1e-7 * request.span
        self.retries = self.retries + 1 if stuck else 1
        self._failures += 1
        saved, time = point.values.copy(), events.t
        while self.retries <= _MOST_RETRIES and self._failures <= _MOST_FAILURES:
            if self.retries == 2:
                self._integrator.relieve()
            try:
                self._hop()
            except ProcsimError:
                point.values[:], events.t = saved, time
                self.retries += 1
            else:
                self._note_jumps(saved)
                point.choose_states()
                return
        advice = suspects.explain(point, self._integrator.stepper.rates, first)
        raise SolverError(f"The integration failed at {events.now}: {reason}. {advice}")

    def _hop(self) -> None:
        """Step explicitly over the trouble, further with each retry."""
        events, point, request = self._events, self._events.point, self._request
        point.solve()
        room = min(min(request.end, events.next_time) - events.t, 1e-6 * request.span)
        self._failed_at = events.t = events.t + point.hop(10.0 ** (self.retries - 3), room)
        events.drive()
        point.solve()

    def _note_jumps(self, before: np.ndarray) -> None:
        """Past a fold, the only root left for an algebraic variable lies far from the last."""
        events, point = self._events, self._events.point
        allowed = dict(zip(point.form.y, point.tolerances.allowed(point.form, before)))
        for symbol in self._integrator.branches.unknowns:
            old, new = (values[point.slots[symbol]] for values in (before, point.values))
            if allowed[symbol] and abs(new - old) > max(0.1 * abs(old), 1e4 * allowed[symbol]):
                events.log.append((events.t, f"{symbol.name} jumps to another root"))
                warn(
                    f"At {events.now} the solution {symbol.name} = {old:.6g} ceases to exist, and "
                    f"the run goes on from another, {new:.6g}. If that is not physical, give "
                    f"{symbol.name} a differential equation."
                )
