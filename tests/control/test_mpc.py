"""MPC, against dynamic matrix control on analytic step responses, solved by SciPy."""

import pickle
import re

import cloudpickle
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint, minimize

import procsim as ps

# Wood and Berry's column (1973), in minutes: gains, lags and dead times by output and input.
GAINS = np.array([[12.8, -18.9], [6.6, -19.4]])
LAGS = np.array([[16.7, 21.0], [10.9, 14.4]])
DEAD_TIMES = np.array([[1.0, 3.0], [7.0, 3.0]])


def column(dead_times=DEAD_TIMES, factor=1.0, **arguments):
    """`factor` changes the unit of the second input and of the second output."""
    m = ps.Model(time_unit="min")
    u, drift, scale = [m.parameter(name, 0) for name in "RS"], m.parameter("drift", 1), [1, factor]
    for i, name in enumerate("xy"):
        paths = [
            ps.TransferFunction(
                f"G{i}{j}", [drift * GAINS[i, j]], [LAGS[i, j], 1], dead_times[i, j], measure=u[j]
            )
            for j in range(2)
        ]
        m.add(paths)
        m.add(m.variable(name) == scale[i] * (paths[0].output + paths[1].output * factor))
    usual = {"setpoint": [1, 0], "period": 2}
    m.add(ps.MPC("mpc", measure=["x", "y"], drive=u, **usual | arguments))
    return m


def single(top, bottom, dead_time=0, **arguments):
    m = ps.Model()
    u, load = m.parameter("u", 0), m.parameter("load", 0)
    m.add(plant := ps.TransferFunction("G", top, bottom, dead_time, measure=u + load))
    m.add(ps.MPC("mpc", measure=plant, drive=u, **{"setpoint": 1, "period": 1} | arguments))
    return m


def dynamic_matrix_control(dead_times, samples, horizon, free, limits):
    """The column's inputs at each sample, with weights of (1, 2) and move weights of (30, 50)."""
    t = 2.0 * np.arange(1, samples + horizon + 1)
    since = np.maximum(t[:, None, None] - t[None, :, None] + 2, 0)[..., None] - dead_times
    steps = GAINS * (1 - np.exp(-np.maximum(since, 0) / LAGS))  # by time, move, output and input
    steps, made = steps.transpose(0, 2, 1, 3).reshape(2 * len(t), -1), np.zeros(0)
    ahead = steps[: 2 * horizon, : 2 * free]
    Q, R = np.tile([1.0, 2.0], horizon), np.tile([30.0, 50.0], free)
    H, sums = ahead.T * Q @ ahead + np.diag(R), np.kron(np.tri(free), np.eye(2))
    for k in range(samples):
        coasting = steps[2 * k : 2 * (k + horizon), : 2 * k] @ made
        g = ahead.T * Q @ (coasting - np.tile([1, 0], horizon))
        held = np.tile(made.reshape(-1, 2).sum(axis=0), free)
        rows = [LinearConstraint(sums, limits.get("low", -9) - held, limits.get("high", 9) - held)]
        if "measure_high" in limits:
            room = limits["measure_high"][0] - coasting[::2]
            rows.append(LinearConstraint(ahead[::2], ub=room))
        most = limits.get("max_move", 9)
        best = minimize(
            lambda v, g=g: (v @ H @ v / 2 + g @ v, H @ v + g),
            np.zeros(2 * free),
            jac=True,
            method="SLSQP",
            bounds=[(-most, most)] * (2 * free),
            constraints=rows,
            options={"ftol": 1e-12, "maxiter": 500},
        )
        made = np.append(made, best.x[:2])
    return made.reshape(-1, 2).cumsum(axis=0)


@pytest.mark.parametrize(
    ("dead_times", "limits", "tolerance"),
    [
        (0 * DEAD_TIMES, {}, 1e-5),
        (DEAD_TIMES, {"low": -0.01, "high": 0.17, "max_move": 0.06}, 1e-5),
        (DEAD_TIMES * 0.93, {"high": 0.17}, 1e-4),
        (DEAD_TIMES, {"measure_high": [0.8, None]}, 1e-3),
    ],
)
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from older SciPy's SLSQP
def test_the_moves_are_those_of_dynamic_matrix_control(dead_times, limits, tolerance):
    tuning = {"weights": [1, 2], "move_weights": [30, 50], "horizon": 12, "control_horizon": 5}
    run = column(dead_times, **tuning, **limits).simulate(times=2.0 * np.arange(12), rtol=1e-8)
    expected = dynamic_matrix_control(dead_times, 12, 12, 5, limits)
    assert np.column_stack([run["R"], run["S"]]) == approx(expected, abs=tolerance)
    if limits:  # they are no idle ones
        assert abs(expected - dynamic_matrix_control(dead_times, 12, 12, 5, {})).max() > 0.01


