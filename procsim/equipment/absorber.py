"""A tray column with no condenser and no reboiler."""

from __future__ import annotations

from collections.abc import Iterator

import procsim as ps
from procsim import parts

STILL = 1e-9  # mol/s; gives the gas under the trays a composition when none flows


class Absorber(parts.TrayColumn):
    """An absorber or a stripper, as a stack of trays.

    Liquid falls from the top tray, `stages[0]`, against a gas.

    Each tray holds both phases, and has an energy balance. Gas leaves the top at the pressure `P`,
    and whatever falls from the lowest tray leaves as `liquid`.
    """

    liquid_in = ps.Inlet("pressure", many=True, optional=False)
    gas_in = ps.Inlet("pressure", many=True, optional=False)
    gas = ps.Outlet("flow")
    liquid = ps.Outlet("flow")

    def equations(self) -> parts.Equations:
        last, top, bottom, fed = self.trays, self.stages[0], self.stages[-1], self.gas_in
        stages, feeds = dict(enumerate(self.stages, 1)), [(1, self.liquid_in), (last, fed)]
        self.design = design = parts.ColumnDesign(self, feeds, {}, has_ends=False)
        for j, tray in stages.items():
            tray.fill(design.holdups[j], design.volumes[j])
        trays = parts.Trays(self, stages, design)
        design.start.prepare(stages, design.holdups, design.volumes, trays.drop)

        for j, tray in trays:
            rising = stages[j + 1].V if j < last else fed.flow
            liquid = trays.overflow(j) + trays.weeping(j, rising)
            P_above = stages[j - 1].P if j > 1 else self.P
            yield f"{tray.name} hydraulics", tray.L == tray.wet * liquid
            yield f"{tray.name} vapour flow", tray.V == trays.vapor_flow(j, P_above)
        z, h = fed.flows / (fed.flow + STILL), fed.enthalpy_flow / (fed.flow + STILL)
        yield from trays.vapors((parts.at_least(fed.flow, 0.0), parts.Rising(z, h)))

        gains = trays.traffic()
        for j, port in feeds:
            gains[j] = gains[j].plus(1.0, port.flows, port.enthalpy_flow)
            port.offer(parts.Supplied(stages[j].vapor, 0.0))
            yield f"{port.name} pressure", port.P == stages[j].P
        gains[1] = gains[1].plus(-top.V, *trays.leaving(1))
        gains[last] = gains[last].plus(-bottom.L, bottom.x, bottom.liquid.h)
        for j, tray in trays:
            yield f"{tray.name} component balance", ps.der(tray.n) == gains[j].flows
            yield f"{tray.name} energy balance", ps.der(tray.H) == gains[j].enthalpy
            yield f"{tray.name} energy content", tray.energy - tray.H == 0
            yield from tray.equilibrium()
            parts.hold(self, tray.n, energy=tray.H)

        self.gas.offer(parts.Carried(*trays.leaving(1), top.vented))
        self.liquid.offer(bottom.liquid)
        for port, flow, P in ((self.gas, top.V, self.P), (self.liquid, bottom.L, bottom.P)):
            yield f"{port.name} flow", port.flow == flow
            yield from parts.implied_machine(self, port, P)
        yield from trays.checks()

    def defaults(self) -> parts.Pairs:
        return self.design.start.defaults()

    def guesses(self, present: parts.Present) -> parts.Guesses:
        return self.design.start.guesses(present)

    def check_arguments(self) -> None:
        super().check_arguments()
        parts.require_boiling(self)

    def set_up_for_fluid(self) -> None:
        super().set_up_for_fluid()
        self.stages = [parts.Stage(self, f"tray{j + 1}", True) for j in range(self.trays)]

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        for port in (self.gas, self.liquid):
            yield parts.FlowPath("forced", [], port, one_way=True)
