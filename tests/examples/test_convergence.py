"""Each example that has no table converges to an independent reference, with the default scheme.

The bounds follow from what each solution has in it, and are the same for all examples of a kind. The order is that of
the mean error. The largest error is measured in units of the solution's largest change across one cell.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import hjframe as hj
from hjframe_examples.catalogue import find_example
from references import formulas, monotone

KINKED = 1.5 / np.pi**2


def along_the_diagonal(formula):
    return lambda points, t: formula(points.mean(axis=-1), t)


def on_rays(formula):
    return lambda points, t: formula(np.linalg.norm(points, axis=-1), t)


@functools.cache
def marched(equation, cells, end):
    axes = [np.linspace(*equation.side, cells + 1)] * equation.ndim
    return RegularGridInterpolator(axes, monotone.extrapolated(equation, cells, end))


def by_monotone_scheme(equation, cells):
    return lambda points, t: marched(equation, cells, t)(points)


def cosine(points, t, cells=2560):
    s = (points.mean(axis=-1, keepdims=True) + 1) % 2 - 1
    return marched(monotone.COSINE, cells, t)(s)


class Kind(NamedTuple):
    orders: Callable[[float], tuple[float, float]]
    """The least and the greatest order, at a CFL number."""
    largest: Callable[[float, int], float]
    """The bound on the largest error, at a CFL number and on so many cells."""


# Characteristics run into a kink, so it stays within half a cell of its place. That is an error of O(Δx) in a band of
# width O(Δx), and so of order 2 in the mean. Until it dominates, the smooth parts may show the stencil's fifth order.
# A long step leaves the tip of a cone to the monotone scheme, which rounds it a little more.
KINK = Kind(lambda cfl: (2 - 0.4, 5), lambda cfl, cells: 0.5 if cfl <= 1 else 0.6)
# Where H has a corner, or a feature is only a few cells wide, characteristics carry that error away from its band.
# The band is half a cell wide, or half of the distance that a step covers.
SPREAD = Kind(lambda cfl: (1, 3), lambda cfl, cells: max(1, cfl) / 2)
# A kink in the initial data opens into a fan, and the filter makes the scheme first order there. Its viscosity, of
# about α²Δt/2, leaves an error that goes as Δt log(1/Δx). At a long step a contact is smeared too, and only
# Crandall and Lions' order of 1/2 is assured.
FAN = Kind(lambda cfl: (1 - 0.2 if cfl < 1 else 1 / 2, 2), lambda cfl, cells: max(cfl, 2 / 3) * np.log(cells) / 2)


class Series(NamedTuple):
    name: str
    kind: Kind
    times: Sequence[float]
    reference: Callable
    cells: tuple[int, ...]


BURGERS, QUARTIC = along_the_diagonal(formulas.burgers), along_the_diagonal(formulas.quartic_riemann)
BOWL, PIT = on_rays(formulas.rising_bowl), formulas.rising_pit
SINE = functools.partial(by_monotone_scheme, monotone.SINE_RIEMANN)
CONTROL = functools.partial(by_monotone_scheme, monotone.OPTIMAL_CONTROL)
CURVED = functools.partial(by_monotone_scheme, monotone.surface(epsilon=0.1))
FINE_COSINE = functools.partial(cosine, cells=10240)
# The error at a lone kink depends on where it lies between two nodes, so it is averaged over several times.
LATER, AROUND = np.linspace(2.5, 3.5, 8) / np.pi**2, np.linspace(1.3, 1.7, 8) / np.pi**2

QUICK = [
    Series("4.2", KINK, LATER, BURGERS, (40, 80, 160)),
    Series("4.3", KINK, AROUND, cosine, (40, 80, 160)),
    Series("4.4", FAN, [1], QUARTIC, (40, 80)),
    Series("4.5", KINK, [KINKED], BURGERS, (40, 80, 160)),
    Series("4.6", KINK, AROUND, cosine, (40, 80, 160)),
    Series("4.7", FAN, [1], SINE(80), (20, 40, 80)),
    Series("4.8", SPREAD, [1], CONTROL(120), (30, 60)),
    Series("surface", KINK, [0.3], PIT, (30, 60)),
    Series("4.9", SPREAD, [0.1], CURVED(120), (60, 120)),
    Series("4.10", KINK, [0.6], BOWL, (30, 60, 120)),
]
STUDIES = [
    Series("4.2", KINK, LATER, BURGERS, (160, 640, 2560)),
    Series("4.3", KINK, AROUND, FINE_COSINE, (80, 160, 320, 640)),
    Series("4.5", KINK, [KINKED], BURGERS, (80, 160, 320)),
    Series("4.6", KINK, AROUND, FINE_COSINE, (80, 160, 320)),
    Series("4.7", FAN, [1], SINE(320), (80, 160, 320)),
    Series("4.8", SPREAD, [1], CONTROL(480), (60, 120, 240)),
    Series("surface", KINK, [0.9], PIT, (30, 60, 120)),
    Series("4.9", SPREAD, [0.3], CURVED(120), (30, 60, 120)),
    Series("4.10", KINK, [1.2], BOWL, (60, 120, 240)),
]


def change_across_a_cell(mesh, values):
    if not isinstance(mesh, hj.Grid):
        on_grid = np.full((len(values), *mesh.grid.shape), np.nan)
        on_grid[:, *mesh.node_index.T] = values[:, : mesh.node_count]
        values = on_grid
    return max(np.nanmax(np.abs(np.diff(values, axis=axis))) for axis in range(1, values.ndim))


@pytest.mark.parametrize("cfl", [pytest.param(0.5, marks=pytest.mark.study), 2])
@pytest.mark.parametrize(
    "series",
    [pytest.param(series, id=series.name) for series in QUICK]
    + [pytest.param(series, id=f"{series.name}-fine", marks=pytest.mark.study) for series in STUDIES],
)
@pytest.mark.first_case_only
def test_an_example_converges_to_its_reference(series, cfl):
    means = []
    for cells in series.cells:
        problem = find_example(series.name).build(cells)
        values = hj.solve(problem, [0, *series.times], cfl=cfl).values
        exact = np.array([series.reference(problem.mesh.points, time) for time in series.times])
        errors = np.abs(values[1:] - exact)
        means.append(errors.mean())
    order = -np.polyfit(np.log(series.cells), np.log(means), 1)[0]
    largest = errors.max() / change_across_a_cell(problem.mesh, exact)
    print(f"{series.name}, CFL {cfl}: order {order:.2f}, and a largest error of {largest:.2f} cells")

    least, greatest = series.kind.orders(cfl)
    assert least < order < greatest
    assert largest < series.kind.largest(cfl, cells)
    assert means[-1] < np.abs(values[0] - exact).mean() / 10, "the solution must have moved by far more than the error"
    assert (np.diff(means) < 0).all()


def test_the_monotone_scheme_converges_to_a_formula_at_first_order():
    def error(cells):
        points = hj.Grid.uniform([(0, 1), (0, 1)], 15).points
        phi = monotone.march(monotone.surface(epsilon=0), cells, 0.3)[:: cells // 15, :: cells // 15]
        return np.abs(phi - formulas.rising_pit(points, 0.3)).mean()

    assert error(120) < 0.01
    assert error(60) / error(120) == pytest.approx(2, abs=0.3)
