"""Ratio stations, selectors and override control, against analytic answers."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps


@pytest.mark.parametrize(
    ("select", "rule"), [("low", np.min), ("high", np.max), ("median", np.median)]
)
def test_a_selector_passes_on_the_right_one_of_five(select, rule):
    m = ps.Model()
    waves = [ps.sin(k * m.t + k) for k in (1, 2, 3, 4)]
    m.add(block := ps.Selector("S", measure=[*waves, 0.3], select=select))
    run = m.simulate(6)
    table = np.array([*(np.sin(k * run.t + k) for k in (1, 2, 3, 4)), 0.3 + 0 * run.t])
    assert run[block.output] == approx(rule(table, axis=0))
    assert list(run[block.selected]) == list(abs(table - rule(table, axis=0)).argmin(axis=0))


def overridden(nested=False, one_by_one=False):
    """One input raises a flow and a pressure. The pressure's controller keeps it under 3."""
    m = ps.Model(time_unit="min")
    u, k = m.parameter("u", 1, unit="kW"), m.parameter("k", 1)
    flow, P = m.variable("flow", initial=1), m.variable("P", initial=1)
    m.add([ps.der(flow) == u / m.parameter("a", 1, unit="kW") - flow])
    m.add(2 * ps.der(P) == k * u / m["a"] - P)
    usual = ps.PID("FC", measure=flow, setpoint=2, gain=1, Ti=1)
    guard = ps.PID("PC", measure=P, setpoint=3, gain=0.5, Ti=2)
    blocks = [
        usual,
        guard,
        ps.Selector("LS", measure=[usual, guard], select="low", drive=None if nested else u),
    ]
    if nested:
        blocks.append(ps.Selector("HS", measure=[blocks[-1], "500 W"], select="high", drive=u))
    for item in blocks if one_by_one else [blocks[::-1]]:
        m.add(item)
    return m


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("nested", [False, True])
def test_a_controller_that_is_passed_over_waits_at_gain_times_error(nested, one_by_one):
    """External reset: Shinskey's rule that it takes over just as its own error changes sign."""
    m = overridden(nested, one_by_one)
    run = m.simulate(times=[0, 500, 1000], events=[ps.Step("k", to=2, at=501)])
    assert run["u"] == approx([2, 2, 1.5]) and list(run["LS.selected"][1:]) == [0, 1]
    assert run["PC.output"][1] == approx(2 + 0.5 * (3 - 2))
    assert run["FC.output"][2] == approx(1.5 + 1 * (2 - 1.5))
    assert m.steady_state(parameters={"k": 2})["P"] == approx(3)
    if nested:
        held = m.simulate(500, parameters={"k": 10}).final
        assert (held["u"], held["PC.output"]) == approx((0.5, 0.5 + 0.5 * (3 - 5)))


@pytest.mark.parametrize("order", [1, -1])
def test_controllers_take_the_units_of_what_their_selector_drives(order):
    m = ps.Model()
    u, T = m.parameter("u", 1, unit="kW"), m.parameter("T", 20, unit="degC")
    pid = ps.PID("TC", measure=T, setpoint="295.15 K", gain="500 W/K", high="5000 W")
    m.add([pid, ps.Selector("LS", measure=[pid, 9], select="low", drive=u)][::order])
    assert m.simulate(1).final[u] == approx(1 + 0.5 * 2)
    with pytest.raises(ps.ModelError, match="has a unit"):
        m.add(ps.PID("alone", measure=T, setpoint=22, gain="500 W/K"))


