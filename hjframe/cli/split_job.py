"""``hjframe run`` on one rank of several."""

import functools
import gc
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hjframe.case import Case, read_case
from hjframe.case.inputs import map_array
from hjframe.cli.job import Job
from hjframe.cli.outputs import Outputs
from hjframe.distributed.box import Box
from hjframe.distributed.ranks import RankSubdomain
from hjframe.distributed.recorder import SplitRecorder, StripRecorder
from hjframe.distributed.split import choose_split
from hjframe.distributed.strips import NarrowOverlapError, StripSubdomain
from hjframe.distributed.team import Team
from hjframe.io.storage.fingerprint import digest, fingerprint
from hjframe.io.storage.recorders import DiskRecorder
from hjframe.io.storage.run_folder import RunFolder
from hjframe.problem import Problem
from hjframe.solving import march
from hjframe_geometry import HJError
from hjframe_geometry.rasters.raster import Raster
from hjframe_geometry.report import Report
from hjframe_geometry.skeleton import Skeleton, Strip
from hjframe_geometry.unresolved import find_unmet


@dataclass(frozen=True, kw_only=True)
class SplitJob(Job):
    """`problem` is stated on the mesh of the `subdomain`."""

    subdomain: RankSubdomain
    identity: dict[str, str]
    """The fingerprint of the run on all ranks."""
    case: Case

    def _recorder(self, **options: bool) -> DiskRecorder:
        kind = StripRecorder if isinstance(self.subdomain, StripSubdomain) else SplitRecorder
        return kind(self._output, self.subdomain, self.times, self.identity, gradient=self.gradient, **options)

    def _alone(self) -> AbstractContextManager[None]:
        return nullcontext() if self.subdomain.team.rank else super()._alone()

    def _report(self) -> Report | None:
        whole = self.subdomain.stored
        return find_unmet(whole.domain, whole.boundary) if isinstance(whole, Skeleton) else None

    def _solve(self, recorder: DiskRecorder, progress: bool) -> None:
        """If the overlap of the strips proves too narrow, go on from the last checkpoint with a wider one."""
        job, team, whole = self, self.subdomain.team, self.subdomain.stored
        while True:
            try:
                stepper = march(
                    job.problem,
                    job.settings,
                    job.times,
                    recorder,
                    progress=progress and team.leads,
                    subdomain=job.subdomain,
                )
                return self._summarise(recorder, stepper.steps, f"{whole.size:,} points and {team.size} ranks")
            except NarrowOverlapError as error:
                overlap = error.overlap
            assert isinstance(whole, Skeleton)
            gc.collect()  # The fields of the abandoned run refer to each other.
            subdomain = StripSubdomain(whole, team, overlap)
            job = replace(self, subdomain=subdomain, problem=_state_on(subdomain, self.case))
            recorder = job._recorder(resume=True)

    def _say(self, text: object, err: bool = False) -> None:
        if self.subdomain.team.leads:
            super()._say(text, err)


def read_split_job(path: Path, out: Path | None, team: Team, resume: bool) -> SplitJob:
    case = read_case(path)
    if not isinstance(case, Case):
        raise HJError("Travel times are found in one process. Run without mpiexec.")
    _require_one_case(team, path, case, out)
    _require_supported(case)
    settings, times = case.solve.build(), case.solve.times.build(case.problem.start)
    options, whole = case.output.options(path, out), case.mesh.lay_out(team.size)
    options["picture"] = False

    def identify(problem: Problem) -> dict[str, str]:
        each = team.gather(fingerprint(problem, settings, times))
        return {part: digest([found.get(part) for found in each]) for part in each[0]} | {"ranks": str(team.size)}

    subdomain: RankSubdomain
    if isinstance(whole, Skeleton):
        # The overlap may change during a run, so it is no part of the fingerprint.
        identity = identify(_state_on(StripSubdomain(whole, team, overlap=0), case))
        problem = _state_on(subdomain := StripSubdomain(whole, team), case)
    else:
        # A stored run that names no split has slabs along the first axis.
        stored = RunFolder(Outputs(**options).file(".run")).fingerprint() if resume else None
        split = choose_split(whole.shape, team.size, slabs=stored is not None and "split" not in stored)
        problem = _state_on(subdomain := Box(whole, team, split), case)
        identity = identify(problem) | ({} if split[0] == team.size else {"split": " × ".join(map(str, split))})
    return SplitJob(problem, settings, times, **options, subdomain=subdomain, identity=identity, case=case)


def _state_on(subdomain: RankSubdomain, case: Case) -> Problem:
    return case.state_on(subdomain.mesh, functools.partial(_read_part, subdomain))


def _require_one_case(team: Team, path: Path, case: Case, out: Path | None) -> None:
    """A launcher can give each rank a command of its own, but ranks are for sharing one case."""
    tables = [getattr(case, name) for name in ("problem", "fields", "mesh", "solve")]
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
    for key in "reinitialise", "band":
        if getattr(case.solve, key) is not None:
            raise HJError(f"{key} needs the whole front on one rank. Take it out of [solve], {alone}")
    if case.problem.sources:
        raise HJError(f"sources needs the whole front on one rank. Take it out of [problem], {alone}")
    for key in "picture", "animation", "maps", "time_unit", "area", "points", "surface":
        if key in output.model_fields_set and getattr(output, key):
            raise HJError(
                f"The {key} needs the whole field on one rank. Take {key} out of [output], and do that "
                "afterwards from hjframe.load."
            )


def _read_part(subdomain: RankSubdomain, path: Path) -> np.ndarray:
    """The subdomain's part of an array in a file. The rest is never read."""
    mapped, mesh = map_array(path), subdomain.mesh
    if isinstance(mesh, Strip) and mapped.shape == mesh.grid.shape:
        columns = slice(max(0, mesh.columns.start - 1), mesh.columns.stop + 1)
        values = _finite(path, mapped[columns], lambda index: np.add(index, [columns.start, 0]))
        return Raster([mesh.grid.axes[0][columns], mesh.grid.axes[1]], values)(*mesh.coordinates)
    if mapped.shape != subdomain.stored_shape:
        raise HJError(
            f"The array in {path} has the shape {mapped.shape}, but the mesh has {subdomain.stored_shape}. "
            "To be split among ranks it must have one value for each point."
        )
    return _finite(path, subdomain.part_of(mapped), subdomain.stored_index)


def _finite(path: Path, values: np.ndarray, in_file: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The problem would refuse other values too, but by their index in the subdomain."""
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        index = np.argwhere(~np.isfinite(values))[0]
        raise HJError(
            f"The array in {path} is {values[*index]} at index {tuple(in_file(index).tolist())}. "
            "Every entry must be finite."
        )
    return np.array(values)
