"""Boundary data that is given as an expression, sampled by a generated kernel."""

from typing import Any

import numpy as np

from hjframe.cache import load_kernel, remembered
from hjframe.expressions import TIME, DataFunction, coordinate_names, distinct, normal_names, to_numpy
from hjframe.hamiltonian.form import Recipe
from hjframe.kernels import call, inline, kernel
from hjframe.kernels.threads import NODES_PER_PIECE, Crew, crew_for_nodes, share_out


class Sampler:
    """At the places `x` with these normals, which are (d, n) for a whole number of vectors."""

    def __init__(self, function: DataFunction, x: np.ndarray, normal: np.ndarray) -> None:
        names = distinct(coordinate_names(function.ndim) | normal_names(function.ndim))

        def derive() -> Recipe:
            from hjframe.hamiltonian import derivation

            return derivation.samples(function.expression, names)

        recipe = Recipe(*remembered(["samples", names, function.tree], derive))
        self._run, self._crew = load_kernel(recipe.source), crew_for_nodes(x.shape[1])
        self._fields = np.array([to_numpy(field, names)(*x, *normal) for field in recipe.fields]).ravel()
        self._numbers = [to_numpy(number, [TIME]) for number in recipe.numbers]

    def __call__(self, times: np.ndarray, out: np.ndarray) -> None:
        """Into (times, n). The values are not checked."""
        numbers = np.column_stack([number(times) for number in self._numbers])
        _sample(self._crew, self._run.address, self._fields, numbers, out)


@kernel
def _sample(crew: Crew, *arguments: Any) -> None:
    share_out(crew, _piece, arguments)


@inline
def _piece(thread: int, piece: int, address: int, fields: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
    begin, count = piece * NODES_PER_PIECE, out.shape[1]
    for k in range(len(out)):
        call(address, (begin, min(begin + NODES_PER_PIECE, count), count, fields, numbers[k], out[k]))
