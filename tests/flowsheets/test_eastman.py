"""The Tennessee Eastman plant, against the programs that define it.

The open-loop figures are from the program of Downs and Vogel (1993), and the sampled ones from that
of Russell, Chiang and Braatz (2000), both without noise. The eigenvalues and the continuous loops'
figures are from a separate solution of the same equations, at tolerances of 1e-8 or tighter.
"""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from plants import worst_balance
from procsim.flowsheets import tennessee_eastman as te

HOUR = 3600.0
REACTOR = ["reactor pressure", "reactor temperature", "reactor level"]
HIGH_PRESSURE = "shutdown: reactor pressure high"


@pytest.fixture(scope="module")
def open_loop():
    return te.build(None)


def table(run, names):
    """A row for each time, in the published units."""
    return np.column_stack([run[te.measurements[name]] for name in names])


def assert_columns(found, expected, tolerances):
    for column, wanted, tolerance in zip(found.T, np.transpose(expected), tolerances, strict=True):
        assert column == approx(wanted, abs=tolerance)


def test_the_base_state_gives_the_22_published_measurements_to_their_last_digit(open_loop):
    published = """0.25052 3664.0 4509.3 9.3477 26.902 42.339 2705.0 75.000 120.40 0.33712 80.109
        50.000 2633.7 25.160 50.000 3102.2 22.949 65.731 230.31 341.43 94.599 77.297"""
    start = open_loop.simulate(1).at(0)
    for name, text in zip(te.measurements, published.split()):
        digits = len(text.partition(".")[2])
        assert f"{start[te.measurements[name]]:.{digits}f}" == text, name


def test_the_base_state_has_the_published_flows_and_duties_and_is_at_rest(open_loop):
    run = open_loop.simulate(times=[0, 60])
    flows = ["stripper.overhead", "reactor_feed", "effluent", "compressor", "purge_valve"]
    assert [run[f"{name}.flow", "lbmol/h"][0] for name in flows] == approx(
        [1025.69, 4164.83, 3251.04, 2646.37, 33.1619], rel=5e-6
    )
    duties = ["reactor.duty", "separator.duty", "stripper.duty", "compressor.power"]
    assert [run[name, "Btu/h"][0] / 1e6 for name in duties] == approx(
        [-22.0723, -7.30398, 0.48777, 1.16502], rel=2e-5
    )
    assert run["mixer.T", "degC"][0] == approx(86.1201, abs=1e-4)
    for vessel in te.BASE_STATE:
        before, after = run[f"{vessel}.n", "lbmol"]
        assert after == approx(before, abs=1e-3 / 60)  # no rate is above 0.001 lbmol/h


def test_the_base_state_is_unstable_until_the_loops_are_closed(open_loop):
    """Two levels integrate, so the open loop rests only with the exact commands of the loops."""
    held = te.plant.steady_state()
    assert held.stable and held["reactor.P", "kPag"] == approx(2705, abs=0.05)
    guess = {name: held[name] for name in open_loop.assemble().differential}
    commands = {valve.command: held[valve.command] for valve in te.VALVES}
    state = open_loop.steady_state(guess, parameters=commands)
    roots = np.sort_complex(state.eigenvalues * HOUR)
    assert not state.stable and roots[0] == approx(-1968, abs=0.5)
    assert roots[roots.real > 1e-6] == approx(
        [0.0250 - 0.1552j, 0.0250 + 0.1552j, 3.065 - 5.084j, 3.065 + 5.084j], rel=5e-4
    )


def test_more_d_feed_sets_off_a_swing_that_ends_in_shutdown(open_loop):
    step = ps.Step(te.feed_d.command, to=te.feed_d.command.value + 0.01, at=0)
    run = open_loop.simulate("2 h", times=[360, 720, 1080, 1440, 1800], events=[step])
    expected = [
        (2703.5835, 120.9317, 75.1453),
        (2691.8655, 122.4479, 75.3644),
        (2667.3340, 124.4293, 75.4072),
        (2633.9126, 125.9053, 75.0732),
        (2601.4923, 125.9548, 74.3556),
    ]
    assert_columns(table(run, REACTOR)[:5], expected, [0.02, 0.002, 0.001])
    assert run.t[-1] / 60 == approx(58.02, abs=0.02)
    assert HIGH_PRESSURE in run.events["what"].iloc[-1]


