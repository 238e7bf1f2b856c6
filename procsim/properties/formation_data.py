"""A chemical's enthalpies and Gibbs energies of formation at 25 °C and 1 bar, in J/mol.

The tables in the chemicals library hold wrong signs, wrong isomers and values for other
temperatures. So a row is used only if another table, or the other phase, bears it out.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..modeling.quantities import GAS_CONSTANT
from .component import REFERENCE_T
from .databank import LIGHT_GAS_BELOW, Record, record
from .stored import stored

STANDARD_P = 1e5  # Pa
# The gas tables that are a last resort: Joback's estimate, and TRC's values, which are for 0 K.
_ROUGH = ("JOBACK", "TRC")
# How far two values may differ and still agree, in J/mol. Of the 670 chemicals that have data for
# both phases, three in four meet their latent heat to 4 kJ/mol, and most bad rows miss it by 15.
_BETWEEN_TABLES = 5e3
_BETWEEN_PHASES, _SHARE_OF_LATENT_HEAT = 12e3, 0.25
_FROM_AN_ESTIMATE = 50e3
_FROM_VAPOR_PRESSURE = 2e3  # in Gibbs energy
_LARGEST_LATENT_HEAT = 200e3  # J/mol, of a liquid whose own is not known
# These boil to dimers, so their latent heat and vapour pressure are not those of the tables' gas:
# formic, acetic, propionic, butyric, isobutyric, valeric and acrylic acid, and hydrogen fluoride.
_ASSOCIATING = {
    *("64-18-6", "64-19-7", "79-09-4", "107-92-6", "79-31-2", "109-52-4", "79-10-7", "7664-39-3")
}
_SULFUR = "7704-34-9"  # the tables' gas is of single atoms, and not what boils off the liquid
# In J/(mol·K), where the only row is a poor one: butane's, from McBride and others, NASA TM-4513.
_GAS_ENTROPIES = {"106-97-8": 309.9}


class Formation(NamedTuple):
    """None stands for a value that is missing or was set aside."""

    gas_enthalpy: float | None = None
    liquid_enthalpy: float | None = None
    gas_gibbs: float | None = None
    liquid_gibbs: float | None = None
    rough_enthalpy: bool = False  # the gas's is an estimate
    rough_entropy: bool = False  # the gas's disagrees with the liquid's
    associates: bool = False


@functools.cache
def formation(cas: str) -> Formation:
    return Formation(*stored(["formation", cas], lambda: list(_screened(record(cas)))))


def _screened(chemical: Record) -> Formation:
    from chemicals import reaction as tables

    def rows(value: Callable[..., float], methods: Callable[[str], list[str]]) -> dict[str, float]:
        """By table, the most trusted first."""
        return {name: float(value(chemical.cas, name)) for name in methods(chemical.cas)}

    associates = chemical.cas in _ASSOCIATING
    is_gas = (chemical.critical_temperature or math.inf) < LIGHT_GAS_BELOW
    liquids = [] if is_gas else list(rows(tables.Hfl, tables.Hfl_methods).values())
    latent = chemical.latent_heat(REFERENCE_T) if liquids and not associates else None
    gases, entropies = rows(tables.Hfg, tables.Hfg_methods), rows(tables.S0g, tables.S0g_methods)
    if chemical.cas == _SULFUR:
        gases = entropies = {}
    if chemical.cas in _GAS_ENTROPIES:
        entropies = {"NASA": _GAS_ENTROPIES[chemical.cas]}
    gas, liquid, rough = _enthalpies(gases, liquids, latent)
    if (elements := _entropy_of_elements(chemical.formula)) is None:
        return Formation(gas, liquid, None, None, rough, False, associates)

    def gibbs(enthalpy: float | None, entropies: dict[str, float]) -> dict[str, float]:
        if enthalpy is None:
            return {}
        return {name: enthalpy - REFERENCE_T * (s - elements) for name, s in entropies.items()}

    energies = _gibbs_energies(
        gibbs(gas, entropies),
        gibbs(liquid, rows(tables.S0l, tables.S0l_methods)),
        None if associates else _of_condensing(chemical),
    )
    return Formation(gas, liquid, *energies[:2], rough, energies[2], associates)


def _enthalpies(
    gases: dict[str, float], liquids: Sequence[float], latent: float | None
) -> tuple[float | None, float | None, bool]:
    """The gas's, the liquid's, and whether the first is only an estimate."""
    measured = [value for name, value in gases.items() if name not in _ROUGH]
    boiled = [value + latent for value in liquids] if latent else []
    borne_out = [
        value
        for place, value in enumerate(measured)
        for other in [*measured[:place], *measured[place + 1 :], *boiled]
        if abs(value - other) <= _BETWEEN_TABLES
    ]
    gas = next(iter([*borne_out, *measured, *(gases[n] for n in _ROUGH if n in gases)]), None)

    def is_sound(liquid: float) -> bool:
        if gas is None:
            return True
        if not latent:
            return 0 < gas - liquid < _LARGEST_LATENT_HEAT
        allowed = max(_BETWEEN_PHASES, _SHARE_OF_LATENT_HEAT * latent)
        return abs(gas - liquid - latent) <= (allowed if measured else _FROM_AN_ESTIMATE)

    liquid = next(filter(is_sound, liquids), None)
    if not measured and liquid is not None and latent:
        return liquid + latent, liquid, False
    return gas, liquid, gas is not None and not measured


def _gibbs_energies(
    gases: dict[str, float], liquids: dict[str, float], condensing: float | None
) -> tuple[float | None, float | None, bool]:
    """The gas's, the liquid's, and whether the first is in doubt."""
    gas = next(iter(gases.values()), None)
    if gas is None or condensing is None:
        # The WebBook's entropies of liquids are often for other temperatures.
        liquid = liquids.get("CRC", liquids.get("JANAF"))
        if gas is None and liquid is not None and condensing is not None:
            gas = liquid - condensing
        return gas, liquid, False
    for liquid in liquids.values():
        if abs(liquid - gas - condensing) <= _FROM_VAPOR_PRESSURE:
            return gas, liquid, False
    # Many of Yaws's entropies are estimates, which yield to a measured liquid.
    if list(gases) == ["YAWS"] and "CRC" in liquids:
        return gas, liquids["CRC"], abs(liquids["CRC"] - gas - condensing) > _BETWEEN_TABLES
    return gas, None, False


def _of_condensing(chemical: Record) -> float | None:
    """The liquid's Gibbs energy less the gas's: RT·ln(Psat/P°)."""
    if chemical.volatility is None:
        return None
    return GAS_CONSTANT * (chemical.volatility(REFERENCE_T) - REFERENCE_T * math.log(STANDARD_P))


def _entropy_of_elements(formula: str) -> float | None:
    """That of the elements in one mole, in their standard states, in J/(mol·K)."""
    from chemicals.elements import periodic_table, simple_formula_parser
    from chemicals.reaction import standard_formation_reaction

    atoms = simple_formula_parser(formula)
    if not all(symbol in periodic_table and periodic_table[symbol].S0 for symbol in atoms):
        return None
    moles, counts, molecules = standard_formation_reaction(atoms)
    entropies = [periodic_table[symbol].S0 for (symbol,) in molecules]
    return sum(count * entropy for count, entropy in zip(counts, entropies)) / moles
