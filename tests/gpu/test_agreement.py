"""The GPU's kernels against the CPU's result. Without a GPU, their text runs on the host."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import hjframe as hj
from hjframe.case import read_case
from hjframe_examples.games import air3d
from hjframe_plugins import Eikonal, Expression

pytestmark = pytest.mark.usefixtures("gpu")
study = pytest.mark.study


def box(ndim, cells):
    return hj.Grid.uniform([(-1, 1)] * ndim, cells)


def front(**more):
    speed = np.fromfunction(lambda i, j: 1 + 0.3 * np.sin(i / 6) * np.cos(j / 7), (41, 31))
    return hj.Problem(Eikonal(speed), box(2, [40, 30]), "hypot(x - 0.5, y) - 0.3", "extrapolation", **more)


def moving_speed():
    return hj.Problem(Eikonal(lambda x, y, t: 1 + x * t / 3), box(2, 24), "x**2 + y**2 - 0.3", "extrapolation")


def game(ndim, cells):
    h = " + ".join(f"x{a + 1}*p{a} + {0.5 - 0.4 * a}*abs(p{a + 1})" for a in range(0, ndim, 2))
    target = " + ".join(f"x{a}**2" for a in range(ndim)) + " - 0.4"
    return hj.Problem(h, box(ndim, cells), target, "extrapolation", upper=target)


# On so few cells, any change passes for a jump.
COARSE = {"safeguard": False}
CASES = {
    "a front, round an obstacle and out by the sides": (lambda: front(lower="0.3 - hypot(x + 0.3, y)"), 1, {}),
    "Air3D": (lambda: air3d(14), 1, {}),
    "a kink forms": (lambda: hj.Problem("px**2/2", box(1, 80), "sin(pi*x)", "periodic"), 0.6, {}),
    "an obstacle moves": (lambda: front(lower="0.3 - hypot(x + 0.3, y - t)"), 0.6, {}),
    "H has t and φ": (
        lambda: hj.Problem(
            "(1 + 0.3*sin(t + x - 1))*hypot(px, py) + 0.2*phi",
            box(2, [40, 30]),
            "hypot(x - 0.3, y) - 0.3",
            {"x": "extrapolation", "y": "periodic"},
        ),
        1,
        {},
    ),
    "a wind, clear of the sides": (
        lambda: hj.Problem("hypot(px, py) + 0.3*px", box(2, 40), "x**2 + y**2 - 0.1", "extrapolation"),
        0.4,
        {},
    ),
    "a Python function of t": (moving_speed, 0.5, {}),
    "speeds that outrun a step": (lambda: hj.Problem("px**2/2 - 9*x**2", box(1, 60), "0*x", "extrapolation"), 1, {}),
    "not convex": (lambda: hj.Problem("-cos(px + py + 1)", box(2, 30), "-cos(pi*(x + y))", "periodic"), 0.3, {}),
    "an axis with no speed": (lambda: hj.Problem("y*px", box(2, [20, 2]), "sin(2*x)", "extrapolation"), 0.5, COARSE),
    "linear weights": (front, 0.5, {"quadrature": "linear", "cfl": 1.3, "safeguard": False}),
    "4D": (lambda: game(4, 9), 0.5, {}),
    "6D": (lambda: game(6, 6), 0.4, COARSE),
}
QUICK = list(CASES)[:3]


@pytest.mark.parametrize("name", [name if name in QUICK else pytest.param(name, marks=study) for name in CASES])
def test_in_float64_it_agrees_to_rounding(name):
    make, end, options = CASES[name]
    cpu, gpu = (hj.solve(make(), [end / 2, end], arrival=True, device=each, **options) for each in ("cpu", "gpu"))
    assert gpu.steps == cpu.steps
    assert gpu.values == pytest.approx(cpu.values, abs=1e-9)
    assert gpu.arrival == pytest.approx(cpu.arrival, abs=1e-8)
    assert gpu.scheme == cpu.scheme + "; on a GPU, in float64"


@study
@pytest.mark.parametrize("name", CASES)
def test_in_float32_it_agrees_to_a_twentieth_of_a_cell(name):
    make, end, options = CASES[name]
    cpu, gpu = hj.solve(make(), end, **options), hj.solve(make(), end, device="gpu", dtype="float32", **options)
    rise = max(np.abs(np.diff(cpu.values[-1], axis=axis)).mean() for axis in range(cpu.mesh.ndim))
    assert 0 < np.abs(gpu.values - cpu.values).max() < rise / 20


@pytest.mark.parametrize(
    ("origin", "unit"),
    [((5e5, 5.2e6), 1.0), pytest.param((0, 0), 1e-9, marks=study), pytest.param((0, 0), 1e6, marks=study)],
)
def test_float32_keeps_a_front_in_any_units_and_far_from_the_origin(origin, unit):
    """The speed is 1 + u/100 with u = y - t/2, so the front has u' = 1/2 + u/100."""
    (x, y), cell = origin, unit / 4
    grid = hj.Grid.uniform([(x, x + 8 * cell), (y, y + 400 * cell)], [8, 400])
    speed = f"1 + (y - {y} - t/2)/{100 * unit}"
    problem = hj.Problem(f"({speed})*hypot(px, py)", grid, f"y - {y + 10 * unit}", "extrapolation")
    values = hj.solve(problem, 60 * unit, device="gpu", dtype=np.float32).values[-1]
    assert values.dtype == np.float64
    exact = (60 * np.exp(0.6) - 50 + 30) * unit
    assert np.interp(0, values[4], grid.axes[1] - y) == pytest.approx(exact, abs=cell / 200)


