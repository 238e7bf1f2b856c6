"""Equipment in lines, against analytic answers and thermo's own flash."""

import warnings

import numpy as np
import pytest
import thermo
from pytest import approx

import procsim as ps
from oracle import cubic_flash
from plants import WATER, alkanes, flash_plant, worst_balance

AB = ps.DiluteLiquid("A", "B")
R = 8.31446261815324
LIGHT = ("methane", "propane", "pentane")


def test_adiabatic_blowdown():
    """From SciPy around thermo's Peng–Robinson routines."""
    initial = {"n": [600, 1200, 1200], "T": 300}
    drum = ps.FlashDrum("d", ps.Fluid(*LIGHT, model="pr"), volume=1, initial=initial)
    plant = ps.Flowsheet(
        drum.vapor >> ps.Resistance("r", conductance=2e-6) >> ps.Product("p", P=1e5)
    )
    run = plant.simulate(times=[0, 60, 300, 600])
    assert run["d.P", "bar"] == approx([18.1876, 14.9786, 7.5640, 4.0528], rel=2e-5)
    assert run["d.T"] == approx([300, 296.819, 286.715, 278.163], abs=1e-3)
    assert run["d.vapor_fraction"] == approx([0.20931, 0.18542, 0.11589, 0.07249], rel=1e-4)
    assert run["d.amount"] == approx([3000, 2813.76, 2347.64, 2076.92], rel=1e-5)


def test_a_settled_drum_agrees_with_thermos_flash():
    fluid, z = ps.Fluid(*LIGHT, model="pr"), [0.2, 0.4, 0.4]
    drum, drain = ps.FlashDrum("d", fluid, volume=1, duty=2e4), ps.Valve("drain", Kv=3, opening=0.3)
    plant = ps.Flowsheet(
        ps.Feed("feed", fluid, flow=10, z=z, T=320, P=5e6) >> drum,
        drum.vapor >> ps.Valve("vent", Kv=3) >> ps.Product("gas"),
        drum.liquid >> drain >> ps.Product("oil"),
        ps.PID("lc", measure=drum.level, drive=drain.opening, setpoint=0.8, gain=-1, Ti=300),
    )
    for state in (plant.simulate(2e4).final, plant.steady_state()):
        H = cubic_flash(LIGHT).flash(T=320, P=5e6, zs=z).H() + 2000
        expected = cubic_flash(LIGHT).flash(P=state["d.P"], H=H, zs=z)
        assert state["d.T"] == approx(expected.T, abs=2e-3)
        assert state["gas.flow"] == approx(10 * expected.VF, rel=1e-4)
        assert state["d.y"] == approx(expected.gas.zs, rel=1e-4)


@pytest.mark.parametrize("model", ["ideal", "pr", "srk", "unifac"])
@pytest.mark.parametrize("z", [[0.3, 0.3, 0.4], [0, 1, 0]], ids=["mixture", "pure"])
@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # alkanes above 1.3 bar
@pytest.mark.filterwarnings("ignore:.*makes its liquid 1.* too light")  # under "srk"
def test_either_phase_of_a_drum_vanishes_and_returns(model, z):
    pairs = {"missing": "ideal"} if model in ("pr", "srk") else {}
    fluid = ps.Fluid("pentane", "hexane", "heptane", model=model, **pairs)
    plant = flash_plant(fluid=fluid, initial={"z": z})
    visits = ps.Profile("drum.T", [0, 100, 4e3, 4.1e3, 8e3, 8.1e3], [350, 300, 300, 400, 400, 300])
    run = plant.simulate(times=[0, 4e3, 8e3, 12e3], parameters={"feed.z": z}, events=[visits])
    assert run["drum.vapor_fraction"][1:] == approx([0, 1, 0]) and run["drum.level"][2] == 0
    # Both outlets then pass the one phase, and the feed's 10 mol/s fix the pressure.
    assert run["drum.P"][2] == approx(1e5 + 10 / 2.8e-4, rel=1e-5)
    assert run["gas.z"][1] == approx(z, abs=0.02) and worst_balance(run) < 1e-6


