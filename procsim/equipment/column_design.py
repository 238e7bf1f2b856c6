"""A column's nominal flows and holdups, worked out from its arguments, and its usual start."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ..modeling.errors import ModelError
from ..properties.flash import flash

_TRAY_TIME, _DRUM_TIME = 15.0, 300.0  # s of the largest flow that a tray and a drum hold
# A tray's active area over the square of its diameter, and its weir's length over the diameter.
ACTIVE_AREA, WEIR_LENGTH = 0.8 * math.pi / 4, 0.7
FRANCIS = 1.84  # m^½/s: the flow over a weir is this times its length times the crest^1.5


class Design:
    """They fix only the holdups at which the flows are met, never a steady state's compositions."""

    def __init__(self, column: Any) -> None:
        self._column = column
        fluid, given = column.fluid, self._given
        self._x = column._starting_fractions()
        self.pressure_drop = given("pressure_drop") or 0.005 * column.P.value
        if fluid.has_vapor:
            self.state = flash(fluid, self._x, P=column.P.value, sized=True, tolerance=1e-6)
            self._require_condensable()
        boilup = given("boilup")
        if boilup is None:
            boilup = given("reboiler_duty") / (self.state.h_vapor - self.state.h_liquid)
        feeds = [
            (j, stream.nominal.flow or 0.0, stream.nominal.vapor_fraction)
            for port, j in zip(column.feeds, column._feed_trays)
            for stream in port.streams
            if stream.nominal
        ]
        fed = sum(flow for _, flow, _ in feeds)
        self.vapor = boilup + sum(flow * beta for _, flow, beta in feeds)
        reflux = self._reflux()
        if not self.vapor:
            self.vapor = reflux or fed or 1.0
        self.distillate = max(self.vapor - reflux, 0.0)
        self.bottoms = max(fed - self.distillate, 0.0)
        self.liquid = [
            reflux + sum(flow * (1 - beta) for tray, flow, beta in feeds if tray <= j)
            for j in range(column.trays + 1)
        ]
        largest = max(self.liquid[-1], self.vapor)
        trays = [self._tray_holdup(flow, largest) for flow in self.liquid[1:]]
        ends = (
            given(f"{name}_holdup") or _DRUM_TIME * largest for name in ("condenser", "reboiler")
        )
        self.holdups = [next(ends), *trays, next(ends)]

    def _require_condensable(self) -> None:
        column = self._column
        points = [c._boiling_point or 0.0 for c in column.fluid.components]
        if self.state.T < 0.6 * sum(x * T for x, T in zip(self._x, points)):
            present = zip(points, column.fluid.names, self._x)
            lightest = min((T, name) for T, name, x in present if x > 0)[1]
            raise ModelError(
                f"{column.name}: its total condenser has no vent, and to hold its {lightest} as "
                f"liquid it would have to reach {self.state.T:.0f} K. Flash the gas off in a drum "
                "before the column, or raise P=."
            )

    def _given(self, name: str) -> Any:
        return getattr(self._column, name).value if self._column.given(name) else None

    def _reflux(self) -> float:
        column, given = self._column, self._given
        for name, port in (
            ("distillate_flow", column.distillate),
            ("bottoms_flow", column.bottoms),
        ):
            if column.given(name) and not port.connected:
                raise ModelError(f"{column.name} has a {name}, but {port.label} is not connected.")
        if column.given("reflux"):
            return given("reflux")
        if not column.distillate.connected:
            if column.given("reflux_ratio"):
                raise ModelError(
                    f"{column.name} has a reflux_ratio, but {column.distillate.label} is not "
                    "connected. Connect it, or for total reflux remove reflux_ratio=."
                )
            return self.vapor
        if column.given("reflux_ratio"):
            return self.vapor * given("reflux_ratio") / (1 + given("reflux_ratio"))
        if not column.given("distillate_flow"):
            raise ModelError(
                f"{column.name}: give reflux=, reflux_ratio= or distillate_flow=. For total "
                "reflux, write distillate_flow=0."
            )
        return max(self.vapor - given("distillate_flow"), 0.0)

    def _tray_holdup(self, flow: float, largest: float) -> float:
        column = self._column
        if not column.given("diameter"):
            return (
                self._given("tray_holdup") or max(_TRAY_TIME, 3 * column.liquid_lag.value) * largest
            )
        width, v = column.diameter.value, self.state.v_liquid
        crest = (flow * v / (FRANCIS * WEIR_LENGTH * width)) ** (2 / 3)
        return (column.weir_height.value + crest + 1e-6) * ACTIVE_AREA * width**2 / v

    def defaults(self, stages: list[Any]) -> Iterator[tuple[Any, Any]]:
        """Every stage holds the feed's liquid, boiling at the pressure of the design."""
        for stage, holdup in zip(stages, self.holdups):
            yield stage.n, [holdup * part for part in self._x]
        for j, stage in enumerate(stages[1:] if self._column.fluid.has_vapor else (), 1):
            yield stage.P, self._column.P + j * self.pressure_drop

    def guesses(self, stages: list[Any]) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        for j, stage in enumerate(stages if self._column.fluid.has_vapor else ()):
            found |= stage.bubble.guessed(self.state)
            found[stage.P] = self.state.P + j * self.pressure_drop
        return found
