import numpy as np
import pytest

from flocking.neighbours._delaunay._predicates import determinant_sign
from tests.neighbours.exact_geometry import in_sphere, volume, whole


def near_tie(rng, count, dim):
    """Points on one sphere, or on one line or plane, but for rounding."""
    if count == dim + 2:
        points = rng.normal(size=(count, dim))
        return points / np.linalg.norm(points, axis=1, keepdims=True)
    return rng.normal(size=(count, dim - 1)) @ rng.normal(size=(dim - 1, dim))


def lattice(rng, count, dim):
    return rng.integers(-1, 2, (count, dim)).astype(float)


KINDS = {
    "near ties": near_tie,
    "near ties at any scale": lambda rng, *shape: np.ldexp(near_tie(rng, *shape), rng.integers(-1070, 1015)),
    "lattice": lattice,
    "rounded lattice": lambda rng, *shape: 0.1 * lattice(rng, *shape) + 0.7,
    "lattice at any scale": lambda rng, *shape: np.ldexp(lattice(rng, *shape), rng.integers(-1074, 1024)),
    "nudged lattice": lambda rng, *shape: lattice(rng, *shape) + 5e-324 * lattice(rng, *shape),
    "every scale at once": lambda rng, *shape: np.ldexp(
        rng.uniform(-1, 1, shape), rng.integers(-1074, 1025, shape)
    ),
    "a scale for each axis": lambda rng, *shape: np.ldexp(
        near_tie(rng, *shape), rng.integers(-600, 400, shape[1])
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("count", "dim"), [(3, 2), (4, 2), (4, 3), (5, 3)])
def test_signs_are_those_of_whole_numbers(kind, count, dim):
    rng = np.random.default_rng(1)
    for _ in range(150):
        points = KINDS[kind](rng, count, dim)
        exact = whole(points)
        value = volume(exact) if count == dim + 1 else in_sphere(exact[:-1], exact[-1])
        assert determinant_sign(points) == (value > 0) - (value < 0), points.tolist()
