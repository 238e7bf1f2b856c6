"""Reads a unit's `initial=`, and turns it into conditions on the start."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple, Protocol

from ..modeling.errors import ModelError, suggestion
from ..modeling.evaluation import as_built
from ..modeling.expression import Equation, Expr, Param, Scalar, Var
from ..modeling.quantities import with_unit
from ..modeling.vector import Vector
from .fields import Field, Number, Owner, Variable, component_key, symbols_of
from .stream import Nominal

# A "firm" condition is met, a "soft" one yields to any other, and a "check" is only verified.
Kind = Literal["firm", "soft", "check"]
_TRACE = 1e-12  # gives a component that the feed lacks a share, if nothing else can have it


class Provisional(NamedTuple):
    """A default `value` that applies only while the derived parameter `applies` is not zero."""

    value: Scalar
    applies: Param


class Starter(Owner, Protocol):
    _fields: dict[str, Field[object]]
    # Keys of `initial` that are not firm: a "check", or "soft" where `defaults` applies them.
    _initial_kinds: dict[str, Kind]

    @property
    def initial(self) -> dict[str, Any]: ...
    @property
    def _nominal(self) -> Nominal | None: ...
    def defaults(self) -> Iterable[tuple[Any, Any]]: ...


def read_initial(unit: Starter, typed: object) -> dict[str, Any]:
    """Checked numbers by field; a per-component field has a dict of the components given."""
    if not isinstance(typed, Mapping | None):
        raise ModelError(f'{unit.name}: initial= is {typed!r}. Give a dict such as {{"T": 300}}.')
    found: dict[str, Any] = {}
    for key, value in (typed or {}).items():
        name, component = component_key(str(key))
        field, what = unit._fields.get(name), f"{unit.name}, initial {name}"
        if not isinstance(field, Number) or unit._value(name) is None:
            variables = [key for key, field in unit._fields.items() if isinstance(field, Variable)]
            raise ModelError(
                f"{unit.name}: initial= names {key!r}, which is none of its variables. "
                + suggestion(name, variables)
            )
        if field.per_component:
            given = field.read_each(unit, {component: value} if component else value, what)
            found[name] = found.get(name, {}) | given
            continue
        number, item = field.read(unit, value, what), unit._value(name)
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


def note_units(unit: Starter, typed: Mapping[str, object] | None) -> None:
    """Remember the units in which a checked `initial=` was typed."""
    for key, value in (typed or {}).items():
        name, component = component_key(str(key))
        field, item = unit._fields[name], unit._value(name)
        if isinstance(field, Number) and not isinstance(symbols_of(item)[0], Param):
            field.note_unit(unit, item, {component: value} if component else value)


def _completed(unit: Starter, field: Variable[Vector], given: dict[str, float]) -> dict[str, float]:
    """Fractions that sum to 1 leave nothing for the components that were not named."""
    names, total = unit.fluid.names, sum(given.values())
    if len(given) < len(names) and total < 1 - 1e-9:
        return given
    field.check_sum(unit, [total], f"{unit.name}, initial {field.name}")
    return {n: given.get(n, 0.0) / (1.0 if unit.fluid.has_solvent else total) for n in names}


def nominal_fractions(unit: Starter) -> Vector:
    """Those of the nearest feed upstream; with none, equal parts, or a pure solvent."""
    fluid, nominal = unit.fluid, unit._nominal
    even = 0.0 if fluid.has_solvent else 1 / len(fluid.names)
    return nominal.z if nominal else fluid.vector(even for _ in fluid.names)


def filled(unit: Starter, name: str) -> Vector:
    """A per-component initial value. What fractions leave over is shared as in the feed."""
    given, fluid = unit.initial[name], unit.fluid
    if not getattr(unit._fields[name], "fractions", False) or fluid.has_solvent:
        return fluid.vector(given.get(component, 0.0) for component in fluid.names)
    shares = {n: z + _TRACE for n, z in nominal_fractions(unit).items() if n not in given}
    rest = (1 - sum(given.values())) / sum(shares.values()) if shares else 0.0
    return fluid.vector(given[n] if n in given else rest * shares[n] for n in fluid.names)


def independent(unit: Starter, fractions: Vector, values: Vector) -> list[tuple[Var, Scalar]]:
    """Pairs of `fractions` and their `values`, but for the largest, which their sum fixes."""
    pairs = list(zip(fractions, values))
    if not unit.fluid.has_solvent:
        sizes = list(as_built(values))
        del pairs[sizes.index(max(sizes))]
    return pairs


def conditions(unit: Starter) -> Iterator[tuple[Kind, Equation, Param | None]]:
    """The user's conditions, then the defaults, each with the proviso that it may have."""
    soft: list[tuple[Any, Any]] = []
    for name, given in unit.initial.items():
        item, field = unit._value(name), unit._fields[name]
        kind = unit._initial_kinds.get(name, "firm")
        if kind == "soft" or getattr(field, "throughout", False):
            continue
        pairs = [(item, given)]
        if isinstance(item, Vector):
            values, is_fraction = filled(unit, name), getattr(field, "fractions", False)
            pairs = [(item[component], value) for component, value in given.items()]
            rest = [i for i, component in enumerate(item.names) if component not in given]
            rest.sort(key=as_built(nominal_fractions(unit)).__getitem__)
            if is_fraction and not rest:
                pairs = independent(unit, item, values)
            elif is_fraction and not unit.fluid.has_solvent:
                rest.pop()
            soft += [(item[index], values[index]) for index in rest]
        for variable, value in pairs:
            yield kind, _condition(unit, variable, value), None
    own: list[tuple[Any, Any]] = []
    for item, value in unit.defaults():
        own += zip(item, value) if isinstance(item, Vector) else [(item, value)]
    # A temperature comes first, or the pattern might let a volume stand in for it.
    first = own[:1] if own and own[0][0].unit == "K" else []
    for variable, value in [*first, *soft, *own[len(first) :]]:
        if isinstance(variable, Var):
            value, proviso = value if isinstance(value, Provisional) else (value, None)
            yield "soft", _condition(unit, variable, value), proviso


def _condition(unit: Starter, variable: Var, value: Scalar) -> Equation:
    value = value if isinstance(value, Expr) else float(value)
    return Equation(variable, value, f"initial {variable.name}", unit.name)
