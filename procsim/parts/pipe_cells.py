"""What a pipe holds: well-mixed cells in a row, which give it a delay and a line pack."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..flowsheet.floating import BURST
from ..flowsheet.ledger import HEAT_PER_MOLE
from ..flowsheet.ports import Port
from ..flowsheet.stream import Turning
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.evaluation import as_built
from ..modeling.expression import TIME, Initializer, Present, Scalar, Value
from ..modeling.functions import der
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import at_least, pick
from ..modeling.system import Limit, RunCheck, Statement
from ..modeling.vector import Vector
from ..properties.component import REFERENCE_T
from ..properties.equilibrium import Confined
from ..properties.flash import flash
from ..properties.fluid import Fluid
from ..properties.state import State, TwoPhases
from ..results.profiles import Point
from .books import hold
from .fluids import require_energy
from .friction import Bore, Expansion, Step, either_way
from .holdup import composition_key, scale_fractions, set_scale, starting_fractions
from .pipework import Passage, lifted, seepage
from .symbols import at_start, variable, vector

_USUAL_CONCENTRATION = 400.0  # mol/m³, that of a gas at 10 bar; it scales the holdups
_VACUUM = 1e-4  # Pa


class Held(NamedTuple):
    """The cells of a pipe. `passage` is that of its inlet, and `P` their mean pressure."""

    passage: Passage
    last: State
    amount: Scalar
    P: Scalar
    profile: list[Point]
    defaults: list[tuple[Value, object]]


def pipe_cells(
    unit: Unit, bore: Bore, count: int, inlet: Port, outlet: Port
) -> Generator[Statement, None, Held]:
    """Yield the balances of `count` cells along a `bore`, and the flows at both ports."""
    require_energy(unit.fluid)
    kind = _Compressible if unit.fluid._has_volatility else _Incompressible
    return (yield from kind(unit, bore, count, inlet, outlet).equations())


@dataclass
class _Row:
    unit: Unit
    bore: Bore
    count: int
    inlet: Port
    outlet: Port

    def __post_init__(self) -> None:
        self.fluid, initial, fed = self.unit.fluid, self.unit.initial, self.inlet.arriving
        self.volume = self.bore.area * self.bore.length / self.count
        self.names = [f"cell{k + 1}" for k in range(self.count)]
        self.places = [(k + 0.5) / self.count for k in range(self.count)]
        # The length between each pair of centres, and from the ends to the outer ones.
        self.faces = [self.bore.piece(b - a) for a, b in pairwise([0.0, *self.places, 1.0])]
        self.first_z = starting_fractions(self.unit) if composition_key(self.unit) else fed.z
        self.first_T = initial.get("T", fed.T) if initial else None
        self.defaults: list[tuple[Value, object]] = []

    def first_h(self, place: float) -> Scalar:
        """With no `initial`, it is full of what comes to its inlet."""
        return lifted(self.fluid, self.inlet.arriving, place * self.bore.rise).h

    def gains(self, cells: Sequence[State], flows: Sequence[Scalar]) -> list[tuple[Vector, Scalar]]:
        """What each cell gains of each component and of energy, given the molar flow at each face.

        Each face passes what is upstream of it. The ports are offered what would leave.
        """
        fluid, half = self.fluid, self.faces[0].rise
        self.inlet.offer(lifted(fluid, cells[0], -half))
        self.outlet.offer(lifted(fluid, cells[-1], half))
        states = [self.inlet.arriving, *cells, self.outlet.arriving]
        moved, before, after = [], [], []
        for face, flow, (a, b) in zip(self.faces, flows, pairwise(states)):
            moved.append(flow * pick(flow, a.z, b.z))
            before.append(flow * pick(flow, a.h, lifted(fluid, b, -face.rise).h))
            after.append(flow * pick(flow, lifted(fluid, a, face.rise).h, b.h))
        self.unit.book("heat", energy=sum(a - b for a, b in zip(after, before)))
        return [(moved[k] - moved[k + 1], after[k] - before[k + 1]) for k in range(self.count)]

    def profile(self, cells: Sequence[State], pressures: Sequence[Scalar]) -> list[Point]:
        points = []
        for place, cell, P in zip(self.places, cells, pressures):
            shown: dict[str, tuple[Value, str]] = {"P": (P, "Pa"), "T": (cell.T, "K")}
            if self.fluid.has_solvent:
                shown["c"] = (cell.z / cell.v, "mol/m3")
            else:
                shown |= {"z": (cell.z, ""), "vapor_fraction": (cell.vapor_fraction, "")}
            points.append(Point(place * self.bore.length, shown))
        return points


class _Mean(NamedTuple):
    density: Scalar
    viscosity: Scalar


class _Incompressible(_Row):
    """A liquid that cannot boil. Each cell keeps its mass, so one mass flow passes them all."""

    def equations(self) -> Generator[Statement, None, Held]:
        unit, fluid, inlet, outlet = self.unit, self.fluid, self.inlet, self.outlet
        if "P" in unit.initial:
            raise ModelError(
                f"{unit.name}: its liquid cannot be compressed, so its pressure is its line's. "
                "Remove P from initial=."
            )
        usual_z, nominal = starting_fractions(unit), inlet.nominal
        usual_T = unit.initial.get("T", nominal.T if nominal else REFERENCE_T)
        usual = TwoPhases(fluid, usual_z, usual_T, ATMOSPHERE, 0.0)
        mass = at_start(unit, "cell_mass", self.volume * usual.density)
        moles = as_built(self.volume / usual.v)
        pressures = [inlet.P + place * (outlet.P - inlet.P) for place in self.places]
        cells, holdups = [], []
        for name, place in zip(self.names, self.places):
            n, T = vector(unit, f"{name}.n", "mol"), variable(unit, f"{name}.T", "K")
            H = variable(unit, f"{name}.H", "J", scale=moles * HEAT_PER_MOLE)
            scale_fractions(unit, n, moles, usual_z)
            amount = mass / fluid.molar_mass(n) if fluid.has_solvent else n.sum()
            cell = TwoPhases(fluid, n / amount, T, ATMOSPHERE, 0.0)
            yield f"{name} energy content", amount * cell.h - H == 0
            hold(unit, n, amount, H)
            first = mass / fluid.molar_mass(self.first_z)
            warmth = (H, first * self.first_h(place)) if self.first_T is None else (T, self.first_T)
            self.defaults += [warmth, (n, first * self.first_z)]
            cells.append(cell)
            holdups.append((n, H, amount))

        mean = _Mean(*(sum(getattr(c, key) for c in cells) / self.count for key in _Mean._fields))
        way, drop = Step(self.bore, mean, mean), inlet.P - outlet.P
        drive, P = drop - way.head, at_least(at_least(inlet.P, outlet.P), 1.0)
        source = Turning(drive, inlet.arriving, outlet.arriving)
        flux = source.supply * either_way(way, None, drop, P).flux
        carried = variable(unit, "carried", "kg/s")
        yield (
            "flow law",
            carried == self.bore.area * (flux + seepage(inlet, outlet, source, drive, P)),
        )
        states = pairwise([inlet.arriving, *cells, outlet.arriving])
        flows = [carried / fluid.molar_mass(pick(carried, a.z, b.z)) for a, b in states]
        yield "inflow", inlet.flow == flows[0]
        yield "outflow", outlet.flow == flows[-1]
        for name, (n, H, _), (gain, heat) in zip(self.names, holdups, self.gains(cells, flows)):
            yield f"{name} component balance", der(n) == gain
            yield f"{name} energy balance", der(H) == heat
        yield RunCheck([self.volume], self._resized, f"{unit.name}.length")
        if fluid.has_vapor:
            message = (
                f"{unit.name} takes in vapour, and its fluid has no vapour pressures, so its cells "
                "hold only liquid. Give the components vapour pressures, or remove cells=."
            )
            yield Limit(source.vapor_fraction, -math.inf, 0.0, unit.name, message, fatal=True)
        return Held(
            Passage(flows[0], Turning(carried, inlet.arriving, cells[0])),
            cells[-1],
            sum(amount for _, _, amount in holdups),
            (inlet.P + outlet.P) / 2,
            self.profile(cells, pressures),
            self.defaults,
        )

    def _resized(self, volume: np.ndarray) -> str | None:
        if (volume == volume[:1]).all():
            return None
        return (
            f"{self.unit.name}: its size changed during the run, and it went on holding what it "
            "did at the start. Change it between runs instead."
        )


@dataclass
class _Within:
    """Makes a unit's variables under the name of one of its cells."""

    unit: Unit
    name: str

    def _variable(
        self, name: str, unit: str = "", names: Sequence[str] | None = None, *, scale: float = 0.0
    ) -> Any:
        return self.unit._variable(f"{self.name}.{name}", unit, names, scale=scale)


