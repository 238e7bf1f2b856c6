"""The fluid and the unit operations of the Tennessee Eastman plant.

Equations and constants are from the simulation program of J. J. Downs and E. F. Vogel (1993), "A
plant-wide industrial process control problem", Comput. Chem. Eng. 17, 245-255. Every variable is
SI. The constants keep their published digits, and each is multiplied by its unit where it is used.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import procsim as ps
from procsim import Material, Medium, Vector
from procsim.parts import Scalar

# The published units, in SI.
HOUR = 3600.0
LB = 0.45359237
LBMOL = 1000 * LB
FT3 = 0.3048**3
MMHG = 101325 / 760
BTU = 1055.05585262
MBTU = 1e6 * BTU
CALORIE = 1.8 * BTU / LBMOL  # 1 Btu/(lbmol °F) is this many J/(mol K)
ZERO_C = 273.15
M3 = 35.3145 * FT3  # the cubic metre as the published program rounds it

R = 998.9 * MMHG * FT3 / LBMOL

NAMES = tuple("ABCDEFGH")
MOLAR_MASS = (2.0, 25.4, 28.0, 32.0, 46.0, 48.0, 62.0, 76.0)  # g/mol
# ln(p°/mmHg) = A + B/(t + C), with t in °C. The components not listed never condense.
ANTOINE = {
    "D": (15.92, -1444.0, 259.0),
    "E": (16.35, -2114.0, 265.5),
    "F": (16.35, -2114.0, 265.5),
    "G": (16.43, -2748.0, 232.9),
    "H": (17.21, -3318.0, 249.6),
}
# The next three tables hold a, b and c of a + b·t + c·t². Light gases dissolve only in traces, in
# the stripper, so their liquid data are placeholders.
LIQUID_DENSITY = (  # lb/ft³
    *[(1.0, 0.0, 0.0)] * 3,
    (23.3, -0.0700, -2.00e-4),
    (33.9, -0.0957, -1.52e-4),
    (32.8, -0.0995, -2.33e-4),
    (49.9, -0.0191, -4.25e-4),
    (50.5, -0.0541, -1.50e-4),
)
LIQUID_HEAT_CAPACITY = (  # Btu/(lb °F)
    *[(1.0, 0.0, 0.0)] * 3,
    (0.960, 8.70e-3, 4.81e-5),
    (0.573, 2.41e-3, 1.82e-5),
    (0.652, 2.18e-3, 1.94e-5),
    (0.515, 5.65e-4, 3.82e-6),
    (0.471, 8.70e-4, 2.62e-6),
)
GAS_HEAT_CAPACITY = (  # Btu/(lb °F)
    (3.411, 7.18e-4, 6.0e-7),
    (0.3799, 1.08e-3, -3.98e-7),
    (0.2491, 1.36e-5, -3.93e-8),
    (0.3567, 8.51e-4, -3.12e-7),
    (0.3463, 8.96e-4, -3.27e-7),
    (0.3930, 1.02e-3, -3.12e-7),
    (0.170, 0.0, 0.0),
    (0.150, 0.0, 0.0),
)
LATENT_HEAT = (1.0, 1.0, 1.0, 86.7, 160.0, 160.0, 225.0, 209.0)  # Btu/lb, at 0 °C

Equations = Iterator[Any]


def each(values: Any) -> Vector:
    """One value for each component, from A to H."""
    return Vector(NAMES, values)


def clip(value: Any, low: float, high: float) -> Any:
    return ps.minimum(ps.maximum(value, low), high)


def root(dP: Any) -> Any:
    """The square root of a pressure drop in mmHg. No flow in this plant runs backwards."""
    return ps.sqrt(ps.maximum(dP / MMHG, 0))


def quadratic(table: Sequence[Sequence[float]], T: Any) -> Vector:
    t = T - ZERO_C
    return each(a + t * (b + t * c) for a, b, c in table)


def sensible_heat(table: Sequence[Sequence[float]], T: Any) -> Vector:
    """The integral of each heat capacity from 0 °C, in Btu/lb."""
    t = T - ZERO_C
    return each(t * (1.8 * a + t * (1.8 * b / 2 + t * (1.8 * c / 3))) for a, b, c in table)


class EastmanFluid(Medium):
    """Ideal mixtures of the eight components. Enthalpy is zero for the liquids at 0 °C."""

    names = NAMES

    def molar_mass(self, z: Any) -> Any:
        return z @ each(MOLAR_MASS) / 1000

    @staticmethod
    def vapor_pressure(name: str, T: Scalar) -> Scalar:
        A, B, C = ANTOINE[name]
        return MMHG * ps.exp(A + B / (T - ZERO_C + C))

    @staticmethod
    def vapor_heat_capacity(T: Scalar, y: Vector) -> Scalar:
        return y * each(MOLAR_MASS) @ quadratic(GAS_HEAT_CAPACITY, T) * CALORIE

    def liquid(self, T: Any, P: Any, x: Any) -> Material:
        mass = x * each(MOLAR_MASS)  # lb/lbmol
        h = mass @ sensible_heat(LIQUID_HEAT_CAPACITY, T) * (BTU / LBMOL)
        v = (mass / quadratic(LIQUID_DENSITY, T)).sum() * (FT3 / LBMOL)
        return Material(x, T, h, v)

    def vapor(self, T: Any, P: Any, y: Any) -> Material:
        mass = y * each(MOLAR_MASS)
        h = mass @ (sensible_heat(GAS_HEAT_CAPACITY, T) + LATENT_HEAT) * (BTU / LBMOL)
        return Material(y, T, h, R * T / P, vapor_fraction=1.0)


class Actuator(ps.Unit):
    """Its `position` follows its `command` through a first-order lag, between stops at 0 and 1."""

    drawn_as: ClassVar[type] = ps.Valve
    command: ps.Parameter = ps.Parameter("")
    lag: ps.Parameter = ps.Parameter("s", above=0)
    position = ps.Variable("", scale=1)

    def equations(self) -> Equations:
        yield "lag", ps.der(self.position) == (clip(self.command, 0, 1) - self.position) / self.lag

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        yield self.position, self.command


class GasFeed(Actuator):
    """A gas supply with its valve, which passes `capacity` when fully open."""

    capacity: ps.Parameter = ps.Parameter("mol/s", at_least=0)
    z: ps.Parameter = ps.Parameter(fractions=True)
    T: ps.Parameter = ps.Parameter("K", default=ZERO_C + 45)
    flow = ps.Variable("mol/s", scale=100)
    mass_flow = ps.Variable("kg/s", scale=1)
    outlet = ps.Outlet("flow")

    def equations(self) -> Equations:
        outlet = self.outlet
        outlet.offer(self.fluid.vapor(self.T, outlet.P, self.z))
        yield from super().equations()
        yield "flow law", self.flow == self.capacity * self.position
        yield "continuity", outlet.flow == self.flow
        yield "mass flow", self.mass_flow == outlet.mass_flow
        self.book("in", outlet.flows, outlet.enthalpy_flow)


class Passage(ps.Unit):
    """It holds nothing, and passes on what arrives at the `flow` that a subclass sets."""

    flow = ps.Variable("mol/s", scale=100)
    inlet = ps.Inlet("flow")
    outlet = ps.Outlet("flow")

    def passing(self, leaving: Any = None) -> Equations:
        self.outlet.offer(leaving or self.inlet.arriving)
        self.inlet.offer(self.inlet.arriving)  # the flow never reverses
        yield "inflow", self.inlet.flow == self.flow
        yield "outflow", self.outlet.flow == self.flow

    def molar_mass(self) -> Any:
        return self.fluid.molar_mass(self.inlet.arriving.z)


class GasLine(Passage):
    """A pipe whose mass flow is `conductance` times the square root of its drop in mmHg."""

    drawn_as = ps.Pipe
    conductance: ps.Parameter = ps.Parameter("kg/s", above=0)

    def equations(self) -> Equations:
        yield from self.passing()
        mass_flow = self.conductance * root(self.inlet.P - self.outlet.P)
        yield "flow law", self.flow == mass_flow / self.molar_mass()


class GasValve(Passage, Actuator):
    """A `GasLine` whose conductance is in proportion to the valve's position."""

    conductance: ps.Parameter = ps.Parameter("kg/s", above=0)

    def equations(self) -> Equations:
        yield from super().equations()
        yield from self.passing()
        mass_flow = self.conductance * self.position * root(self.inlet.P - self.outlet.P)
        yield "flow law", self.flow == mass_flow / self.molar_mass()


