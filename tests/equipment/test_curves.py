"""Pumps and compressors from their data sheets: curves, NPSH, surge and run-down."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import trapezoid

import procsim as ps

pytestmark = pytest.mark.filterwarnings("error")

G = 9.80665
WATER = ps.DiluteLiquid()
# Flow in m³/h, head in m and efficiency. They lie on no parabola.
SHEET = [(0, 50, 0), (20, 48, 0.5), (40, 43, 0.72), (60, 33, 0.75), (80, 18, 0.55)]
PUMP = [(f"{flow} m3/h", f"{head} m", efficiency) for flow, head, efficiency in SHEET]
# Flow in m³/s, isentropic head in kJ/kg and efficiency.
MAP = [(1.0, 80, 0.74), (1.3, 76, 0.79), (1.6, 67, 0.8), (1.9, 50, 0.7)]
COMPRESSOR = [(flow, f"{head} kJ/kg", efficiency) for flow, head, efficiency in MAP]


def lift(pump, head=0.0, *more):
    source, top = ps.Feed("source", WATER, P="2 bar"), ps.Product("top", P=2e5 + 1000 * G * head)
    line = source >> pump
    for unit in more:
        line = line >> unit
    return ps.Flowsheet(line >> top), top


def names(run):
    return list(run.events["what"])


def times_of(run, name):
    return list(run.events["time"][run.events["what"] == name])


@pytest.mark.parametrize("speed", [1, 0.5, 1.2])
def test_a_pump_passes_through_its_points_by_the_affinity_laws(speed):
    plant, top = lift(ps.Pump("pump", curve=PUMP, speed=speed))
    for flow, head, efficiency in SHEET[1:]:
        rise = 1000 * G * head * speed**2
        end = plant.simulate(1, parameters={top.P: 2e5 + rise}).final
        assert end["pump.volume_flow", "m3/h"] == approx(flow * speed, rel=1e-6)
        assert end["pump.head"] == approx(head * speed**2)
        assert end["pump.actual_efficiency"] == approx(efficiency, rel=1e-6)
        assert end["pump.power"] == approx(rise * flow * speed / 3600 / efficiency, rel=1e-6)
        assert end["top.T"] - 298.15 == approx(rise / 1000 / efficiency / 4184, rel=1e-4)


def test_points_on_a_parabola_give_that_parabola_beyond_them_too_with_a_warning():
    curve = [(q, f"{G * 40 * (1 - (q / 0.02) ** 2)} J/kg", "70 %") for q in (0.008, 0.012, 0.016)]
    plant, top = lift(ps.Pump("pump", curve=curve), head=30)
    assert plant.simulate(1).final["pump.volume_flow"] == approx(0.01, rel=1e-6)
    # Backwards, it passes its largest flow under its shut-off head, and half under a quarter.
    for head, flow in ((39.6, 0.002), (0, 0.02), (50, -0.008)):
        with pytest.warns(ps.ProcsimWarning, match="pump leaves its curve.*0.008 to 0.016"):
            end = plant.simulate(1, parameters={top.P: 2e5 + 1000 * G * head}).final
        assert end["pump.volume_flow"] == approx(flow, rel=1e-5)


def test_a_pump_slows_to_rest_and_starts_again():
    pump, valve = ps.Pump("pump", curve=PUMP), ps.Valve("valve", Kv=25)
    events = [ps.Ramp(pump.speed, to=to, at=at, lasting=10) for to, at in ((0, 0), (1, 20))]
    run = lift(pump, 0, valve)[0].simulate(times=[0, 5, 15, 30], events=events)
    flow = run["pump.volume_flow"]
    assert flow / flow[0] == approx([1, 0.5, 0, 1], abs=1e-5)
    assert run["pump.power"] / run["pump.power"][0] == approx([1, 0.125, 0, 1], abs=1e-5)
    assert run.balance()["error"].max() < 1e-6


def test_a_dead_headed_pump_draws_its_shut_off_power():
    """With efficiency = flow/(100 m³/h) near shut-off, the power there is ρ·g·H·100 m³/h."""
    curve = [("0 m3/h", 50, 0), ("20 m3/h", 48, 0.2), ("40 m3/h", 43, 0.4)]
    plant, _ = lift(ps.Pump("pump", curve=curve), 0, ps.Valve("valve", Kv=15, opening=0))
    with pytest.warns(ps.ProcsimWarning, match="dead-headed"):
        end = plant.simulate(1).final
    assert end["pump.head"] == approx(50)
    assert end["pump.power"] == approx(1000 * G * 50 * 100 / 3600, rel=1e-5)


def test_a_tripped_pump_runs_down_as_a_hyperbola_and_restarts():
    """Against friction alone the torque goes as ω², so ω/ω₀ = 1/(1 + t/τ) with τ = I·ω₀²/power."""
    pump = ps.Pump("pump", curve=PUMP, inertia="0.4 kg*m2", rated_speed="2900 rpm")
    times = np.array([0, 2, 10, 40, 70])
    trip = ps.Pulse(pump.running, to=False, at=0, lasting=45)
    run = lift(pump, 0, ps.Valve("valve", Kv=25))[0].simulate(times=times, events=[trip])
    tau = 0.4 * (2900 * math.pi / 30) ** 2 / run["pump.power"][0]
    assert run["pump.shaft_speed"] == approx([*(1 / (1 + times[:-1] / tau)), 1], rel=2e-5)


def test_a_pump_runs_down_and_up_behind_its_check_valve_with_no_warning():
    pump = ps.Pump("pump", curve=PUMP, inertia=0.4, rated_speed="2900 rpm")
    plant, _ = lift(pump, 30, ps.CheckValve("check", Kv=60))
    run = plant.simulate(80, events=[ps.Pulse(pump.running, to=False, at=1, lasting=60)])
    assert abs(run.at(60)["top.volume_flow"]) < 1e-9
    assert 0 < run.at(60)["pump.shaft_speed"] < 0.3
    assert run.final["top.flow"] == approx(run["top.flow"][0], rel=1e-5)


@pytest.mark.parametrize("given", [{"flow": 5}, {"dP": 1e5}, {"shutoff_dP": 2e5, "max_flow": 0.01}])
def test_any_pump_stops_at_once_with_no_inertia(given):
    pump = ps.Pump("pump", **given)
    plant, _ = lift(pump, 0, ps.Valve("valve", Kv=10))
    run = plant.simulate(times=[0, 2], events=[ps.Step(pump.running, to=False, at=1)])
    assert run["top.flow"][0] > 1
    assert run["top.flow"][1] == approx(0, abs=1e-6)
    assert list(run["pump.shaft_speed"]) == [1, 0]


@pytest.mark.parametrize(
    ("fluid", "T", "P", "metres", "within"),
    [  # (P − Psat)/(ρ·g), from CoolProp 8.1.0
        (("water",), 353.15, 101325, 5.657, 0.001),
        (("steam",), 353.15, 101325, 5.657, 0.001),
    ],
)
def test_npsh_available(fluid, T, P, metres, within):
    feed = ps.Feed("feed", ps.Fluid(*fluid), P=P, T=T)
    plant = ps.Flowsheet(feed >> ps.Pump("pump", flow=1) >> ps.Product("out", P=2 * P))
    assert plant.simulate(1).final["pump.npsh_available"] == approx(metres, rel=within)


@pytest.mark.parametrize("required", ["4 m", [("20 m3/h", 2), ("40 m3/h", 4), ("80 m3/h", 9)]])
def test_a_pump_cavitates_when_it_is_short_of_npsh(required):
    """At 40 m³/h it needs 4 m. Both pressures fall by a metre a second, from 10 m of suction."""
    metre = 1000 * G
    source, top = ps.Feed("source", WATER, P=10 * metre), ps.Product("top", P=53 * metre)
    pump = ps.Pump("pump", curve=PUMP, npsh_required=required)
    falls = [
        ps.Ramp(end.P, to=end.P.value - 6.2 * metre, at=0, lasting=6.2) for end in (source, top)
    ]
    run = ps.Flowsheet(source >> pump >> top).simulate(times=[0, 5.9, 7], events=falls)
    assert times_of(run, "pump cavitates") == approx([6], rel=1e-5)
    flow = run["pump.volume_flow", "m3/h"]
    assert flow[:2] == approx(40, rel=1e-6)
    assert 20 < flow[2] < 39.5


def test_a_throttled_suction_holds_a_pump_near_the_npsh_that_it_requires():
    suction = ps.Valve("suction", Kv=150)
    pump = ps.Pump("pump", curve=PUMP, npsh_required="3 m")
    feed = ps.Feed("feed", ps.Fluid("water"), P="1 atm", T="60 degC")
    line = feed >> suction >> pump >> ps.Valve("discharge", Kv=25) >> ps.Product("out")
    events = [ps.Pulse(suction.opening, to=0.2, at=1, lasting=2)]
    run = ps.Flowsheet(line).simulate(times=[0, 2, 4], events=events)
    assert "pump cavitates" in names(run)
    assert 1.5 < run["pump.npsh_available"][1] < 3
    assert run["out.flow"][2] == approx(run["out.flow"][0])


def machine(**more):
    gas = ps.Feed("gas", ps.Fluid("nitrogen", model="pr"), P="10 bar", T=300)
    return gas, ps.Compressor("k", curve=COMPRESSOR, **more)


@pytest.mark.parametrize(
    ("speed", "P", "flow", "T", "power"),
    [  # The third point, along the isentrope of CoolProp 8.1.0.
        (1.0, 1975049, 1.6, 380.61, 1507335),
        (0.7, 1419914, 1.12, 339.57, 517016),
    ],
)
def test_a_compressor_follows_its_curve_by_the_fan_laws(speed, P, flow, T, power):
    gas, compressor = machine(speed=speed)
    run = ps.Flowsheet(gas >> compressor >> ps.Product("out", P=P)).simulate(1)
    end = run.final
    assert end["k.head"] == approx(67e3 * speed**2, rel=0.003)
    assert end["k.volume_flow"] == approx(flow, rel=0.003)
    assert end["k.surge_margin"] == approx(0.6, abs=0.005)
    assert end["k.T"] == approx(T, abs=0.5)
    assert end["k.power"] == approx(power, rel=0.005)
    assert run.balance()["error"].max() < 1e-6


def test_a_throttled_compressor_surges_at_its_first_point_and_recovers():
    gas, compressor = machine()
    valve = ps.Valve("valve", Kv=250)
    events = [ps.Ramp(valve.opening, to=to, at=at, lasting=10) for to, at in ((0, 0), (1, 15))]
    with pytest.warns(ps.ProcsimWarning, match="k surges.*not modelled"):
        run = ps.Flowsheet(gas >> compressor >> valve >> ps.Product("out", P="10 bar")).simulate(
            30, events=events
        )
    (when,) = times_of(run, "k surges")
    assert run.at(when)["k.volume_flow"] == approx(1.0, rel=1e-4)
    assert run.at(when)["k.head"] == approx(80e3, rel=1e-4)
    assert run.at(12)["k.head"] == approx(1.02 * 80e3, rel=1e-4)
    assert run.at(12)["k.surge_margin"] == approx(-1, abs=1e-4)
    assert run.final["k.flow"] == approx(run["k.flow"][0], rel=1e-5)


def test_a_compressor_past_its_last_point_warns():
    gas, compressor = machine()
    with pytest.warns(ps.ProcsimWarning, match="k leaves its curve"):
        ps.Flowsheet(gas >> compressor >> ps.Product("out", P="11 bar")).simulate(1)


def test_a_compressor_at_rest_passes_nothing_back_and_does_not_surge():
    gas, compressor = machine(running=False)
    run = ps.Flowsheet(gas >> compressor >> ps.Product("out", P="20 bar")).simulate(1)
    assert (run.final["k.flow"], run.final["k.power"], names(run)) == (0, 0, [])


def test_a_tripped_compressor_gives_its_kinetic_energy_to_the_gas():
    gas, compressor = machine(inertia=20, rated_speed="9000 rpm")
    line = gas >> compressor >> ps.Valve("valve", Kv=250) >> ps.Product("out", P="10 bar")
    run = ps.Flowsheet(line).simulate(
        times=np.linspace(0, 30, 1000), events=[ps.Step(compressor.running, to=False, at=0)]
    )
    lost = 20 * (300 * math.pi) ** 2 / 2 * (1 - run.final["k.shaft_speed"] ** 2)
    assert run.final["k.shaft_speed"] < 0.4
    gained = run["k.outlet.enthalpy_flow"] - run["k.inlet.enthalpy_flow"]
    assert trapezoid(gained, run.t) == approx(lost, rel=1e-4)


@pytest.mark.parametrize("kind", [ps.Pump, ps.Compressor])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"curve": COMPRESSOR[::-1]}, r"m\.curve is out of order"),
        ({"curve": COMPRESSOR[:2]}, r"m\.curve has 2 points"),
        ({"curve": "steep"}, r"m\.curve is 'steep'"),
        ({"curve": [1, 2, 3]}, r"m\.curve\[0\] is 1"),
        ({"curve": [point[:2] for point in MAP]}, r"m\.curve\[0\].*efficiency"),
        ({"curve": [*MAP, (2, 40, 65)]}, r'm\.curve\[4\].*"65 %"'),
        ({"curve": [*MAP, (2, 40, 0)]}, r"m\.curve\[4\] has the efficiency 0"),
        ({"curve": [*MAP, (2, 55, 0.6)]}, r"m\.curve\[4\].*must fall"),
        ({"curve": [*MAP, (2, -5, 0.6)]}, r"m\.curve\[4\], head is -5"),
        ({"curve": [*MAP, (2, "3 bar", 0.6)]}, r"m\.curve\[4\], head.*m or J/kg"),
        ({"curve": [*MAP, ("9 kg/s", 40, 0.6)]}, r"m\.curve\[4\], flow.*m3/s"),
        ({"curve": [*MAP, (math.nan, 40, 0.6)]}, r"m\.curve\[4\], flow"),
        ({"curve": [(-1, 90, 0.5), *MAP]}, r"m\.curve\[0\] has the flow -1"),
        ({"curve": MAP, "flow": 1}, "flow= or curve=, not both"),
        ({"curve": MAP, "efficiency": 0.7}, "curve= or efficiency=, not both"),
        ({"curve": MAP, "inertia": 1}, "inertia= needs rated_speed="),
        ({"curve": MAP, "lag": 1}, "lag= needs inertia="),
        ({"flow": 1, "inertia": 1, "rated_speed": 300}, "inertia= needs curve="),
        ({"curve": MAP, "inertia": 1, "rated_speed": "50 Hz"}, r"m\.rated_speed.*rpm or rad/s"),
    ],
)
def test_a_bad_data_sheet_names_the_field(kind, arguments, message):
    with pytest.raises(ps.ModelError, match=message):
        kind("m", **arguments)


def test_faults_of_one_kind_of_machine():
    with pytest.raises(ps.ModelError, match=r"k\.curve\[0\].*surge"):
        ps.Compressor("k", curve=PUMP)
    with pytest.raises(ps.ModelError, match=r"p\.npsh_required is out of order"):
        ps.Pump("p", curve=PUMP, npsh_required=[(2, 3), (1, 2)])
    with pytest.warns(ps.ProcsimWarning, match='"2900 rpm"'):
        ps.Pump("p", curve=PUMP, inertia=1, rated_speed=2900)


def test_the_compressor_station_keeps_from_surge_and_trips():
    from procsim.flowsheets.compressor_station import events, plant

    run = plant.simulate("6 min", events=events)
    assert run.at("50 s")["recycle.position"] == approx(0, abs=1e-6)
    assert run.at("230 s")["compressor.surge_margin"] == approx(0.2, abs=1e-3)
    assert run["compressor.surge_margin"].min() > 0.1
    assert run.final["compressor.shaft_speed"] < 0.2
    assert run.final["grid.mass_flow"] == approx(0, abs=1e-6)
    assert run.balance()["error"].max() < 1e-6
