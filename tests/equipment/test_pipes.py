"""Pipes, against `fluids`, analytic answers and CoolProp."""

import math

import fluids
import numpy as np
import pytest
from pytest import approx
from scipy.stats import gamma

import procsim as ps

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*taken for an ideal gas")

G, R = 9.80665, 8.314462618
DENSITY, VISCOSITY = 998.3, 1.002e-3
WATER = ps.DiluteLiquid("dye", density=DENSITY, viscosity=VISCOSITY)
METHANE, M = ps.Fluid("methane"), 0.01604246
BORE = {"length": 100, "diameter": 0.05}
AREA = math.pi / 4 * 0.05**2
both_ways = pytest.mark.parametrize("cells", [0, 3])


def line(first, *units):
    for unit in units:
        first = first >> unit
    return ps.Flowsheet(first)


def drop_of(pipe):
    """The drop at a Reynolds number, as a function."""
    feed = ps.Feed("feed", WATER, flow="1 kg/s")
    plant = line(feed, pipe, ps.Product("out", P="1000 Pa"))

    def drop(reynolds, **changes):
        given = {getattr(pipe, name): value for name, value in changes.items()}
        given[feed.flow] = reynolds * VISCOSITY * AREA / 0.05
        end = plant.simulate(1, parameters=given).final
        assert end["pipe.reynolds"] == approx(reynolds)
        return end["pipe.dP"]

    return drop


def heads(reynolds):
    return (reynolds * VISCOSITY / 0.05) ** 2 / (2 * DENSITY)


@both_ways
def test_water_in_a_steel_pipe(cells):
    """fluids 1.3.1, with Colebrook's equation solved exactly."""
    feed = ps.Feed("feed", WATER, flow="3 kg/s")
    end = line(feed, ps.Pipe("pipe", **BORE, cells=cells), ps.Product("out")).simulate(1).final
    assert end["pipe.dP"] == approx(52574.3, rel=2e-6)
    assert end["pipe.reynolds"] == approx(76242, rel=1e-5)
    assert end["pipe.velocity"] == approx(3 / DENSITY / AREA)


@pytest.mark.parametrize("K", [0, 3, 50, 2000])
def test_friction_and_fittings_from_laminar_to_rough(K):
    drop = drop_of(ps.Pipe("pipe", **BORE, K=K))
    for reynolds in (10, 1999):  # Hagen and Poiseuille
        assert drop(reynolds) == approx((64 / reynolds * 2000 + K) * heads(reynolds), rel=1e-5)
    for reynolds in (4000, 1e4, 1e5, 2e5 if K > 50 else 1e6):
        for relative in (0, 1e-4, 0.04):
            losses = fluids.Colebrook(reynolds, relative) * 2000 + K
            found = drop(reynolds, roughness=0.05 * relative)
            assert found == approx(losses * heads(reynolds), rel=1e-5)


def test_the_transition_is_continuous_and_rising():
    drop = drop_of(ps.Pipe("pipe", **BORE, K=5))
    reynolds = np.geomspace(1900, 4200, 40)
    slopes = np.diff(np.log([drop(each) for each in reynolds])) / np.diff(np.log(reynolds))
    assert 1 < slopes.min() < slopes.max() < 2.5


@both_ways
@pytest.mark.parametrize("rise", [12, -12])
def test_a_liquid_goes_through_rest_into_reverse(cells, rise):
    static = 5e5 - DENSITY * G * rise
    out = ps.Product("out", P=static - 52574.3)
    plant = line(
        ps.Feed("feed", WATER, P=5e5), ps.Pipe("pipe", **BORE, rise=rise, cells=cells), out
    )
    ramp = ps.Ramp(out.P, to=static + 52574.3, at=0, lasting=2)
    run = plant.simulate(times=[0, 1, 2], events=[ramp])
    assert run["pipe.mass_flow"] == approx([3, 0, -3], abs=1e-5)
    assert run.balance()["error"].max() < 1e-6


