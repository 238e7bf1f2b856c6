"""Walls: conduction, the moving border, films and fires."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import procsim as ps

WATER = ps.DiluteLiquid()
UPRIGHT = ps.Cylinder(diameter=1, length=2)
LYING = ps.Cylinder(diameter=2, length=6, orientation="horizontal", heads="elliptical")
STEEL = 7800 * 500  # J/(m³·K)


def drum(fluid, wall, shape=UPRIGHT, **start):
    return ps.FlashDrum("v", fluid, shape=shape, wall=wall, initial=start)


def first_flux(vessel):
    """In W/m² of an upright drum's whole wall."""
    return ps.Flowsheet(vessel).simulate(1e-3)["v.wall_duty"][0] / (2.5 * math.pi)


def test_a_quenched_wall_follows_the_series_for_a_slab():
    """Carslaw and Jaeger's solution for a slab with one face insulated, at a Biot number of 2."""
    wall = ps.Wall(0.06, h_inside=1500)
    start = {"level": 600, "wet_wall_T": 400}
    tank = ps.CSTR("v", WATER, T=300, shape=ps.Sphere(600), wall=wall, initial=start)
    run = ps.Flowsheet(tank).simulate(times=[10, 60, 300])
    roots = [
        brentq(lambda x: x * math.tan(x) - 2, n * math.pi, n * math.pi + 1.57) for n in range(30)
    ]
    x, fourier = np.array(roots), 45 / STEEL * run.t[:, None] / 0.06**2
    terms = 100 * 4 * np.sin(x) / (2 * x + np.sin(2 * x)) * np.exp(-x * x * fourier)
    assert run["v.wet_wall_T"] == pytest.approx(300 + terms @ np.cos(x), abs=0.25)
    assert run["v.wet_wall_outer_T"] == pytest.approx(300 + terms.sum(axis=1), abs=0.1)


def test_a_thick_sphere_conducts_and_holds_heat_as_a_shell():
    wall = ps.Wall(0.1, conductivity=2, h_inside=1e7, h_outside=1e7, ambient_T=350)
    tank = ps.CSTR("v", WATER, T=300, shape=ps.Sphere(0.6), wall=wall, initial={"level": 0.6})
    run = ps.Flowsheet(tank).simulate("3 d")
    assert run.final["v.wall_duty"] == pytest.approx(
        4 * math.pi * 2 * 50 / (1 / 0.3 - 1 / 0.4), 1e-4
    )
    assert run.final["v.duty"] == pytest.approx(-run.final["v.wall_duty"])
    # The integral of 4πr²·50·(1/0.3 − 1/r)/(1/0.3 − 1/0.4) through the shell.
    stored = 4 * math.pi * 60 * ((0.4**3 - 0.3**3) / 0.9 - (0.4**2 - 0.3**2) / 2) * STEEL
    assert run.balance().loc["energy", "accumulated"] == pytest.approx(stored, rel=1e-4)


def test_metal_that_a_falling_level_bares_keeps_its_heat():
    start = {"level": 0.75, "wet_wall_T": 280, "dry_wall_T": 340}
    tank = ps.MixingTank(
        "v", WATER, shape=ps.Sphere(1), wall=ps.Wall(0.01, h_inside=0), initial=start
    )
    plant = ps.Flowsheet(tank >> ps.Valve("drain", Kv=1) >> ps.Product("out"))
    end = plant.simulate("9 h", events=[ps.When(tank.level < 0.25, stop=True)]).final
    # A sphere's area is straight in the level: two parts at 280 K have joined one at 340 K.
    assert end["v.dry_wall_T"] == pytest.approx(300, abs=0.1)
    assert end["v.wet_wall_T"] == pytest.approx(280, abs=0.1)


def test_a_gas_takes_heat_by_natural_convection():
    """McAdams' 0.13·Ra^⅓, with CoolProp's nitrogen at 50 bar and the film's 310 K."""
    vessel = drum(ps.Fluid("nitrogen", model="pr"), ps.Wall(0.02), T=300, P=50e5, dry_wall_T=320)
    assert first_flux(vessel) == pytest.approx(20 * 60.36, rel=0.03)


