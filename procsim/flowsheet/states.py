"""Gives each stream the state of its own composition and enthalpy at its own pressure.

A material is traced back to the unit that made it. Where that unit has stated its state at this
very pressure, that serves. Otherwise the fluid is flashed, once for each material and pressure,
in unknowns that the solver takes up only if a balance, a controller or an event reads them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError
from ..modeling.expression import Equation, Expr, Scalar, Switch, Symbol, Var
from ..modeling.smooth import at_least, pick
from ..modeling.system import Shortcut, Statement
from ..properties.assumptions import may_surprise, phase_checks
from ..properties.equilibrium import Equilibrium, at_temperature
from ..properties.medium import Medium
from ..properties.phases import Phase
from ..properties.state import CARRIED, State, Stated, TwoPhases, Unknowns
from .mixing import Branch, Mixture
from .stream import Arrival, Carried, Either, Line, Stream, Supplied


class _Source(NamedTuple):
    """A material, and the place where it first enters a stream."""

    material: Any
    arrival: Arrival


class States:
    def __init__(
        self,
        unresolved: list[tuple[Arrival, str]],
        units: Mapping[str, Unknowns],
        write: Callable[[str, Iterable[Statement]], None],
    ) -> None:
        """`write` adds equations under a unit's name."""
        self._unresolved, self._units, self._write = unresolved, units, write
        self._sources: dict[Arrival, _Source] = {}
        self._states: dict[tuple[int, Line], State] = {}
        self._carriers: dict[State, dict[Arrival, None]] = {}
        self._throttles: dict[int, bool] = {}

    def resolve(self) -> dict[Expr, str]:
        """Fill in every link, and give the unit that each leads to."""
        owners: dict[Expr, str] = {}
        for arrival, name in self._unresolved:  # resolving one may add others
            if name == "supply":
                value = getattr(arrival.require_offer(), "supply", 1.0)
            elif name in CARRIED:
                value = getattr(self._source(arrival).material, name)
            else:
                value = getattr(state := self._state(arrival), name)
                is_flashed = isinstance(state, Equilibrium) and not arrival.stream.line.floating
                if arrival.until and is_flashed:
                    value = self._shortcut(arrival.stream, name, value, *arrival.until)
            owners |= dict.fromkeys(arrival.fill_in(name, value), arrival.end.owner)
        self._unresolved.clear()
        return owners

    def _shortcut(
        self, stream: Stream, name: str, exact: Scalar, needed: Switch, meanwhile: State
    ) -> Var:
        """Keeps the flash of a boundary's backflow out of a run that never draws on it."""
        owner = self._units[stream.source.owner]
        read: Var = owner._variable(f"{stream.source.name}.returning.{name}")
        values = (exact, getattr(meanwhile, name))
        full, cheap = (Equation(read, value, f"returning {name}", owner.name) for value in values)
        self._write(owner.name, [Shortcut(needed, full, cheap)])
        return read

    def _source(self, arrival: Arrival) -> _Source:
        """Follow the units that pass on what arrives, and the junctions with nothing to mix."""
        passed: dict[Arrival, None] = {}
        while arrival not in self._sources:
            if arrival in passed:
                raise undefined_loop(arrival.end.owner)
            passed[arrival] = None
            material = _unwrapped(arrival)
            if isinstance(material, Arrival):
                arrival = material
            elif isinstance(material, Branch):
                found = _distinct_sources(material.others)
                if not found:
                    raise undefined_loop(arrival.end.owner)
                is_mixed = len(found) > 1
                self._sources[arrival] = (
                    _Source(material.mixture, arrival) if is_mixed else found[0]
                )
            else:
                self._sources[arrival] = _Source(material, arrival)
        self._sources |= dict.fromkeys(passed, self._sources[arrival])
        return self._sources[arrival]

    def _state(self, arrival: Arrival) -> State:
        source, stream = self._source(arrival), arrival.stream
        key = id(source.material), stream.line
        if key not in self._states:
            if stream.line is source.arrival.stream.line and _is_stated(source):
                self._states[key] = Stated(arrival.end.fluid, source.material, stream.P)
            else:
                self._states[key] = self._flashed(source.material, arrival)
        self._carriers.setdefault(self._states[key], {})[arrival] = None
        return self._states[key]

    def write_checks(self, least_flow: Scalar) -> None:
        """Have each state checked against its fluid's assumptions, while some of it flows."""
        written: set[int] = set()
        for state, arrivals in self._carriers.items():
            first = next(iter(arrivals))
            material, fluid = self._source(first).material, first.end.fluid
            ways = (a.stream.flow * (1 if a.end is a.stream.source else -1) for a in arrivals)
            flows = pick(sum(at_least(flow, 0.0) for flow in ways) - least_flow, 1.0, 0.0)
            found = material if isinstance(state, Stated) else state
            # Letting down or mixing what has been checked can go wrong only with some fluids.
            is_needed = found is material or isinstance(material, Carried) or may_surprise(fluid)
            # What was let down into its line, as by a feed, had a state before that too.
            states = {id(material): (material, True), id(found): (found, is_needed)}
            for key, (each, is_needed) in states.items():
                if key in written and each is not found:
                    continue
                written.add(key)
                options = {"in_equilibrium": isinstance(each, Equilibrium), "is_needed": is_needed}
                name = (
                    first.end if each is found else self._source(first).arrival.stream.source
                ).owner
                for phase, share in _phases_of(each):
                    checks = phase_checks(
                        name, fluid, phase, flows * share, is_stream=True, **options
                    )
                    self._write(name, checks)

    def _flashed(self, material: Any, arrival: Arrival) -> State:
        stream, fluid = arrival.stream, arrival.end.fluid
        beta: Scalar = 0.0
        if not (fluid.has_energy and fluid._has_volatility):
            beta = 0.0 if fluid.has_solvent else _earlier(material, "vapor_fraction")
            keeps_T = not isinstance(material, Carried | Mixture) and not self._cools(fluid)
            if keeps_T or not fluid.has_energy:
                return TwoPhases(fluid, material.z, _earlier(material, "T"), stream.P, beta)
        owner = self._units[stream.source.owner]
        part = stream.source.name + (".flash" if arrival.end is stream.source else ".reverse_flash")
        T = owner._variable(f"{part}.T", "K")
        T.on_demand = True
        state = at_temperature(owner, fluid, material.z, T, stream.P, part, beta)
        state.start_from(lambda h, T: h - material.h)
        # As a difference, it cannot be taken to define the enthalpy that the flash starts from.
        balance = state.h - material.h == 0
        self._write(owner.name, [*state.equations(), (f"{part} enthalpy", balance)])
        return state

    def _cools(self, fluid: Medium) -> bool:
        """Whether a fluid that cannot be flashed has an enthalpy that depends on its pressure."""
        if id(fluid) not in self._throttles:
            P, z = Symbol("P"), fluid.vector(map(Symbol, fluid.names))
            probe = TwoPhases(fluid, z, Symbol("T"), P, Symbol("vapor fraction"))
            self._throttles[id(fluid)] = any(leaf is P for leaf in leaves(probe.h))
        return self._throttles[id(fluid)]


