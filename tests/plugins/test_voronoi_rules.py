"""One step of each Voronoi rule against its equations, on SciPy's Delaunay."""

import numpy as np
import pytest

import flocking
from flocking.errors import InputError
from tests.equations import qhull_neighbours, u


def metric_free(r, h, z, *, noise, bias, aligns=True):
    around, depth = qhull_neighbours(r)
    new = np.empty_like(h)
    for i, others in enumerate(around):
        f, same = bias(depth[i], depth.max()), others[depth[others] == depth[i]]
        inward = u(r[same] - r[i]).mean(axis=0) if len(same) else 0 * r[i]
        wish = aligns * (1 - f) * u(h[others].sum(axis=0)) + f * inward
        new[i] = (1 - noise) * u(wish) + noise * z[i]
    return new


def smf(r, h, d, z, noise):
    return metric_free(r, h, z, noise=noise, bias=lambda depth, _: 0.5 * (depth == 0))


def smf_gas(r, h, d, z, noise):
    return metric_free(r, h, z, noise=noise, bias=lambda depth, _: 0.5 * (depth == 0), aligns=False)


def dmbsmf(r, h, d, z, noise):
    return metric_free(r, h, z, noise=noise, bias=lambda k, top: -0.944 * k / top + 0.056 if k else 0.883)


def anticipation(r, h, d, z, noise, power=1):
    around, _ = qhull_neighbours(r)
    return np.array(
        [
            u(r[b] - r[i] + 100 * d[b]).sum(axis=0) + noise * len(b) ** power * z[i]
            for i, b in enumerate(around)
        ]
    )


def topological_vicsek(r, h, d, z, noise):
    around, _ = qhull_neighbours(r)
    return np.array([h[i] + h[b].sum(axis=0) + noise * (len(b) + 1) * z[i] for i, b in enumerate(around)])


CASES = [
    ("smf", smf, {}),
    ("smf-gas", smf_gas, {}),
    ("dmbsmf", dmbsmf, {}),
    ("anticipation", anticipation, {}),
    ("anticipation", lambda *state: anticipation(*state, power=0.5), {"noise_scaling": "sqrt"}),
    ("topological-vicsek", topological_vicsek, {}),
]


@pytest.mark.parametrize(("name", "equations", "options"), CASES)
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("noise", "streaming"), [(0, "old"), (0, "new"), (0.3, "old")])
def test_steps_equal_the_equations(name, equations, options, dim, noise, streaming):
    rng = np.random.default_rng(dim)
    start = {"positions": 10 * rng.normal(size=(120, dim)), "velocities": rng.normal(size=(120, dim))}
    sim = flocking.Simulation(
        name, noise=noise, streaming=streaming, speed=0.7, dt=2, seed=1, **start, **options
    )
    d = sim.velocities
    for _ in range(3):
        r, h = sim.positions, sim.velocities / 0.7
        wish = equations(r, h, d, sim.flock.random_directions(), noise)
        new = np.where(wish.any(axis=1)[:, None], u(wish), h)
        d = 0.7 * (h if streaming == "old" else new)
        sim.run(1)
        np.testing.assert_allclose(sim.velocities, 0.7 * new, rtol=0, atol=1e-12)
        np.testing.assert_allclose(sim.positions, r + 2 * d, rtol=0, atol=1e-12)


HARD = {
    "one bird": lambda dim: np.zeros((1, dim)),
    "two birds": lambda dim: np.eye(dim)[:2],
    "one point": lambda dim: np.ones((9, dim)),
    "a line": lambda dim: np.outer(np.arange(9), np.ones(dim)),
    "a lattice": lambda dim: np.argwhere(np.ones([4] * dim)),
    "far away": lambda dim: 1e8 + np.random.default_rng(0).random((30, dim)),
    "huge": lambda dim: 1e30 * np.random.default_rng(0).random((30, dim)),
    "tiny": lambda dim: 1e-30 * np.random.default_rng(0).random((30, dim)),
}


@pytest.mark.parametrize("name", sorted({case[0] for case in CASES}))
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("start", HARD)
def test_hard_starts_lose_no_bird(name, dim, start):
    sim = flocking.Simulation(name, positions=HARD[start](dim), start="aligned", noise=0, seed=1)
    result = sim.run(4, observe=["neighbour_distance", "nearest_distance", "deepest_shell", "density"])
    np.testing.assert_allclose(np.linalg.norm(sim.velocities, axis=1), 1)
    undefined = {name for name, series in result.series.items() if np.isnan(series).any()}
    assert undefined <= ({"neighbour_distance", "nearest_distance"} if start == "one bird" else set())


@pytest.mark.parametrize("name", ["smf", "smf-gas", "dmbsmf"])
def test_rules_that_need_a_hull_refuse_a_box(name):
    with pytest.raises(InputError, match=f"{name} does not run in a periodic box: .*hull"):
        flocking.Simulation(name, box=10)
