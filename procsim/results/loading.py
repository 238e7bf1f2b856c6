"""Opens a run that was saved. `archive.py` describes the format."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..modeling.calculus import leaves, substitute
from ..modeling.errors import ModelError, ProcsimError
from ..modeling.expression import TIME, Equation, Expr, Param, Scalar, Symbol, Var
from ..modeling.system import Entry, Signals, System
from ..modeling.vector import Vector
from ..structure.dae import Dae
from .archive import FORMAT, VERSION
from .history import History
from .run import Run
from .trajectory import Entered, Memory, Trajectory


class _Stored(System):
    """The names of a saved run. A model's own variable finds the column of its name."""

    def find(self, key: object) -> Any:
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
            if meta["format"] != FORMAT:
                raise ValueError(path)
            if meta["version"] > VERSION:
                raise ModelError(
                    f"{path} is in format {meta['version']}, newer than the {VERSION} that this "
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
        value = float(table[0, index]) if column["constant"] else column.get("own", np.nan)
        cells.append(Param(column["name"], value, column["unit"]))
        cells[-1].shown, cells[-1].quiet = column["shown"], not column["shown"]
        cells[-1].difference = column.get("difference", False)
        cells[-1].typed_unit = column.get("shown_unit")
        system.declare(cells[-1], hidden=not column["named"])
    for name, parts in meta["vectors"].items():
        system.named[name] = Vector(list(parts), [system.named[p] for p in parts.values()], name)
    for name, rows in meta["streams"].items():
        system.streams[name] = {key: (cells[index], unit) for key, (index, unit) in rows.items()}
    for name, places in meta.get("loops", {}).items():
        signals: list[list[Any]] = [[None if i is None else cells[i] for i in s] for s in places]
        system.loops[name] = Signals(signals[0], signals[1], signals[2], *signals[3])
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
        delays = {
            name: (History.restored(past), lag) for name, (past, lag) in memory["delays"].items()
        }
        trajectory.memory = Memory(memory["time"], delays, memory["due_at"], memory["states"])
        for name, stages in memory.get("stages", {}).items():
            trajectory.memory.stages[name] = tuple(Entered(*stage) for stage in stages)
    log = [(time, what) for time, what in meta["events"]]
    defaults = {name: (value, unit) for name, (value, unit) in meta.get("defaults", {}).items()}
    run = Run(trajectory, log, meta["stats"], None, defaults, meta.get("typed_time"))
    run._usual = [system.named[name] for name in meta["featured"] if name in system.named]
    named = [cell for cell, column in zip(cells, meta["columns"]) if column["named"]]
    blocks = np.split(table[:, width:], len(meta["sensitivities"]) or 1, axis=1)
    for name, block in zip(meta["sensitivities"], blocks):
        run._sensitivities[name] = _Slopes(dict(zip(named, block.T)))
    return run


class _Slopes:
    def __init__(self, columns: dict[Scalar, np.ndarray]) -> None:
        self._columns = columns

    def __call__(self, values: Sequence[Scalar]) -> np.ndarray:
        if not all(value in self._columns for value in values):
            raise ModelError(
                "A loaded run has the sensitivities of its variables, not of expressions."
            )
        return np.column_stack([self._columns[value] for value in values])