class _Cell(Confined):
    """A rigid cell in equilibrium, as a drum is, whose phases move on together."""

    def __init__(self, row: _Row, name: str, place: float) -> None:
        unit, fluid = row.unit, row.fluid
        assert isinstance(fluid, Fluid)
        z = vector(unit, f"{name}.z", scale=1.0)
        T, P = variable(unit, f"{name}.T", "K"), variable(unit, f"{name}.P", "Pa")
        super().__init__(_Within(unit, name), fluid, z, T, P)
        self.n, self.U = vector(unit, f"{name}.n", "mol"), variable(unit, f"{name}.U", "J")
        self.enthalpy = variable(unit, f"{name}.h", "J/mol", scale=HEAT_PER_MOLE)
        self.gain = variable(unit, f"{name}.gain", "mol/s")
        self.amount = variable(unit, f"{name}.amount", "mol")
        capacity = as_built(row.volume) * _USUAL_CONCENTRATION
        for item, scale in ((self.n, 1.0), (self.amount, 1.0), (self.U, HEAT_PER_MOLE)):
            set_scale(item, capacity * scale)
        self._first_P = unit.initial.get("P", row.inlet.P + place * (row.outlet.P - row.inlet.P))
        self._first_z, self._first_T, self._first_h = row.first_z, row.first_T, row.first_h(place)
        self.split.initializer = Initializer(self._guess, first=True)

    def _guess(self, present: Present) -> dict[Value, object]:
        if present(TIME) > 0:
            return self._reflashed(present)
        z, P = list(present(self._first_z)), present(self._first_P)
        if self._first_T is None:
            h = present(self._first_h)
            state = flash(self.fluid, z, None, P, lambda state: state.h - h, sized=True)
        else:
            state = flash(self.fluid, z, present(self._first_T), P, sized=True)
        return self.guessed(state) | {self.z: z}

    def start(self, initial_P: float | None) -> list[tuple[Value, object]]:
        """With no pressure given, the flow starts steady."""
        warmth = (
            (self.enthalpy, self._first_h) if self._first_T is None else (self.T, self._first_T)
        )
        filling = (self.gain, 0.0) if initial_P is None else (self.P, initial_P)
        return [warmth, filling, *list(zip(self.z, self._first_z))[:-1]]


