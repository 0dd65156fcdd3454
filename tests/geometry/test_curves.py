"""Normals and curvature against the curves that the vertices were taken from."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from hjframe_geometry import Grid, embed
from references.outlines import COASTS, outline

ORIGIN = shapely.Point(0, 0)


def boundary_of(domain, **options):
    mesh = embed(domain, **(options or {"cells": 101}))
    return mesh.points[mesh.node_count :], mesh.boundary


def unit(vectors):
    return vectors / np.hypot(*vectors.T)[:, None]


def annulus(quad_segs):
    return ORIGIN.buffer(1, quad_segs=quad_segs) - ORIGIN.buffer(0.4, quad_segs=quad_segs)


def stuttering(polygon, distance):
    """With a near-duplicate after every third vertex."""
    rng = np.random.default_rng(0)
    rings = []
    for ring in shapely.get_rings(polygon):
        vertices = np.array(ring.coords[:-1])
        after = np.arange(0, len(vertices), 3)
        step = unit(np.roll(vertices, -1, axis=0) - vertices)[after] + rng.uniform(-0.5, 0.5, (len(after), 2))
        rings.append(np.insert(vertices, after + 1, vertices[after] + distance * step, axis=0))
    return shapely.Polygon(rings[0], rings[1:])


@pytest.mark.parametrize(
    ("domain", "shift", "tolerance"),
    [
        pytest.param(annulus(4), 0, 1e-12, id="coarse"),
        pytest.param(annulus(16).reverse(), 0, 1e-12, id="reversed"),
        pytest.param(annulus(8).segmentize(0.013), 0, 1e-12, id="segmentized"),
        pytest.param(annulus(5000), 0, 1e-7, id="dense"),
        pytest.param(stuttering(annulus(8), 1e-13), 0, 1e-10, id="repeats"),
        pytest.param(stuttering(annulus(8), 1e-8), 0, 1e-5, id="near-repeats"),
        pytest.param(annulus(16).segmentize(0.013), 1e7, 1e-5, id="far"),
    ],
)
def test_circles_are_recovered(domain, shift, tolerance):
    points, boundary = boundary_of(affinity.translate(domain, shift, shift))
    sign = np.where(boundary.on_hole, -1, 1)
    assert np.abs(boundary.normal - sign[:, None] * unit(points - shift)).max() < tolerance
    assert np.abs(boundary.curvature - np.where(boundary.on_hole, -2.5, 1)).max() < tolerance
    assert np.abs(boundary.curvature_rate).max() < 100 * tolerance


def test_a_dense_circle_saved_with_six_decimals_is_still_round():
    _, boundary = boundary_of(shapely.Polygon(np.round(ORIGIN.buffer(1, quad_segs=5000).exterior.coords, 6)))
    assert np.abs(boundary.curvature - 1).max() < 0.1


def wave_errors(count, jitter, lobes=3):
    """The errors on r = 1 + 0.2 cos(3t), which has inflections, at the nearest point of the curve."""

    def curve(t, order):
        terms = ((1, 1), (0.1, 1 + lobes), (0.1, 1 - lobes))
        return sum(size * (1j * k) ** order * np.exp(1j * k * t) for size, k in terms)

    t = 2 * np.pi * (np.arange(count) + np.random.default_rng(1).uniform(-jitter, jitter, count)) / count
    points, boundary = boundary_of(shapely.Polygon(np.column_stack([curve(t, 0).real, curve(t, 0).imag])))
    z = points @ [1, 1j]
    t = np.angle(z)
    for _ in range(20):
        t += ((z - curve(t, 0)) / curve(t, 1)).real
    speed, a, b = np.abs(curve(t, 1)), curve(t, 2) / curve(t, 1), curve(t, 3) / curve(t, 1)
    return [
        np.abs(boundary.normal @ [1, 1j] + 1j * curve(t, 1) / speed).max(),
        np.abs(boundary.curvature - a.imag / speed).max(),
        np.abs(boundary.curvature_rate - ((b - a**2).imag - a.imag * a.real) / speed**2).max(),
    ]


@pytest.mark.parametrize("jitter", [0, 0.35])
def test_a_smooth_curve_converges_at_high_order(jitter):
    coarse, fine = np.array([wave_errors(count, jitter) for count in (50, 200)])
    assert np.all(np.log2(coarse / fine) / 2 > [3.5, 2.8, 1.9])
    assert np.all(fine < [1e-5, 1e-3, 1e-1])


def test_the_tips_of_a_slender_ellipse_are_no_corners():
    points, boundary = boundary_of(affinity.scale(ORIGIN.buffer(1), 4, 1), cells=200)
    assert boundary.curvature.min() > 0
    assert boundary.curvature.max() == pytest.approx(4, rel=0.05)
    assert np.abs(boundary.normal - unit(points / [16, 1])).max() < 0.01


@pytest.mark.parametrize(
    "polygon",
    [
        affinity.rotate(shapely.box(0, 0, 2, 1), 17).segmentize(0.1),
        shapely.Polygon([(0, 0), (3, 0.2), (0.4, 0.5)]),
        shapely.Polygon([(np.cos(t), np.sin(t)) for t in 0.1 + np.arange(6) * np.pi / 3]),
        shapely.Polygon([(0, 0), (1, -0.05), (2, 0), (2, 1), (0, 1)]),
    ],
    ids=["box", "triangle", "hexagon", "slight bend"],
)
def test_straight_edges_keep_their_normals_up_to_the_corner(polygon):
    points, boundary = boundary_of(polygon, cells=97)
    corners = np.array(shapely.orient_polygons(polygon).exterior.coords)
    edges = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    nearest = np.argmin(shapely.distance(shapely.points(points)[:, None], edges), axis=1)
    assert np.allclose(boundary.normal, unit(np.diff(corners, axis=0) @ [[0, -1], [1, 0]])[nearest])
    assert not boundary.curvature.any() and not boundary.curvature_rate.any()


def test_a_point_on_a_corner_takes_the_bisector():
    points, boundary = boundary_of(shapely.box(0, 0, 4, 4) - shapely.box(2, 2, 4, 4), cells=4)
    (corner,) = np.flatnonzero(np.all(points == 2, axis=1))
    assert boundary.normal[corner] == pytest.approx([0.5**0.5] * 2)


@pytest.mark.parametrize("length", [0.15, 0.5, 5])
def test_a_stadium_is_straight_and_then_round(length):
    points, boundary = boundary_of(shapely.LineString([(0, 0), (length, 0)]).buffer(1), cells=150)
    outward = points - np.clip(points, 0, [length, 0])
    assert np.abs(boundary.normal - unit(outward)).max() < 1e-10
    assert boundary.curvature == pytest.approx(1.0 * (np.abs(outward[:, 0]) > 1e-12), abs=1e-9)


@pytest.mark.parametrize("cut", np.linspace(0.31, 0.39, 5))
def test_a_clipped_circle_is_round_up_to_the_cut(cut):
    points, boundary = boundary_of(ORIGIN.buffer(1) - shapely.box(cut, -2, 2, 2), cells=300)
    flat = np.isclose(points[:, 0], cut)
    assert np.abs(boundary.normal - np.where(flat[:, None], [1, 0], unit(points))).max() < 1e-4
    assert boundary.curvature == pytest.approx(1.0 * ~flat, abs=1e-9)


def test_arcs_of_two_radii_do_not_pollute_each_other():
    t = np.linspace(0, np.pi, 30, endpoint=False)
    z = np.concatenate([np.exp(1j * t), -0.5 - 0.5 * np.exp(-1j * t), 0.5 - 0.5 * np.exp(1j * t)])
    points, boundary = boundary_of(shapely.Polygon(np.column_stack([z.real, z.imag])))
    clear = np.hypot(*points.T) > 0.11
    clear &= np.hypot(*(np.abs(points) - [1, 0]).T) > 0.11
    outer = np.hypot(*points.T) > 0.99
    expected = np.select([outer, points[:, 0] < 0], [1, -2], 2)
    clear &= ~outer | (points[:, 1] > 0.3)
    assert boundary.curvature[clear] == pytest.approx(expected[clear], abs=0.01)


def test_a_long_edge_takes_no_bend_from_short_ones_that_look_smooth_by_chance():
    lengths, headings = [4.4, 4.36, 7.8, 3.7, 2.28, 1.96, 1.58], np.array([0.34, 0.42, 0.74, 0.29, 0.65, 1.25, 0.31])
    top = np.cumsum(np.vstack([[0, 0], (lengths * np.array([np.cos(headings), np.sin(headings)])).T]), axis=0)
    points, boundary = boundary_of(shapely.Polygon([*top, (top[-1, 0], -9), (0, -9)]), spacing=0.5)
    on_edge = shapely.distance(shapely.points(points), shapely.LineString(top[2:4])) < 1e-9
    assert on_edge.sum() > 10
    assert (boundary.normal[on_edge] @ [-np.sin(0.74), np.cos(0.74)]).min() > np.cos(0.3)


def test_a_graded_grid_gets_the_same_curve():
    axis = np.sinh(np.linspace(-3, 3, 60)) / 9
    points, boundary = boundary_of(ORIGIN.buffer(1), grid=Grid([axis, axis]))
    assert np.allclose(boundary.normal, unit(points)) and np.allclose(boundary.curvature, 1)


@pytest.mark.parametrize("name", COASTS)
def test_normals_on_a_real_coast_point_to_land(name):
    domain = outline(name)
    points, boundary = boundary_of(domain)
    assert not shapely.contains_xy(domain, *(points + 1e-9 * boundary.normal).T).any()
