"""A study, and the case it resolves to once its files are read."""
