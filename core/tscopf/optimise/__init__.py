"""The optimiser: the steady state, the time grid and the two strategies."""
