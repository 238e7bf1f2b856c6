"""Fits, optima and sweeps that could go wrong in silence. The answers are closed forms."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import procsim as ps


def decay():
    m = ps.Model()
    c, k, n = m.variable("c", 2), m.parameter("k", 0.1), m.parameter("n", 1)
    m.add(ps.der(c) == -k * c**n)
    return m


def test_an_order_is_fitted_to_a_reaction_that_runs_to_its_end():
    t = np.arange(1, 13.0)
    data = pd.DataFrame({"t": t, "c": np.maximum(2**0.5 - 0.15 * t, 0) ** 2})
    assert ps.fit(decay(), data, ["k", "n"]).values == approx({"k": 0.3, "n": 0.5}, rel=1e-4)


def test_a_whole_exponent_that_is_a_parameter_keeps_its_slope_below_zero():
    run = decay().simulate(1, parameters={"n": 2}, initial={"c": -2}, sensitivities=["k"])
    assert run.sensitivity("c", "k")[-1] == approx(-4 / 0.8**2, rel=1e-4)  # c = −2/(1 − 2kt)


def test_a_fit_that_failures_have_barred_says_so():
    m = ps.Model()
    k = m.parameter("k", 0.5)
    m.add([ps.der(m.variable("y", 0)) == k, m.variable("z") == ps.log(1 - k)])
    m.add(ps.der(m.variable("w", 0)) == 1e-9 * m["z"])
    with pytest.warns(ps.ProcsimWarning, match="beside values at which the model fails"):
        ps.fit(m, pd.DataFrame({"t": [1, 2], "y": [2, 4]}), [k])


def test_weights_stay_with_their_rows(tmp_path):
    t = np.arange(8.0, 0, -1)
    data = pd.DataFrame({"t": t, "c": 2 * np.exp(-0.3 * t)})
    data.loc[1, "c"], data.loc[2, "c"] = 50, np.nan
    weights = {"c": (data.c < 9) / data.c}
    assert ps.fit(decay(), data, ["k"], weights=weights).values["k"] == approx(0.3, rel=1e-4)
    data.to_csv(path := tmp_path / "newest_first.csv", index=False)
    with pytest.raises(ps.ModelError, match="newest row first"):
        ps.fit(decay(), path, ["k"], weights=weights)
    with pytest.raises(ps.ModelError, match="is -1 at the time 8"):
        ps.fit(decay(), data, ["k"], weights={"c": 7 - t})


def test_rows_before_time_zero_are_questioned():
    with pytest.warns(ps.ProcsimWarning, match="begin at -1"):
        ps.fit(decay(), pd.DataFrame({"t": [-1, 0, 1], "c": [2, 2, 1]}), ["k"])


def test_an_optimum_is_no_worse_than_its_start():
    m = ps.Model()
    X, S, D = m.variable("X", 4), m.variable("S", 0.1), m.parameter("D", 0.05)
    growth = 0.8 * S / (0.2 + S + S * S / 2)
    m.add([ps.der(X) == (growth - D) * X, ps.der(S) == D * (10 - S) - 2 * growth * X])
    left = np.linspace(0, 10, 100_001)  # at rest, D is the rate of growth and X is (10 − S)/2
    most = (0.4 * left * (10 - left) / (0.2 + left + left**2 / 2)).max()
    assert ps.optimize(m, maximize=D * X, vary={D: (0.01, 0.7)}).objective == approx(most)


def test_a_sweep_of_steady_states_says_that_it_leaves_events_out():
    with pytest.warns(ps.ProcsimWarning, match="leaves out events"):
        ps.sweep(decay(), {"k": [1]}, until="steady", events=[ps.Step("n", to=2, at=0)])
