from flocking._checks import Floats
from flocking._space import Box

def turn(wishes: Floats, old: Floats, out: Floats, threads: int) -> bool: ...
def fly(
    positions: Floats,
    travel: Floats,
    stride: float,
    box: Box,
    crossings: Floats | None,
    new_positions: Floats,
    new_crossings: Floats | None,
    threads: int,
) -> bool: ...
