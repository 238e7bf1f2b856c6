"""When a tray floods by entrainment: Fair's chart, as Lygeros and Magoulas (1986) fitted it."""

from __future__ import annotations

import math

from ..modeling.expression import Scalar
from ..modeling.functions import exp
from ..modeling.notes import as_function
from ..modeling.smooth import at_least, clip, raised
from ..properties.fluid import Fluid
from ..properties.phases import Phase

_NET_AREA = 0.88 * math.pi / 4  # over the diameter squared: all but one downcomer
_CHARTED_TENSION = 20.0  # mN/m
_BROCK_BIRD = 0.65  # the usual factor in their estimate of surface tension, in bar, K and mN/m
_FLOW_PARAMETERS = 0.01, 1.0  # the chart's ends
_TINY = 1e-9


def _surface_tension(fluid: Fluid, liquid: Phase) -> Scalar:
    """In mN/m. It counts only to the power 0.2, so an estimate will do."""
    keys = ("critical_temperature", "critical_pressure")
    if not all(component._known(key) for component in fluid.components for key in keys):
        return _CHARTED_TENSION
    Tc, Pc = fluid._critical_temperature(liquid.z), fluid._critical_pressure(liquid.z)
    coldness = at_least(1 - liquid.T / Tc, 0.01)
    return _BROCK_BIRD * raised((Pc / 1e5) ** 2 * Tc, 1 / 3) * raised(coldness, 11 / 9)


def flooding_flow(
    fluid: Fluid, liquid: Phase, vapor: Phase, ratio: Scalar, diameter: Scalar, spacing: Scalar
) -> Scalar:
    """The vapour in mol/s that floods a tray whose liquid is `ratio` times that."""
    by_mass = ratio * fluid.molar_mass(liquid.z) / fluid.molar_mass(vapor.z)
    flow_parameter = clip(by_mass * raised(vapor.density / liquid.density, 0.5), *_FLOW_PARAMETERS)
    by_load = exp(-1.463 * raised(flow_parameter, 0.842))
    capacity = 0.0105 + 8.127e-4 * raised(1e3 * spacing, 0.755) * by_load  # m/s
    capacity *= raised(_surface_tension(fluid, liquid) / _CHARTED_TENSION, 0.2)
    speed = capacity * raised(at_least(liquid.density / vapor.density - 1, _TINY), 0.5)
    flow, meaning = speed * _NET_AREA * diameter**2 / vapor.v, "flooding flow, by Fair's chart"
    return as_function(flow, "V_flood", meaning, liquid.density, vapor.density)
