"""The source terms that reactions add to a unit's balances."""

from __future__ import annotations

from typing import Any

from ..flowsheet.fields import Option
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.expression import Value
from ..modeling.vector import Vector
from ..properties.reaction import Reaction


class Reactions(Option):
    """A field for one reaction or a list of them, checked against the unit's fluid."""

    def __init__(self, phases: tuple[str, ...] = ("liquid",)) -> None:
        super().__init__(())
        self._phases = phases

    def needs_fluid(self) -> bool:
        return True

    def create(self, unit: Unit, given: Any) -> list[Reaction]:
        found = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
        for reaction in found:
            if not isinstance(reaction, Reaction):
                raise ModelError(
                    f"{unit.name}.{self.name} holds {reaction!r}. Write "
                    '[ps.Reaction("A -> B", k=...)].'
                )
            if reaction.phase not in self._phases:
                raise ModelError(
                    f"{unit.name}: {reaction!r} runs in the vapour, and this unit holds only "
                    "liquid. Use a ps.FlashDrum or a ps.IsothermalFlash."
                )
            try:
                reaction._stoichiometry(unit.fluid)
            except ModelError as error:
                raise ModelError(f"{unit.name}.{self.name}: {error}") from None
        return found


def sources(unit: Unit, P: Value, **phases: tuple[Any, Value]) -> tuple[Vector, Value]:
    """What the reactions make (mol/s) and release (W), in phases given with their volumes."""
    fluid = unit.fluid
    made, released = fluid.vector([0.0] * len(fluid.names)), 0.0
    for reaction in unit.reactions:
        for parameter in reaction._parameters.values():
            unit._assembly.declare(parameter, shared=True)
        phase, volume = phases[reaction.phase]
        extent = volume * reaction._rate_at(fluid, phase.z / phase.v, phase.z, phase.T, P)
        made = made + extent * reaction._stoichiometry(fluid)
        released = released + extent * reaction._release(fluid)
    return made, released
