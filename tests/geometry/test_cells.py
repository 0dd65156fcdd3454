"""Cut cells cover the polygon exactly, and fields reach their corners."""

from collections import Counter

import numpy as np
import pytest
import shapely
from hypothesis import given

from geometry.outlines import nasty_meshes, seeded, ulp, walled_pond
from hjframe_geometry import Grid, HJError, embed
from hjframe_geometry.cells import tessellate
from references.outlines import COASTS, outline


def signed_areas(points, cells):
    corners = points[cells] - points[cells[:, :1]]
    following = np.roll(corners, -1, axis=1)
    return np.sum(corners[..., 0] * following[..., 1] - corners[..., 1] * following[..., 0], axis=1) / 2


def check_cells(mesh):
    cells = tessellate(mesh)
    tolerance = 24 * ulp(mesh)
    assert np.array_equal(cells.points[: mesh.size], mesh.points)
    areas = np.concatenate([signed_areas(cells.points, kind) for kind in (cells.quads, cells.triangles)])
    assert areas.min() >= 0
    assert areas.sum() == pytest.approx(mesh.domain.area, rel=0, abs=tolerance * mesh.domain.length)

    # Conforming: an edge that no neighbour runs back along must lie on the outline.
    places = [list(map(tuple, cell)) for kind in (cells.quads, cells.triangles) for cell in cells.points[kind].tolist()]
    edges = Counter((cell[k - 1], cell[k]) for cell in places for k in range(len(cell)))
    outer = np.array([(a, b) for a, b in edges if edges[a, b] != edges[b, a]])
    shapely.prepare(shore := mesh.domain.boundary)
    assert shapely.dwithin(shore, shapely.points(outer.mean(axis=1)), tolerance).all()

    assert cells.extend(np.full(mesh.size, 3.0)) == pytest.approx(3)
    assert np.abs(cells.extend(np.random.default_rng(0).uniform(-1, 1, mesh.size))).max() <= 9


@seeded(100)
@given(nasty_meshes())
def test_cells_cover_nasty_domains(mesh):
    check_cells(mesh)


@pytest.mark.parametrize("name", COASTS)
def test_cells_cover_real_outlines(name):
    check_cells(embed(outline(name), cells=60))


def test_a_box_on_grid_lines_is_all_whole_cells():
    mesh = embed(shapely.box(0, 0, 4, 2), cells=8)
    cells = tessellate(mesh)
    assert (len(cells.quads), len(cells.triangles)) == (32, 0)
    assert tessellate(mesh) is cells


def test_a_hole_within_one_cell_stays_open():
    hole = shapely.Point(1.5, 1.5).buffer(0.1)
    cells = tessellate(embed(shapely.box(0, 0, 4, 4) - hole, cells=4))
    assert len(cells.quads) == 15
    assert signed_areas(cells.points, cells.triangles).sum() == pytest.approx(1 - hole.area)


def test_extension_is_exact_for_linear_fields():
    star = shapely.Polygon([(0, 0), (1, 0.2), (2.1, 0), (1.7, 1), (2, 2.05), (1, 1.6), (0.1, 1.9)])
    mesh = embed(star - shapely.Point(1, 1).buffer(0.3), cells=23)
    cells = tessellate(mesh)
    assert len(cells.points) > mesh.size + 60
    assert cells.extend(mesh.points @ [2, -3]) == pytest.approx(cells.points @ [2, -3])


def test_extension_does_not_reach_across_a_wall():
    mesh = embed(walled_pond().segmentize(0.007), cells=20)
    cells = tessellate(mesh)
    low = cells.points[:, 1] < 0.6
    assert cells.extend(mesh.points[:, 0] > 0.5305)[low] == pytest.approx(1.0 * (cells.points[low, 0] > 0.5305))


def test_a_part_with_no_node_takes_the_nearest_value():
    islet = shapely.Point(5.5, 2.2).buffer(0.1)
    mesh = embed(shapely.box(0, 0, 4, 4) | islet, grid=Grid.uniform([(0, 6)] * 2, 6))
    cells = tessellate(mesh)
    assert set(cells.extend(mesh.points @ [1, 10])[cells.points[:, 0] > 5]) == {24}


def test_cells_at_a_pinch_use_their_own_part():
    left, right = shapely.Polygon([(0, 0), (2, 2), (0, 4)]), shapely.Polygon([(4, 0), (4, 4), (2, 2)])
    cells = tessellate(embed(shapely.MultiPolygon([right, left]), cells=8))
    on_left = cells.points[cells.triangles, 0].mean(axis=1) < 2
    assert not set(cells.triangles[on_left].flat) & set(cells.triangles[~on_left].flat)


def test_extension_refuses_another_mesh_s_field():
    with pytest.raises(HJError, match=r"shape \(3,\).*shape \(21,\)"):
        tessellate(embed(shapely.box(0, 0, 1, 1), cells=4)).extend([1, 2, 3])
