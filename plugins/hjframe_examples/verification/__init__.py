"""The paper's six tables of errors, recomputed for ``hjframe verify``."""
