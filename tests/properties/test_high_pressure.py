"""Dense gases and gas condensates. Expected values are from thermo's own Peng–Robinson flash."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from oracle import cubic_flash
from plants import worst_balance

SYNTHESIS = {"hydrogen": 0.63, "nitrogen": 0.21, "ammonia": 0.16}
RICH = {"methane": 0.8, "ethane": 0.1, "propane": 0.07, "hexane": 0.03}
WET = {"methane": 0.99, "water": 0.01}
pytestmark = pytest.mark.filterwarnings("ignore:.*(range|extrapolat)")


def fluid_and_flash(*names):
    return ps.Fluid(*names, model="pr", missing="ideal"), cubic_flash(names)


@pytest.mark.parametrize(
    ("z", "T", "bar"),
    [
        (SYNTHESIS, 263, 150),
        (SYNTHESIS, 290, 300),
        (RICH, 320, 70),
        (RICH, 280, 100),
        (RICH, 250, 100),
        (WET, 290, 20),
        (WET, 290, 200),
        ({"methane": 0.9, "decane": 0.1}, 320, 300),
    ],
)
@pytest.mark.filterwarnings("ignore:.*water is below its triple point")  # let down to 1 atm
def test_a_feed_and_a_drum_find_the_condensate(z, T, bar):
    fluid, flasher = fluid_and_flash(*z)
    expected = flasher.flash(T=T, P=bar * 1e5, zs=list(z.values()))
    feed = ps.Feed("feed", fluid, flow=1, z=z, T=T, P=bar * 1e5)
    stream = ps.Flowsheet(feed >> ps.Product("out")).simulate(1).final
    drum = ps.IsothermalFlash("drum", fluid, T=T, volume=1, initial={"P": bar * 1e5, "z": z})
    held = ps.Flowsheet(drum).simulate(1).final
    assert [stream["feed.volume_flow"], 1 / held["drum.amount"]] == approx([expected.V()] * 2, 1e-4)
    beta = held["drum.vapor_fraction"]
    assert sorted([beta, 1 - beta]) == approx(sorted(expected.betas), abs=1e-4)


@pytest.mark.parametrize(("z", "bar"), [(SYNTHESIS, 200), (RICH, 100), (WET, 100)])
def test_a_gas_that_is_cooled_finds_its_dew_point(z, bar):
    fluid, flasher = fluid_and_flash(*z)
    drum = ps.IsothermalFlash("drum", fluid, T=420, volume=1, initial={"P": bar * 1e5, "z": z})
    end = ps.Flowsheet(drum).simulate(100, events=[ps.Ramp(drum.T, 280, at=0, lasting=100)]).final
    expected = flasher.flash(T=280, P=end["drum.P"], zs=list(z.values()))
    assert end["drum.vapor_fraction"] == approx(max(expected.betas), abs=1e-5)
    assert end["drum.vapor_fraction"] < 0.999


@pytest.mark.parametrize("z", [{"methane": 1}, {"ethylene": 1}, RICH])
@pytest.mark.parametrize("bar", [150, 300])
def test_a_dense_gas_blows_down(z, bar):
    fluid = ps.Fluid(*z, model="pr")
    drum = ps.FlashDrum("drum", fluid, volume=10, initial={"P": bar * 1e5, "T": 320, "z": z})
    plant = ps.Flowsheet(drum.vapor >> ps.Valve("valve", Kv=10) >> ps.Product("flare", P=8e5))
    run = plant.simulate("2 h")
    assert run.final["drum.P"] == approx(8e5, rel=1e-3)
    assert worst_balance(run) < 1e-6


@pytest.mark.filterwarnings("ignore:out.*dioxide is below its triple point")
def test_a_valve_chokes_a_supercritical_fluid_at_any_density():
    fluid = ps.Fluid("carbon dioxide", model="pr")
    feed = ps.Feed("feed", fluid, P=60e5, T=330)
    plant = ps.Flowsheet(feed >> ps.Valve("valve", Kv=1) >> ps.Product("out"))
    run = plant.simulate(1, events=[ps.Ramp(feed.P, to=300e5, at=0, lasting=1)])
    # IEC 60534 makes a choked flow proportional to √(ρP).
    density = run["valve.mass_flow"] / run["valve.volume_flow"]
    ratio = run["valve.mass_flow"] / np.sqrt(density * run[feed.P])
    assert ratio == approx(ratio[0], rel=1e-6)


def test_a_phase_that_was_missed_is_warned_of():
    # As the gas cools, methane condenses too, and water already takes the one liquid.
    drum = ps.FlashDrum(
        "drum", fluid_and_flash(*WET)[0], volume=10, initial={"P": 300e5, "T": 293, "z": WET}
    )
    plant = ps.Flowsheet(drum.vapor >> ps.Valve("valve", Kv=10) >> ps.Product("flare", P=8e5))
    with pytest.warns(ps.ProcsimWarning) as told:
        plant.simulate(300)
    assert any("calls for another split" in str(warning.message) for warning in told)
    # The supercooled gas then comes to the end of its stability, and there is no state beyond.
    with pytest.raises(ps.SolverError, match=r"(?s)left its fluid's assumptions.*another split"):
        plant.simulate(1200)
