"""Transfer functions, against step responses from Laplace tables and from SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

import procsim as ps


def stepped(block, until, at=1.0, to=1.0):
    return ps.Flowsheet(block).simulate(until, events=[ps.Step(block.input, to=to, at=at)])


@pytest.mark.parametrize(
    ("top", "bottom"),
    [
        ([2], [5, 1]),
        ([-3, 1], [10, 7, 1]),  # an inverse response
        ([4, 1], [2, 1]),  # a lead, which jumps
        ([1], [1, 0.4, 1]),
        ([1], [3, 1, 0]),
        ([1, 0], [1, 0, 0]),  # a factor s on both sides
        ([0.1], [4, -1]),
        ([0, 0, 3], [0, 2]),
        ([1], np.poly([-1] * 8)),
    ],
)
def test_the_step_response_is_scipys(top, bottom):
    block = ps.TransferFunction("G", top, bottom)
    run = stepped(block, 20, at=0)
    system = np.trim_zeros(top, "f"), np.trim_zeros(bottom, "f")
    assert run[block.output] == approx(signal.step(system, T=run.t)[1], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("time_unit", "arguments", "minute"),
    [
        (None, {"dead_time": 2}, 1),
        ("min", {"dead_time": 2}, 1),
        ("min", {"dead_time": "120 s"}, 1),
        ("s", {"dead_time": "2 min", "time_unit": "min"}, 60),
        ("h", {"dead_time": "2 min", "time_unit": "min"}, 1 / 60),
    ],
)
def test_first_order_with_dead_time_starts_at_rest_in_any_unit_of_time(
    time_unit, arguments, minute
):
    m = ps.Model(time_unit=time_unit)
    u = m.parameter("u", 10)
    m.add(block := ps.TransferFunction("G", [3], [5, 1], measure=u, **arguments))
    run = m.simulate(20 * minute, events=[ps.Step(u, to=11, at=minute)])
    since = np.maximum(run.t / minute - 3, 0)
    assert run[block.output] == approx(33 - 3 * np.exp(-since / 5), rel=1e-5)
    assert m.steady_state(parameters={u: 4})[block.output] == approx(12)


@pytest.mark.parametrize("wiring", ["input", "output", "controller"])
def test_a_loop_starts_from_rest_though_its_controller_acts_at_once(wiring):
    """Under gain 2 and Ti 10, 1/(10s + 1) closes to 1/(5s + 1)."""
    pi = {"setpoint": 1, "gain": 2, "Ti": 10}
    if wiring == "input":
        plant = ps.TransferFunction("G", [1], [10, 1])
        controller = ps.PID("C", measure=plant, drive=plant.input, **pi)
    else:
        plant = ps.TransferFunction("G", [1], [10, 1], measure="C.output")
        controller = ps.PID("C", measure=plant, **pi)
    if wiring == "controller":
        controller = ps.TransferFunction("C", [20, 2], [10, 0], measure=1 - plant.output)
    m = ps.Model()
    m.add([plant, controller])
    for run in (m.simulate(30), ps.Flowsheet(controller, plant).simulate(30)):
        assert run[plant.output] == approx(1 - np.exp(-run.t / 5), abs=1e-5)


def test_the_past_and_the_first_output_can_be_given():
    block = ps.TransferFunction("G", [2], [5, 1], 1, input=1, before=0)
    run = ps.Flowsheet(block).simulate(10)
    assert run[block.output] == approx(2 - 2 * np.exp(-np.maximum(run.t - 1, 0) / 5), abs=1e-5)
    block = ps.TransferFunction("G", [1], [1, 0, 1], initial={"output": 3})
    run = ps.Flowsheet(block).simulate(10)
    assert run[block.output] == approx(3 * np.cos(run.t), abs=1e-4)


def test_an_integrator_adds_up_its_input_less_its_reference():
    total = ps.TransferFunction("total", [1], [1, 0], input=3)
    level = ps.TransferFunction("level", [2], [1, 0], measure=total.input, reference=2, bias=5)
    end = ps.Flowsheet(total, level).simulate(10).final
    assert (end[total.output], end[level.output]) == approx((30, 25))


def test_coefficients_may_be_the_models_parameters():
    m = ps.Model()
    K, tau, u = m.parameter("K", 1), m.parameter("tau", 1), m.parameter("u", 0)
    m.add(block := ps.TransferFunction("G", [K], [tau, 1], measure=u))
    run = m.simulate(9, parameters={K: 2, tau: 3}, events=[ps.Step(u, to=1, at=0)])
    assert run[block.output] == approx(2 - 2 * np.exp(-run.t / 3), abs=1e-5)


def heated_tank():
    water = ps.DiluteLiquid()
    feed = ps.Feed("feed", water, flow="1 L/s", T="20 degC")
    tank = ps.CSTR("tank", water, volume="50 L", duty=41840)
    return feed, tank, feed >> tank >> ps.Product("out")


@pytest.mark.parametrize("joins", [False, True])
def test_feedforward_on_a_controllers_bias_cancels_a_disturbance(joins):
    """The duty must fall by the flow's heat capacity, 4184 W/K, for each kelvin of the feed."""
    feed, tank, line = heated_tank()
    pid = ps.PID("TC", measure=tank.T, drive=tank.duty, setpoint="30 degC", gain=900, Ti=50)
    ahead = ps.TransferFunction(
        "FF", [-4184], [1], measure=feed.T, reference="20 degC", drive=pid.bias
    )
    start = ps.Flowsheet(line).steady_state() if joins else "steady"
    events = [ps.Step(feed.T, to="25 degC", at=10)]
    run = ps.Flowsheet(line, pid, ahead).simulate(200, start=start, events=events)
    assert run[tank.T] == approx(303.15, abs=1e-4) and run.final[tank.duty] == approx(20920, 1e-4)


def test_a_feedforward_that_lacks_its_reference_is_pointed_out():
    feed, tank, line = heated_tank()
    ahead = ps.TransferFunction("FF", [-4], [1], measure=feed.T, drive=tank.duty)
    with pytest.warns(ps.ProcsimWarning, match="FF rests with tank.duty at -1172.6.*reference="):
        ps.Flowsheet(line, ahead).simulate(1)


def test_a_filter_joins_a_running_plant_at_rest():
    _, tank, line = heated_tank()
    smooth = ps.TransferFunction("F", [1], [100, 20, 1], 5, measure=tank.T, unit="K")
    run = ps.Flowsheet(line, smooth).simulate(60, start=ps.Flowsheet(line).steady_state())
    assert run[smooth.output, "degC"] == approx(30)


@pytest.mark.parametrize(
    ("top", "bottom", "more", "complaint"),
    [
        ([1, 2, 1], [1, 1], {}, "G is improper.*degree 2.*Multiply the denominator by a fast lag"),
        ([1], [0, 0], {}, "denominator is zero"),
        ([], [1], {}, "numerator is empty"),
        ([1], ["5 min", 1], {}, "denominator: '5 min' has a unit"),
        ([1], "5s+1", {}, "G.denominator"),
        ([1], None, {}, "needs denominator="),
        ([1], [1, 1], {"dead_time": -1}, "dead_time is -1"),
        ([1], [1, 1], {"time_unit": "kg"}, "G.time_unit.*wrong dimension"),
    ],
)
def test_faulty_coefficients_are_named(top, bottom, more, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        ps.Flowsheet(ps.TransferFunction("G", top, bottom, **more))