@both_ways
def test_a_gas_at_rest_follows_the_adiabatic_lapse_rate(cells):
    """dT/dz = −M·g/cp, and P goes as T to the power cp/R, which is 5/2 for argon."""
    feed = ps.Feed("feed", ps.Fluid("argon"), P=2e5, T=300)
    well = ps.Pipe("well", length=500, diameter=0.1, rise=500, cells=cells)
    end = line(feed, well, ps.Valve("valve", Kv=1e-3), ps.Product("out")).simulate(1).final
    T = 300 - 0.039948 * G * 500 / (2.5 * R)
    assert end["well.outlet.T"] == approx(T, abs=1e-3)
    assert end["well.dP"] == approx(2e5 * (1 - (T / 300) ** 2.5), rel=1e-3)


@both_ways
def test_a_liquid_that_cannot_be_lifted_stands_in_its_riser(cells):
    fluid = ps.Fluid("nitrogen", "water")
    feed = ps.Feed("feed", fluid, P=2.5e5, T=300, z=[0, 1])
    drum = ps.FlashDrum("drum", fluid, volume=50, initial={"P": 1e5, "T": 300, "level": 0.5})
    plant = line(feed, ps.Pipe("riser", length=10, diameter=0.05, rise=10, cells=cells), drum)
    run = plant.simulate(
        times=[0, 50, 150], events=[ps.Pulse(feed.P, to=1.9e5, at=10, lasting=100)]
    )
    flow = run["riser.mass_flow"]
    assert flow[1] == approx(0, abs=1e-4)
    assert flow[2] == approx(flow[0], rel=0.02)


@both_ways
@pytest.mark.parametrize("forward", [True, False])
def test_a_gas_expands_and_accelerates(cells, forward):
    """The isothermal formula of `fluids`: at constant enthalpy an ideal gas is isothermal."""
    feed = ps.Feed("feed", METHANE, P=2e6 if forward else 8e5, T=288.15)
    pipe = ps.Pipe("pipe", length=200, diameter=0.1, cells=cells)
    end = line(feed, pipe, ps.Product("out", P=8e5 if forward else 2e6)).simulate(500).final
    friction = fluids.Colebrook(end["pipe.reynolds"], 4.5e-4)
    flow = fluids.isothermal_gas(2e6 * M / (R * end["pipe.inlet.T"]), friction, 2e6, 8e5, 200, 0.1)
    assert end["pipe.mass_flow"] == approx(flow if forward else -flow, rel=1e-4)


def test_a_gas_pipeline():
    """fluids 1.3.1. Without acceleration it would be 214,768 Pa, and incompressible 203,237 Pa."""
    gas = ps.Fluid(ps.Component("methane", vapor_viscosity=1.105e-5))
    feed = ps.Feed("feed", gas, flow="1 kg/s", T=288.15)
    plant = line(feed, ps.Pipe("pipe", length=2000, diameter=0.1), ps.Product("out", P=1785077.9))
    assert plant.simulate(1).final["pipe.dP"] == approx(214922.1, rel=5e-5)


@both_ways
@pytest.mark.parametrize("length", [2, 50])
def test_a_gas_chokes_with_a_warning(cells, length):
    feed = ps.Feed("feed", METHANE, P=2e6, T=288.15)
    pipe = ps.Pipe("pipe", length=length, diameter=0.1, cells=cells)
    with pytest.warns(ps.ProcsimWarning, match="pipe nears choking"):
        end = line(feed, pipe, ps.Product("out")).simulate(1).final
    friction = fluids.Colebrook(end["pipe.reynolds"], 4.5e-4)
    exit_P = fluids.P_isothermal_critical_flow(2e6, friction, 0.1, length)
    flow = math.pi / 4 * 0.1**2 * exit_P * math.sqrt(M / (R * 288.15))
    assert (end["pipe.mass_flow"], end["pipe.mach"]) == approx((flow, 1), rel=1e-4)


def test_a_flashing_liquid_asks_for_cells_and_they_give_its_flow():
    """The homogeneous momentum balance, integrated along CoolProp 8.1.0's isenthalp."""
    feed = ps.Feed("feed", ps.Fluid("steam"), P=1e6, vapor_fraction=0)

    def flow(cells):
        plant = line(feed, ps.Pipe("pipe", length=50, diameter=0.05, cells=cells), out)
        return plant.simulate(1).final["pipe.mass_flow"]

    out = ps.Product("out", P=6e5)
    with pytest.warns(ps.ProcsimWarning, match="flashes on the way.*cells="):
        assert flow(0) == approx(5.483, rel=0.05)
    assert flow(10) == approx(5.483, rel=0.01)


