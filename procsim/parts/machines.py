"""What pumps and compressors share: a shaft that can trip and run down, and a curve's limits."""

from __future__ import annotations

import math
import re
from collections.abc import Generator

from ..flowsheet.fields import Flag, Owner, Parameter, Variable
from ..flowsheet.ports import Port
from ..modeling.errors import ModelError, warn
from ..modeling.expression import Param, Scalar, Symbol
from ..modeling.functions import der
from ..modeling.quantities import GRAVITY, split
from ..modeling.smooth import at_least, pick, step
from ..modeling.system import Limit, Statement
from .arguments import one_of, together
from .curves import HeadCurve, SuctionCurve, rated_flow
from .lines import Metered
from .symbols import Equations, Pairs, variable

TURNING = 0.1  # of the rated speed; a slower machine has under 1 % of its head, and is not judged
_OFF_CURVE = 1e-3  # of the largest flow; by this much a run may pass a curve's ends unremarked
_NO_HEAD = 0.5  # of the NPSH that a pump requires; with this much it has lost all its head
_LEAST_NPSH = 1e-3  # m; what a pump at rest requires
_FASTEST_BARE = 400.0  # rad/s, or 3,800 rpm; a larger bare number was probably meant in rpm
_FASTEST_SHARE = 5.0  # of the rated speed; a larger bare number was probably meant in % or rpm


class RotationalSpeed(Parameter[Param]):
    """In rad/s. To pint, a hertz is one radian a second, so a unit must say what it counts."""

    def read(self, owner: Owner, typed: object, what: str, unit: str | None = None) -> float:
        speed = super().read(owner, typed, what, unit)
        number, given = split(typed, what)
        if given is not None and not re.search("rp[ms]|rad|rev|turn|deg", given):
            raise ModelError(
                f"{what}: {typed!r} could count turns or radians. Give it in rpm or rad/s."
            )
        if given is None and number > _FASTEST_BARE and not owner._has_warned:
            warn(
                f'{what} is {number:g}, and bare numbers are rad/s. Write "{number:g} rpm" if you '
                f'mean that, or else "{number:g} rad/s".'
            )
        return speed


class RelativeSpeed(Parameter[Param]):
    """A share of the rated speed, which people also think of in % and in rpm."""

    def read(self, owner: Owner, typed: object, what: str, unit: str | None = None) -> float:
        speed = super().read(owner, typed, what, unit)
        if speed > _FASTEST_SHARE and split(typed, what)[1] is None and not owner._has_warned:
            warn(
                f"{what} is {speed:g}, which means {speed:g} times the rated speed. Give a share "
                'of that, such as 0.8 or "80 %".'
            )
        return speed


class Machine(Metered):
    """The fields of a driven shaft. A subclass has the arguments `curve` and `efficiency`."""

    speed: RelativeSpeed = RelativeSpeed("", default=1.0, at_least=0, doc="as a share of the rated")
    running: Flag = Flag(True, doc="whether it is driven; an event that clears this trips it")
    inertia: Parameter = Parameter(
        "kg*m2", default=None, above=0, doc="the moment of all that turns, with which it runs down"
    )
    rated_speed: RotationalSpeed = RotationalSpeed(
        "rad/s",
        default=None,
        above=0,
        doc="the speed at which its curve holds; needed with inertia",
    )
    lag: Parameter = Parameter(
        "s",
        default=1.0,
        above=0,
        doc="the time constant with which the driver brings an inertia to speed",
    )
    shaft_speed = Variable(
        "", scale=1.0, at_least=0, doc="the present speed, as a share of the rated"
    )
    actual_efficiency = Variable(
        "", scale=1.0, optional=True, doc="the present efficiency on its curve"
    )

    @property
    def driven_speed(self) -> Scalar:
        """The speed at which it settles."""
        return self.running * self.speed

    @property
    def present_speed(self) -> Scalar:
        """The speed at which it turns."""
        return at_least(self.shaft_speed, 0.0) if self.given("inertia") else self.driven_speed

    def shaft(self, torque: Scalar = 0.0) -> Equations:
        """I·ω·dω/dt = −power after a trip. `torque` is that power over the share of rated speed."""
        if not self.given("inertia"):
            yield "shaft speed", self.shaft_speed == self.driven_speed
            return
        driven = (self.speed - self.shaft_speed) / self.lag
        coasting = -torque / (self.inertia * self.rated_speed**2)
        rate = self.running * driven + (1 - self.running) * coasting
        yield "shaft speed", der(self.shaft_speed) == rate

    def defaults(self) -> Pairs:
        if self.given("inertia"):
            yield self.shaft_speed, self.driven_speed

    def check_arguments(self) -> None:
        together(self, "inertia", "rated_speed")
        one_of(self, "curve", "efficiency", needed=False)
        for name, needed in (("inertia", "curve"), ("lag", "inertia")):
            if self.given(name) and not self.given(needed):
                raise ModelError(f"{self.name}: {name}= needs {needed}= beside it.")


def off_curve(machine: Machine, curve: HeadCurve, flow: Scalar, left: bool = True) -> Equations:
    """Warns when a volume `flow`, scaled to the rated speed, is past the last point of a `curve`.

    With `left`, it also warns of one before the first.
    """
    speed, margin = machine.present_speed, _OFF_CURVE * curve.most_flow
    rated = pick(speed - TURNING, rated_flow(flow, speed * speed), curve.most_flow)
    message = (
        f"{machine.name} leaves its curve: scaled to the rated speed, its flow reaches {{value}} "
        f"m3/s, and the points run from {curve.least_flow:.6g} to {curve.most_flow:.6g}. Its head "
        "and power there are extrapolated. Add points to curve=, or keep the flow within them."
    )
    low = curve.least_flow - margin if left else -math.inf
    yield Limit(rated, low, curve.most_flow + margin, f"{machine.name} curve", message)


def npsh_available(reading: Symbol, inlet: Port) -> Equations:
    """Set a `reading` to the head in m by which what arrives is above its bubble pressure.

    It yields nothing for a fluid that has no density.
    """
    if inlet.fluid._has_mass and inlet.fluid._has_volume:
        feed = inlet.arriving
        subcooling = at_least(inlet.P - feed.flashing_pressure, 0.0)
        yield "NPSH available", reading == subcooling / (feed.density * GRAVITY)


def npsh_ratio(
    machine: Machine, available: Scalar, required: Param | SuctionCurve, flow: Scalar
) -> Generator[Statement, None, Scalar]:
    """The NPSH `available` over that `required` at this volume `flow`, by the affinity laws."""
    squared = machine.present_speed**2
    rated = required(rated_flow(flow, squared)) if isinstance(required, SuctionCurve) else required
    needed = at_least(squared * rated, _LEAST_NPSH)
    ratio = variable(machine, "npsh_ratio", scale=1.0, shown=True)
    ratio.guess = 2.0
    yield "NPSH ratio", ratio == available / needed
    return ratio


def cavitation(ratio: Scalar) -> Scalar:
    """The share of its head that a pump keeps, at this `ratio` of NPSH available to required."""
    return step((ratio - _NO_HEAD) / (1 - _NO_HEAD))
