"""A transfer function with dead time: a plant, a filter, a compensator or a feedforward."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeAlias, TypedDict, Unpack

import numpy as np

import procsim as ps
from procsim import parts

Coefficients: TypeAlias = parts.Scalar | Iterable[parts.Scalar]
SAME = 1e-6  # relative; two values this near make no bump


class Keywords(TypedDict, total=False):
    """Its other arguments, for type checkers, which read an `__init__` in place of the fields."""

    measure: object
    drive: object
    input: parts.Quantity | None
    reference: parts.Quantity | None
    bias: parts.Quantity | None
    before: parts.Quantity | None
    time_unit: str | None
    unit: str | None
    description: str | None
    initial: Mapping[str, parts.Quantity] | None


class TransferFunction(parts.Block):
    """output = bias + numerator(s)/denominator(s)·exp(−dead_time·s)·(input − reference).

    The input is what it measures, or else its own parameter `input`. With no `reference` the
    signals are absolute. With one it acts on the deviation from that, as a feedforward does, and
    `bias` is by default the driven parameter's own value.

    It starts at rest, as if its input had long been at `before`. By default that is a parameter's
    own value, a controller's bias, or a variable's first value. One that integrates starts from
    its bias. The coefficients are in the model's unit of time, unless `time_unit` names another.
    """

    numerator: ps.Option[Coefficients] = ps.Option(
        copied=True, doc="coefficients from the highest power of s down: numbers or parameters"
    )
    denominator: ps.Option[Coefficients] = ps.Option(copied=True, doc="the same")
    dead_time: ps.Parameter = ps.Parameter("s", default=None, above=0, doc="before it answers")
    measure: ps.Option[object] = ps.Option(default=None, copied=True, doc="its input")
    drive: ps.Option[object] = ps.Option(default=None, doc="the parameter that it sets")
    input: parts.Signal = parts.Signal(default=0.0, doc="its input, if it measures nothing")
    reference: parts.Signal = parts.Signal(default=None, doc="the input's nominal value")
    bias: parts.Signal = parts.Signal(default=0.0, doc="the output at that input")
    before: parts.Signal = parts.Signal(default=None, doc="the input before the start")
    time_unit: ps.Option[str | None] = ps.Option(default=None, doc='of 1/s, such as "min"')
    unit: ps.Option[str | None] = ps.Option(default=None, doc="of the output, if it drives nothing")
    output = ps.Variable(None, doc="in the unit of what it drives")

    def __init__(
        self,
        name: str,
        numerator: Coefficients | None = None,
        denominator: Coefficients | None = None,
        dead_time: parts.Quantity | None = 0,
        **arguments: Unpack[Keywords],
    ) -> None:
        own = {"numerator": numerator, "denominator": denominator, "dead_time": dead_time}
        super().__init__(name, **own, **arguments)  # type: ignore[arg-type, misc]

    def equations(self) -> parts.Equations:
        """In controllable form: denominator(s)·w = a₀·seen, and output = numerator(s)·w/a₀.

        State i is the i-th derivative of w, times the time scale to that power.
        """
        self.attached()
        x, a, b, scale = self.states, self.a, self.b, self.time_scale
        seen, self.past = self.u, self.input_at_rest(lambda value: parts.resting(self, value))
        if self.given("dead_time"):
            seen = ps.delay(seen, self.dead_time, self.past, name=f"{self.name}'s past")
        seen -= self.nominal
        highest = (self.lowest * seen - sum(a[i] * x[i] for i in range(len(x)))) / a[-1]
        terms = [*x, highest]
        for i, state in enumerate(x):
            yield f"state {i + 1}", ps.der(state) == terms[i + 1] / scale
        response = sum(coefficient * term for coefficient, term in zip(b, terms)) / self.lowest
        yield "output", self.output == self.bias + response
        yield from self.driving(self.target, self.output)
        yield from self.keeping_in_range(self.target)
        yield from (parts.Handover(state, value) for state, value in self.states_at(self.u))
        if self.target is not None and not self.given("bias"):
            yield from self.taking_over(self.target)

    def check_arguments(self) -> None:
        parts.one_of(self, "measure", "input", needed=False)
        parts.one_of(self, "drive", "unit", needed=False)
        parts.forget(self, "dead_time", if_zero_in="s")
        top, bottom = self.rising("numerator"), self.rising("denominator")
        if not bottom:
            raise ps.ModelError(f"{self.name}: its denominator is zero. For a plain gain give [1].")
        if (excess := len(top) - len(bottom)) > 0:
            power = f" to the power {excess}" * (excess > 1)
            raise ps.ModelError(
                f"{self.name} is improper: its numerator has degree {len(top) - 1} and its "
                f"denominator {len(bottom) - 1}, so a step would give an infinite output. Multiply "
                f"the denominator by a fast lag (τ·s + 1){power}, with τ about a tenth of the "
                "numerator's time constant. Coefficients go from the highest power of s down."
            )

    def rising(self, name: str) -> list[parts.Scalar]:
        """The coefficients from the lowest power up, to the highest that is not zero."""
        typed = getattr(self, name)
        several = np.iterable(typed) and not isinstance(typed, str)
        found = [
            parts.number_or_expression(each, f"{self.name}.{name}")
            for each in (list(typed)[::-1] if several else [typed])
        ]
        if not found:
            raise ps.ModelError(f"{self.name}.{name} is empty. Give at least one coefficient.")
        while found and is_zero(found[-1]):
            found.pop()
        return found

    def attach(self) -> None:
        self.target = target = None if self.drive is None else self.driven(self.drive)
        like = target if self.unit is None else parts.Var("output", self.unit)
        self.in_unit_of("output", like)
        own = target.value if target is not None and self.given("reference") else 0.0
        self.in_unit_of("bias", like, own, loose=True, difference=False)
        self.u = u = self.input if self.measure is None else self.measured(self.measure)
        if self.unit is not None:
            self.check_label(self.output, u)
        for name in ("reference", "before"):
            self.in_unit_of(name, u, loose=True)
        self.nominal: parts.Scalar = self.reference if self.given("reference") else 0.0
        self.read_coefficients()
        size = getattr(u, "scale", None) or abs(getattr(u, "value", 0.0))
        count = len(self.a) - 1
        self.states = [parts.variable(self, f"x{i + 1}", scale=size) for i in range(count)]
        for state in self.states:
            state.unit = None

    def read_coefficients(self) -> None:
        """Take them for the time scale of the denominator, which keeps the states alike in size."""
        b, a = (
            [self.constant(each, name) for each in self.rising(name)]
            for name in ("numerator", "denominator")
        )
        while b and is_zero(b[0]) and is_zero(a[0]):  # a factor s on both sides
            b, a = b[1:], a[1:]
        self.integrators = count = next(i for i, each in enumerate(a) if not is_zero(each))
        first, last = (abs(parts.as_built(each)) for each in (a[count], a[-1]))
        if not (first and last):
            raise ps.ModelError(
                f"{self.name}: a parameter at an end of its denominator is zero, which changes its "
                "order or makes it integrate. Write the number 0 in its place."
            )
        scale = (last / first) ** (1 / max(len(a) - 1 - count, 1))
        self.a, self.b = ([each / scale**i for i, each in enumerate(side)] for side in (a, b))
        self.lowest = self.a[count]
        self.time_scale = scale * self.duration(f"1 {self.time_unit or ''}", "time_unit")

    def input_at_rest(self, rest: Callable[[parts.Scalar], parts.Scalar]) -> parts.Scalar:
        if self.given("before"):
            return self.before
        return self.nominal if self.integrators else rest(self.u)

    def output_at_rest(self, rest: Callable[[parts.Scalar], parts.Scalar]) -> parts.Scalar:
        return rest(self.bias) + self.steady_response(self.input_at_rest(rest))

    def steady_response(self, u: parts.Scalar) -> parts.Scalar:
        if self.integrators or not self.b:
            return 0.0
        return self.b[0] / self.lowest * (u - self.nominal)

    def states_at(self, u: parts.Scalar) -> Iterator[tuple[parts.Var, parts.Scalar]]:
        """At rest at this input. The first comes last, and so yields to an initial output."""
        yield from ((state, 0.0) for state in self.states[:0:-1])
        for state in self.states[:1]:
            yield state, 0.0 if self.integrators else u - self.nominal

    def defaults(self) -> parts.Pairs:
        return self.states_at(self.past)

    def taking_over(self, target: parts.Param) -> parts.Equations:
        """A feedforward takes up what it drives. Absolute signals may have been a slip."""
        if self.given("reference"):
            yield parts.Handover(self.bias, 0.0, target)
            return
        own, start = target.value, self.bias + self.steady_response(self.past)
        if not own or not parts.is_given(start):
            return

        def judge(values: np.ndarray) -> str | None:
            if not len(values) or abs(values[0, 0] - own) <= SAME * abs(own):
                return None
            return (
                f"{self.name} rests with {target.name} at {values[0, 0]:.6g}, and not at its own "
                f"{own:.6g}, for its signals are absolute. To act on deviations, give reference= "
                "the input's nominal value. If this is as you meant, give bias=0."
            )

        yield parts.RunCheck([start], judge, self.name)


def is_zero(coefficient: parts.Scalar) -> bool:
    return isinstance(coefficient, float) and not coefficient
