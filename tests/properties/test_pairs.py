"""Binary parameters: the data bank's, those set aside, the estimates, and gases in water."""

import functools

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from accuracy import azeotropes
from procsim.modeling.errors import collected_warnings
from procsim.properties import henry
from procsim.properties.estimates import gap
from procsim.properties.mixing import Mixing

ROOM = 298.15


def built(*names, **arguments):
    """A fluid, and its warnings."""
    with collected_warnings() as warnings:
        return ps.Fluid(*names, **arguments), warnings


def dilute_gamma(fluid, T):
    """Of the first component in the second."""
    return np.exp(fluid.liquid(T, 1e5, [0, 1]).log_gamma[0])


def henry_constant(fluid, T, P=1e6):
    return P * np.exp(fluid.liquid(T, P, [0, 1]).log_phi[0])


def warnings_of_drums(fluid, T=ROOM, count=1, **initial):
    initial = initial or {"P": 5e5, "level": 0.5}
    drums = [
        ps.IsothermalFlash(f"d{i}", fluid, volume=1, T=T, initial=initial) for i in range(count)
    ]
    with collected_warnings() as warnings:
        run = ps.Flowsheet(*drums).simulate(1)
    return run.final, warnings


def test_the_table_has_a_row_for_each_azeotrope():
    rows = [line for line in azeotropes.table().splitlines() if line.startswith("| ")]
    assert len(rows) == 1 + len(azeotropes.PUBLISHED) and rows[1].startswith("| ethanol, water")


def test_uniquac_has_the_azeotrope_of_ethanol_and_water():
    """thermo's UNIQUAC with r = 2.1055 and q = 1.972 has it at x = 0.873 and 351.3 K."""
    fluid = ps.Fluid("ethanol", "water", model="uniquac")
    x, T = azeotropes.azeotrope(fluid)
    assert (x, T) == (approx(0.873, abs=0.002), approx(351.3, abs=0.1))
    assert "ethanol: r = 2.1055, q = 1.972" in str(fluid)


def test_given_sizes_act_and_are_checked_against_banked_energies():
    """With sums of UNIFAC's groups, thermo finds no azeotrope."""
    ethanol = ps.Component("ethanol", r=2.5755, q=2.588)
    with pytest.warns(ps.ProcsimWarning, match=r"go with r = 2.1055 and q = 1.972 for ethanol"):
        assert azeotropes.azeotrope(ps.Fluid(ethanol, "water", model="uniquac")) is None


def test_uniquac_takes_a_chemical_of_ones_own():
    def oil(**size):
        return ps.Component("my oil", boiling_point=500, latent_heat=5e4, **size)

    # With no energies, and r = q for both, Flory and Huggins give ln γ = 1 − r₁/r₂ + ln(r₁/r₂).
    both = oil(r=8, q=8), ps.Component("benzene", r=2, q=2)
    fluid = ps.Fluid(*both, model="uniquac", missing="ideal")
    assert dilute_gamma(fluid, 350) == approx(4 * np.exp(-3))
    with pytest.raises(ps.ModelError, match=r'not known for my oil.*"my oil", r=\.\.\., q='):
        ps.Fluid(oil(r=8), "benzene", model="uniquac", missing="ideal")


def test_a_bad_row_is_set_aside_with_a_word():
    """The other models and UNIFAC give y of about 0.92, and γ of about 0.9."""
    fluid, [warning] = built("acetaldehyde", "water", model="uniquac")
    curve = fluid.txy()
    assert np.interp(0.1, curve.x, curve.y) == approx(0.92, abs=0.03)
    assert "acetaldehyde–water is set aside" in warning and "set aside" in str(fluid)
    fluid, [warning] = built("1-propanol", "acetic acid", model="wilson")
    assert dilute_gamma(fluid, 380) == approx(0.9, abs=0.15) and "set aside" in warning
    with pytest.raises(ps.ModelError, match=r"set aside.*pairs="):
        ps.Fluid("acetaldehyde", "water", model="uniquac", missing="error")


