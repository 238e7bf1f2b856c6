"""What a tube holds at each point, and the flow and the pressure along it.

A liquid keeps its mass, so one flow passes every point. A gas has a mass of its own in each cell.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from ..flowsheet.fields import symbols_of
from ..flowsheet.ledger import HEAT_PER_MOLE
from ..flowsheet.ports import Port
from ..flowsheet.stream import Supplied
from ..flowsheet.unit import Unit
from ..modeling.evaluation import as_built
from ..modeling.expression import Param, Scalar, Value, Var
from ..modeling.functions import der
from ..modeling.notes import called, reads_as, restated
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import at_least, at_most, pick, raised
from ..modeling.system import Limit, RunCheck, Statement
from ..modeling.vector import Vector
from ..properties.component import REFERENCE_T
from ..properties.phases import Phase
from ..results.profiles import Point
from .books import hold
from .fluids import liquid_at
from .grids import Along, FiniteVolumes, Grid, Motion
from .holdup import scale_fractions, set_scale, starting_fractions, starting_T
from .lines import one_way, typical_flow
from .packing import Packing
from .pressure import depends_on, pressure_lag
from .symbols import Equations, at_start, variable, vector

_MIXING = "mixing by dispersion"
_LEAST_MIXING = 1e-15  # 1/s; keeps the ends' conditions solvable when all is still
# A cell sheds the gas that it has no room for within this time, and within this share of the
# tube's residence time. With no lag, the balances would need the rates of the pressure network.
_LONGEST_LAG, _LAG_SHARE = 0.1, 2e-4  # s
_LEAST_P = 1.0  # Pa; the properties in a bed that cannot pass its flow are taken here
_NOTABLE = 0.1  # the share by which a mass may miss what the density calls for, unremarked
_BEYOND_SCALE = 1e3  # the step beyond the outlet is a difference, and needs no finer tolerance
_TRICKLE = 0.01  # of the plant's typical flow


class Cell(NamedTuple):
    """One place along a tube. Its ends hold nothing."""

    q: Vector  # mol/kg of each component
    h: Scalar  # J/kg
    phase: Phase
    P: Scalar
    mass: Scalar = 0.0
    n: Vector | None = None
    energy: Scalar = 0.0  # J, with that of its catalyst
    rates: tuple[Value, Scalar] = (0.0, 0.0)  # of `n` and of `energy`, for each of `basis`
    basis: Scalar = 1.0


class TubeContents:
    """A tube's cells, whose mass stays that of the first filling.

    Read the attributes after `equations()`.

    Arguments:
        grid: the `Grid` along the tube
        packing: its size and its particles
        phase: "liquid" or "vapor"
        ports: its inlet and its outlet
        dispersion: the axial coefficient, in m²/s
    """

    cells: list[Cell]  # at the inlet, the inner points and the outlet
    motion: Motion
    dP: Scalar = 0.0
    returning: Cell | None = None  # what would come back in at the outlet

    def __init__(
        self,
        unit: Unit,
        grid: Grid,
        packing: Packing,
        phase: str,
        ports: tuple[Port, Port],
        T: Var | Param,
        P: Var | Param,
        dispersion: Scalar,
    ) -> None:
        self.unit, self.fluid, self.grid, self.packing = unit, unit.fluid, grid, packing
        self.phase, self.T, self.P, (self.inlet, self.outlet) = phase, T, P, ports
        self.is_held, self.has_drop = isinstance(T, Param), packing.particle_diameter is not None
        self.first_T, self.first_z = starting_T(unit, T), starting_fractions(unit)
        self.per_kg = 1 / self.fluid.molar_mass(self.first_z)
        self.names = [f"point{k + 1}" for k in range(len(grid.weights))]
        self.mixing_rate = dispersion / packing.length**2 + _LEAST_MIXING
        self.defaults: list[tuple[Value, object]] = []

    def equations(self) -> Equations:
        inlet, outlet, fluid, feed = self.inlet, self.outlet, self.fluid, self.inlet.arriving
        mass = self.packing.fluid_volume * (yield from self._first_filling()).density
        mass = called(mass, "m", "mass in the tube")
        P = (yield from self._steady_pressure()) if self.is_held else self.P
        self.cells = [(yield from self._end("inlet", P))]
        for name, weight in zip(self.names, self.grid.weights):
            self.cells.append((yield from self._cell(name, weight, mass, P)))
        self.cells.append((yield from self._end("outlet", P)))
        flow, faces = inlet.flow * fluid.molar_mass(feed.z), len(self.names) + 1
        flow, mixing = (
            called(flow, "w", "mass flow"),
            called(mass * self.mixing_rate, "w_D", _MIXING),
        )
        self.motion = Motion([at_least(flow, 0.0)] * faces, [mixing] * faces)
        if self.has_drop:
            self._fall_along(flow)
        last = self.cells[-1]
        yield "mass balance", outlet.flow == flow * self.moles_per_kg(last.q)
        outlet.offer(Supplied(last.phase, feed.supply if outlet.sets is None else 1.0))
        inlet.offer(Supplied(feed, 0.0))
        yield one_way(self.unit, inlet)
        yield RunCheck([mass], self._resized, f"{self.unit.name}.length")
        if not fluid.has_solvent:
            mean = sum(w * cell.phase.density for w, cell in zip(self.grid.weights, self.inner))
            values = [mean * self.packing.fluid_volume / mass]
            yield RunCheck(values, self._swollen, f"{self.unit.name} density")

    @property
    def inner(self) -> list[Cell]:
        return self.cells[1:-1]

    def moles_per_kg(self, q: Vector) -> Scalar:
        return 1 / self.fluid.molar_mass(q) if self.fluid.has_solvent else q.sum()

    def along(
        self, name: str, values: list[Any], sources: list[Any], fed: Any, returning: Any
    ) -> Along[Any]:
        """The components "q" or the enthalpy "e", as the grid takes them."""
        is_vector = isinstance(fed, Vector)
        scale: Any = HEAT_PER_MOLE * as_built(self.per_kg)
        if is_vector:
            scale = self.fluid.vector(part.scale for part in values[0])
        if not isinstance(self.grid, FiniteVolumes):
            return Along(values, sources, fed, returning, 0.0, scale)
        make, measure = (vector, "mol/kg") if is_vector else (variable, "J/kg")
        beyond: Any = make(self.unit, f"beyond.{name}", measure)
        for part, size in zip(symbols_of(beyond), scale if is_vector else [scale]):
            assert isinstance(part, Var)
            part.scale, part.fallback = _BEYOND_SCALE * size, 0.0
            self.defaults.append((part, 0.0))
        return Along(values, sources, fed, returning, beyond, scale)

    def hold(self, energy: Scalar) -> None:
        """Enter what it holds in the run's balance."""
        first, *others = (cast(Vector, cell.n) for cell in self.inner)
        hold(self.unit, sum(others, first), self.per_kg * sum(c.mass for c in self.inner), energy)

    def thermal_mass(self) -> Scalar:
        """The mass of fluid that would take as much heat as the last cell does."""
        cell, packing = self.inner[-1], self.packing
        if isinstance(packing.catalyst_heat_capacity, float):
            return cell.mass
        capacity = self.grid.weights[-1] * packing.mass * packing.catalyst_heat_capacity
        return cell.mass + capacity / (cell.phase.cp * self.moles_per_kg(cell.q))

    def profile(self) -> list[Point]:
        points = []
        for place, cell in zip(self.grid.positions, self.cells):
            phase = cell.phase
            shown: dict[str, tuple[Value, str]] = {"c": (phase.z / phase.v, "mol/m3")}
            shown |= {"T": (phase.T, "K")} | ({"P": (cell.P, "Pa")} if self.has_drop else {})
            points.append(Point(place * self.packing.length, shown))
        return points

    def _at(self, T: Scalar, P: Scalar, z: Vector) -> Phase:
        return cast(Phase, getattr(self.fluid, self.phase)(T, P, z))

    def _first_filling(self) -> Generator[Statement, None, Phase]:
        """What it holds at the start. If that depends on its line's pressure, it keeps that."""
        T, z = self.first_T, self.first_z
        if isinstance(self.P, Param):
            return self._at(T, at_start(self.unit, "P", self.P), z)
        if not depends_on([self._at(T, self.P, z).v], self.P):
            return self._at(T, ATMOSPHERE, z)
        P = variable(self.unit, "filling_P", "Pa")
        P.fallback = ATMOSPHERE
        yield "first filling", der(P) == 0
        self.defaults.append((P, self.P))
        return self._at(T, P, z)

    def _steady_pressure(self) -> Generator[Statement, None, Scalar]:
        """One for the energy of a tube whose duty needs that energy's rate."""
        if not depends_on([self._at(self.first_T, self.P, self.first_z).h], self.P):
            return self.P
        P = yield from pressure_lag(self.unit, self.P)
        self.defaults.append((P, self.P))
        return P

    def _state(self, name: str, P: Scalar) -> Generator[Statement, None, tuple[Vector, Phase]]:
        q = vector(self.unit, f"{name}.q", "mol/kg")
        scale_fractions(self.unit, q, as_built(self.per_kg), self.first_z)
        is_shown = self.is_held or name == "outlet"
        T = self.T if is_shown else variable(self.unit, f"{name}.T", "K")
        if not self.is_held and name not in ("inlet", "outlet"):
            self.defaults.append((T, self.first_T))
        z = called(q / self.moles_per_kg(q), f"{name}.x", "composition")
        if self.phase == "vapor":
            return q, self._at(T, P, z)
        return q, (yield from liquid_at(self.unit, z, T, P, name))

    def _per_kg_variable(self, name: str) -> Var:
        return variable(self.unit, name, "J/kg", scale=HEAT_PER_MOLE * as_built(self.per_kg))

    def _solid_energy(self, weight: float, T: Scalar) -> Scalar:
        return weight * self.packing.mass * self.packing.catalyst_heat_capacity * (T - REFERENCE_T)

    def _end(self, name: str, P: Scalar) -> Generator[Statement, None, Cell]:
        q, phase = yield from self._state(name, P)
        if self.is_held:
            return Cell(q, 0.0, phase, P)
        h = self._per_kg_variable(f"{name}.e")
        yield f"enthalpy at {name}", phase.h * self.moles_per_kg(q) - h == 0
        return Cell(q, h, phase, P)

    def _cell(
        self, name: str, weight: float, whole: Scalar, P: Scalar
    ) -> Generator[Statement, None, Cell]:
        q, phase = yield from self._state(name, P)
        mass, h = weight * whole, phase.h * self.moles_per_kg(q)
        solid = self._solid_energy(weight, phase.T) / mass
        self.defaults.append((q, self.first_z * self.per_kg))
        if self.is_held:
            return Cell(q, h, phase, P, mass, mass * q, mass * (h + solid), (der(q), 0.0), mass)
        e = self._per_kg_variable(f"{name}.e")
        yield f"enthalpy at {name}", h + solid - e == 0
        return Cell(q, e - solid, phase, P, mass, mass * q, mass * e, (der(q), der(e)), mass)

    def _fall_along(self, flow: Scalar) -> None:
        """A liquid's properties hardly feel the drop, so it is only added up."""
        for k, (weight, cell) in enumerate(zip(self.grid.weights, self.inner), 1):
            drop = weight * self.packing.drop(flow, cell.phase)
            self.cells[k] = cell._replace(P=self.P - self.dP - drop / 2)
            self.dP = called(self.dP + drop, f"point{k}.dP", "Ergun's equation")
        self.cells[-1] = self.cells[-1]._replace(P=self.P - self.dP)

    def _resized(self, mass: np.ndarray) -> str | None:
        if np.allclose(mass, mass[:1], rtol=1e-9, atol=0):
            return None
        return (
            f"{self.unit.name}: its size changed during the run, and no flow "
            "accounts for that, so its balance does not close. Change it between runs instead."
        )

    def _swollen(self, ratio: np.ndarray) -> str | None:
        if len(ratio) < 2 or (miss := np.abs(ratio - 1).max()) < _NOTABLE:
            return None
        cure = "Start it, in initial=, nearer to how it runs"
        if self.phase == "vapor":
            cure = 'Use method="finite_volume"'
        return (
            f"{self.unit.name} holds the mass of its first filling, and its mean density came to "
            f"differ from that by {miss:.0%}. Steady states are exact, but transients run too fast "
            f"or slow by as much. {cure}."
        )


