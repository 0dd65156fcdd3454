"""A field and its gradient between the points of a mesh, in compiled code."""
