"""Vessels start as people state them, and a plant is the same however it was arrived at."""

import pytest
from pytest import approx
from typer.testing import CliRunner

import procsim as ps
from plants import worst_balance
from procsim.app.cli import app

RECEIVER = """
import procsim as ps

gas = ps.Fluid("nitrogen", model="pr")
drum = ps.FlashDrum("drum", gas, volume=1, initial={initial})
plant = ps.Flowsheet(ps.Feed("feed", gas, P="38 bar") >> ps.Valve("valve", Kv=1) >> drum)
run = plant.simulate(10)
"""


def receiver(initial):
    names = {}
    exec(RECEIVER.format(initial=initial), names)
    return names["plant"], names["run"]


def test_water_under_a_nitrogen_blanket_starts_from_pressure_temperature_and_level():
    fluid = ps.Fluid("nitrogen", "water")
    initial = {"P": "1.05 bar", "T": "25 degC", "level": 0.5}
    drum = ps.FlashDrum("drum", fluid, volume=1, initial=initial)
    run = ps.Flowsheet(
        ps.Feed("blanket", fluid, flow=0.01, z=[1, 0], P="2 bar") >> drum,
        ps.Feed("water", fluid, flow=1, z=[0, 1]) >> drum,
        drum.vapor >> ps.Valve("vent", Kv=0.2) >> ps.Product("gas"),
        drum.liquid >> ps.Valve("drain", Kv=0.2) >> ps.Product("out"),
    ).simulate(60)
    start = run.at(0)
    assert [start[f"drum.{name}"] for name in ("P", "T", "level")] == approx([1.05e5, 298.15, 0.5])
    assert start["drum.y[water]"] == approx(3169.9 / 1.05e5, rel=2e-3)  # Psat/P, by IAPWS: 0.030
    assert worst_balance(run) < 1e-6


def test_a_start_that_was_left_to_defaults_says_so():
    plant, run = receiver({})
    assert run["drum.P"][0] == approx(101325)  # docs/units.md: a gas starts at 1 atm
    assert isinstance(run.defaults, dict) and run.defaults["drum.P"] == approx(101325)
    assert plant.check().ok
    for text in (plant.check(), str(run)):
        assert "by default" in text and "drum.P" in text


def test_a_value_that_was_given_is_not_called_a_default():
    run = receiver({"P": "5 bar"})[1]
    assert run["drum.P"][0] == approx(5e5) and "drum.P" not in run.defaults


def test_the_command_lines_summary_names_the_defaults(tmp_path):
    script = tmp_path / "receiver.py"
    script.write_text(RECEIVER.format(initial={}))
    result = CliRunner().invoke(app, ["run", str(script), "--out", str(tmp_path)])
    assert result.exit_code == 0 and "by default" in result.stdout and "drum.P" in result.stdout


def test_squeezing_a_gas_does_work_on_it():
    drum = ps.FlashDrum("drum", ps.Fluid("argon"), volume="1 L", initial={"P": "1 bar", "T": 300})
    events = [ps.Ramp(drum.volume, to="0.1 L", at=1, lasting=10)]
    run = ps.Flowsheet(drum).simulate(12, events=events)
    # T·V^(γ − 1) and P·V^γ are constant, with γ = 5/3.
    assert run.final["drum.T"] == approx(1392.5, rel=1e-3)
    assert run.final["drum.P"] == approx(46.42e5, rel=1e-3)
    assert worst_balance(run) < 1e-6


def test_a_feed_that_is_given_a_gas_for_one_run_flashes_as_if_built_with_it():
    def plant(z):
        feed = ps.Feed("feed", ps.Fluid("methane", "hexane", model="pr"), flow=1, z=z, T=300)
        return ps.Flowsheet(feed >> ps.Heater("heater", T=350) >> ps.Product("out"))

    built = plant([0.3, 0.7]).simulate(1).final["heater.duty"]
    changed = plant([0, 1]).simulate(1, parameters={"feed.z": [0.3, 0.7]}).final["heater.duty"]
    assert built == approx(25.0e3, abs=50)  # thermo's Peng–Robinson at 1 atm
    assert changed == approx(built, rel=1e-6)


def test_a_column_that_is_given_a_boilup_for_one_run_separates_as_if_built_with_it():
    def plant(boilup):
        fluid = ps.Fluid("benzene", "toluene")
        column = ps.Column("column", fluid, trays=8, reflux_ratio=2, boilup=boilup)
        return ps.Flowsheet(
            ps.Feed("feed", fluid, flow=10, z=[0.5, 0.5], T=360) >> column,
            column.distillate >> ps.Product("top"),
            column.bottoms >> ps.Product("bottom"),
        )

    built = plant(15).steady_state()["column.xB[benzene]"]
    changed = plant(5).steady_state(parameters={"column.boilup": 15})["column.xB[benzene]"]
    assert built == approx(0.0558, abs=1e-4)  # release 0.1.0, built with this boil-up
    assert changed == approx(built, rel=1e-5)


def test_building_a_second_plant_from_the_same_units_disturbs_neither():
    water = ps.DiluteLiquid()
    small, large = ps.Feed("small", water, flow=1), ps.Feed("large", water, flow=2)
    tank, out = ps.MixingTank("tank", water, volume=1), ps.Product("out")
    first_plant = ps.Flowsheet([small, large] >> tank >> out)
    first = first_plant.simulate(1)
    assert first[tank.inlet.flow] == approx(3)
    second = ps.Flowsheet(small >> tank >> out).simulate(1)
    assert second[tank.inlet.flow] == approx(1)
    assert first[tank.inlet.flow] == approx(3)
    assert first_plant.simulate(1, parameters={small.flow: 5})[tank.inlet.flow] == approx(7)


@pytest.mark.parametrize(
    "row",
    [
        lambda fluid, n: ps.Pipe("row", length=10, diameter=0.05, cells=n),
        lambda fluid, n: ps.TubularReactor("row", fluid, length=10, diameter=0.05, points=n),
    ],
)
def test_a_start_from_a_longer_row_of_cells_warns(row):
    def plant(count):
        fluid = ps.DiluteLiquid("A")
        feed = ps.Feed("feed", fluid, flow="1 L/s", c=[1])
        return ps.Flowsheet(feed >> row(fluid, count) >> ps.Product("out"))

    earlier = plant(4).simulate(1)
    plant(4).simulate(1, start=earlier)
    with pytest.warns(ps.ProcsimWarning, match="row ends at .* in start= it goes on further"):
        plant(3).simulate(1, start=earlier)
