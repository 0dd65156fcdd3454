"""A zip archive that holds a shapefile, a GeoPackage or KML."""

import dataclasses
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from hjframe.files import decode, require_size, signals_held
from hjframe_geometry.errors import HJError
from hjframe_maps.files import gis, kml
from hjframe_maps.files.features import Layer


def read_archive(data: bytes, layer: str | None, encoding: str | None, max_bytes: int) -> Layer:
    files, layer, others = _unpack(data, layer, max_bytes)
    if ".kml" in files:
        content = kml.read(decode(files[".kml"], "The KML file in it", encoding), layer)
    else:
        content = gis.read_contents(files, layer, encoding)
    return dataclasses.replace(content, left_out=[*content.left_out, *(f"the file {name}" for name in others)])


# `zipfile` would lose a Ctrl-C that came in its finaliser.
@signals_held()
def _unpack(data: bytes, layer: str | None, max_bytes: int) -> tuple[dict[str, bytes], str | None, list[str]]:
    """The one outline in a zip archive, by the suffixes of its files; any `layer` still to be chosen; and the rest."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {PurePosixPath(each.filename): each for each in archive.infolist()}
            members = {name: each for name, each in members.items() if not name.name.startswith("._")}
            outlines = [name for name in members if name.suffix.lower() in (".shp", ".gpkg", ".kml")]
            if not outlines:
                raise HJError("The file is an archive or a workbook with no shapefile or KML. Unpack or export it.")
            named = [name for name in outlines if layer in (name.stem, str(name))]
            # A KMZ's map is doc.kml, which may link to the others.
            roots = [name for name in outlines if str(name) == "doc.kml" and all(n.suffix == ".kml" for n in outlines)]
            if len(named or roots or outlines) > 1:
                raise HJError(
                    f"The archive has several layers: {', '.join(map(str, outlines))}. Choose one with layer=."
                )
            (main,) = named or roots or outlines
            own = {name.suffix.lower(): each for name, each in members.items() if name.with_suffix(main.suffix) == main}
            files = {key: own[key] for key in (main.suffix.lower(), *gis.SIDECARS[main.suffix.lower()]) if key in own}
            require_size(sum(each.file_size for each in files.values()), "Unpacked, the file", max_bytes)
            others = [str(name) for name in outlines if name != main and not named]
            return {ending: archive.read(each) for ending, each in files.items()}, None if named else layer, others
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise HJError(f"The archive cannot be unpacked ({error}). Check that it is complete.") from None
