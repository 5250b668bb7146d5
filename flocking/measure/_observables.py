"""The observables that every run can record: one number from the flock at one step."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from flocking import _vectors
from flocking._checks import as_choice
from flocking._flock import Flock
from flocking._rule import Rule, observables_of
from flocking.measure import _order

Observable = Callable[[Flock], float]


def _polarisation(flock: Flock) -> float:
    if flock._state.velocities is None:
        return _vectors.mean_length(flock.headings)
    return _vectors.mean_length(flock.velocities) / flock.speed


def _neighbour_distance(flock: Flock) -> float:
    distances = flock.voronoi().distances
    return float(distances.mean()) if len(distances) else 0.0


def _nearest_distance(flock: Flock) -> float:
    graph = flock.voronoi()
    return float(np.minimum.reduceat(graph.distances, graph.indptr[:-1]).mean()) if flock.n > 1 else 0.0


def _density(flock: Flock) -> float:
    if flock.box is not None:
        return flock.n / float(flock.box.prod())
    from scipy.spatial import ConvexHull, QhullError

    centred = flock.positions - flock.positions.mean(axis=0)
    size = float(np.abs(centred).max())
    try:
        return flock.n / ConvexHull(centred / size).volume / size**flock.dim if size else math.inf
    except QhullError:  # the flock is flat
        return math.inf


def _deepest_shell(flock: Flock) -> float:
    return float(flock.shells().max())


OBSERVABLES: dict[str, Observable] = {
    "polarisation": _polarisation,
    "nematic_order": lambda flock: _order.nematic_order(flock.headings),
    "neighbour_distance": _neighbour_distance,
    "nearest_distance": _nearest_distance,
    "density": _density,
    "deepest_shell": _deepest_shell,
}


def choose_observables(rule: Rule, names: str | Iterable[str]) -> dict[str, Observable]:
    """Polarisation and the named ones. A rule's own observable takes the place of ours of that name."""
    known = OBSERVABLES | {name: getattr(rule, name) for name in observables_of(type(rule))}
    wanted = [name.strip() for name in names.split(",") if name.strip()] if isinstance(names, str) else names
    return {name: known[as_choice(name, "observable", known)] for name in ("polarisation", *wanted)}
