"""`Flowsheet`: a `Model` whose equations come from connected units."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from typing import cast

from ..engine.parameters import read_parameters
from ..model import Model
from ..modeling.errors import ProcsimError, collected_warnings
from ..modeling.expression import Assignments, Param, Var
from ..modeling.vector import Vector
from ..structure.dae import building, is_tally
from .assembly import Assembly
from .drawing import Drawing, Drawn
from .fields import Variable, component_key
from .initial import read_initial
from .network import Network
from .site import Site
from .unit import Unit


class Flowsheet(Model):
    """A plant: units, the streams that join them, and their controllers.

    Its `parts` are chains of units joined with `>>`, lone units, subflowsheets and controllers, in
    any order. It offers all that a `Model` does, so further variables and equations can be added to
    it.
    """

    def __init__(self, *parts: Drawn) -> None:
        self._build(parts, None)

    def _build(
        self, parts: tuple[Drawn, ...], initials: dict[str, dict[str, object]] | None
    ) -> None:
        """With `initials`, it is a passing twin, in which some units start in other ways."""
        super().__init__(time_unit="s")
        drawing, site = Drawing(parts), Site[Unit](self._system, initials or {})
        self._parts, self._site, self._copies = parts, site, site.units
        self._drawn.update(drawing.units)
        with building():
            self._network = Network(drawing, site)
            with ExitStack() as stack:
                for name, unit in drawing.units.items():
                    stack.enter_context(unit._standing_for(site.units[name], initials is None))
                Assembly(self._network, site)

    def _initial_values(
        self, initial: Assignments | None, parameters: Assignments | None
    ) -> Assignments | None:
        """A value for a unit's variable means what it would in that unit's own `initial=`.

        So the units' states are taken from the start of a twin that is built in that way.
        """
        if not initial or not isinstance(initial, Mapping):
            return initial
        given: dict[str, dict[str, object]] = {}
        rest = {}
        for key, value in initial.items():
            item = self._system.find(key)
            first = item[0] if isinstance(item, Vector) else item
            unit = self._copies.get(first.owner) if isinstance(first, Var) else None
            if unit and unit.name in self._added:  # the twin is built without it
                unit = None
            local = item.name[len(unit.name) + 1 :] if unit else ""
            if unit and isinstance(unit._fields.get(component_key(local)[0]), Variable):
                given.setdefault(unit.name, {})[local] = value
            else:
                rest[key] = value
        if not given:
            return rest
        dae = self.assemble()
        start = self._twins_start(given, read_parameters(dae, parameters))
        states = [s for s in dae.states if s.base.owner in given and not is_tally(s)]
        holders = {state.base.owner for state in states}
        rest |= {f"{u}.{k}": v for u in given if u not in holders for k, v in given[u].items()}
        return {state: start[state.name] for state in states if state.name in start} | rest

    def _twins_start(
        self, given: dict[str, dict[str, object]], parameters: dict[Param, float]
    ) -> dict[str, float]:
        """The units keep as many of their own conditions as agree with those `given`."""
        typed = {name: read_initial(self._copies[name], own) for name, own in given.items()}
        own = {name: dict(self._copies[name]._typed_initial or {}) for name in given}
        spare = [(name, key) for name in own for key in own[name]]
        for name, key in spare:
            if component_key(key)[0] in typed[name]:
                del own[name][key]
        while True:
            twin = Flowsheet.__new__(Flowsheet)
            try:
                with collected_warnings():
                    twin._build(self._parts, {name: own[name] | given[name] for name in given})
                    named = twin._system.named
                    shared = {p.name: v for p, v in parameters.items() if p.name in named}
                    return twin.simulator(shared).state._carried
            except ProcsimError:
                if not (spare := [(name, key) for name, key in spare if key in own[name]]):
                    raise
                del own[spare[-1][0]][spare[-1][1]]

    @property
    def units(self) -> Mapping[str, Unit]:
        """The units by name."""
        return cast(Mapping[str, Unit], super().units)
