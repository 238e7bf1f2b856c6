"""Quantities are shown in the units in which they were typed, and a bare number is questioned."""

import re
import warnings

import numpy as np
import pint
import pytest

import procsim as ps

pytestmark = pytest.mark.filterwarnings("error")


def shown(model, *names):
    return [model._system.shown_unit(model[name]) for name in names]


def tank_plant(*blocks, flow="100 L/min"):
    liquid = ps.DiluteLiquid("A")
    feed = ps.Feed("feed", liquid, flow=flow, c={"A": "1 mol/L"}, T="25 degC")
    tank = ps.MixingTank("tank", liquid, volume="100 L")
    return ps.Flowsheet(feed >> tank >> ps.Product("out"), *blocks)


@pytest.fixture(scope="module")
def plant():
    return tank_plant()


def test_a_quantity_is_shown_as_it_or_its_like_was_typed(plant):
    names = "feed.flow", "tank.volume", "tank.c", "tank.T", "feed.molar_flow", "tank.x[A]"
    assert shown(plant, *names) == ["L/min", "L", "mol/L", "degC", "mol/s", ""]


def test_a_drum_follows_its_own_units_before_those_of_the_plant():
    fluid = ps.Fluid("pentane", "hexane")
    feed = ps.Feed("feed", fluid, flow="100 kg/h", z=[0.5, 0.5], T="80 degC", P="8 barg")
    drum = ps.FlashDrum(
        "drum",
        fluid,
        shape=ps.Cylinder(diameter="800 mm", length="2000 mm"),
        initial={"T": "150 degF"},
    )
    vent = ps.Valve("vent", Kv=1, opening="50 %")
    plant = ps.Flowsheet(feed >> drum, drum.vapor >> vent >> ps.Product("gas", P="0 barg"))
    names = "drum.T", "drum.P", "drum.level", "drum.x", "feed.flow", "vent.opening"
    assert shown(plant, *names) == ["degF", "barg", "m", "", "kg/h", "%"]
    assert plant._system.shown_unit(drum.T) == "degF"
    assert plant._system.shown_unit(None, "K") == "degC"


def test_a_measurement_is_shown_as_its_set_point_and_the_error_takes_no_offset():
    sensor = ps.Sensor("TT", measure="tank.T", lag=5)
    pid = ps.PID("TC", measure=sensor, drive="feed.T", setpoint="80 degF", gain=1, Ti="2 min")
    plant = tank_plant(sensor, pid)
    names = "tank.T", "TT.output", "TC.error", "TC.output", "TC.integral", "TT.lag"
    assert shown(plant, *names) == ["degF", "degF", "delta_degF", "degC", "K", "min"]


def test_kelvins_that_may_be_no_temperature_get_no_offset():
    m = ps.Model()
    m.variable("T", "25 degC", unit="K")
    m.parameter("E_over_R", 8750, unit="K")
    m.parameter("P0", "2 barg", unit="Pa")
    m.parameter("q", pint.Quantity(6, "m**3/h"), unit="L/min")
    for name, unit in [("Tj", "K"), ("dT", "K"), ("T_rise", "K"), ("dP", "Pa"), ("y", None)]:
        m.variable(name, unit=unit)
    names = "T", "Tj", "E_over_R", "dT", "T_rise", "dP", "q", "y"
    assert shown(m, *names) == ["degC", "degC", "K", "K", "K", "bar", "m^3/h", None]


def test_numbers_stay_in_si_and_a_saved_run_remembers_what_was_typed(plant, tmp_path):
    run = plant.simulate("2 min")
    assert run.t[-1] == 120
    assert run.to_frame("tank.T").attrs["units"] == {"t": "s", "tank.T": "K"}
    run.save(tmp_path / "a.run")
    for each in (run, ps.load(tmp_path / "a.run")):
        units = each._units()
        assert units.apply(each._system.find("t"), 120.0) == (2.0, "min")
        assert units.apply(each._system.find("tank.T"), 300.0) == (pytest.approx(26.85), "degC")


