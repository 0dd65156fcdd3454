"""Bad input and bad runs end in an error that names the cause."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Advection, Dirichlet, Eikonal, Neumann

LINE = hj.Grid.uniform([(0, 1)], 16)
BOX = hj.Grid.uniform([(0, 1)] * 2, 8)
RING = hj.embed(shapely.Point(0, 0).buffer(1) - shapely.Point(0, 0).buffer(0.4), cells=16)
WAVE = {"hamiltonian": "px", "mesh": LINE, "initial": "sin(2*pi*x)", "boundary": "periodic"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial": np.full(17, np.nan)}, "initial data is nan at index"),
        ({"initial": "log(x - 0.5)"}, "initial data is nan at"),
        ({"initial": np.zeros(16)}, r"shape \(16,\).*N \+ 1 nodes"),
        ({"hamiltonian": "eikonl"}, "Did you mean 'eikonal'"),
        ({"hamiltonian": "px + py"}, "'py' means nothing here"),
        ({"hamiltonian": 3}, "not a Hamiltonian"),
        ({"hamiltonian": lambda a, b, c, d: 0}, r"must be H\(p, x, t\)"),
        ({"hamiltonian": lambda p, x, t: np.zeros(3)}, "real numbers in the shape"),
        ({"hamiltonian": "sqrt(px)"}, "not finite at"),
        ({"hamiltonian": Eikonal(np.ones(5))}, "parameter 'speed' has the shape"),
        ({"hamiltonian": Advection((1, 2))}, "2 components, but the mesh has 1"),
        ({"hamiltonian": "pxx"}, "backwards in time"),
        ({"hamiltonian": "pxx", "mesh": RING, "boundary": Neumann(0)}, "backwards in time"),
        ({"mesh": shapely.box(0, 0, 1, 1)}, "embed"),
        ({"boundary": None}, "boundary condition is missing"),
        ({"boundary": "periodc"}, "Did you mean 'periodic'"),
        ({"boundary": 0}, "not a boundary condition"),
        ({"boundary": {"x-": "periodic", "x+": Neumann(0)}}, "Only the side 'x-' is periodic"),
        ({"boundary": {"x": "periodic", "y": "periodic"}}, "no side 'y'"),
        ({"boundary": {"x": "periodic", "x0": "periodic"}}, "given twice"),
        ({"boundary": Dirichlet("sqrt(0.3 - t)")}, "Dirichlet data is nan at"),
        ({"boundary": Dirichlet(np.nan)}, "finite number"),
        ({"mesh": BOX, "boundary": {"x": "periodic", "y-": Neumann(0)}}, r"missing for 'y\+'"),
        ({"mesh": RING}, "goes with an axis"),
        ({"mesh": RING, "boundary": {"exterior": Neumann(0)}}, "Add 'holes'"),
        ({"mesh": RING, "boundary": {"x": Neumann(0)}}, "every other condition with a part"),
        ({"mesh": RING, "boundary": {shapely.box(5, 5, 6, 6): Neumann(0)}}, "holds no boundary point"),
        ({"lower": 1, "upper": 0}, "lower obstacle is above"),
        ({"mesh": hj.Grid.uniform([(0, 1)] * 4, 2000)}, "points.*memory|memory.*points|needs"),
    ],
)
def test_a_bad_problem(changes, message):
    with pytest.raises(hj.HJError, match=message):
        hj.solve(hj.Problem(**WAVE | changes), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cfl": 0}, "cfl must be a positive"),
        ({"dt": np.nan}, "dt must be a positive"),
        ({"dt": 1e-15}, "1e\\+15 steps"),
        ({"cfl": 2, "dt": 0.1}, "cfl and dt each set"),
        ({"dt": 0.1, "tolerance": 1e-3}, "dt and tolerance each set"),
        ({"order": 4}, "order must be 1, 2 or 3"),
        ({"quadrature": "wen"}, "Did you mean 'weno'"),
        ({"quadrature": object()}, "cannot be the quadrature"),
        ({"integrator": "ssprk1"}, "no stable β with order=3"),
    ],
)
@pytest.mark.filterwarnings("ignore:This run will take")
def test_bad_options(options, message):
    with pytest.raises(hj.HJError, match=message):
        hj.solve(hj.Problem(**WAVE), 1, **options)


@pytest.mark.parametrize(
    ("changes", "options"),
    [({}, {"beta": 5, "cfl": 10, "safeguard": False}), ({"hamiltonian": "px + sqrt(3 - t)"}, {})],
)
def test_a_run_that_diverges_says_when_and_where(changes, options):
    with pytest.raises(hj.HJError, match=r"diverged at t = [\d.]+, near \([\d.]+\)"):
        hj.solve(hj.Problem(**WAVE | changes), 100, **options)
