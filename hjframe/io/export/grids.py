"""A grid as VTK's image data or rectilinear grid, which hold no cell and no point. meshio writes neither."""

from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from hjframe.files import atomic
from hjframe.scheme.weights import is_uniform
from hjframe_geometry import Grid, HJError
from hjframe_geometry.points import Mesh

GRID_SUFFIXES = ".vti", ".vtr"


def suffix_for(grid: Grid) -> str:
    return ".vti" if all(map(is_uniform, grid.axes)) else ".vtr"


def write_grid(path: Path, grid: Mesh, fields: Mapping[str, np.ndarray], time: float | None) -> None:
    """Each field has the grid's shape, and perhaps a last axis of components."""
    if not isinstance(grid, Grid) or path.suffix.lower() not in (".vtr", suffix_for(grid)):
        raise HJError("A .vtr file is for a Grid, and a .vti file for one whose nodes are evenly spaced. Write a .vtu.")
    axes, blocks = [*grid.axes, *np.zeros((3 - grid.ndim, 1))], list[np.ndarray]()

    def array(name: str, values: np.ndarray, components: int = 1) -> str:
        offset = sum(8 + block.nbytes for block in blocks)
        blocks.append(np.ascontiguousarray(values, "<f8"))
        sizes = f'NumberOfComponents="{components}" NumberOfTuples="{values.size // components}"'
        return f'<DataArray type="Float64" Name={quoteattr(name)} {sizes} format="appended" offset="{offset}"/>'

    # VTK runs along x first.
    shaped = {name: values.reshape(*grid.shape, -1) for name, values in fields.items()}
    order = [*reversed(range(grid.ndim)), grid.ndim]
    data = "".join(array(name, values.transpose(order), values.shape[-1]) for name, values in shaped.items())
    stamp = "" if time is None else f"<FieldData>{array('TimeValue', np.array([time]))}</FieldData>"
    extent = " ".join(f"0 {len(axis) - 1}" for axis in axes)
    if path.suffix.lower() == ".vti":
        origin, spacing = (" ".join(map(str, each)) for each in ([x[0] for x in axes], [*grid.spacing, 1, 1][:3]))
        kind, place, lines = "ImageData", f'Origin="{origin}" Spacing="{spacing}"', ""
    else:
        kind, place, lines = "RectilinearGrid", "", f"<Coordinates>{''.join(map(array, 'xyz', axes))}</Coordinates>"
    head = (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<{kind} WholeExtent="{extent}" {place}>{stamp}\n<Piece Extent="{extent}">\n'
        f'<PointData Scalars="phi">{data}</PointData>{lines}\n</Piece></{kind}>\n<AppendedData encoding="raw">_'
    )
    with atomic(path) as draft, draft.open("wb") as file:
        file.write(head.encode())
        for block in blocks:
            file.write(block.nbytes.to_bytes(8, "little"))
            file.write(block.data)
        file.write(b"\n</AppendedData></VTKFile>\n")
