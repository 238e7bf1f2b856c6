"""Where material leaves the plant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Field, Parameter, Variable
from ..flowsheet.ports import Inlet
from ..flowsheet.stream import restocked
from ..flowsheet.unit import Unit
from ..modeling.expression import Var
from ..modeling.functions import der
from ..modeling.quantities import ATMOSPHERE
from ..modeling.vector import Vector
from .meter import flow_readings


class _Total(Var):
    """An amount in all, which gives each component's when indexed."""

    __slots__ = ("parts",)
    __iter__ = None
    parts: Vector

    def __getitem__(self, component: str | int) -> Var:
        return self.parts[component]


class _Collected(Field):
    is_argument = False

    def create(self, unit: Unit, given: Any) -> _Total:
        return _Total(f"{unit.name}.{self.name}", "mol", unit.name)


class Product(Unit):
    """A boundary at the pressure P. In reverse flow it gives back the like of what came.

    `collected` is the amount that has left since the start, and `collected["A"]` that of A.
    """

    P = Parameter("Pa", ATMOSPHERE)
    flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    T = Variable("K")
    z = Variable(fractions=True)
    c = Variable("mol/m3", per_component=True, optional=True)
    collected = _Collected()
    inlet = Inlet("pressure", optional=False)

    def equations(self) -> Iterator[Any]:
        inlet, material, collected = self.inlet, self.inlet.arriving, self.collected
        inlet.offer(restocked(material, 1.0))
        yield "pressure", inlet.P == self.P
        yield from flow_readings(self, inlet)
        yield "temperature", self.T == material.T
        yield "composition", self.z == material.z
        if self.fluid.has_solvent:
            yield "concentration", self.c == material.z / material.v

        each: Vector = self._variable("collected", "mol", self.fluid.names, shown=True)
        collected.parts = each
        for total in [collected, *each]:
            self._assembly.ledger.adopt(total)
        yield "collected", der(collected) == inlet.flow
        yield "collected", der(each) == inlet.flows
        self._assembly.ledger.enter(self.fluid, "out", each, collected)
        self.book("out", energy=inlet.enthalpy_flow)
