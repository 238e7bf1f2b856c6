"""Properties that are far out get a warning, and their neighbours that are sound get none."""

import pytest

import procsim as ps


# mPa·s at 25 °C, from the CRC Handbook's table of the viscosity of liquids.
@pytest.mark.parametrize(("name", "measured"), [("diethylene glycol", 30.2), ("glycerol", 934)])
def test_a_viscous_liquid_has_its_measured_viscosity(name, measured):
    assert 1e3 * ps.Fluid(name).liquid(298.15, 1e5, [1]).viscosity == pytest.approx(
        measured, rel=0.1
    )


def test_a_viscosity_that_is_only_estimated_is_named():
    with pytest.warns(ps.ProcsimWarning, match="no viscosity.*viscosity="):
        assert ps.Fluid("triethanolamine").liquid(298.15, 1e5, [1]).viscosity < 0.01
    own = ps.Fluid(ps.Component("triethanolamine", viscosity="600 cP"))
    assert own.liquid(298.15, 1e5, [1]).viscosity == pytest.approx(0.6)


def test_a_cubic_equations_blocked_in_water_is_questioned():
    def rise(**model):
        first = {"T": "20 degC", "P": "12 bar"}
        drum = ps.FlashDrum("drum", ps.Fluid("water", **model), volume=0.2, duty=5e3, initial=first)
        return ps.Flowsheet(drum).simulate(200).final["drum.P", "bar"] - 12

    assert rise(model="iapws") == pytest.approx(5.69, rel=0.02)  # CoolProp, at constant density
    with pytest.warns(ps.ProcsimWarning, match="shut in"):
        rise(model="pr", shift=True)


def test_liquid_hydrogens_heat_capacity_is_questioned_over_one_kelvin():
    fluid, first = ps.Fluid("hydrogen", model="pr", shift=True), {"P": "1.2 bar", "level": 1}
    tank = ps.FlashDrum("tank", fluid, volume=2, diameter=1.2, duty=200, initial=first)
    with pytest.warns(ps.ProcsimWarning, match="heat capacity"):
        ps.Flowsheet(tank).simulate("2 h")


# kJ/(kg·K), from the CRC Handbook's standard thermodynamic properties and Perry's table 2-153.
@pytest.mark.parametrize(
    ("name", "measured"), [("acrylonitrile", 2.05), ("acetic anhydride", 1.85)]
)
def test_a_liquids_heat_capacity_is_the_measured_one(name, measured):
    fluid = ps.Fluid(name)
    by_mass = fluid.liquid(298.15, 1e5, [1]).cp / fluid.molar_mass([1])
    assert by_mass / 1e3 == pytest.approx(measured, rel=0.06)


def test_an_amines_density_is_the_measured_one():
    density = ps.Fluid("MDEA").liquid(298.15, 1e5, [1]).density
    assert density == pytest.approx(1043, rel=0.01)  # CRC Handbook


def test_the_claus_reaction_gives_heat():
    fluid = ps.Fluid("H2S", "SO2", "sulfur", "water", "N2")
    claus = ps.Reaction(
        "2 H2S + SO2 -> 3 sulfur + 2 water", k="0.1 1/s", orders={"H2S": 1, "SO2": 0}, phase="vapor"
    )
    first = {"T": 550, "P": 1e5, "z": [0.004, 0.002, 0, 0.2, 0.794]}
    drum = ps.FlashDrum("drum", fluid, volume=1, reactions=[claus], initial=first)
    # JANAF's enthalpies give −108 kJ/mol to S₈ vapour, and the gas has about 22.5 J/(mol·K).
    rise = ps.Flowsheet(drum).simulate(100).final["drum.T"] - 550
    assert rise == pytest.approx(0.002 * 108e3 / 22.5, rel=0.1)


def test_an_electrolyte_in_water_is_named():
    with pytest.warns(ps.ProcsimWarning, match="NaOH form ions"):
        ps.Fluid("NaOH", "water")
    ps.Fluid("HCl", "chlorine")
