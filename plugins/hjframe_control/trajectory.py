"""Playing a game out from one state, with the feedback that its value function gives."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hjframe.plugin import Dynamics
from hjframe_control.routes import Routes
from hjframe_control.value import ValueFunction
from hjframe_geometry import HJError

_CELLS_IN_A_STEP = 0.25
# A state that is at rest now may not be for long.
_FEWEST_STEPS = 100
# The turn of ∇φ that keeps a step off a wall is halved this many times. A corner has a few walls to turn from.
_HALVINGS, _MOST_WALLS = 14, 3

Level: TypeAlias = Callable[[np.ndarray, float], float]
"""A shape's value at a state and a time."""
_Inputs = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Trajectory:
    times: np.ndarray
    """``(n,)``: increasing, on the clock of the dynamics."""
    states: np.ndarray
    """``(n, d)``. An angle is continuous, and so may leave the range of its periodic axis."""
    controls: np.ndarray
    """``(n - 1, inputs)``: what is held from each time to the next."""
    disturbances: np.ndarray
    """``(n - 1, inputs)``"""
    reached: bool
    """Whether the path ends in the target or, forward, starts in it."""
    clearance: float
    """The least value of the obstacle on the way: negative if it was entered, infinite if there is none."""

    def __repr__(self) -> str:
        span = f"{len(self.times)} states, t = {self.times[0]:g} to {self.times[-1]:g}"
        return f"<Trajectory: {span}, reached={self.reached}, clearance={self.clearance:.4g}>"


def joined(first: Trajectory, second: Trajectory) -> Trajectory:
    """The `second` goes on from where and when the `first` ends."""
    return Trajectory(
        np.append(first.times, second.times[1:] - second.times[0] + first.times[-1]),
        np.vstack([first.states, second.states[1:]]),
        np.vstack([first.controls, second.controls]),
        np.vstack([first.disturbances, second.disturbances]),
        first.reached and second.reached,
        min(first.clearance, second.clearance),
    )


