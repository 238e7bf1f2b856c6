"""Fluids with `liquids=2`. Fixed figures are from FlashVLN in thermo 0.6.1, or as noted."""

import functools
import importlib
import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

import procsim as ps
import random_separators
import three_phase_states
from oracle import three_phase_flash
from stream_checks import faults, three_phases

ATM = 101325.0
WELL = ("methane", "hexane", "water")
WELL_PAIRS = {("methane", "hexane"): 0.04, ("methane", "water"): 0.5, ("hexane", "water"): 0.48}
BUTANOL_PAIR = {("water", "1-butanol"): {"b12": 1325.327, "b21": 253.642, "alpha": 0.4447}}
# Peng–Robinson's own water is 15 % too light, which these tests share with thermo's.
pytestmark = pytest.mark.filterwarnings("ignore:.*too light:procsim.ProcsimWarning")


@functools.cache
def unifac(*names, liquids=2):
    return ps.Fluid(*names, model="unifac", liquids=liquids)


@functools.cache
def well(**options):
    return ps.Fluid(*WELL, model="pr", pairs=WELL_PAIRS, **{"liquids": 2} | options)


def closed(fluid, T, **initial):
    drum = ps.IsothermalFlash("drum", fluid, volume=1, diameter=1, T=T, initial=initial)
    return ps.Flowsheet(drum).simulate(1).final


def through(feed, unit, P=ATM):
    plant = ps.Flowsheet(feed >> unit >> ps.Product("out", P=P))
    return plant, plant.simulate(1)


def assert_drum_is_thermos(fluid, state, name="drum"):
    """For three components or more, where T, P and z fix the phases."""
    T, P, z = (state[f"{name}.{key}"] for key in "TPz")
    vapor, light, heavy = three_phases(fluid, fluid.names, float(T), float(P), list(z))
    assert state[f"{name}.vapor_fraction"] == pytest.approx(vapor[0], abs=1e-4)
    assert state[f"{name}.heavy_fraction"] == pytest.approx(heavy[0], abs=1e-4)
    assert state[f"{name}.x_light"] == pytest.approx(light[1].zs, abs=1e-4)


@pytest.mark.parametrize(
    ("organic", "model", "pairs", "water", "in_aqueous", "in_organic", "organic_share"),
    [
        ("1-butanol", "nrtl", BUTANOL_PAIR, 0.75, 0.00552772, 0.600851, 0.621085),
        ("1-butanol", "unifac", None, 0.75, 0.0196436, 0.517758, 0.497962),
        ("toluene", "unifac", None, 0.5, 8.31211e-05, 0.00165218, 0.500786),
    ],
)
def test_water_and_an_organic_liquid_settle_into_thermos_layers(
    organic, model, pairs, water, in_aqueous, in_organic, organic_share
):
    fluid = ps.Fluid("water", organic, model=model, pairs=pairs, liquids=2)
    end = closed(fluid, 298.15, z=[water, 1 - water], P=ATM)
    assert end["drum.vapor_fraction"] == 0
    assert end["drum.x_heavy"][1] == pytest.approx(in_aqueous, rel=2e-5)
    assert end["drum.x_light"][0] == pytest.approx(in_organic, rel=2e-5)
    assert 1 - end["drum.heavy_fraction"] == pytest.approx(organic_share, rel=2e-5)


