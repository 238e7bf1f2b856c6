"""A tray column with a condenser and a partial reboiler."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

import procsim as ps
from procsim import parts

DRY = 0.99  # of the flow asked of a drum, below which it has run dry
FILLED = 0.5  # of its usual liquid
FILLING = 1e-3  # 1/s; a puddle that grows by this share of itself is still filling
COLDEST_CONDENSER = 0.5  # of the feed's boiling point
RETURNING = 0.02  # of the design vapour; more may not flow down from a total condenser unremarked
COOLING = ("condenser_T", "condenser_duty", "condenser_UA")


class Column(parts.TrayColumn):
    """A distillation column of trays, with a condenser and a reboiler.

    `stages[0]` is the condenser, `stages[1]` the top tray and `stages[-1]` the reboiler. `feeds[i]`
    enters on the tray `feed_tray[i]`, and `sides[tray]` is that tray's draw.

    The reboiler is given a `boilup` or a `reboiler_duty`. The condenser takes all the vapour at the
    pressure `P`; or, given its temperature, duty or UA, it is a drum whose pressure floats, with a
    `vapor` outlet. Of `reflux`, `distillate_flow` and `bottoms_flow`, those not given keep the two
    levels. A product that is not connected is shut, so a lone column runs at total reflux.

    On a real fluid each tray holds both phases and has an energy balance, and vapour flows by the
    difference in pressure. On a `ConstantVolatility`, it has constant molar overflow.
    """

    feed_tray: ps.Option[int | Sequence[int] | None] = ps.Option(
        default=None,
        copied=True,
        doc="counted from the top, with trays + 1 for the reboiler, or a list; by default the "
        "middle",
    )
    reflux: ps.Variable = ps.Variable(
        "mol/s", settable=True, at_least=0, doc="the liquid returned to the top tray"
    )
    reflux_ratio: ps.Parameter = ps.Parameter(
        "", default=None, at_least=0, doc="reflux over distillate"
    )
    boilup: ps.Variable = ps.Variable(
        "mol/s", settable=True, at_least=0, doc="the vapour from the reboiler"
    )
    reboiler_duty: ps.Variable = ps.Variable(
        "W", settable=True, optional=True, at_least=0, doc="heat into the reboiler"
    )
    distillate_flow: ps.Variable = ps.Variable(
        "mol/s", settable=True, at_least=0, doc="if it is not given, it keeps the condenser's level"
    )
    bottoms_flow: ps.Variable = ps.Variable(
        "mol/s", settable=True, at_least=0, doc="if it is not given, it keeps the reboiler's level"
    )
    condenser_holdup: ps.Parameter = ps.Parameter(
        "mol",
        default=None,
        above=0,
        doc="its usual liquid; by default 5 minutes of the largest flow",
    )
    reboiler_holdup: ps.Parameter = ps.Parameter(
        "mol",
        default=None,
        above=0,
        doc="its usual liquid; by default 5 minutes of the largest flow",
    )
    level_lag: ps.Parameter = ps.Parameter(
        "s", default=60.0, above=0, doc="the time constant with which each of those levels is kept"
    )
    condenser: ps.Option[str] = ps.Option(
        default="total", choices=["total", "partial"], doc="a partial one lets gas out"
    )
    condenser_T: ps.Parameter = ps.Parameter(
        "K", default=None, jumps=True, doc="the temperature at which the condenser is held"
    )
    condenser_duty: ps.Variable = ps.Variable(
        "W",
        settable=True,
        optional=True,
        at_most=0,
        doc="heat into the condenser, which is negative",
    )
    condenser_UA: ps.Parameter = ps.Parameter(
        "W/K", default=None, at_least=0, doc="of heat transfer to the condenser's coolant"
    )
    coolant_T: ps.Parameter = ps.Parameter("K", default=None, doc="that coolant's temperature")
    side_draws: parts.Draws = parts.Draws(doc="a dict of liquid flows by tray")
    design_boilup: ps.Parameter = ps.Parameter(
        "mol/s",
        default=None,
        above=0,
        doc="the boilup for which it is sized; by default that at the start",
    )
    charge = ps.Variable(
        "mol", optional=True, throughout=True, above=0, doc="for initial=: the reboiler's liquid"
    )
    xD = ps.Variable(fractions=True, doc="mole fractions of the distillate")
    xB = ps.Variable(fractions=True, doc="mole fractions of the bottoms")
    distillate = ps.Outlet("flow", optional=True)
    bottoms = ps.Outlet("flow", optional=True)
    vapor = ps.Outlet("pressure")

    def equations(self) -> parts.Equations:
        self.require_reflux()
        stages, top, bottom = dict(enumerate(self.stages)), self.stages[0], self.stages[-1]
        feeds = list(zip(self.feed_trays, self.feeds))
        self.design = design = parts.ColumnDesign(self, feeds, self.side_draws, has_ends=True)
        for j, stage in stages.items():
            stage.fill(design.holdups[j], design.volumes[j], self.P if stage is top else None)
        trays = parts.Trays(self, stages, design)
        design.start.prepare(stages, design.holdups, design.volumes, trays.drop)

        for j, tray in trays:
            weeping = trays.weeping(j, stages[j + 1].V) if self.fluid.has_vapor else 0.0
            yield f"{tray.name} hydraulics", tray.L == tray.wet * (trays.overflow(j) + weeping)
        yield from self.end_equations(top, bottom)
        yield from self.vapor_flows(trays) if self.fluid.has_vapor else self.molar_overflow()
        yield from trays.vapors()

        gains = trays.traffic()
        yield from self.exchanges(gains)
        for j, stage in stages.items():
            yield f"{stage.name} component balance", ps.der(stage.n) == gains[j].flows
            yield from stage.equilibrium()
            if self.fluid.has_vapor:
                yield from self.energy_balance(stage, gains[j].enthalpy)
            parts.hold(self, stage.n, energy=getattr(stage, "H", 0.0))
        yield "distillate composition", self.xD == top.x
        yield "bottoms composition", self.xB == bottom.x
        yield from trays.checks()
        yield from self.limits(top)

    def usual(self, holdup: str, j: int) -> parts.Scalar:
        return getattr(self, holdup) if self.given(holdup) else self.design.holdups[j]

    def end_equations(self, top: parts.Stage, bottom: parts.Stage) -> parts.Equations:
        """The flows that leave the two drums. Level control adds its excess to the design flow."""
        design, given = self.design, self.given
        excess = (top.held - self.usual("condenser_holdup", 0)) / self.level_lag
        condensate = design.vapor + excess
        if not given("distillate_flow"):
            share = 1 / (1 + self.reflux_ratio) if given("reflux_ratio") else 0.0
            drawn: parts.Scalar = (
                design.distillate + excess if given("reflux") else share * condensate
            )
            drawn = self.distillate.connected * parts.at_least(drawn, 0.0)
            yield "condenser level", self.distillate_flow == top.wet * drawn
        if given("reflux_ratio"):
            yield "reflux ratio", self.reflux == self.reflux_ratio * self.distillate_flow
        elif not given("reflux"):
            returned = parts.at_least(condensate - self.distillate_flow, 0.0)
            yield "reflux", self.reflux == top.wet * returned
        if not given("bottoms_flow"):
            excess = (bottom.held - self.usual("reboiler_holdup", self.trays + 1)) / self.level_lag
            drawn = self.bottoms.connected * parts.at_least(design.bottoms + excess, 0.0)
            yield "reboiler level", self.bottoms_flow == bottom.wet * drawn
        forced = given("reflux") or (given("reflux_ratio") and given("distillate_flow"))
        yield "reflux flow", top.L == (top.wet if forced else 1.0) * self.reflux
        yield "vent", top.V == self.vapor.flow
        yield "no downcomer", bottom.L == 0

    def molar_overflow(self) -> parts.Equations:
        stages = self.stages
        flashed: list[parts.Scalar] = [0.0] * len(stages)
        for port, j in zip(self.feeds, self.feed_trays):
            flashed[j] += sum(s.flow * s.material.vapor_fraction for s in port.streams)
        yield "boil-up", stages[-1].V == stages[-1].wet * self.boilup + flashed[-1]
        for j, tray in enumerate(stages[1:-1], 1):
            yield f"{tray.name} constant molar overflow", tray.V == stages[j + 1].V + flashed[j]

    def vapor_flows(self, trays: parts.Trays) -> parts.Equations:
        stages, top, bottom = self.stages, self.stages[0], self.stages[-1]
        for j, stage in enumerate(stages[1 : -1 if self.given("boilup") else None], 1):
            P_above = stages[j - 1].P if j > 1 or self.vents else self.P
            yield f"{stage.name} vapour flow", stage.V == trays.vapor_flow(j, P_above)
        if self.given("boilup"):
            yield "boil-up", bottom.V == bottom.wet * self.boilup
            yield "reboiler pressure", bottom.P == stages[-2].P + trays.drop
        else:
            yield "boil-up", self.boilup == bottom.V
        if not self.vents:
            # Only its own liquid can hold its pressure up.
            sag = (1 - top.wet) * parts.at_least(self.P - stages[1].P, 0.0)
            yield "condenser pressure", top.P == self.P - sag

    def exchanges(self, gains: dict[int, parts.Traffic]) -> parts.Equations:
        """Add the feeds and the products to what each stage gains."""
        stages, top, last = self.stages, self.stages[0], self.trays + 1
        for port, j in zip(self.feeds, self.feed_trays):
            gains[j] = gains[j].plus(1.0, port.flows, port.enthalpy_flow)
            port.offer(parts.Supplied(stages[j].vapor, 0.0))
            yield f"{port.name} pressure", port.P == getattr(stages[j], "P", self.P)

        draws = [(j, self.sides[j], stages[j].wet * flow) for j, flow in self.side_draws.items()]
        for j, port in ((0, self.distillate), (last, self.bottoms)):
            name = f"{port.name}_flow"
            wet = stages[j].wet if self.given(name) else 1.0
            draws += [(j, port, wet * getattr(self, name))] * port.connected
        for j, port, flow in draws:
            liquid = stages[j].liquid
            gains[j] = gains[j].plus(-flow, stages[j].x, liquid.h)
            port.offer(liquid)
            if port.connected:
                yield f"{port.name}_flow", port.flow == flow
                yield from parts.implied_machine(self, port, getattr(stages[j], "P", self.P))
            else:
                self.book("out", flow * stages[j].x, flow * liquid.h)
        if self.vapor.connected:
            gains[0] = gains[0].plus(-1.0, self.vapor.flows, self.vapor.enthalpy_flow)
            self.vapor.offer(top.vented)
            yield "vapour outlet pressure", self.vapor.P == top.P

    def energy_balance(self, stage: parts.Stage, gain: parts.Scalar) -> parts.Equations:
        name = stage.name
        heat: parts.Scalar = 0.0
        if stage is self.stages[0]:
            duty, is_free = self.condenser_duty, not self.vents or self.given("condenser_T")
            if self.given("condenser_UA"):
                yield "cooling", duty == self.condenser_UA * (self.coolant_T - stage.T)
            heat = duty
        elif stage is self.stages[-1]:
            duty, is_free = self.reboiler_duty, self.given("boilup")
            heat = stage.wet * duty
        else:
            is_free = False
        if is_free:  # the duty is whatever keeps it at its given temperature or boiling
            yield f"{name} energy content", stage.H == stage.energy
            yield f"{name} energy balance", duty == ps.der(stage.H) - gain
            parts.imply_heat(self, stage.H, gain)
        else:
            yield f"{name} energy content", stage.energy - stage.H == 0
            yield f"{name} energy balance", ps.der(stage.H) == gain + heat
            self.book("heat", energy=heat)

    def limits(self, top: parts.Stage) -> parts.Equations:
        places = {0: ("condenser", "reflux"), self.trays + 1: ("reboiler", "boil-up")}
        places |= {j: (f"tray {j}", "side draw") for j in self.side_draws}
        for j, (place, flow) in places.items():
            watched = [parts.TIME, self.stages[j].wet, self.stages[j].held / self.design.holdups[j]]
            judge = functools.partial(self.runs_dry, place, flow)
            yield parts.RunCheck(watched, judge, f"{self.name}.ends")
        if not self.fluid.has_vapor:
            return
        message = (
            f"{self.name}: its condenser would have to reach {{0}} K to condense everything. "
            'Raise P=, or give it condenser="partial" to let the light gas out.'
        )
        if self.vents:
            message = (
                f"{self.name}: its condenser has been cooled to {{0}} K, for too little vapour "
                "reaches it. Give it condenser_UA= and coolant_T=, which cool no further than that."
            )
        if not (self.given("condenser_T") or self.given("condenser_UA")):
            low, coldness = COLDEST_CONDENSER, top.T / self.design.T
            yield parts.Limit(coldness, low, math.inf, self.name, message, True, (top.T,))
        if self.vents:
            yield parts.burst_limit(self, top.P)
        else:
            returning = -self.stages[1].V / self.design.vapor
            yield parts.RunCheck([returning], self.held_up, f"{self.name}.condenser")

    def held_up(self, returning: np.ndarray) -> str | None:
        if not (returning[1:] > RETURNING).any():
            return None
        return (
            f"{self.name}: its trays condense more than they are sent, and its condenser was made "
            "to boil to hold P. A real one would let the pressure fall. To see by how much, give "
            "it condenser_UA= and coolant_T=."
        )

    def runs_dry(self, place: str, flow: str, table: np.ndarray) -> str | None:
        """A stage that starts empty is judged once it has filled, or has stopped filling."""
        t, wet, fill = table.T
        is_judged = np.maximum.accumulate(fill > FILLED)
        if not is_judged.any() and fill[: max(len(t) - 1, 1)].any():
            gained, lapse = np.diff(fill[-2:]).sum(), np.diff(t[-2:]).sum()
            is_judged[-1] = gained <= FILLING * fill[-1] * lapse
        if not (wet[is_judged] < DRY).any():
            return None
        return (
            f"{self.name}: its {place} runs dry, and then gives less {flow} than was asked. Ask "
            f"for less {flow}, or draw less product from it."
        )

    def defaults(self) -> parts.Pairs:
        return self.design.start.defaults()

    def guesses(self, present: parts.Present) -> parts.Guesses:
        return self.design.start.guesses(present)

    @property
    def vents(self) -> bool:
        """Whether its condenser is a drum with a `vapor` outlet, and a pressure that floats."""
        return any(map(self.given, COOLING))

    @property
    def feed_trays(self) -> list[int]:
        typed = (self.trays + 1) // 2 if self.feed_tray is None else self.feed_tray
        trays = typed if isinstance(typed, Sequence) and not isinstance(typed, str) else [typed]
        return [parts.require_tray(self, "feed_tray", tray, self.trays + 1) for tray in trays]

    @property
    def feeds(self) -> list[parts.Port]:
        return [getattr(self, name) for name, port in self.extra_ports() if port.is_inlet]

    @property
    def sides(self) -> dict[int, parts.Port]:
        return {tray: getattr(self, f"sides[{tray}]") for tray in self.side_draws}

    def extra_ports(self) -> Iterator[tuple[str, ps.Inlet | ps.Outlet]]:
        count = len(self.feed_trays)
        for name in ["inlet"] if count == 1 else [f"feeds[{i}]" for i in range(count)]:
            yield name, ps.Inlet("pressure", many=True)
        for tray in self.side_draws:
            parts.require_tray(self, "side_draws", tray, self.trays)
            yield f"sides[{tray}]", ps.Outlet("flow", optional=True)

    def check_arguments(self) -> None:
        super().check_arguments()
        fluid = self.fluid
        if not (fluid.has_vapor or isinstance(fluid, ps.ConstantVolatility)):
            raise ps.ModelError(f"{self.name}: give it a ps.Fluid or a ps.ConstantVolatility.")
        parts.one_of(self, "boilup", "reboiler_duty")
        parts.one_of(self, "reflux", "reflux_ratio", needed=False)
        parts.one_of(self, *COOLING, needed=self.condenser == "partial")
        parts.together(self, "condenser_UA", "coolant_T")
        real = ("reboiler_duty", "diameter", "pressure_drop", "reactions", *COOLING)
        for name in () if fluid.has_vapor else real:
            if self.given(name):
                raise ps.ModelError(
                    f"{self.name}.{name} needs a real fluid. Remove it, or use ps.Fluid."
                )

    def set_up_for_fluid(self) -> None:
        super().set_up_for_fluid()
        trays = [parts.Stage(self, f"tray{j + 1}", True) for j in range(self.trays)]
        top = parts.Stage(self, "condenser", self.vents, self.condenser_T)
        self.stages = [top, *trays, parts.Stage(self, "reboiler", not self.given("boilup"))]
        if self.vents and not top.holds_vapor:
            raise ps.ModelError(
                f"{self.name}: a pressure that floats needs the density of every liquid. Give "
                "each ps.Component its density= and molar_mass=."
            )
        is_cold = "T" in self.initial or self.initial.get("level") == 0
        if is_cold and not (self.vents and self.given("reboiler_duty")):
            raise ps.ModelError(
                f"{self.name} cannot start cold or empty while its ends are always boiling. Give "
                'it reboiler_duty=, and condenser="partial" with condenser_UA= and coolant_T=.'
            )

    def require_reflux(self) -> None:
        for name, port in (
            ("distillate_flow", self.distillate),
            ("bottoms_flow", self.bottoms),
        ):
            if self.given(name) and not port.connected:
                raise ps.ModelError(f"{self.name} has a {name}, but {port.label} is not connected.")
        if not self.distillate.connected and self.given("reflux_ratio"):
            raise ps.ModelError(
                f"{self.name} has a reflux_ratio, but {self.distillate.label} is not "
                "connected. Connect it, or for total reflux remove reflux_ratio=."
            )
        if self.vapor.connected and not self.vents:
            raise ps.ModelError(
                f"{self.name} has a total condenser at a fixed P, with no vapour. For "
                f'{self.vapor.label}, give it condenser="partial", with condenser_T=, '
                "condenser_duty= or condenser_UA=."
            )
        handles = ("reflux", "reflux_ratio", "distillate_flow")
        if self.distillate.connected and not any(map(self.given, handles)):
            raise ps.ModelError(
                f"{self.name}: give reflux=, reflux_ratio= or distillate_flow=. For total "
                "reflux, write distillate_flow=0."
            )

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        for port in (self.distillate, self.bottoms, *self.sides.values()):
            yield parts.FlowPath("forced", [], port, one_way=True)
