"""A spring-loaded pressure relief valve, rated as in API 520."""

from __future__ import annotations

import math
from collections.abc import Iterator

import procsim as ps
from procsim import parts

SQUARE_INCH = 0.0254**2  # m²
# The effective areas of API 526, in square inches.
LETTERS = {
    "D": 0.110, "E": 0.196, "F": 0.307, "G": 0.503, "H": 0.785, "J": 1.287, "K": 1.838,
    "L": 2.853, "M": 3.60, "N": 4.34, "P": 6.38, "Q": 11.05, "R": 16.0, "T": 26.0,
}  # fmt: skip
# As shares of the gauge set pressure, from API 520: the built-up back pressure that a conventional
# valve stands, and the whole back pressure at which a balanced one starts to lose capacity.
CONVENTIONAL_LIMIT, BALANCED_LIMIT = 0.1, 0.3
# The most accumulation that API 521 allows, in a fire, and a margin for a valve sized to it.
MOST_ACCUMULATION, ROUNDING = 0.21, 1e-3
# Chatter is counted in lifts that each follow the last within RAPID. After HOVERS of them the valve
# stops popping, and passes the mean of its flow at its set pressure.
RAPID, CHATTERS, HOVERS = 1.0, 3, 20  # s, and lifts in a row
# In a run it pops before these shares of the gauge setting are added. Between them it is pushed
# open, so that a steady state, or a flow that is forced through it, has a pressure.
SIMMER, PUSHED_OPEN = 1e-4, 1e-2
LONG_AGO = -1e30  # s
CURE = (
    "It is too large for the flow, its inlet line loses more than its blowdown, or the vessel is "
    "full of liquid. Give it a smaller orifice, a larger blowdown or a wider inlet line, or let it "
    "open gradually with overpressure=0.1."
)


