"""`flocking reproduce`: check the papers' claims."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flocking._cli.options import Parser, count
from flocking._cli.output import print_json, print_table, printable
from flocking._cli.study import add_worker_flags, resumable
from flocking.claims import Claim, Judgement, reproduce
from flocking.claims._catalogue import choose
from flocking.claims._claim import limits_of
from flocking.claims._forecast import duration, forecast
from flocking.claims._judgement import FAILED
from flocking.claims._reproduce import REPORT, outlook, sizes_of
from flocking.claims._wording import expectation, figures, measurement, tally
from flocking.measure import Estimate

_EPILOG = """It first says how long it will take. The same command resumes, and runs that are in the
folder are never done again. The exit status is 1 if a claim's code failed, and 0 whatever
the verdicts."""


def main(argv: list[str]) -> int:
    parser = Parser("reproduce", "Check the papers' claims, and write an HTML report.", epilog=_EPILOG)
    add = parser.add_argument
    add("which", nargs="*", metavar="PAPER_OR_CLAIM", help="an id or a paper, its start, or a .py file")
    add("--full", action="store_true", help="use the papers' sizes")
    add("--long", action="store_true", help="use the size between, for the claims that have one")
    add("--list", action="store_true", help="run nothing, and list the claims with the time that each takes")
    add("--out", default="reproduction", metavar="FOLDER", help="for the runs and the report (%(default)s)")
    add("--seed", type=count, default=0, metavar="K", help="seed of all the runs (%(default)s)")
    add("--json", action="store_true", help="print the claims as one JSON list")
    add_worker_flags(parser)
    args = parser.parse_intermixed_args(argv)
    claims = choose(args.which or None)
    if args.list:
        _list(claims, args.full, args.long, args.json)
        return 0
    options = {name: getattr(args, name) for name in ("full", "long", "out", "seed", "workers", "scheduler")}
    with resumable(args.out):
        judgements = reproduce(claims, progress=True, **options)
    if args.json:
        print_json([_record(judgement) for judgement in judgements])
    else:
        _print_verdicts(judgements)
        print(f"\n{tally(judgements).capitalize()}. The report is {printable(Path(args.out, REPORT))}")
    return int(any(judgement.verdict == FAILED for judgement in judgements))


def _list(claims: Sequence[Claim], full: bool, long: bool, as_json: bool) -> None:
    plans = [sizes_of(claim, full, long, 0)[-1] for claim in claims]
    seconds = forecast({plan.keys[label]: trial for plan in plans for label, trial in plan.trials.items()})
    each = [(plan.claim, sum(seconds[key] for key in {*plan.keys.values()})) for plan in plans]
    if as_json:
        print_json([_stated(claim) | {"seconds": spent} for claim, spent in each])
    else:
        print_table([("claim", "paper", "on one core"), *((x.id, x.paper, duration(t)) for x, t in each)])
        print(f"\nClaims share runs. From an empty folder: {outlook(seconds)}")


def _stated(claim: Claim) -> dict[str, Any]:
    expected = [
        {"quantity": each.quantity, "value": each.value, "limits": limits_of(each), "check": each.check}
        for each in claim.expected
    ]
    stated = {name: getattr(claim, name) for name in ("id", "paper", "says", "omits", "question")}
    return stated | {"expected": expected}


def _record(judgement: Judgement) -> dict[str, Any]:
    def listed(measured: Sequence[Estimate]) -> list[dict[str, Any]]:
        pairs = zip(judgement.claim.expected, measured, strict=False)
        return [{"quantity": each.quantity} | dataclasses.asdict(found) for each, found in pairs]

    return _stated(judgement.claim) | {
        "measured": listed(judgement.measured),
        "readings": {name: listed(measured) for name, measured in judgement.readings.items()},
        "also": [{"quantity": name} | dataclasses.asdict(found) for name, found in judgement.also.items()],
        "verdict": judgement.verdict,
        "reason": judgement.reason,
        "size": judgement.size,
        "seconds": judgement.seconds,
    }


def _print_verdicts(judgements: Sequence[Judgement]) -> None:
    rows = [("claim and quantity", "expected", "measured", "verdict")]
    for judgement in judgements:
        rows.append((judgement.claim.id, "", "", judgement.verdict))
        rows += [
            (f"  {name}", expectation(x), measurement(found), "") for name, x, found in figures(judgement)
        ]
    print_table(rows)
    if reasons := [f"{x.claim.id}: {printable(x.reason)}" for x in judgements if x.reason]:
        print("", *reasons, sep="\n")