@pytest.mark.parametrize(
    ("number", "after_12_minutes", "shutdown"),
    [
        (1, (2725.7147, 118.5855, 74.8982), 28.66),
        (2, (2709.0937, 119.9907, 74.9507), 95.84),
        (3, (2702.7563, 120.8848, 75.0630), 65.08),
        (4, (2620.1948, 134.6281, 75.4927), 63.41),
        (5, (2709.5439, 123.2525, 76.0114), 57.35),
        (6, (2708.2478, 117.9336, 74.7724), 26.49),
        (7, (2703.1910, 101.8248, 72.2991), 18.00),
    ],
)
def test_each_disturbance_shuts_the_open_loop_down(open_loop, number, after_12_minutes, shutdown):
    run = open_loop.simulate("2 h", times=[0, 720], events=te.disturbance(number))
    assert_columns(table(run, REACTOR)[1:2], [after_12_minutes], [0.02, 0.002, 0.001])
    assert run.t[-1] / 60 == approx(shutdown, abs=0.02)
    assert HIGH_PRESSURE in run.events["what"].iloc[-1]
    assert run.final["reactor.P", "kPag"] == approx(3000) and worst_balance(run) < 1e-6


@pytest.fixture(scope="module")
def closed_loop():
    """Every 0.01 h of the day after IDV 1."""
    return te.plant.simulate(times=36.0 * np.arange(2401), events=te.events)


def test_the_continuous_loops_ride_out_a_change_in_feed_composition(closed_loop):
    names = [*REACTOR, "A feed", "A and C feed", "stripper temperature"]
    found = np.column_stack([table(closed_loop, names), 100 * closed_loop["stripper.x[G]"]])
    expected = [
        (2784.621, 120.4015, 76.1625, 0.5977, 9.0738, 65.3034, 53.8738),
        (2776.893, 120.3943, 77.5002, 0.8515, 8.4629, 67.1102, 53.9980),
        (2672.326, 120.4091, 73.6693, 0.8838, 8.7842, 72.5528, 53.8161),
        (2684.271, 120.4041, 74.9434, 0.7902, 8.7213, 68.3077, 53.9517),
        (2703.728, 120.3999, 75.0001, 0.7598, 8.8045, 67.7768, 53.7890),
    ]
    assert_columns(found[[100, 200, 400, 800, 2400]], expected, [0.005] + [3e-4] * 6)
    P = found[:, 0]
    assert (P.max(), P.min()) == approx((2797.26, 2670.11), abs=0.02)
    assert (P.argmax(), P.argmin()) == approx((143, 377), abs=1)
    assert worst_balance(closed_loop) < 1e-6


def test_the_same_equations_in_plain_numpy_agree(closed_loop):
    peer = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "eastman_peer.py"))
    expected = peer["solve"](1e-8, "LSODA", closed_loop.t / HOUR)
    assert closed_loop["reactor.P", "kPag"] == approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("number", "peak"), [(2, 2751.92), (3, 2705.75), (4, 2705.51), (5, 2749.54), (7, 2818.98)]
)
def test_the_continuous_loops_hold_the_plant_for_a_day(number, peak):
    times = np.r_[0:1800:2, 1800:86401:60]  # some peaks are early and sharp
    run = te.plant.simulate(times=times, events=te.disturbance(number))
    assert run.t[-1] == 24 * HOUR
    assert run["reactor.P", "kPag"].max() == approx(peak, abs=0.02)


def test_the_continuous_loops_cannot_make_up_for_a_lost_a_feed():
    run = te.plant.simulate("24 h", events=te.disturbance(6))
    assert run.t[-1] / HOUR == approx(5.90, abs=0.005)
    assert HIGH_PRESSURE in run.events["what"].iloc[-1]


def test_the_sampled_loops_follow_the_published_program_for_an_hour():
    run = te.build("sampled").simulate(times=[0, HOUR], events=te.events)
    found = table(run, [*REACTOR, "A feed", "stripper temperature"])[1:]
    expected = [(2791.84, 120.406, 75.845, 0.5716, 65.087)]
    assert_columns(found, expected, [0.06, 0.005, 0.004, 3e-4, 0.005])
    assert worst_balance(run) < 1e-6


def test_an_unknown_scheme_or_disturbance_is_refused():
    with pytest.raises(ps.ModelError, match='"continuous", "sampled" or None'):
        te.build("digital")
    with pytest.raises(ps.ModelError, match="from 1 to 7"):
        te.disturbance(8)
