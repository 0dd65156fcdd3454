"""Times of arrival as fronts, and as a field that can be contoured."""

import numpy as np
from numpy.typing import ArrayLike

from hjframe.io.frames import Frames
from hjframe.io.times import frame_times
from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.fields import as_field
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Mesh

_FRAMES = 21
# The share of the points whose times are always shown.
_USUAL = 0.995


def fronts_of(
    mesh: Mesh, given: ArrayLike, times: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, int, Mesh, np.ndarray]:
    """The first fields of a `Solution`. Where the front never comes, it is taken to come a little after the end."""
    if not isinstance(mesh, Grid | EmbeddedMesh):
        raise HJError(f"The first argument of from_arrival must be a mesh, not a {type(mesh).__name__}.")
    arrival = as_field(given, mesh.shape)
    if not (arrival >= 0).all() or not np.isfinite(arrival).any():
        raise HJError("The times of arrival must be 0 or more, or infinite, and some must be finite.")
    times = frame_times(np.linspace(0, _latest(arrival) or 1, _FRAMES) if times is None else times)
    require_memory(8 * len(times) * mesh.size, f"{len(times)} frames")
    capped = np.minimum(arrival, 1.05 * max(_latest(arrival), times[-1]) or 1)
    return times, np.add.outer(-times, capped), 0, mesh, arrival


def _latest(arrival: np.ndarray) -> float:
    """The last time, unless a few points where the speed is nearly 0 are far later than all the rest."""
    reached = arrival[np.isfinite(arrival)]
    usual = np.quantile(reached, _USUAL, method="lower")
    return float(usual if reached.max() > 2 * usual > 0 else reached.max())


def chosen_field(solution: Frames, field: str | None) -> str:
    if field is None:
        return "phi" if solution.arrival is None else "arrival"
    if field not in ("phi", "arrival"):
        raise HJError(f"A solution has no field {field!r}. {choices(str(field), ['phi', 'arrival'])}")
    if field == "arrival" and solution.arrival is None:
        raise HJError("This solution has no times of arrival. Solve with arrival=True.")
    return field


def span_of(solution: Frames) -> tuple[float, float]:
    """The times of arrival that are worth showing."""
    assert solution.arrival is not None
    if np.isinf(solution.arrival).all():
        raise HJError("The front has reached no point, so there is no arrival to show. φ must be 0 or less somewhere.")
    return min(float(solution.arrival.min()), float(solution.times[0])), _latest(solution.arrival)


def continued(solution: Frames, last: float) -> np.ndarray:
    """The arrival up to `last`. Beyond the front, φ stands in for the time still to pass."""
    assert solution.arrival is not None
    first, ahead = span_of(solution)[0], np.maximum(solution.values[-1], 0)
    pace = (last - first) / max(np.abs(solution.values[0][np.isfinite(solution.arrival)]).max(), np.finfo(float).tiny)
    return np.where(
        np.isinf(solution.arrival), np.nextafter(last, np.inf) + (pace or 1) * ahead, np.minimum(solution.arrival, last)
    )
