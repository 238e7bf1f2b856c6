"""A tray column with a total condenser and a partial reboiler."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from ..flowsheet.fields import Count, Option, Parameter, Variable
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.splitting import split_review
from ..flowsheet.stream import restocked
from ..modeling.errors import ModelError
from ..modeling.expression import Value
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import at_least, positive_power
from ..modeling.system import Limit, Review
from ..properties.volatility import ConstantVolatility
from ..results.profiles import Profiled
from .column_design import ACTIVE_AREA, FRANCIS, WEIR_LENGTH, Design
from .column_stage import IdealStage, RealStage
from .vessel import Holder


class Column(Holder, Profiled):
    """`stages[0]` is the condenser, `stages[1]` the top tray and `stages[-1]` the reboiler. Each
    is in equilibrium, and holds liquid alone. `feeds[i]` enters on the tray `feed_tray[i]`.

    The reboiler is given a `boilup` or a `reboiler_duty`. Of `reflux`, `distillate_flow` and
    `bottoms_flow`, those not given keep the two levels, in proportion to their error. An outlet
    that is not connected is closed, so a lone column runs at total reflux.

    Liquid leaves a tray with the time constant `liquid_lag`, or, given a `diameter`, over a weir by
    Francis' formula. On a real fluid, each tray has an energy balance, and its vapour flows in
    proportion to its pressure drop, which is `pressure_drop` at the design boil-up.
    """

    trays = Count()
    feed_tray = Option(None)
    P = Parameter("Pa", ATMOSPHERE, jumps=True)
    pressure_drop = Parameter("Pa", None, above=0, difference=True, jumps=True)
    reflux = Variable("mol/s", settable=True, at_least=0)
    reflux_ratio = Parameter("", None, at_least=0)
    boilup = Variable("mol/s", settable=True, at_least=0)
    reboiler_duty = Variable("W", settable=True, optional=True, at_least=0)
    distillate_flow = Variable("mol/s", settable=True, at_least=0)
    bottoms_flow = Variable("mol/s", settable=True, at_least=0)
    tray_holdup = Parameter("mol", None, above=0)
    condenser_holdup = Parameter("mol", None, above=0)
    reboiler_holdup = Parameter("mol", None, above=0)
    liquid_lag = Parameter("s", 5.0, above=0)
    level_lag = Parameter("s", 60.0, above=0)
    diameter = Parameter("m", None, above=0)
    weir_height = Parameter("m", 0.05, at_least=0)
    condenser_duty = Variable("W", optional=True)
    x = Variable(fractions=True, optional=True)
    xD = Variable(fractions=True)
    xB = Variable(fractions=True)
    distillate = Outlet("flow", optional=True)
    bottoms = Outlet("flow", optional=True)

    _spread_initial = ("x",)

    def equations(self) -> Iterator[Any]:
        self._design = design = Design(self)
        self._make_stages()
        for stage, holdup in zip(self.stages, design.holdups):
            stage.fill(holdup)
        top, *trays, bottom = self.stages
        for j, tray in enumerate(trays, 1):
            yield f"{tray.name} hydraulics", tray.L == tray.wet * self._overflow(tray, j)
        yield from self._ends(top, bottom)
        material = self._gains("flows", lambda stage: (stage.x, stage.y))
        for stage, gain in zip(self.stages, material):
            yield from stage.material_balances(gain)
        yield from self._real() if self.fluid.has_vapor else self._ideal()
        for stage in self.stages:
            self._assembly.ledger.hold(self.fluid, stage.n, energy=getattr(stage, "H", 0.0))
        yield "distillate composition", self.xD == top.x
        yield "bottoms composition", self.xB == bottom.x
        yield Review([top.wet, bottom.wet], self._dry_ends, f"{self.name}.ends")
        self._profile = (self.trays + 1, "stage", "", list(self._points()))

    def _dry_ends(self, wet: Any) -> str | None:
        for column, (drum, flow) in enumerate((("condenser", "reflux"), ("reboiler", "boil-up"))):
            if wet[:, column].min(initial=1.0) < 0.99:
                return (
                    f"{self.name}: its {drum} runs dry, and then gives less {flow} than was asked. "
                    f"Ask for less {flow}, or draw less product from it."
                )
        return None

    def _gains(self, carried: str, contents: Callable[[Any], tuple[Any, Any]]) -> list[Any]:
        """Each stage's net inflow of something, given its `contents` in liquid and vapour."""
        gains: list[Any] = [0.0] * len(self.stages)
        for j, (upper, lower) in enumerate(pairwise(self.stages)):
            downward = upper.L * contents(upper)[0] - lower.V * contents(lower)[1]
            gains[j], gains[j + 1] = gains[j] - downward, gains[j + 1] + downward
        for port, j in zip(self.feeds, self._feed_trays):
            gains[j] += getattr(port, carried)
        gains[0] -= getattr(self.distillate, carried)
        gains[-1] -= getattr(self.bottoms, carried)
        return gains

    def _overflow(self, tray: Any, j: int) -> Value:
        design = self._design
        if not self.given("diameter"):
            excess = tray.amount - self._target("tray_holdup", j)
            return at_least(design.liquid[j] + excess / self.liquid_lag, 0.0)
        depth = tray.amount * tray.liquid.v / (ACTIVE_AREA * self.diameter**2)
        crest = positive_power(at_least(depth - self.weir_height, 0.0), 1.5, 1e-6)
        return FRANCIS * WEIR_LENGTH * self.diameter * crest / tray.liquid.v

    def _target(self, name: str, j: int) -> Value:
        return getattr(self, name) if self.given(name) else self._design.holdups[j]

    def _ends(self, top: Any, bottom: Any) -> Iterator[Any]:
        """The flows that leave the two drums. Level control adds its excess to the design flow."""
        design, given = self._design, self.given
        excess = (top.amount - self._target("condenser_holdup", 0)) / self.level_lag
        condensate = design.vapor + excess
        if not given("distillate_flow"):
            share = 1 / (1 + self.reflux_ratio) if given("reflux_ratio") else 0.0
            drawn = design.distillate + excess if given("reflux") else share * condensate
            open_ = float(self.distillate.connected)
            yield "condenser level", self.distillate_flow == open_ * top.wet * at_least(drawn, 0.0)
        if given("reflux_ratio"):
            yield "reflux ratio", self.reflux == self.reflux_ratio * self.distillate_flow
        elif not given("reflux"):
            returned = at_least(condensate - self.distillate_flow, 0.0)
            yield "reflux", self.reflux == top.wet * returned
        if not given("bottoms_flow"):
            excess = (bottom.amount - self._target("reboiler_holdup", -1)) / self.level_lag
            drawn = self.bottoms.connected * at_least(design.bottoms + excess, 0.0)
            yield "reboiler level", self.bottoms_flow == bottom.wet * drawn
        forced = given("reflux") or (given("reflux_ratio") and given("distillate_flow"))
        yield "reflux flow", top.L == (top.wet if forced else 1.0) * self.reflux
        yield "total condenser", top.V == 0
        yield "no downcomer", bottom.L == 0
        for port, stage, name in (
            (self.distillate, top, "distillate_flow"),
            (self.bottoms, bottom, "bottoms_flow"),
        ):
            port.offer(stage.liquid)
            if port.connected:
                yield name, port.flow == getattr(self, name) * (stage.wet if given(name) else 1.0)

    def _ideal(self) -> Iterator[Any]:
        stages, bottom = self.stages, self.stages[-1]
        for stage in stages:
            yield from stage.equilibrium(self.fluid.vector(self.fluid.volatilities))
        yield "boil-up", bottom.V == bottom.wet * self.boilup
        flashed: list[Any] = [0.0] * len(stages)
        for port, j in zip(self.feeds, self._feed_trays):
            port.offer(restocked(stages[j].liquid, 0.0))
            flashed[j] += sum(s.flow * s.material.vapor_fraction for s in port.streams)
            yield f"{port.name} pressure", port.P == self.P
        for j, (tray, below) in enumerate(pairwise(stages[1:]), 1):
            yield f"{tray.name} constant molar overflow", tray.V == below.V + flashed[j]

    def _real(self) -> Iterator[Any]:
        stages, design, top, bottom = self.stages, self._design, self.stages[0], self.stages[-1]
        drop = self.pressure_drop if self.given("pressure_drop") else design.pressure_drop
        gains = self._gains("enthalpy_flow", lambda stage: (stage.liquid.h, stage.vapor.h))
        for stage in stages:
            yield from stage.equilibrium()
        for stage in [*stages[:: 1 + len(stages) // 12], bottom]:
            yield from split_review(self, stage.liquid, 1.0)
        yield "condenser pressure", top.P == self.P
        yield from top.implied_duty(self.condenser_duty, gains[0])
        by_duty = self.given("reboiler_duty")
        for above, stage, gain in zip(stages, stages[1 : None if by_duty else -1], gains[1:]):
            heat = stage.wet * self.reboiler_duty if stage is bottom else 0.0
            yield from stage.energy_balance(gain + heat)
            rising = design.vapor * at_least(stage.P - at_least(above.P, self.P), 0.0) / drop
            yield f"{stage.name} vapour flow", stage.V == stage.wet * rising
        if by_duty:
            yield "boil-up", self.boilup == bottom.V
            self.book("heat", energy=bottom.wet * self.reboiler_duty)
        else:
            yield "boil-up", bottom.V == bottom.wet * self.boilup
            yield "reboiler pressure", bottom.P == stages[-2].P + drop
            yield from bottom.implied_duty(self.reboiler_duty, gains[-1])
        for port, j in zip(self.feeds, self._feed_trays):
            port.offer(restocked(stages[j].vapor, 0.0))
            yield f"{port.name} pressure", port.P == at_least(stages[j].P, self.P)
        message = (
            f"{self.name}: its condenser would have to reach {{value}} K to condense everything. "
            "Raise P=, or remove the light gas from its feed."
        )
        yield Limit(top.T, 0.5 * design.state.T, math.inf, self.name, message, fatal=True)

    def _points(self) -> Iterator[tuple[float, dict[str, tuple[Any, str]]]]:
        for j, stage in enumerate(self.stages):
            thermal = {"T": (stage.T, "K")} if self.fluid.has_vapor else {}
            L, V = stage.L if j <= self.trays else math.nan, stage.V if j else math.nan
            flows = {"L": (L, "mol/s"), "V": (V, "mol/s")}
            yield j / (self.trays + 1), {"x": (stage.x, ""), **thermal, **flows}

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        return self._design.defaults(self.stages)

    def guesses(self, present: Callable[[Value], Any]) -> dict[Any, Any]:
        return self._design.guesses(self.stages)

    def _check(self) -> None:
        fluid = self.fluid
        if not (fluid.has_vapor or isinstance(fluid, ConstantVolatility)):
            raise ModelError(f"{self.name}: give it a ps.Fluid or a ps.ConstantVolatility.")
        self._one_of("boilup", "reboiler_duty")
        self._one_of("reflux", "reflux_ratio", needed=False)
        self._one_of("diameter", "tray_holdup", needed=False)
        self._one_of("diameter", "liquid_lag", needed=False)
        for name in () if fluid.has_vapor else ("reboiler_duty", "diameter", "pressure_drop"):
            if self.given(name):
                raise ModelError(
                    f"{self.name}.{name} needs a real fluid. Remove it, or use ps.Fluid."
                )

    def _make_stages(self) -> None:
        kind = RealStage if self.fluid.has_vapor else IdealStage
        names = ["condenser", *(f"tray{j + 1}" for j in range(self.trays)), "reboiler"]
        self.stages: list[Any] = [kind(self, name) for name in names]

    def _prepare(self) -> None:
        self._make_stages()
        if self.fluid.has_vapor:
            self.fluid._require_energy()
        typed = (self.trays + 1) // 2 if self.feed_tray is None else self.feed_tray
        self._feed_trays = list(typed) if isinstance(typed, list | tuple) else [typed]
        for tray in self._feed_trays:
            if isinstance(tray, bool) or tray not in range(1, self.trays + 1):
                raise ModelError(
                    f"{self.name}.feed_tray is {tray!r}. Give a tray from 1, the top one, to "
                    f"{self.trays}."
                )
        self._feed_trays = [int(tray) for tray in self._feed_trays]
        count = len(self._feed_trays)
        names = ["inlet"] if count == 1 else [f"feeds[{i}]" for i in range(count)]
        self.feeds = [self._add_port(name, Inlet("pressure", many=True)) for name in names]
