"""A model that its caller steps, and initial values for one run."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import ellipk

import procsim as ps
from plants import flash_plant, worst_balance
from problems import draining_tank, integrator, pendulum


def lag():
    """y' = u − y from y = 0, so y = u + (y₀ − u)·exp(−t) while u holds."""
    m = ps.Model(time_unit="s")
    y, u = m.variable("y", initial=0), m.parameter("u", 1)
    m.add([ps.der(y) == u - y, m.variable("twice") == 2 * y + u])
    return m


def level_loop(kind, **arguments):
    water = ps.DiluteLiquid()
    tank = ps.MixingTank("tank", water, area=0.5, height=2, initial={"level": 0.7})
    feed, drain = ps.Feed("feed", water, flow="50 L/min"), ps.Valve("drain", Kv=20, opening=0.5)
    block = kind("control", measure=tank.level, drive=drain.opening, **arguments)
    return ps.Flowsheet(feed >> tank >> drain >> ps.Product("out"), block)


def pi_law(t, level, memory):
    memory["sum"] = memory.get("sum", 0.0) + (level - 1)
    return min(max(0.5 + (level - 1) + 0.1 * memory["sum"], 0), 1)


def sampled_loop():
    return level_loop(ps.SampledController, function=pi_law, period=30)


def pid_loop():
    return level_loop(ps.PID, setpoint=1, gain=-2, Ti=100, Td=5)


def test_it_follows_the_inputs_that_it_is_given():
    m = lag()
    sim, y = m.simulator(), 0.0
    assert (sim.t, sim["y"], sim["twice"]) == (0, 0, 1)
    for u in np.random.default_rng(0).uniform(1, 3, 40):
        sim.advance("500 ms", set={m["u"]: u})
        y = u + (y - u) * math.exp(-0.5)
        assert (sim["y"], sim[m["twice"]], sim["u"]) == approx((y, 2 * y + u, u), rel=1e-5)
    assert sim.t == 20 and m.simulate(1).final["u"] == 1


def test_a_step_of_no_time_sets_a_state_and_updates_what_follows_from_it():
    sim = draining_tank().simulator()
    sim.advance(0, set={"h": 9})
    assert (sim.t, sim["h"], sim["q"]) == approx((0, 9, 0.5 * 3))
    sim.advance(4)
    assert sim["h"] == approx((3 - 0.5 * 4 / 2) ** 2, rel=1e-5)


def test_it_reads_units_vectors_and_expressions():
    plant = flash_plant()
    sim, expected = plant.simulator(), plant.simulate(100).final
    sim.advance(100)
    assert sim["drum.P", "bar"] == approx(expected["drum.P"] / 1e5, rel=1e-5)
    assert list(sim["drum.x"]) == approx(list(expected["drum.x"]), rel=1e-5)
    assert sim[2 * plant["drum.level"]] == approx(2 * expected["drum.level"], rel=1e-5)


@pytest.mark.parametrize(
    ("make", "read", "flows"),
    [
        (flash_plant, "drum.P", [12, 8, 11, 9]),
        (pid_loop, "drain.opening", ["80 L/min", "30 L/min", "60 L/min", "40 L/min"]),
        (sampled_loop, "tank.level", ["80 L/min", "30 L/min", "60 L/min", "40 L/min"]),
    ],
)
def test_it_agrees_with_a_run_that_has_the_same_steps(make, read, flows):
    plant = make()
    steps = [ps.Step("feed.flow", to=flow, at=100 * i) for i, flow in enumerate(flows)]
    expected = plant.simulate(times=np.arange(0, 401, 25), events=steps, rtol=1e-9)
    sim = plant.simulator()
    for flow in flows:
        sim.advance(100, set={"feed.flow": flow}, points=4)
    run = sim.run
    assert run.t == approx(expected.t)
    assert run[read] == approx(expected[read], rel=1e-5)
    assert run["feed.flow"] == approx(expected["feed.flow"])
    assert run.at(233.3)[read] == approx(expected.at(233.3)[read], rel=1e-5)
    assert worst_balance(run) < 1e-6


