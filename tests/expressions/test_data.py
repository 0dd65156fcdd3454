import numpy as np
import pytest

from hjframe import HJError
from hjframe.fields import as_function

x = np.array([[0.0], [1.0], [2.0]])
y = np.array([[3.0, 4.0]])


@pytest.mark.parametrize(
    ("value", "expected", "steady"),
    [
        (2, 2, True),
        ("x + y", x + y, True),
        ("x*t + ny", 5 * x + 0.8, False),
        (lambda x, y: np.stack([x, y]).sum(axis=0), x + y, True),
        (lambda x, y, radius=7: radius, 7, True),
        (lambda x, y, time: x * time, 5 * x, False),
        (lambda x, y, t=0: 1 if t > 4 else 0, 1, False),
        (lambda x, y, ny, nx: nx - ny, -0.2, True),
        (lambda x, y, t, nx: t * nx, 3, False),
        (lambda *arguments: arguments[2], 5, False),
        (np.hypot, np.hypot(x, y), True),
    ],
)
def test_every_form_is_called_the_same_way(value, expected, steady):
    function = as_function(value, 2, "the data", time=True, normals=True)
    values = function(x, y, 5.0, 0.6, 0.8)
    assert (values.shape, values.dtype, function.steady) == ((3, 2), float, steady)
    np.testing.assert_allclose(values, np.broadcast_to(expected, (3, 2)))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("1/(x - 1)", r"inf at \(1, 3\), t = 5"),
        (lambda x, y: np.sqrt(3.5 - y), r"nan at \(0, 4\)"),
        (lambda x, y: np.ma.masked_greater(x, 1), r"nan at \(2, 3\)"),
        (lambda x, y: x + 1j, "real numbers"),
        (lambda x, y: None, "real numbers"),
        (lambda x, y: np.ones(2), "one value for each point"),
        (lambda x: x, r"must take \(x, y\) or \(x, y, t\)"),
        (lambda x, t: x, "must take"),
        (np.nan, "finite number"),
        ([1, 2], "not a list"),
        ("nx", "means nothing here"),
    ],
)
def test_bad_data_is_refused(value, message):
    with pytest.raises(HJError, match=message):
        as_function(value, 2, "the data", time=True)(x, y, 5.0)
