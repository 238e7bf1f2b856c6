"""Measurements, and how to simulate the conditions under which they were taken."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..engine.beginning import StartGiven
from ..modeling.errors import ModelError, suggestion
from ..modeling.events import EventsGiven, Profile
from ..modeling.expression import Assignments, Keys, Param, Scalar, Symbol
from ..structure.dae import Dae
from ..tables.columns import for_parameter, in_unit
from ..tables.headers import folded, readings
from ..tables.table import read_with_order

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Experiment:
    """One set of `data`, with its own `parameters`, `initial` values, `events` and `start`.

    `fit` lists parameters and initial values to be estimated for this experiment alone.
    """

    data: object
    _: KW_ONLY
    parameters: Assignments | None = None
    initial: Assignments | None = None
    events: EventsGiven = ()
    start: StartGiven | None = None
    fit: Keys = ()
    name: str | None = None


class Measurements:
    """A table's columns, matched to a model: `outputs` are compared, and `inputs` drive it."""

    def __init__(
        self, dae: Dae, data: object, columns: object, weights: object, hold: bool
    ) -> None:
        (table, is_reversed), system = read_with_order(data), dae.system
        time = in_unit(table, str(table.index.name), system.time_unit)
        self.times, self.rows = np.unique(time, return_inverse=True)
        self.outputs: list[Scalar] = []
        self.inputs: list[Profile] = []
        measured = []
        for column, item in _matched(dae, table, columns).items():
            name, difference = getattr(item, "name", ""), getattr(item, "difference", False)
            if is_input := isinstance(item, Param) and item not in dae.unknowns:
                values = for_parameter(table, column, item)
            else:
                values = in_unit(table, column, system.unit_of(item), name, difference)
            known = ~np.isnan(values)
            if is_input and known.any():
                self.inputs.append(Profile(item, time[known], values[known], hold=hold))
            elif known.any():
                self.outputs.append(item)
                measured.append(values)
        if not self.outputs:
            raise ModelError("The data hold no measurement of any variable. Add a column for one.")
        self.values = np.column_stack(measured)
        self.present = ~np.isnan(self.values)
        self.weights = np.ones(self.values.shape)
        for item, weight in system.pairs({} if weights is None else weights, "weights="):
            if is_reversed and np.ndim(weight):
                if not hasattr(data, "index") or isinstance(data, str):
                    raise ModelError(
                        f"weights= of {item}: the file has its newest row first, so the weights' "
                        "order is in doubt. Pass ps.read_table(file), with weights for its rows."
                    )
                weight = np.asarray(weight)[::-1]
            self._weigh(item, weight)

    def _weigh(self, item: Scalar, weight: object) -> None:
        try:
            numbers = np.broadcast_to(np.asarray(weight, dtype=float), len(self.values))
        except (ValueError, TypeError):
            raise ModelError(
                f"weights= of {item}: give a number from zero up, or one for each of the "
                f"{len(self.values)} rows."
            ) from None
        for index in (at for at, output in enumerate(self.outputs) if output is item):
            own = np.where(self.present[:, index], numbers, 0.0)  # a missing cell needs no weight
            if (wrong := ~(np.isfinite(own) & (own >= 0))).any():
                raise ModelError(
                    f"weights= of {item} is {own[wrong][0]:g} at the time "
                    f"{self.times[self.rows[wrong][0]]:g}. Give a number from zero up."
                )
            self.weights[:, index] = own
            self.present[:, index] = own > 0


def _matched(dae: Dae, table: DataFrame, columns: object) -> dict[str, Scalar]:
    system = dae.system
    if not isinstance(columns, Mapping | None):
        raise ModelError('columns= takes a dict such as {"T1": T, "remarks": None}.')
    chosen = {folded(name): key for name, key in (columns or {}).items()}
    names = [name for name, item in system.named.items() if isinstance(item, Symbol)]
    found: dict[str, Scalar] = {}
    text = table.attrs.get("text columns", {})
    for column in [*table.columns, *text]:
        spellings = [table.attrs.get("headers", {}).get(column, column), column]
        if column not in system.named:  # it may still carry a unit that is not known
            spellings += [bare for bare, rest in readings(column) if not rest.isdigit()]
        named = [folded(spelling) for spelling in spellings if folded(spelling) in chosen]
        if named and chosen[named[0]] is None:
            continue
        alike = [s for s in spellings if s in system.named]
        alike = alike[:1] or [name for name in names if folded(name) in map(folded, spellings)]
        if column in text:
            if named or alike:
                raise ModelError(text[column])
        elif named or len(alike) == 1:
            found[column] = system.find(chosen[named[0]] if named else alike[0])
        else:
            raise ModelError(
                f"The data's column {column!r} matches no one variable or parameter. "
                f"{suggestion(column, names)} Rename it, or give columns={{{column!r}: ...}} with "
                "a variable, or with None to leave it out."
            )
    return found
