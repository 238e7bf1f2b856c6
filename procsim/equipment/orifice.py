"""A restriction orifice, a blowdown valve or a hole."""

from __future__ import annotations

import math
from collections.abc import Iterator

import procsim as ps
from procsim import parts

SHARP_EDGED = 0.62  # API 520's discharge coefficient for a rupture disk, and a usual one for a hole


class Orifice(parts.Metered):
    """A restriction orifice, a blowdown valve or a hole.

    Flow = Cd·area·opening·G, in either direction.

    G is the flux through an ideal nozzle from rest, on the fluid's own isentrope, with two phases
    as a homogeneous mixture in equilibrium. It chokes. No pressure is recovered beyond the throat.
    """

    diameter: ps.Parameter = ps.Parameter("m", above=0, doc="of the bore")
    Cd: ps.Parameter = ps.Parameter(
        "",
        default=SHARP_EDGED,
        above=0,
        at_most=1,
        doc="the discharge coefficient, about 0.62 for liquid at a sharp edge, 0.8 for choked gas"
        " there, and nearly 1 for a rounded nozzle",
    )
    opening: ps.Parameter = ps.Parameter(
        "", default=1.0, at_least=0, at_most=1, doc="the share of its area that is open, 0 to 1"
    )
    dP = ps.Variable("Pa", difference=True, doc="from inlet to outlet")
    throat_P = ps.Variable(
        "Pa", doc="the throat's pressure, which is above that downstream while it is choked"
    )
    inlet = ps.Inlet("flow")
    outlet = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        inlet, outlet, dP = self.inlet, self.outlet, self.dP
        inlet.offer(parts.Supplied(outlet.arriving, 1.0))
        outlet.offer(parts.Supplied(inlet.arriving, 1.0))
        area = self.Cd * math.pi / 4 * self.diameter**2
        share = parts.clip(self.opening, 0.0, 1.0)

        forward = yield from parts.nozzle(self, inlet.arriving, inlet.P, in_use=share * dP)
        flux, throat_P = forward.flux(dP), inlet.P - forward.throat_drop(dP)
        supply = inlet.arriving.supply
        if inlet.reversible:
            back = yield from parts.nozzle(
                self, outlet.arriving, outlet.P, "reverse", -share * dP, is_spare=True
            )
            turning = parts.may_turn(dP / inlet.P)
            back_flux = yield from parts.only_if(self, turning, "back_flux", -back.flux(-dP), flux)
            back_P = yield from parts.only_if(
                self, turning, "back_throat_P", outlet.P - back.throat_drop(-dP), inlet.P
            )
            flux, throat_P = parts.pick(dP, flux, back_flux), parts.pick(dP, throat_P, back_P)
            supply = parts.pick(dP, supply, outlet.arriving.supply)

        leak = parts.leak(inlet, outlet, supply)
        yield "pressure drop", dP == inlet.P - outlet.P
        yield "flow law", inlet.flow == (supply * share + leak) * area * flux
        yield "throat pressure", self.throat_P == throat_P
        yield "continuity", outlet.flow == inlet.flow
        yield from parts.flow_readings(self, inlet)
        outlet.choked_flow = share * area * forward.flux(inlet.P) * forward.molar_mass

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("resistance", self.inlet, self.outlet)