@pytest.mark.parametrize("density", [0.5, 0.9, 1.1, 2.0])
@pytest.mark.filterwarnings("ignore:.*too light.*near the critical point")
def test_a_closed_drum_of_pure_fluid_is_heated_past_its_critical_point(density):
    """The densities are multiples of the critical one."""
    amount = density * 4450
    constants = {"Tc": 369.89, "Pc": 4251200.0, "omega": 0.1521}

    def expected(T):
        pure = thermo.PR(**constants, T=T, P=1e5)
        if T < 369.89 and pure.V_l_sat(T) < 1 / amount < pure.V_g_sat(T):
            return pure.Psat(T, polish=True)
        return thermo.PR(**constants, T=T, V=1 / amount).P

    initial = {"amount": amount, "T": 280}
    drum = ps.FlashDrum(
        "d", ps.Fluid("propane", model="pr"), volume=1, duty=amount, initial=initial
    )
    run = ps.Flowsheet(drum).simulate(times=np.linspace(0, 20000, 9))
    for T, P in zip(run["d.T"].tolist(), run["d.P"]):
        assert P == approx(expected(T), rel=1e-4)
    assert run.final["d.T"] > 375


def test_a_closed_drum_that_is_filled_ends_with_its_name():
    drum = ps.FlashDrum("drum", alkanes(), volume=0.1)
    plant = ps.Flowsheet(ps.Feed("feed", alkanes(), flow=10, z=[0.3, 0.3, 0.4]) >> drum)
    with pytest.raises(ps.SolverError, match=r"drum has reached .* Pa: it is full") as caught:
        plant.simulate(1000)
    assert "drum fills with liquid" in caught.value.run.events["what"].tolist()


def test_a_gas_reacts_in_a_drum():
    """First order in a closed vessel."""
    fluid = ps.Fluid("butane", "isobutane")
    reaction = ps.Reaction("butane -> isobutane", k=0.1, phase="vapor")
    initial = {"z": [1, 0], "P": 1e5}
    drum = ps.IsothermalFlash("d", fluid, T=350, volume=1, reactions=reaction, initial=initial)
    assert ps.Flowsheet(drum).simulate(10).final["d.y[butane]"] == approx(np.exp(-1), rel=1e-5)


@pytest.mark.parametrize("fluid", [lambda: AB, lambda: ps.Fluid("water")], ids=["dilute", "real"])
def test_a_mixer_stays_finite_when_its_inlets_shut(fluid):
    cold, hot = (ps.Feed(name, fluid(), flow="2 kg/s", T=T) for name, T in [("c", 300), ("h", 350)])
    plant = ps.Flowsheet([cold, hot] >> ps.Mixer("m") >> ps.Product("out"))
    events = [ps.Pulse(hot.flow, 0, at=1, lasting=2), ps.Pulse(cold.flow, 0, at=2, lasting=1)]
    run = plant.simulate(times=[0.5, 1.5, 2.5, 3.5], events=events)
    assert run["out.T"][[0, 1, 3]] == approx([325, 300, 325], abs=0.03)
    assert run["out.mass_flow"] == approx([4, 2, 0, 4]) and 300 <= run["out.T"][2] <= 350


def test_a_recycle_with_no_holdup_in_its_junctions():
    """Recycling round a stirred tank changes nothing: c = 1/(1 + kτ)."""
    mixer, split = ps.Mixer("mix"), ps.Splitter("split", fractions=[0.2, 0.8])
    reactor = ps.CSTR("r", AB, volume=1, reactions=ps.Reaction("A -> B", k=0.1))
    plant = ps.Flowsheet(
        ps.Feed("feed", AB, flow="0.1 m3/s", c=[1, 0]) >> mixer >> reactor >> split,
        split.outlets[0] >> ps.Product("out"),
        split.outlets[1] >> mixer,
    )
    run = plant.simulate(200, events=[ps.Step(split.fractions[0], to=0.5, at=50)])
    assert run["split.volume_flow"][[0, -1]] == approx([0.5, 0.2])
    assert run["out.c[A]"] == approx(0.5 + 0.5 * np.exp(-0.2 * run.t), rel=1e-5)


def test_a_tee_lets_its_branches_set_their_flows():
    tee = ps.Splitter("tee")
    plant = ps.Flowsheet(
        ps.Feed("feed", AB, P="3 bar", c=[1, 2]) >> tee,
        tee.outlets[0] >> ps.Resistance("a", conductance=1e-5) >> ps.Product("low", P="1 bar"),
        tee.outlets[1] >> ps.Resistance("b", conductance=1e-5) >> ps.Product("high", P="2 bar"),
    )
    final = plant.simulate(1).final
    assert (final["feed.flow"], final["low.flow"], final["high.c[B]"]) == approx((3, 2, 2))


