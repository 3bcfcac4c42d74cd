"""Static exciters fed from the terminal voltage and current."""

import math

from tscopf import Blocks, Exciter, Ops, Signals, Value, is_zero
from tscopf_models.checks import first, negative, no_range, not_positive
from tscopf_models.exciters.rectifier import rectified


class Esst4b(Exciter):
    """IEEE type ST4B of 2005: two PI regulators, which fire a bridge fed from the terminals."""

    name = "ESST4B"
    tr: float
    kpr: float
    kir: float
    vrmax: float
    vrmin: float
    ta: float
    kpm: float
    kim: float
    vmmax: float
    vmmin: float
    kg: float
    kp: float
    ki: float
    vbmax: float
    kc: float
    xl: float
    thetap: float

    def unusable(self) -> str | None:
        if not (self.kpr or self.kir) or not (self.kpm or self.kim):
            return "a regulator has no gain"
        return first(
            not_positive(self, "kp", "vbmax"),
            negative(self, "tr", "ta", "kpr", "kir", "kpm", "kim", "kg", "kc"),
            no_range(self, "vrmin", "vrmax"),
            no_range(self, "vmmin", "vmmax"),
        )

    def problems(self) -> list[str]:
        return negative(self, "ki", "xl")

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        vm = signals.efd / self._supply(ops, signals)
        vr = self.kg * signals.efd + (vm / self.kpm if is_zero(self.kim) else 0.0)
        return {
            "vref": signals.vt + (vr / self.kpr if is_zero(self.kir) else 0.0),
            "vc": signals.vt,
            "vr": vr,
            "va": vr,
            "vm": vm,
        }

    def equations(self, x: Blocks, signals: Signals) -> Value:
        error = x["vref"] - x.lag("vc", signals.vt, self.tr) + signals.vs
        vr = x.proportional_integral("vr", error, self.kpr, self.kir, (self.vrmin, self.vrmax))
        error = x.lag("va", vr, self.ta)
        vb = self._supply(x.ops, signals)
        if not is_zero(self.kg):  # the loop through efd = vb·vm is algebraic
            integral = 0.0 if is_zero(self.kim) else x["vm"]
            vm = (self.kpm * error + integral) / (1 + self.kpm * self.kg * vb)
            error = error - self.kg * vb * x.limit("vm", vm, self.vmmin, self.vmmax)
        limits = self.vmmin, self.vmmax
        return vb * x.proportional_integral("vm", error, self.kpm, self.kim, limits)

    def _supply(self, ops: Ops, signals: Signals) -> Value:
        ve = self.kp * signals.vt
        if not (is_zero(self.ki) and is_zero(self.xl)):
            # |Kp·V + j·(ki + Kp·xl)·I|, turned back by Kp's angle.
            angle = self.thetap * math.pi / 180
            r, x = self.ki * ops.sin(angle), self.ki * ops.cos(angle) + self.kp * self.xl
            active, reactive = signals.pe / signals.vt, signals.qe / signals.vt
            real, imaginary = ve + r * active + x * reactive, x * active - r * reactive
            ve = ops.sqrt(real**2 + imaginary**2 + 1e-16)
        # Never quite zero, since the rest state divides by it.
        return ops.clip(rectified(ops, ve, self.kc, signals.ifd), 1e-6, self.vbmax)
