"""Let-downs, valves and pressure networks, against thermo, fluids and figures worked by hand."""

import math
import re

import pytest
from fluids.control_valve import size_control_valve_l
from pytest import approx

import procsim as ps
from oracle import cubic_flash, let_down, package
from plants import WATER, worst_balance

LEAK = 1e-8  # of the open flow: a shut line's own 1e-9, and room for the solver's tolerance


def real(name):
    return ps.Fluid(name, model="pr")


def through_a_valve(fluid, P1, P2, valve=None, **state):
    feed = ps.Feed("feed", fluid, P=P1, **state)
    line = feed >> (valve or ps.Valve("valve", Kv=1)) >> ps.Product("out", P=P2)
    return ps.Flowsheet(line).simulate(1).final


@pytest.mark.parametrize(
    ("T1", "P1", "T2", "within"),
    [
        (290, 150e5, 224, 5),  # CoolProp, within the cubic equation's own error
        (300, 100e5, 256.462, 0.02),  # thermo's Peng–Robinson
    ],
)
def test_methane_cools_as_it_is_let_down(T1, P1, T2, within):
    final = through_a_valve(real("methane"), P1, 10e5, T=T1)
    after = let_down("methane", P1, 10e5, T=T1)[1]
    assert final["out.T"] == approx(T2, abs=within)
    assert final["out.T"] == approx(after.T, abs=0.02)
    assert final["out.volume_flow"] == approx(final["out.flow"] * after.V(), rel=2e-4)
    stream = final.streams()["valve → out"]
    assert stream["T [K]"] == approx(after.T, abs=0.02)
    assert stream["h [J/mol]"] == approx(after.H(), abs=0.5)
    assert stream["vapor_fraction"] == approx(1)


def test_saturated_propane_flashes_as_it_is_let_down():
    table = through_a_valve(real("propane"), 10e5, 2e5, vapor_fraction=0).streams()
    # thermo's Peng–Robinson; CoolProp has 300.092 K, 247.699 K and 0.32382.
    assert list(table.loc["T [K]"]) == approx([300.102, 247.725], abs=0.01)
    assert list(table.loc["vapor_fraction"]) == approx([0, 0.32431], abs=2e-4)


def test_flashing_propane_chokes_its_valve():
    valve = ps.Valve("valve", Kv=3, FL=0.9)
    flow = through_a_valve(real("propane"), 13.5e5, 2.45e5, valve, vapor_fraction=0)
    flow = flow["valve.mass_flow"]
    assert flow == approx(0.85, rel=0.03)  # IEC 60534 by fluids; 1.92 kg/s if it did not choke
    density = cubic_flash(("propane",)).flash(P=13.5e5, VF=0).rho_mass()
    state = {"rho": density, "Psat": 13.5e5, "Pc": package("propane")[0].Pcs[0], "mu": 1e-4}
    Kv = size_control_valve_l(**state, P1=13.5e5, P2=2.45e5, Q=flow / density, FL=0.9)
    assert Kv == approx(3, rel=5e-3)


# fluids.control_valve.size_control_valve_l, inverted. It chokes at a drop of 455,599 Pa.
@pytest.mark.parametrize(("P2", "flow"), [(8e5, 9.40190), (5e5, 14.19032), (2e5, 14.19032)])
def test_hot_water_follows_iec_60534_up_to_and_beyond_choking(P2, flow):
    valve = ps.Valve("valve", Kv=25, FL=0.9)
    final = through_a_valve(ps.Fluid("water"), 10e5, P2, valve, T=423.15)
    assert final["valve.mass_flow"] == approx(flow, rel=2e-3)


def test_a_choked_liquid_flow_is_in_proportion_to_the_recovery_factor():
    valve = ps.Valve("valve", Kv=25, FL=0.6)
    final = through_a_valve(ps.Fluid("water"), 10e5, 2e5, valve, T=423.15)
    assert final["valve.mass_flow"] == approx(14.19032 * 0.6 / 0.9, rel=2e-3)  # IEC 60534


