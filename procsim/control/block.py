"""What controllers and instruments share: a signal that they read, and a parameter they drive."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Option, Parameter
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError, UnknownName, suggestion
from ..modeling.expression import Expr, Param, Value
from ..modeling.quantities import in_si, to_unit
from ..modeling.vector import Vector


class Signal(Parameter):
    """A number in the unit of what is measured or driven, which is known once those are found."""

    def __init__(self, default: Any = None, **checks: Any) -> None:
        super().__init__(None, default, jumps=True, **checks)


class Block(Unit):
    """`measure` is a variable, an expression, another block, or a name such as "drum.level"."""

    measure = Option()

    def _create(self, per_component: bool) -> None:
        super()._create(per_component)
        self._attached_to: Any = None

    def _read_unitless(self, field: str, typed: Any, what: str) -> float:
        return in_si(typed, what)

    def _find(self, key: Any, field: str) -> Any:
        units = self._assembly.units
        if isinstance(key, str):
            owner, _, name = key.partition("[")[0].rpartition(".")
            try:
                if owner not in units:
                    key = self._assembly.system.find(key)
                else:
                    item = getattr(units[owner], name)
                    key = item[key.partition("[")[2][:-1]] if "[" in key else item
            except (UnknownName, AttributeError) as error:
                raise ModelError(f"{self.name}.{field}: {error}") from None
        if isinstance(key, Block) and "output" in key._fields:
            key = key.output
        if isinstance(source := units.get(getattr(key, "owner", "")), Block):
            source._attach_once(self._assembly)
        if isinstance(key, Vector):
            raise ModelError(
                f"{self.name}.{field}: {key.name} has a value for each component. Name one. "
                + suggestion("", (f"{key.name}[{name}]" for name in key.names))
            )
        return key

    def _measured(self, key: Any) -> Value:
        found = self._find(key, "measure")
        return found if isinstance(found, Expr) else to_unit(found, None, f"{self.name}.measure")

    def _driven(self, key: Any) -> Param:
        found = self._find(key, "drive")
        if not isinstance(found, Param):
            raise ModelError(
                f"{self.name}.drive is {found}, which is no parameter. Drive an argument that its "
                "unit was given, such as a valve's opening or a feed's flow."
            )
        return found

    def _attach_once(self, assembly: Any) -> None:
        if self._attached_to is not assembly:
            self._attached_to = self._assembly = assembly
            self._attach()

    def _attach(self) -> None:
        """Find the signals, and give this block's own numbers their units."""

    def _in_unit_of(self, name: str, like: Any, default: Any = None, **checks: Any) -> None:
        item, (unit, is_difference) = self._values[name], _unit_of(like)
        if item is None:
            return
        checks = {**getattr(self._fields[name], "checks", {}), **checks}
        checks["difference"] = item.difference = is_difference or checks.get("difference", False)
        item.unit = unit
        if isinstance(item, Param):
            if unit is not None:
                field = Parameter(unit, **checks)
                item.read = lambda typed: field.read(self, typed, item.name)
            typed = self._arguments.get(name)
            item.value = (
                item.read(typed)
                if typed is not None
                else item.value
                if default is None
                else default
            )
        elif getattr(like, "scale", None):
            item.scale = like.scale

    def _hidden(self, name: str, value: float) -> Param:
        """Discrete state: a parameter that this block's own events set."""
        if name not in self._extra:
            self._extra[name] = Param(f"{self.name}.{name}", value, None, self.name)
        state = self._in_use[name] = self._extra[name]
        state.value, state.jumps, state.quiet = value, True, True
        return state

    def _driving(self, target: Param | None) -> Iterator[tuple[str, Any]]:
        if target is not None:
            self._assembly.drive(self, target)
            yield "drive", target == self.output


def _unit_of(signal: Any) -> tuple[str | None, bool]:
    """Its unit, if that can be told, and whether it is a difference, as tank.T − feed.T is."""
    if getattr(signal, "op", "") == "sub":
        first, second = (getattr(operand, "unit", None) for operand in signal.args)
        return first if first == second else None, True
    return getattr(signal, "unit", None), getattr(signal, "difference", False)
