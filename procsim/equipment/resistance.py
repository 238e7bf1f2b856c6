"""A linear resistance to flow."""

from __future__ import annotations

from typing import Any

from ..flowsheet.fields import Parameter
from ..modeling.expression import Value
from .conduit import Conduit


class Resistance(Conduit):
    """flow = conductance · ΔP, in either direction."""

    conductance = Parameter("mol/(s*Pa)", at_least=0)

    def carried(self, upstream: Any) -> Value:
        return self.conductance * self.dP
