"""Two streams that exchange heat through a wall."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import procsim as ps
from procsim import parts

WALL_LAG = 10.0  # s; by default, the wall's heat capacity over UA
LAMINAR = 1e-4  # of a side's given drop; below this its flow is linear in the drop
STILL = 1e-6  # of the plant's typical flow
MOST_CP = 2.5  # of the ideal gas's; a peak near a critical point does not last along a cell
FLAT = 1e-3  # K; differences along the wall that are less than this are not limited

Heats = Generator[parts.Statement, None, list[parts.Scalar]]


class Wall(NamedTuple):
    """One cell's: its mean temperature, and the rise in that from one edge to the other."""

    T: parts.Scalar
    rise: parts.Scalar


class HeatExchanger(ps.Unit):
    """An exchanger of heat between two streams, through a wall.

    Join each stream through a side: `feed >> exchanger.hot >> product`. Their fluids may differ.

    The wall is divided into cells, each with its own temperature, slope and share of the heat
    capacity, and half the resistance 1/UA on either face. The streams hold nothing, may flow
    either way, and may boil or condense. A side's pressure drop goes as ṁ²/ρ.
    """

    UA: ps.Parameter = ps.Parameter("W/K", above=0, doc="from stream to stream")
    heat_capacity: ps.Parameter = ps.Parameter(
        "J/K",
        default=lambda unit: WALL_LAG * unit.UA,
        above=0,
        doc="the wall's; by default 10 s·UA",
    )
    arrangement: ps.Option[str] = ps.Option(
        default="counter-current",
        choices=["counter-current", "co-current"],
        doc="of the two streams, as they are drawn",
    )
    cells: parts.Count = parts.Count(
        default=10, most=20_000, doc="the number of pieces along the wall"
    )
    hot_dP: ps.Parameter = ps.Parameter(
        "Pa",
        default=None,
        above=0,
        difference=True,
        doc="the hot side's pressure drop at its starting flow; by default none",
    )
    cold_dP: ps.Parameter = ps.Parameter(
        "Pa", default=None, above=0, difference=True, doc="the same for the cold side"
    )
    hot_rated_flow: ps.Parameter = ps.Parameter(
        "kg/s",
        default=None,
        above=0,
        doc="the flow at which hot_dP holds, if not at the starting flow",
    )
    cold_rated_flow: ps.Parameter = ps.Parameter(
        "kg/s", default=None, above=0, doc="the same for the cold side"
    )
    hot_T = ps.Variable("K", doc="the hot stream's temperature as it leaves")
    cold_T = ps.Variable("K", doc="the cold stream's temperature as it leaves")
    wall_T = ps.Variable("K", throughout=True, doc="the mean temperature of the wall")
    duty = ps.Variable("W", doc="the heat that the cold stream takes")
    hot_in = ps.Inlet(None, side="hot")
    hot_out = ps.Outlet(None, side="hot")
    cold_in = ps.Inlet(None, side="cold")
    cold_out = ps.Outlet(None, side="cold")

    @property
    def hot(self) -> parts.Side:
        return parts.Side(self.hot_in, self.hot_out)

    @property
    def cold(self) -> parts.Side:
        return parts.Side(self.cold_in, self.cold_out)

    @property
    def walls(self) -> list[parts.Var]:
        return [parts.variable(self, f"wall{k + 1}.T", "K") for k in range(self.cells)]

    def equations(self) -> parts.Equations:
        self.start_pairs: list[tuple[parts.Scalar | ps.Vector, object]] = []
        walls, order = self.walls, 1 if self.arrangement == "co-current" else -1
        shaped = [Wall(*pair) for pair in zip(walls, self.rises())]
        from_hot = yield from self.side(self.hot, shaped, self.hot_T)
        from_cold = (yield from self.side(self.cold, facing(shaped, order), self.cold_T))[::order]
        for k, (wall, hot, cold) in enumerate(zip(walls, from_hot, from_cold), 1):
            yield f"wall {k}", ps.der(wall) == (hot + cold) / (self.heat_capacity / self.cells)
        yield "duty", self.duty == -sum(from_cold)
        yield "mean wall temperature", self.wall_T == sum(walls) / self.cells
        parts.hold(self, energy=self.heat_capacity * (self.wall_T - parts.REFERENCE_T))

    def rises(self) -> list[parts.Scalar]:
        """Across each cell: van Leer's mean of the steps to its neighbours, which overshoots none.

        With level cells, each would pass at most half of the difference between balanced streams.
        """
        walls = self.walls
        steps = [after - before for before, after in pairwise(walls)]
        if not steps:
            return [0.0]
        sizes = [parts.raised(step * step + FLAT**2, 0.5) for step in steps]
        inner = [
            (a * B + b * A) / (A + B) for (a, b), (A, B) in zip(pairwise(steps), pairwise(sizes))
        ]
        # An end cell continues the trend of the next two, but no edge goes beyond the streams.
        first, last = steps[0], steps[-1]
        if inner:
            first, last = 2 * first - inner[0], 2 * last - inner[-1]
        fed = [parts.upstream(s.inlet.flow, s.inlet, s.outlet).T for s in (self.hot, self.cold)]
        coldest, hottest = parts.at_most(*fed), parts.at_least(*fed)

        def outward(wall: parts.Var, rise: parts.Scalar) -> parts.Scalar:
            low, high = parts.at_most(coldest - wall, 0.0), parts.at_least(hottest - wall, 0.0)
            return parts.clip(rise, 2 * low, 2 * high)

        rises = [-outward(walls[0], -first), *inner, outward(walls[-1], last)]
        meaning = "rise of the wall's temperature across a cell, from its neighbours' by a limiter"
        return [parts.as_function(rise, "rise", meaning, T) for rise, T in zip(rises, walls)]

    def side(self, side: parts.Side, walls: list[Wall], outlet_T: parts.Var) -> Heats:
        """One stream, whichever way it flows. Returns the heat that it gives to each cell."""
        inlet, outlet = side.inlet, side.outlet
        parts.require_energy(inlet.fluid)
        heats: list[parts.Scalar] = [0.0] * len(walls)
        for way, order in zip(parts.ways(inlet, outlet), (1, -1)):
            given = yield from self.passage(way, facing(walls, order))
            heats = [earlier + heat for earlier, heat in zip(heats, given[::order])]
        yield f"{inlet.side} continuity", outlet.flow == inlet.flow
        if self.has_drop(inlet):
            yield from self.friction(inlet, outlet)
        else:
            yield f"{inlet.side} pressure", inlet.P == outlet.P
        yield f"{inlet.side} temperature", outlet_T == parts.downstream(inlet, outlet).T
        return heats

    def passage(self, way: parts.Way, walls: list[Wall]) -> Heats:
        """The same for one direction, through the cells in turn."""
        feed, flow, fluid = way.source.arriving, way.flow, way.source.fluid
        face, has_drop = 2 * self.UA / self.cells, self.has_drop(way.source)
        least = parts.least_heat_capacity(fluid, feed)
        cp = parts.reads_as(parts.clip(feed.cp, least / 2, MOST_CP * least), feed.cp)
        weight = parts.called(inlet_weight(flow * cp, face), f"w_{way.source.side}", "inlet weight")
        entering, given = feed, []
        for k, wall in enumerate(walls, 1):

            def balance(
                h: parts.Scalar, T: parts.Scalar, before: parts.State = entering, wall: Wall = wall
            ) -> parts.Scalar:
                first, last = before.T - wall.T + wall.rise / 2, T - wall.T - wall.rise / 2
                return flow * (h - before.h) + face * (last + weight * (first - last))

            part = f"{way.prefix}{way.source.side}{k}"
            T, P = parts.variable(self, f"{part}.T", "K"), way.target.P
            if has_drop and k < self.cells:
                P = P + (1 - k / self.cells) * (way.source.P - P)
            leaving = yield from parts.state_at(self, feed.z, T, P, part, balance, feed, fluid)
            given.append(
                parts.called(flow * (entering.h - leaving.h), f"{part}.Q", "heat to the wall")
            )
            entering = leaving
        way.target.offer(parts.Supplied(entering, 1.0 if has_drop else feed.supply))
        return given

    def friction(self, inlet: parts.Port, outlet: parts.Port) -> parts.Equations:
        """ṁ/√ρ = capacity·√(ΔP/given drop), where the start fixes the capacity."""
        name, drop = inlet.side, inlet.P - outlet.P
        given = getattr(self, f"{name}_dP")
        source = parts.upstream(drop / inlet.P, inlet, outlet)
        per_mole = inlet.fluid.molar_mass(source.z) / parts.raised(source.density, 0.5)
        root = parts.signed_root(drop / given, LAMINAR) / parts.signed_root(1.0, LAMINAR)
        capacity = parts.variable(self, f"{name}.capacity")
        share = source.supply + parts.leak(inlet, outlet, source.supply)
        yield f"{name} capacity", ps.der(capacity) == 0
        yield f"{name} flow law", inlet.flow * per_mole == share * capacity * root
        root_density = parts.raised(inlet.arriving.density, 0.5)
        if self.given(f"{name}_rated_flow"):
            self.start_pairs.append((capacity, getattr(self, f"{name}_rated_flow") / root_density))
            return
        if not (inlet.line.floating or outlet.line.floating):
            raise ps.ModelError(
                f"{self.name}.{name}_dP is the drop at the starting flow, and that side lies "
                f"between two set pressures, with no flow of its own. Give {name}_rated_flow= too."
            )
        self.start_pairs.append((inlet.P, outlet.P + given))
        message = (
            f"{self.name}.{name}_dP is the drop at the starting flow, and that side starts with "
            f"none. Give {name}_rated_flow= too."
        )
        rated = capacity / per_mole / parts.typical_flow(self)
        yield parts.Limit(rated, STILL, math.inf, f"{self.name}.{name}", message, fatal=True)

    def has_drop(self, port: parts.Port) -> bool:
        return self.given(f"{port.side}_dP")

    def defaults(self) -> parts.Pairs:
        yield from self.start_pairs
        feeds = (self.hot_in.nominal, self.cold_in.nominal)
        mean = sum(feed.T if feed else parts.REFERENCE_T for feed in feeds) / 2
        for wall in self.walls:
            yield wall, self.initial.get("wall_T", mean)

    def check_arguments(self) -> None:
        for side in ("hot", "cold"):
            parts.forget(self, f"{side}_dP", if_zero_in="Pa")
            if self.given(f"{side}_rated_flow"):
                parts.together(self, f"{side}_rated_flow", f"{side}_dP")

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        for side in (self.hot, self.cold):
            ports = side.inlet, side.outlet
            yield parts.FlowPath("resistance" if self.has_drop(side.inlet) else "level", *ports)


def facing(walls: list[Wall], order: int) -> list[Wall]:
    """The cells as a stream meets them that goes forward (1) or backward (−1)."""
    return walls if order > 0 else [Wall(wall.T, -wall.rise) for wall in walls[::-1]]


def inlet_weight(capacity: parts.Scalar, face: parts.Scalar) -> parts.Scalar:
    """That of a cell's inlet in its mean difference from the wall: 1/n − 1/(eⁿ − 1).

    n is the cell's number of transfer units. With eⁿ as its series to n⁵, this holds down to no
    flow, and a stream never overshoots its wall.
    """
    n = parts.reads_as(face / (capacity + 1e-30 * face), face / capacity)
    n = parts.called(n, "NTU", "transfer units of a cell")
    tail = (1 + n / 3 * (1 + n / 4 * (1 + n / 5))) / 2
    return parts.reads_as(tail / (1 + n * tail), 1 / n - 1 / (ps.exp(n) - 1))
