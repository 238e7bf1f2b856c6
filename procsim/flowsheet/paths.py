"""`FlowPath`: how a unit ties the flows and pressures at some of its ports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from ..modeling.expression import Scalar
from .ports import Port
from .stream import Stream

Law = Literal["level", "rise", "resistance", "forced", "following", "dividing"]

# What each law sets at the inlets and at the outlets.
_SETS: dict[Law, tuple[str | None, str | None]] = {
    "level": (None, None),
    "rise": (None, None),
    "resistance": ("flow", "flow"),
    "forced": ("flow", "flow"),
    "following": ("pressure", "flow"),
    "dividing": ("pressure", "flow"),
}


class FlowPath:
    """A way from `inlets` to `outlets`, by which the flowsheet checks and starts its network.

    Its `law` is one of these:

        law         pressure                            flow
        level       the same at every port              the line's
        rise        higher at the outlet, as given      the line's
        resistance  the line's at both ends             follows from them
        forced      the line's at both ends             given; it may have no inlet
        following   its own at the inlet                out as in
        dividing    at the inlet, the highest outlet's  given shares of what comes in

    A `one_way` path never carries flow backwards. One that `holds` fluid has a state of its own,
    and if it is `elastic` it can take up the expansion of a closed loop. A resistance that `packs`
    has a pressure of its own between its ends, which starts at `P` if that is given. A machine
    gives its usual `ratio` or `rise` of pressure, for a first guess.
    """

    def __init__(
        self,
        law: Law,
        inlets: Port | Sequence[Port],
        outlets: Port | Sequence[Port],
        *,
        one_way: bool = False,
        holds: bool = False,
        elastic: bool = False,
        packs: bool = False,
        P: float | None = None,
        ratio: Scalar | None = None,
        rise: Scalar | None = None,
    ) -> None:
        self.law, self.one_way, self.holds, self.elastic = law, one_way, holds, elastic
        self.packs, self.P = packs, P
        self.inlets, self.outlets = (
            [ports] if isinstance(ports, Port) else list(ports) for ports in (inlets, outlets)
        )
        self.is_machine = ratio is not None or rise is not None
        self.ratio, self.rise = 1.0 if ratio is None else ratio, 0.0 if rise is None else rise
        self.owner = self.outlets[0].owner
        self.entering: list[Stream] = [s for port in self.inlets for s in port.streams]
        self.leaving: list[Stream] = [s for port in self.outlets for s in port.streams]
        self.streams = [*self.entering, *self.leaving]
        for ports, sets in zip((self.inlets, self.outlets), _SETS[law]):
            for port in ports:
                port.sets = sets
