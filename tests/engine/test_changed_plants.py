"""Runs that start from the state of a plant that has since been changed. Figures are by hand."""

import pytest
from pytest import approx

import procsim as ps

WATER = ps.DiluteLiquid()


def stored(state, tmp_path):
    state.save(tmp_path / "state.run")
    return state, ps.load(tmp_path / "state.run")


def drained(flow="5 m3/h", Kv=30):
    tank = ps.MixingTank("tank", WATER, area="1 m2", height="3 m")
    valve = ps.Valve("valve", Kv=Kv, opening=0.5)
    return ps.Feed("feed", WATER, flow=flow) >> tank >> valve >> ps.Product("out")


def test_a_flow_is_not_carried_over_to_another_basis(tmp_path):
    run = ps.Flowsheet(drained()).simulate(9, events=[ps.Step("feed.flow", to="6 m3/h", at=1)])
    plant = ps.Flowsheet(drained("4 t/h"))
    for start in stored(run, tmp_path):
        with pytest.warns(ps.ProcsimWarning, match=r"feed.flow in m3/s.*own value of 4 t/h"):
            assert plant.simulate(1, start=start).final["feed.mass_flow", "t/h"] == approx(4)
    assert plant.simulate(1, start=run, parameters={"feed.flow": "1 kg/s"}).final["feed.flow"] == 1


def test_a_value_is_converted_to_its_new_unit():
    def model(unit):
        m = ps.Model(time_unit="s")
        m.add(ps.der(m.variable("h", initial=2, unit=unit)) == 0)
        return m

    assert model("cm").simulate(1, start=model("m").simulate(1)).final["h"] == approx(200)


def test_a_retyped_value_is_not_overruled_in_silence(tmp_path):
    design = ps.Flowsheet(drained()).steady_state(specs={"tank.level": 1.5}, free=["valve.Kv"])
    for start in stored(design, tmp_path):
        with pytest.warns(ps.ProcsimWarning, match="valve.Kv has been changed to 40"):
            run = ps.Flowsheet(drained(Kv=40)).simulate(1, start=start)
        assert run.final["valve.Kv"] == design["valve.Kv"]
        for Kv in (30, round(design["valve.Kv"], 1)):
            ps.Flowsheet(drained(Kv=Kv)).simulate(1, start=start)  # any warning fails a test


def test_a_loop_that_becomes_a_cascade_under_its_old_name_makes_no_bump(tmp_path):
    level = {"measure": "tank.level", "setpoint": "1.5 m", "Ti": "5 min"}
    single = ps.Flowsheet(drained(), ps.PID("LC", drive="valve.opening", gain=-1, **level))
    flow = {"measure": "valve.volume_flow", "setpoint": "4 m3/h", "gain": 100, "Ti": 5}
    inner = ps.PID("FC", drive="valve.opening", **flow)
    cascade = ps.Flowsheet(
        drained(), inner, ps.PID("LC", drive=inner.setpoint, gain=-2e-3, **level)
    )
    for start in stored(single.steady_state(), tmp_path):
        assert cascade.simulate(600, start=start)["FC.setpoint", "m3/h"] == approx(5, rel=1e-5)


def test_a_temperature_that_a_new_fluid_moves_is_warned_of_once():
    def tank(**fluid):
        unit = ps.MixingTank("tank", ps.DiluteLiquid(**fluid), volume=1, initial={"T": "60 degC"})
        return ps.Flowsheet(unit)

    start = tank().simulate(1)
    assert tank().simulate(1, start=start).final["tank.T", "degC"] == approx(60)
    with pytest.warns(ps.ProcsimWarning, match=r"tank.T starts 38.2 K hotter"):
        run = tank(heat_capacity="2 kJ/(kg*K)").simulate(1, start=start)
    assert run.at(0.123)["tank.T", "degC"] == approx(25 + 35 * 4.184 / 2)
