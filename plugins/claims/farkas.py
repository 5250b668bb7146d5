"""Farkas & Wang 2018: order from speed control and repulsion alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from flocking import Simulation
from flocking.claims import Curve, Expected, Finding, Panel, Trial, claim

from . import _figures as fig
from ._figures import Runs

PAPER = "Farkas & Wang 2018"

DT = 1e-3
LONG_DT, LONG_RUNS = 0.02, 8
DELAYS = (0, 0.01, 0.02, 0.05)
LEAST_LOSS = 0.01
GAPS = (0.5, 1, 2, 4, 6)
ANGLES = (20, 30, 35, 40, 45, 50, 55, 60, 90, 120)


def _timed(sim: Simulation, trial: Trial) -> dict[str, Any]:
    result = sim.run(trial.steps, warmup=trial.warmup, every=trial.every)
    settled = result.summary["polarisation"]
    series = {"time": result.steps * sim.flock.dt, "polarisation": result.series["polarisation"].round(5)}
    return {"polarisation": (settled.mean, settled.error), "series": series}


def _until_ordered(sim: Simulation, trial: Trial) -> dict[str, Any]:
    order = []
    for flock in trial.flocks(sim):
        order.append(round(float(np.linalg.norm(flock.velocities.mean(axis=0))) / flock.speed, 5))
        if order[-1] > 0.95:
            break
    times = trial.every * sim.flock.dt * np.arange(1, len(order) + 1)
    return {"series": {"time": times, "polarisation": order}}


def _onsets(runs: int, name: Any, duration: float, dt: float, **options: Any) -> dict[Any, Trial]:
    """From disorder, with a sample every 100 time units. Each ends once it is ordered."""
    schedule: dict[str, Any] = {"steps": round(duration / dt), "every": round(100 / dt)}
    return {
        (name, k): Trial(
            "speed-control", {"dt": dt, **options}, replica=k, measure=_until_ordered, **schedule
        )
        for k in range(runs)
    }


def _flights(full: bool, name: Any, duration: float, dt: float, **options: Any) -> dict[Any, Trial]:
    """The last quarter of each is averaged."""
    steps = round(duration / dt)
    schedule: dict[str, Any] = {"steps": steps, "warmup": steps * 3 // 4, "every": steps // 1000}
    return {
        (name, k): Trial("speed-control", {"dt": dt, **options}, replica=k, measure=_timed, **schedule)
        for k in range(30 if full else 1)
    }


def _history(label: str, run: Any) -> Curve:
    return Curve(label, run["series"]["time"], run["series"]["polarisation"], style="line")


def _time_to(run: Any, order: float) -> float:
    """When the polarisation first passes `order`; infinite if it never does."""
    passed = np.flatnonzero(np.array(run["series"]["polarisation"]) > order)
    return float(run["series"]["time"][passed[0]]) if len(passed) else math.inf


def _median_time(runs: Runs, name: Any, order: float) -> float:
    return float(np.median([_time_to(run, order) for key, run in runs.items() if key[0] == name]))


@claim(
    "speed-control-ordering",
    paper=PAPER,
    says="From disorder, each run orders abruptly, between t = 10⁴ and 10⁶ (Figs 4, 5).",
    expected=[
        Expected("median time to a polarisation of 0.9", above=1e4, below=1e6, check=9e4),
        Expected("share of that time spent between 0.5 and 0.9", below=0.3),
    ],
    trials=lambda full: _onsets(30, "random", 1e6, DT) if full else _onsets(1, "random", 1e4, 0.02),
    long=lambda: _onsets(LONG_RUNS, "random", 1e6, LONG_DT),
    needs_full="The reduced run ends at t = 10⁴, where the paper’s flocks only begin to order.",
    note="The long runs have the paper’s flock and time, and a step of 0.02 for its 0.001, as has the check.",
)
def ordering(runs: Runs) -> Finding:
    half, whole = ([_time_to(run, order) for run in runs.values()] for order in (0.5, 0.9))
    shares = [1 - begun / done for begun, done in zip(half, whole, strict=True)]
    curves = [_history("", run) for run in runs.values()]
    return Finding(
        [fig.median(whole), fig.median(shares)],
        [Panel("time", "polarisation", curves, log="x")],
        {"shortest time": min(whole), "longest time": max(whole)},
    )


def _ensembles(sizes: Sequence[int], runs: int, duration: float, dt: float) -> dict[Any, Trial]:
    """All at the paper's density. The least box is a little over twice the cutoff."""
    trials: dict[Any, Trial] = {}
    for n in sizes:
        # 200 birds are the default. Left unnamed, their runs are shared with speed-control-ordering.
        size = {} if n == 200 else {"n": n, "box": 50 * (n / 200) ** (1 / 3)}
        trials |= _onsets(runs, n, duration, dt, **size)
    return trials


