"""The process flow diagram of a plant, with the values of a run."""

from __future__ import annotations

from ..equipment.feed import Feed
from ..flowsheet.flowsheet import Flowsheet
from ..model import Model
from ..modeling.errors import ModelError, counted
from ..modeling.expression import TIME
from ..modeling.quantities import Quantity, conversion
from ..results.files import Destination, replacing, suffix_of
from ..results.reading import Units, UnitsGiven
from ..results.run import Run
from ..results.snapshot import Snapshot, SteadyState
from .readings import reading
from .sheet import Sheet

_FLOWS = {"flow": "mol/s", "mass_flow": "kg/s", "volume_flow": "m3/s"}


class Diagram:
    """Shows as a picture in a notebook. `svg` is its text."""

    def __init__(self, svg: str, summary: str) -> None:
        self.svg, self._summary = svg, summary

    def save(self, path: Destination) -> None:
        """Write it as an SVG file."""
        if suffix_of(path) not in (".svg", ""):
            raise ModelError(
                f"A diagram is saved as SVG. Give a name that ends in .svg, not {path}."
            )
        with replacing(path) as draft:
            draft.write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f'<Diagram of {self._summary}: write it with .save("plant.svg")>'


def diagram(
    plant: Flowsheet,
    run: Run | Snapshot | None = None,
    at: Quantity | None = None,
    units: UnitsGiven | None = None,
) -> Diagram:
    """Draw a plant. With a `run` or a steady state, its streams show their flow, T and P.

    `at` is a time of the run, by default the last. `units` is a list such as `["bar", "kg/h"]`;
    a unit of mass or volume flow in it shows the flows on that basis. Whatever it leaves out is
    shown as it was typed.
    """
    if not isinstance(plant, Flowsheet):
        raise ModelError(f"ps.diagram draws a Flowsheet, and got {plant!r}.")
    summary = f"{counted(len(plant.units), 'unit')}"
    if at is not None and not isinstance(run, Run):
        raise ModelError("ps.diagram: at= is a time of a run. Give the run too.")
    if run is None:
        return Diagram(Sheet(plant, None).svg(), summary)
    require_own(plant, run, "ps.diagram")
    state = run if isinstance(run, Snapshot) else run.final if at is None else run.at(at)
    asked = run._units(units) if isinstance(run, Run) else Units.shown(plant._system, units)
    sheet, clock = Sheet(plant, asked, flow_basis(plant, units)), reading(asked, TIME, "at ")
    time, *numbers = state._trajectory.evaluate([TIME, *sheet.values])[0]
    note = "at steady state" if isinstance(state, SteadyState) else clock.text(time)
    return Diagram(sheet.svg(numbers, note), summary)


def flow_basis(plant: Flowsheet, units: UnitsGiven | None) -> str:
    """The kind of flow for which `units` first names a unit, or else that of all the feeds."""
    listed = [units] if isinstance(units, str) else units if isinstance(units, list | tuple) else []
    feeds = (unit for unit in plant._network.units.values() if isinstance(unit, Feed))
    typed = {feed.flow.unit for feed in feeds if feed.given("flow")}
    listed = [*listed, *(typed if len(typed) == 1 else ())]
    kinds = (kind for u in listed for kind, own in _FLOWS.items() if conversion(own, u, "units="))
    return next(kinds, "flow")


def require_own(plant: Model, run: object, what: str) -> None:
    if not isinstance(run, Run | Snapshot):
        raise ModelError(f"{what} takes a run after the plant, and got {run!r}.")
    # Equations are made anew for each model, and a later `add` only appends to them.
    theirs, own = run._trajectory.dae.system.equations, plant._system.equations
    if len(theirs) > len(own) or any(a is not b for a, b in zip(theirs, own)):
        raise ModelError(
            f"{what}: this run is of another model, or was loaded from a file. Simulate this "
            "plant, and give that run."
        )
