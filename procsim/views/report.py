"""One HTML file that tells of a plant and a run, and needs nothing else to be read."""

from __future__ import annotations

import base64
import io
import math
import os
from collections.abc import Iterator
from html import escape
from pathlib import Path

from ..flowsheet.flowsheet import Flowsheet
from ..model import Model
from ..modeling.errors import ModelError, counted
from ..modeling.expression import TIME
from ..modeling.quantities import Quantity, in_si
from ..results.files import Destination, name_of, replacing
from ..results.reading import Units, UnitsGiven, heading
from ..results.run import Run
from ..results.trends import Plot
from .diagram import diagram, require_own
from .document import STYLE, Paragraph, Table
from .equations import equations
from .explanation import explain
from .readings import Reading, pretty, reading

_MOST_ROWS, _MOST_COLUMNS = 500, 5
_UNBOUNDED = 1e299  # stands for a limit that is not set
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>{style}<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 68em; margin: 2em auto;
  padding: 0 1em; }}
h2 {{ border-bottom: 1px solid #ccc; margin-top: 1.8em; break-after: avoid; }}
nav a {{ margin-right: 1em; color: #14508c; }}
img, svg {{ max-width: 100%; height: auto; }}
@media screen {{ .diagram {{ margin: 0 min(0px, 50% - 48vw); text-align: center; }} }}
tr {{ break-inside: avoid; }}
@media print {{ nav, details {{ display: none; }} }}
</style></head>
<body class="procsim"><h1>{title}</h1>
{summary}
<nav>{links}</nav>
{sections}
</body></html>
"""


def report(
    plant: Model,
    run: Run,
    path: Destination,
    *,
    title: str | None = None,
    variables: object = None,
    units: UnitsGiven | None = None,
    at: Quantity | None = None,
) -> Destination:
    """Write the diagram, plots, events, balances, parameters and equations to one HTML file.

    The plot is of `variables`, or else the last one of the `run`, or else of the main variables.
    The `title` is by default the file's name. `units` applies wherever it fits, and `at` is the
    time of the diagram and the stream table, by default the end.
    """
    if not isinstance(plant, Model) or not isinstance(run, Run):
        raise ModelError(
            'ps.report takes a plant, its run and a path: (plant, run, "report.html").'
        )
    require_own(plant, run, "ps.report")
    asked = run._units(units)
    clock, stats = reading(asked, TIME), run.stats
    sections = {
        **dict(_of_the_plant(plant, run, at, units)),
        "Plots": _plot(run, variables, units),
        "Events": _events(run, clock),
        **dict(_balances(run)),
        "Parameters": _parameters(run, asked),
        "Equations": equations(plant)._body(),
        "Structure": explain(run._trajectory.dae)._body(),
    }
    summary = (
        f"A run from {clock.text(run.t[0])} to {clock.text(run.t[-1])}, in "
        f"{counted(stats['steps'], 'step')}, with {counted(len(run._log), 'event')}."
    )
    page = _PAGE.format(
        title=escape(str(title or Path(name_of(path)).stem)),
        style=STYLE,
        summary=Paragraph(summary).html(),
        links="".join(f'<a href="#{name}">{name}</a> ' for name in sections),
        sections="\n".join(f'<h2 id="{k}">{k}</h2>\n{body}' for k, body in sections.items()),
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return Path(path) if isinstance(path, str | os.PathLike) else path


def _of_the_plant(
    plant: Model, run: Run, at: Quantity | None, units: UnitsGiven | None
) -> Iterator[tuple[str, str]]:
    if not isinstance(plant, Flowsheet):
        return
    state = run.final if at is None else run.at(at)
    yield "Diagram", f'<div class="diagram">{diagram(plant, run, at=at, units=units).svg}</div>'
    system, asked = plant._system, run._units(units)
    cells = [
        (name, quantity, reading(asked, value, own=unit))
        for name, rows in system.streams.items()
        for quantity, (value, unit) in rows.items()
    ]
    numbers = state._trajectory.evaluate([r.value for _, _, r in cells])[0]
    table: dict[str, dict[str, float]] = {}
    for (name, quantity, r), number in zip(cells, numbers):
        row = table.setdefault(heading(quantity, pretty(r.unit)), {})
        row[name] = float(r.shown(number))
    names, parts = list(system.streams), []
    each = math.ceil(len(names) / math.ceil(len(names) / _MOST_COLUMNS)) if names else 1
    for first in range(0, len(names), each):
        some = names[first : first + each]
        rows = [
            [k, *(row.get(n, "") for n in some)] for k, row in table.items() if row.keys() & some
        ]
        parts.append(Table(["", *some], rows).html())
    if parts:
        yield "Streams", "\n".join(parts)


def _plot(run: Run, variables: object, units: UnitsGiven | None) -> str:
    import matplotlib.pyplot as plt

    figure = run._figure if variables is None and units is None else None
    own = figure is None
    if figure is None:
        plot = run._plotted if variables is None else Plot(run._items((variables,)))
        plot = plot if plot.items else Plot(run._featured())
        figure = plot.draw(run._trajectory, run._log, run._units(units), is_strict=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None})
    if own:
        plt.close(figure)
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="trends against time" src="data:image/svg+xml;base64,{data}">'


def _table(header: list[str], rows: list[list[object]], nothing: str) -> str:
    if not rows:
        return Paragraph(nothing).html()
    rest = Paragraph(f"There are {len(rows) - _MOST_ROWS:,} more.").html()
    return Table(header, rows[:_MOST_ROWS]).html() + rest * (len(rows) > _MOST_ROWS)


def _events(run: Run, clock: Reading) -> str:
    rows = [[clock.shown(time), what] for time, what in run._log]
    return _table([heading("time", clock.unit), "what"], rows, "There were none.")


def _balances(run: Run) -> Iterator[tuple[str, str]]:
    if run._system.ledger:
        table = run.balance()
        rows = [
            [heading(name, "J" if name == "energy" else "mol"), *amounts, float(f"{error:.1e}")]
            for name, (*amounts, error) in zip(table.index, table.to_numpy().tolist())
        ]
        yield "Balances", Table(["", *table.columns[:-1], "relative error"], rows).html()


def _parameters(run: Run, asked: Units) -> str:
    trajectory = run._trajectory
    given = [p for p in trajectory.dae.parameters if not p.quiet]
    first, last = trajectory.part(trajectory.marks).evaluate(given)[[0, -1]].tolist()
    rows = []
    for parameter, before, after in zip(given, first, last):
        if abs(before) < _UNBOUNDED and not parameter.name.endswith(".manual_output"):
            r = reading(asked, parameter)
            if r.unit is None and (typed := parameter.typed_unit):  # such as a gain, kept in SI
                zero, one = (in_si(f"{number} {typed}", parameter.name) for number in (0, 1))
                r = Reading(parameter, "", typed, 1 / (one - zero), -zero / (one - zero))
            end = r.shown(after) if after != before else ""
            rows.append([parameter.name, r.shown(before), end, pretty(r.unit)])
    return _table(
        ["name", "at the start", "at the end, if changed", "unit"], rows, "There are none."
    )
