"""The data and the shapes that a case names, all in one coordinate system."""

import contextlib
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
import shapely
from pydantic import PlainValidator

from hjframe.case.keys import File, Table, shorthand
from hjframe.expressions import TIME, coordinate_names, read
from hjframe.expressions.derived import Combination, Derived
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.files.projection import suitable_system, to_metres
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Mesh
from hjframe_geometry.points import warn_of_degrees
from hjframe_geometry.polygons import Domain
from hjframe_geometry.rasters.raster import Raster
from hjframe_geometry.rasters.reading import read_raster
from hjframe_geometry.systems import DEGREES, as_system, differ, parsed, project, seems_in_degrees, system_of

ReadArray: TypeAlias = Callable[[Path], np.ndarray]


def map_array(path: Path) -> np.ndarray:
    try:
        # Mapping checks the size that the header claims against the file, before anything is allocated.
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise HJError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, EOFError) as error:
        remedy = "" if path.suffix == ".npy" else " For a GeoTIFF or the like, write raster in place of file."
        raise HJError(f"{path} is not an array of numbers from numpy.save: {error}{remedy}") from None


def read_array(path: Path) -> np.ndarray:
    mapped = map_array(path)
    require_memory(mapped.nbytes, f"Reading {path}")
    return np.array(mapped)


class RasterOptions(Table):
    """Those of `read_raster`, which checks them."""

    method: str = "linear"
    fill: Annotated[Any, PlainValidator(lambda given: given)] = None
    band: int | None = None
    variable: str | None = None
    level: float | dict[str, float] | None = None
    crs: str | None = None


class RasterTable(RasterOptions):
    raster: File


Mask = Annotated[RasterTable, shorthand("raster")]


class Inputs:
    """The system is the mesh's. While there is none, the first shape that has one sets it."""

    def __init__(
        self,
        crs: str | None = None,
        mesh: Mesh | None = None,
        read: ReadArray = read_array,
        fields: Mapping[str, Callable[["Inputs"], Derived]] | None = None,
        ground: bool = False,
    ) -> None:
        """`fields` has what builds each named field."""
        self.crs, self.mesh, self.array, self.ground = mesh.crs if mesh else crs, mesh, read, ground
        self._builders = fields or {}
        self._built: dict[str, Derived | None] = {}

    def field(self, name: str) -> Derived:
        if name not in self._builders:
            raise HJError(f"There is no field {name!r} in [fields]. {choices(name, self._builders)}")
        if name not in self._built:
            self._built[name] = None
            self._built[name] = self._builders[name](self)
        if (found := self._built[name]) is None:
            raise HJError(f"The field {name!r} is made from itself. Give one of them another name.")
        return found

    def fields_in(self, text: str) -> dict[str, Derived]:
        """Those that an expression names. A word before a bracket is a function."""
        words = re.findall(r"(?<![\w.])[^\W\d]\w*+(?!\s*+\()", re.sub("#.*", "", text))
        return {word: self.field(word) for word in words if word in self._builders}

    def combination(self, text: str, what: str) -> Derived:
        assert self.mesh
        names = coordinate_names(self.mesh.ndim) | {"t": TIME} | {name: name for name in self._builders}
        return Combination(read(text, names, what), self.fields_in(text))

    def resolved(self, given: Any, what: str) -> Any:
        """An expression that names fields becomes a function. Anything else stays as it is."""
        return self.combination(given, what) if isinstance(given, str) and self.fields_in(given) else given

    def require_fields(self, start: float, end: float) -> None:
        """That each has been used, and is known between these times."""
        for name in self._builders:
            if name not in self._built:
                raise HJError(f"Nothing uses the field {name!r}. Name it in an expression, or take it out of [fields].")
            self.field(name).require_times(start, end)

    def raster(self, path: Path, options: RasterOptions) -> Raster:
        """Only the part that the mesh needs is read."""
        return read_raster(path, within=self.mesh, **{key: getattr(options, key) for key in RasterOptions.model_fields})

    def land(self, shape: shapely.Geometry, own: str | None, wanted: bool | str, repair: bool) -> shapely.Geometry:
        """`shape`, which is in the system `own` if that is known, in the case's. `wanted` is its key project."""
        if isinstance(wanted, str) and wanted:
            if differ(self.crs, as_system(wanted)):
                raise HJError(
                    f"A shape has project = {wanted!r}, but the case is in {parsed(self.crs).name}. All of a case is "
                    "in one system: write project = true, or set crs in [mesh]."
                )
            self.crs = self.crs or as_system(wanted)
        if not wanted and not self._differs(own):
            self.crs = self.crs or own
            if self.mesh and not own:
                warn_of_degrees(shapely.get_coordinates(shape), self.mesh, "A shape")
            if self.mesh and self.crs and self._is_in_degrees():
                return project(shape, self.mesh, source=self.crs)
            return shape
        if isinstance(shape, Domain) and not self._is_in_degrees() and (wanted or parsed(self.crs).is_projected):
            shape = to_metres([shape], own, self.crs, repair=repair)
            self.crs = system_of(shape)
            return shape
        self.crs = self.crs or suitable_system(shape, own or DEGREES)
        return project(shape, self.mesh if self.mesh and self.mesh.crs else self.crs, source=own or DEGREES)

    def widened(self, shape: shapely.Geometry, distance: float) -> shapely.Geometry:
        """In the mesh's units. A degree is no length, so on a map in degrees that is refused."""
        if self.crs and parsed(self.crs).is_geographic:
            raise HJError("A buffer needs a projected system, and this case is in degrees. Give project = true.")
        return shape.buffer(distance)

    def _is_in_degrees(self) -> bool:
        """Whether the mesh is. A shape is then moved by whole turns, to lie on it."""
        with contextlib.suppress(HJError):
            return bool(self.mesh and self.crs and parsed(self.crs).is_geographic)
        return False

    def _differs(self, own: str | None) -> bool:
        # Nothing has asked for a change of system, so one that cannot be understood is taken on trust.
        with contextlib.suppress(HJError):
            return differ(own, self.crs)
        return False

    def in_degrees(self, shape: shapely.Geometry) -> bool:
        """Whether a file that declares no system has the longitudes and latitudes of places in the mesh."""
        return self.mesh is not None and seems_in_degrees(
            shapely.get_coordinates(shape), self.crs, self.mesh.bounds[:2]
        )
