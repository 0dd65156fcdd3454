"""Paths by way of the outline, which a stencil along the axes cannot follow."""
