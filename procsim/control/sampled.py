"""A digital controller: a Python function, called at regular times."""

from __future__ import annotations

from collections.abc import Callable

import procsim as ps
from procsim import parts


class SampledController(parts.Block):
    """At the start and every `period` after, `drive` is set to `function(t, measured)`, and held.

    `measure` and `drive` may be lists, and then so are the function's argument and result. A
    function of three arguments also gets a dict to keep its state in, which is new for each run.
    """

    drive: ps.Option[object] = ps.Option(
        copied=True, doc="the parameter that it sets, or a list of them"
    )
    function: ps.Option[Callable[..., object]] = ps.Option(doc="of the time and the measurement")
    period: ps.Parameter = ps.Parameter("s", above=0, doc="between its calls")

    def equations(self) -> parts.Equations:
        reads = [self.measured(key) for key in parts.listed(self.measure)]
        targets = [self.driven(key) for key in parts.listed(self.drive)]
        for target in targets:
            parts.drive(self, target, free=False)
        several = isinstance(self.measure, list | tuple | ps.Vector)
        yield parts.Sample(self.name, self.function, self.period, reads, targets, several)

    def check_arguments(self) -> None:
        if not callable(self.function):
            raise ps.ModelError(f"{self.name}.function must be a function of (t, measured).")