@claim(
    "speed-control-binder",
    paper=PAPER,
    says="While the flocks order, their polarisations have two peaks, and larger flocks keep them: the "
    "Binder cumulant over runs dips at every size (Fig. 5).",
    expected=[
        Expected("least Binder cumulant once a run is ordered, at the size where it is greatest", below=0.3)
    ],
    trials=lambda full: (
        _ensembles((50, 100, 200, 400), 500, 1e6, DT) if full else _ensembles((16, 32), 4, 2000, LONG_DT)
    ),
    long=lambda: _ensembles((50, 100), LONG_RUNS, 2e5, LONG_DT) | _ensembles([200], LONG_RUNS, 1e6, LONG_DT),
    needs_full="The reduced flocks are tiny, and end before they order.",
    note="Disorder gives 4/9 in 3D, and order 2/3. Equation 3 misprints the cumulant, and we take the usual "
    "one. A run that passes a polarisation of 0.95 counts as staying there. The text names only N = 200. "
    "The cumulant of a few disordered runs dips by chance, so it counts only once a run has passed 0.9. "
    "The long size has 8 runs for the paper’s 500, and a step of 0.02. The dip deepens with the number of "
    "runs, so that can confirm a dip, but does not measure its depth.",
)
def binder(runs: Runs) -> Finding:
    curves, dips = [], {}
    for n in sorted({n for n, _ in runs}):
        series = [run["series"] for key, run in runs.items() if key[0] == n]
        times = max((each["time"] for each in series), key=len)
        order = np.array([np.interp(times, each["time"], each["polarisation"]) for each in series])
        cumulant = 1 - np.mean(order**4, axis=0) / (3 * np.mean(order**2, axis=0) ** 2)
        curves.append(Curve(f"{n} birds", times, cumulant, style="line"))
        begun = cumulant[order.max(axis=0) > 0.9]
        dips[f"least Binder cumulant, {n} birds"] = begun.min() if len(begun) else math.nan
    return Finding([np.max([*dips.values()])], [Panel("time", "Binder cumulant", curves, log="x")], dips)


@claim(
    "speed-control-aligned",
    paper=PAPER,
    says="A flock that starts aligned stays aligned (Figs 6, 7).",
    expected=[Expected("polarisation", 1, within=0.05, check=0.999)],
    trials=lambda full: _flights(full, 0, *((1e5, DT) if full else (5000, 0.01)), start="aligned", delay=0),
)
def aligned(runs: Runs) -> Finding:
    panel = Panel("time", "polarisation", [_history("", runs[0, 0])])
    return Finding([fig.over_replicas(runs, "polarisation")], [panel])


def _hysteresis_trials(full: bool, duration: float, dt: float) -> dict[Any, Trial]:
    """The paper's noise acts as ξ·dt, so a longer step takes a smaller ξ."""
    random, ordered = (
        _flights(full, x, duration, dt, start=x, noise=50 * DT / dt) for x in ("random", "aligned")
    )
    return random | ordered


@claim(
    "speed-control-hysteresis",
    paper=PAPER,
    says="A noise of ξ = 50 keeps a disordered flock from ordering, but does not destroy order (Fig. 6).",
    expected=[
        Expected("final polarisation from a random start", below=0.3),
        Expected("final polarisation from an aligned start", above=0.7),
    ],
    trials=lambda full: _hysteresis_trials(full, *((1e6, DT) if full else (5000, 0.02))),
    long=lambda: (
        _hysteresis_trials(False, 1e6, 0.02)
        | _flights(False, "aligned", 2e5, 0.02, start="aligned", noise=2.5)
    ),
    needs_full="Even without noise, order takes until about t = 10⁵ to arise.",
    note="The paper’s noise acts as ξ·dt, so the runs with a longer step keep that product.",
)
def hysteresis(runs: Runs) -> Finding:
    starts = ("random", "aligned")
    return Finding(
        [fig.over_replicas(runs, "polarisation", start) for start in starts],
        [Panel("time", "polarisation", [_history(start, runs[start, 0]) for start in starts])],
    )


def _delay_trials(full: bool) -> dict[Any, Trial]:
    trials: dict[Any, Trial] = {}
    for delay in DELAYS:
        trials |= _flights(full, delay, *((1e5, DT) if full else (5000, 0.01)), start="aligned", delay=delay)
    for delay in (0, 0.001, 0.002) if full else ():
        trials |= _flights(full, ("onset", delay), 1e6, DT, delay=delay)
    return trials


