"""The PID controller, after Åström and Murray, Feedback Systems, chapter 11."""

from __future__ import annotations

import math
from collections.abc import Callable

import procsim as ps
from procsim import parts

UNBOUNDED = 1e300


class PID(parts.Overridable):
    """output = bias + gain·(e + ∫e dt/Ti − Td·dy/dt), with e = setpoint − y for the measured y.

    A negative gain raises the output when y rises. The derivative acts on y alone, through a lag
    of Td/N. The output keeps between `low` and `high`, by default the bounds of what it drives,
    and the integral is wound back to match over the time `Tt`, by default Ti or √(Ti·Td).
    `bias` is by default the driven parameter's own value.

    With `manual` on, the output is `manual_output`, which holds the last output unless it is set.
    The return to automatic is bumpless. For a cascade, drive another controller's `setpoint`.
    For feedforward, let a `TransferFunction` drive its `bias`.

    With no `Ti`, a controller that takes over off its set point must either bump or keep that
    error for good. Given a `Tt`, it takes over smoothly, and makes its move over that time.
    """

    drive: ps.Option[object] = ps.Option(default=None, doc="the parameter that it sets")
    setpoint: parts.Signal = parts.Signal(doc="in the unit of the measurement")
    gain: parts.Signal = parts.Signal(
        doc='output for each unit of error, in SI or as "10 kW/K"; if it is negative, the output '
        "rises with the measurement"
    )
    Ti: ps.Parameter = ps.Parameter(
        "s", default=None, above=0, doc="the integral time; with none there is no integral action"
    )
    Td: ps.Parameter = ps.Parameter(
        "s",
        default=None,
        above=0,
        jumps=True,
        doc="the derivative time; with none there is no derivative action",
    )
    N: ps.Parameter = ps.Parameter(
        "",
        default=10.0,
        above=0,
        jumps=True,
        doc="Td over the time constant of the derivative's filter",
    )
    Tt: ps.Parameter = ps.Parameter(
        "s",
        default=None,
        above=0,
        doc="the time over which a saturated integral is wound back; by default Ti, or √(Ti·Td)",
    )
    bias: parts.Signal = parts.Signal(
        default=0.0, doc="the output at no error; by default the driven argument's own value"
    )
    low: parts.Signal = parts.Signal(
        default=-UNBOUNDED,
        doc="the least output; by default that of what it drives, such as 0 for an opening",
    )
    high: parts.Signal = parts.Signal(
        default=UNBOUNDED, doc="the greatest output; by default that of what it drives"
    )
    manual: parts.Flag = parts.Flag(False, doc="whether the loop is open")
    manual_output: parts.Signal = parts.Signal(
        default=0.0, doc="the output in manual; by default it holds the last one"
    )
    error = ps.Variable(None, doc="set point less measurement")
    integral = ps.Variable(
        None, optional=True, doc="the integral's share of the output, which starts at 0"
    )
    filtered = ps.Variable(None, optional=True, doc="the measurement behind the derivative")
    output = ps.Variable(None, doc="in the unit of what it drives")

    def equations(self) -> parts.Equations:
        self.attached()
        y, manual = self.y, self.manual
        yield "error", self.error == self.setpoint - y
        action = self.bias + self.gain * self.error
        if self.given("Td"):
            yield (
                "derivative filter",
                ps.der(self.filtered) == self.N * (y - self.filtered) / self.Td,
            )
            action -= self.gain * self.N * (y - self.filtered)
        fading = self.integral if self.fades else 0.0
        reset = self.integral if self.given("Ti") else parts.discrete(self, "reset", 0.0)
        wanted = parts.called(action + reset + fading, "u_wanted", "control law")
        automatic = self.limited(wanted)
        by_hand = self.limited(self.manual_output)
        yield "output", self.output == manual * by_hand + (1 - manual) * automatic
        lost = automatic - wanted + self.shortfall()
        if self.given("Ti"):
            rate = self.gain * self.error / self.Ti + lost / self.tracking_time()
            yield "integral", ps.der(self.integral) == (1 - manual) * rate
        elif self.fades:
            yield "balancing", ps.der(self.integral) == -self.integral / self.Tt
        yield from self.driving(self.target, self.output)
        bumpless = (
            {self.integral: by_hand - action - reset} if self.fades else {reset: by_hand - action}
        )
        yield from self.handovers(automatic, bumpless)
        yield from self.joining(reset, action)
        message = f"{self.name}: low is above high. Put its limits in order."
        yield parts.Limit(self.high - self.low, 0.0, math.inf, self.name, message, fatal=True)

    def check_arguments(self) -> None:
        parts.forget(self, "Td", if_zero_in="s")

    @property
    def fades(self) -> bool:
        """Whether its `integral` only holds what makes a transfer bumpless, and dies away."""
        return self.given("Tt") and not self.given("Ti")

    def limited(self, value: parts.Scalar) -> parts.Scalar:
        return parts.at_most(parts.at_least(value, self.low), self.high)

    def tracking_time(self) -> parts.Scalar:
        if self.given("Tt"):
            return self.Tt
        return parts.raised(self.Ti * self.Td, 0.5) if self.given("Td") else self.Ti

    def handovers(self, automatic: parts.Scalar, bumpless: parts.Guesses) -> parts.Equations:
        # The last manual output that was not the user's choice; any other value is theirs.
        unset = parts.discrete(self, "stale_output", UNBOUNDED)
        if not self.given("manual_output"):
            near_bias = just_off(self.bias)
            parts.derived(self, lambda now: [now(near_bias)] * 2, [self.manual_output, unset])
        change = self.manual_output - unset
        held = parts.pick(-parts.pick(change, change, -change), automatic, self.manual_output)
        yield ps.When(
            self.manual > 0.5, {self.manual_output: held}, name=f"{self.name} goes manual"
        )
        spent = just_off(self.manual_output)
        back = {**bumpless, unset: spent, self.manual_output: spent}
        yield ps.When(self.manual < 0.5, back, name=f"{self.name} goes automatic")

    def joining(self, reset: parts.Var | parts.Param, action: parts.Scalar) -> parts.Equations:
        """Added to a running plant, it takes up what it drives where that was."""
        target = self.target
        yield parts.Handover(self.setpoint, self.y, only_if_driven=True)
        if self.given("Td"):
            yield parts.Handover(self.filtered, self.y)
        if self.given("Ti"):
            yield parts.Handover(reset, 0.0 if target is None else -action, target)
        elif target is not None and not self.given("bias"):
            yield parts.Handover(reset, -self.bias, target)
        if self.fades and target is not None and self.given("bias"):
            yield parts.Handover(self.integral, -action, target)
        elif self.fades:
            yield parts.Handover(self.integral, 0.0 if target is None else self.bias - action)
        if target is not None and self.manual.value and not self.given("manual_output"):
            for held in (self.manual_output, parts.discrete(self, "stale_output", UNBOUNDED)):
                yield parts.Handover(held, 0.0, target)

    def joining_through(self, target: parts.Param) -> parts.Equations:
        """Behind a selector it starts as it would rest: gain·error away from what is applied."""
        if self.given("Ti"):
            yield parts.Handover(self.integral, -self.bias, target)
        elif not self.given("bias"):
            yield parts.Handover(parts.discrete(self, "reset", 0.0), -self.bias, target)

    def attach(self) -> None:
        self.y = y = self.measured(self.measure)
        self.in_unit_of("setpoint", y)
        self.target = None if self.drive is None else self.driven(self.drive)
        self.serve(self.target)

    def serve(self, target: parts.Param | None) -> None:
        y = self.y
        self.in_ratio_of("gain", target, y)
        low, high = target.bounds if target is not None else (-math.inf, math.inf)
        own = 0.0 if target is None else target.value
        self.in_unit_of("bias", target, own, loose=True)
        self.in_unit_of("low", target, max(low, -UNBOUNDED), loose=True)
        self.in_unit_of("high", target, min(high, UNBOUNDED), loose=True)
        self.in_unit_of("manual_output", target, loose=True)
        for name, like in (("error", y), ("filtered", y), ("output", target), ("integral", target)):
            self.in_unit_of(name, like, difference=name in ("error", "integral"))
        if self.low.value < low or self.high.value > high:
            raise ps.ModelError(
                f"{self.name}: its limits go beyond what {target} can take, {low:g} to {high:g}. "
                "Narrow low= and high=."
            )
        sizes = [abs(p.value) for p in (self.bias, self.low, self.high)]
        sizes = [size for size in sizes if 0 < size < UNBOUNDED]
        size = max(sizes, default=abs(self.gain.value * self.setpoint.value))
        self.output.scale = self.integral.scale = size or 1.0

    def defaults(self) -> parts.Pairs:
        if self.given("Td"):
            yield self.filtered, self.y
        if self.given("Ti") or self.fades:
            yield self.integral, 0.0

    def output_at_rest(self, rest: Callable[[parts.Scalar], parts.Scalar]) -> parts.Scalar:
        return rest(self.limited(self.manual * self.manual_output + (1 - self.manual) * self.bias))

    def guesses(self, present: parts.Present) -> parts.Guesses:
        return {self.output: present(self.bias)}


def just_off(output: parts.Scalar) -> parts.Scalar:
    """Off by a rounding error, so that setting the same manual output is seen as a choice."""
    return output * (1 - 1e-15) + 1e-300
