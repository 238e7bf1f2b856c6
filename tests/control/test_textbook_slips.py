"""What a student types for a controller, from a textbook's habits."""

import pytest

import procsim as ps


@pytest.mark.parametrize(("typed", "meant"), [("Kc", "gain"), ("tau_I", "Ti"), ("tauD", "Td")])
def test_a_textbooks_name_leads_to_the_argument(typed, meant):
    with pytest.raises(ps.ModelError, match=f"Did you mean '{meant}'"):
        ps.PID("TC", measure="T", setpoint=1, **{typed: 2})
