"""Boundary conditions. Each is a relation between φ and ∂φ/∂n; `neumann.py` is the one to copy."""
