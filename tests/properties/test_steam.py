"""Water and steam by IAPWS-IF97. Unless another source is named, the oracle is chemicals.iapws."""

import pickle
import re
from typing import NamedTuple

import numpy as np
import pytest
from chemicals import iapws
from chemicals.thermal_conductivity import k_IAPWS
from chemicals.vapor_pressure import Psat_IAPWS, Tsat_IAPWS
from chemicals.viscosity import mu_IAPWS
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import procsim as ps
from procsim.modeling.expression import Symbol
from procsim.structure.kernel import vectorised

STEAM = ps.Fluid("steam")
M, R, BAR = STEAM.molar_mass([1]), iapws.iapws97_R, 1e5


class Table(NamedTuple):
    """For each kilogram."""

    T: float
    v: float
    h: float
    s: float
    u: float


def water(T, P):
    tau, pi = 1386 / T, P / 16.53e6
    v = R * T / P * pi * iapws.iapws97_dG_dpi_region1(tau, pi)
    h = R * T * tau * iapws.iapws97_dG_dtau_region1(tau, pi)
    return Table(T, v, h, h / T - R * iapws.iapws97_G_region1(tau, pi), h - P * v)


def steam(T, P):
    at = 540 / T, P / 1e6
    v = R * T / P * (1 + P / 1e6 * iapws.iapws97_dGr_dpi_region2(*at))
    h = R * 540 * (iapws.iapws97_dG0_dtau_region2(*at) + iapws.iapws97_dGr_dtau_region2(*at))
    g = iapws.iapws97_G0_region2(*at) + iapws.iapws97_Gr_region2(*at)
    return Table(T, v, h, h / T - R * g, h - P * v)


def saturated(P):
    return water(Tsat_IAPWS(P), P), steam(Tsat_IAPWS(P), P)


def state(P, **given):
    """At P and one other property, in one phase or two."""
    ((key, value),) = given.items()
    liquid, vapor = saturated(P)
    quality = (value - getattr(liquid, key)) / (getattr(vapor, key) - getattr(liquid, key))
    if 0 <= quality <= 1:
        return Table(*(a + quality * (b - a) for a, b in zip(liquid, vapor)))
    phase, end = (water, 273.15) if quality < 0 else (steam, 1073.15)
    return phase(brentq(lambda T: getattr(phase(T, P), key) - value, liquid.T, end), P)


def pressure_at(v, **given):
    ((key, value),) = given.items()
    return brentq(lambda P: getattr(state(P, v=v), key) - value, 30 * BAR, 165 * BAR)


STATES = [
    *(("liquid", T, P) for T, P in [(273.15, 1e5), (300, 8e7), (500, 3e6), (620, 1.6e7)]),
    *(("liquid", T, P) for T, P in [(623.15, 1.66e7), (623.15, 1e8), (400, 1e5)]),
    *(("vapor", T, P) for T, P in [(273.15, 600), (373.2, 1e5), (620.6, 1.6e7), (700, 3e7)]),
    *(("vapor", T, P) for T, P in [(636, 1.8e7), (864, 1e8), (1073.15, 1e3), (1073.15, 1e8)]),
]


@pytest.mark.parametrize(("kind", "T", "P"), STATES)
def test_a_phase_has_the_tables_properties(kind, T, P):
    table = water if kind == "liquid" else steam
    phase, known = getattr(STEAM, kind)(T, P, [1]), table(T, P)
    base, known_base = STEAM.liquid(300, BAR, [1]), water(300, BAR)
    assert phase.density == approx(1 / known.v, rel=1e-9)
    for name in "hsu":
        change = getattr(known, name) - getattr(known_base, name)
        assert (getattr(phase, name) - getattr(base, name)) / M == approx(change, rel=1e-9)

    warmer, colder = table(T + 1e-3, P), table(T - 1e-3, P)
    cp, v_T = (warmer.h - colder.h) / 2e-3, (warmer.v - colder.v) / 2e-3
    v_P = (table(T, P * 1.00001).v - table(T, P * 0.99999).v) / (2e-5 * P)
    mu = mu_IAPWS(T, 1 / known.v)
    k = k_IAPWS(T, 1 / known.v, cp, cp + T * v_T**2 / v_P, mu, -v_P / known.v**2)
    assert [phase.cp / M, phase.viscosity, phase.conductivity] == approx([cp, mu, k], rel=1e-5)
    if kind == "liquid":
        assert phase.compressibility == approx(-v_P / known.v, rel=1e-5)
        assert phase.bubble_pressure == approx(Psat_IAPWS(T), rel=1e-9)


