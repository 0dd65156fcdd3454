from dataclasses import replace

import numpy as np
import pytest

import hjframe as hj
from hjframe_examples.verification.cases import CASES
from hjframe_examples.verification.tables import Entry, Result, printed_tables, recompute


def test_there_are_six_tables_of_nine_series_judged_on_their_finest_three():
    tables = printed_tables()
    assert list(tables) == list(CASES)
    assert [len(table) for table in tables.values()] == [9] * 6
    for table in tables.values():
        for series in table:
            *coarse, third, second, finest = (entry.allowance for entry in series.entries)
            assert (set(coarse), third, second, finest) == ({None}, 1.5, 1.5, 1.25)


@pytest.mark.parametrize(
    ("allowance", "error", "missed"),
    [(1.25, 2.49, False), (1.25, 2.51, True), (1.5, np.nan, True), (None, 100, False)],
)
def test_a_miss_is_an_error_beyond_the_allowance(allowance, error, missed):
    assert Result(Entry(cells=20, printed=2, allowance=allowance), error).missed == missed


@pytest.mark.parametrize("name", CASES)
def test_each_order_matches_the_paper_at_cfl_2(name):
    for series in printed_tables()[name][-3:]:
        (result,) = recompute(CASES[name], replace(series, entries=(series.entries[-3],)))
        # An error far below the printed one would mean that another problem was solved.
        assert 0.5 < result.ratio <= 1.5, series


def test_the_perturbed_mesh_is_as_uneven_as_the_papers():
    (nodes,) = CASES["burgers-1d-nonuniform"].build(200).mesh.axes
    assert 0.19 < np.abs(nodes - np.linspace(-1, 1, 201)).max() / 0.01 <= 0.2


@pytest.mark.study
@pytest.mark.parametrize("cfl", [0.5, 2])
@pytest.mark.parametrize("name", CASES)
def test_the_safeguard_leaves_the_tables_problems_alone_on_fine_meshes(name, cfl):
    case = CASES[name]
    solution = hj.solve(case.build(320 if name.endswith("2d") else 640), case.end, cfl=cfl)
    assert solution.safeguarded == 0
