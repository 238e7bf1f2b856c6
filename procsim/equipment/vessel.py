"""What all vessels share: holdups, their balances, and their usual start."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Variable
from ..flowsheet.initial import filled, nominal_fractions
from ..flowsheet.unit import Unit, set_scale
from ..modeling.expression import Param, Value
from ..modeling.functions import der
from ..modeling.smooth import step
from ..modeling.system import Limit
from ..properties.component import REFERENCE_T

HEAT_PER_MOLE = 1e4  # J/mol, the scale of an energy holdup
# As fractions of a vessel's capacity: the heel that stays in it, and the layer above that over
# which its outflow falls to nothing.
_HEEL, _TAPER = 1e-7, 1e-6


def supply(fill: Value) -> Value:
    """1 while a vessel has something to give, and 0 when it is empty."""
    return step((fill - _HEEL) / _TAPER)


class Holder(Unit):
    """A unit that holds fluid, and so is given one, and starts full of its feed unless told."""

    _takes_fluid = True

    def held_temperature(self, energy: Any, content: Value, gain: Value) -> Iterator[Any]:
        """The same balance, solved for the `duty` that keeps the temperature as it is given."""
        if self.fluid.has_energy:
            yield "energy content", energy == content
            yield "energy balance", self.duty == der(energy) - gain
            self._assembly.ledger.imply_heat(self, energy, gain)

    def _starting_T(self) -> float:
        if isinstance(self.T, Param):
            return self.T.value
        nominal = self._nominal()
        return self.initial.get("T", nominal.T if nominal else REFERENCE_T)

    def _composition_key(self) -> str | None:
        return next((key for key in ("z", "x", "n", "c", "y") if key in self.initial), None)

    def _starting_fractions(self) -> list[float]:
        """The mole fractions that `initial` gives or suggests, for a real fluid."""
        key = self._composition_key()
        values = filled(self, key) if key else []
        total = sum(values)
        return [value / total for value in values] if total else nominal_fractions(self)

    def _scale_each(self, item: Any, size: float, x0: Any) -> None:
        """A solute is resolved to its own concentration, or to 1 mol/m³ if that is less."""
        if not self.fluid.has_solvent:
            set_scale(item, size)
            return
        most = self.fluid.molar_mass() / self.fluid.density
        own = [max(first, fed) for first, fed in zip(x0, nominal_fractions(self))]
        absent = max(own, default=0.0) or most
        for part, fraction in zip(item, own):
            set_scale(part, size * min(max(fraction, 1e-18 * most) if fraction else absent, most))


class Vessel(Holder):
    """Well mixed, with the amounts `n` of its components and `amount` in all."""

    n = Variable("mol", per_component=True, holdup=True, at_least=0)
    amount = Variable("mol", holdup=True, at_least=0)

    _wetted: Value = 1.0  # the share of its duty that it takes, which fades as it empties

    def material_balances(self, gain: Any, total_gain: Value) -> Iterator[tuple[str, Any]]:
        yield "component balance", der(self.n) == gain
        if self.fluid.has_solvent:
            yield "total balance", der(self.amount) == total_gain
        else:
            yield "total amount", self.amount == self.n.sum()

    def energy_balance(
        self, energy: Any, content: Value, gain: Value, duty: Value
    ) -> Iterator[Any]:
        """The heat `duty` and any other `gain` change `energy`, which equals `content`."""
        self.fluid._require_energy()
        yield "energy balance", der(energy) == gain + duty
        yield "energy content", content - energy == 0
        self.book("heat", energy=duty)
        message = (
            f"{self.name} has reached {{value}} K, beyond any fluid's data. Check its duty and "
            "its reactions' heat against what it holds."
        )
        yield Limit(self.T, 1.0, 5000.0, self.name, message, fatal=True)

    def _size(self, capacity: float, energy: Any) -> None:
        """Scale the holdups, and the flows out, to a capacity in mol."""
        set_scale(self.n, capacity)
        set_scale(self.amount, capacity)
        set_scale(energy, capacity * HEAT_PER_MOLE)
        for port in self._ports:
            for stream in port.streams:
                stream.flow.scale = min(stream.flow.scale or capacity, capacity)
