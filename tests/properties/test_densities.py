"""Volume translation, the compressibility of liquids, and the table of pure fluids' errors.

Figures marked CoolProp are from its reference equations, in version 8.1.0.
"""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from accuracy import pure_fluids
from procsim.modeling.expression import Symbol
from procsim.structure.kernel import vectorised

BAR, R = 1e5, 8.314462618
PAIR = {"pairs": {("methane", "decane"): 0.04}}
OIL = {
    "molar_mass": "200 g/mol",
    "density": 850,
    "heat_capacity": 400,
    "boiling_point": 520,
    "latent_heat": 5e4,
}
HEXANE = {  # CoolProp
    "molar_mass": "86.175 g/mol",
    "critical_temperature": 507.82,
    "critical_pressure": 3.0441e6,
    "acentric_factor": 0.3,
}


def mixture(model="pr", shift=True):
    return ps.Fluid("methane", "decane", model=model, shift=shift, **PAIR)


@pytest.mark.parametrize("model", ["pr", "srk"])
@pytest.mark.parametrize(
    ("name", "density"), [("water", 997.09), ("methanol", 786.42), ("decane", 726.61)]
)
def test_a_shifted_liquid_has_its_true_density_at_room_temperature(model, name, density):
    liquid = ps.Fluid(name, model=model, shift=True).liquid(298.15, 2 * BAR, [1])
    assert liquid.density == approx(density, rel=0.02)  # CoolProp


def test_a_shift_follows_a_given_density_or_else_an_estimate():
    given = ps.Fluid(ps.Component("hexane", density=700), model="srk", shift=True)
    assert given.liquid(298.15, BAR, [1]).density == approx(700, rel=1e-3)
    unknown = ps.Fluid(ps.Component("my cut", **HEXANE), model="srk", shift=True)
    assert unknown.liquid(298.15, BAR, [1]).density == approx(654.96, rel=0.02)  # CoolProp
    assert "Rackett" in str(unknown)


@pytest.mark.parametrize("model", ["pr", "srk"])
def test_a_shift_changes_no_equilibrium(model):
    plain, shifted = (
        ps.parts.dew_or_bubble_point(mixture(model, shift), [0.3, 0.7], T=350)
        for shift in (False, True)
    )
    assert [shifted.P, *shifted.y] == approx([plain.P, *plain.y], rel=1e-9)
    assert shifted.v_liquid != approx(plain.v_liquid, rel=0.02)
    estimate = mixture(model).liquid(350, 200 * BAR, [0.3, 0.7]).bubble_pressure
    assert estimate == approx(plain.P, rel=0.02)


@pytest.mark.parametrize(("kind", "z"), [("liquid", [0.2, 0.8]), ("vapor", [0.98, 0.02])])
def test_a_shifted_phase_keeps_the_identities_of_thermodynamics(kind, z):
    at, T, P = getattr(mixture(), kind), 380.0, 200 * BAR
    phase = at(T, P, z)

    def slopes(value):
        by_T = (value(at(T + 0.01, P, z)) - value(at(T - 0.01, P, z))) / 0.02
        return by_T, (value(at(T, P + 1e3, z)) - value(at(T, P - 1e3, z))) / 2e3

    assert slopes(lambda p: p.h - p.T * p.s) == approx((-phase.s, phase.v), rel=1e-6)
    assert slopes(lambda p: p.h)[0] == approx(phase.cp, rel=1e-6)
    of_log_phi = (-phase.departure_enthalpy / (R * T * T), (phase.Z - 1) / P)
    assert slopes(lambda p: p.z @ p.log_phi) == approx(of_log_phi, rel=1e-6)
    if kind == "liquid":
        assert slopes(lambda p: p.v)[1] == approx(-phase.compressibility * phase.v, rel=1e-6)

    symbols = [Symbol("T"), Symbol("P")]
    traced = at(*symbols, z)
    found = vectorised([traced.h, traced.s, traced.v, traced.cp], symbols)(np.array([[T, P]]))
    assert found[0] == approx([phase.h, phase.s, phase.v, phase.cp], rel=1e-9)


def test_a_drum_holds_the_true_mass_of_a_shifted_liquid():
    fluid = ps.Fluid("decane", model="srk", shift=True)
    drum = ps.FlashDrum("drum", fluid, volume=1, initial={"T": 298.15, "P": 2 * BAR})
    amount = ps.Flowsheet(drum).simulate(1)["drum.amount"][-1]
    assert amount * fluid.molar_mass([1]) == approx(726.61, rel=0.01)  # CoolProp


