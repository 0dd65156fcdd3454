"""`Simulation`: a run that another model can change between its steps."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.expressions import as_function, finite_array
from hjframe.hamiltonian.form import Form
from hjframe.io.progress import progress_bar
from hjframe.io.storage.fingerprint import fingerprint
from hjframe.io.storage.recorders import DiskRecorder
from hjframe.problem import Problem, form_of, is_time, statement_of
from hjframe.running import Run, Step, check_run_options, check_scale, require_problem, stepper_of
from hjframe.scheme.subdomain import Subdomain
from hjframe.solution import Solution
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.stepper import Stepper
from hjframe.support.files import PathLike, with_suffix_among
from hjframe.support.locks import sole_writer
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.fields import as_field
from hjframe_geometry.points import on_mesh


class Simulation:
    """A problem that is advanced by hand, with the options of `solve`. An `output` gets a frame from each `advance`.

    `end` is the last time that will be asked for, if that is known. A `tolerance` is spread over the run up to it, and
    data that changes with time is looked at up to it, as `solve` does. Otherwise it is the latest time so far.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        end: float | None = None,
        callback: Callable[[Step], object] | None = None,
        progress: bool | None = False,
        output: PathLike | None = None,
        overwrite: bool = False,
        resume: bool = False,
        **options: Any,
    ) -> None:
        require_problem(problem)
        check_run_options(callback, progress, output, overwrite, resume)
        known = [field.name for field in dataclasses.fields(Settings)]
        for name in options.keys() - known:
            raise HJError(f"A Simulation has no option {name!r}. {choices(name, known)}")
        self._settings = Settings(**options | {"cfl": None} if options.get("cfl") == 1 else options)
        self._progress, self._statement, self.mesh = progress, statement_of(problem), problem.mesh
        self._output = None if output is None else with_suffix_among(output, (".pvd", ".run"), "a streamed run")
        stepper = self._stepper_for(self._statement, problem.start if end is None else _time(end, problem.start, "end"))
        check_scale(stepper)
        self._run = Run(stepper, None, callback)
        if self._output:
            with sole_writer(self._output):
                identity = fingerprint(problem, self._settings, np.empty(0))
                recorder = DiskRecorder(self._output, self.mesh, None, identity, overwrite=overwrite, resume=resume)
                recorder.start(stepper)
            self._run.recorder = recorder

    def __repr__(self) -> str:
        return f"<Simulation at t = {self.time:g}, after {self.steps} steps>"

    @property
    def time(self) -> float:
        return self._run.stepper.time

    @property
    def steps(self) -> int:
        return self._run.stepper.steps

    @property
    def values(self) -> np.ndarray:
        """A copy of φ. To change φ, assign to this."""
        return self._run.stepper.values()

    @values.setter
    def values(self, given: ArrayLike) -> None:
        values, stepper = as_field(finite_array(given, "the values"), self.mesh.shape), self._run.stepper
        if not stepper.steps:
            return self._restart(self._statement._replace(initial=values, shape=None))
        before = stepper.state()
        try:
            stepper.replace_values(values)
        except HJError:
            stepper.restore(before)
            raise

    @property
    def solution(self) -> Solution:
        """The present frame alone, with any times of arrival so far."""
        stepper, arrival = self._run.stepper, self._run.stepper.arrival
        rest = None if arrival is None else arrival.copy(), stepper.safeguarded, stepper.periodic_axes, stepper.scheme
        return Solution(np.array([self.time]), self.values[None], self.steps, self.mesh, *rest)

    def advance(self, until: float) -> None:
        """Step to this time exactly, unless a callback or a steady state stops the run before it."""
        until, stepper = _time(until, self.time, "until"), self._run.stepper
        if until > stepper.timeline.end:
            if stepper.steps or self._statement.is_steady:
                stepper.look_ahead(until)
            else:
                self._restart(self._statement, until)
        if self._run.recorder and self._run.recorder.times[-1:] == [until]:
            return
        alone = sole_writer(self._output) if self._output else contextlib.nullcontext()
        with alone, progress_bar(self._progress, self.time, until) as report:
            self._run.go_to(until, report)

    def update(self, **parameters: Any) -> None:
        """Give parameters of H new values, of any kind that H takes. A vector such as ``velocity`` may be a list.

        One that was a number or an expression becomes an array, for which H is compiled once more. After that, a new
        value costs only its copy, unless it depends on t.
        """
        form, stepper = self._statement.hamiltonian, self._run.stepper
        values = {name: self._sampled(name, given) for name, given in _by_component(parameters, form).items()}
        fields = {f"field_{name}": value for name, value in values.items()}
        if not values:
            return
        formula = copy.copy(form.formula)
        formula.parameters = form.formula.parameters | values
        is_in_place = all(
            isinstance(new, np.ndarray) and name in form.fields.keys() - form.moving for name, new in fields.items()
        )
        if not (stepper.steps and is_in_place):
            return self._restart(
                self._statement._replace(hamiltonian=form_of(formula, self.mesh, self._statement.ground))
            )
        changing, stated = stepper.problem.hamiltonian, copy.copy(form)
        stated.formula, stated.fields = formula, form.fields | fields
        stated.validate(self.mesh.coordinates, self.time)
        try:
            changing.change(fields)
            stepper.reconsider()
        except HJError:
            changing.change(form.fields)
            raise
        changing.formula, self._statement = formula, self._statement._replace(hamiltonian=stated)

    def _sampled(self, name: str, given: Any) -> Any:
        """An array on the mesh, unless it changes with time."""
        what = f"the parameter {name!r}"
        if not (isinstance(given, str | numbers.Number) or callable(given) or np.ndim(given) == 0):
            return on_mesh(finite_array(given, what), self.mesh, what)
        data = as_function(given, self.mesh.ndim, what, time=True).for_system(self.mesh.crs)
        return data(*self.mesh.coordinates, self.time) if data.steady else given

    def _stepper_for(self, statement: Statement, end: float) -> Stepper:
        if isinstance(form := statement.hamiltonian, Form):
            statement = statement._replace(hamiltonian=form.changeable())
        return stepper_of(statement, self._settings, end, Subdomain(self.mesh))

    def _restart(self, statement: Statement, end: float | None = None) -> None:
        """A run that has begun goes on from now, with all that it has kept."""
        old = self._run.stepper
        end = max(old.timeline.end, old.time) if end is None else end
        if not old.steps:
            new = self._stepper_for(statement, end)
        else:
            later = tuple(source for source in statement.sources if source[1] > old.time)
            new = self._stepper_for(
                statement._replace(initial=old.values(), start=old.time, shape=None, sources=later), end
            )
            new.take_over(old)
        self._run.stepper, self._statement = new, statement


def _time(given: Any, earliest: float, name: str) -> float:
    if not is_time(given):
        raise HJError(f"{name} must be a finite time, not {given!r:.60}.")
    if given < earliest:
        raise HJError(f"{name} is {given:g}, which is in the past: the simulation is at t = {earliest:g}.")
    return float(given)


def _by_component(parameters: dict[str, Any], form: Any) -> dict[str, Any]:
    """The components of a vector are parameters whose names end with their axes."""
    known, found = form.formula.parameters if isinstance(form, Form) else {}, {}
    for name, given in parameters.items():
        components = [own for own in known if own.rstrip("0123456789") == name]
        if name in known:
            found[name] = given
        elif not components:
            hint = choices(name, known) if known else "It has none: write it as an Expression with named parameters."
            raise HJError(f"The Hamiltonian has no parameter {name!r}. {hint}")
        elif isinstance(given, str) or not hasattr(given, "__len__"):
            found |= dict.fromkeys(components, given)
        elif len(given) != len(components):
            raise HJError(f"The {name} was stated with {len(components)} component(s), and cannot get {len(given)}.")
        else:
            found |= zip(components, given, strict=True)
    return found
