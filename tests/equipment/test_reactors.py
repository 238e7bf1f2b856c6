"""Tanks and reactors. Tabulated answers are from SciPy at tolerances of 1e-10, on the equations
of K. Dunn's course Process Model Formulation and Solution unless another source is named."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.stats import gamma

import procsim as ps
from oracle import package
from plants import WATER, chain_of_tanks, worst_balance

R = 8.31446261815324
AB = ps.DiluteLiquid("A", "B")


def second_order_cstr(liquid=AB, feed_T=298.15, reaction=None, initial=None, **heat):
    reaction = ps.Reaction("A -> B", k="0.15 L/(mol*min)", orders={"A": 2}, **(reaction or {}))
    feed = ps.Feed("feed", liquid, flow="20.1 L/min", c={"A": "2.5 mol/L"}, T=feed_T)
    initial = {"c": {"A": "0.5 mol/L"}, **(initial or {})}
    reactor = ps.CSTR(
        "reactor", liquid, volume="100 L", reactions=reaction, initial=initial, **heat
    )
    return ps.Flowsheet(feed >> reactor >> ps.Product("out"))


def test_second_order_reaction_under_steady_stepped_and_sinusoidal_feed():
    plant = second_order_cstr(T=298.15)
    step = ps.Step("feed.flow", to="25.1 L/min", at="50 min")
    run = plant.simulate(times=60 * np.array([0.1, 0.2, 0.5, 0.9, 10, 50, 52]), events=[step])
    expected = [0.535811309, 0.570350538, 0.666459211, 0.777791305, 1.276266874, 1.279076704]
    assert run["reactor.c[A]", "mol/L"] == approx([*expected, 1.347779718], rel=2e-6)
    sine = ps.Follow("feed.flow", lambda t: (20.1 + 2 * ps.sin(t / 60)) / 6e4)
    assert plant.simulate(600, events=[sine]).final["reactor.c[A]"] == approx(1285.752141, rel=2e-6)


def test_adiabatic_reactor():
    liquid = ps.DiluteLiquid("A", "B", density="1.05 kg/L", heat_capacity=4.184)
    plant = second_order_cstr(liquid, 288, {"Ea": 5000 * R / 8.314, "heat": -590}, {"T": 295})
    run = plant.simulate(times=[300, 600, 2700])
    assert run["reactor.c[A]"] == approx([1655.88901, 1942.47216, 1959.7106], rel=2e-6)
    assert run["reactor.T"] == approx([305.606657, 327.824106, 360.529172], abs=2e-4)
    assert worst_balance(run) < 1e-9


def test_duty_of_an_isothermal_reactor_removes_the_heat_of_reaction():
    run = second_order_cstr(T=298.15, reaction={"heat": -5e4}).simulate(600)
    assert run["reactor.duty"] == approx(-5e4 * 0.1 * 2.5e-6 * run["reactor.c[A]"] ** 2, rel=1e-6)


def test_a_duty_heats_a_batch_at_a_steady_rate():
    reactor = ps.CSTR("r", AB, volume="100 L", duty="41.84 kW", initial={"T": 300})
    assert ps.Flowsheet(reactor).simulate(100).final["r.T"] == approx(310)


def test_a_ramp_of_a_held_temperature_takes_a_duty_and_a_step_is_booked():
    reactor = ps.CSTR("r", AB, volume="100 L", T=300)
    events = [ps.Ramp(reactor.T, to=310, at=0, lasting=100), ps.Step(reactor.T, to=330, at=150)]
    run = ps.Flowsheet(reactor).simulate(200, times=[50, 120, 200], events=events)
    assert run["r.duty"] == approx([41840, 0, 0])
    assert run.balance().loc["energy", ["in", "accumulated"]].tolist() == approx([418400 * 30] * 2)


def test_cooled_reactor_has_three_steady_states():
    """Seborg, Edgar, Mellichamp and Doyle, Example 2.5, solved by root finding."""
    from procsim.flowsheets.cstr import plant

    expected = [(324.475443, 877.25295, True), (350.005529, 499.91829, False)]
    for T, c, stable in [*expected, (369.704913, 208.76138, False)]:
        guess = {"reactor.T": round(T), "reactor.c[A]": round(c, -1)}
        state = plant.steady_state(guess, parameters={"reactor.coolant_T": 300})
        assert (state["reactor.T"], state["reactor.c[A]"]) == approx((T, c), rel=2e-6)
        assert state.stable == stable


def batch(reactions, liquid, **c):
    reactor = ps.CSTR("r", liquid, volume=1, reactions=reactions, T=300, initial={"c": c})
    return ps.Flowsheet(reactor)


def test_several_reactions_use_their_reactants_as_written():
    reactions = [
        ps.Reaction("A <=> B", k=0.5, K=2),
        ps.Reaction("2 B -> C", k=0.1),
        ps.Reaction(
            "C -> D", rate=lambda s: 0.3 * s.c["C"] / (s.Km + s.c["C"]), parameters={"Km": 1}
        ),
    ]
    run = batch(reactions, ps.DiluteLiquid(*"ABCD"), A=4).simulate(10)

    def rates(_, c):
        r = 0.5 * (c[0] - c[1] / 2), 0.1 * c[1] ** 2, 0.3 * c[2] / (1 + c[2])
        return [-r[0], r[0] - 2 * r[1], r[1] - r[2], r[2]]

    expected = solve_ivp(rates, (0, 10), [4, 0, 0, 0], rtol=1e-11, atol=1e-12).y[:, -1]
    assert run.final["r.c"] == approx(expected, rel=1e-5)
    assert worst_balance(run) < 1e-9


@pytest.mark.parametrize(("order", "halfway"), [(0, 0.5), (0.5, 0.5625)])
def test_a_reaction_of_low_order_ends_with_its_reactant(order, halfway):
    run = batch(ps.Reaction("A -> B", k=1, orders={"A": order}), AB, A=1).simulate(times=[0.5, 5])
    assert run["r.c"] == approx(np.array([[halfway, 1 - halfway], [0, 1]]), abs=1e-6)


def test_a_rate_constant_changes_with_no_rebuild():
    reaction = ps.Reaction("A -> B", k=1)
    plant = batch(reaction, AB, A=1)
    dae = plant.assemble()
    run = plant.simulate(1, parameters={reaction.k: "120 1/min"})
    assert run.final["r.c[A]"] == approx(np.exp(-2), rel=1e-5)
    assert plant.assemble() is dae


def test_a_full_vessel_passes_on_what_it_is_fed():
    tank = ps.MixingTank("tank", AB, volume=1, initial={"c": [0, 0]})
    plant = ps.Flowsheet(
        ps.Feed("feed", AB, flow="0.01 m3/s", c=[1, 0]) >> tank >> ps.Product("out")
    )
    run = plant.simulate(100)
    assert run["out.volume_flow"] == approx(0.01)
    assert run.final["tank.c[A]"] == approx(1 - np.exp(-1), rel=2e-6)
    assert run.final["out.collected"] == approx(WATER)
    assert run.final["out.collected[A]"] == approx(np.exp(-1), rel=2e-6)
    assert plant.assemble().index == 2


def test_a_step_in_a_full_vessels_volume_pushes_the_difference_out():
    tank = ps.MixingTank("tank", AB, volume=1)
    plant = ps.Flowsheet(
        ps.Feed("feed", AB, flow="0.01 m3/s", c=[1, 0]) >> tank >> ps.Product("out")
    )
    run = plant.simulate(100, events=[ps.Step(tank.volume, to=0.6, at=50)])
    assert run.final["out.collected[A]"] == approx(1.4, rel=1e-6)
    assert worst_balance(run) < 1e-6


def test_a_full_tank_of_real_liquid_keeps_its_volume():
    fluid = ps.Fluid("water", "ethanol")
    tank = ps.MixingTank("tank", fluid, volume=1, initial={"x": [1, 0], "T": 300})
    feed = ps.Feed("feed", fluid, flow="10 L/s", z={"ethanol": 1}, T=330)
    run = ps.Flowsheet(feed >> tank >> ps.Product("out")).simulate(2000)
    for time in (0, 20, -1):
        T = run["tank.T"][time]
        volumes = [
            curve.T_dependent_property(T) for curve in package(*fluid.names)[1].VolumeLiquids
        ]
        assert run["tank.n"][time] @ volumes == approx(1, rel=1e-5)
    assert run.final["tank.T"] == approx(330, abs=1e-3)
    assert worst_balance(run) < 1e-6


def test_tanks_in_series_follow_the_gamma_distribution():
    run = chain_of_tanks(40).simulate(2)
    assert run["out.c[A]"] == approx(gamma.cdf(run.t, 40, scale=1 / 40), abs=2e-6)


def test_flow_against_the_drawing_carries_the_other_tanks_contents():
    """A pipe that carries 0.5·√(level gap): the gap is (1 − t/2)²."""
    a, b = (
        ps.MixingTank(name, AB, area=1, height=3, initial={"level": level, "c": [c, 0]})
        for name, level, c in [("a", 1, 0), ("b", 2, 1)]
    )
    Kv = 0.5 * 3600 / np.sqrt(999.1 * 9.80665 / 1e5)
    run = ps.Flowsheet(a >> ps.Valve("pipe", Kv=Kv) >> b).simulate(times=[1, 2.5, 10])
    assert run["a.level"] == approx([1.375, 1.5, 1.5], abs=1e-5)
    assert run["pipe.volume_flow"][0] == approx(-0.25, rel=1e-4)
    assert (run.final["a.c[A]"], run.final["b.c[A]"]) == approx((1 / 3, 1), abs=1e-5)


def test_an_empty_tank_takes_the_temperature_of_its_first_feed():
    feed = ps.Feed("feed", AB, flow="0 kg/s", T=350)
    tank = ps.MixingTank("tank", AB, area=1, height=1, initial={"level": 0, "T": 300})
    run = ps.Flowsheet(feed >> tank).simulate(
        times=[0, 4, 6, 20], events=[ps.Step(feed.flow, 1, 5)]
    )
    assert run["tank.volume"] * 1000 == approx([0, 0, 1, 15], abs=1e-6)
    assert run["tank.T"] == approx([300, 300, 350, 350], abs=1e-3)


@pytest.mark.parametrize(("level", "full_at"), [(1, 10), (2, 0)])
def test_an_open_tank_overflows(level, full_at):
    tank = ps.MixingTank("tank", AB, area=1, height=2, initial={"level": level})
    run = ps.Flowsheet(ps.Feed("feed", AB, flow="0.1 m3/s", c=[1, 0]) >> tank).simulate(30)
    assert run.events["time"].tolist() == approx([full_at], abs=1e-4)
    assert "overflows" in run.events["what"][0]
    assert run.final["tank.spilled"] == approx(0.1 * (30 - full_at), rel=1e-4)
    assert run.balance().loc["A", "out"] == approx(0.1 * (30 - full_at), rel=1e-4)
    assert worst_balance(run) < 1e-9


@pytest.mark.parametrize("fluid", [lambda: AB, lambda: ps.Fluid("water")])
def test_a_tank_drains_into_a_vacuum_and_no_further(fluid):
    tank = ps.MixingTank("tank", fluid(), area=1, height=2, initial={"T": 310})
    run = ps.Flowsheet(tank >> ps.Valve("v", Kv=100) >> ps.Product("out", P="0.5 bar")).simulate(
        500
    )
    assert 0 <= run.final["tank.level"] < 1e-5 and run.final["tank.T"] == approx(310, abs=0.01)
    assert run.events["what"].tolist() == ["tank runs empty"]


def test_a_top_entry_of_an_open_tank_passes_nothing_back():
    low = ps.MixingTank("low", AB, area=1, height=3, P="0.5 bar", initial={"level": 1})
    high = ps.MixingTank("high", AB, area=1, height=3, entry="top", initial={"level": 2})
    run = ps.Flowsheet(low >> ps.Valve("v", Kv=100) >> high).simulate(100)
    assert run["v.flow"] == approx(0) and run.final["high.level"] == approx(2)


def test_a_fed_batch_reactor():
    """n' = F·c − k·n, whatever the volume."""
    reactor = ps.CSTR(
        "r", AB, area=1, height=5, reactions=ps.Reaction("A -> B", k=0.1), initial={"level": 0}
    )
    run = ps.Flowsheet(ps.Feed("feed", AB, flow="0.1 m3/s", c=[2, 0]) >> reactor).simulate(20)
    assert run.final["r.n[A]"] == approx(2 * (1 - np.exp(-2)), rel=1e-5)