class GasContents(TubeContents):
    """Each cell holds moles and energy, and passes on whatever it has no room for.

    So the flow changes along the tube while the gas swells or shrinks, and it may turn.

    It takes the `grid`, `packing`, `phase`, `ports` and `dispersion` of a `TubeContents`.
    """

    def equations(self) -> Equations:
        unit, inlet, outlet, fluid = self.unit, self.inlet, self.outlet, self.fluid
        self._volume = self.packing.fluid_volume / len(self.names)
        self._energy_P = (yield from self._steady_pressure()) if self.is_held else self.P
        if self._energy_P is self.P and isinstance(self.P, Var):
            self._energy_P = ATMOSPHERE  # an ideal gas's energy is the same at any pressure
        flows = [inlet.mass_flow, *(self._flow(name) for name in self.names)]
        # By how much the square of the pressure has fallen, which in a gas is nearly linear.
        falls = [self._fall(name) for name in [*self.names, "outlet"]] if self.has_drop else []
        squares = [reads_as(at_least(self.P**2 - f, _LEAST_P**2), self.P**2 - f) for f in falls]
        places = [*self.names, "end"]
        pressures = [called(raised(s, 0.5), f"{n}.P", "pressure") for s, n in zip(squares, places)]
        *inside, end = pressures or [self.P] * len(flows)
        self.cells = [(yield from self._end("inlet", self.P))]
        for name, P in zip(self.names, inside):
            self.cells.append((yield from self._gas_cell(name, P)))
        takes_lines = self.has_drop and not isinstance(self.P, Param)
        self.cells.append((yield from self._end("outlet", outlet.P if takes_lines else end)))
        if self.has_drop:
            # With both the pressure and the flow given at the inlet, a cell that shed gas would
            # lower its own pressure and shed more. So friction then follows the inlet's flow.
            yield from self._friction(flows if takes_lines else flows[:1] * len(flows), falls)
            self.dP = falls[-1] / (self.P + end)

        masses = [cell.mass for cell in self.inner]
        beside = pairwise([masses[0], *masses, masses[-1]])
        mixing = [(a + b) / 2 * len(masses) * self.mixing_rate for a, b in beside]
        mixing = [called(w, f"point{k}.w_D", _MIXING) for k, w in enumerate(mixing)]
        self.motion = Motion(flows, mixing, turns=True)
        # Gas comes back only from what can give it. A line that cannot turn stops it by itself.
        gives: Scalar = float(not isinstance(self.P, Param))
        moles = self.cells[-1].q.sum()
        if outlet.reversible:
            back, gives = outlet.arriving, outlet.arriving.supply
            M = fluid.molar_mass(back.z)
            self.returning = Cell(back.z / M, back.h / M, self.cells[-1].phase, outlet.P)
            moles = pick(flows[-1], moles, 1 / M)
        yield from self._continuity(flows, gives)
        yield "mass balance", outlet.flow == flows[-1] * moles
        supply = inlet.arriving.supply if outlet.sets is None else 1.0
        outlet.offer(Supplied(self.cells[-1].phase, supply))
        if isinstance(self.P, Param):
            gives = 0.0
            yield one_way(unit, inlet)
        inlet.offer(Supplied(self.inner[0].phase, gives))
        message = (
            f"{unit.name}: up to {{value}} kg/s flows back through it. That way its cells act as "
            "tanks in series, which mix more than plug flow does. Give it more points, or put a "
            "ps.CheckValve after it."
        )
        backflow = at_most(-flows[0], -flows[-1])
        is_notable = backflow * self.per_kg - _TRICKLE * typical_flow(unit)
        yield Limit(pick(is_notable, backflow, -1.0), -math.inf, 0.0, f"{unit.name} back", message)

    def _flow(self, name: str) -> Var:
        return variable(self.unit, f"{name}.outflow", "kg/s")

    def _fall(self, name: str) -> Var:
        fall = variable(self.unit, f"{name}.fall", "Pa2", scale=ATMOSPHERE**2)
        fall.guess = 0.0
        return fall

    def _gas_cell(self, name: str, P: Scalar) -> Generator[Statement, None, Cell]:
        unit, weight = self.unit, self.grid.weights[0]
        q, phase = yield from self._state(name, P)
        n = vector(unit, f"{name}.n", "mol")
        capacity = as_built(self._volume / self._at(self.first_T, ATMOSPHERE, self.first_z).v)
        set_scale(n, capacity)
        # A run that held a constant mass has the composition and the temperature to start from.
        earlier = self._at(phase.T, self.P if isinstance(self.P, Param) else self.inlet.P, phase.z)
        for part, z in zip(n, phase.z):
            part.guess, part.fallback = capacity, self._volume * z / earlier.v
        amount, solid = n.sum(), self._solid_energy(weight, phase.T)
        mass = amount * self.fluid.molar_mass(reads_as(n / amount, phase.z))
        mass = called(mass, f"{name}.m", "mass")
        yield f"composition at {name}", q == n / mass
        first = self._at(self.first_T, P, self.first_z)
        self.defaults.append((n, self._volume * first.z / first.v))
        if self.is_held:
            energy = amount * self._at(phase.T, self._energy_P, n / amount).u + solid
            return Cell(q, 0.0, phase, P, mass, n, energy, (der(n), 0.0))
        h = self._per_kg_variable(f"{name}.e")
        U = variable(unit, f"{name}.U", "J", scale=capacity * HEAT_PER_MOLE)
        U.fallback = self._volume * earlier.u / earlier.v + solid
        yield f"enthalpy at {name}", h == phase.h * q.sum()
        yield f"energy at {name}", (amount * phase.u + solid - U) / amount == 0
        return Cell(q, h, phase, P, mass, n, U, (der(n), der(U)))

    def _friction(self, flows: list[Scalar], falls: list[Var]) -> Equations:
        """Each face's flow passes half of the cell on either side of it."""
        inner, before = self.inner, cast(Scalar, 0.0)
        for k, (flow, fall) in enumerate(zip(flows, falls)):
            beside = inner[max(k - 1, 0) : k + 1]
            step = sum(cell.P * self.packing.drop(flow, cell.phase) for cell in beside)
            yield f"Ergun's equation {k + 1}", fall == before + step / len(inner)
            before = fall

    def _continuity(self, flows: list[Scalar], gives: Scalar) -> Equations:
        turnover = typical_flow(self.unit) / (_LAG_SHARE * len(self.names))
        shortfall: Scalar = 0.0
        for name, cell, (inflow, outflow) in zip(self.names, self.inner, pairwise(flows)):
            assert cell.n is not None
            room = self._volume / cell.phase.v
            surplus = (cell.n.sum() - room) / cell.q.sum()
            wanted = inflow + surplus * (1 / _LONGEST_LAG + turnover / room)
            keeps_full = outflow == pick(wanted, wanted, gives * wanted)
            yield f"continuity at {name}", restated(keeps_full, cell.n.sum(), room)
            shortfall += (1 - cell.n.sum() / room) / len(self.names)
        message = (
            f"{self.unit.name} shrinks faster than it is fed, and nothing after it gives gas back. "
            "It lacks up to {value} of the gas that its pressure calls for, and meanwhile reacts "
            "as if it were full. Give it no P=, and put a ps.CheckValve or a drum after it."
        )
        judged = (1 - gives) * shortfall
        yield Limit(judged, -math.inf, _NOTABLE, f"{self.unit.name} density", message)