def test_an_override_joins_a_running_plant_without_a_bump():
    water = ps.DiluteLiquid()
    tank, valve = ps.MixingTank("tank", water, area=1, height=3), ps.Valve("v", Kv=25, opening=0.5)
    line = ps.Feed("feed", water, flow="2 L/s") >> tank >> valve >> ps.Product("out")
    state = ps.Flowsheet(line).steady_state(specs={tank.level: 1.5}, free=[valve.opening])
    level = ps.PID("LC", measure=tank.level, setpoint=1.5, gain=-1, Ti=300)
    most = ps.PID("FC", measure=valve.volume_flow, setpoint="3 L/s", gain=100, Ti=5)
    low = ps.Selector("LS", measure=[level, most], select="low", drive=valve.opening)
    run = ps.Flowsheet(line, low, level, most).simulate(600, start=state)
    assert run[valve.opening] == approx(state[valve.opening]) and run.final[level.high] == 1


def test_a_ratio_follows_the_wild_flow_and_can_be_trimmed():
    fluid = ps.DiluteLiquid("salt")
    wild = ps.Feed("wild", fluid, flow="1 L/s", c={"salt": 100})
    water, tank = ps.Feed("water", fluid, flow="1 L/s"), ps.MixingTank("tank", fluid, volume=0.01)
    lines = wild >> tank >> ps.Product("out"), water >> tank
    ratio = ps.Ratio("FY", measure=wild.flow, drive=water.flow, ratio=3)
    events = [ps.Step(wild.flow, to="2 L/s", at=50)]
    run = ps.Flowsheet(*lines, ratio).simulate(100, start="steady", events=events)
    assert run["tank.c[salt]"] == approx(25) and run.final[water.flow] == approx(6e-3)
    trim = ps.PID("AC", measure="tank.c[salt]", drive=ratio.ratio, setpoint=20, gain=-0.1, Ti=3)
    assert ps.Flowsheet(*lines, ratio, trim).steady_state()[ratio.ratio] == approx(4)


def test_a_ratio_on_a_bare_model_minds_its_units():
    m = ps.Model()
    fuel, air = m.parameter("fuel", 2, unit="kg/min"), m.parameter("air", 0, unit="kg/h")
    m.add(ps.Ratio("FY", measure=fuel, drive=air, ratio="15 kg/kg"))
    assert m.simulate(1).final[air] == approx(15 * 2 * 60)


def test_a_block_with_no_limits_says_when_it_leaves_a_valves_range():
    valve = ps.Valve("v", Kv=1, opening=0.5)
    feed = ps.Feed("feed", ps.DiluteLiquid(), P="2 bar")
    ratio = ps.Ratio("FY", measure=feed.P, drive=valve.opening, ratio="1 /bar")
    with pytest.warns(ps.ProcsimWarning, match="FY takes v.opening to 2, outside"):
        ps.Flowsheet(feed >> valve >> ps.Product("out"), ratio).simulate(1)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"measure": "a", "select": "low"}, "a list of 2 or more"),
        ({"measure": [1, 2, 3, 4], "select": "median"}, "odd number"),
        ({"measure": [1, 2], "select": "lowest"}, "Did you mean 'low'"),
    ],
)
def test_a_faulty_selector_is_named(arguments, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        ps.Selector("S", **arguments)


@pytest.mark.parametrize("bias", [{}, {"bias": 3}])
def test_a_proportional_controller_with_a_tracking_time_takes_over_smoothly(bias):
    """Its output goes from what it found, 3, to 3 + gain·error as 1 − exp(−t/Tt)."""

    def plant():
        m = ps.Model()
        m.add(ps.der(m.variable("total", initial=0)) == m.parameter("u", 3))
        return m

    m = plant()
    m.add(pid := ps.PID("P", measure=0, drive="u", setpoint=1, gain=2, Tt=4, **bias))
    run = m.simulate(20, start=plant().simulate(1))
    assert run["u"] == approx(5 - 2 * np.exp(-run.t / 4), abs=1e-5)
    by_hand = [ps.Pulse(pid.manual, to=True, at=1, lasting=2), ps.Step(pid.manual_output, 0, 2)]
    assert m.simulate(times=[3, 7], events=by_hand)["u"] == approx([0, 5 - 5 / np.e], abs=1e-5)
