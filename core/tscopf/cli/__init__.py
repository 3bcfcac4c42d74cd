"""The command line."""

from tscopf.cli.process import main as main
