"""A control: detailed machines use it for a DYR record such as `2 'DROOP' 1 0.05 0.4 3.0 /`."""

import tscopf
from tscopf import Blocks, Ops, Signals, Value


class Droop(tscopf.Governor):
    """A speed droop behind one lag, with a ceiling."""

    name = "DROOP"
    r: float
    t: float
    p_max: float

    def unusable(self) -> str | None:
        return None if self.r > 0 else "its droop R is not positive"

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        return {"reference": signals.pm, "valve": signals.pm}

    def equations(self, x: Blocks, signals: Signals) -> Value:
        order = x["reference"] - signals.speed / self.r
        return x.lag("valve", order, self.t, limits=(0.0, self.p_max))


@tscopf.hookimpl
def register_controls() -> list[type[tscopf.Governor]]:
    return [Droop]