def test_its_history_can_be_read_between_its_points_and_does_not_grow_later():
    sim = lag().simulator()
    sim.advance(1)
    sim.advance(1, set={"u": 3})
    run, state = sim.run, sim.state
    sim.advance(5, set={"u": -4, "y": 7})
    first = 1 - math.exp(-1)
    assert run.t.tolist() == [0, 1, 2] and sim.run.t.tolist() == [0, 1, 2, 7]
    assert run.at(0.4)["y"] == approx(1 - math.exp(-0.4), rel=1e-5)
    assert run.at(1.7)["y"] == approx(3 + (first - 3) * math.exp(-0.7), rel=1e-5)
    assert [run.final["y"], state["y"]] == approx([3 + (first - 3) / math.e] * 2, rel=1e-5)
    assert sim.run.at(3)["y"] == approx(-4 + 11 / math.e, rel=1e-4)


def test_timed_events_act_across_its_steps_until_it_sets_their_parameter():
    sim = integrator().simulator(events=[ps.Ramp("u", to=10, at=1, lasting=10)])
    for _ in range(4):
        sim.advance(1.25)
    assert (sim["u"], sim["y"]) == approx((4, 4**2 / 2), rel=1e-5)
    sim.advance(10, set={"u": 1})
    assert (sim["u"], sim["y"]) == approx((1, 8 + 10), rel=1e-5)


def test_an_event_at_the_end_of_a_step_acts_once():
    m = integrator(1)
    events = [ps.Step("u", to=2, at=1), ps.When(m.t >= 2, set={"y": m["y"] + 10})]
    sim = m.simulator(events=events)
    for _ in range(30):
        sim.advance(0.1)
    assert sim["y"] == approx(1 + 2 * 2 + 10)
    assert sim.run.events["time"].tolist() == approx([1, 2])


def test_a_value_that_it_sets_can_set_off_an_event():
    m = integrator()
    sim = m.simulator(events=[ps.When(m["y"] > 5, set={"u": -1})])
    sim.advance(2, set={"y": 6})
    assert sim["y"] == approx(4)


def test_an_event_stops_it():
    m = draining_tank()
    sim = m.simulator(events=[ps.When(m["h"] <= 1, stop=True)])
    sim.advance(3)
    assert not sim.stopped
    sim.advance(3)
    # h = (2 − t/4)²
    assert sim.stopped and (sim.t, sim["h"], sim.run.t[-1]) == approx((4, 1, 4), rel=1e-5)
    with pytest.raises(ps.ModelError, match="stopped by an event at t = 4"):
        sim.advance(1)


def test_a_delay_reaches_back_over_its_steps_and_each_copy_has_its_own_past():
    m = integrator()
    m.add(ps.der(m.variable("late", initial=0)) == ps.delay(m["u"], 2))
    sim = m.simulator()
    sim.advance(0.5)
    sim.advance(1, set={"u": 1})
    twin = sim.copy()
    for each, u in [(sim, 5), (twin, -3)] * 3:
        each.advance(1, set={"u": u})
    # `late` is y as it was at t = 2.5.
    assert (sim["late"], twin["late"]) == approx((1 + 5, 1 - 3), rel=1e-5)
    assert twin.run.at(4)["late"] == approx(1 - 3 / 2, rel=1e-5)


def test_a_delayed_state_follows_the_method_of_steps():
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == -ps.delay(y, 1))
    sim = m.simulator()
    for _ in range(10):
        sim = sim.copy()
        sim.advance(0.3)
    assert sim[y] == approx(1 - 3 + 2**2 / 2 - 1 / 6, abs=1e-5)


def test_each_copy_has_its_own_events():
    m = integrator(1)
    events = [ps.When(m["y"] > 1, set={"y": 0}), ps.Pulse("u", to=0, at=3.2, lasting=1)]
    sim = m.simulator(events=events)
    sim.advance(1.5)
    twin = sim.copy()
    twin.advance(3.1, set={"u": 2})
    sim.advance(3.1)
    # Two sawtooth waves, which both rest from 3.2 to 4.2.
    assert sim.run.events["time"].tolist() == approx([1, 2, 3, 3.2, 4.2])
    assert twin.run.events["time"].tolist() == approx([1, 1.75, 2.25, 2.75, 3.2, 4.2, 4.25])
    assert (sim["y"], twin["y"]) == approx((0.6, 0.7), abs=1e-6)