def test_a_bad_kij_is_set_aside():
    """Hydrogen in toluene at 25 °C: x = 3.15e-4 at 1 atm (IUPAC Solubility Data Series 5/6)."""
    fluid, [warning] = built("hydrogen", "toluene", model="pr")
    assert "set aside" in warning and "E-PPR78" in warning
    assert henry_constant(fluid, ROOM) == approx(101325 / 3.15e-4, rel=0.15)


@pytest.mark.parametrize("model", azeotropes.MODELS)
def test_a_published_azeotrope_is_met_or_warned_of(model):
    cells = {row[:2]: azeotropes.cell(row, model) for row in azeotropes.PUBLISHED}
    silent = {pair for pair, cell in cells.items() if cell.is_bad and not cell.warns}
    assert silent <= {("methyl acetate", "water")}  # docs/accuracy.md tells of this one
    assert sum(not cell.is_bad for cell in cells.values()) >= 15


GAS = "methane;ethane;propane;isobutane;butane;pentane;hexane;nitrogen;carbon dioxide"
MIXTURES = {
    "pr": [
        GAS,
        f"{GAS};hydrogen sulfide;water",
        "methane;water;methanol;ethylene glycol",
        "methane;nitrogen;water;triethylene glycol",
        "methane;nitrogen;helium",
        "nitrogen;oxygen;argon;carbon dioxide;water;sulfur dioxide;nitric oxide;carbon monoxide",
        "nitrogen;oxygen;water",
        "hydrogen;carbon monoxide;carbon dioxide;methane;water;methanol",
        "hydrogen;nitrogen;ammonia;argon;methane",
        "hydrogen;methane;benzene;toluene;biphenyl",
        "hydrogen;methane;ethylene;ethane;propylene;propane;acetylene",
        "benzene;toluene;p-xylene;o-xylene;ethylbenzene",
        "pentane;hexane;heptane;octane",
        "ethylbenzene;styrene;hydrogen;water",
        "ammonia;water",
        "nitrogen;oxygen;acetone",
    ],
    "srk": [
        f"{GAS};hydrogen sulfide",
        "hydrogen;carbon monoxide;carbon dioxide;water",
        "hydrogen;benzene;cyclohexane",
        "methane;decane;water",
    ],
    "nrtl": [
        "water;isopropanol",
        "water;acetic acid",
        "water;ethylene glycol",
        "water;ammonia",
        "acetic acid;ethanol;ethyl acetate;water",
        "acetic anhydride;acetic acid;water",
        "nitrogen;oxygen;sulfur dioxide;water",
    ],
    "uniquac": ["water;ammonia", "acetic acid;methanol;methyl acetate;water"],
    "wilson": ["benzene;toluene;p-xylene", "pentane;hexane;heptane", "water;glycerol"],
}


@pytest.mark.parametrize("model", MIXTURES)
def test_common_mixtures_build_with_at_most_one_warning_that_names_the_pairs(model):
    for mixture in MIXTURES[model]:
        names = mixture.split(";")
        fluid, warnings = built(*names, model=model)
        assert np.isfinite(
            list(fluid.liquid(320, 1e6, [1 / len(names)] * len(names)).log_phi)
        ).all()
        pairs = [
            line for line in str(fluid).split("binary parameters\n")[1].split("\n") if "–" in line
        ]
        guessed = [line.split(":")[0].strip() for line in pairs if "(ChemSep" not in line]
        assert len(warnings) == bool(guessed), mixture
        assert not guessed or guessed[0] in warnings[0]


def test_kij_by_groups_are_those_of_thermos_table():
    """thermo's eppr78_common.json, whose groups came from RDKit."""
    for first, second, kij in [
        ("methane", "naphthalene", 0.0783),
        ("hexane", "toluene", 0.0123),
        ("nitrogen", "1-hexene", 0.0463),
        ("carbon dioxide", "methylcyclopentane", 0.1203),
        ("hydrogen sulfide", "ethylbenzene", -0.0057),
    ]:
        fluid, [warning] = built(first, second, model="pr")
        assert fluid._cubic.kij[0][1] == approx(kij, abs=0.003) and "E-PPR78" in warning


