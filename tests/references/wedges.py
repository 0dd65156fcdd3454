"""Random problems with exact solutions, and the plain first-order scheme that results are held against.

From the wedge φ₀ = max(a·x, b·x), Hopf's formula gives φ = max of p·x - tH(p) over the segment from a to b, for any H.
With min in place of max, it holds for the other kind of wedge. Only some wedges show a fault, so many are drawn.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

import hjframe as hj
from hjframe_plugins import ControlAffine, Expression

KINDS = ("convex", "non-convex", "game")
SPELLINGS = ("text", "formula", "function", "plugin", "dynamics")
# No wave goes further than this, so the sides of [-1, 1]ᵈ have no effect on the INNER part.
TRAVEL, INNER = 0.25, 0.5
_NAMES = {name: getattr(np, name) for name in ("abs", "sqrt", "sin", "cos", "exp", "tanh", "minimum", "maximum")}


class Units(NamedTuple):
    """What x, t and φ are multiplied by. `x` may have a factor for each axis."""

    x: object = 1.0
    t: float = 1.0
    phi: float = 1.0


PLAIN = Units()


@dataclass(frozen=True)
class Wedge:
    template: str
    """H, with {0}, {1}, … for the slopes."""
    ends: np.ndarray
    """(2, d) the slopes a and b."""
    sign: int
    """1 for the larger of the two planes, and -1 for the smaller."""
    apex: np.ndarray
    game: tuple | None = None
    """The drift, and the columns of the control and the disturbance, if H is that of dynamics."""

    @property
    def ndim(self):
        return len(self.apex)

    @functools.cached_property
    def h(self):
        return eval("lambda p: " + self.template.format(*(f"p[{a}]" for a in range(self.ndim))), dict(_NAMES))

    def gradient(self, p):
        return np.array([self.h((p.T + step).T) - self.h((p.T - step).T) for step in 1e-6 * np.eye(self.ndim)]) / 2e-6

    @functools.cached_property
    def speeds(self):
        """The largest |∂H/∂p_i| in the box that a and b span."""
        lines = np.linspace(*self.ends, (4001, 201, 41)[self.ndim - 1]).T
        return np.abs(self.gradient(np.array(np.meshgrid(*lines)).reshape(self.ndim, -1))).max(axis=1)

    @property
    def end(self):
        return TRAVEL / self.speeds.max()

    def grid(self, cells, lengths=1.0):
        return hj.Grid.uniform(np.outer(np.resize(lengths, self.ndim), [-1, 1]), cells)

    def inner(self, cells):
        return (np.abs(self.grid(cells).points) <= INNER).all(axis=-1)

    def exact(self, cells, t):
        """The envelope of the planes is a Legendre transform, for which only the convex hull of H matters."""
        (a, b), x, shares = self.ends, self.grid(cells).points - self.apex, np.linspace(0, 1, 100_001)
        heights = self.sign * self.h(a[:, None] + np.outer(b - a, shares))
        lid = [0.5, 2 * np.abs(heights).max() + 1]
        hull = ConvexHull(np.vstack([np.column_stack([shares, heights]), lid]))
        corners = np.unique(hull.simplices[hull.equations[:, 1] < 0])
        shares, heights, across = shares[corners], t * heights[corners], self.sign * x @ (b - a)
        best = np.searchsorted(np.diff(heights) / np.diff(shares), across)
        return x @ a + self.sign * (shares[best] * across - heights[best])

    def lax_friedrichs(self, cells, cfl=0.5):
        """With first differences, forward Euler, and one bound on each axis's speed."""
        phi, width, speeds = self.exact(cells, 0), 2 / cells, self.speeds
        steps = math.ceil(self.end * speeds.sum() / width / cfl)
        for _ in range(steps):
            padded, p, viscosity = np.pad(phi, 1, mode="reflect", reflect_type="odd"), [], 0
            for axis, speed in enumerate(speeds):
                below, above = (
                    padded[tuple(side if a == axis else slice(1, -1) for a in range(self.ndim))]
                    for side in (slice(-2), slice(2, None))
                )
                p.append((above - below) / (2 * width))
                viscosity += speed * (above - 2 * phi + below) / (2 * width)
            phi += self.end / steps * (viscosity - self.h(p))
        return phi

    def problem(self, cells, spelling="text", units=PLAIN):
        initial = units.phi * self.exact(cells, 0)
        return hj.Problem(self.spelt(spelling, units), self.grid(cells, units.x), initial, "extrapolation")

    def solve(self, cells, spelling="text", units=PLAIN, frames=2, **options):
        """The last frame, back in the plain units."""
        times = np.linspace(0, units.t * self.end, frames)
        return hj.solve(self.problem(cells, spelling, units), times, **options).values[-1] / units.phi

    def errors(self, values):
        """In the inner part."""
        cells = len(values) - 1
        return np.abs(values - self.exact(cells, self.end))[self.inner(cells)]

    def spelt(self, spelling, units):
        per_slope, rate = np.resize(units.x, self.ndim) / units.phi, float(units.phi / units.t)
        if spelling == "dynamics" and self.game:
            drift, *players = (each * per_slope * rate for each in self.game)
            control, disturbance = ({"matrix": each.T, "box": [[-1, 1]] * len(each)} for each in players)
            return ControlAffine(drift, control, disturbance, direction="forward")
        if spelling == "formula":
            text = self.template.format(*(f"(k{a}*p{a})" for a in range(self.ndim)))
            return Expression(f"rate*({text})", rate=rate, **{f"k{a}": k for a, k in enumerate(per_slope)})
        if spelling == "function":
            return lambda p: rate * self.h(per_slope[:, None] * p)
        if spelling == "plugin":
            return _Plugin(self, per_slope, rate)
        return f"{rate!r}*({self.template.format(*(f'({k!r}*p{a})' for a, k in enumerate(per_slope.tolist())))})"


