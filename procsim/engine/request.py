"""What is asked of the engine for one run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..modeling.events import Event
from ..modeling.expression import Assignments, Expr, Switch
from .point import Point
from .stepper import Method

MOST_TIMES = 10_000_000  # of output


class EventListener:
    """Is told of each event that a switch sets off, just before and just after."""

    def wanted(self, switches: list[Switch]) -> list[Expr]:
        """What must be known at those moments."""
        return []

    def before(
        self, point: Point, switches: list[Switch], ahead: Callable[[], tuple[np.ndarray, float]]
    ) -> None:
        """`ahead()` gives the values a moment later, and how much later."""

    def after(self, point: Point) -> None: ...


@dataclass
class Request:
    """What to simulate, apart from where it starts."""

    begin: float
    end: float
    times: np.ndarray
    events: list[Event]
    rtol: float = 1e-6
    atol: float | Assignments | None = None
    method: Method | None = None
    progress: Callable[[float], None] | None = None
    listener: EventListener = field(default_factory=EventListener)
    initial: Assignments | None = None
    typed_time: str | None = None  # the unit in which its length was typed
