"""Corners of an outline at which two conditions meet."""

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate

import hjframe as hj
from hjframe_plugins import ContactAngle, Dirichlet, Neumann

SQUARE = shapely.box(-0.5, -0.5, 0.5, 0.5)
SIDES = shapely.MultiLineString([[(-0.5, -0.5), (-0.5, 0.5)], [(0.5, -0.5), (0.5, 0.5)]])


@pytest.mark.parametrize(("angle", "cells"), [(0.89, 40), (0.14, 27), (0.4, 40)])
def test_a_steady_plane_stays_between_data_and_insulation(angle, cells):
    square, sides = (rotate(each, angle, (0, 0), use_radians=True) for each in (SQUARE, SIDES))
    mesh, plane = hj.embed(square, spacing=1 / cells), f"{np.cos(angle)}*y - {np.sin(angle)}*x"
    problem = hj.Problem("-pxx - pyy", mesh, plane, {"exterior": Dirichlet(plane), sides: Neumann(0)})
    values = hj.solve(problem, 0.2).values
    assert values[-1] == pytest.approx(values[0], abs=1e-8)


@pytest.mark.study
@pytest.mark.parametrize("seed", range(40))
def test_heat_converges_in_a_polygon_whose_edges_have_their_own_conditions(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 7)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.4, count) + rng.random()) / count
    corners = rng.uniform(0.6, 1, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    exact = "exp(-5*t)*sin(2*x + y + 1)"
    boundary = {"exterior": Dirichlet(exact)}
    for edge in np.flatnonzero(rng.random(count) < 0.5):
        boundary[shapely.LineString(corners[[edge - 1, edge]])] = Neumann("exp(-5*t)*cos(2*x + y + 1)*(2*nx + ny)")
    errors = []
    for cells in 30, 120:
        mesh = hj.embed(shapely.Polygon(corners), cells=cells)
        values = hj.solve(hj.Problem("-pxx - pyy", mesh, exact, boundary), 0.1).values[-1]
        errors.append(np.abs(values - np.exp(-0.5) * np.sin(mesh.points @ [2, 1] + 1)).max())
    assert errors[0] < 0.03
    assert errors[1] < errors[0] / 2


@pytest.mark.study
def test_the_grim_reaper_travels_between_walls_that_end_in_corners():
    speed = 2 * (np.pi / 3 - np.pi / 2)
    exact, errors = f"y - ({speed})*t + log(cos({speed}*x))/({speed})", []
    for cells in 20, 40:
        boundary = {"exterior": Dirichlet(exact), SIDES: ContactAngle(np.pi / 3)}
        problem = hj.Problem("-kappa*hypot(px, py)", hj.embed(SQUARE, spacing=1 / cells), exact, boundary)
        start, end = hj.solve(problem, 0.2).values
        errors.append(np.abs(end - start + 0.2 * speed).max())
    assert errors[1] < min(1e-3, errors[0] / 3)


@pytest.mark.study
@pytest.mark.parametrize("degrees", [20, 45])
def test_a_plane_front_keeps_its_contact_angle_up_to_the_corners(degrees):
    angle = np.radians(degrees)
    exact = f"{np.sin(angle)}*y - {np.cos(angle)}*x + t"
    boundary = {"exterior": Dirichlet(exact), SIDES.geoms[0]: ContactAngle(angle)}
    start, end = hj.solve(hj.Problem("-hypot(px, py)", hj.embed(SQUARE, cells=30), exact, boundary), 0.3).values
    assert end == pytest.approx(start + 0.3, abs=1e-9)