@pytest.mark.parametrize(("kind", "T", "P"), [("liquid", 500, 1e7), ("vapor", 650, 1e7)])
def test_the_fugacity_follows_from_the_volume(kind, T, P):
    low, phase, high = (getattr(STEAM, kind)(T, P * f, [1]) for f in (0.9999, 1, 1.0001))
    assert (high.log_phi[0] - low.log_phi[0]) / 2e-4 == approx(phase.Z - 1, rel=1e-4)


def test_the_ideal_gas_at_25_degrees_is_the_zero_as_under_other_models():
    tables, ideal = (fluid.vapor(298.15, 1.0, [1]) for fluid in (STEAM, ps.Fluid("water")))
    assert [tables.h, tables.s] == approx([ideal.h, ideal.s], abs=0.01)


def test_traced_phases_are_finite_and_monotonic_far_beyond_their_regions():
    T, P = Symbol("T"), Symbol("P")
    liquid, vapor = STEAM.liquid(T, P, [1]), STEAM.vapor(T, P, [1])
    names = ("h", "s", "v", "cp", "viscosity", "conductivity")
    values = [getattr(phase, name) for name in names for phase in (liquid, vapor)]
    evaluate = vectorised([*values, (liquid.log_phi - vapor.log_phi)[0]], [T, P])
    temperatures = np.r_[np.linspace(20, 3000, 100), np.linspace(600, 700, 60)]
    pressures = np.r_[np.geomspace(100, 3e8, 60), np.linspace(1.2e7, 2.4e7, 40)]
    grid = np.array([(T, P) for T in temperatures for P in pressures])
    here, warmer, higher = (evaluate(grid * f) for f in ([1, 1], [1.0001, 1], [1, 1.001]))
    assert np.isfinite(here).all() and (here[:, 4:-1] > 0).all()
    assert (warmer > here)[:, [0, 1, 2, 3, -1]].all()  # h, s and K rise with T
    assert (higher < here)[:, [4, 5, -1]].all()  # v and K fall with P
    assert (here[:, 1] > here[:, 0]).all()  # there is always a latent heat
    for (T, P), row in zip(grid, here):
        region = iapws.iapws97_identify_region_TP(T, P) if 274 < T < 1073 and P < 1e8 else None
        assert region not in (1, 2) or (row[-1] > 0) == (region == 2)
    numbers = [getattr(STEAM.vapor(*grid[5432], [1]), name) for name in names]
    assert here[5432, 1:-1:2] == approx(numbers, rel=1e-10)


def test_steam_alone_means_the_tables():
    assert (STEAM.model, STEAM.names) == ("iapws", ("steam",))
    assert ps.Fluid([" Steam"]) == STEAM != ps.Fluid("steam", model="ideal")
    assert ps.Fluid("water").model == ps.Fluid("steam", "nitrogen").model == "ideal"
    assert "IAPWS-IF97" in str(ps.Fluid("H2O", model="IAPWS"))
    assert pickle.loads(pickle.dumps(STEAM)).vapor(500, BAR, [1]).h == STEAM.vapor(500, BAR, [1]).h


@pytest.mark.parametrize(
    ("components", "words"),
    [
        (["water", "ethanol"], "for pure water.*water, ethanol.*another model"),
        (["methane"], "for pure water"),
        ([ps.Component("water", density=1000)], "would ignore the density="),
    ],
)
def test_the_tables_refuse_what_they_cannot_honour(components, words):
    with pytest.raises(ps.ModelError, match=words):
        ps.Fluid(*components, model="iapws")


def line(unit, P, **state):
    """A kilogram a second through the unit, at the pressure P."""
    feed = ps.Feed("feed", STEAM, flow="1 kg/s", P=P, **state)
    return ps.Flowsheet(feed >> unit >> ps.Product("out", P=P))


@pytest.mark.parametrize(
    ("bar", "latent"), [(1, 2257.4), (40, 1713.3), (100, 1317.4), (160, 931.1)]
)
def test_a_condenser_takes_the_latent_heat(bar, latent):
    """The latent heats are CoolProp's, by IAPWS-95, in kJ/kg."""
    P = bar * BAR
    cooler = ps.Heater("cooler", T=Tsat_IAPWS(P) - 0.01)
    run = line(cooler, P, vapor_fraction=1).simulate(1)
    assert -run["cooler.duty"][-1] == approx(1e3 * latent, rel=1e-3)


