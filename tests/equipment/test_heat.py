"""Exchangers against ε-NTU, their pressure drops, and a heater given a vapour fraction."""

import math

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from plants import worst_balance

WATER = ps.DiluteLiquid(heat_capacity=4184)


def exchanger_plant(hot=None, **options):
    exchanger = ps.HeatExchanger("x", **{"UA": 4184} | options)
    return ps.Flowsheet(
        (hot or ps.Feed("hot", WATER, flow="1 kg/s", T=360)) >> exchanger.hot >> ps.Product("a"),
        ps.Feed("cold", WATER, flow="1 kg/s", T=290) >> exchanger.cold >> ps.Product("b"),
    )


def effectiveness(arrangement, NTU, ratio):
    if arrangement == "co-current":
        return (1 - math.exp(-NTU * (1 + ratio))) / (1 + ratio)
    decay = math.exp(-NTU * (1 - ratio))
    return NTU / (1 + NTU) if ratio == 1 else (1 - decay) / (1 - ratio * decay)


@pytest.mark.parametrize("arrangement", ["counter-current", "co-current"])
def test_the_default_exchanger_meets_its_effectiveness_at_any_size(arrangement):
    plant = exchanger_plant(arrangement=arrangement)
    for ratio in (1, 0.9, 0.5, 0.01):
        for NTU in (0.3, 3, 10, 20, 1000):
            state = plant.steady_state(parameters={"x.UA": 4184 * NTU, "cold.flow": 1 / ratio})
            approach = 70 * (1 - effectiveness(arrangement, NTU, ratio))
            assert state["x.hot_T"] - 290 == approx(approach, abs=0.005)


@pytest.mark.parametrize("cells", [1, 2, 10])
def test_no_stream_leaves_beyond_the_temperatures_that_it_has_met(cells):
    events = [ps.Pulse("hot.T", to=290, at=100, lasting=200), ps.Step("cold.flow", to=0, at=500)]
    run = exchanger_plant(UA=1e5, heat_capacity=2e5, cells=cells).simulate(800, events=events)
    both = np.concatenate([run["x.hot_T"], run["x.cold_T"]])
    assert both.min() > 289.99 and both.max() < 360.01 and worst_balance(run) < 1e-6


def test_a_side_that_desuperheats_condenses_and_subcools():
    """Each of the three zones has its own logarithmic mean, and together they take the UA."""
    water = ps.Fluid("water", model="iapws")
    # IAPWS-IF97 at 1 atm, in K and kJ/kg: the feed, dew and bubble points, and the outlet.
    T, h = np.array([423.15, 373.124, 373.124, 323.15]), np.array([2776.5, 2675.5, 419.0, 209.4])
    gaps = T - (290 + 0.05 * (h - h[-1]) / 4.184)
    UA = -50 * sum(np.diff(h) * np.diff(np.log(gaps)) / np.diff(gaps))
    steam = ps.Feed("hot", water, flow="0.05 kg/s", T=T[0], P="1 atm")
    state = exchanger_plant(steam, UA=UA).steady_state()
    assert state["x.duty"] == approx(50 * (h[0] - h[-1]), rel=0.01)


def test_a_sides_drop_goes_as_the_square_of_its_flow():
    events = [ps.Step("hot.flow", to="2 kg/s", at=5), ps.Step("cold.flow", to=0, at=5)]
    run = exchanger_plant(hot_dP="0.3 bar", cold_dP="0.5 bar").simulate(10, events=events)
    assert run["x.hot_in.P"][[0, -1]] - 101325 == approx([3e4, 12e4])
    assert run["x.cold_in.P"][[0, -1]] - 101325 == approx([5e4, 0], abs=0.1)


def test_a_rated_side_sets_its_own_flow_either_way():
    source = ps.Feed("hot", WATER, P=101325 + 4e4, T=360)
    plant = exchanger_plant(source, hot_dP=1e4, hot_rated_flow="0.5 kg/s")
    run = plant.simulate(times=[0, 300, 400], events=[ps.Step(source.P, to=91325, at=301)])
    assert run["a.mass_flow"] == approx([1, 1, -0.5]) and worst_balance(run) < 1e-6
    assert run["x.hot_T"][1] == approx(325)


@pytest.mark.parametrize("source", [{"flow": 0}, {"P": "2 bar"}])
def test_a_drop_that_no_starting_flow_defines_asks_for_a_rated_flow(source):
    with pytest.raises(ps.ProcsimError, match=r"x\.hot_dP .* hot_rated_flow="):
        exchanger_plant(ps.Feed("hot", WATER, T=360, **source), hot_dP=1e4).simulate(1)


def test_a_heater_boils_a_given_share():
    """IAPWS-IF97 at 10 bar: 453.04 K, with 762.7 and 2,777.1 kJ/kg; and 113.5 kJ/kg at 300 K."""
    feed = ps.Feed("feed", ps.Fluid("steam"), flow="1 kg/s", T=300, P="10 bar")
    heater = ps.Heater("heater", vapor_fraction=0)
    plant = ps.Flowsheet(feed >> heater >> ps.Product("out", P="10 bar"))
    ramp = ps.Ramp(heater.vapor_fraction, to=1, at=0, lasting=2)
    run = plant.simulate(times=[0, 1, 2], events=[ramp])
    assert run[heater.T] == approx(453.04, abs=0.01)
    assert run[heater.duty] / 1e3 == approx([649.2, 1656.4, 2663.6], abs=0.3)


def test_a_heater_brings_a_mixture_to_its_dew_point_in_either_direction():
    """Equimolar benzene and toluene at 1 atm, by Raoult's law and thermo's flash: 371.9 K."""
    fluid = ps.Fluid("benzene", "toluene")
    feed = ps.Feed("feed", fluid, P="1 atm", z=[0.5, 0.5])
    heater, out = ps.Heater("heater", vapor_fraction=1), ps.Product("out", P="0.9 atm")
    plant = ps.Flowsheet(feed >> heater >> ps.Valve("valve", Kv=1) >> out)
    run = plant.simulate(times=[1, 3], events=[ps.Step(out.P, to="1.1 atm", at=2)])
    assert run[heater.T] == approx(371.9, abs=0.1) and run[heater.flow][1] < 0


def test_a_vapour_fraction_that_cannot_be_met_is_refused():
    with pytest.raises(ps.ModelError, match="give T= or vapor_fraction=, not both"):
        ps.Heater("heater", T=300, vapor_fraction=0.5)
    with pytest.raises(ps.ModelError, match=r"heater: a DiluteLiquid .* does not boil"):
        ps.Heater("heater", WATER, vapor_fraction=0.5)
    feed = ps.Feed("feed", ps.Fluid("propane", model="pr"), flow=1, T=300, P="60 bar")
    line = feed >> ps.Heater("heater", vapor_fraction=0.5) >> ps.Product("out", P="60 bar")
    with pytest.raises(ps.ProcsimError, match=r"(?s)heater.*critical"):
        ps.Flowsheet(line).simulate(1)