class LiquidValve(Passage, Actuator):
    """A valve behind a pump: it passes `capacity` when fully open, whatever the pressures."""

    capacity: ps.Parameter = ps.Parameter("mol/s", at_least=0)
    volume_flow = ps.Variable("m3/s", scale=0.01)

    def equations(self) -> Equations:
        yield from super().equations()
        yield from self.passing()
        yield "flow law", self.flow == self.capacity * self.position
        yield "volume flow", self.volume_flow == self.inlet.volume_flow


class Compressor(Passage, Actuator):
    """A centrifugal machine, with a valve that returns part of its discharge to its suction."""

    drawn_as = ps.Compressor
    power = ps.Variable("W", scale=1e5)

    def equations(self) -> Equations:
        gas, suction, discharge = self.inlet.arriving, self.inlet.P, self.outlet.P
        yield from super().equations()

        ratio = clip(discharge / suction, 1, 1.3)
        compressed = 280275 * (1 + (1 - ratio**3) / 1.197)  # lb/h
        returned = 5334.9 * self.position * root(discharge - suction)  # lb/h
        to_molar = LB / HOUR / self.molar_mass()
        yield "net flow", self.flow == ps.maximum(compressed - returned, 0.001) * to_molar
        work = 1.9872 * CALORIE * gas.T * (discharge - suction) / suction  # v·ΔP, in J/mol
        yield "power", self.power == compressed * to_molar * work
        self.book("heat", energy=self.power)

        # Only the stream table reads this T, so the heat capacity at the suction will do.
        rise = self.power / self.flow
        T = gas.T + rise / EastmanFluid.vapor_heat_capacity(gas.T, gas.z)
        yield from self.passing(Material(gas.z, T, gas.h + rise, R * T / discharge, 1.0))


