"""A round pipe, with friction, fittings and a rise."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import procsim as ps
from procsim import parts

MOST_CELLS = 200
COMMERCIAL_STEEL = 4.5e-5  # m; its roughness on Moody's chart
ROUGHEST = 0.05  # of the diameter, where that chart ends
CLOSED_BY_ROUGHNESS = 0.5  # of the diameter


class Pipe(parts.Metered, parts.Profiled):
    """A round pipe with friction, fittings and a rise.

    ΔP = (f·L/D + K)·ρu²/2 + ρ·g·rise + what acceleration takes, in either direction.

    f is 64/Re in laminar flow and Colebrook's in turbulent. A gas expands and may choke, and two
    phases move as one. No heat passes its wall, and a stream's enthalpy falls by g·rise.

    It holds nothing unless it has `cells`, which start full of what comes to its inlet, in steady
    flow. In `initial`, `P`, `T`, and `z` or `c` fill them all.
    """

    length: ps.Parameter = ps.Parameter("m", above=0, doc="along the pipe")
    diameter: ps.Parameter = ps.Parameter("m", above=0, doc="inside")
    roughness: ps.Parameter = ps.Parameter(
        "m",
        default=COMMERCIAL_STEEL,
        at_least=0,
        doc="of its wall; the default is commercial steel's",
    )
    rise: ps.Parameter = ps.Parameter(
        "m", default=0.0, difference=True, doc="of the outlet above the inlet; negative for a fall"
    )
    K: ps.Parameter = ps.Parameter(
        "",
        default=0.0,
        at_least=0,
        doc="the velocity heads lost in fittings. Count the entrance (0.5) and the exit (1) here",
    )
    cells: parts.Count = parts.Count(
        default=0,
        least=0,
        most=MOST_CELLS,
        doc="the volumes in which it holds fluid; by default none",
    )
    dP = ps.Variable("Pa", difference=True, doc="from inlet to outlet, the rise included")
    velocity = ps.Variable("m/s", doc="where the stream enters; with cells, at the inlet")
    reynolds = ps.Variable("", doc="the Reynolds number there")
    mach = ps.Variable(
        "",
        scale=1.0,
        optional=True,
        doc="the exit's velocity over that at which the stream chokes, if the fluid has a vapour",
    )
    amount = ps.Variable("mol", optional=True, doc="in all its cells")
    P = ps.Variable("Pa", optional=True, throughout=True, doc="the mean of its cells'")
    T = ps.Variable("K", optional=True, throughout=True, doc="in its last cell")
    z = ps.Variable(fractions=True, optional=True, throughout=True, doc="in its last cell")
    c = ps.Variable(
        "mol/m3",
        per_component=True,
        optional=True,
        throughout=True,
        at_least=0,
        doc="concentrations in its last cell",
    )
    inlet = ps.Inlet("flow")
    outlet = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        inlet, outlet, fluid = self.inlet, self.outlet, self.fluid
        bore = parts.Bore(self.length, self.diameter, self.roughness, self.rise, self.K)
        self.start_pairs: list[tuple[parts.Scalar | ps.Vector, object]] = []
        passed = yield from self.in_cells(bore) if self.cells else self.lumped(bore)
        source = passed.source
        outlet.climb = inlet.arriving.density * parts.GRAVITY * self.rise
        speed = parts.pick(self.velocity, self.velocity, -self.velocity)
        yield "pressure drop", self.dP == inlet.P - outlet.P
        yield "velocity", self.velocity == inlet.flow * source.v / bore.area
        yield "Reynolds", self.reynolds == speed * self.diameter * source.density / source.viscosity
        if fluid.has_vapor:
            yield "Mach", self.mach == passed.mach
        yield from parts.flow_readings(self, inlet)
        yield from parts.pipe_limits(self, passed, self.velocity, inlet, outlet)
        message = (
            f"{self.name}.roughness is {{value}} of its diameter, and Colebrook's equation is "
            f"known only up to {ROUGHEST}. Check both; a bare number is in metres."
        )
        relative = self.roughness / self.diameter
        yield parts.Limit(relative, 0.0, ROUGHEST, f"{self.name}.roughness", message)

    def lumped(self, bore: parts.Bore) -> Generator[parts.Statement, None, parts.Passage]:
        inlet, outlet, fluid = self.inlet, self.outlet, self.fluid
        outlet.offer(parts.lifted(fluid, inlet.arriving, self.rise))
        inlet.offer(parts.lifted(fluid, outlet.arriving, -self.rise))
        passed = parts.passage(bore, inlet, outlet)
        yield "flow law", inlet.flow == passed.flow
        yield "continuity", outlet.flow == inlet.flow
        self.book("heat", energy=-inlet.mass_flow * parts.GRAVITY * self.rise)
        self.set_profile("position", "m", [
            parts.Point(place * self.length, {"P": (port.P, "Pa"), "T": (port.T, "K")})
            for place, port in ((0.0, inlet), (1.0, outlet))
        ])  # fmt: skip
        return passed

    def in_cells(self, bore: parts.Bore) -> Generator[parts.Statement, None, parts.Passage]:
        held = yield from parts.pipe_cells(self, bore, self.cells, self.inlet, self.outlet)
        yield "line pack", self.amount == held.amount
        yield "mean pressure", self.P == held.P
        yield "temperature", self.T == held.last.T
        yield "composition", self.z == held.last.z
        if self.fluid.has_solvent:
            yield "concentration", self.c == held.last.z / held.last.v
        self.start_pairs = held.defaults
        self.set_profile("position", "m", held.profile)
        return held.passage

    def defaults(self) -> parts.Pairs:
        return iter(self.start_pairs)

    def check_arguments(self) -> None:
        if abs(self.rise.value) > self.length.value * (1 + 1e-9):
            raise ps.ModelError(
                f"{self.name}.rise is {self.rise.value:g} m, and its length is only "
                f"{self.length.value:g} m. Give the length along the pipe, its climb included."
            )
        if self.roughness.value >= CLOSED_BY_ROUGHNESS * self.diameter.value:
            raise ps.ModelError(
                f"{self.name}.roughness is {self.roughness.value:g} m, which would fill its "
                f'diameter of {self.diameter.value:g} m. Give it with its unit, as "0.045 mm".'
            )

    def set_up_for_fluid(self) -> None:
        if self.initial and not self.cells:
            raise ps.ModelError(
                f"{self.name} holds nothing, so initial= has nothing to set. Give it cells=."
            )

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        packs = bool(self.cells) and parts.may_hold_gas(self.fluid) is not None
        P = self.initial.get("P")
        yield parts.FlowPath(
            "resistance", self.inlet, self.outlet, holds=bool(self.cells), packs=packs, P=P
        )
