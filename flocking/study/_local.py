"""A Dask cluster on this machine, on loopback only.

Dask's own workers start through `multiprocessing`, which runs the user's script again in each of them and
so needs a `__main__` guard. These are plain subprocesses, each replaced if it dies.
"""

import contextlib
import json
import logging
import os
import subprocess
import sys
import threading

from flocking.errors import FlockingError
from flocking.study._local_worker import LOOPBACK, QUIET

_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from flocking.study._local_worker import main; main()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SCHEDULER = {"distributed.scheduler.allowed-failures": 1, "distributed.scheduler.worker-ttl": None}
_STARTS = 3


class LocalWorkers:
    """A scheduler in this process, and `count` worker processes of one thread each."""

    def __init__(self, count: int) -> None:
        self._lock = threading.Lock()
        self._closed = False
        self._processes: list[subprocess.Popen[bytes]] = []
        self._keepers: list[threading.Thread] = []
        self._stack = contextlib.ExitStack()
        try:
            self._processes.extend(_spawn() for _ in range(count))
            self.address = self._start_scheduler()
            for slot in range(count):
                keeper = threading.Thread(target=self._keep, args=(slot,), daemon=True)
                keeper.start()
                self._keepers.append(keeper)
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        """Raise if no worker is left, and none will come."""
        if not any(keeper.is_alive() for keeper in self._keepers):
            status = self._processes[0].returncode
            raise FlockingError(f"the local workers cannot start: they exit with status {status}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        for keeper in self._keepers:
            keeper.join()
        for process in self._processes:
            _reap(process)
        self._stack.close()

    def _start_scheduler(self) -> str:
        import dask
        from distributed import LocalCluster

        with dask.config.set(QUIET | _SCHEDULER):
            cluster = LocalCluster(  # type: ignore[no-untyped-call]
                n_workers=0,
                host=LOOPBACK,
                protocol="tcp://",
                asynchronous=False,
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            )
        return str(self._stack.enter_context(cluster).scheduler_address)

    def _keep(self, slot: int) -> None:
        """Keep a worker in `slot`, unless several in a row die before they connect."""
        false_starts = 0
        while True:
            process = self._processes[slot]
            false_starts = 0 if _connect(process, self.address) else false_starts + 1
            _reap(process)
            with self._lock:
                if self._closed or false_starts == _STARTS:
                    return
                self._processes[slot] = _spawn()


def _spawn() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, json.dumps([str(folder) for folder in sys.path])],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,  # Ctrl-C is for the driver alone
    )


def _connect(process: "subprocess.Popen[bytes]", address: str) -> bool:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(f"{address}\n".encode())
        # Whatever a start-up hook of the interpreter prints comes first.
        return any(line.endswith(b"ready\n") for line in process.stdout)
    except OSError:
        return False


def _reap(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin and process.stdout
    process.wait()
    process.stdin.close()
    process.stdout.close()
