"""A reader."""

from pathlib import Path

import numpy as np
import shapely

from hjframe import HJError
from hjframe.files import read_text


def read_circles(path: Path) -> shapely.Geometry:
    """The union of some discs. Each line of the file has x, y and a radius."""
    rows = np.loadtxt(read_text(path).splitlines(), ndmin=2)
    if rows.shape[1] != 3 or not (np.isfinite(rows).all() and (rows[:, 2] > 0).all()):
        raise HJError(f"Each line of {path} needs x, y and a positive radius.")
    return shapely.union_all(shapely.buffer(shapely.points(rows[:, :2]), rows[:, 2], quad_segs=64))
