"""What leaves a junction: the mean of all that flows into it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..modeling.expression import Scalar, Value
from ..modeling.notes import reads_as
from ..modeling.smooth import at_least
from ..modeling.vector import Vector
from .stream import Arrival

# Below this fraction of the plant's typical flow, a junction's state tends to the mean of its
# inlets', so that it has one. Above it the mean is exact, so that a slow stream keeps its balance.
_STILL = 3e-5


@dataclass(eq=False)
class Inflow:
    """`flow` is positive into the junction. One that is `drawn` so counts even at rest."""

    arrival: Arrival
    flow: Scalar
    drawn: bool


class Mixture:
    """`unknown(name, value)` gives a variable that equals a mean, so that a recycle can read it."""

    supply = 1.0

    def __init__(
        self,
        inflows: Sequence[Inflow],
        typical_flow: Scalar,
        unknown: Callable[[str, Value], Value],
    ) -> None:
        self.inflows, self._typical_flow, self._unknown = inflows, typical_flow, unknown
        self._shares: list[Scalar] = []
        self._means: dict[str, Any] = {}

    def mean(self, name: str) -> Any:
        if not self._shares:
            flows = [at_least(inflow.flow, 0.0) for inflow in self.inflows]
            still = _STILL * self._typical_flow
            trickle = reads_as(at_least(still - sum(flows), 0.0) ** 2 / still, 0.0)
            flows = [flow + trickle * inflow.drawn for flow, inflow in zip(flows, self.inflows)]
            total = sum(flows)
            self._shares = [flow / total for flow in flows]
        if name not in self._means:
            parts = (s * getattr(i.arrival, name) for s, i in zip(self._shares, self.inflows))
            self._means[name] = self._unknown(name, sum(parts))
        return self._means[name]

    @property
    def z(self) -> Vector:
        return self.mean("z")

    @property
    def h(self) -> Scalar:
        return self.mean("h")


@dataclass(eq=False)
class Branch:
    """What leaves by one stream. If all the `others` bring the same material, it is that."""

    mixture: Mixture
    others: Sequence[Arrival]

    @property
    def z(self) -> Vector:
        return self.mixture.z

    @property
    def h(self) -> Scalar:
        return self.mixture.h