@pytest.mark.parametrize("make", [sampled_loop, pid_loop])
def test_each_copy_has_its_own_controller(make):
    plant = make()
    sim = plant.simulator()
    sim.advance(100)
    copies = {"80 L/min": sim.copy(), "20 L/min": sim, "60 L/min": sim.copy()}
    for _ in range(3):
        for flow, each in copies.items():
            each.advance(70, set={"feed.flow": flow})
    for flow, each in copies.items():
        run = plant.simulate(310, events=[ps.Step("feed.flow", to=flow, at=100)], rtol=1e-9)
        for name in ("tank.level", "drain.opening"):
            assert each[name] == approx(run.final[name], rel=1e-5)
            assert each.run.at(255.5)[name] == approx(run.at(255.5)[name], rel=1e-5)


def test_a_sampled_function_is_called_once_at_each_of_its_times():
    calls = []
    plant = level_loop(ps.SampledController, function=lambda t, y: calls.append(t) or 1, period=30)
    sim = plant.simulator()
    for length in (30, 10, 20, 0, 45):
        sim.advance(length)
    sim.run.at(77)
    assert calls == [0, 30, 60, 90]


def test_a_controller_goes_to_manual_and_back_without_a_bump():
    sim = pid_loop().simulator()
    sim.advance(200)
    opening = sim["drain.opening"]
    twin = sim.copy()
    sim.advance(100, set={"control.manual": True})
    twin.advance(100)
    assert sim["drain.opening"] == approx(opening) != twin["drain.opening"]
    sim.advance(0, set={"control.manual": False})
    assert sim["drain.opening"] == approx(opening)


def test_it_starts_from_rest_from_a_run_and_from_another_simulator():
    m = lag()
    assert m.simulator(parameters={"u": 3}, start="steady")["y"] == approx(3)
    assert m.simulator(start=m.steady_state(parameters={"u": 2}))["y"] == approx(2)
    sim = m.simulator(start=m.simulate(1), t=1)
    sim.advance(1)
    other = m.simulator(start=sim.state)
    other.advance(1)
    assert (sim.t, other.t) == (2, 1)
    assert (sim["y"], other["y"]) == approx(1 - np.exp([-2, -3]), rel=1e-5)
    assert m.simulate(1, start=other.run).final["y"] == approx(1 - math.exp(-4), rel=1e-5)


def test_its_state_carries_a_sampled_controllers_memory_and_clock():
    plant = sampled_loop()
    sim = plant.simulator()
    sim.advance(100)
    state = sim.state
    sim.advance(500)
    expected = plant.simulate(300, rtol=1e-9).final["tank.level"]
    assert plant.simulate(200, start=state).final["tank.level"] == approx(expected, rel=1e-5)


def test_it_keeps_to_a_tighter_tolerance():
    sim = lag().simulator(rtol=1e-11, initial={"y": 3})
    sim.advance(2)
    assert sim["y"] == approx(1 + 2 * math.exp(-2), rel=1e-10, abs=0)


def test_a_failed_step_keeps_the_run_so_far_and_an_earlier_copy_goes_on():
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == m.parameter("k", 1) * y**2)  # y = 1/(1 − t)
    sim = m.simulator()
    sim.advance(0.5)
    kept = sim.copy()
    with pytest.raises(ps.SolverError) as caught:
        sim.advance(2)
    for run in (caught.value.run, sim.run):
        assert run.t[-1] == approx(1, rel=1e-4) and run.at(0.75)[y] == approx(4, rel=1e-5)
    with pytest.raises(ps.ModelError, match=r"failed at .* copy\(\)"):
        sim.advance(0.1)
    kept.advance(2, set={"k": -1})
    assert kept[y] == approx(1 / (0.5 + 2), rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": -1}, "from zero up"),
        ({"time": math.nan}, "advance"),
        ({"time": math.inf}, "advance"),
        ({"time": None}, "advance"),
        ({"time": "3 kg"}, "kg"),
        ({"points": 0}, "points="),
        ({"points": 2.5}, "points="),
        ({"points": 10**9}, "10,000,000"),
        ({"set": {"u": 5, "uu": 1}}, "uu"),
        ({"set": {"u": 5, "twice": 1}}, "twice, which is algebraic"),
        ({"set": {"u": math.nan}}, "nan"),
        ({"set": {"y": "much"}}, "much"),
        ({"set": [("u", 5)]}, "dict"),
        ({"set": {draining_tank()["k"]: 1}}, "another model"),
    ],
    ids=str,
)
def test_a_bad_step_is_refused_and_changes_nothing(arguments, message):
    sim = lag().simulator()
    with pytest.raises(ps.ModelError, match=message):
        sim.advance(**{"time": 1, **arguments})
    sim.advance(1)
    assert (sim.t, sim["y"]) == approx((1, 1 - math.exp(-1)), rel=1e-5)