@claim(
    "speed-control-delay",
    paper=PAPER,
    says="Delays of 10, 20 and 50 ms lower the order about linearly, and 1 or 2 ms slow its onset (Fig. 7).",
    expected=[
        Expected("order lost at 50 ms", above=LEAST_LOSS, below=0.9),
        Expected("exponent of the order lost on the delay", 1, within=0.25),
        Expected("time to order at 2 ms over that with no delay", above=1.2),
    ],
    trials=_delay_trials,
    long=lambda: _flights(False, DELAYS[-1], 1e5, 0.01, start="aligned", delay=DELAYS[-1]),
    needs_full="The paper follows its ordered flocks to t = 10⁵.",
    note="Only the full size measures the onset, since a delay of 1 ms allows no longer step. The long size "
    "flies only the longest delay, to t = 10⁵ with a step of 0.01, and takes its loss from perfect order. "
    "That can refute the claim, but not confirm it.",
)
def delay(runs: Runs) -> Finding:
    flown = [x for x in DELAYS if (x, 0) in runs]
    delays = [x for x in flown if x]
    undelayed = fig.over_replicas(runs, "polarisation", 0) if 0 in flown else (1, 0)
    lost = [fig.difference(undelayed, fig.over_replicas(runs, "polarisation", x)) for x in delays]
    slowing = math.nan
    if (("onset", 0), 0) in runs:
        slowing = _median_time(runs, ("onset", 0.002), 0.9) / _median_time(runs, ("onset", 0), 0.9)
    return Finding(
        [lost[-1], fig.exponent(delays, lost), slowing],
        [
            Panel("time", "polarisation", [_history(f"{1000 * x:g} ms", runs[x, 0]) for x in flown]),
            Panel("delay", "order lost", [fig.curve("", delays, lost)]),
        ],
        doubt="" if 0 in flown or lost[-1][0] < LEAST_LOSS else "Order is lost, but one delay shows no law.",
    )


def _momentum_gain(sim: Simulation, trial: Trial) -> float:
    before = np.linalg.norm(sim.velocities.mean(axis=0))
    for flock in trial.flocks(sim):
        if np.ptp(flock.positions[:, 0]) >= 1100:
            break
    return float(np.linalg.norm(sim.velocities.mean(axis=0)) - before)


def _encounter(dt: float, gap: float, angle: float) -> Trial:
    """Two birds close in from 1000 apart, in parallel planes `gap` apart. The steps are an upper limit."""
    across, along = math.sin(math.radians(angle / 2)), math.cos(math.radians(angle / 2))
    options = {
        "positions": [[-500, 0, 0], [500, 0, gap]],
        "velocities": [[across, along, 0], [-across, along, 0]],
        "open": True,
        "speed": 1,
        "cutoff": 1e9,
        "method": "euler",
        "dt": dt,
    }
    steps = round((500 / across + 4000) / dt)
    return Trial("speed-control", options, steps=steps, every=round(10 / dt), measure=_momentum_gain)


@claim(
    "speed-control-encounter",
    paper=PAPER,
    says="Two birds that meet symmetrically gain total momentum if their angle is above a threshold of 40 "
    "to 50°, which depends on the distance d between their planes (Fig. 3).",
    expected=[
        Expected("least threshold in degrees", above=40, below=50),
        Expected("greatest threshold in degrees", above=40, below=50),
        Expected("least gain at 55° to 120°", above=0),
    ],
    trials=lambda full: {(d, x): _encounter(1e-5 if full else 2e-3, d, x) for d in GAPS for x in ANGLES},
    omits="the range of d",
    note="The first reading takes d from 0.5 to 4.",
)
def encounter(runs: Runs) -> Finding:
    thresholds = {gap: fig.crossing(ANGLES, [(-runs[gap, x], 0) for x in ANGLES], 0) for gap in GAPS}
    curves = [Curve(f"d = {gap}", ANGLES[:-2], [runs[gap, x] for x in ANGLES[:-2]]) for gap in GAPS]

    def figures(gaps: Sequence[float]) -> list[Any]:
        found = [thresholds[gap] for gap in gaps]
        gain = min(gain for (gap, angle), gain in runs.items() if angle >= 55 and gap in gaps)
        return [fig.least(found), fig.greatest(found), gain]

    return Finding(
        figures(GAPS[:-1]),
        [Panel("angle in degrees", "gain in momentum over 2mv₀", [*curves, fig.level("", ANGLES[:-2], 0)])],
        {f"threshold at d = {gap}": found for gap, found in thresholds.items()},
        readings={"with d from 2 to 6": figures(GAPS[2:])},
    )
