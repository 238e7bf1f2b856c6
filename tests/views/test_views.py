"""Equations, explanations, diagrams and reports say what the model says, and keep names as text."""

import html
import re
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import procsim as ps
from markup import FORMULA, MARKUP, oddly_named, words_of
from plants import chain_of_tanks, flash_plant
from procsim.app.cli import app


def pendulum():
    m = ps.Model()
    x, y = m.variable("x", initial=0.6), m.variable("y", guess=-0.8)
    u, v, pull = m.variable("u", initial=0), m.variable("v"), m.variable("lambda")
    m.add([ps.der(x) == u, ps.der(y) == v], "speed")
    m.add([ps.der(u) == -pull * x, ps.der(v) == -pull * y - 9.81], "force")
    m.add(x**2 + y**2 == 1, "rod")
    return m


def test_the_printed_equations_evaluate_as_the_models_own():
    rng = np.random.default_rng(1)
    m = ps.Model()
    pool = [m.variable(name, initial=value) for name, value in zip("abc", (0.7, 1.3, -0.4))]
    for variable in pool:
        m.add(ps.der(variable) == 0)
    builders = [
        lambda p, q: p + q,
        lambda p, q: p - q,
        lambda p, q: -p * q,
        lambda p, q: p / (q * q + 1),
        lambda p, q: -2 / (1 + p**2) * q,
        lambda p, q: (-p) ** 2 - ps.sqrt(abs(q)),
        lambda p, q: ps.tanh(ps.maximum(p, -q)),
        lambda p, q: ps.where((p > q) & ~(q > 0.25), p, 1 - q),
    ]
    for i in range(80):
        first, second = rng.choice(len(pool), 2, replace=False)
        pool.append(builders[rng.integers(len(builders))](pool[first], pool[second]))
        m.add(m.variable(f"y{i}") == pool[-1], "e")
    final = m.simulate(1).final
    text = re.sub(r"\n {8,}(?= [-+] )", "", str(ps.equations(m)))
    printed = re.findall(r"  ([wy]\d+) = (.*)", text)
    scope = {"sqrt": np.sqrt, "tanh": np.tanh, **{name: final[name] for name in "abc"}}
    for name, formula in sorted(printed, key=lambda line: line[0][0]):
        scope[name] = eval(formula, scope)
    assert "w1" in scope
    assert [scope[f"y{i}"] for i in range(80)] == pytest.approx([final[f"y{i}"] for i in range(80)])


def test_a_unit_shows_its_balance_as_a_textbook_has_it_before_and_after_it_is_joined():
    liquid = ps.DiluteLiquid("A")
    tank = ps.MixingTank("tank", liquid, volume=1)
    assert "der(amount) = inlet.flow - outlet.flow" in str(ps.equations(tank))
    assert not tank.inlet.streams
    ps.Flowsheet(ps.Feed("feed", liquid, flow=1) >> tank >> ps.Product("out"))
    shown = ps.equations(tank)
    assert "der(n[A]) = inlet.flow*inlet.z[A] - outlet.flow*x[A]" in str(shown)
    assert r"N}{\mathrm{d}t} = F_{\mathrm{in}} - F_{\mathrm{out}}" in shown.latex()
    assert "<mfrac>" in tank._repr_html_()


def test_a_flashs_equations_are_whole():
    plant = flash_plant()
    text = str(ps.equations(plant))
    assert "..." not in text
    assert set(re.findall(r"\bw\d+", text)) == set(re.findall(r"  (w\d+) = ", text))
    assert "volume constraint" in words_of(plant.assemble()._repr_html_())


def test_a_large_or_faulty_model_still_displays():
    m = ps.Model()
    x = m.variable("x")
    assert "1 variable, 0 equations" in m._repr_html_()
    assert "leaves 1 degree of freedom" in str(ps.explain(m))
    with pytest.raises(ps.ModelError):
        ps.explain(m).plot()
    deep = doubled = x
    for i in range(3000):
        deep, doubled = ps.sin(deep) + i, doubled * doubled + 1
    m.add(deep + doubled == sum(x * i for i in range(3000)))
    assert "<math>" in m._repr_html_()
    assert "more equations" in chain_of_tanks(40)._repr_html_()
    assert "Flowsheet first" in str(ps.equations(ps.Sensor("s", measure="tank.T")))


