"""Shapes, elevations and weirs."""

import math
import random

import numpy as np
import pytest
from fluids.geometry import TANK

import procsim as ps

WATER = ps.DiluteLiquid(density=1000)
LYING = ps.Cylinder(diameter="2 m", length="6 m", orientation="horizontal", heads="elliptical")
G = 9.80665


def at_rest(unit):
    return ps.Flowsheet(unit).simulate(1).final


def per_root_metre(Kv):
    """The m³/s of water through a valve under a head of 1 m, by the definition of Kv."""
    return Kv / 3600 * math.sqrt(999.1 / 1000 * 1000 * G / 1e5)


VESSELS = {
    "tank": lambda **given: ps.MixingTank("v", WATER, **given),
    "reactor": lambda **given: ps.CSTR("v", ps.Fluid("water"), **given),
    "drum": lambda **given: ps.FlashDrum("v", ps.Fluid("water"), **given),
    "zones": lambda **given: ps.FlashDrum("v", ps.Fluid("water"), equilibrium="partial", **given),
    "held": lambda **given: ps.IsothermalFlash("v", ps.Fluid("water"), T=350, **given),
    "still": lambda **given: ps.BatchStill("v", ps.Fluid("water"), duty=0, **given),
}


# From fluids.geometry.TANK 1.3.1.
@pytest.mark.parametrize("kind", VESSELS)
@pytest.mark.parametrize(
    ("level", "volume", "area"),
    [(0.3, 1.900228, 10.65178), (1.0, 10.471976, 23.18550), (1.6, 18.042363, 33.71356)],
)
def test_a_lying_vessel_holds_and_wets_what_its_level_says(kind, level, volume, area):
    found = at_rest(VESSELS[kind](shape=LYING, initial={"level": level}))
    assert found["v.level"] == pytest.approx(level, rel=2e-6)
    assert found["v.liquid_volume"] == pytest.approx(volume, rel=2e-6)
    assert found["v.wetted_area"] == pytest.approx(area, rel=2e-6)


@pytest.mark.parametrize("heads", ["flat", "elliptical", "hemispherical", "dished"])
@pytest.mark.parametrize("orientation", ["vertical", "horizontal"])
def test_every_shape_agrees_with_fluids(orientation, heads):
    rng = random.Random(heads + orientation)
    D, L = rng.uniform(0.5, 4), rng.uniform(0.5, 9)
    side = {
        "flat": {},
        "elliptical": {"": "ellipsoidal", "_a": D / 4},
        "hemispherical": {"": "ellipsoidal", "_a": D / 2},
        "dished": {"": "torispherical", "_f": 1.0, "_k": 0.06},
    }[heads]
    sides = {f"side{end}{key}": value for end in "AB" for key, value in side.items()}
    oracle = TANK(D=D, L=L, horizontal=orientation == "horizontal", **sides)
    shape = ps.FlashDrum("v", ps.Fluid("water"), shape=ps.Cylinder(D, L, orientation, heads)).shape
    shape = shape.in_numbers(ps.parts.as_built)
    assert (shape.volume, shape.area) == pytest.approx((oracle.V_total, oracle.A), rel=1e-6)
    for level in (oracle.h_max * rng.uniform(0.01, 0.99) for _ in range(6)):
        assert shape.filled(level) == pytest.approx(oracle.V_from_h(level), rel=4e-4)
        assert shape.wetted(level) == pytest.approx(oracle.SA_from_h(level), rel=4e-4)


def test_a_sphere_drains_in_torricellis_time():
    tank = ps.MixingTank("v", WATER, shape=ps.Sphere(diameter=2), initial={"level": 2})
    plant = ps.Flowsheet(tank >> ps.Valve("drain", Kv=20) >> ps.Product("out"))
    run = plant.simulate("2 h", events=[ps.When(tank.level < 0.2, stop=True)])

    def integral(h):  # of π·h·(D − h)/√h
        return math.pi * (4 / 3 * h**1.5 - 2 / 5 * h**2.5)

    assert run.t[-1] == pytest.approx((integral(2) - integral(0.2)) / per_root_metre(20), rel=1e-4)


@pytest.mark.parametrize("kind", ["tank", "drum", "zones"])
def test_a_shape_fills_from_empty_to_the_top_and_drains_again(kind):
    vessel = VESSELS[kind](shape=LYING, initial={"level": 0})
    feed = ps.Feed("feed", vessel.fluid, flow="20 kg/s", T=298.15)
    drain = ps.Valve("drain", Kv=300, opening=0)
    outlet = vessel.outlet if kind == "tank" else vessel.liquid
    out = ps.Product("out", P="1 atm" if kind == "tank" else "2 kPa")
    plant = ps.Flowsheet(feed >> vessel, outlet >> drain >> out)
    full = ps.When(vessel.level > 1.999, set={feed.flow: 0, drain.opening: 1})
    run = plant.simulate("40 min", events=[full])
    assert run.at(run.events.time[run.events.what.str.contains(">")].iloc[0])["v.level"] > 1.99
    assert run.final["v.level"] < 0.005
    assert run.balance()["error"].max() < 1e-6


