"""Where material enters the plant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.equilibrium import Equilibrium
from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.ports import Outlet
from ..flowsheet.stream import Nominal
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.quantities import ATMOSPHERE
from ..modeling.system import Limit
from ..properties.flash import flash
from .meter import flow_readings


class Feed(Unit):
    """A stream of given composition and temperature, at a given flow or from a given pressure.

    `flow` is molar, by mass or by volume, as its unit says. With `P` and no `flow` the feed is a
    pressure source. With `P`, the feed is in equilibrium at T and P. With no `P` it is a liquid,
    unless it holds a supercritical gas: then it is in equilibrium at 1 atm.
    """

    _takes_fluid = True

    flow = Variable(["mol/s", "kg/s", "m3/s"], settable=True, at_least=0)
    z = Variable(fractions=True, settable=True)
    c = Variable("mol/m3", per_component=True, settable=True, optional=True, at_least=0)
    T = Parameter("K", 298.15)
    P = Parameter("Pa", None)
    molar_flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    outlet = Outlet("flow")

    def _check(self) -> None:
        if not (self.given("flow") or self.given("P")):
            raise ModelError(f"{self.name}: give flow=, or P= alone for a pressure source.")
        fluid = self.fluid
        self._one_of("z", "c", needed=not fluid.has_solvent and len(fluid.names) > 1)
        if not (self.given("z") or self.given("c")):
            self._arguments["c" if fluid.has_solvent else "z"] = {} if fluid.has_solvent else [1]

    def _prepare(self) -> None:
        self.outlet.sets = "flow" if self.given("flow") else "pressure"
        if self.given("c") and not self.fluid.has_solvent and not any(c.value for c in self.c):
            raise ModelError(
                f"{self.name}.c is zero throughout. List the solvent's too, or give z=."
            )

    def equations(self) -> Iterator[Any]:
        outlet, fluid = self.outlet, self.fluid
        material = yield from self._state(self._fractions(self.z, self.c))
        outlet.offer(material)
        if self.given("c"):
            yield "composition", self.z == material.z
            if not fluid.has_solvent:
                yield self._density_limit(material)
        elif fluid.has_solvent:
            yield "concentration", self.c == material.z / material.v
        if self.given("flow"):
            yield "given flow", outlet.flow == self.flow / self._per_mole(material)
        else:
            yield "given pressure", outlet.P == self.P
            yield "flow", self.flow == outlet.flow
        yield from flow_readings(self, outlet, self.molar_flow)
        self.book("in", outlet.flows, outlet.enthalpy_flow, outlet.flow)

    def _fractions(self, z: Any, c: Any) -> Any:
        given = c if self.given("c") else z
        if not self.fluid.has_solvent:
            return given / given.sum()
        return given * (self.fluid.molar_mass() / self.fluid.density if self.given("c") else 1.0)

    def _per_mole(self, material: Any) -> Any:
        if self.flow.unit == "kg/s":
            return self.fluid.molar_mass(material.z)
        return material.v if self.flow.unit == "m3/s" else 1.0

    def _state(self, z: Any) -> Any:
        fluid, nominal = self.fluid, self._nominal()
        if not fluid.has_vapor:
            return fluid.liquid(self.T, ATMOSPHERE, z)
        if not self.given("P") and not fluid._holds_gas(nominal.z, nominal.T):
            P = (
                max(flash(fluid, nominal.z, nominal.T).P, ATMOSPHERE)
                if fluid._cubic
                else ATMOSPHERE
            )
            return fluid.liquid(self.T, P, z)
        split = Equilibrium(self, z, self.T, self.P if self.given("P") else ATMOSPHERE)
        split.start_by_flash()
        yield from split.equations()
        return split.material()

    def _density_limit(self, material: Any) -> Limit:
        message = (
            f"{self.name}.c: these concentrations would fill {{value}} of the volume. List every "
            "component, the solvent too, or give mole fractions in z=."
        )
        return Limit(self.c.sum() * material.v, 0.98, 1.02, self.name, message, fatal=True)

    def _nominal(self) -> Nominal:
        typed = self.c if self.given("c") else self.z
        values = self.fluid._vector(part.value for part in typed)
        z, P = self._fractions(values, values), self.P.value if self.given("P") else None
        flow = None
        if self.given("flow"):
            flow = self.flow.value / self._per_mole(self.fluid.liquid(self.T.value, ATMOSPHERE, z))
        return Nominal(list(z), self.T.value, P, flow)
