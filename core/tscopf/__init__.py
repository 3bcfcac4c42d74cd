"""Transient-stability-constrained optimal power flow, verified by simulation."""
