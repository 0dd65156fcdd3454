"""The short kernel: its slopes, the steps at which it is used, and what plugins get of it."""

import math

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.hamiltonian.flux import Update
from hjframe.plugin import Stage, interpolatory_weights
from hjframe.running import stepper_for
from hjframe.stepping.settings import Settings
from hjframe_plugins import Advection, Dirichlet, Neumann
from hjframe_plugins.quadratures.weno import Weno
from references import weno5
from references.outlines import COASTS, coast
from references.studies import Exact, orders

CFLS = (0.1, 0.5, 1, 1.3, 1.39, 1.4, 1.45, 1.6, 2, 3, 10, 100, 1000)


class Cubic:
    order = 3

    def weights(self, nodes, nu):
        return np.pad(interpolatory_weights(nodes[:, 1:5], nu), ((0, 0), (1, 1)))


class FourStages:
    order = 3
    stages = Stage((1,), 1 / 2), Stage((0, 1), 1 / 2), Stage((2 / 3, 0, 1 / 3), 1 / 6), Stage((0, 0, 0, 1), 1 / 2)

    @property
    def beta_max(self):
        return {3: 1.822}


def bare_stepper(problem, **options):
    """With neither the safeguard nor the cap."""
    stepper = stepper_for(problem, Settings(safeguard=False, **options), 1.0)
    stepper.space.spatial._unit_caps = [math.inf] * problem.mesh.ndim
    return stepper


def advection_stepper(grid, velocity, **options):
    return bare_stepper(hj.Problem(Advection(velocity), grid, 0, "periodic"), **options)


def embed(stepper, values):
    field = stepper.space.new_field()
    stepper.space.shaped(field)[...] = np.pad(values, [(0, 1)] * values.ndim, mode="wrap")
    return field


def inner(stepper, field):
    return stepper.space.shaped(field)[(slice(-1),) * stepper.mesh.ndim]


def derivative(stepper, values, dt=1e-9, slope_range=1.0):
    """v·∇φ, as a stage of this length finds it."""
    space, field, result = stepper.space, embed(stepper, values), stepper.space.new_field()
    plan, ranges = space.planner.plan(dt, stepper.bounds), (slope_range,) * values.ndim
    space.spatial.apply(0.0, plan, ranges, Update(0, field, 0, field, -1, result))
    return inner(stepper, result)


def one_step(stepper, values, dt):
    result = stepper.space.new_field()
    assert stepper.method.advance(embed(stepper, values), 0.0, dt, stepper.bounds, result)[0]
    return inner(stepper, result)


def short_axes(stepper, dt):
    return [math.isinf(rate) for rate in stepper.space.planner.plan(dt, stepper.bounds).rates]


@pytest.mark.parametrize("quadrature", ["linear", "weno"])
@pytest.mark.parametrize(
    "cells", [(37,), (3,), (3000,), (3, 9), (12, 3), (4, 6), (130, 141), (5, 1300), (33, 20, 22), (6, 9, 4, 11)]
)
def test_the_slopes_are_those_of_classical_weno(cells, quadrature):
    grid, random = hj.Grid.uniform([(0, 1 + a) for a in range(len(cells))], cells), np.random.default_rng(0)
    values, velocity = random.normal(size=cells), random.uniform(0.5, 1, len(cells))
    for sign, slopes in (1, weno5.from_the_left), (-1, weno5.from_the_right):
        expected = 0
        for axis, (count, width) in enumerate(zip(cells, grid.spacing, strict=True)):
            epsilon = (0.03 * 500 / count) ** 2 if quadrature == "weno" else None
            expected += sign * velocity[axis] * slopes(values, axis, width, epsilon)
        found = derivative(advection_stepper(grid, sign * velocity, quadrature=quadrature), values, slope_range=500.0)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * max(cells))


class Derived(Weno):
    """It has changed its rule, for all that the solver can tell."""

    def table(self, widths, gamma):
        return super().table(widths, gamma)


