"""The occupancy maps of ROS: a YAML file, and the image that it names."""

import re
import warnings
from pathlib import Path

import numpy as np

from hjframe.files import read_text
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_maps.rasters.files import Header, require_room

_KEYS = ("image", "resolution", "origin")
_MODES = ("trinary", "scale", "raw")
_DEFAULTS = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196, "mode": "trinary"}


def is_occupancy_map(text: str) -> bool:
    return all(re.search(rf"^{key}\s*:", text, re.MULTILINE) for key in _KEYS)


def open_occupancy_map(path: Path) -> Header:
    """Its values are 0 where it is free, 1 where it is occupied, and nodata where that is not known.

    In the mode ``scale`` they rise evenly between the two thresholds, and only what is transparent is unknown.
    """
    yaml = import_extra("yaml", "Reading an occupancy map")
    try:
        entries = _DEFAULTS | yaml.safe_load(read_text(path, max_bytes=100_000))
        (x, y, yaw), size = map(float, entries["origin"]), float(entries["resolution"])
        free, occupied, negate = (float(entries[key]) for key in ("free_thresh", "occupied_thresh", "negate"))
    except (yaml.YAMLError, TypeError, ValueError, RecursionError) as error:
        raise HJError(f"An occupancy map needs numbers for resolution and origin: [x, y, yaw] ({error}).") from None
    # ROS writes a yaw of NaN for a map that has no orientation.
    if abs(yaw) > 0 or not size > 0:
        raise HJError("An occupancy map needs a positive resolution, and 0 for the yaw of its origin.")
    if (mode := str(entries["mode"]).lower()) not in _MODES:
        raise HJError(f"An occupancy map has no mode {mode!r}. {choices(mode, _MODES)}")
    shade, opaque = _read_image(path.parent / str(entries["image"]))
    if mode == "raw":
        chance = np.where(shade <= 100, shade / 100, np.nan)
    else:
        chance = shade / 255 if negate else 1 - shade / 255
    between = (chance - free) / (occupied - free or 1) if mode == "scale" else np.nan
    values = np.where(opaque, np.select([chance > occupied, chance < free], [1.0, 0.0], between), np.nan)[::-1].T
    axes = [start + size * (np.arange(count) + 0.5) for start, count in zip((x, y), values.shape, strict=True)]
    return Header(axes, None, None, lambda window: values[tuple(window)])


def _read_image(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the colours from 0 to 255, and where it is not transparent."""
    from PIL import Image

    try:
        # Pillow's own limit on size gives way to ours, which is the memory that is free.
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=["PPM", "PNG", "BMP", "JPEG"]) as image:
            require_room(image.width * image.height)
            if image.mode.startswith("I"):
                return np.asarray(image) / 257, np.array(True)
            pixels = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise HJError(f"Its image {path} cannot be read: {error}. It should be a PGM or a PNG beside it.") from None
    return pixels[..., :3].mean(axis=2), pixels[..., 3] == 255
