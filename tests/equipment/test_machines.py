"""Pumps and compressors in their lines, and the demands that a line cannot meet."""

import pytest
from pytest import approx

import procsim as ps
from oracle import compressed, cubic_flash, let_down
from plants import worst_balance

NITROGEN = ps.Fluid("nitrogen", model="pr")


def refusal(plant):
    """The error of a run, which check() must foresee."""
    with pytest.raises(ps.ProcsimError) as caught:
        plant.simulate(1)
    assert not plant.check().ok
    assert "dependent" not in str(caught.value) + plant.check()
    return str(caught.value)


def test_a_throttled_compressor_works_from_its_own_suction():
    feed = ps.Feed("feed", NITROGEN, P="10 bar", T=300)
    line = feed >> ps.Valve("throttle", Kv=20) >> ps.Compressor("compressor", ratio=4)
    final = ps.Flowsheet(line >> ps.Product("out", P="20 bar")).simulate(1).final
    assert final["compressor.power"] == approx(204.5e3, rel=0.01)  # CoolProp
    assert final["compressor.T"] == approx(491.9, abs=1.5)  # CoolProp
    work, discharge = compressed("nitrogen", let_down("nitrogen", 10e5, 5e5, T=300)[1], 20e5)
    assert final["compressor.power"] == approx(final["out.flow"] * work, rel=1e-3)
    assert final["out.T"] == approx(discharge.T, abs=0.1)


def test_a_compressor_whose_suction_is_not_its_feeds_pressure_warns_and_does_the_true_work():
    feed = ps.Feed("feed", NITROGEN, flow="1 kg/s", P="10 bar")
    plant = ps.Flowsheet(feed >> ps.Compressor("compressor", ratio=3) >> ps.Product("out"))
    with pytest.warns(ps.ProcsimWarning, match="suction"):
        final = plant.simulate(1).final
    assert final.streams().loc["P [Pa]", "feed → compressor"] == approx(101325 / 3)
    suction = let_down("nitrogen", 10e5, 101325 / 3, T=298.15)[1]
    work = compressed("nitrogen", suction, 101325)[0]  # thermo: 151 kW
    assert final["compressor.power"] == approx(final["out.flow"] * work, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "T", "P1", "P2"),
    [
        ("methane", 300, 100e5, 300e5),
        ("carbon dioxide", 320, 80e5, 200e5),
        ("propane", 300, 8e5, 22e5),
        ("ethylene", 313.15, 90e5, 250e5),  # dense, and no liquid: a warning would fail this
    ],
)
@pytest.mark.parametrize("efficiency", [0.75, 1])
def test_a_compressor_follows_the_isentrope_of_a_real_gas(name, T, P1, P2, efficiency):
    feed = ps.Feed("feed", ps.Fluid(name, model="pr"), P=P1, T=T)
    compressor = ps.Compressor("compressor", flow="1 mol/s", efficiency=efficiency)
    final = ps.Flowsheet(feed >> compressor >> ps.Product("out", P=P2)).simulate(1).final
    work, discharge = compressed(name, cubic_flash((name,)).flash(T=T, P=P1), P2, efficiency)
    assert final["compressor.power"] == approx(work, rel=1e-3)
    assert final["compressor.T"] == approx(discharge.T, abs=0.1)


@pytest.mark.filterwarnings("ignore::procsim.ProcsimWarning")
def test_gas_does_not_run_backwards_through_a_compressor_that_cannot_reach_its_discharge():
    feed, out = ps.Feed("feed", NITROGEN, P="2 bar", T=300), ps.Product("out", P="10 bar")
    line = feed >> ps.Compressor("compressor", ratio=2) >> ps.Valve("valve", Kv=100) >> out
    run = ps.Flowsheet(line).simulate(times=[1, 3], events=[ps.Step(out.P, to="3 bar", at=2)])
    stalled, delivering = run["out.flow"]
    assert delivering > 10 and stalled == approx(0, abs=1e-7 * delivering)
    assert run["compressor.power"][0] == approx(0, abs=1)


