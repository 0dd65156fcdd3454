"""Compiling in a second process."""

import pytest
import shapely

import hjframe as hj
from hjframe.stepping.safeguard import guard, limits, monotone, rehearsal, roughness, screen, substep
from hjframe_plugins import Neumann
from processes import printed

WORK = """
from hjframe.kernels import kernel

@kernel
def double(x):
    return 2 * x
"""
MAIN = """
from hjframe.kernels.ahead import helper
from package.work import double

helper.plan("package.rehearsal", "package.work")
helper.note_compilation()
print(double(21), len(double.stats.cache_hits))
"""
REHEARSAL = "from package.work import double; double(1)"


@pytest.mark.parametrize(
    ("program", "threads", "from_cache"), [(REHEARSAL, "2", "1"), (REHEARSAL, "1", "0"), ("1/0", "2", "0")]
)
def test_a_kernel_comes_from_the_helper_if_there_is_a_core_for_it_and_it_succeeds(
    program, threads, from_cache, tmp_path
):
    (tmp_path / "package").mkdir()
    for name, text in {"__init__": "", "work": WORK, "rehearsal": program}.items():
        (tmp_path / "package" / f"{name}.py").write_text(text)
    found = printed(MAIN, tmp_path, NUMBA_NUM_THREADS=threads, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert found == ["42", from_cache]


def test_the_rehearsal_calls_the_safeguards_kernels_with_the_types_that_a_run_does():
    kernels = screen._screen, roughness._assess, roughness._widen, guard._list_nodes, guard._list_changes
    kernels += monotone._next_layer, substep.substep, limits.limit
    mesh = hj.embed(shapely.Point(0, 0).buffer(1), cells=30)
    hj.solve(hj.Problem("eikonal", mesh, "abs(x) - 0.2", Neumann(0)), 0.3, cfl=2)
    of_a_run = [each.signatures for each in kernels]
    rehearsal.rehearse()
    assert all(of_a_run)
    assert [each.signatures for each in kernels] == of_a_run


@pytest.mark.study
def test_a_first_run_leaves_the_safeguard_to_the_helper(tmp_path):
    code = """
import hjframe as hj
from hjframe.stepping.safeguard import limits, substep
hj.solve(hj.Problem("eikonal", hj.Grid.uniform([(-1, 1)] * 2, 30), "abs(x) - 0.2", "periodic"), 0.3)
print(*(len(each.stats.cache_hits) for each in (limits.limit, substep.substep)))"""
    assert printed(code, NUMBA_NUM_THREADS="2", NUMBA_CACHE_DIR=str(tmp_path)) == ["1", "1"]
