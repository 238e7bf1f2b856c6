"""An instrument that answers late, and with noise."""

from __future__ import annotations

import functools
from collections.abc import Callable

import procsim as ps
from procsim import parts

BARE_NOISE_PERIOD = 0.1  # in a model with no unit of time, whose lags are mostly from 1 to 100


class Sensor(parts.Block):
    """Its `output` follows the measurement after a dead time, through a first-order lag.

    Gaussian `noise` is then added. It takes an independent value each `noise_period`, by default a
    second, and is a function of time, the `seed` and the sensor's name. A steady state has none.
    """

    lag: ps.Parameter = ps.Parameter("s", default=None, above=0, doc="its time constant")
    dead_time: ps.Parameter = ps.Parameter("s", default=None, above=0, doc="before it answers")
    noise: parts.Signal = parts.Signal(
        default=None, at_least=0, difference=True, doc="its standard deviation"
    )
    noise_period: ps.Parameter = ps.Parameter(
        "s", default=None, above=0, doc="between independent values of the noise"
    )
    seed: parts.Count = parts.Count(default=0, least=0, doc="the same seed gives the same noise")
    output = ps.Variable(None, doc="the reading, in the unit of the measurement")

    def equations(self) -> parts.Equations:
        self.attached()
        seen, clean = self.y, self.clean
        if self.given("dead_time"):
            seen = ps.delay(seen, self.dead_time, name=f"{self.name}'s past")
        if self.given("lag"):
            yield "lag", ps.der(clean) == (seen - clean) / self.lag
            yield parts.Handover(clean, self.y)
        else:
            yield "reading", clean == seen
        if self.given("noise"):
            draw, seed = parts.discrete(self, "draw", 0.0, ""), f"{self.seed} {self.name}"
            yield "noise", self.output == clean + self.noise * draw
            yield ps.Follow(draw, functools.partial(noise_at, self.period_of_noise(), seed))

    def check_arguments(self) -> None:
        for name in ("lag", "dead_time"):
            parts.forget(self, name, if_zero_in="s")
        if self.given("noise_period"):
            parts.together(self, "noise_period", "noise")

    def period_of_noise(self) -> parts.Scalar:
        if self.given("noise_period"):
            return self.noise_period
        return self.duration("1 s", "noise_period") if self.model_time_unit else BARE_NOISE_PERIOD

    def attach(self) -> None:
        self.y = self.measured(self.measure)
        self.in_unit_of("output", self.y)
        self.in_unit_of("noise", self.y)
        self.clean = clean = self.output
        if self.given("noise"):
            self.clean = clean = parts.variable(self, "clean")
            clean.unit, clean.scale = self.output.unit, self.output.scale
            clean.difference = self.output.difference

    def defaults(self) -> parts.Pairs:
        if self.given("lag"):
            yield self.clean, self.y

    def output_at_rest(self, rest: Callable[[parts.Scalar], parts.Scalar]) -> parts.Scalar:
        return rest(self.y)


def noise_at(period: parts.Scalar, seed: str, t: parts.Scalar) -> parts.Scalar:
    return parts.noise(t / period, seed)
