"""The one driver of a run. `solve`, `Simulation` and the commands all go by it."""

import contextlib
import copy
import functools
import warnings
from collections.abc import Callable

import numpy as np

from hjframe import registry
from hjframe.files import PathLike, sole_writer, with_suffix_among
from hjframe.io.progress import progress_bar
from hjframe.io.storage.fingerprint import fingerprint
from hjframe.io.storage.meshes import stored_axes
from hjframe.io.storage.recorders import DiskRecorder, MemoryRecorder, Recorder, Stream
from hjframe.io.storage.run_folder import RunFolder
from hjframe.io.storage.version1 import as_begun, on_the_map
from hjframe.io.times import not_among
from hjframe.problem import Problem, statement_of
from hjframe.scheme.subdomain import Subdomain
from hjframe.solution import Solution
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import USERS, Statement
from hjframe.stepping.stepper import Stepper
from hjframe_geometry import EmbeddedMesh, Grid, HJError, Prism

# A run of more steps than this is more often a slip in the units than meant.
_MANY_STEPS = 50_000


class Step:
    """What a callback sees of one accepted step."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self.time: float = stepper.time
        self.steps: int = stepper.steps

    @property
    def values(self) -> np.ndarray:
        """A copy of φ, made only when it is asked for."""
        if self._stepper.steps != self.steps:
            raise HJError("The run has moved on from this step. Read step.values inside the callback.")
        return self._stepper.frame()

    def __repr__(self) -> str:
        return f"<Step {self.steps} at t = {self.time:g}>"


class Run:
    """A problem, the stepper that advances it and the recorder that keeps its frames.

    With no `times` it has no end, and keeps frames only in a `stream`. Nothing on disk changes before `start`.
    """

    stepper: Stepper

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        times: np.ndarray | None,
        stream: Stream | None = None,
        callback: Callable[[Step], object] | None = None,
        progress: bool | None = False,
    ) -> None:
        require_problem(problem)
        if callback is not None and not callable(callback):
            raise HJError(f"callback must be a function of one argument, not {callback!r}.")
        if progress not in (None, True, False):
            raise HJError(f"progress must be True, False or None, not {progress!r}. To follow a run, use callback.")
        self.problem, self.settings, self.times, self.stream = problem, settings, times, stream
        self.recorder: Recorder | None = None
        self._callback, self._progress = callback, progress

    def alone(self) -> contextlib.AbstractContextManager[None]:
        """Keep every other run from the stream."""
        return sole_writer(self.stream.path) if self.stream else contextlib.nullcontext()

    def open(self) -> None:
        """See what the stream holds already. That may move the problem to the mesh of a stored run."""
        if not self.stream:
            self.recorder = None if self.times is None else MemoryRecorder(self.problem.mesh, len(self.times))
            return
        begun = RunFolder(self.stream.path.with_suffix(".run")).begun() if self.stream.resume else None
        if begun and begun["version"] == 1:
            self.problem = as_begun(
                on_the_map(self.problem, begun["fingerprint"]), Grid(stored_axes(begun)), begun.get("domain")
            )
        times = np.empty(0) if self.times is None else self.times
        identify = functools.partial(fingerprint, self.problem, self.settings, times)
        self.recorder = DiskRecorder(self.stream, self.problem.mesh, self.times, identify)

    def start(self, stepper: Stepper) -> None:
        """After `open`. The `stepper` is moved on to where any stored run ended."""
        self.stepper = stepper
        if self.recorder:
            self.recorder.start(stepper)

    def go_through(self, times: np.ndarray, start: float) -> None:
        """Record a frame at each time that lacks one, until a steady state or the callback. `start` is the bar's."""
        stepper, recorder, stop = self.stepper, self.recorder, False
        with self.alone(), progress_bar(self._progress, start, float(times[-1])) as report:
            report(stepper.time, stepper.steps)
            for until in not_among(times, recorder.times if recorder else []).tolist():
                if stop or (stepper.settled and recorder and recorder.times[-1:] == [stepper.time]):
                    break
                while stepper.time < until and not (stop or stepper.settled):
                    stepper.step(until)
                    report(stepper.time, stepper.steps)
                    stop = self._callback is not None and bool(self._callback(Step(stepper)))
                    if recorder and stepper.time < until:
                        recorder.stepped(stepper)
                if recorder:
                    recorder.record(stepper)

    def finish(self, subdomain: Subdomain | None = None) -> None:
        """After `open`, step through all the `times`."""
        assert self.times is not None
        end, steady = float(self.times[-1]), self.settings.steady
        self.start(stepper := stepper_for(self.problem, self.settings, end, subdomain))
        if not (steady or self._callback):
            _warn_if_long(stepper, end)
        self.go_through(self.times, self.problem.start)
        if stepper.tracker and steady and stepper.time == end and not stepper.settled:
            rounding = " In float32, rounding may keep it from falling." * (self.settings.dtype == "float32")
            warnings.warn(
                f"There is no steady state by t = {stepper.time:g}: |φ_t| is still {stepper.tracker.rate:.3g}, "
                f"and steady is {steady:g}. Run for longer, or accept a larger rate.{rounding}",
                stacklevel=3,
            )
        has_had_front = self._has_target(stepper) if stepper.arrival is None else np.isfinite(stepper.arrival).any()
        if not stepper.space.subdomain.anywhere(has_had_front):
            advice = (
                "To start one from a shape that is smaller than a cell, give hj.signed_distance(shape)."
                if self.problem.mesh.ndim == 2
                else "Outside 2D, the shape that it starts from must hold a node."
            )
            warnings.warn(f"No point has had φ ≤ 0, so there is no front. {advice}", stacklevel=3)

    def _has_target(self, stepper: Stepper) -> bool:
        """Whether a reachable set has held a point, at its start or its end. Any other problem needs none."""
        problem = stepper.problem
        return not problem.is_target or bool(stepper.values().min() <= 0 or problem.initial_values().min() <= 0)

    def solution(self) -> Solution:
        """The frames at the `times`, or with none the present one."""
        stepper, recorder, arrival = self.stepper, self.recorder, copy.copy(self.stepper.arrival)
        if recorder is None or self.times is None:
            times, values = [stepper.time], stepper.frame()[None]
        else:
            times, values = recorder.times, recorder.values()
        rest = arrival, stepper.safeguarded, stepper.periodic_axes, stepper.scheme
        return Solution(np.array(times), values, stepper.steps, self.problem.mesh, *rest)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise HJError(f"The first argument must be an hjframe.Problem, not a {type(problem).__name__}.")


