"""`solve`: from a problem to a solution, one frame at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike, DTypeLike

from hjframe.files import PathLike
from hjframe.io.times import frame_times
from hjframe.problem import Problem
from hjframe.protocols import Integrator, NumericalFlux, Quadrature, StepHook
from hjframe.running import Run, Step, require_problem, stream_to
from hjframe.solution import Solution
from hjframe.stepping.settings import Settings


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
    hooks: Sequence[str | StepHook] | None = None,
    device: str = "cpu",
    dtype: DTypeLike = "float64",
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
        reinitialise: Make φ the signed distance to its zero level at intervals of this many steps.
        band: Compute only within about this many cells of the front φ = 0. Beyond them φ is cut off, and flat.
        hooks: Step hooks, or their registered names, which act between the steps in this order.
        device: "cpu", or "gpu" for a formula on a uniform grid with periodic and open sides.
        dtype: "float64", or on a GPU "float32". The solution has doubles either way.
        callback: Called after each accepted step with an object that has ``time``, ``steps`` and ``values``.
            If it returns true the run stops, and that step is the last frame.
        output: Stream the frames to disk, with checkpoints, and keep none in memory. ``NAME.pvd`` writes a
            ParaView series and the folder ``NAME.run``; ``NAME.run`` writes only the folder.
        overwrite: Replace earlier results at `output`.
        resume: Continue the run at `output` from its last checkpoint, or start it if there is none. The `times`
            may go on beyond those that it was started with.
    """
    settings, stream = Settings.of(locals()), stream_to(output, overwrite, resume)
    require_problem(problem)
    run = Run(problem, settings, frame_times(times, problem.start), stream, callback, progress)
    with run.alone():
        run.open()
        run.finish()
        return run.solution()