def test_a_component_separator():
    separator = ps.ComponentSeparator("s", split={"pentane": 0.9, "hexane": 0.1})
    run = ps.Flowsheet(
        ps.Feed("feed", alkanes(), flow=10, z=[0.3, 0.3, 0.4], T=330) >> separator,
        separator.top >> ps.Product("top"),
        separator.bottom >> ps.Product("bottom"),
    ).simulate(1)
    assert run.final["top.flow"] * run.final["top.z"] == approx([2.7, 0.3, 0], abs=1e-9)
    # The top boils off, at about 26 kJ/mol.
    assert run.final["s.duty"] == approx(3 * 25.5e3, rel=0.05) and worst_balance(run) < 1e-9


@pytest.mark.parametrize(
    "how", [{"T": 320}, {"duty": 83680}, {"UA": 4184, "utility_T": 340}], ids=str
)
def test_a_heater(how):
    feed = ps.Feed("feed", AB, flow="1 kg/s", T=300)
    run = ps.Flowsheet(feed >> ps.Heater("h", **how) >> ps.Product("out")).simulate(1)
    assert (run.final["out.T"], run.final["h.duty"]) == approx((320, 83680))


def test_a_heater_boils_a_real_stream_as_thermo_says():
    z = [0.2, 0.4, 0.4]
    feed = ps.Feed("feed", ps.Fluid(*LIGHT, model="pr"), flow=1, z=z, T=220, P=3e6)
    plant = ps.Flowsheet(feed >> ps.Heater("h", duty=0) >> ps.Product("out", P=3e6))
    run = plant.simulate(times=range(6), events=[ps.Ramp("h.duty", to=4e4, at=0, lasting=5)])
    H = cubic_flash(LIGHT).flash(T=220, P=3e6, zs=z).H()
    expected = [
        cubic_flash(LIGHT).flash(P=3e6, H=H + duty, zs=z).T for duty in run["h.duty"].tolist()
    ]
    assert run["out.T"] == approx(expected, abs=5e-3)


def test_a_heater_with_no_flow_says_that_its_duty_goes_nowhere():
    feed = ps.Feed("feed", AB, flow="1 kg/s", T=300)
    plant = ps.Flowsheet(feed >> ps.Heater("h", duty=1e4) >> ps.Product("out"))
    with pytest.warns(ps.ProcsimWarning, match="h: its flow is too small"):
        run = plant.simulate(3, events=[ps.Ramp(feed.flow, to=0, at=1, lasting=1)])
    assert run.final["h.T"] == approx(300) and worst_balance(run) < 1e-6


@pytest.mark.parametrize("arrangement", ["counter-current", "co-current"])
def test_an_exchanger_meets_its_effectiveness(arrangement):
    """The ε–NTU formulas, for NTU = 2 and a capacity ratio of a half."""
    oil = ps.DiluteLiquid("C", heat_capacity=2092)
    exchanger = ps.HeatExchanger("x", UA=4184, arrangement=arrangement, cells=20)
    plant = ps.Flowsheet(
        ps.Feed("oil", oil, flow="1 kg/s", T=400) >> exchanger.hot >> ps.Product("cooled"),
        ps.Feed("water", AB, flow="1 kg/s", T=300) >> exchanger.cold >> ps.Product("warmed"),
    )
    counter = (1 - np.exp(-1)) / (1 - 0.5 * np.exp(-1))
    effectiveness = counter if arrangement == "counter-current" else (1 - np.exp(-3)) / 1.5
    run = plant.simulate(600, events=[ps.Step("water.flow", to=0, at=300)])
    assert run.at(298)["cooled.T"] == approx(400 - 100 * effectiveness, abs=0.1)
    assert run.at(298)["warmed.T"] == approx(300 + 50 * effectiveness, abs=0.05)
    assert run.final["x.cold_T"] == approx(400) and worst_balance(run) < 1e-6


def test_an_exchanger_condenses_steam():
    """With a condensing side, the effectiveness is 1 − e^(−NTU)."""
    exchanger = ps.HeatExchanger("x", UA=4184)
    steam = ps.Feed("steam", ps.Fluid("water"), flow="1 kg/s", vapor_fraction=1)
    state = ps.Flowsheet(
        steam >> exchanger.hot >> ps.Product("condensate"),
        ps.Feed("water", AB, flow="1 kg/s", T=300) >> exchanger.cold >> ps.Product("warmed"),
    ).steady_state()
    assert state["warmed.T"] == approx(373.124 - 73.124 * np.exp(-1), abs=0.05)


