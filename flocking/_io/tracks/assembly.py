"""From sightings in any order to `Tracks`: framed, sorted, checked for doubles and given velocities."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flocking._io.tracks import motion
from flocking._io.tracks.clock import find_clock
from flocking._io.tracks.rows import Rows, finite_rows, warn
from flocking._io.tracks.tracks import Tracks
from flocking.errors import InputError


def assemble(path: Path, rows: Rows, frame_rate: float | None, max_step: float | None) -> Tracks:
    seen = finite_rows(rows.positions)
    if not seen.any():
        raise InputError(f"{path} holds no position: every one is missing")
    # Rows that are gaps still count here, since a frame in which nobody was seen is a gap for all.
    clock = find_clock(path, rows, frame_rate, max_step)
    n = len(rows.ids)
    keys = clock.frame_of_row.astype(np.int64, copy=False) * n + rows.birds
    frames, times = clock.frame_of_row, clock.time_of_row
    if not (seen.all() and (keys[1:] > keys[:-1]).all()):
        order = np.flatnonzero(seen)
        order = order[np.argsort(keys[order])]
        keys, frames, times = keys[order], frames[order], times[order]
        _refuse_doubles(path, rows, keys, order)
        rows = rows._replace(frames=None, times=None, lines=None).taken(order)
    birds = rows.birds.astype(np.int64, copy=False)
    positions, unwrapped = np.ascontiguousarray(rows.positions), rows.unwrapped
    if unwrapped is None:
        unwrapped = positions if rows.box is None else motion.unwrapped_positions(positions, birds, rows.box)
    following = motion.next_rows(keys, n, clock.joined[frames])
    _warn_of_separate_clocks(path, len(keys), n, len(clock.times), following)
    return Tracks(
        clock.times,
        rows.ids,
        rows.box,
        starts=np.searchsorted(frames, np.arange(len(clock.times) + 1)),
        birds=birds,
        positions=positions,
        unwrapped=unwrapped,
        velocities=motion.completed_velocities(rows.velocities, unwrapped, times, following),
    )


def _refuse_doubles(path: Path, rows: Rows, keys: NDArray[np.int64], order: NDArray[np.intp]) -> None:
    doubles = np.flatnonzero(keys[1:] == keys[:-1])
    if not len(doubles):
        return
    first, second = sorted(order[doubles[0] : doubles[0] + 2])
    clock, word = (rows.times, "at time") if rows.frames is None else (rows.frames, "in frame")
    assert clock is not None
    where = "" if rows.lines is None else f", lines {rows.lines[first]} and {rows.lines[second]}"
    raise InputError(
        f"{path}{where}: id {rows.ids[rows.birds[first]].item()!r} appears twice {word} {clock[first]:.12g} "
        f"(duplicate rows in all: {len(doubles)}). Remove the duplicates, split a file that holds several "
        "trials, or name the right column with --columns id=NAME"
    )


def _warn_of_separate_clocks(path: Path, rows: int, n: int, frames: int, following: motion.Places) -> None:
    if n > 1 and frames > 2 and np.count_nonzero(following >= 0) < 0.25 * (rows - n):
        warn(
            path,
            "few animals appear in two frames in a row, so most velocities cannot be derived. If each has "
            "its own clock, --frame-rate gathers their times into shared frames",
        )
