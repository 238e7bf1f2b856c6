"""The event loop: integrate a stretch, act on what ended it, and go on."""

from __future__ import annotations

import time

from ..modeling.errors import ModelError, SolverError
from ..results.run import Defaults
from ..results.trajectory import Record, Trajectory, record
from ..structure.dae import Dae
from .events import Events
from .integrator import Outcome, Output
from .limits import Limits
from .request import Request
from .schedule import Schedule, same_time


class Simulation:
    def __init__(self, dae: Dae, request: Request, schedule: Schedule | None = None) -> None:
        """A `schedule` stands for the request's timed events, as another run has read them."""
        self._clock = time.perf_counter()
        self.dae, self.request, method = dae, request, request.method
        self.trajectory = Trajectory(dae, polished=method is None or method.keeps_constraints)
        self.events = events = Events(dae, request, self.trajectory, schedule)
        self.point, self.limits = events.point, Limits(events.point)
        self.output = Output(
            self.trajectory, request.times, self.limits, events.note, self._reach, request.begin
        )
        self.output.method = method
        self.continues = False  # whether the run goes on from an earlier one
        self.origin: Trajectory | None = None  # the state of this model that it starts from
        self.only_outputs = False  # whether it may end once it has written its last
        self.defaults: Defaults = {}

    @property
    def stats(self) -> dict[str, float]:
        integrator, method = self.events.integrator, self.request.method
        stats: dict[str, float] = {
            n: integrator.count(n) for n in ("steps", "jacobians", "residuals")
        }
        stats |= {"events": len(self.events.log), "seconds": time.perf_counter() - self._clock}
        if method and not method.keeps_constraints:
            stats["drift"] = max((s.drift for s in integrator.steppers.values()), default=0.0)
        return stats

    def open(self) -> None:
        """Act on what happens at the start. The point must be consistent."""
        self.reached: Record = record(self.point.form, self.point.values)
        self.trajectory.marks.append(self.reached)
        self.point.first = self.point.values.copy()
        self.events.arm(self.continues)
        self.handle(Outcome(0.0), is_last=False)

    def proceed(self, end: float) -> None:
        """Go on to a time, unless an event stops the run. `reached` is the last good point."""
        events, point = self.events, self.point
        while point.t < end and not events.stopped and not self._is_done:
            events.prepare_stretch(end)
            origin, stop = point.t, min(end, events.next_time)
            stop = end if end - stop <= same_time(stop) else stop
            outcome = events.integrator.advance(stop - origin, events.motion(), self.output)
            if self._is_done:
                return
            events.drive_to(stop if outcome.tau >= stop - origin else origin + outcome.tau)
            self.handle(outcome, is_last=point.t >= self.request.end)

    @property
    def _is_done(self) -> bool:
        return self.only_outputs and self.output.written == len(self.output.times)

    def _reach(self) -> bool:
        self.reached = record(self.point.form, self.point.values)
        if (request := self.request).progress:
            request.progress((self.point.t - request.begin) / (request.end - request.begin))
        return self._is_done

    def handle(self, outcome: Outcome, is_last: bool) -> None:
        try:
            self.events.handle(outcome, is_last)
        except (ModelError, SolverError) as error:
            kind = SolverError if isinstance(error, SolverError) else ModelError
            raise kind(f"At {self.point.now}: {error}") from error.__cause__
        self.write()

    def write(self) -> None:
        """At an event's own time, a result is the value after it."""
        point, output = self.point, self.output
        self.limits.note()
        self.reached = record(point.form, point.values)
        self.trajectory.revise(self.reached, same_time(point.t))
        due = int(output.times.searchsorted(self.events.soon, side="right"))
        for t in output.times[output.written : due].tolist():
            self.trajectory.add(t, self.reached)
        output.written = max(output.written, due)
