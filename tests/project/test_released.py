"""What release 0.1.0 offered keeps working: its arguments, its fields and its result names.

The two files in tests/data/ record that release. Add to the API freely, but do not edit them.
Only the unknowns of a heater's and a compressor's own flash, which no table showed, are left out.
"""

import copy
import functools
import inspect
import json
import pickle
import runpy
from pathlib import Path

import cloudpickle
import pytest
from pytest import approx

import procsim as ps

ROOT = Path(__file__).parents[2]
API, RESULTS = (
    json.loads((ROOT / "tests" / "data" / f"released_{kind}.json").read_text(encoding="utf-8"))
    for kind in ("api", "results")
)


def public(name):
    return functools.reduce(getattr, name.split("."), ps)


@pytest.mark.parametrize("name", API)
def test_the_released_arguments_are_accepted_in_their_order(name):
    subject, released = public(name), API[name]["arguments"]
    if released:
        accepted = inspect.signature(subject).parameters
        assert [argument for argument in accepted if argument in released] == released


@pytest.mark.parametrize("name", [name for name in API if API[name].get("fields")])
def test_the_released_fields_exist(name):
    assert [field for field in API[name]["fields"] if not hasattr(public(name), field)] == []


class Built(Exception):
    """Stops a script at its first run, and carries the plant."""


def plant_of(script, monkeypatch):
    def stop(plant, *arguments, **keywords):
        raise Built(plant)

    monkeypatch.setattr(ps.Flowsheet, "simulate", stop)
    monkeypatch.setattr(ps.Flowsheet, "steady_state", stop)
    with pytest.raises(Built) as caught:
        runpy.run_path(str(ROOT / script), run_name="__main__")
    return caught.value.args[0]


def result_names(script):
    """The file maps owners that have the same names to those names, each list joined by "|"."""
    for owners, names in RESULTS[script].items():
        for owner in owners.split("|"):
            yield from (f"{owner}.{name}" if owner else name for name in names.split("|"))


@pytest.mark.parametrize("script", RESULTS)
def test_the_released_result_names_can_be_read(script, monkeypatch):
    plant, missing = plant_of(script, monkeypatch), []
    for name in result_names(script):
        try:
            plant[name]
        except ps.ProcsimError:
            missing.append(name)
    assert missing == []


WATER = ps.DiluteLiquid("A")


class Filter(ps.Unit):
    """Written as the released manual has it. Under 1 bar it passes 10 mol/s."""

    k = ps.Parameter("mol/(s*Pa)", 1e-4)
    passed = ps.Variable("mol")
    inlet = ps.Inlet("flow")
    outlet = ps.Outlet("flow")

    def drop(self):
        return self.inlet.P - self.outlet.P

    def equations(self):
        self.inlet.offer(self.outlet.arriving)
        self.outlet.offer(self.inlet.arriving)
        yield "flow law", self.inlet.flow == self.k * self.drop()
        yield "continuity", self.outlet.flow == self.inlet.flow
        yield "cake", ps.der(self.passed) == self.inlet.flow

    def defaults(self):
        yield self.passed, 0


def line(unit, *others, fluid=WATER):
    feed = ps.Feed("feed", fluid, P=2e5, c=[1] * len(fluid.names))
    return ps.Flowsheet(feed >> unit >> ps.Product("out", P=1e5), *others)


def passed(plant, **options):
    return plant.simulate(1, **options)["unit.passed"][-1]


def test_a_users_init_may_keep_ports_expressions_and_methods():
    class Doubled(Filter):
        def __init__(self, name):
            super().__init__(name)
            self.ends, self.twice = [self.inlet, self.outlet], 2e4 * self.k
            self.difference = lambda: self.ends[0].P - self.ends[1].P

        def drop(self):
            return self.twice * self.difference()

    unit = Doubled("unit")
    assert passed(line(unit)) == approx(20)
    assert passed(line(unit), parameters={unit.k: 2e-4}) == approx(80)


@pytest.mark.parametrize("name", ["dP", "_dP"])
@pytest.mark.parametrize("declared", ["nowhere", "in the class", "in __init__"])
def test_what_equations_assign_can_be_read_from_the_unit_and_disturbs_no_later_plant(
    declared, name
):
    class Keeping(Filter):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            if declared == "in __init__":
                setattr(self, name, 0.0)

        def drop(self):
            if isinstance(getattr(self, name, 0.0), float):
                setattr(self, name, super().drop())
            return getattr(self, name)

    if declared == "in the class":
        setattr(Keeping, name, 0.0)
    unit = Keeping("unit")
    for _ in range(2):
        assert line(unit).simulate(1)[getattr(unit, name)][-1] == approx(1e5)


def test_a_unit_may_read_the_ports_and_the_learnt_fluid_of_another():
    class Meter(ps.Unit):
        on = ps.Option()
        solutes = ps.Variable("mol/s")

        def equations(self):
            port = self.on.inlet
            yield "reading", self.solutes == sum(port.flows[n] for n in self.on.fluid.names)

    unit = Filter("unit")
    meter = Meter("meter", on=unit)
    for fluid in (WATER, ps.DiluteLiquid("B", "C")):
        run = line(unit, meter, fluid=fluid).simulate(1)
        expected = len(fluid.names) * run["out.volume_flow"][-1]  # at 1 mol/m³ of each
        assert run[meter.solutes][-1] == approx(expected)


@pytest.mark.parametrize(
    "name",
    [
        "check_arguments",
        "extra_ports",
        "flow_paths",
        "needs_fluid",
        "nominal_outflow",
        "set_up_for_fluid",
    ],
)
def test_a_field_may_have_the_name_of_a_newer_method_of_unit(name):
    unit = type("Own", (Filter,), {name: ps.Parameter("", 3.0)})("unit")
    assert passed(line(unit)) == approx(10)
    assert getattr(unit, name).value == 3


def test_a_subclass_of_a_built_in_unit_may_add_fields_and_equations():
    class Counting(ps.Valve):
        size = ps.Parameter("m", 0.05)
        passed = ps.Variable("mol")

        def equations(self):
            yield from super().equations()
            yield "count", ps.der(self.passed) == self.inlet.flow

    plain = line(ps.Valve("unit", Kv=1)).simulate(1)["unit.flow"][-1]
    assert passed(line(Counting("unit", Kv=1, initial={"passed": 0}))) == approx(plain)
    with pytest.raises(ps.ModelError, match="declares 'rated_Kv', which Valve uses"):
        type("Own", (ps.Valve,), {"rated_Kv": ps.Parameter()})


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda item: pickle.loads(cloudpickle.dumps(item))]
)
def test_units_and_plants_can_be_copied(duplicate):
    unit = Filter("unit")
    plant, twin = duplicate((line(unit), unit))
    assert passed(plant, parameters={twin.k: 2e-4}) == approx(20)
    twin = duplicate(unit)
    assert passed(line(twin), parameters={twin.k: 3e-4}) == approx(30)
