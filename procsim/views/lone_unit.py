"""The equations of a unit that is in no flowsheet yet, from a copy with a stream at each port."""

from __future__ import annotations

from ..equipment.jacket import Jacket
from ..flowsheet.flowsheet import Flowsheet
from ..flowsheet.ports import Chain, Inlet, Outlet, Port
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError, collected_warnings
from ..parts import REFERENCE_T, Block, Equations, Nominal, State, variable, vector
from ..properties.dilute import DiluteLiquid
from ..properties.medium import Medium
from ..properties.state import DEPENDENT


class _Neighbour(Unit):
    """Offers a state in which every property is a symbol of its own."""

    def equations(self) -> Equations:
        state = State()
        vars(state).update({name: variable(self, name) for name in ("h", *DEPENDENT)})
        state.z, state.supply = vector(self, "z"), 1.0
        self._ports[0].offer(state)
        return iter(())


class _Source(_Neighbour):
    outlet = Outlet(None)

    def nominal_outflow(self) -> Nominal:
        """Something for a column to be sized by. Its equations name those sizes, and show none."""
        even = 0.0 if self.fluid.has_solvent else 1 / len(self.fluid.names)
        z = self.fluid.vector(even for _ in self.fluid.names)
        return Nominal(z, REFERENCE_T, 1.0, float(self.name.startswith("gas")))


class _Sink(_Neighbour):
    inlet = Inlet(None)


def placed(unit: Unit) -> Unit:
    """Its copy in the last flowsheet built with it, or else in one made for the purpose."""
    if unit._latest._is_placed:
        return unit._latest
    if isinstance(unit, Block | Jacket):
        raise ModelError(f"{unit.name} acts on other units. Put it in their Flowsheet first.")
    fluid = unit._own_fluid or DiluteLiquid("A", "B")
    try:
        return _in_a_plant(unit, fluid, ())
    except ModelError:
        # A column has a port for vapour even where its condenser leaves none.
        if not any(port.name == "vapor" and port.optional for port in unit._ports):
            raise
        return _in_a_plant(unit, fluid, ("vapor",))


def _in_a_plant(unit: Unit, fluid: Medium, shut: tuple[str, ...]) -> Unit:
    twin = unit._copy()
    twin._subflowsheet = None
    with collected_warnings():  # they were given when the unit was made
        Flowsheet(twin, [_joined(port, fluid) for port in twin._ports if port.name not in shut])
    return twin._latest


def _joined(port: Port, fluid: Medium) -> Chain:
    name = port.name + "'" * (port.name == port.owner)
    return _Source(name, fluid) >> port if port.is_inlet else port >> _Sink(name, fluid)
