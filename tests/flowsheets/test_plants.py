"""Columns, and the ready plants. Transients are from SciPy's Radau on the published equations."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from oracle import package
from plants import alkanes, worst_balance


def test_column_a():
    """Skogestad, Trans. IChemE 75A (1997) 539."""
    from procsim.flowsheets.column_a import column, events, plant

    state = plant.steady_state()
    profile = [0.01000004, 0.04665107, 0.15154370, 0.33849661, 0.49872494, 0.66750641, 0.846866]
    assert column.profile(state)["x[light]"].iloc[:6:-5].tolist() == approx(profile, abs=1e-7)
    assert plant.simulate("20000 min").final["column.xD[light]"] == approx(0.98999996, abs=1e-7)
    run = plant.simulate(times=60 * np.array([1, 2, 50, 500]), start=state, events=events)
    assert run["column.xD[light]"] == approx(
        [0.98999996, 0.98999996, 0.99052905, 0.99242193], abs=2e-7
    )
    assert run["column.xB[light]"] == approx(
        [0.01000292, 0.01007175, 0.01179978, 0.01684823], abs=2e-7
    )
    assert run["bottom.flow", "kmol/min"] == approx([0.501043, 0.509740, 0.51, 0.51], abs=2e-6)
    step = [ps.Step(column.reflux, to=1.01 * column.reflux.value, at=0)]
    run = plant.simulate(times=[600, 6000], start=state, events=step)
    assert run["column.xB[light]"] == approx([0.01140028, 0.03384889], abs=1e-6)


def test_total_reflux_follows_fenske():
    mixture = ps.ConstantVolatility({"a": 4, "b": 2, "c": 1})
    column = ps.Column("c", mixture, trays=5, boilup=1)
    run = ps.Flowsheet(column).simulate(1e5)
    separation = run.final[column.xD] / run.final[column.xB]
    assert separation / separation[2] == approx([4**6, 2**6, 1], rel=1e-4)
    assert worst_balance(run) < 1e-9


def connected(column, *feeds):
    return ps.Flowsheet(
        *(feed >> port for feed, port in zip(feeds, column.feeds)),
        column.distillate >> ps.Product("top"),
        column.bottoms >> ps.Product("bottom"),
    )


@pytest.mark.parametrize(
    "how",
    [
        {"boilup": 10, "reflux": 7},
        {"reboiler_duty": 3e5, "reflux_ratio": 2, "diameter": 0.6},
        {"boilup": 10, "distillate_flow": 3, "pressure_drop": 10},
    ],
    ids=str,
)
def test_a_real_column_starts_unaided_and_meets_its_stage_equations(how):
    fluid = alkanes()
    column = ps.Column("c", fluid, trays=8, feed_tray=[3, 6], **how)
    light = ps.Feed("light", fluid, flow=4, z=[0.6, 0.3, 0.1], T=300)
    heavy = ps.Feed("heavy", fluid, flow=6, z=[0.1, 0.3, 0.6], vapor_fraction=0.1, P=1.1e5)
    run = connected(column, light, heavy).simulate(4e4, events=[ps.Step(light.flow, 4.4, at=500)])
    final, curves = run.final, package(*fluid.names)[1].VaporPressures
    for stage in column.stages:
        pressures = final[stage.x] * [curve(final[stage.T]) for curve in curves]
        assert pressures == approx(final[stage.P] * final[stage.y], rel=1e-5)
    ends = [
        (final[f"{p}.flow"], final[f"c.{s}.T"], final[f"{p}.z"])
        for p, s in [("top", "condenser"), ("bottom", "reboiler")]
    ]
    leaving = sum(flow * fluid.liquid(T, 1e5, z).h for flow, T, z in ends)
    fed = final[sum(port.enthalpy_flow for port in column.feeds)]
    heat = final["c.reboiler_duty"] + final["c.condenser_duty"]
    assert heat == approx(leaving - fed, abs=1e-4 * final["c.reboiler_duty"])
    assert final["top.z[pentane]"] > 0.75 and worst_balance(run) < 1e-6
    assert len(column.plot_profiles(run).axes) == 4


def test_a_column_at_total_reflux_stops_at_the_azeotrope():
    fluid = ps.Fluid("ethanol", "water", model="nrtl")
    column = ps.Column("c", fluid, trays=30, reboiler_duty=4e4, initial={"x": [0.7, 0.3]})
    table = fluid.txy(points=201)
    azeotrope = table["x"][table["T"].idxmin()]
    assert (
        azeotrope - 0.01
        < ps.Flowsheet(column).simulate(2e5).final["c.xD[ethanol]"]
        < azeotrope + 0.005
    )


def test_a_column_survives_the_loss_of_its_feed_reflux_and_heat():
    fluid = ps.Fluid("propane", "butane", "pentane", model="pr")
    column = ps.Column("c", fluid, trays=6, P="12 bar", reflux=6, reboiler_duty=1.8e5)
    feed = ps.Feed("feed", fluid, flow=10, z=[0.3, 0.3, 0.4], T=330)
    plant = connected(column, feed)
    losses = [(feed.flow, 1000), (column.reflux, 4000), (column.reboiler_duty, 8000)]
    with pytest.warns(ps.ProcsimWarning, match="runs dry|made to boil|weeps"):
        run = plant.simulate(
            4e4, events=[ps.Pulse(what, 0, at, lasting=1500) for what, at in losses]
        )
    assert run.final["c.xD"] == approx(plant.steady_state()["c.xD"], abs=1e-4)
    assert worst_balance(run) < 1e-6


def test_williams_otto():
    """Schmid and others, arXiv:2004.07614; masses in klb and flows in klb/h."""
    from procsim.flowsheets.williams_otto import plant

    run = plant.simulate(times=3600 * np.array([0.1, 2, 100]))
    assert run["reactor.m[B]", "klb"] == approx([1.815211, 4.895183, 7.473060], rel=1e-5)
    assert run["product.mass_flow", "klb/h"] == approx([0.786262, 3.265379, 3.901259], rel=1e-5)
    state = plant.steady_state()
    masses = [3.272623, 7.475061, 1.116668, 9.814165, 1.692253, 0.222889]
    assert state["reactor.m", "klb"] == approx(masses, rel=3e-6)
    assert state["purge.mass_flow", "klb/h"] == approx(24.875)
    poles = [-0.069093, -1.127886, -3.724979, -5.977724, -6.919885, -10.432429]
    assert 3600 * state.eigenvalues == approx(poles, rel=1e-5)
    for step, waste in [
        (("feed_B.flow", "21 klb/h"), 1.335331),
        (("reactor.T", "585 degR"), 1.454778),
    ]:
        run = plant.simulate("5 h", start=state, events=[ps.Step(*step, at=0)])
        assert run.final["waste.mass_flow", "klb/h"] == approx(waste, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # alkanes above 1.3 bar
def test_the_recycle_plant_starts_empty_settles_and_rides_out_its_upset():
    from procsim.flowsheets.recycle_plant import events, plant

    run = plant.simulate(times=3600 * np.array([0, 9.9, 20]), events=events)
    assert run["reactor.level"] == approx([0, 1.2, 1.2], abs=1e-3)
    assert run["drum.level"] == approx([0, 0.8, 0.8], abs=1e-3)
    assert (run.final["drum.P"], run.final["reactor.T"]) == approx((1.8e5, 400), rel=1e-5)
    assert (run["isomer.flow"] + run["purge.flow"])[1:] == approx([5, 6], rel=1e-3)
    assert plant.steady_state()["isomer.z"] == approx(run["isomer.z"][1], abs=1e-3)


def test_a_column_of_ten_thousand_equations_is_assembled():
    mixture = ps.ConstantVolatility({"a": 2, "b": 1.7, "c": 1.5, "d": 1.2, "e": 1})
    column = ps.Column("c", mixture, trays=553, reflux=2.7, boilup=3.2, tray_holdup=500)
    plant = connected(column, ps.Feed("feed", mixture, flow=1, z=[0.2] * 5))
    assert plant.assemble().free_initial_values == 5 * 555
