"""Exciters with no rotating machine."""

from tscopf import Blocks, Exciter, Ops, Signals, Value, is_zero
from tscopf_models.checks import bypassed, first, negative, no_range, not_positive


class Sexs(Exciter):
    """Simplified exciter: a lead-lag, then a gain and a lag with non-windup limits."""

    name = "SEXS"
    ta_tb: float
    tb: float
    k: float
    te: float
    emin: float
    emax: float

    def unusable(self) -> str | None:
        return first(
            not_positive(self, "k"), negative(self, "tb", "te"), no_range(self, "emin", "emax")
        )

    def problems(self) -> list[str]:
        return negative(self, "ta_tb")

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        error = signals.efd / self.k
        return {"vref": signals.vt + error, "lead_lag": error, "efd": signals.efd}

    def equations(self, x: Blocks, signals: Signals) -> Value:
        error = x["vref"] - signals.vt + signals.vs
        shaped = x.lead_lag("lead_lag", error, self.ta_tb * self.tb, self.tb)
        return x.lag("efd", self.k * shaped, self.te, (self.emin, self.emax))


class Exst1(Exciter):
    """IEEE type ST1 of 1981: a rectifier fed from the terminals, whose ceiling falls with them."""

    name = "EXST1"
    tr: float
    vimax: float
    vimin: float
    tc: float
    tb: float
    ka: float
    ta: float
    vrmax: float
    vrmin: float
    kc: float
    kf: float
    tf: float

    def unusable(self) -> str | None:
        return first(
            not_positive(self, "ka"),
            negative(self, "tr", "tc", "tb", "ta", "kf", "tf"),
            no_range(self, "vimin", "vimax"),
            no_range(self, "vrmin", "vrmax"),
        )

    def problems(self) -> list[str]:
        return negative(self, "kc") + bypassed(self, "tc", "tb") + bypassed(self, "kf", "tf")

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        error = signals.efd / self.ka
        return {
            "vref": signals.vt + error,
            "vc": signals.vt,
            "lead_lag": error,
            "vr": signals.efd,
            "feedback": signals.efd,
        }

    def equations(self, x: Blocks, signals: Signals) -> Value:
        error = x["vref"] - x.lag("vc", signals.vt, self.tr) + signals.vs
        vi = x.limit("vi", self._less_feedback(x, error), self.vimin, self.vimax)
        vr = x.lag("vr", self.ka * x.lead_lag("lead_lag", vi, self.tc, self.tb), self.ta)
        x.washout("feedback", vr, self.kf, self.tf)
        drop = self.kc * signals.ifd
        return x.limit("efd", vr, signals.vt * self.vrmin - drop, signals.vt * self.vrmax - drop)

    def _less_feedback(self, x: Blocks, error: Value) -> Value:
        if is_zero(self.kf) or is_zero(self.tf):
            return error
        gain = self.kf / self.tf
        if not is_zero(self.ta):
            return error - gain * (x["vr"] - x["feedback"])
        # With no lag in it, the loop is algebraic: vr = ka·(direct·vi + (1 − direct)·lead_lag).
        direct = 1.0 if is_zero(self.tb) else self.tc / self.tb
        delayed = self.ka * (1 - direct) * x["lead_lag"]
        return (error - gain * (delayed - x["feedback"])) / (1 + gain * self.ka * direct)
