import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import curve_fit

import procsim as ps
from problems import PINENE, PINENE_TIMES, pinene
from procsim.analysis import fitting

T = np.array([0.1, 0.35, 0.5, 1.1, 1.1, 2, 3.3])


@pytest.mark.parametrize("guess", [1e-4, 1e-5])
def test_pinene(guess):
    """From the matrix exponential; COPS 3.0 gives the SSE."""
    m, rates = pinene(guess)
    fit = ps.fit(m, pd.DataFrame({"t": PINENE_TIMES, **PINENE}), parameters=rates)
    values = [5.92585e-5, 2.96340e-5, 2.04728e-5, 2.74468e-4, 3.99795e-5]
    assert list(fit.values.values()) == approx(values, rel=1e-4)
    assert list(fit.errors.values()) == approx(
        [5.071e-7, 4.911e-7, 3.095e-6, 2.321e-5, 8.384e-6], rel=1e-3
    )
    assert (fit.sse, fit.correlations.loc["k4", "k5"]) == approx((19.872167, 0.7977), rel=1e-4)
    assert len(fit.plot().axes) == 10 and (fit.residuals["residual"] ** 2).sum() == approx(
        fit.sse, rel=1e-5
    )
    assert rates[0].value == guess


def decay(**declared):
    m = ps.Model()
    y, k = m.variable("y", initial=1), m.parameter("k", 1)
    m.add(ps.der(y) == -k * y + m.parameter("u", 0))
    return m


def test_weights_missing_cells_and_an_initial_value_match_scipy():
    sigma = np.linspace(0.01, 0.05, len(T))
    y = 3 * np.exp(-0.6 * T) + sigma * np.random.default_rng(0).normal(size=len(T))
    y[2] = np.nan
    kept = ~np.isnan(y)
    values, covariance = curve_fit(
        lambda t, k, y0: y0 * np.exp(-k * t), T[kept], y[kept], sigma=sigma[kept]
    )
    fit = ps.fit(decay(), pd.DataFrame({"time": T, "Y": y}), ["k", "y"], weights={"y": 1 / sigma})
    assert [fit.values["k"], fit.values["y"]] == approx(values, rel=1e-5)
    assert list(fit.errors.values()) == approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def interrupt_after(monkeypatch, count):
    """Ctrl-C comes in the run that follows `count` of them. Returns the k of each of those."""
    run, tried = fitting.sensitive_run, []

    def interrupted(dae, request, settings, *others):
        if len(tried) == count:
            raise KeyboardInterrupt
        found = run(dae, request, settings, *others)
        tried.append(found.final["k"])
        return found

    monkeypatch.setattr(fitting, "sensitive_run", interrupted)
    return tried


@pytest.mark.parametrize("count", [1, 2, 3])
def test_an_interrupt_keeps_the_best_estimates_so_far(monkeypatch, count):
    tried, y = interrupt_after(monkeypatch, count), np.exp(-0.3 * T)
    with pytest.warns(ps.ProcsimWarning, match="interrupted"):
        fit = ps.fit(decay(), pd.DataFrame({"t": T, "y": y}), {"k": 2})
    sse, k = min((((np.exp(-k * T) - y) ** 2).sum(), k) for k in tried)
    assert (fit.sse, fit.values["k"]) == approx((sse, k), rel=1e-4)
    assert (fit.residuals["residual"] ** 2).sum() == approx(sse, rel=1e-4)


def test_an_interrupt_before_any_estimate_is_passed_on(monkeypatch):
    interrupt_after(monkeypatch, 0)
    with pytest.raises(KeyboardInterrupt):
        ps.fit(decay(), pd.DataFrame({"t": T, "y": np.exp(-T)}), ["k"])


def test_several_experiments_share_a_parameter():
    experiments = [
        ps.Experiment(pd.DataFrame({"t": T, "y": 5 * np.exp(-0.4 * T)}), fit=["y"], name="cold"),
        ps.Experiment(
            pd.DataFrame({"t": T, "y": 5 * (1 - np.exp(-0.4 * T))}),
            initial={"y": 0},
            parameters={"u": 2},
        ),
    ]
    assert ps.fit(decay(), experiments, ["k"]).values == approx({"k": 0.4, "y (cold)": 5}, rel=1e-5)


