"""Any explicit Runge-Kutta method, from its Butcher tableau."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from hjframe import HJError
from hjframe.plugin import Stage, parse, stability_limits

# Tables are often printed to ten digits.
_ROUNDING = 1e-9
_HIGHEST_ORDER = 8

_Tree: TypeAlias = tuple["_Tree", ...]
"""A rooted tree, as the subtrees at its root."""


class Butcher:
    """An explicit Runge-Kutta method, from the rows `a` and the weights `b` of its tableau.

    A row may stop before the diagonal, and the first row, which is zero, may be left out. An entry is a number, or a
    constant such as "1/3". The order and the stability limits are worked out. With neither argument it is the
    classical method of fourth order.
    """

    def __init__(
        self, a: Sequence[Sequence[float | str]] | None = None, b: Sequence[float | str] | None = None
    ) -> None:
        if a is None and b is None:
            a, b = [[1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]
        weights = _numbers(b, "b")
        matrix = _matrix(a, len(weights))
        self.order = _order(matrix, weights)
        if not self.order:
            raise HJError(f"The weights b of a Butcher tableau must sum to 1, not {weights.sum():.12g}.")
        self.stages = _shu_osher(matrix, weights)
        self.beta_max = {k: limit for k, limit in stability_limits(self.stages).items() if limit}

    def __repr__(self) -> str:
        return f"<Butcher: {len(self.stages)} stages, order {self.order}>"


def _numbers(row: Any, what: str) -> np.ndarray:
    try:
        entries = [float(parse(each, {}, f"an entry of {what}") if isinstance(each, str) else each) for each in row]
    except (TypeError, ValueError):
        entries = [math.nan]
    if isinstance(row, str) or not np.isfinite(entries).all():
        raise HJError(f"In a Butcher tableau, {what} must be a list of finite numbers, not {row!r:.80}.")
    return np.array(entries)


def _matrix(a: Any, count: int) -> np.ndarray:
    rows = [_numbers(row, "a row of a") for row in a] if np.iterable(a) else None
    if rows is None or len(rows) not in (count - 1, count) or any(len(row) > count for row in rows):
        raise HJError(f"A Butcher tableau with {count} weights b needs {count} rows in a, none longer than that.")
    matrix = np.zeros((count, count))
    for target, row in zip(matrix[count - len(rows) :], rows, strict=True):
        target[: len(row)] = row
    if np.triu(matrix).any():
        raise HJError("The Butcher tableau is implicit: a has an entry on or above its diagonal. Give an explicit one.")
    return matrix


def _shu_osher(matrix: np.ndarray, weights: np.ndarray) -> tuple[Stage, ...]:
    """A `Stage` has only the latest slope k_i at hand. So each earlier one is written as a sum of states."""
    rows = np.vstack([matrix[1:], weights])[: np.flatnonzero(weights)[-1] + 1]
    rows[-1] = weights
    stages: list[Stage] = []
    states = np.eye(2 * len(rows) + 1)
    slopes = np.zeros((len(weights), len(states)))

    def add(total: np.ndarray, rate: float) -> np.ndarray:
        stages.append(Stage(tuple(total[: len(stages) + 1].tolist()), float(rate)))
        return states[len(stages)] - total

    for i, row in enumerate(rows):
        if row[i]:
            slopes[i] = add(states[0] + row @ slopes, row[i]) / row[i]
        else:
            # The next state has none of this slope, so an Euler step is put in to keep it.
            slopes[i] = add(states[0], 1)
            add(states[0] + row @ slopes, 0)
    return tuple(stages)


def _order(matrix: np.ndarray, weights: np.ndarray) -> int:
    """By Butcher's conditions: for each rooted tree, the elementary weight is one over the density."""

    def measure(tree: _Tree) -> tuple[np.ndarray, int, int]:
        products, size, density = np.ones(len(weights)), 1, 1
        for inner, nodes, factor in map(measure, tree):
            products, size, density = products * (matrix @ inner), size + nodes, density * factor
        return products, size, size * density

    for order in range(_HIGHEST_ORDER):
        if any(abs(weights @ each * density - 1) > _ROUNDING for each, _, density in map(measure, _trees(order + 1))):
            return order
    return _HIGHEST_ORDER


@functools.cache
def _trees(size: int) -> set[_Tree]:
    return {grown for tree in _trees(size - 1) for grown in _grown(tree)} if size > 1 else {()}


def _grown(tree: _Tree) -> Iterator[_Tree]:
    """With one more leaf, in each place."""
    yield tuple(sorted((*tree, ())))
    for k, branch in enumerate(tree):
        for grown in _grown(branch):
            yield tuple(sorted((*tree[:k], grown, *tree[k + 1 :])))