@dataclass(frozen=True)
class Game:
    """Either way, a path is traced while the solver's time runs down to 0. Its state is ``(1, d)``."""

    dynamics: Dynamics
    value: ValueFunction
    target: Level
    obstacle: Level
    tube: bool
    timeless: bool
    """Whether nothing in it depends on time."""
    routes: Callable[[], Routes | None]
    """The quickest paths within an outline, where one pass can give them."""

    def play(self, start: ArrayLike, time: float | None, dt: float | None) -> Trajectory:
        state, t = self._checked(start, dt), self.value.checked_time(time)
        longest = t / _FEWEST_STEPS
        times, states, inputs = [t], [state], []
        state = self.value.walls.cleared(state)
        pilot = (routes := self.routes()) and routes.pilot(state)
        while t > 0 and not (self.tube and self.target(state, t) <= 0):
            gradient, left = (pilot and pilot(state)) or (self._gradient(state, t), math.inf)
            step = dt or min(longest, self._usual_step(state, t, gradient), left)
            step = t if step > t * (1 - 1e-9) else step
            chosen, state = self._move(state, t, step, gradient)
            inputs.append(chosen)
            t -= step
            if self.value.outside(state)[0]:
                raise HJError(
                    f"The path from {states[0][0].tolist()} leaves the mesh at {state[0].round(6).tolist()}, "
                    f"after a time of {times[0] - t:.4g}. Use a larger mesh, or a shorter time."
                )
            times.append(t)
            states.append(state)
        # The last are never applied, but they give a path of no steps its shape.
        return self._on_the_clock(times, states, [*inputs, self._inputs(state, t, 0 * state)])

    def optimal_inputs(self, states: np.ndarray, t: float) -> _Inputs:
        """At ``(n, d)`` states. Within a step of a wall they are those that keep off it."""
        gradients = self.value.gradient(states, t)
        if not self.value.walls:
            return self._inputs(states, t, gradients)
        control, disturbance = (np.array(each) for each in self._inputs(states, t, gradients))
        for k in range(len(states)):
            state, gradient = self.value.walls.cleared(states[k : k + 1]), gradients[k : k + 1]
            if (step := self._usual_step(state, t, gradient)) < math.inf:
                # The dynamics need not be known before the start, so the step is taken at one time.
                control[:, k : k + 1], disturbance[:, k : k + 1] = self._move(state, t, step, gradient, frozen=True)[0]
        return control, disturbance

    def _checked(self, start: ArrayLike, dt: float | None) -> np.ndarray:
        if dt is not None and not (isinstance(dt, numbers.Real) and 0 < dt < math.inf):
            raise HJError(f"dt must be a positive, finite number, not {dt!r}.")
        if self.value.times[0] != 0 or len(self.value.times) < 3:
            raise HJError("A trajectory needs φ all the way from t = 0. Solve with times=numpy.linspace(0, T, 41).")
        state = self.value.checked_states(start)
        if state.ndim != 1:
            raise HJError(f"A trajectory has one state to go from, and not an array of shape {state.shape}.")
        self.value.require_inside(state[None])
        return state[None]

    def _gradient(self, state: np.ndarray, t: float) -> np.ndarray:
        # Deep inside a tube φ is flat. If nothing depends on time, its edge shows the quickest way instead.
        return self.value.gradient(state, self.value.entry_time(state, t) if self.tube and self.timeless else t)

    def _inputs(self, states: np.ndarray, t: float, gradients: np.ndarray) -> _Inputs:
        return self.dynamics.inputs(gradients.T, states.T, t)

    def _slope(self, state: np.ndarray, t: float, inputs: _Inputs) -> np.ndarray:
        return -self.dynamics.clock.sign * self.dynamics.velocity(state.T, *inputs, t).T

    def _usual_step(self, state: np.ndarray, t: float, gradient: np.ndarray) -> float:
        rate = np.abs(self._slope(state, t, self._inputs(state, t, gradient)) / self.value.widths(state)).max()
        return float(_CELLS_IN_A_STEP / rate) if rate else math.inf

    def _move(
        self, state: np.ndarray, t: float, step: float, gradient: np.ndarray, frozen: bool = False
    ) -> tuple[_Inputs, np.ndarray]:
        """The inputs for a step, and where they lead.

        A wall is a constraint, whose multiplier adds some of its normal to ∇φ: just enough to keep the step inside.
        """
        walls = self.value.walls

        def attempt(p: np.ndarray) -> tuple[_Inputs, np.ndarray]:
            """By the midpoint rule. Holding the inputs costs more than its error."""
            inputs = self._inputs(state, t, p)
            middle = state + step / 2 * self._slope(state, t, inputs)
            if walls and walls.met(state[0], middle[0]) is not None:
                return inputs, 2 * middle - state
            return inputs, state + step * self._slope(middle, t if frozen else t - step / 2, inputs)

        inputs, end = free = attempt(gradient)
        if not walls:
            return free
        turned = gradient / (np.linalg.norm(gradient) or 1)
        for _ in range(_MOST_WALLS):
            if (normal := walls.met(state[0], end[0])) is None:
                return inputs, end
            low, high = 0.0, 1.0
            for _ in range(_HALVINGS):
                share = (low + high) / 2
                met = walls.met(state[0], attempt((1 - share) * turned + share * normal)[1][0])
                low, high = (low, share) if met is None or met @ normal <= 0 else (share, high)
            turned = (1 - high) * turned + high * normal
            inputs, end = attempt(turned)
        if walls.met(state[0], end[0]) is None:
            return inputs, end
        return free[0], self._slide(state, free[1])

    def _slide(self, state: np.ndarray, end: np.ndarray) -> np.ndarray:
        """No input keeps off the wall, which then takes away the part of the step that goes into it."""
        for _ in range(_MOST_WALLS):
            if (normal := self.value.walls.met(state[0], end[0])) is None:
                return end
            end = end - (1 + 1e-6) * ((end - state) @ normal) * normal
        return state

    def _on_the_clock(self, times: list[float], states: list[np.ndarray], inputs: list[_Inputs]) -> Trajectory:
        clock = self.dynamics.clock
        horizon = self.value.times[-1] if clock.horizon is None else clock.horizon
        order = slice(None, None, -clock.sign)
        controls, disturbances = (np.hstack(player).T[:-1][order] for player in zip(*inputs, strict=True))
        return Trajectory(
            times=(horizon - np.array(times) if clock.backward else np.array(times))[order],
            states=np.vstack(states)[order],
            controls=controls,
            disturbances=disturbances,
            reached=self.target(states[-1], times[-1]) <= 0,
            clearance=min(map(self.obstacle, states, times)),
        )
