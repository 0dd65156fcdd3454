"""From a Hamiltonian to its local Lax-Friedrichs flux: compiled for a formula, in NumPy for the rest."""
