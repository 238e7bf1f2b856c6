"""The traffic of liquid and vapour between the stages of a column or an absorber."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..modeling.expression import TIME, Scalar
from ..modeling.notes import as_function, reads_as
from ..modeling.smooth import at_least, at_most, positive_power, raised, step
from ..modeling.system import RunCheck
from ..modeling.vector import Vector
from ..properties.fluid import Fluid
from ..results.profiles import Point
from .column_design import ACTIVE_AREA, FRANCIS, WEIR_LENGTH, ColumnDesign
from .flooding import flooding_flow
from .fluids import checked
from .reactions import react
from .stages import Rising, Stage
from .symbols import Equations, variable
from .tray_column import TrayColumn

_FIRST_CREST = 1e-6  # m; below this the flow over a weir is linear in its crest
_WEEP_POINT = 0.4  # of the design vapour; a sieve tray's usual turndown
_DUMPING = 60.0  # s, in which a tray with no vapour drains through its holes
_HARMLESS_WEEPING = 0.1  # of a tray's liquid; so much costs little efficiency
_IDLE = 0.05  # of the design vapour; with less, a tray is shut down and separates nothing
_LASTING = 10 * _DUMPING
_STILL = 1e-3  # of the design vapour; stages trade half of this when nothing flows
_FLOODED, _OVERLOADED = 1.0, 2.0  # of the flooding flow, with a diameter and with none
_TRAY_LAW = "vapour flow over design, at a drop d times design: d/((d² + 1)/2)^¼"
_MOST_CHECKED = 12  # stages that are examined for leaving their fluid's assumptions


class Traffic(NamedTuple):
    """What a stage gains: the `flows` of each component in mol/s, and `enthalpy` in W."""

    flows: Vector
    enthalpy: Scalar

    def plus(self, flow: Scalar, z: Vector, h: Scalar) -> Traffic:
        return Traffic(self.flows + flow * z, self.enthalpy + flow * h)


class Trays:
    """The hydraulics of `stages` of this `design`. They are by number, and the top tray is 1."""

    def __init__(self, column: TrayColumn, stages: dict[int, Stage], design: ColumnDesign) -> None:
        self._column, self._stages, self._design = column, stages, design
        given = column.given("pressure_drop")
        self.drop = column.pressure_drop if given else design.pressure_drop
        # By the stage that the vapour leaves: the flows upwards and downwards.
        self._up: dict[int, Scalar] = {j: stage.V for j, stage in stages.items()}
        self._down: dict[int, Scalar] = {}
        self._leaving: dict[int, Rising] = {}
        self._weeping: dict[int, tuple[Scalar, Scalar]] = {}  # a tray's load, and what it weeps

    def overflow(self, j: int) -> Scalar:
        """A tray's liquid: with a time constant, or given a diameter by Francis' weir formula."""
        column, design, tray = self._column, self._design, self._stages[j]
        if not column.given("diameter"):
            usual = column.tray_holdup if column.given("tray_holdup") else design.holdups[j]
            return at_least(design.liquid[j] + (tray.held - usual) / column.liquid_lag, 0.0)
        depth = tray.held * tray.liquid.v / (ACTIVE_AREA * column.diameter**2)
        crest = at_least(depth - column.weir_height, 0.0)
        weir = FRANCIS * WEIR_LENGTH * column.diameter
        return weir * positive_power(crest, 1.5, _FIRST_CREST) / tray.liquid.v

    def weeping(self, j: int, rising: Scalar) -> Scalar:
        """The liquid that falls through a tray whose holes pass too little vapour."""
        usual = self._design.rising[min(j + 1, max(self._design.rising))]
        held = self._stages[j].held
        wept = step(1 - rising / (_WEEP_POINT * usual)) * held / _DUMPING
        self._weeping[j] = rising / usual, wept
        return as_function(wept, "L_weep", "weeping: none unless the vapour is low", rising, held)

    def vapor_flow(self, j: int, P_above: Scalar) -> Scalar:
        """From stage j. Its drop is straight in a small flow, and goes as a large one's square."""
        d = (self._stages[j].P - P_above) / self.drop
        law = as_function(d * raised((d * d + 1) / 2, -0.25), "f_tray", _TRAY_LAW, d)
        flow = self._design.rising[j] * law
        if j - 1 not in self._stages:
            return self._stages[j].gives * at_least(flow, 0.0)
        either = raised(flow * flow + (_STILL * self._design.rising[j]) ** 2, 0.5)
        self._up[j] = reads_as(self._stages[j].gives * (either + flow) / 2, self._stages[j].V)
        self._down[j] = reads_as(self._stages[j - 1].gives * (either - flow) / 2, 0.0)
        return reads_as(self._up[j] - self._down[j], flow)

    def vapors(self, fed: tuple[Scalar, Rising] | None = None) -> Equations:
        """What leaves each stage upwards. `fed` is the gas that comes under the lowest tray.

        By Murphree's efficiency, a share of what leaves a tray is what came from below.
        """
        column, below = self._column, fed
        for j, stage in reversed(self._stages.items()):
            z, h = stage.top
            if column.given("efficiency") and 0 < j <= column.trays and below:
                flow, coming = below
                passing = at_most(1 - column.efficiency, flow / (self._up[j] + 1e-30))
                passing = reads_as(passing, 1 - column.efficiency)
                z, h = z + passing * (coming.z - z), h + passing * (coming.h - h)
                if column.fluid.has_vapor:
                    own = variable(column, f"{stage.name}.vapor_h", "J/mol", scale=1e4)
                    yield f"{stage.name} vapour enthalpy", own == h
                    h = own
            yield f"{stage.name} vapour composition", stage.y == z
            self._leaving[j] = Rising(stage.y, h)
            below = self._up[j], self._leaving[j]

    def leaving(self, j: int) -> Rising:
        return self._leaving[j]

    def traffic(self) -> dict[int, Traffic]:
        """What each stage gains from its neighbours and by its reactions."""
        column, stages, fluid = self._column, self._stages, self._column.fluid
        nothing = Traffic(fluid.vector(0.0 for _ in fluid.names), 0.0)
        gains = dict.fromkeys(stages, nothing)
        for (i, upper), (j, _) in pairwise(stages.items()):
            falling = nothing.plus(upper.L, upper.x, upper.liquid.h)
            falling = falling.plus(-self._up[j], *self._leaving[j])
            if j in self._down:
                falling = falling.plus(self._down[j], *upper.top)
            gains[i], gains[j] = gains[i].plus(-1.0, *falling), gains[j].plus(1.0, *falling)
        made = nothing
        for j in (column.reactive_trays or stages) if column.reactions else ():
            own = react(column, column.reactions, stages[j].P, **stages[j].reacting)
            gains[j], made = gains[j].plus(1.0, *own), made.plus(1.0, *own)
        if column.reactions:
            column.book("made", *made)
        return gains

    def checks(self) -> Equations:
        """Flooding and the fluid's assumptions, and the unit's profile."""
        column, stages = self._column, self._stages
        points = [self._point(j, stage) for j, stage in stages.items()]
        column.set_profile("stage", "", points)
        if not isinstance(fluid := column.fluid, Fluid):
            return
        listed = list(stages.values())
        for stage in dict.fromkeys([*listed[:: 1 + len(listed) // _MOST_CHECKED], listed[-1]]):
            yield from checked(column, stage.liquid, stage.wet)
            yield from checked(column, stage.vapor, 1.0)
        if self._weeping:
            watched = [v for j, pair in self._weeping.items() for v in (*pair, stages[j].L)]
            yield RunCheck([TIME, *watched], self._weeps, f"{column.name}.weeping")
        if column.flooding is None:
            return
        diameter = column.diameter if column.given("diameter") else self._design.diameter
        for j, share in enumerate(column.flooding, 1):
            tray, least = stages[j], _STILL * self._design.rising[j]
            ratio = at_least(tray.L, 0.0) / at_least(tray.V, least)
            most = flooding_flow(
                fluid, tray.liquid, tray.vapor, ratio, diameter, column.tray_spacing
            )
            yield f"{tray.name} flooding", share == tray.wet * at_least(tray.V, 0.0) / most
        yield RunCheck([diameter, *column.flooding], self._floods, f"{column.name}.flooding")

    def _weeps(self, table: np.ndarray) -> str | None:
        """A start or a trip passes through weeping, so only what lasts is worth a warning."""
        times, (load, wept, liquid) = table[:, 0], (table[:, k::3] for k in (1, 2, 3))
        is_weeping = (load > _IDLE) & (wept > _HARMLESS_WEEPING * liquid) & (liquid > 0)
        lasting = np.diff(times) @ is_weeping[1:] if len(times) > 1 else is_weeping[0] * _LASTING
        if not lasting.max() >= _LASTING:
            return None
        tray = lasting.argmax()
        return (
            f"{self._column.name} weeps: tray {tray + 1} works at "
            f"{np.median(load[is_weeping[:, tray], tray]):.2g} of its design vapour, and over a "
            "tenth of its liquid falls through its holes. It keeps its efficiency, so the "
            "separation is too good. Send more vapour, or lower efficiency= for that time."
        )

    def _floods(self, table: np.ndarray) -> str | None:
        column, diameter, shares = self._column, table[0, 0], table[:, 1:]
        is_sized = column.given("diameter")
        # The first instant has only the start's guess of the pressures behind it.
        if len(shares) > 1:
            shares = shares[1:]
        if not (worst := shares.max(initial=0.0)) > (_FLOODED if is_sized else _OVERLOADED):
            return None
        tray, needed = 1 + shares.max(axis=0).argmax(), diameter * math.sqrt(worst / 0.8)
        cure = f"Widen it to about {needed:.2g} m, space its trays further, or send less vapour."
        if not is_sized:
            cure = (
                f"It was given no diameter=, and its design flows gave it {diameter:.2g} m. For "
                f"this run, give it about {needed:.2g} m."
            )
        return (
            f"{column.name} floods: the vapour on tray {tray} reaches {worst:.3g} times Fair's "
            f"limit. Entrainment is not modelled, so the results there are too good. {cure}"
        )

    def _point(self, j: int, stage: Stage) -> Point:
        thermal = {"T": (stage.T, "K")} if self._column.fluid.has_vapor else {}
        L, V = stage.L if j <= self._column.trays else math.nan, stage.V if j else math.nan
        flows = {"L": (L, "mol/s"), "V": (V, "mol/s")}
        return Point(float(j), {"x": (stage.x, ""), **thermal, **flows})

    def __iter__(self) -> Iterator[tuple[int, Stage]]:
        """The trays alone."""
        return ((j, self._stages[j]) for j in range(1, self._column.trays + 1))