class ReliefValve(parts.Metered):
    """A pressure relief valve.

    Flow = Kd·area·G while it is open, with G as in an `Orifice`. It never flows backwards.

    It pops wide open when its inlet reaches the set pressure, whatever the back pressure, and shuts
    tight when that has fallen by the blowdown. Given an `overpressure`, it lifts in proportion.
    """

    set_pressure: ps.Parameter = ps.Parameter(
        "Pa",
        above=parts.ATMOSPHERE,
        doc='at which it lifts; absolute, unless it is written as "10 barg"',
    )
    area: ps.Parameter = ps.Parameter("m2", default=None, above=0, doc="the effective flow area")
    orifice: ps.Option[str | None] = ps.Option(
        default=None, choices=[*LETTERS, None], doc="an API 526 letter, in place of the area"
    )
    Kd: ps.Parameter = ps.Parameter(
        "",
        default=0.975,
        above=0,
        at_most=1,
        doc="the discharge coefficient. API 520 gives 0.975 for gas, 0.65 for liquid and 0.85 for"
        " two phases",
    )
    blowdown: ps.Parameter = ps.Parameter(
        "",
        default=0.07,
        above=0,
        at_most=1,
        doc="it reseats this share of the gauge set pressure below that",
    )
    overpressure: ps.Parameter = ps.Parameter(
        "",
        default=None,
        above=0,
        at_most=1,
        doc="in place of popping, it opens in proportion over this share of the gauge set pressure",
    )
    balanced: ps.Option[bool] = ps.Option(
        default=False, choices=[False, True], doc="whether a bellows lets it stand back pressure"
    )
    dP = ps.Variable("Pa", difference=True, doc="from inlet to outlet")
    is_open = ps.Variable("", scale=1.0, doc="1 while it is off its seat, and else 0")
    inlet = ps.Inlet("flow")
    outlet = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        inlet, outlet = self.inlet, self.outlet
        inlet.offer(parts.Supplied(outlet.arriving, 1.0))
        outlet.offer(parts.Supplied(inlet.arriving, 1.0))
        self.gauge_setting = self.set_pressure - parts.ATMOSPHERE
        self.superimposed = parts.discrete(self, "superimposed_P", parts.ATMOSPHERE, "Pa")
        excess = (inlet.P - self.set_pressure) / self.gauge_setting
        if self.given("overpressure"):
            lift, lifted = parts.clip(excess / self.overpressure, 0.0, 1.0), excess > 0
            yield parts.Rule(lifted, name=f"{self.name} lifts")
            yield ps.When(~lifted, name=f"{self.name} reseats")
        else:
            popped = parts.discrete(self, "popped", 0.0)
            yield from self.popping(popped)
            pushed = (excess - SIMMER) / (PUSHED_OPEN - SIMMER)
            lift = parts.reads_as(parts.clip(pushed, popped, 1.0), popped)
            lifted = parts.pick(popped - 0.5, 1.0, pushed) > 0

        area = self.area if self.orifice is None else LETTERS[self.orifice] * SQUARE_INCH
        nozzle = yield from parts.nozzle(self, inlet.arriving, inlet.P, in_use=lift)
        rated = self.Kd * area * nozzle.flux(parts.at_least(self.dP, 0.0))
        roughly = area * parts.raised(inlet.P / (nozzle.molar_mass * inlet.arriving.v), 0.5)
        capacity = yield from parts.only_if(self, lifted, "capacity", rated, roughly)
        # Only a line that it shuts in, with no vessel to set its pressure, needs a leak.
        leak = parts.leak(inlet, inlet, inlet.arriving.supply) * roughly * self.dP / inlet.P
        yield "pressure drop", self.dP == inlet.P - outlet.P
        yield "flow law", inlet.flow == inlet.arriving.supply * lift * capacity + leak
        yield "continuity", outlet.flow == inlet.flow
        is_open = ps.where(lifted, 1.0, 0.0)
        yield (
            "seat",
            self.is_open
            == (is_open if self.given("overpressure") else parts.reads_as(is_open, lift)),
        )
        yield from parts.flow_readings(self, inlet)
        yield from self.back_pressure_limits()
        message = (
            f"{self.name}: its inlet rises above its set pressure by {{value}} times the gauge "
            f"setting. API 521 allows {MOST_ACCUMULATION:g} even in a fire, on a vessel that is "
            "rated for that setting. Give it a larger orifice, or add a valve."
        )
        most = MOST_ACCUMULATION + ROUNDING
        yield parts.Limit(excess, -math.inf, most, f"{self.name}.accumulation", message)

    def popping(self, popped: parts.Param) -> parts.Equations:
        """The events that open and shut it, and a watch on how fast they come."""
        P, name, now = self.inlet.P, self.name, parts.TIME
        last = parts.discrete(self, "last_lift", LONG_AGO, "s")
        count = parts.discrete(self, "rapid_lifts", 0.0)
        counted = parts.pick(now - last - RAPID, 0.0, count + 1)
        hovering = parts.pick(count - HOVERS, 1.0, 0.0)
        pops = parts.pick(counted - HOVERS, 0.0, 1.0)
        lifting = {popped: pops, last: now, count: counted, self.superimposed: self.outlet.P}
        lifted = popped + hovering
        yield parts.Rule((P >= self.set_pressure) & (lifted < 0.5), lifting, name=f"{name} lifts")
        shuts = P < self.set_pressure - self.blowdown * self.gauge_setting
        reseating = {popped: 0.0, count: (1 - hovering) * count}
        yield parts.Rule(shuts & (lifted > 0.5), reseating, name=f"{name} reseats")
        message = f"{name} chatters: {{value}} times in a row, it lifts again within {RAPID:g} s. "
        yield parts.Limit(count, 0.0, CHATTERS - 0.5, f"{name}.chatter", message + CURE)
        message = (
            f"{name} chatters and cannot settle, so the run holds it partly open at its set "
            "pressure. A real valve would hammer on its seat, and might pass less. Do not size it "
            "by this run; give it overpressure=0.1, or mend the cause."
        )
        yield parts.Limit(count, 0.0, HOVERS - 0.5, f"{name}.hovering", message)

    def back_pressure_limits(self) -> parts.Equations:
        name, back = self.name, self.outlet.P
        message = (
            f"{name}.set_pressure is {{0}} Pa, and its back pressure reaches {{1}} Pa, so it "
            "cannot relieve. Raise set_pressure, or lower the pressure at its outlet."
        )
        details = (self.set_pressure, back)
        yield parts.Limit(back - self.set_pressure, -math.inf, 0.0, name, message, True, details)
        base: parts.Scalar
        if self.balanced or self.given("overpressure"):
            base, most = parts.ATMOSPHERE, BALANCED_LIMIT
            kind, cure = "gauge", "put its maker's factor Kb into Kd"
        else:
            base, most = self.superimposed, CONVENTIONAL_LIMIT
            kind, cure = "built-up", "give it balanced=True"
        message = (
            f"{name}: its {kind} back pressure reaches {{value}} times its gauge set pressure. "
            f"Above {most:g}, a real valve of this kind passes less than was computed, and may "
            f"shut. Widen its outlet line, or {cure}."
        )
        share = self.is_open * (back - base) / self.gauge_setting
        yield parts.Limit(share, -math.inf, most, f"{name}.back_pressure", message)

    def check_arguments(self) -> None:
        parts.one_of(self, "area", "orifice")
        parts.one_of(self, "blowdown", "overpressure", needed=False)

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("resistance", self.inlet, self.outlet, one_way=True)