def test_the_valves_on_a_gas_header_pass_gas_at_the_headers_own_density():
    feed, tee = ps.Feed("feed", real("nitrogen"), P="50 bar", T=300), ps.Splitter("tee")
    branches = [
        tee.outlets[i] >> ps.Valve(f"user{i}", Kv=10) >> ps.Product(f"out{i}") for i in range(2)
    ]
    final = ps.Flowsheet(feed >> ps.Valve("supply", Kv=2) >> tee, *branches).simulate(1).final
    assert final["tee.P"] == approx(4.95e5, rel=0.02)  # IEC 60534, by fluids
    assert final["out0.flow"] == approx(final["supply.flow"] / 2)


@pytest.mark.parametrize("between", ["nothing", "a mixer"])
@pytest.mark.parametrize("kind", ["liquid", "gas"])
def test_valves_in_series_both_shut_and_reopen(kind, between):
    fluid = ps.DiluteLiquid() if kind == "liquid" else real("nitrogen")
    first, second = ps.Valve("first", Kv=10), ps.Valve("second", Kv=10)
    line = ps.Feed("feed", fluid, P="2 bar") >> first
    if between == "a mixer":
        line = line >> ps.Mixer("joint")
    plant = ps.Flowsheet(line >> second >> ps.Product("out", P="1 bar"))
    events = [
        ps.Pulse(second.opening, to=0, at=2, lasting=4),
        ps.Pulse(first.opening, to=0, at=4, lasting=4),
    ]
    run = plant.simulate(times=[1, 3, 5, 7, 9], events=events)
    flow = run["out.volume_flow", "m3/h"]
    assert flow[0] > 0 and flow / flow[0] == approx([1, 0, 0, 0, 1], rel=1e-5, abs=LEAK)
    if kind == "liquid":
        assert flow[0] == approx(7.068, abs=1e-3)  # 10·√(0.5 bar · 999.1/1000)
    # The line between them follows whichever side is open, and stays within the two if neither is.
    drop = run["first.dP", "bar"]
    assert drop[[1, 3]] == approx([0, 1], abs=1e-4) and -1e-4 < drop[2] < 1 + 1e-4


def test_parallel_pumps_run_down_one_after_the_other_behind_their_check_valves():
    water, header = ps.DiluteLiquid(), ps.Mixer("header")
    pumps = [ps.Pump(f"pump{i}", shutoff_dP="4 bar", max_flow="40 m3/h") for i in range(2)]
    legs = [
        ps.Feed(f"feed{i}", water, P="1 bar") >> pump >> ps.CheckValve(f"check{i}", Kv=50) >> header
        for i, pump in enumerate(pumps)
    ]
    plant = ps.Flowsheet(*legs, header >> ps.Valve("valve", Kv=20) >> ps.Product("out", P="2 bar"))
    events = [ps.Ramp(pump.speed, to=0, at=at, lasting=10) for pump, at in zip(pumps, (10, 40))]
    run = plant.simulate(times=[5, 30, 60], events=events)
    # With n pumps, 4·(1 − (Q/40n)²) = 1 + ((Q/50n)² + (Q/20)²)·1000/999.1, in bar and m³/h.
    assert run["out.volume_flow", "m3/h"] == approx([30.489, 23.565, 0], abs=2e-3)
    assert run["check0.volume_flow", "m3/h"][1] == approx(0, abs=40 * LEAK)


def test_a_closed_liquid_loop_circulates():
    tank = ps.CSTR("tank", ps.DiluteLiquid(), volume=1)
    pump = ps.Pump("pump", shutoff_dP="2 bar", max_flow="10 m3/h")
    run = ps.Flowsheet(tank >> pump >> ps.Valve("valve", Kv=5) >> tank).simulate(60)
    # 2·(1 − (Q/10)²) = (Q/5)²·1000/999.1, in bar and m³/h.
    assert run.final["pump.volume_flow", "m3/h"] == approx(5.772, abs=1e-3)
    assert run.streams().loc["P [Pa]"].min() > 0 and worst_balance(run) < 1e-6


