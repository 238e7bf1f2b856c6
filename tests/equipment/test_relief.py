"""Orifices and relief valves."""

import math

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from procsim.properties.medium import Material, Medium

R, ATM = 8.314462618, 101325.0
NITROGEN, ARGON = ps.Fluid("nitrogen"), ps.Fluid("argon")
# These tests are of the flow, and go where a fluid warns of its density or of a solid.
any_state = pytest.mark.filterwarnings("ignore::procsim.ProcsimWarning")


def flux(fluid, back=1e5, **feed):
    """In kg/(m²·s), through an ideal nozzle of 1 cm²."""
    nozzle = ps.Orifice("o", diameter=math.sqrt(4e-4 / math.pi), Cd=1)
    line = ps.Feed("feed", fluid, **feed) >> nozzle >> ps.Product("out", P=back)
    return ps.Flowsheet(line).simulate(1).final["o.mass_flow"] * 1e4


def drum(name, P, fluid=NITROGEN, **more):
    return ps.FlashDrum(name, fluid, volume=1, initial={"T": 300, "P": P}, **more)


def overfed(name="drum", flow=5):
    vessel = drum(name, 9e5)
    return ps.Feed(f"{name}_feed", NITROGEN, flow=flow, T=300) >> vessel, vessel.vapor


def times_of(run, what):
    return run.events["time"][run.events["what"] == what].to_numpy()


# fluids.safety_valve.API520_A_g, inverted, for k = 1.4 and Z = 1.
@pytest.mark.parametrize(("back", "rated"), [(ATM, 2.15836), (9e5, 1.90864)])
@pytest.mark.parametrize("size", [{"orifice": "J"}, {"area": 8.303e-4}])
def test_a_relief_valve_passes_what_api_520_rates(back, rated, size):
    valve = ps.ReliefValve("psv", set_pressure=11e5, **size)
    line = ps.Feed("feed", NITROGEN, P=12e5, T=320) >> valve >> ps.Product("out", P=back)
    assert ps.Flowsheet(line).simulate(1)["psv.mass_flow"] == approx(rated, rel=2e-3)


# The closed formula for k = 1.4, and the greatest ρ·√(2(h₀ − h)) on CoolProp's isentrope.
@any_state
@pytest.mark.parametrize(
    ("model", "flow", "ratio", "error"),
    [("ideal", 0.89004, 0.5283, 1e-3), ("pr", 0.93783, 0.4985, 1e-2)],
)
def test_nitrogen_chokes_in_an_orifice(model, flow, ratio, error):
    feed = ps.Feed("feed", ps.Fluid("nitrogen", model=model), P=150e5, T=288)
    line = feed >> ps.Orifice("o", diameter=0.00635, Cd=0.8) >> ps.Product("out")
    end = ps.Flowsheet(line).simulate(1).final
    assert end["o.mass_flow"] == approx(flow, rel=error)
    assert end["o.throat_P"] / 150e5 == approx(ratio, abs=0.01)


# The same maximum with CoolProp 8.1, to 1 bar.
@any_state
@pytest.mark.parametrize(
    ("name", "model", "inlet", "expected"),
    [
        ("water", "iapws", {"P": 10e5, "vapor_fraction": 0}, 6441.0),
        ("water", "iapws", {"P": 10e5, "vapor_fraction": 0.05}, 4370.3),
        ("water", "iapws", {"P": 10e5, "vapor_fraction": 1}, 1444.0),
        ("water", "iapws", {"P": 10e5, "T": 451}, 9041.4),
        ("water", "iapws", {"P": 150e5, "T": 570}, 101308.8),
        ("water", "ideal", {"P": 5e5, "vapor_fraction": 0}, 3747.1),
        ("water", "ideal", {"P": 10e5, "T": 423.15}, 31016.1),
        ("propane", "pr", {"P": 10e5, "vapor_fraction": 0}, 6861.8),
        ("CO2", "pr", {"P": 150e5, "T": 310}, 112288.3),
        ("CO2", "pr", {"P": 120e5, "T": 318}, 72027.0),
    ],
)
def test_flashing_flow_is_that_of_a_homogeneous_mixture(name, model, inlet, expected):
    assert flux(ps.Fluid(name, model=model), **inlet) == approx(expected, rel=0.01)


class Oil(Medium):
    names = ("oil",)

    def molar_mass(self, z):
        return 0.2

    def liquid(self, T, P, x):
        return Material(self.vector(x), T, 400 * T, 0.2 / 850)


