"""Whether H is convex, found from its values alone, so that the answer is the same however H was written."""

import enum

import numpy as np

from hjframe.hamiltonian.flux import Flux
from hjframe.meshes import Mesh, node_count

_LINES = 4096
# The sizes of slope that are tried, as powers of ten: the units are the user's.
_DECADES = 6
# A second difference below this share of the values is rounding.
_ROUNDING = 1e-11


class Bend(enum.Enum):
    CONVEX, CONCAVE, BOTH = range(3)


def find_bends(flux: Flux, mesh: Mesh, times: list[float]) -> set[Bend]:
    """How H bends along each of some thousands of lines of slopes, at places all over the mesh.

    Without `BOTH`, H has no composite waves, and no extremum that the ends of an interval do not give away.
    """
    random = np.random.default_rng(0)
    local = flux.at(np.linspace(0, node_count(mesh) - 1, _LINES).round().astype(np.int64))
    sizes = 10 ** random.uniform(-_DECADES, _DECADES, _LINES)
    centre, step = sizes * random.normal(size=(2, mesh.ndim, _LINES)) * [[[1]], [[0.5]]]
    found: set[Bend] = set()
    for t in times:
        try:
            values = np.array([local.value(centre + k * step, t) for k in range(-3, 4)])
        except Exception:
            # A function may refuse slopes that its problem never has, as a table does. A real fault shows in the run.
            return {Bend.BOTH}
        with np.errstate(all="ignore"):
            bends, noise = np.diff(values, 2, axis=0), _ROUNDING * np.abs(values).max(axis=0)
        up, down = (bends > noise).any(axis=0), (bends < -noise).any(axis=0)
        found |= {bend for bend, lines in zip(Bend, (up, down, up & down), strict=True) if lines.any()}
    return found
