"""Exciters with a direct-current machine."""

from typing import TYPE_CHECKING

from tscopf import Blocks, Exciter, Ops, Signals, Value, is_zero, saturation
from tscopf_models.checks import (
    bad_saturation,
    bypassed,
    first,
    negative,
    no_range,
    not_positive,
    unused_saturation,
)


class _DirectCurrent(Exciter):
    """A regulator with rate feedback, driving a machine with saturation.

    As in PSS/E, ke = 0 asks for the ke at which the regulator rests at a tenth of its ceiling,
    and vrmax = 0 for the ceiling that holds the field at e2.
    """

    if TYPE_CHECKING:  # each record declares the parameters, in an order of its own

        def __getattr__(self, name: str) -> float: ...

    def unusable(self) -> str | None:
        if self.vrmax == 0 and self.e2 * (self.se2 + max(self.ke, 0)) <= 0:
            return "vrmax is zero, and there is no saturation point to derive it from"
        return first(
            not_positive(self, "ka", "te"),
            negative(self, "tr", "ta", "tf"),
            no_range(self, "vrmin", "vrmax") if self.vrmax else [],
            bad_saturation(self.e1, self.se1, self.e2, self.se2),
        )

    def problems(self) -> list[str]:
        return [
            *negative(self, "kf"),
            *bypassed(self, "kf", "tf"),
            *unused_saturation(self.e1, self.se1, self.e2, self.se2),
            *(["switch is not zero, and is ignored"] if self.switch else []),
        ]

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        efd, saturated = signals.efd, self._saturation(ops, signals.efd)
        rest = {"vc": signals.vt, "efd": efd, "feedback": efd}
        if is_zero(self.ke):
            vr = self._range(ops)[1] / 10
            rest["ke"] = (vr - saturated) / efd
        else:
            vr = self.ke * efd + saturated
        return rest | {"vr": vr, "vref": signals.vt + vr / self.ka}

    def equations(self, x: Blocks, signals: Signals) -> Value:
        efd = x["efd"]
        error = x["vref"] - x.lag("vc", signals.vt, self.tr) + signals.vs
        vr = self._regulator(x, error - x.washout("feedback", efd, self.kf, self.tf), signals.vt)
        ke = x["ke"] if is_zero(self.ke) else self.ke
        return x.integrator("efd", (vr - ke * efd - self._saturation(x.ops, efd)) / self.te)

    def _regulator(self, x: Blocks, error: Value, vt: Value) -> Value:
        return x.lag("vr", self.ka * error, self.ta, self._limits(x.ops, vt))

    def _limits(self, ops: Ops, vt: Value) -> tuple[Value, Value]:
        return self._range(ops)

    def _range(self, ops: Ops) -> tuple[Value, Value]:
        if not is_zero(self.vrmax):
            return self.vrmin, self.vrmax
        ceiling = (self.se2 + ops.positive(self.ke)) * self.e2
        return -ceiling, ceiling

    def _saturation(self, ops: Ops, efd: Value) -> Value:
        return saturation(ops, efd, self.e1, self.se1, self.e2, self.se2)


class Ieeet1(_DirectCurrent):
    """IEEE type 1 of 1968: a direct-current machine, whose regulator has fixed limits."""

    name = "IEEET1"
    tr: float
    ka: float
    ta: float
    vrmax: float
    vrmin: float
    ke: float
    te: float
    kf: float
    tf: float
    switch: float
    e1: float
    se1: float
    e2: float
    se2: float


class Esdc1a(_DirectCurrent):
    """IEEE type DC1A of 1992: IEEET1 with a lead-lag before the regulator."""

    name = "ESDC1A"
    tr: float
    ka: float
    ta: float
    tb: float
    tc: float
    vrmax: float
    vrmin: float
    ke: float
    te: float
    kf: float
    tf: float
    switch: float
    e1: float
    se1: float
    e2: float
    se2: float

    def unusable(self) -> str | None:
        return super().unusable() or first(negative(self, "tb"))

    def problems(self) -> list[str]:
        return super().problems() + negative(self, "tc") + bypassed(self, "tc", "tb")

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        rest = super().at_rest(ops, signals)
        return rest | {"lead_lag": rest["vr"] / self.ka}

    def _regulator(self, x: Blocks, error: Value, vt: Value) -> Value:
        return super()._regulator(x, x.lead_lag("lead_lag", error, self.tc, self.tb), vt)


class Exdc2(Esdc1a):
    """IEEE type DC2 of 1981: ESDC1A with limits in proportion to the terminal voltage."""

    name = "EXDC2"

    def _limits(self, ops: Ops, vt: Value) -> tuple[Value, Value]:
        low, high = self._range(ops)
        return vt * low, vt * high


class Esdc2a(Exdc2):
    """IEEE type DC2A of 1992, which without an under-excitation limiter is EXDC2."""

    name = "ESDC2A"
