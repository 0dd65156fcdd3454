import numpy as np
import pytest

import hjframe as hj
from hjframe.support import cache
from hjframe_plugins import Expression


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HJFRAME_CACHE_DIR", str(tmp_path))
    return tmp_path / "algebra"


def test_a_result_is_computed_once(folder):
    assert cache.remembered(["key"], lambda: [0.1 + 0.2, "x"]) == [0.1 + 0.2, "x"]
    assert cache.remembered(["key"], pytest.fail) == [0.1 + 0.2, "x"]


@pytest.mark.parametrize("damage", [b"", b'{"ab', b"\xff\xfe\x00", b"[]", b"null", b"{}"])
def test_a_damaged_file_is_replaced(folder, damage):
    cache.remembered("key", lambda: 1)
    (file,) = folder.iterdir()
    file.write_bytes(damage)
    assert cache.remembered("key", lambda: 2) == 2
    assert cache.remembered("key", pytest.fail) == 2


def test_keys_that_share_a_file_keep_their_own_results(folder, monkeypatch):
    monkeypatch.setattr(cache, "_PIGEONHOLES", 3)
    for _ in range(2):
        assert [cache.remembered(key, lambda key=key: -key) for key in range(20)] == [-key for key in range(20)]
    assert len(list(folder.iterdir())) == 3


def test_one_text_with_other_parameters_is_another_hamiltonian():
    grid = hj.Grid.uniform([(0, 1)], 8)
    sources = [(2, 2), (2.5, 2.5), ("2*t", 1), (np.full(9, 3), 3), (lambda x: 4, 4), (lambda x, t: 10 * t, 5)]
    for source, integral in sources * 2:
        solution = hj.solve(hj.Problem(Expression("px + c", c=source), grid, 0, "periodic"), 1)
        np.testing.assert_allclose(solution.values[-1], -integral)


def test_a_problem_keeps_the_parameters_that_it_was_stated_with():
    hamiltonian = Expression("px + c", c=1)
    problem = hj.Problem(hamiltonian, hj.Grid.uniform([(0, 1)], 8), 0, "periodic")
    hamiltonian.parameters["c"] = 7
    np.testing.assert_allclose(hj.solve(problem, 1).values[-1], -1)
