"""Trays, condensers, cold starts and absorbers."""

import numpy as np
import pytest
from pytest import approx
from thermo import PRMIX, CEOSGas, CEOSLiquid, FlashVL

import procsim as ps
import random_columns
from oracle import package

AROMATICS = ps.Fluid("benzene", "toluene")
LPG = ps.Fluid("propane", "butane", model="pr", pairs={("propane", "butane"): 0})
SPIRIT = ps.Fluid("ethanol", "water", "nitrogen", model="nrtl")
COOLED = {"condenser": "partial", "condenser_UA": 1e4, "coolant_T": 293}


def joined(feed, column, *more, P=5e3):
    products = (
        column.distillate >> ps.Product("top", P=P),
        column.bottoms >> ps.Product("bottom", P=P),
    )
    return ps.Flowsheet(feed >> column, *products, *more)


def boiling_feed(flow=10, vapor_fraction=0):
    return ps.Feed(
        "feed", AROMATICS, flow=flow, z=[0.5, 0.5], vapor_fraction=vapor_fraction, P=1.1e5
    )


def vent(column, Kv=20):
    return column.vapor >> ps.Valve("vent", Kv=Kv) >> ps.Product("air")


def test_each_settled_tray_is_thermos_flash_of_what_it_holds():
    column = ps.Column("c", LPG, trays=5, P=12e5, reflux=8, reboiler_duty=2e5, condenser_T=312)
    state = joined(ps.Feed("feed", LPG, flow=10, z=[0.5, 0.5], T=320), column).steady_state()
    constants, curves = package("propane", "butane")
    given = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas}
    phases = {"liquid": CEOSLiquid, "gas": CEOSGas}
    phases = {k: kind(PRMIX, given, curves.HeatCapacityGases) for k, kind in phases.items()}
    flasher = FlashVL(constants, curves, **phases)
    for stage in column.stages:
        z = state[stage.n] / state[stage.amount]
        found = flasher.flash(T=state[stage.T], P=state[stage.P], zs=list(z))
        assert state[stage.x] == approx(found.liquid0.zs, abs=2e-5)
        assert state[stage.y] == approx(found.gas.zs, abs=2e-5)
    assert state["c.condenser.T"] == approx(312)


def test_a_real_column_at_total_reflux_follows_fenske():
    column = ps.Column("c", AROMATICS, trays=6, reboiler_duty=1e5)
    end = ps.Flowsheet(column).simulate("2 d").final
    benzene, toluene = package("benzene", "toluene")[1].VaporPressures
    alpha = np.prod([benzene(end[s.T]) / toluene(end[s.T]) for s in column.stages[1:]])
    separation = end[column.xD] / end[column.xB]
    assert separation[0] / separation[1] == approx(alpha, rel=1e-4)


def test_trays_have_murphrees_efficiency():
    mixture = ps.ConstantVolatility({"a": 2.5, "b": 1})
    column = ps.Column("c", mixture, trays=6, efficiency=0.6, reflux=2, boilup=2.5)
    state = joined(ps.Feed("feed", mixture, flow=1, z=[0.5, 0.5]), column).steady_state()
    x, y = ([state[getattr(stage, key)][0] for stage in column.stages[1:]] for key in "xy")
    ideal = [2.5 * part / (1 + 1.5 * part) for part in x]
    assert [(y[j] - y[j + 1]) / (ideal[j] - y[j + 1]) for j in range(6)] == approx([0.6] * 6)
    assert y[-1] == approx(ideal[-1])


