"""One local worker. It reads its scheduler's address, and lives until its input closes."""

import asyncio
import logging
import os
import sys
import threading

import dask
from distributed import Worker

from tscopf.interfaces.registry import registry
from tscopf.studies.cluster.connection import LOCAL_SETTINGS, LOOPBACK


async def _serve(address: str) -> None:
    async with Worker(
        address, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0", nthreads=1, memory_limit=0
    ) as worker:
        await worker.finished()


def _die_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


if __name__ == "__main__":
    logging.disable(logging.ERROR)
    dask.config.set(LOCAL_SETTINGS)
    registry()  # while the scheduler starts
    if scheduler := sys.stdin.readline().strip():
        threading.Thread(target=_die_with_parent, daemon=True).start()
        asyncio.run(_serve(scheduler))
