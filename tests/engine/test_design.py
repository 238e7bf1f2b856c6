"""Design cases against hand calculations and `fluids`, and the runs that start from them."""

import math

import numpy as np
import pytest
from fluids.control_valve import size_control_valve_l
from scipy.optimize import brentq

import procsim as ps

pytestmark = pytest.mark.filterwarnings("error")

ALPHA, FEED = 2.5, 10.0


def column_plant(fluid=None, z=(0.5, 0.5), trays=20, **arguments):
    fluid = fluid or ps.ConstantVolatility({"A": ALPHA, "B": 1})
    boiling = {"vapor_fraction": 0, "P": "1.2 bar"} if fluid.has_vapor else {}
    feed = ps.Feed("feed", fluid, flow=FEED, z=list(z), **boiling)
    column = ps.Column("column", fluid, trays=trays, **arguments)
    ends = column.distillate >> ps.Product("top"), column.bottoms >> ps.Product("bottom")
    return ps.Flowsheet(feed >> column, *ends), column


def mccabe_thiele(xD, xB, trays=20, alpha=ALPHA):
    """The reflux at which stepping down from the top ends at xB, for an equimolar liquid feed."""
    D = FEED * (0.5 - xB) / (xD - xB)

    def miss(L):
        y = xD
        for stage in range(1, trays + 2):
            x = y / (alpha - (alpha - 1) * y)
            fed = FEED * (x - 0.5) if stage >= (trays + 1) // 2 else 0.0
            y = min(max((L * x + D * xD + fed) / (L + D), 0.0), 1.0)
        return x - xB

    return brentq(miss, 1, 500, xtol=1e-12)


# The last three leave the condenser or the reboiler dry.
@pytest.mark.parametrize(("L", "V"), [(10, 15), (0.1, 0.2), (30, 10), (1, 100), (1000, 100)])
def test_purities_take_the_reflux_of_mccabe_and_thiele_from_any_first_values(L, V):
    plant, column = column_plant(reflux=L, boilup=V)
    specs = {column.xD["A"]: 0.99, "column.xB[A]": "1 %"}
    state = plant.steady_state(specs=specs, free=[column.reflux, "column.boilup"])
    assert state[column.reflux] == pytest.approx(mccabe_thiele(0.99, 0.01), rel=1e-7)
    assert state[column.boilup] - state[column.reflux] == pytest.approx(5)
    assert column.reflux.value == L


def test_parts_per_million_in_a_long_column():
    plant, column = column_plant(trays=40, reflux=10, boilup=14)
    specs = {column.xD: {"B": 1e-6}, column.xB[0]: 1e-5}
    state = plant.steady_state(specs=specs, free=[column.reflux, column.boilup])
    assert state[column.reflux] == pytest.approx(mccabe_thiele(1 - 1e-6, 1e-5, 40), rel=1e-6)


def test_many_trays_need_underwoods_reflux_and_less_is_unreachable():
    least = (0.95 / 0.5 - ALPHA * 0.05 / 0.5) / (ALPHA - 1)  # Underwood, for a boiling feed
    plant, column = column_plant(trays=60, reflux_ratio=3, boilup=20)
    specs = {column.xD[0]: 0.95, column.xB[0]: 0.05}
    state = plant.steady_state(specs=specs, free=[column.reflux_ratio, column.boilup])
    assert least < state[column.reflux_ratio] < 1.001 * least
    with pytest.raises(ps.SolverError, match=r"xD\[A\] = 0.95 is unreachable") as caught:
        plant.steady_state(
            specs={column.xD[0]: 0.95}, free=column.boilup, parameters={column.reflux_ratio: 0.8}
        )
    # With a pinch at the feed, the operating line passes through its equilibrium point.
    pinched = 1.8 * ALPHA * 0.5 / (1 + (ALPHA - 1) * 0.5) - 0.8 * 0.5
    assert nearest(caught) == pytest.approx(pinched, abs=1e-3)


def nearest(caught):
    return float(str(caught.value).partition("found is ")[2].split()[0].rstrip(","))