def test_van_de_vusse_reactor_with_its_jacket():
    """Klatt and Engell, Comput. Chem. Eng. 22 (1998) 491; the transient is from SciPy's Radau."""
    liquid = ps.DiluteLiquid(*"ABCD", density=934.2, heat_capacity=3010)
    reactions = [
        ps.Reaction("A -> B", k="1.287e12 1/h", Ea=9758.3 * R, heat=4200),
        ps.Reaction("B -> C", k="1.287e12 1/h", Ea=9758.3 * R, heat=-11000),
        ps.Reaction("2 A -> D", k="4.5215e9 L/(mol*h)", Ea=8560 * R, heat=-83700),
    ]
    feed = ps.Feed("feed", liquid, flow="141.9 L/h", c={"A": 5100}, T="104.9 degC")
    reactor = ps.CSTR("r", liquid, volume="10 L", reactions=reactions)
    jacket = ps.Jacket("j", reactor, UA="866.88 kJ/(h*K)", heat_capacity=1e4, duty="-1113.5 kJ/h")
    plant = ps.Flowsheet(feed >> reactor >> ps.Product("out"), jacket)
    run = plant.simulate(times=[0, 180], start="steady", events=[ps.Step(feed.flow, "200 L/h", 0)])
    assert run["r.c[B]"] == approx([1090.304361, 1023.450], rel=2e-6)
    assert run["j.T", "degC"] == approx([112.9065929, 112.2210], abs=1e-4)


def gas_flow(P, **valve):
    feed = ps.Feed("feed", ps.Fluid("nitrogen"), P="10 bar", T=300)
    plant = ps.Flowsheet(feed >> ps.Valve("v", **valve) >> ps.Product("out", P=P))
    return plant.simulate(1).final["v.mass_flow"] * 3600


def test_a_gas_expands_and_chokes_in_a_valve():
    """IEC 60534-2-1: W = 31.6·Kv·Y·√(x·P·ρ) kg/h with P in bar; Y = 1 − x/(3·xT) for γ = 1.4."""
    density = 1e6 * 0.0280134 / (R * 300)
    for P, x in [(9e5, 0.1), (2e5, 0.72), (1e5, 0.72)]:
        expected = 31.6 * 2 * (1 - x / 2.16) * np.sqrt(x * 10 * density)
        assert gas_flow(P, Kv=2) == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("characteristic", "share"),
    [("linear", 0.25), ("quick_opening", 0.5), ("equal_percentage", 50**-0.75)],
)
def test_a_valve_follows_its_characteristic_after_its_lag(characteristic, share):
    """Cv is US gallons of water per minute at 1 psi."""
    valve = ps.Valve("v", Cv=10, characteristic=characteristic, lag=2)
    water = ps.DiluteLiquid("A", density=999.1)
    plant = ps.Flowsheet(ps.Feed("feed", water, P="1 psig") >> valve >> ps.Product("out"))
    events = [ps.Step(valve.opening, to=0.25, at=0), ps.Step(valve.opening, to=0, at=100)]
    run = plant.simulate(times=[0, 2, 99, 200], events=events)
    assert run["v.position"][1] == approx(0.25 + 0.75 * np.exp(-1), rel=1e-5)
    assert run["v.volume_flow", "gpm"][[0, 2, 3]] == approx([10, 10 * share, 0], rel=1e-4, abs=1e-6)


def test_a_check_valve_passes_one_way_above_its_cracking_pressure():
    valve = ps.CheckValve("v", Kv=3.6, cracking_pressure="1 bar")
    plant = ps.Flowsheet(ps.Feed("feed", AB, P=4e5) >> valve >> ps.Product("out", P=2e5))
    events = [ps.Profile("out.P", [0, 1, 2], [2e5, 3.5e5, 9e5])]
    assert plant.simulate(times=[0, 1, 2], events=events)["v.volume_flow"] == approx(
        [1e-3, 0, 0], rel=1e-3
    )


PUMPS = [{"flow": "10 L/s"}, {"shutoff_dP": "4 bar", "max_flow": "20 L/s"}]


