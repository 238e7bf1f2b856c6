"""The source terms that reactions add to a unit's balances."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..flowsheet.fields import Field, Owner
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.expression import Scalar
from ..modeling.vector import Vector
from ..properties.kinetics import Kinetics
from ..properties.phases import Phase
from ..properties.reaction import Reaction


class Reactions(Field[list[Reaction]]):
    """A field for one reaction or a list of them, which may run in the `phases` named.

    A `catalytic` one also takes rates for each kg of catalyst.
    """

    default = ()

    def __init__(
        self, phases: tuple[str, ...] = ("liquid",), *, catalytic: bool = False, doc: str = ""
    ) -> None:
        self._phases, self._catalytic, self.__doc__, self.doc = phases, catalytic, doc, doc

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Reaction | Sequence[Reaction] | None) -> None: ...

    def describe(self) -> tuple[object, str]:
        return Reaction | list[Reaction], ""

    def needs_fluid(self) -> bool:
        return True

    def create(self, unit: Owner, given: object) -> list[Reaction]:
        found = []
        for reaction in (
            [] if given is None else given if isinstance(given, list | tuple) else [given]
        ):
            if not isinstance(reaction, Reaction):
                raise ModelError(
                    f"{unit.name}.{self.name} holds {reaction!r}. Write "
                    '[ps.Reaction("A -> B", k=...)].'
                )
            if reaction.per == "catalyst" and not self._catalytic:
                raise _no_catalyst(unit, reaction)
            if reaction.phase not in self._phases:
                raise ModelError(
                    f"{unit.name}: {reaction!r} runs in the vapour, and this unit holds only "
                    "liquid. Use a ps.FlashDrum or a ps.IsothermalFlash."
                )
            try:
                reaction._stoichiometry(unit.fluid)
            except ModelError as error:
                raise ModelError(f"{unit.name}.{self.name}: {error}") from None
            found.append(reaction)
        return found


def _no_catalyst(unit: Owner, reaction: Reaction) -> ModelError:
    return ModelError(
        f"{unit.name}: the rate of {reaction!r} is for each kg of catalyst, and this unit has "
        "none. Use a ps.TubularReactor with catalyst_density=, or remove per= and multiply k by "
        "the kg of catalyst in each m³."
    )


def react(
    unit: Unit,
    reactions: Sequence[Reaction],
    P: Scalar,
    catalyst: Scalar | None = None,
    /,
    **phases: tuple[Phase, Scalar],
) -> tuple[Vector, Scalar]:
    """What the `reactions` make (mol/s) and release (W).

    `phases` gives each phase with its volume, as `liquid=(phase, volume)`. `catalyst` is its mass,
    for the rates that are by that.
    """
    fluid = unit.fluid
    made = fluid.vector([0.0] * len(fluid.names))
    released: Scalar = 0.0
    in_plant = _in_plant(unit, reactions)
    for reaction in reactions:
        for parameter in reaction._parameters.values():
            unit._plant.declare(parameter, shared=True)
        phase, volume = phases[reaction.phase]
        if reaction.per == "catalyst":
            if catalyst is None:
                raise _no_catalyst(unit, reaction)
            volume = catalyst
        kinetics = Kinetics(reaction, fluid, reactions, in_plant)
        # Each of two liquids reacts at its own composition.
        layers = phase.parts() if isinstance(phase, Phase) else [(phase, 1.0)]
        extent = sum(kinetics.extent(layer, P, volume * share) for layer, share in layers)
        made = made + extent * kinetics.numbers
        released = released + extent * kinetics.release
        unit._plant.write(unit.name, kinetics.checks)
    return made, released


def _in_plant(unit: Unit, own: Sequence[Reaction]) -> list[Reaction]:
    """Every reaction in this unit's fluid, each once. Only those in a vapour need the others."""
    if all(reaction.phase == "liquid" for reaction in own):
        return list(own)
    others = [
        reaction
        for other in unit._plant.units.values()
        for name, field in other._fields.items()
        if isinstance(field, Reactions) and other._fluid == unit.fluid
        for reaction in other._value(name)
    ]
    return list(dict.fromkeys([*others, *own]))