@pytest.mark.filterwarnings("ignore:.*liquid heat capacity")  # the tube holds no liquid
@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # as it is in the expected value
def test_a_tube_with_no_pressure_of_its_own_reacts_at_the_lines():
    fluid = ps.Fluid("butane", "isobutane")
    reaction = ps.Reaction("butane -> isobutane", k=0.1, phase="vapor")
    feed = ps.Feed("feed", fluid, flow=50, z=[1, 0], T=500, P="20 bar")
    tube = ps.TubularReactor(
        "tube", fluid, length=10, area=0.1, T=500, phase="vapor", reactions=[reaction]
    )
    final = ps.Flowsheet(feed >> tube >> ps.Product("out", P="20 bar")).simulate(100).final
    # 1 − exp(−kτ), with τ = PV/(RT·F) = 9.62 s.
    assert final["out.z[isobutane]"] == approx(0.618, abs=0.0005)
    assert list(final.streams().loc["P [Pa]"]) == approx([20e5, 20e5])


def test_a_full_tank_with_no_pressure_of_its_own_takes_the_lines():
    water = ps.DiluteLiquid()
    line = ps.Feed("feed", water, flow=10) >> ps.MixingTank("tank", water, volume=1)
    table = ps.Flowsheet(line >> ps.Product("out", P="100 bar")).simulate(1).streams()
    assert list(table.loc["P [Pa]"]) == approx([100e5, 100e5])


def tube_in_a_gas_loop():
    gas = ps.Fluid("nitrogen")
    drum = ps.FlashDrum("drum", gas, volume=10, initial={"P": "200 bar", "T": 300})
    tube = ps.TubularReactor("culprit", gas, length=1, area=0.01, P="150 bar", phase="vapor")
    return ps.Flowsheet(drum.vapor >> ps.Valve("valve", Kv=0.1) >> tube >> drum)


def column_below_its_distillate():
    fluid = ps.Fluid("propane", "butane")
    column = ps.Column("culprit", fluid, trays=4, P="15 bar", boilup=15, reflux_ratio=2)
    return ps.Flowsheet(
        ps.Feed("feed", fluid, flow=10, z=[0.5, 0.5], P="16 bar", vapor_fraction=0) >> column,
        column.distillate >> ps.Product("top", P="40 bar"),
        column.bottoms >> ps.Product("bottom", P="14 bar"),
    )


def full_tank_below_its_product():
    water = ps.DiluteLiquid()
    tank = ps.MixingTank("culprit", water, volume=1, P="2 bar")
    return ps.Flowsheet(ps.Feed("feed", water, flow=10) >> tank >> ps.Product("out", P="100 bar"))


@pytest.mark.parametrize(
    ("plant", "pressures"),
    [
        (tube_in_a_gas_loop, (150e5, 200e5)),
        (column_below_its_distillate, (15e5, 40e5)),
        (full_tank_below_its_product, (2e5, 100e5)),
    ],
)
def test_a_unit_that_delivers_above_its_own_pressure_says_that_a_machine_is_implied(
    plant, pressures
):
    with pytest.warns(ps.ProcsimWarning) as caught:
        plant().simulate(10)
    (message,) = (str(each.message) for each in caught if "is implied" in str(each.message))
    stated = [float(n.replace(",", "")) for n in re.findall(r"(\d[\d,.e+]*) Pa\b", message)]
    assert "culprit" in message
    assert all(approx(P, rel=0.01) in stated for P in pressures), message


def test_an_exchanger_turns_co_current_when_its_cold_side_reverses():
    water, exchanger = ps.DiluteLiquid(), ps.HeatExchanger("exchanger", UA=4184, cells=40)
    pipe = ps.Resistance("pipe", conductance=WATER / 1000 / 1e5)  # 1 kg/s for each bar
    drain = ps.Product("drain", P="1 bar")
    plant = ps.Flowsheet(
        ps.Feed("hot", water, flow="1 kg/s", T=360) >> exchanger.hot >> ps.Product("cooled"),
        ps.Feed("cold", water, P="2 bar", T=290) >> exchanger.cold >> pipe >> drain,
    )
    run = plant.simulate(times=[499, 1000], events=[ps.Step(drain.P, to="3 bar", at=500)])
    assert run["pipe.mass_flow"] == approx([1, -1], rel=1e-5)
    # ε-NTU at NTU = 1: ε = 1/2 in counter-current, and (1 − e⁻²)/2 in co-current.
    assert run["cooled.T"] == approx([325.0, 329.74], abs=0.1)
    assert run["exchanger.duty"][1] == approx(4184 * 70 * (1 - math.exp(-2)) / 2, rel=5e-3)
    assert worst_balance(run) < 1e-6