def test_so_have_trays_of_a_real_fluid_with_a_vapour_feed_and_a_side_draw():
    given = {"trays": 6, "efficiency": 0.6, "reflux": 12, "boilup": 8, "side_draws": {2: 1.5}}
    column = ps.Column("c", AROMATICS, **given)
    plant = joined(boiling_feed(vapor_fraction=1), column, column.sides[2] >> ps.Product("side"))
    run = plant.simulate("6 h", parameters={column.side_draws[2]: 1})
    end, benzene = run.final, package("benzene", "toluene")[1].VaporPressures[0]
    for tray, below in zip(column.stages[1:-1], column.stages[2:]):
        ideal = end[tray.x][0] * benzene(end[tray.T]) / end[tray.P]
        assert (end[tray.y] - end[below.y])[0] / (ideal - end[below.y][0]) == approx(0.6, abs=2e-3)
    assert end["c.tray3.V"] - end["c.tray4.V"] == approx(10, rel=0.05)
    assert (end["side.flow"], *end["side.z"]) == approx((1, *end["c.tray2.x"]))
    assert run.balance()["error"].max() < 1e-6


@pytest.mark.parametrize("strips", [False, True])
def test_an_absorber_follows_kremser(strips):
    """A trace of hexane between nitrogen and an oil that hardly evaporates, by Raoult's law."""
    fluid, trace = ps.Fluid("hexane", "hexadecane", "nitrogen"), 1e-4
    K = package("hexane", "hexadecane")[1].VaporPressures[0](300) / 1e5
    L, G = 100 * K * (1 / 1.4 if strips else 1.4), 100
    oil = ps.Feed("oil", fluid, flow=L, z=[trace * strips, 1 - trace * strips, 0], T=300)
    rich = trace * (not strips)
    gas = ps.Feed("gas", fluid, flow=G, z=[rich, 0, 1 - rich], T=300, P=1e5)
    tower = ps.Absorber("a", fluid, trays=5, P=1e5, pressure_drop=1)
    plant = ps.Flowsheet(
        oil >> tower.liquid_in,
        gas >> tower.gas_in,
        tower.gas >> ps.Product("top", P=1e5),
        tower.liquid >> ps.Product("bottom", P=1e5),
    )
    left = plant.steady_state()["bottom.z[hexane]" if strips else "top.z[hexane]"] / trace
    assert left == approx((1.4 - 1) / (1.4**6 - 1), rel=0.01)


def test_no_tray_falls_far_below_the_condenser_when_the_steam_is_lost():
    fluid = ps.Fluid("ethanol", "water", model="nrtl")
    column = ps.Column("c", fluid, trays=8, reflux_ratio=3, reboiler_duty=3e5)
    plant = joined(ps.Feed("feed", fluid, flow=10, z=[0.1, 0.9], T=298), column, P=101325)
    with pytest.warns(ps.ProcsimWarning) as told:
        run = plant.simulate("3 h", events=[ps.Step(column.reboiler_duty, 0, "10 min")])
    assert any("made to boil to hold P" in str(each.message) for each in told)
    assert max((run["c.condenser.P"] - run[stage.P]).max() for stage in column.stages) < 2e3
    assert run.at("30 min")["c.tray2.level"] < 0.01 * run["c.tray2.level"][0]  # it has drained


def test_a_tray_drops_what_a_real_one_does_and_a_narrow_one_floods():
    def column(**given):
        unit = ps.Column("c", LPG, trays=30, P=15e5, reflux_ratio=2, boilup=165, **given)
        return joined(ps.Feed("feed", LPG, flow=110, z=[0.5, 0.5], T=335), unit)

    end = column().simulate("10 min").final
    assert (end["c.reboiler.P"] - 15e5) / 31 == approx(700, rel=0.15)
    with pytest.warns(ps.ProcsimWarning, match=r"c floods.*Widen it to about 1\.\d m"):
        column(diameter=0.3).simulate(10)


def test_flooding_is_that_of_fairs_chart():
    """Benzene at its boil: 813 and 2.77 kg/m³, 21.1 mN/m (CoolProp). At a flow parameter of 0.058
    and a spacing of 24 inches the chart gives about 0.33 ft/s."""
    column = ps.Column("c", ps.Fluid("benzene"), trays=2, diameter=1, boilup=30)
    end = ps.Flowsheet(column).simulate("1 h").final
    most = 0.1006 * (21.1 / 20) ** 0.2 * (813 / 2.77 - 1) ** 0.5 * 0.88 * np.pi / 4 * 2.77 / 0.07811
    assert end["c.flooding"] == approx([30 / most] * 2, rel=0.06)
    assert end[column.flooding[1]] == end["c.tray2.flooding"]


