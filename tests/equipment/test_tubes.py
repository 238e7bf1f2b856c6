"""Tubes and packed beds, against exact solutions, Ergun's equation and Cantera."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import procsim as ps
from plants import worst_balance
from random_beds import faults

R = 8.31446261815324
AB = ps.DiluteLiquid("A", "B", density=1000, heat_capacity=4000)
# Nitrogen at this pressure and 300 K has 5 kg/m³.
GAS, P5 = ps.Fluid(ps.Component("nitrogen", vapor_viscosity=2.5e-5)), 5 / 0.0280134 * R * 300
BED = {"voidage": 0.4, "particle_diameter": "3 mm"}


def liquid_tube(reactions=(), fluid=AB, flow="1 m3/s", **options):
    """By default the residence time is 1 s."""
    options = {"length": 1, "area": 1} | options
    tube = ps.TubularReactor("tube", fluid, reactions=list(reactions), **options)
    feed = ps.Feed("feed", fluid, flow=flow, c=[1000, 0], T=300)
    return tube, ps.Flowsheet(feed >> tube >> ps.Product("out"))


def gas_tube(fluid=GAS, **options):
    return ps.TubularReactor("tube", fluid, phase="vapor", **{"length": 2, "area": 1} | options)


def rate_constant(order, left):
    """That which leaves this share of 1,000 mol/m³ after 1 s."""
    if order == 1:
        return -math.log(left)
    return ((1000 * left) ** (1 - order) - 1000 ** (1 - order)) / (order - 1)


@pytest.mark.parametrize(
    ("order", "errors"),
    [
        (0, {0.1: 0.005, 0.01: 0.005, 0.001: 0.005}),
        (0.5, {0.1: 0.005, 0.01: 0.005}),
        (1, {0.1: 0.0005, 0.01: 0.0005, 0.001: 0.0005}),
        (2, {0.1: 0.005, 0.01: 0.005}),
    ],
)
def test_the_default_tube_is_in_plug_flow(order, errors):
    reaction = ps.Reaction("A -> B", k=1, orders={"A": order})
    plant = liquid_tube([reaction], T=300)[1]
    for left, error in errors.items():
        state = plant.steady_state(parameters={reaction.k: rate_constant(order, left)})
        assert state["out.c[A]"] == approx(1000 * left, rel=error)


@pytest.mark.parametrize("order", [0.5, 2])
def test_more_points_resolve_what_the_default_warns_of(order):
    reaction = ps.Reaction("A -> B", k=rate_constant(order, 0.001), orders={"A": order})
    state = liquid_tube([reaction], T=300, points=200)[1].steady_state()
    assert state["out.c[A]"] == approx(1, rel=0.005)


def exothermic(k):
    return ps.Reaction("A -> B", k=k, Ea=7e4, T_ref=300, heat=-2e5)


def test_a_hot_spot_agrees_with_scipy():
    def slopes(z, y):
        rate = 1.3 * np.exp(-7e4 / R * (1 / y[1] - 1 / 300)) * y[0]
        return [-rate, 0.05 * rate - 5 * (y[1] - 300)]

    c, T = solve_ivp(slopes, [0, 1], [1000, 300], rtol=1e-9, t_eval=np.linspace(0, 1, 500)).y
    tube, plant = liquid_tube([exothermic(1.3)], UA=2e7, coolant_T=300)
    profile = tube.profile(plant.steady_state())
    assert profile["T"].max() - 300 == approx(T.max() - 300, rel=0.005)
    assert profile["c[A]"].iloc[-1] == approx(c[-1], rel=0.005)


def test_a_front_stays_sharp_and_within_its_bounds():
    run = liquid_tube(initial={"c": [0, 0]})[1].simulate(times=np.linspace(0, 2, 401))
    share = run["out.c[A]"] / 1000
    assert share.min() > -1e-6 and share.max() < 1 + 1e-5
    # Fifty tanks in series would take from 0.82 to 1.18 s.
    assert np.interp([0.1, 0.5, 0.9], share[:240], run.t[:240]) == approx([0.95, 1, 1.05], abs=0.01)


def test_a_reactant_that_runs_out_in_the_last_cell_does_not_go_negative():
    reaction = ps.Reaction("A -> B", k=1008, orders={"A": 0})
    assert liquid_tube([reaction], T=300)[1].simulate(3)["out.c[A]"].min() > -0.01


@pytest.mark.parametrize("k", [15, 45, 150, 1500])
def test_a_tube_comes_to_rest_behind_a_fast_reaction(k):
    plant = liquid_tube([ps.Reaction("A -> B", k=k, heat=-2e4)], points=15)[1]
    run = plant.simulate(times=np.linspace(0, 30, 301), events=[ps.Step("feed.T", to=310, at=2)])
    assert run["out.T"][200:] == approx(315, abs=1e-5)


@pytest.mark.parametrize(
    ("reaction", "options", "message"),
    [
        (ps.Reaction("A -> B", k=6.9), {"points": 5}, "A that leaves may be out"),
        (ps.Reaction("A -> B", k=rate_constant(0.5, 1e-3), orders={"A": 0.5}), {}, "may be out"),
        (ps.Reaction("A -> B", k=rate_constant(2, 1e-3), orders={"A": 2}), {}, "may be out"),
        (exothermic(20), {"UA": 2e7, "coolant_T": 300}, "hot spot there is not resolved"),
    ],
)
def test_a_grid_that_is_too_coarse_is_warned_of(reaction, options, message):
    with pytest.warns(ps.ProcsimWarning, match=f"tube: .*{message}.* more points"):
        liquid_tube([reaction], **options)[1].simulate(5)


def test_erguns_drop():
    """fluids.packed_bed.Ergun gives 16,015.6 Pa at 0.5 m/s, 5 kg/m³ and 2.5e-5 Pa·s."""
    thin = ps.DiluteLiquid("A", "B", density=5, viscosity=2.5e-5)
    state = liquid_tube(fluid=thin, flow="0.5 m3/s", length=2, points=3, **BED)[1].steady_state()
    assert (state["tube.dP"], state["tube.P"] - 101325) == approx([16015.6] * 2, rel=1e-5)

    # In a gas, P₁² − P₂² is 2·P₁ times that. Here the drop sets the flow, and then turns it.
    low, bed = math.sqrt(P5**2 - 2 * P5 * 16015.6), gas_tube(T=300, points=5, **BED)
    feed, out = ps.Feed("feed", GAS, P=P5, T=300), ps.Product("out", P=low)
    swap = [ps.Ramp(feed.P, to=low, at=5, lasting=1), ps.Ramp(out.P, to=P5, at=5, lasting=1)]
    with pytest.warns(ps.ProcsimWarning, match="tube: up to .* kg/s flows back"):
        run = ps.Flowsheet(feed >> bed >> out).simulate(times=[0, 5, 20], events=swap)
    assert run["out.mass_flow"] == approx([2.5, 2.5, -2.5], rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # as it is in the expected value
def test_a_falling_pressure_slows_a_catalytic_reaction():
    """Fogler's bed: P/P₀ = √(1 − αW), and for the second order X/(1 − X) ∝ W·(1 − αW/2)."""
    fluid = ps.Fluid(*(ps.Component(n, vapor_viscosity=2.5e-5) for n in ("butane", "isobutane")))
    reaction = ps.Reaction(
        "butane -> isobutane", k="1e-6 m6/(mol*kg*s)", orders={"butane": 2}, phase="vapor",
        per="catalyst",
    )  # fmt: skip
    c = 5 / 0.0581222
    P, catalyst = c * R * 400, 0.6 * 16 * 2000
    bed = gas_tube(fluid, length=16, T=400, P=P, catalyst_density=2000, reactions=reaction, **BED)
    feed = ps.Feed("feed", fluid, flow="2.5 kg/s", z=[1, 0], T=400, P=P)
    plant = ps.Flowsheet(feed >> bed >> ps.Product("out", P=0.5e5))
    final, fall = plant.simulate(100).final, 2 * 8 * 16015.6 / P
    assert 1 - final["tube.dP"] / P == approx(math.sqrt(1 - fall), rel=1e-4)
    ratio = 1e-6 * c / 0.5 * catalyst * (1 - fall / 2)
    assert final["out.z[butane]"] == approx(1 / (1 + ratio), rel=1e-3)
    assert bed.profile(final)["P"].iloc[-1] == approx(P * math.sqrt(1 - fall), rel=1e-4)
    with pytest.raises(ps.ProcsimError, match=r"tube cannot pass 3 kg/s.* Lower the flow"):
        plant.simulate(100, parameters={feed.flow: "3 kg/s"})


