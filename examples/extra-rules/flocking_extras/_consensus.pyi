from flocking.forces import CompiledForce

class Consensus(CompiledForce):
    def __init__(self, strength: float, core: float, decay: float) -> None: ...
