"""Fluids against thermo's own routines, over seeded states."""

import warnings

import numpy as np
import pytest
import thermo
from pytest import approx

import procsim as ps
from oracle import cubic_flash, excess_model, package

R = 8.31446261815324


CHEMICALS = "water methanol acetone toluene decane ammonia propane benzene glycerol cyclohexane"
# Their liquid heat capacities are not thermo's default.
MENDED = ["chloroform", "phenol", "acetic acid"]


@pytest.mark.parametrize("name", [*CHEMICALS.split(), *MENDED, "ethyl acetate", "aniline"])
def test_pure_component_curves(name):
    constants, curves = package(name)
    fluid, boiling = ps.Fluid(name), constants.Tbs[0]
    for T in np.random.default_rng(0).uniform(0.8 * boiling, 0.85 * constants.Tcs[0], 6).tolist():
        liquid, vapor = fluid.liquid(T, 1e5, [1]), fluid.vapor(T, 1e5, [1])
        assert 1e5 * np.exp(liquid.log_phi[0]) == approx(curves.VaporPressures[0](T), rel=4e-5)
        assert liquid.v == approx(curves.VolumeLiquids[0].T_dependent_property(T), rel=4e-5)
        gas = curves.HeatCapacityGases[0].T_dependent_property_integral(298.15, T)
        assert vapor.h == approx(gas, rel=1e-4, abs=0.1)
        cp = fluid.liquid(T + 0.05, 1e5, [1]).h - fluid.liquid(T - 0.05, 1e5, [1]).h
        if name not in MENDED:
            assert 10 * cp == approx(curves.HeatCapacityLiquids[0](T), rel=1e-3)
    latent = fluid.vapor(boiling, 1e5, [1]).h - fluid.liquid(boiling, 1e5, [1]).h
    assert latent == approx(curves.EnthalpyVaporizations[0](boiling))


@pytest.mark.parametrize(("model", "equation"), [("pr", thermo.PRMIX), ("srk", thermo.SRKMIX)])
def test_cubic_equations(model, equation):
    names = ("methane", "propane", "pentane")
    flasher = cubic_flash(names, equation)
    fluid, rng = ps.Fluid(*names, model=model), np.random.default_rng(1)
    for _ in range(40):
        T, P, z = rng.uniform(200, 520), 10 ** rng.uniform(3, 7), rng.dirichlet([1] * 3).tolist()
        for phase in flasher.flash(T=T, P=P, zs=z).phases:
            dense = phase.V() < 3.9 * phase.eos_mix.b
            ours = (fluid.liquid if dense else fluid.vapor)(T, P, phase.zs)
            assert ours.v == approx(phase.V(), rel=1e-8)
            assert list(ours.log_phi) == approx(phase.lnphis(), abs=1e-8)
            assert ours.h == approx(phase.H(), rel=1e-4, abs=0.2)


@pytest.mark.parametrize("model", ["wilson", "nrtl", "uniquac", "unifac"])
def test_activity_models(model):
    names = ("acetone", "methanol", "water")
    fluid, ideal, rng = ps.Fluid(*names, model=model), ps.Fluid(*names), np.random.default_rng(2)
    m = ps.Model()
    T, x = m.parameter("T", 300), [m.parameter(name, 1 / 3) for name in names]
    m.add(m.variable("excess") == fluid.liquid(T, 1e5, x).h - ideal.liquid(T, 1e5, x).h)
    for _ in range(10):
        state = rng.uniform(280, 420), 1e5, rng.dirichlet([1] * 3).tolist()
        expected = excess_model(model, names, state[0], state[2])
        log_gamma = fluid.liquid(*state).log_phi - ideal.liquid(*state).log_phi
        assert np.exp(list(log_gamma)) == approx(expected.gammas(), rel=1e-9)
        traced = m.simulate(1, parameters={T: state[0], **dict(zip(x, state[2]))}).final["excess"]
        assert traced == approx(expected.HE(), rel=1e-6)
        assert fluid.liquid(*state).h - ideal.liquid(*state).h == approx(traced, rel=1e-5)


