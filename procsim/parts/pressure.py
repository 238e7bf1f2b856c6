"""Pressure in a line: who takes it, who would have to raise it, and what keeps it above zero."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple

from ..flowsheet.fields import Owner, Parameter, Variable
from ..flowsheet.ports import TYPICAL_PRESSURE, Port
from ..flowsheet.unit import Unit
from ..modeling.calculus import leaves
from ..modeling.expression import Param, Scalar, Var
from ..modeling.functions import der
from ..modeling.notes import reads_as, restated
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import at_least, at_most, clip, mid, pick
from ..modeling.system import Limit, Statement
from .symbols import Equations, variable

# A unit may deliver above its own pressure by the larger of these, which 3 m of water can give.
_ALLOWED_RATIO, _ALLOWED_RISE = 1.05, 3e4  # and Pa
_FLOWING = 1e-6  # of the plant's typical flow
# Differs from any pressure that a user would set, and so means that none has been.
_UNSET = ATMOSPHERE * (1 + 1e-13)
_PRESSURE_LAG = 0.1  # s

# A centrifugal pump starts to lose head at about 1 % vapour by volume, and has none by 7 to 10 %.
_FIRST_VAPOR, _VAPOR_LOCK = 0.01, 0.07
# Even a liquid that never boils cannot be drawn at a pressure below these.
_FIRST_VACUUM, _VACUUM = 100.0, 10.0  # Pa
# Makes the range of suction states, from cold liquid to gas, comparable with that of `primed`.
_PRIMING_WEIGHT = 1e-4
_BACKFLOW = 1e-9  # of the typical flow, for each bar across a shut non-return valve


class LinePressure(Variable[Var]):
    """The pressure of a unit that takes its line's, unless it is given or set for a run."""

    def __init__(self, *, doc: str = "") -> None:
        super().__init__("Pa", settable=True, jumps=True, doc=doc)

    def create(self, unit: Owner, given: object) -> Var | Param:
        found = super().create(unit, given)
        if given is None:
            field: Parameter = Parameter("Pa", _UNSET, jumps=True)
            field.name = f"held_{self.name}"
            found.override = field.create(unit, None)
            found.quiet = found.override.quiet = True
        return found


def line_pressure(unit: Unit, P: Var | Param, inlet: Port, outlet: Port) -> Equations:
    """Ties a `LinePressure` to the ports of a unit that is full, and so lets out what comes in."""
    if isinstance(P, Var) and (held := P.override) is not None:
        unit._extra[held.name[len(unit.name) + 1 :]] = held
        follows = outlet.connected and outlet.sets is None
        change = held - _UNSET
        yield "pressure", P == (pick(-change * change, outlet.P, held) if follows else held)
    yield "inlet pressure", inlet.P == P
    if outlet.sets == "pressure":
        yield "outlet pressure", outlet.P == P
    elif isinstance(P, Param):
        yield from implied_machine(unit, outlet, P)


def depends_on(values: Iterable[Scalar], P: Scalar) -> bool:
    """Whether any of these `values` changes with a pressure that is not given."""
    return isinstance(P, Var) and any(leaf is P for leaf in leaves(*values))


def pressure_lag(unit: Unit, P: Scalar) -> Generator[Statement, None, Var]:
    """A state that follows P closely, for properties whose rates a balance needs.

    With P itself they would need the rates of the whole pressure network. Start it from P.
    """
    lagged = variable(unit, "lagged_P", "Pa")
    lagged.fallback = ATMOSPHERE
    yield "pressure lag", restated(der(lagged) == (P - lagged) / _PRESSURE_LAG, lagged, P)
    return lagged


def implied_machine(unit: Unit, outlet: Port, P: Scalar) -> Equations:
    """Warns if a unit at the pressure P delivers into a higher one."""
    if not outlet.connected:
        return
    message = (
        f"{unit.name} is at {{0}} Pa, and delivers into {{1}} Pa at its {outlet.name}. A pump or a "
        "compressor is implied, whose work is not counted. Put one in the line, or raise the "
        f"pressure of {unit.name}."
    )
    excess = outlet.P - at_least(_ALLOWED_RATIO * P, P + _ALLOWED_RISE)
    while_flowing = pick(outlet.flow - _FLOWING * unit._plant.typical_flow, excess, -1.0)
    subject = f"{unit.name} delivery"
    yield Limit(while_flowing, -math.inf, 0.0, subject, message, details=(P, outlet.P))


