"""A parameter sweep gives the serial results through any kind of pool."""

import sys

import pytest

from processes import printed

SWEEP = """
import concurrent.futures as futures, multiprocessing, numba, hjframe as hj
from hjframe_plugins import Dirichlet, Expression

def state(speed):
    grid = hj.Grid.uniform([(-1, 1)] * 2, 150)
    return hj.Problem(Expression("c*hypot(px, py) + px/7", c=speed), grid, "hypot(x, y) - 0.3", Dirichlet("2 + t"))

def solve(problem):
    return hj.solve(problem, 0.05).values.tobytes()

def run(speed):
    return solve(state(speed))

SPEEDS = 1.0, 1.5, 2.0, 2.5
"""
THREADS = """
with futures.ThreadPoolExecutor(4) as pool:
    results = list(pool.map(run, SPEEDS))
print(results == list(map(run, SPEEDS)), len(set(results)))
"""
PROCESSES = """
if __name__ == "__main__":
    numba.set_num_threads(2)
    context = multiprocessing.get_context("{}")
    for _ in ("before the parent has solved", "after"):
        with futures.ProcessPoolExecutor(2, context) as pool:
            results = list(pool.map(solve, map(state, SPEEDS)))
        print(results == list(map(run, SPEEDS)), len(set(results)))
"""


UNTOUCHED = """
import os, time
before = dict(os.environ)
run(1.0)
try:
    numba.threading_layer()
except ValueError:
    print("unstarted")
time.sleep(0.5)
busy = time.process_time()
time.sleep(0.5)
print(os.environ == before, time.process_time() - busy < 0.1)
"""


@pytest.mark.study
def test_through_threads_with_a_hamiltonian_that_is_not_compiled_yet(tmp_path):
    assert printed(SWEEP + THREADS, HJFRAME_CACHE_DIR=str(tmp_path), NUMBA_NUM_THREADS="2") == ["True", "4"]


def test_the_workers_leave_the_hosts_pool_alone_and_sleep_after_a_run():
    assert printed(SWEEP + UNTOUCHED, NUMBA_NUM_THREADS="2") == ["unstarted", "True", "True"]


@pytest.mark.study
def test_through_threads_with_nothing_compiled_yet(tmp_path):
    environment = {"NUMBA_NUM_THREADS": "2", "HJFRAME_CACHE_DIR": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
    assert printed(SWEEP + THREADS, **environment) == ["True", "4"]


@pytest.mark.parametrize(
    "method", [pytest.param("spawn", marks=pytest.mark.study)] + ["fork"] * (sys.platform == "linux")
)
def test_through_processes(method, tmp_path):
    assert printed(SWEEP + PROCESSES.format(method), tmp_path, NUMBA_NUM_THREADS="2") == ["True", "4"] * 2
