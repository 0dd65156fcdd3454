"""An outline times further axes."""

import meshio
import numpy as np
import pytest
import shapely
import xarray

import hjframe as hj
from hjframe.plugin import Relation
from hjframe_plugins import ControlAffine, Dirichlet, Neumann, Oblique, Wall
from vtk_files import VtkFile

DISC = shapely.Point(0.013, 0.02).buffer(1, quad_segs=256)
ELL = shapely.box(-1, -1, 1, 1) - shapely.box(0.03, 0.1, 2, 2) - shapely.Point(-0.4, -0.4).buffer(0.2)
FLOW, PLANE = "px + 0.6*py - 0.8*pz", "0.3*x - 0.7*y + 0.5*z + 0.52*t"
WAVE = "sin(2*x + y + pi*z - (2.6 - 0.8*pi)*t)"
SLOPE = "cos(2*x + y + pi*z - (2.6 - 0.8*pi)*t)*(2*nx + ny + pi*nz)"


class Robin:
    relation = Relation(value="2 + z", slope=1, data=f"(2 + z)*({PLANE}) + 0.3*nx - 0.7*ny + 0.5*nz")


def prism(domain, cells, z=(-1, 1), layers=None):
    return hj.extrude(hj.embed(domain, cells=cells), np.linspace(*z, (layers or cells) + 1))


def wave(x, y, z, t):
    return np.sin(2 * x + y + np.pi * z - (2.6 - 0.8 * np.pi) * t)


def on_outline(condition, **sides):
    return {"exterior": condition, "holes": condition} | sides


@pytest.mark.parametrize("domain", [DISC, ELL], ids=["disc", "ell"])
@pytest.mark.parametrize("options", [{}, {"cfl": 3}, {"scheme": "monotone"}], ids=["short", "long", "monotone"])
@pytest.mark.parametrize(
    "boundary",
    [
        Dirichlet(PLANE),
        Neumann("0.3*nx - 0.7*ny + 0.5*nz"),
        Robin(),
        "extrapolation",
        on_outline(
            Oblique(["nx - ny/3", "ny + nx/3", 0], "0.3*(nx - ny/3) - 0.7*(ny + nx/3)"),
            **{"z-": "extrapolation", "z+": Dirichlet(PLANE)},
        ),
    ],
    ids=["dirichlet", "neumann", "robin", "open", "oblique"],
)
def test_planes_are_exact(domain, boundary, options):
    mesh = prism(domain, 20, layers=10)
    values = hj.solve(hj.Problem(FLOW, mesh, PLANE, boundary), 0.3, **options).values[-1]
    assert np.abs(values - (mesh.points @ [0.3, -0.7, 0.5] + 0.52 * 0.3)).max() < 1e-9


@pytest.mark.parametrize(
    ("boundary", "most"),
    [
        (Dirichlet(WAVE), 3e-4),
        (Neumann(SLOPE), 1e-3),
        (on_outline(Dirichlet(WAVE), z="periodic"), 3e-4),
    ],
    ids=["dirichlet", "neumann", "periodic"],
)
@pytest.mark.first_case_only
def test_a_smooth_wave_converges_at_third_order(boundary, most):
    table = hj.estimate_error(hj.Problem(FLOW, prism(DISC, 64), WAVE, boundary), 0.4, exact=wave).table
    assert table.orders[-1, :2].min() > 2.7 and table.orders[-1, 2] > 2.5 and table.errors[-1, 0] < most


def test_what_is_the_same_in_every_layer_is_the_plane_solution():
    mesh = prism(ELL, 40, layers=6)
    plane, solid = (
        hj.solve(hj.Problem(h, each, "hypot(x - 0.5, y + 0.5) - 0.2", Neumann(0)), 0.3, dt=0.02).values[-1]
        for h, each in (("(px**2 + py**2)/2", mesh.base), ("(px**2 + py**2 + pz**2)/2", mesh))
    )
    assert np.ptp(solid, axis=1).max() < 1e-10 and np.abs(solid[:, 0] - plane).mean() < 1e-4


def test_two_further_axes_of_which_one_is_graded():
    mesh = hj.extrude(hj.embed(DISC, cells=16), np.sinh(np.linspace(-1, 1, 9)), hj.Grid.uniform([(0, 2 * np.pi)], 16))
    exact = "x + y + z - t*(3 + cos(x3) + 0*y)"
    boundary = on_outline(Dirichlet(exact), x2=Dirichlet(exact), x3="periodic")
    problem = hj.Problem("(1 + sin(x))*p0 - sin(x)*p1 + p1 + (1 + cos(x3))*p2", mesh, exact, boundary)
    x, y, z, w = mesh.coordinates
    assert np.abs(hj.solve(problem, 0.2).values[-1] - (x + y + z - 0.2 * (3 + np.cos(w)))).max() < 1e-9


def car(room, cells=40, headings=24):
    dynamics = ControlAffine(["cos(z)", "sin(z)", 0], control={"matrix": [[0], [0], [1]], "box": [[-3, 3]]})
    mesh = prism(room, cells, (-np.pi, np.pi), headings)
    return hj.Reachability(dynamics, mesh, "hypot(x - 3, y - 1) - 0.3", on_outline(Wall(), z="periodic"), tube=True)


