"""Spreads tasks over a Dask cluster. Dask is imported only where one is asked for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from tscopf.case.workers import IN_PROCESS, Workers
from tscopf.interfaces.errors import InputError

_MOST_WORKERS_A_CORE = 8


@contextmanager
def open_workers(workers: int | None, scheduler: str | None) -> Iterator[Workers]:
    """A local cluster of `workers` processes, the cluster at `scheduler`, or else this process."""
    if workers is None and scheduler is None:
        yield IN_PROCESS
        return
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if find_spec("distributed") is None:
        raise InputError("workers need Dask, which is not installed: install tscopf[cluster]")
    from tscopf.studies.cluster.connection import joined, started

    with joined(scheduler) if scheduler is not None else started(_checked(workers)) as cluster:
        yield cluster


def _checked(workers: object) -> int:
    most = _MOST_WORKERS_A_CORE * (os.cpu_count() or 1)
    if isinstance(workers, bool) or not isinstance(workers, int) or not 1 <= workers <= most:
        raise InputError(f"workers must be a whole number from 1 to {most} here, not {workers!r}")
    return workers
