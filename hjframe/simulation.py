"""`Simulation`: a run that another model can change between its steps."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.fields import FieldLike, field_on, finite_array
from hjframe.fields.data import is_array
from hjframe.files import PathLike
from hjframe.hamiltonian.form import Form
from hjframe.level_sets import as_level_set
from hjframe.problem import Problem, form_of, is_time, statement_of
from hjframe.running import Run, Step, stepper_of, stream_to
from hjframe.solution import Solution
from hjframe.stepping.sealing import with_walls
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.stepper import Stepper
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.fields import as_field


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
        known = [field.name for field in dataclasses.fields(Settings)]
        for name in options.keys() - known:
            raise HJError(f"A Simulation has no option {name!r}. {choices(name, known)}")
        stream = stream_to(output, overwrite, resume)
        self._run = run = Run(problem, Settings.of(options), None, stream, callback, progress)
        end = problem.start if end is None else _time(end, problem.start, "end")
        with run.alone():
            run.open()
            self._statement, self.mesh = statement_of(run.problem)._replace(is_set_by_hand=False), run.problem.mesh
            run.start(self._stepper_for(self._statement, end))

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
        return self._run.stepper.frame()

    @values.setter
    def values(self, given: ArrayLike) -> None:
        given = as_level_set(given, self.mesh, self._statement.boundary.periodic) if is_array(given) else given
        values, stepper = as_field(finite_array(given, "the values"), self.mesh.shape), self._run.stepper
        if not stepper.steps:
            return self._restart(self._statement._replace(initial=values, shape=None, is_set_by_hand=True))
        before = stepper.state()
        try:
            stepper.replace_values(values)
        except HJError:
            stepper.restore(before)
            raise

    @property
    def solution(self) -> Solution:
        """The present frame alone, with any times of arrival so far."""
        return self._run.solution()

    def advance(self, until: float) -> None:
        """Step to this time exactly, unless a callback or a steady state stops the run before it."""
        until, stepper = _time(until, self.time, "until"), self._run.stepper
        if until > stepper.timeline.end:
            if stepper.steps or self._statement.is_steady:
                stepper.look_ahead(until)
            else:
                self._restart(self._statement, until)
        self._run.go_through(np.array([until]), self.time)

    def update(self, **parameters: FieldLike | Sequence[FieldLike]) -> None:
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
        from_stated = stepper.space.subdomain.from_stated
        try:
            changing.change({name: from_stated(data) for name, data in fields.items()})
            stepper.reconsider()
        except HJError:
            changing.change({name: from_stated(data) for name, data in form.fields.items()})
            raise
        changing.formula, self._statement = formula, self._statement._replace(hamiltonian=stated)

    def _sampled(self, name: str, given: Any) -> Any:
        """An array on the mesh, unless it changes with time."""
        if isinstance(data := field_on(self.mesh, given, f"the parameter {name!r}"), np.ndarray):
            return data
        return data(*self.mesh.coordinates, self.time) if data.steady else given

    def _stepper_for(self, statement: Statement, end: float) -> Stepper:
        if isinstance(form := statement.hamiltonian, Form):
            statement = statement._replace(hamiltonian=form.changeable())
        return stepper_of(statement, self._run.settings, end)

    def _restart(self, statement: Statement, end: float | None = None) -> None:
        """A run that has begun goes on from now, with all that it has kept."""
        old = self._run.stepper
        end = max(old.timeline.end, old.time) if end is None else end
        if not old.steps:
            new = self._stepper_for(statement, end)
        else:
            later = tuple(source for source in statement.sources if source[1] > old.time)
            rest = statement._replace(initial=old.frame(), start=old.time, shape=None, sources=later)
            # Open sides that have become walls stay so, though the front may lie across them by now.
            if old.space.closure and not old.space.closure.is_open.any():
                rest = rest._replace(boundary=with_walls(rest.boundary))
            new = self._stepper_for(rest._replace(is_set_by_hand=False), end)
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
