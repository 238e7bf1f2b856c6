"""The scripts of examples/experiments against a few of the measured points. docs/accuracy.md has
the credits, and the errors over all the points."""

import pytest

from accuracy.vessels import fire_figures, last_temperatures, simulated


def test_nitrogen_cools_and_recovers_within_the_spread_of_the_thermocouples():
    run = simulated("nitrogen_blowdown")
    for t, low, high in [(10, 228.2, 238.2), (40, 187.7, 206.7), (100, 215.3, 241.3)]:
        assert low - 1 < run.at(t)["vessel.T"] < high
    assert run.at(10)["vessel.P"] == pytest.approx(65.7e5, rel=0.05)
    assert 281.7 < run.final["vessel.dry_wall_T"] < 286.1


def test_hydrogen_heats_up_as_it_is_filled_and_cools_afterwards():
    run = simulated("hydrogen_fill")
    assert run["vessel.T"].max() == pytest.approx(331.7, abs=2)
    assert run.final["vessel.T"] == pytest.approx(310.9, abs=1)


def test_a_condensing_gas_chills_the_wetted_wall_as_measured():
    assert last_temperatures(simulated("condensing_gas")) == pytest.approx(
        [262, 247, 283, 250], abs=6
    )


def test_a_fire_superheats_the_vapour_before_the_first_lift():
    """Measured: 377 s, 178 °C and 571 kg. HydDown 0.50 has 238 s, 108 °C and 1,012 kg."""
    lift, gas, lost = fire_figures(simulated("propane_fire"))
    assert abs(lift - 377) < 377 - 238
    assert abs(gas - 178) < 178 - 108
    assert lost > 571  # too much, which is the safe side for sizing a flare
