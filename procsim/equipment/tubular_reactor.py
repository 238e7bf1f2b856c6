"""A tubular reactor with axial dispersion, by the method of lines."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Count, Option, Parameter, Variable
from ..flowsheet.initial import filled, nominal_fractions
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.stream import restocked
from ..modeling.errors import ModelError
from ..modeling.expression import Value
from ..modeling.functions import der
from ..modeling.quantities import ATMOSPHERE, to_unit
from ..modeling.smooth import at_least, pick
from ..modeling.system import Limit, Review
from ..results.profiles import Profiled
from .boiling import fed_vapor, would_boil
from .junction import one_way
from .reacting import Reactions, sources
from .tube_grid import Collocation, FiniteVolumes
from .vessel import HEAT_PER_MOLE, Holder

_GRIDS: dict[str, Any] = {"finite_volume": (FiniteVolumes, 50), "collocation": (Collocation, 10)}


class TubularReactor(Holder, Profiled):
    """∂c/∂t = D·∂²c/∂z² − u·∂c/∂z + r, and the same for enthalpy, in one `phase` at the pressure P.

    Danckwerts' conditions hold at the ends: u·c_feed = u·c − D·∂c/∂z, and ∂c/∂z = 0. It is held at
    `T`, or is adiabatic, or exchanges heat with a coolant through `UA` spread along it. `c`, `x`
    and `T` are those of the outlet, and in `initial` they fill the whole tube.

    The equations are per kilogram, and the tube holds a constant mass, that of its first filling.
    Where density changes, steady states are exact and transients approximate.
    """

    length = Parameter("m", above=0)
    area = Parameter("m2", None, above=0)
    diameter = Parameter("m", None, above=0)
    dispersion = Parameter("m2/s", 0.0, at_least=0)
    P = Parameter("Pa", ATMOSPHERE, jumps=True)
    UA = Parameter("W/K", None, at_least=0)
    coolant_T = Parameter("K", None)
    phase = Option("liquid", ["liquid", "vapor"])
    method = Option("finite_volume", list(_GRIDS))
    points = Count(None, least=2)
    reactions = Reactions(("liquid", "vapor"))
    T = Variable("K", settable=True, jumps=True)
    duty = Variable("W", optional=True)
    x = Variable(fractions=True)
    c = Variable("mol/m3", per_component=True, at_least=0)
    inlet = Inlet("pressure", optional=False)
    outlet = Outlet("flow")

    _spread_initial = ("T", "x", "c")

    def equations(self) -> Iterator[Any]:
        inlet, outlet, fluid, feed = self.inlet, self.outlet, self.fluid, self.inlet.arriving
        grid = _GRIDS[self.method][0](self.points)
        area = self.area if self.given("area") else math.pi / 4 * self.diameter**2
        volume, first = area * self.length, self._filling()
        mass = volume * fluid.molar_mass(first.z) / first.v
        feed_mass = fluid.molar_mass(feed.z)
        carry = at_least(inlet.flow, 0.0) * feed_mass
        physical = mass * (self.dispersion / self.length**2 + 1e-15)
        mixing = grid.effective(carry, physical)

        # At each point: q in mol/kg, the enthalpy e in J/kg, and the phase that they make.
        q, e, phases = yield from self._points(grid, first)
        terms = [
            sources(self, self.P, **{self.phase: (phase, weight * volume)})
            for phase, weight in zip(phases[1:], grid.weights)
        ]
        made, released = zip(*terms)
        yield from _transport("component", grid, q, feed.z / feed_mass, carry, mixing, mass, made)
        self.book("made", sum(made), sum(released))
        if self.given("T"):
            gain = inlet.enthalpy_flow - outlet.enthalpy_flow + sum(released)
            energy = self._variable("H", "J") if fluid.has_energy else 0.0
            yield from self.held_temperature(energy, mass * _total(grid, e), gain)
        else:
            fluid._require_energy()
            heats = [
                weight * self._cooling(phase) for weight, phase in zip(grid.weights, phases[1:])
            ]
            gains = [heat + part for heat, part in zip(heats, released)]
            yield from _transport("energy", grid, e, feed.h / feed_mass, carry, mixing, mass, gains)
            yield "duty", self.duty == sum(heats)
            self.book("heat", energy=self.duty)
            energy = mass * _total(grid, e)
        amount = mass / fluid.molar_mass(first.z)
        self._assembly.ledger.hold(fluid, mass * _total(grid, q), amount, energy)

        last = phases[-1]
        outlet.offer(last)
        inlet.offer(restocked(feed, 0.0))
        yield "inlet pressure", inlet.P == self.P
        yield "mass balance", outlet.flow == carry * self._moles_per_kg(q[-1])
        yield "outlet composition", self.x == last.z
        yield "outlet concentration", self.c == last.z / last.v
        yield one_way(self, inlet)
        yield Review([mass], self._resized, f"{self.name}.length")
        if self.phase == "liquid" and fluid.has_vapor:
            heeded = 1.0 if self.given("P") else fed_vapor(inlet)
            yield from would_boil(self, last, heeded, 'give it and its reactions phase="vapor"')
        message = (
            f"{self.name}: its Péclet number reaches {{value}}, and {self.points} points resolve "
            f"only {grid.highest_peclet:g}. Give it more points."
        )
        peclet = pick(-self.dispersion, 0.0, carry / physical)  # plug flow is upwind by design
        yield Limit(peclet, -1.0, grid.highest_peclet, self.name, message)

    def _resized(self, mass: Any) -> str | None:
        if (mass == mass[0]).all():
            return None
        return (
            f"{self.name}: its size changed during the run, and no flow "
            "accounts for that, so its balance does not close. Change it between runs instead."
        )

    def _moles_per_kg(self, q: Any) -> Value:
        return 1 / self.fluid.molar_mass() if self.fluid.has_solvent else q.sum()

    def _cooling(self, phase: Any) -> Value:
        return self.UA * (self.coolant_T - phase.T) if self.given("UA") else 0.0

    def _points(self, grid: Any, first: Any) -> Any:
        fluid, per_kg = self.fluid, 1 / self.fluid.molar_mass(first.z)
        names = ["inlet", *(f"point{k + 1}" for k in range(self.points)), "outlet"]
        self._uniform: list[tuple[Any, Any]] = []
        self._profile = (self.length, "position", "m", [])
        q, e, phases = [], [], []
        for name, position in zip(names, grid.positions):
            q.append(self._variable(f"{name}.q", "mol/kg", fluid.names))
            self._scale_each(q[-1], per_kg, first.z)
            at_outlet = self.given("T") or name == "outlet"
            T = self.T if at_outlet else self._variable(f"{name}.T", "K")
            moles = self._moles_per_kg(q[-1])
            phase = getattr(fluid, self.phase)(T, self.P, q[-1] / moles)
            phases.append(phase)
            e.append(phase.h * moles)
            if not self.given("T"):
                e[-1] = self._variable(f"{name}.e", "J/kg", scale=HEAT_PER_MOLE * per_kg)
                yield f"enthalpy at {name}", phase.h * moles - e[-1] == 0
            if name not in ("inlet", "outlet"):
                self._uniform += [(T, first.T), (q[-1], first.z * per_kg)]
            self._profile[3].append((position, {"c": (phase.z / phase.v, "mol/m3"), "T": (T, "K")}))
        return q, e, phases

    def _filling(self) -> Any:
        fluid, T = self.fluid, self._starting_T()
        x = nominal_fractions(self) if fluid.has_solvent else self._starting_fractions()
        phase = getattr(fluid, self.phase)
        if fluid.has_solvent and (key := self._composition_key()):
            per_c = phase(T, self.P.value, x).v
            x = [part * (per_c if key == "c" else 1.0) for part in filled(self, key)]
        return phase(T, self.P.value, x)

    def defaults(self) -> list[tuple[Any, Any]]:
        return self._uniform

    def _check(self) -> None:
        self._one_of("area", "diameter")
        self._together("UA", "coolant_T")
        self._one_of("T", "UA", needed=False)
        method = self._arguments.get("method", "finite_volume")
        self._arguments.setdefault("points", _GRIDS.get(method, (0, 2))[1])
        dispersion = self._arguments.get("dispersion", 0.0)
        if method == "collocation" and not to_unit(dispersion, "m2/s", f"{self.name}.dispersion"):
            raise ModelError(f"{self.name}: collocation needs a dispersion= above zero. Give one.")

    def _prepare(self) -> None:
        for reaction in self.reactions:
            if reaction.phase != self.phase:
                raise ModelError(
                    f"{self.name} holds {self.phase}, and {reaction!r} runs in the "
                    f'{reaction.phase}. Give both the same phase="...".'
                )


def _total(grid: Any, values: list[Any]) -> Any:
    return sum(weight * value for weight, value in zip(grid.weights, values[1:]))


def _transport(
    what: str,
    grid: Any,
    q: list[Any],
    fed: Any,
    carry: Value,
    mixing: Value,
    mass: Value,
    made: Any,
) -> Iterator[tuple[str, Any]]:
    at_inlet, at_outlet = grid.slopes(q)
    yield (
        f"inlet condition, {what}",
        (carry * (q[0] - fed) - mixing * at_inlet) / (carry + mixing) == 0,
    )
    yield f"outlet condition, {what}", at_outlet == 0
    gains = zip(grid.gains(q, carry, mixing), made, grid.weights)
    for k, (gain, source, weight) in enumerate(gains, 1):
        yield f"{what} balance {k}", der(q[k]) == (gain + source) / (weight * mass)
