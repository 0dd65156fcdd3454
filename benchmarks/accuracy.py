"""The time to reach an accuracy, each solver at the best grid and CFL number that a search finds."""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hjframe as hj
from benchmarks import peer
from benchmarks.problems import BURGERS, JET, Case
from benchmarks.timing import medians, seconds

PLOT = Path("out/error-against-time.png")


class Race(NamedTuple):
    case: Case
    end: float
    norm: Callable[[np.ndarray], float]
    target: float
    order: float
    """Roughly how the error falls with the grid, to guide the search."""
    start: dict[str, tuple[int, tuple[float, ...]]]
    """For each solver, the grid to start from and the CFL numbers to try."""


RACES = {
    "smooth Burgers, max error 2e-7": Race(
        BURGERS, 0.5 / np.pi**2, np.max, 2e-7, 5,
        {"linear": (64, (0.18, 0.25, 0.35, 0.5)), "weno": (64, (0.18, 0.25, 0.35, 0.5)),
         "peer": (96, (0.125, 0.25, 0.35, 0.5, 0.75))},
    ),
    "kinked Burgers, mean error 1e-5": Race(
        BURGERS, 1.5 / np.pi**2, np.mean, 1e-5, 2.5, {"weno": (156, (0.25, 0.5)), "peer": (156, (0.75, 1.2))}
    ),
    "thin jet, max error 1e-4": Race(
        JET, 1.0, np.max, 1e-4, 5, {"weno": (48, (0.1, 0.15)), "peer": (10000, (0.5, 0.6))}
    ),
}  # fmt: skip


class Trial(NamedTuple):
    cells: int
    cfl: float
    error: float
    seconds: float


def _task(race: Race, solver: str, cells: int, cfl: float) -> Callable[[float], np.ndarray]:
    """A whole solve to a given time, with its set-up."""
    if solver == "peer":
        return peer.solver(race.case, cells, cfl)
    problem = race.case.problem(cells)
    return lambda end: hj.solve(problem, [end], cfl=cfl, quadrature=solver, progress=False).values[0, :-1, :-1]


def _trial(race: Race, solver: str, cells: int, cfl: float) -> Trial:
    task, results = _task(race, solver, cells, cfl), []
    task(1e-3 * race.end)
    taken = seconds(lambda: results.append(task(race.end)))
    grid = race.case.uniform(cells) if solver == "peer" else race.case.problem(cells).mesh
    error = race.norm(np.abs(results[0] - race.case.exact(*grid.coordinates, race.end)[:-1, :-1]))
    print(f"    {solver} at {cells} cells and CFL {cfl}: error {error:.2e} in {taken:.3g} s", file=sys.stderr)
    return Trial(cells, cfl, float(error), taken)


def search(race: Race, solver: str) -> list[Trial]:
    """At each CFL number, refine until the target is met or this number can no longer win."""
    (first, numbers), trials, best = race.start[solver], [], math.inf
    for cfl in numbers:
        cells = first
        for _ in range(7):
            trials.append(trial := _trial(race, solver, cells, cfl))
            if trial.error <= race.target:
                best = min(best, trial.seconds)
            if not race.target < trial.error < 1 or trial.seconds > best:
                break
            cells = 4 * math.ceil(cells * np.clip((trial.error / race.target) ** (1 / race.order), 1.04, 1.6) / 4)
    return trials


def plot(searches: dict[str, dict[str, list[Trial]]]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure(figsize=(12, 3.8), layout="constrained")
    styles = {
        "linear": ("hjframe, linear", "C2"),
        "weno": ("hjframe, WENO", "C0"),
        "peer": ("hj_reachability", "C3"),
    }
    for ax, (name, solvers) in zip(figure.subplots(1, len(searches)), searches.items(), strict=True):
        for solver, trials in solvers.items():
            times, errors = np.array(sorted((trial.seconds, trial.error) for trial in trials)).T
            best, (label, colour) = errors <= np.minimum.accumulate(errors), styles[solver]
            ax.loglog(times, errors, ".", color=colour, alpha=0.35)
            ax.loglog(times[best], errors[best], "o-", color=colour, label=label, markersize=4)
        ax.axhline(RACES[name].target, color="grey", linestyle=":")
        ax.set(title=name, xlabel="seconds", ylabel="error")
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        ax.xaxis.set_major_formatter("{x:g}")
        ax.legend(frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90)


def run() -> dict[str, object]:
    searches = {name: {solver: search(race, solver) for solver in race.start} for name, race in RACES.items()}
    plot(searches)
    figures: dict[str, object] = {"plot": str(PLOT)}
    for name, race in RACES.items():
        met = {solver: [t for t in trials if t.error <= race.target] for solver, trials in searches[name].items()}
        best = {solver: min(trials, key=lambda t: t.seconds) for solver, trials in met.items() if trials}
        tasks = {solver: _task(race, solver, trial.cells, trial.cfl) for solver, trial in best.items()}
        found = medians({solver: lambda task=task, end=race.end: task(end) for solver, task in tasks.items()}, 3)
        figures[name] = dict.fromkeys(met, "target not met") | {
            solver: trial._replace(seconds=found[solver])._asdict()
            | {"peer/this": found.get("peer", math.nan) / found[solver]}
            for solver, trial in best.items()
        }
    return figures