class Vessel(ps.Unit):
    """Well mixed, with the amounts `n` of the components and the energy `E`."""

    n = ps.Variable("mol", per_component=True, holdup=True, scale=5e4)
    E = ps.Variable("J", holdup=True, scale=1e9)
    T = ps.Variable("K")
    P = ps.Variable("Pa", scale=3e6)

    def balances(
        self, inlets: list[Any], outlets: list[Any], made: Any = 0, heat: Any = 0
    ) -> Equations:
        flows = sum(port.flows for port in inlets) - sum(port.flows for port in outlets)
        enthalpy = sum(p.enthalpy_flow for p in inlets) - sum(p.enthalpy_flow for p in outlets)
        yield "component balance", ps.der(self.n) == flows + made
        yield "energy balance", ps.der(self.E) == enthalpy + heat

    def guesses(self, present: Any) -> dict[Any, Any]:
        return {self.T: ZERO_C + 90}


class MixingZone(Vessel):
    """The gas space in which the feeds meet the recycles."""

    drawn_as = ps.Mixer
    volume: ps.Parameter = ps.Parameter("m3", default=5000 * FT3, above=0)
    y = ps.Variable(fractions=True)
    inlet = ps.Inlet(many=True)
    outlet = ps.Outlet()

    def equations(self) -> Equations:
        amount, gas = self.n.sum(), self.fluid.vapor(self.T, self.P, self.y)
        for port in (self.inlet, self.outlet):
            port.offer(gas)
            yield f"{port.name} pressure", port.P == self.P
        yield from self.balances([self.inlet], [self.outlet])
        yield "composition", self.y == self.n / amount
        yield "ideal gas", self.P == amount * R * self.T / self.volume
        yield "internal energy", self.E == amount * (gas.h - 1.9872 * CALORIE * self.T)


class LiquidVessel(Vessel):
    """A vessel with a `level`, as a fraction of its gauge, and shutdown limits on its liquid."""

    gauge: ClassVar[tuple[float, float]]  # ft³: the volume at the gauge's zero, and its span
    allowed: ClassVar[tuple[float, float]]  # m³

    x = ps.Variable(fractions=True)
    liquid_volume = ps.Variable("m3", scale=10)
    level = ps.Variable("", scale=1)
    duty = ps.Variable("W", scale=1e6)

    def holding(self, n: Vector, liquid: Material) -> Equations:
        """The equations of a liquid of the amounts `n`, which holds all the vessel's energy."""
        (zero, span), (least, most) = self.gauge, self.allowed
        amount, V = n.sum(), self.liquid_volume
        yield "liquid composition", self.x == n / amount
        yield "liquid enthalpy", self.E == amount * liquid.h
        yield "liquid volume", V == amount * liquid.v
        yield "level", self.level == (V / FT3 - zero) / span
        yield ps.When(V < least * M3, stop=True, name=f"shutdown: {self.name} level low")
        yield ps.When(V > most * M3, stop=True, name=f"shutdown: {self.name} level high")
        self.book("heat", energy=self.duty)


