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
        positions = [int(select)]
    elif isinstance(select, str):
        positions = _by_name(features, select)
    elif isinstance(select, Mapping) and select:
        positions = _by_properties(features, select)
    else:
        raise HJError(f"select must be a position, a name or {{property: value}}, not {select!r}.")
    return {k: features[k] for k in positions}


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


def _by_name(features: list[Feature], name: str) -> list[int]:
    """The features with this name or id; failing that, those with this text in any property."""
    texts = [[value for value in f.properties.values() if isinstance(value, str)] for f in features]
    names = [feature.names for feature in features]
    for labels in (names, texts):
        if found := [k for k, own in enumerate(labels) if any(_same(label, name) for label in own)]:
            return found
    known = [label for own, other in zip(names, texts, strict=True) for label in (own or other)[:1]]
    hint = _suggest(name, known) if known else f"Select by position, from 0 to {len(features) - 1}."
    raise HJError(f"No feature is named {name!r}. {hint}")


def _by_properties(features: list[Feature], wanted: Mapping[str, Any]) -> list[int]:
    found = list(range(len(features)))
    for key, value in wanted.items():
        if key not in (keys := {key for feature in features for key in feature.properties}):
            hint = _suggest(str(key), list(keys)) if keys else "The file has none; select by position."
            raise HJError(f"No feature has the property {key!r}. {hint}")
        values = {k: features[k].properties.get(key) for k in found}
        if not (found := [k for k, own in values.items() if _same(own, value)]):
            known = [str(own) for own in values.values()]
            raise HJError(f"No feature matches {key} = {value!r}. {_suggest(str(value), known)}")
    return found


def _suggest(wrong: str, known: list[str]) -> str:
    """As `choices`, but short for a file with thousands of names."""
    if len(names := set(known)) <= _NAMES_SHOWN:
        return choices(wrong, names)
    nearest = difflib.get_close_matches(wrong, sorted(names), n=_NAMES_SHOWN // 2, cutoff=0)
    return f"The nearest of the {len(names):,} choices are: {', '.join(nearest)}."