def test_a_liquid_under_a_blanket_does_not_boil_on_a_warm_wall():
    """The same, with CoolProp's water at 320 K."""
    fluid, start = ps.Fluid("water", "nitrogen"), {"wet_wall_T": 330, "dry_wall_T": 320}
    vessel = drum(fluid, ps.Wall(0.02), T=320, P=1e5, level=1, x={"water": 1}, **start)
    assert first_flux(vessel) == pytest.approx(10 * 646.6 / 2, rel=0.05)


def test_a_saturated_liquid_boils_by_mostinskis_correlation():
    """ht.Montinsky 1.2.0 for propane at 300 K. Convection adds about 2,500 W/m² to it."""
    start = {"T": 300, "level": 1, "wet_wall_T": 308, "dry_wall_T": 300}
    vessel = drum(ps.Fluid("propane", model="pr"), ps.Wall(0.02), **start)
    assert first_flux(vessel) == pytest.approx((31879 + 2500) / 2, rel=0.03)


def test_steam_condenses_by_nusselts_film_and_a_little_air_hinders_it():
    """ht.Nusselt_laminar 1.2.0, with CoolProp's water, for a wall 2 m high and 10 K colder."""
    start = {"T": 373.15, "P": 101325, "dry_wall_T": 363.15}
    pure = first_flux(drum(ps.Fluid("steam"), ps.Wall(0.02), **start))
    assert pure == pytest.approx(-10 * 5454, rel=0.02)
    mixed = first_flux(drum(ps.Fluid("water", "air"), ps.Wall(0.02), z=[0.95, 0.05], **start))
    assert 0.05 < mixed / pure < 0.5  # Othmer (1929) found that a few per cent more than halve it


@pytest.mark.parametrize(
    ("fire", "expected"),
    [
        ("50 kW/m2", 5e4 * 46.37099),
        ("api521", 43200 * 23.1855**0.82),
        ("API 521 undrained", 70900 * 23.1855**0.82),
        (ps.Flame(T=1100, emissivity=0.7, h=20), (0.7 * 5.670374e-8 * 1.456e12 + 16000) * 46.37099),
        (lambda T: 100 * (1000 - T), 7e4 * 46.37099),
    ],
)
def test_a_fire_gives_what_its_formula_says_once_it_is_lit(fire, expected):
    wall = ps.Wall("0.1 mm", heat_capacity=1e6, fire=fire, exposure=0)
    vessel = drum(ps.Fluid("water"), wall, LYING, T=300, level=1)
    run = ps.Flowsheet(vessel).simulate(
        times=[1, 2], events=[ps.Step(vessel.wall.exposure, 0.5, 2)]
    )
    assert run["v.outside_duty"][[0, -1]] == pytest.approx([0, expected / 2], rel=2e-4)


def test_a_pool_fire_reaches_only_so_high():
    wall = ps.Wall(0.01, fire="api521")
    start = {"T": 300, "level": 1.6}
    vessel = ps.FlashDrum(
        "v", ps.Fluid("water"), shape=LYING, wall=wall, elevation=7.3, initial=start
    )
    heat = ps.Flowsheet(vessel).simulate(1)["v.outside_duty"][0]
    assert heat == pytest.approx(43200 * 10.65178**0.82, rel=1e-4)


@pytest.mark.parametrize(
    "build",
    [
        lambda **given: ps.FlashDrum("v", ps.Fluid("water"), **given),
        lambda **given: ps.FlashDrum("v", ps.Fluid("water"), equilibrium="partial", **given),
        lambda **given: ps.MixingTank("v", ps.Fluid("water"), **given),
        lambda **given: ps.BatchStill("v", ps.Fluid("water"), duty=0, **given),
    ],
    ids=["drum", "zones", "tank", "still"],
)
def test_a_wall_counts_in_the_balance_and_brings_its_vessel_to_the_ambient(build):
    wall = ps.Wall(0.01, h_outside=50, ambient_T=290)
    vessel = build(shape=ps.Sphere(1), wall=wall, initial={"T": 340, "level": 0.5})
    run = ps.Flowsheet(vessel).simulate("4 d")
    assert run.final["v.T"] == pytest.approx(290, abs=0.01)
    metal, water = STEEL * math.pi / 6 * (1.02**3 - 1), 979.5 * math.pi / 12 * 4183
    assert run.balance().loc["energy", "in"] - run.balance().loc["energy", "out"] == pytest.approx(
        -50 * (metal + water), rel=0.005
    )
    assert run.balance()["error"].max() < 1e-6


