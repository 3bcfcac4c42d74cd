"""IEEE's regulation curve of a diode bridge, without branches.

For a source voltage ve and a load kc·ifd, it gives √(¾ − m²)·ve at m = load / ve. Its straight
parts, below m = 0.433 and above m = 0.75, are that arc's tangents.
"""

import math

from tscopf import Ops, Value, is_zero

_ARC = math.sqrt(3) / 4, 0.75


def rectified(ops: Ops, ve: Value, kc: Value, ifd: Value) -> Value:
    """The bridge's output. It is negative where the bridge is shorted, so limit it at zero."""
    if is_zero(kc):
        return ve
    load = kc * ops.maximum(ifd, 0.0)
    m = ops.clip(load / ops.sqrt(ve**2 + 1e-12), *_ARC)
    return (0.75 * ve - m * load) / ops.sqrt(0.75 - m**2)


def source_at_rest(ops: Ops, efd: Value, kc: Value) -> Value:
    """The ve that gives efd in the steady state, where ifd equals efd."""
    if is_zero(kc):
        return efd
    load = kc * ops.maximum(efd, 0.0)
    m = ops.clip(load * ops.sqrt(0.75 / (efd**2 + load**2 + 1e-12)), *_ARC)
    return (efd * ops.sqrt(0.75 - m**2) + m * load) / 0.75
