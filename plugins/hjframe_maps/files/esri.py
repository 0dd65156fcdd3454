"""Esri JSON. GDAL reads only a set of features with straight edges, which declares its system ahead of them."""

import dataclasses
import re

from hjframe_geometry.errors import HJError
from hjframe_maps.files.features import Layer, one_system
from hjframe_maps.files.gis import read_contents

_REMARKS = r"(?:\s|(?:#|//).*+)*+"
START = re.compile(
    _REMARKS
    + r'\{(?=(?s:.*?)"(?:esriGeometry\w++"|(?:rings|paths|curveRings|curvePaths)"\s*+:))(?!(?s:.*?)"coordinates"\s*+:)'
)
_REFUSED = {
    r'"(curveRings|curvePaths)"\s*+:': "Export it with returnTrueCurves=false.",
    r'"(transform)"\s*+:\s*+\{[^{}]*"(?:scale|translate)"': "Export it without quantizationParameters.",
}


def read(text: str, layer: str | None) -> Layer:
    if layer is not None:
        raise HJError("Esri JSON has no layers. Leave layer out, or use select.")
    text = re.sub(rf"\A{_REMARKS}", "", text)
    for pattern, remedy in _REFUSED.items():
        if found := re.search(pattern, text):
            raise HJError(f"The file has the member {found[1]}, which changes what its coordinates mean. {remedy}")
    systems = re.findall(r'"spatialReference"\s*+:\s*+\{[^{}]++\}', text)
    codes = (re.search(r'"latestWkid"\D++(\d++)', each) or re.search(r'"wkid"\D++(\d++)', each) for each in systems)
    one_system(f"{'ESRI' if int(code[1]) > 32767 else 'EPSG'}:{code[1]}" for code in codes if code)
    if '"features"' not in text:
        feature = text if '"geometry"' in text else f'{{"geometry": {text}}}'
        text = f'{{"features": [{feature}]}}'
    kind = "Polygon" if '"rings"' in text else "Polyline" if '"paths"' in text else "Point"
    header = [*[f'"geometryType": "esriGeometry{kind}"'] * ('"geometryType"' not in text), *systems[:1]]
    content = read_contents({".json": ("{" + "".join(f"{member}, " for member in header) + text[1:]).encode()})
    # GDAL drops a geometry that it cannot read, and goes on.
    written = len(re.findall(r'"(?:rings|paths)"\s*+:\s*+\[\s*+\[', text))
    if sum(not feature.geometry.is_empty for feature in content.features) < written:
        raise HJError("A ring or a path has a position that is not two numbers. Remove or mend it.")
    is_cut = re.search(r'"exceededTransferLimit"\s*+:\s*+true', text)
    return dataclasses.replace(content, left_out=["the features beyond the server's limit"] if is_cut else [])