def test_parameters_change_a_shape_as_rebuilding_does():
    def drum(diameter):
        shape = ps.Cylinder(diameter, 3, heads="dished")
        return ps.FlashDrum("v", ps.Fluid("water"), shape=shape, wall=ps.Wall(0.01), duty=1e5)

    built = ps.Flowsheet(drum(1.5)).simulate(600).final
    changed = ps.Flowsheet(drum(1)).simulate(600, parameters={"v.shape.diameter": 1.5}).final
    for key in ("v.T", "v.level", "v.wet_wall_T", "v.amount"):
        assert changed[key] == pytest.approx(built[key], rel=1e-5)


@pytest.mark.parametrize("by", ["jacket", "UA"])
def test_heat_passes_only_through_the_wetted_share_of_a_jacket(by):
    own = {"UA": 1000, "coolant_T": 350} if by == "UA" else {"duty": 0}
    tank = ps.CSTR("v", WATER, shape=LYING, initial={"level": 0.3, "T": 300}, **own)
    jackets = (
        [ps.Jacket("j", tank, UA=1000, heat_capacity=1e9, initial={"T": 350})]
        if "duty" in own
        else []
    )
    run = ps.Flowsheet(tank, *jackets).simulate(1)
    assert run["v.duty"][0] == pytest.approx(1000 * 50 * 10.65178 / 46.37099, rel=1e-5)


def test_an_elevation_adds_to_the_head_and_must_be_pumped_up_to():
    tank = ps.MixingTank("v", WATER, area=1, elevation=8, entry="top", initial={"level": 1})
    pump = ps.Pump("pump", flow="1 L/s", efficiency=1)
    plant = ps.Flowsheet(
        ps.Feed("feed", WATER, P="1 atm")
        >> pump
        >> tank
        >> ps.Valve("a", Kv=5)
        >> ps.Product("out")
    )
    run = plant.simulate(1)
    assert run["out.volume_flow"][0] == pytest.approx(per_root_metre(5) * 3, rel=1e-6)
    assert run["pump.power"][0] == pytest.approx(1e-3 * 1000 * G * 8)


def test_joined_tanks_settle_with_their_surfaces_level():
    high = ps.MixingTank("high", WATER, area=1, elevation=1, initial={"level": 2})
    low = ps.MixingTank("low", WATER, area=1, elevation=-1, initial={"level": 1})
    end = ps.Flowsheet(high >> ps.Valve("valve", Kv=50) >> low).simulate("1 h").final
    assert (end["high.level"], end["low.level"]) == pytest.approx((0.5, 2.5), abs=1e-4)


def test_an_elevated_drum_does_not_circulate_by_itself():
    drum = ps.FlashDrum("v", ps.Fluid("water"), volume=1, elevation=10, initial={"level": 0.1})
    run = ps.Flowsheet(drum.liquid >> ps.Valve("valve", Kv=5) >> drum).simulate(1)
    # Only the level itself drives it, since a top entry is taken to be at the elevation.
    assert run.final["valve.dP"] == pytest.approx(997 * G * 0.1, rel=0.01)


def test_a_weir_holds_its_level_by_francis_formula_while_the_bucket_is_drained():
    drum = ps.FlashDrum("v", ps.Fluid("water"), shape=LYING, weir_height=1, initial={"T": 300})
    pump = ps.Pump("pump", flow="0.01 m3/s")
    feed = ps.Feed("feed", drum.fluid, flow="0.01 m3/s", T=300)
    plant = ps.Flowsheet(feed >> drum, drum.liquid >> pump >> ps.Product("out"))
    run = plant.simulate("10 min", events=[ps.Step(pump.flow, to=0.011, at="5 min")])
    assert (run["v.level"][0], run["v.bucket_level"][0]) == pytest.approx((1, 0.5))
    head = (0.01 / (1.84 * 2)) ** (2 / 3)
    assert run.final["v.level"] == pytest.approx(1 + head, abs=2e-5)
    oracle = TANK(D=2, L=6, sideA="ellipsoidal", sideB="ellipsoidal", sideA_a=0.5, sideB_a=0.5)
    left = oracle.V_from_h(0.5) - 4 * (oracle.V_from_h(1 + head) - oracle.V_from_h(1)) - 0.3 / 0.2
    assert run.final["v.bucket_level"] == pytest.approx(oracle.h_from_V(left, "brenth"), abs=1e-3)


