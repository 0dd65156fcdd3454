"""A solution as an xarray dataset."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hjframe_geometry import Grid
from hjframe_geometry.extras import import_extra
from hjframe_geometry.mesh import Mesh

if TYPE_CHECKING:
    import xarray


def to_dataset(
    mesh: Mesh, times: np.ndarray, values: np.ndarray, arrival: np.ndarray | None, attributes: dict[str, Any]
) -> "xarray.Dataset":
    """The arrays are not copied, so a streamed run stays on disk."""
    library = import_extra("xarray", "to_xarray", "xarray")
    names = list("xyz"[: mesh.ndim]) if mesh.ndim <= 3 else [f"x{axis}" for axis in range(mesh.ndim)]
    coordinates: dict[str, Any] = {"time": times}
    if isinstance(mesh, Grid):
        dimensions = names
        coordinates |= dict(zip(names, mesh.axes, strict=True))
    else:
        dimensions = ["point"]
        coordinates |= {name: ("point", x) for name, x in zip(names, mesh.points.T, strict=True)}
        coordinates["on_boundary"] = "point", np.arange(mesh.size) >= mesh.node_count
    fields = {"phi": (["time", *dimensions], values)} | ({} if arrival is None else {"arrival": (dimensions, arrival)})
    return library.Dataset(fields, coordinates, attributes | ({"crs": mesh.crs} if mesh.crs else {}))
