"""Which condition holds where: the `boundary` argument of a problem, checked and resolved."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjframe import registry
from hjframe.boundary.coefficients import Coefficients
from hjframe.expressions import coordinate_names
from hjframe.fields import DataFunction, as_function
from hjframe.protocols import BoundaryCondition
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.errors import choices
from hjframe_geometry.points import Mesh, format_point
from hjframe_geometry.skeleton import Skeleton, Strip

_PERIODIC_CELLS = 3


@dataclass(frozen=True)
class Part:
    """One condition and the places where it holds."""

    condition: BoundaryCondition
    data: DataFunction | None
    places: np.ndarray
    """On a grid, sides numbered 2 × axis + (1 if upper). In an embedded domain, the whole mesh's boundary points."""
    walled: bool = False
    """Whether the condition is a state constraint."""
    coefficients: Coefficients | None = None
    """Those of its relation, if it has one."""

    @property
    def changing(self) -> bool:
        """Whether the relation depends on time."""
        return bool(self.data and self.coefficients and not (self.data.steady and self.coefficients.steady))

    @property
    def is_constant(self) -> bool:
        """Whether it has no data, or a number."""
        return self.data is None or isinstance(self.data.tree, numbers.Real)

    @property
    def is_mirror(self) -> bool:
        """Whether it sets no slope but zero, as a wall and Neumann(0) do."""
        return self.walled or bool(
            self.data and self.coefficients and self.data.tree == self.coefficients.value.tree == 0
        )


@dataclass(frozen=True)
class Assignment:
    periodic: tuple[bool, ...]
    parts: tuple[Part, ...]


def assign(boundary: Any, mesh: Mesh) -> Assignment:
    everywhere = not isinstance(boundary, Mapping)
    given = {None: boundary} if everywhere else dict(boundary)
    distinct = {id(value): _condition(value) for value in given.values()}
    conditions, owners = (list(distinct.values()), [list(distinct).index(id(value)) for value in given.values()])
    joins = np.array([bool(getattr(condition, "periodic", False)) for condition in conditions])
    if isinstance(mesh, Grid):
        owner = np.zeros(2 * mesh.ndim, int) if everywhere else _sides(list(given), owners, mesh)
        periodic = _periodic_axes(joins[owner].reshape(-1, 2), mesh)
    elif joins.any():
        raise HJError(
            "An embedded domain cannot be periodic: its outline has no opposite sides. Use a Grid, or give "
            "'extrapolation', Dirichlet(...) or Neumann(...)."
        )
    else:
        whole = mesh.whole if isinstance(mesh, Strip) else mesh
        owner = np.zeros(len(whole.boundary), int) if everywhere else _regions(list(given), owners, whole)
        periodic = (False, False)
    parts = [
        _part(condition, np.flatnonzero(owner == number), mesh)
        for number, condition in enumerate(conditions)
        if not joins[number]
    ]
    return Assignment(periodic, tuple(part for part in parts if len(part.places)))


def _condition(given: Any) -> BoundaryCondition:
    condition = registry.create("boundary", given) if isinstance(given, str) else given
    if isinstance(condition, type) or not isinstance(condition, BoundaryCondition):
        raise HJError(
            f"{given!r} is not a boundary condition. Give 'periodic', 'extrapolation', Wall(), Dirichlet(value), "
            "Neumann(outward derivative) or a plugin's object, or a dict of them."
        )
    return condition


def _is_wall(condition: BoundaryCondition) -> bool:
    walled = bool(getattr(condition, "state_constraint", False))
    if walled and condition.relation is not None:
        raise HJError(f"The {type(condition).__name__} condition is a state constraint, so its relation must be None.")
    return walled


def _part(condition: BoundaryCondition, places: np.ndarray, mesh: Mesh) -> Part:
    relation, name, walled = condition.relation, type(condition).__name__, _is_wall(condition)
    if relation is None:
        return Part(condition, None, places, walled)
    coefficients = Coefficients.of(relation, name, mesh.ndim, mesh.crs)
    data = as_function(relation.data, mesh.ndim, f"the {name} data", time=True, normals=True).for_system(mesh.crs)
    return Part(condition, data, places, walled, coefficients)


