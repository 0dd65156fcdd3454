import numba
import numpy as np

from hjframe.kernels import WIDTH, gather, load, maximum, put, scatter, store, transpose, where
from hjframe.kernels.circular import cos, sin


def test_lanes_compute_and_move_as_arrays_do():
    @numba.njit
    def run(a, index, rows, out, scattered, transposed):
        x, y = load(a, 3), gather(a, index, 0, 2)
        put(out, 0, where((x > y) & ~(x < 0.0), 2 * x - y, abs(y) / x))
        put(out, 1, maximum(x, np.nan * y))
        scatter(scattered, index, 0, 1, x)
        transpose(a, rows, 0, transposed, rows, 0)

    a, index = np.random.default_rng(0).normal(size=WIDTH**2), np.arange(WIDTH)[::-1] * 5
    out, scattered, transposed = np.zeros((2, WIDTH)), np.zeros(WIDTH**2), np.zeros((WIDTH, WIDTH))
    run(a, index, np.arange(WIDTH) * WIDTH, out, scattered, transposed)
    x, y = a[3 : 3 + WIDTH], a[index + 2]
    np.testing.assert_allclose(out, [np.where((x > y) & (x >= 0), 2 * x - y, abs(y) / x), x], rtol=1e-15)
    np.testing.assert_array_equal(scattered[index + 1], x)
    np.testing.assert_array_equal(transposed, a.reshape(WIDTH, WIDTH).T)


def test_the_sine_and_cosine_are_those_of_numpy_at_any_size():
    @numba.njit
    def run(x, out):
        for i in range(0, len(x), WIDTH):
            store(out[0], i, sin(load(x, i)))
            store(out[1], i, cos(load(x, i)))

    random = np.random.default_rng(0)
    special = [0, np.pi / 2, np.pi, -np.pi, 1e6, 1e300, np.inf, np.nan]
    x = np.append(random.normal(size=80_000) * 10 ** random.uniform(-12, 9, 80_000), special)
    run(x, out := np.empty((2, len(x))))
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(out, [np.sin(x), np.cos(x)], rtol=1e-15, atol=0)
