"""A pump for liquids."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

import procsim as ps
from procsim import parts

FLAT_TOP = 1e-5  # of the shut-off head; within this of it, the flow is linear in the head
LOSING_HEAD = 0.99  # of the full head, below which that is an event
DEAD_HEAD = 1e-3  # of the largest flow, or of the flow at the start, below which it has none
SETTLED = 0.01  # of the rated speed; further from its setting, a shaft is still on its way
USUAL_HEAD = 0.75  # of the shut-off head, for a first guess
USUAL_DENSITY = 1000.0  # kg/m³, for the same
LEAST_EFFICIENCY = 0.01  # near shut-off, the stream takes no more heat than this would give it


class Pump(parts.Machine):
    """A pump for liquids.

    It delivers a `flow`, or raises the pressure by `dP`, or is centrifugal: then rise =
    shutoff_dP·(speed² − (Q/max_flow)²), or it follows the points of a `curve`, and a higher rise
    drives it backwards.

    It holds nothing, and its work v·rise/efficiency goes into the stream. It loses its head as its
    source runs empty, its suction turns to vapour, or it has less than `npsh_required`.
    """

    flow: ps.Variable = ps.Variable(
        ["mol/s", "kg/s", "m3/s"], settable=True, at_least=0, doc="delivered at any pressure"
    )
    dP: ps.Variable = ps.Variable(
        "Pa", settable=True, at_least=0, difference=True, doc="the rise, whatever the flow"
    )
    shutoff_dP: ps.Parameter = ps.Parameter(
        "Pa", default=None, above=0, difference=True, doc="a centrifugal pump's rise at no flow"
    )
    max_flow: ps.Parameter = ps.Parameter("m3/s", default=None, above=0, doc="its flow at no rise")
    curve: parts.Curve = parts.Curve(doc="points of (flow, head, efficiency) at the rated speed")
    npsh_required: parts.SuctionHead = parts.SuctionHead(
        doc="at the rated speed: one head, or points of (flow, head)"
    )
    efficiency: ps.Parameter = ps.Parameter(
        "", default=0.75, above=0, at_most=1, doc="hydraulic work over shaft work"
    )
    molar_flow = ps.Variable("mol/s", doc="the flow in moles, whichever basis `flow` has")
    power = ps.Variable("W", doc="at the shaft")
    head = ps.Variable("m", optional=True, doc="of a pump with a curve")
    npsh_available = ps.Variable("m", optional=True, doc="its suction's head above boiling")
    inlet = ps.Inlet(None)
    outlet = ps.Outlet(None)

    def equations(self) -> parts.Equations:
        inlet, outlet, feed = self.inlet, self.outlet, self.inlet.arriving
        speed = self.present_speed
        liquid, v = yield from parts.suction(self, inlet, self.capacity)
        yield from parts.npsh_available(self.npsh_available, inlet)
        primed: parts.Scalar = liquid
        npsh_ratio: parts.Scalar | None = None
        if self.given("npsh_required"):
            npsh_ratio = yield from parts.npsh_ratio(
                self, self.npsh_available, self.npsh_required, inlet.flow * v
            )
            primed = liquid * parts.cavitation(npsh_ratio)
        rise = outlet.P - inlet.P
        if self.given("dP"):
            yield "pressure rise", rise == primed * speed**2 * self.dP
        else:
            yield "pressure rise", self.dP == rise
        if self.given("flow"):
            wanted = speed * self.flow / parts.per_mole(self.fluid, self.flow, feed)
            yield "delivery", inlet.flow == primed * feed.supply * wanted
        else:
            yield "flow", self.flow == inlet.flow
        if self.given("max_flow"):
            yield "delivery", inlet.flow == self.on_parabola(primed, v)
        yield "continuity", outlet.flow == inlet.flow

        if self.given("curve"):
            work = yield from self.on_curve(primed, v)
        else:
            work = self.work(rise, self.efficiency)
            yield "power", self.power == parts.at_least(inlet.flow, 0.0) * work
            yield from self.shaft()
        self.book("heat", energy=parts.at_least(inlet.flow, 0.0) * work)
        # Only a given rise hands on the pressure of the vessel behind it, and so its running empty.
        forward, back = (feed.supply, outlet.arriving.supply) if self.given("dP") else (1.0, 1.0)
        outlet.offer(parts.Carried(feed.z, feed.h + work, feed, forward))
        inlet.offer(parts.Supplied(outlet.arriving, back))
        yield from parts.flow_readings(self, inlet, self.molar_flow)
        yield from self.suction_troubles(liquid, npsh_ratio)
        yield from self.discharge_troubles(primed)

    @property
    def capacity(self) -> parts.Scalar | None:
        """The largest volume flow of a centrifugal pump."""
        return self.curve.most_flow if self.given("curve") else self.max_flow

    def work(self, rise: parts.Scalar, efficiency: parts.Scalar) -> parts.Scalar:
        """What each mole takes up."""
        if not self.fluid.has_energy:
            return 0.0
        feed, P = self.inlet.arriving, self.inlet.P
        return parts.pumped(self.fluid, feed, P, parts.at_least(rise, 0.0)) / efficiency

    def on_curve(
        self, primed: parts.Scalar, v: parts.Scalar
    ) -> Generator[parts.Statement, None, parts.Scalar]:
        """Yield the flow and the power that its points give, and return the work on each mole."""
        inlet, outlet, curve = self.inlet, self.outlet, self.curve
        density = self.fluid.molar_mass(inlet.arriving.z) / v
        head = self.dP / density
        squared = primed * inlet.arriving.supply * self.present_speed**2
        surplus = curve.surplus(head, squared)
        source = parts.upstream(surplus, inlet, outlet)
        # What is driven backwards meets the resistance with its own density.
        lightness = parts.reads_as(parts.pick(surplus, 1.0, density / source.density), 1.0)
        flow = source.supply * curve.flow(surplus * lightness)
        leak = parts.leak(inlet, outlet, source.supply) * curve.most_flow * surplus
        yield "delivery", inlet.flow == (flow + leak) / parts.pick(surplus, v, source.v)
        yield "head", self.head == head / parts.GRAVITY

        point = curve.operation(flow, head, squared)
        torque = (
            density * point.torque * parts.signed_root(primed * inlet.arriving.supply, FLAT_TOP)
        )
        yield "efficiency", self.actual_efficiency == point.efficiency
        yield "power", self.power == torque * self.present_speed
        yield from self.shaft(torque)
        yield from parts.off_curve(self, curve, flow)
        efficiency = parts.at_least(point.efficiency, LEAST_EFFICIENCY)
        return self.work(density * point.head, efficiency)

    def on_parabola(self, primed: parts.Scalar, v: parts.Scalar) -> parts.Scalar:
        """The molar flow at which a centrifugal pump gives the rise `dP`."""
        inlet, outlet = self.inlet, self.outlet
        surplus = primed * inlet.arriving.supply * self.present_speed**2 - self.dP / self.shutoff_dP
        source = parts.upstream(surplus, inlet, outlet)
        root = source.supply * parts.signed_root(surplus, FLAT_TOP)
        share = root + parts.leak(inlet, outlet, source.supply) * surplus
        return self.max_flow * share / parts.pick(surplus, v, source.v)

    def suction_troubles(
        self, primed: parts.Scalar, npsh_ratio: parts.Scalar | None
    ) -> parts.Equations:
        inlet, name = self.inlet, self.name
        # Vapour forms in a line that loses pressure. Straight from a vessel, it was there before.
        in_vessel = inlet.arriving.supply * (1.0 if inlet.line.floating else primed)
        yield parts.Rule(in_vessel < LOSING_HEAD, name=f"{name} runs dry")
        if npsh_ratio is not None:
            shortfall = parts.at_most(1 - npsh_ratio, self.present_speed - parts.TURNING)
            yield parts.Rule(shortfall > 0, name=f"{name} cavitates")
        elif inlet.line.floating:
            yield parts.Rule(primed < LOSING_HEAD, name=f"{name} cavitates")

    def discharge_troubles(self, primed: parts.Scalar) -> parts.Equations:
        inlet, outlet, name, speed = self.inlet, self.outlet, self.name, self.present_speed
        if self.given("flow"):
            yield from parts.implied_valve(self, inlet, outlet)
            return
        if self.given("dP") and not (inlet.has_own_pressure or outlet.line.floating):
            message = (
                f"{name} has no suction: to deliver at {{0}} Pa with its dP, it would draw at "
                "{value} Pa. Lower dP, or put a valve after it to take up the rest."
            )
            suction = outlet.P - speed**2 * self.dP
            yield parts.Limit(suction, 0.0, math.inf, name, message, True, (outlet.P,))
        if self.capacity is not None:
            usual = self.capacity / inlet.arriving.v
        else:
            usual = parts.typical_flow(self)
        flow = parts.pick(inlet.flow, inlet.flow, -inlet.flow)
        working = primed * inlet.arriving.supply - LOSING_HEAD
        stopped = parts.at_most(DEAD_HEAD * speed - flow / usual, working)
        yield parts.Rule(stopped > DEAD_HEAD**3, name=f"{name} is dead-headed")
        settled = SETTLED**2 - (speed - self.driven_speed) ** 2
        watched = [parts.at_most(stopped - DEAD_HEAD**3, settled), self.driven_speed]
        yield parts.RunCheck(watched, self.judge, f"{name} dead head")

    def judge(self, table: np.ndarray) -> str | None:
        """A pump that only runs up or down against its check valve is no cause for a warning."""
        stopped, speed = table.T
        if not ((stopped > 0) & (speed > 0) & (np.diff(speed, append=speed[-1]) >= 0)).any():
            return None
        lacking = "heat its liquid" if self.given("curve") else "draw power and heat its liquid"
        return (
            f"{self.name} is dead-headed: it turns, and passes no flow. A real pump would then "
            f"{lacking}, which is not modelled. Give it a minimum-flow line, or stop it with "
            "speed=0."
        )

    def check_arguments(self) -> None:
        parts.together(self, "shutoff_dP", "max_flow")
        parts.one_of(self, "flow", "dP", "shutoff_dP", "curve")
        super().check_arguments()

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        ports, squared = (self.inlet, self.outlet), self.driven_speed**2
        if self.given("flow"):
            yield parts.FlowPath("forced", *ports, one_way=True, rise=0.0)
        elif self.given("dP"):
            yield parts.FlowPath("rise", *ports, rise=squared * self.dP)
        else:
            top = (
                USUAL_DENSITY * self.curve.shutoff_head if self.given("curve") else self.shutoff_dP
            )
            yield parts.FlowPath("resistance", *ports, rise=USUAL_HEAD * squared * top)
