"""Compiled callbacks: a limiter, a refiner and ENO differences. Run this file to check that they work.

`row` reads one row of `WIDTH` lines as a SIMD value, and `put` writes one. `load` and `store` do so within an array.
"""

import numpy as np

import hjframe as hj
from hjframe.kernels import WIDTH, callback, inline, load, maximum, put, row, splat, store, where
from hjframe.plugin import DIFFERENCES, LIMITER, REFINER, Relation, compiled_inflow, interpolatory_weights


class Filtered:
    """The cubic through the four nearest nodes, which drops to first order where the slope jumps."""

    order = 3

    def weights(self, nodes, nu):
        weights = np.zeros_like(nodes)
        weights[:, 1:5] = interpolatory_weights(nodes[:, 1:5], nu)
        return weights

    def table(self, widths, gamma):
        return 1 / widths

    def limiter(self, values, table, scale):
        differences = np.lib.stride_tricks.sliding_window_view(np.diff(values, axis=0), 5, axis=0)
        slopes = differences * table[:, None]
        roughness = abs(np.diff(slopes, n=2)).max(axis=-1) / scale
        return 0, 0, 1 / (1 + roughness**4)


@callback(LIMITER)
def limit(values, cells, table, step, scale, left, right, smoothness):
    for cell in range(cells):
        at, largest = cell * step, splat(0.0)
        for k in range(3):
            a, b = row(values, cell + k), row(values, cell + k + 1)
            c, d = row(values, cell + k + 2), row(values, cell + k + 3)
            bend = (b - a) * table[at + k] - 2 * (c - b) * table[at + k + 1] + (d - c) * table[at + k + 2]
            largest = maximum(largest, abs(bend) / scale)
        put(left, cell, splat(0.0))
        put(right, cell, splat(0.0))
        put(smoothness, cell, 1 / (1 + largest * largest * largest * largest))


class CompiledFiltered(Filtered):
    limiter = staticmethod(limit)


@inline
def eno(a, b, c, d, e):
    """Osher and Shu's slope of third order, from five differences that start furthest upwind."""
    first, second, third = a - 2.0 * b + c, b - 2.0 * c + d, c - 2.0 * d + e
    upwind = c + (c - b) / 2.0 + where(abs(first) < abs(second), first, second) / 3.0
    downwind = c + (d - c) / 2.0 - where(abs(second) <= abs(third), second, third) / 6.0
    return where(abs(c - b) <= abs(d - c), upwind, downwind)


@callback(DIFFERENCES)
def eno_differences(values, offsets, cells, width, weights, scale, left, right):
    for k in range(0, cells, WIDTH):
        v0, v1, v2 = load(values, offsets[0] + k), load(values, offsets[1] + k), load(values, offsets[2] + k)
        v3, v4, v5 = load(values, offsets[3] + k), load(values, offsets[4] + k), load(values, offsets[5] + k)
        store(left, k, eno(v1 - v0, v2 - v1, v3 - v2, v4 - v3, v5 - v4) / width)
        store(right, k, eno(v5 - v4, v4 - v3, v3 - v2, v2 - v1, v1 - v0) / width)


class Eno(Filtered):
    """ENO in the short kernel. A long step still gets the filtered cubic."""

    differences = eno_differences


@callback(REFINER)
def flatten(address, count):
    inflow = compiled_inflow(address)
    for i in range(0, count, WIDTH):
        for k in range(len(inflow.jet)):
            store(inflow.result[k], i, load(inflow.jet[k], i) if k < 3 else splat(0.0))


class Flat:
    """Neumann data for a φ that is known to be a plane.

    To write the formulas only once, `refine` may instead return ``inflow.refined_by(flatten)``.
    """

    refiner = flatten

    def __init__(self, data):
        self.relation = Relation(slope=1, data=data)

    def refine(self, inflow):
        return inflow.jet * (np.arange(10) < 3)[:, None]


grid = hj.Grid.uniform([(0, 1)], 40)
kinked = hj.Problem("cos(px)", grid, "abs(x - 0.5)", "periodic")
fast, plain = (hj.solve(kinked, 0.2, quadrature=rule).values for rule in (CompiledFiltered(), Filtered()))
assert np.allclose(fast, plain)
wave = hj.Problem("px", hj.Grid.uniform([(0, 1)], 160), "sin(2*pi*x)", "periodic")
measured = hj.estimate_error(wave, 0.5, exact="sin(2*pi*(x - t))", quadrature=Eno(), safeguard=False, cfl=0.5)
assert measured.order > 2.8
assert np.allclose(hj.solve(hj.Problem("px", grid, "x", Flat("nx")), 1).values[-1], grid.axes[0] - 1)
