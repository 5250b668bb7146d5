import numpy as np
from numpy.typing import NDArray

from flocking._checks import Floats, Indices
from flocking._space import Box

def add(
    indptr: NDArray[np.int64],
    indices: Indices | None,
    values: Floats,
    weights: Floats | None,
    out: Floats,
    threads: int,
) -> None: ...
def offsets(indptr: NDArray[np.int64], indices: Indices, points: Floats, box: Box, out: Floats) -> None: ...
def add_directions(
    indptr: NDArray[np.int64],
    indices: Indices,
    points: Floats,
    box: Box,
    lead: Floats | None,
    out: Floats,
    threads: int,
) -> None: ...
def among(
    indptr: NDArray[np.int64],
    indices: Indices,
    groups: Indices,
    new_indptr: NDArray[np.int64],
    new_indices: Indices,
) -> int: ...
