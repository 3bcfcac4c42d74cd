"""Steam turbines."""

from tscopf import Blocks, Governor, Ops, Signals, Value, is_zero
from tscopf_models.checks import bypassed, excludes_zero, first, negative, no_range, not_positive


class Tgov1(Governor):
    """Simple steam turbine: droop, a valve with non-windup limits, and a reheater."""

    name = "TGOV1"
    r: float
    t1: float
    vmax: float
    vmin: float
    t2: float
    t3: float
    dt: float

    def unusable(self) -> str | None:
        return first(
            not_positive(self, "r"), negative(self, "t1", "t3"), no_range(self, "vmin", "vmax")
        )

    def problems(self) -> list[str]:
        return negative(self, "dt") + bypassed(self, "t2", "t3")

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        return dict.fromkeys(("pref", "valve", "reheater"), signals.pm)

    def equations(self, x: Blocks, signals: Signals) -> Value:
        demand = x["pref"] - signals.speed / self.r
        valve = x.lag("valve", demand, self.t1, (self.vmin, self.vmax))
        return x.lead_lag("reheater", valve, self.t2, self.t3) - self.dt * signals.speed


class Ieeeg1(Governor):
    """IEEE type 1 of 1981: a servo with rate and position limits, and four turbine stages."""

    name = "IEEEG1"
    jbus: int
    m: str
    k: float
    t1: float
    t2: float
    t3: float
    uo: float
    uc: float
    pmax: float
    pmin: float
    t4: float
    k1: float
    k2: float
    t5: float
    k3: float
    k4: float
    t6: float
    k5: float
    k6: float
    t7: float
    k7: float
    k8: float

    def unusable(self) -> str | None:
        if self.jbus:
            return "it drives a second machine"
        if self._gain <= 0:
            return "k1 + k3 + k5 + k7 is not positive"
        return first(
            not_positive(self, "t3"),
            negative(self, "k", "t1", "t4", "t5", "t6", "t7"),
            excludes_zero(self, "uc", "uo"),
            no_range(self, "pmin", "pmax"),
        )

    def problems(self) -> list[str]:
        found = bypassed(self, "t2", "t1")
        if any((self.k2, self.k4, self.k6, self.k8)):
            found.append("k2, k4, k6 and k8 have no second machine to drive, and are ignored")
        elif abs(self._gain - 1) > 0.01:
            found.append("k1 + k3 + k5 + k7 is not 1, which scales the gain and the limits")
        return found

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        flows = ("pref", "valve", "chest", "reheater", "crossover", "second_reheater")
        return {"lead_lag": 0.0, **dict.fromkeys(flows, signals.pm / self._gain)}

    def equations(self, x: Blocks, signals: Signals) -> Value:
        demand = x["pref"] - self.k * x.lead_lag("lead_lag", signals.speed, self.t2, self.t1)
        travel = x.ops.clip((demand - x["valve"]) / self.t3, self.uc, self.uo)
        flow = x.integrator("valve", travel, (self.pmin, self.pmax))
        stages = [
            ("chest", self.t4, self.k1),
            ("reheater", self.t5, self.k3),
            ("crossover", self.t6, self.k5),
            ("second_reheater", self.t7, self.k7),
        ]
        while is_zero(stages[-1][2]):
            stages.pop()
        pm = 0.0
        for name, t, share in stages:
            flow = x.lag(name, flow, t)
            pm = pm + share * flow
        return pm

    @property
    def _gain(self) -> Value:
        return self.k1 + self.k3 + self.k5 + self.k7
