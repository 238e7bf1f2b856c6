"""Variables and parameters beyond a unit's declared fields, and its dealings with other units."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar, cast

from ..flowsheet.fields import REQUIRED, Field, Owner, symbols_of
from ..flowsheet.unit import Unit
from ..modeling.derived import Derivation
from ..modeling.dimensions import UNSTATED
from ..modeling.errors import ModelError
from ..modeling.expression import Assignments, Equation, Param, Present, Scalar, Switch, Value, Var
from ..modeling.system import Shortcut, Statement
from ..modeling.vector import Vector

Equations: TypeAlias = Iterator[Statement]  # what a unit's `equations` returns
Pairs: TypeAlias = Iterator[tuple[Value, object]]  # what a unit's `defaults` returns
Guesses: TypeAlias = Assignments  # what a unit's `guesses` returns

_Other = TypeVar("_Other", bound=Unit)


def variable(
    unit: Unit,
    name: str,
    measure: str = UNSTATED,
    *,
    scale: float = 0.0,
    shown: bool = False,
    difference: bool = False,
) -> Var:
    """The unknown of this name, in the SI unit `measure`. Tables leave it out unless `shown`.

    `scale` and `difference` are as for a `Variable`.
    """
    found = unit._variable(name, measure, scale=scale)
    found.quiet = found.quiet and not shown
    if difference:
        found.difference, found.ceiling = True, math.inf
    return found


def vector(
    unit: Unit, name: str, measure: str = UNSTATED, *, scale: float = 0.0, shown: bool = False
) -> Vector:
    """An unknown for each component. `measure`, `scale` and `shown` are as for `variable`."""
    found = unit._variable(name, measure, unit.fluid.names, scale=scale)
    for part in symbols_of(found) if shown else ():
        part.quiet = False
    return found


def only_if(
    unit: Unit, needed: Switch, name: str, value: Scalar, meanwhile: Scalar, kind: str = ""
) -> Generator[Statement, None, Var]:
    """A costly `value` that has no effect unless the comparison `needed` holds.

    Until then a run may use `meanwhile` in its place, and leave out the flashes behind it. It
    works out all the values of one `kind` as soon as any of them is needed.
    """
    read = variable(unit, name)
    exact, cheap = (Equation(read, each, name, unit.name) for each in (value, meanwhile))
    yield Shortcut(needed, exact, cheap, kind)
    return read


def discrete(unit: Unit, name: str, value: float, measure: str | None = None) -> Param:
    """A state in the SI unit `measure`, which keeps its `value` until the unit's events set it."""
    if name not in unit._extra:
        unit._extra[name] = unit._register(Param(f"{unit.name}.{name}", value, measure, unit.name))
    state = unit._extra[name]
    state.jumps = state.quiet = True
    return state


def derived(
    unit: Unit,
    function: Callable[[Present], Sequence[float]],
    targets: Mapping[str, str] | Sequence[Param],
    shown: bool = False,
) -> list[Param]:
    """Parameters that `function(present)` works out from others, before any run that changes those.

    `targets` gives their names and units, or is a list of parameters that the unit already has.
    Results list new ones only if they are `shown`.
    """
    if isinstance(targets, Mapping):
        targets = [discrete(unit, name, 0.0, measure) for name, measure in targets.items()]
        for target in targets:
            target.quiet, target.jumps = not shown, False
    unit._plant.system.derivations.append(Derivation.of(function, list(targets)))
    return list(targets)


def at_start(unit: Unit, name: str, value: Scalar) -> Param:
    """The `value` of an expression of parameters before any event or controller has moved them."""
    name, measure = f"nominal.{name}", getattr(value, "unit", None) or ""
    if name not in unit._extra:
        derived(unit, lambda present: [present(value)], {name: measure})
    return unit._extra[name]


def drive(unit: Unit, parameter: Param, free: bool = True) -> None:
    """Take over another unit's `parameter`; if `free`, as an unknown whose equation is yielded."""
    unit._plant.drive(unit.name, parameter, free)


def in_plant(unit: Unit, other: _Other) -> _Other:
    """The copy of `other` that is in the same plant as `unit`."""
    found = unit._plant.copy_of(other._lineage[0], unit.name)
    if found is None:
        raise ModelError(
            f"{unit.name} acts on {other.name}, which is not in this flowsheet. Connect that "
            "unit too."
        )
    return cast(_Other, found)


def member(unit: Owner, whole: Field[object], name: str, field: Field[object], spec: object) -> Any:
    """Read one argument of an object such as a `Wall`, as if it were a field of the unit's."""
    field.name, given = f"{whole.name}.{name}", getattr(spec, name)
    if given is None and field.default is REQUIRED:
        raise ModelError(f"{unit.name}.{field.name} is None. Give it a value.")
    found = field.create(unit, given)
    if isinstance(found, Param):
        cast(Unit, unit)._extra[field.name] = found
    return found
