"""The consistent start, the steady state, the event loop and BDF."""
