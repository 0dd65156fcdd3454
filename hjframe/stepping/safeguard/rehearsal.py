"""The safeguard's part in one small step, and nothing else. A first run has a second process do it, to compile."""

import numpy as np

from hjframe.boundary.assignment import Assignment
from hjframe.boundary.ends import ends_and_tiles
from hjframe.boundary.neighbours import find_neighbours
from hjframe.hamiltonian.flux import Measures
from hjframe.hamiltonian.plain import PlainFlux
from hjframe.hamiltonian.traits import Traits
from hjframe.kernels.threads import schedule_for, schedule_for_nodes
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.obstacles import Obstacles
from hjframe.stepping.safeguard.guard import Safeguard
from hjframe.stepping.safeguard.monotone import Monotone, Step
from hjframe.stepping.safeguard.screen import screen_all
from hjframe.stepping.statement import Statement
from hjframe_geometry import Grid


def rehearse() -> None:
    """A kernel has the same types on every mesh, so a line will do. Its slopes are made to disagree everywhere."""
    nodes, cfl = 16, 2.0
    line, boundary = Grid.uniform([(0, nodes - 1)], nodes - 1), Assignment((True,), ())
    subdomain, (field, target) = Subdomain(line), np.zeros((2, nodes))
    problem = Statement(line, lambda p, x, t: p[0], boundary, field, [None, None], 0.0)
    table = find_neighbours(subdomain, boundary.periodic, ends_and_tiles(subdomain, boundary)[0])
    flux, obstacles = PlainFlux(problem.hamiltonian, line), Obstacles(problem, subdomain, table)
    monotone = Monotone(subdomain, boundary.periodic, table, flux, None, obstacles)
    safeguard = Safeguard(monotone, None, Traits(flux, [0.0], np.ones(1), subdomain.gather), 3, 0.0)
    measured = Measures.unpack([1.0] * 8 + [0.0], [1.0])
    step = Step(field, 0.0, Plan(cfl, cfl, np.ones(1), (1.0,), (1.0,)), measured.bounds)
    # The largest kernel comes first, while the run itself gets as far as the detector.
    monotone.advance(step, np.arange(nodes))
    screen_all(schedule_for_nodes(nodes), safeguard.screen(step, measured), np.array([field, field + 1]))
    safeguard.limit(step, measured, [np.inf], target)
    # And what shares a kernel's work between threads.
    schedule_for(np.full(2, 1e9), most=2)


if __name__ == "__main__":
    rehearse()
