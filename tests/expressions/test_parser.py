import numpy as np
import pytest
import sympy

from hjframe import HJError
from hjframe.expressions import coordinate_names, momentum_names, parse, to_numpy

NAMES = coordinate_names(2)
x = np.linspace(-0.9, 0.9, 7)[:, None]
y = np.linspace(0.1, 2.0, 5)[None, :]


def evaluate(text):
    return to_numpy(parse(text, NAMES, "the speed"), [NAMES["x"], NAMES["y"]])(x, y)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x - y - 1 + x0/x1/2*3", x - y - 1 + x / y / 2 * 3),
        ("-x**2 + 2**-y + y**0.5 + 10**-3", -(x**2) + 2**-y + y**0.5 + 1e-3),
        ("sin(pi*x) * cos(y) + tan(x + pi/2 + 0.1)", np.sin(np.pi * x) * np.cos(y) - 1 / np.tan(x + 0.1)),
        ("arcsin(x) + acos(x) + atan2(x, y)", np.pi / 2 + np.arctan2(x, y)),
        ("atanh(x) + asinh(y) + arccosh(1 + y)", np.arctanh(x) + np.arcsinh(y) + np.arccosh(1 + y)),
        ("e**x + log(y) + sqrt(2)*tanh(x)", np.exp(x) + np.log(y) + np.sqrt(2) * np.tanh(x)),
        ("hypot(x, y, 1) + abs(x)*sign(y - 1)", np.sqrt(x**2 + y**2 + 1) + abs(x) * np.sign(y - 1)),
        ("floor(y) + ceil(x) + x % 0.7", np.floor(y) + np.ceil(x) + x % 0.7),
        ("min(x, y, 0.5) + maximum(x, 0)", np.minimum(np.minimum(x, y), 0.5) + np.maximum(x, 0)),
        ("where(0 < x <= y, log(x), 2)", np.where((x > 0) & (x <= y), np.log(abs(x) + 1e-300), 2)),
        ("where((x > 0) | (y > 1) & ~(x < -0.5), 1, 0)", (x > 0) | (y > 1) & (x >= -0.5)),
        ("where(x > 0 and not y > 1 or y == 2, 1, 0)", (x > 0) & (y <= 1) | (y == 2)),
        ("where(1 > 2, x, y)", y),
        ("x  # along\n + y\n", x + y),
        (" + ".join(f"sin({k}*x)" for k in range(100)), sum(np.sin(k * x) for k in range(100))),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_formulas_agree_with_numpy(text, expected):
    np.testing.assert_allclose(evaluate(text), np.broadcast_to(expected, (7, 5)), rtol=1e-13, atol=1e-13)


def test_no_digit_of_a_constant_is_lost():
    assert evaluate("0.12345678901234568")[0, 0] == 0.12345678901234568
    assert float(str(parse("pi", {}, "it"))) == np.pi


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "no attributes"),
        ("__import__('os')", "no function"),
        ("x.__class__", "no attributes"),
        ("(lambda: 1)()", "may hold only"),
        ("[x for x in y]", "may hold only"),
        ("'text'", "may hold only"),
        ("sin(x=1)", "may hold only"),
        ("np.sin(x)", "write sin on its own"),
        ("x^2", r"\*\*"),
        ("2x", "not a formula"),
        ("x\0", "not a formula"),
        ("", "empty"),
        ("0,5*x", "comma"),
        ("z", "choices are: e, pi, x, x0, x1, y"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("sin(x, y)", "takes 1"),
        ("max(x)", "2 or more"),
        ("x > 0", "where"),
        ("where(x, 1, 2)", "comparison"),
        ("where(x > 0 & y > 0, 1, 2)", "brackets"),
        ("where(where(x > 0, x, y) > 1, 1, 2)", "another where"),
        ("sqrt(-1)", "complex"),
        ("1j", "complex"),
        ("(-8)**(1/3)", "not a real number"),
        ("x/0", "infinite"),
        ("x % 0", "zero"),
        ("log(0)", "infinite"),
        ("1e999", "infinite"),
        ("9" * 400, "infinite"),
        ("exp(exp(exp(exp(10))))", "infinite"),
        ("9**9**9**9", "too large"),
        ("x**1000000000", "power"),
        ("((x + 1)**50 + 1)**50", "power of 2500"),
        ("(2**x)**(10**18/x)", "infinite"),
        ("x+" * 3000 + "x", "characters long"),
        ("sin(" * 50 + "x" + ")" * 50, "too deeply"),
        ("-" * 3900 + "x", "too deeply"),
        ("(" * 1000 + "x" + ")" * 1000, "nested"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_refusals_name_the_subject_and_the_cause(text, message):
    with pytest.raises(HJError, match=f"the speed.*{message}"):
        parse(text, NAMES, "the speed")


def test_components_have_lettered_names_as_far_as_z():
    names = momentum_names(4)
    assert set(names) == {"px", "py", "pz", "p0", "p1", "p2", "p3"}
    assert names["pz"] == names["p2"] == "p2"
    assert parse("pz - p2 + p3", names, "H") == sympy.Symbol("p3", real=True)
