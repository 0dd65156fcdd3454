"""`estimate_error`, by Richardson's argument.

If the error is C Δx^p, then the solutions on two meshes, of Δx and 2Δx, differ by (2^p - 1) times the error of the
finer. The same difference on the next pair of meshes is 2^p times as large, which gives p.

The error at a kink depends on where it falls in its cell, and two meshes may by chance have the same. So for a rough
solution there is one more mesh for the order, and the second pair's difference, scaled to the first's, counts too.
"""

from __future__ import annotations

import dataclasses
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.estimation.coarsening import halved, restated, restricted, shifted
from hjframe.estimation.tables import ErrorTable
from hjframe.fields import FieldLike, field_on
from hjframe.io.times import frame_times
from hjframe.problem import Problem, statement_of
from hjframe.running import require_problem, stepper_of
from hjframe.solution import Solution
from hjframe.solving import solve
from hjframe.stepping.settings import Settings
from hjframe.stepping.stepper import Stepper
from hjframe_geometry import Grid, HJError
from hjframe_geometry.points import Mesh, background

# The cells that an axis needs to be halved twice, and three times.
_FOR_TWO, _FOR_THREE = 12, 48
# The estimate takes the order to lie between these, for a smooth solution and for a rough one.
# Coarse meshes often show a higher order than finer ones keep up.
_SMOOTH_ORDERS, _ROUGH_ORDERS = (0.7, 3.0), (0.9, 1.25)
# Below this order, results do not converge. A front that is singular at a point has 0.5 or so in the largest error.
_LEAST_ORDER = 0.25
# A mean difference below this share of φ's size is rounding.
_ROUNDING = 1e-12


@dataclasses.dataclass(frozen=True)
class ErrorEstimate:
    """The error in the last frame of `solution`, over all the points of its mesh, or the inner half of a band."""

    mean: float
    max: float
    order: float
    """At which the mean difference between meshes falls. It is infinite if they agree to rounding."""
    solution: Solution = dataclasses.field(repr=False)
    table: ErrorTable | None = None
    """The true errors, if the exact solution was given. The three figures are then from its last row."""

    @property
    def converges(self) -> bool:
        return self.order >= _LEAST_ORDER

    def __str__(self) -> str:
        if self.table:
            return str(self.table)
        errors = f"{self.mean:.2g} on average and {self.max:.2g} at most"
        if self.order == math.inf:
            return "The results on coarser meshes agree with this one to rounding."
        if self.converges:
            return f"The estimated error is {errors}. The observed order is {self.order:.1f}."
        return (
            f"The results do not converge: the observed order is {self.order:.1f}, so the error may be well above "
            f"{errors}. Refine the mesh until it resolves the data, and compare with scheme='monotone'."
        )


def estimate_error(
    problem: Problem, times: ArrayLike, *, exact: FieldLike | None = None, **options: Any
) -> ErrorEstimate:
    """Solve as `solve` does, and again on two or three coarser meshes. It warns if the results do not converge.

    The coarser runs have no callback and no output. Their steps grow with their cells. With the `exact` solution,
    as data of x and t, the errors are the true ones, and the result prints as a table of them and their orders.
    """
    require_problem(problem)
    meshes = coarser_meshes(problem.mesh)
    truth = None if exact is None else field_on(problem.mesh, exact, "the exact solution")
    if truth is not None and options.get("band"):
        raise HJError("A band cuts φ off, so its error is not that against the exact solution. Leave one of them out.")
    solution = solve(problem, times, **options)
    if truth is not None:
        return _against(truth, problem, Settings.of(options), solution, meshes)
    estimate = compare(problem, Settings.of(options), frame_times(times, problem.start), solution, meshes)
    if not estimate.converges:
        warnings.warn(str(estimate), stacklevel=2)
    return estimate


def _against(truth: Any, problem: Problem, settings: Settings, solution: Solution, meshes: list[Mesh]) -> ErrorEstimate:
    times, end = solution.times, float(solution.times[-1])
    frames = [_marched(problem, mesh, settings, times, 2**level).frame() for level, mesh in enumerate(meshes, start=1)]
    meshes, frames = [problem.mesh, *meshes][::-1], [solution.values[-1], *frames][::-1]
    exact = (
        truth(*mesh.coordinates, end) if callable(truth) else restricted(truth, problem.mesh, mesh) for mesh in meshes
    )
    table = ErrorTable.of(meshes, list(map(np.subtract, frames, exact)))
    (mean, _, largest), order = table.errors[-1].tolist(), float(table.orders[-1, 0])
    return ErrorEstimate(
        mean, largest, order if mean > _ROUNDING * np.abs(frames[-1]).max() else math.inf, solution, table
    )


def coarser_meshes(mesh: Mesh) -> list[Mesh]:
    cells = np.array(background(mesh).shape) - 1
    if not (axes := np.flatnonzero(cells >= _FOR_TWO).tolist()):
        raise HJError(f"An estimate of the error halves the mesh twice, so it needs {_FOR_TWO} cells along an axis.")
    if len(axes) < mesh.ndim:
        warnings.warn(
            f"Axis {cells.argmin()} has fewer than {_FOR_TWO} cells and cannot be halved twice, so the estimate leaves "
            "out the error along it.",
            stacklevel=3,
        )
    meshes = [mesh]
    for _ in range(2 + (cells[axes].min() >= _FOR_THREE)):
        try:
            meshes.append(halved(meshes[-1], axes))
        except HJError as error:
            raise HJError(f"The error cannot be estimated, as the domain has no coarser mesh. {error}") from None
    return meshes[1:]


