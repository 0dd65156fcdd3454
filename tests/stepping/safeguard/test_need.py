"""The safeguard acts where the data call for it, and nowhere else."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_examples.games import air3d
from hjframe_plugins import Dirichlet, Eikonal, Neumann, Wall
from processes import printed

GRID, DISC, GAME = hj.Grid.uniform([(-1, 1)] * 2, 48), "hypot(x + 0.4, y) - 0.3", "abs(px) - abs(py)/2"
BARRIER = np.where(GRID.points[..., 0] > 0.5, 100, np.abs(GRID.points[..., 0]) > 0.03)
CALM = {
    "a kink": {},
    "a game": {"hamiltonian": f"(2 + x)*({GAME}) + abs(x - y)*px"},
    "a smooth speed that changes": {"hamiltonian": Eikonal("2 + sin(3*x + t)")},
    "a narrow spot": {"hamiltonian": "px", "initial": "exp(-40*(x**2 + y**2))"},
    "a cut-off distance": {"initial": f"min({DISC}, 0.2)"},
    "a square": {"initial": "max(abs(x), abs(y)) - 0.51"},
    "walls": {"boundary": Wall()},
    "an obstacle": {"lower": "0.3 - hypot(x - 0.3, y)"},
    "a round domain": {"mesh": hj.embed(shapely.Point(0, 0).buffer(1), cells=48), "boundary": Neumann(0)},
}
ROUGH = {
    "a jump in speed": {"hamiltonian": Eikonal("where(x > 0, 0.1, 1)")},
    "a barrier beside far greater speeds": {"hamiltonian": Eikonal(BARRIER)},
    "a jump that comes later": {"hamiltonian": Eikonal("where(x > 0 and t > 0.2, 0.1, 1)")},
    "a jump in one of many phases": {"hamiltonian": Eikonal("where(x > 0 and floor(100*t) == 13, 0.1, 1)")},
    "a jump in a game": {"hamiltonian": f"where(x > 0.1, 0.1, 1)*({GAME})"},
    "a flow that turns round": {"hamiltonian": "sign(y - 0.01)*px + py/9", "initial": "sin(2*x)"},
    "a jump in φ": {"initial": f"sign({DISC})"},
    "a jump that enters": {"hamiltonian": "px", "boundary": Dirichlet("where(t > 0.1, 3, x - t)"), "initial": "x"},
    "an obstacle that jumps": {"lower": "where(abs(x) < 0.1, 1, -1)"},
    "a corner": {
        "mesh": hj.embed(shapely.box(-1, -1, 1, 1) - shapely.box(0, -0.1, 1, 1), cells=48),
        "boundary": Wall(),
    },
}


def safeguarded(stated, **options):
    usual = {"hamiltonian": "hypot(px, py)", "mesh": GRID, "initial": DISC, "boundary": "extrapolation"}
    return hj.solve(hj.Problem(**usual | stated), 0.3, **options).safeguarded


@pytest.mark.parametrize("name", CALM)
@pytest.mark.first_case_only
def test_kinks_are_left_to_the_cap(name):
    assert safeguarded(CALM[name]) == 0


@pytest.mark.parametrize("name", ROUGH)
@pytest.mark.first_case_only
def test_rough_data_calls_for_it(name):
    assert safeguarded(ROUGH[name]) > 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("radius", [0.05, 0.5, 1.1])
def test_a_small_seed_about_a_node_grows(radius, sign):
    initial = f"{sign}*min(hypot(x - 0.5, y) - {radius / 24}, hypot(x + 0.9, y) - 0.1)"
    assert sign * hj.solve(hj.Problem(Eikonal(sign), GRID, initial, Wall()), 0.4).sample([[0.7, 0]])[0] < 0


def test_a_plateau_just_above_zero_starts_no_front():
    problem = hj.Problem("abs(px)", hj.Grid.uniform([(-1, 1)], 200), "max(abs(x) - 0.2, 0) + 0.001", Wall())
    assert hj.solve(problem, 1).values.min() > 0


@pytest.mark.parametrize("cells", [30, 41, 50])
def test_the_tube_of_a_smooth_game_does_without_it(cells):
    assert hj.solve(air3d(cells), 0.1).safeguarded == 0


def test_a_long_step_calls_for_it():
    assert safeguarded({}, cfl=1.3) > 0


@pytest.mark.parametrize("start", [0.05, 0.1, 0.15, 0.2])
def test_a_long_step_does_not_jump_a_smooth_obstacle_that_it_meets_for_the_first_time(start):
    line = hj.Grid.uniform([(-1, 1)], 200)
    problem = hj.Problem("abs(px)", line, f"x + {start}", "extrapolation", lower="0.02 - abs(x)/2 - 20*x**2")
    assert hj.solve(problem, 0.8, cfl=20).values[-1][100:].min() > 0


def test_and_a_jump_that_is_set_by_hand():
    simulation = hj.Simulation(hj.Problem(Eikonal(np.ones(GRID.shape)), GRID, DISC, Wall()))
    simulation.advance(0.05)
    assert simulation.solution.safeguarded == 0
    simulation.update(speed=BARRIER.clip(0, 1))
    simulation.advance(3)
    assert simulation.solution.safeguarded > 0 and simulation.values[:24].max() < 0 < simulation.values[24:].min()


SMOOTH_RUN = """
import hjframe as hj
from hjframe.stepping.safeguard import limits, substep

hj.solve(hj.Problem("x*py - y*px", hj.Grid.uniform([(-1, 1)] * 2, 30), "hypot(x - 0.3, y)", "extrapolation"), 0.5)
print(len(limits.limit.signatures), len(substep.substep.signatures))
"""


def test_such_a_problem_on_a_grid_does_not_compile_it():
    assert printed(SMOOTH_RUN) == ["0", "0"]


@pytest.mark.parametrize("cfl", [0.5, 1])
@pytest.mark.parametrize(
    "hamiltonian", ["hypot(px, py)", "hypot(px, py) + 0.5*px", "abs(px) + abs(py)", "(px**2 + py**2)/2"]
)
@pytest.mark.parametrize("angle", [0, 0.5])
@pytest.mark.first_case_only
def test_a_thin_obstacle_with_no_jump_is_sealed(hamiltonian, angle, cfl):
    """It is a distance, and one and a half cells thick, so it holds a node in every row."""
    across = GRID.points @ [np.cos(angle), np.sin(angle)] - 0.113
    problem = hj.Problem(hamiltonian, GRID, DISC, Wall(), lower=0.75 * GRID.spacing[0] - np.abs(across))
    assert hj.solve(problem, 8, cfl=cfl).values[-1][across > 0].min() > 0
