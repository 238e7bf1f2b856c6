"""Faceplates, alarms and trends, apart from the browser."""

import math

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from procsim.app import charts, scripts
from procsim.app.live import Live
from procsim.app.tab import Tab


def lag(unit=None):
    """y follows u with a time constant of 10 s."""
    m = ps.Model(time_unit="s")
    y, u = m.variable("y", initial=0, unit=unit), m.parameter("u", 0, unit=unit)
    m.add(10 * ps.der(y) == u - y)
    return m, y, u


def told(tab, *kinds):
    return [entry.text for entry in tab.journal if entry.kind in kinds][::-1]


@pytest.fixture(scope="module")
def cascade():
    m, y, u = lag()
    z = m.variable("z", initial=0)
    m.add(50 * ps.der(z) == y - z)
    inner = ps.PID("inner", measure=y, drive=u, setpoint=0, gain=2, Ti=10)
    m.add([inner, ps.PID("outer", measure=2 * z, drive=inner.setpoint, setpoint=1, gain=1, Ti=50)])
    return Live(m)


def test_a_cascade_shows_who_drives_its_set_point(cascade):
    inner, outer = cascade.stations
    assert (inner.measurements[0].driver, outer.measurements[0].driver) == ("outer", None)
    assert "inner.setpoint" not in cascade.knobs
    tab = Tab(cascade)
    tab.advance(20)
    assert tab.value(outer.measurements[0].column) == approx(2 * tab.value("z"))
    assert tab.value(inner.measurements[0].setpoint) == tab.value(outer.outputs[0].column)


def test_moves_made_while_paused_keep_their_order_and_never_bump(cascade):
    tab = Tab(cascade)
    tab.set("inner.manual", 1)
    tab.advance(5)
    assert tab.value("u") == approx(2)  # both errors are 1 at the start
    for _ in range(2):  # the same value twice, which a PID could take for a stale one
        for name, value in [("manual", 0), ("manual", 1), ("manual_output", 0.7), ("manual", 0)]:
            tab.set(f"inner.{name}", value)
        tab.advance(4)
        assert tab.history(["u"])[-5] == approx([tab.t - 4, 0.7], abs=1e-4)
        held = tab.value("u")
        assert held != approx(0.7, abs=0.01)
    tab.set("inner.manual", 1)
    tab.advance(4)
    assert (tab.t, tab.value("u")) == approx((17, held))
    assert told(tab, "move")[:2] == ["inner to manual", "inner to cascade"]


def test_a_trend_lays_the_set_point_over_the_measurement_and_marks_each_move(cascade):
    tab = Tab(cascade)
    for value in (2, 3):
        tab.advance(100)
        for dragged in (value - 0.1, value):
            tab.set("outer.setpoint", dragged)
    tab.advance(100)
    assert told(tab, "move") == ["outer.setpoint set to 2", "outer.setpoint set to 3"]
    strips = charts.of_station(cascade.stations[1])
    table = tab.history(charts.columns(strips))
    measured, setpoint, output = charts.options(cascade, strips, table, list(tab.journal.marks))[
        "series"
    ]
    assert measured["yAxisIndex"] == setpoint["yAxisIndex"] != output["yAxisIndex"]
    assert table[table[:, 0] == 100, setpoint["encode"]["y"]].tolist() == [1, 2]
    marks = [(line["xAxis"], line["name"]) for line in setpoint["markLine"]["data"]]
    assert marks == [(100, "1"), (200, "2")]


def test_a_faceplate_has_the_units_that_were_typed():
    water = ps.DiluteLiquid()
    feed = ps.Feed("feed", water, flow="6 L/min", T="20 degC")
    tank = ps.CSTR("tank", water, volume="10 L", reactions=[], duty="1 kW")
    loop = ps.PID(
        "TC", measure=tank.T, drive=tank.duty, setpoint="104 degF", gain="0.9 kW/K", Ti="2 min"
    )
    live = Live(ps.Flowsheet(feed >> tank >> ps.Product("out"), loop))
    tab, (station,) = Tab(live), live.stations
    names = [*station.columns, *station.tuning.values()]
    assert [live.columns[name].unit for name in names] == ["degF", "degF", "kW", "kW/degF", "min"]
    assert [tab.shown(name) for name in names[3:]] == approx([0.5, 2])
    tab.set("TC.gain", "1")
    tab.set("TC.setpoint", "122")
    assert (tab.value("TC.gain"), tab.value("TC.setpoint")) == approx((1800, 323.15))


def test_an_on_off_controller_is_switched_by_hand_in_manual_alone():
    m, y, u = lag()
    m.add(ps.OnOff("switch", measure=y, drive=u, setpoint=0.5, band=0.2))
    tab = Tab(Live(m))
    (station,) = tab.live.stations
    with pytest.raises(ps.ModelError, match="manual first"):
        tab.set(station.switch, 1)
    tab.set(station.mode, 1)
    tab.set(station.switch, 1)
    tab.advance(30)
    assert tab.value("y") == approx(1 - math.exp(-3), rel=1e-4)
    tab.set(station.mode, 0)
    tab.advance(5)
    assert tab.value("y") == approx((1 - math.exp(-3)) * math.exp(-0.5), rel=1e-4)
    assert not told(tab, "event", "alarm", "trip")