def test_by_default_a_short_horizon_acts_as_an_endless_one():
    tuning = {"weights": [1, 2], "move_weights": [30, 50], "horizon": 8, "high": 0.17}
    run = column(**tuning).simulate(times=[0, 2], rtol=1e-8)
    expected = dynamic_matrix_control(DEAD_TIMES, 2, 30, 30, {"high": 0.17})
    assert np.column_stack([run["R"], run["S"]]) == approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("top", "bottom", "dead_time", "held"),
    [
        ([2], [10, 1], 3.4, 0.5),
        ([0.1], [3, 1, 0], 2, 0),  # integrating
        ([1], [5, -1], 1.5, -1),  # unstable
        ([-4, 1], [20, 9, 1], 0, 1),  # an inverse response
        ([1], [1], 5, 1),
        ([0.01], [1, 0, 0], 0, 0),
    ],
)
def test_no_offset_is_left_after_an_unmeasured_load(top, bottom, dead_time, held):
    m = single(top, bottom, dead_time, horizon=15, low=-2, high=2, max_move=0.5)
    run = m.simulate(times=np.arange(131), events=[ps.Step("load", to=0.2, at=40)])
    assert (run.final["G.output"], run.final["u"]) == approx((1, held - 0.2), abs=1e-4)
    assert abs(run["u"]).max() <= 2 and abs(np.diff(run["u"])).max() <= 0.5 + 1e-12


def test_a_dead_time_inside_a_loop_is_in_the_model():
    """With a true model the filter has nothing to correct, so its pace cannot matter."""

    def moves(speed):
        m = ps.Model()
        y, u = m.variable("y", initial=0), m.parameter("u", 0)
        m.add(4 * ps.der(y) == u - y + 0.7 * ps.delay(y, 2.3))
        m.add(late := ps.Sensor("late", measure=y, dead_time=0.4))
        tuning = {"weights": 1, "move_weights": speed**2, "speed": speed}
        m.add(ps.MPC("mpc", measure=late, drive=u, setpoint=1, period=1, **tuning))
        return m.simulate(times=np.arange(40))["u"]

    assert moves(0.01) == approx(moves(10), abs=1e-3) and moves(1)[-1] == approx(0.3, abs=1e-3)


def test_the_default_tuning_ignores_units_and_stands_a_wrong_gain():
    events = [ps.Step("drift", to=1.5, at=1)]
    plain = column().simulate(times=[5, 10, 20, 40, 300], events=events)
    other = column(factor=1e5).simulate(times=[5, 10, 20, 40], events=events)
    assert other["x"] == approx(plain["x"][:4], abs=1e-4)
    assert other["y"] / 1e5 == approx(plain["y"][:4], abs=1e-4)
    assert (plain.final["x"], plain.final["y"]) == approx((1, 0), abs=1e-4)


def test_an_unreachable_set_point_is_reported_and_approached_by_least_squares():
    m = column(high=[0.1, None], weights=[1, 2], horizon=8)
    with pytest.warns(ps.ProcsimWarning, match="infeasible: x settles.*R is at its high") as told:
        run = m.simulate(300)
    root = np.sqrt([1, 2])
    best = np.linalg.lstsq(root[:, None] * GAINS[:, 1:], root * ([1, 0] - 0.1 * GAINS[:, 0]))[0]
    assert (run.final["R"], run.final["S"]) == approx((0.1, best[0]), abs=1e-5) and len(told) == 1


def test_a_limit_on_an_output_comes_before_a_set_point():
    run = single([1], [9, 1, 1], measure_high=0.9).simulate(times=np.arange(100))
    assert run["G.output"].max() < 0.9001 and run.final["G.output"] == approx(0.9, abs=1e-4)
    run = column(setpoint=[1, None], measure_high=[None, 0.1]).simulate(times=2.0 * np.arange(150))
    # The limit is a penalty of 10⁴ against an error of 1, and so yields by about 10⁻⁴.
    assert run.final["x"] == approx(1, abs=1e-4) and run["y"].max() == approx(0.1, abs=2e-4)


@pytest.mark.parametrize(
    ("plant", "arguments", "complaint"),
    [
        ([5, 1], {"low": 0, "measure_high": 1.5}, "keep G.output to its measure_high of 1.5"),
        ([5, 0], {"low": -1}, "G.output keeps drifting.*u is at its low limit. Widen"),
        ([5, -1], {"horizon": 3, "control_horizon": 1, "speed": 0.01}, "unstable even on"),
        ([2, -1], {"low": -1.5, "high": 1.5}, "running away.*Widen low="),
    ],
)
def test_what_cannot_be_done_is_reported_and_the_run_goes_on(plant, arguments, complaint):
    with pytest.warns(ps.ProcsimWarning) as told:
        single([1], plant, **arguments).simulate(40, events=[ps.Step("load", to=2, at=5)])
    assert sum(bool(re.search(complaint, str(each.message))) for each in told) == 1


