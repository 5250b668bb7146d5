import tracemalloc

import numpy as np
import pytest

from flocking import measure
from tests.measure.flocks import ball, shortest


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("n", [3, 258, 530])
def test_equals_brute_force(dim, periodic, n):
    rng = np.random.default_rng(n)
    box = np.array([1, 1.3, 0.9][:dim]) if periodic else None
    points, velocities = rng.random((n, dim)), rng.normal(0.7, size=(n, dim))
    i, j = np.triu_indices(n, 1)
    gaps = np.linalg.norm(shortest(points[i] - points[j], box), axis=1)
    pairs = np.histogram(gaps, 9, (0, 0.8))[0]

    def means(values):
        return np.histogram(gaps, 9, (0, 0.8), weights=values)[0][pairs > 0] / pairs[pairs > 0]

    found = measure.correlation(points, velocities, box, bins=9, reach=0.8)
    assert found.pairs.tolist() == pairs[pairs > 0].tolist()
    assert found.distance == pytest.approx(means(gaps))
    for curve, v in ((found.velocity, velocities), (found.fluctuation, velocities - velocities.mean(axis=0))):
        assert curve == pytest.approx(means((v[i] * v[j]).sum(axis=1)) / (v**2).sum(axis=1).mean())


@pytest.mark.parametrize("sample", [None, 500])
def test_length_of_a_wave_is_the_first_zero_of_a_bessel_function(sample):
    points = np.random.default_rng(0).random((4, 1500, 2)) * 10
    phase = 2 * np.pi * points[..., 0] / 10
    velocities = np.stack([5 + np.cos(phase), np.sin(phase)], axis=2)
    found = measure.correlation(points, velocities, 10, sample=sample)
    assert found.length.value == pytest.approx(2.4048 * 10 / (2 * np.pi), rel=0.02)
    assert found.velocity.min() > 0.9


def test_birds_with_unknown_velocities_are_left_out_and_open_space_holds_every_pair():
    points, velocities = ball(1, 50, 2)[0], ball(1, 50, 2, seed=1)[0]
    velocities[40:] = np.nan
    assert measure.correlation(points, velocities).pairs.sum() == 40 * 39 / 2


def test_a_flock_with_no_fluctuations_has_no_length():
    found = measure.correlation(ball(1, 50, 2)[0], np.full((50, 2), 0.1))
    assert found.velocity == pytest.approx(1)
    assert np.isnan(found.length.value)


def test_ten_thousand_birds_need_no_square_array():
    points = ball(1, 10_000, 3)[0]
    tracemalloc.start()
    pairs = measure.correlation(points, points).pairs.sum()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert pairs == 10_000 * 9_999 / 2
    assert peak < 10e6
