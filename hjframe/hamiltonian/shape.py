"""Whether H is convex, found from its values alone, so that the answer is the same however H was written."""

import numpy as np

from hjframe.hamiltonian.flux import Bend, Flux, Local
from hjframe_geometry.points import Mesh, node_count

SAMPLES = 4096
# The sizes of slope that are tried, as powers of ten: the units are the user's.
_DECADES = 6
# A second difference below this share of the values is rounding.
_ROUNDING = 1e-11


def sample_of(flux: Flux, mesh: Mesh) -> Local:
    """H at some thousands of places all over the mesh, with values of φ of all sizes."""
    local, random = (
        flux.at(np.linspace(0, node_count(mesh) - 1, SAMPLES).round().astype(np.int64)),
        np.random.default_rng(1),
    )
    local.values[...] = (_sizes(random) * random.normal(size=SAMPLES))[: len(local.values)]
    return local


def _sizes(random: np.random.Generator) -> np.ndarray:
    return 10 ** random.uniform(-_DECADES, _DECADES, SAMPLES)


def find_bends(local: Local, ndim: int, times: list[float]) -> set[Bend]:
    """How H bends along a line of slopes at each place of a `sample_of` it.

    Without `BOTH`, H has no composite waves, and no extremum that the ends of an interval do not give away.
    """
    random = np.random.default_rng(0)
    centre, step = _sizes(random) * random.normal(size=(2, ndim, SAMPLES)) * [[[1]], [[0.5]]]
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
