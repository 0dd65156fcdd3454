"""Relations whose coefficients vary, and oblique derivatives."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.plugin import Relation
from hjframe_plugins import Oblique
from references.studies import Exact, orders

DISC = shapely.Point(0, 0).buffer(1, quad_segs=1024)
WAVE, COSINE = Exact("sin(2*x + 1.5*y - 2.9*t)", "px + 0.6*py"), "cos(2*x + 1.5*y - 2.9*t)"
MESHES = {
    "disc": lambda cells: hj.embed(DISC, grid=hj.Grid.uniform([(-1.1, 1.1)] * 2, cells)),
    "square": lambda cells: hj.Grid.uniform([(-1, 1)] * 2, cells),
}


def condition(**relation):
    return SimpleNamespace(relation=Relation(**relation))


def robin(rate):
    return condition(value=rate, slope=1, data=f"({rate})*{WAVE.text} + (2*nx + 1.5*ny)*{COSINE}")


def turned(tangent):
    return [f"nx - ({tangent})*ny", f"ny + ({tangent})*nx"]


def oblique(tangent):
    u, v = turned(tangent)
    return Oblique([u, v], f"(2*({u}) + 1.5*({v}))*{COSINE}")


CONDITIONS = {
    "Robin by place": robin("2 + x*y + sin(2*y)"),
    "Robin by time": robin("2 + sin(3*t + y)"),
    "scaled Dirichlet": condition(value="2 + x", data=f"(2 + x)*{WAVE.text}"),
    "oblique": oblique(0.4),
    "oblique at 45°": oblique(-1),
    "oblique by time": oblique("0.5*sin(x + 2*t)"),
}


@pytest.mark.parametrize("cfl", [pytest.param(1, marks=pytest.mark.study), 2])
@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("name", CONDITIONS)
@pytest.mark.first_case_only
def test_a_wave_converges(name, mesh, cfl):
    errors = [WAVE.error(MESHES[mesh](cells), CONDITIONS[name], 1, cfl=cfl) for cells in (40, 160)]
    print(errors, orders(errors) / 2)
    assert orders(errors) / 2 > 2.5
    assert errors[-1] < 2e-4


def test_coefficients_may_be_functions():
    by_function = condition(
        value=lambda x, y, t: 2 + np.sin(3 * t + y), slope=1, data=CONDITIONS["Robin by time"].relation.data
    )
    mesh = MESHES["disc"](30)
    assert WAVE.error(mesh, by_function, 0.5) == pytest.approx(WAVE.error(mesh, CONDITIONS["Robin by time"], 0.5))


@pytest.mark.parametrize("tangent", [1, -1.7])
def test_a_plane_is_exact_on_a_star_with_oblique_data(tangent):
    angles = np.linspace(0, 2 * np.pi, 18, endpoint=False)
    star = shapely.Polygon(np.c_[np.cos(angles), np.sin(angles)] * np.resize([1, 0.45], (18,))[:, None])
    u, v = turned(tangent)
    plane = Exact("2*x + 1.5*y - 2.9*t", "px + 0.6*py")
    assert plane.error(hj.embed(star, cells=50), Oblique([u, v], f"2*({u}) + 1.5*({v})"), 1) < 1e-8


@pytest.mark.parametrize("cfl", [1, 5])
@pytest.mark.parametrize("hamiltonian", ["px + 0.6*py", "hypot(px, py)"])
def test_an_oblique_reflection_keeps_phi_in_its_range(hamiltonian, cfl):
    mesh = hj.embed(DISC - shapely.Point(0.2, 0).buffer(0.3), cells=50)
    values = hj.solve(
        hj.Problem(hamiltonian, mesh, "hypot(x - 0.1, y + 0.5)", Oblique(turned(1))), [0, 1, 6], cfl=cfl
    ).values
    assert 0 < values.min() <= values.max() <= values[0].max() + 0.01
    assert np.ptp(values[-1]) < 0.5 * np.ptp(values[0])


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (Oblique([1, 0]), "does not point out of the domain at"),
        (Oblique(["nx"]), "must list 2 components"),
        (condition(value="x", slope=1), r"∂φ/∂n = data at .* opposite signs"),
        (condition(value="0.05 - t", slope=1), r"t = 0\.\d+\. Its coefficients"),
    ],
)
def test_a_relation_that_is_not_posed_is_refused_with_its_place(boundary, message):
    with pytest.raises(hj.HJError, match=message):
        hj.solve(hj.Problem("px", MESHES["disc"](20), "x", boundary), 0.2)
