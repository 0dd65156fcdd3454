"""Numerical fluxes. `lax_friedrichs.py` is the one to copy."""
