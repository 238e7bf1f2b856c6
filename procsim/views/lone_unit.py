"""The equations of a unit that is in no flowsheet yet, from a copy with a stream at each port."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from ..control.block import Block
from ..equipment.jacket import Jacket
from ..flowsheet.flowsheet import Flowsheet
from ..flowsheet.ports import Inlet, Outlet, Port
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..properties.dilute import DiluteLiquid


class _Neighbour(Unit):
    def equations(self) -> Iterator[Any]:
        fields = {name: self._variable(name) for name in ("T", "h", "v", "vapor_fraction")}
        z = self._variable("z", names=self.fluid.names)
        self._ports[0].offer(SimpleNamespace(z=z, supply=1.0, **fields))
        return iter(())


def surrounded(unit: Unit) -> Flowsheet:
    if isinstance(unit, Block | Jacket):  # writing their equations would touch those units
        raise ModelError(f"{unit.name} acts on other units. Put it in their Flowsheet first.")
    twin = object.__new__(type(unit))
    vars(twin).update(vars(unit))
    with warnings.catch_warnings(action="ignore"):  # they were given when the unit was made
        Unit.__init__(twin, unit.name, unit._own_fluid, **unit._arguments)
        fluid = unit._own_fluid or DiluteLiquid("A", "B")
        return Flowsheet(twin, [_joined(port, fluid) for port in twin._ports])


def _joined(port: Port, fluid: Any) -> Any:
    neighbour = _Neighbour(port.name + "'" * (port.name == port.unit.name), fluid)
    if port.is_inlet:
        return neighbour._add_port("outlet", Outlet(None)) >> port
    return port >> neighbour._add_port("inlet", Inlet(None))
