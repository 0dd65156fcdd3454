"""Shapes from files and from rasters, and a mesh on a raster's cells."""

import contextlib
from pathlib import Path
from typing import Annotated, Any, Self

import shapely
from pydantic import model_validator

from hjframe import registry, signed_distance
from hjframe.case import File, Inputs, MeshTable, Number, ShapeTable, shorthand
from hjframe.fields import Field
from hjframe_geometry import Grid, HJError
from hjframe_geometry.embedding import lay_out
from hjframe_geometry.polygons import Domain, Wanted, has_area, simple_parts, unite
from hjframe_geometry.provenance import as_system, differ, parsed, system_of
from hjframe_geometry.skeleton import Skeleton
from hjframe_maps import SURFACES
from hjframe_maps.files.features import polygons_of, selected, unused, warn_of
from hjframe_maps.files.projection import suitable_system, to_metres
from hjframe_maps.reading import read_layer
from hjframe_maps.systems import DEGREES, project, seems_in_degrees, warn_of_degrees
from hjframe_maps.tables.data import RasterOptions

_FILE_OPTIONS = "select", "layer", "encoding"


class RasterTable(RasterOptions):
    raster: File


Mask = Annotated[RasterTable, shorthand("raster")]


class MapShape(ShapeTable):
    """A `file` that no plugin reads is an outline, whose format is known by its content."""

    KINDS = frozenset(["mask"])

    select: Any = None
    layer: str | None = None
    encoding: str | None = None
    mask: Mask | None = None
    above: Number | None = None
    below: Number | None = None
    project: bool | str = False

    @model_validator(mode="after")
    def _check_map(self) -> Self:
        self.only_with("file", *_FILE_OPTIONS)
        self.only_with("mask", "above", "below")
        return self

    def base(self, inputs: Inputs, wanted: Wanted) -> shapely.Geometry:
        if self.file and not registry.for_suffix("reader", self.file):
            shape, own, names = self._read(self.file, wanted)
            points, mesh = shapely.get_coordinates(shape), inputs.mesh
            is_in_degrees = not own and mesh is not None and seems_in_degrees(points, inputs.crs, mesh.bounds[:2])
            shape = shapely.force_2d(shape) if mesh and mesh.ndim < 3 else shape
            shape = self._landed(shape, DEGREES if is_in_degrees else own, inputs)
            for part, name in zip(simple_parts(shape), names, strict=False):
                inputs.names.setdefault(tuple(shapely.get_coordinates(part)[0].tolist()), []).append(name)
            return shape
        if self.mask:
            limits = {key: getattr(self, key) for key in self.model_fields_set & {"above", "below"}}
            shape = self.mask.read(self.mask.raster, inputs).outline(**limits)
            return self._landed(shape, system_of(shape), inputs)
        for key in self.model_fields_set & {*_FILE_OPTIONS}:
            raise HJError(f"The key {key} has no meaning for {self.file}, which a plugin reads. Leave it out.")
        return super().base(inputs, wanted)

    def distance(self, inputs: Inputs) -> Field:
        if self.file and self.model_fields_set == {"file", "repair"} and self.file.suffix.lower() in SURFACES:
            return signed_distance(self.file, repair=self.repair)
        return super().distance(inputs)

    def placed(self, shape: shapely.Geometry, inputs: Inputs) -> shapely.Geometry:
        return self._landed(shape, None, inputs)

    def widened(self, shape: shapely.Geometry, distance: float, inputs: Inputs) -> shapely.Geometry:
        if inputs.crs and parsed(inputs.crs).is_geographic:
            raise HJError("A buffer needs a projected system, and this case is in degrees. Give project = true.")
        return super().widened(shape, distance, inputs)

    def _read(self, file: Path, wanted: Wanted) -> tuple[shapely.Geometry, str | None, list[str]]:
        """With its system, and the name of each part."""
        content = read_layer(file, self.layer, self.encoding, wanted=wanted)
        left_out = content.left_out
        try:
            features = selected(content.features, self.select)
            shape = shapely.GeometryCollection([feature.geometry for feature in features.values()])
            if not wanted or has_area(shape) or all(getattr(part, "is_ring", False) for part in simple_parts(shape)):
                shape, left_out = unite(polygons_of(features, repair=self.repair)), [*left_out, *unused(features)]
        except HJError as error:
            raise HJError(f"{file}: {error}") from None
        warn_of(file, left_out)
        names = [[*each.names, ""][0] for each in features.values() for _ in simple_parts(each.geometry)]
        return shape, content.crs, [] if has_area(shape) else names

    def _landed(self, shape: shapely.Geometry, own: str | None, inputs: Inputs) -> shapely.Geometry:
        """`shape`, which is in the system `own` if that is known, in the case's."""
        wanted, mesh = self.project, inputs.mesh
        if isinstance(wanted, str) and wanted:
            if differ(inputs.crs, as_system(wanted)):
                raise HJError(
                    f"A shape has project = {wanted!r}, but the case is in {parsed(inputs.crs).name}. All of a case is "
                    "in one system: write project = true, or set crs in [mesh]."
                )
            inputs.crs = inputs.crs or as_system(wanted)
        if not wanted and not _differ(own, inputs.crs):
            inputs.crs = inputs.crs or own
            if mesh and not own:
                warn_of_degrees(shapely.get_coordinates(shape), mesh, "A shape")
            return project(shape, mesh, source=inputs.crs) if mesh and _is_in_degrees(inputs) else shape
        if isinstance(shape, Domain) and not _is_in_degrees(inputs) and (wanted or parsed(inputs.crs).is_projected):
            shape = to_metres([shape], own, inputs.crs, repair=self.repair)
            inputs.crs = system_of(shape)
            return shape
        inputs.crs = inputs.crs or suitable_system(shape, own or DEGREES)
        return project(shape, mesh if mesh and mesh.crs else inputs.crs, source=own or DEGREES)


def _is_in_degrees(inputs: Inputs) -> bool:
    """Whether the mesh is. A shape is then moved by whole turns, to lie on it."""
    with contextlib.suppress(HJError):
        return bool(inputs.mesh and inputs.crs and parsed(inputs.crs).is_geographic)
    return False


def _differ(own: str | None, other: str | None) -> bool:
    # Nothing has asked for a change of system, so one that cannot be understood is taken on trust.
    with contextlib.suppress(HJError):
        return differ(own, other)
    return False


class MapMesh(MeshTable):
    """A `raster` gives a node for each of its cells, and is the domain too unless there is one."""

    KINDS = frozenset(["raster"])

    raster: Mask | None = None

    def lay_out(self, ranks: int = 1) -> Grid | Skeleton:
        if not self.raster:
            return super().lay_out(ranks)
        inputs = Inputs(None if self.crs is None else as_system(self.crs))
        raster = self.raster.read(self.raster.raster, inputs)
        if differ(inputs.crs, raster.crs):
            raise HJError("A mesh on a raster's cells is in that raster's coordinate system. Take crs out of [mesh].")
        inputs.crs = raster.crs or inputs.crs
        if self.domain is None and not raster.lacks_data().any():
            return raster.grid().in_system(inputs.crs)
        domain = self.domain.build(inputs) if self.domain else raster.outline()
        return lay_out(domain, None, None, raster, system=inputs.crs, strips=ranks)
