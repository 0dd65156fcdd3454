"""An initial and boundary value problem, checked as soon as it is stated."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe import borrowed, registry
from hjframe.boundary.assignment import assign
from hjframe.fields import Field, FieldLike, field_on
from hjframe.fields.data import placed
from hjframe.fields.distance import shape_of
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.formula import Formula
from hjframe.hamiltonian.signatures import standard_call
from hjframe.hamiltonian.traits import Traits
from hjframe.level_sets import as_level_set
from hjframe.protocols import BoundaryCondition, Hamiltonian
from hjframe.stepping.discretisation import flux_for
from hjframe.stepping.statement import Statement
from hjframe.support.reprs import brief
from hjframe_geometry import HJError, Prism
from hjframe_geometry.errors import choices
from hjframe_geometry.points import Mesh

HamiltonianLike: TypeAlias = str | Formula | Hamiltonian | Callable[..., ArrayLike]
ConditionLike: TypeAlias = str | BoundaryCondition
BoundaryLike: TypeAlias = ConditionLike | Mapping[str | shapely.Geometry, ConditionLike]
STATED = ("hamiltonian", "mesh", "initial", "boundary", "lower", "upper", "start", "sources", "ground")


class Problem:
    """φ_t + H(∇φ, φ, x, t) = 0 on `mesh`, from φ = `initial` at t = `start`.

    `hamiltonian` is an expression, a registered name, a plugin's object or a NumPy function H(p, x, t).
    `initial` is an expression, a function f(x, y, …) of arrays, a `Raster` or an array. A shapely
    shape or a mask of booleans stands for the signed distance to it.
    `boundary` is a condition or its name, or a dict of them: by "x", "x-", "x+", "y", … on a grid, and by
    "exterior", "holes" or a shapely region in an embedded domain. A prism has those, and "z", "z-", ….
    `lower` and `upper` are obstacles that φ stays between. They are given as `initial` is, and may depend on t.
    `sources` gives each of some shapely geometries the time at which a front starts there. `initial` may then be None.
    With `ground`, H takes slopes in metres on the earth, whatever the mesh's coordinate system is. By default it does
    so if it is that of a front or a game, and the map is out of scale by over 1%.

    Each argument is an attribute too. Setting one states the problem again, with the same checks.
    """

    hamiltonian: HamiltonianLike
    mesh: Mesh
    initial: FieldLike | shapely.Geometry | None
    boundary: BoundaryLike
    lower: FieldLike | None
    upper: FieldLike | None
    start: float
    sources: Mapping[shapely.Geometry, float] | None
    ground: bool | None
    _statement: Statement

    def __init__(
        self,
        hamiltonian: HamiltonianLike,
        mesh: Mesh,
        initial: FieldLike | shapely.Geometry | None,
        boundary: BoundaryLike | None = None,
        *,
        lower: FieldLike | None = None,
        upper: FieldLike | None = None,
        start: float = 0,
        sources: Mapping[shapely.Geometry, float] | None = None,
        ground: bool | None = None,
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise HJError(
                f"The mesh is a {type(mesh).__name__}. Give a Grid, or embed(domain, spacing=...) for a polygon."
            )
        if boundary is None:
            raise HJError(
                "The boundary condition is missing. Give boundary='periodic', 'extrapolation', Wall(), "
                "Dirichlet(value) or Neumann(outward derivative), or a dict of them."
            )
        if not is_time(start):
            raise HJError(f"start is the time of the initial data, a finite number, and not {start!r}.")
        form, assignment = _resolve(hamiltonian, mesh), assign(boundary, mesh)
        later = () if sources is None or sources == {} else borrowed("timed_sources")(sources, mesh, start)
        front = as_level_set(initial, mesh, assignment.periodic)
        if any(isinstance(each, np.ndarray) and each.dtype == bool for each in (lower, upper)):
            raise HJError(
                "An obstacle is a bound on φ, and not a mask. For bounds of 0 and 1, give mask.astype(float)."
            )
        # With no first front, φ starts further from 0 than any distance from a source is.
        given = float(np.linalg.norm(np.diff(mesh.bounds))) if initial is None and later else front
        # An exact solution, with its t, serves as the initial data too.
        data = field_on(mesh, given, "the initial data", time=isinstance(initial, str | Field))
        obstacles = [
            None if given is None else field_on(mesh, given, f"the {name} obstacle")
            for name, given in (("lower", lower), ("upper", upper))
        ]
        statement = Statement(
            mesh, form, assignment, data, obstacles, float(start), shape_of(initial) if mesh.ndim == 2 else None
        )
        statement = _on_the_ground(statement._replace(sources=later), ground)
        if isinstance(mesh, Prism) and statement.is_diffusive:
            raise HJError("A prism is for an H with no second derivatives.")
        if any(part.walled for part in assignment.parts) and statement.is_diffusive:
            raise HJError(
                "A state constraint such as Wall() is for an H with no second derivatives. Give Neumann(0), which "
                "makes fronts meet the boundary at a right angle."
            )
        stated = hamiltonian, mesh, initial, boundary, lower, upper, float(start), sources, ground
        vars(self).update(zip(STATED, stated, strict=True), _statement=statement)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in STATED and "_statement" in vars(self):
            Problem.__init__(self, **{each: getattr(self, each) for each in STATED} | {name: value})
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        start = f", start={self.start:g}" if self.start else ""
        parts = f"{brief(self.hamiltonian)} on {self.mesh!r}, boundary={brief(self.boundary)}{start}"
        return f"{type(self).__name__}({parts})"

    @property
    def is_on_the_earth(self) -> bool:
        """Whether its lengths are metres there, by `ground` or by default."""
        return self._statement.ground

    @property
    def coefficients(self) -> dict[str, Any]:
        """The named parameters of H, as `Solution.write` takes its fields."""
        form = self._statement.hamiltonian
        parameters = form.formula.parameters if isinstance(form, Form) else {}
        sampled = {name: form.fields.get(f"field_{name}") for name in parameters}
        return {
            name: parameters[name] if data is None else getattr(data, "given", data) for name, data in sampled.items()
        }

    def restated(self, mesh: Mesh) -> Problem:
        """With the same arguments, on another mesh."""
        other = copy.copy(self)
        other.mesh = mesh
        return other

    def statement_on(self, mesh: Mesh, carried: Callable[..., Any]) -> Statement:
        """For another mesh. `carried` takes an array there, within its range if `bounded`, and nothing else."""
        statement = self._statement
        if isinstance(hamiltonian := statement.hamiltonian, Form):
            hamiltonian = copy.copy(hamiltonian)
            hamiltonian.fields = {name: carried(data, bounded=True) for name, data in hamiltonian.fields.items()}
        data = {"initial": carried(statement.initial), "obstacles": list(map(carried, statement.obstacles))}
        return statement._replace(mesh=mesh, hamiltonian=hamiltonian, boundary=assign(self.boundary, mesh), **data)


def is_time(given: object) -> bool:
    return isinstance(given, numbers.Real) and not isinstance(given, bool) and math.isfinite(given)


def statement_of(problem: Problem) -> Statement:
    return problem._statement


def form_of(formula: Formula, mesh: Mesh, ground: bool) -> Form:
    form = _checked(formula, mesh)
    return form.in_metres(borrowed("scale_on")(mesh)) if ground else form


def map_fault(mesh: Mesh, ground: bool | None) -> str | None:
    """How the map is out of scale, if `ground` leaves it to that whether lengths are on the earth."""
    if ground not in (True, False, None):
        raise HJError(f"ground must be True, False or None, not {ground!r}.")
    return borrowed("out_of_scale")(mesh) if ground is None and mesh.crs else None


def _on_the_ground(statement: Statement, ground: bool | None) -> Statement:
    form, mesh, times = statement.hamiltonian, statement.mesh, [statement.start]
    if fault := map_fault(mesh, ground):
        # Only a front or a game has lengths that a map could get wrong. One may stand still at first.
        first_order = statement._replace(hamiltonian=form.first_order()) if statement.is_diffusive else statement
        traits = Traits(flux_for(first_order, times), times, np.ones(mesh.ndim), lambda item: [item])
        ground = traits.has_corner() or (isinstance(form, Form) and form.has_corner)
    if not ground:
        return statement
    if not isinstance(form, Form) or form.terms.second_derivatives or mesh.ndim != 2:
        raise HJError(
            f"{fault or 'ground=True was given.'} Lengths on the earth need a 2D mesh, and a Hamiltonian that is a "
            "formula with no second derivatives. For the map's lengths, give ground=False."
        )
    return statement._replace(hamiltonian=form.in_metres(borrowed("scale_on")(mesh)), ground=True)


def _resolve(given: Any, mesh: Mesh) -> Any:
    """A `Form` for a formula, and otherwise the function."""
    if isinstance(given, str) and _is_name(given):
        given = registry.create("hamiltonian", given)
    elif isinstance(given, str):
        try:
            return _checked(registry.create("hamiltonian", "expression", expression=given), mesh)
        except HJError as error:
            if not given.replace("-", "_").isidentifier():
                raise
            known = choices(given, registry.names("hamiltonian"))
            raise HJError(f"No Hamiltonian is called {given!r}. {known} As an expression: {error}") from None
    if isinstance(given, Formula):
        return _checked(given, mesh)
    if isinstance(given, type) or not callable(given):
        raise HJError(
            f"{given!r} is not a Hamiltonian. Give an expression such as 'px**2/2', a registered name, a plugin's "
            "object or a function H(p, x, t)."
        )
    standard_call(given, mesh.ndim)
    return given


def _is_name(text: str) -> bool:
    return text in registry.names("hamiltonian") or (":" in text and text.rpartition(":")[2].isidentifier())


def _checked(formula: Formula, mesh: Mesh) -> Form:
    form = Form(formula, mesh.ndim)
    for name, data in form.fields.items():
        what = f"the Hamiltonian's parameter {name.removeprefix('field_')!r}"
        form.fields[name] = placed(data, mesh, what)
    for vector in formula.vectors if mesh.crs else ():
        parts: list[Any] = [form.fields.get(name) for name in (f"field_{vector}0", f"field_{vector}1")]
        if all(isinstance(getattr(part, "given", None), Field) for part in parts):
            for axis, field in enumerate(borrowed("turned_to_mesh")([part.given for part in parts], mesh.crs)):
                form.fields[f"field_{vector}{axis}"] = field_on(mesh, field, parts[axis].what)
    return form
