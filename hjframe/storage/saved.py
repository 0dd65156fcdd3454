"""A whole solution in one file."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hjframe.storage.archive import read_archive, write_archive
from hjframe.storage.meshes import mesh_arrays, rebuild
from hjframe_geometry.mesh import Mesh


class Saved(NamedTuple):
    """The fields of a `Solution`."""

    times: np.ndarray
    values: np.ndarray
    steps: int
    mesh: Mesh
    arrival: np.ndarray | None
    safeguarded: float
    periodic: tuple[int, ...]


def save(path: Path, saved: Saved) -> None:
    arrays = {"times": saved.times, "values": saved.values, **mesh_arrays(saved.mesh)}
    if saved.arrival is not None:
        arrays["arrival"] = saved.arrival
    header = {"steps": int(saved.steps), "safeguarded": float(saved.safeguarded)}
    write_archive(path, "solution", arrays, **header, crs=saved.mesh.crs, periodic=list(map(int, saved.periodic)))


def restore(path: Path) -> Saved:
    stored = read_archive(path, "solution")
    values, mesh, arrival = rebuild(stored, stored["values"], stored.get("arrival"))
    rest = stored.get("safeguarded", 0.0), tuple(stored.get("periodic", ()))
    return Saved(stored["times"], values, stored["steps"], mesh, arrival, *rest)
