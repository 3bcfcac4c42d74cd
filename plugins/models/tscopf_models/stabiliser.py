"""Power system stabilisers."""

from tscopf import Blocks, Ops, Signals, Stabiliser, Value, is_zero
from tscopf_models.checks import bypassed, excludes_zero, first, negative, no_range

_SPEED, _POWER, _ACCELERATING_POWER, _VOLTAGE = 1, 3, 4, 5


class Ieeest(Stabiliser):
    """IEEE stabiliser of 1981: a filter, two lead-lags, a washout, limits and a voltage cut-off."""

    name = "IEEEST"
    mode: int
    remote_bus: float  # not an int, or units that name their own buses could not be stacked
    a1: float
    a2: float
    a3: float
    a4: float
    a5: float
    a6: float
    t1: float
    t2: float
    t3: float
    t4: float
    t5: float
    t6: float
    ks: float
    lsmax: float
    lsmin: float
    vcu: float
    vcl: float

    def unusable(self) -> str | None:
        if self.mode not in (_SPEED, _POWER, _ACCELERATING_POWER, _VOLTAGE):
            return f"input mode {self.mode}"
        if self.mode == _VOLTAGE and self.remote_bus:
            return "it measures a remote bus"
        if self.mode in (_POWER, _VOLTAGE) and self.t5 == 0:
            return "t5 = 0 leaves no washout to remove the input's steady value"
        if self.t5 and self.t6 == 0:
            return "t6 = 0 makes the washout a pure derivative"
        if _order(self.a5, self.a6) > _order(self.a1, self.a2) + _order(self.a3, self.a4):
            return "the filter has more zeros than poles"
        return first(
            negative(self, "a1", "a2", "a3", "a4", "t2", "t4", "t6"),
            excludes_zero(self, "lsmin", "lsmax"),
            no_range(self, "vcl", "vcu") if self.vcu else [],
        )

    def problems(self) -> list[str]:
        return bypassed(self, "t1", "t2") + bypassed(self, "t3", "t4")

    def at_rest(self, ops: Ops, signals: Signals) -> dict[str, Value]:
        filters = ("filter1", "filter1_rate", "filter2", "filter2_rate")
        states = dict.fromkeys((*filters, "lead_lag1", "lead_lag2", "washout"), 0.0)
        return states | {"input": self._input(signals)}

    def equations(self, x: Blocks, signals: Signals) -> Value:
        y = _poles(x, "filter1", [self._input(signals) - x["input"]], self.a1, self.a2)
        y = _poles(x, "filter2", y, self.a3, self.a4)
        zeros = zip((self.a5, self.a6), y[1:], strict=False)
        vs = sum((a * derivative for a, derivative in zeros if not is_zero(a)), y[0])
        vs = x.lead_lag("lead_lag1", vs, self.t1, self.t2)
        vs = x.lead_lag("lead_lag2", vs, self.t3, self.t4)
        if is_zero(self.t5):  # PSS/E then reads s·t5 as 1
            vs = x.lag("washout", vs, self.t6)
        else:
            vs = x.washout("washout", vs, self.t5, self.t6)
        vs = x.ops.clip(self.ks * vs, self.lsmin, self.lsmax)
        if not is_zero(self.vcu):
            vs = vs * x.ops.step(self.vcu - signals.vt)
        if not is_zero(self.vcl):
            vs = vs * x.ops.step(signals.vt - self.vcl)
        return vs

    def _input(self, signals: Signals) -> Value:
        if self.mode == _ACCELERATING_POWER:
            return signals.pm - signals.pe
        return {_SPEED: signals.speed, _POWER: signals.pe, _VOLTAGE: signals.vt}[self.mode]


def _order(a1: float, a2: float) -> int:
    return 2 if a2 else 1 if a1 else 0


def _poles(x: Blocks, name: str, u: list[Value], a1: Value, a2: Value) -> list[Value]:
    """1 / (1 + a1·s + a2·s²), from a signal and its derivatives to the same, up to the second."""
    if not is_zero(a2):
        y, rate = x[name], x[f"{name}_rate"]
        acceleration = (u[0] - y - a1 * rate) / a2
        x.rate(name, rate)
        x.rate(f"{name}_rate", acceleration)
        return [y, rate, acceleration]
    if is_zero(a1):
        return u
    lagged = [x.lag(name, u[0], a1)]
    for derivative in u[:2]:
        lagged.append((derivative - lagged[-1]) / a1)
    return lagged
