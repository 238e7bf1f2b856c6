"""What all tabs of the live page share: the assembled plant, its diagram and its first values."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ..flowsheet.flowsheet import Flowsheet
from ..model import Model
from ..modeling.errors import ProcsimError
from ..modeling.events import Ongoing, Sequence
from ..modeling.expression import TIME, Param
from ..modeling.vector import Vector
from ..results.reading import Units, listed
from ..views.diagram import flow_basis
from ..views.modes import modes
from ..views.readings import reading
from ..views.sheet import Sheet
from .knobs import first_choice, knobs_of

REFRESH = 0.5  # s between a tab's steps
_MOST_TRENDS = 12


class Live:
    """`columns` are the values that each step records: time, variables and parameters."""

    def __init__(self, plant: Model, events: Any = (), units: Any = None) -> None:
        self.plant = plant
        self.events = [
            Ongoing(e.name, *e.stages, stop=e.stop) if isinstance(e, Sequence) else e
            for e in (events if isinstance(events, Iterable) else [events])
        ]
        system = plant._system
        asked = Units(system, units)
        # Whatever is wrong with the plant or its events shows here, before a page is served.
        first = plant.simulate(1e-6, times=[0.0], events=self.events)
        self.knobs = knobs_of(plant, asked)
        self.first_knobs = first_choice(self.knobs, (p for e in self.events for p in self.moved(e)))
        items = [*listed(first._trajectory), *(knob.parameter for knob in self.knobs.values())]
        self.columns = {system.independent: reading(asked, TIME)}
        self.columns |= {item.name: reading(asked, item) for item in items}
        self.place = {name: index for index, name in enumerate(self.columns)}
        self.first_trends = self._telling([item.name for item in first._featured()])
        self.sheet: Sheet | None = None
        self.no_diagram = ""  # why a flowsheet has none
        if isinstance(plant, Flowsheet):
            try:
                self.sheet = Sheet(plant, asked, flow_basis(plant, units))
            except ProcsimError as error:
                self.no_diagram = str(error)
        self.watched = [r.value for r in self.columns.values()]
        self.watched += self.sheet.values if self.sheet else []
        self.first_row = first._trajectory.evaluate(self.watched)[0]
        self.speed = self._pace()
        usual = (_round(self.speed * 10 ** (k / 3)) for k in range(-6, 7))
        self.speeds = sorted({1.0, *usual})

    def moved(self, event: Any) -> list[Param]:
        """The parameters that a timed event sets."""
        if not hasattr(event, "parameter"):
            return []
        item = self.plant._system.find(event.parameter)
        return list(item) if isinstance(item, Vector) else [item]

    def _telling(self, featured: list[str]) -> list[str]:
        """Of the main variables, the single ones first, and then one whole composition."""
        units = getattr(self.plant, "units", {}).values()
        dilute = {unit.name for unit in units if getattr(unit._latest._fluid, "has_solvent", False)}
        names = []
        for name in featured:
            owner, _, component = name.partition(".x[")
            usual = f"{owner}.c[{component}" if owner in dilute else name
            names += [choice for choice in (usual, name) if choice in self.columns][:1]
        single = [name for name in names if "[" not in name][: _MOST_TRENDS // 2]
        stem = next((name.partition("[")[0] + "[" for name in names if "[" in name), None)
        parts = [name for name in names if stem and name.startswith(stem)]
        return (single + parts * (len(single) < 5))[:_MOST_TRENDS]

    def _pace(self) -> float:
        """The model's time for each second, such that its slowest mode takes about ten."""
        try:
            lags = [1 / abs(mode.eigenvalue) for mode in modes(self.plant.assemble()) if mode[0]]
        except ProcsimError:
            lags = []
        pace = max(lags, default=10.0) / 10
        return _round(min(max(pace, 1.0), 100.0) if isinstance(self.plant, Flowsheet) else pace)


def _round(number: float) -> float:
    """The nearest of 1, 2, 5, 10, 20 and so on."""
    decade, third = divmod(round(3 * math.log10(number)), 3)
    return float(f"{(1, 2, 5)[third]}e{decade}")
