"""A `Pinned` kernel does not look at its arguments' types again, so they must never change."""

import numba
import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.kernels.foreign import Pinned
from hjframe_plugins import Dirichlet, Wall

POND = hj.embed(shapely.Point(0, 0).buffer(1) - shapely.box(0, -0.05, 2, 0.05), cells=24)
CUBE = hj.Grid.uniform([(-1, 1)] * 3, 10)


@pytest.mark.parametrize("cfl", [1, 3])
@pytest.mark.parametrize(
    ("hamiltonian", "mesh", "boundary"),
    [
        ("(1 + t)*hypot(px, py)", POND, Wall()),
        (lambda p: np.hypot(*p), POND, Dirichlet("x - t")),
        ("abs(px) + abs(py) + phi", CUBE, {"x": "periodic", "y": "extrapolation", "z": Dirichlet(0)}),
    ],
)
def test_each_caller_keeps_to_one_signature(hamiltonian, mesh, boundary, cfl, monkeypatch):
    signatures, call = {}, Pinned.__call__

    def noting(self, *arguments):
        signatures.setdefault(self, []).append(numba.typeof(arguments))
        return call(self, *arguments)

    monkeypatch.setattr(Pinned, "__call__", noting)
    hj.solve(hj.Problem(hamiltonian, mesh, "hypot(x + 0.3, y) - 0.2", boundary), [0.2, 0.6], cfl=cfl)
    assert sum(len(calls) > 1 for calls in signatures.values()) >= 5
    assert all(len(set(calls)) == 1 for calls in signatures.values())
