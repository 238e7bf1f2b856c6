"""Activity coefficients from a molecule's groups: UNIFAC, its Dortmund form, and PSRK."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..modeling.errors import ModelError, listing
from . import activity, pair_tables
from .activity import LogGammas, NumericLogGammas
from .component import Component
from .stored import stored

UNIFAC, DORTMUND, PSRK = "UNIFAC", "MODIFIED_UNIFAC", "PSRK"
# The molecules that are one subgroup of PSRK (Horstmann et al., 2005), by thermo's numbers.
_PSRK_MOLECULES = {
    "74-85-1": 109,  # ethylene
    "74-86-2": 110,  # acetylene
    "7664-41-7": 111,  # ammonia
    "630-08-0": 112,  # carbon monoxide
    "1333-74-0": 113,  # hydrogen
    "7783-06-4": 114,  # hydrogen sulfide
    "7727-37-9": 115,  # nitrogen
    "7440-37-1": 116,  # argon
    "124-38-9": 117,  # carbon dioxide
    "74-82-8": 118,  # methane
    "7782-44-7": 119,  # oxygen
    "7446-09-5": 121,  # sulfur dioxide
    "10102-43-9": 122,  # nitric oxide
    "10024-97-2": 123,  # nitrous oxide
    "2551-62-4": 124,  # sulfur hexafluoride
    "7440-59-7": 125,  # helium
    "7440-01-9": 126,  # neon
    "7439-90-9": 127,  # krypton
    "7440-63-3": 128,  # xenon
    "7647-01-0": 130,  # hydrogen chloride
    "10035-10-6": 131,  # hydrogen bromide
    "463-58-1": 133,  # carbonyl sulfide
    "7782-50-5": 143,  # chlorine
    "7726-95-6": 144,  # bromine
    "74-90-8": 145,  # hydrogen cyanide
}
SPLITTING = 2.0  # a symmetric mixture splits into two liquids where 4gᴱ/RT passes this
_ABSENT = 1e-12  # a mole fraction that stands for zero, which thermo divides by


def unifac_model(components: Sequence[Component]) -> LogGammas:
    """The original UNIFAC, in numbers or in expressions."""
    groups = [_groups(component) for component in components]
    kinds = sorted({kind for held in groups for kind in held})
    found = [pair_tables.unifac_group(kind) for kind in kinds]

    def energy(one: int, other: int) -> float:
        first, second = pair_tables.unifac_group(one), pair_tables.unifac_group(other)
        value = 0.0 if first.main == second.main else first.energies.get(second.main)
        if value is None:
            holders = [
                component.name
                for component, held in zip(components, groups)
                if one in held or other in held
            ]
            raise ModelError(
                f"Fluid: UNIFAC has no parameters between the groups {first.main_name} and "
                f'{second.main_name}, of {listing(holders)}. Use model="nrtl", with parameters '
                "in pairs=."
            )
        return float(value)

    counts = [[float(held.get(kind, 0)) for kind in kinds] for held in groups]
    energies = [[energy(one, other) for other in kinds] for one in kinds]
    return activity.unifac(counts, [g.R for g in found], [g.Q for g in found], energies)


def _groups(component: Component) -> dict[int, int]:
    if groups := component.cas and pair_tables.groups(component.cas):
        return groups
    raise ModelError(
        f'Fluid: no UNIFAC groups are known for {component.name}. Use model="nrtl" or "wilson", '
        "which estimate what they can and take the rest in pairs=."
    )


def of_pair(method: str, first: str, second: str) -> NumericLogGammas | None:
    """A binary in plain numbers, or None if the method lacks a group or a parameter.

    It loads thermo, so call it from a look-up that is stored.
    """
    from thermo import unifac

    version, subgroups, energies = {
        UNIFAC: (0, unifac.UFSG, unifac.UFIP),
        DORTMUND: (1, unifac.DOUFSG, unifac.DOUFIP2016),
        PSRK: (2, unifac.PSRKSG, unifac.PSRKIP),
    }[method]
    groups = [_assigned(method, cas) for cas in (first, second)]
    if not all(held and held.keys() <= subgroups.keys() for held in groups):
        return None
    mains = {subgroups[kind].main_group_id for held in groups for kind in held}
    if any(mains - {main} - energies.get(main, {}).keys() for main in mains):
        return None  # thermo would take zero
    model = unifac.UNIFAC.from_subgroups(298.15, [0.5, 0.5], groups, subgroups, energies, version)

    def log_gammas(T: float, x: list[float]) -> list[float]:
        state = model.to_T_xs(T, [max(part, _ABSENT) for part in x])
        return [math.log(gamma) for gamma in state.gammas()]

    return log_gammas


def _assigned(method: str, cas: str) -> dict[int, int]:
    if method == PSRK and cas in _PSRK_MOLECULES:
        return {_PSRK_MOLECULES[cas]: 1}
    return pair_tables.groups(cas, method)


def landmarks(model: NumericLogGammas, T: float) -> list[float]:
    """Each ln γ at infinite dilution, and 4gᴱ/RT of the equimolar mixture.

    The three are equal in a symmetric mixture.
    """
    return [model(T, [0.0, 1.0])[0], model(T, [1.0, 0.0])[1], 2 * sum(model(T, [0.5, 0.5]))]


def predicted(method: str, first: str, second: str, T: float) -> list[float] | None:
    """The `landmarks` of a binary by one method, if it covers the pair."""

    def look_up() -> list[float] | None:
        model = of_pair(method, first, second)
        return landmarks(model, T) if model else None

    return stored(["landmarks", method, first, second, T], look_up)
