"""What one process leaves on disk to spare the next: the results of algebra, and generated kernels."""

import atexit
import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hjframe.files import atomic
from hjframe_geometry.errors import HJError

GENERATED = "hjframe_kernel_"
"""How the name of a generated module begins."""
# Keys share this many files, so that a sweep over a parameter cannot fill the disk.
_PIGEONHOLES = 4093
# What is raised if there is no home, or if its cache cannot be read or written.
_NO_FOLDER = (RuntimeError, OSError, HJError)

_kernels: dict[str, Any] = {}


def remembered(key: Any, compute: Callable[[], Any]) -> Any:
    """The result of `compute`, which must follow from `key`. Both are plain data, as JSON holds it."""
    label = _digest(json.dumps([source_digest("expressions", "fields", "hamiltonian"), key]).encode())
    name = f"algebra/{int(label, 16) % _PIGEONHOLES}.json"
    with contextlib.suppress(OSError, RuntimeError, ValueError, LookupError, TypeError):
        return json.loads((_user_folder() / name).read_bytes())[label]
    result = compute()
    with contextlib.suppress(*_NO_FOLDER):
        _write(_user_folder() / name, json.dumps({label: result}))
    return result


def load_kernel(source: str) -> Any:
    """The function `run` that `source` defines. It is kept in a module, so that Numba can cache its machine code."""
    name = GENERATED + _digest(source.encode())
    if name not in _kernels:
        try:
            path = _write(_user_folder() / f"{name}.py", source)
        except _NO_FOLDER:
            path = _write(_temporary_folder() / f"{name}.py", source)
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification is not None and specification.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(specification)
        specification.loader.exec_module(module)
        # Two threads may each have loaded it. Neither sees the other's before it is whole.
        _kernels.setdefault(name, module.run)
    return _kernels[name]


@functools.cache
def source_digest(*folders: str) -> str:
    """Of hjframe's code in these folders. What that code made must not outlive a change to it."""
    files = sorted(file for folder in folders for file in (Path(__file__).parents[1] / folder).glob("*.py"))
    return _digest(b"".join(file.read_bytes() for file in files))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _write(path: Path, text: str) -> Path:
    if not path.is_file() or path.read_bytes() != text.encode():
        with atomic(path) as draft:
            draft.write_bytes(text.encode())
    return path


def _user_folder() -> Path:
    if chosen := os.environ.get("HJFRAME_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hjframe"


@functools.cache
def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="hjframe-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
