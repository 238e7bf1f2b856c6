"""What a plot draws, and in which units. Expected curves are the analytic responses."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import procsim as ps


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def labels(figure):
    return [axis.get_ylabel() for axis in figure.axes] + [figure.axes[-1].get_xlabel()]


def marked(axis):
    lines = [c for c in axis.collections if c.get_gid() == "events"]
    return [[segment[0, 0] for segment in each.get_segments()] for each in lines]


@pytest.fixture(scope="module")
def loop():
    """A PI controller cancels the lag of 60 s, which leaves a lag of 30 s in closed loop."""
    m = ps.Model(time_unit="s")
    T, duty = m.variable("T", "20 degC", unit="K"), m.parameter("duty", "0 kW", unit="W")
    m.add(60 * ps.der(T) == duty / 100 - (T - 293.15))
    pid = ps.PID("TC", measure=T, drive=duty, setpoint="68 degF", gain=200, Ti="1 min")
    m.add(pid)
    return m, pid, m.simulate("5 min", events=[ps.Step(pid.setpoint, "86 degF", at="1 min")])


def test_a_controller_shows_its_set_point_over_its_measurement_and_its_output_below(loop, tmp_path):
    _, pid, run = loop
    run.save(tmp_path / "a.run")
    for figure in (run.plot(pid), run.plot("TC"), ps.load(tmp_path / "a.run").plot(pid)):
        assert labels(figure) == ["T [°F]", "duty [kW]", "time [min]"]
        (measured, setpoint), (output,) = (axis.lines for axis in figure.axes)
        t = measured.get_xdata()
        left = np.exp(-2 * np.maximum(t - 1, 0))
        assert measured.get_ydata() == approx(86 - 18 * left, abs=1e-3)
        assert setpoint.get_ydata() == approx(np.where(t >= 1, 86, 68))
        assert output.get_ydata() == approx((t >= 1) * (1 + left), abs=1e-4)
        assert [marked(axis) for axis in figure.axes] == [[[1]], [[1]]]
        assert figure.get_supxlabel() == "1   at 1 min: TC.setpoint steps to 86 °F"


def test_a_predictive_controller_has_a_panel_for_each_signal_and_no_set_point_it_lacks(tmp_path):
    m = ps.Model()
    y, z, u = m.variable("y", 0), m.variable("z", 0), m.parameter("u", 0)
    m.add([ps.der(y) == u - y, ps.der(z) == y - z])
    limits = {"setpoint": [1, None], "measure_high": [None, 2]}
    m.add(ps.MPC("mpc", measure=[y, z], drive=u, period=0.5, horizon=10, **limits))
    m.simulate(5).save(tmp_path / "a.run")
    figure = ps.load(tmp_path / "a.run").plot("mpc")
    assert labels(figure) == ["y", "z", "u", "time"]
    assert [len(axis.lines) for axis in figure.axes] == [2, 1, 1]


def test_units_that_are_asked_for_go_before_those_typed(loop):
    _, pid, run = loop
    figure = run.plot(pid, "TC.error", units=["degC", "s"], events=False)
    assert labels(figure) == ["T [°C]", "duty [kW]", "TC.error [°C]", "time [s]"]
    assert figure.axes[0].lines[1].get_ydata()[-1] == approx(30)
    assert figure.axes[2].lines[0].get_ydata().max() == approx(10)
    assert not marked(figure.axes[0])


def test_a_phase_plane_is_in_typed_units_too(loop):
    figure = loop[2].plot("duty", x="T")
    assert labels(figure) == ["duty [kW]", "T [°F]"]
    T, duty = figure.axes[0].lines[0].get_xydata()[100:].T
    assert duty == approx(1 + (86 - T) / 18, abs=1e-4)


def test_a_second_run_joins_the_first_in_its_units(loop):
    m, pid, run = loop
    figure = run.plot(pid, label="first")
    assert m.simulate(120).plot(pid, ax=figure.axes, label="second") is figure
    assert figure.axes[1].lines[-1].get_xdata()[-1] == 2
    legend = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert legend == ["first", "set point", "second"]


def test_the_panels_of_a_figure_in_two_columns_are_found_again(loop):
    curves = {name: (index + 1) * loop[0]["duty"] for index, name in enumerate("abcdef")}
    figure = loop[2].plot(curves)
    loop[2].plot(curves, ax=figure.axes)
    for first, second in (axis.lines for axis in figure.axes):
        assert np.array_equal(first.get_ydata(), second.get_ydata())


def test_one_axes_takes_a_loop_without_its_output_and_keeps_the_callers_labels(loop):
    figure, axis = plt.subplots()
    axis.set_ylabel("mine")
    loop[2].plot(loop[1], ax=axis)
    assert len(axis.lines) == 2 and labels(figure) == ["mine", "time [min]"]
    assert not figure.get_supxlabel()


def test_hundreds_of_events_are_ticks_and_a_rare_one_keeps_its_number():
    m = ps.Model()
    T, heat, loss = m.variable("T", 0), m.parameter("heat", 0), m.parameter("loss", 1)
    m.add(ps.der(T) == heat - loss)
    m.add(ps.OnOff("relay", measure=T, drive=heat, setpoint=0, band=1, on=2))
    figure = m.simulate(300, events=[ps.Step(loss, 1, at=100.2)]).plot("relay")
    (step,), ticks = marked(figure.axes[0])
    assert step == 100.2 and ticks == approx(np.arange(0.5, 300))
    assert len(marked(figure.axes[1])) == 1
    assert figure.get_supxlabel().splitlines()[1] == "ticks:  relay on (150×); relay off (150×)"


def test_summaries_are_in_typed_units(loop):
    m, _, run = loop
    assert "to 5 min" in repr(run) and "TC.setpoint=86 degF" in repr(run.final)
    trip = ps.When(m["T"] > "77 degF", {"TC.setpoint": "70 degF"})
    run = m.simulate(99, parameters={"TC.setpoint": "86 degF"}, events=trip)
    assert list(run.events.what) == ["T > 77 degF: TC.setpoint set to 70 degF"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (lambda: {"ax": plt.subplots()[1]}, r"2 panels \(T, duty\).*room for 1"),
        (lambda: {"ax": plt.figure()}, "Give Matplotlib axes"),
        (lambda: {"x": "TC"}, "x= takes one value"),
        (lambda: {"units": "bar"}, "nothing shown has that dimension"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(loop, options, said):
    with pytest.raises(ps.ModelError, match=said):
        loop[2].plot("T", "duty", **options())


def test_a_list_among_other_arguments_shares_a_panel():
    m = ps.Model()
    for name, unit in [("dry_T", "K"), ("wet_T", "K"), ("T", "K"), ("P", "Pa")]:
        m.add(ps.der(m.variable(name, initial=300, unit=unit)) == 1)
    run = m.simulate(1)
    assert labels(run.plot(["dry_T", "wet_T", "P"], "T"))[:-1] == ["T [K]", "P [Pa]", "T [K]"]
    assert len(run.plot(["dry_T", "wet_T"]).axes) == 2
