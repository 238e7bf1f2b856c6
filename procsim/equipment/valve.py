"""Control valves and check valves, sized as in IEC 60534-2-1."""

from __future__ import annotations

from collections.abc import Iterator

import procsim as ps
from procsim import parts

# Kv is the flow in m³/h of water at 15 °C under 1 bar, and Cv that in US gal/min under 1 psi.
WATER_DENSITY, BAR, HOUR = 999.1, 1e5, 3600.0  # kg/m³, Pa, s
CV_PER_KV = 1.156099
LAMINAR = 1e-6  # of the pressure; below this drop the flow is linear in it
SEAT = 0.01  # of the travel; over this an equal-percentage valve closes to nothing
FIRST_LIFT = 1e-4  # of the travel; over this a quick-opening valve is linear


class Valve(parts.Metered):
    """A control valve, sized by its `Kv` or its `Cv`.

    Turbulent flow: mass flow = Kv·f·Y·√(ρ₀ρ·ΔP/bar)/3600, in either direction.

    f is the characteristic of the stem's position. A gas expands (Y < 1), and chokes at
    ΔP = xT·γ/1.4·P. A liquid that flashes chokes at ΔP = FL²·(P − FF·Pv).
    """

    Cv: ps.Parameter = ps.Parameter(
        "",
        default=None,
        at_least=0,
        doc="its flow coefficient in US gal/min under 1 psi, which is 1.156·Kv",
    )
    Kv: ps.Parameter = ps.Parameter(
        "m3/h", default=None, at_least=0, doc="its flow of water under 1 bar when it is wide open"
    )
    opening: ps.Parameter = ps.Parameter(
        "", default=1.0, at_least=0, at_most=1, doc="from 0, shut, to 1, wide open"
    )
    characteristic: ps.Option[str] = ps.Option(
        default="linear",
        choices=["linear", "equal_percentage", "quick_opening"],
        doc="how the flow area follows the position",
    )
    rangeability: ps.Parameter = ps.Parameter(
        "", default=50.0, above=1, doc="R in an equal-percentage valve's R^(position − 1)"
    )
    lag: ps.Parameter = ps.Parameter(
        "s",
        default=None,
        above=0,
        doc="the time constant with which the position follows the opening; by default none",
    )
    xT: ps.Parameter = ps.Parameter(
        "", default=0.72, above=0, at_most=1, doc="the ΔP/P at which air chokes"
    )
    FL: ps.Parameter = ps.Parameter(
        "", default=0.9, above=0, at_most=1, doc="the pressure recovery factor for liquids"
    )
    dP = ps.Variable("Pa", difference=True, doc="the pressure drop from inlet to outlet")
    position = ps.Variable("", scale=1.0, at_least=0, at_most=1, doc="of the stem, 0 to 1")
    inlet = ps.Inlet("flow")
    outlet = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        inlet, outlet = self.inlet, self.outlet
        wanted = parts.clip(self.opening, 0.0, 1.0)
        if self.given("lag"):
            yield "travel", ps.der(self.position) == (wanted - self.position) / self.lag
        else:
            yield "travel", self.position == wanted

        inlet.offer(parts.Supplied(outlet.arriving, 1.0))
        outlet.offer(parts.Supplied(inlet.arriving, 1.0))
        upstream = parts.upstream(self.dP / inlet.P, inlet, outlet)
        P = parts.pick(self.dP, inlet.P, outlet.P)
        wide_open = (parts.as_built(self.rated_Kv) or 1.0) * self.per_Kv(upstream)
        leak = parts.leak(inlet, outlet, upstream.supply) * wide_open * self.dP / P
        yield "pressure drop", self.dP == inlet.P - outlet.P
        yield "flow law", inlet.flow == upstream.supply * self.carried(upstream) + leak
        yield "continuity", outlet.flow == inlet.flow
        yield from parts.flow_readings(self, inlet)
        most = self.flow_under(inlet.arriving, inlet.P, inlet.P)
        outlet.choked_flow = most * self.fluid.molar_mass(inlet.arriving.z)

    def carried(self, upstream: parts.State) -> parts.Scalar:
        """The molar flow that `dP` drives, given the state upstream."""
        return self.flow_under(upstream, parts.pick(self.dP, self.inlet.P, self.outlet.P), self.dP)

    def flow_under(self, upstream: parts.State, P: parts.Scalar, dP: parts.Scalar) -> parts.Scalar:
        """The molar flow under the drop dP from the pressure P."""
        expansion: parts.Scalar = 1.0
        if choking := parts.choking(self.fluid, upstream, P, self.xT, self.FL):
            dP = parts.called(
                parts.clip(dP, -choking.drop, choking.drop), "dP_sizing", "sizing drop"
            )
            expansion = 1 - choking.gas * parts.pick(dP, dP, -dP) / (3 * choking.drop)
            expansion = parts.called(expansion, "Y", "expansion factor")
        root = parts.signed_root(dP / BAR, LAMINAR * P / BAR)
        return self.rated_Kv * self.open_share() * expansion * self.per_Kv(upstream) * root

    def per_Kv(self, upstream: parts.State) -> parts.Scalar:
        """The molar flow through a Kv of 1 under 1 bar: √(ρ₀ρ)/M, with ρ = M/v."""
        M = self.fluid.molar_mass(upstream.z)
        return parts.raised(WATER_DENSITY / (M * upstream.v), 0.5) / HOUR

    @property
    def rated_Kv(self) -> parts.Scalar:
        """Its Kv when it is wide open."""
        return self.Kv if self.given("Kv") else self.Cv / CV_PER_KV

    def open_share(self) -> parts.Scalar:
        """The share of that at the present position."""
        travel = parts.at_least(self.position, 0.0)
        if self.characteristic == "equal_percentage":
            return parts.raised(self.rangeability, travel - 1) * parts.clip(travel / SEAT, 0.0, 1.0)
        if self.characteristic == "quick_opening":
            return parts.signed_root(travel, FIRST_LIFT)
        return travel

    def defaults(self) -> parts.Pairs:
        if self.given("lag"):
            yield self.position, parts.clip(self.opening, 0.0, 1.0)

    def check_arguments(self) -> None:
        parts.one_of(self, "Cv", "Kv")

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("resistance", self.inlet, self.outlet)


class CheckValve(Valve):
    """A valve that passes nothing backwards."""

    cracking_pressure: ps.Parameter = ps.Parameter(
        "Pa", default=0.0, at_least=0, difference=True, doc="the drop at which it opens"
    )

    def carried(self, upstream: parts.State) -> parts.Scalar:
        driving = parts.at_least(self.dP - self.cracking_pressure, 0.0)
        return self.flow_under(upstream, self.inlet.P, driving)

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("resistance", self.inlet, self.outlet, one_way=True)
