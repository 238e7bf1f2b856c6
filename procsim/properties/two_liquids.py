"""Liquid–liquid equilibrium as equations that hold in one liquid as in two."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ..modeling.expression import Initializer, Present, Scalar, Shaped, Value, Var
from ..modeling.notes import as_function, reads_as, restated
from ..modeling.smooth import at_least
from ..modeling.system import Statement
from ..modeling.vector import Vector
from .flash import settle
from .fluid import Fluid
from .layers import Layers
from .partition import IN_EXPRESSIONS, OVERLAP, Partition
from .stand_in import Liquids
from .state import Unknowns


class TwoLiquids:
    """The unknowns with which a liquid divides; `partition.py` says what they mean.

    `dilution` can be read at once, to find the liquid as a whole. `layers` then divides that.
    """

    def __init__(self, owner: Unknowns, fluid: Fluid, part: str, on_demand: bool = False) -> None:
        assert fluid._gap is not None
        self._fluid, self._part, prefix = fluid, part and part + " ", part and part + "."
        self.split: Var = owner._variable(prefix + "liquid_split", scale=1.0)
        self.log_ratios: Vector = owner._variable(
            prefix + "log_partition", names=fluid.names, scale=1.0
        )
        for unknown in (self.split, *self.log_ratios):
            unknown.guess, unknown.on_demand = 0.0, on_demand
        self._partition = Partition(fluid._gap, self.split, list(self.log_ratios), IN_EXPRESSIONS)
        self.dilution = fluid.vector(self._partition.dilution)

    def layers(
        self, T: Scalar, P: Scalar, x: Vector, keep: Callable[[Vector, int], Vector] | None = None
    ) -> Layers:
        """`keep(fractions, which)` may move the composition of a liquid that is absent."""
        fluid, self._state = self._fluid, (x, T, P)
        *found, self._imbalance = self._partition.layers(list(at_least(x, 0.0)))
        liquids = []
        for which, (each, name) in enumerate(zip(map(fluid.vector, found), ("I", "II"))):
            own, meaning = keep(each, which) if keep else each, f"mole fraction in liquid {name}"
            liquids.append(fluid.liquid(T, P, _of_split(own, f"x_{name}", meaning, T, x)))
        share = _of_split(self._partition.share, "psi", "share of the liquid in liquid II", T, x)
        self._layers = Layers(fluid, liquids[0], liquids[1], share)
        self._layers.z = reads_as(self._layers.z, x)
        return self._layers

    def equations(self, superheat: Scalar = 0.0) -> Iterator[Statement]:
        """`superheat` says how far a vapour is from condensing, where there is no liquid at all."""
        first, second, share = self._layers.first, self._layers.second, self._layers.share
        equilibrium = self.log_ratios == first.log_phi - second.log_phi
        split = self._imbalance == (OVERLAP + superheat) * (share - 0.5)
        yield self._part + "liquid equilibrium", restated(equilibrium)
        yield self._part + "liquid split", restated(split)

    def guessed(self, liquids: Liquids | None) -> dict[Value, object]:
        return {self.split: liquids.split, self.log_ratios: liquids.log_ratios} if liquids else {}

    def start_alone(self) -> None:
        """For a liquid whose composition is known without these unknowns."""

        def guess(present: Present) -> dict[Value, object]:
            x, T, P = self._state
            return self.guessed(settle(self._fluid, list(present(x)), present(T), present(P)))

        self.split.initializer = Initializer(guess, first=True)


def _of_split(value: Shaped, name: str, meaning: str, T: Scalar, x: Vector) -> Shaped:
    """`ps.equations` shows what the split comes to, in place of its equations."""
    return reads_as(value, as_function(value, name, f"{meaning}, at equal fugacities", T, x))
