"""Reads a unit's `initial=`, and turns it into conditions on the start."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..modeling.errors import ModelError, suggestion
from ..modeling.expression import Equation, Param, Var
from ..modeling.quantities import with_unit
from ..modeling.vector import Vector
from .fields import Parameter, Variable, component_key

if TYPE_CHECKING:
    from .unit import Unit


def read_initial(unit: Unit, typed: Any) -> dict[str, Any]:
    """Checked numbers by field; a per-component field has a dict of the components given."""
    if not isinstance(typed, Mapping | None):
        raise ModelError(f'{unit.name}: initial= is {typed!r}. Give a dict such as {{"T": 300}}.')
    found: dict[str, Any] = {}
    for key, value in (typed or {}).items():
        name, component = component_key(str(key))
        field, what = unit._fields.get(name), f"{unit.name}, initial {name}"
        if not isinstance(field, Variable | Parameter) or unit._values[name] is None:
            variables = [key for key, field in unit._fields.items() if isinstance(field, Variable)]
            raise ModelError(
                f"{unit.name}: initial= names {key!r}, which is none of its variables. "
                + suggestion(name, variables)
            )
        if field.per_component:
            given = field.read_each(unit, {component: value} if component else value, what)
            found[name] = found.get(name, {}) | given
            continue
        number, item = field.read(unit, value, what), unit._values[name]
        if not isinstance(item, Param):
            found[name] = number
        elif abs(number - item.value) > 1e-9 * abs(number):
            raise ModelError(
                f"{what} is {with_unit(number, item.unit)}, but {name}= holds it at "
                f"{with_unit(item.value, item.unit)}. Remove one; to change it, use an event."
            )
    for name, given in found.items():
        field = unit._fields[name]
        if isinstance(field, Variable) and field.fractions:
            found[name] = _completed(unit, field, given)
    return found


def _completed(unit: Unit, field: Variable, given: dict[str, float]) -> dict[str, float]:
    """Fractions that sum to 1 leave nothing for the components that were not named."""
    names, total = unit.fluid.names, sum(given.values())
    if len(given) < len(names) and total < 1 - 1e-9:
        return given
    field.check_sum(unit, [total], f"{unit.name}, initial {field.name}")
    return {n: given.get(n, 0.0) / (1.0 if unit.fluid.has_solvent else total) for n in names}


def nominal_fractions(unit: Unit) -> list[float]:
    """Those of the nearest feed upstream; with none, equal parts, or a pure solvent."""
    count = len(unit.fluid.names)
    nominal = unit._nominal()
    return nominal.z if nominal else [0.0 if unit.fluid.has_solvent else 1 / count] * count


def filled(unit: Unit, name: str) -> list[float]:
    """A per-component initial value. What fractions leave over is shared as in the feed."""
    given, names = unit.initial[name], unit.fluid.names
    field: Any = unit._fields[name]
    if not field.fractions or unit.fluid.has_solvent:
        return [given.get(component, 0.0) for component in names]
    shares = {n: z + 1e-12 for n, z in zip(names, nominal_fractions(unit)) if n not in given}
    rest = (1 - sum(given.values())) / (sum(shares.values()) or 1.0)
    return [given[n] if n in given else rest * shares[n] for n in names]


def independent(unit: Unit, fractions: Vector, values: list[float]) -> list[tuple[Var, float]]:
    """All but the largest of a set of fractions, for their sum already says what that is."""
    pairs = list(zip(fractions, values))
    if not unit.fluid.has_solvent:
        del pairs[values.index(max(values))]
    return pairs


def conditions(unit: Unit) -> Iterator[tuple[str, Equation]]:
    """The user's conditions, as "firm" or as "check", then as "soft" all the defaults."""
    soft: list[tuple[Any, Any]] = []
    only_checked = set(unit._checked_only())
    for name, given in unit.initial.items():
        if name in unit._spread_initial:
            continue
        item, field = unit._values[name], unit._fields[name]
        pairs = [(item, given)]
        if isinstance(item, Vector):
            values, is_fraction = filled(unit, name), getattr(field, "fractions", False)
            pairs = [(item[component], value) for component, value in given.items()]
            rest = [i for i, component in enumerate(item.names) if component not in given]
            rest.sort(key=nominal_fractions(unit).__getitem__)
            if is_fraction and not rest:
                pairs = independent(unit, item, values)
            elif is_fraction and not unit.fluid.has_solvent:
                rest.pop()
            soft += [(item[index], values[index]) for index in rest]
        for variable, value in pairs:
            yield "check" if name in only_checked else "firm", _condition(unit, variable, value)
    own: list[tuple[Any, Any]] = []
    for item, value in unit.defaults():
        own += zip(item, value) if isinstance(item, Vector) else [(item, value)]
    # A temperature comes first, or the pattern might let a volume stand in for it.
    first = own[:1] if own and own[0][0].unit == "K" else []
    for variable, value in [*first, *soft, *own[len(first) :]]:
        if isinstance(variable, Var):
            yield "soft", _condition(unit, variable, value)


def _condition(unit: Unit, variable: Var, value: Any) -> Equation:
    value = value if hasattr(value, "op") else float(value)
    return Equation(variable, value, f"initial {variable.name}", unit.name)