def test_specify_finds_the_feed_that_gives_a_concentration():
    """τ·c' = c0 − c with c = 1 + sin(t)/2 imposed, so c0 = c + τ·c'."""

    def plant(**initial):
        feed = ps.Feed("feed", AB, flow="1 m3/s", c=[1, 0])
        tank = ps.MixingTank("tank", AB, volume=5, initial=initial)
        plant = ps.Flowsheet(feed >> tank >> ps.Product("out"))
        plant.specify(tank.c["A"] == 1 + 0.5 * ps.sin(plant.t), free=feed.c["A"])
        return plant

    for run in (plant().simulate(1.5), plant(c=[1, 0]).simulate(1.5)):
        assert run["feed.c[A]"] == approx(1 + np.sin(run.t) / 2 + 2.5 * np.cos(run.t), abs=1e-6)
    with pytest.raises(ps.ModelError, match=r"tank.c\[A\] is given as 0 .* demand 1 "):
        plant(c=[0, 0]).simulate(1)


def test_a_tank_with_no_way_out_has_no_steady_state():
    tank = ps.MixingTank("tank", AB, area=1)
    with pytest.raises(ps.SolverError, match=r"no steady state.*tank\.amount keeps growing"):
        ps.Flowsheet(ps.Feed("feed", AB, flow=1) >> tank).steady_state()


