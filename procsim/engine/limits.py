"""Follows, step by step, whether a run keeps to the ranges that its model is good for."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ProcsimError, warn
from ..modeling.system import Review
from ..results.trajectory import Trajectory
from ..structure.kernel import Kernel
from .point import Point


class LimitPassed(ProcsimError):
    """A fatal limit was left."""


class Limits:
    def __init__(self, point: Point) -> None:
        self._point = point
        self.all = point.dae.limits
        self._low = np.array([limit.low for limit in self.all])
        self._high = np.array([limit.high for limit in self.all])
        self._least, self._most = self._low.copy(), self._high.copy()
        self._fatal = [index for index, limit in enumerate(self.all) if limit.fatal]

    @property
    def kernel(self) -> Kernel:
        form = self._point.form
        if "limits" not in form.cache:
            # What waits for results is not known during the run, and is not checked.
            known = [form.waiting.isdisjoint(leaves(limit.value)) for limit in self.all]
            watched = [limit.value if ok else np.nan for limit, ok in zip(self.all, known)]
            form.cache["limits"] = form.kernel(watched)
        return form.cache["limits"]

    def unpassed(self) -> tuple[np.ndarray, np.ndarray]:
        """The low and high bounds, with those that have been passed already made infinite."""
        low = np.where(self._least < self._low, -np.inf, self._low)
        return low, np.where(self._most > self._high, np.inf, self._high)

    def take_in(self, table: np.ndarray) -> None:
        """Note values, a row for each limit, that have passed no further bound."""
        np.fmin(self._least, np.fmin.reduce(table, axis=1), out=self._least)
        np.fmax(self._most, np.fmax.reduce(table, axis=1), out=self._most)

    def note(self) -> None:
        """Take in the present y."""
        if not self.all:
            return
        now = self.kernel(self._point.values)
        np.fmin(self._least, now, out=self._least)
        np.fmax(self._most, now, out=self._most)
        passed = (now < self._low) | (now > self._high)
        for index in self._fatal if passed.any() else ():
            if passed[index]:
                raise LimitPassed(self.all[index].message.replace("{value}", f"{now[index]:.6g}"))

    def report(self, trajectory: Trajectory, more: Iterable[Review] = ()) -> None:
        """Warn once for each subject."""
        told = set()
        for index in np.flatnonzero((self._least < self._low) | (self._most > self._high)):
            limit = self.all[index]
            if limit.subject not in told and not limit.fatal:
                told.add(limit.subject)
                furthest = self._most if self._most[index] > limit.high else self._least
                warn(limit.message.replace("{value}", f"{furthest[index]:.6g}"))
        if not (reviews := [*self._point.dae.system.reviews, *more]):
            return
        table = trajectory.evaluate([value for review in reviews for value in review.values])
        ends = np.cumsum([len(review.values) for review in reviews], dtype=int)
        told.clear()
        for review, columns in zip(reviews, np.split(table, ends, axis=1)):
            if review.subject not in told and (message := review.judge(columns)):
                told.add(review.subject)
                warn(message)
