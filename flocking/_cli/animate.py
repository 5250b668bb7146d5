"""`flocking animate SOURCE`: film a stored run or real tracks."""

import argparse

from flocking import plot
from flocking._cli.bird_options import add_bird_flags
from flocking._cli.options import Parser, count, number
from flocking._cli.output import printable
from flocking._cli.track_options import add_track_flags, describing_tracks, track_options
from flocking._readers.tracks import Tracks
from flocking._runs.run import Run
from flocking.plot._files import as_film_path, unused_name
from flocking.plot._sources import open_source, opened

_OPTIONS = "since until every fps colour radius trail whole follow dpi".split()


@describing_tracks()
def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    path, _ = as_film_path(unused_name(args.source, "", "gif") if args.out is None else args.out)
    found = opened(open_source(args.source, **track_options(args)), "an animation", Run, Tracks)
    options = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    plot.animate(found, path, progress=True, **options)
    print(f"wrote {printable(path)}")
    return 0


def _parser() -> Parser:
    notes = "A run has a frame every --save-every steps; store it with a small one for a smooth film."
    parser = Parser("animate", "Make a GIF or MP4 of a stored run or real tracks.", epilog=notes)
    add = parser.add_argument
    add("source", metavar="SOURCE", help="a run's folder, or tracks")
    add("--out", metavar="FILE", help="a .gif, or with ffmpeg an .mp4 (default: a new GIF, here)")
    add("--fps", type=number, help="frames a second (default: 20, or fewer for a short film)")
    add("--dpi", type=number, help="dots per inch (default: 100)")
    add = parser.add_argument_group("the frames").add_argument
    add("--since", type=number, metavar="T", help="first time")
    add("--until", type=number, metavar="T", help="last time")
    add("--every", type=count, metavar="K", help="take every K-th frame (default: enough for 200 in all)")
    add_bird_flags(birds := parser.add_argument_group("the birds"))
    birds.add_argument(
        "--radius", type=number, metavar="B", help="opacity: of a body (default: the rule's, or 1)"
    )
    birds.add_argument(
        "--follow",
        action=argparse.BooleanOptionalAction,
        help="move the camera with an open flock (default: unless it stays in one place)",
    )
    add_track_flags(parser)
    return parser
