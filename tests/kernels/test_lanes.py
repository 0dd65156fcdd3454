import numba
import numpy as np

from hjframe.kernels import WIDTH, gather, load, maximum, put, scatter, transpose, where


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