def test_a_bed_that_a_compressor_overdraws_says_so():
    bed = gas_tube(points=3, voidage=0.4, particle_diameter="0.2 mm")
    line = ps.Feed("feed", GAS, T=300, P="2 bar") >> bed >> ps.Compressor("machine", flow=200)
    with pytest.raises(ps.ProcsimError, match=r"tube cannot pass 5\.6.* 200000 Pa"):
        ps.Flowsheet(line >> ps.Product("out")).simulate(5)


def test_two_reactants_that_run_out_together_stay_out():
    fluid = ps.Fluid("ethylene", "hydrogen", "ethane")
    reaction = ps.Reaction(
        "ethylene + hydrogen -> ethane", k=4, orders={"hydrogen": 0}, phase="vapor"
    )
    feed = ps.Feed("feed", fluid, flow=20, z=[0.5, 0.5, 0], T=400, P="1 atm")
    line = feed >> gas_tube(fluid, T=400, reactions=reaction, points=20) >> ps.Product("out")
    assert ps.Flowsheet(line).simulate(100).final["out.flow"] == approx(10, rel=1e-4)


def test_a_catalyst_holds_back_a_thermal_front():
    solid = {"voidage": 0.4, "catalyst_density": 4000, "catalyst_heat_capacity": 1000}
    plant = liquid_tube(initial={"T": 350, "c": [0, 0]}, **solid)[1]
    run = plant.simulate(times=np.linspace(0, 2, 201))
    # The solute takes ε·V/Q, and heat takes longer by the solid's share of the heat capacity.
    assert np.interp(500, run["out.c[A]"][:50], run.t[:50]) == approx(0.4, rel=0.01)
    assert np.interp(-325, -run["out.T"][80:120], run.t[80:120]) == approx(1.0, rel=0.01)
    assert run["out.T"].min() > 299.99 and run["out.T"].max() < 350.01
    assert worst_balance(run) < 1e-6


