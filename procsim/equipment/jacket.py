"""A jacket round a vessel, with a temperature of its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.expression import Param
from ..modeling.functions import der
from .vessel import Vessel


class Jacket(Unit):
    """Well mixed, of `heat_capacity`. It gives its vessel the duty UA·(T − the vessel's T).

    It takes in the heat `duty`, and a coolant at `coolant_flow` and `coolant_T`, by default water.
    List it in the Flowsheet beside its vessel. It lies outside the plant's balance.
    """

    UA = Parameter("W/K", at_least=0)
    heat_capacity = Parameter("J/K", above=0)
    duty = Parameter("W", 0.0)
    coolant_flow = Parameter("kg/s", None, at_least=0)
    coolant_T = Parameter("K", None)
    coolant_heat_capacity = Parameter("J/(kg*K)", 4184.0, above=0)
    T = Variable("K")

    def __init__(self, name: str, vessel: Any = None, **arguments: Any) -> None:
        self._vessel = vessel
        super().__init__(name, **arguments)

    def equations(self) -> Iterator[Any]:
        vessel, gain = self._vessel, self.duty
        self._assembly.drive(self, vessel.duty)
        if self.given("coolant_flow"):
            gain += self.coolant_flow * self.coolant_heat_capacity * (self.coolant_T - self.T)
        yield "heat transfer", vessel.duty == vessel._wetted * self.UA * (self.T - vessel.T)
        taken = vessel._wetted * vessel.duty
        yield "energy balance", der(self.T) == (gain - taken) / self.heat_capacity

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        yield self.T, self._vessel.T

    def _check(self) -> None:
        self._together("coolant_flow", "coolant_T")
        vessel = self._vessel
        if not (isinstance(vessel, Vessel) and isinstance(vessel._values.get("duty"), Param)):
            raise ModelError(
                f"{self.name}: a Jacket takes, after its name, a vessel that can be given a duty: "
                "a CSTR with no T= or UA=, a FlashDrum, or a BatchStill with duty=0."
            )