@pytest.mark.parametrize(
    ("fluid", "wall", "start", "message"),
    [
        ("nitrogen", ps.Wall(0.005, fire="api521"), {"P": 1e5}, "fire gave no heat.*ps.Flame"),
        ("nitrogen", ps.Wall(0.005, fire=ps.Flame(1200)), {"P": 1e5}, "lost much of its strength"),
        (
            "water",
            ps.Wall(0.005),
            {"wet_wall_T": 600, "dry_wall_T": 300},
            "critical flux.*h_inside=",
        ),
    ],
)
def test_a_wall_warns_where_it_leaves_its_model(fluid, wall, start, message):
    with pytest.warns(ps.ProcsimWarning, match=message):
        ps.Flowsheet(drum(ps.Fluid(fluid), wall, T=300, **start)).simulate("4 min")


@pytest.mark.parametrize(
    ("wall", "message"),
    [
        (0.02, r"v\.wall is 0.02. Give ps.Wall"),
        (ps.Wall(0), r"v\.wall\.thickness is 0 m"),
        (ps.Wall(0.01, h_outside="5 W/K"), r"v\.wall\.h_outside"),
        (ps.Wall(0.01, ambient_T=20), r"v\.wall\.ambient_T is 20.*degC"),
        (ps.Wall(0.01, fire="pool"), r"v\.wall\.fire is 'pool'.*api521"),
        (ps.Wall(0.01, fire=ps.Flame(1100, emissivity=85)), r"v\.wall\.emissivity is 85"),
    ],
)
def test_a_bad_wall_is_named(wall, message):
    with pytest.raises(ps.ModelError, match=message):
        drum(ps.Fluid("water"), wall)


def test_a_wall_asks_for_what_it_lacks():
    oil = ps.Component("my oil", molar_mass=0.2, density=800, heat_capacity=2000)
    with pytest.raises(ps.ModelError, match=r"(?s)v\.wall.*my oil.*h_inside="):
        ps.Flowsheet(ps.MixingTank("v", ps.Fluid(oil), volume=1, wall=ps.Wall(0.01)))
    with pytest.raises(ps.ModelError, match=r"wall needs an area\. Give it a height="):
        ps.Flowsheet(ps.MixingTank("v", WATER, area=1, wall=ps.Wall(0.01)))
    with pytest.raises(ps.ModelError, match=r"wall needs an area\. Give it a shape="):
        ps.Flowsheet(ps.BatchStill("v", ps.Fluid("water"), duty=0, wall=ps.Wall(0.01)))


def test_a_sweep_over_the_wall_runs_in_other_processes():
    """A flat wall that is heated from outside stores ρ·c·thickness·ΔT for each m²."""
    wall = ps.Wall(0.01, h_inside=0, fire=1e4)
    vessel = drum(ps.Fluid("nitrogen"), wall, LYING, T=300, P=1e5)
    cases = {"v.wall.thickness": [0.005, 0.01]}
    found = ps.sweep(ps.Flowsheet(vessel), cases, 200, ["v.dry_wall_T"], executor=2)
    rises = [1e4 * 200 / (STEEL * thickness) for thickness in cases["v.wall.thickness"]]
    assert list(found["v.dry_wall_T"] - 300) == pytest.approx(rises, rel=0.01)


@pytest.mark.filterwarnings("ignore::procsim.ProcsimWarning")
def test_a_hot_dry_wall_radiates_to_the_liquid_as_in_a_grey_enclosure():
    """Two surfaces, of which the flat one sees only the other: the textbook's network."""
    start = {"T": 380, "level": 1, "dry_wall_T": 800, "wet_wall_T": 380}
    plant = ps.Flowsheet(drum(ps.Fluid("water"), ps.Wall(0.01), **start))
    grey, white = (
        plant.simulate(1e-3, parameters={"v.wall.inside_emissivity": e})["v.wall_duty"][0]
        for e in (0.8, 0)
    )
    surface, dry = math.pi / 4, 1.25 * math.pi
    resistance = 0.2 / (0.8 * dry) + 1 / surface + 0.05 / (0.95 * surface)
    assert grey - white == pytest.approx(5.670374e-8 * (800**4 - 380**4) / resistance, rel=1e-4)
