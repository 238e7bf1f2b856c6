"""Equilibrium constants, rates in partial pressures, and heats of reaction."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import procsim as ps
from accuracy import reactors
from plants import worst_balance

R, T0 = 8.314462618, 298.15
AB = ps.DiluteLiquid("A", "B")
SHIFT = "CO + water <=> CO2 + hydrogen"
SYNGAS = ("CO", "water", "CO2", "hydrogen")
AMMONIA = "nitrogen + 3 hydrogen <=> 2 ammonia"
LOOP_GAS = ("nitrogen", "hydrogen", "ammonia")
ESTER = "acetic acid + ethanol <=> ethyl acetate + water"
ESTER_MIX = ("acetic acid", "ethanol", "ethyl acetate", "water")


def batch(reactions, fluid=AB, T=348.15, **initial):
    initial = initial or {"c": {"A": 1}}
    return ps.Flowsheet(ps.CSTR("r", fluid, volume=1, reactions=reactions, T=T, initial=initial))


def held_drum(reactions, fluid, T, **initial):
    drum = ps.IsothermalFlash("r", fluid, volume=1, T=T, reactions=reactions, initial=initial)
    return ps.Flowsheet(drum)


def gas_tube(reaction, fluid, z, T, P, held=True):
    """Long enough to reach equilibrium."""
    options = {"T": T} if held else {}
    tube = ps.TubularReactor(
        "r", fluid, length=10, area=1, P=P, phase="vapor", points=4, reactions=reaction, **options
    )
    return ps.Flowsheet(
        ps.Feed("feed", fluid, flow=0.01, z=z, T=T) >> tube >> ps.Product("out", P=P)
    )


def ammonia_conversion(y):
    return 2 * y / (1 + y)  # from nitrogen and hydrogen, one to three


def heat_in_liquid(equation, fluid, T=T0, **options):
    """What it takes to hold T, for each mole of reaction, in an equal mixture."""
    reaction = ps.Reaction(equation, rate=lambda s: 1.0, **options)
    x = [1 / len(fluid.names)] * len(fluid.names)
    run = batch(reaction, fluid, T, x=x).simulate(1e-3)
    assert worst_balance(run) < 1e-8
    return run["r.duty"][0]


# K by van 't Hoff.


def test_K_follows_van_t_hoff_and_its_numbers_are_parameters():
    reaction = ps.Reaction("A <=> B", k=1, K=10, K_at="25 degC", heat="-40 kJ/mol")
    plant = batch(reaction)
    # K = 10·exp(40000/R·(1/348.15 − 1/298.15)) = 0.9853.
    assert plant.simulate(30).final["r.c"][1] == approx(0.4963, abs=1e-4)
    for changed, K in [
        ({reaction.K_at: "75 degC"}, 10),
        ({reaction.heat: 0}, 10),
        ({reaction.K: 20}, 2 * 0.9853),
    ]:
        assert plant.simulate(30, parameters=changed).final["r.c"][1] == approx(K / (1 + K), 1e-4)


@pytest.mark.parametrize(
    ("basis", "k", "K"),
    [
        ("pressure", "1e-3 mol/(m3*s*bar**4)", f"{8.7828e-5} 1/atm**2"),
        ("concentration", 1e-9, 8.7828e-5 * (R * 700 / 101325) ** 2),
    ],
)
def test_Kc_and_Kp_move_to_the_same_equilibrium(basis, k, K):
    # Cantera's gri30.yaml gives this K at 700 K, and 8.9695e-06 at 800 K.
    reaction = ps.Reaction(AMMONIA, k=k, K=K, K_at=700, basis=basis, phase="vapor")
    state = gas_tube(reaction, ps.Fluid(*LOOP_GAS), [0.25, 0.75, 0], 800, 1e7).steady_state()
    n2, h2, nh3 = np.array(state["r.x"]) * 1e7 / 101325
    assert nh3**2 / (n2 * h2**3) == approx(8.9695e-06, rel=0.025)


@pytest.mark.parametrize("K", [{"K": 4, "K_at": 300}, {"K": "gibbs"}])
def test_the_slope_of_ln_K_is_the_heat_that_the_energy_balance_uses(K):
    fluid, T = ps.Fluid("hexane", "2,2-dimethylbutane"), 315.0
    reaction = ps.Reaction("hexane <=> 2,2-dimethylbutane", k=1, **K)
    plant = batch(reaction, fluid, T, x=[1, 0])
    ends = (plant.simulate(60, parameters={"r.T": T + dT}, rtol=1e-10) for dT in (-1, 1))
    cold, hot = (math.log(run.final["r.x"][1] / run.final["r.x"][0]) for run in ends)
    heat = heat_in_liquid("hexane -> 2,2-dimethylbutane", fluid, T)
    assert R * T**2 * (hot - cold) / 2 == approx(heat, rel=2e-4)


# K from Gibbs energies. Cantera's figures are from gri30.yaml.


@pytest.mark.parametrize(("T", "conversion"), [(500, 0.92132), (700, 0.75420), (1000, 0.54505)])
def test_the_shift_reaches_canteras_equilibrium(T, conversion):
    reaction = ps.Reaction(SHIFT, k=1, K="gibbs", phase="vapor")
    run = held_drum(reaction, ps.Fluid(*SYNGAS), T, z=[0.5, 0.5, 0, 0], P=1e5).simulate(20)
    assert 2 * run.final["r.z"][2] == approx(conversion, abs=1e-3)
    assert worst_balance(run) < 1e-7


def test_an_adiabatic_shift_ends_at_canteras_temperature():
    reaction = ps.Reaction(SHIFT, k="1 mol/(m3*s*bar**2)", K="gibbs", basis="pressure")
    plant = gas_tube(reaction, ps.Fluid(*SYNGAS), [0.5, 0.5, 0, 0], 500, 1e5, held=False)
    state = plant.steady_state()
    assert state["r.T"] == approx(842.46, abs=0.5)
    assert 2 * state["r.x"][2] == approx(0.64134, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "P", "conversion", "tolerance"),
    [
        ("ideal", 1e7, 0.32603, 0.011),  # Cantera, whose ammonia is 0.34 kJ/mol more stable
        ("ideal", 2e7, 0.45791, 0.011),
        ("ideal", 3e7, 0.52472, 2e-4),  # thermo's data, solved with SciPy
        ("pr", 3e7, 0.56685, 2e-4),  # the same, with the fugacities of thermo's PRMIX
    ],
)
@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # as it is in the expected value
def test_ammonia_synthesis_minds_pressure_and_fugacities(model, P, conversion, tolerance):
    pairs = [("nitrogen", "hydrogen"), ("nitrogen", "ammonia"), ("hydrogen", "ammonia")]
    fluid = ps.Fluid(
        *LOOP_GAS, model=model, pairs=dict.fromkeys(pairs, 0.0) if model == "pr" else None
    )
    reaction = ps.Reaction(AMMONIA, k=1e-9, K="gibbs", phase="vapor")
    state = gas_tube(reaction, fluid, [0.25, 0.75, 0], 700, P).steady_state()
    assert ammonia_conversion(state["r.x"][2]) == approx(conversion, abs=tolerance)


@pytest.mark.parametrize(("T", "conversion"), [(T0, 0.64663), (340, 0.63668)])
def test_an_ester_reaches_equilibrium_in_activities(T, conversion):
    # From chemicals' Hfl and S0l, thermo's liquid heat capacities and its UNIFAC, with SciPy.
    # Acetic acid's goes in a line from the CRC's value at 25 °C to thermo's at its boiling point.
    reaction, fluid = ps.Reaction(ESTER, k=1e-4, K="gibbs"), ps.Fluid(*ESTER_MIX, model="unifac")
    run = batch(reaction, fluid, T, x=[0.5, 0.5, 0, 0]).simulate(100)
    assert 2 * run.final["r.x"][2] == approx(conversion, abs=5e-4)


@pytest.mark.parametrize("model", ["ideal", "pr"])
@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # at 12 bar
def test_a_reaction_in_both_phases_of_a_drum_comes_to_one_equilibrium(model):
    fluid = ps.Fluid("butane", "isobutane", model=model)
    both = [
        ps.Reaction("butane <=> isobutane", k=1, K="gibbs", phase=phase, name=phase)
        for phase in ("liquid", "vapor")
    ]
    plant = held_drum(both, fluid, 350, z=[1, 0], level=0.5)
    by_liquid, by_vapor = (
        plant.simulate(5000, parameters={idle.k: 0}).final["r.y"] for idle in both[::-1]
    )
    assert by_liquid == approx(by_vapor, rel=1e-5)


def test_a_components_own_gibbs_energy_acts_beside_the_tables():
    # NIST-JANAF gives −16.367 kJ/mol for ammonia, and the elements have none.
    ammonia = ps.Component("ammonia", formation_gibbs="-16.367 kJ/mol")
    reaction = ps.Reaction(AMMONIA, rate=lambda s: 1e-6 * s.K, K="gibbs", basis="pressure")
    fluid = ps.Fluid("nitrogen", "hydrogen", ammonia)
    run = held_drum(reaction, fluid, T0, z=[0.25, 0.75, 0], P=1e5).simulate(1e6)
    assert run.final["r.n"][2] / 2 == approx(math.exp(2 * 16367 / (R * T0)) / 1e10, rel=1e-4)


def test_chemicals_of_ones_own_need_only_their_formation_data():
    def isomer(name, enthalpy, gibbs, boiling_point):
        return ps.Component(
            name, molar_mass=0.1, density=800, heat_capacity=150, latent_heat=3e4,
            boiling_point=boiling_point, formation_enthalpy=enthalpy, formation_gibbs=gibbs,
        )  # fmt: skip

    fluid = ps.Fluid(isomer("A", 0, 0, 400), isomer("B", -1e4, -3e3, 380))
    run = batch(ps.Reaction("A <=> B", k=1, K="gibbs"), fluid, 330, x=[1, 0]).simulate(50)
    gas = math.exp(3e3 / (R * T0) + 1e4 / R * (1 / 330 - 1 / T0))
    volatility = math.exp(3e4 / R * (1 / 380 - 1 / 400))
    assert run.final["r.x"][1] / run.final["r.x"][0] == approx(gas / volatility, rel=1e-5)


# The rate law.


def test_K_may_be_a_function_of_temperature():
    reaction = ps.Reaction("A <=> B", k=1, K=lambda T: np.exp(4577.8 / T - 12), heat=-38e3)
    A, B = batch(reaction).simulate(40).final["r.c"]
    assert B / A == approx(math.exp(4577.8 / 348.15 - 12), rel=1e-5)


@pytest.mark.parametrize(
    "orders", [{}, {"A": 1}, {"A": 0.5, "B": 0}, {"B": 2, "C": -0.5}, {"D": 1}]
)
def test_any_orders_end_at_the_same_equilibrium(orders):
    reaction = ps.Reaction("2 A + B <=> C", k=1, K="3 (m3/mol)**2", orders=orders)
    start = {"A": 2.0, "B": 1.5, "C": 0.1, "D": 0.7}
    run = batch(reaction, ps.DiluteLiquid(*start), c=start).simulate(times=[0, 0.1, 200])
    powers = np.array([({"A": 2, "B": 1} | orders).get(name, 0) for name in start])
    numbers = np.array([-2, -1, 1, 0])

    def rates(_, c):
        return numbers * np.prod(c**powers) * (1 - np.prod(c**numbers) / 3)

    early = solve_ivp(rates, (0, 0.1), list(start.values()), rtol=1e-10, atol=1e-12).y[:, -1]
    assert run["r.c"][1] == approx(early, rel=1e-4)
    assert np.prod(run["r.c"][2] ** numbers) == approx(3, rel=1e-4)


def test_a_K_in_the_units_of_k_over_k_reverse_is_used_as_that():
    with pytest.warns(ps.ProcsimWarning, match="dimension of k over k_reverse"):
        reaction = ps.Reaction("A <=> B", k=1, orders={"A": 2}, K="2 m3/mol")
    A, B = batch(reaction).simulate(50).final["r.c"]
    assert B / A**2 == approx(2, rel=1e-5)


def test_a_rate_in_partial_pressures_is_that_in_concentrations_times_RT():
    fluid, T = ps.Fluid("butane", "isobutane"), 400
    built_in = ps.Reaction("butane -> isobutane", k="3 mol/(m3*s*bar)", basis="pressure")
    own = ps.Reaction("butane -> isobutane", rate=lambda s: 3e-5 * s.p["butane"], phase="vapor")
    for reaction in (built_in, own):
        run = held_drum(reaction, fluid, T, z=[1, 0], P=1e5).simulate(10)
        assert run.final["r.z"][0] == approx(math.exp(-3e-5 * R * T * 10), rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # as it is in the expected value
def test_a_liquids_partial_pressure_is_that_of_the_vapour_over_it():
    reaction = ps.Reaction("butane -> isobutane", rate=lambda s: 1e-6 * s.p["butane"])
    plant = held_drum(reaction, ps.Fluid("butane", "isobutane"), 300, z=[0.5, 0.5], level=0.5)
    run = plant.simulate(1)
    wet = 0.5 * math.pi / 4 * run.final["r.diameter"] ** 2
    expected = 1e-6 * run.final["r.y"][0] * run.final["r.P"] * wet
    assert run.balance().loc["isobutane", "made"] == approx(expected, rel=1e-3)


def test_parameters_may_be_called_K_and_p():
    reaction = ps.Reaction(
        "A -> B", rate=lambda s: s.K * s.p * s.c["A"], parameters={"K": 2, "p": 3}
    )
    assert batch(reaction).simulate(0.1).final["r.c"][0] == approx(math.exp(-0.6), rel=1e-4)


# A constant K.


def test_a_constant_K_far_from_its_temperature_warns_once():
    reaction = ps.Reaction("A <=> B", k=1, K=10, heat="-40 kJ/mol")
    feed = ps.Feed("feed", AB, flow="1 L/s", c={"A": 1}, T=348.15)
    tank = ps.CSTR("r", AB, volume=1, T=348.15, reactions=reaction)
    tube = ps.TubularReactor("tube", AB, length=1, area=1, points=5, reactions=reaction)
    plant = ps.Flowsheet(feed >> tank >> tube >> ps.Product("out"))
    for solve in (plant.steady_state, lambda: batch(reaction).simulate(30).final):
        with pytest.warns(ps.ProcsimWarning, match=r"348.15 K.* 0.0985 times.*K_at=") as told:
            assert solve()["r.c"][1] == approx(10 / 11, abs=1e-3)
        assert len(told) == 1


@pytest.mark.parametrize(
    ("changes", "T", "until", "conversion"),
    [
        ({}, 300, 30, 10 / 11),  # near 25 °C
        ({"heat": 0}, 348.15, 30, 10 / 11),
        ({"T_ref": 348.15, "Ea": 5e4}, 348.15, 30, 10 / 11),
        ({"K": 1e5}, 348.15, 30, 1),  # complete at either temperature
        ({}, 348.15, 0.02, 0.0198),  # far from equilibrium
    ],
)
def test_a_constant_K_is_silent_where_it_does_no_harm(changes, T, until, conversion):
    reaction = ps.Reaction("A <=> B", **{"k": 1, "K": 10, "heat": -4e4} | changes)
    assert batch(reaction, T=T).simulate(until).final["r.c"][1] == approx(conversion, abs=1e-4)


# Heats.


@pytest.mark.parametrize(
    ("equation", "names", "model", "expected"),
    [
        # From the liquids' formation enthalpies in the chemicals package, in kJ/mol.
        ("{} + {} -> 2 {}", ("acetic anhydride", "water", "acetic acid"), "ideal", -56.935),
        ("{} + {} -> {}", ("ethylene oxide", "water", "ethylene glycol"), "ideal", -96.175),
        ("{} -> {}", ("hexane", "2,2-dimethylbutane"), "pr", -15.31),
        # Its row for liquid ethanolamine is −507.5, which is 236 from the gas's less the latent
        # heat. The gases' data give −112, and condensing gives about −15.
        ("{} + {} -> {}", ("ethylene oxide", "ammonia", "ethanolamine"), "ideal", None),
    ],
)
def test_a_liquids_heat_of_reaction_is_from_sound_liquid_data(equation, names, model, expected):
    fluid = ps.Fluid(*names, model=model, pairs={names: 0.0} if model == "pr" else None)
    reaction = ps.Reaction(equation.format(*names), rate=lambda s: 1.0)
    x = [1 / len(names)] * len(names)
    tank = ps.CSTR("r", fluid, volume=1, T=T0, P="20 bar", reactions=reaction, initial={"x": x})
    run = ps.Flowsheet(tank).simulate(1e-3)
    wanted = approx(-127, abs=10) if expected is None else approx(expected, abs=0.1)
    assert run["r.duty"][0] / 1000 == wanted
    assert worst_balance(run) < 1e-8


def test_heats_add_up_over_reactions():
    fluid = ps.Fluid("acetic anhydride", *ESTER_MIX)
    hydrolysis = heat_in_liquid("acetic anhydride + water -> 2 acetic acid", fluid, 320)
    ester = heat_in_liquid(ESTER, fluid, 320)
    both = heat_in_liquid("acetic anhydride + ethanol -> ethyl acetate + acetic acid", fluid, 320)
    assert hydrolysis + ester == approx(both, rel=1e-6)


@pytest.mark.filterwarnings("ignore:ethyl acetate.*liquid heat capacity")  # known to 340 K
def test_a_cycle_through_both_phases_makes_no_energy():
    fluid = ps.Fluid("acetic anhydride", "water", "acetic acid")
    there = ps.Reaction("acetic anhydride + water -> 2 acetic acid", k=1e-7)
    back = ps.Reaction("2 acetic acid -> acetic anhydride + water", k=0.1, phase="vapor")
    plant = held_drum([there, back], fluid, 370, z=[0.1, 0.1, 0.8], level=0.5)
    with pytest.warns(ps.ProcsimWarning, match="cycle with reactions in the liquid") as told:
        run = plant.simulate(1e5)
    assert sum("cycle" in str(each.message) for each in told) == 1
    assert run.final["r.z"][0] > 1e-3  # so both still run
    assert run.final["r.duty"] == approx(0, abs=1e-3)
    assert worst_balance(run) < 1e-7


@pytest.mark.filterwarnings("ignore:r held no liquid")  # so that only the gas reacts
def test_a_gas_keeps_its_own_heat_beside_a_liquid_reaction_that_closes_no_cycle():
    fluid = ps.Fluid(*ESTER_MIX, "acetic anhydride")
    reactions = [
        ps.Reaction(ESTER, rate=lambda s: 0.0),
        ps.Reaction("acetic anhydride + water -> 2 acetic acid", rate=lambda s: 1.0, phase="vapor"),
    ]
    run = held_drum(reactions, fluid, T0, z=[0.2] * 5, P="100 Pa").simulate(1e-4)
    # From the gases' formation enthalpies in the chemicals package.
    assert run["r.duty"][0] == approx(2 * -432200 + 572500 + 241822, rel=1e-4)


def test_an_estimated_enthalpy_of_formation_is_not_used_in_silence():
    fluid = ps.Fluid("glycidol", "water", "glycerol")
    with pytest.warns(ps.ProcsimWarning, match="only an estimate for glycidol"):
        heat_in_liquid("glycidol + water -> glycerol", fluid)
    assert heat_in_liquid("glycidol + water -> glycerol", fluid, heat=-9e4) == approx(-9e4)


# With the rest of the product.


def test_each_kind_of_K_goes_to_workers_files_and_reports(tmp_path):
    fluid = ps.Fluid("butane", "isobutane")
    kinds = {
        "at": {"K": 2, "K_at": 400},
        "gibbs": {"K": "gibbs"},
        "own": {"K": lambda T: 800 / T},
        "plain": {"K": 2, "T_ref": 400, "Ea": 0},
    }
    reactions = [
        ps.Reaction("butane <=> isobutane", k=1e-5, basis="pressure", name=name, **K)
        for name, K in kinds.items()
    ]
    plant = held_drum(reactions, fluid, 400, z=[1, 0], P=1e5)
    cases = {"at.K_at": [380, 420], "at.k": ["2 mol/(m3*s*bar)"]}
    table = ps.sweep(plant, cases, until=100, outputs=["r.z[butane]"], executor=2)
    run = plant.simulate(100, parameters={"at.K_at": 420, "at.k": 2e-5})
    cold, hot = table["r.z[butane]"]
    assert cold > hot == approx(run.final["r.z"][0], rel=1e-6)
    run.save(tmp_path / "drum.run")
    assert ps.load(tmp_path / "drum.run").final["at.K_at"] == 420
    ps.report(plant, run, tmp_path / "report.html")
    assert "K_at" in str(ps.equations(plant, most=None, properties=True))


@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # as it is in Cantera
def test_three_reactors_agree_with_cantera():
    found = list(reactors.rows())
    assert len({title for title, *_ in found}) == 3
    for title, name, ours, theirs in found:
        wanted = approx(theirs, abs=4) if name.endswith("K") else approx(theirs, rel=0.025)
        assert ours == wanted, (title, name)


def run_of(fluid=AB, **options):
    return lambda: batch(
        ps.Reaction("A <=> B", **{"k": 1} | options), fluid, x=[0.1, 0.9]
    ).simulate(1)


OWN = ps.Fluid(
    *(
        ps.Component(name, molar_mass=0.1, density=800, heat_capacity=150, formation_enthalpy=0)
        for name in "AB"
    )
)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (run_of(K="gibs"), 'Give a number, "gibbs", or a function'),
        (run_of(K=lambda: 2), "function of the temperature alone"),
        (run_of(K="gibbs", K_at=300), "K_at= is the temperature at which a number"),
        (run_of(k_reverse=1, K_at=300), "K_at= is the temperature at which a number"),
        (run_of(K=2, K_at=300), "Give heat=, or remove K_at="),
        (run_of(K=2, K_at="3 bar"), "K_at=.*wrong dimension"),
        (run_of(K="gibbs"), "a DiluteLiquid has none"),
        (run_of(OWN, K="gibbs"), r'Component\("A", formation_gibbs='),
        (run_of(K=lambda T: math.exp(300 / T)), "K=.*Use ps.exp"),
        (run_of(K=lambda T: 300 - T), "K= gives -48.15 at 348.15 K"),
        (run_of(K=2, basis="mass"), 'basis= must be "concentration" or "pressure"'),
        (run_of(K=2, basis="pressure", phase="liquid"), 'write phase="vapor"'),
        (run_of(K=2, basis="pressure"), "runs in the vapour"),
        (run_of(K=2, basis="pressure", k="1 1/s"), r"Give it in mol/\(m3\*s\*Pa\)"),
        (run_of(K=2, rate=lambda s: s.c["A"]), "never reads s.K"),
        (run_of(rate=lambda s: s.K), "Give the reaction a K="),
        (run_of(rate=lambda s: s.p["A"]), "s.p needs a ps.Fluid"),
        (lambda: ps.Reaction("A <=> B", k=1, K="gibbs").K, "K is no parameter"),
    ],
)
def test_bad_input_names_the_cure(attempt, words):
    with pytest.raises(ps.ProcsimError, match=words):
        attempt()


def test_a_bare_K_at_that_looks_like_celsius_warns():
    with pytest.warns(ps.ProcsimWarning, match='Write "25 degC"'):
        ps.Reaction("A <=> B", k=1, K=2, K_at=25)
