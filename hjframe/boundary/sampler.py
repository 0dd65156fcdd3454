"""Boundary data that is given as an expression, sampled by a generated kernel."""

import numpy as np

from hjframe.expressions import TIME, DataFunction, coordinate_names, distinct, mentions, normal_names, to_numpy
from hjframe.hamiltonian.recipe import Recipe
from hjframe.kernels import call
from hjframe.kernels.threads import NODES_PER_PIECE, in_parallel, schedule_for_nodes
from hjframe.support.cache import load_kernel, remembered


class Sampler:
    """At the places `x` with these normals, which are (d, n) for a whole number of vectors."""

    def __init__(self, function: DataFunction, x: np.ndarray, normal: np.ndarray) -> None:
        names = distinct(coordinate_names(function.ndim) | normal_names(function.ndim))

        def derive() -> Recipe:
            from hjframe.hamiltonian import derivation

            return derivation.samples(function.expression, names)

        recipe = Recipe(*remembered(["samples", names, function.tree], derive))
        self._run, self._schedule = load_kernel(recipe.source), schedule_for_nodes(x.shape[1])
        self._fields = np.array([to_numpy(field, names)(*x, *normal) for field in recipe.fields]).ravel()
        self._constants = np.array([to_numpy(number, [TIME])(0.0) for number in recipe.numbers])
        self._clocks = [(slot, to_numpy(n, [TIME])) for slot, n in enumerate(recipe.numbers) if mentions(n, TIME)]

    def __call__(self, times: np.ndarray, out: np.ndarray) -> None:
        """Into (times, n). The values are not checked."""
        numbers = np.tile(self._constants, (len(times), 1))
        for slot, clock in self._clocks:
            numbers[:, slot] = clock(times)
        _sample(self._schedule, self._run.address, self._fields, numbers, out)


@in_parallel
def _sample(thread: int, piece: int, address: int, fields: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
    begin, count = piece * NODES_PER_PIECE, out.shape[1]
    for k in range(len(out)):
        call(address, (begin, min(begin + NODES_PER_PIECE, count), count, fields, numbers[k], out[k]))
