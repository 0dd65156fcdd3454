"""Problems with kinks, with default options and on the peer's grid: the error near the front, and the time."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import contourpy
import jax
import numpy as np
import shapely

import hjframe as hj
from benchmarks import peer
from benchmarks.timing import medians
from hjframe_examples import games

REPEATS = 5


class Contest(NamedTuple):
    problem: hj.Problem
    end: float
    theirs: Callable[[], np.ndarray]
    error: Callable[[np.ndarray], float] | None = None


def near_front(grid: hj.Grid, exact: np.ndarray) -> Callable[[np.ndarray], float]:
    """The mean error over the nodes that are within two cells of the exact front."""
    near = np.abs(exact) <= 2 * grid.spacing.max()
    return lambda values: np.abs(values - exact)[near].mean()


def slotted_disc(level: float = math.inf, cells: int = 200) -> Contest:
    """One turn of Zalesak's disc. φ is cut off at ± this `level`, which gives it many more kinks."""
    grid, turn = hj.Grid.uniform([(-1, 1)] * 2, cells), 2 * np.pi
    x, y = grid.coordinates
    disc = np.maximum(np.hypot(x, y - 0.5) - 0.3, -np.maximum(np.abs(x) - 0.05, y - 0.7)).clip(-level, level)
    flow = peer.dynamics(lambda xp, p, x: x[0] * p[1] - x[1] * p[0], lambda xp, low, high, x: abs(x[::-1]))
    theirs = peer.on_grid(flow, grid, disc)
    return Contest(
        hj.Problem("x*py - y*px", grid, disc, "extrapolation"), turn, lambda: theirs(turn), near_front(grid, disc)
    )


def box_of_inputs() -> Contest:
    """H = Σ|p_i| at 32⁴. A ball about a node grows into its sum with a cube."""
    grid, radius, end = hj.Grid.uniform([(-1, 15 / 16)] * 4, 31), 0.3, 0.3

    def exact(t: float) -> np.ndarray:
        return np.sqrt(sum(np.maximum(np.abs(x) - t, 0) ** 2 for x in grid.coordinates)) - radius

    flow = peer.dynamics(lambda xp, p, x: abs(p).sum(), lambda xp, low, high, x: xp.ones(4))
    problem = hj.Problem("abs(p0) + abs(p1) + abs(p2) + abs(p3)", grid, exact(0), "extrapolation")
    theirs = peer.on_grid(flow, grid, exact(0))
    return Contest(problem, end, lambda: theirs(end), near_front(grid, exact(end)))


def stopping() -> Contest:
    """The double integrator's tube, at 200². The error is the mean distance of its edge from the exact one."""
    problem, end = games.double_integrator(200), 1.5
    (x, y), stop = problem.mesh.coordinates, 1 + end
    speeds = np.linspace(-stop, stop, 4001)
    half = np.column_stack([(stop**2 - speeds**2) / 4 - stop * speeds / 2, speeds])
    edge = shapely.LinearRing(np.vstack([half, -half]))

    def error(values: np.ndarray) -> float:
        points = np.vstack(contourpy.contour_generator(*problem.mesh.axes, values.T).lines(0))
        return shapely.distance(edge, shapely.points(points)).mean()

    flow = peer.dynamics(lambda xp, p, x: abs(p[1]) - x[1] * p[0], lambda xp, low, high, x: xp.array([abs(x[1]), 1.0]))
    target = np.abs(x + y / 2) + (y**2 - 1) / 4
    theirs = peer.on_grid(flow, problem.mesh, target, hamiltonian_postprocessor=lambda h: h.clip(0))
    return Contest(problem, end, lambda: theirs(end), error)


def pursuit(as_text: bool = False, cells: Sequence[int] = (50, 39, 50)) -> Contest:
    """Air3D, with the peer's own statement of the game."""
    small, horizon, reach = games.air3d(8), 2.8, peer.reach
    mesh = hj.Grid.uniform(small.mesh.bounds, cells)
    problem = hj.Reachability(small.hamiltonian, mesh, "hypot(x, y) - 5", small.boundary, tube=True)
    x, y, _ = problem.mesh.coordinates
    grid, target = peer.grid_like(problem.mesh, (2,)), np.broadcast_to(np.hypot(x, y) - 5, problem.mesh.shape)
    settings = reach.SolverSettings.with_accuracy(
        "very_high", hamiltonian_postprocessor=reach.solver.backwards_reachable_tube
    )
    game = reach.systems.Air3d()

    def theirs() -> np.ndarray:
        tube = reach.step(settings, game, grid, 0.0, jax.numpy.asarray(target[..., :-1]), -horizon, progress_bar=False)
        return np.concatenate([tube, tube[..., :1]], axis=2)

    if as_text:
        rate = "(5*cos(z) - 5)*px + 5*sin(z)*py + abs(y*px - x*py - pz) - abs(pz)"
        problem = hj.Problem(f"max(0, -({rate}))", problem.mesh, "hypot(x, y) - 5", problem.boundary)
    return Contest(problem, horizon, theirs)


CONTESTS = {
    "slotted disc": slotted_disc,
    "4D box of inputs": box_of_inputs,
    "Air3D": pursuit,
    "Air3D as text": lambda: pursuit(as_text=True),
    "double integrator": stopping,
    "slotted disc, cut off at 0.2": lambda: slotted_disc(0.2, 220),
}


def compare(make: Callable[[], Contest], **options: Any) -> dict[str, float]:
    contest = make()
    with jax.enable_x64(False):
        in_float32 = make().theirs

    def single() -> np.ndarray:
        with jax.enable_x64(False):
            return in_float32()

    def ours() -> np.ndarray:
        return hj.solve(contest.problem, [contest.end], progress=False, **options).values[-1]

    values, reference = ours(), contest.theirs()
    assert (reference.dtype, single().dtype) == (np.float64, np.float32)
    if contest.error is None:
        figures = {"signs that agree": np.mean((values <= 0) == (reference <= 0))}
    else:
        error, peers = contest.error(values), contest.error(reference)
        figures = {"error": error, "peer's error": peers, "error/peer's": error / peers}
    found = medians({"seconds": ours, "peer's seconds": contest.theirs, "in float32": single}, REPEATS)
    own, double, lower = found.values()
    return figures | found | {"faster by": double / own, "than in float32": lower / own}


def run() -> dict[str, object]:
    figures = {name: compare(make) for name, make in CONTESTS.items()}
    leads = [each["faster by"] for each in figures.values()][:4]
    return figures | {"geometric mean of the first four": math.prod(leads) ** (1 / 4)}
