"""A ratio station."""

from __future__ import annotations

from collections.abc import Callable

import procsim as ps
from procsim import parts


class Ratio(parts.Block):
    """output = ratio·measurement. Measure the wild flow, and drive the other or its set point.

    `ratio` is a parameter, which an event can step and a controller can trim.
    """

    drive: ps.Option[object] = ps.Option(default=None, doc="the parameter that it sets")
    ratio: parts.Signal = parts.Signal(doc="output for each unit of the measurement")
    output = ps.Variable(None, doc="in the unit of what it drives")

    def equations(self) -> parts.Equations:
        self.attached()
        yield "ratio", self.output == self.ratio * self.y
        yield from self.driving(self.target, self.output)
        yield from self.keeping_in_range(self.target)

    def attach(self) -> None:
        self.target = None if self.drive is None else self.driven(self.drive)
        self.in_unit_of("output", self.target)
        self.y = self.measured(self.measure)
        self.in_ratio_of("ratio", self.target, self.y)

    def output_at_rest(self, rest: Callable[[parts.Scalar], parts.Scalar]) -> parts.Scalar:
        return rest(self.ratio * self.y)
