"""Prisms and periodic domains, in flows and under fronts that have exact solutions."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.affinity import translate

import hjframe as hj
from hjframe_plugins import Dirichlet, Neumann, Wall
from references.paths import shortest_distances
from trial.case import draw, evaluate, linear
from trial.verdict import NEGLIGIBLE, STALLED, Wrong
from trial.ways import lake, polygon


@dataclass(frozen=True)
class OnDomain:
    description: str
    problem: object
    """From a factor for the cells."""
    end: float
    exact: object
    """From a mesh to φ at the end, with NaN where it is not to be compared."""
    slope: float = 1.0

    def __str__(self):
        return self.description

    def judge(self):
        """The mean error in cells must be under one, and must fall."""
        errors = []
        for problem in map(self.problem, (1, 2)):
            apart = np.abs(hj.solve(problem, self.end).values[-1] - self.exact(problem.mesh))
            errors.append(np.nanmean(apart) / (self.slope * problem.mesh.spacing.max()))
            if not (errors[-1] < 1 and np.nanmax(apart) < 4 * self.slope * problem.mesh.spacing.max()):
                raise Wrong("far out", f"by {np.nanmean(apart):.2g}, and at most {np.nanmax(apart):.2g}")
        if errors[1] > max(NEGLIGIBLE, 2 * STALLED * errors[0]):
            raise Wrong("stall", f"errors of {errors[0]:.2g} and {errors[1]:.2g} cells")
        return errors[1]


def _wave(rng, numbers, end, build, outline):
    """In a random uniform flow, with data of either kind on the parts of the boundary that `outline` names."""
    flow, names = draw(rng, -1, 1, len(numbers)), "xyz"[: len(numbers)]
    phase = f"{linear(numbers, names)} - {np.dot(numbers, flow):.12f}*t"
    is_slope = rng.random() < 0.4
    data = Neumann(f"cos({phase})*({linear(numbers, ['nx', 'ny', 'nz'])})") if is_slope else Dirichlet(f"sin({phase})")
    boundary = {key: data if is_given else "periodic" for key, is_given in outline.items()}
    return OnDomain(
        f"sin({phase}) in the flow {flow} with {type(data).__name__} data on {outline}, in {build(1).grid}",
        lambda k: hj.Problem(linear(flow, ["px", "py", "pz"]), build(k), f"sin({phase})", boundary),
        end,
        lambda mesh: evaluate(f"sin({phase})", t=end, **dict(zip(names, mesh.coordinates, strict=True))),
        np.linalg.norm(numbers),
    )


def _layers(grading, k, count):
    s = np.linspace(-1, 1, k * count + 1)
    return s + grading * np.sin(np.pi * s) / np.pi


def wave_in_a_prism(rng):
    domain, grading, is_periodic = lake(rng)[0], draw(rng, 0, 0.4) * (rng.random() < 0.3), rng.random() < 0.5
    numbers = [*draw(rng, -2, 2, 2), np.pi]

    def build(k):
        return hj.extrude(hj.embed(domain, cells=24 * k), _layers(grading, k, 12))

    return _wave(rng, numbers, 0.6, build, {"exterior": True, "holes": True, "z": not is_periodic})


def front_in_a_prism(rng):
    """A shortest path unrolls to a straight line, whose length in the plane is that round the islands."""
    (domain, _, (x, y)), z, end = lake(rng), draw(rng, -0.5, 0.5), draw(rng, 0.5, 1.2)

    def distance(mesh):
        planar = shortest_distances(domain, np.array([x, y]), mesh.base.points)
        return np.hypot(planar[:, None], mesh.grid.axes[2] - z)

    def problem(k):
        mesh = hj.extrude(hj.embed(domain, cells=28 * k), _layers(0, k, 14))
        return hj.Problem("eikonal", mesh, np.minimum(distance(mesh), 9) - 0.3, Wall())

    def exact(mesh):
        return np.where(np.abs((far := distance(mesh)) - end - 0.3) < 0.3, far - end - 0.3, np.nan)

    return OnDomain(f"a ball at {x, y, z} to t = {end} in {shapely.to_wkt(domain, 4)}", problem, end, exact)


def _pores(rng):
    """A grain in each unit square, which may lie across the seams."""
    centre, radius = rng.uniform(0, 1, 2), rng.uniform(0.15, 0.35)
    grain = (
        polygon(rng, centre, radius, rng.integers(3, 7)) if rng.random() < 0.5 else shapely.Point(centre).buffer(radius)
    )
    grains = shapely.union_all([translate(grain, i, j) for i in range(-2, 3) for j in range(-2, 3)])
    return grains, lambda k: hj.embed(shapely.box(0, 0, 1, 1) - grains, grid=hj.Grid.uniform([(0, 1)] * 2, 32 * k))


def wave_through_pores(rng):
    numbers = (2 * np.pi * rng.choice([-1, 1], 2)).tolist()
    return _wave(rng, numbers, 1, _pores(rng)[1], {"x": False, "y": False, "exterior": True, "holes": True})


def front_through_pores(rng):
    (grains, build), end = _pores(rng), draw(rng, 0.1, 0.3)
    plane = shapely.box(-1, -1, 2, 2) - grains
    source = next(p for p in rng.uniform(0, 1, (99, 2)) if grains.distance(shapely.Point(p)) > 0.1)

    def distance(mesh):
        copies = mesh.points + np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)])[:, None]
        return shortest_distances(plane, source, copies.reshape(-1, 2)).reshape(9, -1).min(axis=0)

    def exact(mesh):
        return np.where((far := distance(mesh)) > end + 0.05, far - end - 0.1, np.nan)

    boundary = {"x": "periodic", "y": "periodic", "exterior": Wall(), "holes": Wall()}
    return OnDomain(
        f"a disc at {source} to t = {end} in {shapely.to_wkt(build(1).domain, 3)}",
        lambda k: hj.Problem("eikonal", mesh := build(k), distance(mesh) - 0.1, boundary),
        end,
        exact,
    )