def test_a_value_beyond_its_bounds_and_an_expression_are_refused():
    plant = flash_plant()
    sim = plant.simulator()
    with pytest.raises(ps.ModelError, match=r"vent\.conductance is -1"):
        sim.advance(1, set={"vent.conductance": -1})
    with pytest.raises(ps.ModelError, match="takes numbers"):
        sim.advance(1, set={"feed.flow": 2 * plant["drum.level"]})
    with pytest.raises(ps.ModelError, match="sum to"):
        sim.advance(1, set={"feed.z": [0.5, 0.5, 0.5]})
    sim.advance(1)
    assert sim.t == 1


def test_a_step_that_holds_too_many_samples_is_refused():
    def control(t, level):
        assert t < 1e-7, "it began 3.6e12 samples"
        return 0.5

    sim = level_loop(ps.SampledController, function=control, period=1e-9).simulator()
    with pytest.raises(ps.ModelError, match="up to 10,000,000"):
        sim.advance("1 h")


# Initial values for one run.


@pytest.mark.parametrize("initial", [{"h": 9}, {"q": 1.5}], ids=["state", "algebraic"])
def test_an_initial_value_replaces_the_models_own_for_one_run(initial):
    m = draining_tank()
    run = m.simulate(4, initial=initial)
    assert run["h"] == approx((3 - run.t / 4) ** 2, rel=1e-5)
    assert run.at(1.234)["h"] == approx((3 - 1.234 / 4) ** 2, rel=1e-5)
    assert m.simulate(1)["h"][0] == 4


def test_an_initial_value_may_have_a_unit_and_other_conditions_follow_it():
    m = ps.Model()
    T = m.variable("T", initial=300, unit="K")
    wall, other = m.variable("wall", initial=T - 10), m.variable("other", initial=2)
    m.add([ps.der(T) == 0, ps.der(wall) == 0, ps.der(other) == 0])
    final = m.simulate(1, initial={T: "80 degC"}).final
    assert (final[T], final[wall], final[other]) == approx((353.15, 343.15, 2))


def test_an_initial_value_completes_a_model_that_has_none():
    m = ps.Model()
    y = m.variable("y")
    m.add(ps.der(y) == -y)
    assert m.simulate(1, initial={y: 2}).final[y] == approx(2 / math.e, rel=1e-5)


def test_an_initial_value_upsets_a_steady_state():
    run = lag().simulate(2, start="steady", parameters={"u": 3}, initial={"y": 4})
    assert run["y"] == approx(3 + np.exp(-run.t), rel=1e-5)


def test_sensitivities_start_from_the_initial_value():
    run = draining_tank().simulate(4, initial={"h": 9}, sensitivities=["k"])
    # h = (3 − kt/2)²
    assert run.sensitivity("h", "k") == approx(-run.t * (3 - run.t / 4), abs=1e-4)


@pytest.mark.parametrize("initial", [{"x": 0.8}, {"y": -0.6}, {"x": 0.8, "y": -0.6}], ids=str)
def test_a_pendulum_is_let_go_from_another_angle(initial):
    m = pendulum(x=0.3, y=("guess", -1), u=0)
    # Its period is 4·K(sin²(θ/2))/√g, and here sin²(θ/2) = (1 − 0.6)/2.
    half = 2 * ellipk(0.2) / math.sqrt(9.81)
    run = m.simulate(times=[0, half / 2, half], initial=initial, rtol=1e-8)
    assert run["x"] == approx([0.8, 0, -0.8], abs=1e-5)
    assert run["y"] == approx([-0.6, -1, -0.6], abs=1e-5)


