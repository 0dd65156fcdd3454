"""DXF. GDAL turns the entities into lines and areas, and ezdxf first rewrites those that GDAL cannot read."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any

import shapely

from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_geometry.polygons import simple_parts
from hjframe_maps.files.features import Feature, Layer, counted, nested
from hjframe_maps.files.gis import read_contents
from hjframe_maps.files.joining import closed_rings

START = re.compile(r"\s*+(?:999[ \t]*+\n.*+\s++)*+0\s++SECTION\s++2\s")
_OUTLINES = {
    "LINE",
    "MLINE",
    "ARC",
    "CIRCLE",
    "ELLIPSE",
    "SPLINE",
    "POLYLINE",
    "LWPOLYLINE",
    "HATCH",
    "SOLID",
    "TRACE",
    "3DFACE",
}
# Parts of other entities, and marks that nobody would take for an outline.
_SILENT = {"VERTEX", "SEQEND", "INSERT", "ATTRIB", "ATTDEF", "VIEWPORT", "TEXT", "MTEXT", "POINT"}
_ANNOTATION = re.compile("Dimension|Leader|AcDbM?Text|AcDbAttribute|AcDbWipeout")
# A hatch that lies within the outlines, but for this share of it, only shades them.
_OVERHANG = 0.01


def read(text: str, layer: str | None) -> Layer:
    text = "\n".join(line.rstrip() for line in text.lstrip().split("\n")) + "\n"
    if any(name == "SPLINE" and "10" not in codes for _, name, codes in _entities(text)):
        text = _rewritten(lambda ezdxf: ezdxf.read(io.StringIO(text)))
    shapes = read_contents({".dxf": text.encode()}, encoding="UTF-8").features
    entities = [(name, codes) for section, name, codes in _entities(text) if section == "ENTITIES"]
    layers = {_layer_of(shape) for shape in shapes}
    if layer is not None and layer not in layers:
        raise HJError(f"There is no layer {layer!r}. {choices(str(layer), layers)}")
    shapes = [shape for shape in shapes if layer in (None, _layer_of(shape))]
    passed = [name for name, codes in entities if name not in _OUTLINES | _SILENT and layer in (None, codes.get("8"))]
    # A drawing that has nothing in model space is all on its sheet.
    if model := [shape for shape in shapes if shape.properties.get("PaperSpace") != 1]:
        passed, shapes = passed + ["entity in paper space"] * (len(shapes) - len(model)), model
    handles = {codes["5"] for name, codes in entities if name not in _OUTLINES | _SILENT and "5" in codes}
    shapes = [shape for shape in shapes if shape.properties.get("EntityHandle") not in handles]
    shapes = [shape for shape in shapes if not _ANNOTATION.search(str(shape.properties.get("SubClasses")))]
    features, loose = _outlines(shapes)
    if loose and features:
        x, y = loose[0].coords[0]
        return Layer(
            features,
            None,
            [*counted(passed), f"{len(loose)} × line that closes no outline, the first from ({x:.8g}, {y:.8g})"],
            "DXF",
        )
    if not (features or shapes) and passed:
        raise HJError(f"The drawing has only {'; '.join(counted(passed))}. Explode them into lines and arcs.")
    return Layer(features or shapes, None, counted(passed), "DXF")


def _layer_of(shape: Feature) -> str:
    return str(shape.properties.get("Layer"))


def _outlines(shapes: list[Feature]) -> tuple[list[Feature], list[shapely.LineString]]:
    """Rings that are named after their layers, and the lines that are part of none."""
    parts = [(_layer_of(shape), part) for shape in shapes for part in simple_parts(shape.geometry)]
    lines = [(name, part) for name, part in parts if isinstance(part, shapely.LineString)]
    found, loose = closed_rings(lines)
    rings = [Feature(ring, {"name": name}) for name, ring in found]
    filled = [Feature(part, {"name": name}) for name, part in parts if isinstance(part, shapely.Polygon)]
    if not (rings and filled):
        return rings or [shape for shape in shapes if shapely.get_dimensions(shape.geometry) == 2], loose
    area = shapely.union_all(nested([shapely.Polygon(ring) for _, ring in found], repair=True))
    further = [
        each for each in filled if (shapely.make_valid(each.geometry) - area).area > _OVERHANG * each.geometry.area
    ]
    return [Feature(area, {"name": found[0][0]}), *further] if further else rings, loose


def _entities(text: str) -> Iterator[tuple[str, str, dict[str, str]]]:
    """The section, the name and the groups of each."""
    lines, section, name, codes = map(str.strip, text.split("\n")), "", "", {}
    for code, value in zip(lines, lines, strict=False):
        if code != "0":
            codes[code] = value
            continue
        if name == "SECTION":
            section = codes.get("2", "")
        elif name not in ("", "ENDSEC"):
            yield section, name, codes
        name, codes = value, {}


def as_text(data: bytes) -> str:
    """From binary DXF."""
    return _rewritten(lambda ezdxf: ezdxf.document.Drawing.load(ezdxf.lldxf.tagger.binary_tags_loader(data)))


def _rewritten(load: Any) -> str:
    """With control points for each spline that has only the points that it passes through."""
    ezdxf, text = import_extra("ezdxf", "Reading this drawing"), io.StringIO()
    try:
        drawing = load(ezdxf)
        for spline in drawing.entitydb.values():
            if spline.dxftype() == "SPLINE" and not len(spline.control_points):
                if spline.closed and tuple(spline.fit_points[0]) != tuple(spline.fit_points[-1]):
                    spline.fit_points.append(spline.fit_points[0])
                spline.apply_construction_tool(spline.construction_tool())
                spline.closed = False
        drawing.dxfversion = max(drawing.dxfversion, "AC1015")
        drawing.write(text)
    except (ezdxf.DXFError, ValueError, LookupError, ArithmeticError, struct.error) as error:
        raise HJError(f"The drawing cannot be read ({error}). Check that it is complete.") from None
    return text.getvalue()
