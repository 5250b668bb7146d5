"""The flags of every command that reads real tracks."""

import argparse
from typing import Any

from flocking._cli.options import number, numbers

_PREFIX = "tracks."


def add_track_flags(parser: argparse.ArgumentParser, *, box: bool = True) -> None:
    """`box` is False for a command whose `--box` is that of a simulation."""
    group = parser.add_argument_group("reading tracks (needed only where the file leaves doubt)")

    def add(flag: str, metavar: str, purpose: str, kind: Any = str) -> None:
        keyword = flag.removeprefix("--").replace("-", "_")
        group.add_argument(flag, dest=_PREFIX + keyword, type=kind, metavar=metavar, help=purpose)

    add("--columns", "ROLE=NAME,...", "which column is time, frame, id, x, y, z, vx, vy or vz")
    add("--frame-rate", "FPS", "turns frame numbers into times, or gathers times into frames", number)
    add("--max-step", "T", "the longest time between two frames that is not a gap", number)
    if box:
        add("--box", "L[,L[,L]]", "sides of the periodic box that the tracks are in", numbers)
    add("--encoding", "NAME", "of a text file, such as cp1251")
    add("--decimal", ".|,", "the decimal mark")
    add("--time-format", "FORMAT", "how times are written, such as '%%d/%%m/%%Y %%H:%%M:%%S'")


def track_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `read_tracks`."""
    given = {key: value for key, value in vars(args).items() if key.startswith(_PREFIX) and value is not None}
    return {key.removeprefix(_PREFIX): value for key, value in given.items()}
