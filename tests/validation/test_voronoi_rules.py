"""Shortened runs against figures from an independent implementation of the same equations.

Each of those is one run, so a tolerance allows for its scatter as well as ours.
"""

import pytest

import flocking

pytestmark = pytest.mark.validation


def means(rule, steps, observe=(), **options):
    sim = flocking.Simulation(rule, seed=1, threads=1, **options)
    result = sim.run(steps, warmup=steps // 2, observe=observe, every=10)
    return {name: summary.mean for name, summary in result.summary.items()}


@pytest.mark.parametrize(
    ("options", "order", "spacing"),
    [({"n": 100}, 0.727, 1.47), ({"n": 500}, 0.734, 2.1), ({"n": 100, "streaming": "new"}, None, 3.14)],
)
def test_smf(options, order, spacing):
    found = means("smf", 2000, ["neighbour_distance"], **options)
    assert found["neighbour_distance"] == pytest.approx(spacing, rel=0.05)
    assert order is None or found["polarisation"] == pytest.approx(order, abs=0.01)


def test_dmbsmf():
    assert means("dmbsmf", 1000, start="aligned")["polarisation"] == pytest.approx(0.926, abs=0.005)


@pytest.mark.parametrize(
    ("noise", "horizon", "steps", "order", "density"),
    # The disordered flock takes some 12,000 steps to spread from its start to its steady density.
    [(0.35, 100, 8000, 0.939, 0.040), (0.25, 10, 8000, 0.965, 0.87), (0.75, 100, 24_000, 0.04, 0.0053)],
)
def test_anticipation(noise, horizon, steps, order, density):
    found = means("anticipation", steps, ["density"], noise=noise, horizon=horizon)
    assert found["polarisation"] == pytest.approx(order, abs=0.01)
    assert found["density"] == pytest.approx(density, rel=0.25)
