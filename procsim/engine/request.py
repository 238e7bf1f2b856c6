"""What is asked of the engine for one run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..modeling.expression import Switch
from .point import Point
from .stepper import Method


class Witness:
    """Is told of each event that a switch sets off, just before and just after."""

    def wanted(self, switches: list[Switch]) -> list[Any]:
        """What must be known at those moments."""
        return []

    def before(self, point: Point, switches: list[Switch], ahead: Any) -> None:
        """`ahead()` gives the values a moment later, and how much later."""

    def after(self, point: Point) -> None: ...


@dataclass
class Request:
    """What to simulate, apart from where it starts."""

    begin: float
    end: float
    times: np.ndarray
    events: list[Any]
    rtol: Any = 1e-6
    atol: Any = None
    method: Method | None = None
    progress: Callable[[float], None] | None = None
    witness: Witness = field(default_factory=Witness)
    stepping: bool = False  # keeps off the compiled path, so that tests can compare the two

    @property
    def span(self) -> float:
        return self.end - self.begin
