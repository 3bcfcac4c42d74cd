"""Governors with their turbines, whose output is the mechanical power."""
