"""The worker processes of a local cluster.

They are plain subprocesses. Dask's own come from multiprocessing, which runs the user's script
again in each of them unless it has a `__main__` guard.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from tscopf.case.workers import ONE_THREAD
from tscopf.interfaces.errors import InputError

_RESTARTS_A_WORKER = 4  # with no quiet minute between them
_QUIET_S = 60.0


class Processes:
    """Starts at once, so that the workers import their libraries while the scheduler starts."""

    def __init__(self, count: int) -> None:
        self._folder = TemporaryDirectory(prefix="tscopf-workers-", ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "workers.log")
        self._restarts, self._restarted_at = 0, 0.0
        self._address = ""
        self._running = [self._start() for _ in range(count)]

    def connect_to(self, address: str) -> None:
        self._address = address
        for process in self._running:
            self._tell(process)

    def replace_dead(self) -> None:
        for k, process in enumerate(self._running):
            if process.poll() is None:
                continue
            now = time.monotonic()
            self._restarts = self._restarts + 1 if now - self._restarted_at < _QUIET_S else 1
            self._restarted_at = now
            if self._restarts > _RESTARTS_A_WORKER * len(self._running):
                said = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                cause = said or f"exit status {process.returncode}; is memory short?"
                raise InputError(f"the worker processes keep stopping: {cause}")
            _stop(process)
            self._running[k] = self._start()
            self._tell(self._running[k])

    def close(self) -> None:
        for process in self._running:
            process.kill()
        for process in self._running:
            _stop(process)
        self._folder.cleanup()

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with self._log.open("ab") as log:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.serve"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=log,
                bufsize=0,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": path, "TMPDIR": self._folder.name},
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )

    def _tell(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        with suppress(OSError):  # it has died, and will be replaced
            process.stdin.write(f"{self._address}\n".encode())


def _stop(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin
    process.stdin.close()
    process.wait()
