"""The Hamiltonian of a game whose dynamics are affine in both players' inputs."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe import HJError
from hjframe.plugin import Clock, DataFunction, Formula, Symbolic, choices
from hjframe_plugins.hamiltonians.input_sets import PLAYERS, Ball, Box, Write, listed, read_set, sign_of, writer

if TYPE_CHECKING:
    import sympy

_KEYS = ("matrix", "box", "radius", "centre")


@dataclass(frozen=True)
class _Player:
    matrix: list[list[DataFunction]]
    """A row for each state, and a column for each input."""
    inputs: Box | Ball
    sign: int
    """1 if the player makes φ small, and -1 if large."""

    def matrix_at(self, x: Any, t: float) -> list[list[Any]]:
        return [[entry.at(x, t) for entry in row] for row in self.matrix]

    def best(self, p: Any, sign: int, x: Any, t: float) -> list[Any]:
        """The input that makes its own sign × this `sign` × p · ẋ the largest."""
        if not self.inputs.centre:
            return []
        q, write = (
            [self.sign * sign * _dot(column, p) for column in zip(*self.matrix_at(x, t), strict=True)],
            _values_at(x, t),
        )
        return [
            write(centre) + part for centre, part in zip(self.inputs.centre, self.inputs.extreme(q, write), strict=True)
        ]


def _values_at(x: Any, t: float) -> Write:
    return writer(lambda size: size if isinstance(size, float) else size.at(x, t))


def _rows(vectors: np.ndarray) -> Any:
    """Those of a single vector are floats, with which the same formulas are many times as quick."""
    return vectors[:, 0].tolist() if vectors.shape[1] == 1 else vectors


class ControlAffine(Formula):
    """A game ẋ = drift + G u + D d, in which the control chooses u and the disturbance d.

    `control` and `disturbance` are tables: a "matrix", the identity unless it is given, and either a "box" of
    [lowest, highest] pairs or the "radius" and "centre" of a ball. The drift, the matrices and the sizes
    of the sets hold numbers, expressions or functions of x and t.

    The `minimiser` makes φ small, and so the set φ ≤ 0 large: it is
    "control", "disturbance", "both" or "neither". `direction` is "backward" or "forward". Backward, the
    solver's time is the time to go, and dynamics that depend on t need the `horizon` at which the game ends.

    With f the velocity at the centres of the sets and σ their support functions about those centres,
    H = ∓ p·f ± σ(Gᵀp) ± σ(Dᵀp): the first sign is - backward, and the others are + for a minimiser.
    """

    fixed = "drift", "control", "disturbance", "minimiser", "direction", "horizon"

    def __init__(
        self,
        drift: Sequence[float | str | Callable[..., ArrayLike]],
        control: Mapping[str, object] | None = None,
        disturbance: Mapping[str, object] | None = None,
        minimiser: str = "control",
        direction: str = "backward",
        horizon: float | None = None,
    ) -> None:
        super().__init__()
        self.clock, self._minimiser = Clock(direction, horizon), minimiser
        rates = listed(drift, "the drift", None, "rates, one for each state")
        self._drift = [self.clock.read(rate, len(rates), f"drift[{i}]") for i, rate in enumerate(rates)]
        self._players = self._player("control", control), self._player("disturbance", disturbance)

    def _player(self, name: str, table: Mapping[str, Any] | None) -> _Player:
        ndim, sign = len(self._drift), sign_of(name, self._minimiser)
        if table is None:
            return _Player([[] for _ in range(ndim)], Box((), ()), sign)
        if not isinstance(table, Mapping):
            raise HJError(
                f"The {name} must be a table such as {{'matrix': [[0], [1]], 'box': [[-1, 1]]}}, not {table!r:.80}."
            )
        for key in table:
            if key not in _KEYS:
                raise HJError(f"The {name} has no key {key!r}. {choices(str(key), _KEYS)}")
        what = f"the {name}'s matrix"
        rows = listed(table.get("matrix", np.eye(ndim)), what, ndim, "row(s), one for each state")
        count = len(listed(rows[0], f"row 0 of {what}", None, "entries, one for each input"))
        rows = [listed(row, f"row {i} of {what}", count, "entries, as row 0 is") for i, row in enumerate(rows)]
        matrix = [
            [self.clock.read(entry, ndim, f"{what}[{i}][{j}]") for j, entry in enumerate(row)]
            for i, row in enumerate(rows)
        ]
        return _Player(
            matrix, read_set(table, count, name, lambda given, what: self.clock.read(given, ndim, what)), sign
        )

    @property
    def steady(self) -> bool:
        rows = [self._drift, *(row for player in self._players for row in player.matrix)]
        sizes = (size for player in self._players for size in player.inputs.sizes if not isinstance(size, float))
        return all(entry.steady for row in rows for entry in row) and all(size.steady for size in sizes)

    def symbolic(self, ndim: int) -> Symbolic:
        import sympy  # It is slow to load, and every run loads the plugins.

        if ndim != len(self._drift):
            raise HJError(f"The drift has {len(self._drift)} states, but the mesh has {ndim} axes. They must match.")
        fields: dict[sympy.Symbol, DataFunction] = {}

        def formula(entry: float | DataFunction) -> Any:
            if isinstance(entry, float) or entry.expression is not None:
                return entry if isinstance(entry, float) else entry.expression
            known = (symbol for symbol, data in fields.items() if data is entry)
            fields[symbol := next(known, sympy.Symbol(f"field_{len(fields)}", real=True))] = entry
            return symbol

        p, write = Symbolic(ndim, sympy.S.Zero).p, writer(formula)
        flow = [formula(rate) for rate in self._drift]
        value, spreads = sympy.S.Zero, [sympy.S.Zero] * ndim
        for player in self._players:
            matrix = [[formula(entry) for entry in row] for row in player.matrix]
            columns = [_dot(column, p) for column in zip(*matrix, strict=True)]
            value += player.sign * player.inputs.support(columns, write)
            for i, row in enumerate(matrix):
                flow[i] += _dot(row, list(map(write, player.inputs.centre)))
                spreads[i] += player.inputs.support(row, write)
        speeds = tuple(sympy.Abs(f, evaluate=False) + spread for f, spread in zip(flow, spreads, strict=True))
        return Symbolic(ndim, value + self.clock.sign * _dot(flow, p), fields, speeds)

    def validate_on_mesh(self, x: tuple[np.ndarray, ...], t: float) -> None:
        for name, player in zip(PLAYERS, self._players, strict=True):
            for size in (size for size in player.inputs.extents if not isinstance(size, float)):
                if (values := _values_at(x, t)(size)).min() < 0:
                    place = ", ".join(f"{np.broadcast_to(row, values.shape).flat[values.argmin()]:.6g}" for row in x)
                    raise HJError(
                        f"The {name} has no input to choose at ({place}), at the solver's time {t:.6g}. A radius must "
                        "be 0 or more, and each pair in a box must have its lowest end first, at all places and times."
                    )

    def inputs(self, p: np.ndarray, x: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        slopes, states, count = _rows(np.asarray(p)), _rows(np.asarray(x, float)), len(x[0])
        control, disturbance = (np.array(player.best(slopes, self.clock.sign, states, t)) for player in self._players)
        return control.reshape(len(control), count), disturbance.reshape(len(disturbance), count)

    def velocity(self, x: np.ndarray, control: np.ndarray, disturbance: np.ndarray, t: float) -> np.ndarray:
        states = _rows(np.asarray(x, float))
        total = [rate.at(states, t) for rate in self._drift]
        for player, chosen in zip(self._players, (control, disturbance), strict=True):
            if player.inputs.centre:
                inputs = _rows(np.asarray(chosen)) if type(states) is list else chosen
                total = [rate + _dot(row, inputs) for rate, row in zip(total, player.matrix_at(states, t), strict=True)]
        return np.array(total).reshape(np.shape(x))

    def __repr__(self) -> str:
        control, disturbance = (len(player.inputs.centre) for player in self._players)
        return (
            f"ControlAffine({len(self._drift)} states, {control} + {disturbance} inputs, "
            f"minimiser={self._minimiser!r}, direction={self.clock.direction!r})"
        )


def _dot(left: Iterable[Any], right: Iterable[Any]) -> Any:
    return sum(map(operator.mul, left, right))
