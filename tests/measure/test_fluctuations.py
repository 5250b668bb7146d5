"""Number fluctuations and bands."""

import numpy as np
import pytest

from flocking import measure
from tests.measure.flocks import ball


@pytest.mark.parametrize("box", [(40, 40), (80, 20), (10, 12, 9)])
def test_poisson_points_in_a_box_fluctuate_as_the_root(box):
    found = measure.number_fluctuations(np.random.default_rng(0).random((60, 4000, len(box))) * box, box)
    assert found.exponent.value == pytest.approx(0.5, abs=0.025)
    assert (abs(found.deviation - found.number**0.5) < 4 * found.deviation_error).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_border_of_an_open_flock_is_no_fluctuation(dim):
    found = measure.number_fluctuations(ball(60, 6000, dim) * (4, 1, 2)[:dim])
    assert found.exponent.value == pytest.approx(0.5, abs=0.03)


def test_birds_in_half_the_box_fluctuate_as_the_number():
    points = np.random.default_rng(0).random((40_000, 2)) * (0.5, 1)
    found = measure.number_fluctuations(points, 1, between=(30, 1000))
    assert found.exponent.value == pytest.approx(1, abs=0.03)
    assert 30 <= found.between[0] < found.between[1] <= 1000


@pytest.mark.parametrize("winding", [(1, 0), (0, -1), (1, 1), (0, 0, 1)])
def test_a_travelling_band_keeps_its_shape(winding):
    rng, box = np.random.default_rng(0), np.array([60, 40, 50][: len(winding)])
    period = 1 / np.linalg.norm(winding / box)
    normal = period * (winding / box)
    frames = []
    for crest in rng.random(8):
        shares = rng.random((6000, len(box)))
        # Half of the birds trail a sharp front.
        moves = crest - rng.exponential(0.08, 3000) - shares[:3000] @ winding
        shares[:3000] += np.outer(moves, winding) / np.dot(winding, winding)
        frames.append(shares * box)
    found = measure.band_profile(frames, np.broadcast_to(3 * normal, np.shape(frames)), box)
    relative = found.density * box.prod() / 6000
    assert found.normal == pytest.approx(normal)
    assert found.order == pytest.approx(1)
    assert relative.mean() == pytest.approx(1)
    assert relative[found.position > 0.1 * period] == pytest.approx(0.5, abs=0.12)
    assert np.interp(-0.08 * period, found.position, relative) == pytest.approx(2.4, abs=0.4)
    assert found.contrast.value > 50


def test_random_birds_show_no_band():
    found = measure.band_profile(np.random.default_rng(0).random((10, 3000, 2)), None, 1)
    assert 0.9 < found.contrast.value < 1.5
    assert np.isnan(found.order).all()
