"""Declared units are checked in equations. Each factor is worked by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import procsim as ps

PARAMETERS = {
    "V": (100, "L"),
    "q": (6, "m3/h"),
    "F": (100, "L/min"),
    "cf": (1, "mol/L"),
    "k": (0.1, "1/min"),
    "k_s": (0.1, "1/s"),
    "K": (2, "m3/mol"),
    "P": (1, "bar"),
    "E": (60, "kJ/mol"),
    "R": (8.314, "J/(mol*K)"),
    "theta": (7000, "K"),
    "T": (350, "K"),
    "dT": (5, "K"),
    "C": (70, "degC"),
    "z": (10, "degC"),
    "Fahrenheit": (75, "degF"),
    "Rankine": (535, "R"),
    "E_us": (32400, "Btu/lbmol"),
    "R_us": (1.987, "Btu/lbmol-R"),
    "opening": (50, "%"),
    "cells": (5, "cells/mL"),
    "bare": (1, None),
    "h": (1, "m"),
    "Cv": (1, "L/(min*m**0.5)"),
}


def tank(rate):
    m = ps.Model(time_unit="min")
    s = SimpleNamespace(**{n: m.parameter(n, v, unit=u) for n, (v, u) in PARAMETERS.items()})
    s.c, s.t = m.variable("c", 0, unit="mol/L"), m.t
    m.add(s.V * ps.der(s.c) == rate(s), name="balance")
    return m


def test_a_hidden_factor_is_named_once_with_its_terms():
    m = tank(lambda s: s.q * (s.cf - s.c))
    expected = r"'balance', q\*\(cf - c\) needs a factor of 16\.667 .* V\*der\(c\).*q in m3/h"
    with pytest.warns(ps.ProcsimWarning, match=expected) as caught:
        assert m.simulate(1).final["c"] == approx(1 - np.exp(-0.06), rel=1e-4)
    assert len(caught) == 1
    m.parameter("another", 1)
    assert "units do not agree" in m.check()
    mended = tank(lambda s: s.q * 1000 / 60 * (s.cf - s.c))
    assert mended.simulate(1).final["c"] == approx(1 - np.exp(-1), rel=1e-4)


@pytest.mark.parametrize(
    ("rate", "said"),
    [
        (lambda s: s.F * (s.P + s.T), "P is in Pa and T is in K"),
        (lambda s: s.F * s.cf - s.k * s.c, r"k\*c is in mol/\(m3\*s\)"),
        (lambda s: s.F * s.cf - s.k_s * s.c * s.V, "factor of 60 "),
        (lambda s: s.F * s.cf - 2 * s.k_s * s.c * s.V, "factor of 60 "),
        (lambda s: s.F * s.cf - 0.85 * s.k_s * s.c * s.V, "factor of 60 "),
        (lambda s: s.q * 1000 * s.cf, "factor of 16.667"),
        (lambda s: s.opening * s.F * s.cf, "factor of 0.01, or 1/100,"),
        (lambda s: s.F * s.cf / (1 + s.K * s.c), r"K\*c needs a factor of 1000"),
        (lambda s: s.F * s.cf * ps.exp(-s.E / (s.R * s.T)), "factor of 1000"),
        (lambda s: s.F * s.cf * ps.exp(-s.E / (8.314 * s.T)), "factor of 1000"),
        (lambda s: s.F * s.cf * ps.exp(-s.E / s.T), "must be a plain number"),
        (lambda s: s.F * s.cf * ps.exp(-s.k_s * s.t), "factor of 60 "),
        (lambda s: s.F * s.cf * ps.exp(-s.theta / s.C), r"C is in degC.*C \+ 273\.15"),
        (lambda s: s.F * s.cf * ps.exp(-8750 / s.C), "C is in degC"),
        (lambda s: s.F * s.cf * ps.exp(s.bare * (1 / 300 - 1 / s.C)), "C is in degC"),
        (lambda s: s.F * s.cf * ps.exp(0.03 * s.C), "C is in degC and is inside"),
        (lambda s: s.bare * (s.Fahrenheit + 273.15), r"Write Fahrenheit \+ 459\.67"),
        (lambda s: s.bare * (460 + s.C), r"Write C \+ 273\.15"),
        (lambda s: s.bare * (s.T + 273), "absolute already"),
        (lambda s: s.bare * ((s.C - s.z) / s.z), "z is in degC and is a divisor"),
        (lambda s: s.F * s.cf * ps.exp(-s.E_us / (s.R_us * s.T)), "1/1.8,"),
        (lambda s: 1e-9 * s.C**4, "C is in degC and is raised"),
        (lambda s: s.bare * (s.T - s.C), "zeros differ by 273.15"),
        (lambda s: ps.minimum(s.F, s.q) * s.cf, "factor of 16.667"),
        (lambda s: ps.where(s.F > s.q, s.F, 0) * s.cf, "factor of 16.667"),
        (lambda s: s.F * s.cf + s.bare - s.q * s.c, "factor of 16.667"),
        (lambda s: s.q * ps.delay(s.c, 1), "factor of 16.667"),
        (lambda s: s.Cv * s.h * s.cf, "cannot be added"),
    ],
)
def test_a_fault_is_found(rate, said):
    with pytest.warns(ps.ProcsimWarning, match=said):
        tank(rate).assemble()


@pytest.mark.parametrize(
    "rate",
    [
        lambda s: s.F * (s.cf - s.c) - 2 * s.k * s.c * s.V,
        lambda s: 16.67 * s.q * s.cf - 2 * 60 * s.k_s * s.c * s.V,
        lambda s: 0.85 * 60 * s.k_s * s.c * s.V,
        lambda s: s.opening / 100 * s.F * s.cf * (1 - s.opening / 100),
        lambda s: 3.5 * s.c**2 - 0.2 * ps.sqrt(s.h),
        lambda s: s.Cv * ps.sqrt(s.h) * s.cf,
        lambda s: s.F * (s.cf + s.t) * ps.sin(s.t) * ps.exp(-s.t),
        lambda s: s.F * s.cf * s.c / (1 + s.c),
        lambda s: s.F * s.cf * ps.exp(-s.theta / (s.C + 273.15)),
        lambda s: s.F * s.cf * ps.exp(-1000 * s.E / s.R * (1 / s.T - 1 / 300)),
        lambda s: s.F * ps.exp(16.4 - 3885 / (s.C + 230)) / (s.R * s.T),
        lambda s: s.F * 10 ** (8.07 - 1730 / (s.C + 233)) / (s.R * s.T),
        lambda s: s.bare * (s.C + s.dT) + s.F * s.cf * ps.log(s.P),
        lambda s: s.F * s.cf * 1.047 ** (s.C - 20),
        lambda s: s.F * s.cf * 10 ** ((s.C - 121) / s.z),
        lambda s: s.F * s.cf * ps.exp(-s.E_us / (s.R_us * (s.Fahrenheit + 460))),
        lambda s: s.F * s.cf * ps.exp(-s.E_us / (s.R_us * s.Rankine)),
        lambda s: s.bare * (s.dT + 273.15),
        lambda s: s.F * s.cells + s.k * s.c**s.bare,
    ],
)
def test_what_could_be_right_is_left_alone(rate):
    assert "well posed" in tank(rate).check()


def test_many_faults_give_few_warnings():
    m = ps.Model(time_unit="min")
    k = m.parameter("k", 1, unit="1/s")
    for x in (m.variable(f"x{i}", 1, unit="m") for i in range(30)):
        m.add(ps.der(x) == -k * x)
    with pytest.warns(ps.ProcsimWarning) as caught:
        m.assemble()
    assert len(caught) == 6
    assert "25 more equations" in str(caught[-1].message)


def test_a_users_own_unit_is_checked_where_it_states_units():
    class Probe(ps.Unit):
        lag = ps.Parameter("s", default=2)
        loose = ps.Parameter(default=2)
        T = ps.Variable("K")
        other = ps.Variable("K")

        def equations(self):
            yield "lag", ps.der(self.T) == (tank.T - self.T) * self.lag
            yield "other", ps.der(self.other) == (tank.T - self.other) / self.loose

    water = ps.DiluteLiquid()
    tank = ps.MixingTank("tank", water, volume=1)
    line = ps.Feed("feed", water, flow="1 L/s") >> tank >> ps.Product("out")
    with pytest.warns(
        ps.ProcsimWarning, match=r"'probe: lag', der\(probe\.T\) is in K/s"
    ) as caught:
        ps.Flowsheet(line, Probe("probe")).assemble()
    assert len(caught) == 1


@pytest.mark.parametrize("unit", ["kJ/kg°C", "kJ/(kg °C)", "kJ/kg/degC"])
def test_a_heat_capacity_is_known_however_its_degree_is_joined(unit):
    assert ps.Model().parameter("cp", "4180 J/(kg*K)", unit=unit).value == approx(4.18)
