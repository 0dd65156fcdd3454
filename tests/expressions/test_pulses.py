"""Steps that end at the times of a pulse integrate it, and other data gets no such times."""

import math

import numpy as np
import pytest

from hjframe.expressions import pulses, read
from hjframe.fields import as_function
from hjframe.fields.field import Combination

BOUNDS = np.array([[-2.0, 2.0], [-2.0, 2.0]])
AREAS = {
    "exp(-S**2)": math.sqrt(math.pi),
    "1/(1 + S**2)": math.pi,
    "1/cosh(S)**2": 2,
    "tanh(S + 1) - tanh(S - 1)": 4,
    "1/(1 + exp(-S - 3)) - 1/(1 + exp(3 - S))": 6,
    "max(0, 1 - abs(S))": 1,
    "max(0, 1 - S**2)": 4 / 3,
    "where(0 < S < 1, sin(pi*S)**2, 0)": 1 / 2,
    "cos(x)*exp(-S**2 - y**2)": math.sqrt(math.pi),
    "1/(1 + x**2 + S**2)": math.pi,
    "exp(-(S - 10*x - 3*y)**2)": math.sqrt(math.pi),
}
ORDINARY = [
    "sin(t)",
    "t*x",
    "exp(-t/100)",
    "t*t - t",
    "(t*t - t)**2",
    "sqrt(t)",
    "exp(sin(t))",
    "sin(30*t)**2",
    "max(0, sin(t))",
    "y*cos(t) - x*sin(t)",
    "hypot(x - cos(t), y - sin(t))",
    "sqrt(sin(t)**2 + cos(t)**2)",
    "where(x < t - 1, y, 0)",
    "1/(t - 0.0371)",
]


def function_of(given):
    return as_function(given, 2, "the data", time=True)


def integral(data, end):
    """At the origin, by one step of Simpson's rule between each two events."""
    times = np.unique([0, *data.switches(0, end), *data.pulses(0, end, BOUNDS), end])
    values, middles = data(0, 0, times), data(0, 0, (times[1:] + times[:-1]) / 2)
    return np.diff(times) @ (values[:-1] + 4 * middles + values[1:]) / 6


@pytest.mark.parametrize("width", [1e-2, 1e-5, 1e-8, 1e-11])
@pytest.mark.parametrize("shape", AREAS)
def test_a_pulse_of_any_shape_and_width_is_integrated(shape, width):
    # The first time is the end of an interval at every level.
    for time in 50, *np.random.default_rng(0).uniform(10, 90, 2):
        data = function_of(shape.replace("S", f"((t - {time})/{width})"))
        assert integral(data, 100) == pytest.approx(AREAS[shape] * width, rel=0.01, abs=0)


@pytest.mark.parametrize("shape", ["exp(-S**2)", "1/(1 + S**2)", "1/cosh(S)**2", "max(0, 1 - S**2)"])
def test_a_step_ends_on_its_peak(shape):
    for time in np.random.default_rng(0).uniform(1, 3, 8):
        data = function_of("1 - 2*" + shape.replace("S", f"((t - {time})/0.01)"))
        assert data(0, 0, data.pulses(0, 4, BOUNDS)).min() == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize("count", [32, 1000])
def test_a_train_of_pulses_is_integrated(count):
    area = math.pi * math.comb(200, 100) / 2**200
    assert integral(function_of("sin(t)**200"), count * math.pi) == pytest.approx(count * area, rel=0.01)


@pytest.mark.parametrize("beside", ["1e9*t", "exp(sin(1e9*t))", "tan(t)"])
def test_another_term_hides_no_pulse(beside):
    alone, both = (function_of(f"exp(-((t - 36.03)/1e-4)**2) + {other}") for other in (0, beside))
    assert np.array_equal(alone.pulses(0, 100, BOUNDS), both.pulses(0, 100, BOUNDS))


def test_a_pulse_is_found_within_the_bounds_of_the_mesh():
    data = function_of("exp(-((t - x/1000)/1e-4)**2)")
    assert np.abs(data.pulses(0, 100, np.array([[36030, 36031], [0, 1]])) - 36.0305).min() < 1e-4


@pytest.mark.parametrize("is_derived", [False, True])
def test_a_pulse_is_found_with_the_time_reversed(is_derived):
    text = "exp(-((t - 30)/1e-4)**2)"
    data = function_of(Combination(read(text, {"t": "t"}, "the field"), {}) if is_derived else text)
    assert integral(data.back_from(100), 100) == pytest.approx(1e-4 * math.sqrt(math.pi), rel=0.01)


@pytest.mark.parametrize("text", ORDINARY)
def test_ordinary_data_has_no_pulse(text):
    data = function_of(text)
    assert not any(len(data.pulses(0, end, BOUNDS)) for end in np.geomspace(0.1, 300, 12))


@pytest.mark.parametrize("text", ["exp(sin(t))", "1/(2 + cos(t))", "sqrt(t)"])
def test_bounds_that_say_nothing_add_no_event(text, monkeypatch):
    monkeypatch.setattr(pulses, "enclose", lambda tree, variables: (-np.inf, np.inf))
    assert not len(function_of(text).pulses(0, 100, BOUNDS))


@pytest.mark.parametrize("text", ["sin(1/t)", "sin(1e9*t)", "exp(sin(1/(t - 1)))", "exp(sin(1e9*t*x))"])
def test_the_search_of_a_wild_expression_is_bounded(text, monkeypatch):
    counts, enclose = [], pulses.enclose

    def counted(tree, variables):
        counts.append(len(variables["t"][0]))
        return enclose(tree, variables)

    monkeypatch.setattr(pulses, "enclose", counted)
    function_of(text).pulses(0, 100, BOUNDS)
    assert sum(counts) < 40_000