@pytest.mark.parametrize("model", ["pr", "srk"])
def test_a_gas_dissolves_in_a_polar_liquid_as_measured(model):
    """Mole fractions at 25 °C and 1 atm: Wilhelm and Battino, Chem. Rev. 73 (1973)."""
    for gas, liquid, x in [("nitrogen", "ethanol", 3.6e-4), ("methane", "methanol", 8.7e-4)]:
        fluid = built(gas, liquid, model=model)[0]
        assert henry_constant(fluid, ROOM) == approx(101325 / x, rel=0.15)


@pytest.mark.parametrize("model", ["pr", "srk"])
def test_oil_and_gas_hold_about_the_measured_water(model):
    # Tsonopoulos and Wilson, AIChE Journal 29 (1983).
    for oil, T, x in [("hexane", 313, 1.2e-3), ("hexane", 373, 7e-3), ("benzene", 313, 5e-3)]:
        fluid = built("water", oil, model=model)[0]
        in_oil, pure = (fluid.liquid(T, 2e6, z).log_phi[0] for z in ([0, 1], [1, 0]))
        assert 1 / 1.8 < np.exp(pure - in_oil) / x < 1.8
    # McKetta and Wehe's chart: 60 lb per million standard cubic feet at 100 °F and 1,000 psia.
    fluid = built("water", "methane", model=model)[0]
    water, gas = fluid.liquid(310.9, 68.9e5, [1, 0]), fluid.vapor(310.9, 68.9e5, [0, 1])
    assert np.exp(water.log_phi[0] - gas.log_phi[0]) == approx(60 / 47_480, rel=0.3)


@pytest.mark.parametrize("model", ["nrtl", "uniquac"])
def test_an_estimate_keeps_the_two_liquids_of_unifac(model):
    """thermo's FlashVLN under UNIFAC at 25 °C: equal activities in the two liquids."""
    fluid, [warning] = built("water", "toluene", model=model)
    assert "water–toluene (fitted to UNIFAC)" in warning
    aqueous, organic = (
        np.array(x) * np.exp(list(fluid.liquid(ROOM, 1e5, x).log_gamma))
        for x in ([1 - 8.31211e-5, 8.31211e-5], [0.00165218, 0.998348])
    )
    assert aqueous == approx(organic, rel=0.03)


def test_with_two_liquids_a_row_that_makes_them_too_miscible_is_set_aside():
    """Water takes up 8 % of ethyl acetate by mass, which is x = 0.017 (CRC Handbook)."""
    both = [ps.Component("ethyl acetate"), ps.Component("water")]
    assert "(ChemSep NRTL)" in Mixing("nrtl", both, {}, None).sources[0]
    with pytest.warns(ps.ProcsimWarning, match="set aside.*at 25 °C"):
        mixing = Mixing("nrtl", both, {}, None, liquids=2)
    assert gap(mixing.activity._model, ROOM)[0] == approx(0.017, rel=0.25)


def test_an_estimate_does_not_split_isopropanol_and_water_as_unifac_does():
    assert gap(built("isopropanol", "water", model="nrtl")[0]._activity._model, ROOM) is None


def test_an_estimate_that_is_asked_for_is_silent_and_does_not_depend_on_order():
    asked = ps.Fluid("water", "ethylene glycol", model="nrtl", missing="unifac")
    pairs = {("ethylene glycol", "water"): "estimate"}
    other = ps.Fluid("water", "ethylene glycol", model="nrtl", pairs=pairs)
    assert dilute_gamma(asked, 350) == approx(dilute_gamma(other, 350), rel=0.01)


@pytest.mark.parametrize(
    ("names", "arguments", "message"),
    [
        (["water", "octane"], {"missing": "error"}, r'water–octane.*pairs=.*missing="estimate"'),
        (["water", "octane"], {"missing": "estimat"}, "Did you mean 'estimate'"),
        (["water", "sulfuric acid"], {}, r"water–sulfuric acid, and no estimate.*pairs=.*b12"),
        (["water", "ammonia"], {"missing": "unifac"}, r"water–ammonia: UNIFAC lacks.*pairs="),
        (["difluoromethane", "propane"], {"model": "pr"}, r"no estimate.*Give a kij"),
        (["water", "octane"], {"model": "ideal", "missing": "ideal"}, "takes no binary"),
    ],
)
def test_a_pair_that_cannot_be_had_says_what_to_give(names, arguments, message):
    with pytest.raises(ps.ModelError, match=message):
        ps.Fluid(*names, **{"model": "nrtl"} | arguments)


