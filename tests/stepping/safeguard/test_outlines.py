"""Rough outlines: planes are exact, waves converge, and the comparison principle holds."""

import numpy as np
import pytest
import shapely
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hjframe as hj
from hjframe.plugin import Relation
from hjframe_plugins import Dirichlet, Neumann, Wall
from references.outlines import COASTS, coast, fjords, spiky

PLANE = "2*(x - t) + 1.5*(y - 0.6*t)"


class Robin:
    def __init__(self, data):
        self.relation = Relation(value=3, slope=1, data=data)


def plane_error(mesh, random, kind, cfl):
    (p, q), (a, b) = random.normal(size=2), np.cos(random.uniform(0, 7) - np.array([0, np.pi / 2]))
    speed = random.choice([0, 0.5, 2])
    hamiltonian = f"{a}*px + {b}*py" + (f" + {speed}*hypot(px, py)" if speed else "")
    rate, end = a * p + b * q + speed * np.hypot(p, q), 0.5 / (1 + speed)
    plane, slope = f"{p}*x + {q}*y - {rate}*t", f"{p}*nx + {q}*ny"
    condition = {"dirichlet": Dirichlet(plane), "neumann": Neumann(slope), "robin": Robin(f"3*({plane}) + {slope}")}
    found = hj.solve(hj.Problem(hamiltonian, mesh, plane, condition[kind]), end, cfl=cfl).values[-1]
    return np.abs(found - (mesh.points @ [p, q] - rate * end)).max()


def check_plane(seed, kind, cfl, most_cells):
    random = np.random.default_rng(seed)
    mesh = hj.embed((spiky if seed % 3 else fjords)(random), cells=int(random.integers(60, most_cells)))
    assert plane_error(mesh, random, kind, cfl) < 1e-8


@pytest.mark.study
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from(["dirichlet", "neumann", "robin"]), st.sampled_from([1, 4]))
def test_a_plane_is_exact_on_random_outlines(seed, kind, cfl):
    check_plane(seed, kind, cfl, 100)


