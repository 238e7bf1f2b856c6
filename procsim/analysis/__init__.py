"""Questions beyond one run: linearisation, sensitivities, fitting, optimisation and sweeps."""
