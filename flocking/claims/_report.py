"""The report: one HTML page that holds its figures, and runs no script."""

import base64
import html
import itertools
from collections.abc import Iterable, Iterator, Sequence

from flocking._support.version import VERSION
from flocking.claims._forecast import duration
from flocking.claims._judgement import VERDICTS, Judgement, evidence_of, meets
from flocking.claims._wording import check, expectation, figures, measurement, settings, tally
from flocking.plot._claim import Panel, claim_svg
from flocking.study._tasks import reason_for

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Published claims, reproduced</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 68rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 2px solid #1c1c1c }
h3 { margin-bottom: .3rem }
p { margin: .4rem 0 }
section { border-bottom: 1px solid #ccc; padding-bottom: 1rem; break-inside: avoid }
.table { overflow-x: auto }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0; border-top: 1px solid #e3e3e3 }
td a, section td + td { white-space: nowrap }
img { max-width: 100%; display: block }
.small { font-size: 13px; color: #555 }
.verdict { font-size: 13px; font-weight: 600; padding: .1rem .5rem; border-radius: .3rem;
  white-space: nowrap }
.v0 { background: #d5f0da; color: #0d5220 }
.v1 { background: #fde0cf; color: #852c00 }
.v2 { background: #fdf2c4; color: #5e4a00 }
.v3, .v4 { background: #e4e7ee; color: #333d52 }
.v5 { background: #a3121f; color: #fff }
.v6, .v7 { background: #dbe9fb; color: #123f75 }
</style>
<h1>Published claims, reproduced</h1>"""

_KEY = """A claim <b>agrees</b> if every figure lies within its limits. It <b>differs</b> if one does not,
under every reading. It is <b>underspecified</b> if that depends on a setting which the paper omits.
It <b>needs the full size</b> if the runs were smaller and either their size matters, or a figure lies within
two standard errors of a limit. A question that a paper leaves open gets <b>yes</b> or <b>no</b>. Our figures
are given ± one standard error. “Check” is what an independent implementation gave; the limits were set with
those figures known."""


def report(judgements: Sequence[Judgement], seed: int) -> str:
    papers = list(dict.fromkeys(judgement.claim.paper for judgement in judgements))
    ordered = sorted(judgements, key=lambda judgement: papers.index(judgement.claim.paper))
    parts = [
        _HEAD,
        f"<p><b>{tally(judgements).capitalize()}.</b> flocking {VERSION}, seed {seed}.</p>",
        f'<p class="small">{_KEY}</p>',
        _table(("Claim", "Paper", "Says", "Size", "Verdict"), map(_summary_row, ordered)),
    ]
    for paper, members in itertools.groupby(ordered, lambda judgement: judgement.claim.paper):
        parts.append(f"<h2>{_text(paper)}</h2>")
        parts += ["\n".join(_section(judgement)) for judgement in members]
    return "\n".join([*parts, "</html>\n"])


def _summary_row(judgement: Judgement) -> list[str]:
    claim = judgement.claim
    link = f'<a href="#{_text(claim.id)}">{_text(claim.id)}</a>'
    return [link, _text(claim.paper), _text(claim.says), judgement.size, _badge(judgement)]


def _section(judgement: Judgement) -> Iterator[str]:
    claim, (trials, panels) = judgement.claim, evidence_of(judgement)
    yield f'<section id="{_text(claim.id)}"><h3>{_text(claim.id)} {_badge(judgement)}</h3>'
    yield from (f"<p>{_text(text)}</p>" for text in (claim.says, judgement.reason) if text)
    yield _table(("Quantity", "Expected", "Ours", "Within", "Check"), _figure_rows(judgement))
    if claim.note:
        yield f"<p>{_text(claim.note)}</p>"
    if panels:
        yield _picture(panels)
    yield f'<p class="small">At {judgement.size} size, in {duration(judgement.seconds)} of processor time.'
    yield " Settings that are not named are the rule’s defaults."
    yield from (f"<br>{_text(line)}" for line in settings(trials))
    yield "</p></section>"


def _figure_rows(judgement: Judgement) -> Iterator[list[str]]:
    if not judgement.measured:
        yield from ([_text(x.quantity), expectation(x), "", "", ""] for x in judgement.claim.expected)
    for name, expected, found in figures(judgement):
        within = "yes" if meets(expected, found) else "<b>no</b>"
        yield [_text(name), expectation(expected), measurement(found), within, check(name, expected)]
    for name, found in judgement.also.items():
        yield [f"<i>{_text(name)}</i>", "not judged", measurement(found), "", ""]


def _picture(panels: Sequence[Panel]) -> str:
    try:
        picture = base64.b64encode(claim_svg(panels)).decode()
    except Exception as error:  # one claim's figure must not cost the whole report
        return f"<p><b>The figure cannot be drawn:</b> {_text(reason_for(error))}</p>"
    shows = "; ".join(f"{panel.y} against {panel.x}" for panel in panels)
    return f'<img alt="{_text(shows)}" src="data:image/svg+xml;base64,{picture}">'


def _badge(judgement: Judgement) -> str:
    return f'<span class="verdict v{VERDICTS.index(judgement.verdict)}">{judgement.verdict}</span>'


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are HTML already."""
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return '<div class="table"><table>' + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"


def _text(text: object) -> str:
    return html.escape(str(text))
