"""Units read as a textbook has them, and what is shown holds for the numbers of a run."""

import math
import pickle
import re

import pytest

import procsim as ps
from catalogue import ARGUMENTS
from procsim.modeling.calculus import nodes
from textbook_check import misses


def lines_of(subject, **options):
    """Each equation as text, by its label."""
    text = re.sub(r"\n {8,}(?= *[-+] ) *", " ", str(ps.equations(subject, **options)))
    return dict(re.findall(r"^  (\S.*?)(?:  +|\n {8,})(\S.* = .*)$", text, re.MULTILINE))


@pytest.fixture(scope="module")
def alkanes():
    return ps.Fluid("pentane", "hexane")


def test_a_flash_drum_is_its_balances_raoults_law_and_rachford_and_rice(alkanes):
    lines = lines_of(ps.FlashDrum("drum", alkanes, volume=1))
    assert len(lines) == 14
    assert lines["component balance"] == (
        "der(n[i]) = inlet.flow*inlet.z[i] - vapor.flow*y[i] - liquid.flow*x[i]"
    )
    assert lines["energy balance"] == (
        "der(U) = inlet.flow*inlet.h - vapor.flow*h_V(T, y) - liquid.flow*h_L(T, x) + duty"
    )
    assert lines["equilibrium"] == "K[i] = Psat[i](T)/P"
    assert lines["liquid composition"] == "x[i] = z[i]/(1 - vapor_fraction + vapor_fraction*K[i])"
    assert lines["vapour composition"] == "y[i] = K[i]*x[i]"
    assert lines["phase split"] == "sum(y[i]) = sum(x[i])"


@pytest.mark.parametrize(
    ("names", "model", "law"),
    [
        (["ethanol", "water"], "nrtl", "K[i] = gamma[i](T, x)*Psat[i](T)/P"),
        (["methane", "propane"], "pr", "K[i] = phi_L[i](T, P, x)/phi_V[i](T, P, y)"),
        (["water"], "iapws", "P = Psat(T)"),
    ],
)
def test_each_fluid_has_its_own_law_of_equilibrium(names, model, law):
    lines = lines_of(ps.FlashDrum("drum", ps.Fluid(*names, model=model), volume=1))
    assert lines["equilibrium"] == law and len(lines) <= 14


def test_smoothing_and_properties_are_shown_when_asked_for(alkanes):
    drum = ps.FlashDrum("drum", alkanes, volume=1)
    solved, whole = (str(ps.equations(drum, **{key: True})) for key in ("smoothing", "properties"))
    assert "max(" not in str(ps.equations(drum))
    assert "max(phase_split, 0)" in solved and "h_L(" in solved
    assert "h_liquid[hexane](T)" in whole and "h_L(" not in whole


def test_a_saturated_feed_is_at_its_boiling_point(alkanes):
    lines = lines_of(ps.Feed("feed", alkanes, flow=1, z=[0.5, 0.5], vapor_fraction=0.3, P=2e5))
    assert lines["saturation"] == "T = T_sat(P, z, vapor_fraction)"


def test_trays_that_are_alike_share_a_line(alkanes):
    lines = lines_of(ps.Column("column", alkanes, trays=9, feed_tray=5, reflux=1, boilup=2))
    assert lines["tray j component balance, j = 2 to 4, 6 to 8"] == (
        "der(tray[j].n[i]) = tray[j-1].L*tray[j-1].x[i] - tray[j].V*tray[j].y[i] "
        "- tray[j].L*tray[j].x[i] + tray[j+1].V*tray[j+1].y[i]"
    )
    assert lines["tray5 component balance"].endswith("+ inlet.flow*inlet.z[i]")


