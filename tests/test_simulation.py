"""A run in a loop of the user's own."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe import simulation
from hjframe_plugins import Advection, Dirichlet, Eikonal, Ellipse, Expression, Neumann, Wall

GRID, CELL = hj.Grid.uniform([(-1, 1)] * 2, 60), 1 / 30
MESHES = {"grid": GRID, "disc": hj.embed(shapely.Point(0, 0).buffer(1, 64), cells=60)}
TIMES, CIRCLE = [0, 0.07, 0.2, 0.3], "hypot(x, y) - 0.3"


def radius(run):
    return np.sqrt(run.solution.enclosed()[0] / np.pi)


@pytest.mark.parametrize(
    "options", [{}, {"cfl": 3}, {"band": 6}, {"arrival": True, "reinitialise": 3}, {"tolerance": 1e-2}]
)
@pytest.mark.parametrize("speed", [pytest.param("1 + x/2", marks=pytest.mark.study), "1 + x*sin(5*t)/2"])
@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.filterwarnings("ignore:From t")
@pytest.mark.first_case_only
def test_it_gives_the_bits_of_solve(mesh, speed, options):
    problem = hj.Problem(Eikonal(speed), MESHES[mesh], hj.signed_distance(shapely.Point(0.1, 0)), Wall())
    whole = hj.solve(problem, TIMES, **options)
    run = hj.Simulation(problem, end=TIMES[-1] if "t" in speed or "tolerance" in options else None, **options)
    for time, values in zip(TIMES, whole.values, strict=True):
        run.advance(time)
        assert run.time == time and np.array_equal(run.values, values)
    assert run.steps == whole.steps and np.array_equal(run.solution.arrival, whole.arrival)


def test_with_no_end_it_still_sees_its_data():
    sources = {shapely.Point(0.7, 0.7): 0.25}
    run = hj.Simulation(hj.Problem(Eikonal("where(0.21 < t < 0.215, 30, 0.5)"), GRID, CIRCLE, Wall(), sources=sources))
    for time in 0.1, 0.2, 0.45:
        run.advance(time)
    assert run.solution.sample([[-0.6725, 0], [0.8, 0.7]]) == pytest.approx([0, 0], abs=CELL / 3)


@pytest.mark.study
@pytest.mark.parametrize("options", [{}, {"band": 6}, {"cfl": 2}, {"arrival": True}])
@pytest.mark.parametrize("first", [0, 1, "array", "1 + t"])
@pytest.mark.parametrize("mesh", MESHES)
def test_a_speed_that_changes_and_turns_round(mesh, first, options):
    mesh = MESHES[mesh]
    run = hj.Simulation(
        hj.Problem(Eikonal(np.zeros(mesh.shape) if first == "array" else first), mesh, CIRCLE, "extrapolation"),
        **options,
    )
    run.advance(0.05)
    exact = radius(run)
    for speed, given in (
        (3, np.full(mesh.shape, 3)),
        (0, 0),
        (-1, "-1"),
        (0.5, lambda x, y: 0.5 + 0 * x),
        (2, "2 + 1e-9*t"),
    ):
        run.update(speed=given)
        run.advance(run.time + 0.08)
        exact += 0.08 * speed
        assert radius(run) == pytest.approx(exact, abs=0.15 * CELL)
    if "arrival" in options:
        assert run.solution.arrival_at([0, 0]) == 0 and 0.05 < run.solution.arrival_at([0.47, 0]) < 0.13


def test_a_new_array_needs_no_new_set_up(monkeypatch):
    speed = np.ones(GRID.shape)
    run = hj.Simulation(problem := hj.Problem(Advection([speed, 0 * speed]), GRID, "sin(pi*(x + y))", "periodic"))
    run.advance(0.1)
    monkeypatch.setattr(simulation, "stepper_of", None)
    run.update(velocity=[-speed, 3])
    run.advance(0.2)
    assert np.abs(run.values - np.sin(np.pi * (GRID.points.sum(axis=-1) - 0.3))).max() < 1e-4
    assert np.abs(hj.solve(problem, 0.1).values[-1] - np.sin(np.pi * (GRID.points.sum(axis=-1) - 0.1))).max() < 1e-4


@pytest.mark.parametrize("mesh", MESHES)
def test_a_new_diffusion(mesh):
    mesh = MESHES[mesh]
    run = hj.Simulation(
        hj.Problem(
            Expression("-b*(pxx + pyy)", b=np.ones(mesh.shape)),
            mesh,
            "x**2",
            Dirichlet("x**2 + 2*t + 4*max(0, t - 0.1)"),
        ),
        dt=0.005,
    )
    run.advance(0.1)
    run.update(b=3)
    run.advance(0.2)
    assert np.abs(run.values - mesh.points[..., 0] ** 2 - 0.8).max() < 0.01


@pytest.mark.parametrize("mesh", MESHES)
def test_a_new_speed_beside_a_diffusion(mesh):
    mesh = MESHES[mesh]
    h = Expression("c*px - (pxx + pyy)/100", c=np.ones(mesh.shape))
    run = hj.Simulation(hj.Problem(h, mesh, "x", Neumann("nx")))
    run.advance(0.1)
    run.update(c=3)
    run.advance(0.2)
    np.testing.assert_allclose(run.values, mesh.points[..., 0] - 0.4, atol=1e-9)


def test_a_jump_that_comes_to_an_open_side_does_not_grow():
    run = hj.Simulation(hj.Problem(Advection([np.ones(GRID.shape), 0]), GRID, "x + y", "extrapolation"))
    run.advance(0.01)
    run.update(velocity0=np.where(GRID.points[..., 0] < -0.99, 2, 0.5))
    run.advance(1)
    assert np.abs(run.values - GRID.points.sum(axis=-1)).max() < 2.1


@pytest.mark.parametrize("options", [{}, {"band": 6}])
@pytest.mark.parametrize("when", [0, 0.02])
@pytest.mark.parametrize("mesh", MESHES)
def test_setting_the_values(mesh, when, options):
    mesh = MESHES[mesh]
    run = hj.Simulation(hj.Problem(Eikonal(), mesh, hj.signed_distance(shapely.Point(-0.7, 0)), Neumann(0)), **options)
    run.advance(when)
    run.values = 1e9 * (np.linalg.norm(mesh.points - [0.3, 0], axis=-1) - 0.2)
    run.advance(when + 0.2)
    assert radius(run) == pytest.approx(0.4, abs=0.1 * CELL)


@pytest.mark.parametrize("when", [0, 0.1])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda run: run.update(head=np.ones(3)), "shape"),
        (lambda run: run.update(direction=1, head=np.full(GRID.shape, np.nan)), "nan"),
        (lambda run: run.update(head=-1), "head"),
        (lambda run: run.update(ratio=0.5), "ratio"),
        (lambda run: run.update(haed=1), "no parameter 'haed'"),
        (lambda run: run.advance(-0.1), "in the past"),
        (lambda run: run.advance(np.nan), "finite"),
        (lambda run: setattr(run, "values", np.ones(5)), "shape"),
        (lambda run: setattr(run, "values", np.full(GRID.shape, np.nan)), "nan"),
    ],
)
def test_bad_input_changes_nothing(fault, cause, when):
    problem = hj.Problem(Ellipse(np.ones(GRID.shape), 2, 0), GRID, CIRCLE, Wall())
    run = hj.Simulation(problem)
    run.advance(when)
    with pytest.raises(hj.HJError, match=cause):
        fault(run)
    run.advance(0.2)
    assert np.array_equal(run.values, hj.solve(problem, [when, 0.2]).values[-1])


def test_a_band_refuses_a_source_that_is_switched_on():
    run = hj.Simulation(
        hj.Problem(Expression("hypot(px, py) + r", r=np.zeros(GRID.shape)), GRID, CIRCLE, Wall()), band=6
    )
    run.advance(0.1)
    with pytest.raises(hj.HJError, match="moves a flat"):
        run.update(r=1)
    run.advance(0.2)
    assert radius(run) == pytest.approx(0.5, abs=0.1 * CELL)


def test_its_output_resumes(tmp_path):
    problem = hj.Problem(Eikonal(), GRID, CIRCLE, Wall())
    for times, resume in (TIMES[:3], False), (TIMES[2:], True):
        run = hj.Simulation(problem, output=tmp_path / "a.pvd", resume=resume)
        for time in times:
            run.advance(time)
    assert np.array_equal(hj.load(tmp_path / "a.run").values, hj.solve(problem, TIMES).values)
    with pytest.raises(hj.HJError, match="no option 'bnad'"):
        hj.Simulation(problem, bnad=8)


@pytest.mark.parametrize("mesh", MESHES)
def test_a_circle_whose_speed_is_known_only_near_it(mesh):
    mesh = MESHES[mesh]
    run, radii = (
        hj.Simulation(hj.Problem(Eikonal(), mesh, CIRCLE, "extrapolation")),
        np.linalg.norm(mesh.points, axis=-1),
    )
    for time in np.linspace(0, 2, 61)[1:]:
        run.update(
            speed=hj.extend(mesh, run.values, np.where(np.abs(run.values) < 3 * CELL, 0.1 / (radii + 1e-9), np.nan))
        )
        run.advance(time)
    assert radius(run) == pytest.approx(0.7, abs=0.2 * CELL)


@pytest.mark.parametrize("sizes", [(25, 50), pytest.param((50, 100, 200), marks=pytest.mark.study)])
def test_the_stefan_example(sizes):
    grow = runpy.run_path(Path(__file__).parents[1] / "docs/examples/stefan/stefan.py")["grow"]
    fronts = [shapely.get_coordinates(grow(cells)[0].contour()) for cells in sizes]
    errors = [np.abs(np.hypot(*front.T) / 2 - 1).max() for front in fronts]
    print(errors)
    assert errors[1] < 0.02 and errors[-1] < errors[0] * (sizes[0] / sizes[-1]) ** 1.5
