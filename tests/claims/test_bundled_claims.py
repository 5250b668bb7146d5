"""Every bundled claim is well-formed, and its code runs from the trials to the figure."""

import dataclasses
import json
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import flocking
from flocking.claims._catalogue import installed
from flocking.claims._judgement import FAILED, judge
from flocking.claims._trial import key_of, run_trial
from flocking.claims._wording import settings
from flocking.study._tasks import Outcome
from flocking_rules.claims._figures import median
from flocking_rules.claims.chate import _bimodality
from flocking_rules.claims.lewis_opacity import _main_flock

BUNDLED = [
    claim
    for claims in installed().values()
    for claim in claims
    if claim.assess.__module__.startswith("flocking_rules.")
]
RULES = flocking.rules()
KEPT = {}


def blink(trial):
    """A small flock for a few steps."""
    options = dict(trial.options)
    if "box" in options:
        options |= {"box": 12}
    elif "positions" not in options:
        options |= {"n": min(options.get("n", 1500), 150 if trial.rule in ("smf", "dmbsmf") else 40)}
    steps = 24 if trial.steps else 0
    schedule = {"steps": steps, "warmup": steps // 3, "every": 4, "replica": 0}
    return dataclasses.replace(trial, rule=RULES[trial.rule], options=options, **schedule)


def outcome(trial):
    if (key := key_of(trial, 0)) not in KEPT:
        text = json.dumps(run_trial(trial, 0, {}), default=lambda array: array.tolist())
        KEPT[key] = Outcome(key, json.loads(text))
    return KEPT[key]


def test_all_five_papers_are_there():
    authors = {claim.paper.split()[0] for claim in BUNDLED}
    assert authors >= {"Chaté", "Christodoulidi", "Farkas", "Lewis", "Pearce"}


@pytest.mark.parametrize("claim", BUNDLED, ids=lambda claim: claim.id)
def test_it_runs(claim):
    assert settings(list(claim.trials(True).values()))
    assert claim.long is None or settings(list(claim.long().values()))
    trials = {label: blink(trial) for label, trial in claim.trials(False).items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        judgement = judge(claim, trials, {label: outcome(x) for label, x in trials.items()}, "reduced")
    assert judgement.verdict != FAILED, judgement.reason
    assert judgement._panels
    for curve in (curve for panel in judgement._panels for curve in panel.curves):
        assert np.shape(curve.x) == np.shape(curve.y)


@pytest.mark.parametrize(("full", "start"), [(True, 10**5), (False, 10**4)])
def test_diffusion_is_fitted_over_the_thesis_window(full, start):
    (claim,) = (claim for claim in BUNDLED if claim.id == "anticipation-diffusion")
    trial = claim.trials(full)[0,]
    steps = np.arange(trial.every, trial.steps + 1, trial.every)
    bent = np.log(steps) ** 6
    result = SimpleNamespace(
        steps=steps, summary={}, series={"neighbour_distance": bent, "density": bent**-2}
    )
    found = trial.measure(SimpleNamespace(run=lambda *_, **__: result, positions=np.eye(2)), trial)
    slope = np.polyfit(np.log(steps[steps > start]), np.log(bent[steps > start]), 1)[0]
    assert (found["parting"][0], found["thinning"][0]) == pytest.approx((slope, -2 * slope))


@pytest.mark.parametrize("draw", ["normal", "exponential", "standard_cauchy"])
def test_the_error_of_a_median_is_its_scatter(draw):
    samples = getattr(np.random.default_rng(0), draw)(size=(300, 48))
    values, errors = np.transpose([median(sample) for sample in samples])
    assert errors.mean() == pytest.approx(values.std(), rel=0.2)


def test_a_run_that_never_orders_counts_in_the_median_and_leaves_it_an_error():
    value, error = median([1, 2, 3, 4, np.inf])
    assert value == 3
    assert 0 < error < 2


@pytest.mark.parametrize(("peaks", "expected"), [(0, 1 / 3), (100, 1)])
def test_the_bimodality_coefficient_and_its_error(peaks, expected):
    rng = np.random.default_rng(0)
    series = rng.normal(size=(100, 2000)) + peaks * rng.integers(2, size=(100, 2000))
    values, errors = np.transpose([_bimodality(each) for each in series])
    assert values.mean() == pytest.approx(expected, abs=0.01)
    assert errors.mean() == pytest.approx(values.std(), rel=0.25)


def test_the_main_flock_has_the_thin_inside_of_a_dense_rim_and_no_stray():
    angles = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    rim = 200 * np.column_stack([np.cos(angles), np.sin(angles)])
    positions = np.vstack([rim, [[0, 0], [90, 0], [0, -120]], [[400, 0], [190, 190]]])
    inside, outline = _main_flock(flocking.Simulation("opacity", positions=positions, seed=0).flock)
    assert inside.tolist() == [True] * 303 + [False] * 2
    assert np.linalg.norm(outline, axis=1) == pytest.approx(200)


@pytest.mark.parametrize(("order", "verdict"), [(1.0, "differs"), (0.7, "needs the full size")])
def test_the_long_delay_run_refutes_only_by_what_it_measured(order, verdict):
    (claim,) = (claim for claim in BUNDLED if claim.id == "speed-control-delay")
    run = {"polarisation": (order, 1e-4), "series": {"time": [1], "polarisation": [order]}}
    outcomes = {label: Outcome("key", {"result": run, "seconds": 0}) for label in claim.long()}
    assert judge(claim, claim.long(), outcomes, "long").verdict == verdict


@pytest.mark.parametrize(
    ("onsets", "verdict"),
    [(range(200, 1000, 100), "agrees"), ([900] * 8, "differs"), ([np.inf] * 8, "needs the full size")],
    ids=["one by one", "together", "never"],
)
def test_a_chance_dip_of_disordered_runs_is_no_second_peak(onsets, verdict):
    (claim,) = (claim for claim in BUNDLED if claim.id == "speed-control-binder")
    rng, times, outcomes = np.random.default_rng(0), np.arange(1000), {}
    for n, k in claim.long():
        order = np.where(times < onsets[k], np.linalg.norm(rng.normal(0, 0.05, (1000, 3)), axis=1), 0.96)
        run = {"series": {"time": times, "polarisation": order}}
        outcomes[n, k] = Outcome("key", {"result": run, "seconds": 0})
    assert judge(claim, claim.long(), outcomes, "long").verdict == verdict
