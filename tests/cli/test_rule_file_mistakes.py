import json

import pytest

import flocking
from flocking._cli import main
from flocking.study._grid import run_point
from flocking.study._recipe import make_recipe
from flocking.study._tasks import Task, pack, perform

RULE = """import flocking
class Mine(flocking.SteeringRule):
    def steer(self, flock):
        return {}
    {}
"""


@pytest.fixture
def rule_file(tmp_path):
    def write(result="flock.headings", more=""):
        (path := tmp_path / "mine.py").write_text(RULE.format(result, more))
        return f"{path}:Mine"

    return write


@pytest.mark.parametrize(
    ("result", "more", "cause", "line"),
    [
        ("flock.heading", "", "AttributeError: 'Flock' object has no attribute 'heading'", 4),
        ("flock.within(-1)", "", "radius must be", 4),
        ("open('/no/such/file')", "", "FileNotFoundError", 4),
        ("self.help()", "def help(self): return 1 / 0", "ZeroDivisionError", 5),
        ("flock.headings", "def check(self, flock): flock.box[0]", "TypeError", 5),
        ("flock.headings", "def move(self, flock): pass", "Mine.move must take (self, flock, headings)", 5),
        ("flock.headings", "def initial_memory(self, flock): pass", "must return a dict of arrays", None),
        ("flock.headings", "defaults = {'n': 5}", "made with flocking.Defaults", None),
        ("flock.headings", "supports = flocking.Supports(dims=(2))", "dims=(2,)", None),
    ],
)
def test_a_mistake_ends_with_one_message(rule_file, capsys, result, more, cause, line):
    assert main(["--rule", rule_file(result, more), "-n", "5", "--steps", "2"]) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert cause in said
    assert line is None or said.endswith(f"mine.py, line {line})")


def test_a_stored_run_keeps_the_line(rule_file, tmp_path):
    assert main(["--rule", rule_file("1 / 0"), "--out", str(tmp_path / "run")]) == 2
    assert json.loads((tmp_path / "run" / "run.json").read_text())["reason"].endswith("mine.py, line 4)")


def test_a_worker_gives_the_line(rule_file):
    recipe = make_recipe(rule_file("1 / 0"), {"n": 5}, steps=2, warmup=0, every=1, observe=())
    ((_, reason),), _ = perform([pack(Task("", run_point, (recipe, {}, 1)))], flocking.__version__)
    assert reason.startswith("ZeroDivisionError")
    assert reason.endswith("mine.py, line 4)")


def test_a_fault_of_our_own_keeps_its_traceback(monkeypatch):
    monkeypatch.setattr("flocking._cli.rules.rules", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        main(["rules"])
