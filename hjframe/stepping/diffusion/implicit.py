"""A step of φ_t = F(φ) + E(φ) with sparse matrices, where F has the second derivatives of -H and E is the rest.

On a grid, the kernel for a second derivative inverts 1 - ℓ²∂² along each line, with ℓ ~ √(bΔt). That is many cells,
and no fit at an outline can be so long. So here the diffusion is inverted in the plane, with the boundary condition in
it. With A = Σ a_ij ∂_i ∂_j, where a_ij = ∂F/∂φ_ij is frozen, an Euler step is

    (1 - ΔtA) δφ = Δt (F + E),      δφ obeying the change in the boundary data.

It is stable at any Δt and for any cut. Its order is raised by extrapolating from one, two and four such steps.

If F is not linear in the second derivatives, the a_ij are found anew until the step is the implicit one in them: that
is Newton's method, or Howard's for a maximum of linear terms. Such an Euler step is monotone, and so it is taken on a
grid too. The extrapolation may then change it by no more than it changed φ, which keeps the tails of a kink from
ringing.

E is the mean rate in a step of the first-order scheme, safeguard and all, that starts from φ + Δt F/2.
"""

import functools
import inspect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab, splu

from hjframe.boundary.relations import Relations
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.flux import Bounds, Measures, extremes
from hjframe.hamiltonian.form import Form
from hjframe.stepping.diffusion.differences import Differences
from hjframe.stepping.diffusion.grid_differences import GridDifferences
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe_geometry import Grid, HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import node_count

_BYTES_PER_NODE = 6000
# For each order, the weight of the result of so many Euler steps.
_EXTRAPOLATION = {1: {1: 1.0}, 2: {1: -1.0, 2: 2.0}, 3: {1: 1 / 3, 2: -2.0, 4: 8 / 3}}
# Steps whose lengths agree to so many digits share a factorisation.
_DIGITS = 7
# The inverse of 1 - ΔtA forgets all but 1e-11 of a value within so many lengths √(aΔt).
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
    slopes: np.ndarray
    time: float