@pytest.mark.parametrize("pump", PUMPS, ids=str)
def test_a_pump_lifts_and_then_runs_dry(pump):
    """The centrifugal one: 3 bar = 4 bar·(1 − (Q/20)²)."""
    tank = ps.MixingTank("tank", AB, area=1, height=1, initial={"level": 0.5})
    lift = 101325 + 0.5 * 9806.65 + 3e5
    plant = ps.Flowsheet(
        tank >> ps.Pump("pump", **pump) >> ps.CheckValve("v", Kv=1e5) >> ps.Product("out", P=lift)
        if "max_flow" in pump
        else tank >> ps.Pump("pump", **pump) >> ps.Product("out", P=lift)
    )
    run = plant.simulate(100)
    assert (run["pump.volume_flow"][0], run["pump.power"][0]) == approx((0.01, 4000), rel=1e-4)
    assert "pump runs dry" in run.events["what"].tolist()
    assert "pump runs dry" not in plant.simulate(1, start=run).events["what"].tolist()
    assert run.final["out.collected"] == approx(WATER / 2, rel=1e-5) and worst_balance(run) < 1e-6


def test_a_dead_headed_pump_stands_at_its_shutoff_pressure():
    valve = ps.Valve("v", Kv=20, lag=1)
    plant = ps.Flowsheet(
        ps.Feed("feed", AB, P=1e5) >> ps.Pump("pump", **PUMPS[1]) >> valve >> ps.Product("out")
    )
    with pytest.warns(ps.ProcsimWarning, match="pump is dead-headed"):
        final = plant.simulate(100, events=[ps.Step(valve.opening, to=0, at=10)]).final
    assert (final["pump.dP"], final["pump.flow"]) == approx((4e5, 0), abs=1e-3)


@pytest.mark.parametrize("how", [{"flow": 2}, {"ratio": 3}], ids=str)
def test_a_compressor_on_a_monatomic_gas(how):
    """T₂ = T₁·(1 + (3^0.4 − 1)/η)."""
    feed = ps.Feed(
        "feed", ps.Fluid("argon"), T=300, P=1e5, **({} if "flow" in how else {"flow": 2})
    )
    run = ps.Flowsheet(feed >> ps.Compressor("c", **how) >> ps.Product("out", P=3e5)).simulate(1)
    rise = 300 * (3**0.4 - 1) / 0.75
    assert (run.final["out.T"], run.final["c.power"]) == approx(
        (300 + rise, 5 * R * rise), rel=1e-4
    )


def tube(method, **more):
    reaction = ps.Reaction("A -> B", k=2, orders={"A": 2}, heat=more.pop("heat", 0))
    reactor = ps.TubularReactor(
        "tube", AB, length=1, area=1, dispersion=1 / 6, reactions=reaction, method=method, **more
    )
    feed = ps.Feed("feed", AB, flow="1 m3/s", c=[1, 0], T=300)
    return reactor, ps.Flowsheet(feed >> reactor >> ps.Product("out"))