def test_water_spills_into_the_oil_once_the_interface_passes_the_weir():
    fluid = ps.Fluid("water", "toluene", model="unifac", liquids=2)
    start = {"T": 300, "interface_level": 0.5}
    drum = ps.FlashDrum("v", fluid, shape=LYING, weir_height=1, initial=start)
    feed = ps.Feed("feed", fluid, flow="0.01 m3/s", z=[0.85, 0.15], T=300)
    pump = ps.Pump("pump", flow="0.01 m3/s")
    run = ps.Flowsheet(feed >> drum, drum.light >> pump >> ps.Product("oil")).simulate("90 min")
    assert run["v.interface_level"][0] == pytest.approx(0.5)
    (spill,) = run.events.time[run.events.what == "v spills heavy liquid over its weir"]
    water = run["oil.z[water]"]
    assert water[run.t < spill].max() < 0.01
    assert water[-1] == pytest.approx(0.85, abs=0.01)
    assert np.ptp(run["v.level"]) < 0.03


@pytest.mark.parametrize("kind", VESSELS)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shape": "sphere"}, r"v\.shape is 'sphere'. Give ps.Cylinder"),
        ({"shape": ps.Sphere("-1 m")}, r"v\.shape\.diameter is -1 m"),
        ({"shape": ps.Cylinder(1, "2 kg")}, r"v\.shape\.length"),
        ({"shape": ps.Cylinder(1, 2, "lying")}, r"v\.shape\.orientation is 'lying'.*horizontal"),
        ({"shape": ps.Cylinder(1, 2, heads="eliptical")}, r"v\.shape\.heads.*'elliptical'"),
        ({"shape": LYING, "initial": {"level": 2.5}}, r"initial level is 2.5 m, above its height"),
        ({"shape": LYING, "initial": {"wet_wall_T": 300}}, r"wet_wall_T needs a wall"),
    ],
)
def test_a_bad_shape_is_named(kind, given, message):
    with pytest.raises(ps.ModelError, match=message):
        VESSELS[kind](**given)


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("drum", {"shape": LYING, "volume": 1}, "volume= or shape=, not both"),
        ("drum", {"shape": LYING, "diameter": 1}, "diameter= or shape=, not both"),
        ("drum", {}, "give volume= or shape="),
        ("tank", {"shape": LYING, "volume": 1}, "volume= or shape=, not both"),
        ("tank", {"shape": LYING, "area": 1}, "area= or shape=, not both"),
        ("tank", {"shape": LYING, "height": 1}, "height= or shape=, not both"),
        ("tank", {"volume": 1, "elevation": 2}, "elevation does nothing"),
        ("drum", {"volume": 1, "weir_height": 0.2}, "weir_height needs a lying drum"),
        ("drum", {"shape": LYING, "weir_height": 3}, "weir_height is 3 m, above its height"),
    ],
)
def test_arguments_that_do_not_go_with_a_shape_are_refused(kind, given, message):
    with pytest.raises(ps.ModelError, match=message):
        VESSELS[kind](**given)


@pytest.mark.filterwarnings("ignore::procsim.ProcsimWarning")
@pytest.mark.parametrize("more", [{}, {"interface_level": 0.5}])
def test_a_drum_with_a_weir_starts_at_a_given_temperature_and_pressure(more):
    fluid = ps.Fluid("methane", "decane", "water", model="pr", liquids=2)
    shape, start = ps.Cylinder(2, 8, "horizontal"), {"T": 320, "P": 15e5, **more}
    drum = ps.FlashDrum("d", fluid, shape=shape, weir_height=1.1, initial=start)
    feed = ps.Feed("feed", fluid, flow=1, T=320, z=[0.2, 0.15, 0.65])
    first = ps.Flowsheet(feed >> drum).simulate(1).at(0)
    expected = start | {"level": 1.1, "bucket_level": 0.55}
    assert {key: first[f"d.{key}"] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("heads", ["flat", "hemispherical", "dished"])
def test_a_lying_drum_of_any_size_starts_empty(heads):
    """Rounding once left some sizes with 1e-20 of liquid, which no start could meet."""
    shape = ps.Cylinder(1, 3, "horizontal", heads)
    plant = ps.Flowsheet(ps.FlashDrum("v", ps.Fluid("water"), shape=shape, initial={"level": 0}))
    for diameter in (0.37, 0.61, 0.83, 1.09, 1.51, 1.93):
        run = plant.simulate(1, parameters={"v.shape.diameter": diameter})
        assert run.final["v.level"] == pytest.approx(0, abs=1e-15)
