"""What all tabs of the live page share: the assembled plant, its diagram and its first values."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter
from collections.abc import Sequence

from ..flowsheet.flowsheet import Flowsheet
from ..flowsheet.unit import Unit
from ..model import Model
from ..modeling.errors import ProcsimError
from ..modeling.events import EventsGiven, Pulse, Ramp, Step
from ..modeling.expression import TIME, Scalar, Value
from ..modeling.typed_units import typed_unit
from ..modeling.vector import Vector
from ..results.reading import Units, UnitsGiven, listed
from ..results.snapshot import Snapshot, SteadyState
from ..views.diagram import flow_basis
from ..views.modes import modes
from ..views.readings import reading
from ..views.sheet import Sheet
from .alarms import watches
from .knobs import first_choice, knobs_of
from .playback import cues_of, playable
from .stations import Stations

REFRESH = 0.5  # s between a tab's steps
_MOST_TRENDS = 12
_MOST_LOOP_TRENDS = 6  # with more controllers, a trend opens when it is asked for
_FAST = 10  # from this speed up, the clock counts minutes


class Live:
    """`columns` are the values that each step records: time, variables and parameters.

    A step also works out the rest of `watched`: the states of the alarms, and the diagram's values.
    """

    def __init__(
        self,
        plant: Model,
        events: EventsGiven = (),
        units: UnitsGiven | None = None,
        description: str | None = None,
        start: SteadyState | str | None = None,
        trends: Sequence[object] = (),
    ) -> None:
        self.plant = plant
        paragraphs = re.split(r"\n\s*\n", (description or "").strip())
        self.description = [" ".join(words.split()) for words in paragraphs if words]
        self.events = playable(events)
        system = plant._system
        # Whatever is wrong with the plant or its events shows here, before a page is served.
        first = plant.simulate(1e-6, times=[0.0], events=self.events, start=start)
        self.has_own_start = start is not None
        self.cues = cues_of(system, self.events)
        self.start = Snapshot(first._trajectory.part([first._trajectory.record(0)]))
        self.speed = self._pace()
        usual = (_round(self.speed * 10 ** (k / 3)) for k in range(-6, 7))
        self.speeds = sorted({1.0, *usual})
        asked = Units.shown(system, units, self._time_unit())
        self.knobs = knobs_of(plant, asked)
        items = [*listed(first._trajectory), *(knob.parameter for knob in self.knobs.values())]
        self.columns = {system.independent: reading(asked, TIME)}
        self.columns |= {item.name: reading(asked, item) for item in items}
        wished = [item for item in _parts(first._items(tuple(trends))) if hasattr(item, "name")]
        self.columns |= {item.name: reading(asked, item) for item in wished}
        self.groups = first._groups(trends)
        self.stations = Stations(plant, asked, self.columns, self.knobs).all
        self.place = {name: index for index, name in enumerate(self.columns)}
        plain = Units(system, units)  # a file stays in SI, but for what was asked
        self.filed = {name: reading(plain, r.value) for name, r in self.columns.items()}
        self._choose_first(
            [item.name for item in first._featured()], [item.name for item in wished]
        )
        self.sheet: Sheet | None = None
        self.no_diagram = ""  # why a flowsheet has none
        if isinstance(plant, Flowsheet):
            try:
                self.sheet = Sheet(plant, asked, flow_basis(plant, units))
            except ProcsimError as error:
                self.no_diagram = str(error)
        self.watches = watches(plant, self.events)
        self.watched = [r.value for r in self.columns.values()]
        self.watched += [watch.holds for watch in self.watches.values()]
        self.watched += self.sheet.values if self.sheet else []
        beginning = first._trajectory.copy()
        beginning.latest = {}
        self.first_row = beginning.evaluate(self.watched)[0]
        self.first_flashes = beginning.latest
        fluids = (unit._latest._fluid for unit in plant.units.values() if isinstance(unit, Unit))
        components = {name for fluid in fluids if fluid for name in fluid.names}
        # A warning that begins with such a name is of the component, and not of its feed.
        self.blamable = [name for name in plant.units if name not in components]

    def _choose_first(self, featured: list[str], wished: list[str]) -> None:
        """What a tab opens with. A faceplate's own signals need no other slider or trend."""
        self.sliders = [name for name, knob in self.knobs.items() if knob.needs is None]
        owned = tuple(f"{station.name}." for station in self.stations)
        free = {name: self.knobs[name] for name in self.sliders if not name.startswith(owned)}
        self.first_knobs = first_choice(free, (p for cue in self.cues for p in cue.parameters))
        for event, (parameter, *others), _, _ in self.cues:
            if isinstance(event, Step | Pulse | Ramp) and parameter.name in free and not others:
                with contextlib.suppress(ProcsimError):  # as a dict of one component would raise
                    free[parameter.name].reach(parameter.read(event.to))
        trended = self.stations if len(self.stations) <= _MOST_LOOP_TRENDS else []
        self.first_loops = [station.name for station in trended]
        shown = {name for station in trended for name in station.columns}
        featured = [name for name in featured if not name.startswith(owned)]
        self.first_trends = [
            name for name in wished or self._telling(featured) if name not in shown
        ]

    def _time_unit(self) -> str | None:
        """That in which most of the script's events were timed, or else one to suit the speed."""
        if (own := self.plant._system.time_unit) is None:
            return None
        times = [getattr(event, key, None) for event in self.events for key in ("at", "lasting")]
        typed = Counter(filter(None, map(typed_unit, times)))
        usual = "min" if own == "s" and self.speed >= _FAST else own
        return typed.most_common(1)[0][0] if typed else usual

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


def _parts(items: list[Value]) -> list[Scalar]:
    return [part for item in items for part in (item if isinstance(item, Vector) else [item])]


def _round(number: float) -> float:
    """The nearest of 1, 2, 5, 10, 20 and so on."""
    decade, third = divmod(round(3 * math.log10(number)), 3)
    return float(f"{(1, 2, 5)[third]}e{decade}")
