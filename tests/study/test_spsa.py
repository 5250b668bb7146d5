import numpy as np
import pytest

from flocking.study._spsa import Spsa


def search(loss, start, iterations=100):
    spsa = Spsa(np.array(start), np.zeros_like, iterations / 10, seed=1)
    for _ in range(iterations):
        probes = [spsa.probes(pair) for pair in range(2)]
        assert 0 <= np.min(probes) <= np.max(probes) <= 1
        spsa.step({pair: (loss(one), loss(other)) for pair, (one, other) in enumerate(probes)})
    return spsa


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_it_finds_the_bottom_of_a_noisy_bowl_at_any_scale(scale):
    rng, bottom = np.random.default_rng(0), np.array([0.2, 0.5, 0.85])
    spsa = search(lambda x: scale * np.sum(rng.normal(x - bottom, 0.01) ** 2), [0.9, 0.1, 0.1])
    assert spsa.best() == pytest.approx(bottom, abs=0.03)


def test_a_steep_start_does_not_stall_it():
    spsa = search(lambda x: np.expm1(8 * (x[0] - 0.3) ** 2 * (1 + 3 * (x[0] > 0.6))), [0.95])
    assert spsa.best() == pytest.approx([0.3], abs=0.02)


def test_it_stops_at_a_bound_and_rests_on_a_plain():
    assert search(lambda x: x[0], [0.5]).best() == [0]
    assert search(lambda x: 1.0, [0.5]).best() == [0.5]


def test_the_gains_fall_with_spalls_exponents():
    spsa = Spsa(np.array([0.9]), np.zeros_like, 0.5, seed=1)
    for _ in range(5):
        spsa.step({0: tuple(np.exp(1e-3 * x[0]) for x in spsa.probes(0))})
    steps = -np.diff(np.ravel(spsa.path))
    assert steps / steps[0] == pytest.approx((1.5 / (np.arange(1, 6) + 0.5)) ** 0.602)
    assert abs(np.subtract(*spsa.probes(0))) == pytest.approx(0.1 / 6**0.101)
