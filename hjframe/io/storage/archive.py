"""The container of every stored format: a NumPy ``.npz`` with a kind and a version, and never a pickle.

Ctrl-C waits until a file has been written or read. `zipfile` would turn it into a `ValueError` while a member is open,
and lose it in its finaliser, so signals are held until the function that owns the `ZipFile` has returned.
"""

import json
import zipfile
import zlib
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hjframe.files import atomic, signals_held
from hjframe.io.storage.version1 import upgraded
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory

VERSION = 2


class Contents(dict[str, Any]):
    """The arrays of an archive and the entries of its header, by name."""

    def __init__(self, path: Path, entries: Mapping[str, Any]) -> None:
        super().__init__(entries)
        self.path = path

    def __missing__(self, name: str) -> Any:
        raise HJError(f"{self.path} is damaged: it has no {name!r}.")


class InBlocks(NamedTuple):
    """An array of doubles that is too large to hold, as runs of its rows."""

    shape: tuple[int, ...]
    blocks: Iterable[np.ndarray]


@signals_held()
def write_archive(path: Path, kind: str, arrays: Mapping[str, np.ndarray | InBlocks], **header: Any) -> None:
    text = json.dumps({"format": f"hjframe {kind}", "version": VERSION, **header})
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, array in {"header": np.array(text), **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if isinstance(array, InBlocks):
                    np.lib.format.write_array_header_1_0(
                        member, {"descr": "<f8", "fortran_order": False, "shape": array.shape}
                    )
                    member.writelines(block.astype("<f8").tobytes() for block in array.blocks)
                else:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


@signals_held()
def read_archive(path: Path, kind: str, only: Container[str] | None = None) -> Contents:
    """The header, and all arrays or `only` those named."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = {name.removesuffix(".npy"): name for name in archive.namelist()}
            names = {key: name for key, name in names.items() if only is None or key in only or key == "header"}
            require_memory(sum(archive.getinfo(name).file_size for name in names.values()), f"Opening {path}")
            header = json.loads(str(_read_array(archive, "header.npy")))
            _check(header, path, kind)
            arrays = {key: _read_array(archive, name) for key, name in names.items()}
    except OSError as error:
        raise HJError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
        raise HJError(f"{path} is not an hjframe {kind}, or it is damaged: {error}") from error
    return Contents(path, upgraded(header | arrays) if header["version"] == 1 else header | arrays)


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def _check(header: object, path: Path, kind: str) -> None:
    if not isinstance(header, dict) or header.get("format") != f"hjframe {kind}":
        raise HJError(f"{path} is not an hjframe {kind}.")
    if header.get("version") not in range(1, VERSION + 1):
        raise HJError(
            f"{path} has format version {header.get('version')}, and this hjframe reads up to {VERSION}. "
            "Upgrade hjframe to open it."
        )
