"""An initial and boundary value problem, checked as soon as it is stated."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from hjframe import registry
from hjframe.boundary.assignment import assign
from hjframe.expressions import DataFunction, as_function, finite_array
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.formula import Formula
from hjframe.hamiltonian.signatures import standard_call
from hjframe.stepping.statement import Statement
from hjframe.support.reprs import brief
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.distance import shape_of
from hjframe_geometry.errors import choices
from hjframe_geometry.points import Mesh, on_mesh
from hjframe_geometry.rasters.raster import Raster

STATED = ("hamiltonian", "mesh", "initial", "boundary", "lower", "upper", "start")


class Problem:
    """φ_t + H(∇φ, φ, x, t) = 0 on `mesh`, from φ = `initial` at t = `start`.

    `hamiltonian` is an expression, a registered name, a plugin's object or a NumPy function H(p, x, t).
    `initial` is an expression, a function f(x, y, …) of arrays, a `Raster` or an array.
    `boundary` is a condition or its name, or a dict of them: by "x", "x-", "x+", "y", … on a grid, and by
    "exterior", "holes" or a shapely region in an embedded domain.
    `lower` and `upper` are obstacles that φ stays between. They are given as `initial` is, and may depend on t.

    Each argument is an attribute too. Setting one states the problem again, with the same checks.
    """

    hamiltonian: Any
    mesh: Mesh
    initial: Any
    boundary: Any
    lower: Any
    upper: Any
    start: float
    _statement: Statement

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
        if isinstance(start, bool) or not isinstance(start, numbers.Real) or not math.isfinite(start):
            raise HJError(f"start is the time of the initial data, a finite number, and not {start!r}.")
        form, assignment = _resolve(hamiltonian, mesh), assign(boundary, mesh)
        # An exact solution, with its t, serves as the initial data too.
        data = _field(initial, mesh, "the initial data", time=isinstance(initial, str | Raster))
        obstacles = [
            None if given is None else _field(given, mesh, f"the {name} obstacle", time=True)
            for name, given in (("lower", lower), ("upper", upper))
        ]
        statement = Statement(mesh, form, assignment, data, obstacles, float(start), shape_of(initial))
        if any(part.walled for part in assignment.parts) and statement.is_diffusive:
            raise HJError(
                "A state constraint such as Wall() is for an H with no second derivatives. Give Neumann(0), which "
                "makes fronts meet the boundary at a right angle."
            )
        stated = zip(STATED, (hamiltonian, mesh, initial, boundary, lower, upper, float(start)), strict=True)
        vars(self).update(stated, _statement=statement)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in STATED and "_statement" in vars(self):
            Problem.__init__(self, **{each: getattr(self, each) for each in STATED} | {name: value})
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        start = f", start={self.start:g}" if self.start else ""
        parts = f"{brief(self.hamiltonian)} on {self.mesh!r}, boundary={brief(self.boundary)}{start}"
        return f"{type(self).__name__}({parts})"


def statement_of(problem: Problem) -> Statement:
    return problem._statement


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
