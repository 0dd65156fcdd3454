"""What SymPy works out from a formula, as plain data that can be kept on disk."""

from typing import NamedTuple

from hjframe.expressions import Tree


class Terms(NamedTuple):
    """What a formula is made of."""

    whole: Tree
    first_order: Tree
    """H without its second derivatives."""
    upwinded: list[bool]
    second_derivatives: list[str]
    """The names of those that H has."""
    has_time: bool
    has_value: bool
    """Whether H depends on φ itself."""
    has_fixed_diffusion: bool
    """Whether their coefficients depend on place alone."""
    is_quasilinear: bool
    """Whether H is linear in them."""


class Recipe(NamedTuple):
    """The source of a kernel, and what is computed for it outside."""

    source: str
    fields: list[Tree]
    """Each is a function of place alone, or the name of a field that moves."""
    numbers: list[Tree]
    """Constants, and functions of time alone; or the names in `hjframe.hamiltonian.tables.lay_out`."""
    tables: list[Tree]
    """Each is a function of one coordinate."""
