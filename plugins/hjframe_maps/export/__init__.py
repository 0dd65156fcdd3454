"""A solution as files for a GIS, as a dataset and as tables."""
