"""Delaunay triangulation in 2D and 3D, exact for any finite coordinates."""
