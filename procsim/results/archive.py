"""Keeps a run in a file: a NumPy archive of numbers and one JSON text, which runs no code.

Version 1 holds `meta` (UTF-8 JSON), `table` (a row for each output time and a column for each of
meta's `columns`, after time) and `marks` (the same at the run's ends and round each reset state).
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..modeling.errors import warn
from ..modeling.expression import TIME, Param, Scalar, Symbol
from ..modeling.vector import Vector
from .files import Destination, replacing
from .reading import label, listed
from .trajectory import Memory, Trajectory

FORMAT, VERSION = "procsim run", 1


def save(
    path: Destination,
    trajectory: Trajectory,
    sensitivities: Mapping[str, Callable[[Sequence[Scalar]], np.ndarray]],
    notes: Mapping[str, object],
) -> None:
    """`notes` are the further entries of meta: what is plotted, events, statistics, defaults."""
    dae, system = trajectory.dae, trajectory.dae.system
    waiting = set().union(*(form.waiting for form in trajectory.forms))
    named = [item for item in system.named.values() if isinstance(item, Symbol)]
    inner = [s for s in [*dae.symbols, *dae.parameters] if s not in waiting]
    cells: list[Any] = list(dict.fromkeys([*named, *inner]))
    shown, changed = set(listed(trajectory)), set(trajectory.changed_parameters())
    columns = [
        {
            "name": cell.name,
            "unit": cell.unit,
            "shown_unit": system.shown_unit(cell),
            "named": system.named.get(cell.name) is cell,
            "shown": cell in shown,
            "difference": cell.difference,
            "constant": isinstance(cell, Param) and not (cell in changed or cell in dae.unknowns),
        }
        for cell in cells
    ]
    for cell, entry in zip(cells, columns):
        if isinstance(cell, Param) and cell in changed and np.isfinite(cell.value):
            entry["own"] = cell.value  # by which a later plant can tell that it has been retyped

    def column(value: Scalar) -> int:
        cells.append(value)
        columns.append({"name": "", "unit": None, "named": False, "shown": False, "constant": True})
        return len(cells) - 1

    places = {cell: index for index, cell in enumerate(cells)}

    def place(signal: Scalar | None) -> int | None:
        if signal is None:
            return None
        if signal not in places:
            places[signal] = column(signal)
            columns[-1] |= {"name": label(system, signal), "unit": system.unit_of(signal)}
        return places[signal]

    loops = {
        name: [[*map(place, each)] for each in (s.measured, s.setpoints, s.outputs, [s.band])]
        for name, s in system.loops.items()
    }
    streams = {n: {q: [column(v), u] for q, (v, u) in r.items()} for n, r in system.streams.items()}
    ledger = [[e.row, e.column, column(e.total), e.floor] for e in system.ledger]
    table = [trajectory.evaluate([TIME, *cells])]
    marks = Trajectory(dae, trajectory.marks).evaluate([TIME, *cells])
    table += [slopes(named) for slopes in sensitivities.values()]
    meta = {
        "format": FORMAT,
        "version": VERSION,
        "independent": system.independent,
        "time_unit": system.time_unit,
        "columns": columns,
        "vectors": {
            name: dict(zip(item.names, (part.name for part in item)))
            for name, item in system.named.items()
            if isinstance(item, Vector) and all(part.name in system.named for part in item)
        },
        "streams": streams,
        "ledger": ledger,
        "loops": loops,
        "sensitivities": list(sensitivities),
        **notes,
        "memory": _remembered(trajectory.memory),
    }
    text = np.frombuffer(json.dumps(meta, default=float).encode(), dtype=np.uint8)
    with replacing(path) as draft, open(draft, "wb") as file:
        np.savez_compressed(file, meta=text, table=np.hstack(table), marks=marks)


def _remembered(memory: Memory | None) -> dict[str, object] | None:
    if memory is None:
        return None
    states = {}
    for name, state in memory.states.items():
        try:
            kept = json.loads(json.dumps(state)) == state
        except (TypeError, ValueError):
            kept = False
        if not kept:
            warn(
                f"{name}: its memory holds more than numbers, text, lists "
                "and dicts, and is not saved."
            )
        states[name] = state if kept else {}
    delays = {name: [history.stored(), lag] for name, (history, lag) in memory.delays.items()}
    timing = {"time": memory.time, "due_at": memory.due_at, "stages": memory.stages}
    return {**timing, "delays": delays, "states": states}
