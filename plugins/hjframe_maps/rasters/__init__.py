"""Gridded data: `Raster`, and a reader for each kind of file."""