class CooledVessel(LiquidVessel):
    """Gas over liquid, cooled by water that leaves at `water_T` and is let in by `water_valve`.

    Of A, B and C, `n` is the amount in the gas, and of the others that in the liquid. The
    published model neglects the amounts of the vapours and the energy of the gas.
    """

    water_holdup: ClassVar[float]  # Btu/°F
    water_capacity: ClassVar[float]  # US gal/min, with the valve fully open

    water_valve: ps.Option[Actuator] = ps.Option()
    volume: ps.Parameter = ps.Parameter("m3", above=0)
    water_inlet_T: ps.Parameter = ps.Parameter("K")
    water_T = ps.Variable("K")
    p = ps.Variable("Pa", per_component=True)
    y = ps.Variable(fractions=True)
    inlet = ps.Inlet()

    def phases(self, gas_ports: list[Any], liquid_ports: list[Any]) -> Equations:
        fluid, T, P = self.fluid, self.T, self.P
        condensed = each(n if name in ANTOINE else 0.0 for name, n in self.n.items())
        gas, liquid = fluid.vapor(T, P, self.y), fluid.liquid(T, P, self.x)
        for port in gas_ports + liquid_ports:
            port.offer(gas if port in gas_ports else liquid)
            yield f"{port.name} pressure", port.P == P
        yield from self.holding(condensed, liquid)
        for name, p in self.p.items():
            if name in ANTOINE:
                saturated = EastmanFluid.vapor_pressure(name, T)
                yield f"Raoult's law[{name}]", p == self.x[name] * saturated
            else:
                yield f"ideal gas[{name}]", p == self.n[name] * R * T / self.gas_volume()
        yield "Dalton's law", P == self.p.sum()
        yield "gas composition", self.y == self.p / P

    def gas_volume(self) -> Any:
        return self.volume - self.liquid_volume

    def cooling_water(self) -> Equations:
        holdup = self.water_holdup * 1.8 * BTU  # J/K
        flow = 500.53 * self.water_capacity * self.water_valve.position * 1.8 * BTU / HOUR  # W/K
        gain = flow * (self.water_inlet_T - self.water_T) - self.duty
        yield "cooling water", ps.der(self.water_T) == gain / holdup


class Reactor(CooledVessel):
    """Stirred, with a cooling coil. The reactions run in the gas, and only gas leaves."""

    drawn_as = ps.CSTR
    drawn_ports: ClassVar[dict[str, str]] = {}  # its outlet is for vapour, and not at the foot
    gauge, allowed = (84.6, 666.7), (2, 24)
    water_holdup, water_capacity = 7060, 1000

    agitator: ps.Option[Actuator] = ps.Option()
    outlet = ps.Outlet()

    def equations(self) -> Equations:
        yield from self.phases([self.inlet, self.outlet], [])
        made, released = self.reactions()
        self.book("made", made, released)
        yield from self.balances([self.inlet], [self.outlet], made, released + self.duty)

        wetted = clip(0.025 * self.liquid_volume / FT3 / 7.8 - 0.25, 0, 1)
        speed = 1.5 + self.agitator.position
        UA = 0.85549 * wetted * (-0.5 * speed**2 + 2.75 * speed - 2.5) * (MBTU / HOUR)
        yield "coil", self.duty == UA * (self.water_T - self.T)
        yield from self.cooling_water()

        yield ps.When(self.P > 3000e3 + 101325, stop=True, name="shutdown: reactor pressure high")
        yield ps.When(self.T > ZERO_C + 175, stop=True, name="shutdown: reactor temperature high")

    def reactions(self) -> tuple[Vector, Any]:
        """The rate at which each component is made, and the heat released."""
        p, RT = self.p / MMHG, 1.987 * self.T  # cal/mol
        size = self.gas_volume() / FT3 * (LBMOL / HOUR)
        gases = ps.maximum(p["A"], 0) ** 1.1544 * ps.maximum(p["C"], 0) ** 0.3735
        side = size * ps.exp(53.4060443 - 60000 / RT) * p["A"]
        r1 = size * ps.exp(31.5859536 - 40000 / RT) * gases * p["D"]  # A + C + D → G
        r2 = size * ps.exp(3.00094014 - 20000 / RT) * gases * p["E"]  # A + C + E → H
        r3 = side * p["E"]  # A + E → F
        r4 = 0.767488334 * side * p["D"]  # 1.5 D → F
        made = each([-r1 - r2 - r3, 0.0, -r1 - r2, -r1 - 1.5 * r4, -r2 - r3, r3 + r4, r1, r2])
        return made, (0.06899381054 * r1 + 0.05 * r2) * (MBTU / LBMOL)


