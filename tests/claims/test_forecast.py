from flocking.claims import Trial, _forecast


def test_trials_share_a_pace_only_if_their_steps_cost_alike(monkeypatch):
    paces = iter(range(1, 10))
    monkeypatch.setattr(_forecast, "_seconds_a_step", lambda trial: next(paces))
    settings = {
        "off": {"coupling": 0},
        "weak": {"coupling": 0.1},
        "strong": {"coupling": 3, "noise": 0.2},
        "crowded": {"coupling": 3, "density": 4},
    }
    trials = {name: Trial("hydrodynamic", options, steps=100) for name, options in settings.items()}
    assert _forecast.forecast(trials) == {"off": 100, "weak": 200, "strong": 200, "crowded": 300}
