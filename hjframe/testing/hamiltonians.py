"""A Hamiltonian against its own gradient and its own bounds on the speeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hjframe import registry
from hjframe.expressions import TIME, to_numpy
from hjframe.hamiltonian.convexity import WORDS, declared, sampled
from hjframe.hamiltonian.formula import Formula
from hjframe.hamiltonian.plain import Plain
from hjframe.testing.measures import ROUNDING, CheckFailed, name_of
from hjframe_geometry import Grid, HJError

_SAMPLES = 500
_TRIES_IN_A_BOX = 64
_STEP = 1e-6
_TOLERANCE = 1e-6


def check_hamiltonian(
    hamiltonian: Any,
    bounds: Sequence[tuple[float, float]] = ((-1, 1), (-1, 1)),
    *,
    slope: float = 3.0,
    end: float = 1.0,
    values: tuple[float, float] = (-1.0, 1.0),
) -> dict[str, float]:
    """Sample H at random: x in `bounds`, t up to `end`, components of p up to ±`slope`, and φ within `values`.

    H must be finite, leave its arguments alone and treat each point on its own. Its `gradient` must agree
    with its differences, and its `speeds`, if it has them, must bound the gradient in each box of slopes. If it
    declares its `convexity`, it must bend that way.
    """
    if not (0 < slope < np.inf and 0 <= end < np.inf):
        raise HJError(f"slope must be positive and end at least 0, both finite, not {slope!r} and {end!r}.")
    what = f"The Hamiltonian {name_of(hamiltonian)}"
    if isinstance(hamiltonian, str):
        hamiltonian = registry.create("hamiltonian", hamiltonian)
    low, high = Grid.uniform(bounds, 1).bounds.T[:, :, None]
    _require_callable(hamiltonian, len(low))
    plain, random = Plain(hamiltonian, len(low)), np.random.default_rng(0)

    gaps, shares = [], []
    for t in (0.0, 0.382 * end, end):
        x = random.uniform(low, high, (len(low), _SAMPLES))
        p, other = random.uniform(-slope, slope, (2, *x.shape))
        x = np.vstack([x, np.random.default_rng(2).uniform(*values, (int(plain.takes_value), _SAMPLES))])
        _check_values(what, plain, p, x, t)
        _check_convexity(what, plain, np.array([p, other]), x, t)
        gaps.append(_gradient_error(what, plain, p, x, t, _STEP * slope))
        lower, upper = np.minimum(p, other), np.maximum(p, other)
        if (speeds := _declared_speeds(plain, lower, upper, x, t)) is not None:
            shares.append(_share_of_bound(what, plain, speeds, lower, upper, x, t))
    return {"gradient error": max(gaps)} | ({"speed / bound": max(shares)} if shares else {})


def _require_callable(hamiltonian: Any, ndim: int) -> None:
    if isinstance(hamiltonian, type) or not callable(hamiltonian):
        raise HJError(f"{hamiltonian!r} is not a Hamiltonian. Give a registered name, or a plugin's object.")
    if isinstance(hamiltonian, Formula) and not all(map(callable, hamiltonian.symbolic(ndim).fields.values())):
        raise HJError("An array has no values off its mesh. For the check, make that parameter a function.")


def _where(p: np.ndarray, x: np.ndarray, t: float, point: np.intp) -> str:
    return f"p = {p[:, point].round(4).tolist()}, x = {x[: len(p), point].round(4).tolist()}, t = {t:.4g}"


def _check_values(what: str, plain: Plain, p: np.ndarray, x: np.ndarray, t: float) -> None:
    # Every flat part of a solution has p = 0, which a random sample would never meet.
    p = np.column_stack([np.zeros(len(p)), p[:, 1:]])
    arguments = p.copy(), x.copy()
    values = plain.value(*arguments, t)
    if not all(map(np.array_equal, arguments, (p, x))):
        raise CheckFailed(f"{what} writes into p or x, which belong to the solver. Work on a copy.")
    if not np.isfinite(values).all():
        point = np.isfinite(values).argmin()
        raise CheckFailed(f"{what} is {values[point]} at {_where(p, x, t, point)}.")
    gap = np.abs(plain.value(p[:, 1:4], x[:, 1:4], t) - values[1:4]).max()
    if not gap <= ROUNDING * np.abs(values).max():
        raise CheckFailed(
            f"{what} changes by {gap:.2e} at a point when other points are left out. Reduce over axis 0 only."
        )


def _check_convexity(what: str, plain: Plain, chords: np.ndarray, x: np.ndarray, t: float) -> None:
    if (word := getattr(plain.hamiltonian, "convexity", None)) is None:
        return
    if (claimed := declared(plain.hamiltonian)) is None:
        raise CheckFailed(f"{what} has convexity = {word!r}, which the solver ignores. Give one of {list(WORDS)}.")
    if sampled(lambda p: plain.value(p, x, t), [chords]) not in claimed:
        raise CheckFailed(f"{what} declares that it is {word}, but it bends the other way along some chords of slopes.")


def _gradient_error(what: str, plain: Plain, p: np.ndarray, x: np.ndarray, t: float, step: float) -> float:
    """How far the gradient lies outside the two one-sided differences, which differ at a kink of H."""
    values, gradient = plain.value(p, x, t), plain.gradient(p, x, t)
    shifts = step * np.eye(len(p))[:, :, None]
    ahead = np.stack([plain.value(p + shift, x, t) - values for shift in shifts]) / step
    behind = np.stack([values - plain.value(p - shift, x, t) for shift in shifts]) / step
    differences = (ahead + behind) / 2
    noise = 4 * np.spacing(np.abs(values).max()) / step
    excess = np.maximum(np.abs(gradient - differences) - np.abs(ahead - behind) / 2 - noise, 0)
    error = excess / (np.abs(differences).max() or 1)
    if not error.max() <= _TOLERANCE:
        axis, point = np.unravel_index(error.argmax(), error.shape)
        raise CheckFailed(
            f"{what} gives ∂H/∂p{axis} = {gradient[axis, point]:.6g} at {_where(p, x, t, point)}, "
            f"but its differences give {differences[axis, point]:.6g}."
        )
    return float(error.max())


def _declared_speeds(plain: Plain, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, t: float) -> np.ndarray | None:
    if isinstance(plain.hamiltonian, Formula):
        form = plain.hamiltonian.symbolic(len(lower))
        if form.speeds is None:
            return None
        place, phi = x[: len(lower)], x[-1]
        values = [*place, phi, t, *(data(*place, t) for data in form.fields.values() if callable(data))]
        speeds = [to_numpy(speed, [*form.x, form.phi, TIME, *form.fields])(*values) for speed in form.speeds]
        return np.stack([np.broadcast_to(speed, x.shape[1:]) for speed in speeds])
    if hasattr(plain.hamiltonian, "speeds"):
        return plain.speeds((lower + upper) / 2, (upper - lower) / 2, x, t, convex=False)
    return None


def _share_of_bound(
    what: str, plain: Plain, declared: np.ndarray, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, t: float
) -> float:
    """The largest speed found in any box, as a share of that box's bound."""
    # The clipping puts many of the tries on the faces and corners, where a convex H is fastest.
    fractions = np.random.default_rng(1).uniform(-0.5, 1.5, (len(lower), _TRIES_IN_A_BOX, 1)).clip(0, 1)
    p = (lower[:, None] + fractions * (upper - lower)[:, None]).reshape(len(lower), -1)
    x, declared = np.tile(x, _TRIES_IN_A_BOX), np.tile(declared, _TRIES_IN_A_BOX)
    found = np.abs(plain.gradient(p, x, t))
    excess = np.where(np.isfinite(declared), found - declared, np.inf)
    if not excess.max() <= _TOLERANCE * found.max():
        axis, point = np.unravel_index(excess.argmax(), excess.shape)
        raise CheckFailed(
            f"{what} bounds |∂H/∂p{axis}| by {declared[axis, point]:.6g} over a box of slopes, but it is "
            f"{found[axis, point]:.6g} in that box, at {_where(p, x, t, point)}."
        )
    return float((found / np.where(declared > 0, declared, np.inf)).max())
