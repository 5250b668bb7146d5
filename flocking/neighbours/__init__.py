"""Who neighbours whom. No graph lists a bird as its own neighbour."""

from flocking.neighbours._graph import Graph
from flocking.neighbours._shells import shells

__all__ = ["Graph", "shells"]
