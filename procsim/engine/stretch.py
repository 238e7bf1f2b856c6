"""Integrates one smooth stretch: up to a set time, or to the first switch or spoilt choice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..modeling.errors import ModelError
from ..structure.form import Form
from .bdf import Bdf
from .branches import Branches
from .point import Point
from .stepper import Method, StepFailed, Stepper

Drive = Callable[[float], None]

# A stretch has stalled when this many steps cover almost nothing of it.
_CRAWL = 20_000


@dataclass
class Outcome:
    tau: float
    crossed: np.ndarray | None = None
    spoilt: bool = False
    failure: str | None = None


class Integrator:
    def __init__(
        self, point: Point, longest: float = np.inf, order: int = 5, method: Method | None = None
    ) -> None:
        """`longest` and `order` bound the steps of the default method."""
        self.point, self._longest, self._order, self._method = point, longest, order, method
        self.steppers: list[Stepper] = []
        self._for_form: dict[Form, Stepper] = {}
        self.most_steps = np.inf
        self.branches = Branches(point)

    def count(self, what: str) -> int:
        return sum(getattr(stepper, what) for stepper in self.steppers)

    def limit_step(self, longest: float) -> None:
        """No step may outrun a dead time."""
        if self._method and (self._method.step or 0.0) > longest:
            raise ModelError(
                f"{self._method!r} outruns the dead time {longest:g}. Shorten its step."
            )
        if longest < self._longest:
            self._longest = longest
            self._for_form.clear()

    def relieve(self) -> None:
        self.point.tolerances.relieve(self.point.form)
        self._for_form.pop(self.point.form, None)

    def _stepper(self) -> Stepper:
        point, form = self.point, self.point.form
        if form not in self._for_form:
            rtol, atol = point.tolerances.rtol, point.tolerances.absolute(form, point.values)
            if not form.y:
                stepper = Stepper()
            elif self._method:
                point.watch.allow_any_root(point.values)
                stepper = self._method.stepper(point, self._longest)
            else:
                stepper = Bdf(form, point.values, rtol, atol, self._longest, self._order)
            self._for_form[form] = stepper
            self.steppers.append(stepper)
        return self._for_form[form]

    def advance(
        self,
        length: float,
        drive: Drive,
        after_step: Callable[[Stepper, float], None] | None = None,
        caution: float = 1.0,
    ) -> Outcome:
        """Leave the point at the stretch's end, or at the last good step if the method fails.

        `after_step(stepper, tau)` is told each time that the solution is final up to `tau`.
        """
        point, stepper = self.point, self._stepper()
        values, y_slots, watch = point.values, point.form.y_slots, point.watch
        watch.measure_noise(values, y_slots, point.tolerances.allowed(point.form, values))
        rates = point.rates(drive, length)
        stepper.start(point.y, rates, length, drive, 1e-3 * length * caution)
        self.stepper = stepper

        def probe(tau: float, nudge: float) -> tuple[np.ndarray, np.ndarray]:
            y, slope = stepper.at(tau)
            drive(tau)
            values[y_slots] = y
            gaps = watch.gaps(values)
            if not nudge:
                return gaps, gaps
            drive(tau + nudge)
            values[y_slots] = y + nudge * slope
            return gaps, (watch.gaps(values) - gaps) / nudge

        if watch.located:
            watch.begin(values, probe, point.nudge(rates, length))
        outcome = Outcome(0.0)
        y = stepper.y
        try:
            with Bdf.quiet():
                y = self._take_steps(stepper, outcome, probe, drive, after_step)
        except StepFailed as failure:
            outcome.failure, outcome.tau, y = str(failure), stepper.tau, stepper.y
        drive(outcome.tau)
        values[y_slots] = y
        if outcome.crossed is not None or outcome.failure:
            watch.measure_noise(values, y_slots, point.tolerances.allowed(point.form, values))
        return outcome

    def _take_steps(
        self,
        stepper: Stepper,
        outcome: Outcome,
        probe: Callable[[float, float], tuple[np.ndarray, np.ndarray]],
        drive: Drive,
        after_step: Callable[[Stepper, float], None] | None,
    ) -> np.ndarray:
        point, length = self.point, stepper.length
        watch, may_spoil = point.watch, point.choice.may_spoil
        idle = taken = 0
        milestone = 0.0

        def present_signs() -> np.ndarray:
            drive(stepper.tau)
            point.values[point.form.y_slots] = stepper.y
            return self.branches.signs()

        signs = None if self._method or self.branches.kernel is None else present_signs()
        share = 1.0  # of the last step that is kept
        while (
            outcome.tau < length and outcome.crossed is None and not outcome.spoilt and share == 1
        ):
            before, y_before = stepper.tau, stepper.y
            stepper.step()
            if not np.isfinite(stepper.y).all():
                stepper.tau, stepper.y = before, y_before
                raise StepFailed("a variable is no longer finite")
            outcome.tau = stepper.tau
            if signs is not None:
                step, earlier, signs = stepper.tau - before, signs, present_signs()
                share = self.branches.safe_share(earlier, signs, step)
                outcome.tau -= (1 - share) * step
            if (
                watch.located
                and outcome.tau > before
                and (hit := watch.crossing(probe, outcome.tau))
            ):
                outcome.tau, outcome.crossed = hit
            elif may_spoil:
                drive(stepper.tau)
                point.values[point.form.y_slots] = stepper.y
                outcome.spoilt = point.is_spoilt()
            if after_step:
                after_step(stepper, outcome.tau)
            idle = idle + 1 if stepper.tau - before <= 1e-13 * before else 0
            taken += 1
            if taken % _CRAWL == 0:
                gained, milestone = stepper.tau - milestone, stepper.tau
                idle = _CRAWL if gained < min(1e-4 * length, 0.6 * stepper.tau) else idle
            if idle > 20 and outcome.crossed is None:
                raise StepFailed("the steps shrank to nothing")
            if stepper.steps > self.most_steps and outcome.crossed is None:
                raise StepFailed("it took too many steps")
        return stepper.at(outcome.tau)[0]
