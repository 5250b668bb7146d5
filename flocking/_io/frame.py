"""One instant of a recording, the same for a stored run and for real tracks."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from flocking._checks import Floats
from flocking._space import Box


class Frame(NamedTuple):
    """The birds present at one time, a row each."""

    time: float
    birds: NDArray[np.int64]
    """Each row's place, ascending, on the bird axis of the recording's `positions`."""
    positions: Floats
    """Finite, and wrapped into the box if there is one."""
    velocities: Floats
    """NaN where unknown."""
    unwrapped_positions: Floats


class Recording(Protocol):
    """What analysis and plots need of a run or of tracks. `frame` never loads more than it returns."""

    @property
    def box(self) -> Box: ...

    @property
    def dim(self) -> int: ...

    @property
    def times(self) -> Floats: ...

    def frame(self, index: int) -> Frame: ...

    def frames(self) -> Iterator[Frame]: ...
