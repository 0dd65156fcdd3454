"""Generated kernels, kept as modules on disk so that Numba can cache their machine code."""

import atexit
import functools
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hjframe.loading import paused_collection


def load_kernel(source: str) -> Any:
    """The function `run` that `source` defines."""
    name = "hjframe_kernel_" + hashlib.sha256(source.encode()).hexdigest()[:24]
    if name not in sys.modules:
        specification = importlib.util.spec_from_file_location(name, _stored(name, source))
        assert specification is not None and specification.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(specification)
        try:
            with paused_collection():
                specification.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name].run


def _stored(name: str, source: str) -> Path:
    try:
        return _write(_user_folder() / f"{name}.py", source)
    except (OSError, RuntimeError):
        return _write(_temporary_folder() / f"{name}.py", source)


def _write(path: Path, source: str) -> Path:
    if not path.is_file() or path.read_bytes() != source.encode():
        path.parent.mkdir(parents=True, exist_ok=True)
        # Other processes may be after the same kernel, and must never see half of it.
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as draft:
            draft.write(source.encode())
        Path(draft.name).replace(path)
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
