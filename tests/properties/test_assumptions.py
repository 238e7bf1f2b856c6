"""A run says when it leaves its fluid's assumptions: once, with a cure, and only if it matters."""

import re

import pytest
from pytest import approx

import procsim as ps
from procsim.modeling.errors import collected_warnings


def told(*parts):
    with collected_warnings() as messages:
        ps.Flowsheet(*parts).simulate(1)
    return messages


def fluid_of(*names, **options):
    with collected_warnings():  # of estimated pairs
        return ps.Fluid(*names, **options)


def drum(fluid, T, name="drum", **initial):
    return ps.IsothermalFlash(name, fluid, volume=1, T=T, initial=initial)


def figure(message, before):
    return float(re.search(before + r" (\d+\.\d+)", message)[1])


@pytest.mark.parametrize(("bar", "Z"), [(40, 0.824), (100, 0.669)])  # saturated, by IAPWS
def test_steam_as_an_ideal_gas_warns_once_and_its_cure_is_silent(bar, Z):
    def condenser(fluid):
        feed = ps.Feed("feed", fluid, flow=1, P=bar * 1e5, vapor_fraction=1)
        return feed >> ps.Heater("cooler", duty=-1e4) >> ps.Product("out", P=bar * 1e5)

    [message] = [m for m in told(condenser(ps.Fluid("water"))) if "ideal gas" in m]
    assert 'model="iapws"' in message and figure(message, "about") == approx(Z, abs=0.04)
    assert not told(condenser(ps.Fluid("water", model="iapws")))


def test_a_gas_warns_only_beyond_five_percent():
    """CoolProp's Z of methane at 300 K is 0.967 at 20 bar, and 0.904 at 60 bar."""
    methane = ps.Fluid("methane")
    assert not told(drum(methane, 300, P=20e5))
    [message] = told(drum(methane, 300, "mild", P=40e5), drum(methane, 300, "worst", P=60e5))
    assert message.startswith("worst:") and figure(message, "about") == approx(0.904, abs=0.025)
    assert not told(drum(ps.Fluid("methane", model="pr", shift=True), 300, P=60e5))


def test_a_dense_gas_with_the_ideal_volume_warns_of_its_enthalpy():
    """CoolProp's nitrogen at 280 K and 100 bar has a Z within 1 % of 1, and cools by 22 K."""
    [message] = told(drum(ps.Fluid("nitrogen"), 280, P=100e5))
    assert int(re.search(r"cool by about (\d+) K", message)[1]) == approx(22, abs=3)
    assert not told(drum(ps.Fluid("nitrogen"), 280, P=30e5))


def test_a_liquid_that_boils_at_a_high_pressure_is_judged_at_that_pressure():
    """CoolProp has 773.4 kg/m³ for carbon dioxide that boils at 20 °C and 57.3 bar."""
    fluid = ps.Fluid("carbon dioxide", model="srk", shift=True)
    [message] = told(drum(fluid, 293.15))
    error = 100 * (
        1
        - fluid.liquid(293.15, ps.parts.dew_or_bubble_point(fluid, [1.0], T=293.15).P, [1]).density
        / 773.4
    )
    assert figure(message, "liquid") == approx(error, abs=1) and "critical point" in message


def test_a_feed_is_judged_at_its_own_pressure_too():
    feed = ps.Feed("feed", ps.Fluid("methane"), flow=1, T=300, P=60e5)
    [message] = told(feed >> ps.Product("out"))
    assert message.startswith("feed:") and "6e+06 Pa" in message


def test_a_figure_never_reads_as_inside_its_limit():
    plant = ps.Flowsheet(drum(ps.Fluid("hexane"), 340))
    low, high, last = 330.0, 355.0, None
    for _ in range(12):
        with collected_warnings() as messages:
            plant.simulate(1, parameters={"drum.T": (T := (low + high) / 2)})
        low, high, last = (low, T, messages[0]) if messages else (T, high, last)
    assert 0.9499 < figure(last, "about") < 0.95


def test_a_cubics_liquid_density_warns_and_a_shift_cures_it():
    """CoolProp has 786 kg/m³ for methanol at 25 °C."""
    fluid = ps.Fluid("methanol", model="srk")
    [message] = told(drum(fluid, 298.15))
    error = 100 * (1 - fluid.liquid(298.15, 1e5, [1]).density / 786.4)
    assert figure(message, "liquid") == approx(error, abs=0.5) and "shift=True" in message
    assert not told(drum(ps.Fluid("methanol", model="srk", shift=True), 298.15))
    assert not told(drum(fluid, 400, P=1e5))  # all vapour


