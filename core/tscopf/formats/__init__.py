"""Readers and writers of the files that engineers have."""
