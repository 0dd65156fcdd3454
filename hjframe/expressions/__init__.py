"""Formulas given as text: parsed against a whitelist into SymPy, and evaluated with NumPy.

SymPy takes a second to load, so `parser` and `algebra` are imported only for a text that has not been read before.
"""

from hjframe.expressions.evaluation import to_numpy
from hjframe.expressions.names import (
    TIME,
    VALUE,
    coordinate_names,
    distinct,
    hessian_names,
    momentum_names,
    normal_names,
)
from hjframe.expressions.trees import Tree, as_tree, mentions, parse, read

__all__ = [
    "TIME",
    "VALUE",
    "Tree",
    "as_tree",
    "coordinate_names",
    "distinct",
    "hessian_names",
    "mentions",
    "momentum_names",
    "normal_names",
    "parse",
    "read",
    "to_numpy",
]