class _Plugin:
    """Its speeds hold for all the slopes that the problem has."""

    def __init__(self, wedge, per_slope, rate):
        self.wedge, self.per_slope, self.rate, self.bounds = wedge, per_slope[:, None], rate, wedge.speeds[:, None]

    def __call__(self, p, x, t):
        return self.rate * self.wedge.h(self.per_slope * p)

    def speeds(self, lower, upper, x, t):
        return self.rate * self.per_slope * self.bounds + 0 * lower


def draw(random, ndim, kind):
    def number(low, high):
        return f"({random.uniform(low, high):.4f})"

    def linear(weights=None):
        weights = random.normal(size=ndim).round(4) if weights is None else weights
        return "(" + " + ".join(f"({weight:.4f})*{{{a}}}" for a, weight in enumerate(weights)) + ")"

    game = None
    if kind == "convex":
        squares = " + ".join(f"({linear()} + {number(-1, 1)})**2" for _ in range(ndim))
        sizes = " + ".join(f"abs({linear()} + {number(-1, 1)})" for _ in range(2))
        forms = [squares, f"sqrt({squares} + {number(0, 1)})", sizes, f"exp({linear()}/2)"]
        template = f"{random.choice([-1.5, 1.5])}*({random.choice(forms)}) + {linear()}"
    elif kind == "non-convex":
        q, r = f"({linear()} + {number(-1, 1)})", f"({linear()} + {number(-1, 1)})"
        forms = [
            f"sin({number(1, 3)}*{q}) + {number(-0.3, 0.3)}*{r}",
            f"({q}**2 - {number(0.2, 1)})*({q}**2 - {number(1, 4)})/4 + {number(-1, 1)}*{r}",
            f"{q}**3/3 + {number(-1, 1)}*{r}**2",
            f"minimum({q}**2, {r}**2 + {number(-1, 1)})",
            f"tanh({number(1, 3)}*{q}) + {number(-1, 1)}*cos({r})",
        ]
        template = str(random.choice(forms))
    elif ndim == 1:
        # A game with running costs. Without them, one in a single dimension is convex or concave.
        first, second = (f"{number(0.5, 2)}*abs({linear()} + {number(-1, 1)})" for _ in range(2))
        template = f"{first} - {second} + {number(-1, 1)}*{{0}}"
    else:
        game = tuple(each.round(4) for each in (random.normal(size=ndim) / 2, *random.normal(size=(2, ndim - 1, ndim))))
        terms = itertools.chain(
            *([f"{sign} abs({linear(row)})" for row in rows] for sign, rows in zip("+-", game[1:], strict=True))
        )
        template = " ".join([linear(game[0]), *terms])
    return Wedge(
        template, random.uniform(-3, 3, (2, ndim)), int(random.choice([-1, 1])), random.uniform(-0.1, 0.1, ndim), game
    )