@pytest.mark.parametrize(
    ("gas", "T", "expected"),
    [
        # IAPWS G7-04.
        ("nitrogen", 423.15, 9.04e9),
        ("carbon dioxide", 423.15, 0.607e9),
        ("methane", 423.15, 5.35e9),
        # Sander, Atmos. Chem. Phys. 15 (2015): 2.4e-4 and 5.9e-1 mol/(m³·Pa).
        ("nitrous oxide", ROOM, 55.3e3 / 2.4e-4),
        ("ammonia", ROOM, 55.3e3 / 0.59),
    ],
)
def test_henrys_constant_in_water(gas, T, expected):
    tolerance = 0.005 if T > 400 else 0.1
    assert henry_constant(built(gas, "water", model="nrtl")[0], T) == approx(
        expected, rel=tolerance
    )


def test_air_dissolves_as_its_nitrogen_and_oxygen_do():
    """chemicals.air.iapws04_Henry_air(320), which has argon too and is per 1.01325 Pa."""
    found = np.exp(henry.in_water(henry.AIR).log_constant(320.0))
    assert found == approx(1 / (1.01325 * 1.09916e-10), rel=0.02)


def test_the_kij_of_air_lies_between_those_of_nitrogen_and_oxygen():
    air = ps.Component("my air", critical_temperature=132.5, critical_pressure=37.9e5)
    air.cas = henry.AIR

    def kij(gas, other):
        with collected_warnings():
            return Mixing("pr", [gas, ps.Component(other)], {}, None).kij[0][1]

    for other in ("ethanol", "water", "carbon dioxide"):
        ends = sorted(kij(ps.Component(gas), other) for gas in ("nitrogen", "oxygen"))
        assert ends[0] - 1e-9 < kij(air, other) < ends[1] + 1e-9


def test_a_cubic_warns_once_of_a_wrong_solubility_and_its_cure_works():
    """Carbon dioxide at 1 bar and 25 °C: x = 6.0e-4 (Henry's law)."""
    initial = {"P": 1.032e5, "level": 0.5}
    fluid = functools.partial(ps.Fluid, "carbon dioxide", "water", model="pr", shift=True)
    _, [warning] = warnings_of_drums(fluid(), count=2, **initial)
    assert "carbon dioxide" in warning and "Henry's law gives 0.0006" in warning
    kij = float(warning.split("'water'): ")[1].split("}")[0])
    final, warnings = warnings_of_drums(fluid(pairs={("water", "carbon dioxide"): kij}), **initial)
    assert final["d0.x"][0] == approx(6.0e-4, rel=0.05) and not warnings


def test_raoults_law_warns_of_a_gas_that_water_holds_far_less_of():
    _, [warning] = warnings_of_drums(ps.Fluid("hydrogen sulfide", "water"), P=2e5, level=0.5)
    assert "hydrogen sulfide" in warning and 'model="nrtl"' in warning


def test_no_word_on_solubility_where_no_water_holds_the_gas():
    fluid = ps.Fluid("carbon dioxide", "water", model="pr", shift=True)
    assert not warnings_of_drums(fluid, T=500, P=5e5, z=[0.5, 0.5])[1]  # all gas
    assert not warnings_of_drums(fluid, T=400, z=[0, 1], level=0.5)[1]
    given = ps.Fluid("methane", "water", model="pr", shift=True, pairs={("methane", "water"): 0.5})
    assert not warnings_of_drums(given, P=5e5, level=1.0)[1]


def test_henrys_constant_warns_beyond_its_range_only_in_a_liquid():
    fluid = ps.Fluid("ethylene", "water")
    _, [warning] = warnings_of_drums(fluid, T=420, P=8e5, level=0.9)
    assert "ethylene at 420 K" in warning and "373.15 K" in warning
    assert not warnings_of_drums(fluid, T=420, P=1e5, z=[0.5, 0.5])[1]
