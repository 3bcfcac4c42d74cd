"""What stands for the open side of a one-sided limiter."""

# Not infinity, whose corner the optimiser could not round.
UNLIMITED = 1e3
