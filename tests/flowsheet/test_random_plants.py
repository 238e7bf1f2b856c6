import pytest

from random_plants import faults


# The last three have the vessels of plants that were once hard: 671 and 735 rested a drum on its
# dew point, and 720 reopened a full drum that a heater feeds.
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 7, 8, 671, 720, 735])
def test_a_random_plant_finishes_with_closed_balances_and_true_streams(seed):
    assert faults(seed) == []
