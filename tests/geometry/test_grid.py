import tracemalloc

import numpy as np
import pytest

from hjframe_geometry import Grid, HJError


def test_a_uniform_grid_includes_both_ends():
    grid = Grid.uniform([(0, 1), (-2, 2), (5, 6)], (2, 8, 1))
    assert (grid.shape, grid.ndim, grid.size) == ((3, 9, 2), 3, 54)
    assert grid.bounds.tolist() == [[0, 1], [-2, 2], [5, 6]]
    assert grid.spacing.tolist() == [0.5, 0.5, 1]
    assert grid.points[1, 2, 1].tolist() == [0.5, -1, 6]
    assert [x.shape for x in grid.coordinates] == [(3, 1, 1), (1, 9, 1), (1, 1, 2)]
    assert repr(grid) == "Grid(2 x 8 x 1 cells on [0, 1] x [-2, 2] x [5, 6])"


def test_axes_are_read_only_copies():
    x = np.array([0, 0.1, 1])
    grid = Grid([x])
    x[1] = 0.5
    assert grid.points.tolist() == [[0], [0.1], [1]]
    assert grid.spacing.tolist() == [0.5]
    with pytest.raises(ValueError, match="read-only"):
        grid.coordinates[0][0] = 1


def test_a_huge_grid_holds_only_its_axes():
    tracemalloc.start()
    grid = Grid.uniform([(0, 1)] * 6, np.int64(9999))
    with pytest.raises(HJError, match="of memory"):
        _ = grid.points
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grid.size == 10**24
    assert peak < 5e6


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ([], "one array of coordinates for each axis"),
        (np.linspace(0, 1, 5), r"Grid\(\[x\]\)"),
        ([[0, 1], [2]], "Axis 1 needs at least 2"),
        ([[0, np.nan]], "Node 1 of axis 0 is nan"),
        ([[0, 1, 1]], "node 1 is 1.0 and node 2 is 1.0"),
        ([["a", "b"]], "real numbers"),
        ([np.array([0, 1j])], "real numbers"),
    ],
)
def test_bad_axes_are_refused(axes, message):
    with pytest.raises(HJError, match=message):
        Grid(axes)


@pytest.mark.parametrize(
    ("bounds", "cells", "message"),
    [
        ((0, 1), 4, r"such as \[\(0, 1\)\]"),
        ([(1, 0)], 4, "lower one first"),
        ([(0, np.inf)], 4, "finite"),
        ([(0, 1)], 0, "1 or more"),
        ([(0, 1)], True, "whole number"),
        ([(0, 1)], "40", "whole number"),
        ([(0, 1)], (2, 3), "2 entries but bounds has 1"),
        ([(0, 1)], 10**15, "24 PB"),
    ],
)
def test_bad_uniform_grids_are_refused(bounds, cells, message):
    with pytest.raises(HJError, match=message):
        Grid.uniform(bounds, cells)
