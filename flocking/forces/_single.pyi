from flocking.forces._compiled import CompiledForce

class Propel(CompiledForce):
    def __init__(self, relaxation: float) -> None: ...

class Kick(CompiledForce):
    def __init__(self, strength: float, draw: int) -> None: ...
