"""The flags of every command that reads real tracks."""

import argparse
import contextlib
import logging
import sys
from collections.abc import Iterator
from typing import Any

from flocking._cli.options import count, number, numbers

_PREFIX = "tracks."


def add_track_flags(parser: argparse.ArgumentParser, *, box: bool = True) -> None:
    """`box` is False for a command whose `--box` is that of a simulation."""
    group = parser.add_argument_group("reading tracks (needed only where the file leaves doubt)")

    def add(flag: str, metavar: str, purpose: str, kind: Any = str) -> None:
        keyword = flag.removeprefix("--").replace("-", "_")
        group.add_argument(flag, dest=_PREFIX + keyword, type=kind, metavar=metavar, help=purpose)

    add(
        "--columns",
        "ROLE=NAME,...",
        "which column is time, frame, id, x, y, z and so on; or which part or sheet",
    )
    add("--frame-rate", "FPS", "turns frame numbers into times, or gathers times into frames", number)
    add("--max-step", "T", "the longest time between two frames that is not a gap", number)
    if box:
        add("--box", "L[,L[,L]]", "sides of the periodic box that the tracks are in", numbers)
    add("--encoding", "NAME", "of a text file, such as cp1251")
    add("--decimal", ".|,", "the decimal mark")
    add("--time-format", "FORMAT", "how times are written, such as '%%d/%%m/%%Y %%H:%%M:%%S'")
    add("--missing", "NUMBER|none", "what the tracker writes for x and y of a lost animal", _missing)
    group = parser.add_argument_group("cleaning tracks (in this order)")
    add("--scale", "FACTOR", "multiplies every length, as from pixels to metres", number)
    add("--min-likelihood", "P", "leave out the points that the tracker was less sure of", number)
    add("--max-speed", "V", "leave out the points that need a higher speed", number)
    add("--fill", "FRAMES", "interpolate gaps of up to this many frames", count)
    add("--smooth", "FRAMES", "fit positions and velocities over this odd number of frames", count)


def _missing(text: str) -> float | str:
    return "none" if text.lower() == "none" else number(text)


@contextlib.contextmanager
def describing_tracks() -> Iterator[None]:
    """Within the command that this decorates, `read_tracks` prints what it understood to standard error."""
    log, handler = logging.getLogger("flocking.tracks"), logging.StreamHandler(sys.stderr)
    level, propagate = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate


def track_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `read_tracks`."""
    given = {key: value for key, value in vars(args).items() if key.startswith(_PREFIX) and value is not None}
    return {key.removeprefix(_PREFIX): value for key, value in given.items()}
