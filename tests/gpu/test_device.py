"""What is asked of the device: that NVRTC takes the text, how much memory, and that the host leaves it alone."""

import ctypes
import importlib.metadata
import sys

import numpy as np
import pytest
import shapely

import hjframe as hj
from gpu_on_host import Cupy
from hjframe.kernels import inline
from hjframe.stepping.gpu.translation import Translation
from hjframe_examples.games import air3d
from hjframe_plugins import Dirichlet, Eikonal

GRID = hj.Grid.uniform([(-1, 1)] * 2, [40, 30])
SPEED = np.fromfunction(lambda i, j: 1 + 0.3 * np.sin(i / 6) * np.cos(j / 7), GRID.shape)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It needs Linux.")


def front(hamiltonian=None, mesh=GRID, initial="hypot(x - 0.5, y) - 0.3", boundary="extrapolation", **more):
    return hj.Problem(hamiltonian or Eikonal(SPEED if mesh is GRID else 1), mesh, initial, boundary, **more)


def nvrtc_log(text, options):
    """Raises an error unless NVRTC makes machine code of it."""
    files = {file.name.partition(".")[0]: file.locate() for file in importlib.metadata.files("nvidia-cuda-nvrtc")}
    _, nvrtc = (ctypes.CDLL(files[name]) for name in ("libnvrtc-builtins", "libnvrtc"))
    program, log = ctypes.c_void_p(), ctypes.create_string_buffer(2**20)
    given = [each.encode() for each in (*options, "-arch=sm_80", "--ptxas-options=-v")]
    assert not nvrtc.nvrtcCreateProgram(ctypes.byref(program), text.encode(), b"stage.cu", 0, None, None)
    failed = nvrtc.nvrtcCompileProgram(program, len(given), (ctypes.c_char_p * len(given))(*given))
    nvrtc.nvrtcGetProgramLog(program, log)
    assert not failed, log.value.decode()
    return log.value.decode()


@on_linux
@pytest.mark.parametrize(
    ("make", "dtype"),
    [
        (front, "float64"),
        (lambda: air3d(14), "float32"),
        (lambda: front("where(t < 1, 2, exp(x - t))*(px**4 + py**4)**0.25"), "float32"),
    ],
)
def test_nvrtc_compiles_the_kernels_and_a_stage_keeps_to_registers(stand_in, make, dtype):
    hj.solve(make(), 0.01, device="gpu", dtype=dtype)
    log = nvrtc_log(*stand_in.texts[-1])
    assert "warning" not in log
    assert log.split("properties for take_stage")[1].split("bytes stack frame")[0].split()[-1] == "0"


@on_linux
def test_the_host_touches_no_field_between_frames(stand_in):
    touched = []

    def watch(launch):
        touched.append(any(each.is_touched() for each in stand_in.managed))
        done = launch()
        for each in stand_in.managed:
            each.evict()
        return done

    stand_in.around_launch, starts = watch, []
    problem = front(lower="0.3 - hypot(x + 0.3, y)")
    hj.solve(problem, [0.4, 0.8], device="gpu", arrival=True, callback=lambda step: starts.append(len(touched)))
    assert len(starts) > 30
    assert sum(touched[starts[0] :]) == 1


@pytest.mark.study
def test_a_game_in_six_dimensions_fits_in_six_arrays(stand_in):
    """A side has 1/n of the nodes, and two numbers for each. So what is measured at n = 7 is taken to n = 25."""
    grid, target = hj.Grid.uniform([(-1, 1)] * 6, 6), "x0**2 + x2**2 + x4**2 - 0.3"
    h = "x1*p0 + x3*p2 + x5*p4 + abs(p1) + abs(p3) - 0.5*abs(p5)"
    problem = hj.Problem(h, grid, target, "extrapolation", upper=target)
    hj.solve(problem, 0.1, device="gpu", dtype="float32", safeguard=False)
    assert stand_in.bytes / (4 * grid.size) - 24 / 7 + 24 / 25 < 5.2


