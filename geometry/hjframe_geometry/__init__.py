"""Grids and the domains embedded in them. This package knows nothing of PDEs."""
