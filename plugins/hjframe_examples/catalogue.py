"""The named examples that ``hjframe example`` runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from hjframe_geometry.errors import HJError, choices

if TYPE_CHECKING:
    from pathlib import Path

    import numpy as np

    from hjframe import Problem, Solution

# Each name, and where its `Example` is. A module is imported only when its example is asked for.
EXAMPLES = {
    "obstacle": "hjframe_examples.obstacle:OBSTACLE",
    "air3d": "hjframe_examples.games:AIR3D",
    "dubins-car": "hjframe_examples.games:DUBINS_CAR",
    "double-integrator": "hjframe_examples.games:DOUBLE_INTEGRATOR",
    "boat": "hjframe_examples.shores:BOAT",
    "parking": "hjframe_examples.games:PARKING",
    "infinite-horizon": "hjframe_examples.discount:INFINITE_HORIZON",
    "zalesak": "hjframe_examples.fronts:ZALESAK",
    "vortex": "hjframe_examples.fronts:VORTEX",
    "fire": "hjframe_examples.fronts:FIRE",
    "neck": "hjframe_examples.shores:NECK",
    "drop": "hjframe_examples.shores:DROP",
    "advection": "hjframe_examples.lines:ADVECTION",
    "burgers-1d": "hjframe_examples.lines:BURGERS",
    "cosine-1d": "hjframe_examples.lines:COSINE",
    "riemann-1d": "hjframe_examples.lines:RIEMANN",
    "burgers-2d": "hjframe_examples.planes:BURGERS",
    "cosine-2d": "hjframe_examples.planes:COSINE",
    "riemann-2d": "hjframe_examples.planes:RIEMANN",
    "optimal-control": "hjframe_examples.planes:OPTIMAL_CONTROL",
    "surface": "hjframe_examples.surfaces:SURFACE",
    "surface-curvature": "hjframe_examples.surfaces:CURVATURE",
    "surface-disc": "hjframe_examples.surfaces:DISC",
    "surface-disc-curvature": "hjframe_examples.surfaces:DISC_CURVATURE",
}

# The numbers of the examples in Christlieb, Guo and Jiang's paper. Its 4.9 is "surface" too, with ε = 0.
NUMBERS = {
    "4.1": "advection",
    "4.2": "burgers-1d",
    "4.3": "cosine-1d",
    "4.4": "riemann-1d",
    "4.5": "burgers-2d",
    "4.6": "cosine-2d",
    "4.7": "riemann-2d",
    "4.8": "optimal-control",
    "4.9": "surface-curvature",
    "4.10": "surface-disc",
}


@dataclass(frozen=True)
class Example:
    description: str
    build: Callable[[int], Problem]
    """The problem at a given number of cells."""
    times: float | Sequence[float] | np.ndarray
    cells: int
    """The default for `build`."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The numerical options of `solve` that differ from its defaults."""
    draw: Callable[[Solution, Path], object] | None = None
    """Writes the picture, where `Solution.plot` would not show the point of the example."""


def find_example(name: str) -> Example:
    name = NUMBERS.get(name, name)
    if name not in EXAMPLES:
        raise HJError(f"There is no example called {name!r}. {choices(name, [*EXAMPLES, *NUMBERS])}")
    return resolve_name(EXAMPLES[name])
