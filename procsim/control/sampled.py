"""A digital controller: a Python function, called at regular times."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Option, Parameter
from ..modeling.errors import ModelError
from ..modeling.events import Sample
from .block import Block


class SampledController(Block):
    """At the start and every `period` after, `drive` is set to `function(t, measured)`, and held.

    `measure` and `drive` may be lists, and then so are the function's argument and result. A
    function of three arguments also gets a dict to keep its state in, which is new for each run.
    """

    drive = Option()
    function = Option()
    period = Parameter("s", above=0)

    def _check(self) -> None:
        if not callable(self._arguments["function"]):
            raise ModelError(f"{self.name}.function must be a function of (t, measured).")

    def equations(self) -> Iterator[Any]:
        several = isinstance(self.measure, list | tuple)
        reads = [self._measured(key) for key in (self.measure if several else [self.measure])]
        keys = self.drive if isinstance(self.drive, list | tuple) else [self.drive]
        targets = [self._driven(key) for key in keys]
        for target in targets:
            self._assembly.drive(self, target, free=False)
        yield Sample(self.name, self.function, self.period, reads, targets, several)
