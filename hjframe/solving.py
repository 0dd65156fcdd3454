"""`solve`: from a problem to a solution, one frame at a time."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hjframe.io.progress import progress_bar
from hjframe.io.storage.fingerprint import fingerprint
from hjframe.io.storage.migration import as_begun
from hjframe.io.storage.recorders import DiskRecorder, MemoryRecorder, Recorder
from hjframe.io.times import frame_times, not_among
from hjframe.problem import Problem
from hjframe.protocols import Integrator, NumericalFlux, Quadrature
from hjframe.running import Run, check_run_options, require_problem, solution_of, stepper_for
from hjframe.running import Step as Step
from hjframe.scheme.subdomain import Subdomain
from hjframe.solution import Solution
from hjframe.stepping.settings import Settings
from hjframe.stepping.stepper import Stepper
from hjframe.support.files import PathLike, with_suffix_among
from hjframe.support.locks import sole_writer

# A run of more steps than this is more often a slip in the units than meant.
_MANY_STEPS = 50_000


def solve(
    problem: Problem,
    times: ArrayLike,
    *,
    scheme: str = "auto",
    cfl: float = 1,
    dt: float | None = None,
    order: int = 3,
    beta: float | None = None,
    flux: str | NumericalFlux = "lax-friedrichs",
    quadrature: str | Quadrature = "weno",
    integrator: str | Integrator | None = None,
    safeguard: bool = True,
    progress: bool | None = None,
    tolerance: float | None = None,
    arrival: bool = False,
    steady: float | None = None,
    reinitialise: int | None = None,
    band: int | None = None,
    callback: Callable[[Step], object] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> Solution:
    """Solve φ_t + H = 0 from the problem's start.

    Args:
        times: An end time, which stores the start and the end, or increasing times, each hit exactly.
        scheme: "auto" follows from the kind of H. "paper" has a fixed β, the filter and no safeguard. "monotone" is the
            first-order scheme alone.
        cfl: Sets the step, Δt = cfl / Σ(α_i/Δx_i), with each axis's mean spacing. If H depends on φ, Δt is at
            most cfl / (4 |∂H/∂φ|).
        dt: A fixed step, in place of `cfl`.
        order: The order in time: 1, 2 or 3.
        beta: The paper's fixed β. Without it, the kernel is the shortest that is stable for the mesh and the step.
        flux: "lax-friedrichs", "godunov", another registered name or a plugin object.
        quadrature: "weno", "linear", another registered name or a plugin object.
        integrator: A registered name or a plugin object. It follows from `order` unless it is given.
        safeguard: Keep the result close to a monotone scheme's wherever it is rough.
        progress: Whether to show a bar. None shows one on a terminal.
        tolerance: Choose the step by an estimate of the error.
        arrival: Keep in ``solution.arrival`` the time at which each point first has φ ≤ 0.
        steady: Stop once |φ_t| is at most this everywhere. That step is the last frame.
        reinitialise: Make φ the signed distance to its zero level after every so many steps.
        band: Compute only within about so many cells of the front φ = 0. Beyond them φ is cut off, and flat.
        callback: Called after each accepted step with an object that has ``time``, ``steps`` and ``values``.
            If it returns true the run stops, and that step is the last frame.
        output: Stream the frames to disk, with checkpoints, and keep none in memory. ``NAME.pvd`` writes a
            ParaView series and the folder ``NAME.run``; ``NAME.run`` writes only the folder.
        overwrite: Replace earlier results at `output`.
        resume: Continue the run at `output` from its last checkpoint, or start it if there is none. The `times`
            may go on beyond those that it was started with.
    """
    require_problem(problem)
    check_run_options(callback, progress, output, overwrite, resume)
    times = frame_times(times, problem.start)
    settings = Settings(
        cfl=None if cfl == 1 else cfl,
        dt=dt,
        order=order,
        beta=beta,
        quadrature=quadrature,
        integrator=integrator,
        tolerance=tolerance,
        arrival=arrival,
        steady=steady,
        reinitialise=reinitialise,
        safeguard=safeguard,
        flux=flux,
        scheme=scheme,
        band=band,
    )
    with contextlib.ExitStack() as held:
        recorder: Recorder
        if output is None:
            recorder = MemoryRecorder(problem.mesh, len(times))
        else:
            held.enter_context(sole_writer(path := with_suffix_among(output, (".pvd", ".run"), "a streamed run")))
            problem = as_begun(problem, path) if resume else problem
            identity = fingerprint(problem, settings, times)
            recorder = DiskRecorder(output, problem.mesh, times, identity, overwrite=overwrite, resume=resume)
        return solution_of(march(problem, settings, times, recorder, progress=progress, callback=callback), recorder)


def march(
    problem: Problem,
    settings: Settings,
    times: np.ndarray,
    recorder: Recorder,
    *,
    progress: bool | None = None,
    callback: Callable[[Step], object] | None = None,
    subdomain: Subdomain | None = None,
) -> Stepper:
    """Step through those of `times` that `recorder` does not hold yet."""
    stepper = stepper_for(problem, settings, float(times[-1]), subdomain)
    recorder.start(stepper)
    if not (settings.steady or callback):
        _warn_if_long(stepper, float(times[-1]))
    with progress_bar(progress, problem.start, float(times[-1])) as report:
        report(stepper.time, stepper.steps)
        run = Run(stepper, recorder, callback)
        for until in not_among(times, recorder.times).tolist():
            if (stepper.settled and recorder.times[-1:] == [stepper.time]) or not run.go_to(until, report):
                break
    if stepper.tracker and settings.steady and stepper.time == times[-1] and not stepper.settled:
        warnings.warn(
            f"There is no steady state by t = {stepper.time:g}: |φ_t| is still {stepper.tracker.rate:.3g}, "
            f"and steady is {settings.steady:g}. Run for longer, or accept a larger rate.",
            stacklevel=3,
        )
    if stepper.arrival is not None and not stepper.space.subdomain.anywhere(np.isfinite(stepper.arrival).any()):
        warnings.warn(
            "No point has had φ ≤ 0, so there is no front. To start one from a shape that is smaller than a cell, give "
            "hj.signed_distance(shape) as the initial data.",
            stacklevel=3,
        )
    return stepper


def _warn_if_long(stepper: Stepper, end: float) -> None:
    if (steps := stepper.steps_to(end)) > _MANY_STEPS:
        extent = np.diff(stepper.space.subdomain.whole.bounds).max()
        warnings.warn(
            f"This run will take about {float(f'{steps:.2g}'):,.0f} steps to reach t = {end:g}, on a mesh that is "
            f"{extent:.3g} across. If that is not meant, check the units: a domain in degrees needs project=True.",
            stacklevel=4,
        )
