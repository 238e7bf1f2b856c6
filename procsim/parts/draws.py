"""A field for flows that are drawn from a column's trays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..flowsheet.fields import Field, Owner, Parameter
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.expression import Param
from ..modeling.quantities import Quantity


class Draws(Field[dict[int, Param]]):
    """A dict of molar flows by tray. It reads as a parameter for each."""

    def __init__(self, *, doc: str = "") -> None:
        self.__doc__ = self.doc = doc

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Mapping[int, Quantity] | None) -> None: ...

    def describe(self) -> tuple[object, str]:
        return dict, "mol/s by tray"

    def create(self, unit: Owner, given: object) -> dict[int, Param]:
        assert isinstance(unit, Unit)
        if not isinstance(given, Mapping | None):
            raise ModelError(
                f"{unit.name}.{self.name} is {given!r}. Give a flow for each tray: {{5: 1.5}}."
            )
        found = {}
        for tray, flow in (given or {}).items():
            field: Parameter = Parameter("mol/s", 0.0, at_least=0)
            field.name = f"{self.name}[{tray}]"
            found[tray] = unit._extra[field.name] = field.create(unit, flow)
        return found
