"""A jacket round a vessel, with a temperature of its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NotRequired, Protocol, TypedDict, Unpack, cast

import procsim as ps
from procsim import parts

WATER_HEAT_CAPACITY = 4184.0  # J/(kg·K)


class Vessel(Protocol):
    """What a jacket needs of the unit inside it."""

    T: parts.Var
    duty: parts.Param


class Keywords(TypedDict):
    """A jacket's arguments, for type checkers, which read an `__init__` in place of the fields."""

    UA: parts.Quantity
    heat_capacity: parts.Quantity
    duty: NotRequired[parts.Quantity | None]
    coolant_flow: NotRequired[parts.Quantity | None]
    coolant_T: NotRequired[parts.Quantity | None]
    coolant_heat_capacity: NotRequired[parts.Quantity | None]
    initial: NotRequired[Mapping[str, parts.Quantity] | None]


class Jacket(ps.Unit):
    """A well-mixed jacket, which gives its `vessel` the duty UA·(T − the vessel's T).

    The vessel is any unit with a `T` and a parameter `duty`, given after the name. One that
    takes only a share of its duty, as a tank does when it runs dry, says so by `wetted_share`. On
    one with a `shape`, UA is that of the whole wall, and only the liquid's `covered_share` counts.
    List the jacket in the Flowsheet beside its vessel. It lies outside the plant's balance.
    """

    UA: ps.Parameter = ps.Parameter("W/K", at_least=0, doc="to the vessel")
    heat_capacity: ps.Parameter = ps.Parameter(
        "J/K", above=0, doc="of the jacket and what is in it"
    )
    duty: ps.Parameter = ps.Parameter("W", default=0.0, doc="heat into the jacket")
    coolant_flow: ps.Parameter = ps.Parameter(
        "kg/s", default=None, at_least=0, doc="of coolant through it"
    )
    coolant_T: ps.Parameter = ps.Parameter(
        "K", default=None, doc="the coolant's temperature as it enters"
    )
    coolant_heat_capacity: ps.Parameter = ps.Parameter(
        "J/(kg*K)", default=WATER_HEAT_CAPACITY, above=0, doc="the default is water's"
    )
    T = ps.Variable("K", doc="temperature")

    def __init__(self, name: str, vessel: ps.Unit | None = None, **arguments: Unpack[Keywords]):
        duty = getattr(vessel, "duty", None)
        if vessel is None or not hasattr(vessel, "T") or not isinstance(duty, parts.Param):
            raise ps.ModelError(
                f"{name}: a Jacket takes, after its name, a vessel that has a T and can be given a "
                "duty: a CSTR with no T= or UA=, a FlashDrum, a BatchStill with duty=0, or "
                "your own."
            )
        self.vessel = vessel
        super().__init__(name, **arguments)

    def equations(self) -> parts.Equations:
        vessel = cast(Vessel, parts.in_plant(self, self.vessel))
        gain: parts.Scalar = self.duty
        wetted = getattr(vessel, "wetted_share", 1.0)
        covered = getattr(vessel, "covered_share", 1.0)
        parts.drive(self, vessel.duty)
        if self.given("coolant_flow"):
            gain += self.coolant_flow * self.coolant_heat_capacity * (self.coolant_T - self.T)
        yield "heat transfer", vessel.duty == covered * wetted * self.UA * (self.T - vessel.T)
        yield "energy balance", ps.der(self.T) == (gain - wetted * vessel.duty) / self.heat_capacity

    def defaults(self) -> parts.Pairs:
        yield self.T, cast(Vessel, self.vessel).T

    def check_arguments(self) -> None:
        parts.together(self, "coolant_flow", "coolant_T")
