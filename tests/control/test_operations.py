"""Trips, hand-overs and continued runs, on a tank whose figures follow from its heat balance."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps

WATER = ps.DiluteLiquid()
feed = ps.Feed("feed", WATER, flow="1 kg/s", T="20 degC")
tank = ps.CSTR("tank", WATER, volume="100 L", duty="50 kW")  # with a lag of 100 s
line = feed >> tank >> ps.Product("out")
TUNING = {"drive": tank.duty, "gain": "5 kW/K", "Ti": 100}
pid = ps.PID("TC", measure=tank.T, setpoint="30 degC", **TUNING)
plant = ps.Flowsheet(line, pid)
TRIP, RESET = {pid.manual: True, pid.manual_output: 0}, {pid.manual: False}


def test_every_trip_shuts_the_output():
    stages = [ps.Stage(str(n), set=s, lasting=100) for n, s in enumerate([RESET, TRIP] * 3)]
    run = plant.simulate(times=[50, 150, 350, 550], events=[ps.Sequence("batch", *stages)])
    assert run[tank.duty][0] > 1e4 and run[tank.duty][1:] == approx(0, abs=1e-9)


def test_a_trip_with_a_reset_cycles():
    events = [ps.When(tank.T > "28 degC", set=TRIP), ps.When(tank.T < "22 degC", set=RESET)]
    log = plant.simulate(1000, events=events).events
    trips, resets = (log.time[log.what == f"TC goes {to}"] for to in ("manual", "automatic"))
    assert len(trips) > 2 and resets.iloc[0] - trips.iloc[0] == approx(100 * np.log(4), rel=1e-4)


def test_going_to_manual_leaves_a_ramp_or_a_table_of_the_output_to_run():
    opening = ps.Step(pid.manual, to=True, at=10)
    ramp = ps.Ramp(pid.manual_output, to="80 kW", at=10, lasting=100)
    run = plant.simulate(times=[60, 200], start="steady", events=[opening, ramp])
    assert run[tank.duty] == approx([(41840 + 8e4) / 2, 8e4])
    table = ps.Profile(pid.manual_output, [0, 50], ["40 kW", "60 kW"], hold=True)
    assert plant.simulate(60, start="steady", events=[opening, table]).final[tank.duty] == 6e4


def test_a_bump_test_is_fitted_on_the_manual_output():
    bump = [ps.Step(pid.manual, to=True, at=10), ps.Step(pid.manual_output, to="60 kW", at=50)]
    run = plant.simulate(800, start="steady", events=bump)
    model = ps.fit_fopdt(run, input=pid.manual_output, output=tank.T)
    assert (model.gain, model.time_constant) == approx((1 / 4184, 100), rel=1e-3)


def test_degrees_celsius_are_a_difference_where_they_must_be():
    end = plant.simulate(1).final
    assert end[feed.T + "5 degC"] == approx(298.15) and end[feed.T - "5 degC"] == approx(15)
    assert end[pid.error - "2 degC"] == approx(end["TC.error"] - 2)


def test_a_block_has_its_signals_unit_once_it_is_in_a_plant():
    sensor = ps.Sensor("TT", measure=tank.T)
    with pytest.raises(ps.ModelError, match="build that first"):
        _ = sensor.output > "25 degC"
    watched = ps.Flowsheet(line, sensor)
    run = watched.simulate(500, events=[ps.When(sensor.output > "25 degC", stop=True)])
    assert run.final[tank.T] == approx(298.15)


def test_a_users_trip_ends_a_ramp_whatever_its_name():
    trip = ps.When(plant.t > 5, set={pid.setpoint: 295}, name="TC trip")
    ramp = ps.Ramp(pid.setpoint, to=320, at=0, lasting=20)
    assert plant.simulate(30, events=[ramp, trip]).final[pid.setpoint] == 295


def test_a_filters_label_is_checked_and_keeps_a_difference_one():
    with pytest.warns(ps.ProcsimWarning, match="only labels"):
        ps.Flowsheet(line, ps.TransferFunction("F", [1], [5, 1], measure=tank.T, unit="degC"))
    rise = ps.TransferFunction("F", [1], [5, 1], measure=tank.T - feed.T, unit="K")
    held = ps.Flowsheet(line, rise, ps.PID("TC", measure=rise, setpoint="10 degC", **TUNING))
    assert held.steady_state()[tank.T] == approx(303.15)


def test_events_that_are_lost_or_misread_are_named():
    table = ps.Profile(feed.T, [20, 40], ["25 degC", "30 degC"])
    with pytest.warns(ps.ProcsimWarning, match="A Step takes feed.T over"):
        plant.simulate(50, events=[table, ps.Step(feed.T, to=300, at=5)])
    plant.simulate(50, events=[table, ps.Step(feed.T, to=300, at=30)])
    with pytest.warns(ps.ProcsimWarning, match="are in K, not in degC"):
        plant.simulate(1, events=[ps.Follow(pid.setpoint, lambda t: 30 + t)])
    events = [ps.Step(feed.T, to=300, at=1), ps.When(plant.t > 5, set={feed.T: 290})]
    with pytest.warns(ps.ProcsimWarning, match="leave the event out"):
        plant.simulate((12, 20), start=plant.simulate(12, events=events), events=events)


def test_a_sampled_controller_that_cannot_carry_on_says_so():
    def counting(t, T, memory):
        memory["n"] = memory.get("n", 0) + 1
        return 1e3 * memory["n"]

    block = ps.SampledController("C", measure=tank.T, drive=tank.duty, function=counting, period=1)
    sampled = ps.Flowsheet(line, block)
    with pytest.warns(ps.ProcsimWarning, match="middle of a run"):
        sampled.simulate(1, start=sampled.simulate(5).at(2))
