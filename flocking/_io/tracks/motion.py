"""Following each animal from row to row: its velocity, and its path across the sides of a box.

Rows are sorted by frame and then by animal.
"""

import numpy as np
from numpy.typing import NDArray

from flocking._checks import Floats, Mask
from flocking._io.tracks.rows import finite_rows

Places = NDArray[np.intp]


def next_rows(keys: NDArray[np.int64], n: int, joined: Mask) -> Places:
    """Each animal's row in the next frame, or -1 before a gap. A row's key is frame × `n` + animal."""
    if keys[-1] == len(keys) - 1:  # nobody is ever missing
        following = np.arange(n, n + len(keys))
        return np.where(joined & (following < len(keys)), following, -1)
    wanted = keys + n
    following = np.searchsorted(keys, wanted)
    return np.where(joined & (keys.take(following, mode="clip") == wanted), following, -1)


def derived_velocities(positions: Floats, times: Floats, following: Places) -> Floats:
    """The slope of the parabola through a row and its two neighbours, which is exact at uneven steps too.

    At either end of a stretch it is the slope of the line to the one neighbour, and NaN with none.
    """
    has_next = following >= 0
    # Row -1 is a spare, which takes and gives what belongs to no row.
    preceding = np.full(len(times) + 1, -1)
    preceding[following] = np.arange(len(times))
    preceding = preceding[:-1]
    has_previous = preceding >= 0
    ahead = np.where(has_next, times.take(following) - times, 1.0)
    behind = ahead.take(preceding)
    share = np.where(has_previous, behind / (ahead + behind), 1.0)
    share *= has_next
    share[~(has_next | has_previous)] = np.nan
    velocities = np.empty_like(positions, order="C")
    for axis in range(positions.shape[1]):
        along = positions[:, axis]
        forward = along.take(following)
        forward -= along
        forward /= ahead
        backward = forward.take(preceding)
        backward *= 1 - share
        forward *= share
        np.add(forward, backward, out=velocities[:, axis])
    return velocities


def completed_velocities(given: Floats | None, positions: Floats, times: Floats, following: Places) -> Floats:
    """`given`, with what it lacks derived, unless its own values show that its unit is another."""
    if given is None:
        return derived_velocities(positions, times, following)
    known = finite_rows(given)
    if known.all():
        return given
    velocities = derived_velocities(positions, times, following)
    both = np.flatnonzero(known & finite_rows(velocities))
    sample = both[:: len(both) // 10_000 + 1]
    theirs, ours = np.abs(given[sample]).sum(), np.abs(velocities[sample]).sum()
    if not 0.75 * ours <= theirs <= ours / 0.75:
        velocities[:] = np.nan
    np.copyto(velocities, given, where=known[:, None])
    return velocities


def unwrapped_positions(positions: Floats, birds: NDArray[np.int64], box: Floats) -> Floats:
    """Each move taken the shorter way round, unless the positions already range beyond one box."""
    if (np.ptp(positions, axis=0) > 1.1 * box).any():
        return positions
    order = np.argsort(birds, kind="stable")
    along = positions[order]
    crossings = np.cumsum(np.rint(np.diff(along, axis=0, prepend=along[:1]) / box), axis=0)
    firsts = np.flatnonzero(np.diff(birds[order], prepend=-1))
    crossings -= np.repeat(crossings[firsts], np.diff(firsts, append=len(order)), axis=0)
    unwrapped = np.empty_like(along)
    unwrapped[order] = along - crossings * box
    return unwrapped
