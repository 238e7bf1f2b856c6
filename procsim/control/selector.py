"""A selector, for override control and for voting among sensors."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import procsim as ps
from procsim import parts


class Selector(parts.Overridable):
    """Its `output` is the lowest, the highest or the median of a list of signals.

    A `PID` in the list that drives nothing takes its bias and limits from what the selector drives.
    Its integral tracks the selector's output, so it does not wind up while it is passed over.
    """

    measure: ps.Option[Sequence[object]] = ps.Option(
        copied=True, doc="a list of blocks, variables, expressions, names or fixed values"
    )
    select: ps.Option[str] = ps.Option(choices=["low", "high", "median"], doc="which it passes on")
    drive: ps.Option[object] = ps.Option(default=None, doc="the parameter that it sets")
    output = ps.Variable(None, doc="in the unit of what it drives, or else of its signals")
    selected = ps.Variable("", doc="the place in the list of the signal passed on, from 0")

    def equations(self) -> parts.Equations:
        self.attached()
        chosen = self.choice(self.signals)
        yield "selection", self.output == chosen
        yield "selected", self.selected == place_of(chosen, self.signals)
        yield from self.driving(self.target, self.output)
        yield from self.keeping_in_range(self.target)
        applied = self.output + self.shortfall()
        for source in self.served:
            shortfall, value = source.overridden(applied)
            parts.drive(self, shortfall)
            yield f"tracking by {source.name}", shortfall == value
        if self.target is not None:
            yield from self.joining_through(self.target)

    def check_arguments(self) -> None:
        least = 3 if self.select == "median" else 2
        if not isinstance(self.measure, list | tuple) or len(self.measure) < least:
            raise ps.ModelError(
                f"{self.name}: to select the {self.select} signal, give measure= a list of "
                f"{least} or more."
            )
        if self.select == "median" and len(self.measure) % 2 == 0:
            raise ps.ModelError(
                f"{self.name}: none of {len(self.measure)} signals is the median. Give an odd "
                "number of them."
            )

    def choice(self, signals: list[parts.Scalar]) -> parts.Scalar:
        if self.select != "median":
            return functools.reduce(
                parts.at_most if self.select == "low" else parts.at_least, signals
            )
        ranked = list(signals)
        for end in range(len(ranked) - 1, len(ranked) // 2 - 1, -1):  # half of a bubble sort
            for i in range(end):
                first, second = ranked[i : i + 2]
                ranked[i : i + 2] = parts.at_most(first, second), parts.at_least(second, first)
        return ranked[len(ranked) // 2]

    def attach(self) -> None:
        self.target = None if self.drive is None else self.driven(self.drive)
        self.read_signals(self.target)
        sources = dict.fromkeys(self.source_of(signal) for signal in self.signals)
        self.served = [
            source
            for source in sources
            if isinstance(source, parts.Overridable) and source.enlist()
        ]
        if self.target is not None:
            self.serve(self.target)

    def read_signals(self, like: object) -> None:
        """A fixed value is read in the unit of what is driven, or else in that of the others."""
        found = [None if parts.is_number(key) else self.measured(key) for key in self.measure]
        if like is None:
            like = next((signal for signal in found if getattr(signal, "unit", None)), None)
        self.in_unit_of("output", like)
        self.signals = [
            self.fixed(key, like, "measure") if signal is None else signal
            for key, signal in zip(self.measure, found)
        ]

    def serve(self, target: parts.Param) -> None:
        self.in_unit_of("output", target)
        for source in self.served:
            source.serve(target)

    def joining_through(self, target: parts.Param) -> parts.Equations:
        for source in self.served:
            yield from source.joining_through(target)

    def output_at_rest(self, rest: Callable[[parts.Scalar], parts.Scalar]) -> parts.Scalar:
        return self.choice([rest(signal) for signal in self.signals])


def place_of(chosen: parts.Scalar, signals: list[parts.Scalar]) -> parts.Scalar:
    """The first of the signals that is the chosen one."""
    place: parts.Scalar = len(signals) - 1.0
    for index in reversed(range(len(signals) - 1)):
        gap = signals[index] - chosen
        place = parts.pick(-gap * gap, float(index), place)
    return place