@pytest.mark.parametrize(
    ("fluid", "density"), [(ps.DiluteLiquid(), 1000), (Oil(), 850), (ps.Fluid("water"), 997)]
)
def test_a_cold_liquid_follows_bernoulli(fluid, density):
    assert flux(fluid, P=5e5) == approx(math.sqrt(2 * density * 4e5), rel=2e-4)


def test_a_blowdown_follows_the_isentrope_from_when_it_is_opened():
    """Choked from a rigid vessel, P/P₀ = (1 + (γ − 1)/2·t/τ)^(−2γ/(γ − 1)), with γ = 5/3."""
    orifice = ps.Orifice("o", diameter=0.01, Cd=0.8, opening=0)
    plant = ps.Flowsheet(drum("d", 15e5, ARGON).vapor >> orifice >> ps.Product("out"))
    t = np.array([0, 5, 10, 30, 60, 100.0])
    run = plant.simulate(times=t, events=[ps.Step(orifice.opening, 1, at=10)])
    sound = math.sqrt(5 / 3 * R * 300 / 0.039948)
    tau = 1 / (0.8 * math.pi / 4 * 1e-4 * sound * 0.75**2)
    assert run["d.P"] == approx(15e5 * (1 + np.maximum(t - 10, 0) / tau / 3) ** -5, rel=3e-3)


def test_an_orifice_is_the_same_backwards_and_passes_through_zero():
    left, right = drum("left", 12e5), drum("right", 2e5)
    plant = ps.Flowsheet(left.vapor >> ps.Orifice("o", diameter=0.01) >> right)
    run = plant.simulate(400, events=[ps.Step(right.duty, 2e3, at=200)])
    assert run["o.flow"].min() < -0.05
    assert run.balance()["error"].max() < 1e-6
    turned = plant.simulate(1, initial={left.P: 2e5, right.P: 12e5})
    assert turned["o.flow"][0] == approx(-run["o.flow"][0], rel=1e-5)
    assert turned["o.throat_P"][0] == approx(run["o.throat_P"][0], rel=1e-4)


@any_state
@pytest.mark.parametrize(
    ("fluid", "start", "port"),
    [
        (
            ps.Fluid("methane", "ethane", "propane", "butane", model="pr"),
            {"T": 293, "P": 117.5e5, "z": [0.64, 0.06, 0.28, 0.02]},
            "vapor",
        ),
        (ps.Fluid("nitrogen", "water"), {"P": 10e5, "T": 420, "level": 1}, "liquid"),
        (
            ps.Fluid("water", "butanol", model="nrtl", liquids=2),
            {"T": 400, "level": 1, "x": [0.75, 0.25]},
            "liquid",
        ),
    ],
    ids=["near its critical point", "under a gas pad", "two liquids"],
)
def test_a_drum_blows_down_to_the_atmosphere(fluid, start, port):
    vessel = ps.FlashDrum("d", fluid, volume=2.5, initial=start)
    line = getattr(vessel, port) >> ps.Orifice("o", diameter=0.01, Cd=0.8) >> ps.Product("out")
    run = ps.Flowsheet(line).simulate(6000)
    assert run.final["d.P"] == approx(ATM, rel=1e-3)
    assert run.balance()["error"].max() < 1e-5


def test_it_pops_at_its_set_pressure_and_reseats_at_its_blowdown():
    fed, top = overfed()
    valve = ps.ReliefValve("psv", set_pressure="10 barg", orifice="E", blowdown=0.1)
    plant = ps.Flowsheet(fed, top >> valve >> ps.Product("out"))
    run = plant.simulate(40)
    lifts, reseats = times_of(run, "psv lifts"), times_of(run, "psv reseats")
    assert len(lifts) >= 3
    assert set(run.events["what"]) == {"psv lifts", "psv reseats"}
    for times, gauge in ((lifts, 10e5), (reseats, 9e5)):
        assert plant.simulate(times=times)["drum.P"] == approx(ATM + gauge, rel=1e-5)
    is_open = run["psv.is_open"] == 1
    assert (run["psv.flow"][~is_open] == 0).all()
    assert (run["psv.flow"][is_open] > 5).all()


def test_it_starts_open_above_its_set_pressure():
    valve = ps.ReliefValve("psv", set_pressure="9 barg", orifice="D")
    run = ps.Flowsheet(drum("d", 11.5e5).vapor >> valve >> ps.Product("out")).simulate(60)
    assert list(run["psv.is_open"][[0, -1]]) == [1, 0]
    assert run.final["d.P"] == approx(ATM + 0.93 * 9e5, rel=1e-5)


