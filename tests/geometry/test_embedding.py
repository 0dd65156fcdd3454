"""The mesher, checked against shapely's own predicates."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import shapely
from hypothesis import given

from geometry.outlines import nasty_meshes, seeded, ulp, walled_pond
from hjframe_geometry import Grid, HJError, embed
from references.outlines import COASTS, outline

STEPS = np.array([(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (-1, 1), (1, -1)])
SQUARE = shapely.box(0, 0, 1, 1)
BOWTIE = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])


def shore_of(mesh):
    shore = mesh.domain.boundary
    shapely.prepare(shore)
    return shore


def check_nodes(mesh):
    grid_points = mesh.grid.points
    inside = shapely.contains_xy(mesh.domain, grid_points[..., 0], grid_points[..., 1])
    chosen = np.zeros_like(inside)
    chosen[tuple(mesh.node_index.T)] = True
    assert not (chosen & ~inside).any()
    assert shapely.dwithin(shore_of(mesh), shapely.points(grid_points[inside & ~chosen]), 24 * ulp(mesh)).all()
    assert np.array_equal(mesh.points[: mesh.node_count], grid_points[chosen])


def check_segments(mesh):
    shore = shore_of(mesh)
    for axis, segments in enumerate(mesh.segments):
        assert np.array_equal(np.sort(segments.nodes), np.arange(mesh.node_count))
        sizes = np.diff(segments.offsets)
        assert sizes.min() >= 1
        owner = np.repeat(np.arange(len(sizes)), sizes)
        rank = np.arange(mesh.node_count) - segments.offsets[owner]
        assert np.array_equal(mesh.node_index[segments.nodes, axis], segments.first[owner] + rank)

        ends = mesh.points[mesh.node_count + segments.ends]
        assert np.all(ends[owner, :, 1 - axis] == mesh.points[segments.nodes, 1 - axis, None])
        outermost = mesh.points[segments.end_nodes]
        assert np.array_equal(segments.cuts, (outermost - ends)[..., axis] * [1, -1])
        assert segments.cuts.min() > 0
        ticks = mesh.grid.axes[axis]
        assert np.all(ends[:, 0, axis] >= ticks[segments.first - 1])
        assert np.all(ends[:, 1, axis] <= ticks[segments.first + sizes])
        assert not shapely.intersects(shore, shapely.linestrings(outermost[sizes > 1])).any()


def check_boundary(mesh):
    boundary, points = mesh.boundary, mesh.points[mesh.node_count :]
    rings, part = shapely.get_rings(shapely.get_parts(mesh.domain), return_index=True)
    shapely.prepare(rings)
    assert shapely.dwithin(rings[boundary.ring], shapely.points(points), 24 * ulp(mesh)).all()
    assert np.array_equal(boundary.on_hole, (np.diff(part, prepend=-1) == 0)[boundary.ring])
    assert np.allclose(np.hypot(*boundary.normal.T), 1)
    assert np.isfinite([boundary.curvature, boundary.curvature_rate]).all()

    shortest = np.full(len(points), np.inf)
    for segments in mesh.segments:
        np.minimum.at(shortest, segments.ends, segments.cuts)
    assert np.array_equal(np.abs(mesh.points[boundary.node] - points).sum(axis=1), shortest)


def check_links(mesh):
    shore = shore_of(mesh)
    number = np.full(mesh.grid.shape, -1)
    number[tuple(mesh.node_index.T)] = np.arange(mesh.node_count)
    for step, links in zip(STEPS, mesh.links.T, strict=True):
        neighbour = number[tuple((mesh.node_index + step).T)]
        assert np.all((links == neighbour) | (links == -1))
        node = np.flatnonzero(neighbour >= 0)
        lines = shapely.linestrings(np.stack([mesh.points[node], mesh.points[neighbour[node]]], axis=1))
        assert not shapely.intersects(shore, lines[links[node] >= 0]).any()
        assert shapely.dwithin(shore, lines[links[node] < 0], 24 * ulp(mesh)).all()


def check_mesh(mesh):
    for check in (check_nodes, check_segments, check_boundary, check_links):
        check(mesh)


@seeded(250)
@given(nasty_meshes())
def test_nasty_domains_give_consistent_meshes(mesh):
    check_mesh(mesh)


@pytest.mark.parametrize("name", COASTS)
def test_real_outlines_give_consistent_meshes(name):
    check_mesh(embed(outline(name), cells=100))


def test_a_box_on_grid_lines_has_whole_cuts():
    mesh = embed(shapely.box(0, 0, 4, 2), spacing=0.1)
    assert mesh.grid.shape == (41, 21)
    assert (mesh.node_count, mesh.size) == (39 * 19, 39 * 19 + 2 * 39 + 2 * 19)
    assert [len(segments) for segments in mesh.segments] == [19, 39]
    assert all(np.allclose(segments.cuts, 0.1) for segments in mesh.segments)


def test_cells_are_square_and_counted_along_the_longer_side():
    mesh = embed(shapely.box(0, 0, 0.95, 3), cells=30)
    assert mesh.grid.shape == (11, 31)
    assert np.allclose(mesh.spacing, 0.1)
    assert np.allclose(mesh.bounds, [(-0.025, 0.975), (0, 3)])


def test_a_cut_of_1e_12_cells_is_kept():
    mesh = embed(shapely.box(1 - 1e-12, 0.5, 3.5, 3.5), grid=Grid.uniform([(0, 4)] * 2, 4))
    assert mesh.segments[0].cuts[:, 0] == pytest.approx([1e-12] * 3, rel=1e-3, abs=0)


def test_segments_that_end_on_one_node_share_a_boundary_point():
    mesh = embed(shapely.Polygon([(2, 0), (4, 2), (2, 4), (0, 2)]), cells=4)
    assert (mesh.node_count, len(mesh.boundary)) == (5, 8)


def test_parts_that_touch_keep_their_own_boundary_points():
    left, right = shapely.Polygon([(0, 0), (2, 2), (0, 4)]), shapely.Polygon([(4, 0), (4, 4), (2, 2)])
    mesh = embed(shapely.MultiPolygon([right, left]), cells=4)
    (_, upper), (lower, _) = mesh.segments[0].ends
    assert np.array_equal(mesh.points[mesh.node_count + np.array([upper, lower])], [(2, 2), (2, 2)])
    assert np.allclose(mesh.boundary.normal[[upper, lower]], [(1, 0), (-1, 0)])


@pytest.mark.parametrize("thickness", [1e-3, 1e-15])
def test_a_thin_wall_splits_segments_and_faces_both_ways(thickness):
    mesh = embed(walled_pond(thickness), cells=10)
    along_x = mesh.segments[0]
    assert len(along_x) == 2 * 8 + 1
    assert np.allclose(mesh.boundary.normal[along_x.ends], [(-1, 0), (1, 0)])


def test_a_diagonal_channel_conducts():
    mesh = embed(shapely.LineString([(1, 1), (5, 5)]).buffer(0.05), grid=Grid.uniform([(0, 6)] * 2, 6))
    assert mesh.links[:, 5].tolist() == [1, 2, 3, 4, -1]
    assert not mesh.report


def test_the_report_places_what_the_grid_misses():
    lagoon = shapely.box(5.5, 0.5, 6.5, 1.5) | shapely.box(4, 1.3, 5.6, 1.4)
    lake = (shapely.box(0, 0, 4, 4) | lagoon) - shapely.Point(1.5, 2.5).buffer(0.1)
    report = embed(lake | shapely.Point(6.5, 3.5).buffer(0.1), grid=Grid.uniform([(0, 7)] * 2, 7)).report
    assert np.allclose(report.empty_parts, [(6.5, 3.5)], atol=0.1)
    assert np.allclose(report.missed_holes, [(1.5, 2.5)], atol=0.1)
    assert report.cut_off.tolist() == [[6, 1]]
    assert "1 pocket cut off" in str(report)
    assert not embed(lake, spacing=0.05).report


def test_other_geometry_types_and_z_values_are_taken():
    class Parcel:
        __geo_interface__ = shapely.force_3d(SQUARE, 7).__geo_interface__

    halves = shapely.GeometryCollection([shapely.box(0, 0, 0.55, 1), shapely.box(0.55, 0, 1, 1)])
    features = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": Parcel.__geo_interface__}],
    }
    for domain in (Parcel(), halves, features):
        assert sorted(embed(domain, cells=5).points.tolist()) == sorted(embed(SQUARE, cells=5).points.tolist())


def test_an_invalid_polygon_is_repaired_on_request():
    assert embed(BOWTIE, cells=10, repair=True).domain.area == 2


def test_a_mesh_is_read_only_and_can_be_pickled():
    mesh = embed(SQUARE, cells=4)
    with pytest.raises(ValueError, match="read-only"):
        mesh.coordinates[0][0] = 1
    assert np.array_equal(pickle.loads(pickle.dumps(mesh)).links, mesh.links)


@pytest.mark.parametrize(
    ("domain", "options", "message"),
    [
        (SQUARE, {}, "exactly one of spacing, cells and grid; got none"),
        (SQUARE, {"cells": 4, "spacing": 0.1}, "got spacing and cells"),
        (SQUARE, {"cells": 2.5}, "whole number"),
        (SQUARE, {"cells": 1}, "holds no node"),
        (SQUARE, {"spacing": 1e300}, "holds no node"),
        (SQUARE, {"spacing": float("nan")}, "positive number"),
        (SQUARE, {"spacing": (0.1, 0.2)}, "not square"),
        (SQUARE, {"spacing": 1e-7}, r"10,000,000 x 10,000,000 cells needs about [\d.]+ PB"),
        (SQUARE, {"spacing": 5e-324}, "of memory"),
        (SQUARE, {"cells": 10**400}, "of memory"),
        (SQUARE, {"grid": Grid.uniform([(0, 1)], 4)}, "two axes"),
        (SQUARE, {"grid": Grid.uniform([(0, 1), (0, 0.9)], 4)}, "does not cover"),
        (shapely.box(1e15, 0, 1e15 + 1, 1), {"cells": 100}, "lost in the rounding"),
        (BOWTIE, {"cells": 4}, r"self-intersection at \(1, 1\).*repair=True"),
        (shapely.Polygon(), {"cells": 4}, "is empty"),
        (shapely.GeometryCollection(), {"cells": 4}, "is empty"),
        (shapely.box(0, 0, np.inf, 1), {"cells": 4}, "NaN or infinite"),
        (SQUARE.exterior, {"cells": 4}, "has a LinearRing"),
        ("lake.geojson", {"cells": 4}, "read_domain"),
        ({"type": "Polygon"}, {"cells": 4}, "not well-formed"),
    ],
)
def test_bad_requests_name_the_cause(domain, options, message):
    with pytest.raises(HJError, match=message):
        embed(domain, **options)


def test_meshing_imports_nothing_heavy():
    code = (
        "import sys, shapely, hjframe_geometry as g; g.embed(shapely.box(0, 0, 1, 1), cells=4);"
        "print(*{'scipy', 'matplotlib', 'numba', 'pyproj', 'pyogrio'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
