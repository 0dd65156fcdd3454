"""Numbers from a solution, as CSV."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hjframe.files import atomic


def write_table(path: Path, columns: Mapping[str, ArrayLike]) -> Path:
    """A number that is not finite, such as the arrival where no front comes, is left blank."""
    rows = np.column_stack([np.asarray(column, float) for column in columns.values()])
    lines = [",".join(columns), *(",".join(f"{x:.12g}" if np.isfinite(x) else "" for x in row) for row in rows)]
    with atomic(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
