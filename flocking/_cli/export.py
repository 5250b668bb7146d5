"""`flocking export SOURCE`: write a stored run, or cleaned tracks, for other programs."""

import argparse

from flocking._cli.options import Parser, count
from flocking._cli.output import printable
from flocking._cli.track_options import add_track_flags, describing_tracks, track_options
from flocking._readers.tracks import Tracks
from flocking._runs.export import DEFAULT_NAMES, WRITERS
from flocking._runs.recording import open_recording
from flocking._runs.run import Run
from flocking._support.wording import counted


@describing_tracks()
def main(argv: list[str]) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.out is None and args.format is None:
        parser.error("name the file with --out FILE.xyz, .csv, .npz or .gsd, or choose a --format")
    run = open_recording(args.folder, **track_options(args))
    assert isinstance(run, Run | Tracks)
    if isinstance(run, Tracks) and args.out is None:
        parser.error("name the file for the tracks with --out FILE.csv, .npz or .xyz")
    path = run.folder / DEFAULT_NAMES[args.format] if isinstance(run, Run) and args.out is None else args.out
    run.export(path, format=args.format, frames=args.frames, unwrap=args.unwrap, overwrite=args.overwrite)
    print(f"wrote {counted(len(run.times[args.frames]), 'frame')} to {printable(path)}")
    return 0


def _frames(text: str) -> slice:
    """A slice as Python writes it, or one frame."""
    parts = [count(part) if part else None for part in text.split(":")]
    if len(parts) == 1 and parts[0] is not None:
        return slice(parts[0], parts[0] + 1 or None)
    if len(parts) not in (2, 3) or parts[2:] == [0]:
        raise argparse.ArgumentTypeError(f"{text!r} is neither one frame nor START:STOP[:STEP]")
    return slice(*parts)


def _parser() -> Parser:
    parser = Parser("export", "Write a run's frames as extended XYZ, long CSV, NPZ or single-precision GSD.")
    add = parser.add_argument
    add("folder", metavar="SOURCE", help="the --out of a run, or real tracks, which are written as cleaned")
    add(
        "--out",
        metavar="FILE",
        help="the file to write (default: FOLDER/trajectory.FORMAT, or trajectory-single.gsd)",
    )
    add("--format", choices=list(WRITERS), help="the format (default: the suffix of FILE)")
    add(
        "--frames",
        type=_frames,
        default=slice(None),
        metavar="START:STOP[:STEP]",
        help="which frames, counted from 0 as in Python; -1 is the last (default: all)",
    )
    add("--unwrap", action="store_true", help="do not wrap positions into the box")
    add("--overwrite", action="store_true", help="replace FILE if it exists")
    add_track_flags(parser)
    return parser
