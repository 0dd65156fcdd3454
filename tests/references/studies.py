"""Errors against exact solutions, and the orders that they show."""

import numpy as np
import sympy

import hjframe as hj
from hjframe_plugins import Dirichlet, Neumann

X, Y, T, PX, PY, PHI = sympy.symbols("x y t px py phi")


class Exact:
    """A solution, and the problem that it solves. With `forced`, H gets the source that makes it one."""

    def __init__(self, solution, hamiltonian, forced=False):
        self.text, u = solution, sympy.sympify(solution)
        self.hamiltonian = hamiltonian
        if forced:
            seconds = {"pxx": u.diff(X, X), "pxy": u.diff(X, Y), "pyy": u.diff(Y, Y)}
            residual = u.diff(T) + sympy.sympify(hamiltonian).subs({PX: u.diff(X), PY: u.diff(Y), PHI: u} | seconds)
            self.hamiltonian += f" - ({residual})"
        flux = f"nx*({u.diff(X)})" + (f" + ny*({u.diff(Y)})" if u.has(Y) else "")
        self.boundaries = {"dirichlet": Dirichlet(solution), "neumann": Neumann(flux)}
        self.function = sympy.lambdify([X, Y, T] if u.has(Y) else [X, T], u)

    def error(self, mesh, boundary, end, **options):
        """In the maximum norm, over all points."""
        boundary = self.boundaries.get(boundary, boundary) if isinstance(boundary, str) else boundary
        solution = hj.solve(hj.Problem(self.hamiltonian, mesh, self.text, boundary), end, **options)
        return np.abs(solution.values[-1] - self.function(*mesh.coordinates, end)).max()


def orders(errors):
    """Between successive doublings."""
    errors = np.asarray(errors)
    return np.log2(errors[:-1] / errors[1:])


def burgers(x, t):
    """Example 4.2 before its kink, along the characteristics."""
    foot = np.array(x, float)
    for _ in range(50):
        foot -= (foot + t * (np.pi * np.sin(np.pi * foot) + 1) - x) / (1 + t * np.pi**2 * np.cos(np.pi * foot))
    return -np.cos(np.pi * foot) + t * ((np.pi * np.sin(np.pi * foot)) ** 2 - 1) / 2