@pytest.mark.parametrize("duty", [0.5e6, 2e6, 3.3e6])
def test_a_heater_warms_boils_and_superheats(duty):
    P = 160 * BAR
    run = line(ps.Heater("heater", duty=duty), P, T=300).simulate(1)
    assert run["heater.T"][-1] == approx(state(P, h=water(300, P).h + duty).T, rel=1e-4)


def test_a_supercritical_heater_is_right_where_both_its_ends_are():
    P = 250 * BAR
    run = line(ps.Heater("heater", T=850), P, T=550).simulate(1)
    assert run["heater.duty"][-1] == approx(steam(850, P).h - water(550, P).h, rel=1e-6)


@pytest.mark.parametrize(("T", "low"), [(300, BAR), (520, 50 * BAR)])
def test_a_feed_pump_does_the_isentropic_work(T, low):
    feed = ps.Feed("feed", STEAM, T=T, P=low)
    pump = ps.Pump("pump", flow="1 kg/s", efficiency=0.8)
    run = ps.Flowsheet(feed >> pump >> ps.Product("out", P=160 * BAR)).simulate(1)
    work = state(160 * BAR, s=water(T, low).s).h - water(T, low).h
    assert run["pump.power"][-1] == approx(work / 0.8, rel=3e-4)


@pytest.mark.parametrize(("T", "low", "high"), [(380, BAR, 3 * BAR), (590, 100 * BAR, 160 * BAR)])
def test_a_compressor_follows_the_isentrope(T, low, high):
    feed = ps.Feed("feed", STEAM, T=T, P=low)
    compressor = ps.Compressor("compressor", flow="1 kg/s", efficiency=0.8)
    run = ps.Flowsheet(feed >> compressor >> ps.Product("out", P=high)).simulate(1)
    work = (state(high, s=steam(T, low).s).h - steam(T, low).h) / 0.8
    assert run["compressor.power"][-1] == approx(work, rel=1e-5)
    assert run["compressor.T"][-1] == approx(state(high, h=steam(T, low).h + work).T, rel=1e-5)


@pytest.mark.parametrize(("T", "table"), [(600, water), (625, steam), (800, steam)])
def test_a_valve_keeps_the_enthalpy(T, table):
    feed = ps.Feed("feed", STEAM, T=T, P=160 * BAR)
    chain = feed >> ps.Valve("valve", Cv=1) >> ps.Heater("after", duty=0)
    run = ps.Flowsheet(chain >> ps.Product("out", P=5 * BAR)).simulate(1)
    h, (liquid, vapor) = table(T, 160 * BAR).h, saturated(5 * BAR)
    quality = min((h - liquid.h) / (vapor.h - liquid.h), 1)
    assert run["after.T"][-1] == approx(state(5 * BAR, h=h).T, rel=1e-4)
    assert run["after.vapor_fraction"][-1] == approx(quality, rel=1e-4)


def test_an_exchanger_condenses_steam_against_boiling_water():
    hot, cold = 100 * BAR, 40 * BAR
    exchanger = ps.HeatExchanger("exchanger", UA="20 kW/K", cells=3)
    heating = ps.Feed("heating", STEAM, flow="1 kg/s", P=hot, vapor_fraction=1)
    boiling = ps.Feed("boiling", STEAM, flow="1 kg/s", P=cold, vapor_fraction=0.01)
    plant = ps.Flowsheet(
        heating >> exchanger.hot >> ps.Product("condensate", P=hot),
        boiling >> exchanger.cold >> ps.Product("raised", P=cold),
    )
    duty = 2e4 * (Tsat_IAPWS(hot) - Tsat_IAPWS(cold))
    assert plant.simulate(200)["exchanger.duty"][-1] == approx(duty, rel=1e-3)


def test_a_tank_mixes_by_enthalpy_and_a_tube_is_heated_to_its_wall():
    P = 150 * BAR
    tank = ps.MixingTank("tank", STEAM, volume=0.01, initial={"T": 300})
    run = line(tank, P, T=600).simulate(300)
    assert run["tank.amount"][[0, -1]] * M == approx([0.01 / water(T, P).v for T in (300, 600)])
    tube = ps.TubularReactor(
        "tube", STEAM, length=1, area=0.01, phase="vapor", UA=1e6, coolant_T=800, points=4
    )
    duty = line(tube, P, T=620).simulate(20)["tube.duty"][-1]
    assert duty == approx(steam(800, P).h - steam(620, P).h, rel=1e-4)


