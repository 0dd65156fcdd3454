import dataclasses
import functools

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe import registry
from hjframe.fields import as_function
from hjframe.io.storage.fingerprint import digest


class Plugin:
    def __init__(self, speed):
        self._speed = speed
        self.itself = self


def with_global(value):
    return eval("lambda x: [scale * v for v in x]", {"scale": value})


@pytest.mark.parametrize(
    "make",
    [
        lambda a: f"x + {a}",
        lambda a: np.array([0.0, a]),
        lambda a: {shapely.box(0, 0, a, 1): "periodic"},
        lambda a: lambda x: a * x,
        lambda a: (lambda x: np.sin(x)) if a == 1 else (lambda x: np.cos(x)),
        lambda a: functools.partial(np.multiply, a),
        lambda a: hj.signed_distance(shapely.box(0, 0, a, 1)),
        lambda a: registry.create("boundary", "dirichlet", value=f"{a}*t"),
        with_global,
        Plugin,
    ],
)
def test_equal_parts_agree_and_a_change_shows(make):
    assert digest(make(1)) == digest(make(1)) != digest(make(2))


def test_using_a_problem_does_not_change_its_fingerprint(tmp_path):
    problem = hj.Problem(
        registry.create("hamiltonian", "advection", velocity=[1]),
        hj.Grid.uniform([(0, 1)], 16),
        lambda x: np.sin(x),
        {"x-": registry.create("boundary", "dirichlet", value="sin(x - t)"), "x+": "extrapolation"},
    )
    hj.solve(problem, 0.5, output=tmp_path / "a.run", callback=lambda step: True)
    assert hj.solve(problem, 0.5, output=tmp_path / "a.run", resume=True).times.tolist() == [0, 0.5]


def test_parsed_data_is_known_by_what_was_given_and_not_by_the_code_that_evaluates_it():
    data = as_function("x - t", 1, "the drift", time=True)
    assert digest(data) == digest(dataclasses.replace(data, evaluate=np.subtract, what="a drift"))
    assert len({digest(data), digest(data.back_from(1)), digest(data.back_from(2))}) == 3


def test_no_rename_in_hjframe_changes_a_digest():
    def renamed(value):
        kind = type(value)
        other = object.__new__(type(f"Other{kind.__name__}", (), {"__module__": "hjframe_maps.elsewhere"}))
        vars(other).update({f"new_{name}": part for name, part in vars(value).items()})
        return other

    raster = hj.Raster([[0, 1], [0, 1]], np.eye(2))
    assert digest(renamed(raster)) == digest(raster) != digest(hj.Raster([[0, 1], [0, 1]], -np.eye(2)))
    assert digest(renamed(raster), version=1) != digest(raster, version=1)
    assert (
        len({digest(registry.create("boundary", name)) for name in ("periodic", "extrapolation", "state-constraint")})
        == 3
    )
