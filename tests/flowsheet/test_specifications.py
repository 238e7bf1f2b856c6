"""A unit is a typed specification: its keywords show, and it can be copied and used again."""

import inspect
import math
import pydoc
import re
import runpy
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from procsim import parts

ROOT = Path(__file__).parents[2]
PUBLIC = [getattr(ps, name) for name in ps.__all__]
UNITS = [k for k in PUBLIC if isinstance(k, type) and issubclass(k, ps.Unit) and k is not ps.Unit]
each_unit = pytest.mark.parametrize("kind", UNITS, ids=lambda kind: kind.__name__)
TIGHT = {"rtol": 1e-9}


def keywords_of(kind):
    fields = inspect.getmembers(kind, lambda member: isinstance(member, parts.Field))
    return {name: field for name, field in fields if field.is_argument}


@each_unit
def test_the_signature_and_help_show_each_keyword_with_its_unit_default_and_meaning(kind):
    shown = inspect.signature(kind).parameters
    text = " ".join(pydoc.plain(pydoc.render_doc(kind)).replace("|", " ").split())
    assert not [p for p in shown.values() if p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    assert set(shown) - {"name", "fluid", "initial", "vessel"} == set(keywords_of(kind))
    for name, field in keywords_of(kind).items():
        notes, default = typing.get_args(shown[name].annotation)[1:], shown[name].default
        assert field.doc in notes, name
        entry = re.search(rf" {name}(?: \(([^:]*)\))?: {re.escape(field.doc)}", text)
        assert entry, name
        for unit in filter(None, getattr(field, "units", ())):
            assert unit in notes[0] and unit in entry[1], name
        if repr(field.default) == "REQUIRED":
            assert default is inspect.Parameter.empty and "required" in entry[1], name
        elif isinstance(field.default, float | str | bool):
            typed = f"{default:g}" if isinstance(default, float) else repr(default)
            assert default == field.default and f"by default {typed}" in entry[1], name


def test_entries_in_help_read_as_a_data_sheet():
    assert "\n    P (Pa; by default 101325): at the top\n" in ps.Column.__doc__
    assert "\n    UA (W/K; required): to the vessel\n" in ps.Jacket.__doc__


SNIPPET = """
import procsim as ps

class Own(ps.Unit):
    residence: ps.Parameter = ps.Parameter("s", above=0)
    T: ps.Parameter = ps.Parameter("K", default=300.0)
    n = ps.Variable("mol", per_component=True)

w = ps.DiluteLiquid("A")
tank = ps.CSTR("tank", w, volume="1 m3", duty=0, initial={"T": "20 degC", "c": {"A": 1}})
ps.CSTR("tank", w, volume=1, T=300, reactions=[ps.Reaction("A -> B", k=1)])
ps.CSTR("tank", w, volme=1)  # wrong
ps.MixingTank("tank", w, volume=1, T=300)  # wrong
ps.FlashDrum("drum", w, volume=1, T=300)  # wrong
ps.FlashDrum("drum", w, shape=ps.Sphere(1))
ps.FlashDrum("drum", w, shape="sphere")  # wrong
ps.IsothermalFlash("drum", w, volume=1, T=300)
ps.IsothermalFlash("drum", w, volume=1)  # wrong
ps.Column("column", w, trays=5, feed_tray=[2, 3], boilup=1, reflux_ratio=2)
ps.Column("column", w, trays="5")  # wrong
ps.Column("column", w, boilup=1)  # wrong
ps.Valve("valve", Kv=3, characteristic="linear")
ps.Valve("valve", kv=3)  # wrong
ps.Feed("feed", w, flow="1 kg/s", c={"A": "1 mol/L"}, T=300)
ps.Feed("feed", w, flow=1, z=[0.1])
ps.Feed("feed", w, flw=1)  # wrong
ps.Jacket("jacket", tank, UA="1 kW/K", heat_capacity=1e5, initial={"T": 300})
ps.Jacket("jacket", tank, UA=1, heat_capacity=1, colant_T=300)  # wrong
ps.Jacket("jacket", tank, UA=1)  # wrong
ps.PID("TC", measure=tank.T, drive=tank.duty, setpoint="50 degC", gain=2, Ti=60, manual=True)
ps.PID("TC", measure=tank.T, setpoint=300, gain=2, ti=60)  # wrong
ps.PID("TC", measure=tank.T, setpoint=300)  # wrong
ps.PID("TC", setpoint=300, gain=2)  # wrong
Own("own", residence="1 min")
Own("own", w, residence=60, T=350).n["A"]
Own("own", residense=60)  # wrong
Own("own")  # wrong
Own("own", residence=60, n=[1])  # wrong
tank.levle  # wrong
"""


def test_a_type_checker_accepts_the_right_keywords_and_no_others(tmp_path):
    pytest.importorskip("mypy")
    # Each unit is also given every keyword of its signature.
    calls = [
        f"ps.{kind.__name__}('name', {', '.join(f'{name}=given' for name in keywords_of(kind))})"
        for kind in UNITS
    ]
    source = "\n".join([SNIPPET, "from typing import Any", "given: Any", *calls])
    (script := tmp_path / "snippet.py").write_text(source, encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(script)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    refused = {int(line) for line in re.findall(r"snippet\.py:(\d+): error", done.stdout)}
    wrong = {n for n, line in enumerate(source.splitlines(), 1) if line.endswith("# wrong")}
    assert refused == wrong, done.stdout + done.stderr


# For each unit: an example that has one, and a change to a line of its source.
COPIES = {
    "BatchStill": ("batch_still", "ps.der(self.n) ==", "2 * ps.der(self.n) =="),
    "Absorber": ("absorber", "ps.der(tray.n) ==", "2 * ps.der(tray.n) =="),
    "CSTR": ("cstr_and_jacket", "ps.der(self.n) ==", "2 * ps.der(self.n) =="),
    "CheckValve": ("feed_valve_and_check_valve", "self.dP - self.cracking_pressure", "self.dP / 2"),
    "Column": ("column", "ps.der(stage.n) ==", "2 * ps.der(stage.n) =="),
    "ComponentSeparator": ("mixer_splitter_and_separator", "self.split", "0.9 * self.split"),
    "Compressor": ("compressor", "/ self.efficiency", "/ self.efficiency**2"),
    "Feed": ("pid_and_sensor", "outlet.offer(material)", "outlet.offer(fluid.liquid(330, 1e5, z))"),
    "FlashDrum": ("flash_drum", "supplied = self.duty", "supplied = 1e3 + self.duty"),
    "HeatExchanger": ("heat_exchanger", "self.UA", "2 * self.UA"),
    "Heater": ("heater", "feed.h + rise", "feed.h + rise + 100"),
    "IsothermalFlash": ("isothermal_flash_and_resistance", "self.volume == 1", "self.volume == 2"),
    "Jacket": ("cstr_and_jacket", "wetted * self.UA", "2 * wetted * self.UA"),
    "MPC": ("mpc", "self.period,", "2 * self.period,"),
    "Mixer": ("mixer_splitter_and_separator", "== inlet.flow", "== 0.9 * inlet.flow"),
    "MixingTank": ("mixing_tank", "ps.der(self.n) ==", "2 * ps.der(self.n) =="),
    "OnOff": ("on_off", "self.setpoint", "(self.setpoint - 40)"),
    "Orifice": ("orifice", "clip(self.opening,", "clip(self.opening + 1,"),
    "PID": ("pid_and_sensor", "== self.setpoint - y", "== self.setpoint + 1 - y"),
    "Pipe": ("pipe", "parts.Bore(self.length", "parts.Bore(2 * self.length"),
    "Product": ("heater", "== material.T", "== material.T + 1"),
    "Pump": ("pump", "self.shutoff_dP", "(2 * self.shutoff_dP)"),
    "Ratio": ("ratio", "== self.ratio * self.y", "== 2 * self.ratio * self.y"),
    "ReliefValve": ("relief_valve", "self.Kd * area", "2 * self.Kd * area"),
    "Resistance": ("isothermal_flash_and_resistance", "self.conductance", "2 * self.conductance"),
    "SampledController": ("sampled_controller", "self.period", "(2 * self.period)"),
    "Selector": ("selector", "self.output == chosen", "self.output == chosen / 2"),
    "Sensor": ("pid_and_sensor", "/ self.lag", "/ self.lag + 0.01"),
    "Splitter": ("mixer_splitter_and_separator", "self.fractions", "(0.5 * self.fractions)"),
    "TransferFunction": ("transfer_function", "self.bias + response", "1 + self.bias + response"),
    "TubularReactor": ("tubular_reactor", "(gain + source)", "(gain + 2 * source)"),
    "Valve": ("mixing_tank", "== upstream.supply", "== 2 * upstream.supply"),
}


class Built(Exception):
    """Stops an example at its run, and carries the plant."""


def first_minute(example, monkeypatch):
    def stop(plant, *arguments, **keywords):
        raise Built(plant)

    with monkeypatch.context() as patch, pytest.raises(Built) as caught:
        patch.setattr(ps.Flowsheet, "simulate", stop)
        runpy.run_path(str(ROOT / "examples" / f"{example}.py"))
    return caught.value.args[0].simulate(times=[0, 30, 70]).to_frame()


@each_unit
def test_a_units_source_runs_as_a_script_and_can_be_changed(kind, monkeypatch):
    name, source = kind.__name__, Path(inspect.getfile(kind)).read_text(encoding="utf-8")
    example, line, changed = COPIES[name]
    assert line in source

    def results_with(text):
        namespace = {"__name__": "__main__"}
        exec(compile(text, "mine.py", "exec"), namespace)
        monkeypatch.setattr(ps, name, namespace[name])
        return first_minute(example, monkeypatch)

    built_in = first_minute(example, monkeypatch)
    copied = results_with(source)
    assert list(copied) == list(built_in)
    np.testing.assert_allclose(copied, built_in, rtol=1e-9, atol=1e-12)
    altered = results_with(source.replace(line, changed))
    assert not np.allclose(altered[list(built_in)], built_in, rtol=1e-4, equal_nan=True)


class Ingot(ps.Unit):
    heat_capacity = ps.Parameter("J/K")
    duty = ps.Parameter("W", 0.0)
    T = ps.Variable("K")

    def equations(self):
        yield "energy", self.heat_capacity * ps.der(self.T) == self.duty


def test_a_jacket_heats_a_users_own_vessel():
    """Two heat capacities in contact approach their mean at the rate UA·(1/C₁ + 1/C₂)."""
    ingot = Ingot("ingot", heat_capacity=3e4, initial={"T": 300})
    jacket = ps.Jacket("jacket", ingot, UA=150, heat_capacity=1e4, initial={"T": 380})
    run = ps.Flowsheet(ingot, jacket).simulate(times=[0, 20, 100], **TIGHT)
    assert run[ingot.T] == approx([320 - 20 * math.exp(-0.02 * t) for t in (0, 20, 100)], rel=1e-7)


def heated_line(fluid, heater, valve):
    feed = ps.Feed("feed", fluid, P="3 bar", z=np.full(len(fluid.names), 1 / len(fluid.names)))
    return ps.Flowsheet(feed >> valve >> heater >> ps.Product("out"))


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_unit_serves_two_plants_with_different_fluids(order):
    fluids = [ps.Fluid("water"), ps.Fluid("benzene", "toluene")]

    def units():
        return ps.Heater("heater", duty="5 kW"), ps.Valve("valve", Kv=0.5)

    heater, valve = units()
    plants = {i: heated_line(fluids[i], heater, valve) for i in order}
    for i in (*order, *order):
        shared, alone = plants[i].simulate(1), heated_line(fluids[i], *units()).simulate(1)
        assert shared[heater.T] == approx(alone["heater.T"], rel=1e-10)
        assert shared[valve.outlet.flow] == approx(alone["valve.outlet.flow"], rel=1e-10)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_a_unit_serves_plants_with_different_controllers(order):
    water = ps.DiluteLiquid()

    def vessel():
        return ps.CSTR("tank", water, volume="50 L", duty="1 kW", initial={"T": 300})

    def plant(tank, i):
        loop = {"measure": tank.T, "drive": tank.duty, "setpoint": 310}
        controllers = [[], ps.PID("TC", gain=900, **loop), ps.OnOff("TC", band=2, on=9e3, **loop)]
        return ps.Flowsheet(tank, controllers[i])

    tank = vessel()
    plants = {i: plant(tank, i) for i in order}
    ends = [plants[i].simulate(200)[tank.T][-1] for i in range(3)]
    assert ends == approx([plant(vessel(), i).simulate(200)["tank.T"][-1] for i in range(3)])
    assert len({round(end, 1) for end in ends}) == 3


def test_a_list_or_a_dict_changed_after_a_unit_is_made_changes_nothing():
    fluid = ps.Fluid("m-xylene", "p-xylene")

    def results(meddle):
        z, x, trays, shares = np.array([0.5, 0.5]), [0.3, 0.7], [2], [0.4, 0.6]
        split, start = {"m-xylene": 0.9, "p-xylene": 0.2}, {"x": x}
        reactions = [ps.Reaction("m-xylene -> p-xylene", k=0.01)]
        feed = ps.Feed("feed", fluid, flow=10, z=z)
        tank = ps.CSTR("tank", fluid, volume=0.1, T=300, reactions=reactions, initial=start)
        separator = ps.ComponentSeparator("separator", split=split)
        tee = ps.Splitter("tee", fractions=shares)
        column = ps.Column("column", fluid, trays=3, feed_tray=trays, boilup=9, reflux_ratio=3)
        if meddle:
            z[:], x[:], trays[:], shares[:] = [0.9, 0.1], [1, 0], [3], [0.2, 0.3, 0.5]
            split["m-xylene"], start["T"] = 0.1, 350
            reactions.clear()
        plant = ps.Flowsheet(
            feed >> tank >> separator,
            separator.top >> tee,
            separator.bottom >> ps.Product("heavy"),
            tee.outlets[0] >> ps.Product("purge"),
            tee.outlets[1] >> column,
            column.distillate >> ps.Product("top"),
            column.bottoms >> ps.Product("bottom"),
        )
        return plant.simulate(times=[0, 20]).to_frame()

    np.testing.assert_allclose(results(meddle=True), results(meddle=False), rtol=1e-9)


def tank_that_starts_as_its_feed():
    water = ps.DiluteLiquid()
    tank = ps.CSTR("tank", water, volume=0.1, UA=2e3, coolant_T=290)
    line = ps.Feed("feed", water, flow="1 L/s", T=330) >> tank >> ps.Product("out")
    return ps.Flowsheet(line), "feed.T", 330.0, ["tank.T"]


def drum_whose_diameter_and_level_follow_its_volume():
    fluid = ps.Fluid("pentane", "hexane")
    drum = ps.FlashDrum("drum", fluid, volume=2, duty=2e4, initial={"T": 330, "z": [0.5, 0.5]})
    return ps.Flowsheet(drum), "drum.volume", 2.0, ["drum.level", "drum.T", "drum.amount"]


@pytest.mark.parametrize(
    "case", [tank_that_starts_as_its_feed, drum_whose_diameter_and_level_follow_its_volume]
)
def test_sensitivities_include_the_defaults_that_follow_a_parameter(case):
    plant, parameter, value, outputs = case()
    options, step = {"times": [0, 30, 100], **TIGHT}, 1e-3 * value
    run = plant.simulate(sensitivities=[parameter], **options)
    up, down = (plant.simulate(parameters={parameter: value + d}, **options) for d in (step, -step))
    for output in outputs:
        expected = (up[output] - down[output]) / (2 * step)
        assert run.sensitivity(output, parameter) == approx(expected, rel=1e-3, abs=1e-5), output


@pytest.mark.parametrize(
    "make",
    [
        lambda fluid: ps.MixingTank("unit", fluid, volume=0.1),
        lambda fluid: ps.TubularReactor("unit", fluid, length=1, area=0.01, points=3),
    ],
    ids=["tank", "tube"],
)
@pytest.mark.parametrize("model", ["ideal", "pr"])
def test_a_unit_that_takes_its_lines_pressure_can_still_be_given_one(make, model):
    fluid = ps.Fluid("hexane", model=model)
    unit = make(fluid)
    plant = ps.Flowsheet(ps.Feed("feed", fluid, flow=1) >> unit >> ps.Product("out", P=2e5))

    def pressures(**options):
        return plant.simulate(times=[0, 5, 15, 30], **options)[unit.P] / 1e5

    assert pressures() == approx([2, 2, 2, 2])
    assert pressures(parameters={unit.P: "3 bar"}) == approx([3, 3, 3, 3])
    assert pressures(events=[ps.Step(unit.P, to=4e5, at=10)]) == approx([2, 2, 4, 4])
    ramp = ps.Ramp(unit.P, to=4e5, at=10, lasting=10)
    assert pressures(events=[ramp], parameters={unit.P: 3e5}) == approx([3, 3, 3.5, 4])
    assert pressures(events=[ramp])[[0, 1, 3]] == approx([2, 2, 4])
    assert pressures() == approx([2, 2, 2, 2])


def test_what_is_at_a_port_can_be_read_in_any_unit():
    valve = ps.Valve("valve", Kv=1)
    feed = ps.Feed("feed", ps.Fluid("water"), P="2 bar", T="40 degC")
    run = ps.Flowsheet(feed >> valve >> ps.Product("out")).simulate(1)
    assert run["valve.outlet.T", "degC"] == approx(run["out.T", "degC"])
    assert run[valve.outlet.mass_flow, "kg/h"] == approx(run["out.mass_flow", "kg/h"])