@pytest.mark.parametrize(
    "heat", [{"duty": 41840}, {"T": 300}, {"UA": 4184, "utility_T": 310}], ids=lambda h: min(h)
)
def test_a_heater_heats_a_reversed_stream(heat):
    feed = ps.Feed("feed", ps.DiluteLiquid(), P="1 bar", T=290)
    pipe = ps.Resistance("pipe", conductance=WATER / 1000 / 1e5)
    line = feed >> ps.Heater("heater", **heat) >> pipe >> ps.Product("out", P="2 bar")
    final = ps.Flowsheet(line).simulate(1).final
    # 1 kg/s comes back at 290 K, and 41.84 kW raises it by 10 K.
    assert final["heater.duty"] == approx(41840, rel=1e-4)
    assert list(final.streams().loc["T [K]"]) == approx([300, 290, 290], abs=1e-3)


def test_the_first_bubbles_never_raise_the_flow_through_a_valve():
    """The critical flux of a boiling liquid falls with its quality (Leung, 1986)."""
    feed = ps.Feed("feed", ps.Fluid("water"), P="1.5 bar", vapor_fraction=0.0)
    plant = ps.Flowsheet(feed >> ps.Valve("valve", Kv=1) >> ps.Product("out"))
    flows = [
        plant.simulate(1, parameters={feed.vapor_fraction: quality}).final["valve.flow"]
        for quality in (0.0, 1e-5, 1e-4, 1e-3, 1e-2)
    ]
    assert flows == sorted(flows, reverse=True)


def test_a_little_dissolved_gas_does_not_choke_a_valve():
    """At 1 atm its nitrogen swells the water by 3 %, so it flows nearly as Kv's definition says."""
    start = {"T": 300, "P": "3 bar", "level": 0.5, "x": {"water": 1}}
    drum = ps.FlashDrum("drum", ps.Fluid("water", "nitrogen"), volume=1, initial=start)
    run = ps.Flowsheet(drum.liquid >> ps.Valve("valve", Kv=1) >> ps.Product("out")).simulate(1)
    unchoked = (999.1 * 996.5 * run["valve.dP"][0] / 1e5) ** 0.5 / 3600
    assert run["valve.mass_flow"][0] == pytest.approx(unchoked, rel=0.03)


def test_a_trickle_leaves_a_mixer_as_it_came():
    fluid = ps.DiluteLiquid("A")
    feeds = [ps.Feed(name, fluid, flow=1, c=[c]) for name, c in (("a", 10), ("b", 0))]
    plant = ps.Flowsheet(feeds >> ps.Mixer("mixer") >> ps.Product("out"))
    run = plant.simulate(1, parameters={"a.flow": 1e-4, "b.flow": 0})
    assert run.final["out.c[A]"] == approx(10, rel=1e-9)


def test_a_line_starts_with_flow_back_through_a_bypass_into_a_pumps_tee():
    fluid = ps.Fluid("nitrogen", "hexane")
    start = {"T": 318, "P": 1.01325e5, "level": 0.5, "x": {"hexane": 1}}
    low = ps.FlashDrum("low", fluid, volume=2, initial=start)
    high = ps.FlashDrum("high", fluid, volume=2, entry="bottom", initial=start | {"P": 1.5e5})
    tee, fork, joint = ps.Splitter("tee"), ps.Splitter("fork"), ps.Mixer("joint")
    plant = ps.Flowsheet(
        low.liquid >> tee,
        tee.outlets[0]
        >> ps.Pump("pump", shutoff_dP=3e5, max_flow=2e-3)
        >> ps.Product("out", P=3e5),
        tee.outlets[1] >> fork,
        fork.outlets[0] >> ps.Valve("valve", Kv=10) >> joint >> high,
        fork.outlets[1] >> ps.Valve("bypass", Kv=3) >> joint,
    )
    run = plant.simulate(1)
    assert run.final["valve.flow"] == approx(run.final["bypass.flow"] * 10 / 3)
    assert run.final["valve.flow"] < 0
    assert worst_balance(run) < 1e-6
