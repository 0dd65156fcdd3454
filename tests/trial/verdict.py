"""When a result is wrong.

The error is the mean of |φ - exact| over the compared nodes. *In cells*, it is that over the mean change of the exact φ
across a cell, and so the distance by which the level sets are misplaced.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter

import hjframe as hj

OVERSHOOT = 0.05
"""How far φ may pass its limits, as a share of the initial data's range. By the whole range, it has blown up."""
SLOW, STALLED = 0.6, 0.8
"""If doubling the cells leaves over `SLOW` of the error, they are doubled again, which must leave under `STALLED`.

That is an order of 1/3. A first-order scheme has the order 1/2 at a jump.
"""
NEGLIGIBLE = 0.02
"""In cells, an error that need not fall. The references are several times as accurate."""
SEVERAL, SMALL = 3, 0.1
"""The error may be `SEVERAL` times a first-order scheme's, or `SMALL` in cells, since that can be exact by luck."""


class Wrong(Exception):
    """With the kind of fault, and then the evidence."""

    def __str__(self):
        return ": ".join(self.args)


@dataclass(frozen=True)
class Answer:
    """The exact φ on one mesh."""

    grid: hj.Grid
    values: np.ndarray
    change: np.ndarray
    """Across a cell."""
    compared: np.ndarray

    @classmethod
    def of(cls, case, cells):
        grid = case.grid(cells)
        x = np.meshgrid(*grid.axes, indexing="ij")
        values = case.exact(*x)
        compared = np.abs(values) <= case.band
        if case.determined:
            # Every scheme smears what has entered, so keep a cell of the coarsest mesh away from it.
            compared &= minimum_filter(case.determined(*x), 2 * cells // case.cells + 1)
        change = np.sqrt(sum(np.gradient(values, axis=axis) ** 2 for axis in range(len(x))))
        return cls(grid, values, change, compared)

    @property
    def where(self):
        return f"at {len(self.values) - 1} cells"

    def error(self, phi):
        return np.nanmean(np.abs(phi - self.values)[self.compared])

    def in_cells(self, error):
        return error / self.change[self.compared].mean()


def solve(case, grid, **options):
    """φ at the grid's nodes at the start and the end, with NaN outside an embedded domain."""
    mesh = hj.embed(case.domain, grid=grid) if case.domain else grid
    solution = hj.solve(case.problem(mesh=mesh), case.end, progress=False, **options)
    return [solution.sample(grid.points, frame=frame) for frame in (0, -1)] if case.domain else solution.values


def judge(case, solve=solve):
    """Raise `Wrong`, or return the error in cells: NaN if the data determines too few nodes to measure one."""
    answers = [Answer.of(case, case.cells), Answer.of(case, 2 * case.cells)]
    results = [_sound_result(case, answer, solve) for answer in answers]
    if answers[0].compared.sum() < 10:
        return np.nan
    errors = [answer.error(phi) for answer, phi in zip(answers, results, strict=True)]
    if case.is_resolved and errors[1] > SLOW * errors[0] and answers[1].in_cells(errors[1]) > NEGLIGIBLE:
        answers.append(Answer.of(case, 4 * case.cells))
        errors.append(answers[2].error(_sound_result(case, answers[2], solve)))
        if errors[2] > STALLED * errors[1]:
            raise Wrong("stall", f"errors of {', '.join(f'{error:.2e}' for error in errors)}")
    for answer, error in zip(answers, errors, strict=True):
        if answer.in_cells(error) > SMALL and error > SEVERAL * (rival := _first_order_error(case, answer, solve)):
            evidence = f"{error:.2e}, or {answer.in_cells(error):.2f} cells, against {rival:.2e} {answer.where}"
            raise Wrong("worse than first order", evidence)
    return answers[-1].in_cells(errors[-1])


def _first_order_error(case, answer, solve):
    # At CFL 1, an upwind step in 1D is an exact shift, which no scheme could match.
    phi = (
        case.first_order(answer.grid) if case.first_order else solve(case, answer.grid, scheme="monotone", cfl=0.5)[-1]
    )
    return answer.error(phi)


def _sound_result(case, answer, solve):
    """φ at the end, after the checks that hold at every node, whether or not the data determines φ there."""
    try:
        initial, phi = solve(case, answer.grid)
    except Exception as error:
        raise Wrong("blow-up" if "diverged" in str(error) else "raised", f"{error!r} {answer.where}") from error
    if not np.isfinite(phi[np.isfinite(initial)]).all():
        raise Wrong("blow-up", f"φ is not finite {answer.where}")
    low, high, span = np.nanmin(phi), np.nanmax(phi), np.nanmax(initial) - np.nanmin(initial)
    excess = max(case.limits[0] - low, high - case.limits[1]) / span
    if excess > OVERSHOOT:
        raise Wrong("blow-up" if excess > 1 else "out of range", f"φ spans [{low:.3g}, {high:.3g}] {answer.where}")
    # Less its change across a cell, the exact φ is negative beside a region that is too thin to hold a node.
    is_far_outside = minimum_filter(answer.values - answer.change, 7) > 0
    if case.has_front and (count := np.sum(is_far_outside & (phi <= 0))):
        raise Wrong("false region", f"{count} nodes over 3 cells from the true one {answer.where}")
    return phi