@pytest.mark.parametrize("level", [0.02, 0.5, 0.78])
def test_a_closed_drum_that_is_heated_dries_out_boils_or_fills(level):
    (liquid, vapor), P = saturated(40 * BAR), 160 * BAR
    mass = level / liquid.v + (1 - level) / vapor.v
    heat = mass * (state(P, v=1 / mass).u - state(40 * BAR, v=1 / mass).u) if level > 0.1 else 3e7
    start = {"P": 40 * BAR, "level": level}
    drum = ps.FlashDrum(
        "drum", STEAM, volume=1, diameter=(4 / np.pi) ** 0.5, duty=heat / 100, initial=start
    )
    run = ps.Flowsheet(drum).simulate(100)
    end = state(run["drum.P"][-1], v=1 / mass)
    assert mass * (end.u - state(40 * BAR, v=1 / mass).u) == approx(heat, rel=3e-4)
    assert run["drum.T"][-1] == approx(end.T, rel=1e-4)
    liquid, vapor = saturated(run["drum.P"][-1])
    filled = (vapor.v * mass - 1) / (vapor.v / liquid.v - 1)
    assert run["drum.level"][-1] == approx(np.clip(filled, 0, 1), abs=1e-3)
    assert (filled < 0, filled > 1) == (level < 0.1, level > 0.7)


def test_a_drum_blows_down_along_its_energy_balance():
    start = {"P": 160 * BAR, "vapor_fraction": 0.1}
    drum = ps.FlashDrum("drum", STEAM, volume=1, initial=start)
    run = ps.Flowsheet(drum.vapor >> ps.Valve("vent", Cv=10) >> ps.Product("air")).simulate(40)
    masses = run["drum.amount"][[0, -1]] * M

    def loss(mass, U):
        return [saturated(pressure_at(1 / mass, u=U[0] / mass))[1].h]

    first = masses[0] * state(160 * BAR, v=1 / masses[0]).u
    U = solve_ivp(loss, masses, [first], rtol=1e-7, first_step=10).y[0, -1]
    assert run["drum.P"][-1] == approx(pressure_at(1 / masses[1], u=U / masses[1]), rel=1e-3)
    assert run["drum.P"][-1] < 110 * BAR


def test_a_drum_of_steam_is_filled_with_cold_water_and_drained_again():
    supply = ps.Feed("supply", STEAM, T=350, P=160 * BAR)
    fill, drain = ps.Valve("fill", Cv=5), ps.Valve("drain", Cv=50, opening=0)
    drum = ps.FlashDrum("drum", STEAM, volume=1, duty=0, initial={"T": 800, "P": 100 * BAR})
    plant = ps.Flowsheet(
        supply >> fill >> drum, drum.liquid >> drain >> ps.Product("out", P=0.1 * BAR)
    )
    swap = [ps.Step(fill.opening, at=400, to=0), ps.Step(drain.opening, at=400, to=1)]
    run = plant.simulate(3000, events=swap, times=[0, 399, 3000])
    first, full, _ = run["drum.amount"] * M
    energy = first * steam(800, 100 * BAR).u + (full - first) * water(350, 160 * BAR).h
    end = state(160 * BAR, u=energy / full)
    assert [run["drum.T"][1], full] == approx([end.T, 1 / end.v], rel=1e-4)
    assert run["drum.level"][-1] < 1e-3


@pytest.mark.parametrize(
    ("P", "start", "end", "words"),
    [
        (250 * BAR, 550, 850, r"critical point.*2\.5e\+07 Pa.*Keep below 165 bar"),
        (BAR, 900, 1500, r'reaches 1500 K.*1073\.15 K.*model="pr"'),
        (BAR, 300, 250, r"reaches 250 K, where water freezes"),
    ],
)
def test_a_run_that_leaves_the_tables_warns_once(P, start, end, words):
    heater = ps.Heater("heater", T=start)
    ramp = ps.Ramp(heater.T, at=0, to=end, lasting=10)
    with pytest.warns(UserWarning) as caught:
        line(heater, P, T=start).simulate(20, events=[ramp])
    (told,) = [str(each.message) for each in caught if "Steam tables" in str(each.message)]
    assert re.search(words, told)
