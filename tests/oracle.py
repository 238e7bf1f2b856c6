"""thermo's own data, for expected values."""

import functools
import warnings

import thermo

import procsim as ps


@functools.cache
def package(*names):
    with warnings.catch_warnings(action="ignore"):
        return thermo.ChemicalConstantsPackage.from_IDs(list(names))


def banked(table, names, key):
    ps.Fluid("ethanol", "water", model="nrtl")  # loads the tables, which thermo does noisily
    from thermo.interaction_parameters import IPDB

    return IPDB.get_ip_asymmetric_matrix(f"ChemSep {table}", package(*names)[0].CASs, key)


@functools.cache
def cubic_flash(names, equation=thermo.PRMIX):
    """thermo's flash with ChemSep's kij, which are zero for a pair that it lacks."""
    constants, curves = package(*names)
    settings = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas}
    settings["kijs"] = banked("PR", names, "kij")
    liquid, gas = (
        kind(equation, settings, HeatCapacityGases=curves.HeatCapacityGases)
        for kind in (thermo.CEOSLiquid, thermo.CEOSGas)
    )
    return thermo.FlashVL(constants, curves, gas=gas, liquid=liquid)