def test_a_shift_is_part_of_a_fluid_and_is_for_cubics_alone():
    assert mixture() == mixture() != mixture(shift=False)
    assert "shift=True" in repr(mixture()) and "volume shift" in str(mixture())
    for model in (None, "nrtl", "iapws"):
        with pytest.raises(ps.ModelError, match='Remove shift=, or use model="pr"'):
            ps.Fluid("water", model=model, shift=True)
    with pytest.raises(ps.ModelError, match=r"shift= is 'yes'. Give True or False"):
        mixture(shift="yes")


@pytest.mark.parametrize(
    ("name", "model", "bar", "tolerance"),
    [
        ("water", "ideal", 80.92, 0.01),
        ("water", "iapws", 80.92, 0.003),
        ("ethanol", "ideal", 94.82, 0.05),
        ("hexane", "ideal", 80.76, 0.06),
        ("toluene", "ideal", 115.6, 0.06),
    ],
)
def test_a_blocked_in_liquid_that_is_warmed_reaches_its_true_pressure(name, model, bar, tolerance):
    """From 2 bar and 30 °C to 40 °C, against CoolProp."""
    fluid = ps.Fluid(name, model=model)
    drum = ps.IsothermalFlash("drum", fluid, volume=1, T="30 degC", initial={"P": 2 * BAR})
    run = ps.Flowsheet(drum).simulate(10, events=[ps.Ramp(drum.T, "40 degC", at=0, lasting=5)])
    assert run["drum.P"][[0, -1]] == approx([2 * BAR, bar * BAR], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "per_gigapascal", "tolerance", "source"),
    [
        ("water", 0.45258, 0.005, "IAPWS"),
        ("methanol", 1.2654, 0.03, "CoolProp"),
        ("decane", 1.1202, 0.1, "Chueh and Prausnitz's estimate"),
        ("propane", 6.4024, 0.1, "Chueh and Prausnitz's estimate"),
        ("propylene glycol", 0.4887, 0.4, "McGowan's rough estimate"),
    ],
)
def test_a_liquid_has_its_own_compressibility_and_says_whence(
    name, per_gigapascal, tolerance, source
):
    """Saturated at 25 °C, against CoolProp."""
    fluid = ps.Fluid(name)
    assert 1e9 * fluid.liquid(298.15, BAR, [1]).compressibility == approx(per_gigapascal, tolerance)
    assert f"liquid compressibility ({source}" in str(fluid)


def test_a_given_compressibility_rules_and_a_guess_is_called_one():
    given = ps.Fluid(ps.Component("water", compressibility="1e-4 1/bar"))
    assert given.liquid(300, BAR, [1]).compressibility * 1e9 == approx(1)
    assert "a guess" in str(ps.Fluid(ps.Component("my oil", **OIL)))


def test_a_little_dissolved_gas_softens_a_liquid_a_little():
    fluid = ps.Fluid("methane", "decane")
    pure, gassy = (fluid.liquid(300, 30 * BAR, [x, 1 - x]).compressibility for x in (0, 0.1))
    assert 1 < gassy / pure < 1.3


# The largest errors that the manual allows, for each model and property.
@pytest.mark.parametrize(
    ("model", "properties", "most"),
    [
        ("iapws", pure_fluids.PROPERTIES, 0.001),
        ("ideal", ("vapour pressure", "liquid density", "liquid cp"), 0.005),
        ("pr, shift", ("liquid density",), 0.045),
        ("srk, shift", ("liquid density",), 0.055),
        ("pr", ("vapour pressure", "vapour density", "latent heat"), 0.085),
        ("srk", ("vapour pressure", "vapour density", "latent heat"), 0.1),
    ],
)
def test_pure_fluids_are_near_coolprop(model, properties, most):
    cells = [c for c in pure_fluids.cells() if c.model == model and c.property in properties]
    assert len(cells) == 2 * len(properties) * (1 if model == "iapws" else 15)
    assert [cell for cell in cells if not abs(cell.error) < most] == []


def test_the_table_has_a_row_for_each_state_and_no_bad_cell_is_silent():
    rows = pure_fluids.table().splitlines()[5:]
    assert len(rows) == 30 and {row.count("|") for row in rows} == {9}
    bad = [cell for row in rows for cell in row.split() if "**" in cell]
    assert bad and [cell for cell in bad if "†" not in cell] == []
