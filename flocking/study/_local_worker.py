"""The program of a local worker. It lives until its standard input closes, so it never outlives the driver.

The driver writes the scheduler's address to that input, and the worker answers with a line once connected.
"""

import asyncio
import logging
import os
import sys
import threading

LOOPBACK = "127.0.0.1"

# Dask serves HTTP on every node. These leave it no pages, and turn off monitors that cost CPU time.
QUIET = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.log-length": 10,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.low-level-log-length": 10,
}


def main() -> None:
    answer = os.dup(1)
    os.dup2(2, 1)  # what a rule prints must not mix with results
    import dask
    import distributed  # noqa: F401  # the slow part, done while the driver starts its scheduler

    logging.disable(logging.ERROR)
    address = sys.stdin.readline().strip()
    if address:
        threading.Thread(target=_exit_with_driver, daemon=True).start()
        with dask.config.set(QUIET):
            asyncio.run(_serve(address, answer))
    os._exit(0)


def _exit_with_driver() -> None:
    os.read(0, 1)
    os._exit(0)


async def _serve(address: str, answer: int) -> None:
    from distributed import Worker

    worker = Worker(
        address, host=LOOPBACK, dashboard=False, dashboard_address=f"{LOOPBACK}:0", nthreads=1, memory_limit=0
    )
    async with worker:
        os.write(answer, b"ready\n")
        await worker.finished()  # type: ignore[no-untyped-call]
