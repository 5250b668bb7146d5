"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import flocking
from flocking._model.parameters import parameters_of
from flocking.claims._catalogue import choose
from flocking.claims._wording import expectation

ROOT = Path(__file__).parents[1]
PAGES = {page.relative_to(ROOT).as_posix(): page for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}
BLOCK = re.compile(r"^(?:<!-- (not run|file: \S+) -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

# Runs the blocks in order, those in Python in one namespace. A block marked `file: NAME` is saved instead.
RUNNER = """
import pathlib, subprocess
for mark, language, text in {blocks!r}:
    if mark:
        pathlib.Path(mark.removeprefix("file: ")).write_text(text, encoding="utf-8")
    elif language == "sh":
        subprocess.run(["bash", "-euc", text], check=True)
    else:
        exec(text)
"""


def examples(page):
    blocks = BLOCK.findall(PAGES[page].read_text(encoding="utf-8"))
    return [b for b in blocks if b[0].startswith("file") or (not b[0] and b[1] in ("python", "sh"))]


@pytest.mark.parametrize("page", sorted(filter(examples, PAGES)))
def test_examples_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [sys.executable, "-c", RUNNER.format(blocks=examples(page))],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", PAGES[page].read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", re.sub(r"`[^`]*`", "", prose))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


@pytest.mark.parametrize(("name", "rule"), flocking.rules().items())
def test_the_manual_has_each_rule_and_parameter(name, rule):
    texts = [page.read_text(encoding="utf-8") for page in ROOT.glob("docs/rules/*.md")]
    about = "".join(text for text in texts if f"`{name}`" in text).replace("-", "_")
    assert f"`{name}`" in PAGES["docs/rules.md"].read_text(encoding="utf-8")
    assert [field for field in parameters_of(rule) if field not in about] == []


@pytest.mark.parametrize(("name", "rule"), flocking.rules().items())
def test_the_gallery_and_the_bibliography_have_each_rule(name, rule):
    assert f"(images/gallery/{name}.png)" in PAGES["docs/gallery.md"].read_text(encoding="utf-8")
    listed = re.sub(r"\]\([^)]*\)|[\[<>]", "", PAGES["docs/bibliography.md"].read_text(encoding="utf-8"))
    assert rule.reference or rule.paper == "our own"
    assert [line for line in rule.reference.splitlines() if line not in listed] == []


def test_the_gallerys_commands_name_presets_that_exist():
    named = re.findall(r"--rule (\S+) --preset (\S+)", PAGES["docs/gallery.md"].read_text(encoding="utf-8"))
    rules = flocking.rules()
    assert named and [(rule, preset) for rule, preset in named if preset not in rules[rule].presets] == []


def test_the_validation_page_has_each_claim_with_its_limits_and_counts_them():
    page, verdicts = PAGES["docs/validation.md"].read_text(encoding="utf-8"), Counter()
    for claim in (x for x in choose(None) if x.assess.__module__.startswith("flocking_rules.")):
        table = re.search(rf"^\| `{claim.id}` \|(?:[^|\n]*\|){{6}}\n(\| \|.*\n)*", page, re.MULTILINE)
        assert table, claim.id
        rows = [[cell.strip() for cell in row.split("|")] for row in table[0].splitlines()]
        stated = [row[2:4] for row in rows if not row[2].startswith("…")]
        assert stated == [[x.quantity, expectation(x)] for x in claim.expected]
        verdicts[rows[0][7]] += not claim.question
    counted = re.findall(r" ([a-z ]+): (\d+)", re.search(r"In the tables below:([^.]*)", page)[1])
    assert {verdict: int(count) for verdict, count in counted} == +verdicts
    for text in (page, PAGES["README.md"].read_text(encoding="utf-8")):
        assert f"tests {verdicts.total()} published claims" in text
