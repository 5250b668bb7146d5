import numpy as np
import pytest

from flocking import measure


def walks(frames, n, dim):
    return np.random.default_rng(0).normal(size=(frames, n, dim)).cumsum(axis=0)


@pytest.mark.parametrize("dim", [2, 3])
def test_random_walks_diffuse(dim):
    found = measure.displacement(walks(200, 400, dim), 0.5 * np.arange(200))
    assert found.total_exponent.value == pytest.approx(1, abs=0.03)
    assert found.total == pytest.approx(2 * dim * found.lag, rel=0.15)
    assert found.between == (0.5, 24)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_drift_shows_in_the_total_alone(dim):
    drift = 50 * np.arange(100)[:, None, None] * np.ones(dim)
    found = measure.displacement(walks(100, 500, dim) + drift)
    powers = found.total_exponent, found.about_centre_exponent, found.across_heading_exponent
    assert [power.value for power in powers] == pytest.approx([2, 1, 1], abs=0.03)
    assert found.about_centre == pytest.approx(dim * found.lag, rel=0.15)
    assert found.across_heading == pytest.approx((dim - 1) * found.lag, rel=0.15)


def test_short_lags_equal_brute_force_with_missing_birds():
    positions = walks(60, 7, 2)
    positions[np.random.default_rng(1).random((60, 7)) < 0.3] = np.nan
    positions[20] = np.nan
    found = measure.displacement(positions)
    for place, lag in enumerate((1, 2, 3, 4, 6)):
        assert found.lag[place] == lag
        squares = ((positions[lag:] - positions[:-lag]) ** 2).sum(axis=2)
        assert found.total[place] == pytest.approx(np.nanmean(squares))


def test_birds_that_come_and_go_do_not_jolt_the_centre():
    positions = 100 * walks(1, 5, 2) + np.arange(30)[:, None, None]
    positions[10:20, 0] = np.nan
    assert measure.displacement(positions).about_centre == pytest.approx(0, abs=1e-18)


def test_uneven_times_are_binned_by_their_true_lags():
    times = np.random.default_rng(0).exponential(size=300).cumsum()
    found = measure.displacement(times[:, None, None] * np.array([[3, 4]]), times)
    assert found.total == pytest.approx(25 * found.lag**2, rel=0.02)
    assert found.total_exponent.value == pytest.approx(2, abs=0.01)
    assert np.isnan(found.about_centre).all()
