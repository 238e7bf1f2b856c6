"""For a unit's `check_arguments`: which arguments go together, and what stands for one left out."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..flowsheet.fields import SUM_TOLERANCE, Field, Owner, Parameter
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError, listing
from ..modeling.quantities import Quantities, Quantity, to_unit
from ..modeling.vector import Vector


def one_of(unit: Unit, *names: str, needed: bool = True) -> None:
    """Refuse two of the arguments with these `names`, or, if one is `needed`, none."""
    given = [name for name in names if unit.given(name)]
    if len(given) > 1 or (needed and not given):
        choices = " or ".join(f"{name}=" for name in given or names)
        raise ModelError(f"{unit.name}: give {choices}{', not both' if given else ''}.")


def together(unit: Unit, *names: str) -> None:
    """Refuse some of the arguments with these `names` without the rest."""
    given = [name for name in names if unit.given(name)]
    if missing := given and [name for name in names if name not in given]:
        raise ModelError(f"{unit.name}: {given[0]}= needs {missing[0]}= beside it.")


def fill_in(unit: Unit, name: str, value: object) -> None:
    """Act as if this argument had been given this `value`, unless it was."""
    unit._arguments.setdefault(name, value)


def forget(unit: Unit, name: str, if_zero_in: str) -> None:
    """Act as if this argument had not been given, if it is zero in the unit `if_zero_in`."""
    if unit.given(name) and not to_unit(unit._arguments[name], if_zero_in, f"{unit.name}.{name}"):
        del unit._arguments[name]


class Shares(Field[Vector]):
    """Fractions of a whole: a list that sums to 1, or the first of two alone.

    It reads as a parameter for each but the last, which takes the rest; or as None if not given.
    The list may have up to `most`.
    """

    def __init__(self, most: int | None = None, *, doc: str = "") -> None:
        self.__doc__ = self.doc = doc
        self._most = most

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Quantity | Quantities | None) -> None: ...

    def describe(self) -> tuple[object, str]:
        return float | list, "" if self._most is None else f"up to {self._most:,} values"

    def create(self, unit: Owner, given: Any) -> Vector | None:
        if given is None:
            return None
        name, shares = f"{unit.name}.{self.name}", []
        several = isinstance(given, list | tuple | range) or bool(np.ndim(given))
        if several and self._most is not None and len(given) > self._most:
            raise ModelError(
                f"{name} has {len(given):,} values, and the limit is {self._most:,}. Give fewer."
            )
        for index, value in enumerate(given if several else [given]):
            field: Parameter = Parameter("", at_least=0, at_most=1)
            field.name = f"{self.name}[{index}]"
            shares.append(field.create(unit, to_unit(value, "", name)))
        total = math.fsum(share.value for share in shares)
        if several and (len(shares) < 2 or abs(total - 1) > SUM_TOLERANCE):
            raise ModelError(
                f"{name}: {listing(f'{share.value:g}' for share in shares)} sum to {total:.6g}. "
                "Give one fraction for each outlet, and make them sum to 1."
            )
        shares = shares[:-1] if several else shares
        return unit._register(Vector([str(index) for index in range(len(shares))], shares, name))
