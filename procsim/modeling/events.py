"""What happens during a run. These classes only describe; the engine checks and applies them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .errors import ModelError
from .expression import Condition


@dataclass(frozen=True, eq=False)
class Step:
    """Set a parameter to a new value at a time."""

    parameter: Any
    to: Any
    at: Any


@dataclass(frozen=True, eq=False)
class Pulse:
    """Hold a parameter at a value for a while, then return it to what it was."""

    parameter: Any
    to: Any
    at: Any
    lasting: Any


@dataclass(frozen=True, eq=False)
class Ramp:
    """Move a parameter at a constant rate from what it is to a new value."""

    parameter: Any
    to: Any
    at: Any
    lasting: Any


@dataclass(frozen=True, eq=False)
class Profile:
    """Make a parameter follow a table, in straight lines, or in steps with `hold=True`.

    The first and last values hold beyond the table's ends. A time given twice makes a jump.
    In place of `times` it takes a file or a DataFrame, and then `values` names the column, by
    default the one named as the parameter, or the only one.
    """

    parameter: Any
    times: Any
    values: Any = None
    _: KW_ONLY
    hold: bool = False


@dataclass(frozen=True, eq=False)
class Follow:
    """Make a parameter follow a function of time, written with procsim's or NumPy's functions."""

    parameter: Any
    function: Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class When:
    """Act each time a condition becomes true; one that is true from the start has not become so.

    `set` gives new values, or expressions of the values just before, to parameters and states.
    `stop` ends the run. With neither, the event is only recorded, under `name` if it has one.
    """

    condition: Any
    set: Mapping[Any, Any] | None = None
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
    """A `When` that also acts if its condition holds at the start."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Every `period`, set the `targets` to what `function` makes of the time and the `reads`."""

    name: str
    function: Callable[..., Any]
    period: Any
    reads: list[Any]
    targets: list[Any]
    several: bool
