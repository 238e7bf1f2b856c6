"""A column's nominal flows, holdups and sizes, worked out from its arguments and its feeds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..flowsheet.ports import Port
from ..modeling.errors import ModelError
from ..modeling.evaluation import as_built
from ..modeling.expression import Present, Scalar
from ..properties.fluid import Fluid
from ..properties.stand_in import State
from .column_start import ColumnStart, Fed
from .flooding import flooding_flow
from .symbols import derived
from .tray_column import TrayColumn

# A tray's active area over the square of its diameter, and its weir's length over the diameter.
ACTIVE_AREA, WEIR_LENGTH = 0.8 * math.pi / 4, 0.7
FRANCIS = 1.84  # m^½/s: the flow over a weir is this times its length times the crest^1.5

_TRAY_TIME, _DRUM_TIME = 15.0, 300.0  # s of the largest flow that a tray and a drum hold
_TRAY_LAGS = 3  # a tray holds at least the flow of this many of its liquid's time constants
# A tray's drop is this share of the pressure, but a real one's lies between these.
_DROP_PER_TRAY, _LEAST_DROP, _MOST_DROP = 0.005, 400.0, 700.0  # Pa
_USUAL_FLOODING, _LEAST_FLOODING = 0.7, 0.3  # for which trays are designed
_LEAST_SECTION = 0.1  # of the top's vapour: the least for which any tray is designed
_TRAY_ROOM, _DRUM_ROOM = 3.0, 2.0  # times the volume of their usual liquid
_LEAST_CREST = 1e-6  # m


class ColumnDesign:
    """The design flows and sizes of a column with these `feeds` and `draws`, by tray.

    These fix only the holdups at which the flows are met, never a steady state's compositions.

    Each is a parameter such as "column.design.vapor", which follows the column's arguments from
    run to run. `liquid`, `rising`, `holdups` and `volumes` have one for each stage, by its number.

    It `has_ends` if it has a condenser and a reboiler.
    """

    def __init__(
        self,
        column: TrayColumn,
        feeds: Sequence[tuple[int, Port]],
        draws: Mapping[int, Scalar],
        has_ends: bool,
    ) -> None:
        """`feeds` and `draws` are by tray. An absorber has no condenser or reboiler at its ends."""
        self._column, self._draws, self._has_ends = column, draws, has_ends
        self.start = ColumnStart(column, feeds, has_ends)
        last = column.trays + 1
        self._tops = sorted(
            {0, *(j for j, _ in feeds), *draws} - {last}
        )  # of each section's liquid
        self._bottoms = sorted({*(j for j, _ in feeds), last - (not has_ends)})  # and its vapour
        targets = dict.fromkeys(("vapor", "distillate", "bottoms"), "mol/s")
        targets |= {"pressure_drop": "Pa", "T": "K", "diameter": "m"}
        for end in ("condenser", "reboiler"):
            targets |= {f"{end}_holdup": "mol", f"{end}_volume": "m3"}
        for j in self._tops:
            targets |= {f"liquid_from_{j}": "mol/s", f"holdup_from_{j}": "mol"}
            targets |= {f"volume_from_{j}": "m3"}
        targets |= {f"vapor_to_{j}": "mol/s" for j in self._bottoms}
        named = {f"design.{name}": measure for name, measure in targets.items()}
        found = dict(zip(targets, derived(column, self._numbers, named)))
        self.vapor, self.distillate, self.bottoms = (found[n] for n in list(targets)[:3])
        self.pressure_drop, self.T, self.diameter = (found[n] for n in list(targets)[3:6])

        def by_tray(name: str) -> dict[int, Scalar]:
            tops = {j: max(top for top in self._tops if top <= j) for j in range(1, last)}
            return {j: found[f"{name}_from_{top}"] for j, top in tops.items()}

        self.liquid, self.holdups, self.volumes = map(by_tray, ("liquid", "holdup", "volume"))
        for j, end in ((0, "condenser"), (last, "reboiler")):
            self.holdups[j], self.volumes[j] = found[f"{end}_holdup"], found[f"{end}_volume"]
        self.rising = {
            j: found[f"vapor_to_{min(bottom for bottom in self._bottoms if bottom >= j)}"]
            for j in range(1, self._bottoms[-1] + 1)
        }

    def _numbers(self, present: Present) -> list[float]:
        column = self._column

        def given(name: str) -> Any:
            return present(getattr(column, name)) if column.given(name) else None

        state = self.start.working(present) if column.fluid.has_vapor else None
        feeds, width = self.start.fed(present), given("diameter")
        fed, flashed = sum(f.flow for f in feeds), sum(f.flow * f.vapor_fraction for f in feeds)
        boilup = given("design_boilup") or given("boilup") or 0.0
        if not boilup and state and given("reboiler_duty"):
            boilup = given("reboiler_duty") / (state.h_vapor - state.h_liquid)
        if not boilup + flashed:
            boilup = self._with_no_vapor(present, state, given("reflux") or fed)
        vapor = boilup + flashed
        if (reflux := given("reflux")) is None:
            if (ratio := given("reflux_ratio")) is None:
                reflux = max(vapor - (given("distillate_flow") or 0.0), 0.0) * self._has_ends
            else:
                reflux = vapor * ratio / (1 + ratio)
        liquid = [self._liquid(present, feeds, reflux, top) for top in self._tops]
        rising = [
            max(boilup + sum(f.flow * f.vapor_fraction for f in feeds if f.tray >= j), 0.0)
            for j in self._bottoms
        ]
        rising = [max(flow, _LEAST_SECTION * vapor) for flow in rising]
        if state and (floods := self._flooding(present, state, max(liquid) / vapor, width or 1.0)):
            if width and not (given("pressure_drop") or given("design_boilup")):
                rising = [max(flow, _LEAST_FLOODING * floods) for flow in rising]
            width = width or math.sqrt(vapor / (_USUAL_FLOODING * floods))

        distillate, largest = max(vapor - reflux, 0.0), max(*liquid, vapor)
        drawn = sum(present(flow) for flow in self._draws.values())
        drop = min(max(_DROP_PER_TRAY * present(column.P), _LEAST_DROP), _MOST_DROP)
        numbers = [vapor, distillate, max(fed - drawn - distillate, 0.0)]
        numbers += [given("pressure_drop") or drop, state.T if state else 0.0, width or 0.0]
        space = math.pi / 4 * (width or 0.0) ** 2 * present(column.tray_spacing)
        v = self._bulkiest(state) if state else 0.0
        for end in ("condenser", "reboiler"):
            holdup = given(f"{end}_holdup") or _DRUM_TIME * largest
            charge = column.initial.get("charge", 0.0) if end == "reboiler" else 0.0
            numbers += [holdup, _DRUM_ROOM * max(holdup, charge) * v + space]
        for flow in liquid:
            if given("diameter") and state:
                crest = (flow * state.v_liquid / (FRANCIS * WEIR_LENGTH * width)) ** (2 / 3)
                depth = present(column.weir_height) + crest + _LEAST_CREST
                holdup = depth * ACTIVE_AREA * width**2 / state.v_liquid
                numbers += [flow, holdup, max(space, _TRAY_ROOM * holdup * state.v_liquid)]
            else:
                time = max(_TRAY_TIME, _TRAY_LAGS * present(column.liquid_lag))
                # An absorber's gas may far exceed its liquid, and says nothing of its holdup.
                usual = largest if self._has_ends else max(liquid) or largest
                holdup = given("tray_holdup") or time * usual
                numbers += [flow, holdup, max(space, _TRAY_ROOM * holdup * v)]
        return numbers + rising

    def _liquid(self, present: Present, feeds: list[Fed], reflux: float, top: int) -> float:
        fed = sum(f.flow * (1 - f.vapor_fraction) for f in feeds if f.tray <= top)
        drawn = sum(present(flow) for tray, flow in self._draws.items() if tray <= top)
        return max(reflux + fed - drawn, 0.0)

    def _with_no_vapor(self, present: Present, state: State | None, other_flow: float) -> float:
        """The vapour to design for, where the column is built with none."""
        column = self._column
        if state and column.given("diameter"):
            return _USUAL_FLOODING * self._flooding(present, state, 1.0, present(column.diameter))
        if not self._has_ends and not other_flow:
            raise ModelError(
                f"{column.name}: no feed says how much flows through it, so its trays cannot be "
                "sized. Give it a diameter=."
            )
        return other_flow or 1.0

    def _flooding(self, present: Present, state: State, ratio: float, diameter: float) -> float:
        fluid, spacing = self._column.fluid, present(self._column.tray_spacing)
        if not (isinstance(fluid, Fluid) and fluid._has_mass and fluid._has_volume):
            return 0.0
        liquid, vapor = fluid._phases(state.T, state.P, state.x, state.y)
        return present(flooding_flow(fluid, liquid, vapor, ratio, diameter, spacing))

    def _bulkiest(self, state: State) -> float:
        """The largest molar volume of any pure liquid, since a product may be nearly pure."""
        fluid = self._column.fluid
        assert isinstance(fluid, Fluid)
        volumes = [state.v_liquid]
        for component in fluid.components if fluid._has_volume else ():
            critical = component._known("critical_temperature") or math.inf
            if critical > 0.8 * state.T:
                T = min(state.T, 0.9 * critical)
                volumes.append(as_built(fluid.liquid(T, state.P, {component.name: 1.0}).v))
        return max(volumes)
