"""The variables of an expression. Each table takes every spelling of a variable to its one name."""

import itertools
from collections.abc import Mapping

TIME = "t"
VALUE = "φ"
"""Spelt ``phi``. A plugin may have a symbol of its own with that spelling."""


def coordinate_names(ndim: int) -> dict[str, str]:
    """``x y z`` and ``x0 x1 …``"""
    return _components("", "x", ndim)


def momentum_names(ndim: int) -> dict[str, str]:
    """``px py pz`` and ``p0 p1 …``, the components of ∇φ."""
    return _components("p", "p", ndim)


def normal_names(ndim: int) -> dict[str, str]:
    """``nx ny nz`` and ``n0 n1 …``, the components of the outward normal."""
    return _components("n", "n", ndim)


def hessian_names(ndim: int) -> dict[str, str]:
    """``pxx pyy pzz``, then ``pxy pxz pyz``, as far as `ndim` goes."""
    letters = "xyz"[:ndim] if ndim <= 3 else ""
    pairs = [(a, a) for a in letters] + list(itertools.combinations(letters, 2))
    return {f"p{a}{b}": f"p{a}{b}" for a, b in pairs}


def distinct(names: Mapping[str, str]) -> list[str]:
    """Each variable once, in order."""
    return list(dict.fromkeys(names.values()))


def _components(before_letter: str, before_number: str, ndim: int) -> dict[str, str]:
    names = {}
    for axis in range(ndim):
        name = f"{before_number}{axis}"
        if axis < 3:
            names[before_letter + "xyz"[axis]] = name
        names[name] = name
    return names