def test_it_never_flows_backwards():
    valve = ps.ReliefValve("psv", set_pressure=10e5, orifice="D", blowdown=0.5)
    plant = ps.Flowsheet(drum("d", 11e5).vapor >> valve >> ps.Product("out", P=9e5))
    run = plant.simulate(100, events=[ps.Step("out.P", 9.5e5, at=60)])
    assert (run.final["psv.is_open"], run.final["psv.flow"]) == (1, 0)
    assert run.final["d.P"] == approx(9e5, rel=1e-4)


def header(tail, knock_out=False, **kind):
    (fed_a, a), (fed_b, b), joint = overfed("a", 5), overfed("b", 7), ps.Mixer("header")
    chains = [
        fed_a,
        fed_b,
        a >> ps.ReliefValve("psv_a", set_pressure=10e5, orifice="E", **kind) >> joint,
        b >> ps.ReliefValve("psv_b", set_pressure=11e5, orifice="F", **kind) >> joint,
    ]
    if knock_out:
        chains.append(joint >> (vessel := drum("knock_out", ATM)))
        joint = vessel.vapor
    return ps.Flowsheet(*chains, joint >> ps.Orifice("tip", diameter=tail) >> ps.Product("out"))


@pytest.mark.parametrize("knock_out", [False, True])
def test_choked_valves_in_one_header_lift_as_each_would_alone(knock_out):
    run = header(0.08, knock_out).simulate(30)
    fed, top = overfed()
    valve = ps.ReliefValve("psv", set_pressure=10e5, orifice="E")
    alone = ps.Flowsheet(fed, top >> valve >> ps.Product("out")).simulate(30)
    assert times_of(run, "psv_a lifts") == approx(times_of(alone, "psv lifts"), rel=1e-4)
    assert (run["psv_a.is_open"] * run["psv_b.is_open"]).any()
    assert (run["psv_a.flow"][run["psv_a.is_open"] == 0] == 0).all()
    assert run.balance()["error"].max() < 1e-6


def test_built_up_back_pressure_warns_unless_the_valve_is_balanced():
    with pytest.warns(ps.ProcsimWarning, match="psv_.: its built-up back .* balanced=True"):
        header(0.045).simulate(30)
    balanced = header(0.045, balanced=True)
    assert balanced.simulate(30)["tip.dP"].max() > 0.1 * 9e5
    with pytest.warns(ps.ProcsimWarning, match="psv_.: its gauge back pressure .* Kb"):
        balanced.simulate(30, parameters={"tip.diameter": 0.03})


def test_rapid_cycling_is_named():
    fed, top = overfed()
    valve = ps.ReliefValve("psv", set_pressure=10e5, orifice="J", blowdown=0.01)
    with pytest.warns(ps.ProcsimWarning, match="psv chatters: .* smaller orifice"):
        ps.Flowsheet(fed, top >> valve >> ps.Product("out")).simulate(15)


def behind_a_narrow_inlet(**kind):
    fed, top = overfed()
    valve = ps.ReliefValve("psv", set_pressure=10e5, orifice="G", **kind)
    return ps.Flowsheet(fed, top >> ps.Valve("line", Kv=10) >> valve >> ps.Product("out"))


def full_of_liquid(**kind):
    water = ps.Fluid("water")
    vessel, valve = (
        drum("drum", 5e5, water),
        ps.ReliefValve("psv", set_pressure=10e5, orifice="G", **kind),
    )
    feed = ps.Feed("feed", water, flow="0.5 kg/s", T=300)
    return ps.Flowsheet(feed >> vessel, vessel.vapor >> valve >> ps.Product("out"))


@pytest.mark.parametrize("plant", [behind_a_narrow_inlet, full_of_liquid])
def test_a_valve_that_cannot_settle_hovers_and_its_cure_works(plant):
    with pytest.warns(ps.ProcsimWarning) as caught:
        end = plant().simulate(600).final
    (warning,) = (str(w.message) for w in caught if "psv chatters and cannot" in str(w.message))
    assert "overpressure=0.1" in warning
    assert 10e5 < end["psv.dP"] + ATM < 10.1e5
    assert end["psv.flow"] == pytest.approx(end["drum.inlet.flow"], rel=1e-3)
    end = plant(overpressure=0.1).simulate(600).final
    assert end["psv.is_open"] == 1
    assert 10e5 < end["psv.dP"] + ATM < 11e5


def test_a_valve_that_has_hovered_reseats_and_pops_again():
    pause = ps.Pulse("feed.flow", to=0, at=1900, lasting=10)
    cooling = ps.Pulse("drum.duty", to=-1e6, at=1900, lasting=10)
    with pytest.warns(ps.ProcsimWarning, match="psv chatters"):
        events = full_of_liquid().simulate(1950, events=[pause, cooling]).events
    assert (events.what[events.time.between(1900, 1910)] == "psv reseats").sum() == 1
    assert (events.what[events.time > 1910] == "psv reseats").sum() > 3


