"""SciPy's interpolators, most of which take one array of points, as functions f(x, y, …[, t])."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from hjframe_geometry.errors import HJError


def as_plain_function(given: Callable[..., Any], ndim: int, what: str) -> Callable[..., Any]:
    """Anything else is left as it is. An interpolator with one axis more than the mesh has the time as its last."""
    if (found := _taking_points(given)) is None:
        return given
    interpolate, axes = found
    if axes not in (ndim, ndim + 1):
        raise HJError(f"The interpolator for {what} has {axes} axes. It needs {ndim}, or one more for the time.")

    def function(*coordinates: Any) -> np.ndarray:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        try:
            values = interpolate(points.reshape(-1, axes))
        except ValueError as error:
            raise HJError(f"The interpolator for {what} failed: {error}. It must cover the whole mesh.") from error
        return values.reshape(points.shape[:-1] + values.shape[1:])

    names = [f"x{axis}" for axis in range(ndim)] + ["time"] * (axes - ndim)
    function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in names]
    )
    # One on a grid has a frame at each time of its last axis.
    function.switch_times = getattr(given, "grid", [()])[-1] if axes > ndim else ()  # type: ignore[attr-defined]
    return function


def _taking_points(given: Any) -> tuple[Callable[[np.ndarray], np.ndarray], int] | None:
    """It as a function of (n, axes), and its number of axes."""
    if (scipy := sys.modules.get("scipy.interpolate")) is None:
        return None
    if isinstance(given, scipy.RegularGridInterpolator):
        return given, len(given.grid)
    if isinstance(given, scipy.RBFInterpolator):
        return given, given.y.shape[1]
    if isinstance(given, scipy.LinearNDInterpolator | scipy.NearestNDInterpolator | scipy.CloughTocher2DInterpolator):
        return given, given.points.shape[1]
    if isinstance(given, scipy.BivariateSpline):
        return lambda points: given.ev(*points.T), 2
    return None