def test_a_light_gas_pushes_out_a_heavy_one_volume_for_volume():
    fluid = ps.Fluid("helium", "argon")
    feed = ps.Feed("feed", fluid, flow=101325 / (R * 300), z=[1, 0], T=300, P="1 atm")
    tube = gas_tube(fluid, initial={"x": [0, 1]})
    run = ps.Flowsheet(feed >> tube >> ps.Product("out")).simulate(times=np.linspace(0, 4, 81))
    assert run["out.volume_flow"][2:] == approx(1, rel=0.005)
    assert np.interp(0.5, run["out.z[helium]"][30:50], run.t[30:50]) == approx(2, rel=0.01)
    assert run.final["out.collected[argon]"] == approx(2 * 101325 / (R * 300), rel=1e-4)
    assert worst_balance(run) < 1e-6


def test_a_shut_in_gas_warms_at_constant_volume_and_blows_down_at_constant_entropy():
    argon = ps.Fluid("argon")
    tube = gas_tube(argon, points=5, UA=1e4, coolant_T=300)
    before, after = ps.Valve("before", Kv=100), ps.Valve("after", Kv=100)
    line = ps.Feed("feed", argon, P="3 bar", T=300) >> before >> tube >> after >> ps.Product("out")
    events = [ps.Step(valve.opening, to=0, at=0) for valve in (before, after)]
    events += [ps.Step(tube.coolant_T, to=450, at=1), ps.Step(tube.UA, to=0, at=20)]
    events += [ps.Step(after.opening, to=0.2, at=20)]
    run = ps.Flowsheet(line).simulate(times=[0.5, 19, 25], events=events)
    P, T = run["tube.P"], run["tube.T"]
    assert P[1] / P[0] == approx(1.5, rel=1e-4) and P[2] < 0.9 * P[1]
    assert T[2] / T[1] == approx((P[2] / P[1]) ** 0.4, rel=2e-3)
    assert worst_balance(run) < 1e-6