def stream_to(output: PathLike | None, overwrite: bool, resume: bool) -> Stream | None:
    if output is not None:
        return Stream(with_suffix_among(output, (".pvd", ".run"), "a streamed run"), overwrite, resume)
    if overwrite or resume:
        raise HJError("overwrite and resume are about files: give output='NAME.pvd' too.")
    return None


def stepper_for(problem: Problem, settings: Settings, end: float, subdomain: Subdomain | None = None) -> Stepper:
    return stepper_of(statement_of(problem), settings, end, subdomain)


def stepper_of(statement: Statement, settings: Settings, end: float, subdomain: Subdomain | None = None) -> Stepper:
    """With the hooks that the problem and the options call for."""
    hook, early, late = functools.partial(registry.create, "step hook"), [], []
    has_shapes = statement.shape is not None or statement.sources
    may_have_pits = settings.arrival or statement.is_set_by_hand is not None
    if has_shapes or (may_have_pits and "seeds" in registry.names("step hook")):
        shapes = [*[(statement.shape, statement.start)] * (statement.shape is not None), *statement.sources]
        kind = {"is_required": settings.arrival or statement.is_target, "is_diffusive": statement.is_diffusive}
        from_pits = statement.shape is None and bool(settings.arrival or statement.is_set_by_hand)
        early.append(("seeds.", hook("hjframe:seeds", shapes=shapes, from_pits=from_pits, **kind)))
    if statement.sources:
        late.append(("sources.", hook("hjframe:sources", shapes=statement.sources)))
    late += [(f"{USERS}{number}.", each) for number, each in enumerate(settings.make_hooks())]
    if settings.reinitialise:
        if isinstance(statement.mesh, Prism):
            raise HJError("reinitialise does not serve a prism. Leave it out.")
        late.append(("reinitialise.", hook("hjframe:reinitialise", every=settings.reinitialise)))
    statement = statement._replace(early_hooks=tuple(early), late_hooks=tuple(late))
    if isinstance(statement.mesh, EmbeddedMesh) and any(statement.boundary.periodic):
        from hjframe.stepping.periodic import across_seams  # It brings in SciPy.

        statement, subdomain = across_seams(statement, settings)
    return Stepper(statement, settings, end, subdomain or Subdomain(statement.mesh))


def _warn_if_long(stepper: Stepper, end: float) -> None:
    if (steps := stepper.steps_to(end)) > _MANY_STEPS:
        extent = np.diff(stepper.space.subdomain.whole.bounds).max()
        warnings.warn(
            f"This run will take about {float(f'{steps:.2g}'):,.0f} steps to reach t = {end:g}, on a mesh that is "
            f"{extent:.3g} across. If that is not meant, check the units: a domain in degrees needs project=True.",
            stacklevel=4,
        )
