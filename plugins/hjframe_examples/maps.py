"""Pictures for the examples whose point is when a front arrives, or which way a path goes."""

from collections.abc import Sequence
from pathlib import Path

from hjframe import Solution
from hjframe_control.problem import Reachability
from hjframe_geometry import Grid
from hjframe_geometry.points import background
from hjframe_plots.canvas import figure_of, new_axes, save

_ROUTES = {"phi": "#9c1c3f", "arrival": "#123a73"}


def draw_arrival(solution: Solution, path: Path) -> None:
    solution.plot(path, field="arrival")


def draw_routes(
    problem: Reachability, solution: Solution, path: Path, starts: Sequence[Sequence[float]], field: str = "phi"
) -> None:
    """The middle slice of a tube, under the first two coordinates of the path from each start."""
    ax = new_axes(Grid(background(solution.mesh).axes[:2]))
    solution.plot(ax=ax, field=field)
    for start in starts:
        x, y = problem.trajectory(solution, start).states.T[:2]
        ax.plot(x, y, color=_ROUTES[field], linewidth=1.8, marker="o", markevery=[0])
    save(figure_of(ax), path)
