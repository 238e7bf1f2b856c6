"""What is in a drum whose phases are in equilibrium, and any drum's limits."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..modeling.events import When
from ..modeling.expression import Present, Scalar
from ..modeling.smooth import usually_one
from ..modeling.system import Limit, RunCheck
from ..properties import compressibility
from ..properties.equilibrium import Confined
from ..properties.fluid import Fluid
from ..properties.layers import Layers
from ..properties.state import State
from .drum import Drum
from .drum_start import DrumStart
from .films import Contact
from .fluids import checked
from .holdup import burst_limit, size
from .nozzles import NOZZLE, Nozzles
from .symbols import Equations, Guesses, Pairs
from .wall_heat import WallHeat

_VACUUM = 1e-4  # Pa
_SHUT = 1e-7  # of its contents; a drum that gains or loses less between two results is blocked in
_NOTABLE_RISE = 1e5  # Pa
_NEARLY_CRITICAL = 0.85  # of the critical temperature; beyond it, the data are no better
_STIFFER = 1.4  # the most that a compressibility may be off, about the scatter of the estimates


class DrumContents(Confined):
    """The phases in a `drum`, at its z, T and P. Either may vanish and return.

    `u`, `v`, `liquid_volume` and `vapor_volume` are for each mole of the whole. `wall` has the heat
    from the drum's wall.
    """

    def __init__(self, drum: Drum) -> None:
        assert isinstance(drum.fluid, Fluid)
        super().__init__(drum, drum.fluid, drum.z, drum.T, drum.P)
        self._drum, self._start = drum, DrumStart(drum, self)
        size(drum, self._start.capacity, drum.n, drum.amount, drum.U)
        contact = Contact(self.liquid, self.vapor, self.K)
        self.wall = WallHeat(drum, drum.level, contact, contact)
        self._wet, self._dry = (
            drum.amount * v / drum.volume for v in (self.liquid_volume, self.vapor_volume)
        )
        self._nozzles = Nozzles(drum, self, drum.amount * self.liquid_volume)

    def at_top(self) -> State:
        return self.drawn(usually_one(self._dry / NOZZLE))

    def at_bottom(self, cover: Scalar, liquid: Layers | None = None) -> State:
        return self.drawn(1 - usually_one(cover / NOZZLE), liquid)

    def equations(self) -> Equations:
        """Equilibrium, the level, what leaves by each nozzle, the wall, and the drum's limits."""
        drum = self._drum
        yield from super().equations()
        yield "liquid composition", drum.x == self.x
        yield "vapour composition", drum.y == self.y
        yield "vapour fraction", drum.vapor_fraction == self.vapor_fraction
        yield from self._nozzles.equations()
        yield from self.wall.equations()
        yield from drum_limits(drum, self._wet, self._dry)
        if self.fluid._cubic:
            judge = functools.partial(_blocked_in, drum.name, self.fluid)
            watched = [self._dry, drum.amount, drum.T, drum.P, *drum.z]
            yield RunCheck(watched, judge, f"{drum.name}.blocked in")
        yield from checked(drum, self.liquid, self._wet, in_equilibrium=True)
        yield from checked(drum, self.vapor, 1 - self._wet, in_equilibrium=True)

    def defaults(self) -> Pairs:
        # A weir's bucket comes first, or a spare mole fraction would be taken to fix it.
        yield from self._nozzles.defaults(self._start.bucket_volume)
        yield from self._start.defaults()
        yield from self.wall.defaults(self._drum.T, self._drum.T)

    def guesses(self, present: Present) -> Guesses:
        return self._start.guesses(present)


def drum_limits(drum: Drum, wet: Scalar, dry: Scalar) -> Equations:
    """The events and limits of a drum whose liquid and vapour take these shares of it."""
    yield When(wet < NOZZLE, name=f"{drum.name} runs out of liquid")
    yield When(dry < NOZZLE, name=f"{drum.name} fills with liquid")
    yield burst_limit(drum, drum.P)
    message = (
        f"{drum.name} has been pumped empty, down to {{value}} Pa. Draw less from it, or give "
        "it a feed."
    )
    yield Limit(drum.P, _VACUUM, math.inf, drum.name, message, fatal=True)
    if any(reaction.phase == "liquid" for reaction in drum.reactions):
        yield RunCheck([wet], functools.partial(_idle, drum.name), f"{drum.name}.reactions")


def _blocked_in(name: str, fluid: Fluid, table: np.ndarray) -> str | None:
    """Where a liquid's own stiffness sets the pressure, a cubic equation's may be far out."""
    dry, amount, _, pressure = table.T[:4]
    is_shut = (dry[1:] <= 0) & (dry[:-1] <= 0) & (np.abs(np.diff(amount)) < _SHUT * amount[1:])
    if np.abs(np.diff(pressure))[is_shut].sum() < _NOTABLE_RISE:
        return None
    T, P, *x = table[is_shut.argmax(), 2:].tolist()
    assert fluid._cubic
    if T > _NEARLY_CRITICAL * np.dot(x, fluid._cubic.critical):
        return None
    volumes = [part * c._critical_volume for part, c in zip(x, fluid.components)]
    by_data = compressibility.of_mixture(fluid.components, T, volumes)
    ratio = float(fluid.liquid(T, P, x).compressibility / by_data)
    if 1 / _STIFFER < ratio < _STIFFER:
        return None
    return (
        f"{name} is full of liquid and shut in, and the equation of state gives that liquid "
        f"{ratio:.2g} times its real compressibility, so the pressure is unreliable. Use "
        'model="ideal" or an activity model, or for water "iapws".'
    )


def _idle(name: str, wet: np.ndarray) -> str | None:
    if len(wet) > 1 and not (wet > 0).any():
        return (
            f"{name} held no liquid, so its liquid reactions never ran. For a reaction in the "
            'gas, write ps.Reaction(..., phase="vapor").'
        )
    return None
