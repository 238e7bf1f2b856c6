"""Model predictive control."""

from __future__ import annotations

import functools

import numpy as np

import procsim as ps
from procsim import parts

UNBOUNDED = 1e300
LONGEST_HORIZON = 500
WOUND = 0.5  # of a set point: so large a change, with no answer, is windup
FOR_OUTPUTS = ("setpoint", "measure_low", "measure_high")
LISTS = (*FOR_OUTPUTS, "weights", "low", "high", "max_move", "move_weights")


class MPC(parts.Block):
    """Every `period` it plans its moves over `horizon` samples, within limits, and makes the first.

    The plan minimises Σ weights·(setpoint − y)² + move_weights·Δu². Its model is the plant's own,
    linearised where the run starts or at `state`, with dead time kept. It sees only what it
    measures, through a Kalman filter, and leaves no offset.

    The default weights come from the plant's gains, and settle the loop in about one horizon.
    Limits on what it drives always hold. Those on what it measures hold if they can.
    """

    drive: ps.Option[object] = ps.Option(
        copied=True, doc="the parameter that it sets, or a list of them"
    )
    setpoint: parts.SignalList = parts.SignalList(
        "measure",
        default=parts.REQUIRED,
        blank=0.0,
        doc="with None, that signal only keeps to its limits",
    )
    period: ps.Parameter = ps.Parameter("s", above=0, doc="between its moves")
    horizon: parts.Count = parts.Count(
        default=30,
        most=LONGEST_HORIZON,
        doc="the samples that it looks ahead. Let them cover the dead time and most of the "
        "response",
    )
    low: parts.SignalList = parts.SignalList(
        "drive",
        blank=-UNBOUNDED,
        doc="the least value, which always holds; by default the bound of what is driven",
    )
    high: parts.SignalList = parts.SignalList(
        "drive", blank=UNBOUNDED, doc="the greatest value, likewise"
    )
    max_move: parts.SignalList = parts.SignalList(
        "drive", blank=UNBOUNDED, above=0, difference=True, doc="the greatest change in a period"
    )
    measure_low: parts.SignalList = parts.SignalList(
        "measure", blank=-UNBOUNDED, doc="a lower limit, at the samples"
    )
    measure_high: parts.SignalList = parts.SignalList(
        "measure", blank=UNBOUNDED, doc="an upper limit, at the samples"
    )
    speed: ps.Parameter = ps.Parameter(
        "",
        default=1.0,
        above=0,
        doc="it divides the move weights by its square, and quickens the filter. Lower it if the "
        "loop swings",
    )
    weights: parts.SignalList = parts.SignalList(
        "measure",
        at_least=0,
        doc="of squared errors in the signals' own units, so 1/(an error that matters)². Given "
        "alone, they get move weights to match",
    )
    move_weights: parts.SignalList = parts.SignalList(
        "drive", above=0, doc="of squared moves. Given alone, they make each of the weights 1"
    )
    control_horizon: ps.Option[int | None] = ps.Option(
        default=None,
        doc="gives the textbook's form, with so many moves and a cost that ends with the horizon",
    )
    feedforward: ps.Option[object] = ps.Option(
        default=None, copied=True, doc="parameters that are measured disturbances"
    )
    state: ps.Option[object] = ps.Option(
        default=None,
        doc="a steady state or a run to linearise at, which may be of the plant without it",
    )
    manual: parts.Flag = parts.Flag(
        default=False, doc="whether it only watches, while events set what it drives"
    )

    def equations(self) -> parts.Equations:
        self.attached()
        for target in self.targets:
            parts.drive(self, target, free=False)
        signals = parts.Readings(
            outputs=self.y,
            inputs=self.targets,
            disturbances=self.disturbances,
            **{name: parts.listed(getattr(self, name)) for name in LISTS},
        )
        yield parts.Predictor(
            self.name,
            signals,
            self.controlled,
            self.period,
            self.speed,
            self.manual,
            self.horizon,
            self.control_horizon,
            self.state,
        ).sample()
        for target in self.targets:
            if isinstance(inner := self.owner_of(target), ps.PID) and target is inner.setpoint:
                yield self.against_windup(inner)

    def against_windup(self, inner: ps.PID) -> parts.RunCheck:
        """Its linear model does not know that a controller below it has reached a limit."""

        def judge(values: np.ndarray) -> str | None:
            t, period, setpoint, output, low, high = values.T
            is_free = (output > low) & (output < high)
            first = np.maximum.accumulate(np.where(is_free, np.arange(len(t)), 0))
            is_long = t - t[first] > self.horizon * period
            has_moved = np.abs(setpoint - setpoint[first]) > WOUND * np.abs(setpoint[first])
            if not (is_long & has_moved).any():
                return None
            return (
                f"{self.name} winds up {inner.setpoint.name}, for {inner.name} has been at a limit "
                f"for longer than the horizon. Give {self.name} a low= and a high= that "
                f"{inner.name} can reach."
            )

        watched = [inner.setpoint, inner.output, inner.low, inner.high]
        return parts.RunCheck([parts.TIME, self.period, *watched], judge, inner.name)

    def check_arguments(self) -> None:
        for name in ("measure", "drive"):
            if not parts.listed(getattr(self, name)):
                raise ps.ModelError(f"{self.name}.{name} is empty. Give at least one signal.")
        if self.control_horizon not in (None, *range(1, self.horizon + 1)):
            raise ps.ModelError(
                f"{self.name}.control_horizon is {self.control_horizon!r}. Give a whole number "
                f"from 1 to the horizon, {self.horizon}."
            )

    def attach(self) -> None:
        self.y = [self.measured(key) for key in parts.listed(self.measure)]
        self.targets = [self.driven(key) for key in parts.listed(self.drive)]
        self.disturbances = [self.driven(k, "feedforward") for k in parts.listed(self.feedforward)]
        names = [each.name for each in (*self.targets, *self.disturbances)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ps.ModelError(f"{self.name} names {twice[0]} twice. Name each input once.")
        for name in FOR_OUTPUTS:
            for item, y in zip(self.items(name), self.y):
                self.in_unit_of(item, y, loose=name != "setpoint")
        self.controlled = [self.given(item) for item in self.items("setpoint")]
        for setpoint, is_controlled in zip(parts.listed(self.setpoint), self.controlled):
            if not is_controlled:
                setpoint.read = functools.partial(refuse_setpoint, setpoint.name)
        limits = zip(self.targets, self.items("low"), self.items("high"), self.items("max_move"))
        for target, low, high, move in limits:
            least, most = max(target.bounds[0], -UNBOUNDED), min(target.bounds[1], UNBOUNDED)
            self.in_unit_of(low, target, least, loose=True, at_least=least)
            self.in_unit_of(high, target, most, loose=True, at_most=most)
            self.in_unit_of(move, target)

    def items(self, name: str) -> list[str]:
        """The names of the fields that a list's items are."""
        return getattr(type(self), name).names(self)


def refuse_setpoint(name: str, typed: object) -> float:
    raise ps.ModelError(
        f"{name} was given as None, so that signal only keeps to its limits. To turn a set point "
        "on in a run, give it a value and a weight of 0, and step the weight."
    )
