"""The scale of a map: how its coordinates stand to lengths on the earth."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hjframe.fields import Field, OverTime, Place
from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError
from hjframe_geometry.points import Mesh, background
from hjframe_geometry.provenance import differ, parsed
from hjframe_maps.systems import converter

SCALE_ERROR = 0.01
"""A map whose unit is further than this from its length on the ground is out of scale."""
# The scale is differenced over this many metres, and sampled on a lattice of this many lines over a mesh.
_STEP, _LINES = 10.0, 9
_METRES_PER_RADIAN = 6.4e6


def is_on_earth(system: str | None) -> bool:
    return bool(system and (parsed(system).is_projected or parsed(system).is_geographic))


def map_per_metre(system: str, x: Floats, y: Floats, margin: float = 0.0) -> Floats:
    """(3, …): the entries xx, xy and yy of the symmetric matrix that takes a step in metres to one on the map.

    So a vector's components lie along the map's axes, as nearly as two at right angles can. A pole is a line on some
    maps, so there the scale is taken a `margin` away.
    """
    along_x, along_y = _tangents(system, x, y, margin)
    xx, xy, yy = ((a * b).sum(axis=0) for a, b in ((along_x, along_x), (along_x, along_y), (along_y, along_y)))
    # The inverse square root of that metric.
    with np.errstate(all="ignore"):
        root = np.sqrt(xx * yy - xy**2)
        return np.array([yy + root, -xy, xx + root]) / (root * np.sqrt(xx + yy + 2 * root))


def _tangents(system: str, x: Floats, y: Floats, margin: float = 0.0) -> Floats:
    """(2, 3, …): the metres in space that a unit of x covers, and those that a unit of y does."""
    crs = parsed(system)
    unit, (x, y) = crs.axis_info[0].unit_conversion_factor, np.broadcast_arrays(x, y)
    step = _STEP / (unit * (_METRES_PER_RADIAN if crs.is_geographic else 1))
    if crs.is_geographic:
        pole = np.pi / 2 / unit - max(margin, 2 * step)
        y = np.clip(y, -pole, pole)
    return (np.array([_in_space(system, x + step, y), _in_space(system, x, y + step)]) - _in_space(system, x, y)) / step


def _in_space(system: str, x: Floats, y: Floats) -> Floats:
    """(3, …) metres from the centre of the system's own ellipsoid."""
    datum, ellipsoid = parsed(system).geodetic_crs, parsed(system).ellipsoid
    lon, lat = np.multiply(converter(system, datum.srs)(x + 0.0, y + 0.0), datum.axis_info[0].unit_conversion_factor)
    squash = (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2
    with np.errstate(invalid="ignore"):
        radius = ellipsoid.semi_major_metre / np.sqrt(1 - (1 - squash) * np.sin(lat) ** 2)
        return radius * np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), squash * np.sin(lat)])


def times_scale(scale: Floats, vectors: Floats) -> Floats:
    """The matrix of `map_per_metre` times (2, …) `vectors`. It also takes a slope on the map to one on the ground."""
    return scale[:2] * vectors[0] + scale[1:] * vectors[1]


def scale_on(mesh: Mesh, shortest: float = 0.5) -> Floats:
    """`map_per_metre` at the points of a mesh, for ``ground=True``. At a pole it is that `shortest` cells away."""
    if mesh.ndim != 2 or not is_on_earth(mesh.crs):
        raise HJError("ground=True needs a 2D mesh that has a place on the earth. Give it one, as by crs='EPSG:4326'.")
    assert mesh.crs
    if parsed(mesh.crs).is_geographic and np.abs(mesh.bounds[1]).max() > 90 + mesh.spacing[1]:
        raise HJError(f"The mesh is in degrees, but its y runs to {np.abs(mesh.bounds[1]).max():g}. Check its crs.")
    scale = map_per_metre(mesh.crs, mesh.coordinates[0], mesh.coordinates[1], shortest * float(mesh.spacing[1]))
    if not np.isfinite(scale).all():
        raise HJError(f"A part of the mesh is not on the earth in {parsed(mesh.crs).name}. Cut the domain to the map.")
    return scale


def out_of_scale(mesh: Mesh) -> str | None:
    """A sentence that says how, if it is. A system that cannot be understood is taken on trust."""
    with contextlib.suppress(HJError):
        return _fault_of_scale(mesh) if mesh.ndim >= 2 and is_on_earth(mesh.crs) else None
    return None


def turned_to_mesh(components: Sequence[Field], system: str) -> list[Field]:
    """A vector's components along the axes of this `system`, from those along the axes that its data has."""
    own = {each.vector_axes for each in components[:2]}
    if len(own) > 1 or not differ(first := own.pop(), system) or not (is_on_earth(first) and is_on_earth(system)):
        return list(components)
    return [*(_Turned(components[:2], str(first), system, axis) for axis in range(2)), *components[2:]]


@dataclass(frozen=True)
class _Turned(Field):
    components: Sequence[Field]
    own: str
    system: str
    axis: int

    @property
    def parts(self) -> Sequence[Field]:
        return self.components

    def fault(self, place: list[float], subject: str) -> HJError | None:
        return self.components[0].fault(place, subject)

    def at(self, place: Place) -> OverTime:
        x, y = (np.array(each, float) for each in np.broadcast_arrays(*place[:2]))
        # The two pairs of axes are compared in space, where no map has a seam.
        theirs = _tangents(self.own, *converter(self.system, self.own)(x, y))
        ours = times_scale(map_per_metre(self.system, x, y)[:, None], _tangents(self.system, x, y))[self.axis]
        weights = (theirs / np.linalg.norm(theirs, axis=1, keepdims=True) * ours).sum(axis=1)
        first, second = (each.at(place) for each in self.components)
        return lambda t: weights[0] * first(t) + weights[1] * second(t)


def _fault_of_scale(mesh: Mesh) -> str | None:
    assert mesh.crs
    crs, bounds = parsed(mesh.crs), background(mesh).bounds[:2]
    if mesh is background(mesh):
        x, y = np.meshgrid(*np.linspace(bounds[:, 0], bounds[:, 1], _LINES).T)
    else:
        x, y = mesh.points[:: mesh.size // _LINES**2 + 1].T
    scale = map_per_metre(mesh.crs, x.ravel(), y.ravel(), float(mesh.spacing[1]))
    metres = 1 / np.linalg.eigvalsh(scale[:, np.isfinite(scale).all(axis=0)][[0, 1, 1, 2]].T.reshape(-1, 2, 2))
    unit = crs.axis_info[0]
    if not metres.size or (crs.is_projected and np.abs(metres / unit.unit_conversion_factor - 1).max() <= SCALE_ERROR):
        return None
    return (
        f"The mesh is out of scale: in {crs.name}, one {unit.unit_name} of the map is {metres.min():.4g} to "
        f"{metres.max():.4g} m on the ground."
    )
