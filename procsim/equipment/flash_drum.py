"""A flash drum with an energy balance."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..modeling.expression import Value
from .drum import Drum


class FlashDrum(Drum):
    """A rigid drum of liquid and vapour in equilibrium, which is given the heat `duty`."""

    T = Variable("K")
    duty = Parameter("W", 0.0)
    U = Variable("J", holdup=True)

    def _energy(self, content: Value, gain: Value) -> Iterator[Any]:
        return self.energy_balance(self.U, content, gain, self.duty)
