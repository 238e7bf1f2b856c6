"""What a typed name means, air as a component, and concentrations by mass."""

import pickle

import pandas as pd
import pytest
from pytest import approx

import procsim as ps
from procsim.properties import names, trade_names
from typed_names import MEANT, REFUSED

MODELS = ["ideal", "pr", "srk", "wilson", "nrtl", "uniquac", "unifac"]
P_XYLENE = ps.Antoine(6.99052, 1453.43, 215.307)  # boils at 411.5 K; o-xylene does at 417.6 K
OWN_DATA = {"density": 860, "heat_capacity": 180, "boiling_point": 412, "latent_heat": 36e3}


def test_each_spelling_gives_its_own_chemical():
    wanted = {typed: cas for cas, spellings in MEANT.items() for typed in spellings.split("; ")}
    assert len(wanted) > 300
    assert {typed: ps.Fluid(typed).components[0].cas for typed in wanted} == wanted


@pytest.mark.parametrize(("typed", "words"), REFUSED.items())
def test_a_doubtful_name_is_refused_with_its_candidates(typed, words):
    with pytest.raises(ps.ModelError) as refusal:
        ps.Fluid(typed, "water")
    assert [word for word in words.split("; ") if word not in str(refusal.value)] == []


def test_every_meaning_in_the_tables_is_itself_clear():
    tables = ["ABBREVIATIONS", "EVERYDAY_FORMULAS", "NAMES", "REFRIGERANTS", "MIXTURES"]
    meanings = [meant for table in tables for meant in getattr(trade_names, table).values()]
    listed = {name for meant in meanings if meant for name in meant.split("; ")}
    assert [name for name in listed if not names.read(name).cas] == []


def test_a_halocarbons_number_counts_its_atoms():
    """ASHRAE 34: from the right, the fluorines, the hydrogens + 1 and the carbons − 1."""
    from chemicals.elements import simple_formula_parser

    for key in trade_names.REFRIGERANTS:
        number = int("".join(filter(str.isdigit, key.split("b")[0].split("i")[0])))
        if not 400 <= number < 1000:
            atoms = simple_formula_parser(names.find(f"R{key}").formula)
            found = 100 * (atoms["C"] - 1) + 10 * (atoms.get("H", 0) + 1) + atoms.get("F", 0)
            assert found == number % 1000, key


def test_a_formula_keeps_its_name_and_shows_what_was_found():
    fluid = ps.Fluid("C2H5OH", "H2O", "iso-C4H10")
    assert fluid.names == ("C2H5OH", "H2O", "iso-C4H10")
    assert "C2H5OH (CAS 64-17-5)\n    found as ethanol, C2H6O" in str(fluid)
    boiling = fluid.liquid(351.4, 1e5, {"ethanol": 1}).bubble_pressure
    assert boiling == approx(101325, rel=0.01)  # ethanol boils at 78.2 °C


def test_two_spellings_of_one_chemical_are_refused():
    with pytest.raises(ps.ModelError, match="listed twice"):
        ps.Fluid("IPA", "(CH3)2CHOH")


@pytest.mark.parametrize("name", ["PG", "NG", "MEA", "HF", "R22", "C4H10", "xylene", "gasoline"])
def test_a_label_whose_figures_are_not_the_chemicals_takes_none_of_its_data(name):
    component = ps.Component(name, molar_mass="400 g/mol")
    assert (component.name, component.cas) == (name, None)


@pytest.mark.parametrize("name", ["xylene", "C8H10", "natural gas"])
def test_an_ambiguous_name_with_enough_data_stands_alone(name):
    fluid = ps.Fluid(ps.Component(name, molar_mass="106 g/mol", **OWN_DATA))
    assert "CAS" not in str(fluid) and fluid.liquid(300, 1e5, [1]).density == approx(860)


