"""Any number of ranks gives the solution of one process."""

import functools

import numpy as np
import pytest

from cases import stated
from hjframe.case import read_case
from hjframe.running import Run
from mpi_runs import needs_mpi, solutions

pytestmark = needs_mpi

LINE, PLANE = "(px + 1)**2/2", "(px + py + 1)**2/2"
WAVE, KINK = "-0.3*cos(pi*(x + y))", "0.5*abs(sin(pi*x/2 + 0.3)) + 0.1*cos(pi*y)"
SQUARE = "bounds = [[-1, 1], [-1, 1]]\ncells = [50, 18]"
GRADED = 'axes = [{bounds = [-1, 1], cells = 45, grading = "s + 0.1*sin(2*pi*s)"}, {bounds = [-1, 1], cells = 18}]'
CUBE = "bounds = [[-1, 1], [-1, 1], [-1, 1]]\ncells = [26, 6, 7]"
PERIODIC, OPEN = '"periodic"', '"extrapolation"'
VALUE = '{name = "dirichlet", value = "-0.3*cos(pi*(x + y - 2*t)) - t/2"}'
SLOPE = '{name = "neumann", value = "0.1*sin(x + t)"}'
OBLIQUE = '{name = "oblique", direction = ["nx - ny/2", "ny + nx/2"], value = "0.1*sin(y + t)"}'


def case(hamiltonian, initial, boundary, mesh, solve, problem=""):
    return (
        f'[problem]\nhamiltonian = "{hamiltonian}"\ninitial = "{initial}"\nboundary = {boundary}\n{problem}\n'
        f"[mesh]\n{mesh}\n[solve]\n{solve}\n[output]\nvtk = false\n"
    )


# Each is run at both CFL numbers. At the larger, the stencil of a side and the carries span several ranks.
PROBLEMS = {
    "line-periodic": (LINE, "-cos(pi*x)", PERIODIC, "bounds = [[-1, 1]]\ncells = 61"),
    "line-open": (LINE, "-cos(pi*x)", OPEN, "bounds = [[-1, 1]]\ncells = 61"),
    "plane-periodic": (PLANE, KINK, PERIODIC, SQUARE),
    "plane-dirichlet": (PLANE, WAVE, VALUE, SQUARE),
    "plane-neumann": (PLANE, KINK, SLOPE, SQUARE),
    "graded-periodic": (PLANE, WAVE, PERIODIC, GRADED),
    "graded-mixed": (PLANE, WAVE, f'{{"x-" = {VALUE}, "x+" = {OPEN}, y = {SLOPE}}}', GRADED),
    "middle-without-sides": (PLANE, WAVE, f"{{x = {VALUE}, y = {PERIODIC}}}", SQUARE),
    "oblique-side": (PLANE, WAVE, f'{{"x-" = {OBLIQUE}, "x+" = {OPEN}, y = {VALUE}}}', SQUARE),
    "oblique-ring": (PLANE, KINK, f"{{x = {PERIODIC}, y = {OBLIQUE}}}", SQUARE),
    "discounted": (PLANE + " + (2 + x)*phi", KINK, VALUE, SQUARE),
    "ring": (PLANE, WAVE, f"{{x = {PERIODIC}, y = {VALUE}}}", SQUARE),
    "cube": ("(px + py + 1)**2/2 + pz", WAVE + " + z/9", f"{{x = {VALUE}, y = {SLOPE}, z = {OPEN}}}", CUBE),
}
CURVED = "px - 0.02*(pxx + pxy + pyy)"
CASES = {
    f"{name}-{cfl}": case(*problem, f"cfl = {cfl}\ntimes = {times}")
    for name, problem in PROBLEMS.items()
    for cfl, times in ((0.5, [0.005, 0.02]), (20, [0.3, 0.5]))
} | {
    "linear": case(PLANE, WAVE, VALUE, GRADED, 'quadrature = "linear"\ncfl = 2\ntimes = 0.05'),
    "filtered": case("sin(px) + py", KINK, f"{{x = {PERIODIC}, y = {OPEN}}}", SQUARE, "times = 0.05"),
    "filtered-open": case("sin(px) + py", KINK, OPEN, GRADED, "cfl = 20\ntimes = 0.5"),
    "godunov": case("sin(px) + py**2", KINK, PERIODIC, SQUARE, 'flux = "godunov"\ntimes = 0.05'),
    "sealed": case("hypot(px, py) + 0.7*py", "hypot(x, y) - 0.2", OPEN, SQUARE, "times = 1"),
    "sealed-ring": case(
        "hypot(px, py) + 0.7*px", "x**2 - cos(pi*y)/4", f"{{x = {OPEN}, y = {PERIODIC}}}", SQUARE, "times = 1"
    ),
    "late": case("t*px", WAVE, VALUE, SQUARE, "times = 1.1", "start = 1"),
    "first-order": case(PLANE, KINK, PERIODIC, SQUARE, "order = 1\ntimes = 0.03"),
    "second-order": case(PLANE, WAVE, VALUE, SQUARE, "order = 2\ntimes = 0.03"),
    "tolerance": case(PLANE, WAVE, f"{{x = {OPEN}, y = {PERIODIC}}}", SQUARE, "tolerance = 1e-3\ntimes = 0.04"),
    "obstacles": case(PLANE, WAVE, SLOPE, SQUARE, "cfl = 2\ntimes = 0.05", 'lower = "t - 0.2"\nupper = 0.2'),
    "steady": case(
        LINE,
        "-cos(pi*x)",
        OPEN,
        "bounds = [[-1, 1]]\ncells = 61",
        "cfl = 10\nsteady = 0.5\ntimes = 9",
        "lower = -1",
    ),
    "curved-periodic": case(CURVED, WAVE, PERIODIC, SQUARE, "cfl = 2\ntimes = 0.1"),
    "curved-graded": case(CURVED, WAVE, f"{{x = {VALUE}, y = {SLOPE}}}", GRADED, "cfl = 2\ntimes = 0.1"),
    "three-cells-each": case(PLANE, WAVE, VALUE, "bounds = [[-1, 1], [-1, 1]]\ncells = 12", "times = 0.1"),
    "several-batches": case(
        "p0 + p1 - p2 + p3",
        "sin(pi*x0) + x1*x2 + x3**2",
        f"{{x0 = {PERIODIC}, x1 = {OPEN}, x2 = {OPEN}, x3 = {OPEN}}}",
        "bounds = [[-1, 1], [0, 1], [0, 1], [0, 1]]\ncells = [64, 20, 20, 20]",
        "times = 0.01",
    ),
}