@pytest.mark.parametrize("shift", [False, True])
def test_gas_oil_and_water_split_as_thermos_do_with_or_without_a_volume_shift(shift):
    end = closed(well(shift=shift), 300, z=[0.3, 0.3, 0.4], P=2e6)
    assert end["drum.vapor_fraction"] == pytest.approx(0.274729, rel=2e-5)
    assert end["drum.heavy_fraction"] == pytest.approx(0.399404, rel=2e-5)
    assert end["drum.y"] == pytest.approx([0.981771, 0.0165988, 0.0016305], rel=1e-4)
    assert end["drum.x_light"] == pytest.approx([0.092919, 0.906627, 0.000454337], rel=1e-4)
    assert end["drum.x_heavy"][0] == pytest.approx(8.36246e-08, rel=1e-3)
    water = end["drum.interface_level"] * np.pi / 4 / end["drum.amount"]
    if shift:  # IAPWS-95 has 997.4 kg/m³
        assert 0.399404 * 0.018015 / water == pytest.approx(997.4, rel=0.01)
    else:
        volumes = np.array(
            [0.399404 * 2.124923e-05, 0.325867 * 1.226109e-04, 0.274729 * 1.187302e-03]
        )
        heights = 4 / np.pi * volumes.cumsum() / volumes.sum()
        assert [end["drum.interface_level"], end["drum.level"]] == pytest.approx(heights[:2], 1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_seeded_state_of_three_phases_is_thermos(seed):
    assert three_phase_states.difference(seed) < three_phase_states.TOLERANCE


def wet_gas(liquids, T):
    fluid = ps.Fluid(*WELL, model="pr", pairs=dict.fromkeys(WELL_PAIRS, 0), liquids=liquids)
    return ps.Feed("feed", fluid, flow=10, z=[0.9, 0.05, 0.05], T=T, P=20e5)


@pytest.mark.filterwarnings("ignore:.*Henry:procsim.ProcsimWarning")
def test_a_cooler_condenses_both_oil_and_water_from_a_wet_gas():
    run = through(wet_gas(2, 420), ps.Heater("cooler", T=313.15), P=20e5)[1]
    assert 1 - run.streams().loc["vapor_fraction", "cooler → out"] == pytest.approx(
        0.0745, abs=1e-4
    )
    assert run.final["cooler.duty"] == pytest.approx(-77.4e3, abs=100)


@pytest.mark.filterwarnings("ignore:.*(Henry|another split):procsim.ProcsimWarning")
@pytest.mark.parametrize("where", ["heater", "drum", "stream"])
def test_with_one_liquid_any_unit_warns_of_the_second(where):
    feed = wet_gas(1, 420 if where == "heater" else 313.15)
    with pytest.warns(ps.ProcsimWarning, match="liquids=2"):
        if where == "drum":
            closed(feed.fluid, 313.15, z=[0.9, 0.05, 0.05], P=20e5)
        elif where == "heater":
            through(feed, ps.Heater("cooler", T=313.15), P=20e5)
        else:
            ps.Flowsheet(feed >> ps.Product("out", P=20e5)).simulate(1)


@pytest.mark.parametrize("model", ["unifac", "pr"])
def test_each_of_three_phases_vanishes_and_returns_with_no_guesses(model):
    """Each feed in turn stops. With no gas to drive its liquid out, the drum overflows."""
    names = ("nitrogen", "hexane", "water") if model == "unifac" else WELL
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):  # estimated pairs
        fluid = unifac(*names) if model == "unifac" else well()
    flows = dict(zip(names, (0.5, 2, 6)))
    feeds = [ps.Feed(n, fluid, flow=flow, z={n: 1}, T=310, P=10e5) for n, flow in flows.items()]
    drum = ps.IsothermalFlash("drum", fluid, volume=0.02, T=310)
    drain = ps.CheckValve("drain", Kv=5, opening=0.5)
    plant = ps.Flowsheet(
        feeds >> drum,
        drum.vapor >> ps.Valve("vent", Kv=1.5) >> ps.Product("gas"),
        drum.liquid >> drain >> ps.Product("liquid", P=1.8e5),
        ps.PID("LC", measure=drum.level, drive=drain.opening, setpoint=0.2, gain=-4),
    )
    events = [ps.Pulse(f.flow, to=0, at=2000 + 6000 * i, lasting=3000) for i, f in enumerate(feeds)]
    run = plant.simulate(20000, events=events)
    vapor, heavy = run["drum.vapor_fraction"], run["drum.heavy_fraction"]
    shares = np.array([vapor, 1 - vapor - heavy, heavy])
    for lost in range(3):
        during, after = (np.searchsorted(run.t, t + 6000 * lost) for t in (4900, 7900))
        assert (shares[:, during] > 1e-9).tolist() == [phase != lost for phase in range(3)]
        assert (shares[:, after] > 1e-3).all()
    assert run.balance()["error"].max() < 1e-6
    if model == "pr":
        assert_drum_is_thermos(fluid, run.final)


