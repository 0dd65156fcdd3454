"""What a program or a notebook does with hjframe's objects."""

import copy
import importlib.metadata
import inspect
import pickle
import pydoc

import matplotlib
import numpy as np
import pytest
import shapely
from PIL import Image
from scipy.interpolate import RegularGridInterpolator

import hjframe as hj
import hjframe_plugins as plugins
from hjframe import registry
from hjframe.registry.discovery import HOOKS
from hjframe_plugins import Advection, Butcher, ControlAffine, Dirichlet, Eikonal, Expression, Neumann, Oblique, Wall

GRID = hj.Grid.uniform([(-1, 1)] * 2, 16)
DISC = hj.embed(shapely.Point(0, 0).buffer(1), cells=16)
CONE, ONES = "hypot(x, y) - 0.3", np.ones(GRID.shape)
DRIFT = RegularGridInterpolator(GRID.axes, 0.3 * GRID.points[..., 1])


def speed(x, y, t):
    return 1 + x * t


def boat(**options):
    return ControlAffine(drift=[DRIFT, "x/4"], control={"radius": "1 + y/2"}, **options)


PROBLEMS = {
    "text": lambda: hj.Problem("px**2/2 + phi*t", GRID, CONE, "periodic", lower="-t", start=-0.1),
    "function": lambda: hj.Problem(
        Eikonal(speed), DISC, hj.signed_distance(shapely.box(0, 0, 0.4, 0.4)), Dirichlet(speed)
    ),
    "array": lambda: hj.Problem(Expression("c*px", c=ONES), GRID, ONES, {"x": Neumann("y*t"), "y": Wall()}),
    "regions": lambda: hj.Problem(
        Advection([1, "x"]), DISC, CONE, {"exterior": Oblique(["nx", "ny"]), shapely.box(-2, -2, 0, 2): Dirichlet(0)}
    ),
    "game": lambda: hj.Reachability(boat(), GRID, CONE, tube=True, obstacle="x + 0.7"),
    "moving game": lambda: hj.Reachability(boat(horizon=1), GRID, CONE + " - t", tube=True, obstacle="x + t"),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_and_its_solution_survive_pickling_and_copying(name):
    problem = PROBLEMS[name]()
    fresh = pickle.dumps(problem)
    solution = hj.solve(problem, 0.1)
    for other in (pickle.loads(fresh), pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert type(other) is type(problem)
        np.testing.assert_array_equal(hj.solve(other, 0.1).values, solution.values)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(solution)).sample([0.1, 0.2]), solution.sample([0.1, 0.2]))


NEEDS = {
    "advection": {"velocity": [1]},
    "control-affine": {"drift": ["x"]},
    "control-system": {"rates": ["u"], "control": {"u": [-1, 1]}},
    "contact-angle": {"angle": 1},
    "dirichlet": {"value": 1},
    "ellipse": {"head": 1, "ratio": 2, "direction": 0},
    "expression": {"expression": "px"},
    "navigation": {"speed": 1, "current": [0, 1]},
    "oblique": {"direction": ["nx"]},
}


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, o.name) for kind in list(HOOKS)[:5] for o in registry.offers(kind) if o.provider == "hjframe"],
)
def test_every_built_in_plugin_pickles_and_has_a_short_repr(kind, name):
    plugin = registry.create(kind, name, **NEEDS.get(name, {}))
    again = pickle.loads(pickle.dumps(plugin))
    assert (type(again), vars(again)) == (type(plugin), vars(plugin)) or repr(again) == repr(plugin)
    assert len(repr(plugin)) < 160


def test_reprs_are_one_short_line():
    game = PROBLEMS["game"]()
    solution = hj.solve(game, np.linspace(0, 0.5, 6))
    shown = [
        GRID,
        DISC,
        solution,
        game.trajectory(solution, [0.5, 0]),
        Butcher(),
        Eikonal(ONES),
        Advection([ONES, speed]),
    ]
    shown += [Dirichlet(speed), Neumann("+".join("x" * 200)), *(make() for make in PROBLEMS.values())]
    for text in map(repr, shown):
        assert len(text) < 300 and "\n" not in text and " at 0x" not in text, text


@pytest.mark.parametrize(
    "thing",
    [
        getattr(module, name)
        for module in (hj, plugins)
        for name in module.__all__
        if name not in ("HJError", "hookimpl")
    ],
    ids=lambda thing: thing.__name__,
)
def test_help_gives_a_legible_signature(thing):
    for function in (
        thing,
        *(each for name, each in vars(thing).items() if name[0] != "_" and isinstance(each, classmethod | type(speed))),
    ):
        signature = str(inspect.signature(getattr(function, "__func__", function)))
        assert not any(noise in signature for noise in ("numpy._", "collections.abc", "typing.", "numpy.ndarray["))
    assert inspect.getdoc(thing).splitlines()[0] in pydoc.plain(pydoc.render_doc(thing))


def test_the_version_is_the_distributions():
    assert hj.__version__ == importlib.metadata.version("hjframe")


def test_setting_an_attribute_takes_effect_or_is_refused():
    problem = hj.Problem("px", GRID, 0, "periodic")
    problem.initial, problem.hamiltonian = 5, "px + 1"
    np.testing.assert_allclose(hj.solve(problem, 1).values[-1], 4)
    with pytest.raises(hj.HJError, match="shape"):
        problem.initial = np.zeros(3)
    assert problem.initial == 5
    for thing, name in [
        (Eikonal(), "speed"),
        (Advection([1]), "velocity"),
        (boat(), "drift"),
        (PROBLEMS["game"](), "target"),
    ]:
        with pytest.raises(hj.HJError, match=f"{name} of .* cannot be changed"):
            setattr(thing, name, 2)


def test_an_interpolator_serves_as_a_drift():
    games = (ControlAffine(drift=[each, 0], control={"radius": 1}) for each in (DRIFT, "0.3*y"))
    sampled, written = (hj.solve(hj.Reachability(game, GRID, CONE), 0.3).values for game in games)
    np.testing.assert_allclose(sampled, written, atol=1e-9)


def test_an_animation_does_not_depend_on_the_users_bbox(tmp_path):
    solution = hj.solve(hj.Problem("eikonal", GRID, CONE, Wall()), [0, 0.1, 0.2])
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        assert Image.open(solution.animate(tmp_path / "front.gif")).n_frames == 3


@pytest.mark.parametrize("mesh", [GRID, DISC], ids=["grid", "disc"])
def test_xarray_and_samples_in_time(mesh):
    solution = hj.solve(hj.Problem("px", mesh, "x - t", Dirichlet("x - t")), [0, 0.2, 0.6], arrival=True)
    data = solution.to_xarray()
    assert data.phi.dims[0] == "time"
    assert abs(data.phi - (data.x - data.time)).max() < 1e-12
    np.testing.assert_array_equal(data.arrival, solution.arrival)
    for time in (0, 0.1, 0.2, 0.5, 0.6):
        assert solution.sample([0.3, 0.1], time=time) == pytest.approx(0.3 - time)
    for options in ({"time": 0.7}, {"time": 0.1, "frame": 0}):
        with pytest.raises(hj.HJError, match="time"):
            solution.sample([0, 0], **options)
