import itertools

import numpy as np
import pandas as pd
import pytest

from flocking.errors import InputError
from flocking.study import binder_crossing, critical_point, power_law
from flocking.study._finite_size import find_scaling

X = np.linspace(0.4, 0.8, 21)


def peak(x, width=0.05):
    return 7 * np.exp(-0.5 * ((x - 0.613) / width) ** 2)


def cumulant(x, n):
    return 0.5 - np.tanh((x - 0.613) * n**0.5) / 6


def test_exact_curves_give_their_parameters():
    found = critical_point(1e6 * X[::-1], peak(X[::-1]))
    assert [found.position.value, found.height.value, found.width.value] == pytest.approx([613e3, 7, 50e3])
    law = power_law([1, 10, 100, np.nan], [3, 3 * 10**0.8, 3 * 100**0.8, 5])
    assert [law.exponent.value, law.prefactor.value] == pytest.approx([0.8, 3])
    crossing = binder_crossing(X, cumulant(X, 100), cumulant(X, 400))
    assert abs(crossing.value - 0.613) < 2 * crossing.error < 1e-3


def noisy_peak(rng, bars):
    return critical_point(X, rng.normal(peak(X), 0.2), bars and [bars * 0.2] * 21).position, 0.613


def noisy_law(rng, bars):
    x = np.geomspace(10, 1e4, 12)
    return power_law(x, 3 * x**0.8 * rng.normal(1, 0.05, 12), bars and bars * 0.15 * x**0.8).exponent, 0.8


def noisy_crossing(rng, bars):
    # The range reaches far out, where the curves cross by chance.
    x = np.linspace(0, 1.2, 41)
    curves = [rng.normal(cumulant(x, n), 0.004) for n in (100, 400)]
    return binder_crossing(x, *curves, *[np.full(41, bars * 0.004)] * 2), 0.613


@pytest.mark.parametrize(
    ("fit", "bars"), [*itertools.product([noisy_peak, noisy_law], [1, None, 0.1]), (noisy_crossing, 1)]
)
def test_errors_cover_the_truth_at_their_rate(fit, bars):
    """With true error bars, with none, and with bars far too small."""
    rng = np.random.default_rng(1)
    trials = [fit(rng, bars) for _ in range(100)]
    scores = np.array([abs(found.value - truth) / found.error for found, truth in trials])
    assert 0.52 < np.mean(scores < 1) < 0.85
    assert np.mean(scores < 3) > 0.93


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: critical_point(X, X), "no peak between 0.4 and 0.8"),
        (lambda: critical_point([1, 2], [1, 2]), "at least 3 points"),
        (lambda: critical_point([1, 2, 2], [1, 2, 1]), "a value twice"),
        (lambda: power_law([1, 2], [1, 0]), "above 0"),
        (lambda: power_law([1, 2], [1, 2, 3]), "one length"),
        (lambda: power_law([1, 2], [1, 2], [1, -1]), "negative"),
        (lambda: binder_crossing(X, X, X + 1), "do not clearly cross"),
        (lambda: binder_crossing(X, X, X + 0.01 * np.sin(50 * X), 0.1 * X), "do not clearly cross"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_sweep_gives_every_curve_its_answer():
    means = pd.DataFrame(itertools.product([100, 400, 1600], X, [0.1, 0.2]), columns=["n", "noise", "edge"])
    noise, n = means["noise"] - means["edge"] + 0.1, means["n"]
    means = means.assign(susceptibility=n**0.7 * peak(noise), binder=cumulant(noise, n), order_mean=n**-0.5)
    means = means.assign(susceptibility_error=1e-3, binder_error=1e-4, order_error=1e-4)
    found = find_scaling(means, ["n", "noise", "edge"], None, ["order"], None)
    assert (found.along, found.notes) == ("noise", [])
    assert (len(found.critical_points), len(found.binder_crossings)) == (6, 4)
    for entry in found.critical_points + found.binder_crossings:
        assert entry["value"] == pytest.approx(0.513 + entry["where"]["edge"], abs=2e-3)
    assert found.binder_crossings[1]["sizes"] == [400, 1600]
    exponents = {(law["of"], law["against"], round(law["exponent"], 6)) for law in found.power_laws}
    assert exponents == {("susceptibility_peak", "n", 0.7), ("order", "n", -0.5)}
    short = find_scaling(means[means["noise"] < 0.5], ["n", "noise", "edge"], None, [], "noise")
    assert short.notes[0].startswith("no critical point at n=100, edge=0.1: the susceptibility has no peak")
