"""Timing side by side. Every ratio is our time over the rival's, since asv takes a rise for a regression.

Read from the environment:

    FLOCKING_BASELINES    the folder of compiled C++ baselines; without it their ratios are skipped
    FLOCKING_BENCH_SMOKE  1 shrinks every case, to check that it runs and for nothing else
"""

import json
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from asv_runner.benchmarks.mark import SkipNotImplemented

import flocking

SMOKE = os.environ.get("FLOCKING_BENCH_SMOKE") == "1"
RATIO = "our time / theirs"

_T = TypeVar("_T")


def sized(full: _T, smoke: _T) -> _T:
    return smoke if SMOKE else full


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def step_seconds(rule: str, steps: int, warmup: int, *, threads: int = 1, **options: Any) -> float:
    """One whole step after the warm-up, with the default observer running."""
    every = options.pop("every", None)
    sim = flocking.Simulation(rule, seed=1, threads=threads, **options)
    return 1e-6 * sim.run(steps, warmup=warmup, every=every).us_per_step


def baseline_seconds(program: str, *words: str, **settings: float) -> float:
    """One step of a C++ baseline, which takes `name=value` settings and prints `us_per_step` as JSON."""
    folder = os.environ.get("FLOCKING_BASELINES")
    if not folder:
        raise SkipNotImplemented("FLOCKING_BASELINES is not set")
    command = [str(Path(folder, program)), *words, *(f"{name}={value}" for name, value in settings.items())]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return 1e-6 * float(json.loads(printed)["us_per_step"])


def ratio(ours: Callable[[], float], theirs: Callable[[], float], rounds: int = 3) -> float:
    """The best of each over alternating rounds, so that a drift in the machine's speed hits both."""
    pairs = [(ours(), theirs()) for _ in range(sized(rounds, 1))]
    return min(mine for mine, _ in pairs) / min(other for _, other in pairs)
