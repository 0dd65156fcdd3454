"""Libraries that only some users install."""

import importlib
from typing import Any

from hjframe_geometry.errors import HJError


def import_extra(name: str, purpose: str, extra: str = "gis") -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise HJError(f"{purpose} needs {name}. Install it with: pip install 'hjframe[{extra}]'") from None
