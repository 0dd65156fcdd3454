"""From a Hamiltonian and a numerical flux to the update of a stage: compiled for a formula, in NumPy for the rest."""