def side_name(side: int, ndim: int) -> str:
    axis, end = divmod(side, 2)
    return ("xyz"[axis] if ndim <= 3 else f"x{axis}") + "-+"[end]


def _sides(keys: list[Any], owners: list[int], grid: Grid) -> np.ndarray:
    known: dict[str, list[int]] = {}
    for name, variable in coordinate_names(grid.ndim).items():
        lower = 2 * int(variable[1:])
        known |= {name: [lower, lower + 1], f"{name}-": [lower], f"{name}+": [lower + 1]}
    for key in keys:
        if key not in known:
            raise HJError(f"A grid in {grid.ndim}D has no side {key!r}. {choices(str(key), known)}")
    owner, width = np.full(2 * grid.ndim, -1), np.zeros(2 * grid.ndim, int)
    # A side's own entry overrides that of its axis.
    for key, number in sorted(zip(keys, owners, strict=True), key=lambda entry: -len(known[entry[0]])):
        if len(known[key]) in width[known[key]]:
            raise HJError(f"The boundary {key!r} is given twice, under two names. Remove one.")
        owner[known[key]], width[known[key]] = number, len(known[key])
    if missing := [repr(side_name(int(side), grid.ndim)) for side in np.flatnonzero(owner < 0)]:
        raise HJError(f"The boundary condition is missing for {', '.join(missing)}. Add it to the dict.")
    return owner


def _periodic_axes(joined: np.ndarray, grid: Grid) -> tuple[bool, ...]:
    for axis, (lower, upper) in enumerate(joined):
        name = side_name(2 * axis + int(upper), grid.ndim)
        if lower != upper:
            raise HJError(
                f"Only the side {name!r} is periodic, but a periodic axis joins both of its sides. "
                f"Give {name[:-1]!r}: 'periodic', or another condition on {name!r}."
            )
        if lower and grid.shape[axis] <= _PERIODIC_CELLS:
            raise HJError(f"The periodic axis {name[:-1]!r} needs at least {_PERIODIC_CELLS} cells. Add cells.")
    return tuple(map(bool, joined[:, 0]))


def _regions(keys: list[Any], owners: list[int], mesh: EmbeddedMesh | Skeleton) -> np.ndarray:
    """A region overrides "exterior" and "holes", and a later region an earlier one."""
    rings = {"exterior": ~mesh.boundary.on_hole, "holes": mesh.boundary.on_hole}
    owner = np.full(len(mesh.boundary), -1)
    for key, number in sorted(zip(keys, owners, strict=True), key=lambda entry: entry[0] not in rings):
        owner[rings[key] if key in rings else _inside(key, mesh)] = number
    if len(bare := np.flatnonzero(owner < 0)):
        key = "holes" if mesh.boundary.on_hole[bare[0]] else "exterior"
        raise HJError(
            f"The boundary condition is missing at {len(bare)} boundary points, such as "
            f"{format_point(mesh.boundary_points[bare[0]])}. Add {key!r} to the dict."
        )
    return owner


def _inside(region: Any, mesh: EmbeddedMesh | Skeleton) -> np.ndarray:
    import shapely

    if not isinstance(region, shapely.Geometry):
        raise HJError(
            f"An embedded domain has no boundary {region!r}: a key is a shapely region, or a name. "
            + choices(str(region), ["exterior", "holes"])
        )
    # A region may share its edge with the outline, or be a piece of the outline.
    allowance = 1e-9 * mesh.grid.spacing.min() + 8 * np.spacing(np.abs(mesh.grid.bounds).max())
    shapely.prepare(region)
    inside = shapely.dwithin(region, shapely.points(mesh.boundary_points), allowance)
    if not inside.any():
        raise HJError(
            f"The boundary region within {region.bounds} holds no boundary point, so its condition would be "
            "ignored. Enlarge it to cover part of the outline, or refine the grid."
        )
    return inside