@pytest.mark.parametrize(
    ("name", "given", "taken"),
    [
        ("xylene", {"antoine": P_XYLENE}, "p-xylene"),
        ("C4H10", {"density": 580}, "butane"),
        ("C4H10", {"boiling_point": 261}, "isobutane"),
        ("natural gas", {"molar_mass": "18 g/mol"}, "methane"),
        ("PO", {"density": 900}, "propylene oxide"),
        ("ether", {"molar_mass": "200 g/mol"}, "diethyl ether"),
    ],
)
def test_data_that_are_borrowed_in_doubt_are_announced(name, given, taken):
    with pytest.warns(ps.ProcsimWarning, match=f"are those of {taken} ") as seen:
        component = ps.Component(name, **given)
    assert len(seen) == 1 and f"found as {taken}," in str(ps.Fluid(component))


def test_own_data_lie_over_a_clear_abbreviation_or_formula():
    assert ps.Component("MEG", viscosity="16 cP").cas == "107-21-1"
    assert ps.Component("EO", molar_mass="44 g/mol").cas == "75-21-8"
    assert ps.Component("CO", vapor_heat_capacity=29.1).cas == "630-08-0"


# CoolProp's Air at 1 bar: T, density, cp by mass, viscosity and conductivity.
AIR = [
    (200, 1.746, 1006.7, 1.3333e-5, 0.018502),
    (300, 1.1616, 1006.4, 1.8537e-5, 0.026384),
    (600, 0.58041, 1051.2, 3.0769e-5, 0.046011),
    (1200, 0.29023, 1174.5, 4.8728e-5, 0.077576),
]


@pytest.mark.parametrize("model", MODELS)
def test_air_against_coolprop(model):
    air = ps.Fluid("air", model=model)
    for T, density, cp, viscosity, conductivity in AIR:
        gas = air.vapor(T, 1e5, [1])
        assert (gas.density, gas.cp / air.molar_mass([1])) == approx((density, cp), rel=0.005)
        assert (gas.viscosity, gas.conductivity) == approx((viscosity, conductivity), rel=0.005)


def test_compressed_and_liquid_air_against_coolprop():
    gas = ps.Fluid("air", model="pr").vapor(300, 50e5, [1])
    assert (gas.density, gas.cp / 0.02896546) == approx((58.604, 1084.8), rel=0.015)
    liquid = ps.Fluid("air").liquid(78, 2e5, [1])
    assert (liquid.density, liquid.viscosity) == approx((879.57, 1.7245e-4), rel=0.015)
    assert liquid.cp / 0.02896546 == approx(1928.4, rel=0.04)


@pytest.mark.parametrize("model", ["ideal", "nrtl"])
def test_air_over_water_is_saturated(model):
    fluid = ps.Fluid("air", "water", model=model)
    feed = ps.Feed("feed", fluid, flow=1, z=[0.5, 0.5], T=298.15, P="1 atm")
    streams = ps.Flowsheet(feed >> ps.Product("out")).simulate(1).streams()
    humid = 0.5 / (1 - 3169.9 / 101325)  # IAPWS: water's vapour pressure is 3,169.9 Pa
    assert streams.loc["vapor_fraction"].iloc[0] == approx(humid, rel=1e-3)


@pytest.fixture(scope="module")
def broth():
    """S is 200 g/mol, so 10 g/L of it is 50 mol/m³. The tank's time constant is 10 s."""
    liquid = ps.DiluteLiquid("S", "ethanol", "B", solute_molar_mass={"S": "200 g/mol"})
    feed = ps.Feed("feed", liquid, flow="1 L/s", c={"S": "10 g/L", "ethanol": "4607 mg/L"})
    tank = ps.MixingTank("tank", liquid, volume="10 L", initial={"c": {"S": "2 g/L"}})
    return feed, tank, ps.Flowsheet(feed >> tank >> ps.Product("out"))