def test_a_dense_gas_keeps_its_own_density():
    """The same integral for carbon dioxide. Peng and Robinson's density is a little low."""
    feed = ps.Feed("feed", ps.Fluid("CO2", model="pr"), P=150e5, T=315)
    plant = line(feed, ps.Pipe("pipe", length=5000, diameter=0.05), ps.Product("out", P=90e5))
    assert plant.simulate(1).final["pipe.mass_flow"] == approx(4.190, rel=0.03)


@pytest.mark.parametrize("forward", [True, False])
def test_cells_delay_a_dye_as_tanks_in_series_do(forward):
    dyed = ps.MixingTank("dyed", WATER, area=1e6, P=2e5, initial={"c": [1], "level": 1})
    clear = ps.MixingTank("clear", WATER, area=1e6, P=2e5 - 52574.3, initial={"c": [0], "level": 1})
    pipe = ps.Pipe("pipe", **BORE, cells=20, initial={"c": [0]})
    plant = line(dyed, pipe, clear) if forward else line(clear, pipe, dyed)
    residence = 100 * AREA * DENSITY / 3
    run = plant.simulate(times=residence * np.linspace(0, 2, 9))
    port = "pipe.outlet" if forward else "pipe.inlet"
    leaving = run[f"{port}.z[dye]"] / run[f"{port}.v"]
    assert leaving == approx(gamma.cdf(run.t, 20, scale=residence / 20), abs=2e-5)
    assert run.balance()["error"].max() < 1e-6


@pytest.mark.parametrize(("names", "P"), [(("nitrogen", "CO"), 5e5), (("hexane", "heptane"), 2e5)])
def test_cells_delay_a_real_gas_or_liquid_by_what_they_hold(names, P):
    feed = ps.Feed("feed", ps.Fluid(*names), flow=1, z=[1, 0], T=300)
    pipe = ps.Pipe("pipe", **BORE, cells=8)
    plant = line(feed, pipe, ps.Product("out", P=P))
    residence = plant.simulate(1).final["pipe.amount"]
    density = P / (R * 300) if names[0] == "nitrogen" else 7581  # hexane's, from CoolProp 8.1.0
    assert residence == approx(100 * AREA * density, rel=2e-3)
    step = ps.Step(feed.z, to=[0.999, 0.001], at=0)
    run = plant.simulate(times=residence * np.linspace(0, 2, 9), events=[step])
    expected = gamma.cdf(run.t, 8, scale=residence / 8)
    assert 1000 * run[f"out.z[{feed.fluid.names[1]}]"] == approx(expected, abs=2e-3)


def test_a_line_packs_between_given_flows():
    """With no heat lost, an ideal gas's pressure rises by γ·R·T·(inflow)/V, and γ is 5/3."""
    feed = ps.Feed("feed", ps.Fluid("argon"), flow=2, T=300)
    pipe = ps.Pipe("pipe", length=1000, diameter=0.3, cells=4, initial={"P": 5e5})
    plant = line(feed, pipe, ps.Compressor("offtake", flow=0), ps.Product("out", P=2e6))
    run = plant.simulate(times=[0, 1000])
    volume = 1000 * math.pi / 4 * 0.3**2
    assert run["pipe.amount"] == approx(5e5 * volume / (R * 300) + 2 * run.t)
    assert run["pipe.P"] == approx(5e5 + 5 / 3 * R * 300 * 2 * run.t / volume, rel=1e-5)
    assert run.balance()["error"].max() < 1e-6
    assert list(pipe.profile(run).index) == approx([125, 375, 625, 875])


@pytest.mark.parametrize("fluid", [ps.Fluid("water"), ps.Fluid("methane", model="pr")], ids=repr)
def test_cells_start_steady_between_valves_and_keep_their_pressure_when_shut_in(fluid):
    first, last, out = ps.Valve("first", Kv=20), ps.Valve("last", Kv=20), ps.Product("out", P=7e5)
    pipe = ps.Pipe("pipe", **BORE, rise=10, cells=3)
    events = [
        ps.Ramp(out.P, to=12e5, at=10, lasting=20),
        ps.Pulse(first.opening, to=0, at=70, lasting=60),
        ps.Pulse(last.opening, to=0, at=80, lasting=50),
        ps.Step(out.P, to=7e5, at=90),
    ]
    plant = line(ps.Feed("feed", fluid, P=10e5, T=300), first, pipe, last, out)
    run = plant.simulate(times=[0, 9, 65, 85, 125, 400], events=events)
    flow = run["out.flow"]
    assert flow[[1, 5]] == approx(flow[0], rel=1e-4)
    assert flow[2] < -0.5 * flow[0]
    assert run["pipe.P"][4] == approx(run["pipe.P"][3], rel=1e-3)
    assert run["pipe.P"][4] > 11.9e5
    assert run.balance()["error"].max() < 1e-6


