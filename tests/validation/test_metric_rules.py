"""Shortened runs of the Vicsek family and the VRI rules, against an independent implementation's figures.

Each of those is one run, so a tolerance allows for its scatter as well as ours. Noises at which runs
scatter widely are left out.
"""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

import flocking

pytestmark = pytest.mark.validation


def means(sim, steps, observe=()):
    result = sim.run(steps, warmup=steps // 2, observe=observe, every=5)
    return {name: summary.mean for name, summary in result.summary.items()}


def aligned(rule, **options):
    return flocking.Simulation(rule, start="aligned", seed=1, threads=1, **options)


def furthest(sim):
    return np.linalg.norm(sim.positions - sim.positions.mean(axis=0), axis=1).max()


def test_vicsek():
    assert means(aligned("vicsek"), 600)["polarisation"] == pytest.approx(0.823, abs=0.01)


@pytest.mark.parametrize(("radians", "order"), [(1, 0.945), (2, 0.795), (3, 0.558), (4, 0.268), (5, 0.067)])
def test_vicsek_at_the_settings_of_vri(radians, order):
    sim = aligned("vicsek", n=400, density=4, speed=0.03, streaming="old", noise=radians / (2 * np.pi))
    assert means(sim, 2000)["polarisation"] == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize(("noise", "order", "scatter"), [(0.08, 0.91, 0.02), (0.16, 0.67, 0.05)])
def test_nematic(noise, order, scatter):
    found = means(aligned("nematic", noise=noise), 1500, ["nematic_order"])
    assert found["nematic_order"] == pytest.approx(order, abs=scatter)


@pytest.mark.parametrize(
    ("noise", "order", "scatter"), [(0.1, 0.89, 0.02), (0.2, 0.44, 0.08), (0.3, 0.05, 0.02)]
)
def test_rods(noise, order, scatter):
    positions = np.random.default_rng(1).uniform(0, 96, (2304, 2))
    both_ways = np.tile([[1, 0], [-1, 0]], (1152, 1))
    sim = flocking.Simulation("rods", box=96, noise=noise, positions=positions, velocities=both_ways, seed=1)
    found = means(sim, 2000, ["nematic_order"])
    assert found["nematic_order"] == pytest.approx(order, abs=scatter)
    assert found["polarisation"] < 0.06


def test_a_cohesive_droplet_moves_in_one_piece():
    sim = aligned("cohesive", n=200)
    assert means(sim, 1000)["polarisation"] == pytest.approx(0.60, abs=0.05)
    assert connected_components(cdist(sim.positions, sim.positions) <= 1)[0] == 1


@pytest.mark.parametrize(
    ("rule", "noise", "order"), [("knn", 3, 0.15), ("knn", 4, 0.09), ("vri", 0.5, 0.98), ("vri", 4, 0.09)]
)
def test_nearest_neighbour_rules(rule, noise, order):
    assert means(aligned(rule, noise=noise), 2000)["polarisation"] == pytest.approx(order, abs=0.04)


def test_no_bird_escapes_the_recall():
    sim = flocking.Simulation("vri-recall", seed=1)
    looks = np.array(
        [(sim.run(20, every=20).series["polarisation"].mean(), furthest(sim)) for _ in range(500)]
    )
    assert looks[:, 1].max() < 3.1
    assert looks[250:, 0].mean() == pytest.approx(0.985, abs=0.01)


def test_without_recall_the_flock_breaks_up():
    sim = flocking.Simulation("vri", open=True, seed=1)
    sim.run(2000)
    assert furthest(sim) > 20
