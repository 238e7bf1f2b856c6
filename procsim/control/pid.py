"""The PID controller, after Åström and Murray, Feedback Systems, chapter 11."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import REQUIRED, Flag, Option, Parameter, Variable
from ..modeling.errors import ModelError
from ..modeling.events import When
from ..modeling.expression import Value
from ..modeling.functions import der
from ..modeling.quantities import split
from ..modeling.smooth import at_least, at_most, pick, raised
from ..modeling.system import Limit
from .block import Block, Signal

_UNBOUNDED = 1e300


class PID(Block):
    """output = bias + gain·(e + ∫e dt/Ti − Td·dy/dt), with e = setpoint − y for the measured y.

    A negative gain raises the output when y rises. The derivative acts on y alone, through a lag
    of Td/N. The output keeps between `low` and `high`, by default the bounds of what it drives,
    and the integral is wound back to match over the time `Tt`, by default Ti or √(Ti·Td).
    `bias` is by default the driven parameter's own value.

    With `manual` on, the output is `manual_output`, which holds the last output unless it is set.
    The return to automatic is bumpless. For a cascade, drive another controller's `setpoint`.
    """

    drive = Option(None)
    setpoint = Signal(REQUIRED)
    gain = Signal(REQUIRED)
    Ti = Parameter("s", None, above=0)
    Td = Parameter("s", None, above=0, jumps=True)
    N = Parameter("", 10.0, above=0, jumps=True)
    Tt = Parameter("s", None, above=0)
    bias = Signal(0.0)
    low = Signal(-_UNBOUNDED)
    high = Signal(_UNBOUNDED)
    manual = Flag(False)
    manual_output = Signal(0.0)
    error = Variable(None)
    integral = Variable(None, optional=True)
    filtered = Variable(None, optional=True)
    output = Variable(None)

    def equations(self) -> Iterator[Any]:
        self._attach_once(self._assembly)
        y, manual = self._y, self.manual
        yield "error", self.error == self.setpoint - y
        action = self.bias + self.gain * self.error
        if self.given("Td"):
            yield "derivative filter", der(self.filtered) == self.N * (y - self.filtered) / self.Td
            action -= self.gain * self.N * (y - self.filtered)
        reset = self.integral if self.given("Ti") else self._hidden("reset", 0.0)
        wanted = action + reset
        automatic = self._limited(wanted)
        by_hand = self._limited(self.manual_output)
        yield "output", self.output == manual * by_hand + (1 - manual) * automatic
        if self.given("Ti"):
            rate = self.gain * self.error / self.Ti + (automatic - wanted) / self._tracking_time()
            yield "integral", der(self.integral) == (1 - manual) * rate
        yield from self._driving(self._target)
        yield from self._handovers(automatic, {reset: by_hand - action})
        message = f"{self.name}: low is above high. Put its limits in order."
        yield Limit(self.high - self.low, 0.0, math.inf, self.name, message, fatal=True)

    def _check(self) -> None:
        if self.given("Td") and split(self._arguments["Td"], f"{self.name}.Td")[0] == 0:
            del self._arguments["Td"]

    def _limited(self, value: Value) -> Value:
        return at_most(at_least(value, self.low), self.high)

    def _tracking_time(self) -> Value:
        if self.given("Tt"):
            return self.Tt
        return raised(self.Ti * self.Td, 0.5) if self.given("Td") else self.Ti

    def _handovers(self, automatic: Value, bumpless: dict[Any, Value]) -> Iterator[When]:
        # The last manual output that was not the user's choice; any other value is theirs.
        stale = math.inf if self.given("manual_output") else self.manual_output.value
        unset = self._hidden("stale_output", min(stale, _UNBOUNDED))
        change = self.manual_output - unset
        held = pick(-pick(change, change, -change), automatic, self.manual_output)
        yield When(self.manual > 0.5, {self.manual_output: held}, name=f"{self.name} goes manual")
        back = {**bumpless, unset: self.manual_output}
        yield When(self.manual < 0.5, back, name=f"{self.name} goes automatic")

    def _attach(self) -> None:
        self._y = y = self._measured(self.measure)
        self._in_unit_of("setpoint", y)
        self._target = target = None if self.drive is None else self._driven(self.drive)
        low, high = target.bounds if target is not None else (-math.inf, math.inf)
        own = 0.0 if target is None else target.value
        self._in_unit_of("bias", target, own, loose=True)
        self._in_unit_of("low", target, max(low, -_UNBOUNDED), loose=True)
        self._in_unit_of("high", target, min(high, _UNBOUNDED), loose=True)
        # Just off the bias, so that setting it to the bias itself is seen as a choice.
        self._in_unit_of(
            "manual_output", target, self.bias.value * (1 + 1e-15) + 1e-300, loose=True
        )
        for name, like in (("error", y), ("filtered", y), ("output", target), ("integral", target)):
            self._in_unit_of(name, like, difference=name in ("error", "integral"))
        if self.low.value < low or self.high.value > high:
            raise ModelError(
                f"{self.name}: its limits go beyond what {target} can take, {low:g} to {high:g}. "
                "Narrow low= and high=."
            )
        sizes = [abs(p.value) for p in (self.bias, self.low, self.high)]
        sizes = [size for size in sizes if 0 < size < _UNBOUNDED]
        size = max(sizes, default=abs(self.gain.value * self.setpoint.value))
        self.output.scale = self.integral.scale = size or 1.0

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        if self.given("Td"):
            yield self.filtered, self._y
        if self.given("Ti"):
            yield self.integral, 0.0

    def guesses(self, present: Any) -> dict[Any, Any]:
        return {self.output: present(self.bias)}