def _entry(face: Bore, source: State, cell: State, P1: Scalar, P2: Scalar) -> Step:
    """From a port into the cell beside it. Only the gas that a stream brings expands on the way.

    The cell may hold a lighter fluid that came earlier. If that counted as acceleration, a denser
    stream would flow less, and the line would oscillate against the nozzle of an emptying drum.
    """
    return Step(face, source, cell, 1 + source.void_fraction * (P1 / at_least(P2, _VACUUM) - 1))


class _Compressible(_Row):
    """Each cell has its own pressure, and a length of pipe leads from each centre to the next."""

    def equations(self) -> Generator[Statement, None, Held]:
        unit, inlet, outlet = self.unit, self.inlet, self.outlet
        if not (inlet.has_own_pressure or "P" in unit.initial):
            raise ModelError(
                f"{unit.name} lies between given flows, so nothing says at what pressure it "
                'starts. Give it initial={"P": ...}.'
            )
        cells = [_Cell(self, name, place) for name, place in zip(self.names, self.places)]
        passages = self._passages(cells)
        flows = [inlet.flow, *(variable(unit, f"{n}.flow", "mol/s") for n in self.names[:-1])]
        flows.append(outlet.flow)
        for k, (flow, passed) in enumerate(zip(flows, passages)):
            yield f"flow law {k}", flow == passed.flow
        gains = zip(self.names, cells, self.gains(cells, flows), pairwise(flows))
        for name, cell, (gain, heat), (inflow, outflow) in gains:
            yield f"{name} component balance", der(cell.n) == gain
            yield f"{name} energy balance", der(cell.U) == heat
            yield f"{name} net inflow", cell.gain == inflow - outflow
            yield f"{name} total amount", cell.amount == cell.n.sum()
            yield f"{name} composition", cell.z == cell.n / cell.amount
            yield f"{name} energy content", cell.amount * cell.u - cell.U == 0
            yield f"{name} volume constraint", cell.amount * cell.v / self.volume == 1
            yield f"{name} enthalpy", cell.enthalpy == cell.h
            for label, equation in cell.equations():  # type: ignore[misc]
                yield f"{name} {label}", equation
            hold(unit, cell.n, energy=cell.U)
            self.defaults += cell.start(unit.initial.get("P"))
        P = sum(cell.P for cell in cells) / self.count
        message = (
            f"{unit.name} has reached {{value}} Pa: more is forced into it than leaves, or drawn "
            "from it than comes. Match the flows at its ends."
        )
        for cell in (cells[0], cells[-1]):
            yield Limit(cell.P, _VACUUM, BURST, unit.name, message, fatal=True)
        first, last = passages[0], passages[-1]
        first = first._replace(
            mach=at_least(first.mach, last.mach), void=at_least(first.void, last.void)
        )
        profile = self.profile(cells, [cell.P for cell in cells])
        return Held(first, cells[-1], sum(cell.amount for cell in cells), P, profile, self.defaults)

    def _passages(self, cells: list[_Cell]) -> list[Passage]:
        """A stream can choke only where it leaves the pipe."""
        fluid, inlet, outlet = self.fluid, self.inlet, self.outlet
        states = [inlet.arriving, *cells, outlet.arriving]
        pressures = [inlet.P, *(cell.P for cell in cells), outlet.P]
        found = []
        for k, (face, (a, b), (P1, P2)) in enumerate(
            zip(self.faces, pairwise(states), pairwise(pressures))
        ):
            port = {0: inlet, self.count: outlet}.get(k)
            forward: Step | Expansion
            backward: Step | Expansion | None = None
            if port is outlet:
                forward = Expansion(face, fluid, a, outlet.streams[0].forward, P1, P2)
            else:
                forward = _entry(face, a, b, P1, P2) if port is inlet else Step(face, a, b)
            drive, source = P1 - P2 - forward.head, a
            if port is None or port.reversible:
                source = Turning(drive, a, b)
                if port is inlet:
                    backward = Expansion(
                        face.reversed(), fluid, b, inlet.streams[0].backward, P2, P1
                    )
                elif port is outlet:
                    backward = _entry(face.reversed(), b, a, P2, P1)
                else:
                    backward = Step(face.reversed(), b, a)
            P = at_least(at_least(P1, P2), _VACUUM)
            flux, mach, void = either_way(forward, backward, P1 - P2, P)
            if port is not None:
                flux = source.supply * flux + seepage(port, port, source, drive, P)
            found.append(Passage(flux * face.area / fluid.molar_mass(source.z), source, mach, void))
        return found
