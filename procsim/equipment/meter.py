"""The flow through a port, in each of its measures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.ports import Port
from ..flowsheet.unit import Unit


def flow_readings(unit: Unit, port: Port, molar: Any = None) -> Iterator[tuple[str, Any]]:
    """The unit's `flow`, `mass_flow` and `volume_flow`, as far as the fluid's data go."""
    yield "molar flow", (unit.flow if molar is None else molar) == port.flow
    if port.fluid._has_mass:
        yield "mass flow", unit.mass_flow == port.mass_flow
    if port.fluid._has_volume:
        yield "volume flow", unit.volume_flow == port.volume_flow


def per_mole(fluid: Any, flow: Any, material: Any) -> Any:
    """How much of a given flow, in its own unit, makes one mole per second."""
    if flow.unit == "kg/s":
        return fluid.molar_mass(material.z)
    return material.v if flow.unit == "m3/s" else 1.0