@pytest.mark.parametrize("place", [2.0, 2.033])
def test_no_state_behind_a_sealed_wall_of_a_tenth_of_a_cell_is_reached(place):
    problem = car(shapely.box(0, 0, 4, 2) - shapely.LineString([(place, -1), (place + 0.1, 3)]).buffer(0.005))
    values, x = hj.solve(problem, 3).values[-1], problem.mesh.base.points[:, 0]
    assert values[x < place + 0.02].min() > 0.3 and (values[x > 2.6] < 0).mean() > 0.5


def test_a_car_goes_round_a_thin_wall():
    room = shapely.box(0, 0, 4, 2) - shapely.box(2.02, -1, 2.03, 1.2)
    problem = car(room, 60)
    path = problem.trajectory(hj.solve(problem, np.linspace(0, 4, 21)), [1, 0.4, 0.3])
    assert path.reached and room.contains(shapely.LineString(path.states[:, :2]))
    # No path is shorter than the string round the tip of the wall.
    assert 2.03 < np.ptp(path.times) < 2.5


def test_a_band_has_the_same_front():
    problem = hj.Problem("eikonal", prism(ELL, 40), "sqrt((x - 0.5)**2 + (y + 0.5)**2 + z**2) - 0.2", Wall())
    whole, band = (hj.solve(problem, 0.5, band=band).values[-1] for band in (None, 6))
    assert np.abs(whole - band)[np.abs(whole) < 0.05].max() < 0.1 * 0.05


@pytest.fixture(scope="module")
def ramp():
    return hj.solve(hj.Problem(FLOW, prism(ELL, 20, layers=5), PLANE, "extrapolation"), 0.5, arrival=True)


def test_sampling(ramp):
    points = np.random.default_rng(0).uniform(-1.1, 1.1, (500, 3))
    values, slopes = ramp.interpolant()(points)
    is_inside = shapely.contains_xy(ELL, *points.T[:2]) & (np.abs(points[:, 2]) <= 1)
    assert (np.isfinite(values) == is_inside).all()
    assert values[is_inside] == pytest.approx(points[is_inside] @ [0.3, -0.7, 0.5] + 0.26)
    assert np.abs(slopes[is_inside] - [0.3, -0.7, 0.5]).max() < 1e-8


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_vtk_reads_cells_that_fill_it(ramp, name, tmp_path):
    frame = VtkFile(ramp.write(tmp_path / name, gradient=True))
    assert frame.cell_sizes(3).min() >= 0 and frame.cell_sizes(3).sum() == pytest.approx(2 * ELL.area)
    assert frame.field("phi") == pytest.approx(frame.points @ [0.3, -0.7, 0.5] + 0.26)


def test_it_is_stored_and_drawn(ramp, tmp_path):
    again = hj.load(ramp.save(tmp_path / "a.npz"))
    assert np.array_equal(again.values, ramp.values) and np.array_equal(again.mesh.points, ramp.mesh.points)
    assert again.to_xarray().phi.dims == ("time", "point", "z")
    assert "z = 0.3" in again.plot(tmp_path / "a.png", at={"z": 0.3}).axes[0].get_title("left")


def test_a_run_resumes_to_the_same_bits(tmp_path):
    problem, output = car(shapely.box(0, 0, 4, 2), 20, 8), tmp_path / "a.run"
    hj.solve(problem, [0.3, 0.6], output=output, callback=lambda step: step.time >= 0.3)
    assert np.array_equal(
        hj.solve(problem, [0.3, 0.6], output=output, resume=True).values, hj.solve(problem, [0.3, 0.6]).values
    )


@pytest.mark.parametrize(
    ("hamiltonian", "boundary", "cause"),
    [
        (FLOW, {"exterior": Wall()}, "missing for 'z-', 'z\\+'"),
        (FLOW, {"z": "periodic"}, "Add 'exterior'"),
        (FLOW, "periodic", "goes with an axis"),
        (FLOW, {"exterior": Wall(), "y": "periodic", "z": Wall()}, "further axes"),
        (FLOW, Oblique(["nx", "ny", "nz"]), "in the plane"),
        ("-pzz", Neumann(0), "no second derivatives"),
    ],
)
def test_refusals(hamiltonian, boundary, cause):
    with pytest.raises(hj.HJError, match=cause):
        hj.Problem(hamiltonian, prism(DISC, 10), "x", boundary)


def test_a_prism_is_written_as_netcdf_and_as_its_outline_and_is_not_reinitialised(tmp_path):
    mesh = hj.extrude(hj.embed(shapely.Point(0, 0).buffer(1), cells=16), np.linspace(0, 1, 9))
    problem = hj.Problem("px", mesh, "x + 2*y + 3*z", "extrapolation")
    hj.solve(problem, [0]).write(tmp_path / "new" / "a.nc")
    with xarray.open_dataset(tmp_path / "new" / "a.nc") as data:
        error = data.phi - (data.x + 2 * data.y + 3 * data.z)
        assert (error.count(), abs(error).max()) == (mesh.node_count, pytest.approx(0, abs=1e-12))
    assert len(meshio.read(hj.write_outline(problem, tmp_path / "a.vtu")).points) == len(mesh.base.boundary)
    with pytest.raises(hj.HJError, match="reinitialise does not serve a prism"):
        hj.solve(problem, 1, reinitialise=2)
