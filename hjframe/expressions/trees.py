"""Expressions as plain data, which can be kept on disk and used without SymPy."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from hjframe.support.cache import remembered

if TYPE_CHECKING:
    import sympy

Tree: TypeAlias = bool | float | str | list[Any]
"""A constant, the name of a variable, or a list: the name of a SymPy class, then a tree for each argument."""


def parse(text: str, names: Mapping[str, "str | sympy.Expr"], what: str) -> "sympy.Expr":
    """The formula in `text`, in SymPy. `what` says in messages what it stands for.

    `names` takes each word that it may use to an expression, or to the name of a real symbol.
    """
    from hjframe.expressions.parser import translate

    return translate(text, names, what)


def read(text: str, names: Mapping[str, str], what: str) -> Tree:
    """What `parse` gives, as a tree."""
    return remembered(["expression", text, names], lambda: as_tree(parse(text, names, what)))


def as_tree(node: "sympy.Basic | Tree") -> Tree:
    if isinstance(node, int | float | str | list):
        return node
    if node.is_Symbol:
        return node.name
    if not node.is_Atom:
        return [node.func.__name__, *map(as_tree, node.args)]
    if node.is_Boolean:
        return bool(node)
    return float(node) if node.is_extended_real else math.nan


def mentions(tree: Tree, name: str) -> bool:
    return name in variables_in(tree)


def variables_in(tree: Tree) -> set[str]:
    if isinstance(tree, list):
        return set().union(*map(variables_in, tree[1:]))
    return {tree} if isinstance(tree, str) else set()
