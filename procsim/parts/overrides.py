"""How a selector and the controllers behind it keep each other informed."""

from __future__ import annotations

from ..modeling.expression import Param, Scalar
from .signals import Block
from .symbols import Equations, discrete


class Overridable(Block):
    """A block that drives nothing itself may be passed over by a selector, and is then told so."""

    def shortfall(self) -> Scalar:
        """What reaches the plant, less this block's output."""
        if self.given("drive"):
            return 0.0
        # Only when the selectors have had their say is it known which signals have no unit.
        for unit in self._plant.units.values():
            if isinstance(unit, Overridable):
                unit.attached()
        if not self._plant.is_in_si:
            super()._read_signals_as_typed()
        return discrete(self, "shortfall", 0.0)

    def _read_signals_as_typed(self) -> None:
        if self.given("drive"):
            super()._read_signals_as_typed()

    def enlist(self) -> bool:
        """Whether the selector that asks may override it. Only the first may."""
        is_free = not (self.given("drive") or vars(self).get("_is_enlisted"))
        self._is_enlisted = True
        return is_free

    def overridden(self, applied: Scalar) -> tuple[Param, Scalar]:
        """The parameter for that selector to drive, and its value."""
        return discrete(self, "shortfall", 0.0), applied - self._value("output")

    def serve(self, target: Param) -> None:
        """Take units and defaults from what the selector drives."""

    def joining_through(self, target: Param) -> Equations:
        """The handovers by which it takes up what the selector drives, in a running plant."""
        return iter(())
