"""The machinery, on toy claims."""

import base64
import html.parser
import json
import math
import re
import runpy
import sys
from xml.etree import ElementTree

import pytest

from flocking._cli import main
from flocking.claims import Curve, Expected, Finding, Panel, Trial, claim, reproduce
from flocking.claims._catalogue import choose, installed
from flocking.claims._code import helpers_of
from flocking.claims._trial import key_of
from flocking.claims._wording import measurement, tally
from flocking.errors import InputError, StorageError
from flocking.measure import Estimate
from tests.study.clusters import client, lines_in  # noqa: F401

HALF = [Expected("half", 0.5, within=0.1)]
CLAIMS_FILE = """
from flocking.claims import Expected, Finding, Trial, claim

def count(sim, trial):
    return sum(1 for _ in trial.flocks(sim))

@claim("{id}", paper="Toy 2020", says="It counts.", expected=[Expected("samples", 4, within=0.5)],
       trials=lambda full: {{0: Trial("vicsek", {{"n": 5}}, steps=10, warmup=2, every=2, measure=count)}})
def counted(runs):
    return Finding([runs[0]])
"""


def trials(full):
    return {x: Trial("vicsek", {"n": 20, "noise": x}, steps=200 if full else 100, warmup=50) for x in (0, 1)}


def toy(measured=(0.5,), id="toy", panels=(), also=None, readings=None, doubt="", **more):
    details = {"paper": "Toy", "says": "It is half.", "expected": HALF, "trials": trials} | more
    return claim(id, **details)(
        lambda runs: Finding(measured, panels, also or {}, readings=readings or {}, doubt=doubt)
    )


@pytest.fixture
def run(client):  # noqa: F811
    return lambda *claims, **options: reproduce(claims, scheduler=client, **options)


@pytest.mark.parametrize(
    ("measured", "more", "reduced", "full"),
    [
        (0.55, {}, "agrees", "agrees"),
        ((0.7, 0.01), {}, "differs", "differs"),
        (Estimate(0.59, 0.01), {}, "needs the full size", "agrees"),
        ((0.61, 0.01), {}, "needs the full size", "differs"),
        (0.5, {"needs_full": "Size matters."}, "needs the full size", "agrees"),
        (0.9, {"needs_full": "Size matters."}, "needs the full size", "differs"),
        (math.nan, {}, "needs the full size", "differs"),
        (0, {"expected": [Expected("rise", above=0)]}, "differs", "differs"),
        (-1, {"expected": [Expected("fall", below=0)]}, "agrees", "agrees"),
    ],
)
def test_verdicts(run, measured, more, reduced, full):
    assert [run(toy([measured], **more), full=x)[0].verdict for x in (False, True)] == [reduced, full]


@pytest.mark.parametrize(
    ("first", "other", "verdict"),
    [
        ([0.5, 0.5], [0.55, 0.45], "agrees"),
        ([0.5, 0.5], [0.5, 0.9], "underspecified"),
        ([0.9, 0.5], [0.5, 0.9], "underspecified"),
        ([0.5, 0.9], [0.9, 0.1], "differs"),
        ([0.5, 0.9], [0.5, (0.59, 0.01)], "needs the full size"),
        ([0.5, 0.5], [0.5, (0.61, 0.01)], "needs the full size"),
        ([0.5, 0.5], [0.5], "failed"),
    ],
)
@pytest.mark.filterwarnings("ignore:toy")
def test_readings(run, first, other, verdict):
    (judgement,) = run(toy(first, expected=HALF * 2, omits="the <radius>", readings={"wide": other}))
    assert judgement.verdict == verdict
    assert ("omits the <radius>" in judgement.reason) == (verdict == "underspecified")


@pytest.mark.parametrize(
    ("measured", "is_close"),
    [
        ([(0.61, 0.01), 0.5], True),
        ([(0.59, 0.01), 0.5], True),
        ([(0.59, 0.01), 2], False),
        ([0.5, 0.5], False),
    ],
)
def test_a_close_verdict_at_the_full_size_says_so(run, measured, is_close):
    (judgement,) = run(toy(measured, expected=HALF * 2), full=True)
    assert ("another seed may change" in judgement.reason) == is_close


