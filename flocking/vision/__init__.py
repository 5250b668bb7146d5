"""What birds see of each other in open space: the dark share of a view, its arcs, and who is visible."""

from flocking.vision._arcs import Arcs, arcs
from flocking.vision._opacity import opacity
from flocking.vision._visible import visible

__all__ = ["Arcs", "arcs", "opacity", "visible"]