class Blended(Cubic):
    """Goes over to the straight line through the cell where the slope jumps. Its limiter is in NumPy."""

    def table(self, widths, gamma):
        nodes, nu = np.array([[3.0, 2, 1, 0, -1, -2]]), gamma * widths[:, 2]
        line = np.pad(interpolatory_weights(nodes[:, 2:4], nu), ((0, 0), (2, 2)))
        return np.column_stack([line - self.weights(nodes, nu), widths[:, 2]])

    def limiter(self, values, table, scale):
        stencils = np.lib.stride_tricks.sliding_window_view(values, 6, axis=0)
        jump = np.abs(np.diff(stencils, 3)).sum(axis=-1) / (table[0, 6] * scale)
        share = jump**2 / (1 + jump**2)
        return share * (stencils @ table[0, :6]), share * (stencils[..., ::-1] @ table[0, :6]), 1.0


@pytest.mark.parametrize("velocity", [1, -1])
@pytest.mark.parametrize("quadrature", ["linear", Cubic(), Derived(), Blended()], ids=lambda rule: type(rule).__name__)
def test_it_is_the_limit_of_the_long_kernel_for_any_plugin(quadrature, velocity):
    grid = hj.Grid.uniform([(0, 1)], 40)
    values = np.abs(np.sin(np.pi * grid.axes[0][:-1] + 0.3))
    short, *longer = (
        derivative(advection_stepper(grid, [velocity], quadrature=quadrature, beta=beta), values, 1 / 40, 6.0)
        for beta in (None, 1e2, 1e4)
    )
    distances = [np.abs(each - short).max() for each in longer]
    assert 0 < distances[1] < min(1e-3, distances[0] / 50)


@pytest.mark.parametrize("cells", range(2, 7))
def test_lines_that_are_shorter_than_a_stencil_get_the_same_slopes_along_the_last_axis_as_along_the_first(cells):
    values = np.random.default_rng(cells).normal(size=(30, cells + 1))
    along, across = (
        hj.solve(hj.Problem("px + py", hj.Grid.uniform([(0, 1)] * 2, np.subtract(v.shape, 1)), v, Neumann(0)), 0.02)
        for v in (values, values.T)
    )
    np.testing.assert_allclose(along.values[-1], across.values[-1].T, atol=1e-10)


def rippled(cells):
    """A wave, with noise that grows along the line from far below √ε to far above it. Also √ε, for a range of 2."""
    x, root = np.arange(cells) / cells, 0.03 * 2 / cells
    noise = np.random.default_rng(0).normal(size=cells) * np.geomspace(1e-3, 1, cells)
    return np.sin(2 * np.pi * x) / (2 * np.pi) / 100 + root / cells * noise, root


def test_where_the_linear_weights_stand_in_for_the_z_weights_no_slope_moves_much():
    values, root = rippled(cells := 4000)
    found = derivative(advection_stepper(hj.Grid.uniform([(0, 1)], cells), [1.0]), values, slope_range=2.0)
    linear, pure = (weno5.from_the_left(values, 0, 1 / cells, e, linear_below=0) for e in (None, root**2))
    assert np.abs(found - pure).max() < root / 1000 < np.abs(found - linear).max() / 100
    assert np.abs(found - linear)[10:1000].max() < 1e-6 * root
    np.testing.assert_allclose(found, weno5.from_the_left(values, 0, 1 / cells, root**2), 0, 1e-6 * root)


def test_a_slope_has_the_same_bits_whichever_cells_share_its_vector():
    values, stepper = rippled(4000)[0], advection_stepper(hj.Grid.uniform([(0, 1)], 4000), [1.0])
    first, *others = (np.roll(derivative(stepper, np.roll(values, k), slope_range=2.0), -k) for k in (0, 3, 5))
    np.testing.assert_array_equal(others, [first, first])


