"""Binary formats, by their first bytes."""

import re

TIFF, NETCDF, PICTURE = "a TIFF or GeoTIFF raster", "a NetCDF or HDF5 file", "a PNG, JPEG, GIF or PGM picture"
SHAPEFILE, GEOPACKAGE, ZIP = "a shapefile", "a GeoPackage", "a zip archive"
BINARY_DXF, WKB = "a binary DXF drawing", "WKB"

_SIGNATURES = {
    TIFF: rb"II[*+]\0|MM\0[*+]",
    NETCDF: rb"CDF[\x01\x02\x05]|\x89HDF",
    PICTURE: rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|P[1-6]\s++(?:#[^\n]*+\s++)*+\d++\s++\d++\s",
    SHAPEFILE: rb"\0\0\x27\x0a",
    GEOPACKAGE: rb"SQLite format 3\0",
    ZIP: rb"PK\x03\x04",
    "a compressed archive": rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a",
    "a PDF document": rb"%PDF-",
    "a DWG drawing": rb"AC10\d\d\0",
    BINARY_DXF: rb"AutoCAD Binary DXF",
    "an STL surface": rb"solid\b[^\n\0]*+\s++facet normal",
    "an array from numpy.save": rb"\x93NUMPY",
    # A byte order and a type. UTF-16 and UTF-32 text has no such zeros.
    WKB: rb"(?s)\x01..\0|\0.\0(?:\0[\x01-\x07]|[\x03\x07\x0b].)",
}


def format_of(data: bytes) -> str | None:
    """A binary STL has no signature, but its count of triangles gives its length."""
    if len(data) > 84 and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        return "an STL surface"
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, data)), None)
