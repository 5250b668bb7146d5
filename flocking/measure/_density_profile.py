"""Density from a flock's border to its centre, by peeling its α-shape (Lewis 2018, section 3.3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flocking._checks import Floats, as_count
from flocking.measure._alpha_shape import AlphaShape, triangulate
from flocking.measure._centre import centred
from flocking.measure._footage import Footage, Snapshot, footage_of
from flocking.measure._tally import Tally

_MOST_TRIES = 4
_CORE = 0.05  # the share of the birds in the corrected estimator's last round
# The least α leaves deep crevices wherever birds chance to be sparse. Depth measured from those would
# favour dense places, so the corrected estimator takes an α this many times larger.
_SMOOTHING = 2
# A bird on the border counts by its angle inside the shape, times this. The whole angle is right on a
# lattice, and none of it on the convex hull of random points. This is calibrated on uniform random flocks.
_BORDER_WEIGHT = 2 / 3


@dataclass(frozen=True, kw_only=True, eq=False)
class DensityProfile:
    """The density of what is left of the flock as it is peeled, over that of the whole flock."""

    depth: Floats
    """From 0, the whole flock, to 1, the last round."""
    paper: Floats
    """Lewis's estimator, which rises even in a uniform flock. NaN if no frame allowed a second round."""
    paper_error: Floats
    corrected: Floats
    """Corrected for the birds on the border, and flat in a uniform flock."""
    corrected_error: Floats


def density_profile(positions: ArrayLike, *, rounds: int = 7) -> DensityProfile:
    """Drop the birds within δ of the α-shape's border and repeat, with δ set for about `rounds` rounds."""
    footage = footage_of(positions)
    return footage.through(DensityMeter(footage, rounds))


class DensityMeter:
    """Averages volumes per bird, not densities, since the last few birds can enclose next to nothing."""

    def __init__(self, footage: Footage, rounds: int) -> None:
        footage.require_space("density_profile", periodic=False)
        self._depth = np.linspace(0, 1, as_count(rounds, "rounds", low=2, high=1000))
        self._tally = Tally(len(footage), "density_profile needs more birds: too few are inside the border")

    def see(self, frame: Snapshot) -> None:
        offsets = centred(frame)
        if not offsets.any():
            return
        mesh = triangulate(np.unique(offsets / np.abs(offsets).max(), axis=0))
        if mesh is None:
            return
        alpha = mesh.least_alpha()
        outline = mesh.shape(_SMOOTHING * alpha)
        depths = outline.depths()
        if np.count_nonzero(depths) <= frame.dim:
            return
        table = np.zeros((4, len(self._depth)))
        corrected = _corrected_rooms(outline, depths, self._depth)
        table[0], table[1] = 1, corrected / corrected[0]
        paper = _peel_in(mesh.shape(alpha), alpha, float(depths.max()), len(self._depth))
        if len(paper) > 1:
            table[2], table[3] = 1, np.interp(self._depth, np.linspace(0, 1, len(paper)), paper) / paper[0]
        self._tally.add(frame.index, table)

    def result(self) -> DensityProfile:
        corrected, corrected_error = self._tally.ratio(0, over=1)
        paper, paper_error = self._tally.ratio(2, over=3)
        return DensityProfile(
            depth=self._depth,
            paper=paper,
            paper_error=paper_error,
            corrected=corrected,
            corrected_error=corrected_error,
        )


def _corrected_rooms(outline: AlphaShape, depths: Floats, steps: Floats) -> Floats:
    """The volume per bird of those at least so deep, at `steps` of the way from the border to the core."""
    inward = np.sort(depths[depths > 0])
    core = inward[-min(math.ceil(_CORE * len(depths)), len(inward))]
    cuts, shares = core * steps[1:], outline.shares()
    volumes = np.array([shares[depths >= cut].sum() for cut in cuts])
    # Next to the border the birds' shares are cut short, so there the volume is sampled.
    if (shallow := cuts < outline.spacing).any():
        sampled = outline.sampled_depths(1.01 * cuts[shallow][-1])
        volumes[shallow] = [outline.volumes[sampled >= cut].sum() for cut in cuts[shallow]]
    whole = outline.volumes.sum() / (len(inward) + _BORDER_WEIGHT * outline.border_angles().sum())
    return np.append(whole, volumes / (len(inward) - np.searchsorted(inward, cuts)))


def _peel(shape: AlphaShape, alpha: float, delta: float) -> list[float]:
    """The volume per bird in each round."""
    rooms = []
    while len(shape.cells):
        rooms.append(float(shape.volumes.sum()) / int(np.count_nonzero(shape.holds())))
        if (mesh := triangulate(shape.points[shape.deeper_than(delta)])) is None:
            break
        shape = mesh.shape(alpha)
    return rooms


def _peel_in(whole: AlphaShape, alpha: float, depth: float, wanted: int) -> list[float]:
    """The nearest to `wanted` rounds in a few tries. A small flock allows fewer, whatever δ is."""
    # A round goes in by δ, and then on to the next birds and into the crevices between them.
    delta = depth / wanted - 0.35 * whole.points.shape[1] * whole.spacing
    tries = []
    too_thin, too_thick = -math.inf, math.inf
    for _ in range(_MOST_TRIES):
        delta = max(delta, 0.0)
        tries.append(rooms := _peel(whole, alpha, delta))
        if len(rooms) == wanted or (len(rooms) < wanted and not delta):
            break
        too_thin, too_thick = (delta, too_thick) if len(rooms) > wanted else (too_thin, delta)
        if math.isfinite(too_thick - too_thin):
            delta = (too_thin + too_thick) / 2
        else:
            delta += depth * (1 / wanted - 1 / len(rooms))
    return min(tries, key=lambda rooms: abs(len(rooms) - wanted))
