"""A step of φ_t = F(φ) + E(φ) on an embedded domain, where F has the second derivatives of -H and E is the rest.

On a grid, the kernel for a second derivative inverts 1 - ℓ²∂² along each line, with ℓ ~ √(bΔt). That is many cells,
and no fit at an outline can be so long. So here the diffusion is inverted in the plane, with the boundary condition in
it. With A = Σ a_ij ∂_i ∂_j, where a_ij = ∂F/∂φ_ij is frozen, an Euler step is

    (1 - ΔtA) δφ = Δt (F + E),      δφ obeying the change in the boundary data.

It is stable at any Δt and for any cut. Its order is raised by extrapolating from one, two and four such steps.
E is the mean rate in a step of the first-order scheme, safeguard and all, that starts from φ + Δt F/2.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hjframe.boundary.relations import Relations
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.flux import Bounds, Measures, extremes
from hjframe.hamiltonian.form import Form
from hjframe.stepping.diffusion.differences import Differences
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.memory import require_memory

_BYTES_PER_NODE = 6000
# For each order, the weight of the result of so many Euler steps.
_EXTRAPOLATION = {1: {1: 1.0}, 2: {1: -1.0, 2: 2.0}, 3: {1: 1 / 3, 2: -2.0, 4: 8 / 3}}
# Steps whose lengths agree to so many digits share a factorisation.
_DIGITS = 7
# The inverse of 1 - ΔtA forgets all but 1e-11 of a value within so many lengths √(aΔt).
_DECAY_LENGTHS = 26


class _Linearised(NamedTuple):
    """F about some values at the nodes."""

    values: np.ndarray
    progress: float
    """How far through the step they are."""
    rate: np.ndarray
    coefficients: np.ndarray
    """a_xx, a_yy and that of φ_xy."""
    correction: sparse.csr_array
    slopes: np.ndarray


class ImplicitDiffusion(RungeKutta):
    """As a `RungeKutta` it is that of E alone."""

    def __init__(self, space: Discretisation, form: Form, start: float) -> None:
        """`space` is made for the first-order part of `form`."""
        mesh, settings = space.mesh, space.settings
        assert isinstance(mesh, EmbeddedMesh) and space.closure
        require_memory(_BYTES_PER_NODE * mesh.node_count, f"Second derivatives on {mesh.node_count:,} nodes")
        super().__init__(space)
        if settings.beta is not None and not any(space.flux.upwinded):
            raise HJError("On an embedded domain beta is for first derivatives, and this H has none. Leave it out.")
        self.mesh, self.subdomain, self._count, ends = mesh, space.subdomain, mesh.node_count, space.closure.ends
        space.closure.always_enters = True
        self._has_first_order = form.terms.first_order != 0
        self._whole, self._relations = CompiledFlux(form, mesh).at(None), Relations(ends, start)
        self._differences = functools.lru_cache(maxsize=5)(
            lambda relation: Differences(mesh, ends, np.frombuffer(relation).reshape(3, -1))
        )
        self._fixed = form.terms.has_fixed_diffusion and not self.subdomain.anywhere(
            not self._relations.steady_coefficients
        )
        self._factorised: dict[float, tuple[Callable[[np.ndarray], np.ndarray], sparse.csr_array]] = {}
        self._correction: sparse.csr_array | None = None
        # Unless A is fixed each Euler step has a factorisation of its own, and a third order is not worth seven.
        self._weights = _EXTRAPOLATION[settings.order if self._fixed else min(settings.order, 2)]

    def reconsider(self) -> None:
        super().reconsider()
        self._factorised, self._correction = {}, None

    def _at(self, progress: float) -> tuple[Differences, np.ndarray]:
        """The differences this share of the way through the step, and what the data adds to them."""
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
        return _Linearised(values, progress, rate, parts[1:], self._correction, derivatives[:2])

    def _euler(self, about: _Linearised, rest: np.ndarray, dt: float, end: float) -> np.ndarray:
        """To this share of the way through the step. `rest` is E."""
        (old, given), (new, later), length = self._at(about.progress), self._at(end), (end - about.progress) * dt
        if self.subdomain.anywhere(not (np.isfinite(about.rate).all() and np.isfinite(about.coefficients).all())):
            return about.values + 0 * about.rate * about.coefficients.sum(axis=0)
        key = float(f"{length:.{_DIGITS}g}")
        if not self._fixed or key not in self._factorised:
            self._factorised = dict(list(self._factorised.items())[-5:] if self._fixed else ())
            self._factorised[key] = _factorise(new.diffusion(about.coefficients, about.correction), key)
        solve, diffusion = self._factorised[key]
        if old is new:
            change = diffusion @ np.append(np.zeros(self._count), later - given)
        else:
            change = diffusion @ np.append(about.values, later) - old.diffusion(
                about.coefficients, about.correction
            ) @ np.append(about.values, given)
        self.subdomain.depends_on(
            "diffusion", length=_DECAY_LENGTHS * np.sqrt(length * about.coefficients[:2].max(initial=0))
        )
        return self._shared(about.values + solve(length * (about.rate + rest + change)))

    def _shared(self, values: np.ndarray) -> np.ndarray:
        """Rows of values at the nodes, with those in the overlap taken from the other subdomains."""
        if not self.subdomain.is_split:
            return values
        fields = np.pad(np.atleast_2d(values), ((0, 0), (0, self.mesh.size - self._count)))
        self.subdomain.refresh(fields)
        return fields[:, : self._count].reshape(values.shape)

    def probe(self, field: np.ndarray, t: float, target: np.ndarray) -> Measures:
        measured = super().probe(field, t, target)
        self._relations.begin(t, 0.0)
        about = self._linearise(field[: self._count], t, 0.0)
        target[: self._count] += 0 * about.rate
        return self._measures(measured, about, target)

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        self._relations.begin(t, dt)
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
        measured = self._measures(measured, first, target)
        self.subdomain.confirm_overlap()
        return not measured.poisoned, measured

    def _first_order_rate(
        self, about: _Linearised, field: np.ndarray, t: float, dt: float, bounds: Bounds, room: np.ndarray
    ) -> tuple[bool, Measures, np.ndarray]:
        """What `RungeKutta.advance` returns, and then E."""
        closure, first_order_step = self.space.closure, super().advance
        assert closure
        held = closure.memory()

        def mean_rate_from(start: np.ndarray) -> tuple[bool, Measures, np.ndarray]:
            closure.recall(held)
            return *first_order_step(start, t, dt, bounds, room), (room - start)[: self._count] / dt

        accepted, measured, predicted = mean_rate_from(field)
        if not accepted:
            return accepted, measured, predicted
        halfway = self.space.new_field()
        halfway[: self._count] = self._euler(about, predicted, dt, 0.5) - dt / 2 * predicted
        return mean_rate_from(halfway)

    def _measures(self, measured: Measures | None, about: _Linearised, new: np.ndarray) -> Measures:
        """`measured` are those of E, if there is any."""
        slopes, own = about.slopes, about.coefficients[:2]
        rows = (
            np.zeros(2),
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
        self._relations.begin(t, 0.0)
        differences, given = self._at(0.0)
        field[self._count : self.mesh.size] = differences.boundary_values(field[: self._count], given)
        self.space.join(field)
        return True


def _factorise(diffusion: sparse.csr_array, dt: float) -> tuple[Callable[[np.ndarray], np.ndarray], sparse.csr_array]:
    """The inverse of 1 - ΔtA, and A again."""
    count = diffusion.shape[0]
    matrix = sparse.csr_array(sparse.identity(count)) - dt * diffusion[:, :count]
    matrix.eliminate_zeros()
    # The row of a node beside a small cut is huge. Once the rows are scaled, the diagonal serves for the pivots.
    scales = 1 / abs(matrix).sum(axis=1)
    scaled = sparse.csc_matrix(matrix.multiply(scales[:, None]))
    factors = splu(scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    return lambda rise: factors.solve(scales * rise), diffusion
