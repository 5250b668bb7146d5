"""`flocking analyse`: measure a run, a sweep or real tracks."""

import dataclasses
import textwrap
from typing import Any

import numpy as np

from flocking._analysis import Analysis, analyse
from flocking._analysis.catalogue import MEASURES
from flocking._cli.measure_options import MEASURE_FLAGS, add_measure_flags
from flocking._cli.options import Parser
from flocking._cli.output import print_json, print_table, print_unsettled, printable, rounded, summary_rows
from flocking._cli.sweep_output import print_sweep_analysis
from flocking._cli.track_options import add_track_flags, describing_tracks, track_options
from flocking._runs.recording import open_recording
from flocking._support.files import as_path
from flocking._support.wording import counted
from flocking.errors import InputError
from flocking.measure import Estimate, TurnWave
from flocking.measure._observables import OBSERVABLES
from flocking.study import open_sweep
from flocking.study._folder import find_study

_OPTIONS = ["measures", *MEASURE_FLAGS.split()]
# These describe the last frame alone, so they are no columns of a measure's table.
_JSON_ONLY = ("directions", "labels", "normal")
_FIRST_TO_TURN = 10


@describing_tracks()
def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    options = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    if study := find_study(as_path(args.source, "the source")):
        kind, folder = study
        if kind == "fit":
            raise InputError(f"{folder} is a fit, which has no frames to measure; `flocking plot` draws it")
        if options or args.series or track_options(args):
            raise InputError("a sweep takes only --along and --json; the other flags are for runs and tracks")
        print_sweep_analysis(open_sweep(folder), args.json, args.along)
        return 0
    if args.along is not None:
        raise InputError(f"--along is for a sweep, and {args.source} is none")
    found = analyse(open_recording(args.source, **track_options(args)), progress=True, **options)
    if args.json:
        print_json(_record(found, args.series))
    else:
        _print_analysis(args.source, found, args.series)
    return 0


def _parser() -> Parser:
    lists = (f"observables: {', '.join(OBSERVABLES)}, and the rule's own", f"measures: {', '.join(MEASURES)}")
    epilog = "\n\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in lists)
    parser = Parser("analyse", "Measure a stored run or real tracks, or scale a sweep.", epilog=epilog)
    add = parser.add_argument
    add("source", metavar="RUN_OR_FILE", help="a run's folder, a sweep's folder, or tracks")
    add("--measure", dest="measures", metavar="NAME,...", help="any of those below, default, or all")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--series", action="store_true", help="also print the observables of every frame")
    add("--along", metavar="NAME", help="in a sweep, the parameter along which to find the transition")
    add_measure_flags(parser)
    add_track_flags(parser)
    return parser


def _record(found: Analysis, with_series: bool) -> dict[str, Any]:
    record = {
        "frames": len(found.times),
        "since": found.times[0],
        "until": found.times[-1],
        "birds": {"least": found.birds.min(), "mean": found.birds.mean(), "most": found.birds.max()},
        "dim": found.dim,
        "box": found.box,
        "space": found.space,
        "observables": {name: dataclasses.asdict(summary) for name, summary in found.summary.items()},
        "measures": {name: dataclasses.asdict(result) for name, result in found.measures.items()},
        "skipped": found.skipped,
        "nearly_flat": found.nearly_flat.sum(),
    }
    return record | ({"series": _series(found)} if with_series else {})


def _series(found: Analysis) -> dict[str, Any]:
    return {"time": found.times, "birds": found.birds} | found.series


def _print_analysis(source: str, found: Analysis, with_series: bool) -> None:
    least, most, frames = found.birds.min(), found.birds.max(), len(found.times)
    birds = f"{least:,} to {most:,} birds" if least < most else counted(most, "bird")
    print(f"{printable(source)}: {birds} in {found.dim}D, in {found.space}")
    print(f"{counted(frames, 'frame')}, from time {found.times[0]:.12g} to {found.times[-1]:.12g}")
    if found.series:
        print()
        print_table(summary_rows(found.summary))
        print_unsettled(found.summary)
    if flat := int(found.nearly_flat.sum()):
        print(f"density leaves out {counted(flat, 'frame')} in which the hull is nearly flat")
    for name, result in found.measures.items():
        print(f"\n{printable(name)}")
        _print_measure(result)
    if found.skipped:
        print("", *(f"skipped: {printable(reason)}" for reason in found.skipped.values()), sep="\n")
    if with_series:
        print()
        _print_columns(_series(found) | {"time": np.array([f"{time:.12g}" for time in found.times])})


def _print_measure(result: Any) -> None:
    fields = {name: value for name, value in vars(result).items() if name not in _JSON_ONLY}
    arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    note = fields.pop("note", "")
    print_table([(name, *_with_error(value)) for name, value in fields.items() if name not in arrays])
    if note:
        print(note)
    columns = {name: value for name, value in arrays.items() if value.ndim == 1 and len(value)}
    if isinstance(result, TurnWave) and len(result.birds) > _FIRST_TO_TURN:
        print(f"the first {_FIRST_TO_TURN} of {len(result.birds):,} birds to turn; --json has all")
        columns = {name: value[:_FIRST_TO_TURN] for name, value in columns.items()}
    _print_columns(columns)
    if grids := [name for name, value in arrays.items() if value.ndim > 1]:
        print(f"--json and `flocking plot` also give: {', '.join(grids)}")


def _with_error(value: Any) -> tuple[object, str]:
    if isinstance(value, Estimate):
        return value.value, f"± {value.error:.2g}" if np.isfinite(value.error) else ""
    if value is None:
        return "-", ""
    if isinstance(value, tuple):
        return " to ".join(f"{end:.5g}" for end in value), ""
    return ("yes" if value else "no") if isinstance(value, bool) else value, ""


def _print_columns(columns: dict[str, Any]) -> None:
    head = ["±" if name.endswith("_error") else name for name in columns]
    cells = [
        [rounded(value) if title == "±" else value for value in column.tolist()]
        for title, column in zip(head, columns.values(), strict=True)
    ]
    print_table([head, *zip(*cells, strict=True)])
