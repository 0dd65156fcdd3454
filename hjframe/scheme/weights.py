"""A quadrature's weights on one axis, in the form that the recurrence takes.

With J the quadrature's integral over the cell behind node i, (2.36), the paper's I_i = e^(-ν) I_(i-1) + J and
D_i = v_i - I_i give D_i = e^(-ν) D_(i-1) + Σ w_m δ_m over the stencil's five differences δ. In this form a
constant in v drops out exactly, and nothing cancels for ν large or small.
"""

import numpy as np

from hjframe.protocols import Quadrature
from hjframe_geometry import HJError

GHOSTS = 2
"""How many nodes a stencil reaches beyond its cell."""


def cell_widths(axis: np.ndarray, periodic: bool) -> np.ndarray:
    """The widths of the cells of an axis, with `GHOSTS` more at each end.

    Those are as wide as the widest cell near the end. Narrow ones would magnify the closure's error.
    """
    if periodic:
        return np.pad(np.diff(axis), GHOSTS, mode="wrap")
    return np.pad(np.diff(axis), GHOSTS, mode="maximum", stat_length=GHOSTS + 1)


def width_ratios(axis: np.ndarray) -> np.ndarray:
    """Each cell's width, over the largest of its own and its neighbours'."""
    widths = np.pad(np.diff(axis), 1)
    return widths[1:-1] / np.maximum.reduce([widths[:-2], widths[1:-1], widths[2:]])


def is_uniform(axis: np.ndarray) -> bool:
    """Whether the spacing is constant but for the rounding of the coordinates."""
    even = np.linspace(axis[0], axis[-1], len(axis))
    return bool(np.abs(axis - even).max() <= 4 * np.spacing(np.abs(axis).max()))


def stencil_widths(axis: np.ndarray, periodic: bool) -> np.ndarray:
    """For each cell, the five widths of its stencil, (cells, 5). One row serves all of a uniform axis."""
    if is_uniform(axis):
        return np.full((1, 2 * GHOSTS + 1), (axis[-1] - axis[0]) / (len(axis) - 1))
    return np.lib.stride_tricks.sliding_window_view(cell_widths(axis, periodic), 2 * GHOSTS + 1)


def stencil_nodes(widths: np.ndarray) -> np.ndarray:
    """The six nodes of each stencil as distances back from the cell's upper node, in units of the cell.

    On a uniform axis they are (3, 2, 1, 0, -1, -2).
    """
    positions = np.cumsum(np.pad(widths, ((0, 0), (1, 0))), axis=1)
    return (positions[:, [GHOSTS + 1]] - positions) / widths[:, [GHOSTS]]


def difference_weights(weights: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """The weights w of the five differences, from the weights of J on the six values."""
    behind = np.cumsum(weights[:, : GHOSTS + 1], axis=1)
    ahead = -np.cumsum(weights[:, : GHOSTS + 1 : -1], axis=1)[:, ::-1]
    behind[:, GHOSTS] += np.exp(-nu)
    return np.hstack([behind, ahead])


def recurrence_table(quadrature: Quadrature, widths: np.ndarray, gamma: float) -> np.ndarray:
    """(2, cells, 6): for the left sweep and then the right, each cell's five weights and its decay e^(-ν)."""
    both = np.vstack([widths, widths[:, ::-1]])
    nodes, nu = stencil_nodes(both), gamma * both[:, GHOSTS]
    weights = np.asarray(quadrature.weights(nodes, nu), dtype=float)
    if weights.shape != nodes.shape or not np.isfinite(weights).all():
        raise HJError(
            f"The quadrature {type(quadrature).__name__} must give finite weights of the shape {nodes.shape}, "
            f"one for each node of each stencil. It gave the shape {weights.shape}, for ν from {nu.min():.3g}."
        )
    table = np.column_stack([difference_weights(weights, nu), np.exp(-nu)])
    return np.ascontiguousarray(table).reshape(2, len(widths), -1)
