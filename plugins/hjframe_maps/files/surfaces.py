"""STL through trimesh, OBJ through meshio and PLY through plyfile. Only those two keep faces of many corners."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hjframe.files import MAX_FILE_BYTES, PathLike, decode, read_bytes
from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_maps import SURFACES


def read_surface(path: PathLike) -> tuple[Floats, list[Ints]]:
    """The vertices, and blocks of faces that have the same number of corners."""
    import meshio

    kind, data = Path(path).suffix.lower(), read_bytes(path, max_bytes=10 * MAX_FILE_BYTES)
    if kind not in SURFACES:
        raise HJError(f"{path} is not an STL, OBJ or PLY file by its name. Read an outline with read_domain(path).")
    trimesh, plyfile = (import_extra(name, "Reading a surface", "solids") for name in ("trimesh", "plyfile"))
    try:
        if kind == ".stl" and 84 < (size := 84 + 50 * int.from_bytes(data[80:84], "little")) <= len(data):
            data = data[:size]
        elif not re.match(rb"ply\s++(?:comment.*+\s++)*+format binary", data):
            lines = list(filter(None, map(str.strip, decode(data, "It").lower().replace("\\\n", " ").split("\n"))))
            data = "\n".join([*(_plain_obj(lines) if kind == ".obj" else lines), ""]).encode("ascii", "replace")
        if kind == ".stl":
            return (mesh := trimesh.load_mesh(io.BytesIO(data), "stl", process=False)).vertices, [mesh.faces]
        if kind == ".obj":
            return (mesh := meshio.obj.read(io.StringIO(data.decode()))).points, [block.data for block in mesh.cells]
        if sum(map(int, re.findall(rb"(?m)^element \w+ (\d+)", data[:100_000]))) > len(data) / 2:
            raise HJError("its header claims more than the file can hold")
        vertices, faces = map(plyfile.PlyData.read(io.BytesIO(data)).__getitem__, ("vertex", "face"))
        faces = faces["vertex_indices" if "vertex_indices" in faces else "vertex_index"]
        counts = np.array(list(map(len, faces)))
        return np.transpose([vertices[axis] for axis in "xyz"]), [np.stack(faces[counts == n]) for n in set(counts)]
    except (HJError, plyfile.PlyParseError, ValueError, LookupError, TypeError, OverflowError) as error:
        raise HJError(f"{path} cannot be read as {kind[1:].upper()} ({error}). Check that it is complete.") from None


def _plain_obj(lines: list[str]) -> Iterator[str]:
    """meshio fails on normals and textures that are not one to a vertex, and misreads a number that counts back."""
    count = 1
    for kind, *words in (re.sub(r"#.*|/\S*", "", line).split() or [""] for line in lines):
        count += kind == "v"
        if kind in ("surf", "cstype"):
            raise HJError("it has curved patches, which must be exported as triangles")
        if kind in ("v", "f"):
            yield " ".join([kind, *(words[:3] if kind == "v" else (str(n + count * (n < 0)) for n in map(int, words)))])