@pytest.mark.parametrize(
    ("hamiltonian", "corner", "start"),
    [
        ("where(t % 0.2 < 0.1, px, -px)*(1 + sin(2*y - t)/2)", 5e6, 0),
        ("where(y > 5000003.05, 1.01, 1)*px + where(y > 5000003.05, py, 1.01*py)", 5e6, 0),
        ("(1 + sin(3*x + 6*t)/2)*hypot(px, py)", 0, 1.7e9),
        ("hypot(px, py) + (px**4 + py**4)/(px**2 + py**2)**1.5/20", 0, 0),
        ("hypot(px, py)*(1 + 0.3*max(0, px/hypot(px, py))**1.5)", 0, 0),
        ("(px**8 + py**8)**0.125", 0, 0),
    ],
)
@pytest.mark.first_case_only
def test_float32_loses_no_switch_no_origin_and_no_high_power(hamiltonian, corner, start):
    grid = hj.Grid.uniform([(corner, corner + 6)] * 2, 60)
    initial = f"min(hypot(x - {corner + 3}, y - {corner + 3}) - 0.8, 1.5)"
    problem = hj.Problem(hamiltonian, grid, initial, "extrapolation", start=start)
    cpu, gpu = hj.solve(problem, start + 0.6), hj.solve(problem, start + 0.6, device="gpu", dtype="float32")
    assert cpu.contour().hausdorff_distance(gpu.contour()) < grid.spacing[0] / 100


def test_float32_refuses_slopes_that_it_cannot_square():
    with pytest.raises(hj.HJError, match="Change the units"):
        hj.solve(hj.Problem("eikonal", box(1, 20), "1e-18*x", "extrapolation"), 1, device="gpu", dtype="float32")


@study
def test_float32_survives_sharp_kinks_on_a_fine_mesh_and_flat_data():
    square = hj.Problem("px", box(1, 20_000), "max(0, 0.5 - abs(x))", "periodic")
    source = hj.Problem("px**2/2 - 9*x**2", box(1, 60), "0*x", "extrapolation")
    for problem, end in (square, 0.01), (source, 0.2):
        cpu, gpu = hj.solve(problem, end), hj.solve(problem, end, device="gpu", dtype="float32")
        assert np.abs(gpu.values - cpu.values).max() < problem.mesh.spacing[0] / 20