@functools.cache
def heteroazeotrope():
    """T, and the water in each liquid and the vapour, for water and toluene at 1 atm by thermo."""

    def layers(T):
        found = three_phases(unifac("water", "toluene"), ("water", "toluene"), T, 1e6, [0.5, 0.5])
        return found[1][1], found[2][1]

    T = brentq(lambda T: sum(layers(T)[0].fugacities()) - ATM, 350, 365)
    light, heavy = layers(T)
    return T, light.zs[0], heavy.zs[0], light.fugacities()[0] / ATM


def test_two_liquids_boil_at_one_temperature_until_one_has_gone():
    T, *_, y = heteroazeotrope()
    assert T == pytest.approx(273.15 + 84.1, abs=0.5)  # the measured azeotrope, 84.1 °C
    fluid = unifac("water", "toluene")
    drum = ps.FlashDrum(
        "drum", fluid, volume=0.1, duty=5e3, initial={"z": [0.8, 0.2], "P": ATM, "level": 0.4}
    )
    plant = ps.Flowsheet(drum.vapor >> ps.Valve("vent", Kv=500) >> ps.Product("out"))
    run = plant.simulate(5000)
    oil = 1 - run["drum.vapor_fraction"] - run["drum.heavy_fraction"]
    both = oil > 1e-4
    assert both.sum() > 20 and oil[-1] < 1e-9
    assert run["drum.T"][both] == pytest.approx(T, abs=0.03)
    assert run["drum.y"][both, 0] == pytest.approx(y, abs=2e-4)
    assert run.final["drum.T"] == pytest.approx(373.12, abs=0.1)  # water alone


def test_a_txy_diagram_is_level_between_its_two_liquids():
    T, light, heavy, y = heteroazeotrope()
    fluid = unifac("water", "toluene")
    table = fluid.txy(points=11)
    point = table.attrs["three_phase"]
    assert point["T"] == pytest.approx(T, abs=0.01)
    assert [*point["x"], point["y"]] == pytest.approx([light, heavy, y], rel=1e-3)
    assert table["x"].is_monotonic_increasing and table["y"].is_monotonic_increasing
    assert table["T"].min() == point["T"] and (table["T"] == point["T"]).sum() == 2
    assert table["T"].iloc[[0, -1]].tolist() == pytest.approx([383.75, 373.12], abs=0.1)
    # Each branch of the dew curve has points of its own, however little its liquid dissolves.
    assert (table["x"] > point["x"][1]).sum() > 4 < (table["x"] < point["x"][0]).sum()
    line = fluid.plot_txy().axes[0].lines[-1]
    assert line.get_ydata() == pytest.approx([T] * 3, abs=0.01)


def test_a_txy_diagram_under_a_cubic_equation_has_its_three_phase_line():
    fluid = well()
    point = fluid.txy("1 atm", "hexane", "water", points=7).attrs["three_phase"]
    below, above = (
        three_phases(fluid, WELL[1:], point["T"] + dT, ATM, [0.5, 0.5]) for dT in (-0.02, 0.02)
    )
    assert below[0] is None and above[2] is None
    assert point["y"] == pytest.approx(above[0][1].zs[0], abs=1e-3)


def test_a_pair_that_mixes_has_the_same_diagram_with_one_liquid_or_two():
    one, two = (
        unifac("ethanol", "benzene", "water", liquids=n).txy("1 atm", "ethanol", "water", points=7)
        for n in (1, 2)
    )
    assert "three_phase" not in two.attrs
    assert two.to_numpy() == pytest.approx(one.to_numpy(), abs=1e-3)


def test_an_exchanger_condenses_two_liquids_and_gives_their_heat_to_its_coolant():
    fluid, z = well(), [0.3, 0.3, 0.4]
    hot = ps.Feed("hot", fluid, flow=1, z=z, T=470, P=20e5)
    cold = ps.Feed("cold", ps.DiluteLiquid("dye", heat_capacity=4180), flow="1 kg/s", T=290)
    exchanger = ps.HeatExchanger("exchanger", UA=500)
    plant = ps.Flowsheet(
        hot >> exchanger.hot_in,
        exchanger.hot_out >> ps.Product("cooled", P=20e5),
        cold >> exchanger.cold_in,
        exchanger.cold_out >> ps.Product("warmed"),
    )
    end = plant.steady_state()
    flasher = three_phase_flash(WELL, "pr", tuple(map(tuple, fluid._cubic.kij)))
    before, after = (flasher.flash(T=float(T), P=20e5, zs=z) for T in (470, end["cooled.T"]))
    assert (before.phase_count, after.phase_count) == (1, 3)
    assert 4180 * (end["warmed.T"] - 290) == pytest.approx(before.H() - after.H(), rel=1e-3)


