"""What a plugin of each kind must be. Plain NumPy is enough for all of them; nothing here need be inherited."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np


@runtime_checkable
class Hamiltonian(Protocol):
    """H(p, x, t). `p` and `x` are (d, n) arrays, for any n.

    Two more methods may be given. ``gradient(p, x, t)`` is ∂H/∂p, (d, n); without it H is differenced.
    ``speeds(lower, upper, x, t)`` bounds |∂H/∂p_i| over the box of slopes between `lower` and `upper`, (d, n);
    without it the gradient is sampled. Any of the three that has a parameter ``phi`` is given φ in it, (n,).
    An attribute ``convexity``, which is "convex", "concave" or "neither", is believed in place of sampling H.
    A `Formula` is a Hamiltonian that is compiled.
    """

    def __call__(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray: ...


class FrozenHamiltonian(Protocol):
    """H at n points as a function of the slopes alone. Slopes are (d, n), or a list of d rows."""

    @property
    def shape(self) -> tuple[int, ...]:
        """(d, n)"""

    @property
    def speeds(self) -> np.ndarray:
        """(d, n): the largest |∂H/∂p_i| over the box between the one-sided slopes that the flux is given."""

    @property
    def slope_ranges(self) -> tuple[float, ...]:
        """The scale of the solution's slopes along each axis, for `select`."""

    def __call__(self, p: Any) -> np.ndarray: ...

    def gradient(self, p: Any) -> np.ndarray:
        """∂H/∂p, (d, n)."""

    def extremum(self, left: Any, right: Any) -> np.ndarray:
        """H minimised over each axis on which left ≤ right, and then maximised over the others, by search."""


@runtime_checkable
class NumericalFlux(Protocol):
    """Ĥ(p⁻, p⁺), (n,), from the one-sided slopes `left` and `right`, (d, n).

    It equals H where they agree, rises with p⁻, and falls with p⁺. Two more members may be given. With
    ``compiled = True`` it promises to keep to plain arithmetic, and is compiled into the update of a `Formula`.
    ``select(h)`` is shown H at many places before the run. It may raise `HJError` to refuse that H, or return another
    flux to use in its place.
    """

    def __call__(self, h: FrozenHamiltonian, left: np.ndarray, right: np.ndarray) -> np.ndarray: ...


@runtime_checkable
class Quadrature(Protocol):
    """A rule for J = ν ∫₀¹ e^(-νs) v(s) ds over one cell, where s runs upwind from the cell's own node."""

    @property
    def order(self) -> int:
        """The order in Δx of the derivative that it gives at a fixed CFL number: the degree it is exact to."""

    def weights(self, nodes: np.ndarray, nu: np.ndarray) -> np.ndarray:
        """The weights of v at `nodes`, both (cells, 6). On a uniform axis the nodes are 3, 2, 1, 0, -1, -2."""


@runtime_checkable
class NonlinearQuadrature(Quadrature, Protocol):
    """A quadrature that adapts to the data in the first convolution, and filters the later ones."""

    def table(self, widths: np.ndarray, gamma: float) -> np.ndarray:
        """A row of coefficients for each cell, from the (cells, 5) widths of the cells in its stencil."""

    @property
    def limiter(self) -> Callable[..., Any]:
        """``limiter(values, table, scale)`` gives what to add to J_L, what to add to J_R, and ξ in [0, 1].

        `values` is (cells + 5, lines), the table has a row for each cell or one for all, and each result is
        (cells, lines). `scale` is how much the slope changes from cell to cell in a smooth solution. For speed
        it may instead be a `hjframe.kernels.callback` with the signature `hjframe.plugin.LIMITER`.

        The short kernel calls it at a very large γ, unless the class also has `differences`: that limit in closed
        form, as a callback with the signature `hjframe.plugin.DIFFERENCES`. Beside those it may have
        `nonconvex_differences`, which take their place if H is not convex.
        """


@dataclass(frozen=True)
class Relation:
    """value × φ + slope × ∂φ/∂n = data, with n the outward normal.

    Each is a number, an expression in x, t and the normal, or a function f(x, y, …, t). With a `direction` v, which has
    one such for each axis and points out of the domain, v·∇φ takes the place of ∂φ/∂n.
    """

    value: Any = 0
    slope: Any = 0
    data: Any = 0
    direction: Sequence[Any] | None = None


@runtime_checkable
class BoundaryCondition(Protocol):
    """What holds where characteristics enter the domain. Where they leave, φ is extrapolated.

    A condition with ``periodic = True`` instead joins the two sides of an axis. One with no relation and
    ``state_constraint = True`` lets no characteristic enter.
    """

    @property
    def relation(self) -> Relation | None:
        """The condition; with None, nothing is imposed."""


@runtime_checkable
class RefiningCondition(BoundaryCondition, Protocol):
    """A condition that improves on the constrained fit, as inverse Lax-Wendroff does.

    For speed, the class that defines `refine` may have a `refiner` too: a `hjframe.kernels.callback` with the
    signature `hjframe.plugin.REFINER`, which does the same and takes its place when H is a `Formula`.
    """

    def refine(self, inflow: Any) -> np.ndarray | None:
        """The derivatives of φ at the points of an `Inflow`, shaped like ``inflow.jet``, and NaN where it has none.

        None leaves the whole fit as it is.
        """


@runtime_checkable
class NonlinearCondition(BoundaryCondition, Protocol):
    """A condition whose data depends on φ and its gradient. The relation gives the linear part, and no data."""

    def nonlinear_data(self, phi: np.ndarray, p: np.ndarray, x: np.ndarray, t: float, normal: np.ndarray) -> np.ndarray:
        """The data, (n,), for these values of φ. The gradient `p`, `x` and the outward `normal` are (d, n)."""


class Stage(NamedTuple):
    """One row of a Runge-Kutta method: φ_(i+1) = Σ_j states[j] φ_j - rate Δt Ĥ(φ_i), for j from 0 to i."""

    states: tuple[float, ...]
    rate: float


@runtime_checkable
class Integrator(Protocol):
    """An explicit Runge-Kutta method in Shu-Osher form."""

    @property
    def order(self) -> int: ...

    @property
    def stages(self) -> Sequence[Stage]: ...

    @property
    def beta_max(self) -> Mapping[int, float]:
        """For each partial sum k that it can be used with, the largest β that is stable in one dimension."""


@runtime_checkable
class StepHook(Protocol):
    """Something that acts between the steps of a run. Each method is given the `hjframe.plugin.RunState`.

    A run works on a shallow copy of the hook, and calls those of these further methods that it has.
    ``start(run)`` comes before the first step. ``limit_dt(run, dt)`` returns the next step's length, which is `dt` or
    less. ``after_reset(run)`` follows a change of φ from outside. ``state()`` is a dict of arrays to keep in a
    checkpoint, which ``restore(run, state)`` gets back after ``start``. Steps end on any ``switch_times``.
    """

    def after_step(self, run: Any) -> None: ...
