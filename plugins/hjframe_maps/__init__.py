"""Maps and solids: coordinate systems, rasters, and the files of outlines, surfaces and maps."""

from hjframe import hookimpl

SURFACES = ".obj", ".ply", ".stl"


@hookimpl
def hjframe_readers() -> dict[str, str]:
    return dict.fromkeys(SURFACES, "hjframe_maps.solids:distance_to_surface")


@hookimpl
def hjframe_writers() -> dict[str, str]:
    return dict.fromkeys([".geojson", ".gpkg", ".nc", ".tif", ".tiff"], "hjframe_maps.export.maps:write_map")


@hookimpl
def hjframe_tables() -> dict[str, str]:
    return {
        "map-data": "hjframe_maps.tables.data:MapData",
        "map-field": "hjframe_maps.tables.data:MapField",
        "map-mesh": "hjframe_maps.tables.shapes:MapMesh",
        "map-output": "hjframe_maps.tables.output:MapOutput",
        "map-shape": "hjframe_maps.tables.shapes:MapShape",
    }
