"""For units that hold nothing: flow in either direction, junctions, and flow readings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..flowsheet.fields import Variable
from ..flowsheet.mixing import Branch, Inflow, Mixture
from ..flowsheet.ports import Port
from ..flowsheet.stream import Stream, Supplied, Turning
from ..flowsheet.unit import Unit
from ..modeling.evaluation import as_built
from ..modeling.expression import Scalar, Switch, Symbol, Value
from ..modeling.notes import reads_as
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from ..modeling.vector import Vector
from ..properties.medium import Medium
from ..properties.phases import Phase
from ..properties.state import State
from .symbols import Equations, variable, vector

# What passes a shut element beside a line whose pressure no vessel sets, as a share of its full
# flow. It gives that line a pressure when all round it is shut.
_LEAK = 1e-9
_FROM_EMPTY = 1e-4  # the share of that leak which even an empty vessel gives
_BACKWARD_MARGIN = 1e-3  # of the nominal flow, or mol/s: less reverse flow than this is noise
_NEARLY_STILL = 1e-3
_MEANS = {"h": ("J/mol", 1e4), "T": ("K", 0.0), "vapor_fraction": ("", 1.0)}


class Metered(Unit):
    """The fields of a unit with one main stream, which `flow_readings` gives their values."""

    flow = Variable("mol/s", doc="molar flow")
    mass_flow = Variable("kg/s", optional=True, doc="mass flow")
    volume_flow = Variable("m3/s", optional=True, doc="volume flow")


def flow_readings(
    unit: Metered, port: Port, molar: Symbol | None = None, state: State | None = None
) -> Equations:
    """The unit's `flow`, or else `molar`, and as far as the fluid's data go its other flows.

    The volume is the stream's, or else that of another `state`.
    """
    yield "molar flow", (unit.flow if molar is None else molar) == port.flow
    if port.fluid._has_mass:
        yield "mass flow", unit.mass_flow == port.mass_flow
    if port.fluid._has_volume:
        yield (
            "volume flow",
            unit.volume_flow == (port.flow * state.v if state else port.volume_flow),
        )


def per_mole(fluid: Medium, flow: Symbol, material: State | Phase) -> Scalar:
    """How much of a given `flow`, in its own unit, makes one mole per second."""
    if flow.unit == "kg/s":
        return fluid.molar_mass(material.z)
    return material.v if flow.unit == "m3/s" else 1.0


def upstream(direction: Scalar, inlet: Port, outlet: Port) -> State:
    """What arrives at the inlet while `direction` is not negative, and else at the outlet.

    `direction` is what drives the flow, as a share of its usual size.
    """
    if not inlet.reversible:
        return inlet.arriving
    returning = outlet.streams[0].backward.when(may_turn(direction), inlet.arriving)
    return Turning(direction, inlet.arriving, returning)


def may_turn(direction: Scalar) -> Switch:
    """Holds in reverse flow and from a little before it, for `direction` as in `upstream`."""
    return Switch(direction, "<", _NEARLY_STILL, kink=True)


def downstream(inlet: Port, outlet: Port) -> State:
    """What a unit passes out: at its outlet, or at its inlet while the flow is reversed."""
    forward, backward = outlet.streams[0].forward, inlet.streams[0].backward
    return Turning(inlet.flow, forward, backward) if inlet.reversible else forward


def leak(inlet: Port, outlet: Port, supply: Scalar) -> Scalar:
    """The share of its full flow that a shut element passes: none between two vessels.

    `supply` is that of the stream upstream, so an empty vessel leaks far less.
    """
    is_needed = inlet.line.floating or outlet.line.floating
    return reads_as(_LEAK * (supply + _FROM_EMPTY), 0.0) if is_needed else 0.0


class Way(NamedTuple):
    """One direction through a unit, from the port `source` to the port `target`.

    `flow` is zero while the stream goes the other way. `prefix` tells the names of its variables
    from those of the other way.
    """

    source: Port
    target: Port
    flow: Scalar
    prefix: str


def ways(inlet: Port, outlet: Port) -> Iterator[Way]:
    """The way forward, and the way back if the flow can turn. Offer something at each `target`."""
    yield Way(inlet, outlet, at_least(inlet.flow, 0.0), "")
    if inlet.reversible:
        yield Way(outlet, inlet, at_least(-inlet.flow, 0.0), "reverse_")
    else:
        inlet.offer(outlet.arriving)


def one_way(unit: Unit, inlet: Port) -> Limit:
    """Stops a run in which flow is forced backwards through a unit that cannot pass it."""
    message = (
        f"{unit.name} cannot carry flow backwards, and {{value}} mol/s is forced that way. Feed it "
        "through a valve or a pump."
    )
    usual = (
        as_built(inlet.nominal.flow) if inlet.nominal and inlet.nominal.flow is not None else None
    )
    margin = _BACKWARD_MARGIN * (usual or 1.0)
    return Limit(-inlet.flow, -math.inf, margin, unit.name, message, fatal=True)


def supply_at(stream: Stream, ports: Sequence[Port]) -> Scalar:
    """What is drawn through ports at one pressure comes from whatever sets that pressure."""
    for port in ports:
        for other in port.streams:
            if other is not stream and other.set_by is not None and other.set_by is not port:
                return port.offered_by(other).supply
    return 1.0


def _mixture(unit: Unit, name: str, inflows: list[Inflow]) -> Mixture:
    def unknown(quantity: str, mean: Value) -> Value:
        if isinstance(mean, Vector):
            found: Value = vector(unit, f"{name}.z", scale=1.0)
        else:
            measure, scale = _MEANS[quantity]
            found = variable(unit, f"{name}.{quantity}", measure, scale=scale)
        unit._plant.write(unit.name, [(f"{name} {quantity}", found == mean)])
        return found

    return Mixture(inflows, unit._plant.typical_flow, unknown)


def mix(unit: Unit, ports: Sequence[Port]) -> None:
    """Offer at each of the `ports` the mean of what flows in by the others, with its enthalpy."""
    ends = [(port, stream) for port in ports for stream in port.streams]
    inflows = {
        stream: Inflow(
            port.offered_by(stream), stream.flow if port.is_inlet else -stream.flow, port.is_inlet
        )
        for port, stream in ends
        if port.is_inlet or stream.reversible
    }
    mixture = _mixture(unit, "mixed", list(inflows.values()))
    for port, stream in ends:
        others = [inflow for other, inflow in inflows.items() if other is not stream]
        own = mixture
        if stream.line.machines and not port.is_inlet and stream.reversible:
            # A pump must not judge its suction by its own backflow, or that would keep it unprimed.
            own = _mixture(unit, f"{port.name}.mixed", others)
        branch = Branch(own, [inflow.arrival for inflow in others] or [port.offered_by(stream)])
        port.offer_to(stream, Supplied(branch, supply_at(stream, ports)))


def returned(unit: Unit, inlet: Port) -> Supplied:
    """The like of what flows to this inlet, as it left the last vessels or feeds on its way."""
    inflows = [Inflow(stream.forward, stream.flow, True) for stream in inlet.streams[0].feeders]
    arrivals = [inflow.arrival for inflow in inflows]
    return Supplied(Branch(_mixture(unit, "returned", inflows), arrivals), 1.0)


def typical_flow(unit: Unit) -> Scalar:
    """A flow in mol/s that is usual in this unit's plant: that of its smallest feed."""
    return unit._plant.typical_flow