def test_a_bare_step_gives_the_same_run_with_one_warning(plant):
    said = r'feed.flow .* 110, which is in m3/s and so means 6,600,000 L/min.* "110 L/min"'
    steps = [ps.Step("feed.flow", to=110, at=1), ps.Step("feed.flow", to=120, at=3)]
    with pytest.warns(ps.ProcsimWarning, match=said) as caught:
        run = plant.simulate(2, events=steps)
    assert len(caught) == 1
    assert run.final["feed.flow", "L/min"] == pytest.approx(6.6e6)


def advance_twice(plant):
    sim = plant.simulator()
    sim.advance(1, set={"feed.flow": 110})
    sim.advance(1, set={"feed.flow": 120})


def simulate_with(event):
    return lambda plant: plant.simulate(2, events=iter([event]))


@pytest.mark.parametrize(
    "use",
    [
        simulate_with(ps.Ramp("feed.flow", to=110, at=0, lasting=1)),
        simulate_with(ps.Pulse("feed.flow", to=110, at=0, lasting=1)),
        simulate_with(ps.Profile("feed.flow", [0, 1, 2], [0, 100, 110])),
        simulate_with(ps.Step("feed.c", to={"A": 1.1}, at=1)),
        simulate_with(ps.Step("feed.T", to=40, at=1)),
        simulate_with(ps.Sequence("recipe", ps.Stage("fill", {"feed.flow": 110}))),
        lambda plant: plant.simulate(2, events=ps.When(plant.t > 1, {"feed.flow": 110})),
        lambda plant: plant.simulate(2, parameters={"tank.volume": 150}),
        lambda plant: plant.steady_state(parameters={"feed.c": [2]}),
        lambda plant: ps.sweep(plant, {"tank.volume": np.linspace(50, 150, 3)}, 1, "tank.c"),
        advance_twice,
        lambda _: setattr(tank_plant()["feed.flow"], "value", 110),
        lambda _: tank_plant(
            ps.PID("AC", measure="tank.c[A]", drive="feed.flow", setpoint=500, gain=1e-6, high=200)
        ),
    ],
)
def test_every_way_to_give_a_bare_number_warns_once(plant, use):
    with pytest.warns(ps.ProcsimWarning, match="bare number") as caught:
        use(plant)
    assert len(caught) == 1


def test_half_of_a_flow_in_kmol_per_hour_is_not_plainly_si():
    with pytest.warns(ps.ProcsimWarning, match="180 kmol/h"):
        tank_plant(flow="100 kmol/h").simulate(1, parameters={"feed.flow": 50})


@pytest.mark.parametrize(
    "given",
    [
        {"feed.flow": 0},
        {"feed.flow": 0.002},
        {"feed.flow": 1e-6},
        {"feed.flow": "110 m3/s"},
        {"feed.T": 350},
        {"feed.c": {"A": "0.002 mol/L"}},
    ],
)
def test_what_is_plain_is_not_questioned(plant, given):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plant.simulate(1, parameters=given)
    assert not caught


def test_a_plant_typed_in_capitals_shows_its_drops_and_gains_in_fitting_units(tmp_path):
    feed = ps.Feed("feed", ps.DiluteLiquid(), P="45 PSIG", T="70 DEG F")
    valve, heater = ps.Valve("valve", Cv=50, opening=0.5), ps.Heater("heater", duty="10 TR")
    pid = ps.PID("TC", measure=heater.T, drive=valve.opening, setpoint="72 DEGF", gain="-2 %/degF")
    plant = ps.Flowsheet(feed >> valve >> heater >> ps.Product("out", P="20 PSIG"), pid)
    run = plant.simulate(1)
    assert run.final[heater.duty] == pytest.approx(35168.5, rel=1e-5)  # NIST SP 811
    labels = [axes.get_ylabel() for axes in run.plot(valve.dP, feed.T).axes]
    assert labels == ["valve.dP [PSI]", "feed.T [°F]"]
    table = run.to_frame(valve.dP, feed.P, units=["psig"])
    assert [table.attrs["units"][name] for name in table] == ["psi", "psig"]
    assert list(table.iloc[0]) == pytest.approx([25, 45])
    ps.report(plant, run, tmp_path / "report.html")
    text = re.sub(r"(<[^>]+>|\s)+", " ", (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "TC.gain -2 %/°F" in text
