"""One equilibrium stage of a column: on constant relative volatility, or on a real fluid."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.equilibrium import Bubble
from ..flowsheet.unit import Unit, set_scale
from ..modeling.expression import Value
from ..modeling.functions import der
from ..properties.component import REFERENCE_T
from .vessel import HEAT_PER_MOLE, supply


class Stage:
    """It holds `n`, or `amount` in all, of a liquid `x`, and sends `L` down and `V` of `y` up."""

    def __init__(self, column: Unit, name: str) -> None:
        self.name, self._column, names = name, column, column.fluid.names
        self.n, self.amount = self._variable("n", "mol", names), self._variable("amount", "mol")
        self.x = self._variable("x", "", names, scale=1.0, shown=True)
        self.y = self._variable("y", "", names, scale=1.0)
        self.L, self.V = (self._variable(flow, "mol/s") for flow in "LV")

    def fill(self, holdup: float) -> None:
        """Size it for its nominal holdup, and make its phases."""
        set_scale(self.n, holdup)
        set_scale(self.amount, holdup)
        self.wet = supply(self.amount / holdup)

    def _variable(self, name: str, *arguments: Any, **options: Any) -> Any:
        return self._column._variable(f"{self.name}.{name}", *arguments, **options)

    def material_balances(self, gain: Any) -> Iterator[tuple[str, Any]]:
        yield f"{self.name} component balance", der(self.n) == gain
        yield f"{self.name} total amount", self.amount == self.n.sum()
        yield f"{self.name} composition", self.x == self.n / self.amount


class IdealStage(Stage):
    def fill(self, holdup: float) -> None:
        super().fill(holdup)
        self.liquid = self.vapor = self._column.fluid.liquid(REFERENCE_T, None, self.x)

    def equilibrium(self, volatility: Any) -> Iterator[tuple[str, Any]]:
        yield f"{self.name} equilibrium", self.y == volatility * self.x / (volatility @ self.x)


class RealStage(Stage):
    """Its liquid has the enthalpy `H`, and is at its bubble point, `T` and `P`."""

    def __init__(self, column: Unit, name: str) -> None:
        super().__init__(column, name)
        self.H, self.P = self._variable("H", "J"), self._variable("P", "Pa")
        self.T = self._variable("T", "K", shown=True)

    def fill(self, holdup: float) -> None:
        super().fill(holdup)
        set_scale(self.H, holdup * HEAT_PER_MOLE)
        self.bubble = Bubble(self._column, self.x, self.T, self.P, self.name)
        self.liquid, self.vapor = self.bubble.liquid, self.bubble.vapor

    def equilibrium(self) -> Iterator[tuple[str, Any]]:
        yield from self.bubble.equations()
        yield f"{self.name} vapour composition", self.y == self.bubble.y

    def energy_balance(self, gain: Value) -> Iterator[tuple[str, Any]]:
        yield f"{self.name} energy balance", der(self.H) == gain
        yield f"{self.name} energy content", self.amount * self.liquid.h - self.H == 0

    def implied_duty(self, duty: Any, gain: Value) -> Iterator[tuple[str, Any]]:
        """The heat that keeps it at its bubble point under a given pressure."""
        yield f"{self.name} energy content", self.H == self.amount * self.liquid.h
        yield f"{self.name} energy balance", duty == der(self.H) - gain
        self._column._assembly.ledger.imply_heat(self._column, self.H, gain)
