"""The compiled sweeps against the slow version, and against calculus."""

import numpy as np
import pytest
import shapely
from scipy.integrate import quad

import hjframe as hj
from hjframe import registry
from hjframe.scheme.axis import Approximation, Axis
from hjframe.scheme.moments import moments
from hjframe.scheme.tiles import embedded_tiles, grid_tiles
from references import sweeps

NO_ENDS = np.empty((4, 0))


def periodic_axis(grid, axis, quadrature="linear", order=3):
    tiles = grid_tiles(grid.shape, axis, grid.axes[axis], 0, 0)
    return Axis(lambda: tiles, grid.axes[axis], True, Approximation(registry.create("quadrature", quadrature), order))


def line(cells, jitter):
    x = np.linspace(0, 2, cells + 1)
    x[1:-1] += jitter * 2 / cells * np.random.default_rng(1).uniform(-1, 1, cells - 1)
    return x


@pytest.mark.parametrize("jitter", [0, 0.3])
@pytest.mark.parametrize("quadrature", ["linear", "weno"])
@pytest.mark.parametrize(("order", "nu"), [(1, 2), (2, 0.7), (3, 0.02), (3, 1), (3, 9)])
def test_derivatives_match_the_slow_version(order, nu, quadrature, jitter):
    x, slopes = line(18, jitter), 0.5
    v, gamma, found = (np.abs(np.sin(np.pi * (x - 0.4) / 2)) + 0.2 * np.cos(np.pi * x), nu * 9, np.empty((2, 19)))
    periodic_axis(hj.Grid([x]), 0, quadrature, order).one_sided(v, NO_ENDS, gamma, slopes, found)
    epsilon = (4 * slopes / 18 * max(1, nu**-2)) ** 2 if quadrature == "weno" else None
    for side, slow in enumerate([sweeps.left_derivative, sweeps.right_derivative]):
        np.testing.assert_allclose(found[side], slow(x, v, gamma, order, epsilon), atol=1e-10)


@pytest.mark.parametrize("axis", range(3))
def test_every_line_of_a_box_is_swept_like_a_line_alone(axis):
    grid = hj.Grid([line(cells, 0.2) for cells in (10, 18, 12)])
    field, found = np.random.default_rng(2).normal(size=grid.shape), np.empty((2, grid.size))
    periodic_axis(grid, axis, "weno").one_sided(field.ravel(), NO_ENDS, 5.0, 3.0, found)
    alone = periodic_axis(hj.Grid([grid.axes[axis]]), 0, "weno")

    def sweep(values):
        out = np.empty((2, len(values)))
        alone.one_sided(values.copy(), NO_ENDS, 5.0, 3.0, out)
        return out[0] + 1j * out[1]

    np.testing.assert_array_equal(found[0] + 1j * found[1], np.apply_along_axis(sweep, axis, field).ravel())


@pytest.mark.parametrize("graded", [False, True])
@pytest.mark.parametrize("gamma", [0.5, 20.0, 1e4])
@pytest.mark.parametrize("axis", range(2))
def test_cut_segments_differentiate_a_cubic_exactly(axis, gamma, graded):
    nodes = np.linspace(-1.2, 1.2, 38)
    grid = hj.Grid([nodes + graded * 0.2 * np.sin(2.6 * nodes)] * 2)
    mesh = hj.embed(shapely.Point(0, 0).buffer(1) - shapely.box(-0.5, -0.2, 0.3, 0.9), grid=grid)
    cubic, x = np.polynomial.Polynomial([1, -2, 0.5, 3]), mesh.points[:, axis]
    taylor = np.array([cubic.deriv(m)(x[mesh.node_count :]) for m in range(4)])
    found = np.zeros((2, mesh.size))
    sweep = Axis(
        lambda: embedded_tiles(mesh, axis),
        grid.axes[axis],
        False,
        Approximation(registry.create("quadrature", "weno"), 3),
    )
    sweep.one_sided(cubic(x), taylor, gamma, 10.0, found)
    np.testing.assert_allclose(found[:, : mesh.node_count] - cubic.deriv()(x[: mesh.node_count]), 0, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_centred_sums_have_their_symbols(order):
    x, found, gamma = line(200, 0.2), np.empty((2, 201)), 7.0
    periodic_axis(hj.Grid([x]), 0, order=order).centred(np.sin(np.pi * x), NO_ENDS, gamma, found)
    kept = 1 - (np.pi**2 / (np.pi**2 + gamma**2)) ** order
    np.testing.assert_allclose(
        found, kept * np.array([np.pi * np.cos(np.pi * x), -(np.pi**2) * np.sin(np.pi * x)]), atol=1e-8
    )


@pytest.mark.parametrize("nu", [1e-14, 1e-6, 0.3, 3.99, 4.01, 50, 1e6])
def test_moments_keep_their_digits(nu):
    end = min(1, 60 / nu)
    exact = [quad(lambda s, m=m: nu * np.exp(-nu * s) * s**m, 0, end, epsabs=0)[0] for m in range(6)]
    np.testing.assert_allclose(moments(np.array([nu]), 6)[0], exact, rtol=1e-12)


@pytest.mark.parametrize(("order", "printed"), [(1, 2), (2, 1), (3, 1.243)])
def test_beta_max_of_the_implemented_operators(order, printed):
    """With γ = β/(cΔt), one step multiplies a wave by R(-β P/γ), where P is the sweep's response to it."""
    cells = 2048
    axis, pulse = periodic_axis(hj.Grid.uniform([(0, cells)], cells), 0, order=order), np.zeros(cells + 1)
    pulse[0], symbols = 1, []
    for nu in np.geomspace(0.002, 20, 25):
        axis.one_sided(pulse, NO_ENDS, nu, 1.0, response := np.empty((2, cells + 1)))
        symbols.append(np.fft.rfft(response[0, :-1]) / nu)

    def amplification(beta):
        z, states = -beta * np.array(symbols), [1]
        for weights, rate in registry.create("integrator", f"ssprk{order}").stages:
            states.append(sum(w * state for w, state in zip(weights, states, strict=True)) + rate * z * states[-1])
        return np.abs(states[-1]).max()

    assert amplification(printed) <= 1 + 1e-9
    assert amplification(printed + 0.003) > 1 + 1e-4
