"""Keeps the plant's balance. Each booked rate is integrated in a tally of its own."""

from __future__ import annotations

from typing import Any

from ..modeling.errors import ModelError, suggestion
from ..modeling.expression import Equation, Expr, Value, Var
from ..modeling.system import Entry, System
from .fields import Variable
from .unit import Unit, parts

_COLUMNS = ("in", "out", "made", "heat")
_HEAT_PER_MOLE = 1e4  # J/mol, for scales


class Ledger:
    def __init__(self, system: System) -> None:
        self._system = system
        self._tallies: list[Var] = []
        self._counts: dict[tuple[str, str], int] = {}
        self._largest = 0.0  # of the holdups, in mol
        self._booked_energy: set[Unit] = set()

    def adopt(self, variable: Var, scale: float | None = None) -> None:
        """Make a variable a tally: it starts at zero, and a steady state leaves it out."""
        variable.tally, variable.scale = True, scale
        self._tallies += [] if scale else [variable]

    def _tally(self, unit: Unit, what: str, rate: Value, measure: str) -> Value:
        if not isinstance(rate, Expr) and not rate:
            return 0.0
        repeat = self._counts[unit.name, what] = self._counts.get((unit.name, what), 0) + 1
        tally = Var(f"{unit.name}: total {what}{' again' * (repeat - 1)}", measure, unit.name)
        self.adopt(tally)
        self._system.declare(tally, hidden=True)
        rate = rate if isinstance(rate, Expr) else float(rate)
        self._system.equations.append(Equation(tally.derivative(), rate, what, unit.name))
        return tally

    def book(
        self, unit: Unit, column: str, flows: Any, energy: Value, flow: Value, fluid: Any = None
    ) -> None:
        if column not in _COLUMNS:
            raise ModelError(
                f"The balance has no column {column!r}. " + suggestion(column, _COLUMNS)
            )
        fluid = fluid or unit._fluid
        if flows is not None:
            rates = zip(fluid.names, flows)
            amounts = [self._tally(unit, f"{name} {column}", rate, "mol") for name, rate in rates]
            total = self._tally(unit, column, flow if fluid.has_solvent else 0.0, "mol")
            self.enter(fluid, column, amounts, total)
        if fluid is None or fluid.has_energy:
            self._add("energy", column, self._tally(unit, f"energy {column}", energy, "J"))
            self._booked_energy |= {unit} if column == "heat" else set()

    def _add(self, row: str, column: str, total: Value, floor: float = 0.0) -> None:
        if isinstance(total, Expr) or row != "energy":
            self._system.ledger.append(Entry(row, column, total, floor))

    def enter(self, fluid: Any, column: str, amounts: Any, total: Value, floor: float = 0) -> None:
        """Enter amounts that are integrated already. `total` counts a dilute liquid's solvent."""
        for name, amount in zip(fluid.names, amounts):
            self._add(name, column, amount, floor)
        if fluid.has_solvent:
            self._add("solvent", column, total - sum(amounts, 0.0), floor)

    def hold(self, fluid: Any, n: Any = None, amount: Value = 0.0, energy: Value = 0.0) -> None:
        """Enter holdups. What is far below their scale counts as nothing."""
        if n is not None:
            size = max((getattr(part, "scale", None) or 0.0 for part in n), default=0.0)
            self._largest = max(self._largest, size, getattr(amount, "scale", None) or 0.0)
            self.enter(fluid, "accumulated", n, amount, 1e-3 * size)
        if fluid is None or fluid.has_energy:
            self._add("energy", "accumulated", energy, 1e-2 * (getattr(energy, "scale", 0) or 0))

    def imply_heat(self, unit: Unit, content: Value, inflow: Value) -> None:
        """Book the heat that holds a temperature: the rise in `content` that `inflow` leaves over.

        Unlike the integral of a duty, this is right across a step in that temperature.
        """
        if unit.fluid.has_energy:
            self._add("energy", "heat", content - self._tally(unit, "energy in", inflow, "J"))

    def close_unit(self, unit: Unit, absent: set[Any]) -> None:
        """Enter the declared holdups of a unit whose equations are written."""
        held = [
            (field, unit._values[name])
            for name, field in unit._fields.items()
            if isinstance(field, Variable) and field.holdup
            if absent.isdisjoint(parts(unit._values[name]))
        ]
        lists = [item for field, item in held if field.per_component and field.units[0] == "mol"]
        totals = [
            item for field, item in held if not field.per_component and field.units[0] == "mol"
        ]
        energies = [item for field, item in held if field.units[0] == "J"]
        for index, n in enumerate(lists):
            self.hold(unit.fluid, n, sum(totals, 0.0) if index == 0 else 0.0)
        for energy in energies:
            self.hold(unit._fluid, energy=energy)
        if lists and not energies and unit not in self._booked_energy:
            # With no energy balance of its own, a vessel exchanges whatever heat it takes.
            flows = [port.enthalpy_flow * (1 if port.is_inlet else -1) for port in unit._ports]
            self.imply_heat(unit, 0.0, sum(flows, 0.0))

    def close(self) -> None:
        for tally in self._tallies:
            tally.scale = max(10 * self._largest, 1.0) * (
                _HEAT_PER_MOLE if tally.unit == "J" else 1
            )
