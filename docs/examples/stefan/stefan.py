"""A hot rod melts a hole in ice, at the rate at which the water brings it the latent heat.

The temperature u obeys u_t = Δu in the water, and is 0 on the ice. The front moves at -∂u/∂n. In the similarity
solution for a line source the radius is S√t, and that gives the start, the rod's temperature and the check.
"""

import itertools

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import spsolve

import hjframe as hj
from hjframe_plugins import Eikonal

S, ROD, START, END = 1.0, 0.4, 1.0, 4.0


def exact_temperature(grid, t):
    squares = (np.maximum(np.hypot(*grid.coordinates), ROD / 2) ** 2 / t).clip(None, S**2)
    return S**2 / 4 * np.exp(S**2 / 4) * (special.exp1(squares / 4) - special.exp1(S**2 / 4))


def diffuse(grid, phi, u, t, dt):
    """An implicit Euler step in the water. Where a side of a cell meets the ice, it is shortened to the front."""
    index, is_free = np.arange(grid.size).reshape(grid.shape), (phi < 0) & (np.hypot(*grid.coordinates) > ROD)
    nodes, phi, matrix = index[is_free], phi.ravel(), sparse.identity(grid.size, format="csr")
    for others in (np.roll(index, step, axis)[is_free] for axis in (0, 1) for step in (1, -1)):
        weights = dt / grid.spacing[0] ** 2 * np.maximum(1 - phi[others] / phi[nodes], 1) ** (phi[others] > 0)
        entries = np.append(weights, -weights * (phi[others] < 0)), (np.tile(nodes, 2), np.append(nodes, others))
        matrix += sparse.csr_matrix(entries, matrix.shape)
    known = np.where(is_free, u, exact_temperature(grid, t + dt) * (phi < 0).reshape(grid.shape))
    return spsolve(matrix, known.ravel()).reshape(grid.shape)


def speed_near_front(grid, phi, u):
    """From the parabola through u = 0 at the front and two places in the water. It is NaN elsewhere."""
    h, normals = 1.5 * grid.spacing[0], hj.normal(grid, phi)
    feet, temperature = grid.points - phi[..., None] * normals, hj.Solution(np.zeros(1), u[None], 0, grid)
    near, far = (temperature.sample(feet - k * h * normals) for k in (1, 2))
    return np.where(np.abs(phi) < 2 * h, (4 * near - far) / (2 * h), np.nan)


def grow(cells):
    grid = hj.Grid.uniform([(-2.5, 2.5)] * 2, cells)
    problem = hj.Problem(
        Eikonal(np.ones(grid.shape)), grid, f"hypot(x, y) - {S * START**0.5}", "extrapolation", start=START
    )
    hole, u, times = hj.Simulation(problem), exact_temperature(grid, START), np.linspace(START, END, cells + 1)
    frames = [hole.values]
    for t, later in itertools.pairwise(times):
        hole.update(speed=hj.extend(grid, frames[-1], speed_near_front(grid, frames[-1], u)))
        hole.advance(later)
        frames.append(hole.values)
        u = diffuse(grid, frames[-1], u, t, later - t)
    return hj.Solution(times, np.array(frames), hole.steps, grid), u


def draw(solution, u, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.5, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    figure.colorbar(left.pcolormesh(*solution.mesh.axes, u.T, cmap="OrRd"), label="temperature")
    for phi in solution.values[:: len(solution.times) // 5]:
        left.contour(*solution.mesh.axes, phi.T, [0], colors="black", linewidths=0.8)
    left.set(aspect=1, xlabel="x", ylabel="y")
    right.plot(solution.times, S * np.sqrt(solution.times), color="black", label="S√t")
    right.plot(solution.times[::5], np.sqrt(solution.enclosed()[::5] / np.pi), "o", label="computed")
    right.set(xlabel="t", ylabel="radius")
    right.legend()
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    draw(*grow(100), "stefan.png")
