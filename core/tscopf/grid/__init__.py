"""The network: its tables, its admittances and its operating points."""
