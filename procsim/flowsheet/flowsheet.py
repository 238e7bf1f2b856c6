"""`Flowsheet`: a `Model` whose equations come from connected units."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from ..model import Model
from ..structure.dae import building
from .assembly import Assembly
from .network import Network
from .unit import Unit


class Flowsheet(Model):
    """Chains of units joined with `>>`, lone units and controllers, in any order.

    It offers all that a `Model` does, so further variables and equations can be added to it.
    """

    def __init__(self, *parts: Any) -> None:
        super().__init__(time_unit="s")
        with building():
            self._network = Network(parts)
            Assembly(self._network, self._system)

    @property
    def units(self) -> Mapping[str, Unit]:
        """The units by name."""
        return MappingProxyType(self._network.units)
