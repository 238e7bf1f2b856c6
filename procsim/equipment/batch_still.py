"""A boiling pot: simple (Rayleigh) distillation."""

from __future__ import annotations

from collections.abc import Iterator

import procsim as ps
from procsim import parts

DEFAULT_CHARGE = 100.0  # mol
DRY = 1e-6  # of the charge
ONSET = 1e-4  # s; the time over which heating gives way to boiling
LATENT_OVER_SENSIBLE = 300.0  # K; about a liquid's latent heat over its heat capacity
BOILING, MOST_SUPERHEAT = 1e-3, 0.05  # K below and above the bubble point


class BatchStill(parts.Vessel):
    """A pot whose vapour leaves in equilibrium with it, and is not held up.

    Given a `boilup`, it stays at its bubble point. Given a `duty`, it may start cold, and boils
    once it is hot. It stops when it runs dry.
    """

    P: ps.Parameter = ps.Parameter("Pa", default=parts.ATMOSPHERE, jumps=True, doc="pressure")
    boilup: ps.Variable = ps.Variable("mol/s", settable=True, at_least=0, doc="the vapour's flow")
    duty: ps.Variable = ps.Variable("W", settable=True, optional=True, doc="heat in")
    n = ps.Variable(
        "mol", per_component=True, holdup=True, at_least=0, doc="the moles of each component"
    )
    amount = ps.Variable("mol", holdup=True, at_least=0, doc="the moles in all")
    H = ps.Variable("J", holdup=True, optional=True, doc="enthalpy held")
    T = ps.Variable("K", doc="temperature")
    x = ps.Variable(fractions=True, doc="mole fractions of the liquid")
    y = ps.Variable(fractions=True, doc="mole fractions of the vapour")
    level = ps.Variable("m", optional=True, at_least=0, doc="of the liquid, if it has a shape")
    inlet = ps.Inlet("pressure", many=True)
    vapor = ps.Outlet("flow", optional=True)

    def equations(self) -> parts.Equations:
        inlet, outlet, by_duty = self.inlet, self.vapor, self.given("duty")
        parts.size(self, self.charge, self.n, self.amount, self.H)
        self.wetted_share = wet = parts.supply(self.amount / self.charge)
        boiling_point = parts.variable(self, "bubble_T", "K") if by_duty else self.T
        self.bubble = bubble = parts.bubble_point(self, self.x, boiling_point, self.P)
        liquid: parts.Phase = bubble.liquid
        if by_duty:
            liquid = yield from parts.liquid_at(self, self.x, self.T, self.P, "charge")
        leaving = self.boilup if by_duty else wet * self.boilup

        inlet.offer(bubble.vapor)
        outlet.offer(bubble.vapor)
        yield "inlet pressure", parts.port_pressure(self, inlet, self.P, None)
        flows, enthalpy_flow = leaving * self.y, leaving * bubble.vapor.h
        if outlet.connected:
            yield "vapour flow", outlet.flow == leaving
            yield from parts.implied_machine(self, outlet, self.P)
        else:
            self.book("out", flows, enthalpy_flow)

        yield "component balance", ps.der(self.n) == inlet.flows - flows
        yield "total amount", self.amount == self.n.sum()
        yield "liquid composition", self.x == self.n / self.amount
        yield from bubble.equations()
        yield "vapour composition", self.y == bubble.y
        self.wall_heat = wall = parts.WallHeat.of_pot(self, self.level, liquid, bubble)
        self.covered_share = parts.covered_share(self, self.level)
        yield from parts.level_of(self, self.level, self.amount * liquid.v) if self.shaped else ()
        yield from wall.equations()
        content = self.amount * liquid.h
        gain = inlet.enthalpy_flow - enthalpy_flow + wall.to_contents
        if by_duty:
            parts.require_energy(self.fluid)
            yield "energy content", content == self.H
            yield "energy balance", ps.der(self.H) - gain == wet * self.duty
            yield from self.heating_or_boiling(boiling_point)
            self.book("heat", energy=wet * self.duty)
        else:
            yield from parts.held_temperature(self, self.duty, self.H, content, gain)
        yield ps.When(self.amount / self.charge < DRY, name=f"{self.name} runs dry")
        yield from parts.checked(self, liquid, self.amount / self.charge)

    def heating_or_boiling(self, boiling_point: parts.Scalar) -> parts.Equations:
        """Heat either boils liquid (excess > 0) or changes its subcooling, never both."""
        subcooling = self.subcooling
        excess = parts.variable(self, "excess_heat", "mol/s", scale=self.charge / 1000)
        yield "temperature", boiling_point - subcooling == self.T
        yield "boiling", self.boilup == parts.at_least(excess, 0.0)
        cooling = LATENT_OVER_SENSIBLE / self.charge * parts.at_least(-excess, 0.0)
        # However fast the pressure falls, the subcooling is used up before anything boils.
        haste = (1 + parts.at_least(-ps.der(self.P), 0.0) / self.P) / ONSET
        yield "subcooling", ps.der(subcooling) == cooling - haste * subcooling
        yield ps.When(subcooling < BOILING, name=f"{self.name} starts to boil")
        message = (
            f"{self.name} starts {{value}} K above its bubble point. Start it colder, or leave T "
            "out of initial= to start it boiling."
        )
        yield parts.Limit(-subcooling, -float("inf"), MOST_SUPERHEAT, self.name, message, True)

    @property
    def subcooling(self) -> parts.Var:
        return parts.variable(self, "subcooling", "K", scale=100.0, difference=True)

    @property
    def charge(self) -> float:
        """In mol. A pot with a shape is half full by default."""
        known = self.initial
        if "amount" in known or "n" in known:
            return known.get("amount", sum(known.get("n", {}).values()))
        if not self.shaped:
            return DEFAULT_CHARGE
        z, P = parts.as_built(parts.starting_fractions(self)), self.P.value
        v = parts.dew_or_bubble_point(self.fluid, z, P=P).v_liquid
        return float(self.pot.in_numbers(parts.as_built).filled(self.first_level)) / v

    @property
    def shaped(self) -> bool:
        return isinstance(self.shape, parts.Geometry)

    @property
    def pot(self) -> parts.Geometry:
        """The shape of one that is `shaped`."""
        assert self.shape is not None
        return self.shape

    @property
    def first_level(self) -> float:
        return float(self.initial.get("level", parts.as_built(self.pot.height) / 2))

    def defaults(self) -> parts.Pairs:
        if self.given("duty") and "T" not in self.initial:
            yield self.subcooling, 0.0
        if "n" not in self.initial:
            yield (
                (self.level, self.pot.height / 2) if self.shaped else (self.amount, DEFAULT_CHARGE)
            )
        if self.initial.keys().isdisjoint("nxy"):
            yield from parts.independent(self, self.x, parts.starting_fractions(self))
        yield from self.wall_heat.defaults(self.T, self.T)

    def guesses(self, present: parts.Present) -> parts.Guesses:
        is_dew = "y" in self.initial and self.initial.keys().isdisjoint("nx")
        z = present(parts.starting_fractions(self))
        state = parts.dew_or_bubble_point(self.fluid, z, float(is_dew), P=present(self.P))
        n = [self.charge * part for part in state.x]
        found = {self.n: n, self.amount: self.charge, self.x: state.x, self.T: state.T}
        found |= {self.level: self.first_level} if self.shaped else {}
        return found | self.bubble.guessed(state)

    def check_arguments(self) -> None:
        parts.one_of(self, "boilup", "duty")
        parts.require_boiling(self)

    def set_up_for_fluid(self) -> None:
        super().set_up_for_fluid()
        if self.shaped and self.first_level > (height := parts.as_built(self.pot.height)):
            raise ps.ModelError(
                f"{self.name}, initial level is {self.first_level:g} m, above its height of "
                f"{height:.6g} m. Lower it, or enlarge the pot."
            )
        amounts = [self.initial.get(key) for key in ("amount", "level")]
        if 0 in amounts or ("n" in self.initial and not any(self.initial["n"].values())):
            raise ps.ModelError(f"{self.name}, initial amount is zero. Give it a charge to boil.")

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        yield parts.FlowPath("forced", [], self.vapor, one_way=True)
