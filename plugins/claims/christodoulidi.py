"""Christodoulidi, van der Weele, Antonopoulos & Bountis: metric, topological and visual alignment."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from flocking import Simulation, measure
from flocking.claims import Curve, Expected, Finding, Panel, Trial, claim
from flocking.vectors import lengths

from . import _figures as fig
from ._figures import Figure, Runs

PAPER = "Christodoulidi et al."

NOISES = (0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4)
VICSEK_NOISES = (*NOISES, 3.5, 4.5, 5, 5.5)
COMMON_NOISES = (0.5, 1, 1.5, 2, 3)
RECALLS = (1, 3, 6)


def _curve_trials(
    full: bool, name: str, rule: str, noises: Sequence[float], replicas: int = 1, **options: Any
) -> dict[Any, Trial]:
    """From random and from aligned starts, `replicas` of each when reduced. The noises are in radians."""
    steps, unit = (10_000 if full else 6000), (math.tau if rule == "vicsek" else 1)
    return {
        (name, noise, start, k): Trial(
            rule,
            {**options, "noise": noise / unit, "start": start},
            steps=steps,
            warmup=5000 if full else 2000,
            every=10,
            replica=k,
        )
        for noise in noises
        for start in ("random", "aligned")
        for k in range(7 if full else replicas)
    }


def _vicsek(full: bool, noises: Sequence[float], name: str = "vicsek", **options: Any) -> dict[Any, Trial]:
    theirs: dict[str, Any] = {"n": 400, "density": 4, "speed": 0.03, "streaming": "old"}
    return _curve_trials(full, name, "vicsek", noises, **theirs | options)


def _order(runs: Runs, name: str) -> tuple[list[float], list[Figure]]:
    noises = sorted({key[1] for key in runs if key[0] == name})
    return noises, [fig.over_replicas(runs, "polarisation", name, noise) for noise in noises]


def _order_panel(runs: Runs, names: Sequence[str]) -> Panel:
    return Panel("noise in radians", "polarisation", [fig.curve(name, *_order(runs, name)) for name in names])


@claim(
    "metric-critical-noise",
    paper=PAPER,
    says="In Vicsek’s model at density 4 and speed 0.03, order vanishes near a noise of 3.5 radians (Fig. "
    "2a).",
    expected=[
        Expected("noise at which the polarisation of 400 birds falls to 0.1", 3.5, within=0.35, check=4.8)
    ],
    trials=lambda full: (
        _vicsek(full, VICSEK_NOISES) | _vicsek(full, VICSEK_NOISES[4:], "radius 0.5", radius=0.5)
    ),
    note="0.1 is twice the polarisation of random headings. The paper gives no radius: we take Vicsek’s 1, "
    "and also try 0.5. The check is interpolated from a third party’s 0.268 at 4 radians and 0.067 at 5.",
)
def metric_critical_noise(runs: Runs) -> Finding:
    noises, order = _order(runs, "vicsek")
    return Finding(
        [fig.crossing(noises, order, 0.1)],
        [_order_panel(runs, ["vicsek", "radius 0.5"])],
        {
            "polarisation at 3.5 radians": order[noises.index(3.5)],
            "that noise with radius 0.5": fig.crossing(*_order(runs, "radius 0.5"), 0.1),
        },
    )


def _large_knn(full: bool) -> dict[Any, Trial]:
    """Runs scatter most at low noise, so those get more replicas."""
    every = _curve_trials(full, "400 birds", "knn", NOISES)
    return every | _curve_trials(full, "400 birds", "knn", COMMON_NOISES, 3)


def _knn_trials(full: bool) -> dict[Any, Trial]:
    trials = _large_knn(full)
    for n in (40, 100):
        trials |= _curve_trials(full, f"{n} birds", "knn", NOISES, n=n)
    for k in range(1, 7) if full else (2,):
        trials |= _curve_trials(full, f"{k} neighbours", "knn", NOISES if full else NOISES[:5], neighbours=k)
    return trials


def _sag(runs: Runs, name: str) -> Figure:
    """How far the curve from 1 to 2 radians lies below its chord from 0 to 3: positive if it is convex."""
    order = dict(zip(*_order(runs, name), strict=True))
    gaps = [
        fig.difference((1 + (order[3][0] - 1) * x / 3, order[3][1] * x / 3), order[x]) for x in (1, 1.5, 2)
    ]
    return _mean(gaps)


def _mean(figures: Sequence[Figure]) -> Figure:
    values, errors = np.transpose(figures)
    return values.mean(), np.linalg.norm(errors) / len(values)


def _kink(noises: Sequence[float], order: Sequence[Figure]) -> Figure:
    """The corner of the two joined lines that fit best, and its scatter under the error bars."""
    x, (y, errors), corners = np.array(noises), np.transpose(order), np.linspace(0.5, 3, 51)
    draws = np.vstack([y, np.random.default_rng(0).normal(y, np.nan_to_num(errors), (200, len(y)))]).T
    designs = (np.column_stack([np.ones_like(x), x, np.maximum(x - corner, 0)]) for corner in corners)
    best = corners[np.argmin([np.linalg.lstsq(design, draws)[1] for design in designs], axis=0)]
    return best[0], best[1:].std()


@claim(
    "knn-shape",
    paper=PAPER,
    says="With seven nearest neighbours, order against noise turns from concave to convex past about 100 "
    "birds. It falls more steeply with fewer neighbours (Figs 2b, 3).",
    expected=[
        Expected("sag below the chord, 40 birds", below=0),
        Expected("sag below the chord, 400 birds", above=0),
        Expected("mean order up to 2 radians, 7 neighbours less 2", above=0),
    ],
    trials=_knn_trials,
    note="An independent implementation gave 400 birds 0.75, 0.31, 0.28, 0.24, 0.15 and 0.09 at 0.5, 1, "
    "1.5, 2, 3 and 4 radians.",
)
def knn_shape(runs: Runs) -> Finding:
    seven, two = (_mean(_order(runs, name)[1][:5]) for name in ("400 birds", "2 neighbours"))
    fewer = sorted({key[0] for key in runs if key[0].endswith("neighbours")})
    by_count = [fig.curve(name.split()[0], *_order(runs, name)) for name in fewer]
    by_count.append(fig.curve("7", *_order(runs, "400 birds")))
    return Finding(
        [_sag(runs, "40 birds"), _sag(runs, "400 birds"), fig.difference(seven, two)],
        [
            _order_panel(runs, ["40 birds", "100 birds", "400 birds"]),
            Panel("noise in radians", "polarisation", by_count, title="by the number of neighbours"),
        ],
        {"sag below the chord, 100 birds": _sag(runs, "100 birds")},
    )


def _kink_trials(full: bool) -> dict[Any, Trial]:
    """The curve itself always has the full size, since fewer runs cannot place its corner."""
    brief = _curve_trials(full, "runs of 1000 steps", "knn", NOISES, 3)
    return (
        _large_knn(True)
        | _curve_trials(full, "new streaming", "knn", NOISES, streaming="new")
        | {label: dataclasses.replace(trial, steps=1000, warmup=500) for label, trial in brief.items()}
    )


@claim(
    "knn-kink",
    paper=PAPER,
    says="With seven neighbours, the order of 400 birds has a kink near a noise of 1.5 radians (Fig. 2b).",
    expected=[Expected("noise at the kink", 1.5, within=0.5)],
    trials=_kink_trials,
    note="The kink is the corner of two fitted lines, and its tolerance is the spacing of our noises. The "
    "paper does not say how long its runs were.",
)
def knn_kink(runs: Runs) -> Finding:
    readings = ["new streaming", "runs of 1000 steps"]
    return Finding(
        [_kink(*_order(runs, "400 birds"))],
        [_order_panel(runs, ["400 birds", *readings])],
        {f"the kink with {name}": _kink(*_order(runs, name)) for name in readings},
    )


BETWEEN = (
    Expected("mean order from 0.5 to 3 radians, Vicsek less VRI", above=0),
    Expected("that mean, VRI less topological", above=0),
)


def _rival_trials(full: bool, replicas: int, **options: Any) -> dict[Any, Trial]:
    rivals = _vicsek(full, COMMON_NOISES) | _curve_trials(full, "knn", "knn", COMMON_NOISES, 3)
    return rivals | _curve_trials(full, "vri", "vri", COMMON_NOISES, replicas, **options)


def _between(runs: Runs, names: Sequence[str] = ("vicsek", "vri", "knn")) -> tuple[list[Figure], Panel]:
    metric, visual, topological = (_mean(_order(runs, name)[1]) for name in names)
    return [fig.difference(metric, visual), fig.difference(visual, topological)], _order_panel(runs, names)


@claim(
    "vri-periodic",
    paper=PAPER,
    says="With a visual field, order against noise lies between the metric and the topological model’s "
    "(Fig. 5a).",
    expected=BETWEEN,
    trials=lambda full: _rival_trials(full, 1),
    note="An independent implementation gave VRI 0.98, 0.50, 0.31, 0.43 and 0.19 at these noises.",
)
def vri_periodic(runs: Runs) -> Finding:
    gaps, panel = _between(runs)
    return Finding(gaps, [panel])


def _open_trials(full: bool) -> dict[Any, Trial]:
    return (
        _rival_trials(full, 3, open=True)
        | _vicsek(full, COMMON_NOISES, "open vicsek", open=True)
        | _curve_trials(full, "open knn", "knn", COMMON_NOISES, open=True)
    )


@claim(
    "vri-open",
    paper=PAPER,
    says="With a visual field in open space, order against noise still lies between that of the metric and "
    "the topological model in a box (Fig. 5b).",
    expected=BETWEEN,
    trials=_open_trials,
    note="The paper shows the other two models only in a box. We also fly them in open space.",
)
def vri_open(runs: Runs) -> Finding:
    gaps, boxed = _between(runs)
    (below_metric, above_topological), free = _between(runs, ["open vicsek", "vri", "open knn"])
    also = {"open Vicsek less VRI": below_metric, "VRI less open topological": above_topological}
    return Finding(gaps, [boxed, free], also)


def _roaming(sim: Simulation, trial: Trial) -> dict[str, Any]:
    furthest, order, largest, angles = [], [], [], []
    for flock in trial.flocks(sim):
        offsets = flock.positions - flock.positions.mean(axis=0)
        furthest.append(lengths(offsets).max())
        order.append(measure.polarisation(flock.velocities))
        angles.append(np.arctan2(offsets[:, 1], offsets[:, 0]))
        largest.append(measure.clusters(flock.positions, link=1.0).largest.value)
    # A flock is whole with 90% of its birds in one cluster, and split with under 75%.
    whole = [share >= 0.9 for share in largest if not 0.75 <= share < 0.9]
    steps = trial.every * np.arange(1, len(order) + 1)
    return {
        "furthest": max(furthest),
        "order": fig.time_mean(order[len(order) // 2 :]),
        "turns": (np.abs(np.diff(np.unwrap(angles, axis=0)[[0, -1]], axis=0)).mean() / math.tau, math.nan),
        "whole": fig.time_mean(np.array(largest) >= 0.9),
        "rejoinings": (np.count_nonzero(np.diff(np.array(whole, dtype=int)) == 1), math.nan),
        "series": {"step": steps[::4], "furthest": furthest[::4], "largest": largest[::4]},
        "birds": fig.snapshot(offsets),
    }


def _recalled(full: bool, recalls: Sequence[float]) -> dict[Any, Trial]:
    return {
        (recall, k): Trial(
            "vri-recall", {"recall": recall}, steps=10_000, every=10, replica=k, measure=_roaming
        )
        for recall in recalls
        for k in range(7 if full else 3)
    }


@claim(
    "recall-cohesion",
    paper=PAPER,
    says="With a recall range of 3, no bird escapes in 10,000 steps (Fig. 6).",
    expected=[Expected("furthest that any bird gets from the centre", below=3.3, check=3.02)],
    trials=lambda full: (
        _recalled(full, [3])
        | {("none", 0): Trial("vri", {"open": True}, steps=10_000, every=100, measure=_roaming)}
    ),
    note="An independent implementation gave a polarisation of 0.985, and saw open VRI spread past 100.",
)
def recall_cohesion(runs: Runs) -> Finding:
    held = {key: run for key, run in runs.items() if key[0] == 3}
    curves = [
        fig.history("recall 3", runs[3, 0], "furthest"),
        fig.history("open VRI", runs["none", 0], "furthest"),
    ]
    return Finding(
        [max(run["furthest"] for run in held.values())],
        [Panel("step", "furthest bird", curves, log="y")],
        {
            "polarisation": fig.over_replicas(held, "order"),
            "furthest in open VRI": runs["none", 0]["furthest"],
        },
    )


@claim(
    "recall-regimes",
    paper=PAPER,
    says="A recall range below the flock’s radius gives clusters that circle the centre; at the radius, one "
    "even flock; above it, splits that rejoin (section 5).",
    expected=[
        Expected("recall 1: net turns of a bird about the centre", above=1),
        Expected("recall 3: share of the time in one piece", above=0.8),
        Expected("recall 6: times that a split flock rejoins, per run", above=0.5),
    ],
    trials=lambda full: _recalled(full, RECALLS) | _recalled(False, [0.1]),
    note="The paper gives the radius as 3, and no other range. Birds within 1 of each other, twice the "
    "starting spacing, are in one cluster. A flock is in one piece with 90% of its birds in one, and split "
    "with under 75%.",
)
def recall_regimes(runs: Runs) -> Finding:
    names = ("turns", "whole", "rejoinings")
    shares: list[Curve] = [fig.history(f"recall {x}", runs[x, 0], "largest") for x in RECALLS]
    return Finding(
        [fig.over_replicas(runs, name, recall) for name, recall in zip(names, RECALLS, strict=True)],
        [
            *(Panel("x", "y", fig.birds(runs[x, 0]["birds"]), title=f"recall {x}") for x in RECALLS),
            Panel("step", "share in the largest cluster", shares),
        ],
        {f"polarisation at recall {x}": fig.over_replicas(runs, "order", x) for x in RECALLS}
        | {"net turns at recall 0.1": fig.over_replicas(runs, "turns", 0.1)},
    )
