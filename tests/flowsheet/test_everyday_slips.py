"""Slips that would give a plausible wrong number get a warning, and their right forms get none."""

import numpy as np
import pandas as pd
import pytest

import procsim as ps

WATER = ps.DiluteLiquid("A")


def test_a_bare_limit_that_the_run_never_nears_is_questioned():
    feed, valve = ps.Feed("feed", WATER, flow="6 m3/h", T="30 degC"), ps.Valve("valve", Kv=5)
    plant = ps.Flowsheet(feed >> valve >> ps.Product("out"))
    slips = {"35 degC": feed.T > 35, "-5 degC": feed.T < -5, "2 bar": valve.inlet.P > 2}
    slips["5 m3/h"] = (valve.volume_flow > 5) & (feed.T > 300)
    for meant, condition in slips.items():
        with pytest.warns(ps.ProcsimWarning, match=f'Write "{meant}"'):
            plant.simulate(1, events=[ps.When(condition)])
    sound = [feed.T < 180, feed.T > 400, feed.T < "35 K", valve.volume_flow < 0, valve.flow < 1e-6]
    plant.simulate(1, events=[ps.When(condition) for condition in sound])


@pytest.mark.parametrize("ratio", ["5 %", 0.05])
def test_a_ratio_of_flows_on_two_bases_is_questioned(ratio):
    def dosed(measure):
        main, dose = ps.Feed("main", WATER, flow="9 m3/h"), ps.Feed("dose", WATER, flow="1 m3/h")
        station = ps.Ratio("R", measure=measure, drive=dose.flow, ratio=ratio)
        plant = ps.Flowsheet(main >> ps.Product("a"), dose >> ps.Product("b"), station)
        return plant.simulate(1).final["dose.flow", "m3/h"]

    assert dosed("main.volume_flow") == pytest.approx(0.45)
    with pytest.warns(ps.ProcsimWarning, match=r"R.ratio .* main.mass_flow in kg/s"):
        dosed("main.mass_flow")


def test_what_is_typed_by_mass_and_read_by_moles_is_questioned():
    with pytest.warns(ps.ProcsimWarning, match="Km.* is by mass"):
        ps.Reaction("S -> P", k=1, parameters={"Km": "2 g/L"}, rate=lambda s: s.c["S"] / s.Km)
    with pytest.warns(ps.ProcsimWarning, match=r"feed.z\[A\] is a mole fraction"):
        ps.Feed("feed", WATER, flow=1, z={"A": "100 mg/kg"})
    ps.Feed("feed", WATER, flow=1, z={"A": "1 mmol/mol"})


def test_a_speed_in_per_cent_is_questioned():
    with pytest.warns(ps.ProcsimWarning, match="pump.speed is 80.*80 times"):
        ps.Pump("pump", flow="10 m3/h", speed=80)


@pytest.mark.parametrize(
    ("names", "given", "P"),
    [
        (["propane", "butane"], {"flow": "100 Nm3/h", "T": "20 degC", "z": [0.5, 0.5]}, "2 bar"),
        (["steam"], {"flow": "2 t/h", "T": "200 degC"}, "5 bar"),
        (["steam"], {"flow": "2 t/h", "vapor_fraction": 1}, "11 bar"),
    ],
)
def test_a_gas_feed_with_no_pressure_is_questioned(names, given, P):
    plant = ps.Flowsheet(ps.Feed("feed", ps.Fluid(*names), **given) >> ps.Product("out", P=P))
    with pytest.warns(ps.ProcsimWarning, match="feed has no P="):
        plant.simulate(1)


def test_a_fit_questions_a_measurement_that_no_estimate_moves():
    feed = ps.Feed("feed", WATER, flow="1 kg/s", T=350)
    tank = ps.CSTR("tank", WATER, volume=0.1, UA=1000, coolant_T=300, initial={"T": 340})
    plant, t = ps.Flowsheet(feed >> tank >> ps.Product("out")), np.arange(0.0, 300, 50)
    data = pd.DataFrame({"t [s]": t, "FI [kg/s]": 2.0, "TI [K]": 340.0})
    with pytest.warns(ps.ProcsimWarning, match="No estimate moves feed.mass_flow"):
        ps.fit(plant, data, parameters=[tank.UA], columns={"FI": feed.mass_flow, "TI": tank.T})
    fit = ps.fit(plant, data, parameters=[tank.UA], columns={"FI": feed.flow, "TI": tank.T})
    assert fit.values["tank.UA"] == pytest.approx(2 * 4184 * 10 / 40, rel=1e-4)  # the heat balance


def test_a_rate_that_overdraws_a_reactant_is_named():
    def batch(rate):
        reaction = ps.Reaction("A + B -> C", k=1, rate=rate)
        liquid, first = ps.DiluteLiquid("A", "B", "C"), {"c": {"A": 10, "B": 2}}
        tank = ps.CSTR("tank", liquid, volume=1, reactions=[reaction], initial=first)
        return ps.Flowsheet(tank).simulate(20)

    with pytest.warns(ps.ProcsimWarning, match="using B after it has run out, down to -8"):
        batch(lambda s: s.k * s.c["A"])
    assert batch(lambda s: s.k * s.c["A"] * s.c["B"]).final["tank.c[C]"] == pytest.approx(2)


def test_an_inoculum_that_is_lost_in_the_tolerance_is_named():
    m = ps.Model()
    X = m.variable("X", 0)
    m.add(ps.der(X) == X)
    seed = [ps.When(m.t > 1, set={X: 1e-12})]
    with pytest.warns(ps.ProcsimWarning, match=r"atol=\{'X': 1e-18\}"):
        m.simulate(21, events=seed)
    assert m.simulate(21, events=seed, atol={"X": 1e-18}).final[X] == pytest.approx(
        1e-12 * np.exp(20), rel=1e-3
    )


def test_a_reaction_runs_in_a_users_own_medium():
    class Own(ps.Medium):
        names = "a", "b"

        def molar_mass(self, z):
            return 0.1 * z[0] + 0.05 * z[1]

        def liquid(self, T, P, x):
            return ps.Material(
                z=self.vector(x), T=T, h=150 * (T - 298.15), v=self.molar_mass(x) / 1e3
            )

    splitting = ps.Reaction("a -> 2 b", k=0.01, heat=0)
    tank = ps.CSTR("tank", Own(), volume=0.01, T=300, reactions=[splitting], initial={"x": [1, 0]})
    left = np.exp(-0.1)
    assert ps.Flowsheet(tank).simulate(10).final["tank.x[a]"] == pytest.approx(
        left / (2 - left), 1e-5
    )


def test_a_peak_between_output_times_is_found():
    m = ps.Model()
    x, u, y = m.variable("x", 0), m.parameter("u", 0), m.variable("y", 0)
    m.add([ps.der(x) == u - x, ps.der(y) == x - y])
    run = m.simulate(7200, events=[ps.Pulse(u, to=1, at=100, lasting=2)])
    assert run[x].max() < 1e-6
    assert run.at_peak(x)[x] == pytest.approx(1 - np.exp(-2), rel=1e-5)
    # After the pulse, y peaks where it meets x, which is 2/(e² − 1) later.
    assert run.at_peak(y)["t"] == pytest.approx(102 + 2 / np.expm1(2), abs=2e-3)
    assert run.at_peak(-u)["t"] == 0
