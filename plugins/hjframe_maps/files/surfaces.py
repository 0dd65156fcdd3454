"""STL and OBJ through trimesh, and PLY through plyfile, since trimesh needs its faces to be all alike."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from hjframe.files import MAX_FILE_BYTES, PathLike, decode, read_bytes
from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_maps import SURFACES


def read_surface(path: PathLike) -> tuple[Floats, Ints]:
    """The vertices and the triangles. A face with more corners becomes a fan."""
    kind, data = Path(path).suffix.lower()[1:], read_bytes(path, max_bytes=10 * MAX_FILE_BYTES)
    if f".{kind}" not in SURFACES:
        raise HJError(f"{path} is not an STL, OBJ or PLY file by its name. Read an outline with read_domain(path).")
    trimesh, plyfile = (import_extra(name, "Reading a surface", "solids") for name in ("trimesh", "plyfile"))
    try:
        if kind == "stl" and 84 < (size := 84 + 50 * int.from_bytes(data[80:84], "little")) <= len(data):
            data = data[:size]
        elif not re.match(rb"ply\s++(?:comment.*+\s++)*+format binary", data):
            data = _counted_forwards(decode(data, "It").lower()).encode("ascii", "replace")
        with warnings.catch_warnings(action="ignore"):
            if kind != "ply":
                mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
                return np.asarray(mesh.vertices, float), np.asarray(mesh.faces)
            if sum(map(int, re.findall(rb"(?m)^element \w+ (\d+)", data[:100_000]))) > len(data) / 2:
                raise HJError("its header claims more than the file can hold")
            content = plyfile.PlyData.read(io.BytesIO(data))
        faces = content["face"]["vertex_indices" if "vertex_indices" in content["face"] else "vertex_index"]
        fans = [(face[0], face[k], face[k + 1]) for face in faces for k in range(1, len(face) - 1)]
        return np.column_stack([content["vertex"][axis] for axis in "xyz"]).astype(float), np.array(fans, np.int64)
    except (HJError, plyfile.PlyParseError, ValueError, LookupError, TypeError, OverflowError) as error:
        raise HJError(f"{path} cannot be read as {kind.upper()} ({error}). Check that it is complete.") from None


def _counted_forwards(text: str) -> str:
    """In OBJ, -1 is the last vertex so far. trimesh would take it for the last of all."""
    lines, count = [line.strip() for line in text.split("\n") if line.strip()], 1
    for k, line in enumerate(lines):
        count += line[:2].strip() == "v"
        if line[:2].strip() == "f":
            lines[k] = " ".join(
                str(count + int(n)) if n[0] == "-" else n for n in re.sub(r"/\S*|#.*", "", line).split()
            )
    return "\n".join(lines) + "\n"
