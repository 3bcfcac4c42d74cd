"""The ZIP load."""

from tscopf import LoadModel, Ops, Value


class Zip(LoadModel):
    """Shares of constant impedance, current and power; the last two fade below v_low."""

    name = "zip"

    def __init__(
        self,
        p: dict[str, float] | None = None,
        q: dict[str, float] | None = None,
        v_low: float = 0.7,
    ) -> None:
        if not 0 < v_low < 1:
            raise ValueError(f"v_low must lie between 0 and 1, not {v_low:g}")
        self.p, self.q, self.v_low = _shares("p", p), _shares("q", q), v_low

    def factors(self, ops: Ops, v: Value, v0: Value) -> tuple[Value, Value]:
        ratio = v / v0
        fade = 1 - ops.positive(1 - (v / self.v_low) ** 2) ** 2  # u²·(2 − u²) below v_low
        p_factor, q_factor = (
            z * ratio**2 + fade * (i * ratio + p) if i or p else ratio**2
            for z, i, p in (self.p, self.q)
        )
        return p_factor, q_factor


def _shares(key: str, given: dict[str, float] | None) -> tuple[float, float, float]:
    shares = {"z": 1.0} if given is None else given
    if unknown := shares.keys() - {"z", "i", "p"}:
        raise ValueError(f"{key} has the shares z, i and p, and no '{min(unknown)}'")
    if not abs(sum(shares.values()) - 1) <= 1e-9:
        raise ValueError(f"the shares of {key} sum to {sum(shares.values()):g}, not to 1")
    return shares.get("z", 0.0), shares.get("i", 0.0), shares.get("p", 0.0)
