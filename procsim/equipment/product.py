"""Where material leaves the plant."""

from __future__ import annotations

import procsim as ps
from procsim import parts


class Product(parts.Metered):
    """A boundary at the pressure P, where a stream leaves the plant.

    In reverse flow it gives back material like that which came to it.
    """

    P: ps.Parameter = ps.Parameter("Pa", default=parts.ATMOSPHERE, doc="pressure")
    T = ps.Variable("K", doc="the temperature of its stream, at P")
    z = ps.Variable(fractions=True, doc="mole fractions")
    c = ps.Variable(
        "mol/m3", per_component=True, optional=True, doc="concentrations, of a dilute liquid"
    )
    collected = parts.Collected(doc='moles since the start; collected["A"] are those of A')
    inlet = ps.Inlet("pressure", optional=False)

    def equations(self) -> parts.Equations:
        inlet, material = self.inlet, self.inlet.material
        inlet.offer(parts.returned(self, inlet))
        yield "pressure", inlet.P == self.P
        yield from parts.flow_readings(self, inlet)
        yield "temperature", self.T == material.T
        yield "composition", self.z == material.z
        if self.fluid.has_solvent:
            yield "concentration", self.c == material.z / material.v
        yield from parts.collect(self, self.collected, inlet)