@pytest.mark.study
@pytest.mark.parametrize("seed", range(120))
def test_a_plane_is_exact_on_finer_random_outlines(seed):
    check_plane(seed, ["dirichlet", "neumann"][seed % 2], [1, 4][seed // 2 % 2], 400)


def sizes(quick, *slow):
    return [quick, *(pytest.param(cells, marks=pytest.mark.study) for cells in slow)]


@pytest.mark.parametrize("cells", sizes(60, 117, 200, 400))
@pytest.mark.parametrize("name", COASTS)
def test_a_plane_is_exact_on_real_coasts(name, cells):
    mesh = hj.embed(coast(name), cells=cells)
    for cfl in 1, 4:
        for condition in Dirichlet(PLANE), Neumann("2*nx + 1.5*ny"):
            found = hj.solve(hj.Problem("px + 0.6*py", mesh, PLANE, condition), 0.5, cfl=cfl).values[-1]
            assert np.abs(found - (mesh.points @ [2, 1.5] - 1.45)).max() < 1e-8


@pytest.mark.parametrize("cells", sizes(100, 200, 300, 400))
@pytest.mark.parametrize("name", [*COASTS, "made up"])
def test_a_wave_converges(name, cells):
    mesh = hj.embed(coast(name) if name in COASTS else fjords(np.random.default_rng(0)), cells=cells)
    cell, exact = mesh.spacing[0], np.sin(mesh.points @ [2, 1.5] - 1.45)
    for condition, unit in (Dirichlet(f"sin({PLANE})"), cell**2), (Neumann(f"cos({PLANE})*(2*nx + 1.5*ny)"), cell):
        found = hj.solve(hj.Problem("px + 0.6*py", mesh, f"sin({PLANE})", condition), 0.5).values[-1]
        print(name, cells, type(condition).__name__, error := np.abs(found - exact).max() / unit)
        assert error < 15


@pytest.mark.study
@pytest.mark.parametrize("seed", [107, 119, *range(10)])
def test_a_plane_stays_one_for_long_in_any_flow_onto_a_coast(seed):
    random = np.random.default_rng(seed)
    mesh = hj.embed(coast(random.choice(COASTS)), cells=2 * int(random.integers(60, 200)))
    a, b = np.cos(random.uniform(0, 7) - np.array([0, np.pi / 2]))
    problem, end = hj.Problem(f"{a}*px + {b}*py", mesh, "2*x + 1.5*y", Neumann("2*nx + 1.5*ny")), 900 * mesh.spacing[0]
    exact = mesh.points @ [2, 1.5] - (2 * a + 1.5 * b) * end
    assert np.abs(hj.solve(problem, end).values[-1] - exact).max() < 0.1 * mesh.spacing[0]


def excursion(mesh, hamiltonian, initial, condition, rate, end, plane=(0, 0), **options):
    """How far φ + rate t, less the plane, leaves its initial range, in cells of unit slope."""
    solution = hj.solve(hj.Problem(hamiltonian, mesh, initial, condition), np.linspace(0, end, 25), **options)
    rest = solution.values + rate * solution.times[:, None] - mesh.points @ plane
    return max(rest[0].min() - rest.min(), rest.max() - rest[0].max()) / mesh.spacing[0]


def check_range(seed, tilted, most_cells=120):
    """Constants and planes are solutions, so φ stays between those that it starts between."""
    random = np.random.default_rng(seed)
    domain = coast(random.choice(COASTS)) if seed % 2 else (spiky if seed % 8 else fjords)(random)
    mesh = hj.embed(domain, cells=int(random.integers(40, most_cells)))
    direction, source = np.cos(random.uniform(0, 7) - np.array([0, np.pi / 2])), random.uniform(-1, 1)
    speed, wind = [(0, 1), (1, 0), (1, random.uniform(0.2, 1.5))][random.integers(3)]
    a, b = wind * direction
    terms = [f"{a}*px + {b}*py"] * bool(wind) + ["hypot(px, py)"] * speed + [f"{source}"]
    (x0, y0), cfl = random.choice(mesh.points), 0.5 * 40 ** random.random()
    initial = random.choice([f"hypot(x - {x0}, y - {y0})", f"sin(3*x + 4*y + {x0})/5"])
    p, q = plane = random.normal(size=2) * tilted
    condition = Neumann(f"{p}*nx + {q}*ny") if tilted or random.random() < 0.5 else Wall()
    rate, problem = a * p + b * q + speed * np.hypot(p, q) + source, (" + ".join(terms), f"{initial} + {p}*x + {q}*y")
    cells = excursion(mesh, *problem, condition, rate, 24 / (speed + wind), plane, cfl=cfl)
    print(f"{seed} {tilted} {problem[0][:30]} {type(condition).__name__} CFL {cfl:.2g}: {cells:.3f} cells")
    assert cells < (5 if tilted else 1)


@settings(max_examples=8, derandomize=True, phases=[Phase.generate], deadline=None, database=None)
@given(st.integers(0, 2**31), st.booleans())
def test_the_comparison_principle_holds(seed, tilted):
    check_range(2 * seed, tilted, most_cells=50)


@pytest.mark.parametrize("seed", [18, 303, 316])
@pytest.mark.first_case_only
def test_neither_a_pocket_nor_an_acute_corner_drifts(seed):
    check_range(seed, tilted=True, most_cells=80)


def test_a_source_does_not_lift_a_wall_that_a_current_meets():
    check_range(288, tilted=False, most_cells=80)


@pytest.mark.study
@pytest.mark.parametrize("tilted", [False, True])
@pytest.mark.parametrize("seed", range(500))
def test_the_comparison_principle_holds_in_500_runs(seed, tilted):
    check_range(seed, tilted, most_cells=80)


@pytest.mark.parametrize(
    ("name", "hamiltonian"),
    [pytest.param(COASTS[1], "px + 0.3*py - 1", marks=pytest.mark.study), (COASTS[0], "hypot(px, py) - 1")],
    ids=["flow", "front"],
)
@pytest.mark.study
def test_a_source_does_not_let_a_coast_drift(name, hamiltonian):
    domain = max(getattr(coast(name), "geoms", [coast(name)]), key=lambda part: part.area)
    assert excursion(hj.embed(domain, cells=117), hamiltonian, "hypot(x, y)", Neumann(0), -1, 20) < 0.5


@pytest.mark.parametrize(
    "options",
    [{}, pytest.param({"cfl": 0.4, "beta": 0.6, "quadrature": "linear"}, marks=pytest.mark.study)],
    ids=["default", "long"],
)
@pytest.mark.study
def test_nothing_grows_in_a_sharp_corner_that_the_flow_enters_by_both_edges(options):
    random = np.random.default_rng(1)
    for _ in range(16):
        axis, half, off = np.radians(random.uniform([0, 25, -10], [360, 36, 10]))
        wedge = shapely.Polygon([(0, 0), *((np.cos(axis + turn), np.sin(axis + turn)) for turn in (-half, half))])
        mesh, (p, q) = hj.embed(wedge, cells=26), (np.cos(axis + off), np.sin(axis + off))
        initial = f"{p}*x + {q}*y + sin(5*x + 4*y)/100"
        problem = hj.Problem(f"{p}*px + {q}*py - 1", mesh, initial, Neumann(f"{p}*nx + {q}*ny"))
        before, after = hj.solve(problem, [5, 8], **options).values
        assert np.abs(after - before).max() < 0.01 * mesh.spacing[0]
