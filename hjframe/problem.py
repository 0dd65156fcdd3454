"""An initial and boundary value problem, checked as soon as it is stated."""

from __future__ import annotations

import copy
import functools
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from hjframe import registry
from hjframe.boundary.assignment import assign
from hjframe.expressions import DataFunction, as_function, finite_array
from hjframe.expressions.derived import Derived
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.formula import Formula
from hjframe.hamiltonian.signatures import standard_call
from hjframe.stepping.statement import Statement
from hjframe.support.reprs import brief
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.distance import shape_of, signed_distance
from hjframe_geometry.errors import choices
from hjframe_geometry.ground import scale_on
from hjframe_geometry.points import Mesh, on_mesh
from hjframe_geometry.rasters.raster import Raster
from hjframe_geometry.systems import differ, project, system_of

STATED = ("hamiltonian", "mesh", "initial", "boundary", "lower", "upper", "start", "sources", "ground")


class Problem:
    """φ_t + H(∇φ, φ, x, t) = 0 on `mesh`, from φ = `initial` at t = `start`.

    `hamiltonian` is an expression, a registered name, a plugin's object or a NumPy function H(p, x, t).
    `initial` is an expression, a function f(x, y, …) of arrays, a `Raster` or an array.
    `boundary` is a condition or its name, or a dict of them: by "x", "x-", "x+", "y", … on a grid, and by
    "exterior", "holes" or a shapely region in an embedded domain.
    `lower` and `upper` are obstacles that φ stays between. They are given as `initial` is, and may depend on t.
    `sources` gives each of some shapely geometries the time at which a front starts there. `initial` may then be None.
    With `ground`, H takes slopes in metres on the earth, whatever the mesh's coordinate system is.

    Each argument is an attribute too. Setting one states the problem again, with the same checks.
    """

    hamiltonian: Any
    mesh: Mesh
    initial: Any
    boundary: Any
    lower: Any
    upper: Any
    start: float
    sources: Mapping[Any, float] | None = None
    ground: bool = False
    _statement: Statement
    _given: dict[str, Any]

    def __init__(
        self,
        hamiltonian: Any,
        mesh: Mesh,
        initial: Any,
        boundary: Any = None,
        *,
        lower: Any = None,
        upper: Any = None,
        start: float = 0,
        sources: Mapping[Any, float] | None = None,
        ground: bool = False,
    ) -> None:
        if not isinstance(mesh, Grid | EmbeddedMesh):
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
        form, later = _on_the_ground(form, mesh, ground), _sources(sources, mesh, start)
        # With no first front, φ starts further from 0 than any distance from a source is.
        given = float(np.linalg.norm(np.diff(mesh.bounds))) if initial is None and later else initial
        # An exact solution, with its t, serves as the initial data too.
        data = _field(given, mesh, "the initial data", time=isinstance(initial, str | Raster | Derived))
        obstacles = [
            None if given is None else _field(given, mesh, f"the {name} obstacle", time=True)
            for name, given in (("lower", lower), ("upper", upper))
        ]
        statement = Statement(
            mesh, form, assignment, data, obstacles, float(start), shape_of(initial) if mesh.ndim == 2 else None
        )
        statement = statement._replace(sources=later, ground=ground)
        if any(part.walled for part in assignment.parts) and statement.is_diffusive:
            raise HJError(
                "A state constraint such as Wall() is for an H with no second derivatives. Give Neumann(0), which "
                "makes fronts meet the boundary at a right angle."
            )
        stated = zip(
            STATED, (hamiltonian, mesh, initial, boundary, lower, upper, float(start), sources, ground), strict=True
        )
        self._given = dict(stated)
        kept = {
            name: value
            for name, value in self._given.items()
            if type(self) is Problem or name not in STATED[-2:] or value
        }
        vars(self).update(kept, _statement=statement)

    def __setattr__(self, name: str, value: Any) -> None:
        # A subclass may have attributes of its own that are called sources or ground.
        names = STATED if type(self) is Problem else STATED[:-2]
        if name in names and "_statement" in vars(self):
            Problem.__init__(self, **self._given | {each: getattr(self, each) for each in names} | {name: value})
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        start = f", start={self.start:g}" if self.start else ""
        parts = f"{brief(self.hamiltonian)} on {self.mesh!r}, boundary={brief(self.boundary)}{start}"
        return f"{type(self).__name__}({parts})"


@functools.singledispatch
def restated(problem: Problem, mesh: Mesh) -> Problem:
    """With the same arguments, on another mesh."""
    other = copy.copy(problem)
    other.mesh = mesh
    return other


def is_time(given: object) -> bool:
    return isinstance(given, numbers.Real) and not isinstance(given, bool) and math.isfinite(given)


def statement_of(problem: Problem) -> Statement:
    return problem._statement


def form_of(formula: Formula, mesh: Mesh, ground: bool) -> Form:
    return _on_the_ground(_checked(formula, mesh), mesh, ground)


def timed(given: Mapping[Any, Any], what: str) -> list[tuple[Any, float]]:
    """The entries of a dict from sources to the times at which they start."""
    if not isinstance(given, Mapping) or not given:
        raise HJError(f"{what} must be a dict from shapely geometries to their times, not {given!r:.60}.")
    for time in given.values():
        if not is_time(time):
            raise HJError(f"The time at which a source starts must be a finite number, not {time!r:.60}.")
    return [(shape, float(time)) for shape, time in given.items()]


def _sources(given: Mapping[Any, float] | None, mesh: Mesh, start: float) -> tuple[tuple[Any, float], ...]:
    if given is None or (isinstance(given, Mapping) and not given):
        return ()
    if mesh.ndim != 2:
        raise HJError(f"A source is a shapely geometry, which needs a 2D mesh. This one is {mesh.ndim}D.")
    found = []
    for shape, time in timed(given, "sources"):
        distance = signed_distance(project(shape, mesh) if differ(system_of(shape), mesh.crs) else shape)
        if time < start:
            raise HJError(f"A source starts at t = {time:g}, before the problem does, at {start:g}.")
        if distance(*mesh.coordinates).min() > np.hypot(*mesh.spacing):
            raise HJError(f"The source that starts at t = {time:g} lies outside the domain. Move it inside.")
        found.append((distance, time))
    return tuple(found)


def _on_the_ground(form: Any, mesh: Mesh, ground: bool) -> Any:
    if ground not in (True, False):
        raise HJError(f"ground must be True or False, not {ground!r}.")
    if not ground:
        return form
    if not isinstance(form, Form) or form.terms.second_derivatives:
        raise HJError("ground=True needs a Hamiltonian that is a formula, with no second derivatives.")
    return form.in_metres(scale_on(mesh))


def _field(given: Any, mesh: Mesh, what: str, time: bool) -> np.ndarray | DataFunction:
    """Functions stay functions, so that stating a problem takes no memory."""
    if isinstance(given, str | numbers.Number) or callable(given) or given is None:
        return as_function(given, mesh.ndim, what, time=time).for_system(mesh.crs)
    return on_mesh(finite_array(given, what), mesh, what)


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
        form.fields[name] = on_mesh(data, mesh, what) if isinstance(data, np.ndarray) else data.for_system(mesh.crs)
    return form
