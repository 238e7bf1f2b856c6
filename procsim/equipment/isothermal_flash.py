"""A flash drum that is held at a temperature."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..modeling.expression import Value
from .drum import Drum


class IsothermalFlash(Drum):
    """A rigid drum of liquid and vapour in equilibrium at `T`. `duty` is the heat this takes."""

    T = Parameter("K", jumps=True)
    duty = Variable("W", optional=True)

    def _energy(self, content: Value, gain: Value) -> Iterator[Any]:
        return self.held_temperature(self.U, content, gain)