def test_readings_need_the_name_of_what_is_omitted(run):
    with pytest.warns(RuntimeWarning, match="`omits` must name"):
        run(toy(readings={"wide": [0.9]}))


def test_a_doubt_withholds_the_verdict(run):
    found = [run(toy(doubt="It drifts."), full=x)[0] for x in (False, True)]
    assert [(x.verdict, x.reason) for x in found] == [
        (x, "It drifts.") for x in ("needs the full size", "undecided")
    ]


def test_questions_are_counted_apart(run):
    judgements = run(toy(), toy([0.9], "a", question=True), toy(id="b", question=True))
    assert tally(judgements) == "agrees: 1; open questions, yes: 1, no: 1"


def test_the_long_size_can_settle_a_claim_and_is_kept(run, tmp_path):
    more = {"needs_full": "Size matters.", "long": lambda: {0: Trial("vicsek", {"n": 20}, steps=150)}}
    claims = toy(**more), toy([(0.59, 0.01)], "near", **more), toy(id="plain")
    settled = [("long", "agrees"), ("long", "needs the full size"), ("reduced", "agrees")]
    assert [x.size for x in run(*claims, out=tmp_path)] == ["reduced"] * 3
    for long in (True, False):
        assert [(x.size, x.verdict) for x in run(*claims, long=long, out=tmp_path)] == settled
    assert [x.size for x in run(*claims, full=True, out=tmp_path)] == ["full"] * 3


def test_one_clear_miss_decides(run):
    assert run(toy([(0.59, 0.1), 2], expected=HALF * 2))[0].verdict == "differs"


def test_a_claim_with_one_size_is_judged_in_full(run):
    (judgement,) = run(toy(trials=lambda full: trials(True), needs_full="Size matters."))
    assert (judgement.full, judgement.verdict) == (True, "agrees")


def test_results_come_by_label(run):
    expected = [Expected("quiet", above=0.5), Expected("noisy", below=0.5)]

    @claim("order", paper="Toy", says="Noise lowers order.", expected=expected, trials=trials)
    def order(runs):
        return Finding([runs[0]["polarisation"], runs[1]["polarisation"]])

    first, again, other = (run(order, seed=seed)[0] for seed in (0, 0, 1))
    assert first.verdict == "agrees"
    assert first.seconds > 0
    assert first.measured == again.measured != other.measured


def test_no_run_is_done_twice(run, tmp_path):
    journal = tmp_path / "runs.jsonl"
    run(toy(), toy(id="twin"), out=tmp_path)
    assert lines_in(journal) == 2
    wider = toy(trials=lambda full: trials(full) | {2: Trial("vicsek", {"n": 9}, steps=5)})
    assert not run(wider, out=tmp_path)[0].full
    assert lines_in(journal) == 3
    run(toy(), out=tmp_path, full=True)
    assert run(toy(), out=tmp_path)[0].full
    assert lines_in(journal) == 5


def test_runs_of_other_code_warn(run, tmp_path):
    run(toy(), out=tmp_path)
    journal = tmp_path / "runs.jsonl"
    journal.write_text(journal.read_text().replace('"code":"', '"code":"older'))
    with pytest.warns(RuntimeWarning, match="2 stored run"):
        run(toy(), out=tmp_path)


HELPED = """
import functools, math

FACTOR, UNUSED = (2, 1), 5

@functools.cache
def scaled(x):
    return FACTOR[0] * x if x >= 0 else scaled(-x)  # a comment

def halved(x):
    return math.floor(sum(scaled(x) for _ in "a") / 2)
"""