@pytest.mark.parametrize("name", COASTS)
@pytest.mark.parametrize(("quadrature", "cells"), [("weno", 5), ("weno", 150), (Blended(), 90)])
def test_on_a_domain_each_segment_has_the_slopes_of_a_line_with_its_ghost_nodes(name, quadrature, cells):
    mesh, random = hj.embed(coast(name), cells=cells), np.random.default_rng(cells)
    problem = hj.Problem("px + py", mesh, random.normal(size=mesh.size), "extrapolation")
    stepper = bare_stepper(problem, quadrature=quadrature)
    space, field, short = stepper.space, stepper.field, stepper.space.spatial.short
    ends, ghosts = space.closure.ends, space.closure.ghosts
    ghosts[...] = random.normal(size=ghosts.shape)
    run = space.planner.probe(), (500.0, 500.0), Update(0, field, 0, field, -1, result := space.new_field())
    space.spatial.apply(0.0, *run)
    column = {(node, side): end for end, (node, side) in enumerate(zip(ends.nodes, ends.sides, strict=True))}
    expected = np.zeros(mesh.node_count)
    for axis, segments in enumerate(mesh.segments):
        width, scale = mesh.spacing[axis], short.rule.scales[axis]
        for nodes in np.split(segments.nodes, segments.offsets[1:-1]):
            below, above = ghosts[::-1, column[nodes[0], 2 * axis]], ghosts[:, column[nodes[-1], 2 * axis + 1]]
            line = np.concatenate([below, field[nodes], above])
            if quadrature == "weno":
                expected[nodes] += weno5.from_the_left(line, 0, width, (0.03 * scale) ** 2)[3:-3]
            else:
                change = quadrature.limiter(line[:-1], quadrature.table(np.full((1, 5), width), 2**20 / width), scale)
                linear = np.correlate(np.diff(line[:-1]), short.axes.weights)
                expected[nodes] += (linear - 2**20 * change[0]) / width
    np.testing.assert_allclose(result[: mesh.node_count], expected, rtol=0, atol=1e-6 * cells)


class Restless(Blended):
    def table(self, widths, gamma):
        return super().table(widths, 1 / widths[0, 2])


class Fussy(Cubic):
    def weights(self, nodes, nu):
        return super().weights(nodes, nu) * np.exp(nu)[:, None] * np.exp(-nu)[:, None]


@pytest.mark.parametrize(
    "options",
    [{"quadrature": Restless()}, {"quadrature": Fussy()}, {"order": 1}, {"order": 2}, {"beta": 1.2}],
    ids=["limiter-with-no-limit", "overflow", "euler", "heun", "beta"],
)
def test_where_there_is_no_stable_limit_the_long_kernel_stays(options):
    grid = hj.Grid.uniform([(0, 1)], 40)
    assert short_axes(advection_stepper(grid, [1]), 0.01) == [True]
    assert short_axes(advection_stepper(grid, [1], **options), 0.01) == [False]


@pytest.mark.parametrize(
    ("options", "printed"),
    [({"quadrature": "linear"}, 1.435), ({"quadrature": Cubic()}, 1.626), ({"integrator": FourStages()}, 1.746)],
    ids=["quintic", "cubic", "four-stages"],
)
@pytest.mark.parametrize("velocity", [(1,), (1, -0.6), (0.3, -1, 0.8)], ids=["1D", "2D", "3D"])
def test_the_default_lies_within_the_stability_limits_of_the_implemented_operators(velocity, options, printed):
    """The spectrum of the response to an impulse is the symbol."""
    cells = (256, 64, 32)[len(velocity) - 1]
    grid, impulse = hj.Grid.uniform([(0, 1)] * len(velocity), cells), np.zeros((cells,) * len(velocity))
    stepper, impulse.flat[0] = advection_stepper(grid, velocity, **{"quadrature": "linear"} | options), 1
    unit = 1 / (cells * np.abs(velocity).sum())
    symbol = unit * np.fft.fftn(derivative(stepper, impulse))

    def short_growth(cfl):
        states = [1]
        for weights, rate in stepper.settings.make_integrator().stages:
            states.append(sum(w * s for w, s in zip(weights, states, strict=True)) - rate * cfl * symbol * states[-1])
        return np.abs(states[-1]).max()

    trials = np.arange(1.3, 1.9, 0.005)
    limit = next(cfl for cfl in trials if short_growth(cfl) > 1 + 1e-12)
    changeover = next(cfl for cfl in trials if not all(short_axes(stepper, cfl * unit)))
    assert limit == pytest.approx(printed, abs=0.015)
    assert 0.95 * limit < changeover < 0.98 * limit
    for cfl in (*CFLS, changeover - 0.005, changeover):
        factors = np.abs(np.fft.fftn(one_step(stepper, impulse, cfl * unit)))
        assert factors.min() < 0.95 < factors.max() < 1 + 1e-10, cfl