def test_a_valve_that_cannot_pass_what_a_compressor_draws_says_where_it_chokes():
    feed = ps.Feed("feed", ps.Fluid("methane", model="pr"), P="10 bar", T=300)
    line = feed >> ps.Valve("throttle", Kv=10) >> ps.Compressor("compressor", flow="0.5 kg/s")
    message = refusal(ps.Flowsheet(line >> ps.Product("out", P="20 bar")))
    assert "throttle chokes at 0.39" in message and "kg/s" in message  # IEC 60534, by fluids


def test_a_pump_on_hot_water_cavitates_behind_a_strainer():
    water = ps.Fluid("water")
    tank = ps.MixingTank("tank", water, area=100, initial={"level": 2, "T": "90 degC"})
    pump = ps.Pump("pump", shutoff_dP="6 bar", max_flow="150 m3/h")
    line = tank >> ps.Valve("strainer", Kv=40) >> pump >> ps.Valve("valve", Kv=100)
    run = ps.Flowsheet(line >> ps.Product("out")).simulate(20)
    # Water boils at 0.702 bar here (IAPWS), which leaves the strainer 0.50 bar of the tank's 1.20:
    # 40·√(0.50/0.965) = 28.8 m³/h, or 26.9 if it chokes with FL = 0.9.
    assert 0.67e5 < run.streams().loc["P [Pa]", "strainer → pump"] < 0.8e5
    assert 24 < run.final["pump.mass_flow", "kg/h"] / 965.3 < 29
    assert "pump cavitates" in list(run.events["what"])
    assert worst_balance(run) < 1e-6


@pytest.mark.parametrize("fluid", [ps.DiluteLiquid(), ps.Fluid("water")], ids=["dilute", "real"])
def test_a_pump_that_would_draw_below_a_vacuum_has_no_suction(fluid):
    feed = ps.Feed("feed", fluid, flow="1 kg/s", P="2 bar")
    plant = ps.Flowsheet(feed >> ps.Pump("booster", dP="10 bar") >> ps.Product("out"))
    assert "booster has no suction" in refusal(plant)  # 1 atm − 10 bar is −8.99 bar


@pytest.mark.parametrize(
    "law", [{"shutoff_dP": "4 bar", "max_flow": "40 m3/h"}, {"dP": "4 bar"}], ids=["curve", "dP"]
)
def test_a_pump_against_a_shut_valve_says_that_it_is_dead_headed(law):
    feed, valve = ps.Feed("feed", ps.Fluid("water"), P="1 bar"), ps.Valve("valve", Kv=10)
    plant = ps.Flowsheet(feed >> ps.Pump("booster", **law) >> valve >> ps.Product("out"))
    assert plant.simulate(60).events.empty
    with pytest.warns(ps.ProcsimWarning, match="booster.*dead-headed"):
        run = plant.simulate(600, events=[ps.Step(valve.opening, to=0, at=10)])
    (time,) = run.events.query("what == 'booster is dead-headed'")["time"]
    assert time >= 10
    assert run.final["valve.dP"] == approx(5e5 - 101325, rel=1e-4)  # its whole shut-off rise


@pytest.mark.parametrize(
    ("kind", "fluid"), [(ps.Pump, ps.Fluid("water")), (ps.Compressor, NITROGEN)]
)
def test_a_machine_that_lets_its_flow_down_warns(kind, fluid):
    line = ps.Feed("feed", fluid, P="5 bar", T=300) >> kind("machine", flow=1)
    plant = ps.Flowsheet(line >> ps.Product("out", P="4.8 bar"))
    plant.simulate(1)
    with pytest.warns(ps.ProcsimWarning, match="draws at 500000 Pa and delivers at 200000 .*valve"):
        plant.simulate(1, parameters={"out.P": 2e5})
