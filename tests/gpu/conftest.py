import shutil
import sys

import pytest

import hjframe as hj
from gpu_on_host import Cupy
from hjframe.stepping.gpu.device import Device


@pytest.fixture
def stand_in(monkeypatch):
    if not shutil.which("c++"):
        pytest.skip("There is no C++ compiler to run the kernels on the host.")
    monkeypatch.setitem(sys.modules, "cupy", cupy := Cupy())
    return cupy


@pytest.fixture
def gpu(request):
    """A real one if there is one."""
    try:
        Device()
    except hj.HJError:
        request.getfixturevalue("stand_in")
