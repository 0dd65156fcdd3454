"""A value function that starts flat, and so has no speeds to set a step."""

import numpy as np
import pytest
from scipy.special import erfc

import hjframe as hj

END = 1.2


def solved(hamiltonian, cells, contact, initial=0, sign=1, **options):
    """φ along x, where an obstacle holds it at `contact` on |x| ≤ 0.4; and the distance from there."""
    grid = hj.Grid.uniform([(-3.01, 3), (0, 48 / cells)], [cells, 8])
    obstacle = {"upper" if sign > 0 else "lower": f"{sign}*({contact} + 5*max(0, abs(x) - 0.4))"}
    problem = hj.Problem(f"{sign}*({hamiltonian})", grid, initial, "periodic", **obstacle)
    return sign * hj.solve(problem, END, **options).values[-1, :, 3], np.maximum(0, np.abs(grid.axes[0]) - 0.4)


@pytest.mark.parametrize(
    ("hamiltonian", "slope", "contact", "options"),
    [
        ("(px**2 + py**2)/2 - 1", 2**0.5, 0.5, {}),
        ("abs(px) - 0.3*abs(py) - 1", 1, 0, {}),
        *(
            pytest.param(*case, marks=pytest.mark.study)
            for case in [
                ("(px**2 + py**2)/2 - 1", 2**0.5, 0, {"sign": -1}),
                ("(px**2 + py**2)/2 - 1", 2**0.5, 0.5, {"scheme": "monotone"}),
                ("(px**2 + py**2)/2 - 1", 2**0.5, 0.5, {"cfl": 2}),
                ("(px**2 - py**2)/2 - 1", 2**0.5, 0.3, {"initial": "1e-4*sin(2*pi*x/6.01)"}),
                ("px**4 + py**4 - 1", 1, 0.3, {}),
            ]
        ),
    ],
)
def test_a_target_sets_a_flat_value_function_going(hamiltonian, slope, contact, options):
    """The slope is the one at which H vanishes. Before that there is no speed to set a step, and no scale for WENO."""
    for cells in 100, 400:
        values, distance = solved(hamiltonian, cells, contact, **options)
        assert np.abs(values - np.minimum(END, contact + slope * distance)).max() < 1.2 * slope * 6 / cells


@pytest.mark.parametrize("contact", [0.7, pytest.param(0.35, marks=pytest.mark.study)])
def test_a_diffusion_s_step_sees_a_late_contact(contact):
    """From then on this is the heating of a half line whose end is kept cold."""
    for cells in 100, 400:
        values, distance = solved("-0.2*(pxx + pyy) - 1", cells, contact, "1e-3*sin(2*pi*x/6.01)")
        z = distance / np.sqrt(0.8 * (END - contact))
        held_back = (END - contact) * ((1 + 2 * z**2) * erfc(z) - 2 * z * np.exp(-(z**2)) / np.sqrt(np.pi))
        assert np.abs(values - (END - held_back)).max() < 3 * 6 / cells


@pytest.mark.parametrize(("initial", "drift"), [("1e-4*x", 0.8), ("0*x", 0.8), ("1 + 0*x", 3000), ("1e-9*x", 0.8)])
@pytest.mark.first_case_only
def test_a_wall_turns_a_drift_back_however_flat_the_data_is(initial, drift):
    """To stay at the wall, a control must cancel the drift, at a cost of drift²/2 in a unit of time."""
    problem = hj.Problem(f"px**2/2 - {drift}*px", hj.Grid.uniform([(-1, 1)], 40), initial, "wall")
    first, last = hj.solve(problem, 0.8 / drift).values[:, -1]
    assert last - first == pytest.approx(0.4 * drift, rel=1e-3)


def test_a_lone_stage_sees_the_slopes_that_it_makes():
    """The harmonic oscillator, from rest: φ = x² tanh(t)/2."""
    grid = hj.Grid.uniform([(-1, 1)], 200)
    solution = hj.solve(hj.Problem("(px**2 - x**2)/2", grid, 0, "extrapolation"), 1, order=1)
    assert solution.values[-1] == pytest.approx(grid.axes[0] ** 2 * np.tanh(1) / 2, abs=0.02)
