"""A stirred tank of liquid: always full, or open with a free level."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ..flowsheet.fields import Option, Parameter, Variable
from ..flowsheet.initial import filled, independent, nominal_fractions
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.splitting import split_review
from ..flowsheet.stream import restocked
from ..modeling.errors import ModelError
from ..modeling.events import When
from ..modeling.expression import Value
from ..modeling.functions import der
from ..modeling.quantities import ATMOSPHERE, GRAVITY
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from .boiling import fed_vapor, would_boil
from .vessel import Vessel, supply

# An open tank counts this fraction of its capacity as a film on its wall, so that it has a
# temperature and a composition when it is empty.
_FILM = 1e-9
_WEIR = 1e-5  # of the height: the head over the rim that spills all that comes in


class MixingTank(Vessel):
    """Well mixed and insulated, at the pressure P.

    With `volume` it is always full, and its outflow follows its inflow. With `area` and `height`
    it is open: its outlet and a bottom `entry` feel the head of liquid, it can run empty, and
    what rises over its rim is `spilled`.
    """

    volume = Variable("m3", settable=True, at_least=0, jumps=True)
    area = Parameter("m2", None, above=0)
    height = Parameter("m", None, above=0)
    P = Parameter("Pa", ATMOSPHERE, jumps=True)
    entry = Option("bottom", ["bottom", "top"])
    H = Variable("J", holdup=True, optional=True)
    T = Variable("K")
    x = Variable(fractions=True)
    c = Variable("mol/m3", per_component=True, at_least=0)
    level = Variable("m", optional=True, at_least=0)
    spilled = Variable("m3", optional=True)
    inlet = Inlet("pressure", many=True)
    outlet = Outlet("pressure")

    def equations(self) -> Iterator[Any]:
        inlet, outlet, (x0, T0, capacity) = self.inlet, self.outlet, self._start()
        self._scale(x0, capacity)
        liquid = self.fluid.liquid(self.T, self.P, self.x)
        is_open = self.given("area")
        spill = yield from (self._open(liquid, capacity) if is_open else self._full(liquid))
        made, released = self._sources(liquid)

        gain = inlet.flows - outlet.flows - spill * self.x + made
        yield from self.material_balances(gain, inlet.flow - outlet.flow - spill)
        film = _FILM * capacity if is_open else 0.0
        held = at_least(self.amount, 0.0) + film if is_open else self.amount
        yield "composition", self.x == (self.n + film * x0) / held
        yield "concentration", self.c == self.x / liquid.v

        enthalpy = held * liquid.h - film * self.fluid.liquid(T0, self.P.value, x0).h
        gain = inlet.enthalpy_flow - outlet.enthalpy_flow - spill * liquid.h + released
        yield from self._energy(enthalpy, gain, supply(self.amount / capacity) if is_open else 1.0)
        if self.fluid.has_vapor:
            yield from self._single_phase(liquid, self.amount / capacity)

    def _sources(self, liquid: Any) -> tuple[Any, Value]:
        return 0.0, 0.0

    def _energy(self, enthalpy: Value, gain: Value, wetted: Value) -> Iterator[Any]:
        return self.energy_balance(self.H, enthalpy, gain, 0.0)

    def _full(self, liquid: Any) -> Any:
        self.inlet.offer(liquid)
        self.outlet.offer(liquid)
        yield "inlet pressure", self.inlet.P == self.P
        if self.outlet.connected:
            yield "always full", self.amount * liquid.v == self.volume
        elif self.inlet.connected:
            raise ModelError(
                f"{self.name} is always full, and has a way in but none out. Connect its outlet, "
                "or make it an open tank with area= and height=."
            )
        return 0.0

    def _open(self, liquid: Any, capacity: float) -> Any:
        inlet, outlet = self.inlet, self.outlet
        yield "volume", self.volume == self.amount * liquid.v
        yield "level", self.level == self.volume / self.area
        bottom = self.P + self.fluid.molar_mass(self.x) / liquid.v * GRAVITY * self.level
        drawn = restocked(liquid, supply(self.amount / capacity))
        outlet.offer(drawn)
        inlet.offer(drawn if self.entry == "bottom" else restocked(liquid, 0.0))
        yield "outlet pressure", bottom == outlet.P
        yield "inlet pressure", (bottom if self.entry == "bottom" else self.P) == inlet.P
        message = (
            f"{self.name} is empty, and more is being drawn from it. Draw from it through a valve "
            "or a pump, which stop when it runs dry."
        )
        yield Limit(self.amount / capacity, -1e-4, float("inf"), self.name, message, fatal=True)
        yield When(self.amount / capacity < 1e-6, name=f"{self.name} runs empty")
        if not self.given("height"):
            return 0.0

        excess = self.level / self.height - 1
        entering = sum(at_least(stream.flow, 0.0) for stream in inlet.streams)
        spill = at_least(excess, 0.0) / _WEIR * (entering + capacity / 3600)
        self._assembly.ledger.adopt(self.spilled, self.area.value * self.height.value)
        yield "overflow", der(self.spilled) == spill * liquid.v
        yield When(excess > 1e-9, name=f"{self.name} is full, and overflows")
        self.book("out", spill * self.x, spill * liquid.h, spill)
        return spill

    def _single_phase(self, liquid: Any, fill: Value) -> Iterator[Any]:
        yield from split_review(self, liquid, fill)
        # A full tank's default P says nothing of the real one, unless vapour is fed to it.
        heeded = 1.0 if self.given("area") or self.given("P") else fed_vapor(self.inlet)
        yield from would_boil(self, liquid, heeded * supply(fill), "use a ps.FlashDrum")

    def _check(self) -> None:
        self._one_of("volume", "area")
        self._one_of("volume", "height", needed=False)

    def _prepare(self) -> None:
        if self.given("volume"):
            self.outlet.sets = "flow"
            read = self.volume.read

            def read_positive(typed: Any) -> float:
                if not (volume := read(typed)):
                    raise ModelError(f"{self.name}.volume is 0 m3. Give a value above zero.")
                return volume

            self.volume.read = read_positive
            read_positive(self.volume.value)

    def _check_initial(self) -> None:
        if self.given("height") and self.initial.get("level", 0) > self.height.value * (1 + 1e-12):
            raise ModelError(
                f"{self.name}, initial level is {self.initial['level']:g} m, above its height of "
                f"{self.height.value:g} m. Lower it, or raise height=."
            )

    def _start(self) -> tuple[Any, float, float]:
        """The mole fractions and the temperature at the start, and the capacity in mol."""
        fluid, T, key = self.fluid, self._starting_T(), self._composition_key()
        size = self.volume.value if self.given("volume") else self.area.value * self._height()
        x = nominal_fractions(self) if fluid.has_solvent else self._starting_fractions()
        v = fluid.liquid(T, self.P.value, x).v
        if fluid.has_solvent and key:
            x = [part * {"x": 1.0, "c": v, "n": v / size}[key] for part in filled(self, key)]
        return fluid.vector(x), T, size / v

    def _height(self) -> float:
        return self.height.value if self.given("height") else 2 * (self.initial.get("level") or 1.0)

    def _scale(self, x0: Any, capacity: float) -> None:
        self._size(capacity, self.H)
        self._scale_each(self.n, capacity, x0)
        self._scale_each(self.x, 1.0, x0)

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        x0, T0, _ = self._start()
        yield self.T, T0
        if self.given("area"):
            if self.fluid.has_solvent or "n" not in self.initial:
                yield self.level, self._height() / 2
        elif not self.outlet.connected:
            yield self.amount, self.volume / self.fluid.liquid(self.T, self.P, self.x).v
        if not self._composition_key():
            yield from independent(self, self.x, list(x0))

    def guesses(self, present: Callable[[Value], Any]) -> dict[Any, Any]:
        x, T, amount = self._start()
        if self.fluid.has_solvent:
            return {self.T: T}
        if self.given("area"):
            amount *= self.initial.get("level", self._height() / 2) / self._height()
        amount = sum(self.initial["n"].values()) if "n" in self.initial else amount
        return {self.T: T, self.x: x, self.amount: amount, self.n: amount * x}
