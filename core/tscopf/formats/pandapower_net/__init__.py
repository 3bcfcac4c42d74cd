"""pandapower networks. pandapower takes seconds to import, so import this package late."""

from tscopf.formats.pandapower_net.write_back import apply_to

__all__ = ["apply_to"]