def test_a_feed_and_a_start_by_mass(broth):
    run = broth[2].simulate(300)
    assert run["tank.c"][0] == approx([10, 0, 0], abs=1e-9)
    assert run["tank.c"][-1] == approx([50, 100, 0], rel=1e-4, abs=1e-9)
    assert run["tank.c[ethanol]", "g/L"][-1] == approx(4.607)
    assert pickle.loads(pickle.dumps(run.to_frame())).attrs["units"]["tank.c[S]"] == "mol/m3"
    with pytest.raises(ps.ModelError, match="g/L"):  # each component has its own molar mass
        run["tank.c", "g/L"]


def test_changes_by_mass(broth):
    feed, tank, plant = broth
    changes = [
        {"parameters": {"feed.c[S]": "20 kg/m3"}},
        {"events": [ps.Step(feed.c["S"], to="20 g/L", at=10)]},
        {"events": [ps.Step(feed.c, to={"S": "20 g/L"}, at=10)]},
        {"events": [ps.When(tank.c["S"] > "5 g/L", {feed.c["S"]: "20 g/L"})]},
    ]
    assert [plant.simulate(300, **c).final["tank.c[S]"] for c in changes] == approx([100] * 4)
    assert plant.simulate(1, initial={"tank.c[S]": "4 g/L"})["tank.c[S]"][0] == approx(20)


def test_a_set_point_by_mass(broth):
    feed, tank, _ = broth
    pid = ps.PID("pid", measure=tank.c["S"], drive=feed.c["S"], setpoint="6 g/L", gain=1, Ti=10)
    plant = ps.Flowsheet(feed >> tank >> ps.Product("out"), pid)
    assert plant.simulate(300).final["tank.c[S]"] == approx(30)


def test_a_profile_from_a_table_by_mass(broth):
    feed, _, plant = broth
    table = pd.DataFrame({"t [s]": [0, 10], "S [g/L]": [10, 30]})
    run = plant.simulate(300, events=[ps.Profile(feed.c["S"], table)])
    assert run.final["tank.c[S]"] == approx(150)


def test_a_real_fluid_by_mass():
    fluid = ps.Fluid("ethanol", "water")
    feed = ps.Feed("feed", fluid, flow=1, c={"ethanol": "10 g/L", "water": "985 g/L"})
    run = ps.Flowsheet(feed >> ps.Product("out")).simulate(1)
    assert run.final["feed.z[ethanol]"] == approx(1 / (1 + 98.5 * 46.068 / 18.015), rel=1e-4)


@pytest.mark.parametrize(("name", "grams"), [("NaCl", 58.44), ("C6H12O6", 180.16), ("MEA", 61.08)])
def test_a_real_solute_needs_no_molar_mass(name, grams):
    feed = ps.Feed("feed", ps.DiluteLiquid(name), flow=1, c={name: "1 g/L"})
    assert feed.c[name].value == approx(1000 / grams, rel=1e-3)


@pytest.mark.parametrize("name", ["S", "PO", "PG", "COD", "biomass", "salt"])
def test_a_label_by_mass_is_refused_with_the_cure(name):
    liquid = ps.DiluteLiquid(name)
    assert ps.Feed("feed", liquid, flow=1, c={name: "1 mol/L"}).c[name].value == approx(1000)
    with pytest.raises(ps.ModelError, match=rf'feed.c\[{name}\].*solute_molar_mass={{"{name}"'):
        ps.Feed("feed", liquid, flow=1, c={name: "10 g/L"})


def test_a_component_with_no_molar_mass_is_refused_by_mass():
    with pytest.raises(ps.ModelError, match=r'ps.Component\("mine", molar_mass='):
        ps.Feed("feed", ps.Fluid(ps.Component("mine")), flow=1, c=["800 g/L"])


@pytest.mark.parametrize(
    ("masses", "complaint"),
    [
        (0.18, "Give a dict"),
        ({"T": 0.18}, "no component 'T'"),
        ({"S": 180}, "180 g/mol"),
        ({"S": "0 g/mol"}, "above zero"),
    ],
)
def test_bad_molar_masses_of_solutes(masses, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        ps.DiluteLiquid("S", solute_molar_mass=masses)
