"""Diffusion on an embedded domain, with sparse matrices. No explicit step could take a small cut.

With A = Σ a_ij ∂_i ∂_j, where a_ij = ∂F/∂φ_ij is frozen, an Euler step is

    (1 - ΔtA) δφ = Δt (F + E),      δφ obeying the change in the boundary data.

It is stable at any Δt and for any cut. Its order is raised by extrapolating from one, two and four such steps.

If F is not linear in the second derivatives, the a_ij are found anew until the step is the implicit one in them: that
is Newton's method, or Howard's for a maximum of linear terms. The extrapolation may then change the result by no more
than that changed φ, which keeps the tails of a kink from ringing.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hjframe.boundary.ends import cell_sizes
from hjframe.hamiltonian.form import Form
from hjframe.stepping.diffusion.differences import Differences
from hjframe.stepping.diffusion.solver import Solver, Survey
from hjframe.stepping.discretisation import Discretisation
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.memory import require_memory

_BYTES_PER_NODE = 6000
# For each order, the weight of the result of this many Euler steps.
_EXTRAPOLATION = {1: {2: 1.0}, 2: {1: -1.0, 2: 2.0}, 3: {1: 1 / 3, 2: -2.0, 4: 8 / 3}}
# The inverse of 1 - ΔtA forgets all but 1e-11 of a value within this many lengths √(aΔt).
_DECAY_LENGTHS = 26
# Newton's method ends once it changes φ by less than this share of the step's change.
_CONVERGED, _MOST_ITERATIONS = 1e-5, 40


class _Linearised(NamedTuple):
    """F about some values at the nodes."""

    values: np.ndarray
    progress: float
    """How far through the step they are."""
    rate: np.ndarray
    coefficients: np.ndarray
    """That of each second derivative, in the order of `hessian_names`."""
    correction: sparse.csr_array
    derivatives: np.ndarray


class Implicit(Solver):
    name = "Shortley and Weller's differences and implicit steps"

    def __init__(self, space: Discretisation, form: Form, start: float) -> None:
        assert isinstance(space.mesh, EmbeddedMesh)
        self.mesh, self._count, settings = space.mesh, space.mesh.node_count, space.settings
        require_memory(_BYTES_PER_NODE * self._count, f"Second derivatives on {self._count:,} nodes")
        super().__init__(space, form, start)
        if settings.beta is not None and not any(space.flux.upwinded):
            raise HJError("On an embedded domain beta is for first derivatives, and this H has none. Leave it out.")
        assert self.relations
        self._ends, self._is_linear = self.relations.ends, form.terms.is_quasilinear
        self._cells, self._is_inner = cell_sizes(self.mesh, np.arange(self._count)), (self.mesh.links >= 0).all(axis=1)
        self._differences = functools.lru_cache(maxsize=5)(self._differences_for)
        self._fixed = form.terms.has_fixed_diffusion and not self.subdomain.anywhere(
            not self.relations.steady_coefficients
        )
        # Unless A is fixed each Euler step has a factorisation of its own, and a third order is not worth seven.
        self._weights = _EXTRAPOLATION[settings.order if self._fixed else min(settings.order, 2)]
        self.reconsider()

    def reconsider(self) -> None:
        self._factorised: dict[float, tuple[Callable[[np.ndarray], np.ndarray], sparse.csr_array]] = {}
        self._correction: sparse.csr_array | None = None

    def begin(self, field: np.ndarray, t: float, dt: float) -> Survey:
        self._t, self._dt, self.stiffness = t, dt, 0.0
        self.sample_boundary(t, dt)
        self._first = first = self._linearise(field[: self._count].copy(), 0.0)
        slopes, own = first.derivatives[:2], first.coefficients[:2]
        rows = slopes.max(axis=1), -slopes.min(axis=1), own.max(axis=1, initial=0), -own.min(axis=1, initial=0)
        return Survey(np.array(rows), np.abs(first.derivatives[2:4] * self._cells**2 * self._is_inner).max())

    def rate(self) -> np.ndarray:
        return self._first.rate

    def halfway(self, source: np.ndarray) -> np.ndarray:
        return self._euler(self._first, source, 0.5)

    def finish(self, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, source = self._first.values, source if len(source) else np.zeros(self._count)
        end = start.copy()
        for steps, weight in self._weights.items():
            path = [start, self._euler(self._first, source, 1 / steps)]
            for k in range(1, steps):
                path.append(self._euler(self._linearise(path[-1], k / steps), source, (k + 1) / steps))
            end += weight * (path[-1] - start)
        if not self._is_linear:
            end = end.clip(path[-1] - np.abs(path[-1] - start), path[-1] + np.abs(path[-1] - start))
        return end, path[-1] - 2 * path[steps // 2] + start

    def complete(self, field: np.ndarray, t: float) -> bool:
        self.sample_boundary(t, 0.0)
        differences, given = self._at(0.0)
        field[self._count : self.mesh.size] = differences.boundary_values(field[: self._count], given)
        self.space.join(field)
        return True

    def _differences_for(self, coefficients: bytes) -> Differences:
        return Differences(self.mesh, self._ends, np.frombuffer(coefficients).reshape(3, -1))

    def _at(self, progress: float) -> tuple[Differences, np.ndarray]:
        """The differences this share of the way through the step, and what the data adds to them."""
        coefficients, data = self.relation(progress)
        differences = self._differences(coefficients.tobytes())
        return differences, differences.from_data(data)

    def _linearise(self, values: np.ndarray, progress: float) -> _Linearised:
        differences, given = self._at(progress)
        self.hamiltonian.values[...] = values[: len(self.hamiltonian.values)]
        derivatives = self._shared(differences.derivatives(values, given))
        parts = -self.hamiltonian.second_order(derivatives, self._t + progress * self._dt)
        self.stiffness = max(self.stiffness, 4 * (parts[1:3] / self._cells**2).sum(axis=0).max())
        if not (self._fixed and self._correction is not None):
            self._correction = differences.correction(parts[1:], None if self._fixed else values)
        rate = parts[0] + self._correction @ values
        return _Linearised(values, progress, rate, parts[1:], self._correction, derivatives)

    def _euler(self, about: _Linearised, source: np.ndarray, end: float) -> np.ndarray:
        """To this share of the way through the step."""
        (old, given), (new, later), length = self._at(about.progress), self._at(end), (end - about.progress) * self._dt
        if self.subdomain.anywhere(not (np.isfinite(about.rate).all() and np.isfinite(about.coefficients).all())):
            return about.values + 0 * about.rate * about.coefficients.sum(axis=0)
        # Steps that differ by rounding share a factorisation.
        key = float(f"{length:.7g}")
        if not self._fixed or key not in self._factorised:
            self._factorised = dict(list(self._factorised.items())[-5:] if self._fixed else ())
            diffusion = new.diffusion(about.coefficients, about.correction)
            self._factorised[key] = _inverse(diffusion, key), diffusion
        solve, diffusion = self._factorised[key]
        if old is new:
            change = diffusion @ np.append(np.zeros(self._count), later - given)
        else:
            before = old.diffusion(about.coefficients, about.correction) @ np.append(about.values, given)
            change = diffusion @ np.append(about.values, later) - before
        spread = np.sqrt(length * about.coefficients[:2].max(initial=0))
        self.subdomain.depends_on("diffusion", length=_DECAY_LENGTHS * spread)
        values = self._shared(about.values + solve(length * (about.rate + source + change)))
        return values if self._is_linear else self._iterated(about, values, source, length, end)

    def _iterated(
        self, about: _Linearised, values: np.ndarray, source: np.ndarray, length: float, end: float
    ) -> np.ndarray:
        """From a first result. It is NaN if the method does not converge, and the step is then halved."""
        (new, later), derivatives = self._at(end), about.derivatives.copy()
        rounding = 1e-13 * self.subdomain.largest(np.abs(values))
        for _ in range(_MOST_ITERATIONS):
            derivatives[2:5] = self._shared(new.derivatives(values, later))[2:5]
            parts = -self.hamiltonian.second_order(derivatives, self._t + about.progress * self._dt)
            if self.subdomain.anywhere(not np.isfinite(parts).all()):
                break
            residual = about.values - values + length * (parts[0] + about.correction @ values + source)
            allowed = _CONVERGED * self.subdomain.largest(np.abs(values - about.values)) + rounding
            if self.subdomain.largest(np.abs(residual)) <= allowed:
                return values
            change = self._shared(_inverse(new.diffusion(parts[1:], about.correction), length)(residual))
            values = values + change
            if self.subdomain.largest(np.abs(change)) <= allowed:
                return values
        return np.full_like(values, np.nan)

    def _shared(self, values: np.ndarray) -> np.ndarray:
        """Rows of values at the nodes, with those in the overlap taken from the other subdomains."""
        if not self.subdomain.is_split:
            return values
        fields = np.pad(np.atleast_2d(values), ((0, 0), (0, self.mesh.size - self._count)))
        self.subdomain.refresh(fields)
        return fields[:, : self._count].reshape(values.shape)


def _inverse(diffusion: sparse.csr_array, dt: float) -> Callable[[np.ndarray], np.ndarray]:
    """That of 1 - ΔtA."""
    count = diffusion.shape[0]
    matrix = sparse.csr_array(sparse.identity(count)) - dt * diffusion[:, :count]
    matrix.eliminate_zeros()
    # The row of a node beside a small cut is huge. Once the rows are scaled, the diagonal serves for the pivots.
    scales = 1 / abs(matrix).sum(axis=1)
    scaled = sparse.csc_matrix(matrix.multiply(scales[:, None]))
    factors = splu(scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    return lambda rise: factors.solve(scales * rise)
