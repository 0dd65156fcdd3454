"""The data and the shapes that a case names, all in one coordinate system."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
import shapely
from pydantic import PlainValidator

from hjframe.case.fields import File, Table, shorthand
from hjframe_geometry.errors import HJError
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
    crs: str | None = None


class RasterTable(RasterOptions):
    raster: File


Mask = Annotated[RasterTable, shorthand("raster")]


class Inputs:
    """The system is the mesh's. While there is none, the first shape that has one sets it."""

    def __init__(self, crs: str | None = None, mesh: Mesh | None = None, read: ReadArray = read_array) -> None:
        self.crs, self.mesh, self.array = mesh.crs if mesh else crs, mesh, read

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
            return shape
        if isinstance(shape, Domain) and (wanted or parsed(self.crs).is_projected):
            shape = to_metres([shape], own, self.crs, repair=repair)
            self.crs = system_of(shape)
            return shape
        self.crs = self.crs or suitable_system(shape, own or DEGREES)
        return project(shape, self.crs, source=own or DEGREES)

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
