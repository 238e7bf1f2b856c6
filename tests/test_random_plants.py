import pytest
from random_plants import balance_error


@pytest.mark.parametrize("seed", range(1, 21))
def test_a_random_plant_starts_finishes_and_closes_its_balances(seed):
    assert balance_error(seed) < 1e-6
