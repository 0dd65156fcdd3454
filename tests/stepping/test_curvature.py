"""Second derivatives, at steps in proportion to Δx."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Dirichlet, Neumann
from references.studies import Exact, orders

SKEWED = Exact("exp(-3*t)*sin(x + y)", "-(pxx + pxy + pyy)")


@pytest.mark.parametrize(
    ("scheme", "boundary", "side", "order", "limit"),
    [
        ("paper", "periodic", 2 * np.pi, 2.5, 6e-5),
        ("paper", "dirichlet", 2, 1.4, 2e-5),
        ("paper", "neumann", 2, 1.4, 1.1e-4),
        ("auto", "periodic", 2 * np.pi, 1.9, 5e-4),
        ("auto", "dirichlet", 2, 1.9, 4e-5),
        ("auto", "neumann", 2, 1.6, 2.5e-4),
    ],
)
@pytest.mark.first_case_only
def test_diffusion_with_a_mixed_derivative_converges(scheme, boundary, side, order, limit):
    grids = {side / n / 4: hj.Grid.uniform([(0, side)] * 2, n) for n in (20, 40, 80)}
    errors = [SKEWED.error(grid, boundary, 0.5, dt=dt, scheme=scheme) for dt, grid in grids.items()]
    assert orders(errors).min() > order
    assert errors[-1] < limit


@pytest.mark.parametrize("dt", [1e-4, 1e-2, 0.05, 0.1, 1, 100])
@pytest.mark.parametrize("boundary", ["periodic", Dirichlet(0), Neumann(0)])
@pytest.mark.first_case_only
def test_noise_decays_at_any_step(boundary, dt):
    grid = hj.Grid.uniform([(0, 1)] * 2, 24)
    noise = np.random.default_rng(0).uniform(-1, 1, grid.shape)
    final = hj.solve(hj.Problem(SKEWED.hamiltonian, grid, noise, boundary), 60 * dt, dt=dt).values[-1]
    left = final.std() / noise.std()
    if dt < 1e-3:
        # White noise keeps the share Δx²/(8πt √det a) of its variance, until the sides are felt.
        theory = grid.spacing[0] / np.sqrt(8 * np.pi * 60 * dt * np.sqrt(0.75))
        assert theory / 1.5 < left < 1.5 * theory
    else:
        # By t = 0.6 the slowest mode, which began with 1/24 of the amplitude, has fallen a hundredfold.
        assert left < 1e-3
    assert abs(final.mean()) < 0.15


def test_a_circle_shrinks_by_its_curvature():
    curvature, errors = "-(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)", []
    for cells in 40, 80:
        grid = hj.Grid.uniform([(-1, 1)] * 2, cells)
        solution = hj.solve(hj.Problem(curvature, grid, "hypot(x, y) - 0.7", "extrapolation"), [0.1, 0.2])
        radii = [np.hypot(*shapely.get_coordinates(solution.contour(frame=frame)).T) for frame in range(2)]
        errors.append(max(np.abs(r - np.sqrt(0.49 - 2 * t)).max() for r, t in zip(radii, solution.times, strict=True)))
        assert solution.steps < cells
    print(errors)
    assert errors[1] < min(1e-3, errors[0] / 2.5)


@pytest.mark.parametrize(("scheme", "order"), [("paper", 2.7), ("auto", 1.8)])
def test_advection_and_diffusion_share_the_step(scheme, order):
    exact = Exact("exp(-t/10)*sin(x - t)", "px - pxx/10")
    errors = [exact.error(hj.Grid.uniform([(0, 2 * np.pi)], n), "periodic", 2, scheme=scheme) for n in (80, 160)]
    assert orders(errors)[0] > order
    assert errors[-1] < 2e-3
