"""The event loop: integrate a stretch, act on what ended it, make all consistent, and go on."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, ProcsimError, SolverError
from ..modeling.events import When
from ..modeling.expression import Param
from ..modeling.quantities import with_unit
from ..results.trajectory import Trajectory
from ..structure.dae import Dae
from ..structure.rows import with_watched
from . import suspects
from .compiled import LARGEST, Compiled, TooLong
from .delays import Delays
from .jumps import Jumps
from .limits import Limits
from .parameters import check_together
from .point import Point
from .sampling import Samplers
from .schedule import TIMED, Schedule, same_time
from .stability import highest_order
from .stepper import Stepper
from .stretch import Integrator, Outcome
from .tolerances import Tolerances
from .triggers import Trigger, Triggers

# Where time itself drives the equations, no step is longer than this part of the run.
_LONGEST_STEP = 0.02
_MOST_RETRIES = 5  # at one place
_MOST_FAILURES = 500  # in one run
_MOST_ROUNDS = 100


@dataclass
class Request:
    """What to simulate, apart from where it starts."""

    begin: float
    end: float
    times: np.ndarray
    events: list[Any]
    rtol: Any = 1e-6
    atol: Any = None
    progress: Callable[[float], None] | None = None
    stepping: bool = False  # keeps to the stepping path, so that tests can compare the two


class Simulation:
    def __init__(self, dae: Dae, request: Request) -> None:
        self._clock = time.perf_counter()
        self.dae, self.request = dae, request
        self.t, self._span = request.begin, request.end - request.begin
        for event in request.events:
            if not isinstance(event, (When, *TIMED)):
                raise ModelError(
                    f"events= holds {event!r}, which is no event. Use ps.Step, ps.Pulse, ps.Ramp, "
                    "ps.Profile, ps.Follow or ps.When(condition)."
                )
        timed = [event for event in request.events if not isinstance(event, When)]
        self.schedule = Schedule(dae, timed, request.begin, request.end)
        whens = [*dae.system.events, *(e for e in request.events if isinstance(e, When))]
        self._triggers = Triggers(dae, whens)
        followed = with_watched(leaves(*(e for f in self.schedule.follows.values() for e in f)))
        self.samplers = Samplers(dae.system.samples, self._span)
        sampled = leaves(*(value for sample in self.samplers.all for value in sample.reads))
        read = [leaf for leaf in [*self._triggers.read, *sampled] if dae.is_unknown(leaf)]
        extra = list(dict.fromkeys([*self._triggers.leaves, *followed, *read]))
        tolerances = Tolerances(dae, request.rtol, request.atol)
        self.point = Point(dae, tolerances, self._span, extra, {*self.schedule.moving, *dae.delays})
        self.delays = Delays(self.point, self._span)
        self._reported = {
            s: self.point.slots[s] for s in [*dae.switches, *followed] if hasattr(s, "kink")
        }
        driven = dae.varies_in_time or self.schedule.follows or dae.delays
        longest = _LONGEST_STEP * self._span if driven else np.inf
        order = highest_order(dae, self._span)
        self.integrator = Integrator(self.point, longest, order)
        self._jumps = Jumps(self.integrator, self._span)
        self.limits = Limits(self.point)
        self._compiled = Compiled(self.point, self.limits, self._span, longest, order)
        # How far one call of the compiled path may go; zero once the run has given it up.
        self._reach = 0.0 if dae.delays or self.schedule.follows or request.stepping else np.inf
        self.trajectory = Trajectory(dae)
        self.log: list[tuple[float, str]] = []
        self._times = request.times.tolist()
        self._written = 0
        self._step_start = 0.0
        self._stopped = False
        self._bounced: set[int] = set()
        self.continues = False  # whether the run goes on from an earlier one
        self._retries, self._failures, self._failed_at = 0, 0, -np.inf

    def drive(self) -> None:
        self._drive(self.point.values, self.t)

    def _drive(self, values: np.ndarray, t: float) -> None:
        self.schedule.drive(values, t)
        self.delays.drive(values, t)

    @property
    def _next_time(self) -> float:
        """When something next happens that is known in advance."""
        return min(part.next_time for part in (self.schedule, self.point.watch, self.delays))

    @property
    def stats(self) -> dict[str, Any]:
        names = ("steps", "jacobians", "residuals")
        counts = {
            name: self.integrator.count(name) + getattr(self._compiled, name) for name in names
        }
        return {**counts, "events": len(self.log), "seconds": time.perf_counter() - self._clock}

    def resume(self, earlier: np.ndarray) -> None:
        """Make consistent a point whose states come from `earlier` values."""
        self._jumps.settle(earlier, self.drive, {})

    def run(self, only_outputs: bool = False) -> None:
        """Go from the point, which must be consistent, to the end or just the last output."""
        self._first = self.point.values.copy()
        self._reached = (self.t, self.point.form, self.point.values.copy(), self.point.y)
        self.trajectory.open(self.point.form, self.point.values, self.point.y)
        try:
            self._arm()
            self._handle(Outcome(0.0))
            while self.t < self.request.end and not self._stopped:
                if only_outputs and self._written == len(self._times):
                    break
                self._handle(self._stretch())
        except BaseException:
            self._close_at_last_step()
            raise
        self.trajectory.close(self.point.form, self.point.values, self.point.y, self._stopped)

    @property
    def _soon(self) -> float:
        return self.t + same_time(self.t, self._span)

    def _arm(self) -> None:
        """A `When` that sits on its boundary at the start fires if the run moves into it."""
        point, watch = self.point, self.point.watch
        values = point.values
        watch.hold(values)
        own = set(self._triggers.leaves).difference(self.dae.switches)
        if watch.located:
            for index in np.flatnonzero(watch.gaps(values) == 0).tolist():
                if watch.located[index] in own:
                    watch.set_side(index, False, values)
        earlier = values.copy()
        earlier[0] -= 4 * same_time(self.t, self._span)
        if not self.continues:
            watch.set_timed_sides(earlier)
            watch.set_timed_sides(values)
        self._triggers.arm(earlier, point.slots)

    def _stretch(self) -> Outcome:
        origin, values, drive = self.t, self.point.values, self.schedule.drive
        if self.delays.all:
            drive = self._drive
            self._note_corners()
            self.integrator.limit_step(min(self.delays.lags))
        stop = min(self.request.end, self._next_time, self.samplers.next_time)
        if self.request.end - stop <= same_time(stop, self._span):
            stop = self.request.end
        if self._reach and not self._retries and (outcome := self._dash(stop)):
            return outcome
        form, times, y_slots = self.point.form, self._times, self.point.form.y_slots
        margin = same_time(stop, self._span)
        progress, limits, given = self.request.progress, self.limits, values.copy()

        def after_step(stepper: Stepper, tau: float) -> None:
            while (
                self._written < len(times) and (t := times[self._written]) < origin + tau - margin
            ):
                y = stepper.at(max(t - origin, self._step_start))[0]
                drive(values, t)
                self._write(t, y)
            if self.delays.all:

                def move(t: float) -> None:
                    drive(values, t)
                    values[y_slots] = stepper.at(max(t - origin, self._step_start))[0]

                self.delays.record(origin + self._step_start, origin + tau, move)
            self._step_start = tau
            y = stepper.at(tau)[0]
            self._reached = (origin + tau, form, given, y)
            if limits.all:
                drive(values, origin + tau)
                values[y_slots] = y
                limits.note()
            if progress:
                progress((origin + tau - self.request.begin) / self._span)

        self._step_start = 0.0
        caution = 1e-5 ** min(self._retries, 2)
        outcome = self.integrator.advance(
            stop - origin, lambda tau: drive(values, origin + tau), after_step, caution
        )
        self.t = stop if outcome.tau >= stop - origin else origin + outcome.tau
        self.drive()
        return outcome

    def _dash(self, stop: float) -> Outcome | None:
        """Go as far towards `stop` as the compiled path can."""
        point, form, origin = self.point, self.point.form, self.t
        if point.choice.may_spoil or not form.states or len(form.y) > LARGEST:
            return None
        slopes, whole = self.schedule.slopes(), stop - origin
        for _ in range(3):
            length = whole if whole < 1.5 * self._reach else self._reach
            last = np.searchsorted(
                self.request.times, origin + length - same_time(stop, self._span)
            )
            times = self.request.times[self._written : last]
            try:
                dash = self._compiled.dash(length, slopes, times - origin)
                break
            except TooLong:
                self._reach, dash = length / 16, None
        going_well = dash and dash.complete and self._reach > 1e-6 * self._span
        self._reach = 2 * self._reach if going_well else 0.0
        if dash is None:
            return None
        times = times[: len(dash.rows)]
        given = np.tile(point.values[: form.given], (len(times), 1))
        given[:, list(slopes)] += np.outer(times - origin, list(slopes.values()))
        given[:, 0] = times
        self.trajectory.extend(form, given, dash.rows)
        self._written += len(times)
        self.t = stop if dash.tau >= whole else origin + dash.tau
        self.drive()
        point.values[form.y_slots] = dash.y
        point.watch.travelled()
        if self.request.progress:
            self.request.progress((self.t - self.request.begin) / self._span)
        return Outcome(dash.tau)

    def _note_corners(self) -> None:
        point, y = self.point, self.point.y
        rates = point.rates(lambda tau: self._drive(point.values, self.t + tau), self._span)

        def move(tau: float) -> None:
            self._drive(point.values, self.t + tau)
            point.values[point.form.y_slots] = y + tau * rates

        self.delays.note_corners(self.t, move, point.nudge(rates, self._span))

    def _write(self, t: float, y: np.ndarray) -> None:
        self.trajectory.add(t, self.point.form, self.point.values, y)
        self._written += 1

    def _handle(self, outcome: Outcome) -> None:
        """Act on everything that happens at the present time, then write the results for it."""
        if outcome.failure:
            self._recover(outcome.failure)
        else:
            self._retries = 0
        try:
            on_time = self._next_time <= self._soon
            if on_time or outcome.crossed is not None or outcome.spoilt or outcome.failure:
                self._change(outcome)
            elif outcome.tau and self.t < self.request.end:
                self.point.solve()
            self._fire()
            while self.samplers.next_time <= self._soon and not self._stopped:
                self._assign(self.samplers.take(self.point, self.t))
                self._fire()
        except (ModelError, SolverError) as error:
            raise type(error)(f"At {self.now}: {error}") from error.__cause__
        self.limits.note()
        point = self.point
        self._reached = (self.t, point.form, point.values.copy(), point.y)
        self.trajectory.revise(
            self.t, same_time(self.t, self._span), point.form, point.values, point.y
        )
        while self._written < len(self._times) and self._times[self._written] <= self._soon:
            self._write(self._times[self._written], point.y)

    @property
    def now(self) -> str:
        system = self.dae.system
        return f"{system.independent} = {with_unit(self.t, system.time_unit)}"

    def _change(self, outcome: Outcome) -> None:
        point, values = self.point, self.point.values
        if outcome.spoilt or self._jumps.possible:
            point.solve()
        if outcome.spoilt:
            point.choose_states()
        before = values.copy()
        point.watch.hold(values)
        if (switch := point.watch.flip(outcome.crossed, values)) is not None:
            raise SolverError(
                f"The switch '{switch}' chatters: each change of side drives it straight back. "
                "Give it a dead band with two When events, or smooth it with ps.tanh."
            )
        self.log += [(self.t, what) for what in self.schedule.apply(values, self.t)]
        self._settle(before)

    def _settle(self, before: np.ndarray, assigned: Any = ()) -> None:
        values = self.point.values
        self.point.watch.set_timed_sides(values)
        self.schedule.drive(values, self.t)
        self.delays.turn(self.t)
        check_together(self.dae, values, before)
        self._jumps.settle(before, self.drive, assigned)
        for switch, slot in self._reported.items():
            if values[slot] != before[slot]:
                self.log.append((self.t, f"{switch} becomes {'true' if values[slot] else 'false'}"))

    def _fire(self) -> None:
        for _ in range(_MOST_ROUNDS):
            due = self._triggers.due(self.point.values)
            if not due:
                return
            self.log += [(self.t, trigger.what) for trigger in due]
            self._stopped |= any(trigger.event.stop for trigger in due)
            if acting := [trigger for trigger in due if trigger.targets]:
                self._act(acting)
        raise SolverError(
            f"The event '{due[0].what}' chatters: events set each other off without end. Leave a "
            "dead band between their conditions."
        )

    def _act(self, due: list[Trigger]) -> None:
        form, changes = self.point.form, {}
        for trigger in due:
            new = trigger.evaluate(form, self.point.values)
            for target, value in zip(trigger.targets, new):
                if not np.isfinite(value):
                    raise ModelError(
                        f"The event '{trigger.what}' gives {target.name} no finite value."
                    )
                changes[target] = value
        self._assign(changes)
        self._rearm(due)

    def _assign(self, changes: dict[Any, float]) -> None:
        """Give parameters and states new values, and make the rest consistent."""
        point, values = self.point, self.point.values
        assigned = {target: new for target, new in changes.items() if self.dae.is_unknown(target)}
        if assigned:
            point.choose_states(keep={target.base for target in assigned})
            self.trajectory.interrupt(point.form, values, point.y)
        before = values.copy()
        point.watch.hold(values)
        for target, value in changes.items():
            if isinstance(target, Param):
                self.schedule.release(target, values)
            values[point.slots[target]] = value
        self._settle(before, assigned)
        if assigned:
            self.trajectory.interrupt(point.form, values, point.y)

    def _rearm(self, fired: list[Trigger]) -> None:
        """An action that turns the motion round, as a bounce does, makes its condition false."""
        point, watch, values = self.point, self.point.watch, self.point.values
        if not watch.located:
            return
        own = {switch for trigger in fired for switch in trigger.switches}
        near = np.flatnonzero(watch.near_zero(values)).tolist()
        indices = [index for index in near if watch.located[index] in own]
        if not indices:
            return
        rates = point.rates(lambda tau: self._drive(values, self.t + tau), self._span)
        nudge, ahead = point.nudge(rates, self._span), values.copy()
        self._drive(ahead, self.t + nudge)
        ahead[point.form.y_slots] += nudge * rates
        motion = watch.gaps(ahead) - watch.gaps(values)
        for index in indices:
            if index in self._bounced and watch.flutters(index):
                raise SolverError(
                    f"The event '{fired[0].what}' chatters: it comes ever faster. Add an event "
                    "or a condition that brings the motion to rest."
                )
            if motion[index] < 0:
                self._bounced.add(index)
            if motion[index]:
                watch.set_side(index, motion[index] > 0, values)

    def _recover(self, reason: str) -> None:
        """Allow a fresh start from the last good step, unless that has been tried in vain."""
        stuck = self.t - self._failed_at <= 1e-7 * self._span
        self._retries = self._retries + 1 if stuck else 1
        self._failures += 1
        saved, time = self.point.values.copy(), self.t
        try:
            if self._retries <= _MOST_RETRIES and self._failures <= _MOST_FAILURES:
                self.point.solve()
                room = min(self.request.end, self._next_time, self.samplers.next_time) - self.t
                self.t += self.point.hop(10.0 ** (self._retries - 3), min(room, 1e-6 * self._span))
                self.drive()
                self.point.solve()
                self.point.choose_states()
                self._failed_at = self.t
                return
        except ProcsimError:
            self.point.values[:], self.t = saved, time
        advice = suspects.explain(self.point, self.integrator.stepper.rates, self._first)
        raise SolverError(f"The integration failed at {self.now}: {reason}. {advice}")

    def _close_at_last_step(self) -> None:
        t, form, values, y = self._reached
        self.t = t
        self._drive(values, t)
        self.trajectory.close(form, values, y, early=True)