class ImplicitDiffusion(RungeKutta):
    """As a `RungeKutta` it is that of E alone."""

    def __init__(self, space: Discretisation, form: Form, start: float) -> None:
        """`space` is made for the first-order part of `form`."""
        mesh, settings, count = space.mesh, space.settings, node_count(space.mesh)
        require_memory(_BYTES_PER_NODE * count, f"Second derivatives on {count:,} nodes")
        super().__init__(space)
        if settings.beta is not None and not any(space.flux.upwinded):
            raise HJError("On an embedded domain beta is for first derivatives, and this H has none. Leave it out.")
        self.mesh, self.subdomain, self._count = mesh, space.subdomain, count
        if space.closure:
            space.closure.always_enters = True
        self._has_first_order, self._is_linear = form.terms.first_order != 0, form.terms.is_quasilinear
        self._whole = CompiledFlux(form, mesh).at(None)
        self._relations = Relations(space.closure.ends, start) if space.closure else None
        self._differences = functools.lru_cache(maxsize=5)(self._differences_for)
        self._fixed = form.terms.has_fixed_diffusion and not self.subdomain.anywhere(
            self._relations and not self._relations.steady_coefficients
        )
        self._factorised: dict[float, tuple[Callable[[np.ndarray], np.ndarray], sparse.csr_array]] = {}
        self._correction: sparse.csr_array | None = None
        # Unless A is fixed each Euler step has a factorisation of its own, and a third order is not worth seven.
        self._weights = _EXTRAPOLATION[settings.order if self._fixed else min(settings.order, 2)]

    def reconsider(self) -> None:
        super().reconsider()
        self._factorised, self._correction = {}, None

    def _differences_for(self, relation: bytes) -> Differences | GridDifferences:
        ends, coefficients = (
            self._relations.ends if self._relations else None,
            np.frombuffer(relation).reshape(3, len(relation) // 24),
        )
        if isinstance(self.mesh, Grid):
            return GridDifferences(self.mesh, self.space.periodic, ends, coefficients)
        assert ends
        return Differences(self.mesh, ends, coefficients)

    def _sample(self, t: float, dt: float) -> None:
        if self._relations:
            self._relations.begin(t, dt)

    def _at(self, progress: float) -> tuple[Differences | GridDifferences, np.ndarray]:
        """The differences this share of the way through the step, and what the data adds to them."""
        if not self._relations:
            return self._differences(b""), np.empty(0)
        data, differences = (
            np.zeros(len(self._relations.ends)),
            self._differences(self._relations.at(progress).tobytes()),
        )
        for source in self._relations.sources:
            data[source.where] = source.values(progress)
        return differences, differences.from_data(data)

    def _linearise(self, values: np.ndarray, t: float, progress: float) -> _Linearised:
        differences, given = self._at(progress)
        self._whole.values[...] = values[: len(self._whole.values)]
        derivatives = self._shared(differences.derivatives(values, given))
        parts = -self._whole.second_order(derivatives, t)
        if not (self._fixed and self._correction is not None):
            self._correction = differences.correction(parts[1:], None if self._fixed else values)
        rate = parts[0] + self._correction @ values
        return _Linearised(values, progress, rate, parts[1:], self._correction, derivatives[: self.mesh.ndim], t)

    def _euler(self, about: _Linearised, rest: np.ndarray, dt: float, end: float) -> np.ndarray:
        """To this share of the way through the step. `rest` is E."""
        (old, given), (new, later), length = self._at(about.progress), self._at(end), (end - about.progress) * dt
        if self.subdomain.anywhere(not (np.isfinite(about.rate).all() and np.isfinite(about.coefficients).all())):
            return about.values + 0 * about.rate * about.coefficients.sum(axis=0)
        key = float(f"{length:.{_DIGITS}g}")
        if not self._fixed or key not in self._factorised:
            self._factorised = dict(list(self._factorised.items())[-5:] if self._fixed else ())
            self._factorised[key] = _factorise(new.diffusion(about.coefficients, about.correction), key, self.mesh.ndim)
        solve, diffusion = self._factorised[key]
        if old is new:
            change = diffusion @ np.append(np.zeros(self._count), later - given)
        else:
            change = diffusion @ np.append(about.values, later) - old.diffusion(
                about.coefficients, about.correction
            ) @ np.append(about.values, given)
        self.subdomain.depends_on(
            "diffusion", length=_DECAY_LENGTHS * np.sqrt(length * about.coefficients[: self.mesh.ndim].max(initial=0))
        )
        rise = length * (about.rate + rest + change)
        rise[new.pinned] = new.pins(later) - about.values[new.pinned]
        values = self._shared(about.values + solve(rise))
        return values if self._is_linear else self._iterated(about, values, rest, length, end)

    def _iterated(
        self, about: _Linearised, values: np.ndarray, rest: np.ndarray, length: float, end: float
    ) -> np.ndarray:
        """From a first result. It is NaN if the method does not converge, and the step is then halved."""
        (new, later), d = self._at(end), self.mesh.ndim
        rounding = 1e-13 * self.subdomain.largest(np.abs(values))
        for _ in range(_MOST_ITERATIONS):
            parts = -self._whole.second_order(
                np.vstack([about.slopes, self._shared(new.derivatives(values, later))[d:]]), about.time
            )
            if self.subdomain.anywhere(not np.isfinite(parts).all()):
                break
            residual = about.values - values + length * (parts[0] + about.correction @ values + rest)
            residual[new.pinned] = 0
            allowed = _CONVERGED * self.subdomain.largest(np.abs(values - about.values)) + rounding
            if self.subdomain.largest(np.abs(residual)) <= allowed:
                return values
            change = self._shared(_factorise(new.diffusion(parts[1:], about.correction), length, d)[0](residual))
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

    def probe(self, field: np.ndarray, t: float, target: np.ndarray) -> Measures:
        measured = super().probe(field, t, target)
        self._sample(t, 0.0)
        about = self._linearise(field[: self._count], t, 0.0)
        target[: self._count] += 0 * about.rate
        return self._measures(measured, about, target)

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        self._sample(t, dt)
        first, measured, rest = self._linearise(field[: self._count].copy(), t, 0.0), None, np.zeros(self._count)
        self.last_written = target
        if self._has_first_order:
            accepted, measured, rest = self._first_order_rate(first, field, t, dt, bounds, target)
            if not accepted:
                return False, self._measures(measured, first, target)

        target[: self._count] = first.values
        for steps, weight in self._weights.items():
            values = self._euler(first, rest, dt, 1 / steps)
            for k in range(1, steps):
                values = self._euler(self._linearise(values, t + dt * k / steps, k / steps), rest, dt, (k + 1) / steps)
            target[: self._count] += weight * (values - first.values)
        if not self._is_linear:
            reach = np.abs(values - first.values)
            target[: self._count] = target[: self._count].clip(values - reach, values + reach)
        if isinstance(self.mesh, Grid):
            self.space.join(target)
        measured = self._measures(measured, first, target)
        self.subdomain.confirm_overlap()
        return not measured.poisoned, measured

    def _first_order_rate(
        self, about: _Linearised, field: np.ndarray, t: float, dt: float, bounds: Bounds, room: np.ndarray
    ) -> tuple[bool, Measures, np.ndarray]:
        """What `RungeKutta.advance` returns, and then E."""
        closure, first_order_step = self.space.closure, super().advance
        held = closure.memory() if closure else np.empty(0)

        def mean_rate_from(start: np.ndarray) -> tuple[bool, Measures, np.ndarray]:
            if closure:
                closure.recall(held)
            return *first_order_step(start.copy() if isinstance(self.mesh, Grid) else start, t, dt, bounds, room), (
                room - start
            )[: self._count] / dt

        accepted, measured, predicted = mean_rate_from(field)
        if not accepted:
            return accepted, measured, predicted
        halfway = self.space.new_field()
        halfway[: self._count] = self._euler(about, predicted, dt, 0.5) - dt / 2 * predicted
        return mean_rate_from(halfway)

    def _measures(self, measured: Measures | None, about: _Linearised, new: np.ndarray) -> Measures:
        """`measured` are those of E, if there is any."""
        slopes, own = about.slopes, about.coefficients[: self.mesh.ndim]
        rows = (
            np.zeros(self.mesh.ndim),
            slopes.max(axis=1),
            -slopes.min(axis=1),
            own.max(axis=1).clip(0),
            -own.min(axis=1).clip(None, 0),
        )
        found = self.space.spatial.measures(
            self.subdomain.maximum(np.concatenate([*rows, [0.0], extremes(new[: self._count])])).tolist()
        )
        if measured is None or not (any(measured.speeds) or measured.discount or measured.poisoned):
            return found
        return found._replace(
            speeds=measured.speeds, discount=measured.discount, poisoned=found.poisoned or measured.poisoned
        )

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> bool:
        if isinstance(self.mesh, Grid):
            return False
        self._sample(t, 0.0)
        differences, given = self._at(0.0)
        assert isinstance(differences, Differences)
        field[self._count : self.mesh.size] = differences.boundary_values(field[: self._count], given)
        self.space.join(field)
        return True


def _factorise(
    diffusion: sparse.csr_array, dt: float, ndim: int
) -> tuple[Callable[[np.ndarray], np.ndarray], sparse.csr_array]:
    """The inverse of 1 - ΔtA, and A again."""
    count = diffusion.shape[0]
    matrix = sparse.csr_array(sparse.identity(count)) - dt * diffusion[:, :count]
    matrix.eliminate_zeros()
    # The row of a node beside a small cut is huge. Once the rows are scaled, the diagonal serves for the pivots.
    scales = 1 / abs(matrix).sum(axis=1)
    scaled = sparse.csc_matrix(matrix.multiply(scales[:, None]))
    if ndim == 3:
        # The factors would take far more time and room than an iteration does.
        return lambda rise: _iteratively(scaled, scales * rise), diffusion
    factors = splu(scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    return lambda rise: factors.solve(scales * rise), diffusion


def _iteratively(matrix: sparse.csc_matrix, known: np.ndarray) -> np.ndarray:
    """The tolerance is relative, and has had two names."""
    size, name = np.abs(known).max() or 1, "rtol" if "rtol" in inspect.signature(bicgstab).parameters else "tol"
    found, failure = bicgstab(matrix, known / size, atol=0, **{name: 1e-9})
    return size * found * (np.nan if failure else 1)
