"""The printed errors, and the rule by which a recomputed one matches."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources

import numpy as np

from hjframe import solve
from hjframe_examples.verification.cases import Case

SOURCE = (
    'A. Christlieb, W. Guo and Y. Jiang, A kernel based high order "explicit" unconditionally stable scheme '
    "for time dependent Hamilton-Jacobi equations, section 4"
)

ALLOWANCES = (1.25, 1.5, 1.5)
"""How many times the printed error is allowed on a series' finest mesh, and on the next two.

Coarser meshes are not judged: with as little as one step, their errors depend on how the last step is cut.
"""


@dataclass(frozen=True)
class Entry:
    cells: int
    printed: float
    allowance: float | None


@dataclass(frozen=True)
class Refinement:
    """One scheme on finer and finer meshes."""

    cfl: float
    order: int
    beta: float
    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class Result:
    entry: Entry
    error: float

    @property
    def ratio(self) -> float:
        return self.error / self.entry.printed

    @property
    def missed(self) -> bool:
        return self.entry.allowance is not None and not self.ratio <= self.entry.allowance


def printed_tables() -> dict[str, list[Refinement]]:
    """Each table by the name of its case. Two entries of the third are garbled in print, and are left out."""
    errors: dict[tuple[str, float, int, float], dict[int, float]] = defaultdict(dict)
    text = (resources.files(__package__) / "tables.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(text.splitlines()):
        scheme = (row["problem"], float(row["cfl"]), int(row["order"]), float(row["beta"]))
        errors[scheme][int(row["cells"])] = float(row["max_error"])
    tables = defaultdict(list)
    for (name, cfl, order, beta), printed in errors.items():
        allowances = dict(zip(sorted(printed, reverse=True), ALLOWANCES, strict=False))
        entries = tuple(Entry(cells, printed[cells], allowances.get(cells)) for cells in sorted(printed))
        tables[name].append(Refinement(cfl, order, beta, entries))
    return dict(tables)


def recompute(case: Case, series: Refinement, quick: bool = False) -> Iterator[Result]:
    """The maximum error for each entry. A `quick` run stops at the first that is judged."""
    for entry in series.entries:
        problem = case.build(entry.cells)
        solution = solve(
            problem,
            case.end,
            cfl=series.cfl,
            scheme="paper",
            order=series.order,
            beta=series.beta,
            quadrature="linear",
            progress=False,
        )
        exact = case.exact(problem.mesh.points.mean(axis=-1), case.end)
        yield Result(entry, float(np.abs(solution.values[-1] - exact).max()))
        if quick and entry.allowance is not None:
            return
