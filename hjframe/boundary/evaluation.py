"""The closure at each stage, compiled: the cubic as far as it is trusted, and the fallback for the rest.

So smooth data gets third order, while a kink, a thin place or growing noise gets a closure that stays bounded.
"""

import numpy as np
from numba import prange

from hjframe.boundary.cubic import constrain, measure, refit_value, take_refined
from hjframe.boundary.fallback import make_plane
from hjframe.boundary.fit import Fit
from hjframe.boundary.slots import FREE, SMOOTH, Slots
from hjframe.kernels import WIDTH, any_lane, inline, kernel, load, row, splat, store, threaded

MEASURE, IMPOSE, REFINE, UNDECIDED = 1, 2, 4, 8
"""The parts of an evaluation. With the last, every point is free and nothing is limited."""


@inline
def _finish(vector: int, slots: Slots) -> None:
    at, jet, smooth = vector * WIDTH, slots.jet, row(slots.seen[vector], SMOOTH)
    for i, j in enumerate((0, 2, 1)):
        fallback = load(slots.plane[i], at)
        store(slots.plane[i], at, fallback + smooth * (load(jet[j], at) - fallback))
    for axis in range(len(slots.directions)):
        n, s, out = (load(slots.directions[axis, 0], at), load(slots.directions[axis, 1], at), slots.taylor[axis])
        second = s * s * load(jet[3], at) + n * (2.0 * s * load(jet[4], at) + n * load(jet[5], at))
        third = s * s * (s * load(jet[6], at) + 3.0 * n * load(jet[7], at))
        third += n * n * (3.0 * s * load(jet[8], at) + n * load(jet[9], at))
        store(out[0], at, load(slots.plane[0], at))
        store(out[1], at, n * load(slots.plane[1], at) + s * load(slots.plane[2], at))
        store(out[2], at, smooth * second)
        store(out[3], at, smooth * third)


@kernel
def evaluate_run(begin: int, end: int, tasks: int, fit: Fit, slots: Slots, field: np.ndarray, noise: float) -> None:
    """Variation below `noise` × the stencil's extent squared is too slight to be judged rough."""
    decided = not tasks & UNDECIDED
    limited = decided and len(slots.directions) > 1
    for vector in range(begin, end):
        mode = load(slots.mode, vector * WIDTH) if decided else splat(FREE)
        # A vector with a point that is being refined is finished in a second call.
        waits = decided and any_lane(load(slots.refining, vector * WIDTH) > 0.0)
        if tasks & MEASURE:
            measure(fit, vector, field, slots.seen[vector])
        if tasks & IMPOSE:
            make_plane(fit, vector, slots, mode, limited, constrain(fit, vector, slots, mode, noise))
        if tasks & REFINE and waits:
            take_refined(fit, vector, slots)
        if tasks & (REFINE if waits else IMPOSE):
            refit_value(fit, vector, slots, mode)
            _finish(vector, slots)


@threaded
def evaluate(threads: int, tasks: int, fit: Fit, slots: Slots, field: np.ndarray, noise: float) -> None:
    for share in prange(threads):
        count, k = len(fit.kinds), np.int64(share)
        evaluate_run(k * count // threads, (k + 1) * count // threads, tasks, fit, slots, field, noise)
