"""A periodic embedded domain. The step runs on a mesh that goes on past each seam, as a rank's strip overlaps the next.

After every step, the points beyond a seam take the values of those that they repeat. No stencil of the domain's own
points then meets an end that is not one of its outline.
"""

import copy
import dataclasses
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from hjframe.boundary.assignment import Assignment, Part, assign
from hjframe.hamiltonian.form import Form
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.copies import continued, wrapped

# The cells that a step of the short kernel reaches over, with the fits at an outline.
_OVERLAP = 12


class Continued(Subdomain):
    stated: EmbeddedMesh

    def __init__(self, stated: EmbeddedMesh, periodic: Periodic, cells: int) -> None:
        super().__init__(mesh := continued(stated, periodic, cells))
        self.stated, self.periodic, places = stated, periodic, wrapped(mesh.points, stated, periodic)
        is_own = (places == mesh.points).all(axis=1)
        own, self._copies = np.flatnonzero(is_own), np.flatnonzero(~is_own)
        self._originals = own[KDTree(mesh.points[own]).query(places[self._copies])[1]]
        self._of_stated = own[KDTree(mesh.points[own]).query(wrapped(stated.points, stated, periodic))[1]]
        self._from_stated = KDTree(stated.points).query(places)[1]

    @property
    def joined_axes(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.periodic).tolist())

    def join(self, values: np.ndarray, periodic: Periodic) -> None:
        values[self._copies] = values[self._originals]

    def as_stated(self, values: np.ndarray) -> np.ndarray:
        return values[self._of_stated]

    def from_stated(self, values: Any) -> Any:
        """A function that does not change is sampled first, since it need not be known beyond the seams."""
        if callable(values) and values.steady:
            values = values(*self.stated.coordinates, 0.0)
        if not callable(values):
            return None if values is None else values[self._from_stated]

        def evaluate(x: Any, y: Any, t: Any) -> Any:
            places = wrapped(np.stack(np.broadcast_arrays(x, y), axis=-1), self.stated, self.periodic)
            return values.evaluate(places[..., 0], places[..., 1], t)

        return dataclasses.replace(values, evaluate=evaluate)


def across_seams(problem: Statement, settings: Settings) -> tuple[Statement, Continued]:
    """A diffusion and the long kernel reach along whole lines, so they get a whole period on each side."""
    stated = problem.mesh
    assert isinstance(stated, EmbeddedMesh)
    if settings.band:
        raise HJError("A band does not cross the seam of a periodic domain. Leave band out.")
    is_local = not (problem.is_diffusive or settings.has_fixed_beta or settings.dt or settings.tolerance)
    cells = _OVERLAP if is_local and (settings.cfl or 1) <= 1 else max(stated.grid.shape)
    subdomain = Continued(stated, problem.boundary.periodic, cells)
    if isinstance(form := problem.hamiltonian, Form):
        form = copy.copy(form)
        form.readers = problem.hamiltonian.readers
        form.fields = {name: subdomain.from_stated(data) for name, data in form.fields.items()}
    initial, *obstacles = map(subdomain.from_stated, [problem.initial_values(), *problem.obstacles])
    boundary = _conditions(problem.boundary.parts, subdomain)
    return problem._replace(
        mesh=subdomain.mesh, hamiltonian=form, boundary=boundary, initial=initial, obstacles=obstacles
    ), subdomain


def _conditions(parts: tuple[Part, ...], subdomain: Continued) -> Assignment:
    """Each boundary point has that of the one which it repeats. The far ends of the copies are open."""
    mesh, stated = subdomain.mesh, subdomain.stated
    assert isinstance(mesh, EmbeddedMesh)
    owners, points = np.full(len(mesh.boundary), len(parts)), mesh.boundary_points
    if parts:
        known = np.vstack([stated.boundary_points[part.places] for part in parts])
        nearest = KDTree(known).query(wrapped(points, stated, subdomain.periodic))[1]
        owners = np.repeat(np.arange(len(parts)), [len(part.places) for part in parts])[nearest]
    gaps = np.abs(points[:, :, None] - mesh.bounds)[:, list(subdomain.periodic)]
    owners[gaps.min(axis=(1, 2)) < 1e-6 * mesh.spacing.min()] = len(parts)
    every = enumerate([*parts, *assign("extrapolation", mesh).parts])
    found = (dataclasses.replace(part, places=np.flatnonzero(owners == number)) for number, part in every)
    return Assignment((False, False), tuple(part for part in found if len(part.places)))
