"""Numba belongs to the whole process, and its cache to the whole machine."""

import re
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest
import sympy
from numba.experimental import jitclass

import hjframe as hj
from hjframe.kernels.internals import TESTED
from processes import printed

ROOT = Path(__file__).parents[2]

SCALED = """
import os, numpy as np
from numba import types
from hjframe.kernels import callback, inline

SCALE = float(os.environ["SCALE"])

@inline
def scaled(x):
    return SCALE * x

@callback(types.float64(types.float64))
def direct(x):
    return SCALE * x

@callback(types.float64(types.float64))
def indirect(x):
    return scaled(x)

print(direct.ctypes(1.0), indirect.ctypes(1.0))
"""


def test_the_users_own_numba_code_works_after_a_solve():
    hj.solve(hj.Problem("px", hj.Grid.uniform([(0, 1)], 8), "x", "periodic"), 0.1)

    @jitclass([("total", numba.float64)])
    class Counter:
        def __init__(self):
            self.total = 2.0

    x = sympy.Symbol("x")
    assert numba.njit(sympy.lambdify(x, x**2))(3.0) == 9
    assert Counter().total == 2
    assert numba.njit(lambda n: np.ones(n).sum())(4) == 4


@pytest.mark.study
def test_a_callback_sees_a_new_value_of_a_global(tmp_path):
    for scale in ("2.0", "3.0", "2.0"):
        assert printed(SCALED, tmp_path, SCALE=scale) == [scale] * 2


def test_a_damaged_cache_is_compiled_again(tmp_path):
    environment = {"SCALE": "2", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed(SCALED, tmp_path, **environment)
    for pattern in ("*.nbi", "*.nbc"):
        files = list((tmp_path / "cache").rglob(pattern))
        assert files
        for file in files:
            file.write_bytes(b"")
        assert printed(SCALED, tmp_path, **environment) == ["2.0"] * 2
    assert all(file.stat().st_size for file in (tmp_path / "cache").rglob("*.nbi"))


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    full_disk = """
from numba.core.caching import IndexDataCacheFile
def fail(*arguments):
    print("refused")
    raise OSError(28, "No space left on device")
IndexDataCacheFile._open_for_write = fail
"""
    words = printed(full_disk + SCALED, tmp_path, SCALE="2", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert (words[0], words[-2:]) == ("refused", ["2.0"] * 2)


def test_one_module_has_all_of_numbas_internals_and_the_project_allows_only_tested_versions():
    sources = [file for folder in ("hjframe", "plugins", "geometry") for file in (ROOT / folder).rglob("*.py")]
    assert [file.name for file in sources if re.search(r"numba\.(core|np|cpython)", file.read_text("utf-8"))] == [
        "internals.py"
    ]
    (first, least), (last, most) = TESTED
    required = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert f"numba>={first}.{least},<{last}.{most + 1}" in required