def test_the_pendulums_index_is_reduced_in_two_steps():
    m = pendulum()
    explained = ps.explain(m)
    text = " ".join(str(explained).split())
    assert "The index is 3" in text
    assert "Step 1. The equation 'rod' holds no unknown" in text
    assert "2*x*der(x) + 2*y*der(y) = 0" in text
    assert "Step 2. The 3 equations" in text
    assert "Step 3" not in text
    assert "in 1 block, of 5" in text
    assert "rod′′" in words_of(explained._repr_html_())
    assert len(explained.plot().axes[0].get_yticklabels()) == 9


def test_the_time_constants_name_the_variable_that_makes_a_model_stiff():
    m = ps.Model()
    slow, fast, z = m.variable("slow", initial=2), m.variable("fast", initial=0), m.variable("z")
    m.add([ps.der(slow) == 1 - slow**2, 1e-4 * ps.der(fast) == z, z == slow - fast])
    text = " ".join(str(ps.explain(m)).split())
    assert "0.0001 fast decays 0.25 slow decays" in text  # 1 / (2 slow)
    assert "is stiff" in text
    assert "below 0.0002, because of fast" in text
    assert "0.5 slow decays" in " ".join(str(ps.explain(m, m.steady_state())).split())


def test_a_symbol_of_two_letters_keeps_its_subscript():
    m = ps.Model()
    Cp, heat, feed = (m.parameter(name, 1) for name in ("Cp_A", "dH_rx", "C_A0"))
    m.add(Cp * ps.der(m.variable("coolant_T", initial=0)) == heat * feed)
    source = re.sub(r"\\mathrm|[{}]", "", ps.equations(m).latex())
    assert all(symbol in source for symbol in ("Cp_A", "dH_rx", "C_A0", "T_coolant"))


def test_names_stay_text_in_equations():
    plant = oddly_named()
    for shown in (ps.equations(plant), ps.explain(plant), plant.units[MARKUP]):
        assert MARKUP in words_of(shown._repr_html_())
    assert r"\lt b\gt R\&D" in ps.equations(plant).latex()


def test_importing_procsim_stays_light():
    heavy = ["matplotlib", "pandas", "thermo", "pint", "pygraphviz", "nicegui"]
    code = f"import sys, procsim; print([name for name in {heavy} if name in sys.modules])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"


def test_a_report_is_whole_needs_no_network_and_keeps_names_as_text(tmp_path):
    plant = oddly_named()
    run = plant.simulate("1 h", events=[ps.Step(f"{FORMULA}.flow", to="2 L/s", at="30 min")])
    path = ps.report(plant, run, tmp_path / "r.html", title=MARKUP, units=["L/s", "bar", "min"])
    page = path.read_text(encoding="utf-8")
    for section in ("Diagram", "Streams", "Plots", "Events", "Balances", "Parameters", "Equations"):
        assert f">{section}</h2>" in page
    assert not re.search(r"<(b|i|script|link)\b|(src|href)=\"(?!data:|#)", page)
    text = " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())
    assert f"30 {FORMULA}.flow steps to" in text
    assert f"{FORMULA}.flow 1 2 L/s" in text
    assert f"{MARKUP}.area 1 m²" in text
    assert list(tmp_path.iterdir()) == [path]


def test_a_bare_model_has_a_report_and_a_failed_one_leaves_the_old_file(tmp_path):
    m = pendulum()
    run, path = m.simulate(1), tmp_path / "r.html"
    before = ps.report(m, run, path, variables=["x", "y"]).read_bytes()
    assert b"The index is 3" in before
    with pytest.raises(ps.ModelError, match="no variable"):
        ps.report(m, run, path, variables=["z"])
    assert path.read_bytes() == before


def test_the_command_writes_a_report(tmp_path):
    result = CliRunner().invoke(app, ["run", "mixing_tank", "--report", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert "brine" in (tmp_path / "mixing_tank.html").read_text(encoding="utf-8")