@pytest.mark.parametrize("typed", ["Benzene", " benzene ", "71-43-2"])
def test_spellings_of_a_chemical(typed):
    assert ps.Fluid(typed).names == ("benzene",) and ps.Fluid(typed) == ps.Fluid("benzene")


@pytest.mark.parametrize(
    ("names", "complaint"),
    [
        (["benzen"], "Did you mean 'benzene'"),
        (["tolune"], "Did you mean 'toluene'"),
        (["A", "B"], "DiluteLiquid"),
        (["water", "B"], "DiluteLiquid"),
        (["Co"], "label"),
        (["flue gas"], "nitrogen"),
        (["water", "H2O"], "listed twice"),
        ([], "at least one"),
    ],
)
def test_a_doubtful_name_is_never_taken_for_another_chemical(names, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        ps.Fluid(*names)


@pytest.mark.parametrize(
    "antoine",
    [
        ps.Antoine(6.95464, 1344.8, 219.482, P="mmHg", T="degC"),
        ps.Antoine(9.07954, 1344.8, -53.668, P="Pa", T="K"),
        ps.Antoine(16.01365, 3096.516, -53.668, T="K", base="e"),
    ],
)
def test_antoine_constants_in_any_units(antoine):
    still = ps.BatchStill("s", ps.Fluid(ps.Component("toluene", antoine)), boilup=1)
    assert ps.Flowsheet(still).simulate(1)["s.T"] == approx(383.78, abs=0.01)


@pytest.mark.parametrize("name", ["toluene", "my solvent"])
def test_antoine_constants_in_the_wrong_units_are_flagged(name):
    with pytest.warns(ps.ProcsimWarning, match=f"{name}: Antoine's constants, read in Pa and K"):
        ps.Component(name, ps.Antoine(6.95464, 1344.8, 219.482, P="Pa", T="K"))


def test_own_data_stand_over_thermos():
    fluid = ps.Fluid(ps.Component("water", density="900 kg/m3", heat_capacity="4 kJ/(kg*K)"))
    cold, warm = (fluid.liquid(T, 1e5, [1]) for T in (300, 310))
    assert (cold.v, warm.h - cold.h) == approx((0.01801528 / 900, 40000 * 0.01801528))
    assert "density (given)" in str(fluid) and "vapour pressure (thermo, IAPWS" in str(fluid)


def test_a_missing_datum_names_the_unit_and_the_argument():
    fluid = ps.Fluid(ps.Component("mine", ps.Antoine(7, 1300, 220)))
    with pytest.raises(ps.ModelError, match=r"tank: No liquid density .*density="):
        ps.Flowsheet(ps.MixingTank("tank", fluid, volume=1))


def test_leaving_a_correlations_range_warns_once_for_each_component():
    drum = ps.IsothermalFlash("d", ps.Fluid("benzene", "toluene", "water"), T=300, volume=1)
    with pytest.warns(ps.ProcsimWarning) as caught:
        ps.Flowsheet(drum).simulate(10, events=[ps.Ramp(drum.T, to=240, at=0, lasting=5)])
    assert sorted(str(w.message).split(" K")[0] for w in caught) == [
        "benzene: the run reaches 240",
        "water: the run reaches 240",
    ]


def test_a_light_gas_follows_henrys_law_or_is_insoluble():
    """Nitrogen in water at 25 °C: 8.6e9 Pa (Sander, Atmos. Chem. Phys. 15, 2015)."""
    for solvent, henry, told in [("water", 8.6e9, "Henry"), ("decane", 1e12, "insoluble")]:
        fluid = ps.Fluid("nitrogen", solvent)
        initial = {"z": [0.001, 0.999]}
        final = ps.Flowsheet(ps.IsothermalFlash("d", fluid, T=298.15, volume=1, initial=initial))
        final = final.simulate(1).final
        assert final["d.P"] * final["d.y"][0] / final["d.x"][0] == approx(henry, rel=0.02)
        assert told in str(fluid).split(f"\n{solvent}")[0]


@pytest.mark.parametrize("model", ["nrtl", "wilson", "uniquac", "pr"])
def test_a_missing_pair_says_how_to_go_on(model):
    with pytest.raises(ps.ModelError, match=r'water–octane.*pairs=.*missing="ideal"'):
        ps.Fluid("water", "octane", model=model, missing="error")


def test_a_missing_pair_can_be_given_estimated_or_declared_ideal():
    def log_gamma(model="nrtl", **how):
        return (
            ps.Fluid("octane", "1-hexanol", model=model, **how)
            .liquid(415, 1e5, [0, 1])
            .log_gamma[0]
        )

    # At infinite dilution, NRTL gives τ21 + τ12·exp(−α·τ12).
    given = {("1-hexanol", "octane"): {"b12": 415, "a21": 2, "alpha": 0.2}}
    assert log_gamma(pairs=given) == approx(1 + 2 * np.exp(-0.4))
    assert log_gamma(missing="ideal") == 0
    assert log_gamma(missing="unifac") == approx(log_gamma("unifac"), rel=0.05)


def test_txy_diagram_finds_the_azeotrope_of_ethanol_and_water():
    """Measured: 351.3 K at 0.894 (CRC Handbook)."""
    fluid = ps.Fluid("ethanol", "water", model="nrtl")
    table = fluid.txy("1 atm", points=101)
    lowest = table.loc[table["T"].idxmin()]
    assert lowest["T"] == approx(351.3, abs=0.2) and lowest["x"] == approx(0.894, abs=0.03)
    assert fluid.plot_txy().axes[0].get_xlabel() == "ethanol [mol/mol]"


@pytest.mark.parametrize(("x", "splits"), [(0.2, True), (0.003, False), (0.8, False)])
def test_a_liquid_that_would_split_is_warned_of(x, splits):
    """Butanol and water mix below 0.02 and above 0.5."""
    fluid = ps.Fluid("1-butanol", "water", model="unifac")
    plant = ps.Flowsheet(ps.MixingTank("tank", fluid, volume=1, initial={"x": [x, 1 - x]}))
    with warnings.catch_warnings(record=True, action="always") as caught:
        plant.simulate(1)
    assert ["would split" in str(w.message) for w in caught] == [True] * splits


@pytest.mark.parametrize(
    ("name", "phase", "T", "expected"),
    [
        ("chloroform", "liquid", 298.15, 114.2),  # CRC Handbook
        ("formic acid", "liquid", 298.15, 99.0),
        ("phenol", "liquid", 460, 222),  # Rowlinson and Poling's estimate
        ("methane", "vapor", 1000, 72.8),  # TRC tables
        ("ethylene", "vapor", 1000, 93.9),
    ],
)
def test_heat_capacities_are_sound_where_thermos_default_is_not(name, phase, T, expected):
    state = getattr(ps.Fluid(name), phase)
    assert state(T + 0.5, 1e5, [1]).h - state(T - 0.5, 1e5, [1]).h == approx(expected, rel=0.02)


def test_an_acids_heat_of_reaction_is_that_of_the_liquids():
    fluid = ps.Fluid("formic acid", "methanol", "methyl formate", "water")
    ester = ps.Reaction(
        "formic acid + methanol -> methyl formate + water", k=1e-3, orders={"methanol": 0}
    )
    initial = {"x": [0.1, 0.9, 0, 0]}
    batch = ps.CSTR("batch", fluid, volume=1, T=298.15, reactions=[ester], initial=initial)
    run = ps.Flowsheet(batch).simulate(1)
    # From the four liquids' formation enthalpies in the chemicals package.
    assert run[batch.duty][0] / (1e-3 * run[batch.n][0, 0]) == approx(-8575, abs=1000)
