"""Each example that has no table converges to an independent reference, with the default scheme.

All but one have kinks. There the largest error sits on the kink and depends on where it falls between nodes,
so the order is that of the mean error, and the largest error is bounded on the finest mesh.
"""

import functools
from typing import NamedTuple

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import hjframe as hj
from hjframe.examples import find_example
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


def cosine(points, t):
    s = (points.mean(axis=-1, keepdims=True) + 1) % 2 - 1
    return marched(monotone.COSINE, 2560, t)(s)


class Series(NamedTuple):
    name: str
    end: float
    reference: object
    cells: tuple[int, ...]
    bounds: dict[float, tuple[float, float]]
    """For each CFL number, the largest error on the finest mesh and the least order."""


BURGERS, QUARTIC = along_the_diagonal(formulas.burgers), along_the_diagonal(formulas.quartic_riemann)
BOWL, PIT = on_rays(formulas.rising_bowl), formulas.rising_pit
SINE = functools.partial(by_monotone_scheme, monotone.SINE_RIEMANN)
CONTROL = functools.partial(by_monotone_scheme, monotone.OPTIMAL_CONTROL)
CURVED = functools.partial(by_monotone_scheme, monotone.surface(epsilon=0.1))

QUICK = [
    Series("4.2", 3.5 / np.pi**2, BURGERS, (40, 80, 160), {0.5: (5e-3, 1.8), 2: (2e-2, 1.8)}),
    Series("4.3", KINKED, cosine, (40, 80, 160), {0.5: (4e-3, 1.5), 2: (1.5e-2, 1.2)}),
    Series("4.4", 1, QUARTIC, (40, 80), {0.5: (6e-2, 0.8), 2: (0.15, 0.6)}),
    Series("4.5", KINKED, BURGERS, (40, 80, 160), {0.5: (1.2e-2, 1.8), 2: (3.5e-2, 1.8)}),
    Series("4.6", KINKED, cosine, (40, 80, 160), {0.5: (4e-3, 1.5), 2: (1.5e-2, 1.2)}),
    Series("4.7", 1, SINE(80), (20, 40, 80), {0.5: (0.1, 0.8), 2: (0.3, 0.55)}),
    Series("4.8", 1, CONTROL(120), (30, 60), {0.5: (4e-2, 1.2), 2: (4e-2, 0.9)}),
    Series("surface", 0.3, PIT, (30, 60), {0.5: (2e-2, 1.5), 2: (8e-2, 1.5)}),
    # At this time the pit's floor is only a few cells wide, which holds the order down.
    Series("4.9", 0.1, CURVED(60), (15, 30, 60), {0.5: (4e-3, 1.1), 2: (1e-2, 1.4)}),
    Series("4.10", 0.6, BOWL, (30, 60, 120), {0.5: (1.7e-2, 1.8), 2: (7e-2, 1.4)}),
]
STUDIES = [
    Series("4.2", 3.5 / np.pi**2, BURGERS, (160, 640, 2560), {0.5: (4e-4, 1.7), 2: (2e-3, 1.6)}),
    Series("4.3", KINKED, cosine, (80, 160, 320, 640), {0.5: (1.5e-3, 1.6), 2: (5e-3, 1.2)}),
    Series("4.5", KINKED, BURGERS, (80, 160, 320), {0.5: (5e-3, 1.8), 2: (1.5e-2, 1.8)}),
    Series("4.6", KINKED, cosine, (80, 160, 320), {0.5: (3e-3, 1.5), 2: (1e-2, 1.2)}),
    # At CFL 2 the narrow crease along the diagonal converges slowly.
    Series("4.7", 1, SINE(320), (80, 160, 320), {0.5: (3e-2, 0.9), 2: (0.17, 0.7)}),
    Series("4.8", 1, CONTROL(480), (60, 120, 240), {0.5: (1.2e-2, 1.2), 2: (4e-2, 1.4)}),
    Series("surface", 0.9, PIT, (30, 60, 120), {0.5: (1e-2, 1.2), 2: (3e-2, 1.2)}),
    Series("4.9", 0.3, CURVED(120), (30, 60, 120), {0.5: (5e-4, 1.5), 2: (5e-3, 1.4)}),
    Series("4.10", 1.2, BOWL, (60, 120, 240), {0.5: (7e-3, 1.8), 2: (2e-2, 1.6)}),
]


@pytest.mark.parametrize("cfl", [0.5, 2])
@pytest.mark.parametrize(
    "series",
    [pytest.param(series, id=series.name) for series in QUICK]
    + [pytest.param(series, id=f"{series.name}-fine", marks=pytest.mark.study) for series in STUDIES],
)
def test_an_example_converges_to_its_reference(series, cfl):
    largest, means = [], []
    for cells in series.cells:
        problem = find_example(series.name).build(cells)
        solution = hj.solve(problem, series.end, cfl=cfl)
        errors = np.abs(solution.values[-1] - series.reference(problem.mesh.points, series.end))
        largest.append(errors.max())
        means.append(errors.mean())
    order = -np.polyfit(np.log(series.cells), np.log(means), 1)[0]
    print(f"{series.name}, CFL {cfl}: largest", *(f"{e:.1e}" for e in largest), f"at order {order:.2f}")

    bound, least_order = series.bounds[cfl]
    assert (np.diff(means) < 0).all()
    assert largest[-1] < bound
    assert order > least_order


def test_the_monotone_scheme_converges_to_a_formula_at_first_order():
    def error(cells):
        points = hj.Grid.uniform([(0, 1), (0, 1)], 15).points
        phi = monotone.march(monotone.surface(epsilon=0), cells, 0.3)[:: cells // 15, :: cells // 15]
        return np.abs(phi - formulas.rising_pit(points, 0.3)).mean()

    assert error(120) < 0.01
    assert error(60) / error(120) == pytest.approx(2, abs=0.3)
