"""A whole solution in one file."""

from pathlib import Path

import numpy as np

from hjframe.storage.archive import read_archive, write_archive
from hjframe.storage.meshes import mesh_arrays, rebuild
from hjframe_geometry.mesh import Mesh


def save(path: Path, times: np.ndarray, values: np.ndarray, steps: int, mesh: Mesh, arrival: np.ndarray | None) -> None:
    arrays = {"times": times, "values": values, **mesh_arrays(mesh)}
    if arrival is not None:
        arrays["arrival"] = arrival
    write_archive(path, "solution", arrays, steps=int(steps))


def restore(path: Path) -> tuple[np.ndarray, np.ndarray, int, Mesh, np.ndarray | None]:
    stored = read_archive(path, "solution")
    values, mesh, arrival = rebuild(stored, stored["values"], stored.get("arrival"))
    return stored["times"], values, stored["steps"], mesh, arrival
