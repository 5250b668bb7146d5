"""How long trials will take, from a few steps of each kind of flock on this machine."""

import time
from collections.abc import Mapping

from flocking.claims._trial import Trial, rule_name, simulation_of

_PROBE_SECONDS = 0.02
_COSTLY_OPTIONS = ("n", "dim", "box", "open", "density", "radius", "dt", "neighbours")


def forecast(trials: Mapping[str, Trial]) -> dict[str, float]:
    """Each trial's processor seconds. It leaves out the measuring, and that flocks slow as they clump."""
    paces: dict[str, float] = {}
    seconds = {}
    for key, trial in trials.items():
        kind = _kind_of(trial)
        if kind not in paces:
            paces[kind] = _seconds_a_step(trial) if trial.steps else 0.0
        seconds[key] = paces[kind] * trial.steps
    return seconds


def _kind_of(trial: Trial) -> str:
    """What sets the cost of a step. Any option may switch a costly term off by being 0."""
    off = {name for name, value in trial.options.items() if isinstance(value, int | float) and not value}
    sizes = [trial.options.get(name) for name in _COSTLY_OPTIONS]
    return repr([rule_name(trial), sorted(off), sizes])


def _seconds_a_step(trial: Trial) -> float:
    try:
        sim, steps = simulation_of(trial, 0), 1
        sim.run(1)  # the first step also makes the workspaces
        while True:
            began = time.thread_time()
            sim.run(steps, every=steps)
            if (spent := time.thread_time() - began) >= _PROBE_SECONDS / 2 or steps >= trial.steps:
                return spent / steps
            steps *= 3
    except Exception:  # the trial's own run will tell why
        return 0.0


def duration(seconds: float) -> str:
    """To two digits, in the unit that suits."""
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, length = next((pair for pair in units if seconds >= 2 * pair[1]), ("seconds", 1))
    return f"{float(f'{seconds / length:.2g}'):,g} {unit}"
