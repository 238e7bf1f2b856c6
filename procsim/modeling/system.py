"""The record of what a user or an assembler has written, before any analysis."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from .adoption import Resolver, adopt
from .derived import Derivation
from .errors import ModelError, UnknownName, suggestion
from .events import Follow, Sample, When
from .expression import (
    TIME,
    Assignments,
    Equation,
    Expr,
    Param,
    Present,
    Scalar,
    Switch,
    Symbol,
    Var,
)
from .quantities import convert, with_unit
from .typed_units import ShownUnits
from .vector import Vector

# Maps a function that gives the present value of an expression of parameters to starting guesses.
Guesser = Callable[[Present], Assignments]
# Turns expressions of some symbols into a function of a table, with a column for each symbol.
Compiler = Callable[[list[Scalar], list[Symbol]], Callable[[np.ndarray], np.ndarray]]
_MOST_RECENT = 200


@dataclass(eq=False)
class Limit:
    """The range from `low` to `high` that `value` should keep to.

    A run that leaves it warns once for each `subject`. In `message`, "{value}" stands for the
    furthest value reached, and "{0}", "{1}" and so on for what the `details` were when it was first
    passed. A `fatal` limit ends the run.
    """

    value: Scalar
    low: float
    high: float
    subject: str
    message: str
    fatal: bool = False
    details: tuple[Scalar, ...] = ()


@dataclass(eq=False)
class RunCheck:
    """A check after a run. `judge` gets a column for each of `values`, and may return a warning.

    A run warns once for each `subject`.
    """

    values: list[Scalar]
    judge: Callable[[np.ndarray], str | None]
    subject: str


@dataclass(eq=False)
class PhaseCheck:
    """A check of a phase after a run. All that share a `judge` are made in one call.

    That gets their subjects, a table by time, check and value, and a compiler for equations of its
    own. It yields a topic with each warning. A state that the run itself never had to find is
    checked only if it `is_needed`, and then at a few times.
    """

    values: list[Scalar]
    judge: Callable[[Sequence[str], np.ndarray, Compiler], Iterable[tuple[str, str]]]
    subject: str
    is_needed: bool = False


@dataclass(eq=False)
class Shortcut:
    """Until `needed` holds, the `cheap` equation gives the same run as the `exact` one.

    A form that takes the shortcuts leaves out whatever only the exact equations read. Those of
    one `kind` are taken and given up together, so that a model has few forms.
    """

    needed: Switch
    exact: Equation
    cheap: Equation
    kind: str = ""


@dataclass(eq=False)
class Handover:
    """How a block's `state` begins in a run that starts from a plant without that block.

    It is `offset` plus, if there is a `driven` parameter, the value which that had there. With
    `only_if_driven`, `state` is a parameter, and this stands for its earlier value.
    """

    state: Symbol
    offset: Scalar
    driven: Param | None = None
    only_if_driven: bool = False


# What a unit's `equations` may yield: mostly a name, and an equation or one for each component.
Statement: TypeAlias = (
    tuple[str, object]
    | Equation
    | Vector
    | When
    | Sample
    | Follow
    | Limit
    | RunCheck
    | PhaseCheck
    | Shortcut
    | Handover
)


Migration: TypeAlias = Callable[[Mapping[str, float], Present], dict[str, float]]


def within_bounds(parameter: Param, mover: str) -> RunCheck:
    """A check that `mover`, which no one can check beforehand, keeps a parameter in its range."""
    low, high = parameter.bounds

    def judge(values: np.ndarray) -> str | None:
        margin = 1e-5 * abs(values).max(initial=0.0) + 1e-12
        if not ((values < low - margin) | (values > high + margin)).any():
            return None
        furthest = values.min() if values.min() < low - margin else values.max()
        return (
            f"{mover} takes {parameter.name} to {furthest:.6g}, outside its range of {low:g} to "
            f"{high:g}, so the results are not physical. Ask for a smaller or a slower change."
        )

    return RunCheck([parameter], judge, parameter.name)


@dataclass(eq=False)
class Entry:
    """A line of the balance: the change of `total` over a run counts in `column` of `row`.

    The column "heat" counts as in or out by its sign. A holdup below `floor` is rounding noise.
    """

    row: str
    column: str
    total: Scalar
    floor: float = 0.0


@dataclass(eq=False)
class Signals:
    """The signals of a controller or an instrument, as a plot shows them.

    The first of the `measured` have the `setpoints`, if any. The `band` is an on-off controller's.
    """

    measured: list[Expr]
    setpoints: list[Expr | None]
    outputs: list[Expr]
    band: Expr | None = None


@dataclass(eq=False)
class System:
    """Named variables, parameters and equations, with their conditions at the start."""

    independent: str = "t"
    time_unit: str | None = None
    variables: list[Var] = field(default_factory=list)
    parameters: list[Param] = field(default_factory=list)
    freed: list[Param] = field(default_factory=list)  # parameters traded for an equation
    equations: list[Equation] = field(default_factory=list)
    by_user: list[Equation] = field(default_factory=list)  # those whose units are to be checked
    conditions: list[Equation] = field(default_factory=list)
    checks: list[Equation] = field(default_factory=list)  # conditions that fix nothing
    defaults: list[Equation] = field(default_factory=list)  # conditions that yield, best first
    # A default listed here applies only while its parameter, a derived one, is not zero.
    provisos: dict[Equation, Param] = field(default_factory=dict)
    derivations: list[Derivation] = field(default_factory=list)
    shortcuts: list[Shortcut] = field(default_factory=list)
    handovers: list[Handover] = field(default_factory=list)
    guessers: list[Guesser] = field(default_factory=list)
    # Each gives new values, by name, for what an older version's run means differently.
    migrations: list[Migration] = field(default_factory=list)
    events: list[When] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    follows: list[Follow] = field(default_factory=list)  # in every run, but in no steady state
    limits: list[Limit] = field(default_factory=list)
    run_checks: list[RunCheck | PhaseCheck] = field(default_factory=list)
    ledger: list[Entry] = field(default_factory=list)
    streams: dict[str, dict[str, tuple[Scalar, str]]] = field(default_factory=dict)
    loops: dict[str, Signals] = field(default_factory=dict)  # by the name of their block
    # What results can be asked for. Symbols missing here, such as tallies, are internal.
    named: dict[str, Any] = field(default_factory=dict)
    resolver: Resolver | None = None  # in a flowsheet, finds its own symbols for its units'
    at_port: Callable[[str], Expr | Vector | None] | None = (
        None  # and what is at a port, by its name
    )
    adopted: dict[Expr, Expr] = field(default_factory=dict)
    recent: dict[int, tuple[Expr, Any]] = field(default_factory=dict)  # adopted, by id
    shown_units: tuple[int, ShownUnits] | None = None  # with the count of symbols that it knows

    def copy(self) -> System:
        """A snapshot that later additions do not reach."""
        return System(**{name: copy.copy(value) for name, value in vars(self).items()})

    def declare(self, item: Symbol | Vector, hidden: bool = False) -> None:
        if isinstance(item, Vector):
            for symbol in item:
                self.declare(symbol, hidden)
            self.named.setdefault(item.name, item)
            return
        if not hidden:
            if item.name in self.named or item.name == self.independent:
                raise ModelError(
                    f"The name {item.name!r} is taken by a variable, a parameter or the "
                    "independent variable. Give each a name of its own."
                )
            self.named[item.name] = item
        if isinstance(item, Param):
            self.parameters.append(item)
        elif isinstance(item, Var):
            self.variables.append(item)

    def adopt(self, value: Any) -> Any:
        """What a user wrote in a unit's symbols, in this system's own."""
        if self.resolver is None or isinstance(value, float | int | str):
            return value
        if not isinstance(value, Expr):
            return adopt(value, self.resolver, self.adopted)
        # The same key gives the same expression again, so that its compiled form is found.
        if (known := self.recent.get(id(value))) is None or known[0] is not value:
            if len(self.recent) >= _MOST_RECENT:
                self.recent.clear()
            known = self.recent[id(value)] = value, adopt(value, self.resolver, self.adopted)
        return known[1]

    def find(self, key: object) -> Any:
        """The symbol, vector or expression that a user means by `key`."""
        if isinstance(key, Expr | Vector):
            return self.adopt(key)
        if not isinstance(key, str):
            raise UnknownName(f"{key!r} is not a variable, a parameter or the name of one.")
        if key in self.named:
            return self.named[key]
        if key == self.independent:
            return TIME
        if self.at_port and (found := self.at_port(key)) is not None:
            return found
        raise UnknownName(
            f"There is no variable or parameter named {key!r}. " + suggestion(key, self.named)
        )

    def unit_of(self, item: object) -> str | None:
        if isinstance(item, Vector):
            unit = self.unit_of(item[0]) if len(item) else None
            return unit and str(unit)  # plain, as one component's may carry its molar mass
        return self.time_unit if item is TIME else getattr(item, "unit", None)

    def shown_unit(self, item: object, own: str | None = None) -> str | None:
        """The unit in which people are shown an item: as it, or its like, was typed.

        `own` is the unit of its numbers, for an item that does not say. A difference never gets a
        unit with a zero of its own. Time is typed for each run, which `Run._units` knows.
        """
        item = item[0] if isinstance(item, Vector) and len(item) else item
        own = self.unit_of(item) if own is None else own
        if own is None or item is TIME:
            return own
        count = len(self.parameters) + len(self.variables)
        if self.shown_units is None or self.shown_units[0] != count:
            self.shown_units = count, ShownUnits([*self.parameters, *self.variables])
        return self.shown_units[1].of(self.adopt(item) if isinstance(item, Symbol) else item, own)

    def quoted(self, item: object, number: float, own: str | None = None) -> str:
        """A value of an item with its unit, as people are shown it."""
        own = self.unit_of(item) if own is None else own
        if (unit := self.shown_unit(item, own)) is not None and unit != own:
            number = convert(number, own, unit, str(item), getattr(item, "difference", False))
            number = round(number, 10) if abs(number) < 1e-10 and own in ("K", "Pa") else number
        return with_unit(number + 0.0, unit)

    def pairs(self, values: object, what: str) -> Iterator[tuple[Any, Any]]:
        """A user's dict as (symbol, value), with each vector taken apart."""
        if not isinstance(values, Mapping):
            raise ModelError(f"{what} takes a dict of names and values, and got {values!r}.")
        for key, value in values.items():
            item, value = self.find(key), self.adopt(value)
            if not isinstance(item, Vector):
                yield item, value
            elif item.read and not isinstance(value, Vector):
                yield from zip(item, item.read(value))
            elif isinstance(value, Mapping):
                yield from ((item[name], part) for name, part in value.items())
            elif hasattr(value, "__len__") and len(value) == len(item):
                yield from zip(item, value)
            else:
                raise ModelError(
                    f"{what}: {item.name} needs one value for each of {', '.join(item.names)}."
                )
