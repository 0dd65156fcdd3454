"""A whole solution in one file."""

from pathlib import Path

import numpy as np

from hjframe.storage.archive import read_archive, write_archive
from hjframe.storage.meshes import mesh_arrays, rebuild
from hjframe_geometry.mesh import Mesh


def save(path: Path, times: np.ndarray, values: np.ndarray, steps: int, mesh: Mesh) -> None:
    write_archive(path, "solution", {"times": times, "values": values, **mesh_arrays(mesh)}, steps=int(steps))


def restore(path: Path) -> tuple[np.ndarray, np.ndarray, int, Mesh]:
    stored = read_archive(path, "solution")
    values, mesh = rebuild(stored, stored["values"])
    return stored["times"], values, stored["steps"], mesh
