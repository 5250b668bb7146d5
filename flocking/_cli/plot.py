"""`flocking plot SOURCE`: draw a run, a sweep, a fit or real tracks."""

from typing import Any

from flocking import plot
from flocking._cli.bird_options import add_bird_flags
from flocking._cli.measure_options import MEASURE_FLAGS, add_measure_flags
from flocking._cli.options import Parser, number
from flocking._cli.output import printable
from flocking._cli.track_options import add_track_flags, describing_tracks, track_options
from flocking._support.checks import as_choice, as_number
from flocking._support.wording import flag
from flocking.errors import InputError
from flocking.plot._files import FIGURE_FORMATS, as_picture_path, picture_file, unused_name
from flocking.plot._sources import open_source
from flocking.study import Sweep

# Each kind's flags. Without --kind, the first that takes all the flags given is drawn.
_OF_BIRDS = {
    "overview": "",
    "snapshot": "time colour radius trail whole",
    "visual_field": "bird time radius",
    "measures": f"measure {MEASURE_FLAGS}",
    "series": "measure",
}
_OF_SWEEPS = {"overview": "", "curves": "measure along", "phase_diagram": "measure along across"}
_KINDS = _OF_BIRDS | _OF_SWEEPS

_NOTES = """kinds (without --kind, the flags given choose one):
  overview       a snapshot beside time series; a sweep's curves or phase diagram; a fit's progress
  snapshot       the birds at one time
  series         observables against time
  measures       a panel for each measure that `flocking analyse` knows
  visual-field   what one bird sees
  curves         a sweep's order, Binder cumulant and susceptibility
  phase-diagram  the same over two varied names"""


@describing_tracks()
def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    dpi = as_number(args.dpi, "dpi", low=20, high=1200)
    named = None if args.out is None else as_picture_path(args.out, FIGURE_FORMATS)
    found = open_source(args.source, **track_options(args))
    flags = " ".join(_KINDS.values()).split()
    options = {name: value for name in flags if (value := getattr(args, name)) is not None}
    kind = _choose_kind(args.kind, list(options), _OF_SWEEPS if isinstance(found, Sweep) else _OF_BIRDS)
    ending = "-" + kind.replace("_", "-")
    path, form = named or as_picture_path(unused_name(args.source, ending, "png"), FIGURE_FORMATS)
    figure = _draw(kind, found, options)
    with picture_file(path) as file:
        figure.savefig(file, format=form, dpi=dpi)
    print(f"wrote {printable(path)}")
    return 0


def _choose_kind(asked: str | None, given: list[str], suited: dict[str, str]) -> str:
    if asked is not None:
        asked = as_choice(asked.replace("_", "-"), "kind", (name.replace("_", "-") for name in _KINDS))
        suited = {asked.replace("-", "_"): _KINDS[asked.replace("-", "_")]}
    for kind, flags in suited.items():
        if set(given) <= set(flags.split()):
            return kind
    for name in given:
        if name not in " ".join(suited.values()).split():
            kinds = [kind.replace("_", "-") for kind, flags in _KINDS.items() if name in flags.split()]
            raise InputError(f"{flag(name)} is for --kind {' or '.join(kinds)}, not {asked or 'this source'}")
    raise InputError(f"no one kind of figure takes {' and '.join(map(flag, given))} (see --help)")


def _draw(kind: str, found: object, options: dict[str, Any]) -> Any:
    names = [options.pop("measure")] if "measure" in options else []
    return getattr(plot, kind)(found, *names, **options, **({"progress": True} if kind == "measures" else {}))


def _parser() -> Parser:
    parser = Parser("plot", "Draw a stored run, a sweep, a fit, a comparison or real tracks.", epilog=_NOTES)
    add = parser.add_argument
    add("source", metavar="SOURCE", help="the folder of a run, sweep, fit or comparison, or tracks")
    add("--out", metavar="FILE", help="a .png, .pdf, .svg or other picture (default: a new PNG, here)")
    add("--kind", help="one of those below")
    add("--measure", metavar="NAME,...", help="the measures or observables to draw")
    add("--dpi", type=number, default=150, help="dots per inch (default: 150)")
    birds = parser.add_argument_group("the birds")
    birds.add_argument("--time", type=number, metavar="T", help="take the nearest frame (default: the last)")
    add_bird_flags(birds)
    birds.add_argument("--bird", metavar="ID", help="whose visual field (default: the most central)")
    add = parser.add_argument_group("a sweep").add_argument
    add("--along", metavar="NAME", help="the varied name on the horizontal axis")
    add("--across", metavar="NAME", help="that on the vertical axis of a phase diagram")
    add_measure_flags(parser)
    add_track_flags(parser)
    return parser
