"""Drums and stills. Tables are from SciPy around thermo's own property routines."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from plants import alkanes, flash_plant, worst_balance

BENZENE = ps.Antoine(6.90565, 1211.033, 220.79)
TOLUENE = ps.Antoine(6.95464, 1344.8, 219.482, P="mmHg", T="degC")


def test_isothermal_flash_answers_a_feed_step():
    table = {
        0: [134899.1, 1.339233, 0.206420, 0.519815, 3.48991, 7.73134],
        60: [134533.6, 1.326481, 0.205194, 0.518132, 3.45336, 7.65194],
        600: [132923.7, 1.248666, 0.200027, 0.511202, 3.29237, 7.27875],
        900: [133502.4, 1.266520, 0.202204, 0.514525, 3.35024, 7.40199],
        1500: [133812.3, 1.286575, 0.203393, 0.516351, 3.38123, 7.47935],
    }
    run = flash_plant().simulate(times=list(table), events=[ps.Step("feed.flow", 11, at=600)])
    names = ["drum.P", "drum.level", "drum.x[pentane]", "drum.y[pentane]", "gas.flow", "oil.flow"]
    assert run.to_frame(names).to_numpy() == approx(np.array(list(table.values())), rel=1e-5)
    assert worst_balance(run) < 1e-9


# The first row of that table, which any sufficient set of conditions must give.
START = {
    "T": 350,
    "P": 134899.08,
    "level": 1.339233,
    "amount": 7200,
    "n": [1500, 2200, 3500],
    "z": [15 / 72, 22 / 72, 35 / 72],
}


@pytest.mark.parametrize(
    "keys", ["n T", "n P", "z level T", "z level P", "z amount T", "z amount P", "z P T", "n T P"]
)
def test_any_sufficient_conditions_fix_a_drum(keys):
    plant = flash_plant(ps.FlashDrum, initial={key: START[key] for key in keys.split()})
    first = plant.simulate(1).at(0)
    for name in ("T", "P", "level", "amount"):
        assert first[f"drum.{name}"] == approx(START[name], rel=1e-4)


@pytest.mark.parametrize("kind", [ps.IsothermalFlash, ps.FlashDrum])
@pytest.mark.parametrize(
    "initial",
    [
        {},
        {"level": 0},
        {"level": 0.3},
        {"P": 1.2e5},
        {"P": 5e5},
        {"amount": 3000},
        {"x": [0.2, 0.3, 0.5]},
        {"y": [0.5, 0.3, 0.2], "level": 1},
        {"x": {"pentane": 0.1}},
        {"z": [0, 1, 0]},
        {"n": {"heptane": 20}},
        {"vapor_fraction": 0.5},
        {"vapor_fraction": 1, "z": [1, 0, 0]},
        {"vapor_fraction": 0},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # alkanes above 1.3 bar
def test_defaults_fill_whatever_a_start_leaves_open(kind, initial):
    run = flash_plant(kind, initial=initial).simulate(600)
    for name, value in initial.items():
        given = value if isinstance(value, dict) else {None: value}
        for part, number in given.items():
            assert run[f"drum.{name}" + (f"[{part}]" if part else "")][0] == approx(
                number, rel=1e-9, abs=1e-8
            )
    assert worst_balance(run) < 1e-6


def test_an_empty_start_that_would_hold_liquid_is_refused():
    with pytest.raises(ps.ModelError, match=r"drum\.level is given as 0"):
        flash_plant(initial={"level": 0, "z": [0, 0, 1], "P": 2e5}).simulate(1)


@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # alkanes above 1.3 bar
def test_a_step_in_a_drums_temperature_is_booked():
    run = flash_plant().simulate(600, events=[ps.Step("drum.T", to=360, at=100)])
    assert run.at(100)["drum.P"] > 1.25 * run.at(99)["drum.P"]
    assert run.at(100)["drum.n"] == approx(run.at(99.999)["drum.n"], rel=1e-6)
    assert worst_balance(run) < 1e-6


def test_a_run_may_start_steady_or_go_on_from_another():
    plant = flash_plant()
    settled = plant.simulate(2e5)
    assert plant.simulate(10, start="steady")["drum.P"] == approx(settled.final["drum.P"], rel=1e-6)
    second = plant.simulate(300, start=plant.simulate(300))
    assert second.final["drum.P"] == approx(132923.7, rel=1e-6)
    assert worst_balance(second) < 1e-9


@pytest.mark.parametrize("drive", [{"boilup": 0.3}, {"boilup": "2 kmol/h"}, {"duty": "10 kW"}])
def test_benzene_and_toluene_end_at_the_same_point_whatever_the_boilup(drive):
    """Cutlip and Shacham, Problem Solving in Chemical Engineering with Numerical Methods."""
    fluid = ps.Fluid(ps.Component("benzene", BENZENE), ps.Component("toluene", TOLUENE))
    still = ps.BatchStill(
        "s", fluid, P="1.2 atm", initial={"amount": 100, "x": [0.6, 0.4]}, **drive
    )
    run = ps.Flowsheet(still).simulate(1e4, events=[ps.When(still.x["toluene"] >= 0.8, stop=True)])
    assert run["s.T", "degC"][[0, -1]] == approx([95.585087, 108.572063], abs=1e-4)
    assert run.final["s.amount"] == approx(14.0416535, rel=1e-5)
    assert worst_balance(run) < 1e-6


def test_a_still_needs_no_more_than_antoine_constants():
    fluid = ps.Fluid(ps.Component("light", BENZENE), ps.Component("B", TOLUENE))
    still = ps.BatchStill("s", fluid, P="1.2 atm", boilup=1, initial={"x": {"B": 0.4}})
    run = ps.Flowsheet(still >> ps.Product("top")).simulate(100 - 14.0416535)
    assert run.final["s.x[B]"] == approx(0.8, rel=1e-5)
    assert run.balance().index.tolist() == ["light", "B"]


@pytest.mark.parametrize(
    ("names", "model", "P", "x", "left", "T", "last"),
    [
        (
            "hexane heptane octane",
            "ideal",
            1.2e5,
            [0.3, 0.3, 0.4],
            40,
            [371.8225, 387.7239],
            0.080217,
        ),
        ("ethanol water", "nrtl", 101325, [0.1, 0.9], 80, [359.7013, 365.9703], 0.034866),
    ],
)
def test_stills_on_real_chemicals(names, model, P, x, left, T, last):
    fluid = ps.Fluid(*names.split(), model=model)
    still = ps.BatchStill("s", fluid, P=P, boilup=1, initial={"amount": 100, "x": x})
    run = ps.Flowsheet(still >> ps.Product("top")).simulate(100 - left)
    assert run["s.T"][[0, -1]] == approx(T, abs=1e-3)
    assert run.final["s.x"][0] == approx(last, rel=1e-4)


def test_a_vented_pot_warms_boils_and_runs_dry():
    """100·75·75 J warm it, and 40,650 J boil each mole."""
    liquid = ps.Component("stuff", heat_capacity=75, boiling_point=373.15, latent_heat=40650)
    pot = ps.BatchStill("pot", ps.Fluid(liquid), duty=1e4, initial={"amount": 100, "T": 298.15})
    run = ps.Flowsheet(pot).simulate(times=[28.125, 100, 259.5, 500])
    assert run["pot.T"] == approx([335.65, 373.15, 373.15, 373.15], abs=1e-3)
    assert run["pot.amount"][2:] == approx([50, 0], abs=1e-3)
    assert run.events["time"].tolist() == approx([56.25, 462.75], abs=2e-3)
    assert worst_balance(run) < 1e-6


def test_a_pot_of_hexane_stops_boiling_when_it_is_cooled():
    pot = ps.BatchStill("pot", ps.Fluid("hexane"), duty=1e3)
    run = ps.Flowsheet(pot).simulate(times=[0, 99, 101, 200], events=[ps.Step(pot.duty, -1e3, 100)])
    assert run["pot.T"][:2] == approx(341.87, abs=0.01)
    assert run["pot.amount"][2] == approx(run.final["pot.amount"]) and run.final["pot.T"] < 338


def test_a_pot_flashes_when_its_pressure_drops():
    pot = ps.BatchStill("pot", alkanes(), duty=0, P="2 bar")
    run = ps.Flowsheet(pot).simulate(10, events=[ps.Step(pot.P, to="1 bar", at=5)])
    assert 80 < run.final["pot.amount"] < 90 and worst_balance(run) < 1e-6


def test_a_pot_may_not_start_above_its_boiling_point():
    pot = ps.BatchStill("pot", ps.Fluid("hexane"), duty=1e3, initial={"T": 360})
    with pytest.raises(ps.ProcsimError, match=r"pot starts 18\.1"):
        ps.Flowsheet(pot).simulate(1)


def test_a_surplus_condition_that_no_state_can_meet_is_named():
    plant = flash_plant(initial={"z": [0.2, 0.3, 0.5], "level": 1, "P": 2e5})
    with pytest.raises(ps.ModelError, match=r"drum\.P is given as 200000 Pa, but .* demand 1316"):
        plant.simulate(1)


@pytest.mark.parametrize("T", [288.15, 298.15, 307, 315])
def test_carbon_dioxide_dissolves_by_henrys_law_on_both_sides_of_its_critical_point(T):
    fluid = ps.Fluid("carbon dioxide", "water")
    drum = ps.IsothermalFlash("drum", fluid, volume=1, T=T, initial={"P": 5e5, "level": 0.5})
    # Sander: 3.3e-4 mol/(m³·Pa) at 25 °C, with a slope of 2400 K.
    expected = 5e5 * 3.3e-4 * np.exp(2400 * (1 / T - 1 / 298.15)) / 55.3e3
    assert ps.Flowsheet(drum).simulate(1).final["drum.x"][0] == approx(expected, rel=0.1)


def test_a_drum_given_a_pressure_and_no_liquid_starts_at_its_dew_point_if_its_feed_is_cold():
    water = ps.Fluid("water")
    drum = ps.FlashDrum("drum", water, volume=5, initial={"P": "3 bar", "level": 0})
    plant = ps.Flowsheet(ps.Feed("feed", water, P="4 bar", T=290) >> ps.Valve("v", Kv=5) >> drum)
    assert plant.simulate(1)["drum.T"][0] == approx(406.67, abs=0.05)  # steam tables


def test_a_gas_is_not_taken_for_a_liquid_in_silence():
    fluid, reactions = ps.Fluid("butane", "isobutane"), [ps.Reaction("butane -> isobutane", k=0.1)]
    for unit in (
        ps.CSTR("unit", fluid, volume=0.01, reactions=reactions, T=350),
        ps.TubularReactor("unit", fluid, length=1, area=0.01, reactions=reactions, T=350),
    ):
        feed = ps.Feed("feed", fluid, flow=1, z=[1, 0], T=350, P="1 atm")
        with pytest.warns(ps.ProcsimWarning, match="unit would boil"):
            ps.Flowsheet(feed >> unit >> ps.Product("out")).simulate(1)
    gas = {"z": [1, 0], "P": "2 bar"}
    drum = ps.IsothermalFlash("drum", fluid, volume=1, T=350, reactions=reactions, initial=gas)
    with pytest.warns(ps.ProcsimWarning, match="never ran"):
        ps.Flowsheet(drum).simulate(1)


def test_a_step_in_a_stills_pressure_flashes_it_to_its_new_boiling_point():
    still = ps.BatchStill("still", ps.Fluid("water"), duty=0, initial={"amount": 1000, "T": 370})
    run = ps.Flowsheet(still).simulate(600, events=[ps.Step(still.P, to="0.2 bar", at=100)])
    assert run.final[still.T] == approx(333.21, abs=0.02)  # steam tables


def test_a_jacket_loses_no_heat_to_a_dry_still():
    still = ps.BatchStill("still", ps.Fluid("water"), duty=0)
    jacket = ps.Jacket("jacket", still, UA=500, heat_capacity=5e4, coolant_flow=1, coolant_T=413)
    assert ps.Flowsheet(still, jacket).simulate("3 h").final[jacket.T] == approx(413)
