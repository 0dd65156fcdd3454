"""No step passes over a change in its data, and so the frames that are asked for do not move a front."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import ControlAffine, Dirichlet, Eikonal, Neumann, Wall

SQUARE = hj.Grid.uniform([(-2, 2)] * 2, 60)
CELL = 4 / 60


def radius(solution):
    return np.sqrt(solution.region().area / np.pi)


def storm():
    speeds = np.full((97, 2, 2), 0.002)
    speeds[40] = 0.8
    return hj.Raster([[-2, 2], [-2, 2]], speeds, np.arange(97.0))


def gust(x, y, t):
    return 0.5 * (36 < t < 37.5) + 0 * x


class Gusty:
    switch_times = (36, 37.5)

    def __call__(self, p, x, t):
        return gust(*x, t) * np.hypot(*p)


gust.switch_times = Gusty.switch_times

GROWTHS = {
    "raster": (lambda: Eikonal(storm()), 0.002 * 96 + 0.798),
    "where": (lambda: Eikonal("where(36 < t < 37.5, 0.5, 0)"), 0.75),
    "in H": (lambda: "max(0, 1 - abs(t - 70.3))*hypot(px, py)", 1),
    "pulse": (lambda: Eikonal("exp(-(t - 50.7)**2)/2"), np.sqrt(np.pi) / 2),
    "function": (lambda: Eikonal(gust), 0.75),
    "plugin": (Gusty, 0.75),
}


@pytest.mark.parametrize("name", GROWTHS)
@pytest.mark.first_case_only
def test_a_short_storm_is_seen_with_any_frames(name):
    make, growth = GROWTHS[name]
    problem = hj.Problem(make(), SQUARE, "hypot(x, y) - 0.3", "extrapolation")
    few, many = (radius(hj.solve(problem, np.linspace(0, 96, frames))) for frames in (2, 200))
    print(f"{name}: 2 and 200 frames differ by {abs(few - many) / CELL:.3f} cells")
    assert few == pytest.approx(0.3 + growth, abs=CELL / 4)
    assert many == pytest.approx(few, abs=CELL / 4)


@pytest.mark.parametrize("options", [{"tolerance": 1e-2}, {"cfl": 3}, {"scheme": "monotone"}])
def test_a_storm_is_seen_with_other_options(options):
    problem = hj.Problem(Eikonal(storm()), SQUARE, "hypot(x, y) - 0.3", "extrapolation")
    assert radius(hj.solve(problem, 96, **options)) == pytest.approx(1.29, abs=CELL)


def test_a_fast_obstacle_leaves_one_region():
    sweeper = "hypot(x + 1.2 - 1.2*t, y) - 0.2"
    problem = hj.Problem(Eikonal(0.05), hj.Grid.uniform([(-2, 2)] * 2, 100), sweeper, "extrapolation", upper=sweeper)
    few, many = (hj.solve(problem, np.linspace(0, 2, frames)).region() for frames in (2, 200))
    assert shapely.get_num_geometries(few) == 1
    assert few.area == pytest.approx(1.40, abs=0.01)
    assert few.hausdorff_distance(many) < 0.04 / 2


@pytest.mark.parametrize(
    ("source", "cfl"), [(shapely.Point(0, 0), 1), (shapely.Point(-0.3, 0).buffer(0.1), 4)], ids=["point", "long step"]
)
def test_no_front_jumps_a_forbidden_strip(source, cfl):
    grid = hj.Grid.uniform([(-1, 1)] * 2, 100)
    problem = hj.Problem(Eikonal(1), grid, hj.signed_distance(source), Wall(), lower="0.02 - abs(x - 0.05)")
    reached = np.isfinite(hj.solve(problem, 1.5, arrival=True, cfl=cfl).arrival)
    assert reached[grid.axes[0] < 0.03].all() and not reached[grid.axes[0] > 0.05].any()


def test_a_thin_cell_is_named():
    def solve(width):
        grid = hj.Grid([np.union1d(np.linspace(0, 1, 21), [0.5 + width])])
        return hj.solve(hj.Problem("px", grid, "x", "extrapolation"), 1e-6)

    with pytest.warns(UserWarning, match=r"Cell 10 of axis 0, from 0.5 to 0.5000001"):
        solve(1e-7)
    with pytest.raises(hj.HJError, match="Cell 10 of axis 0"):
        solve(1e-9)


def test_a_game_sees_a_target_that_is_there_for_a_moment():
    still = ControlAffine([0], {"matrix": [[1]], "box": [[-1e-3, 1e-3]]}, direction="forward")
    game = hj.Reachability(
        still, hj.Grid.uniform([(-1, 1)], 40), "where(abs(t - 0.3) < 1e-4, abs(x) - 0.5, 1)", tube=True
    )
    assert hj.solve(game, 1).sample([[0.25]]) == pytest.approx(-0.25, abs=2e-3)


LINE = hj.Grid.uniform([(-1, 1)], 40)


def flash(width, time=36.03):
    return f"exp(-((t - {time})/{width})**2)"


def flashing(width):
    """Its front moves by 0.1 + 0.1√π up to t = 100."""
    return hj.Problem(Eikonal(f"0.001 + {0.1 / width}*{flash(width)}"), LINE, "x", Neumann("nx"))


@pytest.mark.parametrize("width", [1, 0.3, 0.01, 1e-8])
def test_a_brief_pulse_moves_a_front(width):
    assert -hj.solve(flashing(width), 100).sample([[0]]) == pytest.approx(0.1 + 0.1 * np.sqrt(np.pi), rel=2e-3)


def test_a_pulse_that_crosses_the_mesh_reaches_every_node():
    problem = hj.Problem(f"1e-6*px - 1e3*{flash(1e-3, '36.03 - x/50')}", LINE, 0, "extrapolation")
    assert hj.solve(problem, 100).values[-1] == pytest.approx(np.sqrt(np.pi), rel=0.01)


def test_a_brief_pulse_in_an_obstacle_leaves_its_mark():
    problem = hj.Problem(Eikonal(1e-6), LINE, "x", "extrapolation", upper=f"x + 1 - 1.5*{flash(1e-4)}")
    assert 1 - hj.solve(problem, 100).sample([[0]]) == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize("width", [0.1, 0.3, 1])
@pytest.mark.parametrize("time", [31.1, 36.03, 47.7])
def test_a_pulse_in_boundary_data_that_is_shorter_than_a_step_starts_a_front(time, width):
    data = Dirichlet(f"0.5 - exp(-((t - {time})/{width})**2)")
    problem = hj.Problem("abs(px)/100", hj.Grid.uniform([(0, 1)], 20), 0.5, {"x-": data, "x+": Wall()})
    assert hj.solve(problem, 100).values[-1].min() < 0.5 - 0.1 * width


@pytest.mark.parametrize("frequency", [19, 25, 51])
@pytest.mark.first_case_only
def test_a_speed_that_swings_within_a_step_is_not_aliased(frequency):
    grid = hj.Grid.uniform([(-1, 1)], 40)
    found = hj.solve(hj.Problem(f"(1 + cos({frequency}*t)/5)*px/20", grid, "sin(pi*x)", "periodic"), 40).values[-1]
    assert np.abs(found - np.sin(np.pi * (grid.axes[0] - np.sin(40 * frequency) / frequency / 100))).max() < 0.04


@pytest.mark.study
def test_a_brief_pulse_of_heat_enters_through_the_boundary():
    grid = hj.Grid.uniform([(-1, 1)], 1000)
    problem = hj.Problem("-pxx/100", grid, 0, Neumann(f"1e3*{flash(0.01)}"))
    heat = np.trapezoid(hj.solve(problem, 100).values[-1], grid.axes[0])
    assert heat == pytest.approx(0.2 * np.sqrt(np.pi), rel=0.01)


@pytest.mark.parametrize("stops", [[20, 40], [36.02, 36.03, 36.035]])
def test_a_simulation_sees_a_pulse_and_resumes_bit_for_bit(stops, tmp_path):
    whole, first = hj.Simulation(flashing(0.01)), hj.Simulation(flashing(0.01), output=tmp_path / "flash.run")
    for stop in stops:
        whole.advance(stop)
        first.advance(stop)
    resumed = hj.Simulation(flashing(0.01), output=tmp_path / "flash.run", resume=True)
    for simulation in whole, resumed:
        simulation.advance(100)
    assert -whole.values[20] == pytest.approx(0.1 + 0.1 * np.sqrt(np.pi), rel=2e-3)
    assert resumed.steps == whole.steps and np.array_equal(resumed.values, whole.values)


@pytest.mark.parametrize(
    ("stated", "final"),
    [
        ({"hamiltonian": "phi - where(t > 1, 1, 0)"}, 1),
        ({"hamiltonian": lambda phi, t: phi - max(0, min(t - 7, 1))}, 1),
        ({"hamiltonian": "phi - exp(-t)"}, 0),
        ({"boundary": Dirichlet("-max(0, min(t - 3, 1))")}, -1),
        ({"lower": "min(t - 6, 2)"}, 2),
    ],
    ids=["a switch", "a function", "decay", "boundary data", "an obstacle"],
)
@pytest.mark.first_case_only
def test_a_rest_is_no_steady_state_while_later_data_would_end_it(stated, final):
    usual = {"hamiltonian": "abs(px)", "mesh": hj.Grid.uniform([(0, 1)], 20), "initial": 0, "boundary": "periodic"}
    solution = hj.solve(hj.Problem(**usual | stated), 40, steady=1e-6)
    assert solution.values[-1] == pytest.approx(final, abs=1e-4) and 4 < solution.times[-1] < 30
