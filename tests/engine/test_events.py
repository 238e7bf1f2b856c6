"""Events in time and on states. Every expected value is analytic."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from problems import draining_tank, integrator

AFTER_THE_PULSE = 1e4 * (1 - np.exp(-0.001)) * np.exp(-0.499)  # 6.06834


def leaky(source):
    m = ps.Model()
    y, u = m.variable("y", initial=0), m.parameter("u", 0)
    m.add(ps.der(y) == -y / 100 + source(m.t, u))
    return m


def test_a_short_pulse_is_not_missed():
    run = leaky(lambda t, u: u).simulate(100, events=[ps.Pulse("u", to=100, at=50, lasting=0.1)])
    assert run.final["y"] == approx(AFTER_THE_PULSE, rel=1e-5)
    assert run.events["time"].tolist() == [50, 50.1]


PULSES = [
    lambda t: ps.where((t >= 50) & (t < 50.1), 100, 0),
    lambda t: ps.where(t < 50, 0, ps.where(t < 50.1, 100, 0)),
    lambda t: np.where(ps.abs(t - 50.05) < 0.05, 100, 0),
    lambda t: ps.where((t - 50.05) ** 2 < 0.0025, 100, 0),
    lambda t: 100 * (t > 50) * (t <= 50.1),
    lambda t: ps.maximum(0, ps.minimum(4000 * (t - 50), 4000 * (50.1 - t))),  # the same area
]


@pytest.mark.parametrize("pulse", PULSES)
def test_a_pulse_written_in_the_equations_or_followed_is_not_missed(pulse):
    assert leaky(lambda t, u: pulse(t)).simulate(100).final["y"] == approx(AFTER_THE_PULSE, 1e-5)
    followed = leaky(lambda t, u: u).simulate(100, events=[ps.Follow("u", pulse)])
    assert followed.final["y"] == approx(AFTER_THE_PULSE, rel=1e-5)


def test_a_train_of_narrow_pulses_is_counted_in_full():
    m = ps.Model()
    y = m.variable("y", initial=0)
    m.add(ps.der(y) == ps.where(ps.sin(2 * np.pi * m.t) > 0.999, 1, 0))
    assert m.simulate(50).final[y] == approx(50 * np.arccos(0.999) / np.pi, rel=1e-6)


def test_results_at_an_event_are_those_after_it():
    steps = [ps.Step("u", to=1, at=0), ps.Step("u", to=2, at=0.1 + 0.2), ps.Step("u", to=3, at=1)]
    assert integrator().simulate(1, times=[0, 0.3, 1], events=steps)["u"].tolist() == [1, 2, 3]
    m = ps.Model()
    z = m.variable("z")
    m.add(z == ps.where(m.t > 1, 1, 0))
    assert m.simulate(2, times=[0, 1, 2])[z].tolist() == [0, 1, 1]


def test_ramps_and_profiles():
    m = integrator(1)
    run = m.simulate(4, times=[1, 2, 3, 4], events=[ps.Ramp("u", to=3, at=1, lasting=2)])
    assert run["u"] == approx([1, 2, 3, 3])
    assert run.final["y"] == approx(8)
    table = ([1, 2, 2, 3], [0, 2, 4, 4])
    assert m.simulate(4, events=[ps.Profile("u", *table)]).final["y"] == approx(9)
    assert m.simulate(4, events=[ps.Profile("u", *table, hold=True)]).final["y"] == approx(8)
    assert m.simulate((1.5, 2), events=[ps.Profile("u", *table)]).final["y"] == approx(0.75)


def test_back_to_back_pulses_return_to_the_first_value():
    pulses = [ps.Pulse("u", 3, at=0.3, lasting=0.1), ps.Pulse("u", 2, at=0.1, lasting=0.2)]
    run = integrator(1).simulate(1, events=pulses)
    assert (run.final["u"], run.final["y"]) == approx((1, 1.4))


def test_a_later_event_takes_over_a_ramp():
    ramp = ps.Ramp("u", to=10, at=0, lasting=10)
    assert integrator().simulate(12, events=[ramp, ps.Step("u", 0, at=2)]).final["y"] == approx(2)
    m = integrator()
    run = m.simulate(12, events=[ramp, ps.When(m["y"] >= 2, set={"u": 0})])
    assert run.final["y"] == approx(2, rel=1e-5)


def test_when_sets_stops_or_records():
    m = draining_tank()
    low = m["h"] <= 1
    stopped = m.simulate(10, times=[1, 2, 5], events=[ps.When(low, stop=True)])
    assert stopped.t == approx([1, 2, 4], rel=1e-5)
    assert m.simulate(10, events=[ps.When(low, set={"k": 0})]).final["h"] == approx(1)
    refilled = m.simulate(14, events=[ps.When(low, set={"h": 4})])
    assert refilled.events["time"].tolist() == approx([4, 8, 12], rel=1e-5)
    assert refilled["q"] == approx(0.5 * np.sqrt(refilled["h"]))


def test_three_crossings_inside_long_steps_in_both_directions():
    m = ps.Model()
    y = m.variable("y", initial=-120)
    m.add(ps.der(y) == 3 * m.t**2 + 12 * m.t - 4)
    run = m.simulate((-8, 4), events=[ps.When(y > 0), ps.When(y < 0)])
    assert run.events["time"].tolist() == approx([-6, -2, 2], abs=1e-4)
    assert run.events["what"].tolist() == ["y > 0", "y < 0", "y > 0"]


def test_a_brief_crossing_between_two_steps_is_found():
    m = integrator(1)  # a straight line, on which steps double without limit
    y = m["y"]
    run = m.simulate(1000, events=[ps.When((y - 700) ** 2 < 0.01)])
    assert run.events["time"].tolist() == approx([699.9])


def test_a_crossing_of_an_iterated_variable():
    m = ps.Model()
    x, z = m.variable("x", initial=0), m.variable("z")
    m.add([ps.der(x) == 1, z**3 + z == x])
    run = m.simulate(20, events=[ps.When(z >= 2, set={x: 0})])
    assert run.events["time"].tolist()[0] == approx(10, rel=1e-5)
    assert run[z] ** 3 + run[z] == approx(run[x], abs=1e-9)


def test_a_switch_on_a_state_is_located():
    m = ps.Model()
    x = m.variable("x", initial=0)
    m.add(ps.der(x) == ps.where(x < 1, 1, 3))
    run = m.simulate(2)
    assert run.final[x] == approx(4, rel=1e-9)
    assert run.events["time"].tolist() == approx([1])


def test_a_switch_that_starts_on_its_boundary():
    m = ps.Model()
    x, z = m.variable("x", initial=0), m.variable("z")
    m.add([ps.der(x) == 1, z == ps.where(x > 0, 1, 0)])
    run = m.simulate(1, events=[ps.When(x >= 0), ps.When(m.t >= 0), ps.When(x >= -1)])
    assert run[z].min() == 1
    assert sorted(run.events["what"]) == ["t >= 0", "x > 0 becomes true", "x >= 0"]


def test_chattering_is_named_at_once():
    m = ps.Model()
    x = m.variable("x", initial=1)
    m.add(ps.der(x) == ps.where(x > 0, -1, 1))
    with pytest.raises(ps.SolverError, match="'x > 0' chatters") as caught:
        m.simulate(10)
    assert caught.value.run.t[-1] == approx(1, abs=1e-5)


def test_a_dead_band_switches_without_alarm():
    m = ps.Model()
    x, u = m.variable("x", initial=1), m.parameter("u", -1)
    m.add(ps.der(x) == u)
    run = m.simulate(10, events=[ps.When(x <= -0.1, set={u: 1}), ps.When(x >= 0.1, set={u: -1})])
    assert run.events["time"].tolist() == approx(1.1 + 0.2 * np.arange(45))


def test_a_continuous_switch_may_rest_on_its_boundary():
    m = ps.Model()
    a, b, q = m.variable("a", initial=1), m.variable("b", initial=2), m.variable("q")
    m.add(q == 0.5 * ps.where(a > b, ps.sqrt(a - b), -ps.sqrt(b - a)))
    m.add([ps.der(a) == -q, ps.der(b) == q])
    assert m.simulate(50, times=[1, 3, 50])[a] == approx([1.375, 1.5, 1.5], abs=1e-5)


def test_a_bouncing_ball_never_falls_through_the_floor():
    m = ps.Model()
    h, v = m.variable("h", initial=1), m.variable("v", initial=0)
    m.add([ps.der(h) == v, ps.der(v) == -2])
    bounce = [ps.When(h <= 0, set={v: -0.5 * v})]
    assert m.simulate(2.7, events=bounce).events["time"].tolist() == approx([1, 2, 2.5], rel=1e-5)
    with pytest.raises(ps.SolverError, match="chatters") as caught:
        m.simulate(5, events=bounce)
    assert caught.value.run.t[-1] == approx(3, abs=1e-2)


def test_a_run_goes_on_from_an_earlier_one_with_its_changed_parameters():
    m = integrator(1)
    events = [ps.Step("u", to=2, at=1), ps.Pulse("u", to=5, at=1.5, lasting=1)]
    first = m.simulate(2, events=events)
    assert m.simulate((2, 4), start=first, events=events).final["y"] == approx(10)
    assert m.simulate(1, start=first).final["y"] == approx(4.5 + 5)
    assert m.simulate(1, start=first, parameters={"u": 0}).final["y"] == approx(4.5)


@pytest.mark.parametrize(
    ("event", "complaint"),
    [
        (lambda m: ps.When(m["h"] < 1, set={"q": 0}), "sets q, which is algebraic"),
        (lambda m: ps.Step("h", to=1, at=1), "h is not a parameter"),
        (lambda m: ps.Step("kk", to=1, at=1), "Did you mean 'k'"),
        (lambda m: ps.Step("k", to=np.nan, at=1), "not a finite number"),
        (lambda m: ps.Step("k", to=1, at="1 min"), "has a unit"),
        (lambda m: ps.Pulse("k", to=1, at=1, lasting=-1), "lasting"),
        (lambda m: ps.Profile("k", [0, 2, 1], [1, 2, 3]), "backwards"),
        (lambda m: ps.Profile("k", [0, 1], [1, 2, 3]), "2 times and 3 values"),
        (lambda m: ps.Follow("k", lambda t: m["h"]), "time alone"),
        (lambda m: ps.When(m["h"] == 1), "comparison"),
        (lambda m: ps.When(draining_tank()["h"] < 1), "h belongs to another model"),
        (lambda m: ps.Step(draining_tank()["k"], 1, 1), "k belongs to another model"),
        (lambda m: m["h"] < 1, "is no event"),
    ],
)
def test_bad_events_are_explained(event, complaint):
    m = draining_tank()
    with pytest.raises(ps.ModelError, match=complaint):
        m.simulate(1, events=[event(m)])


def test_a_narrow_window_on_a_curved_condition_is_found():
    m = ps.Model()
    y = m.variable("y", initial=0)
    m.add(ps.der(y) == ps.where((m.t - 503.3) ** 2 < 1e-6, 1000, 0))
    assert m.simulate(1000).final[y] == approx(2, rel=1e-6)  # 1000 over a width of 0.002


def test_two_events_that_set_one_state_at_once_are_warned_of():
    m = ps.Model()
    n = m.variable("n", initial=0)
    m.add(ps.der(n) == 0)
    with pytest.warns(ps.ProcsimWarning, match="Two events set n"):
        m.simulate(2, events=[ps.When(m.t > 1, set={n: n + 1}) for _ in range(2)])


def test_a_jump_inside_der_is_warned_of_and_a_corner_is_not():
    def model(beyond):
        m = ps.Model()
        T = m.variable("T", initial=0)
        m.add(ps.der(ps.where(T < 1, T, beyond(T))) == 1)
        return m

    assert model(lambda T: 2 * T - 1).simulate(3).final["T"] == approx(2)
    with pytest.warns(ps.ProcsimWarning, match="leaves out the jump"):
        model(lambda T: 2 * T).simulate(3)
    with pytest.warns(ps.ProcsimWarning, match="leaves out the jump"):
        ps.der(ps.where(ps.Model().t > 1, 1, 0))


def test_a_parameter_changed_at_a_restart_sets_off_a_trip():
    m = ps.Model()
    x, limit, rate = m.variable("x", initial=0), m.parameter("limit", 10), m.parameter("rate", 1)
    m.add(ps.der(x) == rate)
    events = [ps.When(x > limit, set={rate: 0})]
    first = m.simulate(5, events=events)
    assert m.simulate(20, start=first, events=events, parameters={limit: 3}).final[x] == approx(5)


def blending():
    liquid = ps.DiluteLiquid("A", "B")
    feed = ps.Feed("feed", liquid, flow="1 L/s", c=[100, 0])
    tank = ps.MixingTank("tank", liquid, volume=0.06)
    return feed, tank, ps.Flowsheet(feed >> tank >> ps.Product("out"))


def test_a_profile_takes_a_whole_composition():
    feed, _, plant = blending()
    run = plant.simulate(5, events=[ps.Profile(feed.c, [0, 10], [[100, 0], {"B": 40}])])
    assert run.final[feed.c] == approx([50, 20])


def test_follow_and_specify_warn_when_they_take_a_parameter_out_of_range():
    feed, tank, plant = blending()
    with pytest.warns(ps.ProcsimWarning, match=r"Follow takes feed.c\[A\] to -10"):
        plant.simulate(20, events=[ps.Follow(feed.c["A"], lambda t: 10 - t)])
    plant.specify(tank.c["A"] == 30 - plant.t, free=feed.c["A"])
    with pytest.warns(ps.ProcsimWarning, match=r"specify takes feed.c\[A\] to -50"):
        plant.simulate(20)
