"""The conditions under which trajectories are computed."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


@contextmanager
def numerics() -> Iterator[None]:
    """NaN is looked for, not warned of, and threads only slow such small matrices."""
    with np.errstate(all="ignore"), _thread_pools().limit(limits=1):
        yield


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
