"""The ends of a pipe: what passes them in either direction, and what a run must be warned of."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..flowsheet.ports import Port
from ..flowsheet.stream import Carried, Turning
from ..flowsheet.unit import Unit
from ..modeling.expression import Scalar
from ..modeling.quantities import GRAVITY
from ..modeling.smooth import at_least, pick, raised
from ..modeling.system import Limit
from ..properties.medium import Medium
from ..properties.state import State
from .fluids import wetness
from .friction import Bore, Expansion, Step, either_way
from .lines import leak, may_turn
from .symbols import Equations

_FASTEST = 0.7  # of the velocity at which it chokes; air is then 7 % colder than it is at rest
_MOST_FLASHED = 0.1  # of the volume at the exit
_MOVING = 1e-4  # m/s; a slower stream is not warned about
_VACUUM = 1.0  # Pa


class Passage(NamedTuple):
    """What passes along a bore. `source` is the state that enters it, whichever way that is.

    Its `flow` is in mol/s. At the exit, `mach` is its velocity over that at which it chokes, `void`
    is the vapour's share of the volume, and `flashed` is the share that has boiled on the way.
    """

    flow: Scalar  # mol/s
    source: State
    mach: Scalar = 0.0
    void: Scalar = 0.0  # the vapour's share of the volume at the exit
    flashed: Scalar = 0.0  # the share of the volume at the exit that has boiled on the way


def _lift(fluid: Medium, material: State, rise: Scalar) -> Scalar:
    """The enthalpy that each mole gives up in climbing."""
    return fluid.molar_mass(material.z) * GRAVITY * rise if fluid.has_energy else 0.0


def lifted(fluid: Medium, material: State, rise: Scalar) -> Carried:
    """The same material after it has climbed by `rise`."""
    return Carried(material.z, material.h - _lift(fluid, material, rise), material)


def _expanding(
    bore: Bore, fluid: Medium, source: State, end: State, P1: Scalar, P2: Scalar
) -> Step | Expansion:
    """One way along a bore, for a stream whose own state at the exit is `end`."""
    if fluid.has_vapor:
        return Expansion(bore, fluid, source, end, P1, P2)
    return Step(bore, source, source)


def passage(bore: Bore, inlet: Port, outlet: Port) -> Passage:
    """The flow between two ports, through a `bore` that holds nothing."""
    fluid, drop = inlet.fluid, inlet.P - outlet.P
    source, end = inlet.arriving, outlet.streams[0].forward
    forward, backward = _expanding(bore, fluid, source, end, inlet.P, outlet.P), None
    drive, P = drop - forward.head, at_least(at_least(inlet.P, outlet.P), _VACUUM)
    entering: State = source
    leaving: State = end
    if inlet.reversible:
        needed = may_turn(drive / P)
        back = outlet.streams[0].backward.when(needed, end)
        back_end = inlet.streams[0].backward.when(needed, source)
        backward = _expanding(bore.reversed(), fluid, back, back_end, outlet.P, inlet.P)
        entering, leaving = Turning(drive, source, back), Turning(drive, end, back_end)
    flux, mach, void = either_way(forward, backward, drop, P)
    flux = entering.supply * flux + seepage(inlet, outlet, entering, drive, P)
    flashed: Scalar = 0.0
    if fluid.has_vapor:
        boiled = wetness(fluid, entering) - wetness(fluid, leaving)
        flashed = boiled * leaving.void_fraction / at_least(leaving.vapor_fraction, 1e-30)
    flow = flux * bore.area / fluid.molar_mass(entering.z)
    return Passage(flow, entering, entering.supply * mach, void, flashed)


def seepage(inlet: Port, outlet: Port, source: State, drive: Scalar, P: Scalar) -> Scalar:
    """A trace of flux in kg/(m²·s), which gives a line a pressure when its source is empty."""
    return leak(inlet, outlet, source.supply) * raised(source.density / P, 0.5) * drive


def pipe_limits(unit: Unit, passed: Passage, velocity: Scalar, *ends: Port) -> Equations:
    """Warns of a stream that nears choking, flashes on the way, or would be under tension.

    `passed` is the `Passage`, with its `velocity`, and `ends` are the pipe's ports.
    """
    name, moving = unit.name, pick(velocity, velocity, -velocity) - _MOVING
    if unit.fluid.has_vapor:
        message = (
            f"{name} nears choking: at its exit the stream reaches {{value}} of the velocity at "
            "which it does. Its kinetic energy is neglected, so the flow is approximate, and a gas "
            "is colder there than is shown. Widen the pipe, or let a valve take more of the drop."
        )
        # A liquid chokes on its first bubbles, while it is still slow.
        mach = pick(passed.void - _MOST_FLASHED, passed.mach, 0.0)
        yield Limit(mach, -1.0, _FASTEST, f"{name} choking", message)
        message = (
            f"{name}: its liquid flashes on the way, to as much as {{value}} of the volume at the "
            "exit, and one lump gives the drop of such a stream only roughly. Give it cells=, "
            "such as 10."
        )
        flashed = pick(moving, passed.flashed, 0.0)
        yield Limit(flashed, -math.inf, _MOST_FLASHED, f"{name} flashing", message)
        return
    message = (
        f"{name} has an end at {{value}} Pa. A real liquid would boil there and its column break, "
        "which a liquid with no vapour cannot. Lower the line, raise its pressure, or use a "
        "ps.Fluid."
    )
    for port in ends:
        yield Limit(port.P, 0.0, math.inf, f"{name} vacuum", message)