@pytest.mark.parametrize(
    ("old", "new", "is_stale"),
    [
        ("(2, 1)", "(3, 1)", True),
        ("x >= 0", "x > -1", True),
        ("/ 2", "/ 2.0", True),
        (", 5", ", 6", False),
        ("a comment", "another", False),
    ],
)
def test_a_change_in_what_a_measure_uses_warns(client, tmp_path, recwarn, old, new, is_stale):  # noqa: F811
    text = HELPED + CLAIMS_FILE.format(id="helped").replace("return sum(", "return halved(0) + sum(")
    for name, version in (("first.py", text), ("second.py", text.replace(old, new))):
        (tmp_path / name).write_text(version)
        (judgement,) = reproduce(str(tmp_path / name), scheduler=client, out=tmp_path / "out")
        assert judgement.verdict == "agrees"
    assert lines_in(tmp_path / "out" / "runs.jsonl") == 1
    assert sum("that `measure` uses" in str(x.message) for x in recwarn) == is_stale


def test_a_helper_in_a_module_beside_the_measure_counts(tmp_path, monkeypatch):
    def version(name, factor):
        (tmp_path / f"{name}.py").write_text(f"def scaled(x):\n    return {factor} * x\n")
        (tmp_path / "mine.py").write_text(f"import {name} as aid\nmeasure = lambda: aid.scaled(1)")
        monkeypatch.syspath_prepend(tmp_path)
        return helpers_of(runpy.run_path(str(tmp_path / "mine.py"))["measure"])

    assert version("aid_one", 2) == version("aid_two", 2) != version("aid_three", 3)


def test_a_stored_run_that_names_no_helpers_is_reused_quietly(run, tmp_path, recwarn):
    run(toy(), out=tmp_path)
    journal = tmp_path / "runs.jsonl"
    text, count = re.subn(r',"helpers":"\w+"', "", journal.read_text())
    journal.write_text(text)
    run(toy(), out=tmp_path)
    assert count == lines_in(journal) == 2
    assert not any("stored run" in str(x.message) for x in recwarn)


def test_keys_follow_what_matters():
    def scaled(factor):
        return lambda sim, trial: factor

    def first(sim, trial):
        """One."""
        return 1

    def same(sim, trial):
        return 1  # one

    def second(sim, trial):
        return 2

    def key(options=None, seed=0, **more):
        return key_of(Trial("vicsek", options or {"noise": 0.3, "box": 4}, **{"steps": 9} | more), seed)

    assert key({"box": 4.0, "noise": 0.1 + 0.2}) == key()
    assert key(measure=first) == key(measure=same)
    changes = [
        {"steps": 8},
        {"warmup": 1},
        {"every": 2},
        {"replica": 1},
        {"observe": ["density"]},
        {"seed": 1},
    ]
    changes += [{"measure": x} for x in (first, second, scaled(1), scaled(2))]
    assert len({key(), key({"noise": 0.4, "box": 4}), *(key(**x) for x in changes)}) == len(changes) + 2


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (toy(trials=lambda full: {0: Trial("vicsek", {"noise": 7}, steps=1)}), "noise"),
        (toy(trials=lambda full: {0: Trial("no-such-rule", steps=1)}), "unknown rule"),
        (toy([1, 2]), "1 measured"),
        (toy([[1, 2, 3]]), "a value and its error"),
    ],
)
def test_a_broken_claim_spares_the_rest(run, tmp_path, broken, cause):
    with pytest.warns(RuntimeWarning, match=cause):
        judgements = run(broken, toy(id="sound"), out=tmp_path)
    assert [each.verdict for each in judgements] == ["failed", "agrees"]
    assert cause in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: Expected("x"),
        lambda: Expected("x", 1),
        lambda: Expected("x", within=1),
        lambda: Expected("x", 1, within=0),
        lambda: Expected("x", 1, within=math.inf),
        lambda: Expected("x", 1, within=1, above=0),
        lambda: Expected("x", 5, above=0, below=1),
        lambda: toy(id="<b>"),
        lambda: toy(expected=[]),
        lambda: toy(trials={}),
        lambda: Trial("vicsek", steps=10, warmup=10),
        lambda: Trial("vicsek", {"seed": 1}, steps=10),
        lambda: Trial("vicsek", steps=10, observe="density"),
        lambda: Curve("", [], [], style="wavy"),
        lambda: reproduce([toy(), toy()]),
        lambda: reproduce([]),
        lambda: reproduce(toy(trials=lambda full: {})),
        lambda: reproduce(toy(trials=lambda full: 1 / 0)),
    ],
)
def test_mistakes_are_refused(mistake):
    with pytest.raises(InputError):
        mistake()


