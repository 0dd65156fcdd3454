"""Hamiltonians by name. Each is a formula, and so is compiled like any expression."""
