"""The one driver, which takes a run from one time to the next. `solve` and `Simulation` both go by it."""

from collections.abc import Callable

import numpy as np

from hjframe.io.storage.recorders import Recorder
from hjframe.problem import Problem, statement_of
from hjframe.scheme.subdomain import Subdomain
from hjframe.solution import Solution
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.stepper import Stepper
from hjframe_geometry.errors import HJError
from hjframe_geometry.ground import warn_if_out_of_scale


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
        return self._stepper.values()

    def __repr__(self) -> str:
        return f"<Step {self.steps} at t = {self.time:g}>"


class Run:
    def __init__(self, stepper: Stepper, recorder: Recorder | None, callback: Callable[[Step], object] | None) -> None:
        self.stepper, self.recorder, self._callback = stepper, recorder, callback

    def go_to(self, until: float, report: Callable[[float, int], None]) -> bool:
        """Step to this time or to a steady state, and record a frame. Returns false if the callback stopped it."""
        stepper, stop = self.stepper, False
        while stepper.time < until and not (stop or stepper.settled):
            stepper.step(until)
            report(stepper.time, stepper.steps)
            stop = self._callback is not None and bool(self._callback(Step(stepper)))
            if self.recorder and stepper.time < until:
                self.recorder.stepped(stepper)
        if self.recorder:
            self.recorder.record(stepper)
        return not stop


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise HJError(f"The first argument must be an hjframe.Problem, not a {type(problem).__name__}.")


def check_run_options(callback: object, progress: object, output: object, overwrite: bool, resume: bool) -> None:
    if callback is not None and not callable(callback):
        raise HJError(f"callback must be a function of one argument, not {callback!r}.")
    if output is None and (overwrite or resume):
        raise HJError("overwrite and resume are about files: give output='NAME.pvd' too.")
    if progress not in (None, True, False):
        raise HJError(f"progress must be True, False or None, not {progress!r}. To follow a run, use callback.")


def stepper_for(problem: Problem, settings: Settings, end: float, subdomain: Subdomain | None = None) -> Stepper:
    stepper = stepper_of(statement_of(problem), settings, end, subdomain or Subdomain(problem.mesh))
    check_scale(stepper)
    return stepper


def check_scale(stepper: Stepper) -> None:
    """Only a front or a game has lengths that a map could get wrong."""
    if stepper.mesh.crs and not stepper.problem.ground and stepper.space.traits.has_corner():
        warn_if_out_of_scale(stepper.mesh, "Give the problem ground=True, for lengths in metres on the earth.")


def stepper_of(statement: Statement, settings: Settings, end: float, subdomain: Subdomain) -> Stepper:
    if statement.shape is None and not (settings.reinitialise or statement.sources):
        return Stepper(statement, settings, end, subdomain)
    from hjframe.fronts.stepper import FrontStepper

    return FrontStepper(statement, settings, end, subdomain)


def solution_of(stepper: Stepper, recorder: Recorder) -> Solution:
    times, values = np.array(recorder.times), recorder.values()
    rest = stepper.arrival, stepper.safeguarded, stepper.periodic_axes, stepper.scheme
    return Solution(times, values, stepper.steps, stepper.mesh, *rest)
