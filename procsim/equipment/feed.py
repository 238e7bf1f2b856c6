"""Where material enters the plant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.equilibrium import Equilibrium, at_temperature
from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.ports import Outlet
from ..flowsheet.stream import Nominal, restocked
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from ..properties.component import REFERENCE_T
from ..properties.flash import flash
from .meter import flow_readings, per_mole


class Feed(Unit):
    """A stream of given composition and temperature, at a given flow or from a given pressure.

    `flow` is molar, by mass or by volume, as its unit says. With `P` and no `flow` the feed is a
    pressure source. With `P`, the feed is in equilibrium at T and P. With no `P` it is a liquid,
    unless it holds a supercritical gas: then it is in equilibrium at 1 atm. A `vapor_fraction` in
    place of `T` makes it saturated.
    """

    _takes_fluid = True

    flow = Variable(["mol/s", "kg/s", "m3/s"], settable=True, at_least=0)
    z = Variable(fractions=True, settable=True)
    c = Variable("mol/m3", per_component=True, settable=True, optional=True, at_least=0)
    T = Variable("K", settable=True)
    vapor_fraction = Parameter("", None, at_least=0, at_most=1)
    P = Parameter("Pa", None)
    molar_flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    outlet = Outlet("flow")

    def _check(self) -> None:
        if not (self.given("flow") or self.given("P")):
            raise ModelError(f"{self.name}: give flow=, or P= alone for a pressure source.")
        fluid = self.fluid
        if fluid.has_vapor:
            self._one_of("T", "vapor_fraction", needed=False)
        elif fluid.has_solvent and self.given("vapor_fraction"):
            raise ModelError(
                f"{self.name}.vapor_fraction: a DiluteLiquid has no vapour. Remove it."
            )
        if not (fluid.has_vapor and self.given("vapor_fraction")):
            self._arguments.setdefault("T", REFERENCE_T)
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
            yield "given flow", outlet.flow == self.flow / per_mole(fluid, self.flow, material)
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

    def _state(self, z: Any) -> Any:
        fluid, nominal = self.fluid, self._nominal()
        P = self.P if self.given("P") else ATMOSPHERE
        if self.given("vapor_fraction") and fluid.has_vapor:
            split = Equilibrium(self, z, self.T, P)
            split.s.guess, self.T.guess = self.vapor_fraction.value, nominal.T
            split.start_by_flash(vapor_fraction=self.vapor_fraction)
            yield from split.equations()
            yield "saturation", split.s == self.vapor_fraction
            return split.material()
        if self.given("vapor_fraction"):
            return restocked(fluid.liquid(self.T, P, z), 1.0, vapor_fraction=self.vapor_fraction)
        if (
            fluid._has_volatility
            and not self.given("P")
            and not fluid._holds_gas(nominal.z, nominal.T)
        ):
            bubble = flash(fluid, nominal.z, nominal.T).P
            message = (
                f"{self.name} has no P=, so it is taken as a liquid, but its vapour pressure is "
                "{value} times the pressure that it meets. Give P= to say what it is."
            )
            yield Limit(bubble / at_least(self.outlet.P, ATMOSPHERE), 0.0, 5.0, self.name, message)
            return fluid.liquid(self.T, max(bubble, ATMOSPHERE), z)
        return (yield from at_temperature(self, z, self.T, P))

    def _density_limit(self, material: Any) -> Limit:
        message = (
            f"{self.name}.c: these concentrations would fill {{value}} of the volume. List every "
            "component, the solvent too, or give mole fractions in z=."
        )
        return Limit(self.c.sum() * material.v, 0.98, 1.02, self.name, message, fatal=True)

    def _nominal(self) -> Nominal:
        typed = self.c if self.given("c") else self.z
        values = self.fluid.vector(part.value for part in typed)
        z, P = self._fractions(values, values), self.P.value if self.given("P") else None
        beta = self.vapor_fraction.value if self.given("vapor_fraction") else None
        T = (
            self.T.value
            if self.given("T")
            else flash(self.fluid, z, None, P or ATMOSPHERE, beta or 0).T
        )
        flow = None
        if self.given("flow"):
            flow = self.flow.value / per_mole(
                self.fluid, self.flow, self.fluid.liquid(T, ATMOSPHERE, z)
            )
        return Nominal(list(z), T, P, flow, beta or 0.0)