def test_a_folder_of_other_things_is_refused(run, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(StorageError, match="not empty"):
        run(toy(), out=tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_the_report_stands_alone_and_text_stays_text(run, tmp_path):
    text = '"><script>alert(1)</script> $\\nonsense$'
    panels = [Panel(text, text, [Curve(text, [1, 2], [0, math.nan], [0.1, 0.1])], log="xy", title=text)]
    words = dict.fromkeys(("paper", "says", "note", "needs_full"), text)
    undrawable = toy(id="other", panels=[Panel("x", "y", [Curve("", [1, 2], [1, 2, 3])])])
    run(
        toy(panels=panels, also={text: 1}, expected=[Expected(text, above=0)], **words),
        undrawable,
        out=tmp_path,
    )
    tags, texts, parser = [], [], html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in dict(tags)
    assert texts.count(text) == 8
    assert "The figure cannot be drawn:" in texts
    assert all(attributes.get("href", "#")[0] == "#" for _, attributes in tags)
    (source,) = (attributes["src"] for _, attributes in tags if "src" in attributes)
    picture = ElementTree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
    assert not [node for node in picture.iter() if node.tag.endswith("script")]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.92613, 0.0012, "0.9261 ± 0.0012"), (41.32, 1.5, "41.3 ± 1.5"), (3.0213, math.nan, "3.02")],
)
def test_figures_are_rounded_to_their_errors(value, error, text):
    assert measurement(Estimate(value, error)) == text


def test_choosing():
    def ids(*which):
        return [each.id for each in choose(which)]

    assert ids("smf-order", "smf-order") == ["smf-order"]
    assert ids("Chaté") == ids("chate2008") == ids("CHATE")
    assert ids("lewis") == ids("lewis2018-ch2", "lewis2018-ch3", "lewis2018-ch4")
    with pytest.raises(InputError, match="Did you mean 'smf-order'"):
        ids("smf-ordre")


def test_a_third_party_ships_claims(run, tmp_path, monkeypatch):
    for module, id in (("toy_claims", "toy-count"), ("toy_clash", "smf-order")):
        (tmp_path / f"{module}.py").write_text(CLAIMS_FILE.format(id=id))
        monkeypatch.delitem(sys.modules, module, raising=False)
    (info := tmp_path / "toys-1.dist-info").mkdir()
    (info / "entry_points.txt").write_text(
        "[flocking.claims]\ntoy = toy_claims\nz = toy_clash\ngone = toy_gone"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(RuntimeWarning) as caught:
        found = installed()
    assert ["toy_gone" in str(caught[0].message), "is taken" in str(caught[1].message)] == [True, True]
    assert "pearce2014" in found
    assert run(*found["toy"])[0].verdict == "agrees"


def test_the_command(client, tmp_path, monkeypatch, capsys):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CLAIMS_FILE.format(id="toy-count"))
    assert main(["reproduce", "mine.py", "--list"]) == 0
    assert "toy-count" in capsys.readouterr().out
    assert not (tmp_path / "reproduction").exists()

    assert main(["reproduce", "mine.py", "--full", "--json", "--scheduler", client.scheduler.address]) == 0
    out, err = capsys.readouterr()
    (record,) = json.loads(out)
    assert "will take about" in err
    assert (record["id"], record["paper"], record["verdict"]) == ("toy-count", "Toy 2020", "agrees")
    assert record["expected"] == [{"quantity": "samples", "value": 4, "limits": [3.5, 4.5], "check": None}]
    assert record["measured"] == [{"quantity": "samples", "value": 4, "error": None}]

    assert main(["reproduce", "mine.py"]) == 0
    assert "report.html" in capsys.readouterr().out
    assert main(["reproduce", "nonsense"]) == 2