def test_benzene_and_toluene_end_as_a_column_built_with_the_answer():
    fluid = ps.Fluid("benzene", "toluene")
    plant, column = column_plant(fluid, reflux=20, boilup=22)
    specs = {column.xD[0]: 0.99, column.xB[0]: 0.01}
    state = plant.steady_state(specs=specs, free=[column.reflux, column.boilup])
    # Their relative volatility goes from 2.6 at benzene's boiling point to 2.35 at toluene's.
    assert mccabe_thiele(0.99, 0.01, alpha=2.6) < state[column.reflux]
    assert state[column.reflux] < mccabe_thiele(0.99, 0.01, alpha=2.35)
    answer = {name: state[f"column.{name}"] for name in ("reflux", "boilup")}
    rebuilt = column_plant(fluid, **answer)[0].steady_state()
    for name in ("column.xD", "column.reboiler.n", "column.design.vapor", "column.reboiler_duty"):
        assert state[name] == pytest.approx(rebuilt[name], rel=1e-6)
    assert plant.simulate("1 h", start=state)[column.xD[0]] == pytest.approx(0.99, abs=1e-7)


def test_the_steady_state_of_a_dry_column_warns():
    with pytest.warns(ps.ProcsimWarning, match="condenser runs dry"):
        column_plant(reflux=30, boilup=10)[0].steady_state()


def test_a_purity_beyond_the_azeotrope_is_unreachable():
    fluid = ps.Fluid("ethanol", "water", model="nrtl")
    plant, column = column_plant(fluid, (0.2, 0.8), reflux=10, boilup=12)
    specs = {column.xD[0]: 0.95, column.xB[0]: 0.01}
    with pytest.raises(ps.SolverError, match=r"^column.xD\[ethanol\] = 0.95 is unreach") as caught:
        plant.steady_state(specs=specs, free=[column.reflux, column.boilup])
    assert 0.84 < nearest(caught) < 0.894  # the azeotrope's mole fraction at 1 atm
    assert str(caught.value).count("unreachable") == 1


WATER = ps.DiluteLiquid()


def tank_line(Kv=10, lag=None, height=3):
    feed = ps.Feed("feed", WATER, flow="2 L/s")
    tank = ps.MixingTank("tank", WATER, area=1, height=height)
    valve = ps.Valve("valve", Kv=Kv, opening=0.5, lag=lag)
    return feed >> tank >> valve >> ps.Product("out"), tank, valve


# With the small valves the tank spills, or with no rim has no steady state.
@pytest.mark.parametrize(("Kv", "height"), [(10, 3), (1e-3, 3), (0, 3), (0, None), (1e5, 3)])
def test_a_valve_is_sized_as_iec_60534_has_it(Kv, height):
    line, tank, valve = tank_line(Kv, height=height)
    state = ps.Flowsheet(line).steady_state(specs={tank.level: "150 cm"}, free=[valve.Kv])
    density = state[valve.mass_flow] / 2e-3
    P1 = 101325 + density * 9.80665 * 1.5
    needed = size_control_valve_l(density, 3e3, 22e6, 1e-3, P1=P1, P2=101325, Q=2e-3)
    assert 0.5 * state[valve.Kv] == pytest.approx(needed, rel=1e-4)


def test_a_freed_parameter_keeps_to_its_bounds():
    line, tank, valve = tank_line(Kv=20)
    with pytest.raises(ps.SolverError, match=r"valve.opening is at its bound") as caught:
        ps.Flowsheet(line).steady_state(specs={tank.level: 0.5}, free=[valve.opening])
    assert nearest(caught) == pytest.approx((7.2 / 20) ** 2 * 1e5 / 999.1 / 9.80665, rel=1e-3)


def test_a_level_that_nothing_restores_is_specified_by_its_pump():
    tank, pump = ps.MixingTank("tank", WATER, area=1), ps.Pump("pump", flow="1 L/s")
    plant = ps.Flowsheet(ps.Feed("feed", WATER, flow="2 L/s") >> tank >> pump >> ps.Product("out"))
    state = plant.steady_state(specs={tank.level: 2}, free=[pump.flow])
    assert [state[pump.flow, "L/s"], state[tank.level]] == pytest.approx([2, 2])


def test_the_other_fractions_make_room_for_a_freed_one():
    feed = ps.Feed(
        "feed", ps.ConstantVolatility({"A": 3, "B": 2, "C": 1}), flow=8, z=[0.2, 0.2, 0.6]
    )
    plant = ps.Flowsheet(feed >> ps.Product("out"))
    state = plant.steady_state(specs={"out.z[A]": 0.5}, free=[feed.z["A"]])
    assert state[feed.z] == pytest.approx([0.5, 0.125, 0.375])


