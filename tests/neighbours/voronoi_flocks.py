"""Flocks that are hard to triangulate."""

import numpy as np


def assert_same(graph, other):
    assert np.array_equal(graph.indptr, other.indptr)
    assert np.array_equal(graph.indices, other.indices)
    assert np.array_equal(graph.on_hull, other.on_hull)


def lattice(side, dim):
    return np.indices((side,) * dim).reshape(dim, -1).T.astype(float, order="C")


def on_sphere(rng, n, dim):
    points = rng.normal(size=(n, dim))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def on_exact_sphere(dim):
    points = lattice(67, 2) - 33 if dim == 2 else lattice(15, 3) - 7
    return points[(points**2).sum(axis=1) == (1105 if dim == 2 else 41)]


def small_lattice(dim):
    return lattice(10 if dim == 2 else 5, dim)


def with_copies(rng, points, shift):
    copies = points[rng.integers(len(points), size=len(points))]
    return rng.permutation(np.vstack([points, copies + shift * rng.normal(size=copies.shape)]))


HARD = {
    "duplicates": lambda rng, dim: with_copies(rng, rng.random((50, dim)), 0),
    "1e-14 apart": lambda rng, dim: with_copies(rng, rng.random((50, dim)), 1e-14),
    "signed zeros": lambda rng, dim: rng.choice([-1.0, -0.0, 0.0, 1.0], (60, dim)),
    "lattice": lambda rng, dim: small_lattice(dim),
    "shuffled lattice": lambda rng, dim: rng.permutation(small_lattice(dim)),
    "rounded lattice": lambda rng, dim: 0.1 * small_lattice(dim) + 0.3,
    "turned lattice": lambda rng, dim: small_lattice(dim) @ np.linalg.qr(rng.normal(size=(dim, dim)))[0],
    "shaken lattice": lambda rng, dim: rng.normal(small_lattice(dim), 1e-8),
    "lattice with duplicates": lambda rng, dim: with_copies(rng, small_lattice(dim), 0),
    "sphere": lambda rng, dim: on_sphere(rng, 80, dim),
    "exact sphere": lambda rng, dim: rng.permutation(on_exact_sphere(dim)),
    "sphere and centre": lambda rng, dim: np.vstack([on_sphere(rng, 90, dim), np.zeros(dim)]),
    "nearly a line": lambda rng, dim: rng.random((60, 1)) * rng.normal(size=dim),
    "nearly flat": lambda rng, dim: rng.random((80, dim - 1)) @ rng.normal(size=(dim - 1, dim)),
    "thin": lambda rng, dim: rng.random((80, dim)) * [1e-7, 1, 1][:dim],
    "a line and a few": lambda rng, dim: np.vstack([np.arange(80)[:, None] * np.ones(dim), np.eye(dim)[1:]]),
    "two lines": lambda rng, dim: np.vstack(
        [rng.random((25, 1)) * np.eye(dim)[0], rng.random((25, 1)) * np.eye(dim)[1] + np.eye(dim)[-1]]
    ),
    "1e8 away": lambda rng, dim: rng.random((80, dim)) + 1e8 * np.array([1, -1, 1][:dim]),
    "1e15 away": lambda rng, dim: rng.random((80, dim)) + 1e15,
    "times 1e30": lambda rng, dim: rng.normal(size=(80, dim)) * 1e30,
    "times 1e-30": lambda rng, dim: rng.normal(size=(80, dim)) * 1e-30,
    "largest doubles": lambda rng, dim: rng.uniform(-1, 1, (30, dim)) * 1.79e308,
    "smallest doubles": lambda rng, dim: rng.integers(-99, 99, (50, dim)) * 5e-324,
    "every scale": lambda rng, dim: np.ldexp(rng.normal(size=(25, dim)), rng.integers(-1000, 1000, (25, 1))),
    "clusters 1e6 apart": lambda rng, dim: rng.random((100, dim)) + 1e6 * rng.integers(2, size=(100, 1)),
    "long tails": lambda rng, dim: rng.standard_cauchy((100, dim)) ** 3,
}
