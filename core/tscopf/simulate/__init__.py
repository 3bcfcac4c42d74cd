"""The independent simulator and its verdict."""
