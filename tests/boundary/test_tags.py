import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Dirichlet, Wall
from vtk_files import VtkFile

DISC = shapely.Point(0, 0).buffer(1)


def arc(count, first=0, last=np.pi):
    return shapely.LineString([(np.cos(a), np.sin(a)) for a in np.linspace(first, last, count)])


def test_the_distance_from_an_arc_with_other_vertices_than_the_outline():
    problem = hj.Problem("hypot(px, py) - 1", hj.embed(DISC, cells=80), 0, {"exterior": Wall(), arc(100): Dirichlet(0)})
    assert hj.solve(problem, 2).sample([0.3, 0.85]) == pytest.approx(0.099, abs=0.003)


@pytest.mark.parametrize("count", [6, 17, 100, 1000])
@pytest.mark.parametrize("cells", [20, 300])
def test_the_written_outline_shows_where_a_line_holds(count, cells, tmp_path):
    mesh = hj.embed(DISC - shapely.Point(0, 0.5).buffer(0.3), cells=cells)
    problem = hj.Problem("eikonal", mesh, "x", {"exterior": "wall", "holes": "wall", arc(count, -1, 2): Dirichlet(0)})
    outline = VtkFile(hj.write_outline(problem, tmp_path / "a.vtu"))
    (x, y, _), tagged = outline.points.T, outline.field("1: Dirichlet") == 1
    beyond = np.where(np.hypot(x, y) > 0.9, np.abs(np.arctan2(y, x) - 0.5) - 1.5, 1)
    assert tagged[beyond < -0.01].all() and not tagged[beyond > 0.01].any()
    assert outline.cell_sizes(1).sum() == pytest.approx(mesh.domain.length, rel=0.01)
    assert np.abs(outline.field("normal") - outline.points)[np.hypot(x, y) > 0.9].max() < 0.01


def test_a_chord_across_the_domain_tags_nothing():
    with pytest.raises(hj.HJError, match="holds no boundary point"):
        boundary = {"exterior": Wall(), shapely.LineString([(-0.99, 0.013), (0.99, 0.02)]): Dirichlet(0)}
        hj.Problem("eikonal", hj.embed(DISC, cells=40), "x", boundary)
