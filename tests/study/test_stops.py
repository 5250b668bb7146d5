"""A stop can land anywhere in a study. These tests land one at each place in turn."""

import sys
from concurrent.futures import Future

import pytest

from flocking._support.version import VERSION
from flocking.study import fit, open_fit, open_sweep, sweep
from flocking.study._tasks import perform
from tests.study.clusters import lines_in
from tests.toy_rules import Wander

STORING = ("_sweep.py", "_fit.py", "_pool.py", "_journal.py", "_folder.py", "progress.py", "files.py")

# A stop between the opening of a file and its `with` leaves the closing to the collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::RuntimeWarning")


class AtOnce:
    """Workers that do a batch as it is submitted, so that every study takes the same path."""

    def __init__(self, *_):
        self.threads = lambda: 1
        self.answers = lambda future, _: future.result()
        self.release = self.close = lambda *_: None

    def submit(self, calls):
        profile, future = sys.getprofile(), Future()
        sys.setprofile(None)
        future.set_result(perform(calls, VERSION))
        sys.setprofile(profile)
        return future


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("flocking.study._pool.LocalWorkers", AtOnce)
    monkeypatch.setattr("flocking._support.progress._WRITING_SHARE", 1e-9)  # no refresh hides a stale file
    monkeypatch.setattr("os.fsync", lambda _: None)


def stopped_everywhere(study, tmp_path):
    """The folders that `study(out)` leaves, when it is stopped at each place after its first stored run.

    Python acts on a signal as a function starts or a built-in returns, and a profiler hears of both.
    """
    tried, folders = set(), []
    while len(tried) == len(folders):  # until a study meets no new place
        folders.append(out := tmp_path / str(len(folders)))

        def land(frame, event, _, out=out):
            at = frame.f_back if event == "call" else frame
            if event in ("call", "c_return") and at.f_code.co_filename.endswith(STORING):
                stored = lines_in(out / "runs.jsonl")
                place = at.f_code, at.f_lasti, min(stored, 2)
                if stored and place not in tried:
                    tried.add(place)
                    raise KeyboardInterrupt

        try:
            sys.setprofile(land)
            study(out)
        except KeyboardInterrupt:
            pass
        finally:
            sys.setprofile(None)
    assert len(tried) > 50
    return folders


def test_the_table_of_a_stopped_sweep_has_every_stored_run(tmp_path):
    def study(out):
        return sweep(Wander, {"noise": [0.1, 0.2]}, n=3, steps=2, seed=1, out=out)

    whole = study(None).table
    folders = stopped_everywhere(study, tmp_path)
    for out in folders:
        assert lines_in(out / "results.csv") - 1 == lines_in(out / "runs.jsonl")
    for out in folders[::10]:
        assert len(open_sweep(out).table) == lines_in(out / "runs.jsonl")
        assert study(out).table.equals(whole)
        assert lines_in(out / "runs.jsonl") == 2


def test_a_stopped_fit_opens_and_resumes_to_the_same_end(tmp_path):
    def study(out):
        options = {"n": 3, "steps": 2, "seed": 1, "iterations": 1, "replicas": 1}
        return fit(Wander, {"noise": (0, 1)}, to_values={"polarisation": 0.5}, out=out, **options)

    whole = study(None)
    folders = stopped_everywhere(study, tmp_path)
    for out in folders:
        assert len(open_fit(out).history) == lines_in(out / "progress.csv") - 1
    for out in folders[::10]:
        assert study(out).best == whole.best
