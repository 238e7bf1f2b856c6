"""An instrument that answers late."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..modeling.functions import delay, der
from .block import Block


class Sensor(Block):
    """Its `output` follows the measurement after a `dead_time`, through a first-order `lag`."""

    lag = Parameter("s", None, above=0)
    dead_time = Parameter("s", None, above=0)
    output = Variable(None)

    def equations(self) -> Iterator[Any]:
        self._attach_once(self._assembly)
        seen = self._y
        if self.given("dead_time"):
            seen = delay(seen, self.dead_time, name=f"{self.name}'s past")
        if self.given("lag"):
            yield "lag", der(self.output) == (seen - self.output) / self.lag
        else:
            yield "reading", self.output == seen

    def _attach(self) -> None:
        self._y = self._measured(self.measure)
        self._in_unit_of("output", self._y)

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        if self.given("lag"):
            yield self.output, self._y
