from flocking._checks import Floats
from flocking._space import Box

class Tree:
    def __init__(self, points: Floats, box: Box, threads: int) -> None: ...
