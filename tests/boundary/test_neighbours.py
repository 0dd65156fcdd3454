import numba
import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.boundary.neighbours import NodeMask, Surroundings, beside
from hjframe.kernels import WIDTH, put
from hjframe.running import stepper_for
from hjframe.stepping.settings import Settings


@pytest.fixture(scope="module")
def stepper():
    ring = shapely.Point(0, 0).buffer(1).difference(shapely.box(-0.3, -0.2, 0.5, 0.1))
    return stepper_for(hj.Problem("eikonal", hj.embed(ring, cells=47), "x", "extrapolation"), Settings(), 1.0)


@numba.njit
def values_beside(table, field, side, out):
    for vector in range(len(table.starts)):
        put(out, vector, beside(table, field, field[:0], vector, side))


@pytest.mark.parametrize("side", range(4))
def test_vectors_read_the_mesh_s_links_and_nan_where_a_segment_ends(stepper, side):
    field = np.random.default_rng(0).normal(size=stepper.field.shape)
    links, found = stepper.mesh.links[: stepper.mesh.node_count, side], np.empty_like(field)
    values_beside(stepper.space.monotone.table, field, side, found)
    assert (links < 0).any()
    np.testing.assert_array_equal(found[: len(links)], np.where(links >= 0, field[links], np.nan))


def test_the_surroundings_of_some_nodes_are_those_and_their_neighbours(stepper):
    table, links = stepper.space.monotone.table, stepper.mesh.links[: stepper.mesh.node_count, :4]
    around, random = Surroundings(table, np.zeros(0, int)), np.random.default_rng(0)
    for vector in range(len(links) // WIDTH):
        nodes = vector * WIDTH + np.flatnonzero(chosen := random.random(WIDTH) < 0.4)
        found = around(NodeMask(np.array([vector]), np.packbits(chosen, bitorder="little")))
        places, lanes = np.unpackbits(found.lanes[:, None], axis=1, bitorder="little").nonzero()
        assert sorted(WIDTH * found.vectors[places] + lanes) == sorted({*nodes, *links[nodes][links[nodes] >= 0]})
