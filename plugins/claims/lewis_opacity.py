"""Lewis 2018, chapter 4: marginal opacity, and the question of scale that it leaves open."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from flocking import Flock, Simulation, measure
from flocking.claims import Curve, Expected, Finding, Panel, Trial, claim

from . import _figures as fig
from ._figures import Runs

PAPER = "Lewis 2018, ch. 4"

HORIZONS = (3, 5, 6, 7, 8, 9, 10, 11, 12, 14, 20, 40)
NOISES = (0.05, 0.15, 0.2, 0.225, 0.25, 0.275, 0.3, 0.4, 0.5, 0.8)
RUNS_BY_SIZE = {100: 8, 200: 8, 400: 8, 1000: 4, 2000: 3}
READINGS: dict[str, dict[str, Any]] = {
    "with new streaming": {"streaming": "new"},
    "at noise 0.1": {"noise": 0.1},
}


def _flight(steps: int, replica: int = 0, **options: Any) -> Trial:
    observe = ["opacity", "future_opacity"]
    return Trial(
        "opacity",
        options,
        steps=steps,
        warmup=min(steps // 2, 12_000),
        every=10,
        observe=observe,
        replica=replica,
    )


def _horizon_trials(full: bool) -> dict[Any, Trial]:
    """Always at full size: it is cheap, and shorter runs cannot place the peak of the variance."""
    return {horizon: _flight(24_000, horizon=horizon) for horizon in HORIZONS}


def _along_horizons(runs: Runs, name: str, label: str) -> Curve:
    return fig.curve(label, HORIZONS, (runs[horizon][name] for horizon in HORIZONS))


@claim(
    "opacity-order",
    paper=PAPER,
    says="Order grows with the horizon: it is about 0.8 at horizon 11, and levels off near 0.9 (Fig. 4.3).",
    expected=[
        Expected("polarisation at horizon 3", below=0.2, check=0.12),
        Expected("polarisation at horizon 11", 0.8, within=0.05, check=0.60),
        Expected("polarisation at horizon 40", 0.9, within=0.05, check=0.91),
    ],
    trials=lambda full: (
        _horizon_trials(full)
        | {name: _flight(8000, horizon=11, **options) for name, options in READINGS.items()}
    ),
)
def order(runs: Runs) -> Finding:
    curves = [_along_horizons(runs, "polarisation", "ours"), Curve("paper", [11], [0.8], style="points")]
    return Finding(
        [runs[horizon]["polarisation"] for horizon in (3, 11, 40)],
        [Panel("horizon", "polarisation", [*curves, fig.level("paper’s level", HORIZONS, 0.9)])],
        {f"at horizon 11, {name}": runs[name]["polarisation"] for name in READINGS},
    )


@claim(
    "opacity-variance",
    paper=PAPER,
    says="The variance of the polarisation peaks at horizon 8 (Fig. 4.4).",
    expected=[Expected("horizon of the peak", 8, within=0.8, check=8)],
    trials=_horizon_trials,
    note="The peak is the centre of a Gaussian fitted to the horizons up to 14, since the thesis sees the "
    "variance grow again at long ones.",
)
def variance(runs: Runs) -> Finding:
    short = [horizon for horizon in HORIZONS if horizon <= 14]
    panel = Panel("horizon", "variance of the polarisation", [_along_horizons(runs, "variance", "")])
    return Finding([fig.peak(short, [runs[horizon]["variance"] for horizon in short])], [panel])


@claim(
    "opacity-marginal",
    paper=PAPER,
    says="The view is about half dark for horizons 5 to 12, and the flock collapses at long ones (Fig. 4.7).",
    expected=[
        Expected("least opacity, horizons 5 to 12", 0.5, within=0.1),
        Expected("greatest opacity, horizons 5 to 12", 0.5, within=0.1),
        Expected("opacity at horizon 40", above=0.7, check=0.82),
    ],
    trials=_horizon_trials,
)
def marginal(runs: Runs) -> Finding:
    middle = [run["opacity"] for horizon, run in runs.items() if 5 <= horizon <= 12]
    curves = [_along_horizons(runs, "opacity", "present"), _along_horizons(runs, "future_opacity", "future")]
    return Finding(
        [fig.least(middle), fig.greatest(middle), runs[40]["opacity"]],
        [Panel("horizon", "opacity", [*curves, fig.level("target", HORIZONS, 0.5)])],
    )


def _early(density: float, replica: int) -> Trial:
    options, observe = {"noise": 0, "density": density}, ["opacity", "future_opacity"]
    return Trial("opacity", options, steps=200, warmup=50, observe=observe, replica=replica)


@claim(
    "opacity-noiseless",
    paper=PAPER,
    says="Without noise, from density 0.001, the future opacity settles at 0.5 and the present one near 0.55 "
    "(Fig. 4.5).",
    expected=[
        Expected("future opacity", 0.5, within=0.025, check=0.51),
        Expected("present opacity", 0.55, within=0.025, check=0.59),
    ],
    trials=lambda full: (
        {0: _flight(24_000, noise=0, density=0.001)}
        | {(density, k): _early(density, k) for density in (0.001, 0.01) for k in range(8)}
    ),
    omits="the length of the run, and a start that fits both its text and its caption",
    note="The tolerance is half the gap between the two figures. We first read steps 12,000 to 24,000. "
    "The caption’s density of 0.001 is less than half dark, but the text has the flock start darker.",
)
def noiseless(runs: Runs) -> Finding:
    run, names = runs[0], ("future_opacity", "opacity")
    curves = [fig.history("present", run, "opacity"), fig.history("future", run, "future_opacity")]
    guides = [fig.level(f"paper, {x}", run["series"]["step"], x) for x in (0.55, 0.5)]
    early = {key: each for key, each in runs.items() if key}
    return Finding(
        [run[name] for name in names],
        [Panel("step", "opacity", [*curves, *guides])],
        readings={
            f"steps 50 to 200, from density {x}": [fig.over_replicas(early, name, x) for name in names]
            for x in (0.001, 0.01)
        },
    )


@claim(
    "opacity-noise",
    paper=PAPER,
    says="At horizon 20, noise destroys order continuously (Fig. 4.9).",
    expected=[
        Expected("polarisation at noise 0.05", above=0.7),
        Expected("polarisation at noise 0.8", below=0.2),
        Expected("least Binder cumulant", above=0.15),
    ],
    trials=lambda full: {x: _flight(25_000 if full else 6000, horizon=20, noise=x) for x in NOISES},
    note="A discontinuous transition would dip far below the Binder cumulant of disorder, which is 1/3 in "
    "2D.",
)
def noise(runs: Runs) -> Finding:
    order, binder = ([runs[x][name] for x in NOISES] for name in ("polarisation", "binder"))
    curves = [fig.curve("polarisation", NOISES, order), fig.curve("Binder cumulant", NOISES, binder)]
    return Finding([order[0], order[-1], fig.least(binder)], [Panel("noise", "order", curves)])


def _main_flock(flock: Flock) -> tuple[Any, Any]:
    """Which birds are in it, and the corners of its outline.

    A bird that loses sight of it wanders off for good, and would set every scale. In a large flock the
    largest cluster is only the dense rim, so all birds within that cluster's hull count.
    """
    labels = measure.clusters(flock.positions, link=6 * np.median(flock.nearest(1).distances)).labels
    linked = labels == np.bincount(labels).argmax()
    hull = ConvexHull(flock.positions[linked], qhull_options="QJ")
    heights = flock.positions @ hull.equations[:, :-1].T + hull.equations[:, -1]
    return linked | (heights.max(axis=1) < 0), hull.points[hull.vertices]


def _correlated(sim: Simulation, trial: Trial) -> dict[str, Any]:
    frames, sizes, shares = [], [], []
    for flock in trial.flocks(sim):
        inside, hull = _main_flock(flock)
        members = flock.positions[inside]
        sizes.append(np.linalg.norm(hull[:, None] - hull, axis=2).max())
        shares.append(inside.mean())
        frames.append(np.where(inside[:, None], [flock.positions, flock.velocities], np.nan))
    positions, velocities = np.array(frames).swapaxes(0, 1)
    coarse, fine = (
        measure.correlation(positions, velocities, bins=x, reach=np.mean(sizes)) for x in (15, 40)
    )
    order = measure.polarisation(velocities)
    return {
        "coarse": dataclasses.asdict(coarse),
        "fine": dataclasses.asdict(fine),
        "length": fig.pair(fine.length),
        "size": fig.time_mean(sizes),
        "share": np.mean(shares),
        "order": fig.time_mean(order),
        "series": {"size": np.round(sizes, 1), "order": np.round(order, 3)},
        "opacity": measure.opacity(positions[-1], sim.parameters["radius"]),
        "birds": fig.snapshot(members - members.mean(axis=0)),
    }


def _correlation_trial(steps: int, **options: Any) -> Trial:
    return Trial("opacity", options, steps=steps, warmup=steps // 2, every=steps // 400, measure=_correlated)


@claim(
    "opacity-correlation",
    paper=PAPER,
    says="The correlation of velocity fluctuations first crosses zero at a distance of 41.3 (Fig. 4.10).",
    expected=[Expected("first zero, in 15 bins", 41.3, within=4.1)],
    trials=lambda full: {0: _correlation_trial(24_000)},
    note="Only the main flock counts: the largest cluster of birds linked within six times the median "
    "nearest distance, and all birds within its hull. A few birds wander off for good, and would otherwise "
    "stretch the 15 bins past the whole flock.",
)
def correlation(runs: Runs) -> Finding:
    found = runs[0]["coarse"]
    curves = [Curve(x, found["distance"], found[x], found[f"{x}_error"]) for x in ("velocity", "fluctuation")]
    return Finding(
        [(found["length"]["value"], found["length"]["error"])],
        [Panel("distance", "correlation", [*curves, Curve("paper", [41.3], [0], style="points")])],
        {
            "first zero, in 40 bins": runs[0]["length"],
            "size of the flock": runs[0]["size"],
            "share of the birds in it": runs[0]["share"],
        },
    )


def _scale_trials(sizes: Sequence[int]) -> dict[Any, Trial]:
    """A half-dark flock is as wide as it has birds, so each starts at a density that falls as 1/N."""
    return {
        (way, n): _correlation_trial(4000, n=n, density=0.8 / n, horizon=horizon)
        for n in sizes
        for way, horizon in (("horizon 10", 10), ("horizon N/10", n / 10))
    }


SCALE_FREE = (
    Expected("exponent of correlation length on size", 1, within=0.1),
    Expected("correlation length over size, largest flock", 0.35, within=0.07),
)


def _by_size(way: str, runs: Mapping[int, Any]) -> dict[str, Any]:
    """Each flock's figures, for the report's table."""
    names = {"order": "polarisation", "size": "size", "length": "correlation length", "share": "share in it"}
    return {f"{way}{n} birds: {label}": run[x] for n, run in runs.items() for x, label in names.items()}


@claim(
    "opacity-scale-free",
    paper=PAPER,
    says="Left open by the thesis: the correlation length grows in proportion to the flock, as in starlings, "
    "where it is about 0.35 of the flock’s size (Cavagna et al. 2010).",
    expected=SCALE_FREE,
    question=True,
    trials=lambda full: _scale_trials([*RUNS_BY_SIZE, 3000] if full else (100, 200, 400)),
    long=lambda: _scale_trials([*RUNS_BY_SIZE]),
    needs_full="The question is about flocks of thousands.",
    note="The verdict is on the thesis’s horizon of 10. The thesis suggests that the horizon should follow "
    "the flock, so a second series has it grow as N. Size is the greatest distance between two birds.",
)
def scale_free(runs: Runs) -> Finding:
    ways = {way: [run for key, run in runs.items() if key[0] == way] for way, _ in runs}
    counts = sorted({n for _, n in runs})
    sizes = {way: [run["size"][0] for run in series] for way, series in ways.items()}
    found = {
        way: [
            fig.exponent(sizes[way], [run["length"] for run in series]),
            fig.ratio(series[-1]["length"], series[-1]["size"]),
        ]
        for way, series in ways.items()
    }
    reach = [fig.curve(way, sizes[way], (run["length"] for run in series)) for way, series in ways.items()]
    span = [size for series in sizes.values() for size in series]
    starlings = fig.slope_guide("starlings", span, 0.35 * max(span), 1)
    order = [fig.curve(way, counts, (run["order"] for run in series)) for way, series in ways.items()]
    also = dict(
        zip(("horizon N/10: exponent", "horizon N/10: length over size"), found["horizon N/10"], strict=True)
    )
    for way, series in ways.items():
        also |= _by_size(f"{way}, ", dict(zip(counts, series, strict=True)))
    return Finding(
        found["horizon 10"],
        [
            Panel("size of the flock", "correlation length", [*reach, starlings], log="xy"),
            Panel("birds", "polarisation", order, log="x"),
        ],
        also,
    )


def _adapted(sim: Simulation, trial: Trial) -> dict[str, Any]:
    """As `_correlated`, with the horizon over the last tenth of the warm-up, and at the end."""
    before = sim.run(trial.warmup, every=trial.every, observe=["present_horizon"]).series["present_horizon"]
    found = _correlated(sim, dataclasses.replace(trial, steps=trial.steps - trial.warmup, warmup=0))
    after = sim.run(1, observe=["present_horizon"]).series["present_horizon"]
    return found | {"horizon before": before[-max(len(before) // 10, 1) :].mean(), "horizon": after[-1]}


def _adaptive_trials(runs: Mapping[int, int], steps: int) -> dict[Any, Trial]:
    schedule: dict[str, Any] = {
        "steps": steps,
        "warmup": steps // 2,
        "every": steps // 300,
        "measure": _adapted,
    }
    return {
        (n, k): Trial("opacity-adaptive", {"n": n, "density": 0.8 / n}, replica=k, **schedule)
        for n, count in runs.items()
        for k in range(count)
    }


@claim(
    "opacity-own-horizon",
    paper=PAPER,
    says="Left open by the thesis: a horizon that keeps the present opacity near the foreseen sets itself, "
    "so that the correlation length grows in proportion to the flock with no tuning to N (section 4.4).",
    expected=SCALE_FREE,
    question=True,
    trials=lambda full: _adaptive_trials(
        *((RUNS_BY_SIZE, 60_000) if full else ({100: 1, 200: 1, 400: 1}, 3000))
    ),
    long=lambda: _adaptive_trials(RUNS_BY_SIZE, 6000),
    needs_full="The question is about flocks of thousands.",
    note="Every flock starts with a horizon of 10. There is no verdict if a horizon still moves by a fifth "
    "while its flock is measured.",
)
def own_horizon(runs: Runs) -> Finding:
    def pooled(n: int) -> dict[str, fig.Figure]:
        own = [run for key, run in runs.items() if key[0] == n]
        plain = {x: fig.pooled((run[x], 0) for run in own) for x in ("horizon", "horizon before", "share")}
        return plain | {x: fig.pooled(run[x] for run in own) for x in ("order", "size", "length")}

    counts = sorted({n for n, _ in runs})
    flocks = {n: pooled(n) for n in counts}
    sizes, lengths, horizons, order = (
        [each[x] for each in flocks.values()] for x in ("size", "length", "horizon", "order")
    )
    widths = [size for size, _ in sizes]
    reach = [fig.curve("ours", widths, lengths), fig.slope_guide("starlings", widths, 0.35 * max(widths), 1)]
    drift = max(abs(each["horizon before"][0] / each["horizon"][0] - 1) for each in flocks.values())
    return Finding(
        [fig.exponent(widths, lengths), fig.ratio(lengths[-1], sizes[-1])],
        [
            Panel("size of the flock", "correlation length", reach, log="xy"),
            Panel("birds", "horizon", [fig.curve("", counts, horizons)], log="xy"),
            Panel("birds", "polarisation", [fig.curve("", counts, order)], log="x"),
        ],
        {"exponent of the horizon on N": fig.exponent(counts, [(x, 0) for x, _ in horizons])}
        | {f"{n} birds: horizon": each["horizon"] for n, each in flocks.items()}
        | _by_size("", flocks),
        doubt="A horizon has not settled." if drift > 0.2 else "",
    )
