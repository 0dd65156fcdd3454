"""Playing a game out from one state, with the feedback that its value function gives."""

import math
import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hjframe.expressions import DataFunction
from hjframe.reachability.dynamics import Dynamics
from hjframe.reachability.value import ValueFunction
from hjframe_geometry import HJError

_CELLS_IN_A_STEP = 0.25
# A state that is at rest now may not be for long.
_FEWEST_STEPS = 100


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


@dataclass(frozen=True)
class Game:
    """Either way, a path is traced while the solver's time runs down to 0. Its state is ``(1, d)``."""

    dynamics: Dynamics
    value: ValueFunction
    target: np.ndarray | DataFunction
    obstacle: np.ndarray | DataFunction | None
    tube: bool

    def play(self, start: ArrayLike, time: float | None, dt: float | None) -> Trajectory:
        state, t = self._checked(start, dt), self.value.checked_time(time)
        longest = t / _FEWEST_STEPS
        times, states, inputs = [t], [state], [self._inputs(state, t)]
        while t > 0 and not (self.tube and self._level(self.target, state, t) <= 0):
            rate = float(np.abs(self._slope(state, t, inputs[-1]) / self.value.widths(state)).max())
            step = dt or (min(longest, _CELLS_IN_A_STEP / rate) if rate else longest)
            step = t if step > t * (1 - 1e-9) else step
            state, t = self._advance(state, t, step, inputs[-1]), t - step
            if self.value.outside(state)[0]:
                raise HJError(
                    f"The path from {states[0][0].tolist()} leaves the mesh at {state[0].round(6).tolist()}, "
                    f"after a time of {times[0] - t:.4g}. Use a larger mesh, or a shorter time."
                )
            times.append(t)
            states.append(state)
            inputs.append(self._inputs(state, t))
        return self._on_the_clock(times, states, inputs)

    def _checked(self, start: ArrayLike, dt: float | None) -> np.ndarray:
        if dt is not None and not (isinstance(dt, numbers.Real) and 0 < dt < math.inf):
            raise HJError(f"dt must be a positive, finite number, not {dt!r}.")
        if self.value.times[0] != 0 or len(self.value.times) < 3:
            raise HJError("A trajectory needs φ all the way from t = 0. Solve with times=numpy.linspace(0, T, 41).")
        state = self.value.checked_states(start)
        if state.ndim != 1:
            raise HJError(f"A trajectory has one state to go from, and not an array of shape {state.shape}.")
        return state[None]

    def _inputs(self, state: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        # Deep inside a tube φ is flat. If nothing depends on time, its edge shows the quickest way instead.
        timeless = self.dynamics.steady and not (callable(self.target) or callable(self.obstacle))
        when = self.value.entry_time(state, t) if self.tube and timeless else t
        return self.dynamics.inputs(self.value.gradient(state, when).T, state.T, t)

    def _slope(self, state: np.ndarray, t: float, inputs: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return -self.dynamics.clock.sign * self.dynamics.velocity(state.T, *inputs, t).T

    def _advance(self, state: np.ndarray, t: float, step: float, inputs: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """The midpoint rule. Holding the inputs costs more than its error."""
        middle = state + step / 2 * self._slope(state, t, inputs)
        return state + step * self._slope(middle, t - step / 2, inputs)

    def _level(self, shape: np.ndarray | DataFunction | None, state: np.ndarray, t: float) -> float:
        if shape is None:
            return math.inf
        if callable(shape):
            return shape(*self.value.wrapped(state).T, t).item()
        return self.value.sample(shape, state).item()

    def _on_the_clock(
        self, times: list[float], states: list[np.ndarray], inputs: list[tuple[np.ndarray, np.ndarray]]
    ) -> Trajectory:
        clock = self.dynamics.clock
        horizon = self.value.times[-1] if clock.horizon is None else clock.horizon
        order = slice(None, None, -clock.sign)
        controls, disturbances = (np.hstack(player).T[:-1][order] for player in zip(*inputs, strict=True))
        return Trajectory(
            times=(horizon - np.array(times) if clock.backward else np.array(times))[order],
            states=np.vstack(states)[order],
            controls=controls,
            disturbances=disturbances,
            reached=self._level(self.target, states[-1], times[-1]) <= 0,
            clearance=min(self._level(self.obstacle, *at) for at in zip(states, times, strict=True)),
        )
