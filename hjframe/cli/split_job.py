"""``hjframe run`` on one rank of several."""

import functools
import gc
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np

from hjframe.case import Case, read_case
from hjframe.case.inputs import map_array
from hjframe.case.job import Job
from hjframe.case.output import OutputTable
from hjframe.distributed.box import Box
from hjframe.distributed.ranks import RankSubdomain
from hjframe.distributed.recorder import SplitRecorder, StripRecorder
from hjframe.distributed.split import choose_split
from hjframe.distributed.strips import NarrowOverlapError, StripSubdomain
from hjframe.distributed.team import Team
from hjframe.io.storage.archive import VERSION
from hjframe.io.storage.fingerprint import digest, fingerprint
from hjframe.io.storage.run_folder import RunFolder
from hjframe.problem import Problem
from hjframe.running import Run
from hjframe.scheme.subdomain import Subdomain
from hjframe_geometry import HJError
from hjframe_geometry.points import interpolated
from hjframe_geometry.report import Report
from hjframe_geometry.skeleton import Skeleton, Strip
from hjframe_geometry.unresolved import find_unmet


class SplitRun(Run):
    """Of a `case` on a rank's `subdomain`. `identify` gives the fingerprint of the run on all ranks."""

    case: Case
    subdomain: RankSubdomain
    identify: Callable[[int], dict[str, str]]

    def alone(self) -> AbstractContextManager[None]:
        return nullcontext() if self.subdomain.team.rank else super().alone()

    def open(self) -> None:
        assert self.stream
        kind = StripRecorder if isinstance(self.subdomain, StripSubdomain) else SplitRecorder
        self.recorder = kind(self.stream, self.subdomain, self.times, self.identify)

    def finish(self, subdomain: Subdomain | None = None) -> None:
        """If the overlap of the strips proves too narrow, go on from the last checkpoint with a wider one."""
        while True:
            try:
                return super().finish(self.subdomain)
            except NarrowOverlapError as error:
                overlap = error.overlap
            assert isinstance(self.subdomain.stored, Skeleton) and self.stream
            vars(self).pop("stepper", None)
            gc.collect()  # The fields of the abandoned run refer to each other.
            self.subdomain = StripSubdomain(self.subdomain.stored, self.subdomain.team, overlap)
            self.problem, self.stream = (
                _state_on(self.subdomain, self.case),
                self.stream._replace(overwrite=False, resume=True),
            )
            self.open()


class SplitJob(Job):
    """It makes no file but the stream."""

    run: SplitRun

    def _interruptible(self) -> AbstractContextManager[None]:
        """The team must first bring an interruption to the leading rank."""
        return nullcontext()

    def _files(self) -> list[Path]:
        return []

    def _report(self) -> Report | None:
        whole = self.run.subdomain.stored
        return find_unmet(whole.domain, whole.boundary) if isinstance(whole, Skeleton) else None

    def _solve(self) -> None:
        self.run.finish()
        self._summarise(f"{self.run.subdomain.stored.size:,} points and {self.run.subdomain.team.size} ranks")

    def _say(self, text: object, err: bool = False) -> None:
        if self.run.subdomain.team.leads:
            super()._say(text, err)


def read_split_job(path: Path, out: Path | None, team: Team, *, overwrite: bool, resume: bool, quiet: bool) -> SplitJob:
    if not isinstance(case := read_case(path), Case):
        raise HJError("This kind of case is solved in one process. Run without mpiexec.")
    _require_one_case(team, path, case, output := case.output.of_case(path, out))
    _require_supported(case)
    settings, times, whole = (
        case.solve.build(),
        case.solve.times.build(case.problem.start),
        case.mesh.lay_out(team.size),
    )
    subdomain: RankSubdomain
    layout = {"ranks": str(team.size)}
    if isinstance(whole, Skeleton):
        # The overlap may change during a run, so it is no part of the fingerprint.
        known_by = _state_on(StripSubdomain(whole, team, overlap=0), case)
        problem = _state_on(subdomain := StripSubdomain(whole, team), case)
    else:
        # A stored run that names no split has slabs along the first axis.
        begun = RunFolder(output.file(".run")).begun() if resume else None
        split = choose_split(whole.shape, team.size, slabs=begun is not None and "split" not in begun["fingerprint"])
        known_by = problem = _state_on(subdomain := Box(whole, team, split), case)
        layout |= {} if split[0] == team.size else {"split": " × ".join(map(str, split))}
    versions = range(1 if resume else VERSION, VERSION + 1)
    digests = {each: _of_all(team.gather(fingerprint(known_by, settings, times, each))) | layout for each in versions}
    stream = output.stream(problem.mesh, overwrite, resume)
    run = SplitRun(problem, settings, times, stream, progress=team.leads and not quiet)
    run.case, run.subdomain, run.identify = case, subdomain, digests.__getitem__
    return SplitJob(run, output)


def _of_all(fingerprints: list[dict[str, str]]) -> dict[str, str]:
    return {part: own and digest([each.get(part) for each in fingerprints]) for part, own in fingerprints[0].items()}


def _state_on(subdomain: RankSubdomain, case: Case) -> Problem:
    return case.state_on(subdomain.mesh, functools.partial(_read_part, subdomain))[0]


def _require_one_case(team: Team, path: Path, case: Case, output: OutputTable) -> None:
    """A launcher can give each rank a command of its own, but ranks are for sharing one case."""
    tables = [getattr(case, name) for name in ("problem", "fields", "mesh", "solve")]
    identity = tables, dict(output) | {"folder": output.folder.expanduser().resolve()}
    given = team.gather((path, repr(identity)))
    for rank, (other, found) in enumerate(given):
        if found != given[0][1]:
            raise HJError(
                f"Ranks 0 and {rank} were given different cases or outputs: {given[0][0]} and {other}. All the ranks "
                "of one mpiexec share one case. To run several cases, start a command for each."
            )


def _require_supported(case: Case) -> None:
    output, alone = case.output, "or run without mpiexec."
    for key in "reinitialise", "band", "hooks":
        if getattr(case.solve, key) is not None:
            raise HJError(f"{key} needs the whole front on one rank. Take it out of [solve], {alone}")
    if case.mesh.extrude:
        raise HJError("A prism needs one process. Run without mpiexec.")
    if getattr(case.problem, "sources", None):
        raise HJError(f"sources needs the whole front on one rank. Take it out of [problem], {alone}")
    for key in sorted(output.model_fields_set - {"folder", "name", "vtk", "gradient"}):
        if getattr(output, key):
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
        return interpolated([mesh.grid.axes[0][columns], mesh.grid.axes[1]], values, mesh.coordinates)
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
