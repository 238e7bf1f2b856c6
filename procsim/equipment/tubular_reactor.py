"""A tubular reactor, empty or packed, by the method of lines."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from typing import TypeVar

import procsim as ps
from procsim import parts

GRIDS: dict[str, tuple[type[parts.Grid], int]] = {
    "finite_volume": (parts.FiniteVolumes, 50),
    "collocation": (parts.Collocation, 10),
}
MOST_COLLOCATION_POINTS = 100  # each is coupled to every other, so the work grows as their cube
MOST_DROP = 0.99  # of the inlet's pressure, where the flow is forced
NEEDS = {
    "particle_diameter": "voidage",
    "catalyst_density": "voidage",
    "catalyst_heat_capacity": "catalyst_density",
}

Conserved = TypeVar("Conserved", parts.Scalar, ps.Vector)  # enthalpy, or each component


class TubularReactor(parts.Profiled):
    """A tubular reactor or a packed bed, in plug flow or with axial dispersion.

    ∂c/∂t = ∂(D·∂c/∂z − u·c)/∂z + r, and the same for energy, in one phase.

    Danckwerts' conditions hold at the ends: u·c_feed = u·c − D·∂c/∂z, and ∂c/∂z = 0. It is held at
    `T`, or is adiabatic, or exchanges heat with a coolant. In `initial`, `c`, `x` and `T` fill the
    whole tube.

    With `voidage` it is a packed bed, whose particles are at the fluid's temperature and take
    Ergun's pressure drop. A gas swells and shrinks. A liquid keeps the mass of its first filling.
    """

    needs_fluid = True

    length: ps.Parameter = ps.Parameter("m", above=0, doc="of the tube")
    area: ps.Parameter = ps.Parameter("m2", default=None, above=0, doc="of its cross-section")
    diameter: ps.Parameter = ps.Parameter("m", default=None, above=0, doc="in place of the area")
    dispersion: ps.Parameter = ps.Parameter(
        "m2/s", default=0.0, at_least=0, doc="the axial coefficient D; 0 is plug flow"
    )
    voidage: ps.Parameter = ps.Parameter(
        "",
        default=None,
        above=0,
        at_most=1,
        doc="the share of a bed's volume between its particles, to which a rate by volume applies",
    )
    particle_diameter: ps.Parameter = ps.Parameter(
        "m", default=None, above=0, doc="6·volume/surface; with none there is no pressure drop"
    )
    catalyst_density: ps.Parameter = ps.Parameter(
        "kg/m3", default=None, above=0, doc="of the particles, and not of the bed"
    )
    catalyst_heat_capacity: ps.Parameter = ps.Parameter(
        "J/(kg*K)", default=None, at_least=0, doc="of the particles; by default none is counted"
    )
    P: parts.LinePressure = parts.LinePressure(
        doc="the pressure at the inlet; by default the line's"
    )
    UA: ps.Parameter = ps.Parameter(
        "W/K",
        default=None,
        at_least=0,
        doc="of heat transfer to the coolant, spread along the tube",
    )
    coolant_T: ps.Parameter = ps.Parameter("K", default=None, doc="the coolant's temperature")
    phase: ps.Option[str] = ps.Option(
        default="liquid", choices=["liquid", "vapor"], doc="the one phase that it holds"
    )
    method: ps.Option[str] = ps.Option(
        default="finite_volume",
        choices=list(GRIDS),
        doc="of the grid along it; collocation needs dispersion",
    )
    points: parts.Count = parts.Count(
        default=None,
        least=2,
        most=20_000,
        doc=f"by default 50 cells or 10 points; collocation takes up to {MOST_COLLOCATION_POINTS}",
    )
    reactions: parts.Reactions = parts.Reactions(
        ("liquid", "vapor"), catalytic=True, doc="a list of ps.Reaction, in that phase"
    )
    T: ps.Variable = ps.Variable(
        "K",
        settable=True,
        jumps=True,
        throughout=True,
        doc="if it is given, the tube is held there; else it is the outlet's",
    )
    duty = ps.Variable("W", optional=True, doc="heat in")
    dP = ps.Variable("Pa", difference=True, optional=True, doc="from inlet to outlet of a bed")
    x = ps.Variable(fractions=True, throughout=True, doc="mole fractions at the outlet")
    c = ps.Variable(
        "mol/m3",
        per_component=True,
        at_least=0,
        throughout=True,
        doc="concentrations at the outlet",
    )
    inlet = ps.Inlet("pressure", optional=False)
    outlet = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        fluid, feed, packing = self.fluid, self.inlet.arriving, self.packing()
        grid = GRIDS[self.method][0](self.points)
        kind = parts.GasContents if self.holds_gas else parts.TubeContents
        ports = self.inlet, self.outlet
        tube = kind(self, grid, packing, self.phase, ports, self.T, self.P, self.dispersion)
        self.start_pairs = tube.defaults
        yield from tube.equations()
        cells, back, feed_mass = tube.inner, tube.returning, fluid.molar_mass(feed.z)

        made, released = [], []
        for weight, cell in zip(grid.weights, cells):
            where = {self.phase: (cell.phase, weight * packing.fluid_volume)}
            moles, heat = parts.react(self, self.reactions, cell.P, weight * packing.mass, **where)
            made.append(moles)
            released.append(heat)
        self.book("made", sum(made[1:], made[0]), sum(released))
        q = [cell.q for cell in tube.cells]
        along = tube.along("q", q, made, feed.z / feed_mass, back.q if back else None)
        gains = yield from self.transport("component", tube, along, cells[-1].mass)
        for k, (cell, gain, source) in enumerate(zip(cells, gains, made), 1):
            yield f"component balance {k}", cell.rates[0] == (gain + source) / cell.basis

        energy = sum(cell.energy for cell in cells)
        if self.given("T") and fluid.has_energy:
            content, energy = energy, parts.variable(self, "U" if self.holds_gas else "H", "J")
            energy.fallback = content
            gain = parts.enthalpy_in(self) + sum(released)
            yield from parts.held_temperature(self, self.duty, energy, content, gain)
        elif not self.given("T"):
            parts.require_energy(fluid)
            heats = [w * self.wall_heat(cell.phase.T) for w, cell in zip(grid.weights, cells)]
            h = [cell.h for cell in tube.cells]
            sources = [heat + part for heat, part in zip(heats, released)]
            warmth = tube.along("e", h, sources, feed.h / feed_mass, back.h if back else None)
            carried = yield from self.transport("energy", tube, warmth, tube.thermal_mass())
            for k, (cell, inflow, heat) in enumerate(zip(cells, carried, sources), 1):
                yield f"energy balance {k}", cell.rates[1] == (inflow + heat) / cell.basis
            yield "duty", self.duty == sum(heats)
            self.book("heat", energy=self.duty)
        tube.hold(energy)

        last = tube.cells[-1].phase
        yield from self.pressure(tube.dP)
        yield "outlet composition", self.x == last.z
        yield "outlet concentration", self.c == last.z / last.v
        self.set_profile("position", "m", tube.profile())
        yield from parts.resolution(self, tube, made if self.reactions else [], self.dispersion)
        if self.phase == "liquid" and fluid.has_vapor:
            cure = 'give it and its reactions phase="vapor"'
            let_down = self.P / parts.at_least(self.P - tube.dP, 1.0)
            yield from parts.would_boil(self, last, let_down, cure)

    def transport(
        self, what: str, tube: parts.TubeContents, along: parts.Along[Conserved], mass: parts.Scalar
    ) -> Generator[parts.Statement, None, list[Conserved]]:
        """Yield the conditions at both ends, and return what transport brings to each cell."""
        moved = tube.grid.transport(along, tube.motion)
        yield f"inlet condition, {what}", moved.at_inlet == 0
        yield f"outlet condition, {what}", moved.at_outlet == 0
        if moved.beyond is not None:
            yield f"slope at the outlet, {what}", ps.der(along.beyond) == moved.beyond / mass
        return moved.gains

    def pressure(self, drop: parts.Scalar) -> parts.Equations:
        inlet, outlet = self.inlet, self.outlet
        if self.given("P") or not self.given("particle_diameter"):
            yield from parts.line_pressure(self, self.P, inlet, outlet)
        if not self.given("particle_diameter"):
            return
        yield "pressure drop", self.dP == drop
        left = self.P - self.dP
        if self.given("P") or outlet.line.floating:
            message = (
                f"{self.name} cannot pass {{0}} kg/s: friction would take all of its {{1}} Pa. "
                "Lower the flow, raise the pressure, or make the bed shorter, wider or coarser."
            )
            lost, details = self.dP / self.P, (inlet.mass_flow, self.P)
            yield parts.Limit(lost, -math.inf, MOST_DROP, self.name, message, True, details)
            left = parts.at_least(left, (1 - MOST_DROP) / 2 * self.P)
        if self.given("P"):
            yield from parts.implied_machine(self, outlet, left)
        else:
            yield "inlet pressure", self.P == inlet.P
            yield "outlet pressure", outlet.P == left

    def packing(self) -> parts.Packing:
        area = self.area if self.given("area") else math.pi / 4 * self.diameter**2
        area = parts.called(area, "A", "cross-section")
        names = ("voidage", "particle_diameter", "catalyst_density", "catalyst_heat_capacity")
        return parts.Packing(
            self.length, area, **{n: getattr(self, n) for n in names if self.given(n)}
        )

    def wall_heat(self, T: parts.Scalar) -> parts.Scalar:
        return self.UA * (self.coolant_T - T) if self.given("UA") else 0.0

    @property
    def holds_gas(self) -> bool:
        """Whether its mass follows its density. Collocation takes one flow for the whole tube."""
        return self.phase == "vapor" and self.method == "finite_volume"

    def defaults(self) -> parts.Pairs:
        return iter(self.start_pairs)

    def check_arguments(self) -> None:
        parts.one_of(self, "area", "diameter")
        parts.together(self, "UA", "coolant_T")
        parts.one_of(self, "T", "UA", needed=False)
        for name, needs in NEEDS.items():
            if self.given(name):
                parts.together(self, name, needs)
        if self.given("particle_diameter") and self.phase == "vapor" and not self.holds_gas:
            raise ps.ModelError(
                f"{self.name}: collocation cannot follow a gas whose pressure falls. Use "
                'method="finite_volume", or remove particle_diameter=.'
            )
        parts.fill_in(self, "points", GRIDS[self.method][1])
        if self.method == "collocation" and self.points > MOST_COLLOCATION_POINTS:
            raise ps.ModelError(
                f"{self.name}.points is {self.points:,}, and the limit for collocation is "
                f'{MOST_COLLOCATION_POINTS}. Give fewer, or use method="finite_volume".'
            )
        if self.method == "collocation" and not self.dispersion.value:
            raise ps.ModelError(
                f"{self.name}: collocation needs a dispersion= above zero. Give one."
            )

    def set_up_for_fluid(self) -> None:
        if self.given("particle_diameter") and isinstance(self.P, parts.Var):
            self.P.override = None  # the line gives a bed its pressure, and no run can set that
        for reaction in self.reactions:
            if reaction.phase != self.phase:
                raise ps.ModelError(
                    f"{self.name} holds {self.phase}, and {reaction!r} runs in the "
                    f'{reaction.phase}. Give both the same phase="...".'
                )
            if reaction.per == "catalyst" and not self.given("catalyst_density"):
                raise ps.ModelError(
                    f"{self.name}: the rate of {reaction!r} is for each kg of catalyst, and the "
                    "tube has none. Give it voidage= and catalyst_density=."
                )

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        ports, one_way = (self.inlet, self.outlet), not self.holds_gas
        if self.given("P"):
            yield parts.FlowPath("following", *ports, one_way=one_way, holds=True)
        elif self.given("particle_diameter"):
            yield parts.FlowPath("resistance", *ports, one_way=one_way, holds=True)
        else:
            yield parts.FlowPath("level", *ports, one_way=one_way, holds=True)
