"""A field and its gradient between the points of a mesh, in compiled code."""

from hjframe.interpolation.grids import WIDTH, Lattice, locate, located_value
from hjframe.interpolation.interpolant import Interpolant, flat_view, sample

__all__ = ["WIDTH", "Interpolant", "Lattice", "flat_view", "locate", "located_value", "sample"]