@pytest.mark.parametrize(
    ("method", "points", "error"), [("finite_volume", 99, 1e-4), ("collocation", 9, 1e-6)]
)
def test_a_tube_with_axial_mixing(method, points, error):
    """Pe = 6 and Da = 2, from SciPy's solve_bvp."""
    reactor, plant = tube(method, points=points, T=300, initial={"c": [0, 0]})
    run = plant.simulate(20)
    for result in (run, plant.steady_state()):
        c = reactor.profile(result)["c[A]"].iloc[[0, (points + 1) // 2, -1]]
        assert c.tolist() == approx([0.831290294, 0.507634339, 0.387257917], abs=error)
    assert worst_balance(run) < 1e-6
    assert reactor.plot_profiles(run, [0.2, 0.6, 20]).axes[-1].get_xlabel() == "position [m]"


@pytest.mark.parametrize("method", ["finite_volume", "collocation"])
def test_an_adiabatic_tube_warms_in_step_with_its_conversion(method):
    run = tube(method, heat=-4.184e7)[1].simulate(20, events=[ps.Pulse("feed.flow", 0, 2, 3)])
    assert run["out.T"] == approx(300 + 10 * run["out.c[B]"], abs=1e-4)
    assert run.final["out.c[A]"] == approx(0.387258, abs=2e-4) and worst_balance(run) < 1e-6


def test_a_gas_expands_as_it_cracks_in_a_tube():
    """Levenspiel's plug flow with ε = 1: kτ = −2·ln(1 − X) − X."""
    fluid = ps.Fluid("ethane", "ethylene", "hydrogen")
    reaction = ps.Reaction("ethane -> ethylene + hydrogen", k=2 * np.log(2) - 0.5, phase="vapor")
    reactor = ps.TubularReactor(
        "tube", fluid, length=1, area=1, T=500, phase="vapor", reactions=reaction, points=200
    )
    feed = ps.Feed("feed", fluid, flow="1 m3/s", z=[1, 0, 0], T=500)
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        run = ps.Flowsheet(feed >> reactor >> ps.Product("out")).simulate(10)
    assert run.final["out.volume_flow"] == approx(1.5, rel=2e-3) and worst_balance(run) < 1e-6


def test_too_few_points_for_the_peclet_number_are_warned_of():
    with pytest.warns(ps.ProcsimWarning, match="tube: its ") as told:
        tube("finite_volume", points=2)[1].simulate(1)
    assert any("its Péclet number reaches 6" in str(each.message) for each in told)


def test_a_gas_loop_passes_where_an_absent_liquid_would_be_critical():
    fluid = ps.Fluid("methane", "pentane", model="pr")
    high, low = (ps.FlashDrum(name, fluid, volume=2) for name in ("high", "low"))
    split, machine = ps.Splitter("split", fractions=0.9), ps.Compressor("machine", flow="20 L/s")
    plant = ps.Flowsheet(
        ps.Feed("feed", fluid, flow=1, z=[0.5, 0.5], T=300, P=2e6) >> low,
        low.vapor >> machine >> ps.Heater("cooler", T=300) >> high,
        high.vapor >> ps.Valve("letdown", Kv=2) >> split,
        split.outlets[0] >> low,
        split.outlets[1] >> ps.Product("purge"),
        low.liquid >> ps.Valve("drain", Kv=0.25) >> ps.Product("oil"),
        high.liquid >> ps.Valve("return", Kv=0.05) >> low,
    )
    with pytest.warns(ps.ProcsimWarning, match="feed is at 2e.06 Pa.* is implied"):
        run = plant.simulate(1e5)
    assert run.final["purge.flow"] + run.final["oil.flow"] == approx(1, rel=1e-3)
    assert worst_balance(run) < 1e-6


def test_a_step_in_an_isothermal_drums_volume_is_booked():
    run = flash_plant().simulate(100, events=[ps.Step("drum.volume", to=1.9, at=50)])
    assert run.at(50)["drum.vapor_fraction"] < 0.92 * run.at(49)["drum.vapor_fraction"]
    assert worst_balance(run) < 1e-6


def test_a_column_refuses_a_gas_that_it_cannot_condense():
    fluid = ps.Fluid("nitrogen", "benzene", "toluene")
    feed = ps.Feed("feed", fluid, flow=10, z=[0.005, 0.5, 0.495], T=360, P="1 atm")
    column = ps.Column("column", fluid, trays=12, reflux_ratio=2, boilup=15)
    with pytest.raises(ps.ModelError, match=r"column: .*no vent.*nitrogen"):
        ps.Flowsheet(
            feed >> column, column.distillate >> ps.Product("D"), column.bottoms >> ps.Product("B")
        ).simulate(60)


def test_a_column_warns_when_its_reboiler_runs_dry():
    fluid = ps.ConstantVolatility({"light": 2, "heavy": 1})
    column = ps.Column("column", fluid, trays=4, reflux=1, boilup=5, reboiler_holdup=50)
    feed, ends = ps.Feed("feed", fluid, flow=1, z=[0.5, 0.5]), [ps.Product("D"), ps.Product("B")]
    plant = ps.Flowsheet(feed >> column, column.distillate >> ends[0], column.bottoms >> ends[1])
    with pytest.warns(ps.ProcsimWarning, match="reboiler runs dry"):
        plant.simulate(600)


def test_a_condenser_that_is_still_filling_has_not_run_dry():
    from procsim.flowsheets.column_startup import events, plant

    run = plant.simulate(350, events=events[:1])  # any warning fails a test
    assert 0 < run.final["column.condenser.level"] < 1e-3


def test_a_pump_spills_back_through_a_cooler():
    mixer, tee, out = ps.Mixer("mixer"), ps.Splitter("tee"), ps.Valve("out", Kv=10)
    pump = ps.Pump("pump", shutoff_dP="5 bar", max_flow="30 m3/h")
    plant = ps.Flowsheet(
        ps.Feed("feed", ps.Fluid("water"), P="2 bar") >> ps.Valve("in", Kv=50) >> mixer,
        mixer >> pump >> tee,
        tee.outlets[0] >> out >> ps.Product("user", P="3 bar"),
        tee.outlets[1] >> ps.Valve("spill", Kv=1) >> ps.Heater("cooler", T=300) >> mixer,
    )
    end = plant.simulate(200, events=[ps.Step(out.opening, to=0, at=100)]).final
    assert end["cooler.duty"] == approx(-end["pump.power"], rel=1e-4)
