"""What happens during a run. These classes only describe; the engine checks and applies them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from .errors import ModelError
from .expression import Assignments, Condition, Expr, Key, Param, Scalar
from .quantities import Quantity


class Event:
    """What `simulate` takes in `events=`."""


@dataclass(frozen=True, eq=False)
class Step(Event):
    """Set a `parameter` `to` a new value `at` a time."""

    parameter: Key
    to: object
    at: Quantity


@dataclass(frozen=True, eq=False)
class Pulse(Event):
    """Set a `parameter` `to` a value `at` a time, and return it after `lasting` so long."""

    parameter: Key
    to: object
    at: Quantity
    lasting: Quantity


@dataclass(frozen=True, eq=False)
class Ramp(Event):
    """Move a `parameter` at a constant rate, from wherever it is `to` a new value.

    The move begins `at` a time, and `lasting` is how long it takes.
    """

    parameter: Key
    to: object
    at: Quantity
    lasting: Quantity


@dataclass(frozen=True, eq=False)
class Profile(Event):
    """Make a parameter follow lists of times and values. `ps.Profile` adds files to this."""

    parameter: Key
    times: Any
    values: Any = None
    _: KW_ONLY
    hold: bool = False

    def points(self, parameter: Param, time_unit: str | None) -> tuple[Any, Any]:
        """The times and the values. Bare numbers are in `time_unit` and the parameter's unit."""
        return self.times, self.values


@dataclass(frozen=True, eq=False)
class Follow(Event):
    """Make a `parameter` follow a `function` of time, written with procsim's or NumPy's."""

    parameter: Key
    function: Callable[[Any], object]


# The events that change a parameter at times that are known beforehand.
Timed: TypeAlias = Step | Pulse | Ramp | Profile | Follow
EventsGiven: TypeAlias = Event | Iterable[Event]


@dataclass(frozen=True, eq=False)
class When(Event):
    """Act each time a `condition` becomes true. One that is true from the start has not become so.

    `set` gives new values, or expressions of the values just before, to parameters and states.
    `stop` ends the run. With neither, the event is only recorded, under `name` if it has one.
    """

    condition: Condition | bool
    set: Assignments | None = None
    stop: bool = False
    _: KW_ONLY
    name: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.condition, Condition):
            raise ModelError(
                f"When needs a comparison of the model's variables, such as h <= 0.5, and got "
                f"'{self.condition}'. Use <, <=, > or >=: a run may step over an exact equality."
            )
        if self.set is not None and not isinstance(self.set, Mapping):
            raise ModelError(f"When: set= takes a dict such as {{k: 0}}, and got {self.set!r}.")


class Rule(When):
    """A `When` that also acts if its `condition` holds at the start. It takes `set` and `stop`."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Every `period`, set the `targets` to what `function` makes of the time and the `reads`.

    The function gets a list if it reads `several`, and else one number. One that `sees_plant`
    also gets its memory and the run's present point, and checks its own answer.
    """

    name: str
    function: Callable[..., Any]
    period: Scalar
    reads: list[Scalar]
    targets: list[Param]
    several: bool
    sees_plant: bool = False


@dataclass(frozen=True, eq=False)
class Stage:
    """One step of a `Sequence`. It begins by making the changes in `set`, as a `When` does.

    It ends when `until` holds or it has lasted so long, whichever comes first. `lasting` may be a
    parameter or an expression, which is read as the stage begins.
    """

    name: str
    set: Assignments | None = None
    _: KW_ONLY
    until: Condition | bool | None = None
    lasting: Quantity | Expr | None = None

    def __post_init__(self) -> None:
        _require_name("Stage", self.name)
        if not isinstance(self.until, Condition | None):
            raise ModelError(
                f"Stage {self.name!r}: until= takes a comparison of the model's variables with <, "
                f"<=, > or >=, such as h <= 0.5, and got '{self.until}'. A time goes in lasting=."
            )
        if isinstance(self.lasting, Condition):
            raise ModelError(
                f"Stage {self.name!r}: lasting= takes a time, and got '{self.lasting}'. A "
                "condition goes in until=."
            )
        if not isinstance(self.set, Mapping | None):
            raise ModelError(
                f"Stage {self.name!r}: set= takes a dict such as {{k: 0}}, and got {self.set!r}."
            )


class Sequence(Event):
    """A recipe. The first of its `stages` begins with the run, and each other follows in turn.

    With `stop`, the run ends with the last stage. A run that starts from an earlier one goes on
    where that run's sequence of the same name had got to.
    """

    def __init__(self, name: str, *stages: Stage, stop: bool = False) -> None:
        _require_name("Sequence", name)
        self.name, self.stages, self.stop = name, stages, stop
        strays = [stage for stage in stages if not isinstance(stage, Stage)]
        if strays or not stages:
            raise ModelError(
                f"Sequence {name!r} takes one or more ps.Stage after its name, and got "
                f"{repr(strays[0]) if strays else 'none'}. Unpack a list of them with *."
            )
        names = [stage.name for stage in stages]
        for index, stage in enumerate(stages):
            if stage.name in names[:index]:
                raise ModelError(
                    f"Sequence {name!r} has two stages named {stage.name!r}. Rename one."
                )
            if stage.until is None and stage.lasting is None and (stop or stage is not stages[-1]):
                raise ModelError(
                    f"Sequence {name!r}: its stage {stage.name!r} has no end, so what follows it "
                    "would never come. Give it until= or lasting=."
                )

    def __repr__(self) -> str:
        return f"<Sequence {self.name!r}: {', '.join(stage.name for stage in self.stages)}>"


class Ongoing(Sequence):
    """A `Sequence` that is run a piece at a time, so that a run may well end within a stage."""


def _require_name(kind: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"A {kind} needs a name first, as a string, and got {name!r}.")
