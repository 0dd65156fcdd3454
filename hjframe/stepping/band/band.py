"""Which nodes are near the front.

Under a front's H each level of φ moves by itself, so φ can be cut off at two levels ±L and its zero level is the same.
What is cut off is flat, stays so, and need not be visited. Near the front φ is never reshaped, and L
never changes: the step is the whole mesh's, for data that was cut off. L leaves room for what H can do to the cut.

A node is *awake* if its slope puts the front within a few thicknesses of it, and it is clear of the cut. The active
nodes are those and their neighbours. At any other node, all the fields of a run hold the same value.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hjframe.boundary.neighbours import Neighbours, NodeMask, Surroundings, beside
from hjframe.kernels import (
    WIDTH,
    Lanes,
    any_lane,
    inline,
    kernel,
    maximum,
    minimum,
    prefetch,
    put,
    row,
    splat,
    sqrt,
    where,
)
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.lanes import as_bits
from hjframe.kernels.threads import VECTORS_PER_PIECE, Schedules, in_parallel
from hjframe.stepping.band.cut import flatness, hold_open_slopes, steepening
from hjframe.stepping.band.requirements import require_a_front, require_an_explicit_step
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.hooks import RunState

# The thickness that L is set for, as a multiple of the one that was asked for, if H is the same everywhere. φ then
# keeps its slope, and the cut just leaves room for the smeared edge.
_IF_UNIFORM = 0.875  # Tuned for test_a_band_visits_few_nodes_beyond_its_thickness
# A node costs about three times as much in a band. On a mesh of so few vectors, little time is at stake.
_FEW = 8192
# How far the front may be from a node that is awake, and the most room that is left for a φ that steepens.
_AWAKE = 4  # Tuned for test_a_band_visits_few_nodes_beyond_its_thickness
# The kink at the cut is smeared over several cells. A node within this many cells' rise of L is not awake.
_TAIL = 0.7  # Tuned for test_a_band_visits_few_nodes_beyond_its_thickness
_AHEAD = 16


class Band:
    """The hook that keeps the list of active nodes. `fields` are all that hold φ, and the first is the initial data."""

    def __init__(self, stepper: Any, fields: list[np.ndarray]) -> None:
        space: Discretisation = stepper.space
        require_a_front(stepper.problem, space)
        self._stepper, self._space, self._fields, self._active = stepper, space, fields, space.subdomain.active
        self._cells = cells = stepper.settings.band
        self._table, self._all, self._schedules = space.monotone.table, self._active.vectors, Schedules()
        self._most = len(self._all) / (3 if len(self._all) > _FEW else 2)
        """With more vectors than this, it gives way to the whole mesh."""
        self._around = Surroundings(self._table, self._all[:0])
        self._run_survey, self._put_to_sleep = Pinned(_survey), Pinned(_put_to_sleep)
        short, settings = space.planner.short, space.settings
        self._layers = math.ceil(short.limit if settings.dt and short else settings.cfl or 1)
        """The cells that the band's edge may move in a step."""
        self._tail = 1 - _TAIL / cells
        self._start_from(fields[0])

    def start(self, run: RunState) -> None:
        self.limit_dt(run, min(self._stepper.wanted_dt(self._stepper.bounds), self._stepper.span))

    def limit_dt(self, run: RunState, dt: float) -> float:
        if dt:
            require_an_explicit_step(self._space, run.time, dt, dt * self._stepper.cfl_per_time)
        return dt

    def reconsider(self, run: RunState) -> None:
        require_a_front(self._stepper.problem, self._space)

    def start_from_values(self, run: RunState) -> None:
        self._start_from(self._stepper.field)

    def _start_from(self, field: np.ndarray) -> None:
        """Choose L for new values."""
        self._active.level, nearest = math.inf, 0.0
        rise = self._survey(self._all, field)[1]
        if not rise:
            # There is no front yet, so the band goes round the place where φ is nearest to 0.
            nearest = float(np.abs(self._space.shaped(field)).min())
            rise = self._survey(self._all, np.abs(field) - nearest)[1]
        if hold_open_slopes(self._space, field) or not rise:
            return self._active.move_to(self._all)
        room = max(steepening(self._space), flatness(self._space.traits))
        level = nearest + self._cells * rise * min(_IF_UNIFORM * room, _AWAKE)
        if np.count_nonzero(np.abs(field) < level) > WIDTH * self._most:
            return self._active.move_to(self._all)
        self._active.level = level
        self._active.cut_off(field)
        self._settle(self._all, field)

    def after_step(self, run: RunState) -> None:
        if not (active := self._active).is_whole:
            vectors = np.unique(np.concatenate([active.vectors, *active.woken])) if active.woken else active.vectors
            active.woken.clear()
            self._settle(vectors, self._stepper.field)

    def _survey(self, vectors: np.ndarray, field: np.ndarray) -> tuple[NodeMask, float]:
        """Cut φ off, and find the nodes that are awake, and the mean rise across a cell at the front."""
        schedule = self._schedules(len(vectors), VECTORS_PER_PIECE, WIDTH)
        awake, sums = NodeMask(vectors, np.empty(len(vectors), np.uint8)), np.empty((schedule.pieces, 2, WIDTH))
        limits = self._active.level, float(_AWAKE * self._cells), self._active.level * self._tail
        self._run_survey(schedule, self._table, awake, field, *limits, sums)
        total, count = sums.sum(axis=(0, 2)).tolist()
        return awake, total / (count or 1)

    def _settle(self, vectors: np.ndarray, field: np.ndarray) -> None:
        """Make the list of active nodes, given that φ has changed in these `vectors` alone."""
        near, active = self._survey(vectors, field)[0], self._active
        for _ in range(self._layers):
            near = self._around(near)
        # With no front left, one vector keeps the steps going.
        found = np.sort(near.vectors) if len(near.vectors) else vectors[:1]
        active.move_to(self._all if len(found) > self._most else found)
        if len(leaving := vectors[~active.marks[vectors]]):
            for target in self._fields:
                self._put_to_sleep(
                    leaving, field, target, self._active.level, self._active.level * (1 - 1 / self._cells)
                )
        self._space.join(field)
        active.touched = vectors

    def state(self) -> dict[str, np.ndarray]:
        return {"band": self._active.vectors, "band_level": np.array(self._active.level)}

    def restore(self, run: RunState, state: Mapping[str, np.ndarray]) -> None:
        self._active.level = float(state["band_level"])
        self._active.move_to(np.array(state["band"], np.int64))
        for target in self._fields:
            target[...] = self._stepper.field


