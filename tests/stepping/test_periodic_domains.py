import numpy as np
import pytest
import shapely
from shapely.affinity import translate

import hjframe as hj
from hjframe_plugins import Dirichlet, Eikonal, Expression, Neumann, Wall

BLADE = shapely.LineString([(0.8, 0.75), (1.3, 1.15)]).buffer(0.12, quad_segs=64)


def cascade(periods, cells=30):
    """With a blade across each seam."""
    low, high = -(periods // 2), periods // 2 + 1
    blades = shapely.union_all([translate(BLADE, 0, k) for k in range(low - 1, high)])
    grid = hj.Grid.uniform([(0, 2), (low, high)], [2 * cells, periods * cells])
    return hj.embed(shapely.box(0, low, 2, high) - blades, grid=grid)


@pytest.mark.parametrize(
    ("hamiltonian", "condition", "options"),
    [
        ("eikonal", Wall(), {"arrival": True}),
        ("eikonal", Wall(), {"cfl": 3}),
        ("px/3 + py", Dirichlet("cos(2*pi*y) + t"), {}),
        ("py - 0.02*(pxx + pyy)", Neumann(0), {}),
    ],
)
@pytest.mark.first_case_only
def test_it_is_the_middle_of_three_copies(hamiltonian, condition, options):
    one, initial, walls = (
        cascade(1),
        "hypot(x - 0.6, sin(pi*(y - 0.85))/pi) - 0.15",
        dict.fromkeys(("exterior", "holes"), condition),
    )
    periodic = hj.solve(hj.Problem(hamiltonian, one, initial, walls | {"y": "periodic"}), 0.6, **options)
    three = hj.solve(hj.Problem(hamiltonian, cascade(3), initial, walls), 0.6, **options)
    finer = hj.solve(hj.Problem(hamiltonian, cascade(1, 60), initial, walls | {"y": "periodic"}), 0.6, **options)
    apart, error = (
        np.abs(other.sample(one.points) - periodic.values[-1])[: one.node_count] for other in (three, finer)
    )
    assert apart.mean() < error.mean() / 2 and apart.max() < error.max()
    assert periodic.sample([0.3, 1.4]) == pytest.approx(periodic.sample([0.3, 0.4]))


def test_a_wave_goes_through_a_porous_cell_at_third_order():
    wave, pore = (
        "sin(2*pi*(x + y - 1.5*t))",
        shapely.box(0, 0, 1, 1) - shapely.Point(0.4, 0.55).buffer(0.25, quad_segs=256),
    )
    mesh, boundary = (
        hj.embed(pore, grid=hj.Grid.uniform([(0, 1)] * 2, 96)),
        {"x": "periodic", "y": "periodic", "holes": Dirichlet(wave)},
    )
    table = hj.estimate_error(hj.Problem("px + py/2", mesh, wave, boundary), 1, exact=wave).table
    assert table.orders[-1, 0] > 2.7 and table.errors[-1, 0] < 1e-4


def test_a_run_resumes_and_a_simulation_takes_new_values(tmp_path):
    problem = hj.Problem("eikonal", cascade(1, 16), "x - 0.2", {"exterior": Wall(), "y": "periodic"})
    hj.solve(problem, [0.3, 0.8], output=tmp_path / "a.pvd", callback=lambda step: step.time > 0.4)
    whole = hj.solve(problem, [0.3, 0.8]).values[-1]
    assert np.array_equal(hj.solve(problem, [0.3, 0.8], output=tmp_path / "a.pvd", resume=True).values[-1], whole)
    run = hj.Simulation(problem)
    run.values = 1.9 - problem.mesh.points[:, 0]
    run.advance(0.2)
    assert run.solution.sample([1.7, 0.02]) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("domain", "boundary", "cause"),
    [
        (shapely.Point(0, 0).buffer(1), {"y": "periodic", "exterior": Wall()}, "same stretches"),
        (shapely.box(0, 0, 1, 1), {"y": Wall(), "exterior": Wall()}, "goes with an axis"),
    ],
)
def test_refusals(domain, boundary, cause):
    with pytest.raises(hj.HJError, match=cause):
        hj.Problem("eikonal", hj.embed(domain, cells=20), "x", boundary)


def porous_cell(hamiltonian):
    pores = shapely.box(0, 0, 1, 1) - shapely.Point(0.5, 0.5).buffer(0.2)
    mesh = hj.embed(pores, grid=hj.Grid.uniform([(0, 1)] * 2, 24))
    return hj.Problem(hamiltonian(mesh), mesh, 1, {"x": "periodic", "y": "periodic", "holes": "wall"})


def test_a_hook_sees_the_problem_s_own_mesh():
    problem, seen = porous_cell(lambda mesh: Eikonal(1 + mesh.points[:, 1] * (1 - mesh.points[:, 1]))), []
    points = problem.mesh.points

    class Dent:
        def after_step(self, run):
            run.set_values(2 + np.cos(2 * np.pi * points[:, 0]))
            run.lower(np.array([200]), np.array([0.5]))
            speed = run.hamiltonian.at(np.array([200])).value(np.array([[1.0], [0]]), 0)
            seen.extend([run.mesh, run.periodic, run.values[200], run.values[100], speed.item()])

    hj.solve(problem, 1e-3, hooks=[Dent()])
    assert seen[:3] == [problem.mesh, (True, True), 0.5]
    assert seen[3:] == pytest.approx(
        [2 + np.cos(2 * np.pi * points[100, 0]), 1 + points[200, 1] * (1 - points[200, 1])]
    )


def test_a_simulation_takes_a_new_array_in_place_of_an_old_one():
    problem = porous_cell(lambda mesh: Expression("c*(1 + hypot(px, py))", c=np.ones(mesh.shape)))
    simulation = hj.Simulation(problem)
    simulation.advance(0.1)
    simulation.update(c=np.full(problem.mesh.shape, 2.0))
    simulation.advance(0.2)
    assert simulation.values == pytest.approx(0.7)
