from flocking._space import Box
from flocking.forces._compiled import CompiledForce

class Repel(CompiledForce):
    def __init__(self, strength: float, cutoff: float, n: int, dim: int, box: Box, stride: float) -> None: ...