def test_a_predictive_controller_gives_up_its_inputs_in_manual_and_takes_them_back():
    m, y, u = lag()
    m.add(ps.MPC("MPC", measure=[y, 3 * y], drive=u, setpoint=[1, None], period=2, low=0, high=4))
    tab = Tab(Live(m))
    (station,) = tab.live.stations
    assert [each.setpoint for each in station.measurements] == ["MPC.setpoint[0]", None]
    assert station.outputs[0][1:] == ("u", (0, 4))
    assert "u" not in tab.live.sliders
    tab.set(station.mode, 1)
    tab.set("u", 3)
    tab.advance(20)
    assert tab.value("y") == approx(3 * (1 - math.exp(-2)), rel=1e-4)
    tab.set(station.mode, 0)
    tab.advance(150)
    assert tab.value("y") == approx(1, abs=1e-3)


def test_an_alarm_stands_while_its_cause_does_and_until_it_is_acknowledged():
    water = ps.DiluteLiquid()
    feed = ps.Feed("feed", water, flow=0.1)
    tank = ps.MixingTank("tank", water, area=1, height=5, initial={"level": 1})
    pump = ps.Pump("pump", flow="0.1 m3/s")
    events = [
        ps.When(tank.level > 2, name="level high"),
        ps.When(tank.level > 3, set={feed.flow: 0}, name="feed cut off"),
        ps.Step(feed.flow, to=1.1e4, at=1),
    ]
    tab = Tab(Live(ps.Flowsheet(feed >> tank >> pump >> ps.Product("out")), events))
    states = []
    for _ in range(8):
        tab.advance(5)
        states.append(tab.journal.by_unit().get("tank"))
        assert (states[-1] or "").upper() in tab.svg()
        tab.journal.acknowledge()
    # It gains nearly 0.1 m a second from t = 1 s, and loses as much after the trip.
    assert states == [None, None, "alarm", "alarm", "trip", "alarm", None, None]
    assert told(tab, "alarm", "trip") == ["level high", "feed cut off"]
    assert "ALARM" not in tab.svg()


def test_a_warning_is_one_alarm_however_many_steps_repeat_it():
    class Gauge(ps.Unit):
        x = ps.Variable("")

        def equations(self):
            yield "motion", self.x == ps.sin(ps.parts.TIME / 10)
            yield ps.parts.Limit(self.x, -2, 0.5, self.name, f"{self.name} reads {{value}}.")

    tab, active = Tab(Live(ps.Flowsheet(Gauge("gauge")))), []
    for _ in range(9):
        tab.advance(4)
        active.append([entry.is_active for entry in tab.journal])
    assert active == [[], *[[True]] * 6, [False], [False]]  # from 5.2 s to 26.2 s
    (entry,) = tab.journal
    assert (entry.kind, entry.unit, entry.count) == ("alarm", "gauge", 1)


@pytest.fixture(scope="module")
def relieving():
    gas = ps.Fluid("nitrogen")
    feed = ps.Feed("feed", gas, flow="4 mol/s", z=[1], T="300 K")
    drum = ps.FlashDrum("drum", gas, volume=1, initial={"P": "4.8 bar", "T": "300 K"})
    valve = ps.ReliefValve("PSV", set_pressure="5 bar", orifice="F")
    return ps.Flowsheet(feed >> drum, drum.vapor >> valve >> ps.Product("flare"))


def test_a_relief_valve_that_lifts_is_a_trip_and_shows_as_open(relieving):
    tab, seen = Tab(Live(relieving)), set()
    for _ in range(14):
        tab.advance(1)
        seen.add((tab.value("PSV.is_open"), "OPEN" in tab.svg()))
    assert seen == {(0, False), (1, True)}
    (trip,) = (entry for entry in tab.journal if entry.kind == "trip")
    lifts = relieving.simulate(14).events.query("what == 'PSV lifts'")["time"].to_numpy()
    assert (trip.text, trip.unit, trip.count) == ("PSV lifts", "PSV", len(lifts))
    assert [m.time for m in tab.journal.marks if m.kind == "trip"] == approx(lifts, rel=1e-3)


def test_a_streams_flash_follows_from_the_last_step_through_a_change_of_phase():
    fluid = ps.Fluid("pentane", "heptane")
    feed = ps.Feed("feed", fluid, flow=1, z=[0.5, 0.5], T="300 K")
    heater = ps.Heater("heater", duty=0)
    plant = ps.Flowsheet(feed >> heater >> ps.Product("out"))
    events = [ps.Ramp(heater.duty, to="50 kW", at=0, lasting=8)]
    tab = Tab(Live(plant, events))
    for _ in range(4):
        tab.advance(2)
    t, T = tab.history(["out.T"]).T
    assert np.ptp(T) > 90  # from a cold liquid to a hot vapour
    assert T == approx(plant.simulate(times=t, events=events)["out.T"], rel=1e-6)


def test_a_script_may_name_its_start_and_its_trends(tmp_path):
    m, y, u = lag(unit="K")
    u.value = 300
    names = {"m": m, "start": "steady", "trends": [[y, u], {"gap": u - y}], "__doc__": "A\n lag."}
    tab = Tab(live := scripts.live_of(names, tmp_path))
    tab.advance(1)
    assert tab.value("y") == approx(300)
    panels = charts.panels(live, live.first_trends)
    assert [charts.columns(strips) for strips in panels] == [["y", "u"], ["gap"]]
    assert live.description == ["A lag."]
    assert Tab(scripts.live_of(names | {"start": {"y": 1}}, tmp_path)).value("y") == 0
