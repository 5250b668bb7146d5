import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree

import flocking
from tests.forces.force_rules import propulsion, repulsion, same_bits


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("method", ["midpoint", "euler"])
@pytest.mark.parametrize("lag", [0, 2])
def test_steps_equal_the_equations(dim, method, lag):
    rng, dt, past = np.random.default_rng(dim), 0.05, []
    r, v = rng.random((40, dim)) * 20, 3 * rng.normal(size=(40, dim))
    options = {"relaxation": 0.8, "repulsion": 2, "cutoff": 6, "delay": lag * dt, "method": method}
    sim = flocking.Simulation("speed-control", positions=r, velocities=v, box=20, dt=dt, **options)

    def force(r, v):
        past.append(propulsion(v, 5, 0.8) + repulsion(r, 2, 6, 20))
        return past[max(len(past) - 1 - lag * (2 if method == "midpoint" else 1), 0)]

    for _ in range(6):
        at = (r + dt / 2 * v, v + dt / 2 * force(r, v)) if method == "midpoint" else (r, v)
        r, v = r + dt * at[1], v + dt * force(*at)
        sim.run(1)
        np.testing.assert_allclose(sim.flock.unwrapped_positions, r, atol=1e-10)
        np.testing.assert_allclose(sim.velocities, v, atol=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
def test_birds_start_apart_at_their_speed(dim):
    sim = flocking.Simulation("speed-control", dim=dim, seed=1)
    assert sim.positions.shape == (200, dim)
    assert not KDTree(sim.positions, boxsize=50).query_pairs(0.6 * 50 * 200 ** (-1 / dim))
    np.testing.assert_allclose(np.linalg.norm(sim.velocities, axis=1), 5)


def test_a_pickled_run_goes_on_alike():
    sim = flocking.Simulation("speed-control", noise=5, delay=0.004, seed=1)
    sim.run(10)
    twin = pickle.loads(pickle.dumps(sim))
    sim.run(10), twin.run(10)
    assert same_bits(sim, twin)


def test_noise_is_the_papers():
    sim = flocking.Simulation("speed-control", noise=50, repulsion=0, method="euler", seed=1)
    before = sim.velocities
    sim.run(1)
    np.testing.assert_allclose(np.linalg.norm(sim.velocities - before, axis=1), 50 * 1e-3**1.5)