def series():
    """A → B → C in a stirred tank, where B = k₁τ/((1 + k₁τ)(1 + k₂τ)) is at most 4/9."""
    m = ps.Model()
    a, b, tau = m.variable("a", initial=1), m.variable("b", initial=0), m.parameter("tau", 100)
    m.add([ps.der(a) == (1 - a) / tau - 4 * a, ps.der(b) == 4 * a - b - b / tau])
    m.parameter("price", 3)
    return m, a, b


def test_a_bare_model_takes_expressions_and_names_a_maximum():
    m, a, b = series()
    assert m.steady_state(specs={1 - a: 0.9}, free="tau")["tau"] == pytest.approx(9 / 4)
    assert m.steady_state(specs={ps.minimum(a, 0.9): b}, free="tau")["tau"] == pytest.approx(1 / 3)
    with pytest.raises(ps.SolverError, match=r"b = 0.5 is unreachable.*turns back") as caught:
        m.steady_state(specs={b: 0.5}, free="tau")
    assert nearest(caught) == pytest.approx(4 / 9, rel=1e-3)


def test_an_unstable_state_is_reached_round_a_fold():
    m = ps.Model()
    c, T = m.variable("c", initial=1), m.variable("T", initial=300)
    rate = 7.2e10 * ps.exp(-8750 / T) * c
    m.add(ps.der(c) == 1 - c - rate)
    m.add(ps.der(T) == 350 - T + 209.2 * rate + 2.092 * (m.parameter("coolant", 280) - T))
    state, k = m.steady_state(specs={T: 350}, free="coolant"), 7.2e10 * math.exp(-25)
    assert state["coolant"] == pytest.approx(350 - 100 * k / (1 + k)) and not state.stable


def test_a_closed_vessel_keeps_its_inventory():
    m = ps.Model()
    a, b = m.variable("a", initial=3), m.variable("b", initial=1)
    rate = m.parameter("k", 1) * a - 0.3 * b
    m.add([ps.der(a) == -rate, ps.der(b) == rate])
    state = m.steady_state(specs={a: 0.04}, free="k")
    assert [state[b], state["k"]] == pytest.approx([3.96, 0.3 * 99], rel=1e-6)


@pytest.mark.parametrize(
    ("specs", "free", "message"),
    [
        ({"a": 0.1, "b": 0.2}, ["tau"], r"2 specifications \(a, b\).*free 1 of price"),
        ({"a": 0.1}, ["tau", "price"], r"2 parameters \(tau, price\).*specify 1 of b"),
        ({"a": 0.1}, None, "free 1 of tau, price"),
        ({"a": 0.1}, ["price"], "price, which has no effect on a.*such as tau"),
        ({"a": 1 / 401}, ["price"], "price, which has no effect"),
        ({"a": 0.1}, ["b"], "b is not a parameter"),
        ({"tau": 1}, ["price"], "tau, which is a parameter"),
        ({"a": 0.1, "b": 0.2}, ["tau", "tau"], "tau twice"),
        ({"a": "1 m"}, ["tau"], "specification of a.*has a unit"),
        ([0.1], ["tau"], "specs= takes a dict"),
        ({series()[1]: 0.1}, ["tau"], "not this model's"),
    ],
)
def test_bad_input_is_named(specs, free, message):
    with pytest.raises(ps.ModelError, match=message):
        series()[0].steady_state(specs=specs, free=free)


def test_specifications_that_a_balance_ties_are_named():
    plant, column = column_plant(reflux=10, boilup=15)
    specs = {column.distillate_flow: 4, column.bottoms_flow: 6}
    with pytest.raises(ps.ModelError, match=r"cannot set .* independently"):
        plant.steady_state(specs=specs, free=[column.reflux, column.boilup])


