"""What a third party can add: step hooks, fields, readers, writers and tables. And the core without our own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe import registry
from hjframe.case import OutputTable, read_case
from hjframe.fields import Field
from hjframe.plugin import HamiltonianOnMesh
from hjframe_plugins import Eikonal

ROOT = Path(__file__).parents[1]
LINE = hj.Grid.uniform([(0, 4)], 40)
FRONT = hj.Problem("eikonal", LINE, "x - 0.55", "extrapolation")


@pytest.fixture(autouse=True)
def fresh_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def offer(hook, table):
    def function():
        return table

    function.__name__ = hook
    hj.register(hj.hookimpl(function))


class Pushes:
    """At each of its times, it moves the front on by 0.1 more than it did last."""

    switch_times = (0.33, 0.71, 1.13)

    def start(self, run):
        self.count = 0

    def after_step(self, run):
        if run.time in self.switch_times:
            self.count += 1
            run.set_values(run.values - 0.1 * self.count)

    def state(self):
        return {"count": self.count}

    def restore(self, run, state):
        self.count = int(state["count"])


@pytest.mark.parametrize("options", [{}, {"band": 8}, {"tolerance": 1e-3}, {"scheme": "monotone"}])
def test_a_hook_acts_at_its_times(options):
    solution = hj.solve(FRONT, 1.5, hooks=[Pushes()], arrival=True, **options)
    assert solution.sample(0.55 + 1.5 + 0.6) == pytest.approx(0, abs=0.03)
    assert solution.arrival_at([1.4, 1.5]) == pytest.approx(0.71)


def test_its_state_outlasts_a_checkpoint_and_a_restart(tmp_path):
    hook, output = Pushes(), tmp_path / "a.run"
    whole = hj.solve(FRONT, [0.8, 1.5], hooks=[hook]).values
    hj.solve(FRONT, [0.8, 1.5], hooks=[hook], output=output, callback=lambda step: step.time == 0.8)
    np.testing.assert_array_equal(hj.solve(FRONT, [0.8, 1.5], hooks=[hook], output=output, resume=True).values, whole)

    simulation = hj.Simulation(hj.Problem(Eikonal(1), LINE, "x - 0.55", "extrapolation"), hooks=[hook])
    simulation.advance(0.8)
    simulation.update(speed="1 + 0*x*t + 1e-12*t")
    simulation.advance(1.5)
    assert simulation.solution.sample(2.65) == pytest.approx(0, abs=0.01)


class Slows:
    def __init__(self, dt):
        self.dt = dt

    def limit_dt(self, run, dt):
        return self.dt

    def after_step(self, run):
        pass


def test_a_hook_shortens_a_step_and_cannot_lengthen_one():
    assert [hj.solve(FRONT, 1, hooks=[Slows(dt)]).steps for dt in (0.01, 5)] == [100, 10]


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ([Slows(0)], "must be positive"),
        ([Slows(None)], "must be positive"),
        ([Slows(np.nan)], "must be positive"),
        (Pushes(), "must be a list"),
        ([Pushes], "after_step"),
        (["pushes"], "no step hook called"),
    ],
)
def test_a_bad_hook_is_refused(hooks, message):
    with pytest.raises(hj.HJError, match=message):
        hj.solve(FRONT, 1, hooks=hooks)


def test_a_hamiltonian_is_examined_apart_from_a_run():
    h = HamiltonianOnMesh("where(t < 1, x, 2*x)*abs(px)", LINE)
    assert h.at(np.array([10, 20])).value_and_gradient(np.array([[-3.0, 3.0]]), 1.5).tolist() == [[6, 12], [-2, 4]]
    assert h.has_corner() and not h.steady and h.switches(0, 2) == pytest.approx([1])


class Ramp(Field):
    def __init__(self, slope):
        self.slope = slope

    def at(self, place):
        return lambda t: self.slope * place[0]


class Summary(OutputTable):
    summary: bool = False

    def files(self, mesh, has_arrival):
        return super().files(mesh, has_arrival) + [self.file(".top")] * self.summary

    def write(self, result):
        yield from super().write(result)
        if self.summary:
            yield "summary", result.solution.write(self.file(".top"), digits=2)


def write_top(solution, path, digits=0):
    path.write_text(f"{solution.values[-1].max():.{digits}f}")


def test_a_case_goes_through_a_plugins_readers_table_and_writer(tmp_path):
    offer(
        "hjframe_readers",
        {".ramp": lambda path: Ramp(float(path.read_text())), ".side": lambda path: shapely.box(0, 0, 2, 1)},
    )
    offer("hjframe_writers", {".top": write_top})
    offer("hjframe_tables", {"summary": Summary})
    (tmp_path / "a.RAMP").write_text("1.5")
    (path := tmp_path / "case.toml").write_text(
        """
        problem = { hamiltonian = "px", initial = { file = "a.RAMP" }, boundary = "extrapolation" }
        mesh = { domain = "a.side", cells = 12 }
        solve = { times = 0.5 }
        output = { summary = true, picture = false }
        """
    )

    def run():
        (case := read_case(path)).run(
            case.output.of_case(path, None), overwrite=True, resume=False, quiet=True, check=False
        )

    run()
    assert (tmp_path / "out/case.top").read_text() == "2.25"
    with pytest.raises(hj.HJError, match=r"no use for gradient\. It takes digits"):
        hj.load(tmp_path / "out/case.run").write(tmp_path / "b.top", gradient=True)
    (tmp_path / "a.RAMP").write_text("steep")
    with pytest.raises(hj.HJError, match=r"Cannot read .*a.RAMP: could not convert"):
        run()


def test_the_readmes_example_needs_no_application(tmp_path):
    """Only the built-in plugins have an entry point, and no application can be imported."""
    (info := tmp_path / "hjframe-0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: hjframe\nVersion: 0\n")
    (info / "entry_points.txt").write_text("[hjframe]\nbuiltin = hjframe_plugins\n")
    removed = {path.name for path in ROOT.glob("plugins/hjframe_*")} - {"hjframe_plugins"}
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    script = f"import sys\nsys.modules.update(dict.fromkeys({removed}))\n{example}"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert len(removed) == 5 and done.returncode == 0, done.stderr.decode()
    frames = sorted((tmp_path / "front_frames").iterdir())
    last = meshio.read(frames[-1])
    burnt = last.points[last.point_data["phi"] <= 0]
    assert len(frames) == 31 and burnt[:, 0].max() == pytest.approx(3.65, abs=0.05)