def test_a_set_point_that_was_left_out_cannot_be_stepped():
    with pytest.raises(ps.ModelError, match=r"setpoint\[1\] was given as None"):
        column(setpoint=[1, None]).simulate(4, events=[ps.Step("mpc.setpoint[1]", to=1, at=1)])


def test_a_measured_load_is_met_before_it_shows():
    def worst(**arguments):
        m = single([1], [5, 1], 4, setpoint=0, speed=10, **arguments)
        return abs(m.simulate(40, events=[ps.Step("load", to=1, at=3)])["G.output"]).max()

    assert worst() > 1 - np.exp(-4 / 5) and worst(feedforward="load") < 0.15


def test_a_run_carries_on_through_a_file_a_simulator_and_another_process(tmp_path):
    m = column(high=0.17)
    end = m.simulate(21).final["S"]
    m.simulate(9).save(tmp_path / "first.run")
    assert m.simulate((9, 21), start=ps.load(tmp_path / "first.run")).final["S"] == approx(
        end, 1e-4
    )
    sim = m.simulator()
    sim.advance(9)
    for each in (sim.copy(), sim):
        each.advance(12)
        assert each["S"] == approx(end, rel=1e-4)
    assert pickle.loads(cloudpickle.dumps(m)).simulate(21).final["S"] == end


def test_in_manual_it_watches_and_takes_over_from_there():
    m = single([2], [4, 1], manual=True)
    events = [ps.Step("u", to=0.5, at=2), ps.Step("mpc.manual", to=False, at=50)]
    assert m.simulate(times=np.arange(2, 80), events=events)["u"] == approx(0.5, abs=1e-4)


def mixing(**arguments):
    water = ps.DiluteLiquid()
    hot = ps.Feed("hot", water, flow="1 L/s", T="80 degC")
    cold = ps.Feed("cold", water, flow="1 L/s", T="20 degC")
    tank = ps.MixingTank("tank", water, area=0.3, height=2, **arguments)
    lines = hot >> tank >> ps.Valve("drain", Kv=45, opening=0.5) >> ps.Product("out"), cold >> tank
    loop = {"measure": [tank.level, tank.T], "drive": [hot.flow, cold.flow], "period": "20 s"}
    return lines, loop | {"setpoint": ["1 m", "60 degC"], "high": "2 L/s", "horizon": 15}


def test_on_a_flowsheet_set_points_are_stepped_with_their_units():
    lines, loop = mixing()
    mpc = ps.MPC("mpc", **loop)
    events = [ps.Step(mpc.setpoint, to=["120 cm", "40 degC"], at="10 min")]
    events.append(ps.Step(mpc.setpoint[0], to="80 cm", at="20 min"))
    run = ps.Flowsheet(*lines, mpc).simulate(times=[600, 1200, 2400], start="steady", events=events)
    assert run["tank.level"] == approx([1, 1.2, 0.8], abs=5e-3)
    assert run["tank.T", "degC"] == approx([60, 40, 40], abs=0.1)
    assert run.final["cold.flow"] / run.final["hot.flow"] == approx(2, rel=1e-3)  # by the energy


def test_a_start_up_uses_the_model_of_the_operating_point():
    m = ps.Model()
    y, u = m.variable("y", initial=0), m.parameter("u", 0)
    m.add(3 * ps.der(y) == u**2 - y)
    design, loop = m.steady_state(parameters={u: 1}), {"setpoint": 1.44, "period": 1, "low": 0}
    m.add(ps.MPC("mpc", measure=y, drive=u, state=design, **loop))
    assert m.simulate(100).final[u] == approx(1.2, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"low": 1, "high": 0}, "infeasible: for u, low is above high"),
        ({"measure_low": 1, "measure_high": 0}, "for G.output, measure_low is above"),
        ({"setpoint": [1, 2]}, "measure= has 1 signal. Give one value for each"),
        ({"dead_time": 40}, "G.output does not answer within the horizon"),
        ({"top": [0]}, "nothing that it drives moves G.output.*give state="),
        ({"horizon": 0}, "mpc.horizon is 0"),
        ({"control_horizon": 31}, "from 1 to the horizon, 30"),
        ({"move_weights": 0}, "mpc.move_weights is 0"),
        ({"feedforward": "G.output"}, "mpc.feedforward is G.output, which is no parameter"),
        ({"feedforward": "u"}, "names u twice"),
        ({"state": "steady"}, "Give a steady state or a run"),
    ],
)
def test_faulty_settings_are_named(arguments, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        single(**{"top": [1], "bottom": [5, 1]} | arguments).simulate(2)
