"""All that tells format version 1 from the present one. Three releases wrote it, and each added to it."""

import copy
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from hjframe_geometry import EmbeddedMesh, Grid, embed
from hjframe_geometry.provenance import drawings_with_curves

if TYPE_CHECKING:
    from hjframe.problem import Problem
    from hjframe.stepping.stepper import Stepper

_MESH: dict[str, Any] = {"crs": None, "periodic": []}
_ADDED: dict[str, dict[str, Any]] = {
    "hjframe solution": _MESH | {"safeguarded": 0.0, "scheme": ""},
    "hjframe run": _MESH,
    "hjframe checkpoint": {"state.safeguarded": np.array(0.0), "state.scheme": np.array("")},
}
# A fingerprint had the name of each class, and of each attribute.
_CLASSES = {"SignedDistance": "_SignedDistance", "TimeSeries": "Series"}
_UNHASHED = {"SignedDistance": ["thin"], "Raster": ["epoch", "unit", "is_by_compass", "is_mask"]}


def upgraded(stored: Mapping[str, Any]) -> dict[str, Any]:
    """An archive's header and arrays as version 2 has them, apart from what only a stepper can work out."""
    entries = _ADDED.get(stored["format"], {}).copy()
    for name, entry in stored.items():
        state, dot, key = name.rpartition(".")
        if key == "slope_range":
            key, entry = "slope_ranges", np.resize(entry, len(stored[f"{state}{dot}speeds"]))
        entries[state + dot + key] = entry
    return entries


def resume(stepper: "Stepper", state: dict[str, np.ndarray], restore: Any) -> None:
    """`restore` an `upgraded` state. What that lacks stays as it is in a new `stepper`."""
    space, mesh = stepper.space, stepper.mesh
    own = {name: part for name, part in stepper.state().items() if not name.startswith("seeds.")}
    own["updates"] = state["steps"] * space.subdomain.total_nodes
    if "mark" in own:
        own["mark"] = state["before"]
    if "held" in state and space.closure and isinstance(mesh, EmbeddedMesh):
        # There was a slope for each boundary point: by condition, then by nearest node, in whole vectors.
        ends, held = space.closure.ends, np.empty(len(mesh.boundary))
        groups = (part.places[np.argsort(mesh.boundary.node[part.places])] for part, _ in ends.patches)
        held[np.concatenate([np.pad(group, (0, -len(group) % 8), "edge") for group in groups])] = state["held"]
        own["held_at_ends"] = held[ends.points - mesh.node_count]
    restore(stepper, own | state)
    # Not every open end held a slope. A probe gives the others the present one.
    stepper.method.probe(stepper.field, stepper.time, stepper.spare)


class ReadOtherwiseError(Exception):
    """Version 1 knew a solid, and a drawing's curves, by triangles and chords that its own readers chose."""


def described(name: str, parts: list[Any]) -> tuple[str, list[Any]]:
    """For a fingerprint, from the present name of an object's class, and its fields or its named attributes."""
    if name == "SolidDistance" or (name == "SignedDistance" and drawings_with_curves):
        raise ReadOtherwiseError
    if name == "Relation" and parts[-1] is None:
        return name, parts[:-1]
    return _CLASSES.get(name, name), [each for each in parts if name not in _UNHASHED or each[0] not in _UNHASHED[name]]


def on_the_map(problem: "Problem", parts: Mapping[str, str]) -> "Problem":
    """With lengths on the map, if the fingerprint's `parts` show that the run began so."""
    if problem.ground is not None or not problem.is_on_the_earth or "ground" in parts:
        return problem
    warnings.warn(
        "This run began with the map's lengths, and goes on so. Start it again for the earth's.", stacklevel=5
    )
    other = copy.copy(problem)
    other.ground = False
    return other


def as_begun(problem: "Problem", grid: Grid, outline: np.ndarray | None) -> "Problem":
    """On the stored mesh, if that has other chords for the same curves, or its nodes on the corners of the pixels."""
    mesh = problem.mesh
    if not isinstance(mesh, EmbeddedMesh) or outline is None:
        return problem
    corners = mesh.grid.bounds + mesh.spacing[:, None] * [0.5, -0.5]
    miss = np.abs(grid.bounds - [corners, np.reshape(mesh.domain.bounds, (2, 2)).T]).max()
    if grid.shape == tuple(nodes - 1 for nodes in mesh.grid.shape) and miss < 1e-3 * mesh.spacing.min():
        warnings.warn(
            "This run began with its nodes on the corners of the raster's pixels, and goes on so. Start it again to "
            "have them at the centres.",
            stacklevel=5,
        )
        return problem.restated(embed(mesh.domain, grid=grid, crs=mesh.crs))
    if drawings_with_curves and np.allclose(grid.spacing, mesh.spacing, 0.01, 0):
        domain = shapely.from_wkb(outline.tobytes())
        if 0 < domain.hausdorff_distance(mesh.domain) < 1e-3 * np.ptp(mesh.bounds, axis=1).max():
            return problem.restated(embed(domain, grid=grid, crs=mesh.crs))
    return problem
