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
    if len(names) == 1:
        return thermo.FlashPureVLS(constants, curves, gas=gas, liquids=[liquid], solids=[])
    return thermo.FlashVL(constants, curves, gas=gas, liquid=liquid)


def let_down(name, P1, P2, **inlet):
    """A pure Peng–Robinson fluid before and after a valve. `inlet` is T= or VF=."""
    flasher = cubic_flash((name,))
    before = flasher.flash(P=P1, **inlet)
    return before, flasher.flash(P=P2, H=before.H())


def compressed(name, suction, P, efficiency=0.75):
    """The work in J/mol, and the discharge, from one of thermo's pure Peng–Robinson states."""
    flasher = cubic_flash((name,))
    work = (flasher.flash(P=P, S=suction.S()).H() - suction.H()) / efficiency
    return work, flasher.flash(P=P, H=suction.H() + work)


def excess_model(model, names, T, x):
    constants, state = package(*names)[0], {"T": T, "xs": x}
    if model == "nrtl":
        b, alpha = (banked("NRTL", names, key) for key in ("bij", "alphaij"))
        return thermo.NRTL(**state, tau_bs=b, alpha_cs=alpha)
    if model == "wilson":
        a, b = (banked("Wilson", names, key) for key in ("aij", "bij"))
        return thermo.Wilson(**state, lambda_as=a, lambda_bs=b)
    if model == "uniquac":
        # Classical sizes: ethanol's 2.1055 and 1.972 are 0.47 and 0.616 below UNIFAC's, for its OH.
        hydroxyls = [groups.get(14, 0) for groups in constants.UNIFAC_groups]
        sizes = {
            "rs": [r - 0.47 * n for r, n in zip(constants.UNIFAC_Rs, hydroxyls)],
            "qs": [q - 0.616 * n for q, n in zip(constants.UNIFAC_Qs, hydroxyls)],
        }
        return thermo.UNIQUAC(**state, **sizes, tau_bs=banked("UNIQUAC", names, "bij"))
    return thermo.UNIFAC.from_subgroups(**state, chemgroups=constants.UNIFAC_groups, version=0)


@functools.cache
def three_phase_flash(names, model, kij=None):
    """thermo's flash of a vapour and two liquids. A cubic equation takes its matrix `kij`."""
    constants, curves = package(*names)
    heat = {"HeatCapacityGases": curves.HeatCapacityGases}
    if kij is not None:
        settings = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas}
        settings["kijs"] = [list(row) for row in kij]
        equation = {"pr": thermo.PRMIX, "srk": thermo.SRKMIX}[model]
        liquid, gas = (k(equation, settings, **heat) for k in (thermo.CEOSLiquid, thermo.CEOSGas))
    else:
        gas = thermo.IdealGas(**heat)
        liquid = thermo.GibbsExcessLiquid(
            VaporPressures=curves.VaporPressures,
            VolumeLiquids=curves.VolumeLiquids,
            GibbsExcessModel=excess_model(model, names, 300.0, [1 / len(names)] * len(names)),
            **heat,
        )
    return thermo.FlashVLN(constants, curves, gas=gas, liquids=[liquid, liquid])