def _phases_of(state: object) -> list[tuple[Phase, Scalar]]:
    """With their shares by mole. What is drawn from a vessel has been checked inside it."""
    if isinstance(state, Equilibrium):
        return [(state.liquid, 1 - state.vapor_fraction), (state.vapor, state.vapor_fraction)]
    return [(state, 1.0)] if isinstance(state, Phase) else []


def undefined_loop(name: str) -> ModelError:
    return ModelError(
        f"{name} is in a loop in which nothing holds or mixes the fluid, so nothing says "
        "what flows there. Put a vessel or a ps.Mixer in the loop."
    )


def _unwrapped(arrival: Arrival) -> Any:
    material = arrival.require_offer()
    while isinstance(material, Supplied):
        material = material.material
    return material


def _distinct_sources(arrivals: Iterable[Arrival]) -> list[_Source]:
    """The different materials that can come by these ways; the search ends at the second."""
    pending = list(arrivals)
    seen, found = set(pending), dict[int, _Source]()
    for arrival in pending:
        material = _unwrapped(arrival)
        if isinstance(material, Arrival | Branch):
            further = material.others if isinstance(material, Branch) else [material]
            pending += [other for other in further if other not in seen]
            seen.update(further)
        else:
            found.setdefault(id(material), _Source(material, arrival))
            if len(found) > 1:
                break
    return list(found.values())


def _is_stated(source: _Source) -> bool:
    """Whether the unit that offers a material has given its state at the stream's pressure."""
    material, arrival = source
    if isinstance(material, Carried | Mixture | Either):
        return False
    P = getattr(material, "P", None)
    return P is None or P is arrival.stream.P or arrival.end.sets == "pressure"


def _earlier(material: Any, name: str) -> Any:
    """A property that the fluid has no means to work out again."""
    if isinstance(material, Mixture):
        return material.mean(name)
    return getattr(material.before if isinstance(material, Carried) else material, name)