def test_a_measured_input_drives_the_model():
    t = np.arange(8.0)
    y = np.exp(-0.5 * t) + 4 * (1 - np.exp(-0.5 * np.maximum(t - 3, 0)))
    data = pd.DataFrame({"t": t, "y": y, "u": 2.0 * (t >= 3)})
    assert ps.fit(decay(), data, ["k"], hold=True).values["k"] == approx(0.5, rel=1e-5)


def test_a_flowsheet_is_fitted_to_a_file_in_its_own_units(tmp_path):
    rows = [f"{t:.2f};{2 * np.exp(-0.3 * t):.8f};ok".replace(".", ",") for t in T]
    text = "\n".join(["Batch 7", "", "Time [min];r.c[A] [mol/L];remarks", *rows])
    (tmp_path / "log.csv").write_text(text, encoding="utf-16")
    reaction = ps.Reaction("A -> B", k=0.1)
    reactor = ps.CSTR(
        "r", ps.DiluteLiquid("A", "B"), volume=1, reactions=reaction, initial={"c": [1e3, 0]}
    )
    fit = ps.fit(ps.Flowsheet(reactor), tmp_path / "log.csv", [reaction.k, reactor.c["A"]])
    assert list(fit.values.values()) == approx([0.005, 2000], rel=1e-5)


def test_a_dead_time_is_fitted():
    m = ps.Model()
    y, lag = m.variable("y", initial=0), m.parameter("lag", 0.7)
    m.add(ps.der(y) == m.parameter("gain", 1) * ps.delay(ps.where(m.t >= 1, 1, 0), lag) - y)
    t = np.linspace(0, 8, 30)
    data = pd.DataFrame({"t": t, "y": 2 * (1 - np.exp(-np.maximum(t - 2.3, 0)))})
    assert ps.fit(m, data, [lag, "gain"]).values == approx({"lag": 1.3, "gain": 2}, rel=1e-4)


def test_a_trial_at_which_the_model_fails_does_not_end_the_fit():
    """y = 1/(1 − kt) blows up before the last measurement for any k above 0.303."""
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == m.parameter("k", 0.2) * y * y)
    data = pd.DataFrame({"t": T, "y": 1 / (1 - 0.3 * T)})
    assert ps.fit(m, data, ["k"]).values["k"] == approx(0.3, rel=1e-5)
    with pytest.raises(ps.SolverError, match="cannot begin at its first guesses"):
        ps.fit(m, data, {"k": 1})


def test_doubts_are_voiced():
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == -m.parameter("a", 1) * m.parameter("b", 1) * y)
    data = pd.DataFrame({"t": T, "y": np.exp(-0.5 * T) + 0.01})
    with pytest.warns(ps.ProcsimWarning, match="cannot tell a, b apart"):
        assert ps.fit(m, data, ["a", "b"]).errors["a"] == np.inf
    with pytest.warns(ps.ProcsimWarning, match="a ended at a bound"):
        assert ps.fit(m, data, ["a"], bounds={"a": (0.8, None)}).values["a"] == approx(0.8)


@pytest.mark.parametrize(
    ("columns", "options", "complaint"),
    [
        ({"yy": T}, {}, "column 'yy' matches no one variable.*Did you mean 'y'"),
        ({"y": [1, 2, "oops", 4, 5, 6, 7]}, {}, "oops"),
        ({"u": T}, {}, "no measurement"),
        ({"y": T, "k": T}, {}, "both estimated and given"),
        ({"y": T}, {"bounds": {"k": (2, 1)}}, "lower first"),
        ({"y": T}, {"weights": {"y": -1}}, "weights= of y"),
    ],
)
def test_faulty_data_are_named(columns, options, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        ps.fit(decay(), pd.DataFrame({"t": T, **columns}), ["k"], **options)


def test_experiments_with_estimates_of_their_own_need_names_of_their_own():
    m = ps.Model()
    x, k = m.variable("x", initial=1), m.parameter("k", 1)
    m.add(ps.der(x) == -k * x)
    twice = [ps.Experiment(pd.DataFrame({"t": [1, 2], "x": [2, 1]}), fit=[x], name="a")] * 2
    with pytest.raises(ps.ModelError, match="Two experiments are named 'a'"):
        ps.fit(m, twice, parameters=[k])