def test_a_cubics_heat_capacity_warns_only_if_the_liquid_is_warmed():
    def heater(fluid, T):
        return ps.Feed("feed", fluid, flow=1, T=300) >> ps.Heater("h", T=T) >> ps.Product("out")

    methanol = ps.Fluid("methanol", model="pr", shift=True)
    [message] = told(heater(methanol, 330))
    assert "heat capacity" in message and "too high" in message
    assert not told(heater(methanol, 302))
    assert not told(heater(ps.Fluid("hexane", model="pr", shift=True), 330))


@pytest.mark.parametrize("unit", ["drum", "tank", "mixer", "cooler"])
def test_a_missed_second_liquid_warns_in_any_unit(unit):
    def parts(fluid):
        out = ps.Product("out")
        if unit == "drum":
            return [drum(fluid, 300, z=[0.5, 0.5], level=0.5)]
        if unit == "tank":
            return [ps.MixingTank("tank", fluid, area=1, initial={"x": [0.5, 0.5], "level": 1})]
        if unit == "cooler":
            feed = ps.Feed("feed", fluid, flow=1, z=[0.5, 0.5], T=400, P=101325)
            return [feed >> ps.Heater("cooler", T=300) >> out]
        mixer = ps.Mixer("mixer")
        feeds = [ps.Feed(name, fluid, flow=1, z={name: 1}) >> mixer for name in fluid.names]
        return [*feeds, mixer >> out]

    [message] = told(*parts(fluid_of("toluene", "water", model="unifac")))
    assert message.startswith(unit) and "liquids=2" in message
    assert not told(*parts(fluid_of("toluene", "water", model="unifac", liquids=2)))


def test_liquid_carbon_dioxide_let_down_below_its_triple_point_warns():
    """Its triple point is at 216.59 K and 5.18 bar."""

    def let_down(P):
        feed = ps.Feed("feed", ps.Fluid("carbon dioxide", model="pr"), T=250, P=30e5)
        return told(feed >> ps.Valve("valve", Kv=1) >> ps.Product("out", P=P))

    [message] = let_down(101325)
    assert "triple point of 216.59 K" in message and "solid" in message
    assert not let_down(7e5)


def test_a_solvent_keeps_a_liquid_from_freezing():
    """Water with 60 % methanol by mole freezes below 200 K, and with 2 % at 271 K."""
    fluid = fluid_of("methanol", "water", model="nrtl")
    assert not any("solid" in m for m in told(drum(fluid, 255, x=[0.6, 0.4], level=0.5)))
    assert any("solid" in m for m in told(drum(fluid, 255, x=[0.02, 0.98], level=0.5)))


@pytest.mark.parametrize("model", ["ideal", "nrtl", "pr"])
def test_a_drum_of_gas_says_nothing_of_its_absent_liquid(model):
    fluid, z = fluid_of("nitrogen", "water", model=model), [0.7, 0.3]
    hot = ps.FlashDrum("drum", fluid, volume=1, initial={"T": 900, "P": 2e5, "z": z})
    feed = ps.Feed("feed", fluid, flow=1, z=z, T=900)
    assert not told(feed >> hot, hot.vapor >> ps.Valve("valve", Kv=5) >> ps.Product("out"))


def test_a_separator_says_nothing_of_the_methane_in_its_water():
    fluid = fluid_of("methane", "decane", "water", model="pr", shift=True, liquids=2)
    start = {"P": 30e5, "T": 320, "level": 0.8, "interface_level": 0.4}
    separator = ps.FlashDrum("separator", fluid, volume=2, diameter=1.2, initial=start)
    feed = ps.Feed("feed", fluid, flow=10, z=[0.3, 0.1, 0.6], T=320, P=40e5)
    lines = [
        getattr(separator, name) >> ps.Valve(f"{name}_valve", Kv=0.1) >> ps.Product(name, P=10e5)
        for name in ("vapor", "light", "heavy")
    ]
    assert not told(feed >> separator, *lines)


def test_a_sparing_gas_warns_where_the_water_holds_much_of_it():
    """Oxygen's Ostwald coefficient is 0.03, so a drum that is 90 % water has 22 % of it there."""
    fluid = fluid_of("oxygen", "water", model="pr", shift=True)
    start = {"volume": 1, "diameter": 1.128, "T": 298.15}  # 1 m high
    [message] = told(ps.IsothermalFlash("drum", fluid, **start, initial={"P": 2e5, "level": 0.9}))
    assert "Henry's law" in message
    assert not told(ps.IsothermalFlash("drum", fluid, **start, initial={"P": 2e5, "level": 0.3}))


def test_acetic_acid_has_data_at_room_temperature():
    """The CRC Handbook's heat capacity is 123.3 J/(mol·K)."""
    acid = ps.Fluid("acetic acid")
    assert acid.liquid(298.15, 1e5, [1]).cp == approx(123.3, rel=0.005)
    assert not told(ps.MixingTank("tank", acid, area=1))
