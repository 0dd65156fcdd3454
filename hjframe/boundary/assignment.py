"""Which condition holds where: the `boundary` argument of a problem, checked and resolved."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hjframe import registry
from hjframe.boundary.coefficients import Coefficients
from hjframe.expressions import coordinate_names
from hjframe.fields import DataFunction, as_function
from hjframe.protocols import BoundaryCondition, NonlinearCondition
from hjframe.scheme.subdomain import Periodic
from hjframe_geometry import EmbeddedMesh, Grid, HJError, Prism
from hjframe_geometry.copies import seam_of
from hjframe_geometry.errors import choices
from hjframe_geometry.points import Mesh, format_point
from hjframe_geometry.skeleton import Skeleton, Strip
from hjframe_geometry.stretches import followed_by

_PERIODIC_CELLS = 3
_Entries: TypeAlias = list[tuple[Any, int]]
"""Each key that was given, with the number of its condition. None stands for everywhere."""
_AXES: dict[Any, int] = {"x": 0, "x0": 0, "y": 1, "x1": 1}


@dataclass(frozen=True)
class Part:
    """One condition and the places where it holds."""

    condition: BoundaryCondition
    data: DataFunction | None
    places: np.ndarray
    """On a grid, sides numbered 2 × axis + (1 if upper). In an embedded domain, the whole mesh's boundary points.

    A prism has its base's, and its sides are numbered on from those.
    """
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
    entries = list(zip(given, owners, strict=True))
    if isinstance(mesh, Grid):
        owner = np.zeros(2 * mesh.ndim, int) if everywhere else _sides(entries, mesh)
        periodic = _periodic_axes(joins[owner].reshape(-1, 2), mesh)
    elif isinstance(mesh, Prism):
        owner, periodic = _on_prism(entries, joins, mesh)
    else:
        owner, periodic = _on_outline(entries, joins, mesh.whole if isinstance(mesh, Strip) else mesh)
    parts = [
        _part(condition, np.flatnonzero(owner == number), mesh)
        for number, condition in enumerate(conditions)
        if not joins[number]
    ]
    return Assignment(periodic, tuple(part for part in parts if len(part.places)))


def _on_outline(entries: _Entries, joins: np.ndarray, mesh: EmbeddedMesh | Skeleton) -> tuple[np.ndarray, Periodic]:
    """The number of each boundary point's condition, or -1 on a seam; and which axes are periodic."""
    if any(joins[number] != (key in _AXES) for key, number in entries):
        raise HJError(
            "On an embedded domain, 'periodic' goes with an axis and every other condition with a part of the "
            "outline, as in {'y': 'periodic', 'exterior': Wall()}."
        )
    periodic = tuple(any(_AXES.get(key) == axis for key, _ in entries) for axis in range(2))
    on_seam = np.zeros(len(mesh.boundary), bool)
    if any(periodic):
        if not isinstance(mesh, EmbeddedMesh):
            raise HJError("A periodic domain needs one process. Run without mpiexec.")
        on_seam = seam_of(mesh, periodic)
    return _regions([entry for entry in entries if entry[0] not in _AXES], mesh, on_seam), periodic


def _on_prism(entries: _Entries, joins: np.ndarray, mesh: Prism) -> tuple[np.ndarray, Periodic]:
    """As `_on_outline`, with the sides after the boundary points."""
    if any(key in _AXES for key, _ in entries):
        raise HJError("Only a prism's further axes have sides, or are periodic. Its outline is 'exterior' and 'holes'.")
    sided = [(key, number) for key, number in entries if isinstance(key, str) and key not in ("exterior", "holes")]
    outline, _ = _on_outline([entry for entry in entries if entry not in sided], joins, mesh.base)
    sides = _sides(sided, mesh.grid, first=4) if entries != [(None, 0)] else np.repeat([-1, 0], [4, 2 * mesh.ndim - 4])
    return np.append(outline, sides), _periodic_axes((joins[sides] & (sides >= 0)).reshape(-1, 2), mesh.grid)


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
    on_outline = isinstance(mesh, Prism) and bool((places < len(mesh.base.boundary)).all())
    coefficients = Coefficients.of(relation, name, mesh.ndim, mesh.crs, on_outline)
    is_nonlinear = isinstance(condition, NonlinearCondition)
    if is_nonlinear and (coefficients.vary or not coefficients.slope.tree):
        raise HJError(f"The {name} condition is nonlinear, so its relation needs numbers, a slope and no direction.")
    given = "t" if is_nonlinear else relation.data
    data = as_function(given, mesh.ndim, f"the {name} data", time=True, normals=True).for_system(mesh.crs)
    if is_nonlinear:
        # It is linearised before each step. Until then, all that is known of its terms is that they change.
        coefficients = Coefficients(name, data, data, (data, data) if mesh.ndim == 2 else None)
    return Part(condition, data, places, walled, coefficients)


def side_name(side: int, ndim: int) -> str:
    axis, end = divmod(side, 2)
    return ("xyz"[axis] if ndim <= 3 else f"x{axis}") + "-+"[end]


def _sides(entries: _Entries, grid: Grid, first: int = 0) -> np.ndarray:
    """The number of each one's condition, or -1 before the `first`."""
    known: dict[str, list[int]] = {}
    for name, variable in coordinate_names(grid.ndim).items():
        lower = 2 * int(variable[1:])
        known |= {name: [lower, lower + 1], f"{name}-": [lower], f"{name}+": [lower + 1]}
    known = {key: sides for key, sides in known.items() if sides[0] >= first}
    for key, _ in entries:
        if key not in known:
            others = choices(str(key), [*known, *["exterior", "holes"] * bool(first)])
            raise HJError(f"A {'prism' if first else 'grid'} in {grid.ndim}D has no side {key!r}. {others}")
    owner, width = np.full(2 * grid.ndim, -1), np.zeros(2 * grid.ndim, int)
    # A side's own entry overrides that of its axis.
    for key, number in sorted(entries, key=lambda entry: -len(known[entry[0]])):
        if len(known[key]) in width[known[key]]:
            raise HJError(f"The boundary {key!r} is given twice, under two names. Remove one.")
        owner[known[key]], width[known[key]] = number, len(known[key])
    if missing := [repr(side_name(int(side), grid.ndim)) for side in np.flatnonzero(owner < 0) if side >= first]:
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


def _regions(entries: _Entries, mesh: EmbeddedMesh | Skeleton, on_seam: np.ndarray) -> np.ndarray:
    """A region overrides "exterior" and "holes", and a later region an earlier one."""
    rings = {None: ~on_seam, "exterior": ~mesh.boundary.on_hole, "holes": mesh.boundary.on_hole}
    owner = np.full(len(mesh.boundary), -1)
    for key, number in sorted(entries, key=lambda entry: entry[0] not in rings):
        owner[rings[key] if key in rings else _inside(key, mesh)] = number
    owner[on_seam] = -1
    if len(bare := np.flatnonzero((owner < 0) & ~on_seam)):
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
    inside |= followed_by(region, mesh.domain, mesh.boundary_points, mesh.boundary.ring, mesh.grid.spacing.max())
    if not inside.any():
        raise HJError(
            f"The boundary region within {region.bounds} holds no boundary point, so its condition would be "
            "ignored. Enlarge it to cover part of the outline, or refine the grid."
        )
    return inside
