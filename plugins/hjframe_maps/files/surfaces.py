"""STL, OBJ and PLY, through meshio."""

import io
import os
import struct
from pathlib import Path
from typing import Any

import numpy as np

from hjframe.files import MAX_FILE_BYTES, decode, read_bytes
from hjframe_geometry.errors import HJError

SUFFIXES = (".stl", ".obj", ".ply")


def read_surface(path: str | os.PathLike[str]) -> Any:
    """A `meshio.Mesh`. Its own `read` would end the program at a fault."""
    import meshio

    suffix, data = Path(path).suffix.lower(), read_bytes(path, max_bytes=10 * MAX_FILE_BYTES)
    if suffix not in SUFFIXES:
        raise HJError(f"{path} is not an STL, OBJ or PLY file by its name. Read an outline with read_domain(path).")
    try:
        if suffix == ".obj":
            return meshio.obj.read(io.StringIO(_vertices_and_faces(decode(data, "The file"))))
        if suffix == ".ply":
            return meshio.ply.read(path)
        if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
            with np.errstate(over="ignore"):
                return meshio.stl.read(path)
        return _from_facets(decode(data, "The file"))
    except (HJError, meshio.ReadError, ValueError, LookupError, AssertionError, TypeError, struct.error) as error:
        raise HJError(f"{path} cannot be read as {suffix[1:].upper()} ({error}). Check that it is complete.") from None


def _vertices_and_faces(text: str) -> str:
    """meshio fails on normals and textures that are not one to a vertex, and misreads a number that counts back."""
    lines, count = [], 0
    for kind, *words in filter(
        None, (line.partition("#")[0].split() for line in text.replace("\\\n", " ").split("\n"))
    ):
        if kind == "v":
            count += 1
            lines.append(" ".join(["v", *words[:3]]))
        elif kind == "f":
            numbers = (int(word.partition("/")[0]) for word in words)
            lines.append(" ".join(["f", *(str(number + (count + 1) * (number < 0)) for number in numbers)]))
        elif kind in ("surf", "cstype"):
            raise HJError("it has curved patches, which must be exported as triangles")
    return "\n".join(lines)


def _from_facets(text: str) -> Any:
    """meshio knows a text STL only in lower case, and only if it has one solid."""
    import meshio

    rows = [line.split() for line in text.lower().split("\n")]
    points = np.array([row[1:] for row in rows if row[:1] == ["vertex"]], float).reshape(-1, 3)
    if len(points) != 3 * sum(row[:1] == ["endfacet"] for row in rows):
        raise HJError("a facet does not have three vertices")
    return meshio.Mesh(points, [("triangle", np.arange(len(points)).reshape(-1, 3))])