def test_an_adiabatic_cracker_agrees_with_cantera():
    """The figures here and in the next test are from tests/accuracy/tubes.py."""
    fluid = ps.Fluid("ethane", "ethylene", "hydrogen")
    cracking = ps.Reaction("ethane -> ethylene + hydrogen", k=5, Ea=25e4, T_ref=1100, phase="vapor")
    feed = ps.Feed("feed", fluid, flow="0.1 kg/s", z=[1, 0, 0], T=1100, P="2 bar")
    line = feed >> gas_tube(fluid, area=0.1, reactions=cracking) >> ps.Product("out", P="2 bar")
    final = ps.Flowsheet(line).simulate(20).final
    assert final["out.T"] == approx(916.57, abs=0.5)
    assert final["out.z[ethylene]"] == approx(0.13613, rel=0.01)


@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas", "ignore:.*gas viscosity")
def test_an_ammonia_bed_agrees_with_cantera():
    fluid = ps.Fluid("N2", "H2", "NH3")
    synthesis = ps.Reaction(
        "N2 + 3 H2 <=> 2 NH3", k="5e-7 mol/(kg*s*bar**1.5)", Ea=11e4, T_ref=700, heat=-91798,
        orders={"N2": 1, "H2": 1.5, "NH3": -1}, K="8.5546e-5 1/bar**2", K_at=700,
        basis="pressure", per="catalyst",
    )  # fmt: skip
    bed = gas_tube(
        fluid, length=4, area=0.5, P="150 bar", reactions=synthesis, voidage=0.4,
        particle_diameter="2 mm", catalyst_density=4000,
    )  # fmt: skip
    feed = ps.Feed("feed", fluid, flow=500, z=[0.24, 0.72, 0.04], T=670, P="150 bar")
    final = ps.Flowsheet(feed >> bed >> ps.Product("out", P="145 bar")).simulate(40).final
    assert final["tube.x[NH3]"] == approx(0.086867, rel=0.005)
    assert bed.profile(final)["T"].iloc[[25, -1]].tolist() == approx([697.96, 745.16], abs=0.5)
    assert final["tube.dP"] == approx(120182, rel=0.005)


def test_a_run_that_knew_only_compositions_and_temperatures_can_start_a_gas():
    """Collocation keeps those alone, as every tube of the first release did."""
    feed = ps.Feed("feed", GAS, flow=1, T=400, P="2 bar")

    def plant(**options):
        tube = gas_tube(points=4, dispersion=1, **options)
        return ps.Flowsheet(feed >> tube >> ps.Product("out", P="2 bar"))

    run = plant(initial={"T": 300}).simulate(1, start=plant(method="collocation").simulate(1))
    assert run["out.T"] == approx(400) and run["out.flow"] == approx(1, rel=1e-4)


def test_a_liquid_whose_density_changes_much_is_warned_of():
    fluid = ps.Fluid("water", "methanol")
    tube = ps.TubularReactor("tube", fluid, length=1, area=0.01, points=5, initial={"x": [1, 0]})
    line = ps.Feed("feed", fluid, flow=25, z=[0, 1]) >> tube >> ps.Product("out")
    with pytest.warns(ps.ProcsimWarning, match="tube holds the mass of its first filling.* 21%"):
        ps.Flowsheet(line).simulate(60)


ON_CATALYST = ps.Reaction("A -> B", k="1 L/(kg*s)", per="catalyst")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: liquid_tube([ON_CATALYST], **BED), "tube: .* has none.* catalyst_density="),
        (lambda: ps.CSTR("tank", AB, volume=1, reactions=ON_CATALYST), "tank: .* unit has none"),
        (lambda: ps.Reaction("A -> B", k=1, per="kg"), 'per= must be "volume" or "catalyst"'),
        (lambda: ps.Reaction("A -> B", k="1 1/s", per="catalyst"), r"k=.*kg"),
        (lambda: liquid_tube(particle_diameter=0.01), "particle_diameter= needs voidage="),
        (lambda: liquid_tube(voidage=0.4, catalyst_heat_capacity=1), "needs catalyst_density="),
        (lambda: liquid_tube(voidage=40), "tube.voidage"),
        (lambda: gas_tube(method="collocation", dispersion=1, **BED), "collocation cannot follow"),
    ],
)
def test_a_bed_that_is_ill_described_is_refused(make, message):
    with pytest.raises(ps.ModelError, match=message):
        make()


@pytest.mark.parametrize("seed", [1, 2])
def test_a_random_bed_finishes_with_closed_balances_and_true_streams(seed):
    assert faults(seed) == []