def test_two_joined_tanks_keep_their_inventory_at_steady_state():
    a, b = (
        ps.MixingTank(name, AB, area=area, height=5, initial={"level": level})
        for name, area, level in [("a", 1, 4), ("b", 3, 2)]
    )
    state = ps.Flowsheet(a >> ps.Resistance("pipe", conductance=0.1) >> b).steady_state()
    assert (state["a.level"], state["b.level"]) == approx((2.5, 2.5))


def test_a_real_reaction_releases_its_enthalpy_of_formation():
    from chemicals.reaction import Hfl

    names = {"ethylene oxide": "75-21-8", "water": "7732-18-5", "ethylene glycol": "107-21-1"}
    reaction = ps.Reaction("ethylene oxide + water -> ethylene glycol", k=1e-7)
    reactor = ps.CSTR(
        "r",
        ps.Fluid(*names),
        volume=1,
        reactions=reaction,
        T=298.15,
        initial={"x": [0.05, 0.95, 0]},
    )
    table = ps.Flowsheet(reactor).simulate(500).balance()
    oxide, water, glycol = map(Hfl, names.values())
    released = table.loc["energy", "out"] / table.loc["ethylene glycol", "made"]
    assert released == approx(oxide + water - glycol, rel=0.05)


@pytest.mark.parametrize("order", [-1, -0.5])
def test_a_negative_order_ends_with_its_reactant(order):
    reactions = [ps.Reaction("A -> B", k=1, orders={"A": order})]
    liquid = ps.DiluteLiquid("A", "B")
    batch = ps.CSTR("batch", liquid, volume="1 L", reactions=reactions, initial={"c": [10, 0]})
    assert ps.Flowsheet(batch).simulate(80).final["batch.c"] == approx([0, 10], abs=1e-6)