@pytest.mark.parametrize("kind", ARGUMENTS, ids=lambda kind: kind.__name__)
def test_no_built_in_unit_shows_its_guards(kind, alkanes):
    more = {
        ps.Feed: {"z": [0.5, 0.5]},
        ps.ComponentSeparator: {"split": [1, 0]},
        ps.Column: {"reflux": 1},
        ps.TubularReactor: {"points": 5},
        ps.HeatExchanger: {"cells": 4},
    }
    shown = ps.equations(kind("unit", alkanes, **ARGUMENTS[kind][0] | more.get(kind, {})))
    assert " = " in str(shown) and "<math>" in shown._repr_html_()
    assert not re.search(r"\de-\d| if |step\(|reverse|unknown|unconnected", str(shown))


def test_what_is_shown_holds_for_the_numbers_of_a_run():
    reaction = ps.Reaction("pentane -> isopentane", k=1e-3, Ea=2e4, T_ref=300, heat=-1e3)
    alkanes = ps.Fluid("pentane", "isopentane")
    feed = ps.Feed("feed", alkanes, flow=5, z=[0.6, 0.4], T=300)
    tank = ps.CSTR("tank", alkanes, area=1, height=2, P=6e5, reactions=[reaction])
    drum = ps.FlashDrum("drum", alkanes, volume=1, initial={"T": 305, "level": 0.5})
    drain = ps.Valve("drain", Kv=2, opening=0.5)
    plant = ps.Flowsheet(
        feed >> tank >> ps.Valve("valve", Kv=1) >> ps.Heater("heater", duty=3e4) >> drum,
        drum.vapor >> ps.Valve("vent", Kv=30) >> ps.Product("gas"),
        drum.liquid >> drain >> ps.Product("oil"),
        ps.PID("LC", measure=drum.level, drive=drain.opening, setpoint=0.5, gain=-1, Ti=300),
    )
    count = len(plant._system.equations)
    found = misses(plant, plant.simulate(60).final)
    assert "LC" in str(ps.equations(plant)) and len(plant._system.equations) == count
    assert len(found) > 100
    assert not {line: miss for line, miss in found.items() if math.isnan(miss) or miss > 1e-5}


class Weir(ps.Unit):
    level = ps.Variable("m", at_least=0)
    net = ps.Variable("m3/s")
    crest = ps.Parameter("m", 1.0)

    def equations(self):
        head = ps.parts.at_least(ps.parts.at_least(self.level, 0.0) - self.crest, 0.0)
        over = ps.parts.called(1.8 * ps.parts.positive_power(head, 1.5, 1e-6), "q", "Francis")
        rain = ps.parts.as_function(ps.exp(-self.level), "rain", "what falls", self.level)
        yield "balance", self.net == rain - over
        yield "filling", ps.der(self.level) == ps.parts.at_least(self.net, 0.0)


def test_a_users_unit_loses_only_the_guards_that_its_bounds_make_idle():
    weir = Weir("weir")
    assert lines_of(weir) == {
        "balance": "net = rain(level) - q",
        "filling": "der(level) = max(net, 0)",
        "Francis": "q = 1.8*max(level - crest, 0)**1.5",
    }
    assert "rain  what falls" in str(ps.equations(weir))


def test_a_bare_model_names_the_properties_that_it_reads(alkanes):
    m = ps.Model()
    T, x = m.variable("T"), m.variable("x")
    m.add(ps.der(T) == 1 / alkanes.liquid(T, 1e5, [x, 1 - x]).cp, "heating")
    m.add(ps.der(x) == -ps.parts.signed_root(x, 1e-6), "draining")
    assert lines_of(m) == {
        "heating": "der(T) = 1/cp_L(T, (x, 1 - x))",
        "draining": "der(x) = -sign(x)*sqrt(abs(x))",
    }


def test_notes_add_no_operation_and_are_not_sent_to_other_processes():
    x = ps.Model().variable("x")
    plain = x * x + 1
    noted = ps.parts.called(ps.parts.reads_as(plain, ps.exp(x)), "y", "a square")
    assert (noted.op, noted.args) == (plain.op, plain.args)
    assert len(nodes(noted)) == len(nodes(plain))
    assert b"a square" not in pickle.dumps(noted)
