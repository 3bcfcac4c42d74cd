"""Exciters, whose output is the field voltage."""