def test_a_trace_beside_a_bulk_solute_keeps_its_accuracy():
    reactions = [ps.Reaction("A + B -> 2 B", k=1e-3)]
    liquid, seeded = ps.DiluteLiquid("A", "B"), {"c": [1000, 1e-12]}
    batch = ps.CSTR("batch", liquid, volume="1 L", reactions=reactions, initial=seeded)
    # The logistic curve is half way at ln(A/B)/(k·A).
    assert ps.Flowsheet(batch).simulate(np.log(1e15)).final["batch.c[B]"] == approx(500, rel=1e-4)


@pytest.mark.parametrize("to", [290, 310, 340])
def test_a_step_in_temperature_is_followed_on_a_real_fluid(to):
    fluid = ps.Fluid("toluene")
    tank = ps.CSTR("tank", fluid, volume=0.1, T=300)
    plant = ps.Flowsheet(ps.Feed("feed", fluid, flow="1 kg/s") >> tank >> ps.Product("out"))
    run = plant.simulate(100, events=[ps.Step(tank.T, to=to, at=10)])
    assert run.final[tank.T] == to
    assert run.balance()["error"].max() < 1e-6


def test_a_tube_that_is_stretched_during_a_run_warns():
    liquid = ps.DiluteLiquid("A")
    tube = ps.TubularReactor("tube", liquid, length=10, area=0.01, points=5)
    plant = ps.Flowsheet(ps.Feed("feed", liquid, flow="1 L/s") >> tube >> ps.Product("out"))
    with pytest.warns(ps.ProcsimWarning, match="tube: its size changed"):
        plant.simulate(10, events=[ps.Ramp(tube.length, to=20, at=1, lasting=5)])
