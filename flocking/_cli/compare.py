"""`flocking compare`: rank rules by how well they foretell real tracks."""

import textwrap
from pathlib import Path
from typing import Any

from flocking._cli.options import Parser, count, numbers
from flocking._cli.output import print_json, print_table, printable, rounded
from flocking._cli.study import add_worker_flags
from flocking._cli.track_options import add_track_flags, describing_tracks, track_options
from flocking._runs.recording import open_recording
from flocking._support.files import as_path, replacing
from flocking._support.signals import SignalGuard
from flocking._support.wording import counted
from flocking.study._compare import Comparison, compare
from flocking.study._compare.result import CAVEAT, late_means
from flocking.study._compare.verdict import CONTROLS

_EXAMPLE = """example:
  flocking compare fish.csv --smooth 9 --arena circle:30 --origin 32,32 --out report"""


@describing_tracks()
def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    cues = [{"kind": "goal", "direction": direction} for direction in args.goal]
    cues += [{"kind": "function", "function": name} for name in args.cue]
    names = ("lag", "arena", "obstacles", "origin", "out", "overwrite", "workers", "scheduler")
    recording: Any = open_recording(args.source, **track_options(args))
    with SignalGuard():
        found = compare(
            recording, args.rules, cues=cues, progress=True, **{x: getattr(args, x) for x in names}
        )
    if args.json:
        print_json(vars(found))
    else:
        _print_report(found)
    if args.out is not None:
        page = _draw(found, as_path(args.out, "out"))
        if not args.json:
            print(f"The figures are in {printable(page)}.")
    elif not args.json:
        print("Add --out FOLDER for a page of figures.")
    return 0


def _parser() -> Parser:
    parser = Parser("compare", "Rank rules by how well they foretell each animal's turns.", epilog=_EXAMPLE)
    add = parser.add_argument
    add("source", metavar="TRACKS", help="tracks, or a stored run's folder")
    add("--rules", metavar="NAME,...", help="names or my_file.py:MyRule (default: all that are installed)")
    add("--lag", type=count, metavar="K", help="frames ahead (default: the fewest that share no position)")
    add("--out", metavar="FOLDER", help="store the result and a page of figures there")
    add("--overwrite", action="store_true", help="replace a comparison that is in that folder")
    add("--json", action="store_true", help="print the result as one JSON object")
    add = parser.add_argument_group("cues, whose strengths are fitted beside every rule").add_argument
    add("--arena", metavar="SHAPE", help="circle:R, box:Lx,Ly[,Lz], channel:Lx,Ly[,Lz] or a file of corners")
    add("--obstacle", dest="obstacles", action="append", metavar="SHAPE", help="circle:x,y[,z],R or a file")
    add(
        "--origin",
        type=numbers,
        metavar="X,Y[,Z]",
        help="the point in the tracks from which those are measured",
    )
    add("--goal", type=numbers, action="append", default=[], metavar="X,Y[,Z]", help="a preferred direction")
    add("--cue", action="append", default=[], metavar="FILE.py:NAME", help="a function of the flock")
    add_worker_flags(parser)
    add_track_flags(parser)
    return parser


def _draw(found: Comparison, folder: Path) -> Path:
    from flocking.plot._comparison import comparison

    with replacing(folder / "report.png") as file:
        comparison(found).savefig(file, format="png", dpi=130)
    return folder / "report.png"


def _print_report(found: Comparison) -> None:
    data, first = found.data, found.ranking[0]["rule"]
    _say(
        f"Each rule foretold {data['headings']:,} held-out headings, {counted(data['lag'], 'frame')} ahead. "
        "Its score is the gain in log-likelihood per animal and step over flying straight on."
    )
    print()
    rows = [
        (
            entry["rule"],
            _with_error(entry["score"], entry["error"]),
            _with_error(entry["behind"], entry["behind_error"]) if place else "",
            f"{entry['persistence']:.3g}",
            f"{entry['width']:.3g}",
        )
        for place, entry in enumerate(found.ranking)
    ]
    print_table([("rule", "score", "behind the first", "persistence", "error width"), *rows])
    if fitted := [row for entry in found.ranking for row in _parameter_rows(entry)]:
        print()
        print_table([("rule", "parameter", "value", "95% interval", ""), *fitted])
    print()
    controls = [(CONTROLS[name], _with_error(x["score"], x["error"])) for name, x in found.controls.items()]
    print_table([(f"controls for {first}", "score"), *controls])
    print()
    if "failure" in found.free_run:
        _say(f"{first} could not run freely: {found.free_run['failure']}")
    else:
        means = [(name, f"{seen:.3g}", f"{flown:.3g}") for name, (seen, flown) in late_means(found).items()]
        print_table([("in the second half", "the data", f"{first}, running freely"), *means])
    print()
    for entry in found.ranking:
        for note in entry["notes"]:
            _say(f"Note on {entry['rule']}: {note}.")
    for name, reason in found.excluded.items():
        _say(f"{name} could not take part: {reason}")
    _say(f"The winner is {found.winner}." if found.winner else "There is no winner:")
    for doubt in found.doubts:
        _say(f"- {doubt}")
    _say(CAVEAT)


def _parameter_rows(entry: dict[str, Any]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, value in (entry["parameters"] | entry["cues"]).items():
        (low, high), (least, most) = entry["intervals"][name], entry["ranges"][name]
        remark = ["", "reaches the end of the range searched", "not determined"][
            (low <= least) + (high >= most)
        ]
        rows.append(("" if rows else entry["rule"], name, f"{value:.4g}", f"{low:.4g} to {high:.4g}", remark))
    return rows


def _with_error(value: float, error: float | None) -> str:
    return f"{value:.4f}" if error is None else f"{value:.4f} ± {rounded(error) if error > 1e-9 else 0:g}"


def _say(text: str) -> None:
    print(textwrap.fill(printable(text), 110, subsequent_indent="  "))
