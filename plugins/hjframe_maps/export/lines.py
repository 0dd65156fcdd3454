"""Lines with their attributes, as GeoJSON or in a GeoPackage."""

import io
import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hjframe.files import atomic
from hjframe_geometry.extras import import_extra
from hjframe_geometry.provenance import parsed
from hjframe_maps.ground import is_on_earth
from hjframe_maps.systems import DEGREES, converted
from hjframe_maps.turns import cut_at_date_line


def write_lines(
    path: Path, layer: str, lines: Sequence[Any], columns: Mapping[str, np.ndarray], crs: str | None
) -> None:
    """Empty lines are left out."""
    kept = np.array([bool(line) for line in lines], bool)
    shapes = [shapely.MultiLineString(list(shapely.get_parts(line))) for line in lines if line]
    table = {name: np.asarray(column)[kept] for name, column in columns.items()}
    content = (_geojson if path.suffix.lower() == ".geojson" else _geopackage)(layer, shapes, table, crs)
    with atomic(path) as draft:
        draft.write_bytes(content)


def _geojson(layer: str, shapes: list[Any], table: Mapping[str, np.ndarray], crs: str | None) -> bytes:
    """In longitude and latitude and cut at 180°, as its standard asks, if the lines have a place on the earth."""
    if crs and is_on_earth(crs):
        degrees = (cut_at_date_line(converted(shape, crs, DEGREES)) for shape in shapes)
        shapes = [shapely.transform(shape, lambda points: points.round(10)) for shape in degrees]
    features = [
        {
            "type": "Feature",
            "properties": {name: column[k].item() for name, column in table.items()},
            "geometry": shape.__geo_interface__,
        }
        for k, shape in enumerate(shapes)
    ]
    return json.dumps({"type": "FeatureCollection", "name": layer, "features": features}).encode()


def _geopackage(layer: str, shapes: list[Any], table: Mapping[str, np.ndarray], crs: str | None) -> bytes:
    content, geometry = io.BytesIO(), np.array(shapely.to_wkb(shapes), object)
    options = {"driver": "GPKG", "dataset_options": {"VERSION": "1.3"}, "crs": parsed(crs).to_wkt() if crs else None}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        import_extra("pyogrio", "Writing a GeoPackage").raw.write(
            content,
            geometry,
            list(table.values()),
            list(table),
            layer=layer,
            geometry_type="MultiLineString",
            **options,
        )
    return content.getvalue()
