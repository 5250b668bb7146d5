"""Awkward flocks, and all their offsets by brute force, for the tests of both metric searches."""

import numpy as np

LAYOUTS = {
    "uniform": lambda rng, n, dim: rng.uniform(0, 12, (n, dim)),
    "lattice": lambda rng, n, dim: rng.integers(0, 13, (n, dim)).astype(float),
    "half lattice": lambda rng, n, dim: rng.integers(-3, 12, (n, dim)) / 2,
    "coincident": lambda rng, n, dim: rng.uniform(0, 4, (3, dim))[rng.integers(0, 3, n)],
    "far clusters": lambda rng, n, dim: rng.normal(0, 3, (n, dim)) + 1e6 * rng.integers(0, 2, (n, 1)),
    "all scales": lambda rng, n, dim: rng.normal(size=(n, dim)) * 10 ** rng.uniform(-4, 5, (n, 1)),
    "diagonal": lambda rng, n, dim: rng.uniform(0, 200, (n, 1)) * np.ones(dim),
    "flat": lambda rng, n, dim: rng.uniform(0, 30, (n, dim)) * (np.arange(dim) > 0),
}

BOXES = [None, (12, 12, 12), (0.7, 1.5, 2.5), (2, 40, 3), (30, 3.001, 1), (5e6, 1e4, 1e7)]


def wrapped(points, box):
    if box is None:
        return points
    inside = np.mod(points, box)
    return np.where(inside < box, inside, 0)


def all_offsets(points, box):
    """`r_j − r_i` at [i, j], the shorter way round."""
    inside = wrapped(points, box)
    offsets = inside[None] - inside[:, None]
    return offsets if box is None else offsets - box * np.rint(offsets / box)


def rows(graph):
    return [row.tolist() for row in np.split(graph.indices, graph.indptr[1:-1])]
