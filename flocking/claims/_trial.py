"""One simulation that a claim needs, and what is kept of it."""

import dataclasses
import inspect
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flocking._engine.simulation import Simulation
from flocking._model.flock import Flock
from flocking._model.rule import Rule
from flocking._support.checks import as_count
from flocking.claims._code import body_of
from flocking.errors import InputError
from flocking.study._recipe import derived_seed, digest

_MOST_KEPT = 500


def time_averages(sim: Simulation, trial: "Trial") -> dict[str, Any]:
    """Each observable's mean and error, the polarisation's Binder cumulant and variance, and the series."""
    result = sim.run(trial.steps, warmup=trial.warmup, observe=trial.observe, every=trial.every)
    stride = -(-len(result.steps) // _MOST_KEPT)
    spread, n = result.susceptibility, sim.flock.n
    return {name: (summary.mean, summary.error) for name, summary in result.summary.items()} | {
        "binder": (result.binder.value, result.binder.error),
        "variance": (spread.value / n, spread.error / n),
        "series": {name: x[::stride] for name, x in ({"step": result.steps} | result.series).items()},
    }


@dataclass(frozen=True)
class Trial:
    """`Simulation(rule, **options)`, flown for `steps`, of which statistics leave out the first `warmup`.

    `measure(sim, trial)` flies it and returns what to keep: numbers, arrays and text, in lists and dicts.
    Trials that differ only in `replica` get different seeds. Equal trials run once, whoever asks for them.
    """

    rule: str | type[Rule]
    options: Mapping[str, Any] = field(default_factory=dict)
    _: dataclasses.KW_ONLY
    steps: int
    warmup: int = 0
    every: int = 1
    observe: Sequence[str] = ()
    replica: int = 0
    measure: Callable[[Simulation, "Trial"], Any] = time_averages

    def __post_init__(self) -> None:
        for name, low in (("steps", 0), ("warmup", 0), ("every", 1), ("replica", 0)):
            object.__setattr__(self, name, as_count(getattr(self, name), name, low=low))
        if self.steps and self.steps - self.warmup < self.every:
            raise InputError(f"no sample falls between steps {self.warmup} and {self.steps}")
        if not (isinstance(self.rule, str) or (isinstance(self.rule, type) and issubclass(self.rule, Rule))):
            raise InputError(f"a trial's rule is a name or a rule's class, not {self.rule!r}")
        if isinstance(self.observe, str):
            raise InputError(f"a trial's observe is a list of names, as in [{self.observe!r}]")
        if not inspect.isfunction(self.measure):
            raise InputError(f"a trial's measure must be a plain function, not {self.measure!r}")
        if taken := {"seed", "threads"} & self.options.keys():
            raise InputError(f"a trial cannot set {taken.pop()}; for other noise, give another replica")

    def flocks(self, sim: Simulation) -> Iterator[Flock]:
        """Fly `sim` through the warm-up, and then give its flock every `every` steps.

        Parameters
        ----------
        sim : Simulation
            The one that the trial's `measure` was given.

        Yields
        ------
        Flock
            The birds at one sample.
        """
        if self.warmup:
            sim.run(self.warmup, every=self.warmup, observe="polarisation")
        for _ in range((self.steps - self.warmup) // self.every):
            sim.run(self.every, every=self.every, observe="polarisation")
            yield sim.flock


def rule_name(trial: Trial) -> str:
    return trial.rule if isinstance(trial.rule, str) else trial.rule.__name__


def key_of(trial: Trial, seed: int) -> str:
    """Names all that the result depends on, but for the code that `measure` calls."""
    schedule = [trial.steps, trial.warmup, trial.every, sorted(trial.observe)]
    return digest([_flock_of(trial, seed), schedule, body_of(trial.measure)])


def simulation_of(trial: Trial, seed: int) -> Simulation:
    return Simulation(trial.rule, seed=derived_seed(_flock_of(trial, seed)), threads=1, **trial.options)


def run_trial(trial: Trial, seed: int, versions: dict[str, str]) -> dict[str, Any]:
    """On a worker: the result, its processor time, and the `versions` of the code that gave it."""
    began = time.thread_time()
    result = trial.measure(simulation_of(trial, seed), trial)
    return {"result": result, "seconds": time.thread_time() - began} | versions


def _flock_of(trial: Trial, seed: int) -> list[Any]:
    return [
        rule_name(trial),
        {name: _plain(name, x) for name, x in trial.options.items()},
        trial.replica,
        seed,
    ]


def _plain(name: str, value: Any) -> Any:
    """Numbers are rounded, so that 1, 1.0 and a sum that is off by a bit are one setting."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(name, item) for item in value]
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int | float):
        return float(f"{value:.12g}")
    raise InputError(f"a trial's option {name} must be a number, text or an array, not {value!r}")
