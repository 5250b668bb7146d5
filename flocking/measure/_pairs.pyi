from flocking._checks import Floats
from flocking._space import Box

def correlate(
    positions: Floats, fluctuations: Floats, mean: Floats, box: Box, reach: float, bins: int
) -> Floats: ...
