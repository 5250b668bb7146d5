import json
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.spatial import KDTree

from flocking import Defaults, Preset, Simulation, SteeringRule, parameter
from flocking._cli import main
from flocking.errors import InputError
from flocking.testing import check_rule


@dataclass(frozen=True, kw_only=True)
class Shaken(SteeringRule):
    """Turn at random."""

    defaults = Defaults(n=9, observe=("nematic_order", "extent"))
    presets = {"calm": Preset("100% order", steps=6, box=(8, 4), density=0.5, noise=0.0, start="aligned")}
    noise: float = parameter(0.3, "size of the kick")

    def steer(self, flock):
        return flock.headings + self.noise * flock.random_vectors()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, {"n": 16, "box": (8, 4), "noise": 0}),
        ({"noise": 1}, {"n": 16, "noise": 1}),
        ({"n": 50}, {"n": 50, "box": (10, 10), "density": 0.5}),
        ({"density": 2}, {"n": 64, "box": (8, 4)}),
        ({"open": True}, {"n": 9, "box": None, "density": 0.5}),
        ({"dim": 3, "n": 4}, {"n": 4, "box": (2, 2, 2)}),
    ],
)
def test_options_override_a_preset(given, expected):
    sim = Simulation(Shaken, preset="calm", **given)
    assert {key: sim.parameters[key] for key in expected} == expected
    assert (sim.velocities[:, 0] == 1).all()


def test_the_command_line_lists_and_runs_presets(capsys):
    rule = ["--rule", f"{__file__}:Shaken"]
    with pytest.raises(SystemExit):
        main([*rule, "--help"])
    assert "calm  100% order" in capsys.readouterr().out
    assert main([*rule, "--preset", "calm", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["steps"], record["observables"]["polarisation"]["mean"]) == (6, 1)
    with pytest.raises(InputError, match="Did you mean 'calm'"):
        Simulation(Shaken, preset="clam")
    assert pickle.loads(pickle.dumps(Shaken.presets["calm"])).options == Shaken.presets["calm"].options


@dataclass(frozen=True, kw_only=True)
class Sociable(Shaken):
    presets = {
        "company": Preset("two kinds", steps=8, box=9, species={"crow": {"rule": "knn", "n": 12}, "jay": {}})
    }


def test_a_preset_with_species_is_that_experiment_and_options_go_to_the_rules_own_birds():
    sim = Simulation(Sociable, preset="company", n=3, noise=0.5, arena="circle:4", seed=1)
    species = {"crow": {"rule": "knn", "n": 12}, "jay": {"rule": Sociable, "n": 3, "noise": 0.5}}
    spelled_out = Simulation(species=species, arena="circle:4", seed=1)
    sim.run(5)
    spelled_out.run(5)
    assert sim.parameters == spelled_out.parameters
    np.testing.assert_array_equal(sim.positions, spelled_out.positions)


def test_a_preset_with_species_runs_from_the_command_line_and_from_a_scenario(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(f"rule = '{__file__}:Sociable'\npreset = 'company'\n")
    for flags in (
        ["--rule", f"{__file__}:Sociable", "--preset", "company"],
        ["--scenario", tmp_path / "s.toml"],
    ):
        assert main([*map(str, flags), "--json"]) == 0
        record = json.loads(capsys.readouterr().out)
        assert (record["steps"], record["parameters"]["n"], record["parameters"]["box"]) == (8, 21, [9, 9])


def test_a_preset_with_species_is_refused_among_other_species():
    with pytest.raises(InputError, match="'jay': the preset 'company' brings its own species"):
        Simulation(species={"jay": {"rule": Sociable, "preset": "company"}})
    with pytest.raises(InputError, match="either one rule, or species"):
        Simulation(Sociable, preset="company", species={"owl": {"rule": "knn"}})


def test_a_rule_records_the_observables_that_suit_it_unless_given_others():
    assert [*Simulation(Shaken).run(2).series] == ["polarisation", "nematic_order", "extent"]
    assert [*Simulation(Shaken, box=3).run(2).series] == ["polarisation", "nematic_order"]
    assert [*Simulation(Shaken).run(2, observe="milling").series] == ["polarisation", "milling"]


@pytest.mark.parametrize("dim", [2, 3])
def test_random_vectors_are_isotropic_gaussian_noise_that_passes_the_checks(dim):
    drawn = Simulation(Shaken, n=40_000, dim=dim, seed=1).flock.random_vectors()
    np.testing.assert_allclose(np.cov(drawn.T), np.eye(dim), atol=0.03)
    np.testing.assert_allclose([drawn.mean(axis=0) + 3, (drawn**4).mean(axis=0)], 3, atol=0.2)
    check_rule(Shaken, dim=dim)


def test_the_check_points_from_noise_by_axis_to_random_vectors():
    @dataclass(frozen=True, kw_only=True)
    class ByAxis(SteeringRule):
        def steer(self, flock):
            return flock.headings + np.stack([flock.random_normal() for _ in range(flock.dim)], axis=1)

    with pytest.raises(AssertionError, match="random_vectors"):
        check_rule(ByAxis)


@pytest.mark.parametrize("space", [{"box": [30, 20]}, {"box": [9, 9, 14]}, {"dim": 2}, {"dim": 3}])
@pytest.mark.parametrize("n", [1, 500, 1009])
def test_a_lattice_start_is_nearly_close_packed(space, n):
    sim = Simulation(Shaken, n=n, start="lattice", seed=1, **space)
    dim, density = sim.parameters["dim"], sim.parameters["density"]
    closest = ((2 / 3**0.5 if dim == 2 else 2**0.5) / density) ** (1 / dim)
    gaps = KDTree(sim.positions, boxsize=sim.flock.box).query(sim.positions, 2)[0][:, 1]
    assert len(gaps) == n
    assert gaps.min() > 0.9 * closest
    assert n == 1 or np.linalg.norm(sim.velocities.mean(axis=0)) < 0.2
