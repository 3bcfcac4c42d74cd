"""Sets up the process, before NumPy is loaded."""

import gc
import io
import os
import sys

from tscopf.case.workers import ONE_THREAD
from tscopf.interfaces.progress import logger


def main() -> None:
    if os.environ.keys().isdisjoint(ONE_THREAD):  # else the user has chosen
        os.environ.update(ONE_THREAD)
    gc.disable()  # imports make many objects and no garbage
    logger.addFilter(_collect_garbage_once_at_work)
    _claim_standard_output()
    try:
        from tscopf.cli.commands import app

        app(prog_name="tscopf")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # spares the interpreter a last search for garbage as it exits


def _collect_garbage_once_at_work(_: object) -> bool:
    """All long work starts by reporting progress. Each simulation leaves large cycles behind."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()
    return True


def _claim_standard_output() -> None:
    """Keeps standard output for `sys.stdout`, and sends what compiled code prints to stderr."""
    for name, descriptor in [("stdout", 1), ("stderr", 2)]:
        if getattr(sys, name) is None:  # the caller closed it
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w", errors="replace"))
    if (standard := sys.stdout) is sys.__stdout__ and standard:
        standard.flush()
        own = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        sys.stdout = io.TextIOWrapper(own, standard.encoding, "replace", line_buffering=True)