@both_ways
def test_a_tank_drains_to_empty_through_a_capillary(cells):
    """Hagen and Poiseuille: the head above the outlet decays exponentially."""
    oil = ps.DiluteLiquid(viscosity=0.5)
    tank = ps.MixingTank("tank", oil, area=0.1, initial={"level": 2})
    pipe = ps.Pipe("pipe", length=5, diameter=0.02, rise=-1, cells=cells)
    tau = 128 * 0.5 * 5 * 0.1 / (math.pi * 0.02**4 * 1000 * G)
    run = line(tank, pipe, ps.Product("out")).simulate(times=[0, tau, 2 * tau])
    assert run["tank.level"] == approx([2, 3 / math.e - 1, 0], abs=1e-5)


def test_a_siphon_that_is_too_high_is_named():
    up, down = (ps.Pipe(name, **BORE, rise=rise) for name, rise in (("up", 20), ("down", -21)))
    feed = ps.Feed("feed", WATER, P=5e5)
    plant = line(feed, up, down, ps.Product("out", P=1e5))
    with pytest.raises(ps.ProcsimError, match="up cannot lift its liquid"):
        plant.simulate(1, parameters={feed.P: 1e5})
    with pytest.warns(ps.ProcsimWarning, match="has an end at -.*column break"):
        plant.simulate(1, events=[ps.Ramp(feed.P, to=1e5, at=0, lasting=1)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rise": -101}, r"pipe\.rise is -101 m.*length"),
        ({"roughness": 0.045}, r'pipe\.roughness.*"0.045 mm"'),
        ({"cells": 201}, r"pipe\.cells.*limit is 200"),
        ({"cells": 2.5}, r"pipe\.cells.*whole number"),
        ({"initial": {"T": 300}}, "pipe holds nothing.*cells="),
        ({"cells": 2, "initial": {"P": 2e5}}, "pipe.*cannot be compressed"),
    ],
)
def test_bad_input_names_the_field(arguments, message):
    with pytest.raises(ps.ModelError, match=message):
        line(
            ps.Feed("feed", WATER, flow=1), ps.Pipe("pipe", **BORE, **arguments), ps.Product("out")
        )


def test_a_line_between_given_flows_needs_its_pressure():
    feed, pipe = ps.Feed("feed", METHANE, flow=1), ps.Pipe("pipe", **BORE, cells=2)
    with pytest.raises(ps.ModelError, match=r'pipe lies between given flows.*initial={"P"'):
        line(feed, pipe, ps.Compressor("offtake", flow=1), ps.Product("out"))


def test_a_wall_rougher_than_moodys_chart_warns():
    with pytest.warns(ps.ProcsimWarning, match=r"pipe\.roughness is 0.09"):
        drop_of(ps.Pipe("pipe", **BORE, roughness="4.5 mm"))(1e4)


@pytest.mark.parametrize("nozzle", ["vapor", "liquid"])
def test_cells_of_froth_settle_behind_a_drum_that_is_full_or_empty(nozzle):
    fluid = ps.Fluid("pentane", "hexane")
    feed = ps.Feed("feed", fluid, flow=2, z=[0.5, 0.5], P=4e5, vapor_fraction=0.1)
    drum = ps.FlashDrum("drum", fluid, volume=0.05, initial={"P": 2e5})
    pipe = ps.Pipe("pipe", length=5, diameter=0.025, cells=2)
    way_out = getattr(drum, nozzle) >> pipe >> ps.Valve("valve", Kv=3) >> ps.Product("out")
    run = ps.Flowsheet(feed >> drum, way_out).simulate(600)
    assert run["pipe.flow"][-20:] == approx(2, rel=1e-3)
    assert run.stats["steps"] < 3000
