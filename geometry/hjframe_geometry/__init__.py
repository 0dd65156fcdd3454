"""Grids and the domains embedded in them. This package knows nothing of PDEs."""

from hjframe_geometry.embedding import embed
from hjframe_geometry.errors import HJError
from hjframe_geometry.grid import Grid
from hjframe_geometry.mesh import EmbeddedMesh
from hjframe_geometry.prism import Prism, extrude

__all__ = ["EmbeddedMesh", "Grid", "HJError", "Prism", "embed", "extrude"]
