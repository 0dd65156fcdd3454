"""``hjframe run`` on one rank of several."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hjframe.case import Case, read_case
from hjframe.case.inputs import map_array
from hjframe.cli.job import Job
from hjframe.cli.outputs import Outputs
from hjframe.distributed.box import Box
from hjframe.distributed.method import SplitMethod
from hjframe.distributed.recorder import SplitRecorder
from hjframe.distributed.split import choose_split
from hjframe.distributed.team import Team
from hjframe.meshes import background
from hjframe.solution import Solution
from hjframe.solving import march
from hjframe.storage.fingerprint import digest, fingerprint
from hjframe.storage.recorders import DiskRecorder
from hjframe.storage.run_folder import RunFolder
from hjframe_geometry import HJError


@dataclass(frozen=True, kw_only=True)
class SplitJob(Job):
    """`problem` is stated on the box's own mesh."""

    box: Box

    def _recorder(self, output: Path, **options: bool) -> DiskRecorder:
        team = self.box.team
        each = team.gather(fingerprint(self.problem, self.settings, self.times))
        identity = {part: digest([found.get(part) for found in each]) for part in each[0]}
        # A stored run that names no split has slabs along the first axis.
        if self.box.split_axes != [0]:
            identity["split"] = " × ".join(map(str, self.box.split))
        return SplitRecorder(output, self.box, self.times, identity | {"ranks": str(team.size)}, **options)

    def _solve(self, recorder: DiskRecorder, progress: bool) -> Solution:
        method = SplitMethod(self.problem, self.settings, float(self.times[-1]), self.box)
        progress = progress and self.box.team.leads
        return march(self.problem, self.settings, self.times, recorder, progress=progress, method=method)

    def _extent(self) -> str:
        return f"{self.box.whole.size:,} points and {self.box.team.size} ranks"

    def _say(self, text: object, err: bool = False) -> None:
        if self.box.team.leads:
            super()._say(text, err)


def read_split_job(path: Path, out: Path | None, team: Team, resume: bool) -> SplitJob:
    case = read_case(path)
    if not isinstance(case, Case):
        raise HJError("Travel times are found in one process. Run without mpiexec.")
    _require_one_case(team, path, case, out)
    _require_supported(case)
    settings, times = case.solve.build(), case.solve.times.build(case.problem.start)
    options, grid = case.output.options(path, out), background(case.mesh.build())
    options["picture"] = False
    stored = RunFolder(Outputs(**options).file(".run")).fingerprint() if resume else None
    box = Box(grid, team, choose_split(grid.shape, team.size, slabs=stored is not None and "split" not in stored))
    problem = case.problem.build(box.mesh, functools.partial(_read_rows, box))
    return SplitJob(problem, settings, times, **options, box=box)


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


def _read_rows(box: Box, path: Path) -> np.ndarray:
    """The box's part of an array in a file. The rest is never read."""
    mapped = map_array(path)
    if mapped.shape != box.whole.shape:
        raise HJError(
            f"The array in {path} has the shape {mapped.shape}, but the mesh has {box.whole.shape}. "
            "To be split among ranks it must have one value for each node."
        )
    rows = np.array(mapped[box.rows])
    if rows.dtype.kind == "f" and not np.isfinite(rows).all():
        # The problem would refuse it too, but by its index in the box.
        index = np.argwhere(~np.isfinite(rows))[0]
        raise HJError(
            f"The array in {path} is {rows[*index]} at index {tuple((index + box.corner).tolist())}. "
            "Every entry must be finite."
        )
    return rows