@pytest.mark.parametrize(
    "initial",
    [
        {"level": 0.4},
        {"T": 345},
        {"P": 2e5},
        {"x": [0.2, 0.3, 0.5]},
        {"level": 1.5, "T": 340, "x": [0.5, 0.25, 0.25]},
        {"level": 0.5, "P": 1.6e5},
    ],
    ids=lambda initial: " ".join(initial),
)
@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # alkanes above 1.3 bar
def test_a_drum_starts_at_the_values_given_and_otherwise_half_full(initial):
    given = {f"drum.{name}": value for name, value in initial.items()}
    run = flash_plant(ps.FlashDrum).simulate(50, initial=given)
    # 2 m³ over a cross-section of π/4 m² is 8/π m high.
    for name, value in ({"drum.level": 4 / math.pi} | given).items():
        assert run[name][0] == approx(value, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # alkanes above 1.3 bar
def test_a_drum_that_is_given_its_whole_start_runs_as_one_built_with_it():
    initial = {"level": 1.5, "T": 340, "x": [0.5, 0.25, 0.25]}
    given = {f"drum.{name}": value for name, value in initial.items()}
    run = flash_plant(ps.FlashDrum).simulate(50, initial=given)
    built = flash_plant(ps.FlashDrum, initial=initial).simulate(50)
    for name in ("drum.n", "drum.T", "drum.P"):
        assert run[name] == approx(built[name], rel=1e-5)


def test_a_drums_own_initial_values_give_way_only_where_they_must():
    plant = flash_plant(ps.FlashDrum, initial={"level": 1, "T": 345, "x": [0.2, 0.3, 0.5]})
    first = plant.simulate(1, initial={"drum.level": "50 cm"}).at(0)
    assert (first["drum.level"], first["drum.T"], *first["drum.x"]) == approx(
        (0.5, 345, 0.2, 0.3, 0.5)
    )


def test_a_tank_is_washed_out_from_an_initial_concentration_and_temperature():
    liquid = ps.DiluteLiquid("A")
    tank = ps.MixingTank("tank", liquid, volume=2, initial={"c": [1]})
    feed = ps.Feed("feed", liquid, flow="1 m3/s", T=300)
    plant = ps.Flowsheet(feed >> tank >> ps.Product("out"))
    run = plant.simulate(4, initial={tank.c: {"A": "2 mol/L"}, tank.T: "340 K"})
    assert run["tank.c[A]"] == approx(2000 * np.exp(-run.t / 2), rel=1e-5)
    assert run["tank.T"] == approx(300 + 40 * np.exp(-run.t / 2), rel=1e-5)


def test_an_initial_temperature_fills_a_tube_as_its_own_does():
    def outlet(own, given):
        liquid = ps.DiluteLiquid("A")
        tube = ps.TubularReactor("tube", liquid, length=1, area=1, points=10, initial=own)
        feed = ps.Feed("feed", liquid, flow="0.1 m3/s", T=300)
        return ps.Flowsheet(feed >> tube >> ps.Product("out")).simulate(5, initial=given)["tube.T"]

    assert outlet(None, {"tube.T": 340}) == approx(outlet({"T": 340}, None), rel=1e-5)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ([9], "takes a dict"),
        ({"hh": 9}, "hh"),
        ({"k": 1}, "use parameters="),
        ({"h": math.nan}, "initial h"),
        ({"h": "deep"}, "deep"),
        ({"h": [1, 2]}, "initial h"),
        ({"h": 9, "q": 7}, "q is given as 7"),
        ({lag()["y"]: 1}, "model"),
    ],
    ids=str,
)
def test_a_bad_initial_value_is_refused(initial, message):
    with pytest.raises(ps.ModelError, match=message):
        draining_tank().simulate(1, initial=initial)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({"drum.T": -5}, "drum, initial T"),
        ({"drum.T": 80}, "degC"),
        ({"drum.P": "3 kg"}, "drum, initial P"),
        ({"drum.level": -1}, "drum, initial level"),
        ({"drum.level": 50}, "level"),
        ({"drum.x": [0.5, 0.5, 0.5]}, "drum, initial x.*sum"),
        ({"drum.x": [1.2, -0.1, -0.1]}, "drum, initial x"),
        ({"drum.x": [0.5, 0.5]}, "drum, initial x"),
    ],
    ids=str,
)
def test_an_impossible_start_of_a_drum_is_refused(initial, message):
    with pytest.raises(ps.ModelError, match=message):
        flash_plant(ps.FlashDrum).simulate(1, initial=initial)