def test_a_gradual_valve_lifts_in_proportion():
    """1 L/s of water needs the lift at which Kd·A·lift·√(2ΔP/ρ) passes it."""
    valve = ps.ReliefValve("psv", set_pressure="9 barg", area=1e-4, Kd=0.65, overpressure=0.1)
    feed = ps.Feed("feed", ps.DiluteLiquid(), flow="1 L/s")
    dP = ps.Flowsheet(feed >> valve >> ps.Product("out")).steady_state()["psv.dP"]
    assert 0.65e-4 * (dP - 9e5) / 0.9e5 * math.sqrt(2 * dP / 1000) == approx(1e-3, rel=1e-5)


def test_in_a_steady_state_it_opens_as_far_as_it_must():
    valve, (fed, top) = ps.ReliefValve("psv", set_pressure=11e5, orifice="J"), overfed()
    held = ps.Flowsheet(ps.Feed("feed", NITROGEN, P=12e5, T=320) >> valve >> ps.Product("out"))
    with pytest.warns(ps.ProcsimWarning, match="leaves out what acts at events"):
        wide_open = held.steady_state()
    assert wide_open["psv.mass_flow"] == approx(2.15836, rel=2e-3)  # as API 520 rates it above
    with pytest.warns(ps.ProcsimWarning, match="leaves out what acts at events"):
        cycling = ps.Flowsheet(fed, top >> valve >> ps.Product("out")).steady_state()
    assert 11e5 < cycling["drum.P"] < 11.1e5


def test_a_forced_flow_pops_it():
    valve = ps.ReliefValve("psv", set_pressure="9 barg", area=1e-4, Kd=0.65)
    feed = ps.Feed("feed", ps.DiluteLiquid(), flow="3 L/s")
    run = ps.Flowsheet(feed >> valve >> ps.Product("out")).simulate(1)
    assert run.final["psv.dP"] == approx(1000 / 2 * (3e-3 / 0.65e-4) ** 2, rel=1e-5)


def test_a_throat_out_of_range_warns_only_while_it_is_open():
    """Saturated nitrogen at 65 K chokes below 63.15 K, where the data for its liquid end."""
    feed, tee = ps.Feed("feed", NITROGEN, P=17.5e3, vapor_fraction=1), ps.Splitter("tee")
    valve = ps.ReliefValve("psv", set_pressure=10e5, orifice="J")
    orifice = ps.Orifice("o", diameter=0.01, opening=0)
    plant = ps.Flowsheet(
        feed >> tee,
        tee.outlets[0] >> valve >> ps.Product("flare", P=1e3),
        tee.outlets[1] >> orifice >> ps.Product("vent", P=1e3),
    )
    assert plant.simulate(1).final["feed.flow"] == 0
    with pytest.warns(ps.ProcsimWarning, match="nitrogen: the run reaches 6[012]"):
        plant.simulate(1, parameters={orifice.opening: 1})


def test_a_set_pressure_below_the_back_pressure_is_refused():
    valve = ps.ReliefValve("psv", set_pressure=10e5, orifice="G")
    plant = ps.Flowsheet(drum("d", 9e5).vapor >> valve >> ps.Product("out", P=11e5))
    with pytest.raises(ps.ProcsimError, match=r"psv\.set_pressure is 1e\+06 Pa, and its back"):
        plant.simulate(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give area= or orifice="),
        ({"area": 1e-4, "orifice": "J"}, "not both"),
        ({"orifice": "j"}, r"psv\.orifice is 'j'\. Did you mean 'J'"),
        ({"orifice": "J", "blowdown": 7}, r"psv\.blowdown is 7"),
        ({"orifice": "J", "blowdown": 0}, r"psv\.blowdown is 0"),
        ({"orifice": "J", "blowdown": 0.1, "overpressure": 0.1}, "blowdown= or overpressure="),
        ({"orifice": "J", "set_pressure": "0.5 bar"}, r"psv\.set_pressure is 50000 Pa"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ps.ModelError, match=message):
        ps.ReliefValve("psv", **{"set_pressure": "10 bar", **arguments})


def test_a_valve_that_is_too_small_is_named():
    feed = ps.Feed("feed", NITROGEN, P="12.1 barg", T=320)
    valve = ps.ReliefValve("psv", set_pressure="10 barg", orifice="J")
    plant = ps.Flowsheet(feed >> valve >> ps.Product("out"))
    plant.simulate(1)
    with pytest.warns(ps.ProcsimWarning, match=r"psv: its inlet rises .* by 0\.5 times .* larger"):
        plant.simulate(1, parameters={feed.P: "15 barg"})
