"""A drum in partial equilibrium: an upper and a lower zone at one pressure, each in equilibrium.

Mist that forms above drains down, and bubbles that form below rise. When the drum has no liquid,
or no vapour, a small pocket of the other phase stands in for it, so that each zone always has a
temperature.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..flowsheet.initial import independent
from ..modeling.evaluation import as_built
from ..modeling.expression import Present, Scalar
from ..modeling.functions import der
from ..modeling.notes import reads_as, restated
from ..modeling.smooth import at_least, at_most, raised, usually_one
from ..modeling.vector import Vector
from ..properties.equilibrium import Confined
from ..properties.fluid import Fluid
from ..properties.layers import Layers
from ..properties.phases import Phase
from ..properties.state import Blend, State
from .drum import Drum
from .drum_contents import drum_limits
from .films import Contact, over_surface
from .fluids import checked
from .holdup import HEAT_PER_MOLE, enthalpy_in, inflows, size, temperature_limit
from .nozzles import NOZZLE, Nozzles
from .symbols import Equations, Guesses, Pairs, variable, vector
from .wall_heat import WallHeat
from .zone_start import POCKET, ZoneStart

_PARTING = 1.0  # s; about how long a bubble takes to rise, or a drop to fall
# The work between the zones is done at a pressure that lags by this. The true one's rate would
# raise the index, and the total energy is exact with either.
_WORK_LAG = 0.02  # s
_TRACE = 0.01 * POCKET  # of the drum: a zone with less of its own phase has none
_HEATER = 0.02  # of the drum: the liquid that covers the source of its duty
_THIN_GAS = 40.0  # mol/m³, as at 1 atm; a zone's amounts are resolved against this


class _Transfer(NamedTuple):
    """A flow in mol/s of a material."""

    flow: Scalar
    material: Phase | State


class Zone(Confined):
    """One zone, with its holdups `n` and `H`, its `volume`, and all that it gains from outside."""

    inflows: Vector
    enthalpy_in: Scalar
    heat: Scalar

    def __init__(self, drum: Drum, name: str) -> None:
        assert isinstance(drum.fluid, Fluid)
        self.name, scale = name, _THIN_GAS * as_built(drum.volume)
        self.n = vector(drum, f"{name}.n", "mol", scale=scale)
        self.H = variable(drum, f"{name}.H", "J", scale=scale * HEAT_PER_MOLE)
        self.amount = variable(drum, f"{name}.amount", "mol", scale=scale)
        self.molar_H = variable(drum, f"{name}.h", "J/mol", scale=HEAT_PER_MOLE)
        z, T = vector(drum, f"{name}.z", scale=1.0), variable(drum, f"{name}.T", "K")
        super().__init__(drum, drum.fluid, z, T, drum.P, name)
        self.volume = self.amount * self.v
        self.of_liquid, self.of_vapor = (
            self.amount * v for v in (self.liquid_volume, self.vapor_volume)
        )
        self.contact = Contact(self.liquid, self.vapor, self.K)

    def content(self, P: Scalar) -> Equations:
        yield f"{self.name} amount", self.amount == self.n.sum()
        yield f"{self.name} composition", self.z == self.n / self.amount
        yield f"{self.name} molar enthalpy", self.molar_H == self.H / self.amount
        yield f"{self.name} energy content", self.u + P * self.v - self.molar_H == 0
        yield from self.equations()


class DrumZones:
    """The two zones of a `drum` in partial equilibrium, which is given the heat `duty`.

    Its `pressure` is that at which they do work on one another.
    """

    def __init__(self, drum: Drum, duty: Scalar) -> None:
        self._drum = drum
        self.upper, self.lower = Zone(drum, "upper"), Zone(drum, "lower")
        self.liquid = self.lower.liquid
        self.pressure = variable(drum, "lagged_P", "Pa")
        self.pressure_rate = reads_as((drum.P - self.pressure) / _WORK_LAG, der(drum.P))
        self._share = variable(drum, "lower.share", scale=1.0)
        self._start = ZoneStart(drum)
        size(drum, self._start.capacity, drum.n, drum.amount, drum.U)
        self._liquid_volume = self.upper.of_liquid + self.lower.of_liquid
        self._wall = WallHeat(drum, drum.level, self.lower.contact, self.upper.contact)
        self._nozzles = Nozzles(drum, self, self._liquid_volume)
        self._from_lower: dict[State, tuple[Scalar, State, bool]] = {}
        self._at_nozzles = list(self._nozzles.equations())
        self._covered = usually_one(self.lower.volume / (_HEATER * drum.volume))
        self._share_out(duty)

    def __iter__(self) -> Iterator[Zone]:
        return iter((self.upper, self.lower))

    def _beyond_pocket(self, zone: Zone) -> Scalar:
        return usually_one(zone.volume / (POCKET * self._drum.volume) - 1)

    def _own_share(self, zone: Zone, own_phase: Scalar, other: Zone) -> Scalar:
        """A zone's share of what leaves by its nozzle, when it has this volume of its own phase.

        Bubbles alone are no lower zone, or gas fed to an empty drum would go straight out again.
        """
        lacking = 1 - usually_one(own_phase / (_TRACE * self._drum.volume))
        return self._beyond_pocket(zone) * (1 - lacking * self._beyond_pocket(other))

    def _gas(self) -> State:
        upper = self.upper
        return upper.drawn(usually_one(upper.of_vapor / (NOZZLE * self._drum.volume)))

    def _under(self, cover: Scalar, liquid: Layers | None = None) -> State:
        cover = at_most(cover, self.lower.of_liquid / self._drum.volume)
        return self.lower.drawn(1 - usually_one(cover / NOZZLE), liquid)

    def _mixed(self, liquid: State, share: Scalar, is_low: bool) -> State:
        state = Blend(self._gas(), liquid, share)
        self._from_lower[state] = share, liquid, is_low
        return state

    def at_top(self) -> State:
        share = 1 - self._own_share(self.upper, self.upper.of_vapor, self.lower)
        return self._mixed(self._under(1.0), share, is_low=False)

    def at_bottom(self, cover: Scalar, liquid: Layers | None = None) -> State:
        share = self._own_share(self.lower, self.lower.of_liquid, self.upper)
        return self._mixed(self._under(cover, liquid), share, is_low=True)

    def _through_nozzles(self) -> Iterator[_Transfer]:
        """Into the lower zone."""
        for port, offer in self._nozzles.offers.items():
            share, liquid, is_low = self._from_lower[offer]
            for stream in port.streams:
                entering = stream.flow if port.is_inlet else -stream.flow
                if is_low and (port.is_inlet or stream.reversible):
                    yield _Transfer(at_least(entering, 0.0), port.offered_by(stream))
                if stream.reversible or not port.is_inlet:
                    yield _Transfer(share * at_most(entering, 0.0), liquid)

    def _downwards(self) -> Iterator[_Transfer]:
        upper, lower, drum = self.upper, self.lower, self._drum
        pocket = POCKET * drum.volume
        yield _Transfer(upper.amount * (1 - upper.vapor_fraction) / _PARTING, upper.liquid)
        yield _Transfer(-lower.amount * lower.vapor_fraction / _PARTING, lower.vapor)
        yield _Transfer(
            reads_as(at_least(pocket - lower.volume, 0.0), 0.0) / _PARTING / upper.v, upper
        )
        yield _Transfer(
            -reads_as(at_least(pocket - upper.volume, 0.0), 0.0) / _PARTING / lower.v, lower
        )
        # By Chilton and Colburn's analogy, convection over the surface trades the gas there for
        # the liquid's own vapour. That passes heat, and evaporates or condenses.
        geometry = drum._geometry
        h = over_surface(drum.fluid, upper.vapor, lower.T, raised(geometry.cross_section, 0.5))
        touching = usually_one(upper.of_vapor / pocket) * usually_one(lower.of_liquid / pocket)
        traded = touching * geometry.surface(drum.level) * h / upper.vapor.cp
        yield _Transfer(traded, upper.vapor)
        yield _Transfer(-traded * (lower.x @ lower.K), lower.vapor)

    def _share_out(self, duty: Scalar) -> None:
        upper, lower, drum, wall = self.upper, self.lower, self._drum, self._wall
        transfers = [*self._through_nozzles(), *self._downwards()]
        first, *rest = (flow * material.z for flow, material in transfers)
        lower.inflows = sum(rest, first)
        lower.enthalpy_in = sum(flow * material.h for flow, material in transfers)
        upper.inflows = inflows(drum) - lower.inflows
        upper.enthalpy_in = enthalpy_in(drum) - lower.enthalpy_in

        def holds_most(own: Scalar, other: Scalar) -> Scalar:
            """A dense fluid that changes its name is in the wrong zone until it has parted."""
            return usually_one(2 * own / (at_least(own + other, 0.0) + 1e-12 * drum.volume))

        lower.heat = self._covered * duty
        lower.heat += wall.to_liquid * holds_most(lower.of_liquid, upper.of_liquid)
        lower.heat += wall.to_vapor * (1 - holds_most(upper.of_vapor, lower.of_vapor))
        upper.heat = duty + wall.to_contents - lower.heat

    def equations(self) -> Equations:
        """Each zone's equilibrium, the drum's totals, its nozzles, its wall and its limits."""
        upper, lower, drum = self.upper, self.lower, self._drum
        yield (
            "pressure lag",
            restated(der(self.pressure) == self.pressure_rate, self.pressure, drum.P),
        )
        yield "lower zone", self._share == lower.volume / drum.volume
        yield "volume constraint", self._share + upper.volume / drum.volume == 1
        yield "holdup", drum.n == upper.n + lower.n
        yield "total amount", drum.amount == upper.amount + lower.amount
        yield "overall composition", drum.z == drum.n / drum.amount
        yield "energy content", drum.U == upper.H + lower.H - self.pressure * drum.volume
        yield "temperature", drum.T == upper.T + self._covered * (lower.T - upper.T)
        yield "liquid composition", drum.x == lower.x
        yield "vapour composition", drum.y == upper.y
        vapor = sum(zone.amount * zone.vapor_fraction for zone in self)
        yield "vapour fraction", drum.vapor_fraction == vapor / drum.amount
        yield from self._at_nozzles
        yield from self._wall.equations()
        # A nozzle starts to pass the other phase once its zone is down to two pockets.
        wet, dry = (
            self._liquid_volume / drum.volume,
            (upper.of_vapor + lower.of_vapor) / drum.volume,
        )
        yield from drum_limits(drum, wet - POCKET, dry - POCKET)
        for zone in self:
            yield from zone.content(self.pressure)
            yield temperature_limit(drum, zone.T)
        yield from checked(drum, lower.liquid, lower.of_liquid / drum.volume, in_equilibrium=True)
        yield from checked(drum, upper.vapor, upper.of_vapor / drum.volume, in_equilibrium=True)

    def defaults(self) -> Pairs:
        start, drum = self._start, self._drum
        yield from [(drum.P, start.P), (self.pressure, start.P), (self._share, start.share)]
        for zone, (h, z) in zip(self, start.zones):
            yield zone.molar_H, h
            yield from independent(drum, zone.z, z)
        yield from self._nozzles.defaults(start.bucket_volume)
        yield from self._wall.defaults(self.upper.T, self.lower.T)

    def guesses(self, present: Present) -> Guesses:
        first = self._start.at(present)
        found = dict(self._start.guessed_levels(present))
        for zone, state, z, amount in zip(self, first.states, first.fractions, first.amounts):
            found |= {zone.z: z, zone.amount: amount, zone.n: [amount * part for part in z]}
            found |= zone.guessed(state)
        return found
