"""What needs a process of its own: threads, forks, and caches that cannot be written."""

import sys

import pytest

from processes import printed

RUN = """
import multiprocessing, numba, shapely, hjframe as hj
from hjframe_plugins import Neumann

def run(_=None):
    mesh = hj.embed(shapely.Point(0, 0).buffer(1) - shapely.Point(0.2, 0).buffer(0.3), cells=170)
    return hj.solve(hj.Problem("eikonal", mesh, "hypot(x + 0.5, y) - 0.2", Neumann(0)), 0.2).values.tobytes()

both = run()
with multiprocessing.get_context("fork").Pool(1) as pool:
    forked = pool.apply_async(run).get(timeout=100)
numba.set_num_threads(1)
print(both == run() == forked)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_two_threads_one_thread_and_a_forked_child_agree_to_the_bit():
    assert printed(RUN, NUMBA_NUM_THREADS="2") == ["True"]


def test_a_formula_compiles_where_its_cache_cannot_be_written(tmp_path):
    (blocked := tmp_path / "a file").touch()
    code = """
import hjframe as hj
print(hj.solve(hj.Problem("px + 1", hj.Grid.uniform([(0, 1)], 8), "0", "periodic"), 2).values[-1, 0])"""
    assert float(printed(code, HJFRAME_CACHE_DIR=str(blocked / "cache"))[0]) == pytest.approx(-2)


def test_a_second_run_loads_neither_sympy_nor_the_compiler_and_gives_the_same_bits(tmp_path):
    code = """
import sys, hjframe as hj
from hjframe_plugins import Dirichlet, Eikonal
problem = hj.Problem(Eikonal("1 + x*t"), hj.Grid.uniform([(0, 1)], 20), "where(x > 0.5, x, 0.5)", Dirichlet("0.5 - t"))
print(hj.solve(problem, 0.2).values.tobytes().hex(), "sympy" in sys.modules, "numba.np.linalg" in sys.modules)"""
    first, second = (printed(code, HJFRAME_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first[1:] == ["True", "True"]
    assert second == [first[0], "False", "False"]