def test_a_heater_with_a_duty_stops_on_the_three_phase_line():
    fluid = unifac("water", "toluene")
    feed = ps.Feed("feed", fluid, flow=1, z=[0.5, 0.5], T=300)
    plant, run = through(feed, ps.Heater("heater", duty=20e3))
    out = run.streams()["heater → out"]
    assert out["T [K]"] == pytest.approx(heteroazeotrope()[0], abs=0.01)
    assert 0.3 < out["vapor_fraction"] < 0.5 and out["heavy_fraction"] > 0.2
    assert faults(plant, fluid, run.streams()) == []


def test_each_liquid_reacts_at_its_own_composition():
    """A second-order rate tells the layers from their mean, where a first-order one cannot."""
    fluid, k = unifac("water", "1-butanol", "2-butanol"), 1e-8
    reaction = ps.Reaction("1-butanol -> 2-butanol", k=k, orders={"1-butanol": 2})
    z, T = [0.85, 0.15, 0], 298.15
    drum = ps.IsothermalFlash(
        "drum", fluid, volume=1, T=T, reactions=[reaction], initial={"z": z, "P": ATM}
    )
    run = ps.Flowsheet(drum).simulate(1)
    layers = three_phases(fluid, fluid.names[:2], T, ATM, z[:2])[1:]
    rate = k * run["drum.amount"][0] * sum(share * p.zs[1] ** 2 / p.V() for share, p in layers)
    assert run.final["drum.n"][2] == pytest.approx(rate, rel=2e-3)
    assert rate > 1.2 * k * run["drum.n"][0, 1] ** 2  # that of one liquid in the same cubic metre


@pytest.mark.parametrize("interface", [0, 0.3, 0.8])
def test_a_drum_starts_with_its_interface_where_it_is_told(interface):
    fluid = well()
    feeds = [ps.Feed(name, fluid, flow=1, z={name: 1}, T=310, P=20e5) for name in WELL]
    initial = {"P": 20e5, "level": 0.8, "interface_level": interface}
    drum = ps.FlashDrum("drum", fluid, volume=1, diameter=1, initial=initial)
    run = ps.Flowsheet(feeds >> drum).simulate(1)
    assert {key: run[f"drum.{key}"][0] for key in initial} == pytest.approx(initial, abs=1e-5)


def test_a_drum_with_a_feed_for_each_phase_starts_from_them_all():
    fluid = well()
    feeds = [ps.Feed(name, fluid, flow=1, z={name: 1}, T=310, P=20e5) for name in WELL]
    drum = ps.IsothermalFlash("drum", fluid, volume=1, T=310, initial={"level": 0.5})
    run = ps.Flowsheet(feeds >> drum).simulate(1)
    assert run["drum.P"][0] == pytest.approx(ATM) and run["drum.interface_level"][0] > 0


def test_water_floats_on_a_denser_liquid():
    end = closed(unifac("water", "chloroform"), 298.15, z=[0.5, 0.5], P=ATM)
    assert end["drum.x_light"][0] > 0.99 and end["drum.x_heavy"][1] > 0.99


@pytest.mark.parametrize("between", [False, True])
def test_a_trace_of_dissolved_gas_does_not_choke_the_water_valve(between):
    initial = {"P": 20e5, "z": [0.1, 0.1, 0.8]}
    drum = ps.IsothermalFlash("drum", well(shift=True), volume=1, T=300, initial=initial)
    line = drum.heavy >> ps.Heater("idle", duty=0) if between else drum.heavy
    run = ps.Flowsheet(line >> ps.Valve("valve", Kv=1) >> ps.Product("out", P=10e5)).simulate(0.1)
    # By the definition of Kv, a tonne an hour under 1 bar.
    assert run["valve.mass_flow"][0] == pytest.approx(10**0.5 / 3.6, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "nrtl", "liquids": 3}, "liquids= is 3. Give 1, or 2"),
        ({"model": "nrtl", "liquids": 0}, "liquids= is 0"),
        ({"model": "nrtl", "liquids": True}, "liquids= is True"),
        ({"model": "nrtl", "liquids": "2"}, "liquids= is '2'"),
        ({"liquids": 2}, 'model="ideal" a liquid never splits'),
        ({"model": "wilson", "liquids": 2}, 'model="wilson" a liquid never splits.*"nrtl"'),
    ],
)
def test_a_fluid_refuses_liquids_that_it_cannot_have(options, message):
    with pytest.raises(ps.ModelError, match=message):
        ps.Fluid("water", "1-butanol", **options)