# Four ranks cut these 2 × 2: the first two axes of a square or a cube, and the last two of a flat box.
EVEN = {
    SQUARE: "bounds = [[-1, 1], [-1, 1]]\ncells = [27, 24]",
    GRADED: GRADED.replace("45", "25").replace("cells = 18", 'cells = 23, grading = "s - 0.1*sin(2*pi*s)"'),
    CUBE: CUBE.replace("26, 6, 7", "13, 12, 7"),
}
QUARTERED = {
    f"quartered-{name}": text.replace(mesh, even)
    for name, text in CASES.items()
    for mesh, even in EVEN.items()
    if mesh in text
} | {
    f"quartered-kinks-{name}-{cfl}": case(
        "(px + py + 1)**2/2 + abs(pz)",
        KINK + " + abs(z - y)/3",
        sides,
        CUBE.replace("26, 6, 7", cells),
        f"cfl = {cfl}\ntimes = 0.15",
    )
    for name, sides, cells in (
        ("open", f"{{x = {VALUE}, y = {SLOPE}, z = {OPEN}}}", "13, 12, 7"),
        ("flat", PERIODIC, "6, 12, 13"),
    )
    for cfl in (0.5, 4)
}
CORE = [name for name in CASES if name.startswith(("plane-periodic", "plane-dirichlet"))]
VARIED = ["line-open-20", "graded-mixed-0.5", "oblique-side-0.5", "filtered", "tolerance", "obstacles", "curved-graded"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    for name, text in (CASES | QUARTERED).items():
        (folder / f"{name}.toml").write_text(text)
    return folder


@functools.cache
def alone(path):
    problem, settings, times = stated(read_case(path))
    (run := Run(problem, settings, times)).open()
    run.finish()
    return run.solution()


@pytest.mark.parametrize(
    ("ranks", "names"),
    [
        pytest.param(3, [*CORE, *VARIED], id="3"),
        pytest.param(4, [name for name in QUARTERED if "kinks" in name][:2], id="4"),
        *(pytest.param(ranks, CASES, id=f"{ranks}-all", marks=pytest.mark.study) for ranks in (2, 3)),
        pytest.param(4, CASES | QUARTERED, id="4-all", marks=pytest.mark.study),
    ],
)
@pytest.mark.first_case_only
def test_ranks_match_one_process(ranks, names, folder, tmp_path):
    # One process goes first, so that the ranks do not each compile the same kernels.
    expected = {name: alone(folder / f"{name}.toml") for name in names}
    apart = {}
    for name, split in solutions(ranks, names, folder, tmp_path).items():
        one = expected[name]
        assert split.steps == one.steps, name
        np.testing.assert_allclose(split.times, one.times, rtol=1e-11)
        apart[name] = np.abs(split.values - one.values).max()
        print(f"{name:28} {one.steps:3} steps  {apart[name]:.1e}")
    assert {name: error for name, error in apart.items() if not error < 1e-11} == {}
