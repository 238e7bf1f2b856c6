"""What people type, right and wrong, in every field of every unit."""

import math
import re

import pint
import pytest
from pytest import approx

import procsim as ps
from catalogue import ARGUMENTS, build
from plants import alkanes, flash_plant

AB = ps.DiluteLiquid("A", "B")


@pytest.mark.parametrize("typed", ["25 degC", "25 °C", "25 C", "77 F", "298.15K", 298.15])
def test_temperatures(typed):
    assert ps.Feed("f", AB, flow=1, T=typed).T.value == approx(298.15)


@pytest.mark.parametrize(
    "typed", ["2 m3", "2 m^3", "2 m³", "2000 L", "2000l", pint.UnitRegistry().Quantity(2000, "L")]
)
def test_volumes(typed):
    assert ps.MixingTank("t", AB, volume=typed).volume.value == approx(2)


@pytest.mark.parametrize(
    ("typed", "pascals"), [("1 barg", 201325), ("14.5 psig", 201298.98), ("760 mmHg", 101325.01)]
)
def test_pressures(typed, pascals):
    assert ps.Product("p", P=typed).P.value == approx(pascals)


@pytest.mark.parametrize(
    ("typed", "value", "unit"),
    [
        ("5 gpm", 5 * 3.785411784e-3 / 60, "m3/s"),
        ("3 lbmol/h", 3 * 453.59237 / 3600, "mol/s"),
        ("36 kmol/hr", 10, "mol/s"),
        ("1 t/h", 1 / 3.6, "kg/s"),
    ],
)
def test_a_feed_keeps_the_basis_of_its_flow(typed, value, unit):
    feed = ps.Feed("f", AB, flow=typed)
    final = ps.Flowsheet(feed >> ps.Product("p")).simulate(1).final
    measure = {"m3/s": "volume_flow", "mol/s": "flow", "kg/s": "mass_flow"}[unit]
    assert (final["f.flow"], final[f"p.{measure}"]) == approx((value, value))


def fields(wanted=lambda field: True):
    return [
        pytest.param(kind, name, id=f"{kind.__name__}.{name}")
        for kind in ARGUMENTS
        for name, field in kind._declared.items()
        if isinstance(field, ps.Parameter | ps.Variable) and field.is_argument and wanted(field)
    ]


@pytest.mark.parametrize(("kind", "name"), fields())
@pytest.mark.parametrize("typed", [math.nan, math.inf, "2 candela", "1,5", "much", [[1], 2, 3, 4]])
def test_nonsense_in_any_field_names_the_unit_and_the_field(kind, name, typed):
    per_component = kind._declared[name].per_component and not isinstance(typed, list)
    with pytest.raises(ps.ModelError, match=rf"thing.*\b{name}\b"):
        build(kind, **{name: [typed] * 3 if per_component else typed})


@pytest.mark.parametrize(("kind", "name"), fields(lambda f: f._absolute))
def test_a_small_bare_temperature_or_pressure_is_questioned(kind, name):
    is_T = kind._declared[name].units == ["K"]
    with pytest.raises(ps.ModelError, match=rf"thing\.{name}.*{'kelvins' if is_T else 'pascals'}"):
        build(kind, **{name: 25 if is_T else 1.2})


SIZES = {"m", "m2", "m3", "K", "mol/s", "W/K", "s", "mol/(s*Pa)", "m3/h"}


@pytest.mark.parametrize(
    ("kind", "name"),
    fields(lambda f: f.units[0] in SIZES and not f._difference and f.name != "elevation"),
)
def test_a_negative_size_is_refused(kind, name):
    with pytest.raises(ps.ModelError, match=rf"thing\.{name} is -2"):
        build(kind, **{name: -2})