def compare(
    problem: Problem, settings: Settings, times: np.ndarray, solution: Solution, meshes: list[Mesh]
) -> ErrorEstimate:
    """`solution` is that for the `times`, and `meshes` are the `coarser_meshes`."""
    # A callback may have stopped the run. A steady state comes in its own time on each mesh.
    times, finer, values, gaps = times if settings.steady else solution.times, problem.mesh, solution.values[-1], []
    if settings.tolerance and solution.steps:
        # Each step was taken as two halves.
        mean_step = float(solution.times[-1] - problem.start) / (2 * solution.steps)
        settings = dataclasses.replace(settings, tolerance=None, dt=mean_step)
    initial = statement_of(problem).initial_values()
    if smooth := not (solution.safeguarded or _has_kink(finer, initial) or _has_kink(finer, values)):
        meshes = meshes[:2]
    if settings.is_safeguarded and not solution.safeguarded:
        # On coarser meshes the safeguard would act, and make another scheme of it.
        settings = dataclasses.replace(settings, safeguard=False)
    for level, mesh in enumerate(meshes, start=1):
        stepper = _marched(problem, mesh, settings, times, 2**level)
        coarse, fine = stepper.frame(), restricted(values, finer, mesh)
        gap = np.abs(fine - coarse)
        if settings.band and (near := np.abs(fine) < np.abs(fine).max() / 2).any():
            # Each mesh cuts φ off at a level of its own.
            gap = gap[near]
        gaps.append([gap.mean(), gap.max()])
        finer, values = mesh, coarse
    rounding, levels = _ROUNDING * np.abs(values).max(), np.arange(len(gaps))
    if all(mean <= rounding for mean, _ in gaps):
        return ErrorEstimate(float(gaps[0][0]), float(gaps[0][1]), math.inf, solution)
    orders = np.polyfit(levels, np.log2(np.maximum(gaps, rounding + 1e-300)), 1)[0]
    growth = 2 ** orders.clip(*_SMOOTH_ORDERS if smooth else _ROUGH_ORDERS)
    first, second = np.maximum(gaps[:2], rounding)
    if isinstance(line := problem.mesh, Grid) and line.ndim == 1 and solution.safeguarded:
        # The safeguard keeps a plateau at the value of the node nearest a kink, which all the halved meshes may have.
        # That node is within half a cell. In one of these meshes its distance differs by a quarter.
        for mesh in shifted(line, -0.25), shifted(line, 0.25):
            apart = _marched(problem, mesh, settings, times, 1).frame()
            apart = np.abs(apart - restricted(solution.values[-1], line, mesh))
            first = np.maximum(first, [apart.mean(), apart.max()])
    # On a line a kink is one point, and its errors do not average out as they do along a curve.
    gap = first if smooth else np.maximum(first, second / growth) if finer.ndim == 1 else (first + second / growth) / 2
    mean, largest = gap / (growth - 1)
    return ErrorEstimate(float(mean), float(max(mean, largest)), float(orders[0]), solution)


def _has_kink(mesh: Mesh, values: np.ndarray) -> bool:
    """Fourth differences are as large as second ones there. In a wave of 12 cells they are a quarter as large."""
    seconds, fourths = [_ROUNDING * np.abs(values).max()], [0.0]
    for axis in range(mesh.ndim):
        second = _second_differences(mesh, values, axis)
        seconds.append(np.fmax.reduce(np.abs(second), axis=None, initial=0))
        fourths.append(np.fmax.reduce(np.abs(_second_differences(mesh, second, axis)), axis=None, initial=0))
    return bool(max(fourths) > max(seconds) / 4)


def _second_differences(mesh: Mesh, values: np.ndarray, axis: int) -> np.ndarray:
    """Undivided. On a domain they are NaN at the ends of the segments."""
    if isinstance(mesh, Grid):
        return np.diff(values, 2, axis)
    nodes = values.ravel()[: mesh.node_count]
    below, above = np.append(nodes, np.nan)[mesh.links[:, 2 * axis : 2 * axis + 2].T]
    return below - 2 * nodes + above


def _marched(problem: Problem, mesh: Mesh, settings: Settings, times: np.ndarray, ratio: int) -> Stepper:
    """On a mesh whose cells are `ratio` times as wide. Whatever sets the steps grows with them, the frames too."""
    settings = dataclasses.replace(settings, dt=settings.dt and settings.dt * ratio)
    try:
        with warnings.catch_warnings(action="ignore"):
            stepper = stepper_of(restated(problem, mesh), settings, float(times[-1]))
            for until in times[::-ratio][::-1].tolist():
                while stepper.time < until and not stepper.settled:
                    stepper.step(until)
            return stepper
    except HJError as error:
        cells = f"cells {ratio} times as wide" if ratio > 1 else "shifted nodes"
        raise HJError(f"The error cannot be estimated, as the run on {cells} fails. {error}") from None