@pytest.mark.parametrize("across", [0.05, 1, -5])
def test_a_uniform_axis_has_it_beside_a_graded_one_and_stays_stable(across):
    s = np.linspace(0, 1, 13)
    grid = hj.Grid([np.linspace(0, 1, 13), s + 0.1 * np.sin(2 * np.pi * s)])
    stepper, unit = advection_stepper(grid, [1, across], quadrature="linear"), 1 / (12 * (1 + abs(across)))
    assert short_axes(stepper, 0.3 * unit) == [True, False]
    for cfl in 0.3, 0.6, 0.8, 1, 1.39, 2, 4, 20:
        matrix = [one_step(stepper, impulse.reshape(12, 12), cfl * unit).flatten() for impulse in np.eye(144)]
        moduli = np.abs(np.linalg.eigvals(matrix))
        assert moduli.min() < 0.95 < moduli.max() < 1 + 1e-9, cfl


WAVE = Exact("sin(2*(x - t) + 1.5*(y - 0.6*t))", "px + 0.6*py")


def test_with_short_steps_it_is_of_fifth_order():
    exact = Exact("sin(x + y - 1.6*t)", "px + 0.6*py")
    errors = [exact.error(hj.Grid.uniform([(0, 2 * np.pi)] * 2, n), "periodic", 1, cfl=0.05) for n in (20, 40, 80)]
    assert (np.abs(orders(errors) - 5) < 0.3).all()
    # The leading term of the error is (1 + 0.6) t Δx⁵/60.
    assert errors[-1] == pytest.approx(1.6 * (2 * np.pi / 80) ** 5 / 60, rel=0.2)


@pytest.mark.parametrize("ndim", [1, 2, pytest.param(3, marks=pytest.mark.study)])
@pytest.mark.parametrize(("shape", "least", "most"), [("sin({})", 2, 2.5), ("abs(sin(({})/2))", 1, 2.5)])
def test_the_jump_in_the_error_at_the_limit_is_as_documented(shape, least, most, ndim):
    grid, names = hj.Grid.uniform([(0, 2 * np.pi)] * ndim, 60), "xyz"[:ndim]
    problem = hj.Problem(Advection([1] * ndim), grid, shape.format("+".join(names)), "periodic")
    turns = (hj.solve(problem, 2 * np.pi / ndim, cfl=cfl).values for cfl in (1.39, 1.4))
    short, long = (np.abs(after - before).mean() for before, after in turns)
    assert least < long / short < most


@pytest.mark.parametrize("kind", ["dirichlet", "neumann"])
@pytest.mark.parametrize("embedded", [False, True])
def test_up_to_its_limit_it_is_of_third_order_at_a_boundary(embedded, kind):
    disc = shapely.Point(0.013, 0).buffer(1, quad_segs=1024)
    meshes = [hj.embed(disc, cells=n) if embedded else hj.Grid.uniform([(-1, 1)] * 2, n) for n in (40, 80, 160)]
    errors = [WAVE.error(mesh, kind, 0.6, cfl=1.39) for mesh in meshes]
    assert orders(errors).mean() > 2.7
    assert errors[-1] < 2e-5
    assert 1 < WAVE.error(meshes[-1], kind, 0.6, cfl=1.4) / errors[-1] < 5


@pytest.mark.parametrize("cfl", [*(pytest.param(each, marks=pytest.mark.study) for each in (0.2, 1)), 1.39])
@pytest.mark.parametrize("velocity", [(1,), (1, 0.1), (1, -1), (0.5, 1, -0.3)])
@pytest.mark.parametrize("inflow", [Dirichlet(0), Neumann(0)], ids=repr)
@pytest.mark.first_case_only
def test_noise_is_carried_out_of_a_box_with_no_help_from_the_safeguard(inflow, velocity, cfl):
    grid = hj.Grid.uniform([(0, 1)] * len(velocity), 16)
    problem = hj.Problem(Advection(velocity), grid, np.random.default_rng(0).uniform(-1, 1, grid.shape), inflow)
    assert np.ptp(hj.solve(problem, 25, cfl=cfl, quadrature="linear", safeguard=False).values[-1]) < 1e-3
