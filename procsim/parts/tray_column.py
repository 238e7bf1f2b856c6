"""The fields that columns and absorbers share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..flowsheet.fields import Count, Field, Option, Owner, Parameter, Variable
from ..modeling.errors import ModelError
from ..modeling.expression import Var
from ..modeling.quantities import ATMOSPHERE
from ..modeling.vector import Vector
from ..properties.fluid import Fluid
from .arguments import one_of
from .fluids import require_energy
from .profiles import Profiled
from .reactions import Reactions


class _ByTray(Field[Vector]):
    """A result for each tray, of which `[0]` is the top one's."""

    is_argument = False

    def __init__(self, *, doc: str) -> None:
        self.__doc__ = self.doc = doc

    def create(self, unit: Owner, given: object) -> Vector | None:
        fluid = unit.fluid
        if not (isinstance(fluid, Fluid) and fluid._has_mass and fluid._has_volume):
            return None
        names = [f"tray{j + 1}" for j in range(unit._value("trays"))]
        each = [unit._register(Var(f"{unit.name}.{n}.{self.name}", "", unit.name)) for n in names]
        for part in each:
            part.quiet = True
        return unit._register(Vector(names, each, f"{unit.name}.{self.name}"))


class TrayColumn(Profiled):
    """The fields of a stack of trays. A subclass makes its `stages` and its `design`."""

    needs_fluid = True

    trays: Count = Count(most=20_000, doc="their number, not counting a condenser or a reboiler")
    P: Parameter = Parameter("Pa", default=ATMOSPHERE, jumps=True, doc="at the top")
    pressure_drop: Parameter = Parameter(
        "Pa",
        default=None,
        above=0,
        difference=True,
        jumps=True,
        doc="of a tray at the design vapour flow; by default 0.5 % of P, from 4 to 7 mbar",
    )
    efficiency: Parameter = Parameter(
        "", default=None, above=0, at_most=1, doc="Murphree's, of each tray's vapour; by default 1"
    )
    tray_holdup: Parameter = Parameter(
        "mol",
        default=None,
        above=0,
        doc="a tray's usual liquid; by default 15 s of the largest flow",
    )
    liquid_lag: Parameter = Parameter(
        "s", default=5.0, above=0, doc="the time constant of a tray's overflow"
    )
    diameter: Parameter = Parameter(
        "m",
        default=None,
        above=0,
        doc="sizes the trays by Francis' weir formula, in place of tray_holdup and liquid_lag",
    )
    weir_height: Parameter = Parameter(
        "m", default=0.05, at_least=0, doc="of each tray, with a diameter"
    )
    tray_spacing: Parameter = Parameter("m", default=0.6, above=0, doc="from one tray to the next")
    reactions: Reactions = Reactions(
        ("liquid", "vapor"), doc="a list of ps.Reaction, in either phase"
    )
    reactive_trays: Option[Sequence[int] | None] = Option(
        default=None, copied=True, doc="the trays on which they run; by default every stage"
    )
    flooding = _ByTray(doc="each tray's vapour, over that which would flood it")
    x = Variable(fractions=True, optional=True, throughout=True, doc="for initial=: the liquid")
    y = Variable(fractions=True, optional=True, throughout=True, doc="for initial=: the inert gas")
    T = Variable("K", optional=True, throughout=True, doc="for initial=: of every stage")
    level = Variable(
        "", optional=True, throughout=True, at_least=0, at_most=1,
        doc="for initial=: each stage's liquid, as a share of its usual",
    )  # fmt: skip

    @property
    def vents(self) -> bool:
        """Whether gas has a way out at its top."""
        return True

    def check_arguments(self) -> None:
        one_of(self, "diameter", "tray_holdup", needed=False)
        one_of(self, "diameter", "liquid_lag", needed=False)

    def set_up_for_fluid(self) -> None:
        if self.fluid.has_vapor:
            require_energy(self.fluid)
        for tray in self.reactive_trays or ():
            require_tray(self, "reactive_trays", tray, self.trays)


def require_tray(column: TrayColumn, field: str, tray: object, last: int) -> int:
    """The number of a `tray` that was typed in a `field`, checked to be from 1 to `last`."""
    if isinstance(tray, bool) or tray not in range(1, last + 1):
        reboiler = f", or {last} for the reboiler" * (last > column.trays)
        raise ModelError(
            f"{column.name}.{field} is {tray!r}. Give a tray from 1, the top one, to "
            f"{column.trays}{reboiler}."
        )
    assert isinstance(tray, int | float | np.integer)
    return int(tray)
