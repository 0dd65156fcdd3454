"""A whole solution in one file."""

from pathlib import Path

from hjframe.io.frames import Frames
from hjframe.io.storage.archive import read_archive, write_archive
from hjframe.io.storage.meshes import mesh_arrays, rebuild


def save(path: Path, saved: Frames) -> None:
    arrays = {"times": saved.times, "values": saved.values, **mesh_arrays(saved.mesh)}
    if saved.arrival is not None:
        arrays["arrival"] = saved.arrival
    header = {"steps": int(saved.steps), "safeguarded": float(saved.safeguarded), "scheme": saved.scheme}
    write_archive(path, "solution", arrays, **header, crs=saved.mesh.crs, periodic=list(map(int, saved.periodic)))


def restore(path: Path) -> Frames:
    stored = read_archive(path, "solution")
    values, mesh, arrival = rebuild(stored, stored["values"], stored.get("arrival"))
    rest = stored["safeguarded"], tuple(stored["periodic"]), stored["scheme"]
    return Frames(stored["times"], values, stored["steps"], mesh, arrival, *rest)
