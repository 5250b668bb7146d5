"""`flocking fit`: tune a rule to a target."""

import argparse
import math
from pathlib import Path

from flocking._cli.options import Parser, count, number, parse_with_rule
from flocking._cli.output import print_json, print_table, printable
from flocking._cli.study import as_keyword, named, resumable, run_options, study_parser
from flocking._cli.track_options import add_track_flags, describing_tracks, track_options
from flocking._runs.recording import open_recording
from flocking._support.files import replacing
from flocking._support.wording import flag
from flocking.errors import InputError
from flocking.plot._fit import fit_figure
from flocking.study import Fit, fit
from flocking.study._fit_result import folder_of

_FIGURE = "progress.png"

_NOTES = f"""A tuned name's own flag sets where its search starts. With --out, {_FIGURE} shows the fit as it
goes, the same command resumes it, and more --iterations extend it. The exit status is 1 if any run failed."""


@describing_tracks()
def main(argv: list[str]) -> int:
    args, rule, options = parse_with_rule(_parser(), argv)
    reading = track_options(args)
    if reading and args.to_tracks is None:
        raise InputError(f"{flag(next(iter(reading)))} is for --to-tracks")
    figure = Path(args.out, _FIGURE).expanduser() if args.out else None
    with resumable(args.out):
        result = fit(
            rule,
            _bounds(args.tune),
            to_values=_values(args.to_values),
            to_profile=args.to_profile,
            to_tracks=None if args.to_tracks is None else open_recording(args.to_tracks, **reading),
            estimator=args.estimator,
            iterations=args.iterations,
            replicas=args.replicas,
            watch=_draw if figure else None,
            **run_options(args, rule),
            **options,
        )
    if args.json:
        tables = {name: getattr(result, name).to_dict("records") for name in ("history", "comparison")}
        print_json({name: x for name, x in vars(result).items() if not name.startswith("_")} | tables)
    else:
        _print(result, figure)
    return 1 if result.failed else 0


def _parser() -> Parser:
    parser = study_parser("fit", "Tune a rule's parameters to a target, by SPSA.", _NOTES)
    add = parser.add_argument_group("the search").add_argument
    add("--tune", action="append", default=[], metavar="NAME[=LOW:HIGH[:log]]", help="repeat for more names")
    add("--iterations", type=count, default=40, metavar="K", help="steps of the search (default: 40)")
    add("--replicas", type=count, default=2, metavar="R", help="pairs of runs in each (default: 2)")
    add = parser.add_argument_group("the target (one or more)").add_argument
    add("--to-values", action="append", default=[], metavar="NAME=X,...", help="means of observables")
    add("--to-profile", metavar="CSV", help="a density profile, in the columns depth and density")
    add("--to-tracks", metavar="FILE", help="tracks or a run: match polarisation and what --observe names")
    add("--estimator", default="corrected", metavar="corrected|paper", help="of the density profile")
    add_track_flags(parser, box=False)
    return parser


def _split(words: list[str]) -> list[str]:
    return [part for word in words for part in word.split(",")]


def _bounds(words: list[str]) -> dict[str, str | None]:
    bare = dict.fromkeys(as_keyword(word) for word in _split(words) if "=" not in word)
    return bare | named([word for word in _split(words) if "=" in word], "--tune", "noise=0.1:0.9")


def _values(words: list[str]) -> dict[str, float]:
    try:
        return {
            name: number(x) for name, x in named(_split(words), "--to-values", "polarisation=0.8").items()
        }
    except argparse.ArgumentTypeError as error:
        raise InputError(f"--to-values: {error}") from None


def _draw(result: Fit) -> None:
    if (folder := folder_of(result)) is not None:
        with replacing(folder / _FIGURE) as file:
            fit_figure(result).savefig(file, format="png", dpi=120)


def _interval(result: Fit, name: str) -> str:
    low, high = result.intervals[name]
    return (
        "undetermined"
        if name in result.undetermined
        else "-"
        if math.isnan(low)
        else f"{low:.4g} to {high:.4g}"
    )


def _print(result: Fit, figure: Path | None) -> None:
    first = result.history["loss"].iloc[0]
    verdict = "converged" if result.converged else "NOT converged"
    print(f"{printable(result.rule)}, seed {result.seed}: {verdict} after {len(result.history)} iterations")
    print(f"loss {result.loss:.3g}, from {first:.3g} around the start\n")
    tuned = [(name, x, _interval(result, name), *result.bounds[name]) for name, x in result.best.items()]
    print_table([("tuned", "best", "95% interval", "low", "high"), *tuned])
    print()
    rows = result.comparison.dropna(axis="columns", how="all")
    print_table([list(rows.columns), *rows.to_numpy().tolist()])
    print(
        f"\nThe search is drawn in {printable(figure)}"
        if figure
        else "\n--out FOLDER keeps the search, and draws it"
    )
