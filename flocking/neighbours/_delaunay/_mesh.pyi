from flocking._checks import Indices

class Triangulation:
    def simplices(self) -> Indices: ...
