"""Coefficients that depend on one coordinate, kept as a table along that axis rather than as a field.

From four dimensions on, a game's coefficients would otherwise outweigh all the other arrays of a run.
"""

import math

import numpy as np

from hjframe.expressions import Tree, coordinate_names, distinct, to_numpy
from hjframe.expressions.trees import variables_in
from hjframe.kernels import WIDTH, Lanes, inline
from hjframe_geometry import Grid

TABLES_FROM = 4
LANES = np.arange(float(WIDTH))


@inline
def index_along(node: Lanes, per_stride: float, count: float, per_count: float) -> Lanes:
    """node // stride % count, since a vector unit divides no integers."""
    layer = math.floor((node + 0.5) * per_stride)
    return layer - count * math.floor((layer + 0.5) * per_count)


def lay_out(tables: list[Tree], grid: Grid, start: int) -> tuple[dict[str, float], np.ndarray]:
    """The numbers by which a kernel finds its way in the `tables`; and those, end to end, to be stored from `start`."""
    axes = dict(zip(distinct(coordinate_names(grid.ndim)), grid.axes, strict=True))
    layout, values = {"last_node": grid.size - 1.0}, np.empty(0)
    for a, count in enumerate(grid.shape):
        layout |= {f"per_stride{a}": 1 / math.prod(grid.shape[a + 1 :]), f"count{a}": count, f"per_count{a}": 1 / count}
    for slot, table in enumerate(tables):
        (name,) = variables_in(table)
        layout[f"table{slot}"] = start + len(values)
        values = np.append(values, to_numpy(table, [name])(axes[name]))
    return layout, values
