"""Where a shape or a mesh comes from: the name of its coordinate system, and the pixels that an outline follows.

The mesher only checks that name and carries it. `embed` takes both from a shape that comes straight from a reader. A
shapely geometry can hold neither, so they are noted here, by its id, for as long as it lives.
"""

import functools
import weakref
from typing import Any, Protocol, TypeAlias

import shapely

from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra


class Located(Protocol):
    @property
    def crs(self) -> str | None: ...


class HasWkt(Protocol):
    def to_wkt(self) -> str: ...


SystemLike: TypeAlias = str | Located | HasWkt | shapely.Geometry
"""A name such as "EPSG:32633", a system of pyproj's, or anything that is known to be in one."""
_notes: dict[int, tuple[str | None, Any]] = {}
drawings_with_curves: set[object] = set()
"""Those that have been read. A run that format version 1 stored has other chords for their curves."""


def noted(shape: shapely.Geometry, system: str | None, pixels: Any = None) -> shapely.Geometry:
    """`shape`, which is from now on known to be in `system`, and to follow the cells about the grid `pixels`."""
    if system or pixels:
        _notes[id(shape)] = system, pixels or pixels_of(shape)
        weakref.finalize(shape, _notes.pop, id(shape), None)
    return shape


def system_of(thing: Any) -> str | None:
    """That of a mesh, a raster or a solution, or of a shape as it was read or projected."""
    return _notes[id(thing)][0] if id(thing) in _notes else getattr(thing, "crs", None)


def pixels_of(shape: object) -> Any:
    return _notes.get(id(shape), (None, None))[1]


def as_system(given: Any) -> str:
    """From a name such as "EPSG:32633", or from anything that has a system."""
    if isinstance(given, str) or hasattr(given, "to_wkt"):
        return parsed(given if isinstance(given, str) else given.to_wkt()).srs
    if not (system := system_of(given)):
        raise HJError(
            f"This {type(given).__name__} has no coordinate system. Name one, such as 'EPSG:32633', or give a "
            "domain as read_domain(..., project=True) returned it, or a mesh that has a crs."
        )
    return system if isinstance(system, str) else as_system(system)


@functools.lru_cache(maxsize=32)
def parsed(system: str) -> Any:
    pyproj = import_extra("pyproj", "A coordinate system")
    try:
        return pyproj.CRS(system)
    except pyproj.exceptions.ProjError:
        raise HJError(
            f"There is no coordinate system {system!r:.80}, so a place cannot be projected to it or from it. "
            "Name one such as 'EPSG:32633'."
        ) from None


def differ(one: str | None, other: str | None) -> bool:
    """Whether both are known, and are not the same."""
    return bool(one and other and one != other and not parsed(one).equals(parsed(other), ignore_axis_order=True))
