"""No step passes over a change in its data, and so the frames that are asked for do not move a front."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import ControlAffine, Eikonal, Wall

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