@pytest.mark.parametrize(
    ("problem", "options", "named"),
    [
        (lambda: front(mesh=hj.embed(shapely.Point(0, 0).buffer(1), cells=20)), {}, "an embedded domain"),
        (lambda: front(mesh=hj.Grid([np.linspace(0, 1, 9) ** 2] * 2)), {}, "a graded grid"),
        (lambda: front(lambda p, x, t: p[0]), {}, "a Python function"),
        (lambda: front("px - pxx"), {}, "second derivatives"),
        (lambda: front(boundary=Dirichlet(1)), {"band": 8}, "condition Dirichlet, nor the option band"),
        (lambda: front(boundary="wall"), {}, "the boundary condition"),
        (lambda: front("hypot(px, py) + 0.5*px"), {}, "a front that is not round and can reach an open side"),
        (front, {"scheme": "paper"}, "scheme='paper'"),
        (front, {"tolerance": 1e-3}, "the option tolerance"),
        (front, {"integrator": "ssprk104"}, "this integrator"),
        (lambda: front("cos(px) + cos(py)"), {"flux": "godunov"}, "not compiled"),
        (front, {"order": 1}, "the long kernel"),
        (front, {"cfl": 3}, "the long kernel, which a step at CFL 3"),
        (front, {"cfl": 1.2}, "the safeguard, which is called for by a step at CFL 1.2"),
        (lambda: front(Eikonal(1.0 + 9 * (SPEED > 1))), {}, "the safeguard, which is called for by a jump"),
        (lambda: front(initial="sign(x - 0.01)"), {}, "the safeguard, which is called for by a jump"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name_and_nothing_is_written(gpu, problem, options, named, tmp_path):
    with pytest.raises(hj.HJError, match=f"device='gpu' cannot serve .*{named}"):
        hj.solve(problem(), 1, device="gpu", output=tmp_path / "a.pvd", **options)
    assert not list(tmp_path.iterdir())


def test_a_jump_that_comes_later_is_refused_and_can_be_taken_back(gpu):
    simulation = hj.Simulation(front(), device="gpu")
    simulation.advance(0.1)
    simulation.update(speed=1.0 + 9 * (SPEED > 1))
    with pytest.raises(hj.HJError, match="a jump"):
        simulation.advance(0.2)
    simulation.update(speed=SPEED)
    simulation.advance(0.2)
    assert simulation.values == pytest.approx(hj.solve(front(), [0.1, 0.2]).values[-1], abs=1e-4)


def test_a_missing_cupy_a_missing_gpu_and_a_grid_that_does_not_fit_are_named(monkeypatch):
    def no_driver():
        raise RuntimeError("cudaErrorInsufficientDriver")

    broken = Cupy()
    broken.cuda.runtime.memGetInfo = no_driver
    for cupy, named in (None, r"hjframe\[gpu\]"), (broken, "finds no GPU"), (Cupy(free=35_000), "35 kB free"):
        monkeypatch.setitem(sys.modules, "cupy", cupy)
        with pytest.raises(hj.HJError, match=named):
            hj.solve(front(), 1, device="gpu")
        assert not (cupy and cupy.bytes)


@pytest.mark.parametrize(
    ("options", "named"),
    [({"device": "cuda"}, "no device 'cuda'"), ({"dtype": int}, "no dtype"), ({"dtype": "float32"}, "needs device")],
)
def test_a_device_or_a_precision_that_there_is_not(options, named):
    with pytest.raises(hj.HJError, match=named):
        hj.solve(front(), 1, **options)


def test_code_that_cannot_be_printed_is_quoted():
    @inline
    def halved(x):
        while x > 1:
            x /= 2
        return x

    with pytest.raises(hj.HJError, match="`while x > 1:`, in the function halved"):
        Translation("float64", {}).add(halved)
