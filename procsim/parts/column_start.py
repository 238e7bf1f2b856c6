"""What a column's stages hold at the start: boiling, or cold under an inert gas, or empty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..flowsheet.initial import filled
from ..flowsheet.ports import Port
from ..modeling.errors import ModelError
from ..modeling.expression import Present, Scalar, Value
from ..properties.blanket import Blanket
from ..properties.component import REFERENCE_T
from ..properties.equilibrium import Confined
from ..properties.flash import flash
from ..properties.fluid import Fluid
from ..properties.stand_in import State
from .filling import overall
from .holdup import starting_fractions
from .stages import Stage
from .symbols import Guesses, Pairs, derived
from .tray_column import TrayColumn

_COLDEST_CONDENSER = 0.6  # of the mean boiling point
_INERT = ("7727-37-9", "132259-10-0", "7440-37-1")  # nitrogen, air and argon, in that order
_UNSATURATED = 0.99  # of its dew pressure: a vapour that is to leave an empty stage dry


class Fed(NamedTuple):
    """A feed as it is at the start, in plain numbers."""

    tray: int
    flow: float  # zero if it is not known
    vapor_fraction: float
    z: list[float]
    T: float


class ColumnStart:
    """A column's stages hold its feed's liquid, and an absorber's what its feeds mix to."""

    def __init__(
        self, column: TrayColumn, feeds: Sequence[tuple[int, Port]], has_ends: bool
    ) -> None:
        self._column, self._has_ends = column, has_ends
        self._feeds = [(j, s.nominal) for j, port in feeds for s in port.streams if s.nominal]
        self._x = filled(column, "x") if "x" in column.initial else starting_fractions(column)
        if "y" in column.initial and "x" not in column.initial and column._nominal:
            self._x = column._nominal.z
        self._fill = column.initial.get("level", 1.0)
        self.is_cold = "T" in column.initial or not self._fill
        self._known: dict[tuple[object, ...], State] = {}

    def _flash(self, z: Sequence[float], T: float | None, P: float | None, beta: float) -> State:
        key = (*z, T, P, beta)
        if key not in self._known:
            fluid = self._column.fluid
            self._known[key] = flash(fluid, z, T, P, beta, sized=fluid._has_volume, tolerance=1e-8)
        return self._known[key]

    def fed(self, present: Present) -> list[Fed]:
        fluid, P, found = self._column.fluid, present(self._column.P), []
        for tray, feed in self._feeds:
            z, T, beta = list(present(feed.z)), present(feed.T), present(feed.vapor_fraction)
            if isinstance(fluid, Fluid) and not beta:
                if feed.P is not None:
                    beta = self._flash(z, T, present(feed.P), 0.0).vapor_fraction
                elif fluid._holds_gas(z, T):
                    beta = self._flash(z, T, P, 0.0).vapor_fraction
            flow = 0.0 if feed.flow is None else present(feed.flow)
            found.append(Fed(tray, flow, beta, z, T))
        return found

    def working(self, present: Present, rise: float = 0.0) -> State:
        """The phases on a tray in use, at `rise` above the pressure of the top."""
        column, fluid, P = self._column, self._column.fluid, present(self._column.P)
        assert isinstance(fluid, Fluid)
        if not self._has_ends and (feeds := self.fed(present)) and "x" not in column.initial:
            return self._mixed(feeds, P, rise)
        x = list(present(self._x))
        if column.vents:
            points = [component._boiling_point or 0.0 for component in fluid.components]
            T = sum(part * point for part, point in zip(x, points))
            pure = ([float(i == j) for j in range(len(x))] for i in range(len(x)))
            if gas := sum(part for part, z in zip(x, pure) if fluid._holds_gas(z, T)):
                # With so much vapour the gas has room, and the liquid is about at its own boil.
                return self._flash(x, None, P + rise, min(2 * gas + 0.01, (1 + gas) / 2))
        state = self._flash(x, None, P + rise, 0.0)
        self._require_condensable(x, state.T)
        return state

    def _mixed(self, feeds: list[Fed], P: float, rise: float) -> State:
        flows = [feed.flow for feed in feeds] if all(f.flow for f in feeds) else [1.0] * len(feeds)
        z = [sum(w * x for w, x in zip(flows, parts)) for parts in zip(*(f.z for f in feeds))]
        z = [part / sum(flows) for part in z]
        # The liquid sets the temperature, unless the gas would then condense or it evaporate.
        T = self._column.initial.get("T", min(feeds, key=lambda feed: feed.vapor_fraction).T)
        if (
            0.01 < self._flash(z, T, P, 0.0).s < 0.999
            and 0 < self._flash(z, T, P + rise, 0.0).s < 1
        ):
            return self._flash(z, T, P + rise, 0.0)
        share = sum(w * feed.vapor_fraction for w, feed in zip(flows, feeds)) / sum(flows)
        return self._flash(z, None, P + rise, min(max(share, 0.01), 0.99))

    def _require_condensable(self, fractions: list[float], T: float) -> None:
        column = self._column
        assert isinstance(column.fluid, Fluid)
        points = [c._boiling_point or 0.0 for c in column.fluid.components]
        if T < _COLDEST_CONDENSER * sum(x * point for x, point in zip(fractions, points)):
            present = zip(points, column.fluid.names, fractions)
            lightest = min((point, name) for point, name, x in present if x > 0)[1]
            raise ModelError(
                f"{column.name}: its total condenser has no vent, and to hold its {lightest} as "
                f'liquid it would have to reach {T:.0f} K. Give it condenser="partial", flash the '
                "gas off in a drum before it, or raise P=."
            )

    def _cold(self, present: Present) -> tuple[State, State]:
        """A stage with liquid under its gas, and one with the gas alone."""
        column, fluid = self._column, self._column.fluid
        assert isinstance(fluid, Fluid)
        T, P, x = column.initial.get("T", REFERENCE_T), present(column.P), list(present(self._x))
        if not self._has_ends and "x" not in column.initial and (feeds := self.fed(present)):
            x = min(feeds, key=lambda feed: feed.vapor_fraction).z
        if (gas := self._inert(T, present)) is None:
            wet = self._flash(x, T, None, 0.0)
            return wet, self._flash(wet.y, T, _UNSATURATED * wet.P, 0.0)
        return Blanket(fluid, T, P).phases(column.name, x, gas), self._flash(gas, T, P, 0.0)

    def _inert(self, T: float, present: Present) -> list[float] | None:
        column, fluid = self._column, self._column.fluid
        assert isinstance(fluid, Fluid)
        if "y" in column.initial:
            return list(present(filled(column, "y")))
        pure = [[float(other is c) for other in fluid.components] for c in fluid.components]
        gases = {c.cas: z for c, z in zip(fluid.components, pure) if fluid._holds_gas(z, T)}
        return next((gases[cas] for cas in (*_INERT, *gases) if cas in gases), None)

    def prepare(
        self,
        stages: Mapping[int, Stage],
        holdups: Mapping[int, Scalar],
        volumes: Mapping[int, Scalar],
        drop: Scalar,
    ) -> None:
        """Say what there is to fill. The pressure rises by `drop` from each stage to the next."""
        column, names = self._column, self._column.fluid.names
        self._stages, self._volumes, self._drop = stages, volumes, drop
        self._held = {j: self._fill * holdups[j] for j in stages}
        if "charge" in column.initial:
            self._held[max(stages)] = column.initial["charge"]
        if column.fluid.has_vapor:
            parts = [f"{kind}[{name}]" for kind in ("x", "liquid", "gas") for name in (*names, "H")]
            targets = {f"start.{which}.{part}": "" for which in "ab" for part in parts}
            found = derived(column, self._numbers, targets)
            size = len(names) + 1
            rows = [found[first : first + size] for first in range(0, len(found), size)]
            self._tables = rows[:3], rows[3:]
            column._plant.system.migrations.append(self._with_vapor)

    def _with_vapor(self, carried: Mapping[str, float], present: Present) -> dict[str, float]:
        """The first release's stages held liquid alone. This fills the room over it with vapour."""
        fluid = self._column.fluid
        found: dict[str, float] = {}
        for j, stage in self._stages.items():
            if not isinstance(phases := stage.phases, Confined) or phases.split.name in carried:
                continue
            needed = [stage.T, stage.P, stage.amount, *stage.x, *stage.y]
            if not all(item.name in carried for item in needed):
                continue
            T, P, held, *fractions = (carried[item.name] for item in needed)
            x, y = fractions[: len(fluid.names)], fractions[len(fluid.names) :]
            liquid, vapor = fluid.liquid(T, P, x), fluid.vapor(T, P, y)
            gas = max(present(self._volumes[j]) - held * liquid.v, 0.0) / vapor.v
            found |= {n.name: held * a + gas * b for n, a, b in zip(stage.n, x, y)}
            found[stage.H.name] = held * liquid._stored + gas * vapor.u
            found[phases.split.name] = gas / (gas + held)
        return found

    def _states(self, present: Present) -> tuple[State, State]:
        """At the top and the bottom if it is working, or else with liquid and with none."""
        if self.is_cold:
            return self._cold(present)
        return self.working(present), self.working(present, max(self._stages) * present(self._drop))

    def _numbers(self, present: Present) -> list[float]:
        """For each state: a mole of liquid, what that adds to a rigid stage, and a m³ of gas."""
        fluid, numbers = self._column.fluid, []
        assert isinstance(fluid, Fluid)
        for state in self._states(present):
            y = overall(state) if state.s > 1 else state.y
            gas = [part / state.v_vapor for part in (*y, state.h_vapor - state.P * state.v_vapor)]
            u = state.h_liquid - state.P * state.v_liquid * fluid._liquid_is_elastic
            added = [own - state.v_liquid * other for own, other in zip((*state.x, u), gas)]
            numbers += [*state.x, state.h_liquid, *added, *gas]
        return numbers

    def _share(self, j: int) -> float:
        """How far a stage is from the first state towards the second."""
        if self.is_cold:
            return float(isinstance(self._held[j], float) and not self._held[j])
        return j / max(self._stages)

    def defaults(self) -> Pairs:
        for j, stage in self._stages.items():
            if not self._column.fluid.has_vapor:
                yield stage.n, self._held[j] * self._x
                continue
            share = self._share(j)
            x, added, gas = (
                [a + share * (b - a) for a, b in zip(*rows)] for rows in zip(*self._tables)
            )
            held, volume = self._held[j], self._volumes[j]
            if stage.holds_vapor:
                *n, H = (held * a + volume * b for a, b in zip(added, gas))
            else:
                *n, H = (held * part for part in x)
            yield from zip(stage.n, n)
            yield stage.H, H

    def guesses(self, present: Present) -> Guesses:
        found: dict[Value, object] = {}
        if not self._column.fluid.has_vapor:
            return found
        first, second = self._states(present)
        for j, stage in self._stages.items():
            share = self._share(j)
            state = second if share == 1 else first
            if not self.is_cold:
                T, P = (a + share * (b - a) for a, b in ((first.T, second.T), (first.P, second.P)))
                log_K = [a + share * (b - a) for a, b in zip(first.log_K, second.log_K)]
                state = replace(first, T=T, P=P, log_K=log_K)
            if stage.holds_vapor and (held := present(self._held[j])):
                gas = (present(self._volumes[j]) - held * state.v_liquid) / state.v_vapor
                state = replace(state, s=gas / (gas + held))
            found |= stage.phases.guessed(state) | {stage.P: state.P, stage.T: state.T}
        return {item: value for item, value in found.items() if not hasattr(item, "bounds")}