@pytest.mark.parametrize("lost", ["condenser_UA", "condenser_duty"])
def test_the_pressure_rises_when_the_cooling_is_lost(lost):
    cooling = {"condenser_UA": 1e4, "coolant_T": 300} if "UA" in lost else {lost: -1.9e5}
    column = ps.Column("c", LPG, trays=4, P=15e5, reflux=8, reboiler_duty=2e5, **cooling)
    plant = joined(ps.Feed("feed", LPG, flow=10, z=[0.5, 0.5], T=330), column)
    run = plant.simulate(times=[60, 120], events=[ps.Step(getattr(column, lost), 0, 60)])
    before, after = run["c.condenser.P"]
    assert after > before + 1e5
    assert run.balance()["error"].max() < 1e-6


def test_a_partial_condenser_vents_its_gas_saturated():
    feed = ps.Feed("feed", SPIRIT, flow=10, z=[0.2, 0.79, 0.01], T=350, P=1.5e5)
    given = {
        "trays": 5,
        "reflux_ratio": 2,
        "boilup": 6,
        "condenser": "partial",
        "condenser_T": 303.15,
    }
    column = ps.Column("c", SPIRIT, **given)
    state = joined(feed, column, vent(column, 2)).steady_state()
    assert state["air.flow"] * state["air.z[nitrogen]"] == approx(0.1, rel=0.01)
    # At 30 °C, water's vapour pressure is 4.25 kPa and ethanol's 10.5 kPa (CoolProp).
    assert 9e3 < (1 - state["air.z[nitrogen]"]) * state["c.condenser.P"] < 11e3


def test_a_cold_empty_column_starts_up_to_where_a_hot_one_settles():
    def plant(**start):
        given = {"trays": 4, "diameter": 0.5, "reflux_ratio": 3, "reboiler_duty": 3e5}
        column = ps.Column("c", SPIRIT, initial=start, **given, **COOLED)
        feed = ps.Feed("feed", SPIRIT, flow=15, z=[0.1, 0.8999, 1e-4], T=340, P=2e5)
        return joined(feed, column, vent(column))

    run = plant(T=293, level=0).simulate("8 h")
    first = [run[f"c.tray2.{key}"][0] for key in ("T", "P", "level", "y[nitrogen]")]
    assert first == approx([293, 101325, 0, 1])
    assert run.final["c.xD"] == approx(plant().steady_state()["c.xD"], abs=1e-4)
    assert run.balance()["error"].max() < 1e-6


def test_a_batch_column_follows_rayleighs_equation():
    """With no reflux, and trays that hold next to nothing, it is a simple still."""
    mixture, small = (
        ps.ConstantVolatility({"a": 3, "b": 1}),
        {"tray_holdup": 0.01, "liquid_lag": 0.01},
    )
    given = {"trays": 2, "reflux": 0, "boilup": 1, "condenser_holdup": 0.1, "level_lag": 0.01}
    column = ps.Column("c", mixture, initial={"charge": 1000, "x": [0.5, 0.5]}, **given, **small)
    a, b = ps.Flowsheet(column.distillate >> ps.Product("cut")).simulate(600).final["c.reboiler.n"]
    assert a / 500 == approx((b / 500) ** 3, rel=1e-3)


def test_a_reaction_runs_in_the_liquid_of_its_trays():
    fluid = ps.Fluid("hexane", "2-methylpentane")
    reaction = ps.Reaction("hexane -> 2-methylpentane", k=1e-3)
    given = {"trays": 4, "reflux_ratio": 2, "boilup": 6, "tray_holdup": 200, "P": 5e4}
    column = ps.Column("c", fluid, reactions=[reaction], reactive_trays=[2, 3], **given)
    state = joined(ps.Feed("feed", fluid, flow=5, z=[1, 0], T=320), column).steady_state()
    made = sum(state[f"{end}.flow"] * state[f"{end}.z"][1] for end in ("top", "bottom"))
    held = sum(state[stage.held * stage.x[0]] for stage in column.stages[2:4])
    assert made == approx(1e-3 * held, rel=1e-6)
    assert held > 200