@in_parallel
def _survey(
    thread: int,
    piece: int,
    table: Neighbours,
    awake: NodeMask,
    field: np.ndarray,
    level: float,
    reach: float,
    tail: float,
    sums: np.ndarray,
) -> None:
    """Set the lanes that are `awake`: within `reach` cells of the front, and not in the `tail` of |φ|.

    `sums` are the piece's, by lane.
    """
    total, count = splat(0.0), splat(0.0)
    for k in range(piece * VECTORS_PER_PIECE, min((piece + 1) * VECTORS_PER_PIECE, len(awake.vectors))):
        vector = awake.vectors[np.uint64(k)]
        _fetch(table, field, awake.vectors, k)
        here, steepest, squares = _cut(row(field, vector), level), splat(0.0), splat(0.0)
        for axis in range(table.starts.shape[1] // 2):
            rise = splat(0.0)
            for side in range(2 * axis, 2 * axis + 2):
                rise = maximum(rise, abs(_cut(beside(table, field, field[:0], vector, side), level) - here))
            steepest, squares = maximum(steepest, rise), squares + rise * rise
        put(field, vector, here)
        # Where φ is far steeper than the mean, the front itself may lie between two nodes that are at the cut.
        is_clear = (abs(here) < tail) | (abs(here) < reach / (2 * _AWAKE) * steepest)
        awake.lanes[np.uint64(k)] = as_bits((abs(here) < reach * steepest) & is_clear)
        if level == math.inf and any_lane((abs(here) <= steepest) & (steepest > 0.0)):
            is_front = _at_the_front(table, field, vector)
            total, count = total + is_front * sqrt(squares), count + is_front
    put(sums[piece], 0, total)
    put(sums[piece], 1, count)


@inline
def _fetch(table: Neighbours, field: np.ndarray, vectors: np.ndarray, k: int) -> None:
    """Start to bring in what later vectors will read, which the processor cannot foretell. It halves the time."""
    later, latest = vectors[min(k + _AHEAD, len(vectors) - 1)], vectors[min(k + 2 * _AHEAD, len(vectors) - 1)]
    prefetch(np.int64(table.starts.ctypes.data) + latest * table.starts.strides[0])
    for start in table.starts[np.uint64(later), :4]:
        prefetch(np.int64(field.ctypes.data) + 8 * start)
        prefetch(np.int64(field.ctypes.data) + 8 * (start + WIDTH - 1))


@inline
def _cut(value: Lanes, level: float) -> Lanes:
    return minimum(maximum(value, -level), level)


@inline
def _at_the_front(table: Neighbours, field: np.ndarray, vector: int) -> Lanes:
    """1 at the nodes of a cell that the front crosses."""
    here, found = row(field, vector), splat(0.0)
    for side in range(table.starts.shape[1]):
        there = beside(table, field, field[:0], vector, side)
        found = where((minimum(there, here) <= 0.0) & (maximum(there, here) > 0.0), 1.0, found)
    return found


@kernel
def _put_to_sleep(vectors: np.ndarray, field: np.ndarray, target: np.ndarray, level: float, nearly: float) -> None:
    """Copy these `vectors`. What is left of the band's edge there, where |φ| is `nearly` L, is cut off too."""
    for vector in vectors:
        here = row(field, vector)
        put(target, vector, where(here > nearly, level, where(here < -nearly, -level, here)))
