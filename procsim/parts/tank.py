"""What stirred tanks of liquid share: their fields, their geometry and their start."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from ..flowsheet.fields import Option, Parameter, Variable
from ..flowsheet.initial import independent
from ..flowsheet.paths import FlowPath
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.stream import Supplied
from ..modeling.errors import ModelError
from ..modeling.evaluation import as_built
from ..modeling.events import When
from ..modeling.expression import Param, Present, Scalar, Value
from ..modeling.functions import der
from ..modeling.notes import as_function, reads_as
from ..modeling.quantities import ATMOSPHERE, GRAVITY
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from ..properties.phases import Phase
from .arguments import fill_in, one_of
from .fluids import checked, liquid_at, would_boil
from .geometry import Geometry
from .holdup import composition_key, scale_fractions, size, starting_fractions, starting_T, supply
from .lines import supply_at
from .pressure import LinePressure, depends_on, line_pressure, pressure_lag
from .symbols import Equations, Guesses, Pairs
from .vessel import Vessel, covered_share, level_equation, port_pressure, wetted_readings
from .wall_heat import WallHeat

# An open tank counts this fraction of its capacity as a film on its wall, so that it has a
# temperature and a composition when it is empty.
_FILM = 1e-9
_WEIR = 1e-5  # of the height: the head over the rim that spills all that comes in
_SPILLING_TIME = 3600.0  # s; that head also spills the tank's contents in this time
_EMPTY, _OVERDRAWN = 1e-6, -1e-4  # of the capacity
_USUAL_LEVEL = 1.0  # m, in a tank with no height
_SWELLING = 0.02  # of its volume: what a closed loop's tank may gain or lose unremarked


class Tank(Vessel):
    """The fields of a stirred tank of liquid, which is always full, or open with a free level."""

    volume: Variable = Variable(
        "m3", settable=True, at_least=0, jumps=True, doc="of the liquid; given, it is always full"
    )
    area: Parameter = Parameter("m2", default=None, above=0, doc="of the floor of an open tank")
    height: Parameter = Parameter("m", default=None, above=0, doc="of the rim of an open tank")
    P: LinePressure = LinePressure(
        doc="its pressure; by default 1 atm if it is open, and its line's if it is full"
    )
    entry: Option[str] = Option(
        default="bottom",
        choices=["bottom", "top"],
        doc="where an open tank's inlets are. At the bottom they feel the head and can pass "
        "liquid back; at the top they do neither",
    )
    n = Variable(
        "mol", per_component=True, holdup=True, at_least=0, doc="the moles of each component"
    )
    amount = Variable("mol", holdup=True, at_least=0, doc="the moles in all")
    H = Variable("J", holdup=True, optional=True, doc="enthalpy held")
    T = Variable("K", doc="temperature")
    x = Variable(fractions=True, doc="mole fractions")
    c = Variable("mol/m3", per_component=True, at_least=0, doc="concentrations")
    level = Variable("m", optional=True, at_least=0, doc="of the liquid in an open tank")
    spilled = Variable("m3", optional=True, doc="what has run over the rim since the start")
    inlet = Inlet("pressure", many=True)
    outlet = Outlet("pressure")

    def check_arguments(self) -> None:
        has_shape = self.given("shape") and self._declared["shape"] is Vessel.shape
        one_of(self, "volume", "area", *["shape"] * has_shape)
        one_of(self, "height", "shape" if has_shape else "volume", needed=False)
        if not self.given("volume"):
            fill_in(self, "P", ATMOSPHERE)

    @property
    def _rim(self) -> Scalar | None:
        """The height at which it spills, if it does."""
        return self._own("shape").height if self._own("shape") else self.height

    @property
    def _geometry(self) -> Geometry:
        if shape := self._own("shape"):
            return replace(shape, has_lid=not shape.is_prism)
        if self.given("volume"):
            height: Scalar = (16 / math.pi * self.volume) ** (1 / 3)  # twice its diameter
            return Geometry.upright(self.volume / height, height)
        if self._rim is None and self._own("wall"):
            raise ModelError(f"{self.name}: its wall needs an area. Give it a height= too.")
        height = 2 * (self.initial.get("level") or _USUAL_LEVEL) if self._rim is None else self._rim
        return Geometry.upright(self.area, height, has_lid=False)

    def set_up_for_fluid(self) -> None:
        super().set_up_for_fluid()
        rim = math.inf if self._rim is None else as_built(self._rim)
        if self.initial.get("level", 0) > rim * (1 + 1e-12):
            raise ModelError(
                f"{self.name}, initial level is {self.initial['level']:g} m, above its height of "
                f"{rim:g} m. Lower it, or raise height=."
            )
        if self.given("volume") and self._own("elevation") is not None:
            raise ModelError(
                f"{self.name}.elevation does nothing to a tank that is always full: what its inlet "
                "loses, its outlet gains. Remove it, or give shape= in place of volume=."
            )
        if isinstance(volume := self._value("volume"), Param):
            read, name = volume.read, volume.name

            def read_positive(typed: object) -> float:
                if not (number := read(typed)):
                    raise ModelError(f"{name} is 0 m3. Give a value above zero.")
                return number

            volume.read = read_positive
            read_positive(volume.value)

    def flow_paths(self) -> Iterator[FlowPath]:
        if self.given("volume") and self.outlet.connected:
            is_held = self.given("P") or not self.inlet.connected
            yield FlowPath(
                "following" if is_held else "level",
                self.inlet,
                self.outlet,
                holds=True,
                elastic=True,
            )


class TankContents:
    """The `liquid` in a `tank`, at its T and x.

    It has the mole fractions `x` and the enthalpy `H` that follow from the holdups. `spill` is
    what leaves over the rim, in mol/s, and `wetted` falls from 1 to 0 as the tank empties. Liquid
    has `covered` that share of a jacket, and `wall` has the heat from the tank's wall.
    """

    def __init__(self, tank: Tank) -> None:
        self._tank, fluid = tank, tank.fluid
        self._is_open, self._geometry = not tank.given("volume"), tank._geometry
        self._height = self._geometry.height
        room = as_built(self._geometry.volume if self._is_open else tank.volume)
        self._x0, self._T0 = starting_fractions(tank, room), starting_T(tank, tank.T)
        P0 = as_built(tank.P) or ATMOSPHERE
        first = fluid.liquid(as_built(self._T0), P0, as_built(self._x0))
        self._capacity = capacity = room / first.v
        size(tank, capacity, tank.n, tank.amount, tank.H)
        scale_fractions(tank, tank.n, capacity, self._x0)
        scale_fractions(tank, tank.x, 1.0, self._x0)

        self._P: Scalar = tank.P  # at which the liquid's properties are taken
        self._own_equations = list(self._make_liquid())
        film = _FILM * capacity if self._is_open else 0.0
        held = at_least(tank.amount, 0.0) + film if self._is_open else tank.amount
        self.x = reads_as((tank.n + film * self._x0) / held, tank.n / tank.amount)
        self.H = reads_as(held * self.liquid.h - film * first.h, tank.amount * self.liquid.h)
        self._fill = tank.amount / capacity
        self.wetted = supply(self._fill) if self._is_open else 1.0
        self.spill: Scalar = 0.0
        level = tank.level if self._is_open else self._height
        self.covered = covered_share(tank, level)
        self.wall = WallHeat(tank, level, self.liquid)
        if tank._rim is not None:
            entering = sum(at_least(stream.flow, 0.0) for stream in tank.inlet.streams)
            head = at_least(tank.level / self._height - 1, 0.0) / _WEIR
            spill = head * (entering + capacity / _SPILLING_TIME)
            self.spill = as_function(spill, "F_spill", "overflow: none below the rim", tank.level)

    def _make_liquid(self) -> Equations:
        tank = self._tank
        mixed = tank.fluid.liquid(tank.T, tank.P, tank.x)
        if depends_on([mixed.h, mixed.v], tank.P):
            self._P = yield from pressure_lag(tank, tank.P)
        self.liquid: Phase = yield from liquid_at(tank, tank.x, tank.T, self._P)

    def equations(self) -> Equations:
        """Its volume, its ports and its limits."""
        tank = self._tank
        yield from self._own_equations
        yield from self._open() if self._is_open else self._full()
        yield from self.wall.equations()
        level = tank.level if self._is_open else self._height
        yield from wetted_readings(tank, level, tank.amount * self.liquid.v)
        if tank.fluid.has_vapor:
            yield from checked(tank, self.liquid, self._fill)
            # The pressure of a closed tank that is given none is not known.
            if tank.given("P") or tank.outlet.connected:
                yield from would_boil(tank, self.liquid, supply(self._fill), "use a ps.FlashDrum")

    @property
    def _is_pinned(self) -> bool:
        """Whether its outflow keeps its volume. In a closed loop, nothing can."""
        return self._tank.outlet.connected and self._tank.outlet.sets != "pressure"

    def _full(self) -> Equations:
        tank, ports = self._tank, [self._tank.inlet, self._tank.outlet]
        for port in ports:
            for stream in port.streams:
                stock = supply_at(stream, ports) if port.sets is None else 1.0
                port.offer_to(stream, Supplied(self.liquid, stock))
        yield from line_pressure(tank, tank.P, tank.inlet, tank.outlet)
        if self._is_pinned:
            yield "always full", tank.amount * self.liquid.v == tank.volume
        elif tank.outlet.connected:
            message = (
                f"{tank.name} is in a closed loop, whose liquid has come to {{value}} times its "
                "volume=. An expansion vessel is implied. To model one, give it area= instead."
            )
            swelling = tank.amount * self.liquid.v / tank.volume
            yield Limit(swelling, 1 - _SWELLING, 1 + _SWELLING, f"{tank.name} volume", message)
        elif tank.inlet.connected:
            raise ModelError(
                f"{tank.name} is always full, and has a way in but none out. Connect its outlet, "
                "or make it an open tank with area= and height=."
            )

    def _open(self) -> Equations:
        tank, liquid = self._tank, self.liquid
        yield "volume", tank.volume == tank.amount * liquid.v
        yield "level", level_equation(tank, tank.level, tank.volume)
        density = tank.fluid.molar_mass(tank.x) / liquid.v
        bottom = tank.P + density * GRAVITY * tank.level
        tank.outlet.offer(Supplied(liquid, self.wetted))
        tank.inlet.offer(Supplied(liquid, self.wetted if tank.entry == "bottom" else 0.0))
        entry = (bottom, density) if tank.entry == "bottom" else (tank.P, None)
        yield "outlet pressure", port_pressure(tank, tank.outlet, bottom, density)
        yield "inlet pressure", port_pressure(tank, tank.inlet, *entry)
        message = (
            f"{tank.name} is empty, and more is being drawn from it. Draw from it through a valve "
            "or a pump, which stop when it runs dry."
        )
        yield Limit(self._fill, _OVERDRAWN, math.inf, tank.name, message, fatal=True)
        yield When(self._fill < _EMPTY, name=f"{tank.name} runs empty")
        if tank._rim is not None:
            tank._plant.ledger.adopt(tank.spilled, as_built(self._geometry.volume))
            yield "overflow", der(tank.spilled) == self.spill * liquid.v
            is_over = tank.level / self._height - 1 > 1e-9
            yield When(is_over, name=f"{tank.name} is full, and overflows")
            tank.book("out", self.spill * tank.x, self.spill * liquid.h, self.spill)

    def defaults(self) -> Pairs:
        """As its feed, and half full if it is open."""
        tank = self._tank
        yield tank.T, self._T0
        if self._is_open:
            if tank.fluid.has_solvent or "n" not in tank.initial:
                yield tank.level, self._height / 2
        elif not self._is_pinned:
            yield tank.amount, tank.volume / self.liquid.v
        if not composition_key(tank):
            yield from independent(tank, tank.x, self._x0)
        if self._P is not tank.P:
            yield self._P, tank.P
        yield from self.wall.defaults(tank.T, tank.T)

    def guesses(self, present: Present) -> Guesses:
        tank, T = self._tank, present(self._T0)
        found: dict[Value, object] = {tank.T: T}
        geometry, share = self._geometry.in_numbers(present), 1.0
        if self._is_open:
            level = tank.initial.get("level", geometry.height / 2)
            share = float(geometry.filled(level) / geometry.volume)
            found |= {} if geometry.is_prism else {tank.level: level}
        if tank.fluid.has_solvent:
            return found
        x, amount = present(self._x0), share * self._capacity
        amount = sum(tank.initial["n"].values()) if "n" in tank.initial else amount
        return found | {tank.x: x, tank.amount: amount, tank.n: amount * x}