def test_a_fluid_with_no_densities_still_distils():
    data = {
        "molar_mass": 0.08,
        "heat_capacity": 2000,
        "vapor_heat_capacity": 1200,
        "latent_heat": 4e5,
    }
    fluid = ps.Fluid(*(ps.Component(f"my {T}", boiling_point=T, **data) for T in (350, 380)))
    column = ps.Column("c", fluid, trays=8, reflux_ratio=3, reboiler_duty=6.4e5)
    feed = ps.Feed("feed", fluid, flow=10, z=[0.5, 0.5], vapor_fraction=0)
    assert joined(feed, column).simulate("2 h").final["c.xD"][0] > 0.9


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"condenser": "partial"}, "give condenser_T= or condenser_duty= or condenser_UA="),
        ({"condenser_T": 300, "condenser_duty": -1}, "condenser_T= or condenser_duty=, not both"),
        ({"condenser_duty": "500 kW"}, r"c\.condenser_duty is 500000 W.*at most 0"),
        ({"efficiency": 70}, r"c\.efficiency is 70"),
        ({"side_draws": {9: 1}}, r"c\.side_draws is 9. Give a tray from 1"),
        ({"side_draws": [1]}, r"c\.side_draws is \[1\]. Give a flow for each tray"),
        ({"reactive_trays": [0]}, r"c\.reactive_trays is 0"),
        ({"initial": {"T": 300, "level": 0}}, "cannot start cold.*reboiler_duty=.*partial"),
    ],
)
def test_a_bad_column_is_named(given, message):
    with pytest.raises(ps.ModelError, match=message):
        ps.Column("c", AROMATICS, trays=5, boilup=1, **given)


def test_a_total_condenser_has_no_vent_and_an_absorber_needs_a_size():
    column = ps.Column("c", AROMATICS, trays=3, boilup=1)
    with pytest.raises(ps.ModelError, match=r'c\.vapor, give it condenser="partial"'):
        ps.Flowsheet(vent(column))
    tower = ps.Absorber("a", SPIRIT, trays=3)
    sources = [
        ps.Feed(n, SPIRIT, P=2e5, z={n: 1}) >> ps.Valve(f"{n}_in", Kv=1) for n in SPIRIT.names[1:]
    ]
    ends = [tower.gas >> ps.Product("top"), tower.liquid >> ps.Product("bottom")]
    with pytest.raises(ps.ModelError, match=r"cannot be sized. Give it a diameter="):
        ps.Flowsheet(sources[0] >> tower.liquid_in, sources[1] >> tower.gas_in, *ends)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_column_rides_out_its_losses(seed):
    assert random_columns.faults(seed) == []


def test_an_absorber_is_sized_for_a_gas_that_is_fed_by_volume():
    gas = ps.Feed("gas", SPIRIT, flow="1 m3/s", z=[0.01, 0, 0.99], T=300, P=1.2e5)
    tower = ps.Absorber("a", SPIRIT, trays=2)
    plant = ps.Flowsheet(
        ps.Feed("water", SPIRIT, flow=100, z=[0, 1, 0], T=300) >> tower.liquid_in,
        gas >> tower.gas_in,
        tower.gas >> ps.Product("top"),
        tower.liquid >> ps.Product("bottom"),
    )
    assert plant["a.design.vapor"].value == approx(1.2e5 / (8.314462 * 300), rel=1e-3)


def test_a_column_that_weeps_for_long_warns():
    column = ps.Column("c", AROMATICS, trays=3, reflux_ratio=2, reboiler_duty=4e5)
    plant = joined(boiling_feed(), column)
    plant.simulate(1200, events=[ps.Pulse(column.reboiler_duty, to=8e4, at=10, lasting=120)])
    with pytest.warns(ps.ProcsimWarning, match=r"c weeps: tray \d works at 0.[12].*efficiency="):
        plant.simulate(1200, events=[ps.Step(column.reboiler_duty, to=8e4, at=10)])
