"""Keeps a run in a file: a NumPy archive of numbers and one JSON text, which runs no code.

Version 1 holds `meta` (UTF-8 JSON), `table` (a row for each output time and a column for each of
meta's `columns`, after time) and `marks` (the same at the run's ends and round each reset state).
"""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from ..modeling.calculus import leaves, substitute
from ..modeling.errors import ModelError, ProcsimError, warn
from ..modeling.expression import TIME, Equation, Expr, Param, Symbol, Var
from ..modeling.system import Entry, System
from ..modeling.vector import Vector
from ..structure.dae import Dae
from .files import replacing
from .history import History
from .reading import listed
from .run import Run
from .trajectory import Memory, Trajectory

_FORMAT, _VERSION = "procsim run", 1


def save(run: Run, path: str | os.PathLike[str]) -> None:
    trajectory = run._trajectory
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
            "named": system.named.get(cell.name) is cell,
            "shown": cell in shown,
            "difference": cell.difference,
            "constant": isinstance(cell, Param) and not (cell in changed or cell in dae.unknowns),
        }
        for cell in cells
    ]

    def column(value: Any) -> int:
        cells.append(value)
        columns.append({"name": "", "unit": None, "named": False, "shown": False, "constant": True})
        return len(cells) - 1

    streams = {n: {q: [column(v), u] for q, (v, u) in r.items()} for n, r in system.streams.items()}
    ledger = [[e.row, e.column, column(e.total), e.floor] for e in system.ledger]
    table = [trajectory.evaluate([TIME, *cells])]
    marks = Trajectory(dae, trajectory.marks).evaluate([TIME, *cells])
    table += [slopes(named) for slopes in run._sensitivities.values()]
    meta = {
        "format": _FORMAT,
        "version": _VERSION,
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
        "sensitivities": list(run._sensitivities),
        "featured": [item.name for item in run._featured() if isinstance(item, Symbol)],
        "events": run._log,
        "stats": run.stats,
        "memory": _remembered(trajectory.memory),
    }
    text = np.frombuffer(json.dumps(meta, default=float).encode(), dtype=np.uint8)
    with replacing(path) as draft, open(draft, "wb") as file:
        np.savez_compressed(file, meta=text, table=np.hstack(table), marks=marks)


def _remembered(memory: Memory | None) -> Any:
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
    delays = {name: [vars(history), lag] for name, (history, lag) in memory.delays.items()}
    return {"time": memory.time, "delays": delays, "due_at": memory.due_at, "states": states}


class _Stored(System):
    """The names of a saved run. A model's own variable finds the column of its name."""

    def find(self, key: Any) -> Any:
        if isinstance(key, Vector):
            return Vector(key.names, map(self.find, key), key.name)
        if not isinstance(key, Expr):
            return super().find(key)
        symbols = [leaf for leaf in leaves(key) if isinstance(leaf, Symbol) and leaf is not TIME]
        return substitute(key, {symbol: self.find(symbol.name) for symbol in symbols})


def load(path: str | os.PathLike[str]) -> Run:
    """A run that `run.save` wrote. It can be read, plotted and given as `start=`."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            meta = json.loads(archive["meta"].tobytes())
            if meta["format"] != _FORMAT:
                raise ValueError(path)
            if meta["version"] > _VERSION:
                raise ModelError(
                    f"{path} is in format {meta['version']}, newer than the {_VERSION} that this "
                    "procsim reads. Upgrade procsim."
                )
            return _restored(meta, archive["table"], archive["marks"])
    except ProcsimError as error:
        raise ModelError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise ModelError(f"Could not read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, LookupError, TypeError, OSError, EOFError, zipfile.BadZipFile, zlib.error):
        raise ModelError(
            f"{path} is not a whole saved run: it is truncated, damaged or another kind of file. "
            "Save it again with run.save()."
        ) from None


def _restored(meta: dict[str, Any], table: np.ndarray, marks: np.ndarray) -> Run:
    """Every column becomes a parameter of a model that has nothing to solve."""
    system, cells = _Stored(meta["independent"], meta["time_unit"]), []
    for index, column in enumerate(meta["columns"], 1):
        # A value that differs from its parameter's own is carried into a later run.
        value = float(table[0, index]) if column["constant"] else np.nan
        cells.append(Param(column["name"], value, column["unit"]))
        cells[-1].shown, cells[-1].quiet = column["shown"], not column["shown"]
        cells[-1].difference = column.get("difference", False)
        system.declare(cells[-1], hidden=not column["named"])
    for name, parts in meta["vectors"].items():
        system.named[name] = Vector(list(parts), [system.named[p] for p in parts.values()], name)
    for name, rows in meta["streams"].items():
        system.streams[name] = {key: (cells[index], unit) for key, (index, unit) in rows.items()}
    system.ledger = [
        Entry(row, column, cells[i], floor) for row, column, i, floor in meta["ledger"]
    ]
    nothing = Var("")
    system.declare(nothing, hidden=True)
    system.equations.append(Equation(nothing, 0.0))
    dae = Dae(system)
    form, width = dae.form(()), len(cells) + 1
    if marks.shape[1] != width or table.shape[1] < width:
        raise ValueError(width)
    trajectory = Trajectory(dae)
    trajectory.extend(form, table[:, :width])
    trajectory.marks = [(form, row) for row in marks]
    if memory := meta["memory"]:
        delays = {name: (History(**past), lag) for name, (past, lag) in memory["delays"].items()}
        trajectory.memory = Memory(memory["time"], delays, memory["due_at"], memory["states"])
    run = Run(trajectory, [(time, what) for time, what in meta["events"]], meta["stats"], _refuse)
    run._usual = [system.named[name] for name in meta["featured"] if name in system.named]
    named = [cell for cell, column in zip(cells, meta["columns"]) if column["named"]]
    blocks = np.split(table[:, width:], len(meta["sensitivities"]) or 1, axis=1)
    for name, block in zip(meta["sensitivities"], blocks):
        run._sensitivities[name] = _Slopes(dict(zip(named, block.T)))
    return run


class _Slopes:
    def __init__(self, columns: dict[Any, np.ndarray]) -> None:
        self._columns = columns

    def __call__(self, values: list[Any]) -> np.ndarray:
        if not all(value in self._columns for value in values):
            raise ModelError(
                "A loaded run has the sensitivities of its variables, not of expressions."
            )
        return np.column_stack([self._columns[value] for value in values])


def _refuse(t: float) -> Trajectory:
    raise ModelError(f"A loaded run holds its output times alone, and {t:g} is not among run.t.")
