"""DXF, through ezdxf: the lines and areas that a drawing's author sees."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_geometry.provenance import drawings_with_curves
from hjframe_maps.files.features import Feature, Layer, counted
from hjframe_maps.files.joining import outlines

START = re.compile(r"\s*+(?:999[ \t]*+\n.*+\s++)*+0\s++SECTION\s++2\s")
_UNMARKED = re.compile(r"(\n0\nLWPOLYLINE\n)((?:(?!100\n|[0179]0\n|0\n).*\n.*\n)*+)(?!100\n)")
MAX_COPIED = 5_000_000
"""The most vertices that the copies of blocks may have. Each entity counts as `_OVERHEAD` more."""
_OVERHEAD = 50
_LINES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "POLYLINE", "LWPOLYLINE"}
_AREAS = {"HATCH", "SOLID", "TRACE", "3DFACE"}
_MARKS = {"ATTDEF", "VIEWPORT", "TEXT", "MTEXT", "POINT"}
# A chord may miss a curve by this share of the curve's size, which gives a circle edges of about 4°.
_SAG = 2e-4


class Piece(NamedTuple):
    layer: str
    kind: str
    """The type of its entity, or why it is left out."""
    paths: list[Floats]


def read(content: str | bytes, layer: str | None) -> Layer:
    """From text, or from binary DXF. A `layer` that is asked for is read even if it is hidden."""
    ezdxf = import_extra("ezdxf", "Reading a drawing")
    try:
        if isinstance(content, bytes):
            document = ezdxf.document.Drawing.load(ezdxf.lldxf.tagger.binary_tags_loader(content))
        else:
            document = ezdxf.read(io.StringIO(_completed("\n".join(map(str.strip, content.strip().split("\n"))))))
        drawing = _Drawing(document, layer)
        model, sheet = (list(drawing.pieces(space)) for space in (document.modelspace(), document.paperspace()))
    except (ezdxf.DXFError, ValueError, LookupError, ArithmeticError, TypeError, StopIteration, struct.error) as error:
        raise HJError(f"The drawing cannot be read ({error}). Check that it is complete.") from None
    # A drawing that has nothing in model space is all on its sheet.
    pieces = model + [Piece(each.layer, "entity in paper space", []) for each in sheet] if model else sheet
    names = {piece.layer.casefold(): piece.layer for piece in reversed(pieces)}
    if layer is not None and layer.casefold() not in names:
        raise HJError(f"There is no layer {layer!r}. {choices(str(layer), names.values())}")
    lines, areas, passed = [], [], []
    for own, kind, paths in (each for each in pieces if layer is None or each.layer.casefold() == layer.casefold()):
        if not paths or own.casefold() in drawing.hidden:
            passed.append(f"{kind} on the hidden layer {own!r}" if paths else kind)
        elif kind in _AREAS:
            rings = [shapely.make_valid(shapely.Polygon(path[:, :2])) for path in paths if len(path) > 2]
            areas.append(Feature(shapely.build_area(shapely.union_all(shapely.boundary(rings))), {"name": own}))
        else:
            lines += [(names[own.casefold()], shapely.LineString(path[:, :2])) for path in paths if len(path) > 1]
    if not (lines or areas) and passed:
        raise HJError(f"The drawing has only {'; '.join(counted(passed))}. Show them, as lines and arcs.")
    features, loose = outlines(lines, areas)
    return Layer(features, None, [*counted(passed), *loose], "DXF")


def _completed(text: str) -> str:
    """Small programs write an LWPOLYLINE without the version and the subclass markers that ezdxf needs for it."""
    if "\nLWPOLYLINE\n" in text:
        text = text.replace("\n0\nEOF", "\n0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1015\n0\nENDSEC\n0\nEOF")
    return _UNMARKED.sub(r"\g<1>100\nAcDbEntity\n\g<2>100\nAcDbPolyline\n", text)


class _Drawing:
    def __init__(self, document: Any, shown: str | None) -> None:
        layers = {_text(each.dxf.name).casefold(): each for each in document.layers}
        layers.pop((shown or "").casefold(), None)
        self.frozen = {name for name, each in layers.items() if each.is_frozen()}
        self.hidden = self.frozen | {name for name, each in layers.items() if each.is_off()}
        self._blocks: dict[str, list[Piece]] = {}
        self._copied = 0

    def pieces(self, entities: Any) -> Iterator[Piece]:
        for entity in (each for each in entities if each.dxftype() not in _MARKS):
            kind, layer = entity.dxftype(), _text(entity.dxf.layer) if entity.dxf.is_supported("layer") else "0"
            if kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
                kind = "polyface or polygon mesh"
            if kind not in {"INSERT", *_LINES, *_AREAS} or entity.dxf.invisible:
                yield Piece(layer, f"invisible {kind}" if kind in {"INSERT", *_LINES, *_AREAS} else kind, [])
            elif kind == "INSERT":
                yield from self._copies(entity, layer)
            else:
                yield Piece(layer, kind, _paths(entity))

    def _copies(self, insert: Any, layer: str) -> Iterator[Piece]:
        """What a block has on layer 0 takes the layer that it is put on."""
        from ezdxf.xclip import XClip

        block, name = insert.block(), insert.dxf.name
        if block is None or block.block.is_xref or layer.casefold() in self.frozen:
            why = f"on the hidden layer {layer!r}" if layer.casefold() in self.frozen else "from another file (xref)"
            yield Piece(layer, f"block {_text(name)!r} {why}", [])
            return
        yield from [Piece(layer, f"clipping of the block {_text(name)!r}", [])] * XClip(insert).is_clipping_enabled
        if name not in self._blocks:
            self._blocks[name] = list(self.pieces(block))
        self._copied += insert.mcount * sum((_OVERHEAD + sum(map(len, each.paths)) for each in self._blocks[name]), 1)
        if self._copied > MAX_COPIED:
            raise HJError(f"Its blocks expand to over the limit of {MAX_COPIED:,} vertices. Keep only the outline.")
        for copy in insert.multi_insert() if insert.mcount > 1 and self._blocks[name] else [insert]:
            matrix = np.reshape(list(copy.matrix44()), (4, 4))
            for own, kind, paths in self._blocks[name]:
                yield Piece(layer if own == "0" else own, kind, [x @ matrix[:3, :3] + matrix[3, :3] for x in paths])


def _text(name: str) -> str:
    return str(import_extra("ezdxf", "Reading a drawing").decode_dxf_unicode(name))


def _paths(entity: Any) -> list[Floats]:
    from ezdxf.path import make_path

    if entity.dxftype() == "SPLINE" and entity.closed and not len(entity.control_points):
        entity.fit_points = [*entity.fit_points, entity.fit_points[0]][: len(set(map(tuple, entity.fit_points))) + 1]
    if entity.dxftype() == "SPLINE" and len(entity.control_points):
        curve = entity.construction_tool()
        knots = np.unique(curve.knots()[curve.degree : -curve.degree])
        drawings_with_curves.add(id(entity.doc))
        steps = np.linspace(knots[:-1], knots[1:], 1 if curve.degree == 1 else 24, endpoint=False).T
        return [np.array([v.xyz for v in curve.points([*steps.ravel(), knots[-1]])])]
    paths = [each for each in make_path(entity).sub_paths() if len(each)]
    drawings_with_curves.update(id(entity.doc) for each in paths if each.has_curves)
    return [np.array([v.xyz for v in each.flattening(_SAG * each.bbox().size.magnitude or 1, 24)]) for each in paths]
