"""KML. GDAL reads the placemarks, once the tree has been cut down to them and put as the standard has it."""

import re
from xml.etree import ElementTree

from hjframe_geometry.errors import HJError, choices
from hjframe_maps.files.features import Feature, Layer, counted
from hjframe_maps.files.gis import read_contents
from hjframe_maps.turns import short_way

START = re.compile(r"\s*+<(?s:.{0,4000}?)\b(?<=[<:])kml[\s>]")
_PREFIXES = re.compile(
    r"""\A<\?xml.*|(?<=[</])\w++:(?!/)|\s(?:xmlns[-:\w]*+|\w++:\w++)\s*+=\s*+(["']).*?\1""", re.DOTALL
)
_FOLDERS = ("Document", "Folder")
_NO_OUTLINES = ("GroundOverlay", "PhotoOverlay", "NetworkLink", "Model")


def read(text: str, layer: str | None) -> Layer:
    """A `layer` is a folder, with all that is within it."""
    roots = [_parse(text)]
    if layer is not None:
        folders = [(each.findtext("name", "").strip(), each) for each in roots[0].iter() if each.tag in _FOLDERS]
        if not (roots := [folder for name, folder in folders if name == layer]):
            raise HJError(f"There is no layer {layer!r}. {choices(str(layer), [name for name, _ in folders if name])}")
    # To GDAL each folder is a layer, but to its author they are one map.
    inner = list(dict.fromkeys(each for root in roots for each in root.iter()))
    flat = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    ElementTree.SubElement(flat, "Document").extend(each for each in inner if each.tag in ("Schema", "Placemark"))
    for polygon in flat.iter("Polygon"):
        for boundary in polygon.findall("innerBoundaryIs"):
            for ring in boundary.findall("LinearRing")[1:]:
                boundary.remove(ring)
                ElementTree.SubElement(polygon, "innerBoundaryIs").append(ring)
    left_out = counted(each.tag for each in inner if each.tag in _NO_OUTLINES)
    if flat.find("*/Placemark") is None:
        raise HJError(f"The file has no placemark{''.join(f', but {each}' for each in left_out[:1])}. Draw a polygon.")
    content = read_contents(
        {".kml": ElementTree.tostring(flat, "utf-8").replace(b"<gx-", b"<gx:").replace(b"</gx-", b"</gx:")}
    )
    features = [Feature(short_way(each.geometry, 360), each.properties) for each in content.features]
    return Layer(features, content.crs, left_out, "KML")


def _parse(text: str) -> ElementTree.Element:
    """Without namespaces, since many files use prefixes that they never declare."""
    text = re.sub(r"<[^!<>][^<>]*+>", lambda tag: _PREFIXES.sub("", tag[0].replace("gx:", "gx-")), text)
    try:
        return ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise HJError(f"The file cannot be read as XML ({error}). Check that it is complete.") from None
