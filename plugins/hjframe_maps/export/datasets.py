"""A solution as an xarray dataset."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hjframe_geometry import Grid
from hjframe_geometry.extras import import_extra
from hjframe_geometry.points import Mesh, plane_of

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
        plane, dimensions = plane_of(mesh), ["point", *names[2:]]
        coordinates |= {name: ("point", x) for name, x in zip(names[:2], plane.points.T, strict=True)}
        coordinates |= dict(zip(names[2:], mesh.grid.axes[2:], strict=True))
        coordinates["on_boundary"] = "point", np.arange(plane.size) >= plane.node_count
    fields = {"phi": (["time", *dimensions], values)} | ({} if arrival is None else {"arrival": (dimensions, arrival)})
    return library.Dataset(fields, coordinates, attributes | ({"crs": mesh.crs} if mesh.crs else {}))
