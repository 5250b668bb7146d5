"""Arithmetic on measured figures, each a pair of a value and its standard error."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from flocking import measure, study
from flocking.claims import Curve
from flocking.errors import InputError

Figure: TypeAlias = Sequence[float]
Runs: TypeAlias = Mapping[Any, Any]

UNKNOWN = (math.nan, math.nan)


def pair(estimate: measure.Estimate) -> Figure:
    return estimate.value, estimate.error


def time_mean(series: Any) -> Figure:
    summary = measure.summarise(series)
    return summary.mean, summary.error


def pooled(figures: Iterable[Figure]) -> Figure:
    """The mean of independent runs. Its error is from their scatter, or from their own errors if larger."""
    values, errors = np.array([*figures], dtype=float).T
    scatter = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return values.mean(), np.fmax(scatter, np.linalg.norm(errors) / len(values))


def over_replicas(runs: Runs, name: str, *label: Any) -> Figure:
    """`name`, pooled over the runs whose labels start with `label`."""
    return pooled(run[name] for key, run in runs.items() if key[: len(label)] == label)


def median(values: Sequence[float]) -> Figure:
    """Of independent runs, with the error of Maritz and Jarrett, which assumes no distribution."""
    from scipy.stats import mstats  # here, since it is slow to import and workers never need it

    finite = [value for value in values if math.isfinite(value)]
    if len(finite) < 3:
        return np.median(values), math.nan
    return np.median(values), mstats.mjci(np.clip(values, min(finite), max(finite)), prob=[0.5])[0]


def difference(first: Figure, second: Figure) -> Figure:
    return first[0] - second[0], math.hypot(first[1], second[1])


def ratio(top: Figure, bottom: Figure) -> Figure:
    if not bottom[0]:
        return UNKNOWN
    return top[0] / bottom[0], math.hypot(top[1], top[0] * bottom[1] / bottom[0]) / abs(bottom[0])


def scaled(figure: Figure, factor: float) -> Figure:
    return figure[0] * factor, figure[1] * abs(factor)


def least(figures: Iterable[Figure]) -> Figure:
    """One that is unknown counts as the least, so that it cannot be passed over."""
    return min(figures, key=lambda figure: -math.inf if math.isnan(figure[0]) else figure[0], default=UNKNOWN)


def greatest(figures: Iterable[Figure]) -> Figure:
    return scaled(least(scaled(figure, -1) for figure in figures), -1)


def rises(figures: Sequence[Figure]) -> list[Figure]:
    """From each figure to the next."""
    return list(map(difference, figures[1:], figures))


def exponent(x: ArrayLike, figures: Sequence[Figure]) -> Figure:
    """That of a power law, or unknown if the figures allow none."""
    try:
        return pair(study.power_law(x, *np.reshape(figures, (-1, 2)).T).exponent)
    except InputError:
        return UNKNOWN


def crossing(x: Sequence[float], figures: Sequence[Figure], level: float) -> Figure:
    """Where a curve last falls through `level`, by linear interpolation."""
    for left, right, high, low in reversed([*zip(x, x[1:], figures, figures[1:], strict=False)]):
        if high[0] >= level > low[0]:
            share, run = (high[0] - level) / (high[0] - low[0]), (right - left) / (high[0] - low[0])
            return left + share * (right - left), abs(run) * math.hypot((1 - share) * high[1], share * low[1])
    return UNKNOWN


def peak(x: Sequence[float], figures: Sequence[Figure]) -> Figure:
    """The centre of a Gaussian fitted to the top of a curve. A sharper one gives its highest point."""
    try:
        return pair(study.critical_point(x, *np.transpose(figures)).position)
    except InputError:
        top = int(np.argmax([figure[0] for figure in figures]))
        return (x[top], (x[top + 1] - x[top - 1]) / 4) if 0 < top < len(x) - 1 else UNKNOWN


def curve(label: str, x: ArrayLike, figures: Iterable[Figure], *, joined: bool = True) -> Curve:
    values, errors = np.array([*figures], dtype=float).T
    return Curve(label, x, values, errors, "joined" if joined else "points")


def history(label: str, run: Mapping[str, Any], name: str = "polarisation", dt: float = 1.0) -> Curve:
    return Curve(label, dt * np.array(run["series"]["step"]), run["series"][name], style="line")


def level(label: str, x: ArrayLike, y: float) -> Curve:
    return Curve(label, [np.min(x), np.max(x)], [y, y], style="guide")


def slope_guide(label: str, x: ArrayLike, last: float, power: float) -> Curve:
    """A power law that ends at `last`."""
    ends = np.array([np.min(x), np.max(x)], dtype=float)
    return Curve(label, ends, last * (ends / ends[1]) ** power, style="guide")


def snapshot(positions: ArrayLike) -> Any:
    """Up to 4000 birds, as rounded rows of x and y."""
    points = np.asarray(positions)
    return points[:: -(-len(points) // 4000), :2].T.round(2)


def birds(rows: Sequence[ArrayLike]) -> list[Curve]:
    return [Curve("", rows[0], rows[1], style="birds")]
