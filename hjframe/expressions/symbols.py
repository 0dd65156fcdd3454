"""The variables of an expression. Each component has a number, and the first three a letter too."""

import sympy

TIME = sympy.Symbol("t", real=True)


def coordinate_names(ndim: int) -> dict[str, sympy.Symbol]:
    """``x y z`` and ``x0 x1 …``"""
    return _components("", "x", ndim)


def momentum_names(ndim: int) -> dict[str, sympy.Symbol]:
    """``px py pz`` and ``p0 p1 …``, the components of ∇φ."""
    return _components("p", "p", ndim)


def normal_names(ndim: int) -> dict[str, sympy.Symbol]:
    """``nx ny nz`` and ``n0 n1 …``, the components of the outward normal."""
    return _components("n", "n", ndim)


def _components(before_letter: str, before_number: str, ndim: int) -> dict[str, sympy.Symbol]:
    names = {}
    for axis in range(ndim):
        symbol = sympy.Symbol(f"{before_number}{axis}", real=True)
        if axis < 3:
            names[before_letter + "xyz"[axis]] = symbol
        names[symbol.name] = symbol
    return names
