"""Each bundled rule has presets, which start, and the quick ones show the state that they name."""

import pytest

import flocking

BUNDLED = {name: x for name, x in flocking.rules().items() if x.__module__.startswith("flocking_rules.")}


@pytest.mark.parametrize("name", sorted(BUNDLED))
def test_a_rule_has_presets_of_its_own_and_they_start(name):
    assert vars(BUNDLED[name]).get("presets")
    for preset in BUNDLED[name].presets:
        assert flocking.Simulation(name, preset=preset, seed=1, threads=1).run(1).series


@pytest.mark.parametrize(
    ("name", "preset", "observable", "low", "high"),
    [
        ("rods", "ordered", "nematic_order", 0.7, 1),
        ("rods", "disordered", "nematic_order", 0, 0.15),
        ("knn", "ordered", "polarisation", 0.9, 1),
        ("opacity", "marginal", "opacity", 0.4, 0.6),
        ("opacity", "collapsed", "opacity", 0.7, 1),
    ],
)
def test_a_preset_shows_its_state(name, preset, observable, low, high):
    steps = BUNDLED[name].presets[preset].steps
    result = flocking.Simulation(name, preset=preset, seed=1, threads=1).run(
        steps, warmup=steps // 2, every=20
    )
    assert low < result.summary[observable].mean <= high
