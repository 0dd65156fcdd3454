"""The safeguard's part in one small step, and nothing else. A first run has a second process do it, to compile."""

import numpy as np

from hjframe.boundary.assignment import Assignment
from hjframe.boundary.ends import ends_and_tiles
from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.hamiltonian.plain import PlainFlux
from hjframe.kernels.threads import schedule_for_nodes
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.safeguard.guard import Safeguard
from hjframe.stepping.safeguard.monotone import Monotone, Step
from hjframe.stepping.safeguard.neighbours import find_neighbours
from hjframe.stepping.safeguard.screen import screen_all
from hjframe.stepping.statement import Statement
from hjframe_geometry import Grid


def rehearse() -> None:
    """A kernel has the same types on every mesh, so a line will do. Its slopes are made to disagree everywhere."""
    nodes, cfl = 16, 2.0
    line, boundary = Grid.uniform([(0, nodes - 1)], nodes - 1), Assignment((True,), ())
    subdomain, (field, target, excess) = Subdomain(line), np.zeros((3, nodes))
    problem = Statement(line, lambda p, x, t: p[0], boundary, field, [None, None], 0.0)
    table = find_neighbours(subdomain, boundary.periodic, ends_and_tiles(subdomain, boundary)[0])
    monotone = Monotone(subdomain, boundary.periodic, table, PlainFlux(problem.hamiltonian, line), None)
    safeguard, measured = Safeguard(monotone, problem, 3, [0.0]), Measures.unpack([1.0] * 8 + [0.0])
    plan, bounds = Plan(cfl, cfl, np.ones(1), (1.0,), (1.0,)), Bounds((1.0,), (0.0,), 1.0, 1.0)
    screen = safeguard.detector.screen(plan, bounds, measured, excess)
    screen_all(schedule_for_nodes(nodes), screen, np.array([field, field + 1]))
    safeguard.apply(Step(field, 0.0, cfl, cfl, 1.0), measured, screen, np.zeros((1, nodes)), target, None)


if __name__ == "__main__":
    rehearse()
