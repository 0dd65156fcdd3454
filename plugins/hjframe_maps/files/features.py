"""The features of a file, whatever its format: choosing some, and getting valid polygons from them."""

import difflib
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import shapely

from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.polygons import Domain, simple_parts, valid_polygon
from hjframe_geometry.provenance import differ

Selector: TypeAlias = int | str | Mapping[str, Any]

_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Feature:
    geometry: shapely.Geometry
    properties: Mapping[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """The feature's name and its id, as far as it has them."""
        found = {key.lower(): value for key, value in self.properties.items() if value is not None}
        return [str(found[key]) for key in ("name", "id") if key in found]


@dataclass(frozen=True)
class Layer:
    features: list[Feature]
    crs: str | None = None
    """The coordinate system that the file declares."""
    left_out: Sequence[str] = ()
    """What else the file holds that might have mattered, each as a phrase."""
    kind: str = ""
    """The name of its format."""


def one_system(declared: Iterable[str]) -> str | None:
    """That of a file whose parts each declare one."""
    first, *others = dict.fromkeys(declared) or [None]
    if other := next((other for other in others if differ(first, other)), None):
        raise HJError(f"Its parts are in different coordinate systems, {first} and {other}. Export them all in one.")
    return first


def counted(things: Iterable[str]) -> list[str]:
    """Phrases such as "2 × Point"."""
    return [f"{count} × {thing}" for thing, count in Counter(things).items()]


def unused(features: Mapping[int, Feature]) -> list[str]:
    """What `polygons_of` passes over."""
    parts = [simple_parts(feature.geometry) for feature in features.values()]
    kinds = [part.geom_type for own in parts for part in own]
    passed = [kind for kind in kinds if kind != "Polygon" and ("Polygon" in kinds or kind == "Point")]
    return counted([*passed, *["feature with no geometry"] * parts.count([])])


def warn_of(path: object, left_out: Sequence[str]) -> None:
    if left_out:
        warnings.warn(f"{path}: left out {'; '.join(left_out)}.", LeftOutWarning, stacklevel=3)


class LeftOutWarning(UserWarning):
    """A file holds more than was read from it."""


def selected(features: list[Feature], select: Selector | None) -> dict[int, Feature]:
    """The features that ``select`` asks for, by their position in the file."""
    if not features:
        raise HJError("The file holds no feature. Check that it was exported with its geometry.")
    if select is None:
        return dict(enumerate(features))
    if isinstance(select, Integral) and not isinstance(select, bool):
        if not 0 <= int(select) < len(features):
            raise HJError(f"There is no feature {select}. Select one from 0 to {len(features) - 1}.")
        return {int(select): features[int(select)]}
    if not (isinstance(select, str | Mapping) and select):
        raise HJError(f"select must be a position, a name or {{property: value}}, not {select!r}.")
    found = dict(enumerate(features))
    for key, value in dict[Any, Any](select if isinstance(select, Mapping) else {None: select}).items():
        found = _matching(found, key, value)
    return found


def polygons_of(features: dict[int, Feature], *, repair: bool) -> list[Domain]:
    """The valid polygons of the features. If there is none, closed lines are taken as outlines."""
    polygons, others = [], []
    for k, feature in features.items():
        subject = f"Feature {k}" + "".join(f" ({name})" for name in feature.names[:1])
        whole = isinstance(feature.geometry, Domain) and not feature.geometry.is_empty
        for part in [feature.geometry] if whole else simple_parts(feature.geometry):
            if isinstance(part, Domain):
                polygons.append(valid_polygon(part, subject, repair=repair))
            else:
                others.append(part)
    if polygons:
        return polygons
    lines = [part for part in others if isinstance(part, shapely.LineString)]
    if not lines or not all(line.is_closed and len(line.coords) > 3 for line in lines):
        found = "open lines" if lines else "points" if others else "empty geometry"
        raise HJError(f"There is no polygon, only {found}. Export the area, or close its outline.")
    return nested([shapely.Polygon(line.coords) for line in lines], repair=repair)


def nested(rings: list[shapely.Polygon], *, repair: bool) -> list[Domain]:
    """Polygons from bare rings: a ring within an odd number of others is a hole."""
    if len(rings) == 1:
        return [valid_polygon(rings[0], "The outline", repair=repair)]
    areas = np.array([valid_polygon(ring, f"Ring {k}", repair=repair) for k, ring in enumerate(rings, 1)])
    # A ring that is listed twice counts once.
    areas = areas[np.sort(np.unique(shapely.to_wkb(shapely.normalize(areas)), return_index=True)[1])]
    tree = shapely.STRtree(areas)
    if not repair and (pairs := tree.query(areas, "overlaps")).size:
        a, b = pairs[:, 0]
        x, y = shapely.get_coordinates(areas[a].boundary.intersection(areas[b].boundary))[0]
        raise HJError(
            f"Two rings cross at ({x:.12g}, {y:.12g}), so neither is a hole in the other. "
            "Mend them there, or ask for a repair (repair=True), which unites them."
        )
    outer, inner = tree.query(areas, "contains")
    outer, inner = outer[outer != inner], inner[outer != inner]
    depth = np.bincount(inner, minlength=len(areas))
    is_hole = depth % 2 == 1
    polygons = areas.copy()
    for k in np.unique(outer[~is_hole[outer]]):
        polygons[k] = areas[k].difference(shapely.union_all(areas[inner[(outer == k) & is_hole[inner]]]))
    if shapely.is_empty(polygons[~is_hole]).all():
        raise HJError("The rings cancel each other, leaving no area. Remove the one that is repeated.")
    return [area for area in polygons[~is_hole] if not area.is_empty]


def _same(a: Any, b: Any) -> bool:
    """Whether two values read alike, whatever their type, case, padding or Unicode form."""
    one, other = (unicodedata.normalize("NFC", str(value)).strip().casefold() for value in (a, b))
    return one == other or (isinstance(a, int | float) and a == b)


def _matching(features: dict[int, Feature], key: str | None, value: Any) -> dict[int, Feature]:
    """Those whose property `key` has this value. With no key it is their name or id, or failing that, any text."""
    if key is not None and key not in (keys := {own for each in features.values() for own in each.properties}):
        raise HJError(f"No feature has the property {key!r}. {choices(str(key), keys)}")
    names: dict[int, list] = {k: [each.properties.get(key)] if key else each.names for k, each in features.items()}
    texts = {k: [own for own in each.properties.values() if isinstance(own, str)] for k, each in features.items()}
    for labels in [names, texts][: 1 if key else 2]:
        if found := {k: features[k] for k, own in labels.items() if any(_same(label, value) for label in own)}:
            return found
    known = sorted({str(label) for k in features for label in (names[k] or texts[k])[:1]})
    nearest = difflib.get_close_matches(str(value), known, _NAMES_SHOWN, cutoff=0)
    hint = choices(str(value), nearest) if known else "Select by position."
    raise HJError(f"No feature matches {key or 'name'} = {value!r}. {hint}")
