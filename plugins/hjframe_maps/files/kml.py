"""KML. GDAL reads the placemarks, once the tree has been cut down to them and put as the standard has it."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from hjframe_geometry.errors import HJError, choices
from hjframe_maps.files.features import Feature, Layer, counted
from hjframe_maps.files.gis import read_contents
from hjframe_maps.files.nesting import require_depth
from hjframe_maps.turns import short_way

START = re.compile(r"\s*+<(?s:.{0,4000}?)\b(?<=[<:])kml[\s>]")
_FOLDERS = ("Document", "Folder")
_NO_OUTLINES = ("GroundOverlay", "PhotoOverlay", "NetworkLink", "Model")


def read(text: str, layer: str | None) -> Layer:
    """A `layer` is a folder, with all that is within it."""
    root = _parse(text)
    if layer is not None:
        folders = [(each.findtext("name", "").strip(), each) for each in root.iter() if each.tag in _FOLDERS]
        if not (chosen := [folder for name, folder in folders if name == layer]):
            raise HJError(f"There is no layer {layer!r}. {choices(str(layer), [name for name, _ in folders if name])}")
        root = Element("kml")
        root.extend(chosen)
    # One folder holds them all, in the order of the file.
    marks, flat = list(dict.fromkeys(root.iter("Placemark"))), Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    ElementTree.SubElement(flat, "Document").extend([*root.iter("Schema"), *marks])
    for polygon in flat.iter("Polygon"):
        for boundary in polygon.findall("innerBoundaryIs"):
            for ring in boundary.findall("LinearRing")[1:]:
                boundary.remove(ring)
                ElementTree.SubElement(polygon, "innerBoundaryIs").append(ring)
    left_out = counted(each.tag for each in root.iter() if each.tag in _NO_OUTLINES)
    if not marks:
        raise HJError(f"The file has no placemark{''.join(f', but {each}' for each in left_out[:1])}. Draw a polygon.")
    content = read_contents({".kml": ElementTree.tostring(flat, "utf-8")})
    features = [Feature(short_way(each.geometry, 360), each.properties) for each in content.features]
    return Layer(features, content.crs, left_out, content.kind)


def _parse(text: str) -> Element:
    """Prefixes are dropped, since many files use ones that they never declare. Only Google's own is kept."""
    builder, parser, depths = ElementTree.TreeBuilder(), expat.ParserCreate(), [0]

    def local(name: str) -> str:
        return name if name.startswith("gx:") else name.rpartition(":")[2]

    def start(name: str, attributes: dict[str, str]) -> None:
        depths[0] += 1
        require_depth(depths[0])
        builder.start(local(name), {key: value for key, value in attributes.items() if not re.search("xmlns|:", key)})

    def end(name: str) -> None:
        depths[0] -= 1
        builder.end(local(name))

    def refuse_entities(*declaration: object) -> None:
        raise HJError("The file declares XML entities, which KML has no use for. Remove its DOCTYPE.")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(re.sub(r"\A\s*+<\?xml[^>]*+>", "", text).strip(), True)
    except expat.ExpatError as error:
        raise HJError(f"The file cannot be read as XML ({error}). Check that it is complete.") from None
    return builder.close()
