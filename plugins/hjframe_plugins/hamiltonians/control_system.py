"""The Hamiltonian of a game with any dynamics, in which each input takes one of a finite set of values."""

from __future__ import annotations

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hjframe import HJError
from hjframe.plugin import Clock, DataFunction, Formula, Symbolic, parse, to_numpy
from hjframe_plugins.hamiltonians.input_sets import PLAYERS, listed, sign_of

# H has a term for each combination of the values of inputs that act together.
_MOST_COMBINATIONS = 2000
_AT_ONCE = 2**20


class _Term(NamedTuple):
    """A part of the rate along one axis."""

    axis: int
    inputs: list[str]
    """Those that it depends on."""
    formula: Any
    function: Callable[..., DataFunction] | None
    """If it is no formula, this takes the values of those inputs to a function of place and time."""


class ControlSystem(Formula):
    """A game ẋ = f(x, u, d, t). `control` and `disturbance` give each input's name its list of values.

    Each of the `rates` is a number, an expression in x, t and those names, or a function of x and perhaps t that takes
    the inputs which it needs by name. `minimiser`, `direction` and `horizon` are as for `ControlAffine`.

    The control moves first, and the disturbance answers knowing its move. So if the control is the minimiser of a
    backward problem, H = max over u of min over d of -p·f.
    """

    fixed = "rates", "control", "disturbance", "minimiser", "direction", "horizon"

    def __init__(
        self,
        rates: Sequence[float | str | Callable[..., ArrayLike]],
        control: Mapping[str, object] | None = None,
        disturbance: Mapping[str, object] | None = None,
        minimiser: str = "control",
        direction: str = "backward",
        horizon: float | None = None,
    ) -> None:
        super().__init__()
        self.clock, self._rates = (
            Clock(direction, horizon),
            listed(rates, "the rates", None, "rates, one for each state"),
        )
        self._players = [_values(table, name) for name, table in zip(PLAYERS, (control, disturbance), strict=True)]
        self._signs = [sign_of(name, minimiser) for name in PLAYERS]
        for name in [
            *self._players[0].keys() & self._players[1].keys(),
            *self._values.keys() & {*self._axes, "t", "pi", "e"},
        ]:
            raise HJError(f"An input cannot be called {name!r}, which means something else already. Rename it.")
        for name in self._values.keys() - {name for term in self._terms for name in term.inputs}:
            raise HJError(f"No rate depends on the input {name!r}. Use it, or leave it out.")
        for names, _ in self._groups:
            if (count := math.prod(len(self._values[name]) for name in names)) > _MOST_COMBINATIONS:
                raise HJError(
                    f"The inputs {', '.join(names)} have {count:,} combinations, and the limit is "
                    f"{_MOST_COMBINATIONS:,}. Give fewer values."
                )

    def __getstate__(self) -> dict[str, Any]:
        """What is derived from the rates is derived again."""
        return {name: part for name, part in vars(self).items() if not hasattr(type(self), name)}

    @functools.cached_property
    def _values(self) -> dict[str, list[float]]:
        return self._players[0] | self._players[1]

    @functools.cached_property
    def _axes(self) -> dict[str, str]:
        names = [f"x{axis}" for axis in range(len(self._rates))]
        return dict(zip("xyz", names, strict=False)) | dict(zip(names, names, strict=True))

    @functools.cached_property
    def _terms(self) -> list[_Term]:
        import sympy  # It is slow to load, and every run loads the plugins.

        terms, ndim = [], len(self._rates)
        for axis, rate in enumerate(self._rates):
            what = f"rates[{axis}]"
            if not isinstance(rate, str):
                names = [name for name in self._values if name in _parameters_of(rate)]
                terms.append(
                    _Term(axis, names, None, functools.cache(functools.partial(self._bound, rate, what, names)))
                )
                terms[-1].function(*(self._values[name][0] for name in names))  # type: ignore[misc]
                continue
            symbols = self._axes | {name: f"input_{name}" for name in self._values}
            timed = parse(rate, symbols | {"t": "t"}, what).has(Symbolic(ndim, 0).t)
            for part in sympy.Add.make_args(
                parse(rate, symbols | {"t": self.clock.read("t" if timed else 0, ndim, what).expression}, what)
            ):
                own = {symbol.name for symbol in part.free_symbols}
                terms.append(_Term(axis, [name for name in self._values if f"input_{name}" in own], part, None))
        return terms

    def _bound(self, rate: Any, what: str, names: list[str], *values: float) -> DataFunction:
        bound = functools.partial(rate, **dict(zip(names, values, strict=True))) if names else rate
        return self.clock.read(bound, len(self._rates), what)

    @functools.cached_property
    def _groups(self) -> list[tuple[list[str], list[_Term]]]:
        """Inputs that share no term are chosen apart. Within a group the control's come first."""
        groups: list[set[str]] = [set()]
        for term in (term for term in self._terms if term.inputs):
            joined = set(term.inputs).union(*(group for group in groups if group & set(term.inputs)))
            groups = [*(group for group in groups if not group & joined), joined]
        return [
            (
                [name for name in self._values if name in group],
                [term for term in self._terms if (group & set(term.inputs) if group else not term.inputs)],
            )
            for group in groups
        ]

    def _moves(self, names: list[str]) -> list[list[tuple[float, ...]]]:
        """Those of each player in a group."""
        return [
            list(itertools.product(*(player[name] for name in names if name in player))) for player in self._players
        ]

    @property
    def steady(self) -> bool:
        first = {name: values[0] for name, values in self._values.items()}
        return all(
            term.function(*map(first.get, term.inputs)).steady
            if term.function
            else "t" not in map(str, term.formula.free_symbols)
            for term in self._terms
        )

    def symbolic(self, ndim: int) -> Symbolic:
        import sympy

        if ndim != len(self._rates):
            raise HJError(f"There are {len(self._rates)} rates, but the mesh has {ndim} axes. They must match.")
        fields: dict[sympy.Symbol, DataFunction] = {}
        symbols: dict[int, sympy.Symbol] = {}

        def written(term: _Term, chosen: Mapping[str, float]) -> sympy.Expr:
            if not term.function:
                return term.formula.xreplace(
                    {sympy.Symbol(f"input_{name}", real=True): sympy.Float(chosen[name], 17) for name in term.inputs}
                )
            if (data := term.function(*map(chosen.get, term.inputs))).expression is not None:
                return data.expression
            fields[symbol := symbols.setdefault(id(data), sympy.Symbol(f"field_{len(symbols)}", real=True))] = data
            return symbol

        def best(sign: int, options: list[sympy.Expr]) -> sympy.Expr:
            return (sympy.Max if sign > 0 else sympy.Min)(*options, evaluate=False)

        p, value = Symbolic(ndim, 0).p, sympy.S.Zero
        for names, terms in self._groups:

            def gain(move: tuple[float, ...], names: list[str] = names, terms: list[_Term] = terms) -> sympy.Expr:
                chosen = dict(zip(names, move, strict=True))
                return sympy.Add(*(self.clock.sign * p[term.axis] * written(term, chosen) for term in terms))

            controls, answers = self._moves(names)
            value += best(self._signs[0], [best(self._signs[1], [gain(u + d) for d in answers]) for u in controls])
        return Symbolic(ndim, value, fields)

    @functools.cached_property
    def _evaluators(self) -> dict[int, Callable[..., np.ndarray]]:
        variables = [*dict.fromkeys(self._axes.values()), "t"]
        return {
            id(term): to_numpy(term.formula, variables + [f"input_{name}" for name in term.inputs])
            for term in self._terms
            if not term.function
        }

    def _rate(self, term: _Term, x: np.ndarray, t: float, chosen: Mapping[str, np.ndarray]) -> np.ndarray:
        """The inputs broadcast against the states, along the last axis."""
        inputs = [chosen[name] for name in term.inputs]
        if not term.function:
            return self._evaluators[id(term)](*x, t, *inputs)
        *inputs, states = np.broadcast_arrays(*inputs, np.arange(x.shape[1]))
        result = np.empty(states.shape)
        for move in set(zip(*(each.flat for each in inputs), strict=True)) or [()]:
            where = np.all([each == value for each, value in zip(inputs, move, strict=True)], axis=0) & (states >= 0)
            result[where] = term.function(*map(float, move))(*x[:, states[where]], t)
        return result

    @functools.cached_property
    def _tables(self) -> list[dict[str, np.ndarray]]:
        """For each group, the value of each input as (moves of the control, answers, 1)."""
        tables = [
            np.array([[u + d for d in answers] for u in controls])
            for controls, answers in (self._moves(names) for names, _ in self._groups)
        ]
        return [
            {name: table[..., k, None] for k, name in enumerate(names)}
            for (names, _), table in zip(self._groups, tables, strict=True)
        ]

    def inputs(self, p: np.ndarray, x: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        chosen = np.empty((len(self._values), x.shape[1]))
        for (names, terms), table in zip(self._groups[1:], self._tables[1:], strict=True):
            size = _AT_ONCE // table[names[0]].size
            for some in (slice(start, start + size) for start in range(0, x.shape[1], size)):
                gains = self.clock.sign * sum(
                    p[term.axis, some] * self._rate(term, x[:, some], t, table) for term in terms
                )
                answered = self._signs[1] * np.asarray(gains)
                moves = (self._signs[0] * self._signs[1] * np.max(answered, axis=1)).argmax(axis=0)
                answers = answered[moves, :, np.arange(len(moves))].argmax(axis=1)
                for name in names:
                    chosen[list(self._values).index(name), some] = table[name][moves, answers, 0]
        return chosen[: len(self._players[0])], chosen[len(self._players[0]) :]

    def velocity(self, x: np.ndarray, control: np.ndarray, disturbance: np.ndarray, t: float) -> np.ndarray:
        total, chosen = np.zeros(x.shape), dict(zip(self._values, (*control, *disturbance), strict=True))
        for term in self._terms:
            total[term.axis] += self._rate(term, x, t, chosen)
        return total

    def __repr__(self) -> str:
        inputs = " + ".join(str(len(player)) for player in self._players)
        return f"ControlSystem({len(self._rates)} states, {inputs} inputs, direction={self.clock.direction!r})"


def _values(table: Any, player: str) -> dict[str, list[float]]:
    if not isinstance(table, Mapping | None):
        raise HJError(
            f"The {player} must be a table of names and values, such as {{'u': [-1, 0, 1]}}, not {table!r:.80}."
        )
    found = {}
    for name, given in (table or {}).items():
        values = listed(list(given) if isinstance(given, range) else given, f"the input {name!r}", None, "values")
        if not (isinstance(name, str) and name.isidentifier()):
            raise HJError(f"An input cannot be called {name!r}. Use letters, digits and _.")
        found[name] = list(dict.fromkeys(_number(value, name) for value in values))
    return found


def _number(given: Any, name: str) -> float:
    """A constant such as "pi/2" will do."""
    value = parse(given, {}, f"a value of the input {name!r}") if isinstance(given, str) else given
    try:
        if not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    raise HJError(f"The values of the input {name!r} must be finite numbers, not {given!r:.60}.")


def _parameters_of(rate: Any) -> Mapping[str, Any]:
    try:
        return inspect.signature(rate).parameters
    except (TypeError, ValueError):
        return {}