def implied_valve(unit: Unit, inlet: Port, outlet: Port) -> Equations:
    """Warns if a machine with a given flow delivers well below its suction pressure."""
    message = (
        f"{unit.name} draws at {{0}} Pa and delivers at {{1}} Pa, so it holds its flow back as a "
        "control valve would, and takes no power. A real machine would be overrun. Put a valve "
        f"after it, or use one in place of {unit.name}."
    )
    excess = inlet.P - at_least(_ALLOWED_RATIO * outlet.P, outlet.P + _ALLOWED_RISE)
    while_flowing = pick(outlet.flow - _FLOWING * unit._plant.typical_flow, excess, -1.0)
    subject = f"{unit.name} let-down"
    yield Limit(while_flowing, -math.inf, 0.0, subject, message, details=(inlet.P, outlet.P))


def highest_outlet(unit: Unit, outlets: Sequence[Port]) -> Generator[Statement, None, Scalar]:
    """The pressure that a unit needs to feed these `outlets`, but for any that lead back to it."""
    leaving = [port for port in outlets if not port.recycles] or outlets
    highest = leaving[0].P
    for port in leaving[1:]:
        highest = at_least(highest, port.P)
    for port in outlets:
        yield from implied_machine(unit, port, highest) if port.recycles else ()
    return highest


class Suction(NamedTuple):
    primed: Var  # the share of its head that a pump has: 1 on liquid, 0 on vapour or in a vacuum
    v: Scalar  # the molar volume in its casing


def suction(
    unit: Unit, inlet: Port, capacity: Scalar | None
) -> Generator[Statement, None, Suction]:
    """What a pump draws. `capacity` is the flow in m³/s that it is made for, if it has a curve.

    Vapour that comes back by another branch of a tee is set against that capacity. Set against the
    flow, which falls as the pump loses head, it would give several solutions or none.
    """
    ratio, v = inlet.arriving.vapor_ratio, inlet.arriving.v
    returning = [branch for _, others in inlet.tees for branch in others if branch.reversible]
    if capacity is not None and returning and inlet.fluid.has_vapor:
        trunk = inlet.tees[-1][0]
        moles = at_least(trunk.flow, 0.0) + _FLOWING * unit._plant.typical_flow
        volume = moles * trunk.forward.v
        vapor: Scalar = 0.0
        for branch in returning:
            flow, back = at_least(-branch.flow, 0.0), branch.backward
            moles += flow * (1 - back.vapor_fraction)
            volume += flow * back.v * (1 - back.void_fraction)
            vapor += flow * back.v * back.void_fraction / capacity
        ratio = at_least(trunk.forward.vapor_ratio, 0.0) + vapor
        v = reads_as((1 + vapor) * volume / moles, v)
    return Suction((yield from _priming(unit, inlet, ratio)), v)


def _priming(unit: Unit, inlet: Port, vapor_ratio: Scalar) -> Generator[Statement, None, Var]:
    vapor = (_VAPOR_LOCK - vapor_ratio) / (_VAPOR_LOCK - _FIRST_VAPOR)
    primed = variable(unit, "primed", scale=1.0)
    if not inlet.line.floating:
        yield "priming", restated(primed == clip(vapor, 0.0, 1.0), primed, 1.0)
        return primed
    vacuum = (inlet.P - _VACUUM) / (_FIRST_VACUUM - _VACUUM)
    wanted = at_most(vapor, vacuum) if inlet.fluid.has_vapor else vacuum
    # This is primed = clip(wanted, 0, 1), in a form that leads Newton's method to the narrow
    # range of pressures in which the pump cavitates, from either side.
    clipped = mid(primed, _PRIMING_WEIGHT * (primed - wanted), primed - 1) == 0
    yield "priming", restated(clipped, primed, 1.0)
    return primed


def non_return(unit: Unit, flow: Scalar, excess: Scalar) -> Scalar:
    """Zero if either `flow` is forward and the `excess` of pressure is none, or it is stopped."""
    share = excess / TYPICAL_PRESSURE
    return reads_as(at_most(flow / unit._plant.typical_flow + _BACKFLOW * share, share), excess)
