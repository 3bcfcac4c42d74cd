"""Exciters with an alternator and a diode bridge."""

from typing import TYPE_CHECKING

from tscopf import Blocks, Exciter, Ops, Signals, Value, saturation
from tscopf_models.checks import (
    bad_saturation,
    bypassed,
    first,
    negative,
    no_range,
    not_positive,
    unused_saturation,
)
from tscopf_models.exciters.rectifier import rectified, source_at_rest
from tscopf_models.limits import UNLIMITED


class _Alternator(Exciter):
    """A regulator with rate feedback from vfe, the field current of the alternator it drives."""

    if TYPE_CHECKING:  # each record declares the parameters, in an order of its own

        def __getattr__(self, name: str) -> float: ...

    def unusable(self) -> str | None:
        return first(
            not_positive(self, "ka", "te"),
            negative(self, "tr", "tb", "ta", "tf", "kc"),
            no_range(self, "vrmin", "vrmax"),
            bad_saturation(self.e1, self.se1, self.e2, self.se2),
        )

    def problems(self) -> list[str]:
        return [
            *not_positive(self, "ke"),
            *negative(self, "tc", "kf", "kd"),
            *bypassed(self, "tc", "tb"),
            *bypassed(self, "kf", "tf"),
            *unused_saturation(self.e1, self.se1, self.e2, self.se2),
        ]

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        ve = source_at_rest(ops, signals.efd, self.kc)
        vfe = self._vfe(ops, ve, signals.ifd)
        return {
            "vref": signals.vt + vfe / self.ka,
            "vc": signals.vt,
            "lead_lag": vfe / self.ka,
            "va": vfe,
            "ve": ve,
            "feedback": vfe,
        }

    def equations(self, x: Blocks, signals: Signals) -> Value:
        vfe = self._vfe(x.ops, x["ve"], signals.ifd)
        error = x["vref"] - x.lag("vc", signals.vt, self.tr) + signals.vs
        error = error - x.washout("feedback", vfe, self.kf, self.tf)
        vr = self._regulator(x, self.ka * x.lead_lag("lead_lag", error, self.tc, self.tb))
        ve = x.integrator("ve", (vr - vfe) / self.te, (0.0, UNLIMITED))
        return x.limit("efd", rectified(x.ops, ve, self.kc, signals.ifd), 0.0, UNLIMITED)

    def _regulator(self, x: Blocks, demand: Value) -> Value:
        return x.lag("va", demand, self.ta, (self.vrmin, self.vrmax))

    def _vfe(self, ops: Ops, ve: Value, ifd: Value) -> Value:
        saturated = saturation(ops, ve, self.e1, self.se1, self.e2, self.se2)
        return self.ke * ve + saturated + self.kd * ifd


class Esac1a(_Alternator):
    """IEEE type AC1A of 1992: an alternator with a diode bridge, and two limits in series."""

    name = "ESAC1A"
    tr: float
    tb: float
    tc: float
    ka: float
    ta: float
    vamax: float
    vamin: float
    te: float
    kf: float
    tf: float
    kc: float
    kd: float
    ke: float
    e1: float
    se1: float
    e2: float
    se2: float
    vrmax: float
    vrmin: float

    def unusable(self) -> str | None:
        return super().unusable() or first(no_range(self, "vamin", "vamax"))

    def _regulator(self, x: Blocks, demand: Value) -> Value:
        va = x.lag("va", demand, self.ta, (self.vamin, self.vamax))
        return x.limit("vr", va, self.vrmin, self.vrmax)


class Exac1(_Alternator):
    """IEEE type AC1 of 1981: ESAC1A with one limit, on the regulator's lag."""

    name = "EXAC1"
    tr: float
    tb: float
    tc: float
    ka: float
    ta: float
    vrmax: float
    vrmin: float
    te: float
    kf: float
    tf: float
    kc: float
    kd: float
    ke: float
    e1: float
    se1: float
    e2: float
    se2: float
