import pytest
from random_plants import balance_error


# 671 and 735 rest a drum on its dew point; 720 reopens a full drum that a heater feeds.
@pytest.mark.parametrize("seed", [*range(1, 21), 671, 720, 735])
def test_a_random_plant_starts_finishes_and_closes_its_balances(seed):
    assert balance_error(seed) < 1e-6
