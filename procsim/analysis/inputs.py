"""What an analysis may vary: a model's parameters, and its initial values made into parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from ..engine import runs
from ..engine.schedule import settable
from ..modeling.calculus import leaves
from ..modeling.errors import ModelError
from ..modeling.evaluation import as_built
from ..modeling.expression import Equation, Param, Scalar, Symbol, Var
from ..modeling.system import System
from ..modeling.vector import Vector
from ..structure.dae import Dae


class Assembling(Protocol):
    """A `Model` or a `Flowsheet`."""

    def assemble(self) -> Dae: ...


def assembled(model: Assembling, what: str) -> Dae:
    if not callable(getattr(model, "assemble", None)):
        raise ModelError(f"{what} takes a Model or a Flowsheet first, and got {model!r}.")
    return model.assemble()


def items(system: System, keys: object) -> list[Any]:
    """One key or several, as a flat list of what they name."""
    each = keys if isinstance(keys, Iterable) and not isinstance(keys, str | Vector) else [keys]
    found = [system.find(key) for key in each]
    return [part for item in found for part in (item if isinstance(item, Vector) else [item])]


def labelled(system: System, keys: object) -> dict[str, Scalar]:
    """Outputs by name. A dict gives expressions names of their own."""
    if isinstance(keys, Mapping):
        return {str(name): system.find(key) for name, key in keys.items()}
    return {str(item): item for item in items(system, keys)}


def adjustable(dae: Dae, wanted: list[Symbol], what: str) -> tuple[Dae, dict[Symbol, Param]]:
    """The model with a parameter for each of these; a variable stands for its initial value."""
    starts = tuple(dict.fromkeys(item for item in wanted if isinstance(item, Var)))
    found = {item: settable(dae, item, what) for item in wanted if not isinstance(item, Var)}
    if not starts:
        return dae, found
    key = ("initial values", *map(id, starts))
    if key not in dae.cache:
        system = dae.system.copy()
        made = {variable: _free_start(dae, system, variable, what) for variable in starts}
        dae.cache[key] = runs.assemble(system), made
    changed, made = dae.cache[key]
    return changed, found | made


def refuse_initial_values(wanted: Iterable[object], start: object, what: str) -> None:
    if start is not None and (starts := [key for key in wanted if isinstance(key, Var)]):
        raise ModelError(
            f"{what} names the initial value of {starts[0]}, which start= sets aside. "
            "Remove one of the two."
        )


def _is_given(dae: Dae, condition: Equation) -> bool:
    """Whether a condition applies, and sets its variable to a number that is known beforehand."""
    proviso = dae.system.provisos.get(condition)
    known = not any(map(dae.is_unknown, leaves(condition.right)))
    return known and (proviso is None or bool(proviso.value))


def _free_start(dae: Dae, system: System, variable: Symbol, what: str) -> Param:
    for conditions in (system.conditions, system.defaults):
        for index, condition in enumerate(conditions):
            if condition.left is variable and _is_given(dae, condition):
                value = as_built(condition.right)
                parameter = Param(f"initial {variable.name}", value, variable.unit)
                system.declare(parameter, hidden=True)
                conditions[index] = Equation(variable, parameter, condition.name, condition.owner)
                return parameter
    cause = (
        "has no number for its initial value" if variable in dae.slots else "is not this model's"
    )
    raise ModelError(
        f"{what}: {variable.name} {cause}. Name a parameter, or a variable that has an initial=."
    )
