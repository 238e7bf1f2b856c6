"""Where material enters the plant."""

from __future__ import annotations

import math
import re
from collections.abc import Generator, Iterator
from typing import cast

import procsim as ps
from procsim import parts

MOST_SUPERHEAT = 5.0  # a liquid's vapour pressure over the line's, above which a run warns
GAS_VOLUME = r"(?i)[ns]m\^?[3³]|scf|sccm"  # as in Nm3/h, in which nobody types a liquid
MOST_ATMOSPHERES = 3.0  # that a feed which is saturated at 1 atm may meet before a run warns
LEAST_SUCTION = 0.95  # of a feed's own pressure, below which a machine on it is warned of
VOLUME_TOLERANCE = 0.02  # by which the concentrations of a real fluid may miss filling it


class Feed(parts.Metered):
    """A stream of given composition and temperature, at a given flow or from a given pressure.

    With `P`, it is in equilibrium at T and P, and with no `flow` it is a pressure source. With no
    `P` it is a liquid, unless it holds a supercritical gas: then it is in equilibrium at T and its
    line's pressure, and a flow by volume is that at 1 atm.
    """

    needs_fluid = True

    flow: ps.Variable = ps.Variable(
        ["mol/s", "kg/s", "m3/s"],
        settable=True,
        at_least=0,
        doc="molar, mass or volume, as its unit says; with none, the feed is a pressure source",
    )
    z: ps.Variable[ps.Vector] = ps.Variable(
        fractions=True,
        settable=True,
        doc="mole fractions; one component, or a pure solvent, needs none",
    )
    c: ps.Variable[ps.Vector] = ps.Variable(
        "mol/m3",
        per_component=True,
        settable=True,
        optional=True,
        at_least=0,
        doc="concentrations, in place of z",
    )
    T: ps.Variable = ps.Variable("K", settable=True, doc="its temperature; by default 25 °C")
    vapor_fraction: ps.Parameter = ps.Parameter(
        "", default=None, at_least=0, at_most=1, doc="in place of T: saturated at P, or at 1 atm"
    )
    P: ps.Parameter = ps.Parameter(
        "Pa", default=None, doc="the pressure at which it has the temperature T"
    )
    molar_flow = ps.Variable("mol/s", doc="the flow in moles, whichever basis `flow` has")
    outlet = ps.Outlet("pressure", optional=False)

    def equations(self) -> parts.Equations:
        outlet, fluid, z = self.outlet, self.fluid, self.mole_fractions()
        material = metered = yield from self.make_state(z, outlet.P)
        outlet.offer(material)
        if self.given("c"):
            yield "composition", self.z == z
            if not fluid.has_solvent:
                yield self.density_limit(material)
        elif fluid.has_solvent:
            yield "concentration", self.c == z / material.v
        if self.given("flow"):
            if self.flow.unit == "m3/s" and self.may_be_gas:
                metered = yield from self.make_state(z, parts.ATMOSPHERE, "metered")
            yield "given flow", outlet.flow == self.flow / parts.per_mole(fluid, self.flow, metered)
            yield from self.pressure_limits() if self.given("P") else ()
        else:
            yield "given pressure", outlet.P == self.P
            yield "flow", self.flow == outlet.flow
        yield from parts.flow_readings(
            self, outlet, self.molar_flow, metered if self.given("flow") else None
        )
        self.book("in", outlet.flows, outlet.enthalpy_flow, outlet.flow)

    def mole_fractions(self) -> ps.Vector:
        given, fluid = self.c if self.given("c") else self.z, self.fluid
        if not fluid.has_solvent:
            fractions = given / given.sum()
            return fractions if self.given("c") else parts.reads_as(fractions, given)
        solvent = fluid.liquid(parts.REFERENCE_T, parts.ATMOSPHERE, 0.0 * given)
        return given * (solvent.v if self.given("c") else 1.0)

    def make_state(
        self, z: ps.Vector, line_P: parts.Scalar, part: str = ""
    ) -> Generator[parts.Statement, None, parts.State]:
        """Yield any equations of what it delivers, and return that."""
        fluid, P = self.fluid, self.P if self.given("P") else parts.ATMOSPHERE
        if self.given("vapor_fraction"):
            if fluid.has_vapor and not (part or self.given("P")):
                message = (
                    f"{self.name} has no P=, so it is saturated at 1 atm, but it meets {{value}} "
                    "atm. Give the P= at which it is saturated."
                )
                yield parts.Limit(line_P / P, -math.inf, MOST_ATMOSPHERES, self.name, message)
            return (yield from parts.saturated(self, z, self.T, P, self.vapor_fraction))
        if self.given("P") or parts.may_hold_gas(fluid) is None:
            return (yield from parts.state_at(self, z, self.T, P))
        held_P = parts.reads_as(parts.at_least(line_P, self.keeps_liquid), line_P)
        name, presence = f"{part}_liquid".strip("_"), 1 - self.is_gas if self.may_be_gas else None
        phase = yield from parts.liquid_at(self, z, self.T, held_P, name, presence)
        liquid = cast(parts.State, phase)  # a phase has all that is read of it here
        if not part:
            message = (
                f"{self.name} has no P=, so it is taken as a liquid, but its vapour pressure is "
                "{value} times the pressure that it meets. Give P= to say what it is."
            )
            superheat = self.keeps_liquid / parts.at_least(line_P, parts.ATMOSPHERE)
            yield parts.Limit(superheat, 0.0, self.most_superheat, self.name, message)
        if not self.may_be_gas:
            return liquid
        flashed = yield from parts.state_at(self, z, self.T, line_P, part)
        return parts.Either(self.is_gas - 0.5, flashed, liquid)

    @property
    def most_superheat(self) -> float:
        """A feed that is called steam, or is typed as a gas's volume, is not meant to flash."""
        typed = self.flow.typed_unit if self.given("flow") else None
        is_gas = re.search(GAS_VOLUME, typed or "") or self.fluid.names == ("steam",)
        return 1.0 if is_gas else MOST_SUPERHEAT

    def pressure_limits(self) -> parts.Equations:
        outlet = self.outlet
        yield from parts.implied_machine(self, outlet, self.P)
        for machine in outlet.line.machines[:1]:
            message = (
                f"The suction of {machine} is at {{0}} Pa, and not at the {{1}} Pa of {self.name}: "
                "with a given flow, a feed is let down to whatever its line needs. Give it P= "
                f"alone, or put a valve after {machine}."
            )
            subject, details = f"{self.name} suction", (outlet.P, self.P)
            yield parts.Limit(
                outlet.P / self.P, LEAST_SUCTION, math.inf, subject, message, details=details
            )

    def density_limit(self, material: parts.State) -> parts.Limit:
        message = (
            f"{self.name}.c: these concentrations would fill {{value}} of the volume. List every "
            "component, the solvent too, or give mole fractions in z=."
        )
        low, high = 1 - VOLUME_TOLERANCE, 1 + VOLUME_TOLERANCE
        return parts.Limit(self.c.sum() * material.v, low, high, self.name, message, fatal=True)

    def nominal_outflow(self) -> parts.Nominal:
        """Also settles, for each run, whether a feed with no P is a liquid."""
        names = self.fluid.names
        fields = {"T": "K", "flow": "mol/s", "vapor_fraction": "", "is_gas": "", "least_P": "Pa"}
        fields |= {f"z[{name}]": "" for name in names}
        found = parts.derived(self, self.at_start, {f"nominal.{n}": u for n, u in fields.items()})
        T, flow, vapor_fraction, self.is_gas, self.keeps_liquid, *z = found
        is_open = not (self.given("P") or self.given("vapor_fraction"))
        self.may_be_gas = is_open and bool(parts.may_hold_gas(self.fluid) or self.is_gas.value)
        flow_if_known = flow if self.given("flow") else None
        P = parts.at_start(self, "P", self.P) if self.given("P") and self.given("T") else None
        return parts.Nominal(self.fluid.vector(z), T, flow_if_known, vapor_fraction, P)

    def at_start(self, present: parts.Present) -> list[float]:
        fluid, z = self.fluid, present(self.mole_fractions())
        P = present(self.P) if self.given("P") else parts.ATMOSPHERE
        beta = present(self.vapor_fraction) if self.given("vapor_fraction") else 0.0
        T = present(self.T) if self.given("T") else parts.dew_or_bubble_point(fluid, z, beta, P=P).T
        flow, is_gas, least_P = 0.0, parts.holds_gas(fluid, z, T), parts.ATMOSPHERE
        if self.given("flow"):
            per_mole = parts.per_mole(fluid, self.flow, fluid.liquid(T, P, z))
            flow = present(self.flow) / float(per_mole)
            is_flashed = parts.may_hold_gas(fluid) is not None and (self.given("P") or is_gas)
            if self.flow.unit == "m3/s" and (beta or is_flashed) and fluid.has_vapor:
                state = parts.dew_or_bubble_point(fluid, z, beta, T=None if beta else T, P=P)
                flow = present(self.flow) / state.v
        if (
            not (self.given("P") or self.given("vapor_fraction"))
            and parts.may_hold_gas(fluid) is not None
        ):
            if is_gas and not getattr(self, "may_be_gas", True):
                raise ps.ModelError(
                    f"{self.name} is above a critical temperature at {T:.5g} K, and was built as a "
                    "liquid. Give it P= to say what it is."
                )
            if not is_gas:
                least_P = max(least_P, parts.dew_or_bubble_point(fluid, z, T=T).P)
        return [T, flow, beta, float(is_gas), least_P, *z]

    def guesses(self, present: parts.Present) -> parts.Guesses:
        nominal = self.outlet.nominal
        return {self.T: present(nominal.T)} if nominal and not self.given("T") else {}

    def check_arguments(self) -> None:
        fluid = self.fluid
        if not (self.given("flow") or self.given("P")):
            raise ps.ModelError(f"{self.name}: give flow=, or P= alone for a pressure source.")
        if fluid.has_vapor:
            parts.one_of(self, "T", "vapor_fraction", needed=False)
        elif fluid.has_solvent and self.given("vapor_fraction"):
            raise ps.ModelError(
                f"{self.name}.vapor_fraction: a DiluteLiquid has no vapour. Remove it."
            )
        if not (fluid.has_vapor and self.given("vapor_fraction")):
            parts.fill_in(self, "T", parts.REFERENCE_T)
        parts.one_of(self, "z", "c", needed=not fluid.has_solvent and len(fluid.names) > 1)
        if not (self.given("z") or self.given("c")):
            parts.fill_in(self, *(("c", {}) if fluid.has_solvent else ("z", [1])))

    def set_up_for_fluid(self) -> None:
        if self.given("c") and not self.fluid.has_solvent and not any(c.value for c in self.c):
            raise ps.ModelError(
                f"{self.name}.c is zero throughout. List the solvent's too, or give z=."
            )

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        if self.given("flow"):
            yield parts.FlowPath("forced", [], self.outlet, one_way=True)