def test_cryogenic_kelvins_are_fine():
    assert ps.Feed("f", ps.Fluid("nitrogen"), flow=1, T=77).T.value == 77


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: ps.Product("p", P="1,5 bar"), "p.P: the comma"),
        (
            lambda: ps.Feed("f", alkanes(), flow=1, z=[0.3, 0.3, 0.3]),
            "f.z: the fractions sum to 0.9",
        ),
        (lambda: ps.Feed("f", alkanes(), flow=1, z=[0.5, 0.5]), "f.z has 2 values"),
        (lambda: ps.Feed("f", alkanes(), flow=1, z={"hexan": 1}), "Did you mean 'hexane'"),
        (lambda: ps.Feed("f", alkanes(), flow=1), "f: give z= or c="),
        (lambda: ps.Feed("f", flow=1), "f: a Feed takes a ps.Fluid"),
        (lambda: ps.MixingTank("t", AB, volum=1), "Did you mean 'volume'"),
        (lambda: ps.MixingTank("t", AB, volume=0), "t.volume is 0"),
        (lambda: ps.MixingTank("t", AB, volume=1, area=1), "not both"),
        (lambda: ps.MixingTank("t", AB, volume=1, T=300), 'initial={"T"'),
        (lambda: ps.MixingTank("t", AB, volume=1, initial={"t": 300}), "Did you mean 'T'"),
        (
            lambda: ps.MixingTank("t", AB, area=1, height=1, initial={"level": 2}),
            "above its height",
        ),
        (lambda: ps.MixingTank("t", AB, volume=1).volum, "Did you mean 'volume'"),
        (lambda: setattr(ps.MixingTank("t", AB, volume=1), "volume", 2), "parameters="),
        (lambda: ps.CSTR("r", AB, volume=1, UA=1), "UA= needs coolant_T="),
        (lambda: ps.CSTR("r", AB, volume=1, T=300, initial={"T": 310}), "holds it at 300"),
        (
            lambda: ps.CSTR("r", AB, volume=1, reactions=ps.Reaction("A -> C", k=1)),
            "no component 'C'",
        ),
        (lambda: ps.IsothermalFlash("d", AB, T=300, volume=1), "no vapour"),
        (lambda: flash_plant(initial={"z": [0.3, 0.3, 0.3]}), "drum, initial z: the fractions"),
        (lambda: flash_plant(initial={"n": [1e4] * 3}), "times its volume"),
        (lambda: flash_plant(initial={"T": 25}), "kelvins"),
        (lambda: flash_plant().simulate(1)["drum.p"], "Did you mean 'drum.P'"),
        (lambda: flash_plant().simulate(1, parameters={"drum.volume": -1}), "drum.volume is -1"),
        (lambda: flash_plant().simulate(1, parameters={"feed.z[hexane]": 0.1}), "sum to 0.8"),
        (lambda: flash_plant().simulate(1, events=[ps.Step("drum.T", 25, at=0.5)]), "kelvins"),
        (lambda: ps.Reaction("A + B", k=1), "one arrow"),
        (lambda: ps.Reaction("A <=> B", k=1), "give k_reverse= or K="),
        (lambda: ps.Reaction("2 A -> B", k="1 1/s"), "wrong dimension"),
        (lambda: ps.Reaction("A -> B", k=-1), "positive"),
    ],
)
def test_a_mistake_is_named(make, complaint):
    with pytest.raises(ps.ModelError, match=re.escape(complaint)):
        make()


def feed(name="feed", fluid=AB):
    return ps.Feed(name, fluid, flow=1)


def tank(name="tank", fluid=AB):
    return ps.MixingTank(name, fluid, area=1, height=1)


def valve(name="valve"):
    return ps.Valve(name, Kv=1)


@pytest.mark.parametrize(
    ("draw", "complaint"),
    [
        (lambda: [feed(), tank()], "feed is not connected"),
        (lambda: [tank() >> valve()], "valve is not connected at its outlet"),
        (
            lambda: [(f := feed()) >> tank("a"), f >> tank("b")],
            "feed.outlet is joined twice, to a and to b",
        ),
        (
            lambda: [[feed("a"), feed("b")] >> ps.Product("p")],
            "p.inlet is joined twice, to a and to b",
        ),
        (lambda: [feed() >> tank(fluid=ps.DiluteLiquid("C"))], "feed and tank .* different fluids"),
        (lambda: [feed("x") >> tank("x")], "Two units have the name 'x'"),
        (
            lambda: [feed() >> valve() >> ps.Pump("pump", flow=1) >> tank()],
            "feed and pump both set the flow.*vessel",
        ),
        (lambda: [tank() >> ps.Product("p")], "tank and p both set the pressure.*Valve"),
        (lambda: [feed() >> ps.MixingTank("t", AB, volume=1)], "t is always full"),
        (lambda: [ps.FlashDrum("d", alkanes(), volume=1) >> valve()], "d.vapor, d.liquid"),
        (lambda: [ps.Product("p") >> tank()], "p has no outlet"),
        (lambda: [AB], "takes units"),
    ],
)
def test_a_faulty_drawing_names_its_units(draw, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        ps.Flowsheet(*draw())


def test_barrels_are_of_oil_and_mt_is_a_tonne():
    liquid = ps.DiluteLiquid()
    assert ps.Feed("feed", liquid, flow="1 bbl/s").flow.value == pytest.approx(0.158987295)
    assert ps.Feed("feed", liquid, flow="3.6 mt/h").flow.value == pytest.approx(1)


def test_a_caret_is_told_to_be_a_power():
    with pytest.raises(ps.ModelError, match=r"Write \*\*"):
        ps.Model().variable("x") ^ 2


@pytest.mark.parametrize(
    ("typed", "mol_per_s"),
    [("379.48 scfm", 453.592 / 60), ("23.645 Sm3/h", 1000 / 3600), ("22.414 slpm", 1 / 60)],
)
def test_standard_volumes_are_amounts(typed, mol_per_s):
    feed = ps.Feed("feed", ps.DiluteLiquid(), flow=typed)
    assert feed.flow.value == pytest.approx(mol_per_s, rel=1e-4)


@pytest.mark.parametrize("typed", ["1 Mlb/h", "1 Mbbl/d", "1 ton/h"])
def test_a_unit_with_two_meanings_is_refused(typed):
    with pytest.raises(ps.ModelError, match="different amounts"):
        ps.Feed("feed", ps.DiluteLiquid(), flow=typed)
