"""Coefficients that depend on one coordinate, kept as a table along that axis rather than as a field.

From four dimensions on, a game's coefficients would otherwise outweigh all the other arrays of a run.
"""

import math

import numpy as np

from hjframe.expressions import Tree, coordinate_names, distinct, to_numpy
from hjframe.expressions.trees import variables_in
from hjframe.kernels import WIDTH, Lanes, inline
from hjframe_geometry.points import Mesh

TABLES_FROM = 4
LANES = np.arange(float(WIDTH))


@inline
def index_along(node: Lanes, per_stride: float, count: float, per_count: float) -> Lanes:
    """node // stride % count, since a vector unit divides no integers."""
    layer = math.floor((node + 0.5) * per_stride)
    return layer - count * math.floor((layer + 0.5) * per_count)


def lay_out(tables: list[Tree], mesh: Mesh, start: int) -> tuple[dict[str, float], np.ndarray]:
    """The numbers by which a kernel finds its way in the `tables`; and those, end to end, to be stored from `start`."""
    axes = dict(zip(distinct(coordinate_names(mesh.ndim)), map(np.ravel, mesh.coordinates), strict=True))
    layout, values = {"last_node": mesh.size - 1.0}, np.empty(0)
    for a, count in enumerate(map(len, axes.values())):
        # In a prism, x and y both go by a field's first axis.
        stride = math.prod(mesh.shape[max(0, a + len(mesh.shape) - mesh.ndim) + 1 :])
        layout |= {f"per_stride{a}": 1 / stride, f"count{a}": count, f"per_count{a}": 1 / count}
    for slot, table in enumerate(tables):
        (name,) = variables_in(table)
        layout[f"table{slot}"] = start + len(values)
        values = np.append(values, to_numpy(table, [name])(axes[name]))
    return layout, values
