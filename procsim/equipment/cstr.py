"""The continuous stirred-tank reactor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..modeling.expression import Value
from .mixing_tank import MixingTank
from .reacting import Reactions, sources


class CSTR(MixingTank):
    """A mixing tank with reactions. With no streams it is a batch reactor; open and with no
    outlet, a fed-batch reactor.

    It is held at `T`, or is given a `duty` (heat in; by default none), or exchanges
    UA·(coolant_T − T) with a coolant.
    """

    reactions = Reactions()
    T = Variable("K", settable=True, jumps=True)
    duty = Variable("W", settable=True, optional=True)
    UA = Parameter("W/K", None, at_least=0)
    coolant_T = Parameter("K", None)

    def _check(self) -> None:
        super()._check()
        self._together("UA", "coolant_T")
        self._one_of("T", "duty", "UA", needed=False)
        if not (self.given("T") or self.given("UA")):
            self._arguments.setdefault("duty", 0.0)

    def _sources(self, liquid: Any) -> tuple[Any, Value]:
        made, released = sources(self, self.P, liquid=(liquid, self.amount * liquid.v))
        self.book("made", made, released)
        return made, released

    def _energy(self, enthalpy: Value, gain: Value, wetted: Value) -> Iterator[Any]:
        self._wetted = wetted
        if self.given("T"):
            yield from self.held_temperature(self.H, enthalpy, gain)
            return
        if self.given("UA"):
            yield "heat transfer", self.duty == self.UA * (self.coolant_T - self.T)
        yield from self.energy_balance(self.H, enthalpy, gain, wetted * self.duty)
