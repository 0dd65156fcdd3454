"""Shapes and masks, where a level set function is wanted."""

import contextlib
import itertools
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from hjframe import borrowed
from hjframe.fields import Field, as_function, field_on, signed_distance
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.points import Mesh, coordinates_at


def as_level_set(given: Any, mesh: Mesh, periodic: tuple[bool, ...] = ()) -> Any:
    """The signed distance to a shape or to a mask's edge, across any `periodic` axes. Anything else stays as it is."""
    if isinstance(given, shapely.Geometry):
        return signed_distance(_repeated(given, mesh, periodic) if any(periodic[:2]) else given)
    if not is_mask(given, mesh):
        return given
    if not isinstance(mesh, Grid | EmbeddedMesh):
        raise HJError("A prism takes no mask. Give a shape, or numbers that are negative inside.")
    if callable(mask := field_on(mesh, given, "the mask")):
        if not mask.steady:
            raise HJError("A mask cannot change with time. Give numbers that are negative inside.")
        mask = mask(*mesh.coordinates, 0.0)
    if not np.ptp(signs := np.where(mask > 0.5, -0.5, 0.5) * mesh.spacing.min()):
        return signs
    if isinstance(mesh, Grid) or not any(periodic):
        return borrowed("reinitialise")(mesh, signs, periodic=np.flatnonzero(periodic).tolist())
    from hjframe.stepping.periodic import Continued  # It brings in SciPy.

    copies = Continued(mesh, periodic, max(mesh.grid.shape) // 2)
    return copies.as_stated(borrowed("reinitialise")(copies.mesh, copies.from_stated(signs)))


def is_mask(given: Any, mesh: Mesh) -> bool:
    """Whether it has booleans for its values."""
    if isinstance(given, Field):
        return given.is_mask
    if callable(given):
        # A function that fails here is reported where it is used.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            given = as_function(given, mesh.ndim, "", time=True).evaluate(*coordinates_at(mesh, np.arange(2)), 0.0)
    while isinstance(given, list | tuple) and given:
        given = given[0]
    return isinstance(given, bool) or getattr(given, "dtype", None) == np.bool_


def _repeated(shape: shapely.Geometry, mesh: Mesh, periodic: tuple[bool, ...]) -> shapely.Geometry:
    """What lies within one period, and its copies on each side. They overlap by a hair, so no crack opens."""
    bounds = np.resize(mesh.bounds, (2, 2))
    periods, joined = np.diff(bounds)[:, 0], np.resize([*periodic, False], 2)
    window = bounds + np.where(joined, 1e-9, 1e3)[:, None] * periods[:, None] * [-1, 1]
    if (part := shape & shapely.box(*window.T.ravel())).is_empty:
        return shape
    shifts = itertools.product(
        *([-period, 0, period] if each else [0] for period, each in zip(periods, joined, strict=True))
    )
    return shapely.union_all([translate(part, *shift) for shift in shifts])