def controllers(form, tank, valve):
    level = {"measure": tank.level, "setpoint": 1.5}
    direct = {**level, "drive": valve.opening, "gain": -1}
    if form == "sensor":
        sensor = ps.Sensor("LT", measure=tank.level, lag=5, dead_time=3)
        return [sensor, ps.PID("LC", **direct | {"measure": sensor}, Ti=300, Td=5)]
    if form.startswith("cascade"):
        reset = {"Ti": 200} if form == "cascade" else {}
        flow = {"measure": valve.mass_flow, "drive": valve.opening, "setpoint": 1, "gain": 0.1}
        inner = ps.PID("FC", **flow, **reset)
        return [ps.PID("LC", **level, drive=inner.setpoint, gain=-3, **reset), inner]
    terms = {"P": {}, "PI": {"Ti": 300}, "PD": {"Td": 9}, "PID": {"Ti": 300, "Td": 9, "bias": 0.1}}
    return [ps.PID("LC", **direct, **terms.get(form, {"Ti": 300, "manual": True}))]


@pytest.mark.parametrize("lag", [None, 4])
@pytest.mark.parametrize(
    "form", ["P", "PI", "PD", "PID", "manual", "sensor", "cascade", "cascade of P"]
)
def test_new_controllers_take_over_without_a_bump(form, lag, tmp_path):
    line, tank, valve = tank_line(Kv=25)
    state = ps.Flowsheet(line).steady_state(specs={tank.level: 1.5}, free=[valve.opening])
    opening = state[valve.opening]
    if lag:
        state.save(tmp_path / "design.npz")
        state = ps.load(tmp_path / "design.npz")
    line, tank, valve = tank_line(Kv=25, lag=lag)
    run = ps.Flowsheet(line, *controllers(form, tank, valve)).simulate("20 min", start=state)
    assert abs(opening - 0.5) > 0.2
    assert run[valve.position] == pytest.approx(opening, abs=1e-6)
    assert run[tank.level] == pytest.approx(1.5, abs=1e-6)


def test_a_controlled_run_has_the_freed_size_and_goes_to_its_set_point():
    line, tank, valve = tank_line()
    state = ps.Flowsheet(line).steady_state(specs={tank.level: 1.5}, free=[valve.Kv])
    pid = ps.PID("LC", measure=tank.level, drive=valve.opening, setpoint=1.6, gain=-1, Ti=300)
    plant = ps.Flowsheet(line, pid)
    run = plant.simulate("4 h", start=state)
    assert run[valve.opening][0] == pytest.approx(0.5) and run.final[valve.Kv] == state[valve.Kv]
    assert run.final[valve.opening] == pytest.approx(0.5 * math.sqrt(1.5 / 1.6), rel=1e-4)
    kicked = plant.simulate(1, start=state, parameters={pid.setpoint: 1.7}, sensitivities=pid.gain)
    assert kicked[valve.opening][0] == pytest.approx(0.4)


def test_a_new_vessel_starts_by_itself_with_a_warning_and_a_strange_plant_is_refused():
    line, _, _ = tank_line(Kv=40)
    state = ps.Flowsheet(line).steady_state()
    spare = ps.MixingTank("spare", WATER, area=1, initial={"level": 0.7})
    with pytest.warns(ps.ProcsimWarning, match="no value for spare"):
        run = ps.Flowsheet(line, spare).simulate(10, start=state)
    assert np.allclose(run["spare.level"], 0.7)
    assert np.allclose(run["tank.level"], state["tank.level"])
    with pytest.raises(ps.ModelError, match="no value for spare"):
        ps.Flowsheet(spare).simulate(10, start=state)


def test_valves_sized_alone_are_printed_first_and_start_a_plant_that_has_gained_a_tank():
    first, second = ps.Valve("first", Kv=10), ps.Valve("second", Kv=10)
    line = ps.Feed("main", WATER, P="2 barg") >> first >> ps.Heater("heater", duty=0) >> second
    out = ps.Product("out")
    specs = {second.volume_flow: "20 m3/h", first.dP: "1 bar"}
    state = ps.Flowsheet(line >> out).steady_state(specs=specs, free=[first.Kv, second.Kv])
    assert repr(state).startswith("SteadyState(first.Kv=20") and repr(state).endswith("more)")
    tank = ps.MixingTank("tank", WATER, area=1, entry="top")
    with pytest.warns(ps.ProcsimWarning, match="no value for tank"):
        run = ps.Flowsheet(line >> tank).simulate(10, start=state)
    assert run.final[second.volume_flow, "m3/h"] == pytest.approx(20)