class Separator(CooledVessel):
    """The condenser and the drum behind it, as one vessel."""

    drawn_as = ps.FlashDrum
    drawn_ports: ClassVar = {"recycle": "vapor", "liquid": "liquid"}
    gauge, allowed = (27.5, 290), (1, 12)
    water_holdup, water_capacity = 11138, 1200

    compressor: ps.Option[Compressor] = ps.Option()
    recycle = ps.Outlet()
    purge = ps.Outlet()
    liquid = ps.Outlet()

    def equations(self) -> Equations:
        inlet, outlets = self.inlet, [self.recycle, self.purge, self.liquid]
        yield from self.phases([inlet, self.recycle, self.purge], [self.liquid])
        # Not physical: the published model takes the compressor's power out of this vessel, and
        # its base state is steady only so.
        lost = self.compressor.power
        self.book("out", energy=lost)
        yield from self.balances([inlet], outlets, heat=self.duty - lost)

        load = inlet.flow / (3528.73 * LBMOL / HOUR)
        UA = 0.404655 * (1 - 1 / (1 + load**4)) * (MBTU / HOUR)
        yield "condenser", self.duty == UA * (self.water_T - inlet.arriving.T)
        yield from self.cooling_water()


class Stripper(LiquidVessel):
    """A share of each component that enters goes straight overhead, and the rest to the sump."""

    drawn_as = ps.Absorber
    drawn_ports: ClassVar = {
        "gas": "gas_in",
        "liquid": "liquid_in",
        "overhead": "gas",
        "bottoms": "liquid",
    }
    gauge, allowed = (78.25, 156.5), (1, 8)

    steam_valve: ps.Option[Actuator] = ps.Option()
    steam_flow = ps.Variable("kg/s", scale=0.1)
    gas = ps.Inlet()
    liquid = ps.Inlet()
    overhead = ps.Outlet("flow")
    bottoms = ps.Outlet()

    def equations(self) -> Equations:
        T, P, inlets = self.T, self.P, [self.gas, self.liquid]
        sump = self.fluid.liquid(T, P, self.x)
        for port in (*inlets, self.bottoms):
            port.offer(sump)
            yield f"{port.name} pressure", port.P == P
        yield "pressure", P == self.overhead.P
        yield from self.holding(self.n, sump)

        stripped = self.stripped_shares() * (self.gas.flows + self.liquid.flows)
        self.overhead.offer(self.fluid.vapor(T, P, stripped / stripped.sum()))
        yield "overhead flow", self.overhead.flow == stripped.sum()
        yield from self.balances(inlets, [self.overhead, self.bottoms], heat=self.duty)

        UA = 0.03 * self.steam_valve.position * (MBTU / HOUR)
        yield "reboiler", self.duty == UA * ps.maximum(ZERO_C + 100 - T, 0)
        yield "steam flow", self.steam_flow == self.duty * (1040 * LB / MBTU)

    def stripped_shares(self) -> Vector:
        t, trickle = self.T - ZERO_C, 0.1 * LBMOL / HOUR
        volatility = ps.where(t < 5.292, 0.1, 363.744 / (177 - t) - 2.22579488)
        volatility = ps.where(t > 170, t - 120.262, volatility)
        S = volatility * self.gas.flow / ps.maximum(self.liquid.flow, trickle)
        wet = [k * S / (1 + k * S) for k in (8.501, 11.402, 11.795, 0.048, 0.0242)]
        dry = [0.9999, 0.999, 0.999, 0.99, 0.98]
        return each([0.995, 0.991, 0.990, *ps.where(self.liquid.flow > trickle, wet, dry)])
