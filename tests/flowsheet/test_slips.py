"""Slips that would give a plausible wrong number get a warning, and their right forms get none."""

import numpy as np
import pandas as pd
import pytest

import procsim as ps

WATER = ps.DiluteLiquid("A")


def test_a_bare_limit_that_the_run_never_nears_is_questioned():
    feed, valve = ps.Feed("feed", WATER, flow="6 m3/h", T="30 degC"), ps.Valve("valve", Kv=5)
    plant = ps.Flowsheet(feed >> valve >> ps.Product("out"))
    slips = {"35 degC": feed.T > 35, "-5 degC": feed.T < -5, "2 bar": valve.inlet.P > 2}
    slips["5 m3/h"] = (valve.volume_flow > 5) & (feed.T > 300)
    for meant, condition in slips.items():
        with pytest.warns(ps.ProcsimWarning, match=f'Write "{meant}"'):
            plant.simulate(1, events=[ps.When(condition)])
    sound = [feed.T < 180, feed.T > 400, feed.T < "35 K", valve.volume_flow < 0, valve.flow < 1e-6]
    plant.simulate(1, events=[ps.When(condition) for condition in sound])


@pytest.mark.parametrize("ratio", ["5 %", 0.05])
def test_a_ratio_of_flows_on_two_bases_is_questioned(ratio):
    def dosed(measure):
        main, dose = ps.Feed("main", WATER, flow="9 m3/h"), ps.Feed("dose", WATER, flow="1 m3/h")
        station = ps.Ratio("R", measure=measure, drive=dose.flow, ratio=ratio)
        plant = ps.Flowsheet(main >> ps.Product("a"), dose >> ps.Product("b"), station)
        return plant.simulate(1).final["dose.flow", "m3/h"]

    assert dosed("main.volume_flow") == pytest.approx(0.45)
    with pytest.warns(ps.ProcsimWarning, match=r"R.ratio .* main.mass_flow in kg/s"):
        dosed("main.mass_flow")


def test_a_speed_in_per_cent_is_questioned():
    with pytest.warns(ps.ProcsimWarning, match="pump.speed is 80.*80 times"):
        ps.Pump("pump", flow="10 m3/h", speed=80)


@pytest.mark.parametrize(
    ("names", "given", "P"),
    [
        (["propane", "butane"], {"flow": "100 Nm3/h", "T": "20 degC", "z": [0.5, 0.5]}, "2 bar"),
        (["steam"], {"flow": "2 t/h", "T": "200 degC"}, "5 bar"),
        (["steam"], {"flow": "2 t/h", "vapor_fraction": 1}, "11 bar"),
    ],
)
def test_a_gas_feed_with_no_pressure_is_questioned(names, given, P):
    plant = ps.Flowsheet(ps.Feed("feed", ps.Fluid(*names), **given) >> ps.Product("out", P=P))
    with pytest.warns(ps.ProcsimWarning, match="feed has no P="):
        plant.simulate(1)


def test_a_fit_questions_a_measurement_that_no_estimate_moves():
    feed = ps.Feed("feed", WATER, flow="1 kg/s", T=350)
    tank = ps.CSTR("tank", WATER, volume=0.1, UA=1000, coolant_T=300, initial={"T": 340})
    plant, t = ps.Flowsheet(feed >> tank >> ps.Product("out")), np.arange(0.0, 300, 50)
    data = pd.DataFrame({"t [s]": t, "FI [kg/s]": 2.0, "TI [K]": 340.0})
    with pytest.warns(ps.ProcsimWarning, match="No estimate moves feed.mass_flow"):
        ps.fit(plant, data, parameters=[tank.UA], columns={"FI": feed.mass_flow, "TI": tank.T})
    fit = ps.fit(plant, data, parameters=[tank.UA], columns={"FI": feed.flow, "TI": tank.T})
    assert fit.values["tank.UA"] == pytest.approx(2 * 4184 * 10 / 40, rel=1e-4)  # the heat balance
