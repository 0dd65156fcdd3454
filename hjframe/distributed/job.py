"""``hjframe run`` on one rank of several."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hjframe.case import Case, read_case
from hjframe.case.inputs import map_array
from hjframe.cli.job import Job
from hjframe.distributed.method import SplitMethod
from hjframe.distributed.recorder import SplitRecorder
from hjframe.distributed.slab import Slab
from hjframe.distributed.team import Team
from hjframe.meshes import background
from hjframe.solution import Solution
from hjframe.solving import march
from hjframe.storage.fingerprint import digest, fingerprint
from hjframe.storage.recorders import DiskRecorder
from hjframe_geometry import HJError


@dataclass(frozen=True, kw_only=True)
class SplitJob(Job):
    """`problem` is stated on the slab's own mesh."""

    slab: Slab

    def _recorder(self, output: Path, **options: bool) -> DiskRecorder:
        team = self.slab.team
        each = team.gather(fingerprint(self.problem, self.settings, self.times))
        identity = {part: digest([found.get(part) for found in each]) for part in each[0]}
        return SplitRecorder(output, self.slab, self.times, identity | {"ranks": str(team.size)}, **options)

    def _solve(self, recorder: DiskRecorder, progress: bool) -> Solution:
        method = SplitMethod(self.problem, self.settings, float(self.times[-1]), self.slab)
        progress = progress and self.slab.team.leads
        return march(self.problem, self.settings, self.times, recorder, progress=progress, method=method)

    def _extent(self) -> str:
        return f"{self.slab.whole.size:,} points and {self.slab.team.size} ranks"

    def _say(self, text: object, err: bool = False) -> None:
        if self.slab.team.leads:
            super()._say(text, err)


def read_split_job(path: Path, out: Path | None, team: Team) -> SplitJob:
    case = read_case(path)
    if not isinstance(case, Case):
        raise HJError("Travel times are found in one process. Run without mpiexec.")
    _require_one_case(team, path, case, out)
    _require_supported(case)
    settings, times = case.solve.build(), case.solve.times.build(case.problem.start)
    slab = Slab(background(case.mesh.build()), team)
    problem = case.problem.build(slab.mesh, functools.partial(_read_rows, slab))
    options = case.output.options(path, out)
    options["picture"] = False
    return SplitJob(problem, settings, times, **options, slab=slab)


def _require_one_case(team: Team, path: Path, case: Case, out: Path | None) -> None:
    """A launcher can give each rank a command of its own, but ranks are for sharing one case."""
    tables = [getattr(case, name) for name in ("problem", "mesh", "solve")]
    output = case.output.options(path, out)
    identity = tables, output | {"folder": output["folder"].expanduser().resolve()}
    given = team.gather((path, repr(identity)))
    for rank, (other, found) in enumerate(given):
        if found != given[0][1]:
            raise HJError(
                f"Ranks 0 and {rank} were given different cases or outputs: {given[0][0]} and {other}. All the ranks "
                "of one mpiexec share one case. To run several cases, start a command for each."
            )


def _require_supported(case: Case) -> None:
    output, alone = case.output, "or run without mpiexec."
    if case.mesh.domain is not None:
        raise HJError(f"An embedded domain cannot be split among ranks. Take domain out of [mesh], {alone}")
    if case.solve.reinitialise is not None:
        raise HJError(f"reinitialise needs the whole front on one rank. Take it out of [solve], {alone}")
    for key in "picture", "animation", "maps", "time_unit":
        if key in output.model_fields_set and getattr(output, key):
            raise HJError(
                f"The {key} needs the whole field on one rank. Take {key} out of [output], and do that "
                "afterwards from hjframe.load."
            )


def _read_rows(slab: Slab, path: Path) -> np.ndarray:
    """The slab's part of an array in a file. The rest is never read."""
    mapped = map_array(path)
    if mapped.shape != slab.whole.shape:
        raise HJError(
            f"The array in {path} has the shape {mapped.shape}, but the mesh has {slab.whole.shape}. "
            "To be split among ranks it must have one value for each node."
        )
    rows = np.array(mapped[slab.rows])
    if rows.dtype.kind == "f" and not np.isfinite(rows).all():
        # The problem would refuse it too, but by its index in the slab.
        row, *rest = np.argwhere(~np.isfinite(rows))[0].tolist()
        raise HJError(
            f"The array in {path} is {rows[row, *rest]} at index {(row + slab.rows.start, *rest)}. "
            "Every entry must be finite."
        )
    return rows
