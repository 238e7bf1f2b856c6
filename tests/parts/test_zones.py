"""A drum in partial equilibrium."""

import numpy as np
import pytest

import procsim as ps

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(ideal gas|too light|estimated):procsim.ProcsimWarning"
)


def drum(fluid, equilibrium="partial", **given):
    return ps.FlashDrum("v", fluid, volume=2, diameter=1, equilibrium=equilibrium, **given)


def test_a_vented_gas_cools_along_its_isentrope():
    vessel = drum(ps.Fluid("argon"), initial={"T": 400, "P": 8e5})
    run = ps.Flowsheet(vessel.vapor >> ps.Valve("a", Kv=2) >> ps.Product("out")).simulate(300)
    assert run["v.P"][-1] < 4e5
    assert run["v.vapor_T"] == pytest.approx(400 * (run["v.P"] / 8e5) ** 0.4, rel=1e-4)


def test_gas_that_a_rising_liquid_compresses_heats_up_and_the_liquid_does_not():
    fluid = ps.Fluid("argon", "ethylene glycol")
    start = {"T": 300, "P": 1e5, "level": 0.5, "x": {"ethylene glycol": 1}}
    vessel = drum(fluid, entry="bottom", initial=start)
    feed = ps.Feed("feed", fluid, flow="0.2 m3/s", z=[0, 1], T=300)
    run = ps.Flowsheet(feed >> vessel).simulate(4)
    squeeze = (2 - 0.125 * np.pi) / (2 - 0.125 * np.pi - 0.8)
    assert run.final["v.vapor_T"] == pytest.approx(300 * squeeze ** (2 / 3), rel=0.01)
    assert run.final["v.liquid_T"] == pytest.approx(300, abs=0.2)


@pytest.mark.parametrize(
    ("names", "model", "start"),
    [
        (["propane"], "pr", {"T": 290, "level": 1}),
        (["nitrogen", "water"], "ideal", {"T": 330, "P": 3e5, "level": 1, "x": {"water": 1}}),
        (["methane", "pentane"], "srk", {"T": 310, "P": 20e5, "z": [0.3, 0.7]}),
    ],
)
def test_left_alone_the_zones_come_to_full_equilibrium(names, model, start):
    fluid = ps.Fluid(*names, model=model)
    run = ps.Flowsheet(drum(fluid, initial=start | {"vapor_T": 420})).simulate("3000 d")
    assert (run["v.vapor_T"][0], run["v.liquid_T"][0]) == pytest.approx((420, start["T"]))
    same = {"n": list(run["v.n"][0]), "U": run["v.U"][0]}
    settled = ps.Flowsheet(drum(fluid, "full", initial=same)).simulate(1).final
    for key in ("v.vapor_T", "v.liquid_T"):
        assert run.final[key] == pytest.approx(settled["v.T"], abs=0.01)
    assert run.final["v.P"] == pytest.approx(settled["v.P"], rel=1e-3)


@pytest.mark.parametrize(
    ("names", "model"),
    [(["pentane"], "ideal"), (["pentane", "hexane"], "pr"), (["water"], "iapws")],
)
def test_either_phase_vanishes_and_returns(names, model):
    fluid, T = ps.Fluid(*names, model=model), 380 if model == "iapws" else 335
    vessel = drum(fluid, wall=ps.Wall(0.005))
    feed = ps.Feed("feed", fluid, flow="4 kg/s", T=T, z=[1 / len(names)] * len(names))
    drain = ps.Valve("drain", Kv=60, opening=0)
    plant = ps.Flowsheet(
        feed >> vessel,
        vessel.vapor >> ps.Valve("vent", Kv=15) >> ps.Product("gas"),
        vessel.liquid >> drain >> ps.Product("liquid"),
    )
    events = [ps.Pulse(drain.opening, 1, at=600, lasting=600), ps.Pulse(feed.flow, 0, 600, 600)]
    run = plant.simulate(1400, events=events)
    assert {"v fills with liquid", "v runs out of liquid"} <= set(run.events.what)
    assert run.final["v.level"] > 0.5
    assert run.balance()["error"].max() < 1e-6


def test_a_subcooled_liquid_may_start_under_its_saturated_vapour():
    vessel = drum(ps.Fluid("steam"), initial={"T": 400, "P": 10e5, "level": 1})
    run = ps.Flowsheet(vessel).simulate(1)
    first = [run[f"v.{key}"][0] for key in ("liquid_T", "vapor_T", "P", "level")]
    assert first == pytest.approx([400, 453.036, 10e5, 1], rel=1e-5)  # IAPWS-IF97


def test_a_run_goes_on_from_another_and_finds_a_steady_state():
    fluid = ps.Fluid("pentane", "hexane")
    vessel = drum(fluid, wall=ps.Wall(0.01, h_outside=10))
    plant = ps.Flowsheet(
        ps.Feed("feed", fluid, flow=10, z=[0.5, 0.5], T=345) >> vessel,
        vessel.vapor >> ps.Valve("vent", Kv=15) >> ps.Product("gas"),
        vessel.liquid >> ps.Valve("drain", Kv=5) >> ps.Product("liquid"),
    )
    late, steady = plant.simulate("3 d", start=plant.simulate(60)).final, plant.steady_state()
    for key in ("v.P", "v.level", "v.vapor_T", "v.dry_wall_T"):
        assert steady[key] == pytest.approx(late[key], rel=1e-4)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"T": 400, "P": 1e5, "level": 1}, "boils at 372.7.* below its initial T"),
        ({"T": 400, "level": 1, "vapor_T": 350}, "vapor_T is 350 K, at which its vapour would"),
        ({"T": 400, "P": 1e5, "amount": 500}, "initial amount is 500, but"),
        ({"U": 1e6}, "give initial T in place of U"),
    ],
)
def test_a_start_that_cannot_be_is_refused(start, message):
    with pytest.raises(ps.ModelError, match=message):
        ps.Flowsheet(drum(ps.Fluid("steam"), initial=start)).simulate(1)


def test_gas_fed_to_the_bottom_of_an_empty_drum_mixes_before_it_is_drained():
    argon = ps.Fluid("argon")
    vessel = drum(argon, entry="bottom", initial={"T": 300, "P": 2e5})
    feed = ps.Feed("feed", argon, flow=1, T=400)
    plant = ps.Flowsheet(feed >> vessel, vessel.liquid >> ps.Valve("a", Kv=2) >> ps.Product("out"))
    end = plant.simulate(10).final
    assert end["v.liquid.T"] == pytest.approx(end["v.vapor_T"], abs=1e-6)
    assert end["v.vapor_T"] < 320