@study
def test_a_third_party_s_differences_are_printed_too():
    eno = runpy.run_path(Path(__file__).parents[2] / "docs/examples/compiled_plugins.py")["Eno"]()
    problem = hj.Problem("px", box(1, 50), "sin(pi*x + 0.1)", "periodic")
    cpu, gpu = (hj.solve(problem, 0.5, quadrature=eno, device=each).values for each in ("cpu", "gpu"))
    assert gpu == pytest.approx(cpu, abs=1e-9)
    assert np.abs(cpu - hj.solve(problem, 0.5).values).max() > 1e-5


@pytest.mark.parametrize("then", ["gpu", "cpu"])
def test_a_run_resumes_on_either_device(then, tmp_path):
    problem, options = front(lower="0.3 - hypot(x + 0.3, y)"), {"arrival": True, "output": tmp_path / "a.run"}
    whole = hj.solve(problem, [0.4, 0.8], arrival=True, device="gpu")
    hj.solve(problem, [0.4], device="gpu", **options)
    resumed = hj.solve(problem, [0.4, 0.8], device=then, resume=True, **options)
    assert np.asarray(resumed.values) == pytest.approx(whole.values, abs=0 if then == "gpu" else 1e-9)
    assert resumed.arrival == pytest.approx(whole.arrival, abs=1e-8)
    with pytest.raises(hj.HJError, match="dtype"):
        hj.solve(problem, [0.4, 0.8], device="gpu", dtype="float32", resume=True, **options)


def test_a_simulation_takes_new_speeds_and_new_values():
    def run(**options):
        simulation = hj.Simulation(front(), **options)
        simulation.advance(0.1)
        simulation.update(speed=np.full((41, 31), 2.0))
        simulation.advance(0.2)
        simulation.values = simulation.values + 0.1
        simulation.advance(0.3)
        return simulation.values

    assert run(device="gpu") == pytest.approx(run(safeguard=False), abs=1e-9)


@study
def test_it_stops_at_the_same_steady_state():
    problem = hj.Problem(Expression("abs(px) + phi - cos(pi*x)"), box(1, 40), "0*x", "periodic")
    cpu, gpu = (hj.solve(problem, 50, steady=1e-4, device=each, safeguard=False) for each in ("cpu", "gpu"))
    assert gpu.times[-1] == pytest.approx(cpu.times[-1])
    assert gpu.times[-1] < 20


def test_a_case_file_names_the_device(tmp_path):
    (tmp_path / "case.toml").write_text(
        '[problem]\nhamiltonian = "px"\ninitial = 0\nboundary = "periodic"\n[mesh]\nbounds = [[0, 1]]\ncells = 8\n'
        '[solve]\ntimes = 1\ndevice = "gpu"\ndtype = "float32"\n'
    )
    settings = read_case(tmp_path / "case.toml").solve.build()
    assert (settings.device, settings.dtype) == ("gpu", "float32")


@study
def test_a_step_sees_the_speeds_that_an_obstacle_makes():
    problem = hj.Problem("px**2/2 - 1", box(1, 100), 0, "periodic", upper="0.3 + 3*abs(x)")
    cpu, gpu = (hj.solve(problem, 1, device=each, safeguard=False) for each in ("cpu", "gpu"))
    assert gpu.steps == cpu.steps > 10
    assert gpu.values == pytest.approx(cpu.values, abs=1e-6)


@study
def test_float32_keeps_a_difference_of_two_coordinates_far_from_the_origin():
    """From four dimensions on, no field is stored for it."""
    grid = hj.Grid.uniform([(5e6, 5e6 + 2)] * 2 + [(0, 1)] * 2, [30, 30, 6, 6])
    problem = hj.Problem("(x1 - x0)*p0 + p1/3 + x2*p3", grid, "sin(2*x0 - 1e7) + x3/9", "extrapolation")
    cpu, gpu = hj.solve(problem, 0.3), hj.solve(problem, 0.3, device="gpu", dtype="float32")
    assert gpu.values == pytest.approx(cpu.values, abs=1e-3)