def test_a_drum_refuses_layers_that_it_cannot_have():
    one, two = (unifac("water", "toluene", liquids=n) for n in (1, 2))
    with pytest.raises(ps.ModelError, match=r"no outlet 'light'.*liquids=2"):
        ps.FlashDrum("drum", one, volume=1).light >> ps.Product("out")
    with pytest.raises(ps.ModelError, match="interface_level needs two liquids"):
        closed(one, 300, interface_level=0.2)
    with pytest.raises(ps.ModelError, match=r"interface_level is 0\.6 m, above the top"):
        closed(two, 300, level=0.5, interface_level=0.6)
    with pytest.raises(ps.ModelError, match="interface_level"):
        closed(two, 300, level=0.5, interface_level=-0.1)


def test_a_fluid_with_one_liquid_has_no_equations_for_a_second():
    def names(fluid):
        drum = ps.IsothermalFlash("drum", fluid, volume=1, T=300)
        feed = ps.Feed("feed", fluid, flow=1, z=[0.5, 0.5], T=300)
        plant = ps.Flowsheet(feed >> drum, drum.liquid >> ps.Valve("v", Kv=1) >> ps.Product("p"))
        return {variable.name for variable in plant._system.variables}

    def of_two(names):
        words = ("liquid_split", "log_partition", "light", "heavy", "interface")
        return {name for name in names if any(word in name for word in words)}

    one, two = (names(unifac("water", "toluene", liquids=n)) for n in (1, 2))
    assert of_two(one) == set()
    assert two - of_two(two) == one != two


def ready(name, until):
    script = importlib.import_module(f"procsim.flowsheets.{name}")
    return script, script.plant.simulate(until, events=script.events)


def test_the_ready_separator_rides_out_its_slug_and_returns_to_thermos_split():
    script, run = ready("three_phase_separator", "3 h")
    end, z = run.final, [0.3, 0.05, 0.1, 0.55]
    phases = three_phases(script.fluid, script.fluid.names, 323.15, 20e5, z)
    for name, (share, phase) in zip(("gas", "oil", "water"), phases):
        assert end[f"{name}.flow"] == pytest.approx(250 * share, rel=1e-3)
        assert end[f"{name}.z"] == pytest.approx(phase.zs, abs=1e-4)
    held = [end[f"drum.{key}"] for key in ("P", "level", "interface_level")]
    assert held == pytest.approx([20e5, 2, 0.8], rel=1e-3)
    # The slug is seen, and no outlet ever passes another's phase.
    assert run["drum.level"].max() > 2.3 and run["drum.interface_level"].max() > 0.9
    assert run["oil.z"][:, 3].max() < 2e-3 and run["water.z"][:, 3].min() > 0.999


def test_the_ready_decanter_loses_its_water_layer_and_returns_to_thermos_split():
    script, run = ready("decanter", "6 h")
    layers = three_phases(script.fluid, script.fluid.names, 313.15, ATM, [0.75, 0.25])[1:]
    for name, (share, phase) in zip(("butanol", "water"), layers):
        assert run.final[f"{name}.flow"] == pytest.approx(20 * share, rel=1e-3)
        assert run.final[f"{name}.z"] == pytest.approx(phase.zs, abs=1e-4)
    dry = np.searchsorted(run.t, 7000)
    assert run["drum.interface_level"][dry] == 0
    assert run["butanol.z"][dry, 0] == pytest.approx(15 / 35, abs=1e-3)  # both feeds, mixed


@pytest.mark.parametrize("seed", [9, 10, 12])
def test_a_random_separator_finishes_with_closed_balances_and_true_streams(seed):
    assert random_separators.faults(seed) == []
