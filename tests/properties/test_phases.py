"""What a phase offers: entropy, heat capacity, bubble pressure and transport properties."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
import thermo
from chemicals.thermal_conductivity import DIPPR9H, Stiel_Thodos_dense
from chemicals.viscosity import Wilke
from pytest import approx
from scipy.optimize import brentq

import procsim as ps
from oracle import banked, cubic_flash, package
from procsim.modeling.calculus import partial, postorder
from procsim.modeling.expression import Call, Symbol

R = 8.314462618
ALKANES = ("methane", "propane", "hexane")
SHARED = ("h", "u", "s", "v", "density", "Z", "cp", "viscosity", "conductivity", "_stored")
WET = ("ethanol", "water", "nitrogen")
STATES = [
    (ALKANES, "pr", "liquid", 320.0, 60e5, [0.1, 0.5, 0.4]),
    (ALKANES, "pr", "vapor", 350.0, 40e5, [0.9, 0.09, 0.01]),
    (ALKANES, "srk", "liquid", 380.0, 90e5, [0.1, 0.5, 0.4]),
    (WET, "ideal", "vapor", 380.0, 2e5, [0.3, 0.5, 0.2]),
    (WET, "ideal", "liquid", 330.0, 2e5, [0.3, 0.6, 0.1]),
    (WET, "nrtl", "liquid", 330.0, 2e5, [0.3, 0.69, 0.01]),
    (WET, "unifac", "liquid", 330.0, 2e5, [0.3, 0.7, 0.0]),
    (("methane", "hexane"), "ideal", "liquid", 150.0, 2e5, [0.5, 0.5]),
]
each_state = pytest.mark.parametrize(("names", "model", "kind", "T", "P", "z"), STATES)

_OPERATIONS = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "link": lambda a: a,
    "pick": lambda test, a, b: a if test >= 0 else b,
}


def evaluate(expression, values):
    """A traced expression in plain numbers, with `values` for its symbols."""
    known = dict(values)
    with np.errstate(all="ignore"):  # the branch that a pick leaves may overflow
        for node in postorder([expression], known):
            operands = [a if isinstance(a, float) else known[a] for a in node.args]
            if isinstance(node, Call):
                function = node.function
            else:
                function = _OPERATIONS.get(node.op) or getattr(np, node.op)
            known[node] = float(function(*operands))
    return expression if isinstance(expression, float) else known[expression]


def phase_of(names, model, kind):
    return getattr(ps.Fluid(*names, model=model), kind)


def offered(kind):
    return (*SHARED, "bubble_pressure") if kind == "liquid" else SHARED


def traced(names, model, kind):
    symbols = [Symbol(name) for name in ("T", "P", *names)]
    return phase_of(names, model, kind)(*symbols[:2], symbols[2:]), symbols


@each_state
def test_heat_capacity_is_the_slope_of_enthalpy_and_of_entropy(names, model, kind, T, P, z):
    below, here, above = (phase_of(names, model, kind)(T + d, P, z) for d in (-0.01, 0.0, 0.01))
    assert here.cp == approx((above.h - below.h) / 0.02, rel=1e-5)
    assert here.cp == approx(T * (above.s - below.s) / 0.02, rel=1e-5)
    assert here.u == approx(here.h - P * here.v)
    assert here.Z == approx(P * here.v / (R * T))
    assert here._stored == (here.u if kind == "vapor" or model in ("pr", "srk") else here.h)


@each_state
def test_traced_values_and_slopes_equal_the_numeric_ones(names, model, kind, T, P, z):
    phase, symbols = traced(names, model, kind)
    values = dict(zip(symbols, [T, P, *z]))
    below, here, above = (phase_of(names, model, kind)(T + d, P, z) for d in (-0.1, 0.0, 0.1))
    for name in offered(kind):
        expression, expected = getattr(phase, name), getattr(here, name)
        assert evaluate(expression, values) == approx(expected, rel=1e-6), name
        slope = (getattr(above, name) - getattr(below, name)) / 0.2
        found = evaluate(partial(expression, symbols[0]), values)
        assert found == approx(slope, rel=1e-3, abs=1e-6 * abs(expected)), name


@pytest.mark.parametrize(("names", "model"), [(ALKANES, "pr"), (ALKANES, "srk"), (WET, "nrtl")])
@pytest.mark.parametrize("kind", ["liquid", "vapor"])
def test_values_and_slopes_are_finite_for_wild_iterates(names, model, kind):
    phase, symbols = traced(names, model, kind)
    total = sum(getattr(phase, name) for name in offered(kind))
    slope = partial(total, symbols[0]) + partial(total, symbols[2])
    for T in (20.0, 190.6, 400.0, 4000.0):
        for P in (-1e5, 1e-3, 46e5, 1e9):
            for z in ([1.0, 0.0, 0.0], [-1e-6, 0.5, 0.5], [0.0, -1e-9, 1.0]):
                assert math.isfinite(evaluate(total + slope, zip(symbols, [T, P, *z]))), (T, P, z)


@pytest.mark.parametrize(("model", "equation"), [("pr", thermo.PRMIX), ("srk", thermo.SRKMIX)])
def test_cubic_phases_agree_with_thermos(model, equation):
    fluid, flasher = ps.Fluid(*ALKANES, model=model), cubic_flash(ALKANES, equation)
    for ours, theirs, z in (
        (fluid.liquid, flasher.liquid, [0.1, 0.5, 0.4]),
        (fluid.vapor, flasher.gas, [0.9, 0.09, 0.01]),
    ):
        found, expected = ours(340.0, 50e5, z), theirs.to(T=340.0, P=50e5, zs=z)
        assert found.s == approx(expected.S(), abs=1e-3)
        assert found.u == approx(expected.U(), abs=0.2)
        assert found.cp == approx(expected.Cp(), rel=1e-4)
        assert found.Z == approx(expected.Z(), rel=1e-8)


def test_entropy_is_zero_for_a_pure_ideal_gas_at_25_degC_and_1_atm():
    air = ps.Fluid("nitrogen", "oxygen")
    assert air.vapor(298.15, "1 atm", [1, 0]).s == approx(0, abs=1e-9)
    assert air.vapor(298.15, "1 atm", [0.5, 0.5]).s == approx(R * math.log(2))
    assert air.vapor(298.15, "10 atm", [1, 0]).s == approx(-R * math.log(10))


def test_entropy_of_water():
    water = ps.Fluid("water")
    cold, boiling = (water.liquid(T, "1 atm", [1]).s / 18.01528 for T in (298.15, 373.124))
    steam = water.vapor(373.124, "1 atm", [1]).s / 18.01528
    # Steam tables (IAPWS-95), in kJ/(kg·K): 0.3672 at 25 °C, and 1.3069 and 7.3544 where it boils.
    assert boiling - cold == approx(1.3069 - 0.3672, rel=1e-3)
    assert steam - boiling == approx(7.3544 - 1.3069, rel=1e-3)


def test_excess_entropy_and_heat_capacity_agree_with_thermos():
    names, x = ("ethanol", "water"), [0.3, 0.7]
    parameters = {
        "tau_bs": banked("NRTL", names, "bij"),
        "alpha_cs": banked("NRTL", names, "alphaij"),
    }
    expected = thermo.NRTL(T=330.0, xs=x, **parameters)
    real, ideal = (ps.Fluid(*names, model=m).liquid(330.0, 1e5, x) for m in ("nrtl", "ideal"))
    assert real.s - ideal.s == approx(expected.SE(), rel=1e-6)
    assert real.cp - ideal.cp == approx(expected.CpE(), rel=1e-4)
    saturated = [curve(330.0) for curve in package(*names)[1].VaporPressures]
    assert real.bubble_pressure == approx(np.prod([x, expected.gammas(), saturated], 0).sum(), 1e-5)


@pytest.mark.parametrize(("model", "equation"), [("pr", thermo.PRMIX), ("srk", thermo.SRKMIX)])
@pytest.mark.parametrize("x", [[0.0, 0.5, 0.5], [0.05, 0.45, 0.5], [0.3, 0.6, 0.1], [0.4, 0, 0.6]])
def test_bubble_pressure_of_a_cubic_however_subcooled(model, equation, x):
    fluid = ps.Fluid(*ALKANES, model=model)
    for reduced in (0.5, 0.7, 0.9):
        T = reduced * float(np.dot(x, package(*ALKANES)[0].Tcs))
        expected = cubic_flash(ALKANES, equation).flash(T=T, VF=0, zs=x).P
        for P in (1e3, expected, 500e5):
            assert fluid.liquid(T, P, x).bubble_pressure == approx(expected, rel=0.01)


@pytest.mark.parametrize("name", ["water", "propane", "decane"])
def test_bubble_pressure_of_a_pure_liquid_is_the_cubics_vapour_pressure(name):
    constants = package(name)[0]
    Tc, Pc, omega = constants.Tcs[0], constants.Pcs[0], constants.omegas[0]
    for T in (0.45 * Tc, 0.7 * Tc, 0.9 * Tc):
        expected = thermo.PR(Tc=Tc, Pc=Pc, omega=omega, T=T, P=1e5).Psat(T)
        found = ps.Fluid(name, model="pr").liquid(T, 300e5, [1]).bubble_pressure
        assert found == approx(expected, rel=0.003)


# Viscosity and conductivity from CoolProp's PropsSI.
@pytest.mark.parametrize(
    ("name", "model", "kind", "T", "bar", "viscosity", "conductivity", "tolerance"),
    [
        ("water", "ideal", "liquid", 300, 1, 8.5374e-4, 0.6095, 0.005),
        ("water", "ideal", "vapor", 400, 1, 1.3278e-5, 0.026825, 0.005),
        ("ethanol", "ideal", "liquid", 320, 1, 7.2697e-4, 0.15949, 0.005),
        ("toluene", "ideal", "vapor", 420, 1, 9.6424e-6, 0.02127, 0.005),
        ("decane", "pr", "liquid", 320, 1, 6.335e-4, 0.12387, 0.005),
        ("propane", "pr", "liquid", 300, 15, 9.6318e-5, 0.093576, 0.02),
        ("methane", "pr", "vapor", 300, 1, 1.1136e-5, 0.034394, 0.005),
        ("methane", "pr", "vapor", 300, 150, 1.6181e-5, 0.05294, 0.06),
        ("methane", "srk", "vapor", 300, 150, 1.6181e-5, 0.05294, 0.03),
        ("nitrogen", "pr", "vapor", 300, 200, 2.3219e-5, 0.037795, 0.02),
        ("hydrogen", "pr", "vapor", 300, 200, 9.2823e-6, 0.20216, 0.02),
        ("CO2", "pr", "liquid", 310, 150, 7.2241e-5, 0.088459, 0.12),
    ],
)
def test_transport_of_pure_fluids(name, model, kind, T, bar, viscosity, conductivity, tolerance):
    phase = phase_of([name], model, kind)(T, bar * 1e5, [1])
    assert phase.viscosity == approx(viscosity, rel=tolerance)
    assert phase.conductivity == approx(conductivity, rel=tolerance)


def test_mixing_rules_agree_with_chemicals():
    names, z = ("hexane", "toluene"), [0.3, 0.7]
    fluid, (constants, curves) = ps.Fluid(*names), package(*names)

    def pure(kind, T):
        return [curve.T_dependent_property(T) for curve in getattr(curves, kind)]

    gas, liquid = fluid.vapor(420.0, 1e5, z), fluid.liquid(320.0, 1e5, z)
    by_mass = np.multiply(z, constants.MWs) / np.dot(z, constants.MWs)
    assert gas.viscosity == approx(Wilke(z, pure("ViscosityGases", 420), constants.MWs), rel=1e-3)
    assert liquid.viscosity == approx(np.prod(np.power(pure("ViscosityLiquids", 320), z)), rel=1e-3)
    expected = DIPPR9H(by_mass, pure("ThermalConductivityLiquids", 320))
    assert liquid.conductivity == approx(expected, rel=1e-3)


def test_conductivity_of_air():
    air = ps.Fluid("nitrogen", "oxygen", "argon").vapor(300.0, 1e5, [0.7812, 0.2096, 0.0092])
    assert air.conductivity == approx(0.026384, rel=0.015)  # CoolProp's Air
    assert air.viscosity == approx(1.8537e-5, rel=0.005)


@pytest.mark.parametrize("bar", [30, 200, 1500])  # one in each piece of the correlation
def test_dense_gas_conductivity_agrees_with_chemicals(bar):
    c, fluid = package("methane")[0], ps.Fluid("methane", model="pr")
    dilute, dense = (fluid.vapor(330.0, P, [1]) for P in (1.0, bar * 1e5))
    critical = c.Tcs[0], c.Pcs[0], c.Vcs[0], c.Zcs[0]
    expected = Stiel_Thodos_dense(330.0, c.MWs[0], *critical, dense.v, dilute.conductivity)
    assert dense.conductivity == approx(expected, rel=0.005)


def test_transport_does_not_jump_where_only_the_label_changes():
    fluid = ps.Fluid("CO2", model="pr")
    # On the critical isochore, where a liquid's least density is a vapour's greatest.
    T, v = 320.0, fluid.vapor(320.0, 500e5, [1]).v
    P = brentq(lambda P: fluid.vapor(T, P, [1]).v - 1.0001 * v, 70e5, 500e5)
    liquid, vapor = fluid.liquid(T, P, [1]), fluid.vapor(T, P, [1])
    for name in ("v", "viscosity", "conductivity"):
        assert getattr(liquid, name) == approx(getattr(vapor, name), rel=1e-3)


@pytest.mark.parametrize("model", ["ideal", "pr"])
def test_a_dissolved_gas_does_not_spoil_a_liquid(model):
    fluid = ps.Fluid("hydrogen", "hexane", model=model)
    pure, gassy = (fluid.liquid(300.0, 60e5, [x, 1 - x]) for x in (0.0, 0.05))
    assert gassy.viscosity == approx(pure.viscosity, rel=0.01)
    assert gassy.conductivity == approx(pure.conductivity, rel=0.01)


@pytest.mark.parametrize("name", ["aniline", "phenol", "styrene", "acetic acid", "ethylamine"])
def test_transport_is_sound_where_thermos_extrapolation_is_not(name):
    fluid = ps.Fluid(name)
    for T in (250.0, 400.0, 600.0):
        liquid, gas = fluid.liquid(T, 1e5, [1]), fluid.vapor(T, 1e5, [1])
        assert 4e-6 < gas.viscosity < 2e-5 < liquid.viscosity
        assert 3e-3 < gas.conductivity < 0.07


def test_own_transport_data_and_missing_ones():
    own = {"viscosity": "30 cP", "conductivity": 0.13, "vapor_viscosity": "7 uPa*s"}
    fluid = ps.Fluid(ps.Component("my oil", **own))
    liquid, vapor = fluid.liquid(300.0, 1e5, [1]), fluid.vapor(300.0, 1e5, [1])
    assert (liquid.viscosity, liquid.conductivity, vapor.viscosity) == approx((0.03, 0.13, 7e-6))
    assert "viscosity 0.03 Pa*s (given)" in str(fluid)
    with pytest.raises(ps.ModelError, match=r"No gas thermal .* my oil.*vapor_conductivity="):
        _ = vapor.conductivity
    with pytest.raises(ps.ModelError, match="No heat capacity is known for my oil"):
        _ = liquid.s
    with pytest.raises(ps.ModelError, match="above zero"):
        ps.Component("my oil", viscosity=0)


def test_a_dilute_liquid_offers_the_same():
    brine = ps.DiluteLiquid("A", density=1200, heat_capacity=3000, viscosity="2 cP")
    below, here, above = (brine.liquid(T, 2e5, [0.01]) for T in (319.99, 320.0, 320.01))
    assert isinstance(here, ps.Material)
    assert (here.density, here.viscosity, here.conductivity) == approx((1200, 2e-3, 0.6))
    assert here.cp == approx(3000 * 0.01801528) == approx(320 * (above.s - below.s) / 0.02)
    assert (here.u, here._stored) == approx((here.h - 2e5 * here.v, here.h))
    assert dataclasses.replace(here, supply=0.5).cp == pickle.loads(pickle.dumps(here)).cp
    assert all(math.isfinite(getattr(brine.liquid(300.0, None, [0.0]), name)) for name in SHARED)
    assert ps.DiluteLiquid("A") != ps.DiluteLiquid("A", viscosity="2 cP")
    with pytest.raises(ps.ModelError, match="never boils"):
        _ = here.log_phi


def test_critical_state():
    real, ideal = ps.Fluid("methane", "propane", model="pr"), ps.Fluid("methane", "propane")
    assert [real._supercritical(T, [0, 1]) for T in (350.0, 371.0)] == [0, 1]
    assert 0 < real._supercritical(366.0, [0, 1]) < 1
    assert (
        ideal._supercritical(500.0, [0, 1]) == ps.DiluteLiquid("A")._supercritical(500.0, [0]) == 0
    )
    assert ideal._critical_pressure([0.5, 0.5]) == approx(np.mean(package(*ideal.names)[0].Pcs))
    assert ps.Fluid(ps.Component("my oil"))._critical_pressure([1]) == 1e30


def test_a_run_solves_for_an_isentropic_state_and_warns_of_a_transport_range():
    gas, m = ps.Fluid("methane", model="pr"), ps.Model()
    T, mu = m.variable("T", guess=600.0), m.variable("mu", guess=1e-5)
    outlet = gas.vapor(T, 100e5, [1])
    m.add(outlet.s == gas.vapor(400.0, 5e5, [1]).s)
    m.add(mu == outlet.viscosity)
    with pytest.warns(UserWarning, match="gas viscosity"):
        run = m.simulate(1)
    assert gas.vapor(float(run["T"][-1]), 100e5, [1]).s == approx(gas.vapor(400.0, 5e5, [1]).s)
