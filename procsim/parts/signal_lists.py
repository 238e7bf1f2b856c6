"""A block's field that has a number for each of the signals in one of its lists."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np

from ..flowsheet.fields import Checks, Field, Owner
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError, counted
from ..modeling.expression import Param
from ..modeling.vector import Vector
from .signals import Signal


def listed(keys: object) -> list[Any]:
    """A user's `keys` as a list, whether they are a list of signals, one signal or none."""
    return [] if keys is None else list(keys) if isinstance(keys, list | tuple | Vector) else [keys]


class SignalList(Field[Any]):
    """One `Signal` for each in the option `per`, or just one if that is no list.

    A single value serves for all, and None leaves one at `blank`. With no `blank` the field reads
    as None unless it is given. The items are fields too, with the names that `names` gives.

    `checks` are the keywords of a `Parameter`.
    """

    def __init__(
        self, per: str, default: object = None, blank: float | None = None, **checks: Unpack[Checks]
    ) -> None:
        self._per, self.default, self._blank, self._checks = per, default, blank, checks
        self.__doc__ = self.doc = checks.get("doc", "")

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: object) -> None: ...

    def describe(self) -> tuple[object, str]:
        return float | str | list, f"for each in {self._per}"

    def names(self, unit: Owner) -> list[str]:
        count = len(listed(unit._value(self._per)))
        return [f"{self.name}[{i}]" for i in range(count)] if self._is_list(unit) else [self.name]

    def _is_list(self, unit: Owner) -> bool:
        return isinstance(unit._value(self._per), list | tuple | Vector)

    def create(self, unit: Owner, given: Any) -> Param | Vector | None:
        if given is None and self._blank is None:
            return None
        block, names, what = cast(Unit, unit), self.names(unit), f"{unit.name}.{self.name}"
        several = isinstance(given, list | tuple) or np.ndim(given) > 0
        values = list(given) if several else [given] * len(names)
        if len(values) != len(names) or (self._blank is None and any(v is None for v in values)):
            raise ModelError(
                f"{what} is {given!r}, and {self._per}= has {counted(len(names), 'signal')}. Give "
                "one value for each, in that order, or one for all."
            )
        items = []
        for name, value in zip(names, values):
            field = block._fields[name] = Signal(self._blank, **self._checks)
            field.name = name
            block._arguments.pop(name, None)
            block._arguments.update({} if value is None else {name: value})
            items.append(block._values.setdefault(name, field.create(unit, value)))
        if not self._is_list(unit):
            return items[0]
        return unit._register(Vector([str(i) for i in range(len(items))], items, what))
